"""What a model was when it was built, so that a user's changes can be told from it without building it again.

Pyomo never changes an expression in place, so a row that still holds the same object is unchanged. The record is an
attribute of the model, and is cloned and pickled with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pyomo import core as pyo

Model = Any


@dataclass
class AsBuilt:
    whole: bool = False  # whether nothing was taken from the abstract model
    names: Sequence[str] = ()
    data: list[str] = field(default_factory=list)  # the sets and parameters among them
    domains: dict[str, tuple[Any, Any, bool]] = field(default_factory=dict)  # a variable's bounds and integrality
    rows: dict[str, dict[Any, Any]] = field(default_factory=dict)  # expressions, by component and index
    expressions: dict[str, dict[Any, Any]] = field(default_factory=dict)  # the named ones, and the objective


def record(model: Model, names: Sequence[str], *, whole: bool) -> None:
    built = model._as_built = AsBuilt(whole, names)
    for name in names:
        part = model.component(name)
        if part.ctype is pyo.Var:
            first = next(iter(part.values()))
            built.domains[name] = (*first.bounds, first.is_integer())
        elif part.ctype in (pyo.Set, pyo.Param):
            built.data.append(name)
        elif part.ctype in (pyo.Constraint, pyo.Expression, pyo.Objective):
            kept = built.rows if part.ctype is pyo.Constraint else built.expressions
            kept[name] = {index: each.expr for index, each in part.items()}


def as_built(model: Model) -> AsBuilt:
    return getattr(model, "_as_built", None) or AsBuilt()


def ours(model: Model, name: str) -> Any:
    """The component of that name, or None if the model was built without it, whatever a user has added since."""
    return model.component(name) if name in as_built(model).names else None
