"""The instance in the form that the compiled search reads."""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.neighbours import related_customers
from prp_opt.jit import inlined, subroutine, unsigned
from prp_opt.problem import metrics
from prp_opt.problem.instance import MAX_MATRIX_NODES, Instance

_NEIGHBOURS = 100
MATRIX, EUCLIDEAN = -1, metrics.EUCLIDEAN
# A square root is quicker than a matrix that has outgrown the processor's cache.
_LARGEST_EUCLIDEAN_MATRIX = 400
_LARGEST_OTHER_MATRIX = min(2000, MAX_MATRIX_NODES)

_measure, _rounded = subroutine(metrics.measure), inlined(metrics.rounded)


class Network(NamedTuple):
    table: np.ndarray  # the distance matrix, or else the coordinates
    metric: int
    rounding: int
    symmetric: bool
    demands: np.ndarray
    neighbours: np.ndarray
    limit: float
    empty_rate: float
    load_rate: float


def network_of(instance: Instance) -> Network:
    largest = _LARGEST_EUCLIDEAN_MATRIX if instance.metric == "euclidean" else _LARGEST_OTHER_MATRIX
    if instance.distances is not None or instance.num_customers <= largest:
        table, metric = instance.matrix(), MATRIX
    else:
        table, metric = np.array(instance.coords), metrics.METRICS.index(instance.metric)
    return Network(
        table,
        metric,
        metrics.ROUNDINGS.index(instance.rounding),
        instance.distances is None or np.array_equal(table, table.T),
        np.array(instance.demands),
        related_customers(instance, _NEIGHBOURS),
        instance.load_limit,
        *instance.rates,
    )


@inlined
def specialised(network: Network, metric: int) -> Network:
    """A symmetric network with its metric as a constant, so that a loop inlined with it need not test either."""
    n = network
    return Network(n.table, metric, n.rounding, True, n.demands, n.neighbours, n.limit, n.empty_rate, n.load_rate)


@inlined
def distance(network: Network, origin: int, destination: int) -> float:
    """Any node past the customers stands for the depot."""
    size, table = len(network.demands), network.table
    i, j = unsigned(origin if origin < size else 0), unsigned(destination if destination < size else 0)
    if network.metric == MATRIX:
        return table[i, j]
    if network.metric == EUCLIDEAN:
        length = math.sqrt((table[i, 0] - table[j, 0]) ** 2 + (table[i, 1] - table[j, 1]) ** 2)
    else:
        length = _measure(network.metric, table[i, 0], table[i, 1], table[j, 0], table[j, 1]) if i != j else 0.0
    return _rounded(network.rounding, length)
