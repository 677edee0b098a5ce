"""A user's own formulation, tied to the instance that it is meant to state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyomo import core as pyo
from pyomo.core.base.block import BlockData

from prp_opt.formulations.common import Model
from prp_opt.formulations.truck_labels import Driver, drivers_of
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.instance import Instance, require_instance


class Arc(NamedTuple):
    """One variable that says whether a truck drives from one of the instance's nodes to another."""

    variable: Any
    tail: int
    head: int
    truck: Any = None
    type_index: int | None = None  # the truck's type, where an attached model tells it


@dataclass
class Attachment:
    instance: Instance
    variable: Any
    places: dict[Any, tuple[int, int, Any]]  # by the variable's index: tail, head and truck

    drivers: dict[Any, Driver] | None = None  # by truck

    def arcs(self) -> list[Arc]:
        type_indices = {truck: driver.type_index for truck, driver in (self.drivers or {}).items()}
        return [Arc(self.variable[index], *place, type_indices.get(place[2])) for index, place in self.places.items()]


def attach(
    model: Model,
    instance: Instance,
    *,
    arcs: Any,
    nodes: Sequence[Any] | None = None,
    trucks: Mapping[Any, str] | None = None,
) -> None:
    """Let our solvers fill a formulation of your own, and `solution_from_model` read it.

    Parameters
    ----------
    model
        A Pyomo ``ConcreteModel``.
    instance
        The problem that it is meant to state.
    arcs
        Its variable that is 1 where a truck drives from i to j: ``x[i, j]``, ``x[i, j, k]`` or ``x[k, i, j]``.
    nodes
        The model's label for each node, the depot's first. One more at the end is a copy of the depot. By default
        they count from 0, with or without such a copy, or from 1, or are the instance's names or ids.
    trucks
        The type of each truck k in a mixed fleet, as in ``{1: "van", 2: "van", 3: "lorry"}``. By default a label is a
        type's name, a truck's id or such as ``"van 1"``, and numbers count through the fleet in its order.
    """
    require_instance(instance)
    if not isinstance(model, pyo.Block | BlockData) or not model.is_constructed():
        raise InputError("attach takes a concrete Pyomo model. For an abstract one, call create_instance first.")
    if not isinstance(arcs, pyo.Var) or arcs.model() is not model.model():
        raise InputError(f"arcs must be an indexed variable of this model, such as model.x, not {arcs!r:.60}.")
    indices = list(arcs.keys())
    size = len(instance.demands)
    if {len(each) if isinstance(each, tuple) else 1 for each in indices} not in ({2}, {3}):
        raise InputError(f"{arcs.name} needs two indices, from and to, or three with the truck.")
    if nodes is not None and not (size <= len(nodes := list(nodes)) == len(set(nodes)) <= size + 1):
        raise InputError(f"nodes needs {size} different labels, the depot's first, and may end in a copy of the depot.")
    usual = [range(size), range(size + 1), range(1, size + 1), instance.names, instance.ids]
    for labels in filter(None, usual if nodes is None else [nodes]):
        readings = (_places(indices, first, labels, size) for first in range(len(indices[0]) - 1))
        if fitting := sorted(filter(None, readings), key=_loops):
            if len(fitting) > 1 and _loops(fitting[0]) == _loops(fitting[1]):
                warn(f"{arcs.name} is read as [from, to, truck], since its trucks are labelled like the nodes.")
            model._attached = Attachment(instance, arcs, fitting[0], _drivers(instance, fitting[0], trucks))
            return
    raise InputError(
        f"The indices of {arcs.name}, such as {list(indices[0])}, are not arcs into and out of all {size} nodes "
        f"of {instance.name}. Give each arc a variable in both directions, and list your labels in nodes=."
    )


def _places(indices: list[Any], first: int, labels: Sequence[Any], size: int) -> dict[Any, Any] | None:
    """With tail and head from the position ``first`` on. None unless they use all the labels, and no others."""
    node = {label: number % size for number, label in enumerate(labels)}
    tails, heads = ({index[at] for index in indices} for at in (first, first + 1))
    if tails | heads != set(node) or any(len({node[label] for label in ends}) < size for ends in (tails, heads)):
        return None
    return {at: (node[at[first]], node[at[first + 1]], at[:first] + at[first + 2 :]) for at in indices}


def _drivers(instance: Instance, places: dict[Any, Any], given: Mapping[Any, str] | None) -> dict[Any, Driver]:
    labels = list(dict.fromkeys(truck[0] for *_, truck in places.values() if truck))
    drivers = drivers_of(instance, labels, given) if labels else {}
    return {(label,): driver for label, driver in drivers.items()}


def _loops(places: dict[Any, Any]) -> int:
    """Where trucks are labelled like nodes, the reading with fewer arcs from a node to itself is the meant one."""
    return sum(tail == head for tail, head, _ in places.values())


def attachment_of(model: Model) -> Attachment | None:
    return getattr(model, "_attached", None)


def arcs_of(model: Model) -> list[Arc]:
    """Of an attached model, or of one of ours."""
    if attachment := attachment_of(model):
        return attachment.arcs()
    return [Arc(variable, index[0], index[1], index[2:]) for index, variable in model.x.items()]
