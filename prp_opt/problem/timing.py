"""Time: windows, service and travel, and what a stretch of stops means for the clock."""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from prp_opt.problem.arrays import RELATIVE_ALLOWANCE, as_numbers, checked_array, forgiving, rounding_error
from prp_opt.problem.errors import InputError
from prp_opt.problem.settings import Range

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_SPEED = Range(float, low=0.1, high=2000)

Clock = bool | datetime.date


class DurationSegment(NamedTuple):
    """What a stretch of stops means for the clock, after Vidal, Crainic, Gendreau and Prins (2013).

    Started between ``earliest_start`` and ``latest_start``, it takes ``duration``, waiting included. To meet the due
    times, the clock must be turned back by ``time_warp`` in all.
    """

    duration: float
    time_warp: float
    earliest_start: float
    latest_start: float


def join_durations(first: DurationSegment, travel: float, second: DurationSegment) -> DurationSegment:
    """One stretch, a drive, and another. Python and numba both run this."""
    offset = first.duration - first.time_warp + travel
    waiting = max(second.earliest_start - offset - first.latest_start, 0.0)
    time_warp = max(first.earliest_start + offset - second.latest_start, 0.0)
    return DurationSegment(
        first.duration + travel + waiting + second.duration,
        first.time_warp + time_warp + second.time_warp,
        max(second.earliest_start - offset, first.earliest_start) - waiting,
        min(second.latest_start - offset, first.latest_start) + time_warp,
    )


class Windows(NamedTuple):
    """For each position on one route, from the departure to the return."""

    opens: np.ndarray
    closes: np.ndarray
    service: np.ndarray


@dataclass(frozen=True, eq=False)
class Timing:
    """A problem's times, complete and in one unit. A pace is the time for a unit of distance.

    Attributes
    ----------
    opens, closes, service
        By node. A window bounds the start of service, and the depot's bounds departure and return.
    fastest, slowest
        The allowed paces.
    kmh_at_unit_pace
        The speed at which a unit of distance takes a unit of time. None where no speed was given.
    longest
        The most that a route may last. This and the following are set only in the times of one type of truck.
        There, node 0 opens with the type's earliest departure, and closes with its latest return.
    last_departure, first_return
        When its start depot closes and its end depot opens, where that matters.
    reload_time
        What a reload takes. It must be over by the last departure.
    """

    opens: np.ndarray
    closes: np.ndarray
    service: np.ndarray
    fastest: float
    slowest: float
    kmh_at_unit_pace: float | None
    fixed_departure: bool
    unit: str
    clock: Clock
    longest: float = math.inf
    last_departure: float = math.inf
    first_return: float = 0.0
    reload_time: float = 0.0
    starts_with_shift: bool = False  # and not with the depot's hours. Only messages need these two.
    ends_with_shift: bool = False

    @property
    def chooses_speed(self) -> bool:
        return self.fastest < self.slowest

    @cached_property
    def due(self) -> np.ndarray:
        """What starts of service are compared with."""
        return forgiving(self.closes)

    @cached_property
    def duration_ceiling(self) -> float:
        """What a duration is compared with. As a difference of two times, it inherits the rounding of those."""
        return float(forgiving(self.longest) + RELATIVE_ALLOWANCE * self.opens.max())

    @cached_property
    def duration_error(self) -> float:
        """The rounding error of a duration that is close to its limit."""
        return float(rounding_error(self.longest + self.opens.max()))

    @property
    def latest_departure(self) -> float:
        return float(self.opens[0] if self.fixed_departure else min(self.closes[0], self.last_departure))

    @property
    def latest_reload(self) -> float:
        """The last time at which one can start."""
        return float(min(self.closes[0], self.last_departure - self.reload_time))

    def along(self, path: np.ndarray) -> "Windows":
        """The path has the depot at both ends, and wherever the truck reloads."""
        windows = Windows(self.opens[path], self.closes[path], self.service[path])
        windows.closes[0] = min(windows.closes[0], self.last_departure)
        windows.opens[-1] = max(windows.opens[-1], self.first_return)
        if not path[1:-1].all():
            is_reload = np.append(False, np.append(path[1:-1] == 0, False))
            windows.closes[is_reload] = self.latest_reload
            windows.service[is_reload] = self.reload_time
        return windows

    def by_node(self, nodes: np.ndarray) -> "Windows":
        """For the depot as the end of a route, and then for some customers and reloads."""
        as_one_route = self.along(np.array([0, *np.maximum(nodes[1:], 0), 0]))
        return Windows(*(np.roll(values[1:], 1) for values in as_one_route))

    def moment(self, time: float, *, seconds: bool = False) -> str:
        """A time in the form in which the windows came: a number, a clock time, or a date with a time."""
        if not self.clock or not abs(time * SECONDS[self.unit]) < 1e10:
            return f"{round(time, 2):.12g}"
        whole = int(time * SECONDS[self.unit] + 1e-3)
        days, rest = divmod(whole, 86_400)
        text = f"{rest // 3600:02}:{rest // 60 % 60:02}" + (f":{rest % 60:02}" if seconds else "")
        if isinstance(self.clock, datetime.date):
            return f"{self.clock + datetime.timedelta(days):%Y-%m-%d} {text}"
        return f"{text}+{days}" if days else text

    def period(self, time: float) -> str:
        """A length of time, with its unit where that is known."""
        return f"{time:.6g} {self.unit}" if self.clock or self.kmh_at_unit_pace else f"{time:.6g}"


