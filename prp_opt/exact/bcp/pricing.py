"""Find routes of negative reduced cost, and what the gap rules out."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.columns import STOP, Columns, stack, stops_of
from prp_opt.exact.bcp.completion import Opposites
from prp_opt.exact.bcp.enumeration import BYTES_PER_PATH, enumerate_routes
from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.growth import NO_BEAM, Budget, Pass, Scope
from prp_opt.exact.bcp.labels import Arcs, Measure, Subproblem, joined_routes
from prp_opt.exact.bcp.master import Prices, reduced_costs
from prp_opt.exact.bcp.network import Cargo, most_stops, shortest_paths
from prp_opt.exact.bcp.ng import Memory, obeys
from prp_opt.jit import compiled
from prp_opt.problem.run import Run

NEGATIVE = -1e-6
QUICK, ROUGH, EXACT = range(3)
_ARCS, _BEAMS = (12, 40, None), (2, 6, NO_BEAM)  # by effort
_SHORT_ROUTE = 12  # stops
_WORK_PER_CUSTOMER = 50_000  # stands for the master, in each round
_BUCKETS = 16
_PER_BUCKET = 2  # labels a node
_ROUTES_PER_ROUND = 100


class Priced(NamedTuple):
    columns: Columns
    least: Sequence[float]  # by type: no route has a lower reduced cost, if the pricing was exact


class Pricer:
    """Bidirectional labelling over ng-routes, for each truck type. ``each`` maps, perhaps over two threads."""

    def __init__(self, graph: Graph, memory: Memory, run: Run, each: Callable) -> None:
        self._graph, self._memory, self._run, self._each = graph, memory, run, each
        self._types = [_Labelling(graph, kind, memory) for kind in range(len(graph.networks))]
        self.most_bytes = np.inf
        self.labels_used = self.work = 0  # by the last exact pricing
        self.all_work = 0

    def price(self, prices: Prices, effort: int) -> Priced:
        exact, found, least = effort == EXACT, [], []
        budget = Budget(self._run, self.most_bytes / 3)
        if exact:
            self.labels_used = self.work = 0
        for own in self._types:
            there, back = own.subproblems(prices, _ARCS[effort])
            halfway = own.halfway * there.measure.span
            buckets = own.buckets[effort]
            first_half = Scope(
                _BEAMS[effort],
                there.measure.span * (1 + 1e-9) - halfway,
                least_rest=halfway * there.measure.by_load,
                buckets=buckets,
            )
            second_half = Scope(_BEAMS[effort], step_up_to=halfway, buckets=buckets)
            forward, backward = self._each(Pass, (there, back), (first_half, second_half), (budget, budget))
            own.balance(forward.work / backward.work, 1.0 if exact else 0.0 if self.work else 0.25)
            own.buckets[effort] = float(
                np.clip((forward.size + backward.size) / self._graph.size / _PER_BUCKET, 6, 100)
            )
            pairs = backward.join(forward.opposites(), NEGATIVE)
            self.all_work += forward.work + backward.work + _WORK_PER_CUSTOMER * self._graph.size
            if exact:
                self.labels_used += forward.size + backward.size
                self.work += forward.work + backward.work
            stops = joined_routes(
                forward.labels.records, pairs["other"].copy(), backward.labels.records, pairs["own"].copy()
            )
            found.append(
                self._graph.columns(stops[_varied(stops, _ROUTES_PER_ROUND // min(3, len(self._types)))], own.kind)
            )
            least.append(pairs["cost"][0] if len(pairs) else NEGATIVE)
        columns = stack(found)
        return Priced(columns[columns.surcharges < np.inf], least)

    def useful_arcs(self, prices: Prices, gap: float, most_work: float) -> tuple[np.ndarray, list[Opposites]]:
        """The arcs of routes whose reduced cost is under the gap, and by type the forward labels of those routes."""
        useful, all_starts, budget = [], [], Budget(self._run, self.most_bytes / 3, most_work)
        for own in self._types:
            there, back = own.subproblems(prices)
            halfway = own.halfway * there.measure.span
            ends = Pass(back, Scope(extend_below=halfway + 1e-9 * back.measure.span), budget).opposites(_BUCKETS)
            starts = Pass(there, Scope(prune_from=there.measure.span - halfway), budget, ends, gap).opposites(_BUCKETS)
            del ends
            useful.append(Pass(back, Scope(prune_from=0.0), budget, starts, gap).useful_arcs().T)
            all_starts.append(starts)
        return np.array(useful), all_starts

    def enumerate(self, prices: Prices, starts: list[Opposites], gap: float, most: int) -> Columns:
        graph, pools = self._graph, []
        most = int(min(most, self.most_bytes / 2 / BYTES_PER_PATH))
        for own, network, forward in zip(self._types, graph.networks, starts, strict=True):
            back = own.subproblems(prices)[1]._replace(cargo=network.cargo)
            all_orders = graph.relaxes_costs or bool(graph.rows)
            stops = enumerate_routes(back, network, forward, gap, most, self._run, all_orders=all_orders)
            pools.append(graph.columns(stops, own.kind))
        return stack(pools)

    def admits(self, columns: Columns, allowed: np.ndarray) -> np.ndarray:
        """Whether pricing could find each of the routes."""
        weighs = np.array([own.weighs for own in self._types])[columns.kinds]
        possible = (columns.surcharges < np.inf) & ~(weighs & self._graph.are_overloaded(columns))
        return possible & obeys(columns.stops, columns.kinds, allowed, self._memory)

    def forbid_overloads(self, columns: Columns) -> bool:
        """Count the load from now on, for each type that one of these routes overloads. False if none does."""
        kinds = set(columns.kinds[self._graph.are_overloaded(columns)].tolist())
        lax = [own for own in self._types if own.kind in kinds and not own.weighs]
        for own in lax:
            own.weighs = True
        return bool(lax)


class _Labelling:
    """How one type is priced. The two halves of a route meet where that balances their work."""

    def __init__(self, graph: Graph, kind: int, memory: Memory) -> None:
        self.kind, self._memory = kind, memory
        self._network = network = graph.networks[kind]
        self._least_slopes = shortest_paths(network.per_load)
        # Where time alone keeps routes short and load costs nothing, the capacity waits until it is broken.
        load_matters = network.per_load.any() or any(row.terms.per_load.any() for row in graph.rows)
        self.weighs = bool(load_matters or network.most_stops_in_time > most_stops(graph.size))
        self._measure = _measure(graph, kind, self.weighs)
        self.buckets = [30.0] * 3  # by effort
        self.halfway = 0.45  # as a share of the span

    def balance(self, forward_to_backward: float, weight: float) -> None:
        shift = np.clip(math.log(forward_to_backward) * 0.04, -0.04, 0.04)
        self.halfway = float(np.clip(self.halfway + weight * shift, 0.2, 0.9))

    def subproblems(self, prices: Prices, arcs_per_node: int | None = None) -> tuple[Subproblem, Subproblem]:
        """Forward and backward."""
        network, costs, per_load = self._network, prices.arcs[self.kind], prices.per_load[self.kind]
        cargo, least_slopes = network.cargo, self._least_slopes
        if not self.weighs:
            cargo = Cargo(np.zeros_like(cargo.demands), cargo.limit, np.zeros_like(cargo.light), 0)
        load_pays = bool(per_load.min() < 0)
        if (per_load < network.per_load).any():
            longest_path = most_stops(len(costs)) + cargo.lights + 1
            least_slopes = np.full(len(costs), min(0.0, per_load.min()) * longest_path)

        def subproblem(backward: bool) -> Subproblem:
            own_costs, own_per_load = (np.ascontiguousarray(each.T if backward else each) for each in (costs, per_load))
            resources = network.backward if backward else network.forward
            is_open = _open_arcs(own_costs, own_per_load * cargo.limit / 2, arcs_per_node, backward=backward)
            steps = np.where(is_open, resources.travel if self._measure.by_time else self._measure.steps, np.inf)[
                :, 1:
            ].min(axis=1)
            successors = np.argsort(~is_open, axis=1, kind="stable").astype(np.uint32)
            arcs = Arcs(
                backward, own_costs, own_per_load, successors, is_open.sum(axis=1), steps * (1 - 1e-9), least_slopes
            )
            return Subproblem(arcs, cargo, resources, self._memory, prices.subsets, self._measure, load_pays)

        return subproblem(False), subproblem(True)


def _measure(graph: Graph, kind: int, weighs: bool) -> Measure:
    """The amount that fills a truck soonest, unless that leaves routes long or the windows are narrow."""
    network, limits = graph.networks[kind], graph.instance.limits
    amounts = [Measure(False, True, graph.demands, network.cargo.limit)] * weighs
    amounts += [
        Measure(False, False, np.array(each.per_stop), float(each.ceilings[kind]))
        for each in limits
        if each.per_arc is None and each.per_stop.any() and each.most[kind] < math.inf
    ]
    tightest = max(amounts, key=lambda each: each.steps.mean() / each.span, default=None)
    horizon, widths = float(network.forward.closes[0]), (network.forward.closes - network.forward.opens)[1:]
    if tightest is not None:
        is_short = tightest.span < _SHORT_ROUTE * tightest.steps.mean() and widths.mean() > horizon / 4
        if is_short or network.most_stops_in_time == math.inf or horizon <= 0:
            return tightest
    return Measure(True, False, graph.demands, horizon or 1.0)


def _open_arcs(costs: np.ndarray, load_costs: np.ndarray, most: int | None, *, backward: bool) -> np.ndarray:
    """The allowed arcs or, between customers, only the ``most`` promising from each."""
    is_open = costs < np.inf
    if most is not None and most < len(costs):
        ranks = costs + load_costs
        if backward:  # a customer's dual lies on the arcs into it, so rank by the cheapest of those
            ranks += np.nan_to_num(ranks.min(axis=1), posinf=0.0)
        is_open[1:, 1:] &= (ranks <= np.partition(ranks, most, axis=1)[:, [most]])[1:, 1:]
    return is_open


def price_pool(pool: Columns, prices: Prices, graph: Graph) -> Priced:
    """Pricing by inspection, once all routes that matter have been listed. Those that it offers have true costs."""
    costs = reduced_costs(pool, prices, graph)
    while True:
        negative = np.flatnonzero(costs < NEGATIVE)
        best = negative[np.argsort(costs[negative], kind="stable")[: 20 * _ROUTES_PER_ROUND]]
        best = best[_varied(pool.stops[best], _ROUTES_PER_ROUND)]
        graph.make_true(pool, best)
        costs[best] = reduced_costs(pool[best], prices, graph)
        if not len(best) or costs[best].min() < NEGATIVE:
            least = [costs.min(initial=0.0, where=pool.kinds == kind) for kind in range(len(graph.networks))]
            return Priced(pool[best[costs[best] < NEGATIVE]], least)


@compiled
def _varied(routes: np.ndarray, most: int) -> np.ndarray:
    """The places of the first routes, passing over those whose customers have all been offered often enough."""
    offered, chosen, size = np.zeros(np.iinfo(STOP).max, np.int16), np.zeros(most, np.int64), 0
    for index, route in enumerate(routes):
        stops, times = route[: stops_of(route)], 0
        for stop in stops:
            times += offered[stop]
        if times < 20 * len(stops) and size < most:
            chosen[size], size = index, size + 1
            for stop in stops:
                offered[stop] += 1
    return chosen[:size]
