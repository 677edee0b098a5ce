"""Anneal a few neighbouring routes of the best plan anew, and keep the result if it is cheaper.

A round of the whole plan gets some parts right and others wrong, and is judged by their sum. Here each part is judged
by itself. This is for problems without rules.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from prp_opt.heuristics.lns import tuning
from prp_opt.heuristics.lns.annealing import Annealer, Cooling, SearchProblem
from prp_opt.heuristics.lns.cooling import Slices
from prp_opt.heuristics.lns.plan import Route
from prp_opt.heuristics.lns.subproblem import Subproblem
from prp_opt.problem.distances import Distances


class Reheating:
    """It starts from an annealer's feasible best."""

    def __init__(self, distances: Distances, problem: SearchProblem, start: Annealer, rng: np.random.Generator) -> None:
        self._distances = distances
        self._problem = problem
        self._rng = rng
        self._leg_cost = start.typical_leg_cost()
        self._plan = start.valid_routes(of_best=True)  # each route with its cost

    @property
    def best_cost(self) -> float:
        return _cost(self._plan)

    @property
    def best_routes(self) -> list[Route]:
        return [route for _, route in self._plan]

    def step(
        self, most: float, generators: list[np.ndarray], mapping: Callable, should_stop: Callable[[], bool]
    ) -> int:
        """Each thread takes other routes, while there are any. Returns the iterations of each, at most ``most``."""
        (trucks,) = self._problem.counts
        idle = trucks - len(self._plan)
        customers = int(self._rng.integers(tuning.LEAST_REHEATED, tuning.MOST_REHEATED))
        rest = self._plan
        groups: list[list[tuple[float, Route]]] = []
        while rest and len(groups) < len(generators):
            group, rest = self._split_off(rest, customers)
            groups.append(group)
        spare_trucks = [int(thread < idle) for thread in range(len(groups))]
        iterations = int(min(tuning.REHEATING_ITERATIONS * customers, most))
        annealed = mapping(partial(self._anneal, iterations, should_stop), groups, spare_trucks, generators)
        self._plan = rest + [each for group in annealed for each in group]
        return iterations

    def _split_off(
        self, plan: list[tuple[float, Route]], customers: int
    ) -> tuple[list[tuple[float, Route]], list[tuple[float, Route]]]:
        """The routes nearest to a random customer, with about so many customers together, and the other routes."""
        stops = np.concatenate([route.stops for _, route in plan])
        sizes = np.array([len(route.stops) for _, route in plan])
        starts = sizes.cumsum() - sizes
        from_centre = self._distances.between(self._rng.choice(stops), stops)
        remoteness = np.add.reduceat(from_centre, starts) / sizes + np.minimum.reduceat(from_centre, starts)
        order = np.argsort(remoteness, kind="stable")
        border = max(tuning.LEAST_REHEATED_ROUTES, 1 + int(np.searchsorted(sizes[order].cumsum(), customers)))
        ranked = [plan[each] for each in order.tolist()]
        return ranked[:border], ranked[border:]

    def _anneal(
        self,
        iterations: int,
        should_stop: Callable[[], bool],
        group: list[tuple[float, Route]],
        spare_trucks: int,
        generator: np.ndarray,
    ) -> list[tuple[float, Route]]:
        part = Subproblem(self._problem, self._distances, [route for _, route in group], [len(group) + spare_trucks])
        annealer = Annealer(part.problem, part.start, generator, 0)
        fall = math.log(tuning.REHEATING_COLD / tuning.REHEATING_HOT)
        cooling = Cooling(tuning.REHEATING_HOT * self._leg_cost, fall / iterations)
        Slices().advance(annealer, iterations, cooling, should_stop)
        return part.best_routes(annealer) if annealer.best_cost < _cost(group) else group


def _cost(plan: list[tuple[float, Route]]) -> float:
    return sum(cost for cost, _ in plan)
