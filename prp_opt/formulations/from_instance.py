"""An instance as the values of a model's sets and parameters."""

import datetime
import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from prp_opt.formulations.rules.parameters import DISTANCE, STOPS
from prp_opt.formulations.rules.speeds import speeds_between
from prp_opt.problem import rules
from prp_opt.problem.data import VehicleType
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.timing import Timing

Data = dict[str, dict[Any, Any]]  # as `create_instance` takes it: a scalar, or a set's list, has the index None
UNITS = ("co2_kg_per_l", "kg_per_unit", "km_per_unit")
_KNOWN = (*rules.BASIC, *rules.BY_TYPE, rules.PICKUPS, rules.BACKHAULS, rules.OPTIONAL)


def model_data(instance: Instance) -> Data:
    if instance.additions is not None:
        raise InputError(f"{instance.name} has additions that were read from a model. Use that model itself.")
    if instance.allow_unserved:
        raise InputError(
            f"{instance.name} has allow_unserved, which ranks plans by two things, and a model has one objective. "
            "Give the customers penalties instead."
        )
    rules.require_known(instance.data, _KNOWN, "A model")
    tariff = instance.data.types[0].co2
    data = _scalars(
        n=instance.num_customers,
        vehicles=sum(instance.data.counts),
        capacity=instance.capacity,
        minimised=instance.objective,
        metric=instance.metric,
        empty_rate=tariff.per_distance,
        load_rate=tariff.per_load,
        **{key: getattr(instance.data.types[0].emissions, key) for key in UNITS},
    )
    data["demand"] = dict(enumerate(instance.demands.tolist()))
    if instance.coords is not None:
        data["coord_x"], data["coord_y"] = (dict(enumerate(axis)) for axis in instance.coords.T.tolist())
    if instance.names is not None:
        data["stop_name"] = dict(enumerate(instance.names))
    further = _fleet(instance) | _limits(instance) | _stops(instance) | _depots(instance) | _own_travel(instance)
    data["distance"], further["depot_distance"] = _split(instance, instance.matrix())
    further |= _times(instance, instance.data.timing) if instance.data.timing else {}
    further |= _scalars(**{key: getattr(instance, key) or None for key in ("fuel_price", "co2_price", "wage")})
    return data | {name: values for name, values in further.items() if values}


def _scalars(**values: Any) -> Data:
    return {name: {None: value} for name, value in values.items() if value is not None}


def _by_arc(matrix: np.ndarray) -> dict[Any, float]:
    return {arc: float(value) for arc, value in np.ndenumerate(matrix)}


def _split(instance: Instance, matrix: np.ndarray) -> tuple[dict[Any, float], dict[Any, float]]:
    """The entries among the nodes, and those from or to a further depot."""
    size = instance.data.size
    of_depots = {arc: value for arc, value in _by_arc(matrix).items() if max(arc) >= size} if instance.depots else {}
    return _by_arc(matrix[:size, :size]), of_depots


def _stops(instance: Instance) -> Data:
    data = instance.data
    pickups = [] if data.pickups is None else data.pickups.tolist()
    return _scalars(backhauls=int(data.backhauls) or None) | {
        "stop_pickup": {i: amount for i, amount in enumerate(pickups) if amount},
        "stop_penalty": {i: penalty for i, penalty in enumerate(data.penalties.tolist()) if penalty < math.inf},
    }


def _depots(instance: Instance) -> Data:
    depots = dict(enumerate(instance.depots, start=instance.data.size))
    coords = {place: depot.coords for place, depot in depots.items() if depot.coords is not None}
    arcs = {t: vehicle.arcs for t, vehicle in enumerate(instance.data.types, start=1)}
    open_types = [t for t, own in arcs.items() if own.end is None]
    return _scalars(further_depots=list(depots) or None, open_types=open_types or None) | {
        "depot_name": {place: depot.name for place, depot in depots.items()},
        "depot_x": {place: x for place, (x, _) in coords.items()},
        "depot_y": {place: y for place, (_, y) in coords.items()},
        "depot_opens": {place: depot.window[0] for place, depot in depots.items() if depot.window[0]},
        "depot_closes": {place: depot.window[1] for place, depot in depots.items() if depot.window[1] < math.inf},
        "type_start": {t: own.start for t, own in arcs.items() if own.start},
        "type_end": {t: own.end for t, own in arcs.items() if own.end not in (None, own.start)},
    }


