"""Bound one node of the tree: between rounds of column generation, add cuts, fix arcs and enumerate."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from prp_opt.exact.bcp.column_generation import Generator, Node
from prp_opt.exact.bcp.columns import Columns, visits
from prp_opt.exact.bcp.cuts.capacity import capacity_cuts
from prp_opt.exact.bcp.cuts.rank1 import rank_cuts
from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.incumbent import Incumbent
from prp_opt.exact.bcp.master import Master, Prices, reduced_costs
from prp_opt.exact.bcp.pricing.labeling import TooManyLabelsError
from prp_opt.exact.bcp.pricing.ng_sets import Memory, forbid_cycles
from prp_opt.exact.bcp.pricing.pricer import Pricer
from prp_opt.exact.bcp.rows import RankRow, Row
from prp_opt.exact.settings import BcpSettings

_KEPT_COLUMNS = 10  # a customer
_MOST_LABELS = 900  # a customer, past which rank-1 cuts cost more than branching
_LIGHT_PRICING = 3000  # labels in all
_PATHS = 30  # that enumeration may try, for each label of exact pricing
_MOST_REMEMBERED = 16
_WIDE_GAP, _NARROW_GAP = 0.01, 5.0  # see `_is_far` and `_is_narrow`
_HEURISTIC_GAP = 0.75  # of a narrow gap, about what heuristic pricing sees
_PROGRESS, _PROGRESS_IF_DEAR = 0.05, 0.17  # the share of the gap that two rounds must close
_REPRICE, _REFIX, _REENUMERATE = 0.6, 0.75, 0.7  # the share to which the gap must shrink before another try


@dataclass
class NodeSolver:
    """Values are in the graph's units."""

    graph: Graph
    memory: Memory
    master: Master
    pricer: Pricer
    incumbent: Incumbent
    settings: BcpSettings
    generator: Generator
    on_round: Callable[[], None]

    @property
    def cutoff(self) -> float:
        return self.generator.cutoff

    def solve(self, node: Node) -> None:
        """Raise the node's bound until it reaches the cutoff or branching promises more."""
        self._load(node, node.rows, node.columns)
        gaps: list[float] = []  # after each round
        estimates = 0  # so many of the last ones are by heuristic pricing
        while True:
            self._generate_with_capacity_cuts(node)
            ceiling = min(self.cutoff, self.master.stand_in_price)
            gaps.append(ceiling - self.master.value)
            estimates += 1
            if self._can_skip_exact_pricing(node, gaps[-1]):
                self._tidy()
                if not self._has_stalled(node, gaps) and self._tighten(node):
                    continue
            prices, bound = self.generator.generate(node, exact=True)
            if node.bound < self.cutoff and node.pool is None:
                self.on_round()
            if node.bound >= self.cutoff:
                return
            if node.pool is None and self.pricer.forbid_overloads(self.master.support()[0]):
                self.master.keep_columns(self.pricer.admits(self.master.columns, node.allowed))
                gaps, estimates = [], 0
                continue
            error = ceiling - node.bound - gaps[-1]
            gaps[-estimates:], estimates = [gap + error for gap in gaps[-estimates:]], 0
            self._tidy()
            if self._shrink(node, prices, self.cutoff - bound):
                gaps.clear()
                continue
            if self._has_stalled(node, gaps) or not self._tighten(node):
                self.generator.generate(node, exact=False)
                return

    def _can_skip_exact_pricing(self, node: Node, gap: float) -> bool:
        """Cuts are found without it. So where it is heavy, it waits for a good gain, a pool, or the node's end."""
        is_worth_it = gap < _REPRICE * (self.cutoff - node.bound) or self._is_narrow(gap / _HEURISTIC_GAP)
        return node.pool is None and self.pricer.is_heavy and not is_worth_it

    def _is_narrow(self, gap: float) -> bool:
        """Whether few routes are likely within the gap, judged by the cost of a customer and the stops on a route."""
        customers = self.graph.size - 1
        return gap < _NARROW_GAP * self.cutoff / customers * self.master.weights.sum() / customers

    def _has_stalled(self, node: Node, gaps: list[float]) -> bool:
        is_dear = (node.pool is None and self.pricer.is_heavy) or self._is_far(node, gaps[-1])
        wanted = _PROGRESS_IF_DEAR if is_dear else _PROGRESS
        return len(gaps) > 2 and gaps[-1] >= (1 - wanted) * gaps[-3]

    def _is_far(self, node: Node, gap: float) -> bool:
        """With a wide gap and heavy pricing, branching pays better than fixing arcs or slow cuts."""
        return node.pool is None and gap > _WIDE_GAP * self.cutoff and self.pricer.labels_used > _LIGHT_PRICING

    def _load(self, node: Node, rows: list[Row], columns: Columns) -> None:
        price = 1.2 * self.cutoff if self.incumbent.solution else max(1e5, 2 * node.bound)
        self.master.load(rows, columns[self.pricer.admits(columns, node.allowed)], price)

    def _generate_with_capacity_cuts(self, node: Node) -> None:
        """These cuts do not slow pricing, so they come before any exact pricing."""
        self.generator.generate(node, exact=False)
        for _ in range(30 if self.settings.cuts else 0):
            if self.master.value >= self.cutoff:
                return
            flows = self.master.flows().sum(axis=0)
            cuts = [cut for shares in self.graph.shares() for cut in capacity_cuts(flows, shares)]
            if not cuts:
                return
            if len(self.master.rows) > 2 * self.graph.size:
                self.master.drop_idle_cuts()
            self.master.add_rows(cuts)
            self.generator.generate(node, exact=False)

    def _tidy(self) -> None:
        self.master.drop_idle_cuts()
        self.master.drop_dear_columns(_KEPT_COLUMNS * self.graph.size)
        self.master.solve()

    def _shrink(self, node: Node, prices: Prices, gap: float) -> bool:
        """Rule out what no better solution can use. True if the node's routes were just enumerated."""
        master = self.master
        if node.pool is not None:
            node.pool = node.pool[reduced_costs(node.pool, prices, self.graph) < gap]
            master.keep_columns((reduced_costs(master.columns, prices, self.graph) < gap) | (master.weights > 0))
            return False
        if self.incumbent.solution is None or gap > _REFIX * node.fixed_at_gap:
            return False
        if self._is_far(node, gap) or (self.pricer.is_heavy and not self._is_narrow(gap)):
            return False
        node.fixed_at_gap = gap
        try:
            useful, starts = self.pricer.useful_arcs(prices, gap, 30 * self.pricer.work + 1e8)
            node.allowed = node.allowed & useful
            if not self.settings.enumeration or gap > _REENUMERATE * node.enumerated_at_gap:
                return False
            node.enumerated_at_gap = gap
            prices = prices._replace(arcs=np.where(node.allowed, prices.arcs, np.inf))
            node.pool = self.pricer.enumerate(prices, starts, gap, _PATHS * self.pricer.labels_used + 100_000)
        except TooManyLabelsError:
            return False
        everyone = np.arange(self.graph.size) > 0
        rows = [replace(row, memory=everyone) if isinstance(row, RankRow) else row for row in master.rows]
        elementary = visits(master.columns.stops, self.graph.size).max(axis=1, initial=0) <= 1
        columns = master.columns[elementary & ~self.graph.are_overloaded(master.columns)]
        self.graph.make_true(columns, np.arange(len(columns)))
        self._load(node, rows, columns)
        return True

    def _tighten(self, node: Node) -> bool:
        """Forbid the cycles in use, and add rank-1 cuts. False if neither can be done."""
        master = self.master
        routes, weights = master.support()
        enumerated = node.pool is not None
        cuts: list[RankRow] = []
        if not enumerated and self.pricer.labels_used > max(_MOST_LABELS * self.graph.size, 15_000):
            return False
        grown = not enumerated and forbid_cycles(self.memory, routes[np.argsort(-weights)].routes(), _MOST_REMEMBERED)
        if self.settings.cuts:
            most = max(10, self.graph.size)
            cuts = rank_cuts(routes, weights, self.graph.size, master.rows, most, full_memory=enumerated)
            renewed = {cut.identity for cut in cuts}
            master.keep_rows([not isinstance(row, RankRow) or row.identity not in renewed for row in master.rows])
            master.add_rows(cuts)
        master.keep_columns(self.pricer.admits(master.columns, node.allowed))
        return grown or bool(cuts)
