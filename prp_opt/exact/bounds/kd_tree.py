"""A k-d tree of the customers, which tells how near a whole box of them can be."""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bounds.pausable import Steps
from prp_opt.exact.bounds.relaxed_arcs import Network, rounding_error
from prp_opt.jit import inlined
from prp_opt.problem.instance import Instance
from prp_opt.problem.metrics import EARTH_RADIUS_KM

_LEAF = 12
_SHRINK = {"maximum": math.sqrt(0.5), "att": math.sqrt(0.1)}


class Boxes(NamedTuple):
    """Box 1 holds all customers, and box b splits into 2b and 2b + 1. The second half of the boxes are leaves."""

    order: np.ndarray  # the customers, leaf by leaf
    starts: np.ndarray  # of each leaf in that order, and the end
    points: np.ndarray  # by node; no arc is shorter than the straight line between them, less the slack
    slack: float
    low: np.ndarray  # corners, by box
    high: np.ndarray
    nearest: np.ndarray  # for a matrix, in place of all geometry: the least length from each node into each box


def boxes_of(instance: Instance, network: Network) -> Steps[Boxes]:
    points, size = _points(instance, network), instance.num_customers
    order, starts = np.arange(1, size + 1), np.array([0, size])
    while size > _LEAF * (len(starts) - 1):
        placed, count = points[order], len(starts) - 1
        sides = np.maximum.reduceat(placed, starts[:-1]) - np.minimum.reduceat(placed, starts[:-1])
        box = np.repeat(np.arange(count), np.diff(starts))
        order = order[np.lexsort((placed[np.arange(size), sides.argmax(axis=1)[box]], box))]
        starts = np.arange(2 * count + 1) * size // (2 * count)
        yield
    nearest = np.empty((len(network.lengths), 2 * len(starts) - 2))
    for first in range(0, len(nearest), 256):
        nearest[first : first + 256] = _least_by_box(network.lengths[first : first + 256, order].T, starts).T
        yield
    low, high = _least_by_box(points[order], starts), -_least_by_box(-points[order], starts)
    return Boxes(order, starts, points, rounding_error(instance) + 1e-12 * np.abs(points).max(), low, high, nearest)


def _points(instance: Instance, network: Network) -> np.ndarray:
    if len(network.lengths):  # distances from three far-flung nodes, which serve only to group the customers
        first = network.lengths[0]
        second = network.lengths[first.argmax()]
        return np.column_stack([first, second, network.lengths[np.minimum(first, second).argmax()]])
    if instance.metric in ("geo", "great_circle"):
        east, north = np.radians(network.coords).T
        unit = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        return EARTH_RADIUS_KM * np.column_stack(unit)
    return np.column_stack([network.coords * _SHRINK.get(instance.metric, 1.0), np.zeros(len(network.coords))])


def _least_by_box(rows: np.ndarray, starts: np.ndarray) -> np.ndarray:
    tiers = [np.minimum.reduceat(rows, starts[:-1])]
    while len(tiers[0]) > 1:
        tiers.insert(0, np.minimum(tiers[0][::2], tiers[0][1::2]))
    return np.ascontiguousarray(np.concatenate([tiers[0], *tiers]))


@inlined
def length_to_box(boxes: Boxes, node: int, box: int) -> float:
    """No arc from the node into the box is shorter."""
    if len(boxes.nearest):
        return boxes.nearest[node, box]
    square = 0.0
    for axis in range(3):
        at = boxes.points[node, axis]
        gap = max(boxes.low[box, axis] - at, at - boxes.high[box, axis], 0.0)
        square += gap * gap
    return max(math.sqrt(square) - boxes.slack, 0.0)


@inlined
def length_to_node(boxes: Boxes, node: int, other: int) -> float:
    """The arc is no shorter. This is quicker to find than its length, on the globe above all."""
    if len(boxes.nearest):
        return 0.0
    square = 0.0
    for axis in range(3):
        gap = boxes.points[node, axis] - boxes.points[other, axis]
        square += gap * gap
    return math.sqrt(square) - boxes.slack
