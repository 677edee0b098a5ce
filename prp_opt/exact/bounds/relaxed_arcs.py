"""The relaxed problem in the form that compiled code reads: whole loads, and the least costs of arcs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bounds.grid import Grid
from prp_opt.exact.bounds.least_costs import LeastCosts
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.jit import inlined, kernel
from prp_opt.problem import metrics
from prp_opt.problem.data import ProblemData

_measure = inlined(metrics.measure)
_rounded = inlined(metrics.rounded)
_ROWS = 128


class RelaxedArcs(NamedTuple):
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
    pace: float  # the least time for a unit of distance


def relaxed_arcs(least_costs: LeastCosts, grid: Grid) -> Steps[RelaxedArcs]:
    """Dropping the customers that are left out makes no route dearer, except by `shortcut_allowance`."""
    data = least_costs.data
    size = len(grid.levels)
    lengths = tolls = np.empty((0, 0))
    ready, due = least_costs.windows()
    if least_costs.tabulated:
        lengths = yield from _closed_matrix(least_costs.lengths, size, grid.left_out)
        if least_costs.has_tolls:
            tolls = yield from _closed_matrix(least_costs.tolls, size, grid.left_out)
    if len(grid.left_out) and not least_costs.obeys_triangle:
        due = np.full(size, np.inf)
    return RelaxedArcs(
        grid.levels,
        least_costs.rates(grid.loads),
        least_costs.fixed_costs(grid.loads),
        lengths,
        tolls,
        np.empty((0, 2)) if least_costs.tabulated else np.array(data.distances.coords, order="C"),
        metrics.METRICS.index(data.distances.metric),
        metrics.ROUNDINGS.index(data.distances.rounding),
        ready,
        due,
        min((vehicle.timing.fastest for vehicle in data.types if vehicle.timing), default=0.0),
    )


def _closed_matrix(entries: Callable[..., np.ndarray], size: int, stopovers: np.ndarray) -> Steps[np.ndarray]:
    """The least sums over the paths that pass only the stopovers (Floyd and Warshall)."""
    nodes = np.arange(size)
    matrix = np.empty((size, size))
    blocks = [slice(start, start + _ROWS) for start in range(0, size, _ROWS)]
    for rows in blocks:
        matrix[rows] = entries(nodes[rows, None], nodes)
        yield
    for via in stopovers:
        for rows in blocks:
            np.minimum(matrix[rows], matrix[rows, via, None] + matrix[via], out=matrix[rows])
        yield
    return matrix


def triangle_slack(data: ProblemData) -> float:
    """How far a distance between coordinates can be from one that obeys the triangle inequality."""
    if data.distances.metric not in ("euclidean", "great_circle"):
        return 1.0
    return {"none": 0.0, "nearest": 0.5, "dimacs": 0.1}[data.distances.rounding]


def shortcut_allowance(least_costs: LeastCosts, arcs: RelaxedArcs) -> float:
    """What skipping one customer can add to a route's cost, as three distances are rounded."""
    if least_costs.tabulated or least_costs.obeys_triangle:
        return 0.0
    return 3 * triangle_slack(least_costs.data) * float(arcs.rates.max())


@inlined
def length_and_toll(arcs: RelaxedArcs, tail: int, head: int) -> tuple[float, float]:
    """The length and the toll."""
    if len(arcs.lengths):
        return arcs.lengths[tail, head], arcs.tolls[tail, head] if len(arcs.tolls) else 0.0
    at = arcs.coords
    length = _rounded(arcs.rounding, _measure(arcs.metric, at[tail, 0], at[tail, 1], at[head, 0], at[head, 1]))
    return length, math.inf if arcs.ready[tail] + arcs.pace * length > arcs.due[head] else 0.0


def lengths_and_tolls(arcs: RelaxedArcs, tails: np.ndarray | int, heads: np.ndarray | int) -> np.ndarray:
    """A row of lengths and a row of tolls."""
    ends = np.array(np.broadcast_arrays(tails, heads), np.int64)
    found = np.empty(ends.shape)
    _fill(arcs, ends, found)
    return found


@kernel
def _fill(arcs: RelaxedArcs, ends: np.ndarray, found: np.ndarray) -> None:
    for index in range(ends.shape[1]):
        found[0, index], found[1, index] = length_and_toll(arcs, ends[0, index], ends[1, index])
