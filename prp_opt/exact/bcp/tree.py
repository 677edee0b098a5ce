"""The solver bcp: best-first search over the nodes."""

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from prp_opt.exact.bcp.branching import Branch, Brancher, score
from prp_opt.exact.bcp.columns import pack, stack
from prp_opt.exact.bcp.generation import Generator, Node, guess_duals
from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.incumbent import Incumbent
from prp_opt.exact.bcp.master import Master, StoppedError
from prp_opt.exact.bcp.ng import memory_of
from prp_opt.exact.bcp.node import NodeSolver
from prp_opt.exact.bcp.pricing import Pricer
from prp_opt.exact.bcp.rows import AT_LEAST, AT_MOST, ArcRow, LinearRow, Row
from prp_opt.exact.bounds.simple import cheap_bound
from prp_opt.exact.highs import LinearProgram, linear_program
from prp_opt.exact.settings import BcpSettings
from prp_opt.heuristics.lns.search import lns, ruin_and_recreate
from prp_opt.heuristics.neighbours import nearest_customers
from prp_opt.heuristics.settings import LnsSettings
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Outcome
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Solution
from prp_opt.randomness.source import Source

MAX_PRICED_CUSTOMERS = 500
_TRIED, _PRICED, _PRICING_ROUNDS = 24, 4, 3  # strong branching: on the master alone, then with pricing
_SCALED_OBJECTIVE = 1e4  # makes absolute tolerances mean the same on every instance


def bcp(instance: Instance, settings: BcpSettings, source: Source, run: Run, initial: Solution | None) -> Outcome:
    seed, bound = source.seed or 0, cheap_bound(instance, run)
    run.report(lower_bound=bound)
    if instance.num_customers > MAX_PRICED_CUSTOMERS:
        found = ruin_and_recreate(instance, run, seed, initial=initial)
        note = f"Past {MAX_PRICED_CUSTOMERS} customers bcp does not price: routes are from lns, the bound is simple."
        return Outcome.of(found, bound, note)

    incumbent = Incumbent(instance, run)
    incumbent.offer(initial)
    if settings.start:
        _search_with_lns(instance, incumbent, run, seed, effort=1)
    message = ""
    if bound < incumbent.cutoff:
        with linear_program() as program:
            tree = _Tree(instance, settings, incumbent, bound, program, run)
            try:
                tree.search(seed)
            except StoppedError as stop:
                message = str(stop)
                run.stopped_by = "interrupt" if message else run.stopped_by
        bound = max(bound, tree.bound())
    if bound == math.inf:
        message = _why_infeasible(instance, run, seed)
    return Outcome.of(incumbent.solution, bound, message)


def _why_infeasible(instance: Instance, run: Run, seed: int) -> str:
    if not instance.rules:
        return "No split of the customers over the fleet keeps to the capacity."
    nearest = lns(
        instance, LnsSettings(iterations=200 * instance.num_customers), Source(seed), Run(min(1.0, run.remaining)), None
    )
    return f"No routes keep to all the rules. {nearest.message}"


def _search_with_lns(instance: Instance, incumbent: Incumbent, run: Run, seed: int, effort: int) -> None:
    iterations = effort * 60 * instance.num_customers**2
    found = ruin_and_recreate(instance, run, seed + effort, iterations=iterations, seconds=run.remaining / 4)
    incumbent.offer(found)


