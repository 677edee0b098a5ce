"""Solve the problem that a model states, and judge the answer by the model as it now is."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from pyomo import core as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.expr import identify_variables

from prp_opt.formulations.breaches import breaches
from prp_opt.formulations.changes import changes_of
from prp_opt.formulations.common import Model
from prp_opt.formulations.rules.speeds import SHORTFALL
from prp_opt.formulations.stated import instance_from_model
from prp_opt.formulations.values import solution_from_model, variable_values
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.result import Result
from prp_opt.problem.run import Run, catching_interrupts, interrupted
from prp_opt.problem.settings import POSITIVE, SWITCH
from prp_opt.problem.solution import Solution
from prp_opt.solvers.registry import Solver
from prp_opt.solvers.solve import solve_with

# HiGHS has what is left of the time limit to find values for the user's own variables, within this range.
_LEAST_SECONDS, _MOST_SECONDS = 1.0, 30.0
_TRUE_CURVE = (
    "Objective and bound are those of the true fuel curve. The model's tangents lie under it, "
    f"so a MILP solver may report up to {SHORTFALL:.2%} less."
)


class ModelAnswer(NamedTuple):
    """``result`` speaks of the plain instance; the other fields speak of the model."""

    result: Result
    status: str
    message: str
    bound: float | None = None
    objective: float | None = None
    values: Any = None


def solve_model(
    model: Model, solver: Solver, settings: Mapping[str, Any], *, warmstart: object = False, **options: Any
) -> ModelAnswer:
    instance = instance_from_model(model)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"The model has {len(objectives)} active objectives. Deactivate all but one.")
    initial = _start_in(model) if SWITCH.check("warmstart", warmstart) else None
    result = solve_with(instance, solver, settings, initial=initial, **options)

    has_claim = result.lower_bound is not None or result.status == "infeasible"
    changes = changes_of(model)
    no_wider, same_objective = not changes.loosened, changes.same_objective and not changes.loosened
    bound = result.lower_bound if same_objective else None
    if result.solution is None:
        status = "infeasible" if result.status == "infeasible" and no_wider else "no_solution"
        verdict = "The model is infeasible." if status == "infeasible" else "No solution was found."
        return ModelAnswer(result, status, _sentences(verdict, result.message, _leftovers(model)), bound)

    values = variable_values(model, result.solution)
    broken = [
        f"{each.name}, which is fixed at {each.value}"
        for each, value in values.items()
        if each.fixed and (each.value is None or abs(each.value - value) > 1e-6)
    ]
    limit = options.get("time_limit")
    left = math.inf if limit is None else POSITIVE.check("time_limit", limit) - result.seconds
    trouble = ""
    with _holding(model, values):
        if not broken:
            trouble = _complete(model, values, min(max(left, _LEAST_SECONDS), _MOST_SECONDS))
            broken = breaches(model)
        objective = pyo.value(objectives[0], exception=False) if objectives else None
    if broken:
        listing = "; ".join(broken[:10]) + (f"; and {len(broken) - 10} more" if len(broken) > 10 else "")
        verdict, advice = (
            f"No solution: the routes found break {listing}.",
            "A MILP solver such as highs can obey these.",
        )
        return ModelAnswer(result, "no_solution", _sentences(verdict, trouble, advice, _leftovers(model)), bound)
    if instance.timing and instance.timing.chooses_speed:
        trouble = _sentences(trouble, _TRUE_CURVE)
    if result.status == "optimal" and same_objective:
        return ModelAnswer(result, "optimal", _sentences("Proved optimal.", trouble), bound, objective, values)
    doubt = "The model was changed, so no bound is claimed." if has_claim and not same_objective else ""
    message = _sentences("Feasible, not proved optimal.", doubt, trouble, result.message)
    return ModelAnswer(result, "feasible", message, bound, objective, values)


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def _leftovers(model: Model) -> str:
    """A warning against reading an earlier solve's values as this one's."""
    held = any(each.value and not each.fixed for each in model.x.values())
    return "The variables still hold the old routes, which are not from this solve." if held else ""


def _start_in(model: Model) -> Solution | None:
    try:
        return solution_from_model(model)
    except InputError as error:
        warn(f"No warm start: {error}")
        return None


@contextmanager
def _holding(model: Model, values: Any) -> Iterator[None]:
    """Fix variables at the values for a while, then put every variable back as it was."""
    before = [(each, each.value, each.fixed) for each in model.component_data_objects(pyo.Var)]
    try:
        for variable, value in values.items():
            variable.fix(value, skip_validation=True)
        yield
    finally:
        for variable, value, fixed in before:
            variable.set_value(value, skip_validation=True)
            variable.fixed = fixed


def _complete(model: Model, values: Any, seconds: float) -> str:
    """Give the user's own variables their best values for these routes, and say what kept them from it."""
    own = [each for each in model.component_data_objects(pyo.Var, active=True) if not each.fixed]
    if not own:
        return ""
    with catching_interrupts():
        trouble = _optimise(model, seconds)
    if not trouble:
        _settle_idle(model, own)
    values.update(ComponentMap((each, each.value) for each in own if each.value is not None))
    return trouble


def _optimise(model: Model, seconds: float) -> str:
    from prp_opt.exact.highs import solve_milp
    from prp_opt.formulations.matrix import program_of

    try:
        compiled = program_of(model, interrupted)
    except (ValueError, ArithmeticError) as error:
        return f"Your own variables were left as they were: {str(error).rstrip('.')}."
    if compiled is None:
        return "Your own variables were left as they were, because of Ctrl-C."
    program, columns = compiled
    if not columns:
        return ""
    run = Run(seconds)
    found, bound = solve_milp(program, run)
    if found is not None:
        for variable, value in zip(columns, found.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    if bound == math.inf:
        return "No values of your own variables fit these routes."
    if run.stopped_by != "completed":
        return "The search for the best values of your own variables was cut short."
    return "HiGHS found no best values for your own variables: they may be unbounded." if found is None else ""


def _settle_idle(model: Model, own: list[Any]) -> None:
    """A variable that these routes multiply by zero needs some value, so it takes the one nearest to zero."""
    unset = ComponentSet(each for each in own if each.value is None)
    if not unset:
        return
    for part in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        for variable in identify_variables(part.expr, include_fixed=False):
            if variable in unset:
                low, high = variable.bounds
                nearest = min(max(0, low or 0), math.inf if high is None else high)
                variable.set_value(nearest, skip_validation=True)
