"""Each node's nearest others, without a full matrix where there are coordinates."""

import numpy as np

from prp_opt.problem.instance import Instance

_TREE_FROM = 400
_WAITING_WEIGHT = 0.2
_MOST_PAIRS = 2_000_000


def nearest_customers(instance: Instance, count: int) -> np.ndarray:
    """For each node, the depot too, its ``count`` nearest customers, nearest first. A customer is its own first.

    One-way distances count in their shorter direction.
    """
    size = instance.num_customers
    count = min(count, size)
    own = np.arange(size + 1)
    if instance.distances is None and size >= _TREE_FROM:
        from scipy.spatial import KDTree

        points = _points(instance)
        norm = {"manhattan": 1, "maximum": np.inf}.get(instance.metric, 2)
        nearest = KDTree(points[1:]).query(points, np.arange(1, count + 1), p=norm)[1] + 1
        # Among customers at one spot the tree may name another first.
        for node in np.flatnonzero(nearest[1:, 0] != own[1:]) + 1:
            nearest[node] = [node, *nearest[node][nearest[node] != node][: count - 1]]
        return nearest.astype(np.uint32)
    nearest = np.empty((size + 1, count), np.uint32)
    for start in range(0, size + 1, 256):
        rows = own[start : start + 256, None]
        lengths = np.minimum(instance.distance(rows, own[1:]), instance.distance(own[1:], rows))
        lengths[rows == own[1:]] = -1
        chosen = np.sort(np.argpartition(lengths, count - 1)[:, :count])
        order = np.argsort(np.take_along_axis(lengths, chosen, axis=1), kind="stable")
        nearest[start : start + 256] = np.take_along_axis(chosen, order, axis=1) + 1
    return nearest


def related_customers(instance: Instance, count: int) -> np.ndarray:
    """As `nearest_customers`, but the waiting or lateness between two windows counts too (Vidal et al., 2013)."""
    timing = instance.timing
    if timing is None or np.isinf(timing.closes[1:]).all():
        return nearest_customers(instance, count)
    near = nearest_customers(instance, int(np.clip(_MOST_PAIRS // instance.num_customers, count, 4 * count)))

    def apart(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        drive = instance.travel_time(first, second)
        waiting = timing.opens[second] - (timing.closes[first] + timing.service[first] + drive)
        lateness = timing.opens[first] + timing.service[first] + drive - timing.closes[second]
        return drive + _WAITING_WEIGHT * np.maximum(waiting, 0) + np.maximum(lateness, 0)

    for start in range(1, len(near), 256):
        others = near[start : start + 256, 1:]
        own = np.arange(start, start + len(others))[:, None]
        order = np.argsort(np.minimum(apart(own, others), apart(others, own)), kind="stable")
        others[:] = np.take_along_axis(others, order, axis=1)
    return np.ascontiguousarray(near[:, :count])


def _points(instance: Instance) -> np.ndarray:
    """Points whose straight distances rank as the instance's do."""
    assert instance.coords is not None
    if instance.metric not in ("geo", "great_circle"):
        return instance.coords
    east, north = np.radians(instance.coords).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
