"""The problem in bcp's own units: a network for each truck type, and the costs of routes."""

import math
from collections.abc import Sequence

import numpy as np

from prp_opt.exact.bcp.columns import Columns, pack, stack, sums_along
from prp_opt.exact.bcp.pricing.network import ROOM, graph_nodes, network_of
from prp_opt.exact.bcp.pricing.resources import surcharges_along
from prp_opt.problem.arcs import DEPOT, RELOAD
from prp_opt.problem.instance import Instance
from prp_opt.problem.trips import Routes, objective_of, trips_of


class Graph:
    """One of its units of cost is ``unit`` of the problem's. Arrays over arcs are by type, tail and head.

    Attributes
    ----------
    instance
        Only for the evaluator.
    nodes, places
        For each node, that of the problem. A reload is `RELOAD` in the first, and the depot in the second.
    penalties
        By node, for not visiting it. A reload is an optional node whose penalty is 0.
    relaxes_costs
        Whether pricing may undervalue a route.
    spans
        How far apart two nodes are, in cost: at half load, on the cheapest type, in the cheaper direction.
    """

    def __init__(self, instance: Instance, unit: float) -> None:
        self.instance = instance
        self.data = data = instance.data
        self.unit = unit
        self.nodes = graph_nodes(data)
        self.places = np.maximum(self.nodes, DEPOT)
        self.size = len(self.nodes)
        self.demands = data.demands[self.places]
        self.customer_demands = self.demands[: data.size]
        self.is_required = data.is_required[self.places]
        self.penalties = np.where(self.nodes == RELOAD, 0.0, data.penalties[self.places] / unit)
        self.networks = [network_of(data, type_index, unit) for type_index in range(len(data.types))]
        self.empty = np.array([network.empty for network in self.networks])
        self.per_load = np.array([network.per_load for network in self.networks])
        self.allowed = np.array([network.allowed for network in self.networks])
        self.load_limits = np.array([network.cargo.limit for network in self.networks])
        self.relaxes_costs = data.chooses_speed
        typical = (self.empty + self.per_load * self.load_limits[:, None, None] / 2).min(axis=0)
        self.spans = np.minimum(typical, typical.T)

    def shares(self) -> list[np.ndarray]:
        """For the demand, the pickups and each further amount, the part of the largest truck that each customer fills.

        Only required customers count, since no truck need come for the others.
        """
        data = self.data
        shares = [data.demands / self.load_limits.max()]
        if data.pickups is not None:
            shares.append(data.pickups / (data.load_limit * (1 + ROOM)))
        shares += [each.per_stop / each.ceilings.max() for each in data.limits[: data.amounts]]
        shares = [each * data.is_required for each in shares]
        return [each for each in shares if each.any()] or shares[:1]

    def nodes_of(self, route: Sequence[int]) -> list[int]:
        """With each reload as the node before its customer."""
        return [stop or self.data.num_customers + route[position + 1] for position, stop in enumerate(route)]

    def columns(self, stops: np.ndarray, type_index: int) -> Columns:
        """Routes at the cost that pricing gives them."""
        network = self.networks[type_index]
        surcharges = surcharges_along(stops, network.forward, network.backward)
        return Columns(stops, np.full(len(stops), type_index), surcharges, np.full(len(stops), not self.relaxes_costs))

    def columns_of(self, routes: Routes, type_indices: Sequence[int]) -> Columns:
        parts = []
        for type_index in sorted(set(type_indices)):
            own = [self.nodes_of(route) for route, each in zip(routes, type_indices, strict=True) if each == type_index]
            parts.append(self.columns(pack(own), type_index))
        return stack(parts)

    def costs(self, columns: Columns) -> np.ndarray:
        return sums_along(columns, self.empty, self.per_load, self.customer_demands) + columns.surcharges

    def are_overloaded(self, columns: Columns) -> np.ndarray:
        """Only where pricing may ignore the load, which it never does with reloads."""
        if self.data.has_reloads:
            return np.zeros(len(columns), bool)
        return self.demands[columns.stops].sum(axis=1) > self.load_limits[columns.type_indices] * (1 + 1e-14)

    def make_true(self, columns: Columns, chosen: np.ndarray) -> None:
        """Have the evaluator cost these of the columns, in place."""
        chosen = chosen[~columns.is_true[chosen]]
        if len(chosen):
            doubted = columns[chosen]
            trips = trips_of(self.instance, doubted.routes(self.data.num_customers), doubted.type_indices.tolist())
            costs = [math.inf if trip.breaches else objective_of(self.instance, trip) / self.unit for trip in trips]
            columns.surcharges[chosen] += costs - self.costs(doubted)
            columns.is_true[chosen] = True
