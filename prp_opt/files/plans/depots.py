"""The depots that a plan names: at the ends of its routes, and between the trips of one truck."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from prp_opt.files.names import loosely, type_key
from prp_opt.problem.arcs import DEPOT, Arcs
from prp_opt.problem.assignment import assign_trucks
from prp_opt.problem.depots import FIRST
from prp_opt.problem.instance import Instance
from prp_opt.problem.words import listing


@dataclass(frozen=True)
class AtDepot:
    """A listed stop that is a depot. Without a place it is whichever the truck has, as a 0 is."""

    place: int | None = None


class Ends(NamedTuple):
    """The depots named for a route, as places. ``starts`` has those of its reloads too. An open route ends at None."""

    starts: frozenset[int] = frozenset()
    ends: frozenset[int | None] = frozenset()

    def fit(self, arcs: Arcs) -> bool:
        return self.starts <= {arcs.start} and self.ends <= {arcs.end}


class Part(NamedTuple):
    """One route of ours. ``listed_at`` has the position of each of its stops in the list that it was cut from."""

    stops: list[Any]
    listed_at: list[int]
    ends: Ends


def depot_places(instance: Instance) -> list[int]:
    size = len(instance.demands)
    return [DEPOT, *range(size, size + len(instance.depots))]


def ids_with_depots_first(instance: Instance) -> tuple[str, ...]:
    """The ids of the first depot and the customers in a file that lists all depots first."""
    further = len(instance.depots)
    return ("1", *(str(customer + further + 1) for customer in range(1, len(instance.demands))))


def depots_by_name(instance: Instance) -> dict[str, AtDepot]:
    """By loose spelling. Where the first depot has a name of its own, the word "depot" can be any."""
    places = depot_places(instance) if instance.depots or instance.names is None else []
    return {FIRST: AtDepot()} | {loosely(instance.label(place)): AtDepot(place) for place in places}


def _is_depot(stop: Any) -> bool:
    return isinstance(stop, AtDepot) or (type(stop) is int and stop == DEPOT)


def places_among(stops: Sequence[Any]) -> frozenset[int]:
    return frozenset(stop.place for stop in stops if isinstance(stop, AtDepot) and stop.place is not None)


def parts_of(route: Sequence[Any], positions: Sequence[int], *, reloads: bool) -> list[Part]:
    """A listed route without the depots at its ends. One between two stops is a reload, or else ends a route."""
    runs = [list(run) for _, run in itertools.groupby(range(len(route)), lambda index: _is_depot(route[index]))]
    trips = [run for run in runs if not _is_depot(route[run[0]])]
    if not trips:  # an empty route keeps its place, so that violations number the routes as the user does
        return [Part([], [], Ends())]
    first = trips[0][0]
    last = trips[-1][-1]
    if reloads:
        kept = [index for trip in trips for index in (*trip, trip[-1] + 1)][:-1]
        stops = [DEPOT if _is_depot(route[index]) else route[index] for index in kept]
        return [
            Part(
                stops,
                [positions[index] for index in kept],
                Ends(places_among(route[:last]), places_among(route[last:])),
            )
        ]
    parts = []
    for trip in trips:
        before = route[:first] if trip[0] == first else [route[trip[0] - 1]]
        after = route[last:] if trip[-1] == last else [route[trip[-1] + 1]]
        stops = [route[index] for index in trip]
        parts.append(Part(stops, [positions[index] for index in trip], Ends(places_among(before), places_among(after))))
    return parts


def type_indices_of(instance: Instance, types: Sequence[Any]) -> list[int | None]:
    """Each route's type as its place in the fleet, where the plan or the fleet leaves no doubt."""
    if len(instance.trucks) == 1:
        return [0] * len(types)
    indices = {type_key(truck.name): index for index, truck in enumerate(instance.trucks)}
    return [indices.get(type_key(each)) if isinstance(each, str) else _index(instance, each) for each in types]


def _index(instance: Instance, given: Any) -> int | None:
    return int(given) if isinstance(given, int | np.integer) and 0 <= given < len(instance.trucks) else None


def types_by_depots(
    instance: Instance, routes: Sequence[Sequence[Any]], ends: Sequence[Ends], types: Sequence[Any]
) -> list[Any]:
    """The plan's types. If its depots rule some out, each route without one gets the best that has those depots."""
    fits = np.array([[own.fit(vehicle.arcs) for vehicle in instance.data.types] for own in ends], bool)
    if len(instance.trucks) == 1 or all(own.all() for own, name in zip(fits, types, strict=True) if name is None):
        return list(types)
    for number, own in enumerate(ends):
        if not fits[number].any():
            fits[number] = [own.starts <= {vehicle.arcs.start} for vehicle in instance.data.types]
    known = {number: stops for number, route in enumerate(routes) if (stops := _known_stops(instance, route))}
    given = type_indices_of(instance, types)
    barred = ~fits & fits.any(axis=1, keepdims=True)
    chosen = assign_trucks(instance, list(known.values()), [given[number] for number in known], barred[list(known)])
    names = {number: instance.trucks[index].name for number, index in zip(known, chosen, strict=True)}
    return [names.get(number) if name is None else name for number, name in enumerate(types)]


def _known_stops(instance: Instance, route: Sequence[Any]) -> list[int]:
    stops = [stop for stop in route if type(stop) is int and 0 <= stop <= instance.num_customers]
    trips = [list(trip) for is_trip, trip in itertools.groupby(stops, bool) if is_trip]
    return [stop for trip in trips for stop in (DEPOT, *trip)][1:]


def depot_faults(instance: Instance, ends: Sequence[Ends], types: Sequence[Any]) -> Iterator[str]:
    """Where a route's depots are not those of its truck. An open route may list a return, which is not driven."""
    label = instance.label
    for number, (own, index) in enumerate(zip(ends, type_indices_of(instance, types), strict=True), start=1):
        if index is None:
            continue
        arcs = instance.data.types[index].arcs
        trucks = f"trucks of type {instance.trucks[index].name}" if len(instance.trucks) > 1 else "the trucks"
        if strange := sorted(own.starts - {arcs.start}):
            where = listing(list(map(label, strange)))
            yield f"route {number} loads at {where}, but {trucks} load at {label(arcs.start)}"
        if arcs.end is not None and (others := own.ends - {arcs.end}):
            where = listing(sorted("its last stop" if place is None else label(place) for place in others))
            yield f"route {number} ends at {where}, but {trucks} end at {label(arcs.end)}"


def undriven_returns(instance: Instance, ends: Sequence[Ends], types: Sequence[Any]) -> list[str]:
    """A note on the open routes for which the plan names a depot at the end."""
    numbers = [
        number
        for number, (own, index) in enumerate(zip(ends, type_indices_of(instance, types), strict=True), start=1)
        if index is not None and instance.data.types[index].arcs.end is None and own.ends - {None}
    ]
    return [f"Route {listing(numbers)} is open, so its drive back to a depot was left out."] if numbers else []
