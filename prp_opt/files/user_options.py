"""What a file says and what the user's options say, made into one instance.

Readers give a dictionary of arguments for `Instance`, and the ``places`` of the nodes in their file. These
and the ``service`` may go on with the further depots.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from prp_opt.files.notes import Notes
from prp_opt.files.text import located
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.depots import FIRST, NOWHERE
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.load import require_fit
from prp_opt.problem.obstacles import unservable
from prp_opt.problem.trucks import Truck, fleet_limit
from prp_opt.problem.unserved import HINT
from prp_opt.problem.words import listing, plain_name

USUAL_KMH = 50.0
_SHOWN = 5
_LOADING = "was taken as loading, so trucks leave that much after it opens"
_UNITS = {"co2": "kg of CO2", "distance": "units of distance", "cost": "money"}

Arguments = dict[str, Any]


def has_times(arguments: Arguments) -> bool:
    """Whether it matters how long a drive takes."""
    limited = any(
        truck.max_duration or truck.shift or truck.speed or truck.wage for truck in arguments.get("fleet") or ()
    )
    return limited or bool(arguments.get("wage")) or any(arguments.get(k) is not None for k in ("windows", "service"))


def _may_reload(fleet: Sequence[Truck]) -> bool:
    return any(truck.max_trips != 1 for truck in fleet)


def with_limits_of(own: Sequence[Truck], fleet: Sequence[Truck], notes: Notes) -> list[Truck]:
    """A new fleet in place of a file's own. A limit that all its types share was meant for every route."""
    notes.append("--fleet replaces the file's own trucks.")
    keys = ("max_distance", "max_duration", "max_stops", "shift")
    stated = {key: {getattr(truck, key) for truck in own} for key in keys}
    limits = {key: min(values) for key, values in stated.items() if len(values) == 1 and all(values)}
    if own and all(truck.end_depot == NOWHERE for truck in own) and not any(truck.end_depot for truck in fleet):
        notes.doubt(
            "The file's routes are open, but those of --fleet return. For open routes, give the end depot none."
        )
    if _may_reload(own) and not _may_reload(fleet):
        notes.doubt("The file's trucks may reload, but those of --fleet may not. For reloads, give them Max trips.")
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


def settle_depots(arguments: Arguments, places: Sequence[str], place: str, notes: Notes) -> None:
    """Give several depots their trucks. ``served_from`` has the customers that only one of the depots may supply."""
    served_from = arguments.pop("served_from", {})
    if not arguments.get("depots"):
        return
    first = arguments["names"][0] if arguments.get("names") else FIRST
    names = [first, *(depot.name for depot in arguments["depots"])]
    if not arguments.get("fleet"):
        if arguments.pop("vehicles", None) is not None:
            raise InputError(
                f"{place}: there are {len(names)} depots, and --vehicles does not say how many trucks each has. "
                "Leave it out, or give --fleet with the columns Depot and Count."
            )
        capacity = arguments.pop("capacity")
        arguments["fleet"] = [Truck(name=name, capacity=capacity, depot=name) for name in names]
        notes.append("Each depot has as many trucks as it needs, and they return to it. --fleet can say otherwise.")

    def spelt(name: str | None) -> str:
        return plain_name(first if name is None or plain_name(name) == FIRST else name)

    fleet = arguments["fleet"]
    used = {spelt(name) for truck in fleet for name in (truck.depot, truck.end_depot or truck.depot)}
    if homeless := [truck.name for truck in fleet if truck.depot is None]:
        notes.append(f"Without a depot of their own, these types start at {first}: {listing(homeless)}.")
    if idle := [name for name in names if spelt(name) not in used]:
        notes.doubt(f"No truck starts or ends at the depot {listing(idle)}. See the fleet's column Depot.")
    for stop, depot in served_from.items():
        allowed = arguments["allowed_trucks"].get(stop)
        based = [truck.name for truck in fleet if spelt(truck.depot) == spelt(depot)]
        arguments["allowed_trucks"][stop] = [name for name in based if allowed is None or name in allowed]
        if not arguments["allowed_trucks"][stop]:
            del arguments["allowed_trucks"][stop]
            if not notes.mistakes.hides_travel:
                notes.mistakes.add(
                    f"{places[stop]}: this stop belongs to {depot}, but no truck that it allows starts there."
                )
    if served_from:
        notes.append("A stop that names a depot is served only by the trucks that start there.")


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
    if arguments["amounts"] and _has_pickups(arguments):
        notes.append(
            f"Only the weight rises and falls along a trip. For {' and '.join(arguments['amounts'])}, the sum over "
            "all its stops must fit, be they deliveries or pickups."
        )
    if fleet:
        arguments["fleet"] = [
            replace(truck, capacities={name: room for name, room in truck.capacities.items() if name in amounts})
            for truck in fleet
        ]


def _has_pickups(arguments: Arguments) -> bool:
    return arguments.get("pickups") is not None and any(arguments["pickups"])