def checked_windows(windows: Any, size: int) -> np.ndarray:
    """One ``(opens, closes)`` a node. None stands for a window, or an end of one, that sets no limit."""
    if not isinstance(windows, np.ndarray) and hasattr(windows, "__iter__") and not hasattr(windows, "columns"):
        windows = [(None, None) if each is None else each for each in windows]
    array = as_numbers("windows", windows, (size, 2))
    array = np.where(np.isnan(array), [0.0, np.inf], array)
    checked_array("windows", np.where(array == [np.nan, np.inf], 0.0, array), (size, 2))
    for node in np.flatnonzero(array[:, 1] < array[:, 0]):
        raise InputError(f"windows[{node}] ends at {array[node, 1]:.12g}, before it opens at {array[node, 0]:.12g}.")
    array.flags.writeable = False
    return array


def checked_period(name: str, period: Any) -> tuple[float, float]:
    """A start and an end. None stands for a period, or an end of one, that sets no limit."""
    ends = as_numbers(name, (None, None) if period is None else period, (2,))
    start, end = np.where(np.isnan(ends), [0.0, np.inf], ends).tolist()
    checked_array(name, [start, 0.0 if end == math.inf else end], (2,))
    if end < start:
        raise InputError(f"{name} ends at {end:.12g}, before it starts at {start:.12g}.")
    return start, end


def checked_service(service: Any, size: int) -> np.ndarray:
    """One time a node, or one for all customers."""
    array = checked_array("service", [0, *[service] * (size - 1)] if np.isscalar(service) else service, (size,))
    if array[0]:
        raise InputError(
            f"service[0] is {array[0]:g}, but the depot takes none. Open its window later, or give reload_time."
        )
    return array


def checked_speed(speed: Any, name: str = "speed") -> float | tuple[float, float]:
    """km/h, or the lowest and the highest. Text such as ``"20-90"`` is parsed."""
    if isinstance(speed, str):
        ends = speed.replace("\N{EN DASH}", "-").split("-") if speed.strip()[:1] != "-" else [speed]
    else:
        ends = list(speed) if isinstance(speed, tuple | list | np.ndarray) else [speed]
    if len(ends) not in (1, 2):
        raise InputError(f"{name} must be km/h, or a range such as 20-90, not {speed!r:.60}.")
    low, high = (_SPEED.check(name, each) for each in (ends[0], ends[-1]))
    if high < low:
        raise InputError(f"The speeds run from {low:g} down to {high:g} km/h. Give the lowest first.")
    return low if low == high else (low, high)
