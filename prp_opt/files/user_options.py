"""What a file says and what the user's options say, made into one instance.

Readers give a dictionary of arguments for `Instance`, and the ``places`` of the nodes in their file.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from prp_opt.files.notes import Notes
from prp_opt.files.text import located
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.load import require_fit
from prp_opt.problem.obstacles import unservable
from prp_opt.problem.trucks import Truck, fleet_limit

USUAL_KMH = 50.0
_SHOWN = 5

Arguments = dict[str, Any]


def has_times(arguments: Arguments) -> bool:
    """Whether it matters how long a drive takes."""
    limited = any(truck.max_duration for truck in arguments.get("fleet") or ())
    return limited or bool(arguments.get("wage")) or any(arguments.get(k) is not None for k in ("windows", "service"))


def with_limits_of(own: Sequence[Truck], fleet: Sequence[Truck], notes: Notes) -> list[Truck]:
    """A new fleet in place of a file's own. A limit that all its types share was meant for every route."""
    notes.append("--fleet replaces the file's own trucks.")
    stated = {key: {getattr(truck, key) for truck in own} for key in ("max_distance", "max_duration", "max_stops")}
    limits = {key: min(values) for key, values in stated.items() if len(values) == 1 and all(values)}
    if limits:
        notes.append("The file's limits on a route hold for the types that have none of their own.")
    return [replace(truck, **{key: getattr(truck, key) or most for key, most in limits.items()}) for truck in fleet]


def settle_fleet(arguments: Arguments, capacity: float | None, vehicles: object, place: str, notes: Notes) -> None:
    """Apply ``--capacity`` and ``--vehicles``, which speak of one type of truck."""
    fleet = arguments.pop("fleet", None) or ()
    given: Arguments = {} if capacity is None else {"capacity": capacity}
    given |= {} if vehicles is None else {"vehicles": fleet_limit(vehicles)}
    if len(fleet) > 1 and given:
        fault = f"{place}: --{next(iter(given))} is for one type of truck, but the fleet has {len(fleet)}"
        notes.refuse(fault, "Leave it out, and edit the fleet.", "The fleet was dropped, with its rules.")
        arguments |= {"capacity": max(truck.capacity for truck in fleet), "vehicles": None, "allowed_trucks": None}
        fleet = ()
    if fleet:
        arguments.pop("capacity", None)
        count = arguments.pop("vehicles", None)
        if len(fleet) == 1:
            count = given.get("vehicles", fleet[0].count or count)
            fleet = [replace(fleet[0], capacity=capacity or fleet[0].capacity, count=count)]
        arguments["fleet"] = fleet
    else:
        arguments |= given


def settle_amounts(arguments: Arguments, places: Sequence[str], notes: Notes) -> None:
    """Keep the further amounts that both the stops and the trucks speak of."""
    amounts = arguments.get("amounts", {})
    fleet = arguments.get("fleet", ())
    limited = dict.fromkeys(name for truck in fleet for name in truck.capacities)
    for name, values in amounts.items():
        if name not in limited:
            notes.doubt(
                f"The stops have {name}, but no truck has a capacity for that, so it sets no limit. See --fleet."
            )
        elif values[0]:
            notes.doubt(f"{places[0]}: the depot's own {name}, {values[0]:g}, needs no truck and was left out.")
    notes.extend(
        f"The fleet has a capacity for {name}, but the stops have none." for name in limited if name not in amounts
    )
    arguments["amounts"] = {name: [0, *values[1:]] for name, values in amounts.items() if name in limited}
    if fleet:
        arguments["fleet"] = [
            replace(truck, capacities={name: room for name, room in truck.capacities.items() if name in amounts})
            for truck in fleet
        ]


def settle_service(arguments: Arguments, places: Sequence[str], notes: Notes) -> None:
    if (service := arguments.get("service")) is None:
        return
    if notes.relax and not has_times(arguments | {"service": None}):
        notes.append("Without windows and limits the service times have no effect, and were left out.")
        arguments["service"] = None
    elif service[0]:
        windows = arguments.get("windows")
        opens, closes = (0.0, math.inf) if windows is None else windows[0]
        if opens + service[0] > closes:
            raise InputError(f"{places[0]}: the depot's service time of {service[0]:g} is longer than its window.")
        if windows is not None:
            arguments["windows"] = [(opens + service[0], closes), *windows[1:]]
        arguments["service"] = np.append(0.0, service[1:])
        effect = "was left out" if windows is None else "was taken as loading, so trucks leave that much after it opens"
        notes.doubt(
            f"{places[0]}: the depot's service time of {service[0]:g} {effect}. It is no part of a route's duration."
        )


def settle_speed(arguments: Arguments, by_distance: bool, notes: Notes) -> None:
    """Where nothing gives the travel times. ``by_distance`` is the convention of benchmark files that have times."""
    if arguments.get("speed") is not None or arguments.get("durations") is not None or not has_times(arguments):
        return
    if by_distance:
        paid = f" For wages, a unit of time is 1 {arguments.get('time_unit', 'min')}." if arguments.get("wage") else ""
        notes.append(f"A drive takes as long as its distance, as is usual in this format.{paid}")
        return
    modal = arguments["emissions"].modal
    arguments["speed"], whose = (USUAL_KMH, "") if modal is None else (modal.speed_kmh, ", the emission model's speed")
    notes.doubt(f"Travel times assume {arguments['speed']:g} km/h{whose}. Give --speed or --durations.")


def finished(arguments: Arguments, places: Sequence[str], place: str, notes: Notes) -> Instance:
    """The instance. A stop that no truck can serve is refused with its place."""
    fleet = arguments.get("fleet", ())
    largest = max(fleet or [Truck(capacity=arguments["capacity"])], key=lambda truck: truck.capacity)
    for where, demand in zip(places, arguments["demands"], strict=True):
        if len(fleet) > 1 and demand > largest.load_limit:
            raise InputError(
                f"{where}: demand {demand:.12g} exceeds the largest capacity, {largest.capacity:.12g}. "
                "Split the order or add a larger truck."
            )
        require_fit(where, demand, largest.capacity)
    prices = [arguments.get(key) for key in ("fuel_price", "co2_price", "wage")]
    has_costs = any(prices) or any(truck.fixed_cost or truck.cost_per_distance for truck in fleet)
    if has_costs and str(arguments.get("objective")).lower() != "cost":
        notes.append("The cost is reported, but only --objective cost minimises it.")
    with located(place):
        instance = Instance(**arguments, notes=notes)
    faults = [
        f"{places[stop]}: no truck can serve {instance.label(stop) if instance.names else 'this stop'}: {cause}."
        for stop, cause in unservable(instance)
    ]
    if faults:
        more = [f"The same holds for {len(faults) - _SHOWN:,} more."] if len(faults) > _SHOWN else []
        assumed = [note for note in notes if note.startswith(("Travel times assume", "The windows are plain"))]
        raise InputError(" ".join([*faults[:_SHOWN], *more, *assumed]))
    return instance
