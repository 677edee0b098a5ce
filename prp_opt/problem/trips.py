"""One route on one type of truck: its legs, its schedule, its costs and the rules that it breaks."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.problem.arcs import DEPOT, RELOAD
from prp_opt.problem.costs import Tariff
from prp_opt.problem.data import ProblemData
from prp_opt.problem.instance import Instance
from prp_opt.problem.load import follows_backhaul_order, loads_along, overload, split_into_trips
from prp_opt.problem.schedule import Drive, Schedule, Stated, schedule_of, time_breaches

Routes = Sequence[Sequence[int]]


class Breach(NamedTuple):
    rule: str
    stop: int  # the depot where it concerns the whole route
    text: str  # follows "route 3"


class Trip(NamedTuple):
    """A route as it is driven.

    Attributes
    ----------
    type_index
        The place of the truck's type in the fleet.
    path
        The nodes, with the depot at both ends and at each reload.
    lengths, loads, paces
        Of each leg. There are paces only where the speed is a decision.
    """

    type_index: int
    path: np.ndarray
    lengths: np.ndarray
    loads: np.ndarray
    paces: np.ndarray | None
    schedule: Schedule | None
    breaches: tuple[Breach, ...] = ()

    def cost(self, tariff: Tariff) -> float:
        wages = tariff.per_time * self.schedule.duration if self.schedule else 0.0
        return tariff.fixed + wages + float(tariff.of_legs(self.lengths, self.loads, self.paces).sum())


def trips_of(
    instance: Instance, routes: Routes, type_indices: Sequence[int], stated: Sequence[Stated | None] | None = None
) -> list[Trip]:
    """Each argument after the first has an entry for each route."""
    drives = _drives(instance.data, routes, type_indices)
    return [_trip(instance, *each) for each in zip(type_indices, drives, stated or [None] * len(routes), strict=True)]


def _drives(data: ProblemData, routes: Routes, type_indices: Sequence[int]) -> list[Drive]:
    """All routes of one type are measured together, as one long path."""
    drives = {}
    for type_index in set(type_indices):
        numbers = [number for number, own in enumerate(type_indices) if own == type_index]
        nodes = np.array(
            [DEPOT, *(stop for number in numbers for stop in (*_with_reloads(data, routes[number]), DEPOT))]
        )
        legs = data.types[type_index].arcs.along(nodes)
        paths = np.maximum(nodes, DEPOT)
        start = 0
        for number in numbers:
            end = start + len(routes[number]) + 1
            drives[number] = Drive(paths[start : end + 1], legs.length[start:end], legs.duration[start:end])
            start = end
    return [drives[number] for number in range(len(routes))]


def _with_reloads(data: ProblemData, route: Sequence[int]) -> Sequence[int]:
    return [stop or RELOAD for stop in route] if data.has_reloads else route


def _trip(instance: Instance, type_index: int, drive: Drive, stated: Stated | None) -> Trip:
    vehicle = instance.data.types[type_index]
    timing = vehicle.timing
    loads = loads_along(instance.demands, instance.data.pickups, drive.path)
    breaches = [*_load_breaches(instance, type_index, drive, loads), *_route_breaches(instance, type_index, drive)]
    schedule = None
    paces = None
    if timing is not None and vehicle.paces is not None:
        schedule = schedule_of(timing, drive, vehicle.paces, stated)
        breaches += [Breach(*each) for each in time_breaches(timing, drive.path, schedule, instance.label, stated)]
        if timing.chooses_speed:
            paces = timing.kmh_at_unit_pace / np.array(schedule.speeds)
    return Trip(type_index, drive.path, drive.lengths, loads, paces, schedule, tuple(breaches))


def places_of(instance: Instance, trip: Trip) -> np.ndarray:
    """The path with each depot as its own place. That of an open route ends with its last customer."""
    arcs = instance.data.types[trip.type_index].arcs
    places = np.where(trip.path == DEPOT, arcs.start, trip.path)
    return places[:-1] if arcs.end is None else np.append(places[:-1], arcs.end)


def objective_of(instance: Instance, trip: Trip) -> float:
    """One trip's part of the objective."""
    arcs = instance.data.types[trip.type_index].arcs
    if arcs.own_costs is None:
        return trip.cost(arcs.tariff)
    legs = arcs.along(trip.path)
    return trip.cost(arcs.tariff) + float(legs.empty_cost.sum() + legs.load_cost @ trip.loads)


def _load_breaches(instance: Instance, type_index: int, drive: Drive, loads: np.ndarray) -> Iterator[Breach]:
    """Of the capacities, which hold for each trip."""
    data = instance.data
    vehicle = data.types[type_index]
    trips = split_into_trips(drive.path) if data.has_reloads else [drive.path]
    if len(trips) > vehicle.max_trips:
        yield Breach("trips", DEPOT, f"makes {len(trips)} trips, over the limit of {vehicle.max_trips}")
    first_leg = 0
    for number, trip in enumerate(trips, start=1):
        on_trip = f"on trip {number} " if len(trips) > 1 else ""
        heaviest = int(loads[first_leg : first_leg + len(trip) - 1].argmax())
        first_leg += len(trip) - 1
        picked_up = [] if data.pickups is None else data.pickups[trip[: heaviest + 1]].tolist()
        load = math.fsum([*data.demands[trip[heaviest + 1 :]].tolist(), *picked_up])
        if text := overload(load, vehicle.capacity):
            after = f"after {instance.label(trip[heaviest])} " if picked_up and heaviest else ""
            yield Breach("capacity", DEPOT, f"{on_trip}{after}{text}")
        for amount in data.limits[: data.amounts]:
            if text := amount.breach(math.fsum(amount.per_stop[trip[1:]]), type_index):
                yield Breach(amount.name, DEPOT, f"{on_trip}{text}")


def _route_breaches(instance: Instance, type_index: int, drive: Drive) -> Iterator[Breach]:
    """Of the rules on the whole route, but for those on time."""
    data = instance.data
    vehicle = data.types[type_index]
    label = instance.label
    tails = drive.path[:-1]
    heads = drive.path[1:]
    for limit in data.limits[data.amounts :]:
        if text := limit.breach(math.fsum(limit.weights(tails, heads, drive.lengths)), type_index):
            yield Breach(limit.name, DEPOT, text)
    if data.backhauls and data.pickups is not None:
        stops = heads[heads != DEPOT]
        before = np.append(DEPOT, stops[:-1])
        is_misplaced = ~follows_backhaul_order(data.demands, data.pickups, before, stops)
        for tail, head in zip(before[is_misplaced].tolist(), stops[is_misplaced].tolist(), strict=True):
            fault = f"delivers to {label(head)} after the pickup at {label(tail)}"
            yield Breach("backhaul", head, fault if tail != DEPOT else f"begins with the pickup at {label(head)}")
    if instance.allowed_trucks:
        for stop in heads[~vehicle.arcs.serves[heads]].tolist():
            allowed = " or ".join(instance.allowed_trucks[stop])
            yield Breach("truck type", stop, f"serves {label(stop)}, which takes only {allowed}")
    if vehicle.arcs.closed is not None:
        is_closed = vehicle.arcs.closed[tails, heads]
        for tail, head in zip(tails[is_closed].tolist(), heads[is_closed].tolist(), strict=True):
            yield Breach("closed arc", head, f"drives from {label(tail)} to {label(head)}, which the model forbids")
