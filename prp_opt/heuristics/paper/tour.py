"""One truck's stops as a small problem of their own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.jit import inlined
from prp_opt.problem.instance import Instance
from prp_opt.randomness.draws import Stream, below

GENE = np.uint16  # unsigned, so that compiled indexing needs no test for negative values


class Tour(NamedTuple):
    """The depot is 0, and the stops are renumbered from 1."""

    distances: np.ndarray
    demands: np.ndarray
    empty_rate: float
    load_rate: float


def tour_of(instance: Instance, customers: Sequence[int]) -> Tour:
    nodes = [0, *customers]
    return Tour(instance.matrix(nodes), instance.demands[nodes], *instance.rates)


@inlined
def order_cost(tour: Tour, order: np.ndarray) -> float:
    """The cost of one order of the stops: each demand is carried as far as its stop."""
    driven = hauled = 0.0
    previous = GENE(0)
    for stop in order:
        driven += tour.distances[previous, stop]
        hauled += driven * tour.demands[stop]
        previous = stop
    return tour.empty_rate * (driven + tour.distances[previous, 0]) + tour.load_rate * hauled


@inlined
def copy_order(source: np.ndarray, target: np.ndarray) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inlined
def random_order(stream: Stream, order: np.ndarray) -> None:
    """Fill ``order`` with 1, 2, ... in a uniformly random order."""
    for position in range(len(order)):
        other = below(stream, position + 1)
        order[position] = order[other]
        order[other] = position + 1
