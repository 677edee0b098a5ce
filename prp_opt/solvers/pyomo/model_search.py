"""The search on one of our models that a user may have changed.

1. A routing solver searches with the additions that were read as rules.
2. Its routes are completed to a point of the whole model, which is checked against every constraint.
3. If the model asks for more than routes can give, HiGHS solves it on the arcs of good routes. See `widening`.

A maximised objective and its bound are negated here, so that lower is always better.
"""

import math
from collections.abc import Callable

from prp_opt.formulations.additions.reading import Reading
from prp_opt.formulations.common import Model
from prp_opt.problem import rules
from prp_opt.problem.result import PROOF_TOLERANCE, Result
from prp_opt.problem.run import Run, catching_interrupts
from prp_opt.problem.solution import Solution
from prp_opt.solvers.pyomo.answer import objective_of
from prp_opt.solvers.pyomo.completion import Point, completed
from prp_opt.solvers.registry import Solver

HIGHS_SECONDS = 10.0  # without a time limit
_ROUTES_SHARE = 1 / 3  # of the time limit, where HiGHS may need the rest
_COMPLETION_SHARE = 1 / 2  # of the time that is left
_MOST_CHECKING_SHARE = 1 / 4  # of the time that is left, kept back to check HiGHS's last point
_LEAST_SECONDS = 1e-3


class ModelSearch:
    """``routing`` is the block of the ``model`` that holds the routes, and ``find_routes`` runs the solver.

    Attributes
    ----------
    result
        Of the routing solver's last run.
    best
        The best point that keeps every constraint of the model.
    rejected
        A point that breaks some, to tell the user which.
    bound
        On the model's own objective, or None.
    """

    result: Result

    def __init__(
        self,
        model: Model,
        routing: Model,
        reading: Reading,
        solver: Solver,
        find_routes: Callable[..., Result],
        clock: Run,
    ) -> None:
        self.model = model
        self.routing = routing
        self.reading = reading
        self.solver = solver
        self.clock = clock
        self._find_routes = find_routes
        self.objective = objective_of(model)
        self.sign = 1 if self.objective is None or self.objective.is_minimizing() else -1
        self.obeys_additions = rules.ADDITIONS in solver.obeys
        self.has_speeds = rules.SPEEDS in reading.stated.rules

        self.best: Point | None = None
        self.rejected: Point | None = None
        self.bound: float | None = None
        self.is_infeasible = False
        self.used_highs = False
        self.highs_wanted_more_time = False

    def run(self, start: Solution | None) -> None:
        limit = self.clock.time_limit
        may_need_highs = self.obeys_additions and not self.reading.is_whole
        self._search_routes(limit * _ROUTES_SHARE if limit and may_need_highs else limit, start)
        if may_need_highs and self._routes_suffice() and self.stopped_by == "time_limit":
            seconds = max(self.clock.remaining * (1 - _ROUTES_SHARE), _LEAST_SECONDS)
            self._search_routes(seconds, self.result.solution)
        if self.obeys_additions and self._highs_can_help():
            self._search_with_highs()

    def _search_routes(self, seconds: float | None, start: Solution | None) -> None:
        reading = self.reading
        self.result = result = self._find_routes(instance=reading.instance, time_limit=seconds, initial=start)
        self.stopped_by = result.stopped_by
        if not reading.loosened:  # otherwise the model allows more than the search did
            self.is_infeasible = result.status == "infeasible"
            self._raise_bound(reading.goal.bound(result.lower_bound))
        if result.solution is not None:
            values = reading.values(self.routing, result.solution)
            point = completed(self.model, values, self.clock.remaining * _COMPLETION_SHARE)
            if point.broken:
                self.rejected = point
            elif self.best is None or self.value(point) <= self.value(self.best):
                self.best = point

    def _highs_can_help(self) -> bool:
        if self.stopped_by == "interrupt" or self.result.status == "infeasible" or self.is_unbounded:
            return False
        if self.reading.is_whole and (self.rejected is None or self.reading.nonlinear):
            return False  # the routing solver has obeyed all that HiGHS could
        return not (self.is_proved or self._routes_suffice())

    def _search_with_highs(self) -> None:
        from prp_opt.solvers.pyomo.widening import widen

        clock = self.clock
        checking = clock.elapsed - self.result.seconds  # HiGHS's last point will take about as long
        left = clock.remaining - min(checking, clock.remaining * _MOST_CHECKING_SHARE)
        run = Run(HIGHS_SECONDS if clock.time_limit is None else left)
        with catching_interrupts():
            found = widen(
                self.model, self.routing, self.reading, self.result.solution, self.best, run, self.result.seed or 0
            )
            run.should_stop()  # records why it stopped
        self.used_highs = True
        self.best = found.best
        self.rejected = found.miss or self.rejected
        self.highs_wanted_more_time = clock.time_limit is None and run.stopped_by == "time_limit"
        self.stopped_by = "completed" if self.highs_wanted_more_time else run.stopped_by
        if self.has_speeds:  # the model's objective may now lie under a bound for the true curve
            self.bound = None
        if self.solver.exact:
            self.is_infeasible = found.infeasible
            if found.best and found.gap is not None and self.objective is not None:
                self._raise_bound(self.value(found.best) - found.gap)

    def _routes_suffice(self) -> bool:
        """Whether the model accepts the routes, at no cost that the search did not see."""
        if self.best is None:
            return False
        goal = self.reading.goal
        seen = goal.bound(self.result.objective)
        return goal.exact or (seen is not None and self._meets(self.best, seen))

    def value(self, point: Point) -> float:
        return math.inf if point.objective is None else self.sign * point.objective

    def _raise_bound(self, bound: float | None) -> None:
        self.bound = max((each for each in (self.bound, bound) if each is not None), default=None)

    def _meets(self, point: Point, bound: float) -> bool:
        value = self.value(point)
        rounding = 1e-12 * abs(self.result.objective or 0)
        return value < math.inf and abs(value - bound) <= PROOF_TOLERANCE * abs(value) + rounding

    @property
    def is_proved(self) -> bool:
        return self.best is not None and self.bound is not None and self._meets(self.best, self.bound)

    @property
    def is_unbounded(self) -> bool:
        """Not if a constraint is only checked, since it might stop what the linear ones let run away."""
        return self.best is not None and bool(self.best.runaways) and not self.reading.nonlinear
