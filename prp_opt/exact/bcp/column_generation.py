"""Column generation, with its duals held in a moving box."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prp_opt.exact.bcp.columns import Columns
from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.incumbent import Incumbent
from prp_opt.exact.bcp.master import Master, Prices, reduced_costs
from prp_opt.exact.bcp.pricing.inspection import price_pool
from prp_opt.exact.bcp.pricing.pricer import EXACT, NEGATIVE, QUICK, ROUGH, Priced, Pricer
from prp_opt.exact.bcp.rows import Row
from prp_opt.problem.solution import Solution

_SMOOTHING = 0.5
_BOX, _TRIAL_BOX = 0.1, 0.04  # its half width, as a share of the mean dual, and while a branch is tried
_WIDENING = 1.5  # of a box that keeps the duals from their best
_FEW_ROUTES, _MANY_ROUTES = 12, 30  # found in one round: pricing then tries harder, or less hard
_MOST_COLUMNS = 25  # a customer
# Once routes could gain only this share of the gap, cuts or a branch will do more.
_TAIL, _TAIL_IF_HEAVY, _HEURISTIC_TAIL_IF_HEAVY = 0.03, 0.15, 0.5


@dataclass
class Node:
    """A part of the search. Its bound is valid at every moment."""

    bound: float
    rows: list[Row]
    columns: Columns
    allowed: np.ndarray
    duals: np.ndarray | None  # the customers' last, or a guess
    pool: Columns | None = None  # once enumerated, the only routes that matter
    fixed_at_gap: float = math.inf
    enumerated_at_gap: float = math.inf


def guess_duals(graph: Graph, solution: Solution | None) -> np.ndarray | None:
    """Share out each route's cost: a customer pays for the legs beside it, and for the rest by demand and distance."""
    if solution is None:
        return None
    duals = np.zeros(graph.size)
    for route, kind in zip(solution.routes, solution.kinds, strict=True):
        cost = graph.costs(graph.columns_of([route], [kind]))[0]
        legs = np.pad(graph.spans[route[:-1], route[1:]], 1, "mean" if len(route) > 1 else "constant")
        beside = (legs[:-1] + legs[1:]) / 2
        hauls = graph.spans[0, route] * graph.demands[route] + 1e-12
        duals[route] = beside + (cost - beside.sum()) * hauls / hauls.sum()
    return duals[1:] if np.isfinite(duals).all() else None


class _Box:
    """A master of long routes is degenerate, and left alone its duals swing widely. This keeps them near the best."""

    def __init__(self, master: Master, centre: np.ndarray | None, width: float) -> None:
        self._master, self._best = master, -math.inf
        self._width = 0.0 if centre is None else width * float(np.abs(centre).mean())
        if centre is not None:
            self._move(centre)

    def _move(self, duals: np.ndarray) -> None:
        if self._width:
            self._master.set_box(duals, self._width)

    def follow(self, duals: np.ndarray, promise: float) -> None:
        """Move to duals that promise a better bound than any before."""
        if promise > self._best:
            self._best = promise
            self._move(duals)

    @property
    def binds(self) -> bool:
        """Whether a wider box may give better duals.

        One as wide as the price of a whole solution binds only through HiGHS's tolerances. Widening it further would
        blow up the duals.
        """
        return self._master.box_binds and 0 < self._width < self._master.stand_in_price

    def widen(self, duals: np.ndarray) -> None:
        self._width *= _WIDENING
        self._move(duals)


