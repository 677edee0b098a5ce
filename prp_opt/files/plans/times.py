"""What a plan says beyond its routes and trucks: its times and its speeds."""

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from prp_opt.files.tables.cells import as_cell
from prp_opt.files.tables.times import DAY, Moment, MomentReader, is_open_ended
from prp_opt.files.text import parse_number
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.data import VehicleType
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.schedule import Stated, Visit
from prp_opt.problem.timing import SECONDS, Timing

_SLOWEST_KMH = 1e-3
_TO_THE_SECOND = 1.0  # seconds by which a stated time may be off
_TO_THE_MINUTE = 59.9


class Times(NamedTuple):
    """The times of one listed stop, as given."""

    place: str
    arrival: Any = None
    start: Any = None
    leaves: Any = None


class Driving(NamedTuple):
    """One route's departure, times, and km/h on each leg, as given. Nothing in it has been checked."""

    place: str
    departure: Any
    speeds: Any
    stops: Any = None  # those that the times and speeds were stated for, where the plan repeats them
    times: Sequence[Times] = ()  # one for each listed stop, and perhaps one more for the return


def driving_in(data: Mapping[str, Any], source: str) -> list[Driving] | None:
    """From ``speeds`` and ``departures``, with an entry for each route, or else from our ``schedule``."""
    where = f"{source}, route" if source else "Route"
    given = {key: data[key] for key in ("departures", "speeds") if data.get(key) is not None}
    if given:
        if not all(map(_is_list, given.values())) or len(set(map(len, given.values()))) > 1:
            raise InputError(f"{source or 'The plan'}: speeds and departures must each have an entry for every route.")
        blank = [None] * max(map(len, given.values()))
        pairs = zip(given.get("departures", blank), given.get("speeds", blank), strict=True)
        return [Driving(f"{where} {number}", *pair) for number, pair in enumerate(pairs, start=1)]
    try:
        return [_scheduled(f"{where} {number}", route) for number, route in enumerate(data["schedule"], start=1)]
    except (LookupError, TypeError, AttributeError):
        return None  # no schedule, or another program's


def _scheduled(place: str, route: Mapping[str, Any]) -> Driving:
    stops = route["stops"]
    if not all({"speed", "arrival", "start"} & stop.keys() for stop in stops):
        raise LookupError
    return Driving(
        place,
        route.get("departure"),
        [stop.get("speed") for stop in stops],
        [stop["stop"] for stop in stops[:-1]] if "stop" in stops[0] else None,
        [Times(place, stop.get("arrival"), stop.get("start")) for stop in stops],
    )


def stated_for(
    instance: Instance,
    routes: Sequence[Sequence[Any]],
    listed_at: Sequence[Sequence[int]],
    driving: Sequence[Driving],
    type_indices: Sequence[int | None],
) -> tuple[list[Stated | None] | None, list[str]]:
    """What the evaluator takes for each route, and notes on what was left out.

    ``listed_at`` has, for each stop of each route, the place at which the plan listed it. A route's type is None
    where it is yet to be chosen.
    """
    types = [instance.data.types if index is None else (instance.data.types[index],) for index in type_indices]
    speeds, notes = _speeds(instance, routes, driving, types)
    cells = [cell for each in driving for cell in _time_cells(each)]
    if instance.data.timing is None:
        return None, notes + (["The plan's times were left out, as the instance has none."] if cells else [])
    clock = _Clock(instance.data.timing, instance.utc_offset, cells)
    notes += clock.notes
    stated: list[Stated | None] = [None] * len(routes)
    for number, route in enumerate(routes):
        if route and all(type(stop) is int and 0 <= stop <= instance.num_customers for stop in route):
            clock.start_route(route[0], types[number])
            departure, visits = _times(instance, clock, route, listed_at[number], driving[number])
            if visits and _are_open(types[number]):
                visits[-1] = Visit()
            if departure is not None or visits or speeds[number]:
                stated[number] = Stated(departure, speeds[number], visits, clock.rounded_by)
    return stated if any(stated) else None, notes


