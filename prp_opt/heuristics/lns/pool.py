"""The routes that the search has passed through, and the best plan that they can make together."""

import itertools

import numpy as np

from prp_opt.heuristics.lns.partitioning import Choices, best_partition, reduced_costs
from prp_opt.heuristics.lns.plan import Route
from prp_opt.problem.instance import Instance

_KEPT = 3000  # routes, by their reduced costs
_FIRST_TRIED, _WORK = 150, 1_500_000  # routes in the first search, and looks at a route in each
_FRESH_ROUTES = 800  # between two recombinations


class RoutePool:
    def __init__(self, instance: Instance) -> None:
        self._size, self._counts = len(instance.demands), np.array(instance.counts)
        self._routes: dict[tuple[int, frozenset[int]], tuple[float, Route]] = {}
        self._duals: np.ndarray | None = None
        self._fresh = 0

    def add(self, routes: list[tuple[float, Route]]) -> None:
        """Of each set of customers on each type, the cheapest order is kept."""
        for cost, route in routes:
            key = route.kind, frozenset(route.stops)
            if key not in self._routes or cost < self._routes[key][0] * (1 - 1e-12):
                self._routes[key] = cost, route
                self._fresh += 1

    @property
    def is_due(self) -> bool:
        return self._fresh >= _FRESH_ROUTES

    def recombine(self, cutoff: float) -> tuple[float, list[Route]] | None:
        """A plan that is cheaper than the cutoff, and its cost, if a short search finds one."""
        costs, routes = zip(*self._routes.values(), strict=True)
        choices = Choices(
            stops=np.fromiter(itertools.chain.from_iterable(route.stops for route in routes), np.uint32),
            starts=np.cumsum([0, *(len(route.stops) for route in routes)]),
            kinds=np.array([route.kind for route in routes]),
            costs=np.array(costs),
            counts=self._counts,
        )
        if self._duals is None:
            self._duals = _least_shares(choices, self._size)
        reduced, base = reduced_costs(choices, self._duals, cutoff)
        ranked, best, tried = np.argsort(reduced, kind="stable"), None, _FIRST_TRIED
        useful = ranked[reduced[ranked] < cutoff - base - reduced[reduced < 0].sum()]
        while True:
            chosen, has_ended = best_partition(
                choices, reduced, useful[:tried], self._size, base, cutoff * (1 - 1e-9), _WORK
            )
            if len(chosen):
                cutoff = float(choices.costs[chosen].sum())
                best = cutoff, [routes[each] for each in chosen]
            if not has_ended or tried >= len(useful):
                break
            tried = tried * 3 // 2
        keys = list(self._routes)
        self._routes, self._fresh = {keys[each]: self._routes[keys[each]] for each in ranked[:_KEPT].tolist()}, 0
        return best


def _least_shares(choices: Choices, size: int) -> np.ndarray:
    """First duals: for each customer, the least cost a stop of its routes."""
    lengths = np.diff(choices.starts)
    duals = np.full(size + len(choices.counts), np.inf)
    np.minimum.at(duals, choices.stops, np.repeat(choices.costs / lengths, lengths))
    return np.nan_to_num(duals, posinf=0.0)
