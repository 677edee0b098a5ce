"""Distance and CO2 by type of truck, money, and the objective that they make."""

from pyomo import core as pyo

from prp_opt.formulations.common import Model, Rule
from prp_opt.formulations.rules.fleet import driven_by, load_by, routes_of
from prp_opt.formulations.rules.parameters import given, has_penalties, of_type, travels_by_type
from prp_opt.formulations.rules.travel import chooses_speed, length
from prp_opt.formulations.rules.wages import wage_bill


def declare(m: Model) -> None:
    m.co2_by = pyo.Expression(m.fleet_types, rule=co2_by)
    m.total_cost = pyo.Expression(rule=total_cost)


def restate_objective(m: Model) -> None:
    m.total_co2.set_value(sum(m.co2_by.values()))
    if travels_by_type(m):
        m.total_distance.set_value(sum(distance_by(m, t) for t in m.fleet_types))
    if pyo.value(m.minimised) == "cost":
        m.objective.set_value(m.total_cost)
    if has_penalties(m):
        m.objective.set_value(m.objective.expr + m.total_penalty)


def distance_by(m: Model, t: int) -> Rule:
    return sum(length(m, i, j, t) * driven_by(m, i, j, t) for i, j in m.arcs)


def co2_by(m: Model, t: int) -> Rule:
    """kg of CO2 from the trucks of one type."""
    haul = sum(length(m, i, j, t) * load_by(m, i, j, t) for i, j in m.arcs)
    by_speed = sum(m.speed_co2[i, j, t] for i, j in m.arcs) if chooses_speed(m) else 0
    return of_type(m, "empty_rate", t) * distance_by(m, t) + of_type(m, "load_rate", t) * haul + by_speed


def total_cost(m: Model) -> Rule:
    """Fuel, CO2 and wages at their prices, and the trucks' own costs."""
    return wage_bill(m) + sum(
        (given(m.co2_price) + given(m.fuel_price) / of_type(m, "co2_kg_per_l", t)) * m.co2_by[t]
        + given(m.type_fixed_cost, t) * routes_of(m, t)
        + given(m.type_cost_per_distance, t) * distance_by(m, t)
        for t in m.fleet_types
    )