def _are_open(types: Sequence[VehicleType]) -> bool:
    return all(vehicle.arcs.end is None for vehicle in types)


def _time_cells(driving: Driving) -> list[Any]:
    given = [driving.departure, *(time for times in driving.times for time in times[1:])]
    return [cell for cell in map(as_cell, given) if cell != ""]


def _times(
    instance: Instance, clock: "_Clock", route: Sequence[int], listed_at: Sequence[int], driving: Driving
) -> tuple[float | None, list[Visit] | None]:
    """The departure, and the times of each stop and of the return. The depot's rows may hold the first and last."""
    first = listed_at[0]
    last = listed_at[-1]
    if first > 0 and driving.times:
        place, arrival, start, leaves = driving.times[first - 1]
        departure = clock.read(next((each for each in (leaves, start, arrival) if as_cell(each) != ""), None), place)
    else:
        departure = None
    if departure is None:
        departure = clock.read(driving.departure, driving.place)
    if len(driving.times) <= last:
        return departure, None

    visits: list[Visit] = []
    for position, at in enumerate([*listed_at, last + 1]):
        place, *times = driving.times[at] if at < len(driving.times) else Times(driving.place)
        visit = Visit(*(clock.read(time, place) for time in times))
        if position == len(route):
            visit = Visit(arrival=visit.start if visit.arrival is None else visit.arrival)
        elif route[position] == DEPOT:
            visit = _at_reload(clock, visit, driving.times[at + 1 : listed_at[position + 1]])
        elif visits and route[position - 1] != DEPOT and instance.distance(route[position - 1], route[position]) == 0:
            visits[-1], visit = _at_one_place(visits[-1], visit, driving.times[listed_at[position - 1]], times)
        visits.append(visit)
    return departure, visits if any(time is not None for visit in visits for time in visit) else None


def _at_reload(clock: "_Clock", visit: Visit, repeats: Sequence[Times]) -> Visit:
    """A plan may list the depot again as the start of the next trip. The last time of leaving that it states counts."""
    for times in repeats:
        if (leaves := clock.read(times.leaves, times.place)) is not None:
            visit = visit._replace(leaves=leaves)
    return visit


def _at_one_place(before: Visit, visit: Visit, given_before: Times, given: Sequence[Any]) -> tuple[Visit, Visit]:
    """Orders at one place may repeat the times of the whole call. The truck comes for the first and leaves the last."""
    arrival, start, leaves = (old == new for old, new in zip(given_before[1:], given, strict=True))
    before = before._replace(leaves=None) if leaves else before
    return before, Visit(None if arrival else visit.arrival, None if start else visit.start, visit.leaves)


