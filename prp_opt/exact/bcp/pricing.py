"""Find routes of negative reduced cost, and what the gap rules out."""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.enumeration import BYTES_PER_PATH, enumerate_routes
from prp_opt.exact.bcp.graph import Graph, Memory
from prp_opt.exact.bcp.growth import Pass, Scope
from prp_opt.exact.bcp.labels import Mates, Setting, Side, joined_routes
from prp_opt.exact.bcp.master import Prices, reduced_costs
from prp_opt.problem.run import Run

NEGATIVE = -1e-6
QUICK, ROUGH, EXACT = range(3)
_QUICK_ARCS = 10
_SHELVES = 16
_ROUTES_PER_ROUND = 100


class Priced(NamedTuple):
    routes: np.ndarray
    least: float  # no route has a lower reduced cost, if the pricing was exact


class Pricer:
    """Bidirectional labelling over ng-routes. The two halves meet at a load that balances their work."""

    def __init__(self, graph: Graph, memory: Memory, run: Run) -> None:
        self._graph, self._memory, self._run = graph, memory, run
        self._halfway = 0.55 * graph.limit
        self.most_bytes = np.inf
        self.labels_used = 0  # by the last exact pricing

    def _setting(self, prices: Prices, *, backward: bool, arcs_per_node: int | None = None) -> Setting:
        graph = self._graph
        arcs, per_load = (np.ascontiguousarray(each.T if backward else each) for each in (prices.arcs, graph.per_load))
        ranks = arcs + per_load * graph.limit / 2
        if backward:  # a customer's dual lies on the arcs into it, so rank by the cheapest of those
            ranks = ranks + np.nan_to_num(ranks.min(axis=1), posinf=0.0)
        ranks[np.isfinite(arcs[:, 0]), 0] = -np.inf
        degrees = np.isfinite(arcs).sum(axis=1)
        if arcs_per_node is not None:
            degrees[1:] = np.minimum(degrees[1:], arcs_per_node)
        side = Side(backward, arcs, per_load, np.argsort(ranks, axis=1).astype(np.uint32), degrees)
        return Setting(graph, self._memory, prices.subsets, side)

    def _grow(self, setting: Setting, scope: Scope, other: Mates | None, below: float, most: float = np.inf) -> Pass:
        return Pass(setting, scope).grow(other, below, self._run, self.most_bytes / 3, most)

    def price(self, prices: Prices, effort: int) -> Priced:
        exact, halfway, limit = effort == EXACT, self._halfway, self._graph.limit
        arcs = _QUICK_ARCS if effort == QUICK else None
        first_half = Scope(exact, extend_below=limit * (1 + 1e-9) - halfway, least_rest=halfway)
        forward = self._grow(self._setting(prices, backward=False, arcs_per_node=arcs), first_half, None, 0.0)
        setting = self._setting(prices, backward=True, arcs_per_node=arcs)
        backward = self._grow(setting, Scope(exact, halfway=halfway), forward.mates(), NEGATIVE)
        if exact:
            self.labels_used = forward.size + backward.size
            shift = np.clip(np.log(forward.size / backward.size) * 0.04, -0.04, 0.04) * limit
            self._halfway = float(np.clip(halfway + shift, 0.2 * limit, 0.9 * limit))
        found = backward.found
        starts, ends = found["other"].copy(), found["own"].copy()
        routes = joined_routes(forward.labels.records, starts, backward.labels.records, ends)
        return Priced(_varied(routes), found["cost"][0] if len(found) else NEGATIVE)

    def useful_arcs(self, prices: Prices, gap: float, most_labels: float) -> tuple[np.ndarray, Mates]:
        """The arcs of routes whose reduced cost is under the gap, and the forward labels of those routes."""
        limit, halfway = self._graph.limit, self._halfway
        there, back = self._setting(prices, backward=False), self._setting(prices, backward=True)
        ends = self._grow(back, Scope(extend_below=halfway * (1 + 1e-9)), None, gap, most_labels).mates(_SHELVES)
        starts = self._grow(there, Scope(prune_from=limit - halfway), ends, gap, most_labels).mates(_SHELVES)
        del ends
        whole = self._grow(back, Scope(prune_from=0.0), starts, gap, most_labels)
        return whole.useful.T, starts

    def enumerate(self, prices: Prices, starts: Mates, gap: float, most: int) -> np.ndarray:
        most = int(min(most, self.most_bytes / 2 / BYTES_PER_PATH))
        return enumerate_routes(self._setting(prices, backward=True), starts, gap, most, self._run)


def price_pool(pool: np.ndarray, prices: Prices, graph: Graph) -> Priced:
    """Pricing by inspection, once all routes that matter have been listed."""
    costs = reduced_costs(pool, prices, graph)
    negative = np.flatnonzero(costs < NEGATIVE)
    best = negative[np.argsort(costs[negative], kind="stable")[: 20 * _ROUTES_PER_ROUND]]
    return Priced(_varied(pool[best]), costs.min(initial=0.0))


def _varied(routes: np.ndarray) -> np.ndarray:
    """The first routes, passing over those whose customers have all been offered often enough."""
    offered: dict[int, int] = {}
    chosen = []
    for index, stops in enumerate(routes.tolist()):
        stops = stops[: stops.index(0)]
        if sum(offered.get(stop, 0) for stop in stops) < 20 * len(stops):
            chosen.append(index)
            for stop in stops:
                offered[stop] = offered.get(stop, 0) + 1
            if len(chosen) == _ROUTES_PER_ROUND:
                break
    return routes[chosen]