@dataclass
class Generator:
    """Values are in the graph's units."""

    graph: Graph
    master: Master
    pricer: Pricer
    incumbent: Incumbent
    on_bound: Callable[[], None]

    @property
    def cutoff(self) -> float:
        return self.incumbent.cutoff / self.graph.unit

    def generate(self, node: Node, *, exact: bool, rounds: float = math.inf) -> tuple[Prices, float]:
        """Add routes until little is left to gain. If ``exact``, return the last prices and the bound that they prove.

        Heuristic pricing is at duals smoothed towards the previous ones.
        """
        master, customers, trial = self.master, slice(self.graph.size - 1), rounds < math.inf
        box = _Box(master, node.duals if node.pool is None else None, _TRIAL_BOX if trial else _BOX)
        effort, hardest, smoothed = QUICK, EXACT if exact else ROUGH, None
        tail = self._tail(node, exact=exact)
        master.solve()
        while True:
            duals = master.duals if smoothed is None else _SMOOTHING * smoothed + (1 - _SMOOTHING) * master.duals
            prices, bound = master.prices(duals, node.allowed), -math.inf
            if node.pool is None:
                priced = self.pricer.price(prices, effort)
            else:
                priced, effort = price_pool(node.pool, prices, self.graph), EXACT
            if effort == EXACT and not trial:
                bound = self._lagrangian_bound(prices, priced)
                node.bound = max(node.bound, bound)
                self.on_bound()
            if effort >= hardest:
                self._offer_if_whole()
            if node.bound >= self.cutoff or rounds <= 0:
                break
            found, promise = priced.columns, prices.value + master.weights.sum() * min(priced.least)
            if smoothed is not None:
                found = found[reduced_costs(found, master.prices(master.duals, node.allowed), self.graph) < NEGATIVE]
            in_tail = master.value - (promise if bound == -math.inf else bound) < tail * self._gap()
            settled = effort >= hardest and smoothed is None and not box.binds
            if not (in_tail and settled) and self._add(found):
                smoothed, rounds = duals if effort < EXACT else None, rounds - 1
                if in_tail or len(found) < _FEW_ROUTES:
                    effort, smoothed = min(self.pricer.next_effort(effort, +1), hardest), None
                elif len(found) > _MANY_ROUTES:
                    effort = self.pricer.next_effort(effort, -1)
                box.follow(duals[customers], promise)
                if in_tail and box.binds:
                    box.widen(duals[customers])
            elif smoothed is not None:
                smoothed = None
            elif box.binds:
                box.widen(duals[customers])
            elif effort < hardest:
                effort = self.pricer.next_effort(effort, +1)
            elif exact and master.stand_in > 1e-7 and master.stand_in_price < 2 * self.cutoff:
                master.raise_stand_in_price()
            else:
                break
            master.solve()
        master.drop_box()
        if not trial and master.stand_in <= 1e-7:
            node.duals = duals[customers]
        return prices, bound

    def _tail(self, node: Node, *, exact: bool) -> float:
        if node.pool is not None or not self.pricer.is_heavy:
            return _TAIL
        return _TAIL_IF_HEAVY if exact else _HEURISTIC_TAIL_IF_HEAVY

    def _gap(self) -> float:
        """What the master leaves open, and 0 while that has no meaning."""
        known = self.incumbent.solution is not None and self.master.stand_in <= 1e-7
        return max(0.0, min(self.cutoff - self.master.value, 0.02 * self.cutoff)) if known else 0.0

    def _add(self, columns: Columns) -> int:
        master = self.master
        if len(master.columns) > _MOST_COLUMNS * self.graph.size + 500 and len(columns):
            master.drop_dear_columns(len(master.columns) * 2 // 3)
        return master.add_columns(columns)

    def _lagrangian_bound(self, prices: Prices, priced: Priced) -> float:
        """Valid for any duals: their value less rounding, plus the least reduced costs that the fleet can collect."""
        bound, trucks = prices.value - prices.error, self.graph.instance.max_routes
        for least, count in sorted(zip(priced.least, self.graph.instance.counts, strict=True)):
            bound, trucks = bound + least * min(count, trucks), max(0, trucks - count)
        return bound

    def _offer_if_whole(self) -> None:
        columns, weights = self.master.support()
        chosen = columns[weights > 0.5]
        if np.count_nonzero(chosen.stops) == self.graph.size - 1:
            self.incumbent.offer_columns(chosen)
