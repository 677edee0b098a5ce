"""The tabu search that orders one route (section 2.4)."""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.paper.tour import GENE, Tour, copy_order, order_cost, random_order
from prp_opt.heuristics.settings import TabuSettings
from prp_opt.jit import inlined, kernel, unsigned
from prp_opt.randomness.draws import Stream, distinct_pair
from prp_opt.randomness.source import Source


class Walk(NamedTuple):
    """The current order, with the depot at both ends, and what prices an exchange in constant time."""

    path: np.ndarray
    legs: np.ndarray  # length of the leg that leaves each position
    driven: np.ndarray  # distance up to each position
    rates: np.ndarray  # cost of a unit of distance on that leg
    tabu_until: np.ndarray  # by pair of stops
    iteration: np.ndarray  # one number
    best: np.ndarray
    best_cost: np.ndarray


class TabuSearch:
    """One route's search, advanced a few moves at a time."""

    def __init__(self, tour: Tour, settings: TabuSettings) -> None:
        stops = len(tour.demands) - 1
        self._tour = tour
        self._tenure = settings.tenure
        self.work = max(1, round(settings.candidates * stops))
        self.best = np.arange(1, stops + 1, dtype=GENE)
        self.best_cost = np.full(1, np.inf)
        self._walk = Walk(
            np.zeros(stops + 2, GENE),
            np.zeros(stops + 2),
            np.zeros(stops + 2),
            np.zeros(stops + 2),
            np.zeros((stops + 1, stops + 1), np.int64),
            np.zeros(1, np.int64),
            self.best,
            self.best_cost,
        )

    def advance(self, iteration: int, source: Source) -> None:
        _search(self._tour, self._walk, self.work, self._tenure, source.stream, iteration)


@kernel
def _search(tour: Tour, walk: Walk, candidates: int, tenure: int, stream: Stream, until: int) -> None:
    path = walk.path
    stops = len(walk.best)
    if walk.iteration[0] == 0:
        random_order(stream, path[1:-1])
    cost = _settle(tour, walk)
    for iteration in range(walk.iteration[0], until):
        least = np.inf
        first = 0
        second = 0
        aspiration = walk.best_cost[0] * (1 - 1e-12) - cost
        for _ in range(candidates):
            i, j = distinct_pair(stream, stops)
            change = _exchange_cost(tour, walk, unsigned(i + 1), unsigned(j + 1))
            allowed = (walk.tabu_until[path[i + 1], path[j + 1]] <= iteration) | (change < aspiration)
            if allowed & (change < least):
                least = change
                first = i + 1
                second = j + 1
        if first:
            a = path[first]
            b = path[second]
            path[first] = b
            path[second] = a
            walk.tabu_until[a, b] = walk.tabu_until[b, a] = iteration + 1 + tenure
            cost = _settle(tour, walk)
    walk.iteration[0] = until


@inlined
def _settle(tour: Tour, walk: Walk) -> float:
    """Bring the running sums and the best order up to date, and return the current cost."""
    path = walk.path
    last = len(walk.path) - 1
    load = driven = 0.0
    for position in range(last):
        walk.legs[position] = tour.distances[path[position], path[position + 1]]
        driven += walk.legs[position]
        walk.driven[position + 1] = driven
        load += tour.demands[path[last - position]]
        walk.rates[last - position - 1] = tour.empty_rate + tour.load_rate * load
    cost = order_cost(tour, path[1:-1])
    if cost < walk.best_cost[0]:
        walk.best_cost[0] = cost
        copy_order(path[1:-1], walk.best)
    return cost


@inlined
def _exchange_cost(tour: Tour, walk: Walk, i: int, j: int) -> float:
    """The change in cost when the stops at positions i < j trade places."""
    path = walk.path
    legs = walk.legs
    rates = walk.rates
    distances = tour.distances
    before_i = unsigned(i - 1)
    before_j = unsigned(j - 1)
    a = path[i]
    b = path[j]
    extra = tour.load_rate * (tour.demands[a] - tour.demands[b])  # on every leg between the two
    outer = (distances[path[before_i], b] - legs[before_i]) * rates[before_i]
    outer += (distances[a, path[j + 1]] - legs[j]) * rates[j]
    outer += extra * (walk.driven[j] - walk.driven[i])
    # For neighbours, the two inner legs are one and the same, from b to a.
    adjacent = before_j == i
    inner = (distances[b, a if adjacent else path[i + 1]] - legs[i]) * (rates[i] + extra)
    second = (distances[path[before_j], a] - legs[before_j]) * (rates[before_j] + extra)
    return outer + inner + (0.0 if adjacent else second)
