"""When a truck leaves, arrives and serves, and how fast it drives."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.problem.speeds import Gates, Paces, best_paces
from prp_opt.problem.timing import SECONDS, Timing

_AS_GIVEN = Paces(1.0, 1.0, 1.0)  # with travel times in place of distances
_STATED_SECONDS = 1.0  # stated departures and speeds are rounded, so they are forgiven this much


class Schedule(NamedTuple):
    """One route's times. The lists have an entry for each leg, so their last one is the return to the depot."""

    departure: float
    arrivals: list[float]
    starts: list[float]
    speeds: list[float] | None  # km/h; None where the instance gives no speed

    @property
    def duration(self) -> float:
        return self.arrivals[-1] - self.departure


class Stated(NamedTuple):
    """What a solution says of one route. The evaluator chooses whatever is None."""

    departure: float | None = None
    speeds: Sequence[float] | None = None


def schedule_of(
    timing: Timing, path: np.ndarray, lengths: np.ndarray, paces: Paces, kind: int, stated: Stated | None = None
) -> Schedule:
    """The cheapest schedule, and among those the shortest and earliest. A late route is as early as it can be."""
    departure, speeds = stated or Stated()
    if departure is None and timing.fixed_departure:
        departure = float(timing.opens[0])
    unit_speed = timing.kmh_at_unit_pace or 1.0
    if speeds is not None:
        legs = unit_speed / np.array(speeds, float)
        travel = lengths * legs
    else:
        legs, travel = np.full(len(lengths), timing.fastest), timing.travel(path[:-1], path[1:], lengths)
    served = np.append(0.0, np.cumsum(timing.service[path[:-1]]))
    first = timing.opens[0] if departure is None else departure
    opens = np.append(first, timing.opens[path[1:]])
    closes = np.maximum(timing.closes[path], [first, *_drive(timing, path, first, travel)[1]])
    if departure is not None:
        closes[0] = departure

    if timing.chooses_speed and speeds is None:
        gates = Gates(np.append(0.0, np.cumsum(lengths)), opens - served, closes - served)
        departure, _ = best_paces(gates, len(lengths), paces, timing.longest[kind] - served[-1], legs)
        travel = lengths * legs
    elif departure is None:
        gates = Gates(np.append(0.0, np.cumsum(travel)), opens - served, closes - served)
        departure, _ = best_paces(gates, len(lengths), _AS_GIVEN, np.inf, np.ones(len(lengths)))
    known = timing.kmh_at_unit_pace is not None
    return Schedule(
        float(departure), *_drive(timing, path, departure, travel), (unit_speed / legs).tolist() if known else None
    )


def _drive(timing: Timing, path: np.ndarray, departure: float, travel: np.ndarray) -> tuple[list[float], list[float]]:
    arrivals, starts, time = [], [], float(departure)
    stops = path[1:]
    for drive, opens, service in zip(
        travel.tolist(), timing.opens[stops].tolist(), timing.service[stops].tolist(), strict=True
    ):
        arrivals.append(time + drive)
        starts.append(max(time + drive, opens))
        time = starts[-1] + service
    return arrivals, starts


def time_breaches(
    timing: Timing, path: np.ndarray, schedule: Schedule, kind: int, label: Callable[[int], str], *, stated: bool
) -> Iterator[tuple[str, int, str]]:
    """The rule, the stop and the text of each breach."""
    grace = stated * _STATED_SECONDS / SECONDS[timing.unit]
    for stop, start, due in zip(path[1:].tolist(), schedule.starts, timing.due[path[1:]].tolist(), strict=True):
        if start > due + grace:
            closes = timing.closes[stop]
            event = f"reaches {label(stop)}" if stop else "returns"
            lateness = f"{timing.period(start - closes)} after {'its window' if stop else 'the depot'} closes"
            yield "window", stop, f"{event} at {timing.moment(start)}, {lateness} at {timing.moment(closes)}"
    if schedule.duration > timing.duration_ceilings[kind] + grace:
        lasts, most = schedule.duration, timing.longest[kind]
        over = f"over the limit of {timing.period(most)} by {timing.period(lasts - most)}"
        yield "duration", 0, f"lasts {timing.period(lasts)}, {over}"
    if stated:
        yield from _stated_breaches(timing, path, schedule, label, grace)


def _stated_breaches(
    timing: Timing, path: np.ndarray, schedule: Schedule, label: Callable[[int], str], grace: float
) -> Iterator[tuple[str, int, str]]:
    wait = schedule.departure - timing.opens[0]
    if wait < -grace or (timing.fixed_departure and wait > grace):
        off = f"{timing.period(abs(wait))} {'before' if wait < 0 else 'after'} the depot opens"
        yield "departure", 0, f"leaves at {timing.moment(schedule.departure)}, {off}"
    if schedule.speeds is not None and timing.kmh_at_unit_pace is not None:
        low, high = timing.kmh_at_unit_pace / timing.slowest, timing.kmh_at_unit_pace / timing.fastest
        for stop, speed in zip(path[1:].tolist(), schedule.speeds, strict=True):
            if not low * (1 - 1e-9) <= speed <= high * (1 + 1e-9):
                yield "speed", stop, f"drives to {label(stop)} at {speed:.6g} km/h, outside {low:.6g} to {high:.6g}"
