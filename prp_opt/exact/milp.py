"""The solvers mtz and flow: a formulation, solved by HiGHS."""

import math
from dataclasses import replace

import numpy as np
from pyomo import core as pyo

from prp_opt.exact.bounds.simple import cheap_bound
from prp_opt.exact.highs import solve_milp
from prp_opt.exact.settings import MtzSettings
from prp_opt.formulations.build import build_model, require_buildable
from prp_opt.formulations.matrix import program_of
from prp_opt.formulations.values import driven_arcs, trace, variable_values
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Outcome, status_of
from prp_opt.problem.run import Run
from prp_opt.problem.settings import Settings
from prp_opt.problem.solution import Solution
from prp_opt.randomness.source import Source

_SCALED_CAPACITY = 100.0
_SCALED_OBJECTIVE = 1000.0
_DEAREST = 1e7  # beside far larger costs, such as those of closed roads, HiGHS's bounds are wrong


def mtz(instance: Instance, settings: MtzSettings, source: Source, run: Run, initial: Solution | None) -> Outcome:
    return _solve(instance, "mtz", settings.symmetry_breaking, source, run, initial)


def flow(instance: Instance, settings: Settings, source: Source, run: Run, initial: Solution | None) -> Outcome:
    return _solve(instance, "flow", False, source, run, initial)


def _solve(
    instance: Instance, formulation: str, symmetry_breaking: bool, source: Source, run: Run, initial: Solution | None
) -> Outcome:
    """Solve, and cut off any answer that HiGHS's tolerances let through and the evaluator does not."""
    require_buildable(instance, formulation, symmetry_breaking)
    bound = cheap_bound(instance, run)
    scaled = _with_moderate_loads(instance)
    model = build_model(scaled, formulation, symmetry_breaking=symmetry_breaking)
    model.cuts = pyo.ConstraintList()
    if run.should_stop():
        return Outcome(None, bound)
    # HiGHS's tolerances are absolute, so the optimum must not be tiny.
    distances = instance.matrix()
    typical = bound or max(instance.rates) * distances[distances > 0].min(initial=1.0)
    unit = (typical or 1.0) / _SCALED_OBJECTIVE
    known = variable_values(model, Solution(scaled, initial.routes)) if initial else None

    def watch(lower: float) -> None:
        if bound < lower * unit < math.inf:
            run.report(lower_bound=lower * unit)

    found: list[Solution] = []
    while compiled := program_of(model, run.should_stop):
        program, columns = compiled
        answer = solve_milp(
            program._replace(costs=np.minimum(program.costs / unit, _DEAREST)),  # a relaxation
            run,
            start=None if known is None else np.array([known[each] for each in columns]),
            watch=watch,
            random_seed=(source.seed or 0) % 2**31,
        )
        bound = max(bound, answer.bound * unit)
        if answer.values is None:
            break
        for variable, value in zip(columns, answer.values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        routes, subtours = trace(driven_arcs(model))
        overloaded = [route for route in routes if math.fsum(instance.demands[route]) > instance.load_limit]
        if not subtours and not overloaded:
            found.append(Solution(instance, routes))
            # Capped costs can leave a gap. The higher bound then allows a larger unit, and so a higher cap.
            if status_of(found[-1], bound) == "optimal" or bound < 2 * unit * _SCALED_OBJECTIVE:
                break
            unit = bound / _SCALED_OBJECTIVE
        for stops, trucks in [(each, 1) for each in subtours] + [(each, 2) for each in overloaded]:
            model.cuts.add(sum(model.driven[i, j] for i in stops for j in stops if i != j) <= len(stops) - trucks)
    return Outcome(min(found, key=lambda each: each.objective).routes if found else None, bound)


def _with_moderate_loads(instance: Instance) -> Instance:
    """The same problem in a unit of demand in which the largest possible load is about 100."""
    capacity = min(instance.capacity, math.fsum(instance.demands)) or 1.0
    factor = 2.0 ** round(math.log2(_SCALED_CAPACITY / capacity))  # a power of two scales without rounding
    emissions = replace(instance.emissions, kg_per_unit=instance.emissions.kg_per_unit / factor)
    return instance.replace(demands=instance.demands * factor, capacity=capacity * factor, emissions=emissions)
