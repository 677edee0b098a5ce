"""Put routes into a model for a while, give the other variables their best values, and check the whole."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from pyomo import core as pyo
from pyomo.common.collections import ComponentMap

from prp_opt.formulations.blocks import all_variables, used_variables
from prp_opt.formulations.breaches import breaches, domain_fault
from prp_opt.formulations.common import Model
from prp_opt.problem.run import Run, catching_interrupts, interrupted
from prp_opt.solvers.pyomo.answer import objective_of

# HiGHS has what is left of the time limit to find values for the user's own variables, within this range.
LEAST_SECONDS = 1.0
MOST_SECONDS = 30.0
NO_FIT = "No values of your own variables fit these routes."


class Point(NamedTuple):
    """Values for a model's variables, and what the model makes of them.

    ``runaways`` names the variables that can move together without end and keep improving the objective.
    """

    values: Any
    objective: float | None
    broken: list[str]
    trouble: str = ""
    runaways: tuple[str, ...] = ()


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
        trouble, runaways = _complete(model, values, min(max(seconds, LEAST_SECONDS), MOST_SECONDS))
        objective = objective_of(model)
        value = None if objective is None else pyo.value(objective, exception=False)
        return Point(values, value, breaches(model), trouble, runaways)


@contextmanager
def holding(model: Model, values: Any) -> Iterator[None]:
    """Fix variables at the values for a while, then put every variable back as it was."""
    before = [(each, each.value, each.fixed) for each in all_variables(model)]
    try:
        for variable, value in values.items():
            variable.fix(value, skip_validation=True)
        yield
    finally:
        for variable, value, fixed in before:
            variable.set_value(value, skip_validation=True)
            variable.fixed = fixed


def _complete(model: Model, values: Any, seconds: float) -> tuple[str, tuple[str, ...]]:
    """Give the user's own variables their best values for these routes. Returns what kept them from it."""
    if all(each.fixed for each in all_variables(model)):
        return "", ()
    own = [each for each in used_variables(model) if not each.fixed]
    if not own:
        return "", ()
    with catching_interrupts():
        trouble, runaways = _optimise(model, seconds)
    if not trouble:
        _settle_idle(own)
    values.update(ComponentMap((each, each.value) for each in own if each.value is not None))
    return trouble, runaways


def _optimise(model: Model, seconds: float) -> tuple[str, tuple[str, ...]]:
    from prp_opt.exact.highs import endless_direction, solve_milp
    from prp_opt.formulations.matrix import program_of

    try:
        compiled = program_of(model, interrupted)
    except (ValueError, ArithmeticError) as error:
        return f"Your own variables were left as they were: {str(error).rstrip('.')}.", ()
    if compiled is None:
        return "Your own variables were left as they were, because of Ctrl-C.", ()
    program, columns = compiled
    if not columns:
        return "", ()
    run = Run(seconds)
    runaways = tuple(columns[each].name for each in endless_direction(program, run))
    found, bound = solve_milp(program._replace(costs=0 * program.costs) if runaways else program, run)
    if found is not None:
        for variable, value in zip(columns, found.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    if bound == math.inf:
        return NO_FIT, ()
    if run.stopped_by != "completed":
        return "The search for the best values of your own variables was cut short.", runaways
    return "HiGHS found no values for your own variables." if found is None else "", runaways


def _settle_idle(own: list[Any]) -> None:
    """A variable that these routes multiply by zero needs some allowed value, so it takes the one nearest to zero."""
    for variable in own:
        if variable.value is None or domain_fault(variable):
            low = -math.inf if variable.lb is None else variable.lb
            high = math.inf if variable.ub is None else variable.ub
            nearest = min(max(0, low), high)
            if variable.is_integer():
                nearest = math.ceil(nearest) if nearest > 0 else math.floor(nearest)
            variable.set_value(nearest, skip_validation=True)
