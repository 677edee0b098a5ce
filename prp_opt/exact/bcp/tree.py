"""The solver bcp: best-first search over the nodes."""

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from prp_opt.exact.bcp.branching import Branch, Brancher, score
from prp_opt.exact.bcp.graph import graph_of, memory_of, pack
from prp_opt.exact.bcp.incumbent import Incumbent
from prp_opt.exact.bcp.master import Master, StoppedError
from prp_opt.exact.bcp.node import Node, NodeSolver
from prp_opt.exact.bcp.pricing import Pricer
from prp_opt.exact.bcp.rows import AT_LEAST, AT_MOST, ArcRow, Row
from prp_opt.exact.bounds.simple import cheap_bound
from prp_opt.exact.highs import LinearProgram, linear_program
from prp_opt.exact.settings import BcpSettings
from prp_opt.heuristics.lns.search import ruin_and_recreate
from prp_opt.heuristics.neighbours import nearest_customers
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
        return Outcome(found.routes if found else None, bound, note)

    incumbent = Incumbent(instance, run)
    incumbent.offer(initial.routes if initial else None)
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
        message = "No split of the customers over the fleet keeps to the capacity."
    return Outcome(incumbent.solution.routes if incumbent.solution else None, bound, message)


def _search_with_lns(instance: Instance, incumbent: Incumbent, run: Run, seed: int, effort: int) -> None:
    iterations = effort * 60 * instance.num_customers**2
    found = ruin_and_recreate(instance, run, seed + effort, iterations=iterations, seconds=run.remaining / 4)
    incumbent.offer(found.routes if found else None)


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
        graph = graph_of(instance, self._unit)
        memory = memory_of(nearest_customers(instance, settings.neighbours))
        self._master, self._pricer = Master(program, graph, run), Pricer(graph, memory, run)
        self._brancher = Brancher(graph)
        self._solver = NodeSolver(
            graph,
            memory,
            self._master,
            self._pricer,
            incumbent,
            settings,
            self._unit,
            instance.max_routes,
            self._report,
        )
        depot = np.arange(len(graph.demands)) == 0
        rows: list[Row] = [
            ArcRow(depot, ~depot, AT_LEAST, instance.min_routes),
            ArcRow(depot, ~depot, AT_MOST, instance.max_routes),
        ]
        routes = [[customer] for customer in range(1, len(depot))] + (
            incumbent.solution.routes if incumbent.solution else []
        )
        allowed = (graph.demands[:, None] + graph.demands <= graph.limit) & (graph.empty < self._solver.cutoff)
        np.fill_diagonal(allowed, False)
        self._tickets = itertools.count()
        self._open = [(bound / self._unit, next(self._tickets), Node(bound / self._unit, rows, pack(routes), allowed))]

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
            for each in (n.routes, n.allowed, n.pool)
            if each is not None
        }
        self._pricer.most_bytes = self._settings.memory_mb * 2**20 - sum(arrays.values())
        if self._pricer.most_bytes <= 0:
            raise StoppedError("The tree reached the memory cap. Raise it with --set memory_mb=N.")

    def _children(self, node: Node) -> list[Node]:
        master = self._master
        branches = self._brancher.ranked(master, self._solver.cutoff, _TRIED if node.pool is None else _TRIED // 3)
        if not branches:
            raise StoppedError("Rounding errors keep a node from closing, so the bound is as far as it goes.")
        rows, routes, value = list(master.rows), master.routes, master.value
        best = max(branches[:_PRICED], key=lambda branch: self._priced_score(node, branch, value))
        return [replace(node, rows=[*rows, row], routes=routes, allowed=_narrowed(node.allowed, row)) for row in best]

    def _priced_score(self, node: Node, branch: Branch, value: float) -> float:
        """Try a branch with a few rounds of heuristic pricing."""
        master, gains = self._master, []
        for row in branch:
            master.add_rows([row])
            self._solver.generate(node, exact=False, rounds=_PRICING_ROUNDS)
            gains.append(master.value - value)
            master.keep_rows([each is not row for each in master.rows])
        return score(gains, self._solver.cutoff - value)


def _narrowed(allowed: np.ndarray, row: ArcRow) -> np.ndarray:
    return allowed & ~np.outer(row.tails, row.heads) if (row.sense, row.limit) == (AT_MOST, 0) else allowed
