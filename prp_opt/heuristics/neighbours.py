"""Each node's nearest others, without a full matrix where there are coordinates."""

import numpy as np

from prp_opt.problem.data import ProblemData
from prp_opt.problem.distances import Distances
from prp_opt.problem.metrics import on_unit_sphere

_TREE_FROM = 400  # customers, from which a k-d tree is quicker than measuring all pairs
_ROWS_AT_ONCE = 256
_WAITING_WEIGHT = 0.2  # beside driving and lateness, as in Vidal et al. (2013)
_CANDIDATES = 4  # nearest customers that are ranked for each related one that is wanted
_MOST_PAIRS = 2_000_000  # that are ranked


def nearest_customers(data: ProblemData, count: int) -> np.ndarray:
    """For each node, the depot too, its ``count`` nearest customers, nearest first. A customer is its own first.

    One-way distances count in their shorter direction.
    """
    count = min(count, data.num_customers)
    if data.distances.table is None and data.num_customers >= _TREE_FROM:
        return _by_tree(data.distances, data.size, count)
    nodes = np.arange(data.size)
    customers = nodes[1:]
    nearest = np.empty((data.size, count), np.uint32)
    for start in range(0, data.size, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        own = nodes[rows, None]
        lengths = np.minimum(data.distances.between(own, customers), data.distances.between(customers, own))
        lengths[own == customers] = -1
        chosen = np.sort(np.argpartition(lengths, count - 1)[:, :count])
        order = np.argsort(np.take_along_axis(lengths, chosen, axis=1), kind="stable")
        nearest[rows] = np.take_along_axis(chosen, order, axis=1) + 1
    return nearest


def _by_tree(distances: Distances, size: int, count: int) -> np.ndarray:
    from scipy.spatial import KDTree

    points = _points(distances)[:size]
    norm = {"manhattan": 1, "maximum": np.inf}.get(distances.metric, 2)
    _, places = KDTree(points[1:]).query(points, np.arange(1, count + 1), p=norm)
    nearest = places + 1
    # Among customers at one spot the tree may name another first.
    for node in np.flatnonzero(nearest[1:, 0] != np.arange(1, size)) + 1:
        nearest[node] = [node, *nearest[node][nearest[node] != node][: count - 1]]
    return nearest.astype(np.uint32)


def related_customers(data: ProblemData, count: int) -> np.ndarray:
    """As `nearest_customers`, but the waiting or lateness between two windows counts too (Vidal et al., 2013)."""
    timing = data.timing
    if timing is None or np.isinf(timing.closes[1:]).all():
        return nearest_customers(data, count)
    near = nearest_customers(data, int(np.clip(_MOST_PAIRS // data.num_customers, count, _CANDIDATES * count)))

    def proximity(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        drive = data.roads.between(first, second).duration
        waiting = timing.opens[second] - (timing.closes[first] + timing.service[first] + drive)
        lateness = timing.opens[first] + timing.service[first] + drive - timing.closes[second]
        return drive + _WAITING_WEIGHT * np.maximum(waiting, 0) + np.maximum(lateness, 0)

    for start in range(1, len(near), _ROWS_AT_ONCE):
        others = near[start : start + _ROWS_AT_ONCE, 1:]
        own = np.arange(start, start + len(others))[:, None]
        order = np.argsort(np.minimum(proximity(own, others), proximity(others, own)), kind="stable")
        others[:] = np.take_along_axis(others, order, axis=1)
    return np.ascontiguousarray(near[:, :count])


def _points(distances: Distances) -> np.ndarray:
    """Points whose straight distances rank as the true ones do."""
    assert distances.coords is not None
    return on_unit_sphere(distances.coords) if distances.is_on_globe else distances.coords
