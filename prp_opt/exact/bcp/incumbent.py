"""The best solution known, and the bound at which a part of the tree can be closed."""

import contextlib
import math

import numpy as np

from prp_opt.exact.bcp.columns import Columns
from prp_opt.exact.bcp.graph import Graph
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.errors import InvalidSolutionError
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Solution, penalty_of

_CLOSED = 1e-7  # a tenth of what "optimal" allows
_LEAST_SCALE = 1e-3  # of the objective
_ALMOST_A_STEP = 0.99  # where all costs are multiples of a step, a better solution is a whole step cheaper
_STEP_ALLOWANCE = 1e-3  # by which a bound may pass a multiple, and not be rounded up


class Incumbent:
    """Values are in the instance's own units.

    Tolerances go by the ``scale``: what the solution's routes cost. Its penalties may be huge, as they are where they
    stand for serving as many stops as can be.
    """

    def __init__(self, instance: Instance, run: Run) -> None:
        self._instance = instance
        self._run = run
        self.solution: Solution | None = None
        graph = Graph(instance, 1.0)
        self._step = _step(graph)
        # Each customer is entered once and returns to the depot at most once, so no solution costs this much.
        most_load = graph.load_limits[:, None, None] + (0.0 if graph.data.pickups is None else graph.data.pickups.sum())
        arcs = (graph.empty + graph.per_load * most_load).max(axis=0)
        by_time = graph.data.max_routes * max(network.dearest_time for network in graph.networks)
        penalties = graph.penalties[graph.penalties < math.inf].sum()
        self._ceiling = 1.01 * (arcs[:, 1:].max(axis=0).sum() + arcs[:, DEPOT].sum() + by_time + penalties) or 1.0
        self.scale = 0.0

    def offer(self, solution: Solution | None) -> None:
        if solution is not None and (self.solution is None or solution.objective < self.solution.objective):
            self.solution = solution
            of_routes = solution.objective - penalty_of(self._instance, solution.trips)
            self.scale = max(of_routes, _LEAST_SCALE * solution.objective)
            self._run.report(solution.objective)

    def offer_columns(self, columns: Columns) -> None:
        with contextlib.suppress(InvalidSolutionError):
            self.offer(
                Solution(self._instance, columns.routes(self._instance.num_customers), columns.type_indices.tolist())
            )

    @property
    def cutoff(self) -> float:
        """No solution from this value on is of interest."""
        if self.solution is None:
            return self._ceiling
        closed = self.solution.objective - _CLOSED * self.scale
        return min(closed, self.solution.objective - _ALMOST_A_STEP * self._step)

    def overall_bound(self, least_open: float) -> float:
        """The bound for the whole problem, given the least bound among the open parts."""
        if self.solution is None and least_open >= self._ceiling:
            return math.inf
        bound = max(0.0, min(least_open, self.cutoff))
        return (
            max(bound, self._step * math.ceil(bound / self._step * (1 - 1e-12) - _STEP_ALLOWANCE))
            if self._step
            else bound
        )


def _step(graph: Graph) -> float:
    """1 or 0.1 if every solution costs a multiple of that, and otherwise 0."""
    if graph.per_load.any() or any(len(network.forward.time_prices) for network in graph.networks):
        return 0.0
    costs = np.append(graph.empty, graph.penalties[graph.penalties < math.inf])
    for parts in (1, 10):
        if np.allclose(costs * parts, np.round(costs * parts), rtol=1e-13, atol=0):
            return 1 / parts
    return 0.0
