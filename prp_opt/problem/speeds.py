"""The best departure and speeds of one route: a taut string through its windows. Python and numba both run this.

Draw time, less the service so far, against distance. Each window is a gate, and the slope is the pace. Fuel is convex
in the pace, so the string pulled taut through the gates burns least. Its free ends take the pace at which fuel and
wages together cost least.
"""

import math
from typing import NamedTuple

import numpy as np

_HALVINGS = 50


class Gates(NamedTuple):
    """Gate 0 is the departure, and the last one the return. At the fastest pace, every gate must be passable."""

    reach: np.ndarray  # distance from the depot
    opens: np.ndarray
    closes: np.ndarray


class Paces(NamedTuple):
    fastest: float
    best: float  # for fuel and wages together
    thrifty: float  # for fuel alone. Rather than drive slower, a truck waits.


def best_paces(gates: Gates, last: int, paces: Paces, longest: float, legs: np.ndarray) -> tuple[float, float]:
    """Write each leg's pace, and return the departure and the time until the return, which may be ``longest``.

    A limit on the duration acts like a higher wage: it quickens the free ends, as little as will do.
    """
    departure, duration = _pull(gates, last, paces.best, legs)
    if duration > longest and paces.best > paces.fastest:
        quick = paces.fastest
        slow = paces.best
        for _ in range(_HALVINGS if _pull(gates, last, quick, legs)[1] < longest else 0):
            middle = (quick + slow) / 2
            if _pull(gates, last, middle, legs)[1] > longest:
                slow = middle
            else:
                quick = middle
        departure, duration = _pull(gates, last, quick, legs)
    for leg in range(last):
        legs[leg] = min(max(legs[leg], paces.fastest), paces.thrifty)
    return departure, duration


def _departure(gates: Gates, last: int, pace: float) -> float:
    """The earliest departure from which the pace can be kept, without waiting, through as many gates as possible."""
    earliest = gates.opens[0]
    latest = gates.closes[0]
    for gate in range(1, last + 1):
        opens = gates.opens[gate] - pace * gates.reach[gate]
        closes = gates.closes[gate] - pace * gates.reach[gate]
        if opens > latest:
            return latest
        if closes < earliest:
            break
        earliest = max(earliest, opens)
        latest = min(latest, closes)
    return earliest


def _pull(gates: Gates, last: int, pace: float, legs: np.ndarray) -> tuple[float, float]:
    departure = time = _departure(gates, last, pace)
    corner = 0
    while corner < last:
        following, slope, time = _stretch(gates, last, pace, corner, time)
        for leg in range(corner, following):
            legs[leg] = slope
        corner = following
    return departure, time - departure


def _stretch(gates: Gates, last: int, pace: float, corner: int, time: float) -> tuple[int, float, float]:
    """The straight piece from a corner: the gate at which it ends, its slope, and the time there."""
    least = -math.inf  # of the slopes that pass all gates so far
    most = math.inf
    early = corner  # the gates that set those two slopes
    late = corner
    for gate in range(corner + 1, last + 1):
        length = gates.reach[gate] - gates.reach[corner]
        if length <= 0:
            if gates.opens[gate] > time:
                return gate, pace, gates.opens[gate]
            continue
        low = (gates.opens[gate] - time) / length
        high = (gates.closes[gate] - time) / length
        if low > most:
            return late, most, gates.closes[late]
        if high < least:
            return early, least, gates.opens[early]
        if low >= least:
            least = low
            early = gate
        if high <= most:
            most = high
            late = gate
    if pace < least:
        return early, least, gates.opens[early]
    if pace > most:
        return late, most, gates.closes[late]
    return last, pace, time + pace * (gates.reach[last] - gates.reach[corner])


PARTS = (_departure, _pull, _stretch)  # what must be compiled with best_paces
