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
    extra,
    given,
    has_penalties,
    has_pickups,
    is_mixed,
    of_type,
    pace,
    pickup,
)
from prp_opt.formulations.rules.travel import (
    depot_window,
    end_of,
    has_own,
    has_speed_range,
    shift_of,
    speeds_of,
    start_of,
)
from prp_opt.problem.depots import FIRST, NOWHERE, Depot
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
        "distances": _matrix(model, "distance"),
        "name": model.name.strip("'"),
        "names": [_value(model.stop_name, i) for i in nodes] if len(model.stop_name) else None,
        "emissions": _emissions(_value(model.empty_rate), _value(model.load_rate), *_units(model)),
        "objective": _value(model.minimised),
        "metric": _value(model.metric),
    }
    has_rules = ours(model, "fleet_types") is not None
    return Instance(**plain | _fleet(model) | _times(model) | _stops(model) if has_rules else plain)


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
        "depots": [_depot(m, place) for place in _places(m)[len(m.nodes) :]],
        "amounts": {a: [given(m.stop_amount, (a, i)) for i in m.nodes] for a in m.limit_names if a in amounts},
        "allowed_trucks": {i: [trucks[t].name for t in trucks if (i, t) not in m.barred] for i, _ in m.barred},
        **{key: given(m.component(key)) for key in ("fuel_price", "co2_price", "wage")},
    }


def _stops(m: Model) -> dict[str, Any]:
    return {
        "pickups": [pickup(m, i) for i in m.nodes] if has_pickups(m) else None,
        "backhauls": bool(given(extra(m, "backhauls"))),
        "penalties": dict(m.stop_penalty.items()) if has_penalties(m) else None,
    }


def _places(m: Model) -> list[int]:
    places = [*m.nodes, *sorted(extra(m, "further_depots"))]
    if places != list(range(len(places))):
        raise InputError(f"further_depots must count on from {len(m.nodes)}, right after the customers.")
    return places


def _depot(m: Model, place: int) -> Depot:
    coords = (given(extra(m, "depot_x"), place, None), given(extra(m, "depot_y"), place, None))
    return Depot(name=_depot_name(m, place), coords=None if None in coords else coords, window=depot_window(m, place))


def _depot_name(m: Model, place: int | None) -> str:
    if place is None:
        return NOWHERE
    return str(given(extra(m, "depot_name"), place, f"depot {place}")) if place else FIRST


def _own_travel(m: Model, t: int) -> dict[str, Any]:
    """The fields of a `Truck` that tell where, when and how fast it drives, and at what wage."""
    start = start_of(m, t)
    end = end_of(m, t)
    has_shift = t in extra(m, "type_shift_starts") or t in extra(m, "type_shift_ends")
    return {
        "depot": _depot_name(m, start) if start else None,
        "end_depot": None if end == start else _depot_name(m, end),
        "shift": shift_of(m, t) if has_shift else None,
        "speed": speeds_of(m, t) if t in extra(m, "type_highest_kmh") else None,
        "distances": _own_matrix(m, "distance", t),
        "durations": _own_matrix(m, "travel_time", t),
        "wage": given(extra(m, "type_wage"), t, None),
    }


def _truck(m: Model, t: int) -> Truck:
    capacity, empty_rate, load_rate, per_litre = (pyo.value(of_type(m, name, t)) for name in OWN_OF_TYPE)
    emissions = _emissions(empty_rate, load_rate, per_litre, *_units(m)[1:])
    limits = {name: m.type_limit[t, name] for name in m.limit_names if (t, name) in m.type_limit}
    return Truck(
        name=given(m.type_name, t, f"type {t}" if is_mixed(m) else "truck"),
        count=m.type_count[t] if is_mixed(m) else _value(m.vehicles),
        capacity=min(capacity, _value(m.capacity)),
        emissions=_with_speed(m, t, emissions) if has_speed_range(m, t) else emissions,
        fixed_cost=given(m.type_fixed_cost, t),
        cost_per_distance=given(m.type_cost_per_distance, t),
        max_duration=given(m.type_max_duration, t, None),
        max_distance=limits.pop(DISTANCE, None),
        max_stops=limits.pop(STOPS, None),
        capacities=limits,
        **_own_travel(m, t),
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
        "durations": _matrix(m, "travel_time") if len(m.travel_time) else None,
        "speed": highest and (given(m.lowest_kmh) or highest, highest),
        "fixed_departure": bool(given(m.fixed_departure)),
        "time_unit": given(m.time_unit, default="min"),
        "clock": datetime.date.fromisoformat(clock) if isinstance(clock, str) else bool(clock),
    }


def _matrix(m: Model, name: str) -> list[list[float]]:
    """Over all places."""
    places = _places(m)
    among_nodes = m.component(name)
    of_depots = m.component(f"depot_{name}")
    size = len(m.nodes)
    if len(places) > size and of_depots is None:
        raise InputError(f"The model has further_depots, but no depot_{name}.")
    return [
        [_value(among_nodes if max(i, j) < size else of_depots, (i, j)) if i != j else 0 for j in places]
        for i in places
    ]


def _own_matrix(m: Model, name: str, t: int) -> list[list[float]] | None:
    if not has_own(m, name, t):
        return None
    places = _places(m)
    return [[_value(m.component(f"type_{name}"), (t, i, j)) if i != j else 0 for j in places] for i in places]


def _value(parameter: Any, index: object = None) -> Any:
    try:
        value = pyo.value(parameter[index], exception=False)
    except (ValueError, KeyError):
        value = None
    if value is None:
        raise InputError(f"The model has no value for {parameter.name}{'' if index is None else [index]}.")
    return value
