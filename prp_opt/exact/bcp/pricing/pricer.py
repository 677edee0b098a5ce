"""Find routes of negative reduced cost by labelling, and what the gap rules out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.columns import STOP, Columns, stack, stops_of
from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.master import Prices
from prp_opt.exact.bcp.pricing.concatenation import Opposites
from prp_opt.exact.bcp.pricing.enumeration import BYTES_PER_PATH, enumerate_routes
from prp_opt.exact.bcp.pricing.labeling import NO_BEAM, Budget, Pass, Scope
from prp_opt.exact.bcp.pricing.labels import Measure, joined_routes
from prp_opt.exact.bcp.pricing.ng_sets import Memory, obeys
from prp_opt.exact.bcp.pricing.subproblems import Subproblems
from prp_opt.jit import compiled
from prp_opt.problem.run import Run

NEGATIVE = -1e-6
ROUTES_PER_ROUND = 100
QUICK, ROUGH, CLOSE, EXACT = range(4)
_ARCS, _BEAMS = (8, 40, None, None), (2, 6, 32, NO_BEAM)  # by effort
_WORK_PER_CUSTOMER = 50_000  # stands for the master, in each round
_HEAVY_WORK = 300_000  # a customer
_LISTS = 16  # of opposite labels at each node, where many labels are completed
_PER_BUCKET = 2  # labels a node
_OFTEN_ENOUGH = 20  # routes with one customer, in a round


class Priced(NamedTuple):
    columns: Columns
    least: Sequence[float]  # by type: no route has a lower reduced cost, if the pricing was exact


@dataclass
class _Halves:
    """Where the two halves of one type's routes meet, and how finely they grow. Both follow the last passes."""

    halfway: float = 0.45  # the backward half's share of the span
    buckets: list[float] = field(default_factory=lambda: [30.0] * len(_BEAMS))  # by effort

    def scopes(self, measure: Measure, effort: int) -> tuple[Scope, Scope]:
        """Forward and backward."""
        halfway, both = self.halfway * measure.span, Scope(beam=_BEAMS[effort], buckets=self.buckets[effort])
        forward = both._replace(extend_below=measure.span * (1 + 1e-9) - halfway, least_rest=halfway * measure.by_load)
        return forward, both._replace(step_up_to=halfway)

    def balance(self, forward: Pass, backward: Pass, weight: float) -> None:
        """Give more of the span to the half that had less work."""
        shift = np.clip(math.log(forward.work / backward.work) * 0.04, -0.04, 0.04)
        self.halfway = float(np.clip(self.halfway + weight * shift, 0.2, 0.9))

    def fit_buckets(self, effort: int, labels_per_node: float) -> None:
        self.buckets[effort] = float(np.clip(labels_per_node / _PER_BUCKET, 6, 100))