def settle_service(arguments: Arguments, places: Sequence[str], notes: Notes) -> None:
    """A depot's service time is what a reload takes. Where no truck may reload, it is the loading in the morning."""
    service = arguments.get("service")
    if service is not None and notes.relax and not has_times(arguments | {"service": None}):
        notes.append("Without windows and limits the service times have no effect, and were left out.")
        service = arguments["service"] = None
    size = len(arguments["demands"])
    at_depots: dict[int, float] = {}  # by place
    if service is not None:
        at_depots = {place: float(service[place]) for place in (DEPOT, *range(size, len(service))) if service[place]}
        arguments["service"] = np.append(0.0, service[1:size])
    depots = arguments["depots"] = list(arguments.get("depots", ()))
    if _may_reload(arguments.get("fleet", ())):
        for place, time in at_depots.items():
            if place == DEPOT:
                arguments["reload_time"] = time
            else:
                depots[place - size] = replace(depots[place - size], reload_time=time)
        if at_depots:
            notes.append("A depot's service time is what a reload takes. It does not delay a truck's first departure.")
        elif has_times(arguments) and not any([arguments.get("reload_time"), *(each.reload_time for each in depots)]):
            notes.append("No depot has a service time, so a reload takes no time.")
        return
    windows = arguments.get("windows")
    for place, time in at_depots.items():
        if windows is None:
            effect = "was left out"
        elif place == DEPOT:
            effect = _LOADING
            arguments["windows"] = [_after_loading(places[place], windows[DEPOT], time), *windows[1:]]
        else:
            effect = _LOADING
            depot = depots[place - size]
            depots[place - size] = replace(depot, window=_after_loading(places[place], depot.window, time))
        notes.doubt(
            f"{places[place]}: the depot's service time of {time:g} {effect}. It is no part of a route's duration."
        )


def _after_loading(place: str, window: tuple[float, float], loading: float) -> tuple[float, float]:
    opens, closes = window
    if opens + loading > closes:
        raise InputError(f"{place}: the depot's service time of {loading:g} is longer than its window.")
    return opens + loading, closes


def settle_speed(arguments: Arguments, by_distance: bool, notes: Notes) -> None:
    """Where nothing gives the travel times. ``by_distance`` is the convention of benchmark files that have times."""
    fleet = arguments.get("fleet", ())
    own = [truck.name for truck in fleet if truck.speed is not None or truck.durations is not None]
    if arguments.get("speed") is not None or arguments.get("durations") is not None:
        if own:
            notes.append(f"These types keep their own speed: {listing(own)}.")
        return
    if not has_times(arguments) or (own and len(own) == len(fleet)):
        return
    if by_distance:
        paid = f" For wages, a unit of time is 1 {arguments.get('time_unit', 'min')}." if arguments.get("wage") else ""
        notes.append(f"A drive takes as long as its distance, as is usual in this format.{paid}")
        return
    modal = arguments["emissions"].modal
    arguments["speed"], whose = (USUAL_KMH, "") if modal is None else (modal.speed_kmh, ", the emission model's speed")
    notes.doubt(f"Travel times assume {arguments['speed']:g} km/h{whose}. Give --speed or --durations.")


def finished(arguments: Arguments, places: Sequence[str], place: str, notes: Notes) -> Instance:
    """The instance. A stop that must be served, but that no truck can serve, is refused with its place."""
    fleet = arguments.get("fleet", ())
    mistakes = notes.mistakes
    _require_fit(arguments, places, notes)
    if mistakes.hides_travel:
        mistakes.require_none()
    if arguments.get("backhauls") and not _has_pickups(arguments):
        notes.doubt("There are no pickups, so --backhauls has no effect.")
    if _optional(arguments) and (unit := _UNITS.get(str(arguments.get("objective", "co2")).lower())):
        notes.append(f"A stop with a penalty may be left out. The penalty is then added to the objective, as {unit}.")
    prices = [arguments.get(key) for key in ("fuel_price", "co2_price", "wage")]
    has_costs = any(prices) or any(truck.fixed_cost or truck.cost_per_distance or truck.wage for truck in fleet)
    if has_costs and str(arguments.get("objective")).lower() != "cost":
        notes.append("The cost is reported, but only --objective cost minimises it.")
    try:
        with located(place):
            instance = Instance(**arguments, notes=notes)
    except InputError:
        mistakes.require_none()  # a stand-in may be the cause
        raise
    is_required = instance.is_required
    faults = [
        f"{places[stop]}: no truck can serve {instance.label(stop) if instance.names else 'this stop'}: {cause}."
        for stop, cause in unservable(instance)
        if is_required[stop] and not mistakes.are_at(places[stop])
    ]
    if mistakes:
        for fault in faults:
            mistakes.add(fault)
        mistakes.require_none()
    if faults:
        more = [f"The same holds for {len(faults) - _SHOWN:,} more."] if len(faults) > _SHOWN else []
        assumed = [note for note in notes if note.startswith(("Travel times assume", "The windows are plain"))]
        raise InputError(" ".join([*faults[:_SHOWN], *more, *assumed, HINT]))
    return instance


def _optional(arguments: Arguments) -> set[int]:
    """The customers that have a penalty."""
    penalties = arguments.get("penalties")
    if penalties is None:
        return set()
    pairs = penalties.items() if isinstance(penalties, Mapping) else enumerate(penalties)
    return {stop for stop, penalty in pairs if stop and penalty is not None and math.isfinite(penalty)}


def _require_fit(arguments: Arguments, places: Sequence[str], notes: Notes) -> None:
    if arguments.get("allow_unserved"):
        return
    fleet = arguments.get("fleet", ())
    largest = max(fleet or [Truck(capacity=arguments["capacity"])], key=lambda truck: truck.capacity)
    optional = _optional(arguments)
    for what in ("demand", "pickup"):
        loads = arguments.get(f"{what}s")
        for stop, load in enumerate(() if loads is None else loads):
            if stop in optional or load <= largest.load_limit:
                continue
            with notes.mistakes.noted():
                if len(fleet) > 1:
                    raise InputError(
                        f"{places[stop]}: {what} {load:.12g} exceeds the largest capacity, {largest.capacity:.12g}. "
                        "Split the order or add a larger truck."
                    )
                require_fit(places[stop], load, largest.capacity, what)
            arguments[f"{what}s"][stop] = 0.0
