"""The best order of one truck's stops, by dynamic programming over subsets."""

from collections.abc import Sequence

import numpy as np

from prp_opt.heuristics.paper.tour import Tour, tour_of
from prp_opt.jit import kernel
from prp_opt.problem.instance import Instance

MAX_STOPS = 20  # 170 MB and under a second


def best_order(instance: Instance, customers: Sequence[int]) -> list[int]:
    tour, size = tour_of(instance, customers), len(customers)
    costs, loads = np.full((1 << size, size), np.inf), np.zeros(1 << size)
    _fill(tour, costs, loads)
    order, left, at = [], (1 << size) - 1, 0
    while left:
        rate = tour.empty_rate + tour.load_rate * loads[left]
        stop = int((tour.distances[at, 1:] * rate + costs[left]).argmin())
        order.append(customers[stop])
        left, at = left ^ (1 << stop), stop + 1
    return order


@kernel
def _fill(tour: Tour, costs: np.ndarray, loads: np.ndarray) -> None:
    """``costs[s, i]``: from stop i, through the rest of the set s, to the depot. The load is what is left of s."""
    size = costs.shape[1]
    for stops in range(1, len(costs)):
        for first in range(size):
            if stops >> first & 1:
                rest = stops ^ (1 << first)
                loads[stops] = loads[rest] + tour.demands[first + 1]
                rate = tour.empty_rate + tour.load_rate * loads[rest]
                least = np.inf if rest else tour.distances[first + 1, 0] * rate
                for second in range(size):
                    least = min(least, tour.distances[first + 1, second + 1] * rate + costs[rest, second])
                costs[stops, first] = least