class Pricer:
    """Bidirectional labelling over ng-routes, for each truck type. ``each`` maps, perhaps over two threads.

    Attributes
    ----------
    all_orders
        Whether enumeration keeps every order of a route's stops. It must where pricing's cost cannot rank them.
    has_dropped_orders
        Whether an enumeration has kept only the cheapest orders.
    """

    def __init__(self, graph: Graph, memory: Memory, run: Run, each: Callable) -> None:
        self.all_orders = graph.relaxes_costs or bool(graph.rows)
        self.has_dropped_orders = False
        self._graph, self._memory, self._run, self._each = graph, memory, run, each
        self._types = [Subproblems(graph, kind, memory) for kind in range(len(graph.networks))]
        self._halves = [_Halves() for _ in self._types]
        self.most_bytes = np.inf
        self.labels_used = self.work = 0  # by the last exact pricing
        self.all_work = 0

    @property
    def is_heavy(self) -> bool:
        """Whether exact pricing costs far more than the master."""
        return self.work > _HEAVY_WORK * self._graph.size

    def next_effort(self, effort: int, step: int) -> int:
        """The next up or down. A wide beam saves time only beside heavy pricing."""
        effort = max(QUICK, effort + step)
        return effort + step if effort == CLOSE and not self.is_heavy else effort

    def price(self, prices: Prices, effort: int) -> Priced:
        if effort == EXACT:
            self.labels_used = self.work = 0
        found, least = zip(*(self._price_type(own, prices, effort) for own in self._types), strict=True)
        columns = stack(found)
        return Priced(columns[columns.surcharges < np.inf], least)

    def _price_type(self, own: Subproblems, prices: Prices, effort: int) -> tuple[Columns, float]:
        """Some of the cheapest routes, and the least reduced cost."""
        halves, budget = self._halves[own.kind], Budget(self._run, self.most_bytes / 3)
        there, back = own.at(prices, _ARCS[effort])
        forward, backward = self._each(Pass, (there, back), halves.scopes(there.measure, effort), (budget, budget))
        labels = forward.size + backward.size
        halves.balance(forward, backward, self._say_in_balance(effort))
        halves.fit_buckets(effort, labels / self._graph.size)

        pairs = backward.join(forward.opposites(), NEGATIVE)
        work = forward.work + backward.work
        self.all_work += work + _WORK_PER_CUSTOMER * self._graph.size
        if effort == EXACT:
            self.labels_used, self.work = self.labels_used + labels, self.work + work

        starts, ends = pairs["other"].copy(), pairs["own"].copy()
        routes = joined_routes(forward.labels.records, starts, backward.labels.records, ends)
        own.note(routes)
        offered = routes[varied(routes, ROUTES_PER_ROUND // min(3, len(self._types)))]
        return self._graph.columns(offered, own.kind), pairs["cost"][0] if len(pairs) else NEGATIVE

    def _say_in_balance(self, effort: int) -> float:
        """Exact pricing takes the most time, so heuristic pricing has a say only until there has been some."""
        if effort == EXACT:
            return 1.0
        return 0.0 if self.work else 0.25

    def useful_arcs(self, prices: Prices, gap: float, most_work: float) -> tuple[np.ndarray, list[Opposites]]:
        """The arcs of routes whose reduced cost is under the gap, and by type the forward labels of those routes."""
        useful, all_starts, budget = [], [], Budget(self._run, self.most_bytes / 3, most_work)
        for own, halves in zip(self._types, self._halves, strict=True):
            there, back = own.at(prices)
            forward, backward = halves.scopes(there.measure, EXACT)
            half = Pass(there, forward, budget).opposites(_LISTS)
            ends = Pass(back, Scope(prune_past=backward.step_up_to), budget, half, gap).opposites(_LISTS)
            del half
            starts = Pass(there, Scope(prune_past=-math.inf), budget, ends, gap)
            useful.append(starts.useful_arcs())
            all_starts.append(starts.opposites(_LISTS))
        return np.array(useful), all_starts

    def enumerate(self, prices: Prices, starts: list[Opposites], gap: float, most: int) -> Columns:
        """The routes that may be in a better solution. They keep to the capacity, even where pricing ignores it."""
        graph, pools = self._graph, []
        most = int(min(most, self.most_bytes / 2 / BYTES_PER_PATH))
        for own, forward in zip(self._types, starts, strict=True):
            _, back = own.at(prices)
            loaded = back._replace(cargo=own.network.cargo)
            routes = enumerate_routes(loaded, own.network, forward, gap, most, self._run, all_orders=self.all_orders)
            pools.append(graph.columns(routes, own.kind))
        self.has_dropped_orders |= not self.all_orders
        return stack(pools)

    def admits(self, columns: Columns, allowed: np.ndarray) -> np.ndarray:
        """Whether pricing could find each of the routes."""
        counts_load = np.array([own.counts_load for own in self._types])[columns.kinds]
        possible = (columns.surcharges < np.inf) & ~(counts_load & self._graph.are_overloaded(columns))
        return possible & obeys(columns.stops, columns.kinds, allowed, self._memory)

    def forbid_overloads(self, columns: Columns) -> bool:
        """Count the load from now on, for each type that one of these routes overloads. False if none does."""
        kinds = set(columns.kinds[self._graph.are_overloaded(columns)].tolist())
        lax = [own for own in self._types if own.kind in kinds and not own.counts_load]
        for own in lax:
            own.counts_load = True
        return bool(lax)


@compiled
def varied(routes: np.ndarray, most: int) -> np.ndarray:
    """The places of the first routes, passing over those whose customers have all been offered often enough."""
    offered, chosen, size = np.zeros(np.iinfo(STOP).max, np.int16), np.zeros(most, np.int64), 0
    for index, route in enumerate(routes):
        stops, times = route[: stops_of(route)], 0
        for stop in stops:
            times += offered[stop]
        if times < _OFTEN_ENOUGH * len(stops) and size < most:
            chosen[size], size = index, size + 1
            for stop in stops:
                offered[stop] += 1
    return chosen[:size]
