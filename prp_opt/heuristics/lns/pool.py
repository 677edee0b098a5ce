"""The routes that the search has passed through, and the best plan that they can make together."""

import itertools

import numpy as np

from prp_opt.heuristics.lns import tuning
from prp_opt.heuristics.lns.partitioning import Choices, best_partition, lagrangian_duals
from prp_opt.heuristics.lns.plan import Route
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.data import ProblemData

_CHEAPER_ORDER = 1 - 1e-12  # factors below which a gain is more than rounding
_CHEAPER_PLAN = 1 - 1e-9


class RoutePool:
    """Of each set of customers on each type of truck, the cheapest order is kept."""

    def __init__(self, data: ProblemData) -> None:
        self._size = data.size
        self._counts = np.array(data.counts)
        self._routes: dict[tuple[int, frozenset[int]], tuple[float, Route]] = {}
        self._duals: np.ndarray | None = None
        self._new_routes = 0

    def add(self, routes: list[tuple[float, Route]]) -> None:
        """Each route comes with its cost."""
        for cost, route in routes:
            key = route.type_index, frozenset(filter(None, route.stops))  # without the depot, for reloads
            if key not in self._routes or cost < self._routes[key][0] * _CHEAPER_ORDER:
                self._routes[key] = cost, route
                self._new_routes += 1

    @property
    def is_due(self) -> bool:
        return self._new_routes >= tuning.NEW_ROUTES_PER_RECOMBINATION

    def recombine(self, cutoff: float) -> tuple[float, list[Route]] | None:
        """A plan that is cheaper than the cutoff, and its cost, if a short search finds one."""
        costs, routes = zip(*self._routes.values(), strict=True)
        stops = np.fromiter(itertools.chain.from_iterable(route.stops for route in routes), np.uint32)
        choices = Choices(
            stops=stops[stops != DEPOT],
            starts=np.cumsum([0, *(len(customers) for _, customers in self._routes)]),
            type_indices=np.array([route.type_index for route in routes]),
            costs=np.array(costs),
            counts=self._counts,
        )
        if self._duals is None:
            self._duals = _least_shares(choices, self._size)
        reduced, dual_value = lagrangian_duals(choices, self._duals, cutoff)
        ranked = np.argsort(reduced, kind="stable")
        useful = ranked[reduced[ranked] < cutoff - dual_value - reduced[reduced < 0].sum()]

        best = None
        tried = tuning.FIRST_TRIED_ROUTES
        while True:
            among = useful[:tried]
            chosen, has_ended = best_partition(choices, reduced, among, self._size, dual_value, cutoff * _CHEAPER_PLAN)
            if len(chosen):
                cutoff = float(choices.costs[chosen].sum())
                best = cutoff, [routes[each] for each in chosen]
            if not has_ended or tried >= len(useful):
                break
            tried += tried // 2

        keys = list(self._routes)
        self._routes = {keys[each]: self._routes[keys[each]] for each in ranked[: tuning.KEPT_ROUTES].tolist()}
        self._new_routes = 0
        return best


def _least_shares(choices: Choices, size: int) -> np.ndarray:
    """The first duals: for each customer, the least cost for a stop among its routes."""
    lengths = np.diff(choices.starts)
    duals = np.full(size + len(choices.counts), np.inf)
    np.minimum.at(duals, choices.stops, np.repeat(choices.costs / lengths, lengths))
    return np.nan_to_num(duals, posinf=0.0)
