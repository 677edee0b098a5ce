"""What a user's changes to a model mean for an answer found without looking at them."""

import math
from typing import Any

from pyomo import core as pyo
from pyomo.repn import generate_standard_repn

from prp_opt.formulations.build import abstract_model, formulation_of, model_data
from prp_opt.formulations.common import Model
from prp_opt.problem.instance import Instance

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


def what_carries_over(model: Model, instance: Instance) -> tuple[bool, bool]:
    """Whether a proof of infeasibility, and whether a lower bound, for the instance holds for the model.

    The first needs every original constraint, bound and domain to be there, unchanged or tighter.
    The second needs the original objective too. Additions can only shrink the feasible set.
    """
    original = abstract_model(formulation_of(model), symmetry_breaking=False)
    original = original.create_instance({None: model_data(instance)})
    for part in original.component_objects((pyo.Var, pyo.Constraint)):
        twin = model.component(part.local_name)
        if twin is None or twin.ctype is not part.ctype or not all(index in twin for index in part):
            return False, False
    for variable in original.component_data_objects(pyo.Var):
        twin = model.component(variable.parent_component().local_name)[variable.index()]
        bounds = (twin.value, twin.value) if twin.fixed else twin.bounds
        whole = twin.value in (0, 1) if twin.fixed else twin.is_integer()
        if not _as_tight(bounds, variable.bounds) or (variable.is_integer() and not whole):
            return False, False

    fixed = [each for each in model.component_data_objects(pyo.Var) if each.fixed]
    try:
        for variable in fixed:
            variable.unfix()  # or it would vanish into the constants
        for row in original.component_data_objects(pyo.Constraint):
            twin = model.component(row.parent_component().local_name)[row.index()]
            same = _same_terms(twin.body, row.body, model) and _as_tight((twin.lb, twin.ub), (row.lb, row.ub))
            if not (twin.active and same):
                return False, False
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        minimises = len(objectives) == 1 and objectives[0].is_minimizing()
        return True, minimises and _same_terms(objectives[0].expr, original.objective.expr, model)
    finally:
        for variable in fixed:
            variable.fixed = True


def _as_tight(bounds: tuple[Any, Any], original: tuple[Any, Any]) -> bool:
    (low, high), (least, most) = bounds, original
    low_holds = least is None or (low is not None and low >= least)
    return low_holds and (most is None or (high is not None and high <= most))


def _same_terms(expression: Any, original: Any, model: Model) -> bool:
    ours, theirs = (generate_standard_repn(each, quadratic=False) for each in (original, expression))
    if not theirs.is_linear() or any(each.parent_block() is not model for each in theirs.linear_vars):
        return False
    first, second = (
        {None: terms.constant}
        | {
            (variable.parent_component().local_name, variable.index()): coefficient
            for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True)
        }
        for terms in (ours, theirs)
    )
    return all(math.isclose(first.get(key, 0), second.get(key, 0), rel_tol=1e-12) for key in first.keys() | second)
