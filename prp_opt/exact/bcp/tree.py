"""Best-first search over the nodes."""

import heapq
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from prp_opt.exact.bcp.branching import Branch, Brancher, score
from prp_opt.exact.bcp.column_generation import Generator, Node, guess_duals
from prp_opt.exact.bcp.columns import arc_flows, pack, stack
from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.incumbent import Incumbent
from prp_opt.exact.bcp.master import Master, StoppedError
from prp_opt.exact.bcp.node import NodeSolver
from prp_opt.exact.bcp.pricing.ng_sets import memory_of
from prp_opt.exact.bcp.pricing.pricer import Pricer
from prp_opt.exact.bcp.rows import AT_LEAST, AT_MOST, ArcRow, LinearRow, Row
from prp_opt.exact.highs import LinearProgram, linear_program
from prp_opt.exact.settings import BcpSettings
from prp_opt.heuristics.neighbours import nearest_customers
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Solution
from prp_opt.problem.trips import trips_of

_TRIED, _PRICED, _PRICING_ROUNDS = 16, 3, 3  # strong branching: on the master alone, then with pricing
_RANKING_BOX = 0.02  # stands in for the routes that the master lacks, as a share of the mean dual
_WORK_PER_EFFORT = 150_000  # for each pair of customers. It leaves lns at most about a quarter of the time.
_SCALED_OBJECTIVE = 1e4  # makes absolute tolerances mean the same on every instance
_LEAST_OBJECTIVE = 100.0  # once a solution costs less in those units, the tolerances are too coarse for it
_TIE_BREAKS = 2e-8  # for each customer, the most that enumeration's surcharges on arcs can add to a bound


class _OrdersNeededError(Exception):
    """Enumeration may have dropped a valid order of a route's stops in favour of one that the evaluator rejects."""


def search_tree(
    instance: Instance,
    settings: BcpSettings,
    run: Run,
    incumbent: Incumbent,
    bound: float,
    duals: np.ndarray | None,
    find_routes: Callable[[int], Solution | None],
) -> tuple[float, str]:
    """Improve the incumbent and the bound. Returns the bound, and why the search ended if that needs saying.

    ``duals`` are a guess at the customers'. ``find_routes`` is asked, with rising effort, as the tree grows.
    A tree takes its unit of cost from the first solution or from the dearest arcs, and either may be as huge as a
    closed road. So a far cheaper solution starts a new tree.

    Enumeration keeps only the cheapest order of a route's stops. That is sound for as long as the evaluator agrees
    with pricing on each whole solution of the master. At the first that it does not, a new tree keeps all orders.
    """
    all_orders = False
    while bound < incumbent.cutoff:
        message = ""
        with linear_program() as program, ThreadPoolExecutor(2) as pool:
            each = pool.map if settings.threads > 1 else map
            tree = _Tree(instance, settings, incumbent, bound, program, run, each, find_routes)
            starts_again = False
            try:
                tree.search(duals, all_orders=all_orders)
            except _OrdersNeededError:
                all_orders = starts_again = True
            except StoppedError as stop:
                message = str(stop)
        bound = max(bound, tree.bound())
        if not (starts_again or tree.is_too_coarse) or run.should_stop():
            run.stopped_by = "interrupt" if message else run.stopped_by
            return bound, message
    return incumbent.overall_bound(bound), ""


class _Tree:
    def __init__(
        self,
        instance: Instance,
        settings: BcpSettings,
        incumbent: Incumbent,
        bound: float,
        program: LinearProgram,
        run: Run,
        each: Callable,
        find_routes: Callable[[int], Solution | None],
    ) -> None:
        self._settings, self._incumbent, self._run = settings, incumbent, run
        self._find_routes, self._effort, self._size = find_routes, 2, instance.num_customers
        self._work_before_routes = self._effort * _WORK_PER_EFFORT * max(self._size, 50) ** 2
        typical = incumbent.solution.objective if incumbent.solution else max(bound, incumbent.cutoff / 1000)
        self._unit = typical / _SCALED_OBJECTIVE
        self._graph = graph = Graph(instance, self._unit)
        memory = memory_of(nearest_customers(instance, settings.neighbours))
        self._master, self._pricer = Master(program, graph, run), Pricer(graph, memory, run, each)
        self._brancher = Brancher(graph)
        self._generator = Generator(graph, self._master, self._pricer, incumbent, self._report)
        self._solver = NodeSolver(
            graph, memory, self._master, self._pricer, incumbent, settings, self._generator, self._improve_routes
        )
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
        self._bound = bound

    @property
    def is_too_coarse(self) -> bool:
        best = self._incumbent.solution
        return best is not None and best.objective < _LEAST_OBJECTIVE * self._unit

    def bound(self) -> float:
        """The node being solved stays on top of the heap until its children replace it."""
        if not self.is_too_coarse:
            least = min((node.bound for _, _, node in self._open[:3]), default=math.inf)
            self._bound = self._incumbent.overall_bound((least - _TIE_BREAKS * self._size) * self._unit)
        return self._bound

    def _report(self) -> None:
        if self.is_too_coarse:
            raise StoppedError
        if self.bound() < math.inf:
            self._run.report(lower_bound=self.bound())

    def search(self, duals: np.ndarray | None, *, all_orders: bool) -> None:
        self._pricer.all_orders |= all_orders
        if duals is not None:
            self._open[0][2].duals = duals / self._unit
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

    def _improve_routes(self) -> None:
        """Try twice as hard for better routes whenever pricing has worked twice as long, or longer after a failure."""
        if self._pricer.all_work > self._work_before_routes:
            known = self._incumbent.solution
            self._incumbent.offer(self._find_routes(self._effort))
            self._effort *= 2
            self._work_before_routes *= 4 if known and self._incumbent.solution is known else 2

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
        if node.pool is None:
            duals = master.duals[: self._size]
            master.set_box(duals, _RANKING_BOX * np.abs(duals).mean())
        branches = self._brancher.ranked(master, self._solver.cutoff, _TRIED if node.pool is None else _TRIED // 3)
        master.drop_box()
        rows, columns, value = list(master.rows), master.columns, master.value
        if not branches:
            return [replace(node, rows=[*rows, self._cut_off_solution()], columns=columns)]
        best = max(branches[:_PRICED], key=lambda branch: self._priced_score(node, branch, value))
        return [replace(node, rows=[*rows, row], columns=columns, allowed=_narrowed(node.allowed, row)) for row in best]

    def _cut_off_solution(self) -> LinearRow:
        """The master's solution is whole, yet the node is open: pricing undervalued it, or the evaluator rejects it.

        Once the incumbent has seen it, it is of no more interest. If one of its routes breaks a rule, that route is
        cut off, and with it every solution that has it.
        """
        columns, weights = self._master.support()
        chosen = columns[weights > 0.5]
        if not len(chosen):
            raise StoppedError("Rounding errors keep a node from closing, so the bound is as far as it goes.")
        self._incumbent.offer_columns(chosen)
        if self._pricer.has_dropped_orders:
            raise _OrdersNeededError
        self._pricer.all_orders = True
        trips = trips_of(self._graph.instance, chosen.routes(), chosen.kinds.tolist())
        broken = [number for number, trip in enumerate(trips) if trip.breaches]
        unwanted = chosen[broken[:1]] if broken else chosen
        driven = arc_flows(unwanted, np.ones(len(unwanted)), self._graph.empty.shape)
        return LinearRow(driven, np.zeros(driven.shape), driven.sum() - 1.0)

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
