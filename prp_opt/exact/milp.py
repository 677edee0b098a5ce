"""The solvers mtz and flow: a formulation, solved by HiGHS."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from pyomo import core as pyo

from prp_opt.exact.bounds.simple import cheap_bound
from prp_opt.exact.highs import solve_milp
from prp_opt.exact.scaling import close_hopeless_arcs, column_units, moderate, rescaled
from prp_opt.exact.settings import MtzSettings
from prp_opt.formulations.as_built import ours
from prp_opt.formulations.build import build_model, require_buildable
from prp_opt.formulations.matrix import program_of
from prp_opt.formulations.rules.speeds import fuel_curve
from prp_opt.formulations.values import driven_arcs, trace, types_driving, variable_values
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Outcome, status_of
from prp_opt.problem.run import Run
from prp_opt.problem.settings import Settings
from prp_opt.problem.solution import Solution
from prp_opt.problem.trips import Trip, trips_of
from prp_opt.randomness.source import Source

_SCALED_OBJECTIVE = 1000.0
_DEAREST = 1e7  # beside far larger costs, such as those of closed roads, HiGHS's bounds are wrong
_FEW = 12  # customers. Up to there, HiGHS's searches of subproblems cost more time than they save.
_JUST_BRANCH: dict[str, Any] = dict.fromkeys(
    ("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost", "mip_allow_restart"),
    False,
)


def mtz(instance: Instance, settings: MtzSettings, source: Source, run: Run, initial: Solution | None) -> Outcome:
    return _solve(instance, "mtz", settings.symmetry_breaking, source, run, initial)


def flow(instance: Instance, settings: Settings, source: Source, run: Run, initial: Solution | None) -> Outcome:
    return _solve(instance, "flow", False, source, run, initial)


def _solve(
    instance: Instance, formulation: str, symmetry_breaking: bool, source: Source, run: Run, initial: Solution | None
) -> Outcome:
    """Solve, and tighten the model until its answer and its bound are those of the evaluator."""
    require_buildable(instance, formulation, symmetry_breaking)
    bound = cheap_bound(instance.data, run)
    relaxation = _Relaxation(instance, formulation, symmetry_breaking)
    if run.should_stop():
        return Outcome(None, bound)
    # HiGHS's tolerances are absolute, so the optimum must not be tiny.
    distances = instance.matrix()
    typical = bound or max(instance.rates) * distances[distances > 0].min(initial=1.0)
    unit = (typical or 1.0) / _SCALED_OBJECTIVE
    best = initial
    seen: set[Solution] = set()
    excluded: set[Solution] = set()

    def proved(lower: float) -> float:
        """The model no longer has the excluded solutions, so its bound says nothing of them."""
        return min([lower * unit, *(each.objective for each in excluded)])

    def watch(lower: float) -> None:
        if bound < proved(lower) < math.inf:
            run.report(lower_bound=proved(lower))

    while answer := relaxation.solve(run, unit, None if best in excluded else best, watch, source.seed or 0):
        has_point, lower = answer
        bound = max(bound, proved(lower))
        if not has_point:
            break
        if (found := relaxation.valid_answer()) is None:
            continue
        best = min(found, best or found, key=lambda each: each.objective)
        run.report(best.objective)
        if status_of(best, bound) == "optimal" or lower == -math.inf:
            break
        if bound >= 2 * unit * _SCALED_OBJECTIVE:  # capped costs can leave a gap, and a larger unit lifts the cap
            unit = bound / _SCALED_OBJECTIVE
        elif found not in seen:
            relaxation.add_tangents(found)
            seen.add(found)
        else:  # tolerances let the model undervalue it
            relaxation.exclude(found.trips, found.unserved)
            excluded.add(found)
    return Outcome.of(best, bound)


class _Relaxation:
    """The model. It allows all that the evaluator does, at no higher cost, and by its tolerances a little more."""

    def __init__(self, instance: Instance, formulation: str, symmetry_breaking: bool) -> None:
        self._instance = instance
        self._scaled = moderate(instance)
        self._model = build_model(self._scaled, formulation, symmetry_breaking=symmetry_breaking)
        self._model.cuts = pyo.ConstraintList()
        if instance.rules:
            close_hopeless_arcs(self._model, self._scaled)
            self._tighten()

    def _tighten(self) -> None:
        """Rows that whole solutions obey anyway. The rules make each LP dear, so fewer branches are worth them."""
        m = self._model
        m.cuts.add(sum(m.driven[0, j] for j in m.customers) >= self._instance.min_routes)
        for i, j in combinations(m.customers, 2):
            m.cuts.add(m.driven[i, j] + m.driven[j, i] <= 1)

    def solve(
        self, run: Run, unit: float, start: Solution | None, watch: Callable[[float], None], seed: int
    ) -> tuple[bool, float] | None:
        """Whether the variables now hold a point, and the bound in the given unit. None if the run must stop."""
        model = self._model
        if not (compiled := program_of(model, run.should_stop)):
            return None
        program, columns = compiled
        units = column_units(model, columns)
        program = rescaled(program, units) if self._instance.rules else program
        known = start and variable_values(model, Solution(self._scaled, start.routes, start.type_indices))
        values, bound = solve_milp(
            program._replace(costs=np.minimum(program.costs / unit, _DEAREST)),  # a relaxation
            run,
            start=np.array([known[each] for each in columns]) / units if known else None,
            watch=watch,
            random_seed=seed % 2**31,
            **(_JUST_BRANCH if self._instance.rules and self._instance.num_customers <= _FEW else {}),
        )
        if values is not None:
            for variable, value in zip(columns, (values * units).tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        return values is not None, bound

    def valid_answer(self) -> Solution | None:
        """The routes in the variables. If the evaluator rejects them, they are cut off instead."""
        instance = self._instance
        model = self._model
        routes, subtours = trace(driven_arcs(model))
        type_indices = types_driving(model, routes)
        broken = [trip for trip in trips_of(instance, routes, type_indices) if trip.breaches]
        overloaded = [route for route in routes if math.fsum(instance.demands[route]) > instance.load_limit]
        for stops, trucks in [(each, 1) for each in subtours] + [(each, 2) for each in overloaded]:
            model.cuts.add(sum(model.driven[i, j] for i in stops for j in stops if i != j) <= len(stops) - trucks)
        for trip in broken:
            self.exclude([trip])
        return None if subtours or broken else Solution(instance, routes, type_indices)

    def exclude(self, trips: Sequence[Trip], unserved: Sequence[int] = ()) -> None:
        """Forbid that all of these are driven while those customers are left out."""
        choices = [self._driven(i, j, trip.type_index) for trip in trips for i, j in pairwise(trip.path.tolist())]
        choices += [self._model.unserved[customer] for customer in unserved]
        self._model.cuts.add(sum(choices) <= len(choices) - 1)

    def add_tangents(self, solution: Solution) -> None:
        """With a tangent at each leg's best speed, the model gives these routes their true cost."""
        for trip in solution.trips:
            if trip.paces is not None and trip.schedule and trip.schedule.speeds:
                for (i, j), kmh in zip(pairwise(trip.path.tolist()), trip.schedule.speeds, strict=True):
                    self._model.cuts.add(fuel_curve(self._model, i, j, trip.type_index + 1, kmh))

    def _driven(self, i: int, j: int, type_index: int) -> Any:
        by_type = ours(self._model, "driven_by")
        return self._model.driven[i, j] if by_type is None else by_type[i, j, type_index + 1]