class _Tree:
    def __init__(
        self,
        instance: Instance,
        settings: BcpSettings,
        incumbent: Incumbent,
        bound: float,
        program: LinearProgram,
        run: Run,
    ) -> None:
        self._instance, self._settings, self._incumbent, self._run = instance, settings, incumbent, run
        typical = incumbent.solution.objective if incumbent.solution else max(bound, incumbent.cutoff / 1000)
        self._unit = typical / _SCALED_OBJECTIVE
        self._graph = graph = Graph(instance, self._unit)
        memory = memory_of(nearest_customers(instance, settings.neighbours))
        self._master, self._pricer = Master(program, graph, run), Pricer(graph, memory, run)
        self._brancher = Brancher(graph)
        self._generator = Generator(graph, self._master, self._pricer, incumbent, self._report)
        self._solver = NodeSolver(graph, memory, self._master, self._pricer, incumbent, settings, self._generator)
        singles = [[customer] for customer in range(1, graph.size)]
        columns = [graph.columns(pack(singles), kind) for kind in range(len(instance.trucks))]
        if incumbent.solution:
            columns.append(graph.columns_of(incumbent.solution.routes, incumbent.solution.kinds))
        allowed = graph.allowed & (graph.empty < self._solver.cutoff)
        root = Node(
            bound / self._unit, _root_rows(graph), stack(columns), allowed, guess_duals(graph, incumbent.solution)
        )
        self._tickets = itertools.count()
        self._open = [(root.bound, next(self._tickets), root)]

    def bound(self) -> float:
        """The node being solved stays on top of the heap until its children replace it."""
        return self._incumbent.overall_bound(
            min((node.bound for _, _, node in self._open[:3]), default=math.inf) * self._unit
        )

    def _report(self) -> None:
        if self.bound() < math.inf:
            self._run.report(lower_bound=self.bound())

    def search(self, seed: int) -> None:
        for solved in itertools.count(1):
            if not self._open or self._open[0][2].bound >= self._solver.cutoff:
                self._open.clear()
                return
            if self._settings.nodes is not None and solved > self._settings.nodes:
                return
            if solved % 16 == 1:
                self._share_memory()
            node = self._open[0][2]
            self._solver.solve(node)
            children = self._children(node) if node.bound < self._solver.cutoff else []
            heapq.heappop(self._open)
            for child in children:
                heapq.heappush(self._open, (child.bound, next(self._tickets), child))
            self._report()
            if self._settings.start and self._open and solved in (1, 8, 64, 512):
                _search_with_lns(self._instance, self._incumbent, self._run, seed, effort=1 + solved.bit_length())

    def _share_memory(self) -> None:
        arrays = {
            id(each): each.nbytes
            for _, _, n in self._open
            for each in (n.columns, n.allowed, n.pool)
            if each is not None
        }
        self._pricer.most_bytes = self._settings.memory_mb * 2**20 - sum(arrays.values())
        if self._pricer.most_bytes <= 0:
            raise StoppedError("The tree reached the memory cap. Raise it with --set memory_mb=N.")

    def _children(self, node: Node) -> list[Node]:
        master = self._master
        branches = self._brancher.ranked(master, self._solver.cutoff, _TRIED if node.pool is None else _TRIED // 3)
        rows, columns, value = list(master.rows), master.columns, master.value
        if not branches:
            return [replace(node, rows=[*rows, self._cut_off_solution()], columns=columns)]
        best = max(branches[:_PRICED], key=lambda branch: self._priced_score(node, branch, value))
        return [replace(node, rows=[*rows, row], columns=columns, allowed=_narrowed(node.allowed, row)) for row in best]

    def _cut_off_solution(self) -> LinearRow:
        """The master's solution is whole, yet the node is open: pricing undervalued it, or the evaluator rejects it.

        Once the incumbent has seen it, it is of no more interest.
        """
        columns, weights = self._master.support()
        driven = self._master.flows() > 0.5
        if not driven.any():
            raise StoppedError("Rounding errors keep a node from closing, so the bound is as far as it goes.")
        self._incumbent.offer_columns(columns[weights > 0.5])
        return LinearRow(driven.astype(float), np.zeros(driven.shape), driven.sum() - 1.0)

    def _priced_score(self, node: Node, branch: Branch, value: float) -> float:
        """Try a branch with a few rounds of heuristic pricing."""
        master, gains = self._master, []
        for row in branch:
            master.add_rows([row])
            self._generator.generate(node, exact=False, rounds=_PRICING_ROUNDS)
            gains.append(master.value - value)
            master.keep_rows([each is not row for each in master.rows])
        return score(gains, self._solver.cutoff - value)


def _root_rows(graph: Graph) -> list[Row]:
    """The fleet, and the rows that a user added."""
    instance, depot = graph.instance, np.arange(graph.size) == 0
    rows: list[Row] = [
        ArcRow(depot, ~depot, AT_LEAST, instance.min_routes),
        ArcRow(depot, ~depot, AT_MOST, instance.max_routes),
    ]
    for kind, count in enumerate(instance.counts):
        if count < instance.max_routes:
            rows.append(ArcRow(depot, ~depot, AT_MOST, count, kind=kind))
    for row in graph.rows:
        per_arc, per_load = row.terms
        scale = max(np.abs(per_arc).max(), np.abs(per_load).max() * graph.limits.max()) or 1.0
        scale = min(scale, max(abs(row.most), 1.0))  # a closed road's weight must not drown the others
        rows.append(
            LinearRow(
                np.ascontiguousarray(per_arc / scale), np.ascontiguousarray(per_load / scale), row.ceiling / scale
            )
        )
    return rows


def _narrowed(allowed: np.ndarray, row: ArcRow) -> np.ndarray:
    if (row.sense, row.limit) != (AT_MOST, 0):
        return allowed
    narrowed = allowed.copy()
    narrowed[slice(None) if row.kind is None else row.kind] &= ~np.outer(row.tails, row.heads)
    return narrowed
