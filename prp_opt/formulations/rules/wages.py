"""Wages. Where they differ by type, each departure and each return is booked to the type that makes it."""

from pyomo import core as pyo

from prp_opt.formulations.common import Model, Rule
from prp_opt.formulations.rules.fleet import driven_by
from prp_opt.formulations.rules.parameters import given, hours, wage_of
from prp_opt.formulations.rules.schedule import arrives, within_horizon
from prp_opt.formulations.rules.travel import hours_of, speeds_of, travel_time


def declare(m: Model) -> None:
    if not wages_differ(m):
        return
    m.departs_by = pyo.Var(m.customers, m.fleet_types, within=pyo.NonNegativeReals, doc="when type t sets off to j")
    m.returns_by = pyo.Var(m.customers, m.fleet_types, within=pyo.NonNegativeReals, doc="when type t is back from i")
    m.paid_time = pyo.Expression(m.fleet_types, rule=paid_time)
    m.split_departure = pyo.Constraint(m.customers, rule=split_departure)
    m.split_return = pyo.Constraint(m.customers, rule=split_return)
    m.type_departs = pyo.Constraint(m.customers, m.fleet_types, rule=type_departs)
    m.type_returns = pyo.Constraint(m.customers, m.fleet_types, rule=type_returns)
    m.paid_at_least = pyo.Constraint(m.fleet_types, rule=paid_at_least)


def wages_differ(m: Model) -> bool:
    return len({wage_of(m, t) for t in m.fleet_types}) > 1


def wage_bill(m: Model) -> Rule:
    """The wages of all trucks."""
    if wages_differ(m):
        return sum(wage_of(m, t) * hours(m) * m.paid_time[t] for t in m.fleet_types)
    wage = wage_of(m, m.fleet_types.first())
    return wage * hours(m) * m.total_time if wage else 0


def paid_time(m: Model, t: int) -> Rule:
    """The time of the trucks of one type from departure to return."""
    return sum(m.returns_by[i, t] - m.departs_by[i, t] for i in m.customers)


def split_departure(m: Model, j: int) -> Rule:
    """A departure is that of one of the types."""
    return sum(m.departs_by[j, t] for t in m.fleet_types) == m.leaves[0, j]


def split_return(m: Model, i: int) -> Rule:
    """A return is that of one of the types."""
    return sum(m.returns_by[i, t] for t in m.fleet_types) == arrives(m, i, 0)


def type_departs(m: Model, j: int, t: int) -> Rule:
    """Only the type that drives a first arc has a departure on it."""
    return m.departs_by[j, t] <= within_horizon(m, hours_of(m, t).last_departure) * driven_by(m, 0, j, t)


def type_returns(m: Model, i: int, t: int) -> Rule:
    """Only the type that drives a last arc has a return on it."""
    return m.returns_by[i, t] <= within_horizon(m, hours_of(m, t).last_return) * driven_by(m, i, 0, t)


def paid_at_least(m: Model, t: int) -> Rule:
    """A type is paid for its driving and its service. This is implied, but it tightens the LP bound."""
    _, highest = speeds_of(m, t)
    busy = {(i, j): given(m.service_time, i) + travel_time(m, i, j, t, highest) for i, j in m.arcs}
    return m.paid_time[t] >= sum(busy[i, j] * driven_by(m, i, j, t) for i, j in m.arcs)
