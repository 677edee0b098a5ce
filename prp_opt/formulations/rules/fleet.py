"""Several types of truck. ``driven_by[i, j, t]`` is 1 where a truck of type t drives from i to j."""

from collections.abc import Callable

from pyomo import core as pyo

from prp_opt.formulations.common import Model, Rule, others, room_after
from prp_opt.formulations.rules.parameters import has_trucks, is_mixed, of_type, travels_by_type, type_of


def declare(m: Model) -> None:
    if is_mixed(m):
        if has_trucks(m):
            m.truck_type = pyo.Param(m.trucks, initialize=type_of)
            m.driven_by = pyo.Expression(m.arcs, m.fleet_types, rule=by_trucks_of_type)
        else:
            m.driven_by = pyo.Var(m.arcs, m.fleet_types, within=pyo.Binary)
            m.one_type = pyo.Constraint(m.arcs, rule=one_type)
            m.keep_type = pyo.Constraint(m.customers, m.fleet_types, rule=keep_type)
            m.type_fleet = pyo.Constraint(m.fleet_types, rule=type_fleet)
        m.load_by = pyo.Var(m.arcs, m.fleet_types, within=pyo.NonNegativeReals)
        m.split_load = pyo.Constraint(m.arcs, rule=split_load)
        m.type_load = pyo.Constraint(m.arcs, m.fleet_types, rule=type_load)
    if len(m.barred):
        m.allowed_types = pyo.Constraint(m.barred, rule=allowed_types)


def driven_by(m: Model, i: int, j: int, t: int) -> Rule:
    return m.driven_by[i, j, t] if is_mixed(m) else m.driven[i, j]


def load_by(m: Model, i: int, j: int, t: int) -> Rule:
    return m.load_by[i, j, t] if is_mixed(m) else m.load_on[i, j]


def if_driven(m: Model, i: int, j: int, value: Callable[[int], Rule]) -> Rule:
    """A length or a time, for the type that drives the arc. It is 0 if none does."""
    if not travels_by_type(m):
        return value(m.fleet_types.first()) * m.driven[i, j]
    return sum(value(t) * driven_by(m, i, j, t) for t in m.fleet_types)


def routes_of(m: Model, t: int) -> Rule:
    return sum(driven_by(m, 0, j, t) for j in m.customers)


def by_trucks_of_type(m: Model, i: int, j: int, t: int) -> Rule:
    return sum(m.x[i, j, k] for k in m.trucks if m.truck_type[k] == t)


def one_type(m: Model, i: int, j: int) -> Rule:
    """A driven arc is driven by one type."""
    return sum(m.driven_by[i, j, t] for t in m.fleet_types) == m.x[i, j]


def keep_type(m: Model, h: int, t: int) -> Rule:
    """The type that arrives at a customer also leaves."""
    return sum(m.driven_by[i, h, t] - m.driven_by[h, i, t] for i in others(m, h)) == 0


def type_fleet(m: Model, t: int) -> Rule:
    """No more routes of a type than there are trucks of it."""
    return routes_of(m, t) <= m.type_count[t]


def split_load(m: Model, i: int, j: int) -> Rule:
    """An arc's load is on one of the types."""
    return sum(m.load_by[i, j, t] for t in m.fleet_types) == m.load_on[i, j]


def type_load(m: Model, i: int, j: int, t: int) -> Rule:
    """Only the type that drives an arc has a load on it, within its own capacity."""
    return m.load_by[i, j, t] <= room_after(m, i, of_type(m, "capacity", t)) * m.driven_by[i, j, t]


def allowed_types(m: Model, j: int, t: int) -> Rule:
    """No truck comes to a customer who does not take its type."""
    return sum(driven_by(m, i, j, t) for i in others(m, j)) == 0
