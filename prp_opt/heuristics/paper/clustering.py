"""The paper's two-stage assignment of customers to trucks (section 2.2)."""

import numpy as np

from prp_opt.heuristics.packing import repack
from prp_opt.jit import kernel
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run

Clusters = list[list[int]]


def _load_limits(instance: Instance) -> np.ndarray:
    """One for each truck that may drive, the largest first."""
    limits = np.repeat([truck.load_limit for truck in instance.trucks], instance.data.counts)
    return np.sort(limits)[::-1][: instance.max_routes].copy()


def sweep(instance: Instance, run: Run) -> Clusters | None:
    """Fill one truck after another, the largest first, in order of angle. None if the fleet cannot hold them."""
    x, y = (instance.plane[1:] - instance.plane[0]).T
    order = np.argsort(np.arctan2(y, x) % (2 * np.pi), kind="stable")
    demands = np.array(instance.demands[1:])
    limits = _load_limits(instance)
    trucks = np.full(len(order), len(limits))
    _fill_in_order(order, demands, limits, trucks)
    if trucks.max() < len(limits):
        return _clusters(trucks)
    packed = repack(demands, trucks, limits, run)
    return None if packed is None else _clusters(packed)


@kernel
def _fill_in_order(waiting: np.ndarray, demands: np.ndarray, limits: np.ndarray, trucks: np.ndarray) -> None:
    """Each truck goes through all who wait and takes everyone who still fits."""
    count = len(waiting)
    truck = 0
    while count and truck < len(limits):
        load = 0.0
        left = 0
        for position in range(count):
            customer = waiting[position]
            if load + demands[customer] <= limits[truck]:
                load += demands[customer]
                trucks[customer] = truck
            else:
                waiting[left] = customer
                left += 1
        count = left
        truck = truck + 1


def capacitated_kmeans(instance: Instance, start: Clusters, passes: int, run: Run) -> Clusters:
    """Send customers, heaviest first, to the nearest centre with room, until the centres stand still."""
    points = np.array(instance.plane[1:])
    demands = np.array(instance.demands[1:])
    order = np.argsort(-demands, kind="stable")
    trucks = np.empty(len(demands), np.int64)
    for truck, cluster in enumerate(start):
        trucks[np.array(cluster) - 1] = truck
    # The heaviest cluster keeps the largest truck, and so on down.
    limits = _load_limits(instance)[np.argsort(np.argsort(-np.bincount(trucks, demands)))]
    centres = _centres(points, trucks, np.zeros((len(start), 2)))
    for _ in range(passes):
        assigned = np.empty_like(trucks)
        loads = np.zeros(len(centres))
        if run.should_stop() or not _assign(points, demands, order, centres, limits, loads, assigned):
            break
        trucks = assigned
        previous = centres
        centres = _centres(points, assigned, centres)
        if np.array_equal(centres, previous):
            break
    return _clusters(trucks)


def _centres(points: np.ndarray, trucks: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """The plain mean of each cluster. An empty cluster keeps its centre."""
    sizes = np.bincount(trucks, minlength=len(previous))[:, None]
    sums = np.column_stack([np.bincount(trucks, axis, len(previous)) for axis in points.T])
    return np.where(sizes > 0, sums / np.maximum(sizes, 1), previous)


@kernel
def _assign(
    points: np.ndarray,
    demands: np.ndarray,
    order: np.ndarray,
    centres: np.ndarray,
    limits: np.ndarray,
    loads: np.ndarray,
    trucks: np.ndarray,
) -> bool:
    """One pass of k-means. False if someone fits nowhere."""
    for customer in order:
        nearest = -1
        least = np.inf
        for truck in range(len(centres)):
            square = (points[customer, 0] - centres[truck, 0]) ** 2 + (points[customer, 1] - centres[truck, 1]) ** 2
            if square < least and loads[truck] + demands[customer] <= limits[truck]:
                nearest = truck
                least = square
        if nearest < 0:
            return False
        trucks[customer] = nearest
        loads[nearest] += demands[customer]
    return True


def _clusters(trucks: np.ndarray) -> Clusters:
    customers = np.argsort(trucks, kind="stable") + 1
    return [part.tolist() for part in np.split(customers, np.cumsum(np.bincount(trucks))) if len(part)]
