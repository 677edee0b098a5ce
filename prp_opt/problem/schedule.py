"""When a truck leaves, arrives and serves, and how fast it drives."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.arrays import forgiving
from prp_opt.problem.speeds import Gates, Paces, best_paces
from prp_opt.problem.timing import SECONDS, Timing, Windows

_AS_GIVEN = Paces(1.0, 1.0, 1.0)  # with travel times in place of distances
_SPEED_TOLERANCE = 1e-9

Label = Callable[[int], str]
Breaches = Iterator[tuple[str, int, str]]  # the rule, the stop and the text of each


class Drive(NamedTuple):
    """A route's nodes, with the depot at both ends, and each leg's length and its time at top speed.

    The depot within the path is a reload.
    """

    path: np.ndarray
    lengths: np.ndarray
    durations: np.ndarray


class Schedule(NamedTuple):
    """One route's times. The lists have an entry for each leg, so their last one is the return to the depot."""

    departure: float
    arrivals: list[float]
    starts: list[float]
    speeds: list[float] | None  # km/h; None where the instance gives no speed

    @property
    def duration(self) -> float:
        return self.arrivals[-1] - self.departure


class Visit(NamedTuple):
    """The times that a plan states for one stop, or for the return to the depot."""

    arrival: float | None = None
    start: float | None = None
    leaves: float | None = None


class Stated(NamedTuple):
    """What a plan says of one route. The evaluator chooses whatever is None.

    Attributes
    ----------
    speeds, visits
        An entry for each leg, the return included.
    rounded_by
        The seconds by which the stated times may be off. So much is forgiven.
    """

    departure: float | None = None
    speeds: Sequence[float] | None = None
    visits: Sequence[Visit] | None = None
    rounded_by: float = 1.0


def schedule_of(timing: Timing, drive: Drive, paces: Paces, stated: Stated | None = None) -> Schedule:
    """The cheapest schedule that keeps to what is stated, and among those the shortest and earliest.

    A truck that cannot be on time is as early as it can be. A plan whose times are those of the best schedule, but
    rounded, gets the best schedule.
    """
    windows = timing.along(drive.path)
    if stated is None or stated.speeds is None:
        best = _cheapest(timing, windows, drive, paces, Stated())
        if stated is None or _is_rounded(timing, drive.path, best, stated):
            return best
    return _cheapest(timing, windows, drive, paces, stated)


def _cheapest(timing: Timing, windows: Windows, drive: Drive, paces: Paces, stated: Stated) -> Schedule:
    lengths = drive.lengths
    unit_speed = timing.kmh_at_unit_pace or 1.0
    if stated.speeds is None:
        legs = np.full(len(lengths), timing.fastest)
        travel = drive.durations
    else:
        legs = unit_speed / np.array(stated.speeds, float)
        travel = lengths * legs
    departure = stated.departure
    if departure is None and timing.fixed_departure:
        departure = float(timing.opens[DEPOT])

    opens, closes = _start_windows(windows, travel, departure, stated.visits)
    served = np.append(0.0, np.cumsum(windows.service[:-1]))
    chooses_speed = timing.chooses_speed and stated.speeds is None
    leaves = departure
    if chooses_speed:
        gates = Gates(np.append(0.0, np.cumsum(lengths)), opens - served, closes - served)
        leaves, _ = best_paces(gates, len(lengths), paces, timing.longest - served[-1], legs)
        travel = lengths * legs
    elif leaves is None:
        gates = Gates(np.append(0.0, np.cumsum(travel)), opens - served, closes - served)
        leaves, _ = best_paces(gates, len(lengths), _AS_GIVEN, np.inf, np.ones(len(lengths)))

    if stated.visits:
        first_arrival = stated.visits[0].arrival
        if departure is None and first_arrival is not None:
            leaves = max(timing.opens[DEPOT], min(leaves, first_arrival - travel[0]))
        if chooses_speed:
            legs = _paces_to_arrive(timing, windows, lengths, leaves, legs, stated.visits)
            travel = lengths * legs
    arrivals, starts = _drive(windows, leaves, travel, stated.visits)
    speeds = None if timing.kmh_at_unit_pace is None else (unit_speed / legs).tolist()
    return Schedule(float(leaves), arrivals, starts, speeds)


def _start_windows(
    windows: Windows, travel: np.ndarray, departure: float | None, visits: Sequence[Visit] | None
) -> tuple[np.ndarray, np.ndarray]:
    """For the departure and each start of service, the first and the last time.

    A stated arrival or start pins both to that time. A last time that cannot be met at the given travel moves to the
    earliest that can, and `time_breaches` then reports the lateness.
    """
    first = windows.opens[0] if departure is None else departure
    opens = np.append(first, windows.opens[1:])
    closes = windows.closes.copy()
    if departure is not None:
        closes[0] = departure
    for place, visit in enumerate(visits or (), start=1):
        if visit.start is not None or visit.arrival is not None:
            opens[place] = max(opens[place], visit.start or 0.0, visit.arrival or 0.0)
            closes[place] = opens[place]
        elif visit.leaves is not None:
            closes[place] = min(closes[place], visit.leaves - windows.service[place])
            opens[place] = max(opens[place], closes[place])
    _, earliest = _drive(windows, first, travel, visits)
    return opens, np.maximum(np.maximum(closes, opens), [first, *earliest])


def _paces_to_arrive(
    timing: Timing, windows: Windows, lengths: np.ndarray, departure: float, legs: np.ndarray, visits: Sequence[Visit]
) -> np.ndarray:
    """The paces, quickened where a stated arrival asks for that."""
    paces = legs.copy()
    time = departure
    for leg, visit in enumerate(visits):
        if visit.arrival is not None and lengths[leg] > 0:
            paces[leg] = max(timing.fastest, min(paces[leg], (visit.arrival - time) / lengths[leg]))
        *_, time = _serve(windows, leg + 1, time + lengths[leg] * paces[leg], visit)
    return paces


