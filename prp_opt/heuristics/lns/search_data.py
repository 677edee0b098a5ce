"""The part of the problem that every compiled search reads: distances, demands and neighbours."""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns import tuning
from prp_opt.heuristics.neighbours import related_customers
from prp_opt.jit import inlined, subroutine, unsigned
from prp_opt.problem import metrics
from prp_opt.problem.instance import Instance

MATRIX = -1  # in place of a metric

_measure = subroutine(metrics.measure)
_rounded = inlined(metrics.rounded)


class SearchData(NamedTuple):
    """The last three fields are all that a plain problem says of its trucks. With rules they only guide the search."""

    table: np.ndarray  # the distance matrix, or else the coordinates
    metric: int
    rounding: int
    symmetric: bool
    demands: np.ndarray
    neighbours: np.ndarray  # by node, the most related customers. A customer is its own first.
    load_limit: float
    empty_rate: float
    load_rate: float


def search_data(instance: Instance) -> SearchData:
    data = instance.data
    distances = data.distances
    largest = tuning.LARGEST_EUCLIDEAN_MATRIX if distances.metric == "euclidean" else tuning.LARGEST_OTHER_MATRIX
    if distances.table is not None or data.num_customers <= largest:
        table = distances.matrix()
        metric = MATRIX
    else:
        table = np.array(distances.coords)
        metric = metrics.METRICS.index(distances.metric)
    return SearchData(
        table,
        metric,
        metrics.ROUNDINGS.index(distances.rounding),
        distances.table is None or np.array_equal(table, table.T),
        np.array(data.demands),
        related_customers(data, tuning.NEIGHBOURS),
        data.load_limit,
        *instance.rates,
    )


@inlined
def distance(data: SearchData, origin: int, destination: int) -> float:
    return distance_by(data, data.metric, origin, destination)


@inlined
def distance_by(data: SearchData, metric: int, origin: int, destination: int) -> float:
    """A loop that passes the metric as a constant is compiled without the tests for it."""
    table = data.table
    i = unsigned(origin)
    j = unsigned(destination)
    if metric == MATRIX:
        return table[i, j]
    if metric == metrics.EUCLIDEAN:
        across = table[i, 0] - table[j, 0]
        along = table[i, 1] - table[j, 1]
        length = math.sqrt(across * across + along * along)
    else:
        length = _measure(metric, table[i, 0], table[i, 1], table[j, 0], table[j, 1]) if i != j else 0.0
    return _rounded(data.rounding, length)
