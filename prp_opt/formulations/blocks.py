"""Where the routing is in a user's model, which may hold much else, and the variables that the model uses."""

from collections.abc import Iterator
from typing import Any

from pyomo import core as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import identify_variables

from prp_opt.formulations.attached import attachment_of
from prp_opt.formulations.common import Model
from prp_opt.problem.errors import InputError


def routing_blocks(model: Model) -> list[Model]:
    """The model if it is ours or is attached, and otherwise those of its active blocks that are. At least one."""
    if _is_routing(model):
        return [model]
    is_concrete = hasattr(model, "block_data_objects") and model.is_constructed()
    if blocks := list(filter(_is_routing, model.block_data_objects(active=True) if is_concrete else ())):
        return blocks
    raise InputError(
        "This is not a prp-opt model, and none of its active blocks is. A Disjunct is not searched. "
        "Make one with prp_opt.build_model or "
        "prp_opt.abstract_model; for a routing model of your own, call prp_opt.attach first."
    )


def _is_routing(block: Any) -> bool:
    is_ours = isinstance(getattr(block, "formulation", None), pyo.Param) and hasattr(block, "customers")
    return is_ours or attachment_of(block) is not None


def all_variables(model: Model) -> Iterator[Any]:
    """Every variable that the model could use, including those beside it, in disjuncts and in inactive blocks."""
    from pyomo.gdp import Disjunct

    return model.model().component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))


def used_variables(model: Model) -> Any:
    """The variables in active constraints and objectives. As for any solver, the others are no part of the problem."""
    used = ComponentSet()
    for part in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        used.update(identify_variables(part.expr))
    for _, binary in linked_booleans(model):
        used.add(binary)
    return used


def linked_booleans(model: Model) -> Iterator[tuple[Any, Any]]:
    """Each Boolean variable that stands for a binary one, with that binary."""
    for boolean in model.component_data_objects(pyo.BooleanVar):
        if (binary := boolean.get_associated_binary()) is not None:
            yield boolean, binary


def require_plain_domains(model: Model) -> None:
    """Refuse a variable that may take only some of the numbers, or whole numbers, between its bounds."""
    stepped = [each for each in all_variables(model) if not (each.fixed or each.is_continuous() or each.is_integer())]
    used = used_variables(model) if stepped else ()
    for variable in stepped:
        if variable in used:
            raise InputError(
                f"The domain of {variable.name}, {variable.domain}, has steps or gaps, which a MILP cannot state. "
                "Write it as a whole variable times the step, or with a binary variable for each value."
            )
