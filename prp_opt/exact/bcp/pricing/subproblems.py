"""A truck type's network and the master's prices, as the two problems that labelling solves: forward and backward."""

import math

import numpy as np

from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.master import Prices
from prp_opt.exact.bcp.pricing.labels import Arcs, Measure, Subproblem
from prp_opt.exact.bcp.pricing.network import Cargo, most_stops, shortest_paths
from prp_opt.exact.bcp.pricing.ng_sets import Memory

_SHORT_ROUTE = 12  # stops


class Subproblems:
    """Of one truck type.

    Attributes
    ----------
    counts_load
        Where time alone keeps routes short and load costs nothing, the capacity is ignored until a route breaks it.
    """

    def __init__(self, graph: Graph, kind: int, memory: Memory) -> None:
        self.kind, self._memory = kind, memory
        self.network = network = graph.networks[kind]
        self._least_slopes = shortest_paths(network.per_load)
        load_matters = network.per_load.any() or any(row.terms.per_load.any() for row in graph.rows)
        self.counts_load = bool(load_matters or network.most_stops_in_time > most_stops(graph.size))
        self._were_of_use = np.zeros(network.empty.shape, bool)
        self._measure = _measure(graph, kind, self.counts_load)

    def note(self, routes: np.ndarray) -> None:
        """Keep the arcs of these good routes open to heuristic pricing. No ranking would find the long ones."""
        self._were_of_use[routes[:, :-1], routes[:, 1:]] = True

    def at(self, prices: Prices, arcs_per_node: int | None = None) -> tuple[Subproblem, Subproblem]:
        """Forward and backward. Heuristic pricing keeps only the most promising arcs from each customer."""
        costs, per_load, cargo = prices.arcs[self.kind], prices.per_load[self.kind], self._cargo()
        least_slopes, load_pays = self._least_slopes_at(per_load, cargo), bool(per_load.min() < 0)

        def subproblem(backward: bool) -> Subproblem:
            own_costs, own_per_load = (np.ascontiguousarray(each.T if backward else each) for each in (costs, per_load))
            resources = self.network.backward if backward else self.network.forward
            is_open = _open_arcs(own_costs, own_per_load * cargo.limit / 2, arcs_per_node, backward=backward)
            is_open |= (self._were_of_use.T if backward else self._were_of_use) & (own_costs < np.inf)
            steps = np.where(is_open, resources.travel if self._measure.by_time else self._measure.steps, np.inf)
            arcs = Arcs(
                backward=backward,
                costs=own_costs,
                per_load=own_per_load,
                successors=np.argsort(~is_open, axis=1, kind="stable").astype(np.uint32),
                degrees=is_open.sum(axis=1),
                least_steps=steps[:, 1:].min(axis=1) * (1 - 1e-9),
                least_slopes=least_slopes,
            )
            return Subproblem(arcs, cargo, resources, self._memory, prices.counters, self._measure, load_pays)

        return subproblem(backward=False), subproblem(backward=True)

    def _cargo(self) -> Cargo:
        cargo = self.network.cargo
        if self.counts_load:
            return cargo
        return Cargo(np.zeros_like(cargo.demands), cargo.limit, np.zeros_like(cargo.light), 0)

    def _least_slopes_at(self, per_load: np.ndarray, cargo: Cargo) -> np.ndarray:
        """The network's own, unless the duals of a user's rows have made some load cheaper."""
        if not (per_load < self.network.per_load).any():
            return self._least_slopes
        longest_path = most_stops(len(per_load)) + cargo.lights + 1
        return np.full(len(per_load), min(0.0, per_load.min()) * longest_path)


def _measure(graph: Graph, kind: int, counts_load: bool) -> Measure:
    """The amount that fills a truck soonest, unless that leaves routes long or the windows are narrow."""
    network = graph.networks[kind]
    by_load = Measure(by_time=False, by_load=True, steps=graph.demands, span=network.cargo.limit)
    amounts = [by_load] if counts_load else []
    amounts += [
        Measure(by_time=False, by_load=False, steps=np.array(limit.per_stop), span=float(limit.ceilings[kind]))
        for limit in graph.instance.limits
        if limit.per_arc is None and limit.per_stop.any() and limit.most[kind] < math.inf
    ]
    horizon, widths = float(network.forward.closes[0]), (network.forward.closes - network.forward.opens)[1:]
    if amounts:
        tightest = max(amounts, key=lambda each: each.steps.mean() / each.span)
        fills_soon, has_wide_windows = tightest.span < _SHORT_ROUTE * tightest.steps.mean(), widths.mean() > horizon / 4
        time_ends_routes = network.most_stops_in_time < math.inf and horizon > 0
        if (fills_soon and has_wide_windows) or not time_ends_routes:
            return tightest
    return Measure(by_time=True, by_load=False, steps=graph.demands, span=horizon or 1.0)


def _open_arcs(costs: np.ndarray, load_costs: np.ndarray, most: int | None, *, backward: bool) -> np.ndarray:
    """The allowed arcs or, between customers, only the ``most`` promising from each."""
    is_open = costs < np.inf
    if most is not None and most < len(costs):
        ranks = costs + load_costs
        if backward:  # a customer's dual lies on the arcs into it, so rank by the cheapest of those
            ranks += np.nan_to_num(ranks.min(axis=1), posinf=0.0)
        last_kept = np.partition(ranks, most, axis=1)[:, [most]]
        is_open[1:, 1:] &= (ranks <= last_kept)[1:, 1:]
    return is_open
