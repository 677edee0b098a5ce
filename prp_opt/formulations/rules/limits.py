"""Limits on a route's distance, stops and further amounts. Each is a sum of weights along its arcs."""

from pyomo import core as pyo

from prp_opt.formulations.common import Model, Rule, others
from prp_opt.formulations.rules.fleet import driven_by
from prp_opt.formulations.rules.parameters import DISTANCE, STOPS, given, has_trucks, type_of
from prp_opt.formulations.rules.travel import length


def declare(m: Model) -> None:
    if not len(m.type_limit):
        return
    if has_trucks(m):
        m.route_limit = pyo.Constraint(m.limit_names, m.trucks, rule=route_limit)
        return
    # Without an index for the truck, a sum must flow along the route, as the load does.
    m.limited = pyo.Set(dimen=2, initialize=list(m.type_limit))
    m.ahead = pyo.Var(m.limited, m.arcs, within=pyo.NonNegativeReals, doc="the sum from this arc to the route's end")
    m.count_down = pyo.Constraint(m.limited, m.customers, rule=count_down)
    m.ahead_at_least = pyo.Constraint(m.limited, m.arcs, rule=ahead_at_least)
    m.ahead_at_most = pyo.Constraint(m.limited, m.arcs, rule=ahead_at_most)


def weight(m: Model, limit: str, i: int, j: int, t: int) -> Rule:
    if limit == DISTANCE:
        return length(m, i, j, t)
    return int(j != 0) if limit == STOPS else given(m.stop_amount, (limit, j))


def route_limit(m: Model, limit: str, k: int) -> Rule:
    """A truck's route keeps to the limit of its type."""
    t = type_of(m, k)
    if (t, limit) not in m.type_limit:
        return pyo.Constraint.Skip
    return sum(weight(m, limit, i, j, t) * m.x[i, j, k] for i, j in m.arcs) <= m.type_limit[t, limit]


def count_down(m: Model, t: int, limit: str, h: int) -> Rule:
    """What lies ahead falls by the weight of each arc that is driven."""
    fall = sum(m.ahead[t, limit, i, h] - m.ahead[t, limit, h, i] for i in others(m, h))
    return fall == sum(weight(m, limit, i, h, t) * driven_by(m, i, h, t) for i in others(m, h))


def ahead_at_least(m: Model, t: int, limit: str, i: int, j: int) -> Rule:
    """The arc itself lies ahead."""
    return m.ahead[t, limit, i, j] >= weight(m, limit, i, j, t) * driven_by(m, i, j, t)


def ahead_at_most(m: Model, t: int, limit: str, i: int, j: int) -> Rule:
    """What lies ahead is within the limit, and is zero on an arc that the type does not drive."""
    return m.ahead[t, limit, i, j] <= m.type_limit[t, limit] * driven_by(m, i, j, t)
