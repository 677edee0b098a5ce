"""The final check: what the values in a model's variables break."""

from pyomo import core as pyo
from pyomo.repn import generate_standard_repn

from prp_opt.formulations.common import Model

_TOLERANCE = 1e-6


def breaches(model: Model) -> list[str]:
    """Every active constraint, bound and domain that the variables' present values break."""
    found = []
    for variable in model.component_data_objects(pyo.Var, active=True):
        value = variable.lb if variable.value is None and variable.has_ub() else variable.value
        if value is not None and not _within(value, variable.lb, variable.ub, 1.0):
            found.append(f"the bounds of {variable.name}")
        elif variable.value is not None and variable.is_integer() and abs(value - round(value)) > _TOLERANCE:
            found.append(f"the integrality of {variable.name}")
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        value = pyo.value(constraint.body, exception=False)
        if value is None:
            found.append(f"constraint {constraint.name}, which has a variable without a value")
        elif not _within(value, constraint.lb, constraint.ub, 1.0):
            # Large terms that cancel leave a rounding error larger than the absolute tolerance.
            terms = generate_standard_repn(constraint.body, quadratic=False)
            size = sum(abs(c * v.value) for c, v in zip(terms.linear_coefs, terms.linear_vars, strict=True))
            if not _within(value, constraint.lb, constraint.ub, max(1.0, 1e-6 * size)):
                found.append(f"constraint {constraint.name}")
    found += [
        f"constraint {each.name}"
        for each in model.component_data_objects(pyo.LogicalConstraint, active=True)
        if not pyo.value(each.expr, exception=False)
    ]
    checked = {pyo.Constraint, pyo.LogicalConstraint, pyo.Objective, pyo.Block, pyo.Suffix}
    for kind in model.collect_ctypes(active=True) - checked:
        if issubclass(kind, pyo.base.component.ActiveComponent):
            names = (each.name for each in model.component_objects(kind, active=True))
            found += [f"{name}, a {kind.__name__}, which cannot be checked" for name in names]
    return found


def _within(value: float, low: float | None, high: float | None, scale: float) -> bool:
    slack = _TOLERANCE * scale
    return (low is None or value >= low - slack) and (high is None or value <= high + slack)
