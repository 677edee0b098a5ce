"""The final check: what the values in a model's variables break."""

import math
from collections.abc import Iterator
from typing import Any

from pyomo import core as pyo
from pyomo.repn import generate_standard_repn

from prp_opt.formulations.blocks import all_variables, linked_booleans, used_variables
from prp_opt.formulations.common import Model

_TOLERANCE = 1e-6
_CHECKED = {pyo.Constraint, pyo.LogicalConstraint, pyo.Objective, pyo.Block, pyo.Suffix}
_REFORMULATIONS = {
    "Disjunction": "apply the transformation gdp.bigm or gdp.hull first",
    "Disjunct": "apply the transformation gdp.bigm or gdp.hull first",
    "SOSConstraint": "state it with binary variables, as Piecewise does with pw_repn='CC'",
}


def breaches(model: Model) -> list[str]:
    """Every active constraint, bound and domain that the variables' present values break."""
    return [*_of_variables(model), *_of_constraints(model), *_of_logic(model), *unchecked(model)]


def unchecked(model: Model) -> Iterator[str]:
    """The active components of which it cannot be told whether they hold."""
    for kind in sorted(model.collect_ctypes(active=True) - _CHECKED, key=str):
        if issubclass(kind, pyo.base.component.ActiveComponent):
            advice = f" ({_REFORMULATIONS[kind.__name__]})" if kind.__name__ in _REFORMULATIONS else ""
            for component in model.component_objects(kind, active=True):
                yield f"{component.name}, a {kind.__name__}, which cannot be checked{advice}"


def _of_variables(model: Model) -> Iterator[str]:
    faults = [(variable, fault) for variable in all_variables(model) if (fault := domain_fault(variable))]
    used = used_variables(model) if faults else ()
    for variable, fault in faults:
        if variable in used:
            yield f"the {fault} of {variable.name}"


def domain_fault(variable: Any) -> str | None:
    """What the variable's value breaks: its ``bounds``, its ``integrality`` or its ``domain``."""
    value = variable.value
    if value is None:
        has_room = not variable.has_lb() or _within(variable.lb, None, variable.ub, 1.0)
        return None if has_room else "bounds"
    if not math.isfinite(value) or not _within(value, variable.lb, variable.ub, 1.0):
        return "bounds"
    if variable.is_integer():
        return "integrality" if abs(value - round(value)) > _TOLERANCE else None
    return None if variable.is_continuous() or value in variable.domain else "domain"


def _of_constraints(model: Model) -> Iterator[str]:
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        value = pyo.value(constraint.body, exception=False)
        if value is None:
            yield f"constraint {constraint.name}, which has a variable without a value"
        elif not _within(value, constraint.lb, constraint.ub, 1.0):
            # Large terms that cancel leave a rounding error larger than the absolute tolerance.
            terms = generate_standard_repn(constraint.body, quadratic=False)
            size = sum(abs(c * v.value) for c, v in zip(terms.linear_coefs, terms.linear_vars, strict=True))
            if not _within(value, constraint.lb, constraint.ub, max(1.0, _TOLERANCE * size)):
                yield f"constraint {constraint.name}"


def _of_logic(model: Model) -> list[str]:
    """A Boolean that stands for a binary variable has the binary's value, whatever it holds itself."""
    found = []
    before = []
    try:
        for boolean, binary in linked_booleans(model):
            truth = None if binary.value is None else bool(round(binary.value))
            if boolean.fixed and truth not in (None, boolean.value):
                found.append(f"{boolean.name}, which is fixed at {boolean.value}")
            elif not boolean.fixed and truth != boolean.value:
                before.append((boolean, boolean.value))
                boolean.set_value(truth)
        constraints = model.component_data_objects(pyo.LogicalConstraint, active=True)
        return found + [f"constraint {each.name}" for each in constraints if not pyo.value(each.expr, exception=False)]
    finally:
        for boolean, value in before:
            boolean.set_value(value)


def _within(value: float, low: float | None, high: float | None, scale: float) -> bool:
    slack = _TOLERANCE * scale
    return (low is None or value >= low - slack) and (high is None or value <= high + slack)
