"""Bound one node of the tree: generate routes, add cuts, fix arcs and enumerate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from prp_opt.exact.bcp.capacity_cuts import capacity_cuts
from prp_opt.exact.bcp.graph import Graph, Memory, arc_flows, obeys, remember, unpack, visits
from prp_opt.exact.bcp.growth import TooManyLabelsError
from prp_opt.exact.bcp.incumbent import Incumbent
from prp_opt.exact.bcp.master import Master, Prices, reduced_costs
from prp_opt.exact.bcp.pricing import EXACT, NEGATIVE, QUICK, Pricer, price_pool
from prp_opt.exact.bcp.rows import ArcRow, Row, SubsetRow
from prp_opt.exact.bcp.subset_cuts import subset_cuts
from prp_opt.exact.settings import BcpSettings

_SMOOTHING = 0.5
_FEW_ROUTES, _MANY_ROUTES = 5, 30  # found in one round: pricing then tries harder, or less hard
_MOST_COLUMNS, _KEPT_COLUMNS = 25, 10  # a customer
_HEAVY_PRICING = 650  # labels a customer, past which subset-row cuts cost more than branching
_LIGHT_PRICING = 3000  # labels in all
_MOST_REMEMBERED = 16
_WIDE_GAP = 0.01
_PROGRESS, _PROGRESS_IF_FAR = 0.05, 0.3  # the share of the gap that two rounds of cuts must close
_REFIX, _REENUMERATE = 0.75, 0.7  # the share to which the gap must shrink before another try


@dataclass
class Node:
    """A part of the search. Its bound is valid at every moment."""

    bound: float
    rows: list[Row]
    routes: np.ndarray
    allowed: np.ndarray
    pool: np.ndarray | None = None  # once enumerated, the only routes that matter
    fixed_at_gap: float = math.inf
    enumerated_at_gap: float = math.inf


@dataclass
class NodeSolver:
    """Values are in bcp's own units, of which one is ``unit`` of the instance's."""

    graph: Graph
    memory: Memory
    master: Master
    pricer: Pricer
    incumbent: Incumbent
    settings: BcpSettings
    unit: float
    fleet: int
    on_bound: Callable[[], None]

    @property
    def cutoff(self) -> float:
        return self.incumbent.cutoff / self.unit

    def solve(self, node: Node) -> None:
        """Raise the node's bound until it reaches the cutoff or branching promises more."""
        self._load(node, node.rows, node.routes)
        gaps: list[float] = []
        while True:
            self._generate_with_capacity_cuts(node)
            prices, bound = self.generate(node, exact=True)
            self._offer_if_whole()
            if node.bound >= self.cutoff:
                return
            gaps.append(min(self.cutoff, self.master.stand_in_price) - node.bound)
            self._tidy()
            if self._shrink(node, prices, self.cutoff - bound):
                gaps.clear()
                continue
            wanted = _PROGRESS_IF_FAR if self._is_far(node, gaps[-1]) else _PROGRESS
            stalled = len(gaps) > 2 and gaps[-1] > (1 - wanted) * gaps[-3]
            if stalled or not self._tighten(node):
                self.generate(node, exact=False)
                return

    def _is_far(self, node: Node, gap: float) -> bool:
        """With a wide gap and heavy pricing, branching pays better than fixing arcs or slow cuts."""
        return node.pool is None and gap > _WIDE_GAP * self.cutoff and self.pricer.labels_used > _LIGHT_PRICING

    def _load(self, node: Node, rows: list[Row], routes: np.ndarray) -> None:
        price = 1.2 * self.cutoff if self.incumbent.solution else max(1e5, 2 * node.bound)
        self.master.load(rows, routes[obeys(routes, node.allowed, self.memory)], price)

    def generate(self, node: Node, *, exact: bool, rounds: float = math.inf) -> tuple[Prices, float]:
        """Add routes until none is found. If ``exact``, return the last prices and the bound that they prove.

        Pricing is at duals smoothed towards the previous ones, which damps their swings.
        """
        master, effort, smoothed = self.master, QUICK, None
        master.solve()
        while True:
            duals = master.duals if smoothed is None else _SMOOTHING * smoothed + (1 - _SMOOTHING) * master.duals
            prices, bound = master.prices(duals, node.allowed), -math.inf
            if node.pool is None:
                priced = self.pricer.price(prices, effort)
            else:
                priced, effort = price_pool(node.pool, prices, self.graph), EXACT
            if exact and effort == EXACT:
                bound = prices.value + self.fleet * priced.least  # Lagrange's bound: valid for any duals
                node.bound = max(node.bound, bound)
                self.on_bound()
            routes = priced.routes
            if smoothed is not None:
                routes = routes[reduced_costs(routes, master.prices(master.duals, node.allowed), self.graph) < NEGATIVE]
            if node.bound >= self.cutoff or rounds <= 0:
                return prices, bound
            if len(master.routes) > _MOST_COLUMNS * len(self.graph.demands) + 500 and len(routes):
                master.drop_dear_routes(len(master.routes) * 2 // 3)
            if master.add_routes(routes):
                master.solve()
                smoothed, rounds = duals if effort < EXACT else None, rounds - 1
                if effort == EXACT and len(routes) > _MANY_ROUTES:
                    effort -= 1
                elif len(routes) < _FEW_ROUTES and effort < EXACT - (not exact):
                    effort += 1
            elif smoothed is not None:
                smoothed = None
            elif effort < EXACT - (not exact):
                effort += 1
            elif exact and master.stand_in > 1e-7 and master.stand_in_price < 2 * self.cutoff:
                master.raise_stand_in_price()
                master.solve()
            else:
                return prices, bound

    def _generate_with_capacity_cuts(self, node: Node) -> None:
        """These cuts do not slow pricing, so they come before any exact pricing."""
        for _ in range(30 if self.settings.cuts else 0):
            self.generate(node, exact=False)
            if self.master.value >= self.cutoff:
                return
            cuts = capacity_cuts(arc_flows(*self.master.support(), len(self.graph.demands)), self.graph)
            if not cuts:
                return
            if len(self.master.rows) > 2 * len(self.graph.demands):
                self.master.drop_idle_cuts()
            self.master.add_rows(cuts)

    def _offer_if_whole(self) -> None:
        routes, weights = self.master.support()
        if weights.max(initial=0) > 0.5:
            self.incumbent.offer(unpack(routes[weights > 0.5]))

    def _tidy(self) -> None:
        self.master.drop_idle_cuts()
        self.master.drop_dear_routes(_KEPT_COLUMNS * len(self.graph.demands))
        self.master.solve()

    def _shrink(self, node: Node, prices: Prices, gap: float) -> bool:
        """Rule out what no better solution can use. True if the node's routes were just enumerated."""
        master = self.master
        if node.pool is not None:
            node.pool = node.pool[reduced_costs(node.pool, prices, self.graph) < gap]
            master.keep_routes((reduced_costs(master.routes, prices, self.graph) < gap) | (master.weights > 0))
            return False
        if self.incumbent.solution is None or gap > _REFIX * node.fixed_at_gap:
            return False
        if self._is_far(node, gap):
            return False
        node.fixed_at_gap = gap
        try:
            useful, starts = self.pricer.useful_arcs(prices, gap, 10 * self.pricer.labels_used + 30_000)
            node.allowed = node.allowed & useful
            if not self.settings.enumeration or gap > _REENUMERATE * node.enumerated_at_gap:
                return False
            node.enumerated_at_gap = gap
            prices = prices._replace(arcs=np.where(node.allowed, prices.arcs, np.inf))
            node.pool = self.pricer.enumerate(prices, starts, gap, 10 * self.pricer.labels_used + 100_000)
        except TooManyLabelsError:
            return False
        everyone = np.arange(len(self.graph.demands)) > 0
        rows = [replace(row, memory=everyone) if isinstance(row, SubsetRow) else row for row in master.rows]
        self._load(node, rows, master.routes[visits(master.routes, len(everyone)).max(axis=1, initial=0) <= 1])
        return True

    def _tighten(self, node: Node) -> bool:
        """Forbid the cycles in use, and add subset-row cuts. False if neither can be done."""
        master = self.master
        routes, weights = master.support()
        enumerated = node.pool is not None
        cuts: list[SubsetRow] = []
        if not enumerated and self.pricer.labels_used > max(_HEAVY_PRICING * len(self.graph.demands), 15_000):
            return False
        grown = not enumerated and self._forbid_cycles(routes[np.argsort(-weights)])
        if self.settings.cuts:
            most = max(10, len(self.graph.demands) // (1 if enumerated else 2))
            cuts = subset_cuts(routes, weights, self.graph, master.rows, most, full_memory=enumerated)
            renewed = {cut.members for cut in cuts}
            master.keep_rows([isinstance(row, ArcRow) or row.members not in renewed for row in master.rows])
            master.add_rows(cuts)
        master.keep_routes(obeys(master.routes, node.allowed, self.memory))
        return grown or bool(cuts)

    def _forbid_cycles(self, routes: np.ndarray) -> bool:
        grown = False
        for route in unpack(routes):
            for end, stop in enumerate(route):
                between = route[route.index(stop) + 1 : end]
                if all(np.count_nonzero(self.memory.members[each]) < _MOST_REMEMBERED for each in between):
                    for each in between:
                        grown |= remember(self.memory, each, stop)
        return grown
