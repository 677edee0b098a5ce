"""A user's own formulation, tied to the instance that it is meant to state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

from pyomo import core as pyo
from pyomo.core.base.block import BlockData

from prp_opt.formulations.common import Model
from prp_opt.formulations.truck_labels import Driver, drivers_of
from prp_opt.problem import rules
from prp_opt.problem.arcs import DEPOT, Arcs
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.instance import Instance, require_instance

_KNOWN = (*rules.BASIC, *rules.BY_TYPE, rules.ADDITIONS, rules.PICKUPS, rules.BACKHAULS, rules.OPTIONAL, rules.UNSERVED)


class Arc(NamedTuple):
    """One variable that says whether a truck drives from one of the instance's nodes to another."""

    variable: Any
    tail: int
    head: int
    truck: Any = None
    type_index: int | None = None  # the truck's type, where an attached model tells it
    depot: int | None = None  # the place that its node 0 stands for, where an attached model has a node for each depot

    def suits(self, own: Arcs) -> bool:
        """Whether a type with these arcs starts or ends at this arc's depot. An open route may end at any."""
        return self.depot is None or (own.start if self.tail == DEPOT else own.end) in (self.depot, None)


@dataclass
class Attachment:
    instance: Instance
    variable: Any
    places: dict[Any, tuple[int, int, Any]]  # by the variable's index: tail, head and truck

    drivers: dict[Any, Driver] | None = None  # by truck
    has_all_depots: bool = False  # and not one node for them all

    def arcs(self) -> list[Arc]:
        type_indices = {truck: driver.type_index for truck, driver in (self.drivers or {}).items()}
        customers = range(1, self.instance.data.size)
        arcs = []
        for index, (*ends, truck) in self.places.items():
            tail, head = (place if place in customers else DEPOT for place in ends)
            depot = next((place for place in ends if place not in customers and self.has_all_depots), None)
            arcs.append(Arc(self.variable[index], tail, head, truck, type_indices.get(truck), depot))
        return arcs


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
        Further depots follow the customers, and then there is no copy. Without nodes of their own, the first node
        stands for each truck's own depots.
    trucks
        The type of each truck k in a mixed fleet, as in ``{1: "van", 2: "van", 3: "lorry"}``. By default a label is a
        type's name, a truck's id or such as ``"van 1"``, and numbers count through the fleet in its order.
    """
    require_instance(instance)
    rules.require_known(instance.data, _KNOWN, "attach")
    if not isinstance(model, pyo.Block | BlockData) or not model.is_constructed():
        raise InputError("attach takes a concrete Pyomo model. For an abstract one, call create_instance first.")
    if not isinstance(arcs, pyo.Var) or arcs.model() is not model.model():
        raise InputError(f"arcs must be an indexed variable of this model, such as model.x, not {arcs!r:.60}.")
    indices = list(arcs.keys())
    size = len(instance.demands)
    if {len(each) if isinstance(each, tuple) else 1 for each in indices} not in ({2}, {3}):
        raise InputError(f"{arcs.name} needs two indices, from and to, or three with the truck.")
    for labels in _usual_labels(instance) if nodes is None else [_checked_labels(instance, nodes)]:
        has_all_depots = bool(instance.depots) and len(labels) > size
        places = {label: number if has_all_depots else number % size for number, label in enumerate(labels)}
        readings = (_places(indices, first, places, size) for first in range(len(indices[0]) - 1))
        if fitting := sorted(filter(None, readings), key=_loops):
            if len(fitting) > 1 and _loops(fitting[0]) == _loops(fitting[1]):
                warn(f"{arcs.name} is read as [from, to, truck], since its trucks are labelled like the nodes.")
            drivers = _drivers(instance, fitting[0], trucks)
            if has_all_depots and (not drivers or any(each.type_index is None for each in drivers.values())):
                _require_types_told_by_depots(instance, arcs.name)
            model._attached = Attachment(instance, arcs, fitting[0], drivers, has_all_depots)
            return
    raise InputError(
        f"The indices of {arcs.name}, such as {list(indices[0])}, are not arcs into and out of all {size} nodes "
        f"of {instance.name}. Give each arc a variable in both directions, and list your labels in nodes=."
    )


def _usual_labels(instance: Instance) -> list[Sequence[Any]]:
    size = instance.data.size
    most = size + (len(instance.depots) or 1)
    usual: list[Any] = [range(size), range(most), range(1, size + 1), instance.names, instance.ids]
    if instance.depots:
        depots = [depot.name for depot in instance.depots]
        usual += [range(1, most + 1), *([*labels, *depots] for labels in (instance.names, instance.ids) if labels)]
    return list(filter(None, usual))


def _checked_labels(instance: Instance, nodes: Sequence[Any]) -> list[Any]:
    labels = list(nodes)
    size = instance.data.size
    if len(labels) != len(set(labels)) or len(labels) - size not in (0, len(instance.depots) or 1):
        more = "one for each further depot" if instance.depots else "a copy of the depot"
        raise InputError(f"nodes needs {size} different labels, the depot's first, and may end in {more}.")
    return labels


def _places(indices: list[Any], first: int, place: Mapping[Any, int], size: int) -> dict[Any, Any] | None:
    """With tail and head from the position ``first`` on. None unless they use all the labels, and no others."""
    tails, heads = ({index[at] for index in indices} for at in (first, first + 1))
    node = {label: number if number < size else DEPOT for label, number in place.items()}
    if tails | heads != set(node) or any(len({node[label] for label in ends}) < size for ends in (tails, heads)):
        return None
    return {at: (place[at[first]], place[at[first + 1]], at[:first] + at[first + 2 :]) for at in indices}


def _require_types_told_by_depots(instance: Instance, name: str) -> None:
    for one, other in combinations(instance.data.types, 2):
        ends = {one.arcs.end, other.arcs.end}
        if one.arcs.start == other.arcs.start and (len(ends) == 1 or None in ends):
            raise InputError(
                f"With a node for each depot, {name} must tell a truck of type {one.name} from one of type "
                f"{other.name}, as they share their depots. Give it an index for the truck, and give trucks=."
            )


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
