"""The relaxed problem in the form that compiled code reads: whole loads, and the least costs of arcs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bounds.grid import Grid
from prp_opt.exact.bounds.least_costs import Legs
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.jit import inlined, kernel
from prp_opt.problem import metrics
from prp_opt.problem.instance import Instance

_measure, _rounded = inlined(metrics.measure), inlined(metrics.rounded)
_ROWS = 128


class Network(NamedTuple):
    """At a level of load, an arc costs ``rates[level] * length + toll``, and a route's start ``fixed[level]``."""

    levels: np.ndarray
    rates: np.ndarray
    fixed: np.ndarray
    lengths: np.ndarray  # a matrix; empty where the coordinates give them
    tolls: np.ndarray  # a matrix; empty where there are none, or only those of the windows below
    coords: np.ndarray
    metric: int
    rounding: int
    ready: np.ndarray
    due: np.ndarray
    pace: float


def network_of(legs: Legs, grid: Grid) -> Steps[Network]:
    """Dropping the customers that are left out makes no route dearer, except by `shortcut_allowance`."""
    instance, size = legs.instance, len(grid.levels)
    lengths = tolls = np.empty((0, 0))
    ready, due = legs.windows()
    if legs.tabulated:
        lengths = yield from _closed_matrix(legs.lengths, size, grid.left_out)
        if legs.has_tolls:
            tolls = yield from _closed_matrix(legs.tolls, size, grid.left_out)
    if len(grid.left_out) and not legs.obeys_triangle:
        due = np.full(size, np.inf)
    return Network(
        grid.levels,
        legs.rates(grid.loads),
        legs.fixed_costs(grid.loads),
        lengths,
        tolls,
        np.empty((0, 2)) if legs.tabulated else np.array(instance.coords, order="C"),
        metrics.METRICS.index(instance.metric),
        metrics.ROUNDINGS.index(instance.rounding),
        ready,
        due,
        instance.timing.fastest if instance.timing else 0.0,
    )


def _closed_matrix(entries: Callable[..., np.ndarray], size: int, stopovers: np.ndarray) -> Steps[np.ndarray]:
    """The least sums over the paths that pass only the stopovers (Floyd and Warshall)."""
    nodes, matrix = np.arange(size), np.empty((size, size))
    blocks = [slice(start, start + _ROWS) for start in range(0, size, _ROWS)]
    for rows in blocks:
        matrix[rows] = entries(nodes[rows, None], nodes)
        yield
    for via in stopovers:
        for rows in blocks:
            np.minimum(matrix[rows], matrix[rows, via, None] + matrix[via], out=matrix[rows])
        yield
    return matrix


def rounding_error(instance: Instance) -> float:
    """How far a distance between coordinates can be from one that obeys the triangle inequality."""
    if instance.metric not in ("euclidean", "great_circle"):
        return 1.0
    return {"none": 0.0, "nearest": 0.5, "dimacs": 0.1}[instance.rounding]


def shortcut_allowance(legs: Legs, network: Network) -> float:
    """What skipping one customer can add to a route's cost, as three distances are rounded."""
    if legs.tabulated or legs.obeys_triangle:
        return 0.0
    return 3 * rounding_error(legs.instance) * float(network.rates.max())


@inlined
def arc(network: Network, tail: int, head: int) -> tuple[float, float]:
    """The length and the toll."""
    if len(network.lengths):
        return network.lengths[tail, head], network.tolls[tail, head] if len(network.tolls) else 0.0
    at = network.coords
    length = _rounded(network.rounding, _measure(network.metric, at[tail, 0], at[tail, 1], at[head, 0], at[head, 1]))
    return length, math.inf if network.ready[tail] + network.pace * length > network.due[head] else 0.0


def arcs(network: Network, tails: np.ndarray | int, heads: np.ndarray | int) -> np.ndarray:
    """A row of lengths and a row of tolls."""
    ends = np.array(np.broadcast_arrays(tails, heads), np.int64)
    found = np.empty(ends.shape)
    _fill(network, ends, found)
    return found


@kernel
def _fill(network: Network, ends: np.ndarray, found: np.ndarray) -> None:
    for index in range(ends.shape[1]):
        found[0, index], found[1, index] = arc(network, ends[0, index], ends[1, index])
