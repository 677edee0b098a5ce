"""Pickups and backhauls. Of the load on an arc, ``collected[i, j]`` is pickups, and the rest is yet to be delivered."""

from pyomo import core as pyo

from prp_opt.formulations.common import Model, Rule, others, visits
from prp_opt.formulations.rules.parameters import extra, given, has_pickups, pickup


def declare(m: Model) -> None:
    if not has_pickups(m):
        return
    m.collected = pyo.Var(m.arcs, within=pyo.NonNegativeReals, doc="the pickups on board")
    m.collect = pyo.Constraint(m.customers, rule=collect)
    m.collected_at_least = pyo.Constraint(m.arcs, rule=collected_at_least)
    m.collected_at_most = pyo.Constraint(m.arcs, rule=collected_at_most)
    if given(extra(m, "backhauls")):
        m.backhaul_order = pyo.Constraint(m.arcs, rule=backhaul_order)


def collect(m: Model, h: int) -> Rule:
    """What has been collected rises by the pickup at each customer."""
    return sum(m.collected[h, i] - m.collected[i, h] for i in others(m, h)) == pickup(m, h) * visits(m, h)


def collected_at_least(m: Model, i: int, j: int) -> Rule:
    """A truck sets off without pickups, and leaves a customer with at least that customer's."""
    if i == 0:
        return m.collected[i, j] == 0
    return m.collected[i, j] >= pickup(m, i) * m.driven[i, j]


def collected_at_most(m: Model, i: int, j: int) -> Rule:
    """The load has the pickups and the next customer's demand. On the way back it has only the pickups."""
    if j == 0:
        return m.collected[i, j] == m.load_on[i, j]
    return m.collected[i, j] + m.demand[j] * m.driven[i, j] <= m.load_on[i, j]


def backhaul_order(m: Model, i: int, j: int) -> Rule:
    """No route begins with a stop that only picks up, and after a pickup come only such stops."""
    if j == 0 or not pickup(m, i or j):
        return pyo.Constraint.Skip
    # Demands are mutable, so this is a formula and not an if statement: 1 without demand, else 0.
    only_picks_up = 1 - pyo.ceil(m.demand[j] / (1 + m.demand[j])) if pickup(m, j) else 0
    return m.driven[i, j] <= (only_picks_up if i else 1 - only_picks_up)
