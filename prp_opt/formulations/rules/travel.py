"""Where, when and how fast each type of truck drives.

Node 0 is a type's start depot when it is an arc's tail, and its end depot when it is the head. The last arc of an open
route is still there, but has no length. So depots and open routes change the data of the arcs, and need no rows.
"""

import math
from typing import Any, NamedTuple

from prp_opt.formulations.rules.parameters import Model, extra, given, pace


class Hours(NamedTuple):
    """Of one type, by its shift and the windows of its depots."""

    first_departure: float
    last_departure: float
    first_return: float
    last_return: float


def start_of(m: Model, t: int) -> int:
    return int(given(extra(m, "type_start"), t))


def end_of(m: Model, t: int) -> int | None:
    """None where the type's routes are open."""
    return None if t in extra(m, "open_types") else int(given(extra(m, "type_end"), t, start_of(m, t)))


def length(m: Model, i: int, j: int, t: int) -> Any:
    """Of the arc from i to j, for a truck of type t."""
    return _entry(m, m.distance, "distance", (i, j, t))


def travel_time(m: Model, i: int, j: int, t: int, kmh: float) -> Any:
    """From a matrix, or else at the given speed."""
    has_own_speed = t in extra(m, "type_highest_kmh")
    if has_own(m, "travel_time", t) or (len(m.travel_time) and not has_own_speed):
        return _entry(m, m.travel_time, "travel_time", (i, j, t))
    return pace(m, kmh) * length(m, i, j, t)


def has_own(m: Model, matrix: str, t: int) -> bool:
    return (t, 0, 1) in extra(m, f"type_{matrix}")


def _entry(m: Model, shared: Any, matrix: str, arc: tuple[int, int, int]) -> Any:
    i, j, t = arc
    tail = i or start_of(m, t)
    head = j or end_of(m, t)
    if head is None:
        return 0
    if has_own(m, matrix, t):
        return extra(m, f"type_{matrix}")[t, tail, head]
    return shared[tail, head] if max(tail, head) <= m.n.value else extra(m, f"depot_{matrix}")[tail, head]


def speeds_of(m: Model, t: int) -> tuple[float, float]:
    """The lowest and the highest km/h. They are 0 where the type has no speed."""
    if has_own(m, "travel_time", t):
        return 0, 0
    if highest := given(extra(m, "type_highest_kmh"), t):
        return given(extra(m, "type_lowest_kmh"), t) or highest, highest
    return given(m.lowest_kmh) or given(m.highest_kmh), given(m.highest_kmh)


def has_speed_range(m: Model, t: int) -> bool:
    lowest, highest = speeds_of(m, t)
    return lowest < highest


def chooses_speed(m: Model) -> bool:
    return any(has_speed_range(m, t) for t in m.fleet_types)


def depot_window(m: Model, place: int | None) -> tuple[float, float]:
    if place == 0:
        return given(m.window_opens, 0), given(m.window_closes, 0, math.inf)
    return given(extra(m, "depot_opens"), place), given(extra(m, "depot_closes"), place, math.inf)


def shift_of(m: Model, t: int) -> tuple[float, float]:
    return given(extra(m, "type_shift_starts"), t), given(extra(m, "type_shift_ends"), t, math.inf)


def hours_of(m: Model, t: int) -> Hours:
    """With a fixed departure, a truck leaves as soon as it may."""
    start_opens, start_closes = depot_window(m, start_of(m, t))
    end_opens, end_closes = depot_window(m, end_of(m, t))
    shift_starts, shift_ends = shift_of(m, t)
    first_departure = max(start_opens, shift_starts)
    last_return = min(end_closes, shift_ends)
    last_departure = min(start_closes, last_return, first_departure if given(m.fixed_departure) else math.inf)
    return Hours(first_departure, last_departure, end_opens, last_return)
