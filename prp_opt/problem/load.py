"""The load: what a stretch of stops puts on a truck, and whether the truck can carry it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.problem.arrays import rounding_error
from prp_opt.problem.errors import InputError

# Forgives the rounding in 0.1 + 0.2 <= 0.3, and nothing that a scale could weigh.
LOAD_TOLERANCE = 1e-12


class LoadSegment(NamedTuple):
    """What a stretch of stops means for the load, after Vidal, Crainic, Gendreau and Prins (2014).

    Attributes
    ----------
    delivery
        The demand of its stops.
    distance
        From its first stop to its last.
    haul
        The sum of each demand times the distance that it rides within the stretch.
    """

    delivery: float
    distance: float
    haul: float


def join_loads(first: LoadSegment, length: float, second: LoadSegment) -> LoadSegment:
    """One stretch, a drive of the given length, and another. Python and numba both run this."""
    lead = first.distance + length
    haul = first.haul + second.delivery * lead + second.haul
    return LoadSegment(first.delivery + second.delivery, lead + second.distance, haul)


def loads_along(demands: np.ndarray, path: np.ndarray) -> np.ndarray:
    """The load on each leg. A truck leaves with all its deliveries, and returns empty."""
    return np.cumsum(demands[path[:0:-1]])[::-1]


def load_limit(capacity: float) -> float:
    """What a load is compared with."""
    return capacity * (1 + LOAD_TOLERANCE)


def overload(demands: np.ndarray, path: np.ndarray, capacity: float) -> str | None:
    """What to say of a route that carries too much."""
    load = math.fsum(demands[path].tolist())
    if load <= load_limit(capacity):
        return None
    return f"carries {load:.12g}, over the capacity of {capacity:.12g} by {load - capacity:.6g}"


def require_fit(place: str, demand: float, capacity: float) -> None:
    """Refuse a demand that no truck can carry."""
    if demand > load_limit(capacity):
        raise InputError(
            f"{place}: demand {demand:.12g} exceeds the capacity of {capacity:.12g}. "
            "Split the order or raise --capacity."
        )


def trucks_needed(total: float, rooms: Sequence[float], counts: Sequence[int | None]) -> int:
    """The fewest trucks that have room for the total. Past the fleet, it counts more of the largest."""
    needed = 0
    left = total - rounding_error(total)
    for room, count in sorted(zip(rooms, counts, strict=True), key=lambda pair: -pair[0]):
        if left <= 0 or room <= 0:
            break
        if count is None or left <= room * count:
            return needed + max(1, math.ceil(left / room))
        needed += count
        left -= room * count
    return needed if left <= 0 else sum(filter(None, counts)) + math.ceil(left / (max(rooms) or left))
