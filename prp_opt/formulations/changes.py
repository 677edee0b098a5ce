"""How a model differs from the one that was built."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pyomo import core as pyo
from pyomo.repn import generate_standard_repn

from prp_opt.formulations.as_built import as_built, ours
from prp_opt.formulations.common import Model

_TOTALS = (
    "total_distance",
    "total_co2",
    "total_cost",
    "total_time",
    "total_penalty",
    "co2_by",
    "objective",
)  # none of our rows uses them


class Changes(NamedTuple):
    """Additions only shrink the feasible set, so a proof for the instance holds unless the model is ``loosened``."""

    loosened: bool  # one of our constraints, bounds or domains is gone or weaker
    same_totals: bool  # whether total_co2 and the like still mean what they did
    same_objective: bool
    rows: list[Any]  # the active constraints that are new or changed
    narrowed: list[Any]  # our variables that are fixed or have tighter bounds


def changes_of(model: Model, whole: Model) -> Changes:
    """``whole`` is the model itself, or a larger one that has it as a block. All else in that counts as added."""
    built = as_built(model)
    loosened = not built.whole
    narrowed = []
    for name, (*bounds, integer) in built.domains.items():
        part = model.component(name)
        if part is None or part.ctype is not pyo.Var:
            loosened = True
            continue
        for variable in part.values():
            now = (variable.value, variable.value) if variable.fixed else variable.bounds
            is_whole = variable.value in (0, 1) if variable.fixed else variable.is_integer()
            loosened |= not _as_tight(now, bounds) or (integer and not is_whole)
            if variable.fixed or list(now) != bounds or is_whole != integer:
                narrowed.append(variable)

    unchanged = set()
    for name, rows in built.rows.items():
        for row, original in _beside(model, name, rows):
            if row is not None and row.expr is original:
                unchanged.add(id(row))
            if name != "symmetry" and not loosened:
                loosened = row is None or not (row.active and row.parent_component().active and _implies(row, original))
    restated = {
        name
        for name, parts in built.expressions.items()
        if any(part is None or not _same(part.expr, original) for part, original in _beside(model, name, parts))
    }
    objectives = list(whole.component_data_objects(pyo.Objective, active=True))
    minimises_ours = (
        len(objectives) == 1 and objectives[0] is ours(model, "objective") and objectives[0].is_minimizing()
    )
    return Changes(
        loosened or bool(restated.difference(_TOTALS)),
        "objective" in built.expressions and restated <= {"objective"},
        minimises_ours and not restated,
        [row for row in whole.component_data_objects(pyo.Constraint, active=True) if id(row) not in unchanged],
        narrowed,
    )


def _beside(model: Model, name: str, originals: dict[Any, Any]) -> Iterator[tuple[Any, Any]]:
    """Each part of a component as it now is, or None, with its expression as it was built."""
    component = model.component(name)
    kinds = (pyo.Constraint, pyo.Expression, pyo.Objective)
    parts = dict(component.items()) if component is not None and component.ctype in kinds else {}
    return ((parts.get(index), original) for index, original in originals.items())


def _implies(row: Any, original: Any) -> bool:
    if row.expr is original:
        return True
    before = pyo.Constraint(expr=original)
    before.construct()
    return _same(row.body, before.body) and _as_tight((row.lb, row.ub), (before.lb, before.ub))


def _as_tight(bounds: Any, original: Any) -> bool:
    low, high = bounds
    least, most = original
    low_holds = least is None or (low is not None and low >= least)
    return low_holds and (most is None or (high is not None and high <= most))


def _same(expression: Any, original: Any) -> bool:
    if expression is original:
        return True
    both = [generate_standard_repn(each, quadratic=False) for each in (expression, original)]
    first, second = (
        {0: terms.constant} | dict(zip(map(id, terms.linear_vars), terms.linear_coefs, strict=True)) for terms in both
    )
    close = (math.isclose(first.get(key, 0), second.get(key, 0), rel_tol=1e-12) for key in first.keys() | second)
    return both[0].is_linear() and all(close)
