"""A plan that lists each trip of a truck as a route of its own, where trucks may reload."""

from collections.abc import Sequence
from typing import Any

from prp_opt.files.plans.depots import AtDepot
from prp_opt.files.plans.times import Driving, Times
from prp_opt.files.plans.truck_names import id_key, truck_called
from prp_opt.problem.instance import Instance


def trips_by_truck(instance: Instance, labels: Sequence[Any]) -> list[list[int]]:
    """The positions of each truck's trips. A label that names a type stands for another truck each time."""
    trucks: dict[object, list[int]] = {}
    for position, label in enumerate(labels):
        is_one = instance.data.has_reloads and truck_called(instance, label).is_one
        trucks.setdefault(id_key(str(label)) if is_one else position, []).append(position)
    return list(trucks.values())


def joined_stops(trips: Sequence[Sequence[Any]]) -> list[Any]:
    return [stop for trip in trips for stop in (AtDepot(), *trip)][1:]


def joined_driving(trips: Sequence[Driving]) -> Driving:
    """A later trip's departure is when the truck leaves its reload."""
    times = [times for trip in trips for times in (Times(trip.place, leaves=trip.departure), *trip.times)][1:]
    speeds = None if trips[0].speeds is None else [speed for trip in trips for speed in trip.speeds]
    return trips[0]._replace(times=times, speeds=speeds)
