"""Time: windows, service and travel, and what a stretch of stops means for the clock."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from prp_opt.problem.arrays import as_numbers, checked_array, forgiving, rounding_error
from prp_opt.problem.errors import InputError
from prp_opt.problem.settings import Rule

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_SPEED = Rule(float, low=0.1, high=2000)

Clock = bool | datetime.date


class TimeSpan(NamedTuple):
    """What a stretch of stops means for the clock (Vidal et al., 2013).

    Started between ``earliest_start`` and ``latest_start``, it takes ``duration``, waiting included, and the clock
    must be turned back by ``lateness`` in all to meet the due times.
    """

    duration: float
    lateness: float
    earliest_start: float
    latest_start: float


def joined(first: TimeSpan, travel: float, second: TimeSpan) -> TimeSpan:
    """The span of one stretch, a drive, and another. Python and numba both run this."""
    offset = first.duration - first.lateness + travel
    waiting = max(second.earliest_start - offset - first.latest_start, 0.0)
    lateness = max(first.earliest_start + offset - second.latest_start, 0.0)
    return TimeSpan(
        first.duration + travel + waiting + second.duration,
        first.lateness + lateness + second.lateness,
        max(second.earliest_start - offset, first.earliest_start) - waiting,
        min(second.latest_start - offset, first.latest_start) + lateness,
    )


@dataclass(frozen=True, eq=False)
class Timing:
    """An instance's times, complete and in one unit. A pace is the time for a unit of distance."""

    opens: np.ndarray  # a window bounds the start of service; the depot's bounds departure and return
    closes: np.ndarray  # may be infinite
    service: np.ndarray
    durations: np.ndarray | None  # without them, a drive takes its distance times a pace
    fastest: float
    slowest: float
    kmh_at_unit_pace: float | None  # None where no speed was given
    fixed_departure: bool
    longest: np.ndarray  # by truck type, the most that a route may last
    unit: str
    clock: Clock

    @property
    def chooses_speed(self) -> bool:
        return self.fastest < self.slowest

    @cached_property
    def due(self) -> np.ndarray:
        """What starts of service are compared with."""
        return forgiving(self.closes)

    @cached_property
    def duration_ceilings(self) -> np.ndarray:
        """What durations are compared with. As differences of two times, they inherit the rounding of those."""
        return forgiving(self.longest) + 1e-12 * self.opens.max()

    @cached_property
    def duration_errors(self) -> np.ndarray:
        """By truck type, the rounding error of a duration that is close to its limit."""
        return rounding_error(self.longest + self.opens.max())

    def travel(self, tails: Any, heads: Any, lengths: Any) -> Any:
        """The least time for drives of the given lengths."""
        return lengths * self.fastest if self.durations is None else self.durations[tails, heads]

    def moment(self, time: float, *, seconds: bool = False) -> str:
        """A time in the form in which the windows came: a number, a clock time, or a date with a time."""
        if not self.clock or not abs(time * SECONDS[self.unit]) < 1e10:
            return f"{round(time, 2):.12g}"
        whole = int(time * SECONDS[self.unit] + 1e-3)
        days, rest = divmod(whole, 86_400)
        text = f"{rest // 3600:02}:{rest // 60 % 60:02}" + f":{rest % 60:02}" * seconds
        if isinstance(self.clock, datetime.date):
            return f"{self.clock + datetime.timedelta(days):%Y-%m-%d} {text}"
        return text + f"+{days}" * bool(days)

    def period(self, time: float) -> str:
        """A length of time, with its unit where that is known."""
        return f"{time:.6g}" + f" {self.unit}" * bool(self.clock or self.kmh_at_unit_pace)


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


def checked_service(service: Any, size: int) -> np.ndarray:
    """One time a node, or one for all customers."""
    array = checked_array("service", [0, *[service] * (size - 1)] if np.isscalar(service) else service, (size,))
    if array[0]:
        raise InputError(f"service[0] is {array[0]:g}, but the depot takes none. Open its window later instead.")
    return array


def checked_speed(speed: Any) -> float | tuple[float, float]:
    """km/h, or the lowest and the highest. Text such as ``"20-90"`` is parsed."""
    if isinstance(speed, str):
        ends = speed.replace("\N{EN DASH}", "-").split("-") if speed.strip()[:1] != "-" else [speed]
    else:
        ends = list(speed) if isinstance(speed, tuple | list | np.ndarray) else [speed]
    if len(ends) not in (1, 2):
        raise InputError(f"speed must be km/h, or a range such as 20-90, not {speed!r:.60}.")
    low, high = (_SPEED.check("speed", each) for each in (ends[0], ends[-1]))
    if high < low:
        raise InputError(f"The speeds run from {low:g} down to {high:g} km/h. Give the lowest first.")
    return low if low == high else (low, high)


def latest_return(timing: Timing, travel: np.ndarray) -> float:
    """A time by which every route can be back at no extra cost. ``travel`` has the least time for each arc."""
    drives = travel.max(axis=1).sum() * timing.slowest / timing.fastest
    duration = min(timing.longest.max(), drives + timing.service.sum())
    return float(min(timing.opens.max() + duration, timing.closes[0]))
