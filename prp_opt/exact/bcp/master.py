"""The master problem: choose routes so that each customer is visited once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.graph import Graph, costs_along, pack, stack, visits
from prp_opt.exact.bcp.rows import AT_LEAST, ArcRow, Row, SubsetRow, Subsets, coefficients, penalties_along, subsets_of
from prp_opt.exact.highs import LinearProgram
from prp_opt.problem.run import Run


class StoppedError(Exception):
    """The search cannot go on. Its text is the reason, unless that is the time limit or Ctrl-C."""


class Prices(NamedTuple):
    """A dual solution, in the form that pricing needs."""

    arcs: np.ndarray  # each arc's empty cost less its duals; infinite where the arc is forbidden
    subsets: Subsets
    value: float  # the duals times the right-hand sides


def reduced_costs(routes: np.ndarray, prices: Prices, graph: Graph) -> np.ndarray:
    return costs_along(routes, prices.arcs, graph) + penalties_along(routes, prices.subsets)


class Master:
    """The linear program over the routes found so far.

    Column 0 is a stand-in for a whole solution: it meets every row exactly, at a high price. So
    the program is always feasible, and its value is the smaller of that price and the true one.
    """

    weights: np.ndarray
    slack: np.ndarray

    def __init__(self, program: LinearProgram, graph: Graph, run: Run) -> None:
        self._program, self._graph, self._run = program, graph, run
        self._size = len(graph.demands)
        self.load([], pack([]), 1.0)

    def load(self, rows: Sequence[Row], routes: np.ndarray, stand_in_price: float) -> None:
        """Start again from these rows and routes."""
        self._program.clear()
        self.rows: list[Row] = []
        self.routes = pack([])
        self._known: set[bytes] = set()
        self.stand_in_price = stand_in_price
        ones = np.ones(self._size - 1)
        self._program.add_rows(ones, ones, np.zeros((len(ones), 0)))
        self._program.add_columns(np.array([stand_in_price]), ones[None])
        self.add_rows(rows)
        self.add_routes(routes)
        self._primal = False

    def raise_stand_in_price(self) -> None:
        self.stand_in_price *= 10
        self._program.set_costs(np.array([0]), np.array([self.stand_in_price]))

    def add_routes(self, routes: np.ndarray) -> int:
        """Add those of the routes that are new, and return their number."""
        fresh = {key: index for index, row in enumerate(routes) if (key := _key(row)) not in self._known}
        if fresh:
            routes = routes[list(fresh.values())]
            columns = np.hstack([visits(routes, self._size)[:, 1:], coefficients(routes, self.rows, self._size)])
            self._program.add_columns(costs_along(routes, self._graph.empty, self._graph), columns)
            self.routes = stack(self.routes, routes)
            self._known.update(fresh)
            self._primal = True
        return len(fresh)

    def add_rows(self, rows: Sequence[Row]) -> None:
        limits = np.array([row.limit for row in rows], float)
        at_least = np.array([row.sense == AT_LEAST for row in rows], bool)
        entries = np.vstack([limits, coefficients(self.routes, rows, self._size)]).T
        self._program.add_rows(np.where(at_least, limits, -np.inf), np.where(at_least, np.inf, limits), entries)
        self.rows += rows
        self._primal = False

    def keep_routes(self, kept: np.ndarray) -> None:
        self._program.delete_columns(np.flatnonzero(~kept) + 1)
        self._known.difference_update(map(_key, self.routes[~kept]))
        self.routes = self.routes[kept]
        self.weights, self.slack = self.weights[kept], self.slack[kept]
        self._primal = False

    def keep_rows(self, kept: Sequence[bool]) -> None:
        self._program.delete_rows(np.flatnonzero(~np.array(kept)) + self._size - 1)
        self.rows = [row for row, keep in zip(self.rows, kept, strict=True) if keep]

    def solve(self) -> None:
        """Set ``value``, the routes' ``weights`` and reduced costs (``slack``), and the ``duals``."""
        value = None if self._run.should_stop() else self._program.solve(self._run, primal=self._primal)
        if value is None or value == math.inf:
            raise StoppedError("" if self._run.should_stop() else "HiGHS could not solve a linear program.")
        weights, slack, self.duals = self._program.solution()
        self.value, self.stand_in, self.weights, self.slack = value, weights[0], weights[1:], slack[1:]

    def value_with(self, row: ArcRow) -> float:
        """The value with one more row and no more routes. The program is left as it was."""
        basis = self._program.basis()
        self.add_rows([row])
        value = self._program.solve(self._run, primal=False)
        self.keep_rows([each is not row for each in self.rows])
        self._program.restore(basis)
        if self._run.should_stop():
            raise StoppedError
        return self.value if value is None else min(value, self.stand_in_price)

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        """The routes in use, and their weights."""
        used = self.weights > 1e-7
        return self.routes[used], self.weights[used]

    def drop_idle_cuts(self) -> None:
        duals = self.duals[self._size - 1 :]
        self.keep_rows([not row.is_cut or abs(dual) > 1e-9 for row, dual in zip(self.rows, duals, strict=True)])

    def drop_dear_routes(self, most: int) -> None:
        if len(self.routes) > most:
            self.keep_routes(self.slack <= max(1e-6, np.partition(self.slack, most)[most]))

    def prices(self, duals: np.ndarray, allowed: np.ndarray) -> Prices:
        """Any duals give a valid bound once their signs are right, so no bound rests on HiGHS's accuracy."""
        by_customer, by_row = np.split(duals, [self._size - 1])
        pairs = [(row, dual) for row, dual in zip(self.rows, by_row.tolist(), strict=True) if dual * row.sense > 1e-10]
        arcs = self._graph.empty - np.append(0.0, by_customer)
        if on_arcs := [(row.tails * dual, row.heads) for row, dual in pairs if isinstance(row, ArcRow)]:
            tails, heads = (np.array(each, float) for each in zip(*on_arcs, strict=True))
            arcs -= np.einsum("ri,rj->ij", tails, heads)
        # The dearest first, so that a failing dominance test fails early.
        cuts = sorted(((row, dual) for row, dual in pairs if isinstance(row, SubsetRow)), key=lambda pair: pair[1])
        subsets = subsets_of([row for row, _ in cuts], np.array([-dual for _, dual in cuts]), self._size)
        value = math.fsum([*by_customer, *(row.limit * dual for row, dual in pairs)])
        return Prices(np.where(allowed, arcs, np.inf), subsets, value)


def _key(route: np.ndarray) -> bytes:
    return route.tobytes().rstrip(b"\0")
