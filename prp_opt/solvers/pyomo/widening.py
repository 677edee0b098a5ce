"""Search a user's model with HiGHS on the arcs of good routes, and on ever more arcs while time lasts."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.collections import ComponentMap

from prp_opt.exact.highs import endless_direction, solve_milp
from prp_opt.formulations.additions.reading import Reading
from prp_opt.formulations.common import Model
from prp_opt.formulations.matrix import Program, program_of
from prp_opt.formulations.values import solution_from_model
from prp_opt.heuristics.lns.search import ruin_and_recreate
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import PROOF_TOLERANCE
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Solution
from prp_opt.solvers.pyomo.answer import objective_of
from prp_opt.solvers.pyomo.completion import LEAST_SECONDS, Point, completed, holding

_DEAREST = 1e4  # times the objective. Beside larger costs HiGHS's bounds are not to be trusted.
_LARGEST_ENTRY = 1e7  # nor are they with larger coefficients in the rows, such as timestamps
_NOISE = 0.25  # on the distances, so that lns finds other good routes


class Widened(NamedTuple):
    best: Point | None
    miss: Point | None = None  # the last that HiGHS found and the final check refused
    gap: float | None = None  # between `best` and a bound on the whole model
    infeasible: bool = False


def widen(
    model: Model, routing: Model, reading: Reading, routes: Solution | None, start: Point | None, run: Run, seed: int
) -> Widened:
    """``routing`` is the model, or its block that we built. ``start`` is a point that the model accepts.

    Only the last step, which has all arcs, proves anything.
    """
    omitted = [*reading.nonlinear, *([] if reading.goal.linear else [objective_of(model)])]
    if not (compiled := program_of(model, run.should_stop, omitted)):
        return Widened(start)
    program, columns = compiled
    runaways = tuple(columns[each].name for each in endless_direction(program, run))
    if runaways:  # any point shows that the model is unbounded
        program = program._replace(costs=0 * program.costs)
    unit = np.abs(program.costs).max(initial=0) / 1000 or 1.0
    program = program._replace(costs=program.costs / unit)
    # Variables other than arcs count as the arc from 0 to 0, which is always open.
    tails, heads = np.array(
        [each.index()[:2] if each.parent_component() is routing.x else (0, 0) for each in columns]
    ).T
    is_whole_problem = not reading.loosened and not reading.horizon_doubt
    can_prove = is_whole_problem and np.abs(program.matrix.data).max(initial=0) <= _LARGEST_ENTRY
    best = start
    miss = None
    best_values = None if start is None or runaways else np.array([start.values.get(each, 0.0) for each in columns])
    for arcs in _ever_more_arcs(reading.instance, routes, run, seed):
        share = Run(run.remaining if arcs.all() else min(run.remaining, max(run.remaining / 3, LEAST_SECONDS)))
        narrow = program._replace(high=np.where(arcs[tails, heads], program.high, 0.0))
        values, bound = solve_milp(narrow, share, start=best_values, random_seed=seed % 2**31)
        if values is not None and (best_values is None or program.costs @ (best_values - values) > 1e-9):
            point = _checked(model, routing, program, columns, values)
            if point.broken:
                miss = point
            elif runaways:
                return Widened(point._replace(runaways=runaways))
            else:
                best = point
                best_values = values
        if arcs.all() and can_prove:
            if best_values is None:
                return Widened(None, miss, infeasible=bound == math.inf)
            if reading.goal.linear and (gap := _trusted_gap(program.costs, best_values, bound)) is not None:
                return Widened(best, miss, gap=gap * unit)
    return Widened(best, miss)


def _trusted_gap(costs: np.ndarray, values: np.ndarray, bound: float) -> float | None:
    """Between a checked point and HiGHS's bound. None if costs are too far apart, or the bound is above the point."""
    value = float(costs @ values)
    is_well_scaled = abs(value) * _DEAREST >= np.abs(costs).max()
    if not is_well_scaled or not -math.inf < bound <= value + PROOF_TOLERANCE * abs(value):
        return None
    return max(value - bound, 0.0)


def _ever_more_arcs(instance: Instance, routes: Solution | None, run: Run, seed: int) -> Iterator[np.ndarray]:
    """First the routes' own arcs and the depot's. Then also those of other good routes, and of near neighbours."""
    lengths = instance.matrix()
    rng = np.random.default_rng(seed)
    nearness = lengths.argsort(axis=1).argsort(axis=1)
    arcs = np.eye(len(lengths), dtype=bool)
    arcs[0] = True
    found = [routes]
    for step in itertools.count():
        for trip in (trip for solution in found if solution for trip in solution.trips):
            arcs[trip.path[:-1], trip.path[1:]] = True
        arcs |= nearness < 2 ** (step - 1)
        arcs |= arcs.T
        if run.should_stop():
            return
        yield arcs
        if arcs.all():
            return
        shaken = (instance.replace(distances=lengths * rng.uniform(1 - _NOISE, 1, lengths.shape)) for _ in range(4))
        iterations = 100 * len(lengths)
        share = Run(run.remaining / 10)
        found = [ruin_and_recreate(each, share, int(rng.integers(2**31)), iterations=iterations) for each in shaken]


def _checked(model: Model, routing: Model, program: Program, columns: list[Any], values: np.ndarray) -> Point:
    """By the model and by the evaluator."""
    given = ComponentMap(zip(columns, values.tolist(), strict=True))
    point = completed(model, given, LEAST_SECONDS)
    if point.broken:  # perhaps only because whole variables were rounded
        whole = ComponentMap((each, given[each]) for each in itertools.compress(columns, program.integer))
        again = completed(model, whole, LEAST_SECONDS)
        point = point if again.broken else again
    with holding(model, point.values):
        try:
            solution_from_model(routing)
        except InputError as error:
            point.broken.append(f"the instance's own rules ({str(error).rstrip('.')})")
    return point
