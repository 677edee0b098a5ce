"""What pickups add to a label. They mirror the deliveries, which a label holds itself.

A pickup rides on all arcs after its stop. So a forward label knows what its pickups have cost, and a backward label has
a slope for the pickups that will come before it. Both keep their *peak*: the most that is on board on any of their
arcs, counting only their own customers. Joined, a forward label F and a backward label B fit into the truck if

    F.peak + B's deliveries <= capacity  and  B.peak + F's pickups <= capacity.

These numbers are the first of a label's resources, and what pickups cost is a part of a route's surcharge.
"""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.jit import inlined

PICKED_UP, PEAK, SLOPE = range(3)
PICKUP_RESOURCES = 3


class Pickups(NamedTuple):
    """The data for one direction of labeling."""

    amounts: np.ndarray  # by node; empty if the problem has no pickups
    deliveries: np.ndarray
    per_load: np.ndarray  # by arc, without duals
    capacity: float
    backward: bool


@inlined
def extend_pickups(pickups: Pickups, tail: int, head: int, delivered: float, old: np.ndarray, new: np.ndarray) -> float:
    """``delivered`` is the old label's load. Returns the added cost, or infinity if the truck is overloaded."""
    pickup = pickups.amounts[head]
    delivery = pickups.deliveries[head]
    if pickups.backward:
        new[SLOPE] = old[SLOPE] + pickups.per_load[tail, head]
        new[PEAK] = max(old[PEAK] + pickup, delivered + delivery)
        added = new[SLOPE] * pickup
    else:
        new[SLOPE] = 0.0
        new[PEAK] = max(old[PEAK] + delivery, old[PICKED_UP] + pickup)
        added = pickups.per_load[tail, head] * old[PICKED_UP]
    new[PICKED_UP] = old[PICKED_UP] + pickup
    return added if new[PEAK] <= pickups.capacity else math.inf


@inlined
def join_pickups(
    pickups: Pickups, per_load: float, forward: np.ndarray, backward: np.ndarray, to_deliver: float
) -> float:
    """What the forward label's pickups cost on the joining arc and after it, or infinity if the truck is overloaded."""
    if max(forward[PEAK] + to_deliver, backward[PEAK] + forward[PICKED_UP]) > pickups.capacity:
        return math.inf
    return (per_load + backward[SLOPE]) * forward[PICKED_UP]


@inlined
def pickup_handicap(pickups: Pickups, winner: np.ndarray, loser: np.ndarray) -> float:
    """The most by which a completion's pickups can cost the winner more. Infinite if it may not fit the winner.

    A backward label's own pickups are in its peak, and matter in no other way.
    """
    if winner[PEAK] > loser[PEAK] or (winner[PICKED_UP] > loser[PICKED_UP] and not pickups.backward):
        return math.inf
    return max(0.0, winner[SLOPE] - loser[SLOPE]) * (pickups.capacity - loser[PEAK])
