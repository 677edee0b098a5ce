"""What a plan says beyond its routes: each truck's type, its departure and its speeds."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from prp_opt.files.labels import loosely
from prp_opt.files.text import parse_number
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.schedule import Stated
from prp_opt.problem.timing import SECONDS, Timing

_CLOCK = re.compile(r"(?:(\d{1,5}) days?, )?(\d{1,3}):(\d\d)(?::(\d\d(?:\.\d+)?))?(?:\+(\d{1,5}))?")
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
    return next((each for each in names if loosely(each) == loosely(name)), name or None)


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


def _number(value: Any, place: str, what: str) -> float:
    """Neither a speed nor a stated time has a thousands separator, so a comma is the decimal mark."""
    return parse_number(str(value).replace(",", "."), place, what)


def _speed(value: Any, place: str) -> float:
    if (kmh := _number(value, place, "the speed")) < _SLOWEST_KMH:
        raise InputError(f"{place}: at {kmh:g} km/h the truck never arrives. Give each leg's speed, or none.")
    return kmh


def _time(timing: Timing, value: Any, place: str) -> float | None:
    """Undo `Timing.moment`. A spreadsheet's times and dates are read from their text."""
    text = "" if value is None else str(value).strip()
    if match := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds, more_days = map(float, match.groups("0"))
        return ((days + more_days) * 86_400 + hours * 3600 + minutes * 60 + seconds) / SECONDS[timing.unit]
    if isinstance(timing.clock, datetime.date) and "-" in text:
        with suppress(ValueError, TypeError):
            midnight = datetime.datetime.combine(timing.clock, datetime.time())
            return (datetime.datetime.fromisoformat(text) - midnight).total_seconds() / SECONDS[timing.unit]
    return _number(text, place, "the departure") if text else None
