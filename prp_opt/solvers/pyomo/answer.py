"""What a solve on a model comes to, and the words for it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pyomo import core as pyo

from prp_opt.formulations.attached import arcs_of
from prp_opt.formulations.common import Model
from prp_opt.problem.errors import InputError
from prp_opt.problem.result import Result
from prp_opt.problem.words import listing


class ModelAnswer(NamedTuple):
    """``result`` speaks of the search for routes; the other fields speak of the model."""

    result: Result
    status: str
    message: str
    bound: float | None = None
    objective: float | None = None
    values: Any = None


def objective_of(model: Model) -> Any:
    """The active objective, or None."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"The model has {len(objectives)} active objectives. Deactivate all but one.")
    return objectives[0] if objectives else None


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def named(heading: str, parts: Iterable[Any]) -> str:
    """A sentence that names the components of some constraints, objectives and variables with bounds."""
    components = {id(whole := each.parent_component()): whole for each in parts}.values()
    names = [f"the bounds of {each.name}" if each.ctype is pyo.Var else each.name for each in components]
    return f"{heading}: {listing(names)}." if names else ""


def unbounded(runaways: Sequence[str]) -> str:
    return f"The model is unbounded: {listing(runaways)} can improve the objective without end. Add a bound."


def leftovers(model: Model) -> str:
    """A warning against reading an earlier solve's values as this one's."""
    held = any(arc.variable.value and not arc.variable.fixed for arc in arcs_of(model))
    return "The variables still hold the old routes, which are not from this solve." if held else ""
