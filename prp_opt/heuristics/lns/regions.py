"""Anneal a large plan in regions: groups of neighbouring routes, each of which is a small problem of its own.

A region fits the processor's cache, has penalties that suit it, and can be feasible while others are not. Threads
take different regions. A *sweep* anneals each region once at one temperature, and the next sweep cuts them anew.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns import tuning
from prp_opt.heuristics.lns.annealing import Annealer, Cooling, SearchProblem
from prp_opt.heuristics.lns.cooling import Slices
from prp_opt.heuristics.lns.plan import Route
from prp_opt.heuristics.lns.subproblem import Subproblem
from prp_opt.problem.data import ProblemData


def can_split(data: ProblemData) -> bool:
    """Whether the plan is large, and its routes have nothing in common but the fleet."""
    return data.num_customers >= tuning.REGIONS_FROM and not (data.rows or data.has_optional or data.has_reloads)


class _Region(NamedTuple):
    routes: list[Route]
    counts: list[int]  # its trucks of each type, idle ones included
    generator: np.ndarray


class Sweeps:
    """A plan that is feasible after each sweep, and the best so far. It starts from an annealer's feasible best."""

    def __init__(
        self, data: ProblemData, problem: SearchProblem, start: Annealer, threads: int, rng: np.random.Generator
    ) -> None:
        self._distances = data.distances
        self._problem = problem
        self._rng = rng
        self._weights = np.tile(start.penalties["weight"], (data.size, 1))  # as each customer's last region left them
        self._routes = start.best_routes()
        self._threads = max(1, min(threads, len(self._routes) // tuning.LEAST_ROUTES_OF_A_THREAD))
        self._costs = {route.stops[0]: cost for cost, route in start.valid_routes(of_best=True)}  # by first stop
        self.best_cost = start.best_cost
        self.best_routes = self._routes

    def length(self, round_iterations: float) -> int:
        """The iterations of a sweep, for each thread."""
        customers = self._problem.data.customers
        per_customer = round_iterations * self._threads / tuning.SWEEPS_OF_A_ROUND / customers
        return math.ceil(np.clip(per_customer, tuning.SHORTEST_SWEEP, tuning.LONGEST_SWEEP) * customers / self._threads)

    def sweep(self, iterations: int, temperature: float, mapping: Callable, should_stop: Callable[[], bool]) -> None:
        """Each thread does so many iterations."""
        per_customer = iterations * self._threads / self._problem.data.customers
        regions = self._cut()
        outcomes = mapping(partial(self._anneal, per_customer, temperature, should_stop), regions)
        with_costs = [each for outcome in outcomes for each in outcome]
        self._routes = [route for _, route in with_costs]
        self._costs = {route.stops[0]: cost for cost, route in with_costs}
        cost = sum(self._costs.values())
        if cost < self.best_cost:
            self.best_cost = cost
            self.best_routes = self._routes

    def _cut(self) -> list[_Region]:
        """Into a number of regions that the threads can share evenly. The idle trucks are dealt out among them."""
        problem = self._problem
        wanted = min(problem.data.customers / tuning.REGION_CUSTOMERS, len(self._routes) / tuning.LEAST_REGION_ROUTES)
        groups = self._bisect(self._routes, self._threads * max(1, round(wanted / self._threads)))
        types = len(problem.counts)
        used = np.array([np.bincount([route.type_index for route in group], minlength=types) for group in groups])
        idle = problem.counts - used.sum(axis=0)
        counts = used + (idle + self._rng.permutation(len(groups))[:, None]) // len(groups)
        generators = self._rng.integers(2**63, size=(len(groups), 1), dtype=np.uint64)
        return list(map(_Region, groups, counts.tolist(), map(np.copy, generators)))

    def _bisect(self, routes: list[Route], parts: int) -> list[list[Route]]:
        """Split the routes by which of two distant customers they are nearer to, and so on."""
        if parts == 1 or len(routes) == 1:
            return [routes]
        stops = np.concatenate([route.stops for route in routes])
        sizes = np.array([len(route.stops) for route in routes])
        from_one = self._distances.between(self._rng.choice(stops), stops)
        drawn = self._rng.integers(len(stops), size=tuning.POLE_DRAWS)
        from_other = self._distances.between(stops[drawn[from_one[drawn].argmax()]], stops)
        order = np.argsort(np.add.reduceat(from_one - from_other, sizes.cumsum() - sizes) / sizes, kind="stable")
        first_parts = parts // 2
        border = 1 + np.abs(sizes[order].cumsum()[:-1] - len(stops) * first_parts / parts).argmin()
        ranked = [routes[each] for each in order.tolist()]
        return self._bisect(ranked[:border], first_parts) + self._bisect(ranked[border:], parts - first_parts)

    def _anneal(
        self, per_customer: float, temperature: float, should_stop: Callable[[], bool], region: _Region
    ) -> list[tuple[float, Route]]:
        """The region's new routes, which are feasible, each with its cost."""
        unchanged = [(self._costs[route.stops[0]], route) for route in region.routes]
        if should_stop():
            return unchanged
        part = Subproblem(self._problem, self._distances, region.routes, region.counts)
        part.problem.penalties["weight"] = np.exp(np.log(self._weights[part.customers]).mean(axis=0))
        annealer = Annealer(part.problem, part.start, region.generator, tuning.SETTLED_ITERATION)
        _hold_temperature(annealer, math.ceil(per_customer * len(part.customers)), temperature, should_stop)
        self._weights[part.customers] = annealer.penalties["weight"]
        if annealer.best_cost == math.inf:  # a sum on a limit can round otherwise once the routes are laid anew
            return unchanged
        return part.best_routes(annealer)


def _hold_temperature(annealer: Annealer, iterations: int, temperature: float, should_stop: Callable[[], bool]) -> None:
    """Afterwards the annealer's best is a recent feasible solution."""
    last = annealer.iteration + iterations
    slices = Slices()
    while annealer.iteration < last and not should_stop():
        annealer.outdate_best()
        until = min(last, annealer.iteration + tuning.LAST_ITERATIONS)
        slices.advance(annealer, until, Cooling(temperature, 0.0), should_stop)
