"""The one evaluator: every solver's routes are checked and costed here."""

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from prp_opt.problem.displayed import Displayed
from prp_opt.problem.errors import InvalidSolutionError
from prp_opt.problem.instance import Instance
from prp_opt.problem.words import count

if TYPE_CHECKING:
    import networkx

Routes = Sequence[Sequence[int]]


class Leg(NamedTuple):
    """One drive between two stops. Trucks count from 1, and ``load`` is what is on board."""

    truck: int
    origin: int
    destination: int
    load: float
    distance: float
    fuel_l: float
    co2_kg: float


class Solution(Displayed):
    """Valid routes for an instance, with their costs recomputed.

    Parameters
    ----------
    instance
        The problem that the routes solve.
    routes
        One list of customers a truck, in driving order, without the depot. Empty routes are dropped.

    Attributes
    ----------
    routes, objective, co2_kg, fuel_l, distance

    Raises
    ------
    InvalidSolutionError
        With every violation, if the routes break a rule.
    """

    def __init__(self, instance: Instance, routes: Iterable[Iterable[int]]) -> None:
        self.instance = instance
        self._routes = _checked(instance, routes)
        lengths, loads = drive(instance, self._routes)
        self.distance = math.fsum(lengths)
        haul = math.fsum(lengths * loads)
        self.co2_kg = instance.emissions.empty_rate * self.distance + instance.emissions.load_rate * haul
        self.fuel_l = self.co2_kg / instance.emissions.co2_kg_per_l
        self.objective = self.co2_kg if instance.objective == "co2" else self.distance

    @property
    def routes(self) -> list[list[int]]:
        """A copy of the routes."""
        return [list(route) for route in self._routes]

    def legs(self) -> Iterator[Leg]:
        """Every drive of every truck, in order."""
        model = self.instance.emissions
        for truck, route in enumerate(self._routes, start=1):
            lengths, loads = drive(self.instance, [route])
            for i, j, load, length in zip([0, *route], [*route, 0], loads.tolist(), lengths.tolist(), strict=True):
                co2 = length * (model.empty_rate + model.load_rate * load)
                yield Leg(truck, i, j, load, length, co2 / model.co2_kg_per_l, co2)

    def to_networkx(self) -> "networkx.DiGraph":
        """The driven arcs, with ``truck``, ``load``, ``distance``, ``fuel_l`` and ``co2_kg``.

        Nodes are the numbers, 0 for the depot, with ``name``, ``demand`` and, if known, ``pos``.
        """
        import networkx

        graph = networkx.DiGraph(name=self.instance.name)
        for node, demand in enumerate(self.instance.demands.tolist()):
            graph.add_node(node, name=self.instance.label(node), demand=demand)
            if self.instance.coords is not None:
                graph.nodes[node]["pos"] = tuple(self.instance.coords[node].tolist())
        for leg in self.legs():
            data = leg._asdict()
            graph.add_edge(data.pop("origin"), data.pop("destination"), **data)
        return graph

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Solution):
            return NotImplemented
        return self.instance.fingerprint == other.instance.fingerprint and set(self._routes) == set(other._routes)

    def __hash__(self) -> int:
        return hash(frozenset(self._routes))

    def __repr__(self) -> str:
        return f"<Solution of {self.instance.name!r}: {count(len(self._routes), 'route')}, {self.objective:.4f}>"


def drive(instance: Instance, routes: Routes) -> tuple[np.ndarray, np.ndarray]:
    """The length of each leg of the routes, and the load on it. Trucks leave loaded and return empty."""
    path = np.array([0, *(stop for route in routes for stop in (*route, 0))])
    loads = [np.cumsum(instance.demands[[0, *route[::-1]]])[::-1] for route in routes]
    return instance.distance(path[:-1], path[1:]), np.concatenate(loads)


def route_cost(instance: Instance, route: Sequence[int]) -> float:
    """One route's part of the objective."""
    lengths, loads = drive(instance, [route])
    empty_rate, load_rate = instance.rates
    return float(lengths @ (empty_rate + load_rate * loads))


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0


def _checked(instance: Instance, routes: Any) -> tuple[tuple[int, ...], ...]:
    """The routes as tuples of ints, or an error that lists everything wrong with them."""
    if not _is_list(routes) or not all(map(_is_list, routes := list(routes))):
        raise InvalidSolutionError([f"expected a list of routes, each a list of customers, but got {routes!r:.80}"])
    size = instance.num_customers
    violations, clean = [], []
    for number, route in enumerate(routes, start=1):
        stops = []
        for stop in route:
            if (type(stop) is int or _is_whole(stop)) and 1 <= stop <= size:
                stops.append(int(stop))
            elif _is_whole(stop) and stop == 0:
                violations.append(f"route {number} lists the depot, 0, which routes leave out")
            else:
                violations.append(f"route {number} has {stop!s:.40}, which is not a customer number (1 to {size})")
        load = math.fsum(instance.demands[stops])
        if load > instance.load_limit:
            violations.append(f"route {number} carries {load:.12g}, over the capacity of {instance.capacity:.12g}")
        if stops:
            clean.append(tuple(stops))
    visits = Counter(stop for route in clean for stop in route)
    for customer in range(1, size + 1):
        if visits[customer] != 1:
            how = f"is visited {visits[customer]} times" if visits[customer] else "is not visited"
            violations.append(f"customer {instance.label(customer)} {how}")
    if instance.vehicles is not None and len(clean) > instance.vehicles:
        violations.append(f"{len(clean)} routes are more than the fleet of {count(instance.vehicles, 'truck')}")
    if violations:
        raise InvalidSolutionError(violations)
    return tuple(clean)