def _serve(windows: Windows, position: int, earliest: float, visit: Visit) -> tuple[float, float, float]:
    """The arrival, the start of service and the leaving: each as soon as it can be, but not before it is stated."""
    arrival = max(earliest, visit.arrival or earliest)
    start = max(arrival, float(windows.opens[position]), visit.start or arrival)
    return arrival, start, max(start + float(windows.service[position]), visit.leaves or start)


def _drive(
    windows: Windows, departure: float, travel: np.ndarray, visits: Sequence[Visit] | None
) -> tuple[list[float], list[float]]:
    """The arrivals and the starts of service."""
    arrivals = []
    starts = []
    time = float(departure)
    for leg, (driving, visit) in enumerate(zip(travel.tolist(), visits or [Visit()] * len(travel), strict=True)):
        arrival, start, time = _serve(windows, leg + 1, time + driving, visit)
        arrivals.append(arrival)
        starts.append(start)
    arrivals[-1] = max(arrivals[-1], float(windows.opens[-1]))  # no truck returns to a depot that is not yet open
    return arrivals, starts


def _stated_and_true(
    timing: Timing, path: np.ndarray, schedule: Schedule, stated: Stated
) -> Iterator[tuple[str, int, float, float]]:
    """For each stated time at a stop: what happens then, the stop, that time, and the time in the schedule."""
    service = timing.along(path).service
    for leg, visit in enumerate(stated.visits or ()):
        stop = int(path[leg + 1])
        true = (schedule.arrivals[leg], schedule.starts[leg], schedule.starts[leg] + service[leg + 1])
        for event, claimed, time in zip(("reach", "serve", "leave"), visit, true, strict=True):
            if claimed is not None:
                yield event, stop, claimed, float(time)


def _grace(timing: Timing, stated: Stated | None) -> float:
    return 0.0 if stated is None else stated.rounded_by / SECONDS[timing.unit]


def _is_rounded(timing: Timing, path: np.ndarray, schedule: Schedule, stated: Stated) -> bool:
    errors = [claimed - time for *_, claimed, time in _stated_and_true(timing, path, schedule, stated)]
    if stated.departure is not None:
        errors.append(stated.departure - schedule.departure)
    return all(abs(error) <= _grace(timing, stated) for error in errors)


def time_breaches(
    timing: Timing, path: np.ndarray, schedule: Schedule, label: Label, stated: Stated | None
) -> Breaches:
    grace = _grace(timing, stated)
    closes = timing.along(path).closes[1:]
    for leg in np.flatnonzero(schedule.starts > forgiving(closes) + grace).tolist():
        stop = int(path[leg + 1])
        start = schedule.starts[leg]
        if stop != DEPOT:
            event = f"reaches {label(stop)}"
            limit = "its window closes"
        elif leg + 1 < len(closes):
            event = "comes to reload"
            limit = "the last time for that"
        else:
            event = "returns"
            limit = "its shift ends" if timing.ends_with_shift else "the depot closes"
        lateness = f"{timing.period(start - closes[leg])} after {limit} at {timing.moment(closes[leg])}"
        yield "window", stop, f"{event} at {timing.moment(start)}, {lateness}"
    if schedule.duration > timing.duration_ceiling + grace:
        most = timing.longest
        over = f"over the limit of {timing.period(most)} by {timing.period(schedule.duration - most)}"
        yield "duration", DEPOT, f"lasts {timing.period(schedule.duration)}, {over}"
    if stated is not None:
        yield from _impossible_times(timing, path, schedule, label, stated)
        yield from _impossible_speeds(timing, path, schedule, label)


def _impossible_times(timing: Timing, path: np.ndarray, schedule: Schedule, label: Label, stated: Stated) -> Breaches:
    grace = _grace(timing, stated)
    wait = schedule.departure - timing.opens[DEPOT]
    opening = "its shift starts" if timing.starts_with_shift else "the depot opens"
    if wait < -grace or (timing.fixed_departure and wait > grace):
        off = f"{timing.period(abs(wait))} {'before' if wait < 0 else 'after'} {opening}"
        yield "departure", DEPOT, f"leaves at {timing.moment(schedule.departure)}, {off}"
    if schedule.departure > forgiving(timing.last_departure) + grace:
        closed = f"after the depot closes at {timing.moment(timing.last_departure)}"
        yield "departure", DEPOT, f"leaves at {timing.moment(schedule.departure)}, {closed}"
    named = set()
    for event, stop, claimed, time in _stated_and_true(timing, path, schedule, stated):
        if time > claimed + grace and stop not in named:
            named.add(stop)
            cannot = f"but cannot before {timing.moment(time)}"
            yield "stated time", stop, f"is to {event} {label(stop)} at {timing.moment(claimed)}, {cannot}"


def _impossible_speeds(timing: Timing, path: np.ndarray, schedule: Schedule, label: Label) -> Breaches:
    if schedule.speeds is None or timing.kmh_at_unit_pace is None:
        return
    low = timing.kmh_at_unit_pace / timing.slowest
    high = timing.kmh_at_unit_pace / timing.fastest
    for stop, speed in zip(path[1:].tolist(), schedule.speeds, strict=True):
        if not low * (1 - _SPEED_TOLERANCE) <= speed <= high * (1 + _SPEED_TOLERANCE):
            yield "speed", stop, f"drives to {label(stop)} at {speed:.6g} km/h, outside {low:.6g} to {high:.6g}"
