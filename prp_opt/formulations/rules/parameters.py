"""The data of the rules. All of it is optional, and none is mutable, since it decides which constraints exist."""

from typing import Any

from pyomo import core as pyo

from prp_opt.problem.timing import SECONDS

Model = Any
# Every limit but these two is on an amount, such as pallets.
DISTANCE = "max_distance"
STOPS = "max_stops"
# With one type these are the model's own `capacity`, `empty_rate` and so on.
OWN_OF_TYPE = ("capacity", "empty_rate", "load_rate", "co2_kg_per_l")


def declare(model: Model) -> list[str]:
    """Declare the sets and parameters, and return their names."""
    before = set(model.component_map())

    def number(*index: Any, doc: str | None = None) -> Any:
        return pyo.Param(*index, within=pyo.NonNegativeReals, doc=doc)

    model.fleet_types = types = pyo.Set(initialize=[1], within=pyo.PositiveIntegers)
    model.type_name = pyo.Param(types, within=pyo.Any)
    model.type_count = pyo.Param(types, within=pyo.PositiveIntegers)
    for name in (*OWN_OF_TYPE, "fixed_cost", "cost_per_distance", "max_duration"):
        model.add_component(f"type_{name}", number(types))
    model.barred = pyo.Set(within=model.customers * types, doc="customer i does not take type t")

    model.limit_names = pyo.Set(dimen=1, doc=f"{DISTANCE}, {STOPS}, and the names of amounts")
    model.type_limit = number(types, model.limit_names)
    model.stop_amount = number(model.limit_names, model.customers)

    model.window_opens = number(model.nodes)
    model.window_closes = number(model.nodes)
    model.service_time = number(model.customers)
    model.travel_time = number(model.nodes, model.nodes, doc="in place of a speed")
    model.fixed_departure = pyo.Param(within=pyo.Binary)
    model.time_unit = pyo.Param(within=set(SECONDS))
    model.clock_times = pyo.Param(within=pyo.Any, doc="1, or the date of time 0; only for the read-out")

    model.lowest_kmh = number()
    model.highest_kmh = number(doc="the speed, unless there is a lowest too")
    model.type_engine_rate = number(types, doc="kg of CO2 for a unit of time on the road")
    model.type_air_rate = number(types, doc="kg of CO2 for a unit of distance in a unit of time")
    model.tangent_speeds = pyo.Set(dimen=2, doc="a type, and km/h")

    model.fuel_price = number(doc="a litre")
    model.co2_price = number(doc="a kg")
    model.wage = number(doc="an hour")
    return [name for name in model.component_map() if name not in before]


def given(parameter: Any, index: Any = None, default: Any = 0) -> Any:
    """A parameter's value, if it has one."""
    return pyo.value(parameter[index]) if len(parameter) and index in parameter else default


def of_type(m: Model, name: str, t: int) -> Any:
    """One of `OWN_OF_TYPE`."""
    return given(m.component(f"type_{name}"), t, m.component(name))


def type_of(m: Model, k: int) -> int:
    """The type of truck k. Trucks are numbered type by type."""
    for t in m.fleet_types:
        k -= given(m.type_count, t, k)
        if k <= 0:
            break
    return int(t)


def is_mixed(m: Model) -> bool:
    return len(m.fleet_types) > 1


def has_trucks(m: Model) -> bool:
    """Whether ``x`` has an index for the truck."""
    return bool(m.x.dim() == 3)


def chooses_speed(m: Model) -> bool:
    return bool(0 < given(m.lowest_kmh) < given(m.highest_kmh))


def hours(m: Model) -> float:
    """The length of a unit of time."""
    return SECONDS[given(m.time_unit, default="min")] / 3600


def pace(m: Model, kmh: float) -> float:
    """The time for a unit of distance. Without a speed, a drive takes as long as its distance."""
    return float(pyo.value(m.km_per_unit) / kmh / hours(m)) if kmh else 1.0