def _own_travel(instance: Instance) -> Data:
    """The shifts, speeds, matrices and wages of the types that have their own."""
    data: Data = defaultdict(dict)
    for t, (truck, vehicle) in enumerate(zip(instance.trucks, instance.data.types, strict=True), start=1):
        if truck.shift is not None:
            data["type_shift_starts"][t] = truck.shift[0]
        if truck.shift is not None and truck.shift[1] < math.inf:
            data["type_shift_ends"][t] = truck.shift[1]
        if isinstance(truck.speed, tuple):
            data["type_lowest_kmh"][t], data["type_highest_kmh"][t] = truck.speed
        elif truck.speed is not None:
            data["type_highest_kmh"][t] = truck.speed
        if truck.wage is not None:
            data["type_wage"][t] = truck.wage
        matrices = {
            "type_distance": None if truck.distances is None else vehicle.arcs.distances.matrix(),
            "type_travel_time": None if truck.durations is None else vehicle.arcs.durations,
        }
        for name, matrix in matrices.items():
            if matrix is not None:
                data[name] |= {(t, *arc): value for arc, value in _by_arc(matrix).items()}
    return data


def _fleet(instance: Instance) -> Data:
    if instance.fleet is None:
        return {}
    trucks = dict(enumerate(instance.trucks, start=1))
    data = {
        f"type_{key}": {t: getattr(truck, key) for t, truck in trucks.items() if getattr(truck, key)}
        for key in ("name", "fixed_cost", "cost_per_distance", "max_duration")
    }
    if len(trucks) == 1:
        return data
    own: dict[str, list[Any]] = {
        "count": instance.data.counts,
        "capacity": [truck.capacity for truck in instance.trucks],
        "empty_rate": [vehicle.co2.per_distance for vehicle in instance.data.types],
        "load_rate": [vehicle.co2.per_load for vehicle in instance.data.types],
        "co2_kg_per_l": [vehicle.emissions.co2_kg_per_l for vehicle in instance.data.types],
    }
    barred = [(stop, type_index + 1) for stop, type_index in np.argwhere(~instance.data.serves.T).tolist()]
    data |= {f"type_{key}": dict(enumerate(values, start=1)) for key, values in own.items()}
    return _scalars(fleet_types=list(trucks), barred=barred or None) | data


def _limits(instance: Instance) -> Data:
    for name in {DISTANCE, STOPS} & instance.amounts.keys():
        raise InputError(f"In a model, {name} is a limit of the trucks. Give the amount {name} another name.")
    limits = {
        (t, name): most
        for t, truck in enumerate(instance.trucks, start=1)
        for name, most in {**truck.capacities, DISTANCE: truck.max_distance, STOPS: truck.max_stops}.items()
        if most is not None
    }
    amounts = {(name, i): v for name, values in instance.amounts.items() for i, v in enumerate(values.tolist()) if v}
    names = list(dict.fromkeys(name for _, name in limits))
    return _scalars(limit_names=names or None) | {"type_limit": limits, "stop_amount": amounts}


def _times(instance: Instance, timing: Timing) -> Data:
    low, high = instance.speed if isinstance(instance.speed, tuple) else (None, instance.speed)
    clock = f"{timing.clock:%Y-%m-%d}" if isinstance(timing.clock, datetime.date) else int(timing.clock)
    data = _scalars(
        time_unit=timing.unit,
        clock_times=clock or None,
        fixed_departure=int(timing.fixed_departure) or None,
        lowest_kmh=low,
        highest_kmh=high,
    )
    data["window_opens"] = {i: time for i, time in enumerate(timing.opens.tolist()) if time}
    data["window_closes"] = {i: time for i, time in enumerate(timing.closes.tolist()) if time < math.inf}
    data["service_time"] = {i: time for i, time in enumerate(timing.service.tolist()) if time}
    if (durations := instance.data.roads.durations) is not None:
        data["travel_time"], data["depot_travel_time"] = _split(instance, durations)
    types = enumerate(instance.data.types, start=1)
    choosing = {t: vehicle for t, vehicle in types if vehicle.timing and vehicle.timing.chooses_speed}
    data["type_engine_rate"] = {t: vehicle.co2.engine for t, vehicle in choosing.items()}
    data["type_air_rate"] = {t: vehicle.co2.air for t, vehicle in choosing.items()}
    tangents = [(t, kmh) for t, vehicle in choosing.items() for kmh in _tangent_speeds(vehicle)]
    return data | _scalars(tangent_speeds=tangents or None)


def _tangent_speeds(vehicle: VehicleType) -> list[float]:
    """Most legs are driven at a type's thriftiest speed or at its cheapest. A user's rows may ask for any other."""
    timing = vehicle.timing
    assert timing is not None and timing.kmh_at_unit_pace is not None and vehicle.paces is not None
    highest, cheapest, thriftiest = (timing.kmh_at_unit_pace / pace for pace in vehicle.paces)
    corners = (timing.kmh_at_unit_pace / timing.slowest, thriftiest, cheapest, highest)
    return sorted({kmh for low, high in pairwise(corners) for kmh in speeds_between(low, high)})
