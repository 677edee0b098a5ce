"""The instance in bcp's own units: a network for each truck type, and the costs of routes."""

import math
from collections.abc import Sequence

import numpy as np

from prp_opt.exact.bcp.columns import Columns, pack, stack, sums_along
from prp_opt.exact.bcp.pricing.network import network_of
from prp_opt.exact.bcp.pricing.resources import surcharges_along
from prp_opt.problem.instance import Instance
from prp_opt.problem.solution import Routes
from prp_opt.problem.trips import objective_of, trips_of


class Graph:
    """One of its units of cost is ``unit`` of the instance's. Arrays over arcs are by type, tail and head."""

    def __init__(self, instance: Instance, unit: float) -> None:
        self.instance, self.unit = instance, unit
        self.size, self.demands = len(instance.demands), np.array(instance.demands)
        self.networks = [network_of(instance, kind, unit) for kind in range(len(instance.trucks))]
        self.empty, self.per_load, self.allowed = (
            np.array([getattr(network, name) for network in self.networks]) for name in ("empty", "per_load", "allowed")
        )
        self.limits = np.array([network.cargo.limit for network in self.networks])
        self.rows = instance.additions.rows if instance.additions else ()
        self.relaxes_costs = instance.timing is not None and instance.timing.chooses_speed
        typical = (self.empty + self.per_load * self.limits[:, None, None] / 2).min(axis=0)
        self.spans = np.minimum(typical, typical.T)  # how far apart two nodes are, in cost

    def shares(self) -> list[np.ndarray]:
        """For the demand and each further amount, the part of the largest truck that each customer fills."""
        amounts = self.instance.limits[: len(self.instance.amounts)]
        shares = [self.demands / self.limits.max(), *(each.per_stop / each.ceilings.max() for each in amounts)]
        return [each for each in shares if each.any()] or shares[:1]

    def columns(self, stops: np.ndarray, kind: int) -> Columns:
        """Routes at the cost that pricing gives them."""
        network, size = self.networks[kind], len(stops)
        surcharges = surcharges_along(stops, network.forward, network.backward)
        return Columns(stops, np.full(size, kind), surcharges, np.full(size, not self.relaxes_costs))

    def columns_of(self, routes: Routes, kinds: Sequence[int]) -> Columns:
        by_kind = (
            [route for route, own in zip(routes, kinds, strict=True) if own == kind] for kind in sorted(set(kinds))
        )
        return stack([self.columns(pack(own), kind) for own, kind in zip(by_kind, sorted(set(kinds)), strict=True)])

    def costs(self, columns: Columns) -> np.ndarray:
        return sums_along(columns.stops, columns.kinds, self.empty, self.per_load, self.demands) + columns.surcharges

    def are_overloaded(self, columns: Columns) -> np.ndarray:
        return self.demands[columns.stops].sum(axis=1) > self.limits[columns.kinds] * (1 + 1e-14)

    def make_true(self, columns: Columns, chosen: np.ndarray) -> None:
        """Have the evaluator cost these of the columns, in place."""
        chosen = chosen[~columns.is_true[chosen]]
        if len(chosen):
            doubted = columns[chosen]
            trips = trips_of(self.instance, doubted.routes(), doubted.kinds.tolist())
            costs = [math.inf if trip.breaches else objective_of(self.instance, trip) / self.unit for trip in trips]
            columns.surcharges[chosen] += costs - self.costs(doubted)
            columns.is_true[chosen] = True
