"""Put routes into a model for a while, give the other variables their best values, and check the whole."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from pyomo import core as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.expr import identify_variables

from prp_opt.formulations.breaches import breaches
from prp_opt.formulations.common import Model
from prp_opt.problem.run import Run, catching_interrupts, interrupted
from prp_opt.solvers.answer import objective_of

# HiGHS has what is left of the time limit to find values for the user's own variables, within this range.
LEAST_SECONDS, MOST_SECONDS = 1.0, 30.0
NO_FIT = "No values of your own variables fit these routes."


class Point(NamedTuple):
    """Values for a model's variables, and what the model makes of them."""

    values: Any
    objective: float | None
    broken: list[str]
    trouble: str = ""


def completed(model: Model, values: Any, seconds: float) -> Point:
    """The model is left as it was."""
    broken = [
        f"{each.name}, which is fixed at {each.value}"
        for each, value in values.items()
        if each.fixed and (each.value is None or abs(each.value - value) > 1e-6)
    ]
    if broken:
        return Point(values, None, broken)
    with holding(model, values):
        trouble = _complete(model, values, min(max(seconds, LEAST_SECONDS), MOST_SECONDS))
        objective = objective_of(model)
        value = None if objective is None else pyo.value(objective, exception=False)
        return Point(values, value, breaches(model), trouble)


@contextmanager
def holding(model: Model, values: Any) -> Iterator[None]:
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
        return NO_FIT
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
