"""Each leg of a solution with all that is known of it, for tables, workbooks and maps."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from prp_opt.problem.instance import Instance
from prp_opt.problem.solution import Leg, Solution
from prp_opt.problem.timing import Timing
from prp_opt.problem.trips import Trip

Moment = Callable[[Timing, float], Any]  # a time, in the form that an output needs


def stored_moment(timing: Timing, time: float) -> float | str:
    """As in JSON: a number, or text to the second where the instance has a clock."""
    return timing.moment(time, seconds=True) if timing.clock else time


def detailed_legs(solution: Solution, moment: Moment = stored_moment) -> Iterator[tuple[Leg, dict[str, Any]]]:
    """Each leg, and by name whatever the instance adds to it. A plain instance adds nothing."""
    legs = solution.legs()
    for trip in solution.trips:
        columns = _details(solution.instance, trip, moment, priced=solution.cost is not None)
        for index, leg in enumerate(itertools.islice(legs, len(trip.lengths))):
            yield leg, {name: values[index] for name, values in columns.items()}


def leaving_times(timing: Timing, trip: Trip) -> np.ndarray:
    """When the truck leaves the depot and each stop, and when it is back."""
    assert trip.schedule is not None
    return np.append(trip.schedule.departure, trip.schedule.starts + timing.service[trip.path[1:]])


def co2_shares(instance: Instance, trip: Trip) -> list[float]:
    """Each stop's part of its route's CO2, by its mass times its direct distance from the depot.

    Where that is 0 for every stop, their parts are equal.
    """
    stops = trip.path[1:-1]
    weights = instance.demands[stops] * instance.distance(0, stops)
    weights = weights if weights.any() else np.ones(len(stops))
    return list((trip.cost(instance.data.types[trip.type_index].co2) * weights / weights.sum()).tolist())


def _details(instance: Instance, trip: Trip, moment: Moment, *, priced: bool) -> dict[str, list[Any]]:
    timing = instance.data.timing
    schedule = trip.schedule
    stops = trip.path[1:]
    columns: dict[str, list[Any]] = {}
    if len(instance.trucks) > 1:
        columns["truck_type"] = [instance.trucks[trip.type_index].name] * len(stops)
    if timing and schedule:
        times: dict[str, Any] = {"departure": leaving_times(timing, trip)[:-1]}
        times |= {"arrival": schedule.arrivals, "start": schedule.starts}
        if instance.windows is not None:
            times |= {"window_opens": timing.opens[stops], "window_closes": timing.closes[stops]}
        for name, values in times.items():
            columns[name] = [moment(timing, float(each)) if math.isfinite(each) else None for each in values]
        if schedule.speeds:
            columns["speed_kmh"] = schedule.speeds
    if priced:
        columns["cost"] = _leg_costs(instance, trip).tolist()
    for name, amounts in instance.amounts.items():
        columns[f"load_{name}"] = np.cumsum(amounts[stops][::-1])[::-1].tolist()
    return columns


def _leg_costs(instance: Instance, trip: Trip) -> np.ndarray:
    """A leg bears the wages until the truck leaves its stop, and the first one the fixed cost."""
    tariff = instance.data.types[trip.type_index].money
    costs = tariff.of_legs(trip.lengths, trip.loads, trip.paces)
    if instance.data.timing:
        costs += tariff.per_time * np.diff(leaving_times(instance.data.timing, trip))
    costs[0] += tariff.fixed
    return costs
