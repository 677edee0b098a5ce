"""One route on one type of truck: its legs, its schedule, its costs and the rules that it breaks."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.problem.costs import Tariff
from prp_opt.problem.instance import Instance
from prp_opt.problem.schedule import Schedule, Stated, schedule_of, time_breaches

Routes = Sequence[Sequence[int]]


class Breach(NamedTuple):
    rule: str
    stop: int  # 0 where it concerns the whole route
    text: str  # follows "route 3"


class Trip(NamedTuple):
    kind: int  # the truck's type, as its place in the fleet
    path: np.ndarray  # with the depot at both ends
    lengths: np.ndarray
    loads: np.ndarray  # trucks leave loaded and return empty
    paces: np.ndarray | None  # where the speed is a decision
    schedule: Schedule | None
    breaches: tuple[Breach, ...] = ()

    def cost(self, tariff: Tariff) -> float:
        wages = tariff.per_time * self.schedule.duration if self.schedule else 0.0
        return tariff.fixed + wages + float(tariff.of_legs(self.lengths, self.loads, self.paces).sum())


def drive(instance: Instance, routes: Routes) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each route's path, the length of each of its legs, and the load on it."""
    nodes = np.array([0, *(stop for route in routes for stop in (*route, 0))])
    lengths, demands, start = instance.distance(nodes[:-1], nodes[1:]), instance.demands[nodes], 0
    for route in routes:
        end = start + len(route) + 1
        yield nodes[start : end + 1], lengths[start:end], np.cumsum(demands[end:start:-1])[::-1]
        start = end


def trips_of(
    instance: Instance, routes: Routes, kinds: Sequence[int], stated: Sequence[Stated | None] | None = None
) -> list[Trip]:
    trips, timing = [], instance.timing
    for legs, kind, claim in zip(drive(instance, routes), kinds, stated or [None] * len(routes), strict=True):
        path, lengths, loads = legs
        schedule = paces = None
        breaches = list(_breaches(instance, kind, path, lengths))
        if timing is not None:
            schedule = schedule_of(timing, path, lengths, instance.paces[kind], kind, claim)
            found = time_breaches(timing, path, schedule, kind, instance.label, claim)
            breaches += [Breach(*each) for each in found]
            if timing.chooses_speed:
                paces = timing.kmh_at_unit_pace / np.array(schedule.speeds)
        trips.append(Trip(kind, path, lengths, loads, paces, schedule, tuple(breaches)))
    return trips


def objective_of(instance: Instance, trip: Trip) -> float:
    """One trip's part of the objective."""
    tariff = instance.tariffs[trip.kind]
    if instance.additions is None or instance.additions.costs is None:
        return trip.cost(tariff)
    return trip.cost(Tariff(per_time=tariff.per_time)) + instance.additions.costs.along(
        trip.kind, trip.path, trip.loads
    )


def _breaches(instance: Instance, kind: int, path: np.ndarray, lengths: np.ndarray) -> Iterator[Breach]:
    truck, label = instance.trucks[kind], instance.label
    load = math.fsum(instance.demands[path].tolist())
    if load > truck.load_limit:
        over = f"over the capacity of {truck.capacity:.12g} by {load - truck.capacity:.6g}"
        yield Breach("capacity", 0, f"carries {load:.12g}, {over}")
    for limit in instance.limits:
        if text := limit.breach(math.fsum(limit.weights(path[:-1], path[1:], lengths)), kind):
            yield Breach(limit.name, 0, text)
    if instance.allowed_trucks:
        for stop in path[~instance.serves[kind, path]].tolist():
            allowed = " or ".join(instance.allowed_trucks[stop])
            yield Breach("truck type", stop, f"serves {label(stop)}, which takes only {allowed}")
    if instance.additions is not None and instance.additions.closed is not None:
        for leg in np.flatnonzero(instance.additions.closed[kind, path[:-1], path[1:]]):
            tail, head = path[leg : leg + 2].tolist()
            yield Breach("closed arc", head, f"drives from {label(tail)} to {label(head)}, which the model forbids")
