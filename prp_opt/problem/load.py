"""The load: what a stretch of stops puts on a truck, and whether the truck can carry it."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from prp_opt.problem.arrays import rounding_error
from prp_opt.problem.errors import InputError

# Forgives the rounding in 0.1 + 0.2 <= 0.3, and nothing that a scale could weigh.
LOAD_TOLERANCE = 1e-12


class LoadSegment(NamedTuple):
    """What a stretch of stops means for the load, after Vidal, Crainic, Gendreau and Prins (2014).

    The truck enters the stretch with the stretch's deliveries, and leaves it with its pickups.

    Attributes
    ----------
    delivery, pickup
        The totals of its stops.
    peak
        The most that is on board at any time.
    distance
        From its first stop to its last.
    haul
        The sum of each delivery and pickup times the distance that it rides within the stretch.
    """

    delivery: float
    pickup: float
    peak: float
    distance: float
    haul: float


def join_loads(first: LoadSegment, length: float, second: LoadSegment) -> LoadSegment:
    """One stretch, a drive of the given length, and another. Python and numba both run this."""
    lead = first.distance + length
    return LoadSegment(
        first.delivery + second.delivery,
        first.pickup + second.pickup,
        max(first.peak + second.delivery, second.peak + first.pickup),
        lead + second.distance,
        first.haul + second.delivery * lead + first.pickup * (length + second.distance) + second.haul,
    )


def split_into_trips(path: np.ndarray) -> list[np.ndarray]:
    """The parts between reloads, each with the depot at both ends."""
    return [path[start : end + 1] for start, end in pairwise(np.flatnonzero(path == 0).tolist())]


def loads_along(demands: np.ndarray, pickups: np.ndarray | None, path: np.ndarray) -> np.ndarray:
    """The load on each leg: the trip's deliveries that are still on board, plus its pickups so far."""
    if not path[1:-1].all():
        return np.concatenate([loads_along(demands, pickups, trip) for trip in split_into_trips(path)])
    deliveries = np.cumsum(demands[path[:0:-1]])[::-1]
    return deliveries if pickups is None else deliveries + np.cumsum(pickups[path[:-1]])


def follows_backhaul_order(demands: np.ndarray, pickups: np.ndarray, tails: Any, heads: Any) -> Any:
    """Whether, among a route's stops, each head may come right after its tail. The depot is the route's start or end.

    A stop with both a delivery and a pickup makes the delivery first. One with neither counts as a delivery.
    """
    only_picks_up = (pickups[heads] > 0) & (demands[heads] == 0)
    return np.where(tails == 0, ~only_picks_up, (pickups[tails] == 0) | only_picks_up | (heads == 0))


def load_limit(capacity: float) -> float:
    """What a load is compared with."""
    return capacity * (1 + LOAD_TOLERANCE)


def overload(load: float, capacity: float) -> str | None:
    """What to say of a truck that carries too much."""
    if load <= load_limit(capacity):
        return None
    return f"carries {load:.12g}, over the capacity of {capacity:.12g} by {load - capacity:.6g}"


def require_fit(place: str, demand: float, capacity: float, what: str = "demand") -> None:
    """Refuse a demand or a pickup that no truck can carry."""
    if demand > load_limit(capacity):
        raise InputError(
            f"{place}: {what} {demand:.12g} exceeds the capacity of {capacity:.12g}. "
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
