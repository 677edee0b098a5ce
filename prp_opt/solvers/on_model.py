"""Solve the problem that a model states, and judge the answer by the model as it now is."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from pyomo import core as pyo
from pyomo.common.collections import ComponentMap

from prp_opt.formulations.build import instance_from_model
from prp_opt.formulations.changes import breaches, what_carries_over
from prp_opt.formulations.common import Model
from prp_opt.formulations.values import solution_from_model, variable_values
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.result import Result
from prp_opt.problem.run import Run
from prp_opt.problem.settings import SWITCH
from prp_opt.problem.solution import Solution
from prp_opt.solvers.registry import Solver
from prp_opt.solvers.solve import solve_with

_COMPLETION_SECONDS = 30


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
    no_wider, same_objective = what_carries_over(model, instance) if has_claim else (False, False)
    bound = result.lower_bound if same_objective else None
    if result.solution is None:
        status = "infeasible" if result.status == "infeasible" and no_wider else "no_solution"
        verdict = "The model is infeasible." if status == "infeasible" else "No solution was found."
        return ModelAnswer(result, status, f"{verdict} {result.message}".strip(), bound)

    values = variable_values(model, result.solution)
    broken = [
        f"{each.name}, which is fixed at {each.value}"
        for each, value in values.items()
        if each.fixed and (each.value is None or abs(each.value - value) > 1e-6)
    ]
    with _holding(model, values):
        if not broken:
            _complete(model, values)
            broken = breaches(model)
        objective = pyo.value(objectives[0], exception=False) if objectives else None
    if broken:
        listing = "; ".join(broken[:10]) + (f"; and {len(broken) - 10} more" if len(broken) > 10 else "")
        message = f"No solution: the routes found break {listing}. A MILP solver such as highs can obey these."
        return ModelAnswer(result, "no_solution", message, bound)
    if result.status == "optimal" and same_objective:
        return ModelAnswer(result, "optimal", "Proved optimal.", bound, objective, values)
    doubt = " The model was changed, so no bound is claimed." if has_claim and not same_objective else ""
    message = f"Feasible, not proved optimal.{doubt} {result.message}".strip()
    return ModelAnswer(result, "feasible", message, bound, objective, values)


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


def _complete(model: Model, values: Any) -> None:
    """Give the user's own variables their best values for these routes, where the model is linear."""
    own = [each for each in model.component_data_objects(pyo.Var, active=True) if not each.fixed]
    if not own:
        return
    from prp_opt.exact.highs import solve_milp
    from prp_opt.exact.milp import program_of

    try:
        program, columns = program_of(model)
    except Exception:  # Pyomo has several errors for "nonlinear" and "infeasible"; the check names the cause
        columns = []
    if columns and (found := solve_milp(program, Run(_COMPLETION_SECONDS)).values) is not None:
        for variable, value in zip(columns, found.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    values.update(ComponentMap((each, each.value) for each in own if each.value is not None))
