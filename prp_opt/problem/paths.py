"""Shortest paths from and to the depot."""

from collections.abc import Callable
from typing import Any

import numpy as np

from prp_opt.problem.arcs import DEPOT

Weights = Callable[[Any, Any], np.ndarray]  # of the arcs from some tails to some heads. None is negative.


def shortest_paths(
    weights: Weights, size: int, *, outward: bool, gives_up: Callable[[int], bool] = lambda _: False
) -> np.ndarray:
    """By node, the least sum of weights from the depot, or else to it (Dijkstra's method).

    ``gives_up`` is told how many nodes are left. If it cuts the work short, the result is a lower bound: no node that
    is left is nearer than the last one settled.
    """
    left = np.arange(size)
    least = np.where(left == DEPOT, 0.0, np.inf)
    while len(left):
        position = least[left].argmin()
        node = left[position]
        left = np.delete(left, position)
        if gives_up(len(left)):
            return np.minimum(least, least[node])
        steps = weights(node, left) if outward else weights(left, node)
        least[left] = np.minimum(least[left], least[node] + steps)
    return least


def shortest_paths_in(matrix: np.ndarray, *, outward: bool) -> np.ndarray:
    return shortest_paths(lambda tails, heads: matrix[tails, heads], len(matrix), outward=outward)
