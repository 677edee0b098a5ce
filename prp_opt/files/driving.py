"""What a plan says beyond its routes: each truck's type, its departure and its speeds."""

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from prp_opt.files.labels import type_key
from prp_opt.files.tables.cells import as_cell
from prp_opt.files.tables.times import DAY, MomentReader
from prp_opt.files.text import parse_number
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.schedule import Stated
from prp_opt.problem.timing import SECONDS, Timing

_SLOWEST_KMH = 1e-3


class Driving(NamedTuple):
    """One route's departure and km/h on each leg, as given. Nothing in it has been checked."""

    place: str
    departure: Any
    speeds: Any
    stops: Any = None  # those that the speeds were stated for, where the plan repeats them


def driving_in(data: Mapping[str, Any], source: str) -> list[Driving] | None:
    """From ``speeds`` and ``departures``, with an entry for each route, or else from our ``schedule``."""
    where = f"{source}, route" if source else "Route"
    if (speeds := data.get("speeds")) is not None:
        departures = data.get("departures")
        if not _is_list(speeds) or not (
            departures is None or (_is_list(departures) and len(departures) == len(speeds))
        ):
            raise InputError(f"{source or 'The plan'}: speeds and departures must each have an entry for every route.")
        return [
            Driving(f"{where} {n + 1}", None if departures is None else departures[n], each)
            for n, each in enumerate(speeds)
        ]
    try:
        return [
            Driving(
                f"{where} {number}",
                route.get("departure"),
                [stop["speed"] for stop in route["stops"]],
                [stop["stop"] for stop in route["stops"][:-1]] if "stop" in route["stops"][0] else None,
            )
            for number, route in enumerate(data["schedule"], start=1)
        ]
    except (LookupError, TypeError, AttributeError):
        return None  # no schedule, or another program's


def type_called(instance: Instance, name: Any) -> Any:
    """The fleet's own spelling of a type's name. An unknown one stays, for the evaluator to name."""
    names = [truck.name for truck in instance.trucks]
    if not isinstance(name, str) or name in names:
        return name
    return next((each for each in names if type_key(each) == type_key(name)), name or None)


def types_among(instance: Instance, labels: Sequence[Any]) -> list[str | None]:
    """The type of each truck that a plan calls by one. A bare number only counts the trucks."""
    names = [truck.name for truck in instance.trucks if not truck.name.isdecimal()]
    return [name if (name := type_called(instance, label)) in names else None for label in labels]


def stated_for(
    instance: Instance, routes: Sequence[Sequence[Any]], driving: Sequence[Driving | None]
) -> tuple[list[Stated | None] | None, list[str]]:
    """What the evaluator takes for each route, and notes on what was left out."""
    given = {
        number: each
        for number, each in enumerate(driving)
        if each and routes[number] and each.speeds is not None and not _is_blank(each.speeds)
    }
    timing = instance.timing
    if timing is None or not timing.chooses_speed:
        others = any(not _all_equal(each.speeds, instance.speed) for each in given.values())
        return None, ["The plan's speeds were left out, as the instance has no range of speeds."] * others
    stated: list[Stated | None] = [None] * len(routes)
    misfits = []
    for number, (place, departure, speeds, _) in given.items():
        if _is_list(speeds) and len(speeds) == len(routes[number]) + 1:
            stated[number] = Stated(_time(timing, departure, place), [_speed(each, place) for each in speeds])
        else:
            misfits.append(str(number + 1))
    note = (
        f"The speeds of route {', '.join(misfits)} were left out: they are not one for each leg, the return included."
    )
    return stated if any(stated) else None, [note] * bool(misfits)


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


def _time(timing: Timing, value: Any, place: str) -> float | None:
    """A departure in any form that a window may have."""
    cell = as_cell(value)
    moment = MomentReader([cell], ",").read(cell, place, "the departure")
    if moment is None or not moment.is_clock:
        return None if moment is None else moment.value
    if moment.value is None or (moment.date and not isinstance(timing.clock, datetime.date)):
        raise InputError(f"{place}: the departure {str(cell)!r:.40} is not a time in the form of the instance's own.")
    days = (moment.date - timing.clock).days if moment.date and isinstance(timing.clock, datetime.date) else 0
    return (days * DAY + moment.value) * 60 / SECONDS[timing.unit]
