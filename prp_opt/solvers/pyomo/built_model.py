"""Solve the problem that a model states, with what a user added, and judge the answer by the model as it now is."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from prp_opt.formulations.additions.reading import Reading, read_additions, unread
from prp_opt.formulations.attached import attachment_of
from prp_opt.formulations.blocks import require_plain_domains, routing_blocks
from prp_opt.formulations.common import Model
from prp_opt.formulations.rules.speeds import SHORTFALL
from prp_opt.formulations.to_instance import instance_from_model
from prp_opt.formulations.values import routes_in
from prp_opt.problem import rules
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.result import PROOF_TOLERANCE, Result
from prp_opt.problem.run import Run, catching_interrupts
from prp_opt.problem.settings import POSITIVE, SWITCH
from prp_opt.problem.solution import Solution
from prp_opt.problem.words import listing
from prp_opt.solvers.pyomo.answer import ModelAnswer, leftovers, named, objective_of, sentences, unbounded
from prp_opt.solvers.pyomo.attached_model import fill_attached
from prp_opt.solvers.pyomo.completion import Point, completed
from prp_opt.solvers.registry import Solver
from prp_opt.solvers.solve import solve_with

_ROUTES_SHARE = 1 / 3  # of the time limit, where HiGHS may need the rest
_WIDENING_SECONDS = 10.0  # without a time limit
_TRUE_CURVE = (
    "Objective and bound are those of the true fuel curve. The model's tangents lie under it, "
    f"so a MILP solver may report up to {SHORTFALL:.2%} less."
)
_TANGENTS = f"Fuel follows the model's tangents, which lie up to {SHORTFALL:.2%} under the true curve."


def solve_model(
    model: Model,
    solver: Solver,
    settings: Mapping[str, Any],
    *,
    warmstart: object = False,
    time_limit: Any = None,
    **options: Any,
) -> ModelAnswer:
    limit = None if time_limit is None else POSITIVE.check("time_limit", time_limit)
    warm = SWITCH.check("warmstart", warmstart)
    search = partial(solve_with, solver=solver, settings=settings, **options)
    routing, *others = routing_blocks(model)
    if attachment := attachment_of(routing):
        objective_of(model)
        require_plain_domains(model)
        result = search(instance=attachment.instance, time_limit=limit, initial=_start_in(routing) if warm else None)
        return fill_attached(model, routing, result, (limit or math.inf) - result.seconds)
    clock = Run(limit)
    stated = instance_from_model(routing)
    objective = objective_of(model)
    require_plain_domains(model)
    if others:
        warn(f"{solver.name} searches the routes of {routing.name}, and leaves the other routing blocks to HiGHS.")
    obeys = rules.ADDITIONS in solver.obeys
    reading = read_additions(routing, model, stated, objective) if obeys else unread(routing, model, stated)
    for block in (each for each in others if attachment_of(each) is None and not reading.horizon_doubt):
        doubt = read_additions(block, model, instance_from_model(block), objective).horizon_doubt
        reading = reading._replace(horizon_doubt=doubt)
    attempt = _Attempt(model, routing, reading, solver, search, clock, _start_in(routing, reading) if warm else None)
    if obeys:
        attempt.search_on()
    return attempt.answer()


def _start_in(model: Model, reading: Reading | None = None) -> Solution | None:
    try:
        solution = routes_in(model)
        return reading.start(model, solution.routes) if reading else solution
    except InputError as error:
        warn(f"No warm start: {error}")
        return None


class _Attempt:
    """One solve on one of our models. Inside it, a maximised objective and its bound are negated."""

    def __init__(
        self,
        model: Model,
        routing: Model,
        reading: Reading,
        solver: Solver,
        search: Callable[..., Result],
        clock: Run,
        start: Solution | None,
    ) -> None:
        self._routing = routing
        self._model, self._reading, self._solver, self._search = model, reading, solver, search
        self._objective, self._obeys = objective_of(model), rules.ADDITIONS in solver.obeys
        self._sign = 1 if self._objective is None or self._objective.is_minimizing() else -1
        self._has_speeds = rules.SPEEDS in reading.stated.rules
        self._clock, limit = clock, clock.time_limit
        self._best: Point | None = None
        self._miss: Point | None = None
        self._bound: float | None = None
        self._infeasible = self._widened = self._out_of_default_time = False
        self._shares_time = self._obeys and not reading.is_whole
        self._find_routes(limit * _ROUTES_SHARE if limit and self._shares_time else limit, start)

    def _find_routes(self, seconds: float | None, start: Solution | None) -> None:
        reading = self._reading
        self._result = result = self._search(instance=reading.instance, time_limit=seconds, initial=start)
        self._stopped_by = result.stopped_by
        if not reading.loosened:
            self._infeasible = result.status == "infeasible"
            self._raise_bound(reading.goal.bound(result.lower_bound))
        if result.solution is not None:
            point = completed(self._model, reading.values(self._routing, result.solution), self._clock.remaining / 2)
            if point.broken:
                self._miss = point
            elif self._best is None or self._value(point) <= self._value(self._best):
                self._best = point

    def search_on(self) -> None:
        """Where the routes are not all that the model asks for, use the rest of the time."""
        if self._shares_time and self._routes_suffice() and self._stopped_by == "time_limit":
            self._find_routes(max(self._clock.remaining * (1 - _ROUTES_SHARE), 1e-3), self._result.solution)
        ended = self._stopped_by == "interrupt" or self._result.status == "infeasible" or self._is_unbounded()
        beyond_highs = self._reading.is_whole and (self._miss is None or self._reading.nonlinear)
        if ended or beyond_highs or self._is_proved() or self._routes_suffice():
            return
        from prp_opt.solvers.pyomo.widening import widen

        checking = self._clock.elapsed - self._result.seconds  # HiGHS's last point will take about as long
        left = self._clock.remaining - min(checking, self._clock.remaining / 4)
        run = Run(_WIDENING_SECONDS if self._clock.time_limit is None else left)
        with catching_interrupts():
            found = widen(
                self._model,
                self._routing,
                self._reading,
                self._result.solution,
                self._best,
                run,
                self._result.seed or 0,
            )
            run.should_stop()
        self._widened, self._best, self._miss = True, found.best, found.miss or self._miss
        self._out_of_default_time = self._clock.time_limit is None and run.stopped_by == "time_limit"
        self._stopped_by = "completed" if self._out_of_default_time else run.stopped_by
        if self._has_speeds:  # the model's objective may now lie under a bound for the true curve
            self._bound = None
        if self._solver.exact:
            self._infeasible = found.infeasible
            if found.best and found.gap is not None and self._objective is not None:
                self._raise_bound(self._value(found.best) - found.gap)

    def _routes_suffice(self) -> bool:
        """Whether the model accepts the routes, at no cost that the search did not see."""
        goal, best = self._reading.goal, self._best
        if best is None:
            return False
        seen = goal.bound(self._result.objective)
        return goal.exact or (seen is not None and self._meets(best, seen))

    def _value(self, point: Point) -> float:
        return math.inf if point.objective is None else self._sign * point.objective

    def _raise_bound(self, bound: float | None) -> None:
        self._bound = max((each for each in (self._bound, bound) if each is not None), default=None)

    def _meets(self, point: Point, bound: float) -> bool:
        value = self._value(point)
        rounding = 1e-12 * abs(self._result.objective or 0)
        return value < math.inf and abs(value - bound) <= PROOF_TOLERANCE * abs(value) + rounding

    def _is_proved(self) -> bool:
        return self._best is not None and self._bound is not None and self._meets(self._best, self._bound)

    def _is_unbounded(self) -> bool:
        """A constraint that is only checked might stop what the linear ones let run away."""
        return self._best is not None and bool(self._best.runaways) and not self._reading.nonlinear

    def answer(self) -> ModelAnswer:
        best, proved = self._best, self._is_proved()
        result = replace(self._result, seconds=self._clock.elapsed, stopped_by=self._stopped_by)
        if best and self._is_unbounded():
            return ModelAnswer(result, "unbounded", sentences(unbounded(best.runaways), leftovers(self._routing)))
        if best and self._bound is not None and self._bound > self._value(best):
            self._bound = self._value(best) if proved else None
        bound = None if self._bound is None or self._infeasible else self._sign * self._bound
        if best is None:
            status = "infeasible" if self._infeasible else "no_solution"
            return ModelAnswer(
                result, status, sentences(self._failure(), self._scope(), leftovers(self._routing)), bound
            )
        verdict = "Proved optimal." if proved else "Feasible, not proved optimal."
        doubt = "The model was changed, so no bound is claimed." * (result.lower_bound is not None and bound is None)
        curve = (_TANGENTS if self._widened else _TRUE_CURVE) * self._has_speeds
        message = sentences(verdict, doubt, best.trouble, "" if proved else result.message, self._scope(), curve)
        return ModelAnswer(result, "optimal" if proved else "feasible", message, bound, best.objective, best.values)

    def _failure(self) -> str:
        if self._infeasible:
            return sentences("The model is infeasible.", self._result.message)
        if self._miss is None:
            return sentences("No solution was found.", self._result.message)
        advice = "" if self._obeys else f"{self._solver.name} does not look at additions. Use lns or bcp, which do."
        return sentences(
            f"No solution: the routes found break {listing(self._miss.broken, separator='; ')}.",
            self._miss.trouble,
            advice,
        )

    def _scope(self) -> str:
        """What the search obeyed, and what was only checked."""
        reading, goal = self._reading, self._reading.goal
        if not self._obeys:
            is_unchanged = goal.exact or self._objective is None
            return sentences(
                "" if is_unchanged else "The search was for the instance's own objective.", reading.horizon_doubt
            )
        obeyed, left, checked = list(reading.obeyed), list(reading.left), list(reading.nonlinear)
        if self._objective is not None and (goal.costs or not goal.exact):
            (obeyed if goal.exact else left if goal.linear else checked).append(self._objective)
        return sentences(
            named("Obeyed in the search", obeyed),
            named("Obeyed by HiGHS, on the arcs of good routes", left * self._widened),
            named("Only checked", checked if self._widened else left + checked),
            f"HiGHS had {_WIDENING_SECONDS:g} s. Set time_limit to give it more." * self._out_of_default_time,
            "" if self._is_proved() else reading.horizon_doubt,
        )