class _Clock:
    """Reads a plan's times, which may have any form that a window may have, into the instance's unit."""

    def __init__(self, timing: Timing, utc_offset: float | None, cells: Sequence[Any]) -> None:
        self._timing = timing
        self._utc_offset = utc_offset
        self._reader = MomentReader(cells, ",")
        self._day = DAY * 60 / SECONDS[timing.unit]
        self._first_date = timing.clock if isinstance(timing.clock, datetime.date) else None
        self._latest = 0.0
        self._closes = math.inf
        moments = [moment for cell in cells if (moment := self._reader.read_if_time(cell))]
        if self._first_date is None:
            self._first_date = min((each.date for each in moments if each.date), default=None)
        self.notes = []
        if utc_offset is None and any(moment.zone is not None for moment in moments):
            self.notes.append("The plan's times name a zone and the windows do not, so both were taken as local times.")
        if words := [cell for cell in cells if _is_word(cell) and not is_open_ended(cell)]:
            self.notes.append(f"{words[0]!r:.40} is no time, so where the plan says such, the best time was taken.")
        self.rounded_by = max(_TO_THE_SECOND, min(map(self._precision, moments), default=0.0))

    def _precision(self, moment: Moment) -> float:
        if moment.is_clock:
            return _TO_THE_SECOND if (moment.value or 0) % 1 else _TO_THE_MINUTE
        last_digit = min(0, int(Decimal(repr(moment.value)).normalize().as_tuple().exponent))
        return min(_TO_THE_MINUTE, 10.0**last_digit * SECONDS[self._timing.unit])

    def start_route(self, first_stop: int, types: Sequence[VehicleType]) -> None:
        """``types`` are those that may drive it."""
        has_dates = isinstance(self._timing.clock, datetime.date)
        timings = [vehicle.timing for vehicle in types if vehicle.timing]
        self._latest = min(float(timing.opens[[DEPOT, first_stop if has_dates else DEPOT]].max()) for timing in timings)
        self._closes = max(float(timing.closes[DEPOT]) for timing in timings)

    def read(self, value: Any, place: str) -> float | None:
        """A time of day that lies more than half a day before the route's previous one is on a later day."""
        if _is_word(as_cell(value)):
            return None
        moment = self._reader.read(as_cell(value), place, "the time", "If it is none, give --ignore with its heading.")
        if moment is None or moment.value is None:
            return None
        time = moment.value
        if moment.is_clock:
            days = (moment.date - self._first_date).days if moment.date and self._first_date else 0
            shift = 0 if moment.zone is None or self._utc_offset is None else self._utc_offset - moment.zone
            time = (days + (moment.value + shift) / DAY) * self._day
            if moment.date is None and self._closes > self._day:
                time += self._day * max(0, math.ceil((self._latest - time) / self._day - 0.5))
        self._latest = max(self._latest, time)
        return time


def _is_word(cell: object) -> bool:
    """Such as TBC."""
    return isinstance(cell, str) and not any(map(str.isdecimal, cell))


def _speeds(
    instance: Instance,
    routes: Sequence[Sequence[Any]],
    driving: Sequence[Driving],
    types: Sequence[Sequence[VehicleType]],
) -> tuple[list[list[float] | None], list[str]]:
    """Each route's km/h, or None, and notes on those that were left out."""
    given = {
        number: each
        for number, each in enumerate(driving)
        if routes[number] and each.speeds is not None and not _is_blank(each.speeds)
    }
    speeds: list[list[float] | None] = [None] * len(routes)
    if not instance.data.chooses_speed:
        fixed = {truck.speed or instance.speed for truck in instance.trucks}
        others = any(not any(_all_equal(each.speeds, kmh) for kmh in fixed) for each in given.values())
        return speeds, (["The plan's speeds were left out, as the instance has no range of speeds."] if others else [])
    misfits = []
    for number, each in given.items():
        legs = len(routes[number]) + 1
        if _is_list(each.speeds) and len(each.speeds) == legs:
            speeds[number] = [_speed(value, each.place) for value in each.speeds]
        elif _is_list(each.speeds) and len(each.speeds) == legs - 1 and _are_open(types[number]):
            driven = [_speed(value, each.place) for value in each.speeds]
            speeds[number] = [*driven, driven[-1]]  # the last leg has no length
        else:
            misfits.append(str(number + 1))
    note = (
        f"The speeds of route {', '.join(misfits)} were left out: they are not one for each leg, the return included."
    )
    return speeds, ([note] if misfits else [])


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping)


def _is_blank(speeds: Any) -> bool:
    return _is_list(speeds) and all(each is None or str(each) == "" for each in speeds)


def _all_equal(speeds: Any, kmh: Any) -> bool:
    try:
        return all(math.isclose(float(each), kmh, rel_tol=1e-6) for each in speeds)
    except (TypeError, ValueError, OverflowError):
        return False


def _speed(value: Any, place: str) -> float:
    """No speed has a thousands separator, so a comma is the decimal mark."""
    if (kmh := parse_number(str(value).replace(",", "."), place, "the speed")) < _SLOWEST_KMH:
        raise InputError(f"{place}: at {kmh:g} km/h the truck never arrives. Give each leg's speed, or none.")
    return kmh
