"""The instance that a model's parameters state."""

import datetime
from dataclasses import replace
from typing import Any

from pyomo import core as pyo

from prp_opt.formulations.as_built import as_built, ours
from prp_opt.formulations.common import Model
from prp_opt.formulations.from_instance import UNITS
from prp_opt.formulations.rules.parameters import (
    DISTANCE,
    OWN_OF_TYPE,
    STOPS,
    chooses_speed,
    given,
    is_mixed,
    of_type,
    pace,
)
from prp_opt.problem.emissions import EmissionModel, ModalTruck
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.trucks import Truck


def formulation_of(model: Model) -> str:
    """Which of our formulations a model is."""
    if not model.is_constructed():
        raise InputError("The model is abstract. Call model.create_instance(data) first.")
    needed = ("n", "nodes", "arcs", "x", "vehicles", "capacity", "demand", "distance", "empty_rate", "load_rate")
    built = as_built(model)
    for name in (*needed, *(built.data if "fleet_types" in built.names else ())):
        if model.component(name) is None:
            raise InputError(f"The model's component {name} was removed, so the problem cannot be read from it.")
    return str(pyo.value(model.formulation))


def instance_from_model(model: Model) -> Instance:
    """The problem as the model's parameters now state it."""
    formulation_of(model)
    nodes = list(model.nodes)
    drawn = len(model.coord_x) or len(model.coord_y)
    plain = {
        "demands": [_value(model.demand, i) for i in nodes],
        "capacity": _value(model.capacity),
        "vehicles": _value(model.vehicles),
        "coords": [(_value(model.coord_x, i), _value(model.coord_y, i)) for i in nodes] if drawn else None,
        "distances": _matrix(model, model.distance),
        "name": model.name.strip("'"),
        "names": [_value(model.stop_name, i) for i in nodes] if len(model.stop_name) else None,
        "emissions": _emissions(_value(model.empty_rate), _value(model.load_rate), *_units(model)),
        "objective": _value(model.minimised),
        "metric": _value(model.metric),
    }
    has_rules = ours(model, "fleet_types") is not None
    return Instance(**plain | _fleet(model) | _times(model) if has_rules else plain)


def _units(model: Model) -> list[float]:
    return [_value(model.component(key)) for key in UNITS]


def _emissions(empty_rate: float, load_rate: float, per_litre: float, kg: float, km: float) -> EmissionModel:
    empty = empty_rate * 100 / (per_litre * km)
    load = load_rate * 10_000 / (per_litre * km * kg)
    return EmissionModel(empty, load, per_litre, kg, km)


def _fleet(m: Model) -> dict[str, Any]:
    trucks = {t: _truck(m, t) for t in m.fleet_types}
    amounts = {name for truck in trucks.values() for name in truck.capacities}
    return {
        "capacity": None,
        "vehicles": None,
        "fleet": list(trucks.values()),
        "amounts": {a: [given(m.stop_amount, (a, i)) for i in m.nodes] for a in m.limit_names if a in amounts},
        "allowed_trucks": {i: [trucks[t].name for t in trucks if (i, t) not in m.barred] for i, _ in m.barred},
        **{key: given(m.component(key)) for key in ("fuel_price", "co2_price", "wage")},
    }


def _truck(m: Model, t: int) -> Truck:
    capacity, empty_rate, load_rate, per_litre = (pyo.value(of_type(m, name, t)) for name in OWN_OF_TYPE)
    emissions = _emissions(empty_rate, load_rate, per_litre, *_units(m)[1:])
    limits = {name: m.type_limit[t, name] for name in m.limit_names if (t, name) in m.type_limit}
    return Truck(
        name=given(m.type_name, t, f"type {t}" if is_mixed(m) else "truck"),
        count=m.type_count[t] if is_mixed(m) else _value(m.vehicles),
        capacity=min(capacity, _value(m.capacity)),
        emissions=_with_speed(m, t, emissions) if chooses_speed(m) else emissions,
        fixed_cost=given(m.type_fixed_cost, t),
        cost_per_distance=given(m.type_cost_per_distance, t),
        max_duration=given(m.type_max_duration, t, None),
        max_distance=limits.pop(DISTANCE, None),
        max_stops=limits.pop(STOPS, None),
        capacities=limits,
    )


def _with_speed(m: Model, t: int, rolling: EmissionModel) -> EmissionModel:
    """A modal truck with the model's four rates. Many trucks share them, and all of those emit the same."""
    if rolling.empty_l_per_100km and not rolling.load_l_per_100km:
        raise InputError("With a choice of speed, empty_rate is that of the truck's weight, so load_rate cannot be 0.")
    usual = ModalTruck()
    kg = 1000 * rolling.km_per_unit * usual.litres_per_kj * rolling.co2_kg_per_l  # for a kJ on each metre
    speed = pace(m, 1.0) / 3.6
    engine, _, air = usual.terms()
    truck = replace(
        usual,
        engine_friction=usual.engine_friction * _value(m.type_engine_rate, t) * speed / (kg * engine),
        drag=usual.drag * _value(m.type_air_rate, t) / (kg * air * speed**2),
        rolling_resistance=usual.rolling_resistance * rolling.load_l_per_100km / usual.litres_per_100km()[1],
        curb_kg=100 * rolling.empty_l_per_100km / (rolling.load_l_per_100km or 1.0),
    )
    empty, load = truck.litres_per_100km()
    return replace(rolling, empty_l_per_100km=empty, load_l_per_100km=load, modal=truck)


def _times(m: Model) -> dict[str, Any]:
    windows = [(given(m.window_opens, i), given(m.window_closes, i, None)) for i in m.nodes]
    clock = given(m.clock_times)
    highest = given(m.highest_kmh, default=None)
    return {
        "windows": windows if len(m.window_opens) or len(m.window_closes) else None,
        "service": [given(m.service_time, i) for i in m.nodes] if len(m.service_time) else None,
        "durations": _matrix(m, m.travel_time) if len(m.travel_time) else None,
        "speed": highest and (given(m.lowest_kmh) or highest, highest),
        "fixed_departure": bool(given(m.fixed_departure)),
        "time_unit": given(m.time_unit, default="min"),
        "clock": datetime.date.fromisoformat(clock) if isinstance(clock, str) else bool(clock),
    }


def _matrix(model: Model, parameter: Any) -> list[list[float]]:
    return [[_value(parameter, (i, j)) if i != j else 0 for j in model.nodes] for i in model.nodes]


def _value(parameter: Any, index: object = None) -> Any:
    try:
        value = pyo.value(parameter[index], exception=False)
    except (ValueError, KeyError):
        value = None
    if value is None:
        raise InputError(f"The model has no value for {parameter.name}{'' if index is None else [index]}.")
    return value
