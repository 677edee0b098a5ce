"""An instance as the values of a model's sets and parameters."""

import datetime
import math
from itertools import pairwise
from typing import Any

import numpy as np

from prp_opt.formulations.rules.parameters import DISTANCE, STOPS
from prp_opt.formulations.rules.speeds import speeds_between
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.rules import BASIC, require_known
from prp_opt.problem.timing import Timing

Data = dict[str, dict[Any, Any]]  # as `create_instance` takes it: a scalar, or a set's list, has the index None
UNITS = ("co2_kg_per_l", "kg_per_unit", "km_per_unit")


def model_data(instance: Instance) -> Data:
    if instance.additions is not None:
        raise InputError(f"{instance.name} has additions that were read from a model. Use that model itself.")
    require_known(instance.data, BASIC, "A model")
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
    data["distance"] = _by_arc(instance.matrix())
    rules = (
        _fleet(instance) | _limits(instance) | (_times(instance, instance.data.timing) if instance.data.timing else {})
    )
    rules |= _scalars(**{key: getattr(instance, key) or None for key in ("fuel_price", "co2_price", "wage")})
    return data | {name: values for name, values in rules.items() if values}


def _scalars(**values: Any) -> Data:
    return {name: {None: value} for name, value in values.items() if value is not None}


def _by_arc(matrix: np.ndarray) -> dict[Any, float]:
    return {arc: float(value) for arc, value in np.ndenumerate(matrix)}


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
    durations = instance.data.types[0].arcs.durations
    data["travel_time"] = {} if durations is None else _by_arc(durations)
    if timing.chooses_speed:
        data["type_engine_rate"] = {t: vehicle.co2.engine for t, vehicle in enumerate(instance.data.types, start=1)}
        data["type_air_rate"] = {t: vehicle.co2.air for t, vehicle in enumerate(instance.data.types, start=1)}
        data |= _scalars(tangent_speeds=_tangent_speeds(instance, timing))
    return data


def _tangent_speeds(instance: Instance, timing: Timing) -> list[tuple[int, float]]:
    """Most legs are driven at a type's thriftiest speed or at its cheapest. A user's rows may ask for any other."""
    assert timing.kmh_at_unit_pace is not None
    tangents = []
    for t, vehicle in enumerate(instance.data.types, start=1):
        assert vehicle.paces is not None
        highest, cheapest, thriftiest = (timing.kmh_at_unit_pace / pace for pace in vehicle.paces)
        corners = (timing.kmh_at_unit_pace / timing.slowest, thriftiest, cheapest, highest)
        speeds = {kmh for low, high in pairwise(corners) for kmh in speeds_between(low, high)}
        tangents += [(t, kmh) for kmh in sorted(speeds)]
    return tangents
