"""The data of the rules. All of it is optional, and none is mutable, since it decides which constraints exist."""

from typing import Any

from pyomo import core as pyo

from prp_opt.formulations.as_built import as_built
from prp_opt.problem.timing import SECONDS

Model = Any
# Every limit but these two is on an amount, such as pallets.
DISTANCE = "max_distance"
STOPS = "max_stops"
# With one type these are the model's own `capacity`, `empty_rate` and so on.
OWN_OF_TYPE = ("capacity", "empty_rate", "load_rate", "co2_kg_per_l")
# With any of these, an arc's length or time, or the hours at node 0, can depend on the type.
_OF_TRAVEL = (
    "further_depots",
    "open_types",
    "type_shift_starts",
    "type_shift_ends",
    "type_highest_kmh",
    "type_distance",
    "type_travel_time",
)


def number(*index: Any, doc: str | None = None) -> Any:
    return pyo.Param(*index, within=pyo.NonNegativeReals, doc=doc)


def declare(model: Model) -> list[str]:
    """Declare the sets and parameters, and return their names."""
    before = set(model.component_map())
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


def declare_extras(model: Model) -> list[str]:
    """The same for the data of which a model keeps only what has values. Read it with `extra`."""
    before = set(model.component_map())
    types = model.fleet_types
    place = pyo.NonNegativeIntegers  # a node, or a further depot

    model.stop_pickup = number(model.customers)
    model.backhauls = pyo.Param(within=pyo.Binary)
    model.stop_penalty = number(model.customers, doc="for leaving the customer out; the others must be served")

    model.further_depots = depots = pyo.Set(dimen=1, within=pyo.PositiveIntegers, doc="n + 1, n + 2 and so on")
    model.depot_name = pyo.Param(depots, within=pyo.Any)
    model.depot_x = pyo.Param(depots, within=pyo.Reals)
    model.depot_y = pyo.Param(depots, within=pyo.Reals)
    model.depot_opens = number(depots)
    model.depot_closes = number(depots)
    model.depot_distance = number(place, place, doc="from and to the further depots")
    model.depot_travel_time = number(place, place)

    model.type_start = pyo.Param(types, within=place, doc="by default 0")
    model.type_end = pyo.Param(types, within=place, doc="by default the start")
    model.open_types = pyo.Set(dimen=1, within=types, doc="their routes end at the last customer")
    for name in ("shift_starts", "shift_ends", "lowest_kmh", "highest_kmh", "wage"):
        model.add_component(f"type_{name}", number(types))
    model.type_distance = number(types, place, place)
    model.type_travel_time = number(types, place, place)
    return [name for name in model.component_map() if name not in before]


def extra(m: Model, name: str) -> Any:
    """A set or parameter of `declare_extras`. It is empty if the model has none, or has a user's own of that name."""
    part = m.component(name)
    if part is None or not part.is_constructed() or not len(part):
        return {}
    built = as_built(m).names
    return part if not built or name in built else {}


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


def travels_by_type(m: Model) -> bool:
    return any(len(extra(m, name)) for name in _OF_TRAVEL)


def has_pickups(m: Model) -> bool:
    return len(extra(m, "stop_pickup")) > 0


def pickup(m: Model, i: int) -> Any:
    return given(extra(m, "stop_pickup"), i)


def has_penalties(m: Model) -> bool:
    return len(extra(m, "stop_penalty")) > 0


def is_optional(m: Model, i: int) -> bool:
    return i in extra(m, "stop_penalty")


def wage_of(m: Model, t: int) -> Any:
    return given(extra(m, "type_wage"), t, given(m.wage))


def hours(m: Model) -> float:
    """The length of a unit of time."""
    return SECONDS[given(m.time_unit, default="min")] / 3600


def pace(m: Model, kmh: float) -> float:
    """The time for a unit of distance. Without a speed, a drive takes as long as its distance."""
    return float(pyo.value(m.km_per_unit) / kmh / hours(m)) if kmh else 1.0
