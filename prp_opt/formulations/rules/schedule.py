"""Time flows along the arcs as the load does: ``leaves[i, j]`` is when a truck sets off from i to j, or else 0."""

import math

from pyomo import core as pyo

from prp_opt.formulations.common import Model, Rule, others
from prp_opt.formulations.rules.fleet import driven_by
from prp_opt.formulations.rules.parameters import chooses_speed, given, hours, pace

SPARE_HOURS = 7 * 24


def declare(m: Model) -> None:
    if not (len(m.window_closes) or len(m.type_max_duration) or given(m.wage) or chooses_speed(m)):
        return
    m.horizon = pyo.Param(initialize=horizon, doc="no truck is back later")
    if horizon(m) < given(m.window_closes, 0, math.inf):
        m.extra_time = pyo.Param(initialize=0, within=pyo.NonNegativeReals, mutable=True, doc="puts off the horizon")
    m.start = pyo.Var(m.customers, within=pyo.NonNegativeReals, doc="when the service starts")
    m.leaves = pyo.Var(m.arcs, within=pyo.NonNegativeReals)
    m.drive_time = pyo.Expression(m.arcs, rule=drive_time)
    m.arrive_first = pyo.Constraint(m.customers, rule=arrive_first)
    m.serve_then_leave = pyo.Constraint(m.customers, rule=serve_then_leave)
    m.not_early = pyo.Constraint(m.arcs, rule=not_early)
    m.not_late = pyo.Constraint(m.arcs, rule=not_late)
    m.arrive_in_time = pyo.Constraint(m.arcs, rule=arrive_in_time)
    m.total_time = pyo.Expression(rule=total_time)
    if len(m.type_max_duration):
        m.departed = pyo.Var(m.arcs, within=pyo.NonNegativeReals, doc="when the truck on this arc left the depot")
        m.note_departure = pyo.Constraint(m.arcs, rule=note_departure)
        m.keep_departure = pyo.Constraint(m.customers, rule=keep_departure)
        m.route_duration = pyo.Constraint(m.arcs, rule=route_duration)


def horizon(m: Model) -> float:
    """When the depot closes. The rows need some finite time, so at the latest it is a week past what any route needs.

    That week is room for a user's own rows, such as a late start.
    """
    slowest = given(m.lowest_kmh) or given(m.highest_kmh)
    drives = sum(max(pyo.value(travel(m, i, j, slowest)) for j in others(m, i)) for i in m.nodes)
    longest = max(given(m.type_max_duration, t, math.inf) for t in m.fleet_types)
    duration = min(longest, drives + sum(m.service_time.values()))
    needed = max(m.window_opens.values(), default=0) + duration
    return float(min(needed + SPARE_HOURS / hours(m), given(m.window_closes, 0, math.inf)))


def travel(m: Model, i: int, j: int, kmh: float) -> Rule:
    return m.travel_time[i, j] if len(m.travel_time) else pace(m, kmh) * m.distance[i, j]


def closes(m: Model, i: int) -> Rule:
    return within_horizon(m, min(given(m.window_closes, i, math.inf), given(m.window_closes, 0, math.inf)))


def within_horizon(m: Model, time: float) -> Rule:
    """The smaller of a time and the horizon, which a user may put off later."""
    if time <= m.horizon.value:
        return time
    last = m.horizon + m.extra_time if hasattr(m, "extra_time") else m.horizon.value
    if time == math.inf:
        return last
    overshoot = last - time
    return last - (overshoot + abs(overshoot)) / 2


def arrives(m: Model, i: int, j: int) -> Rule:
    return m.leaves[i, j] + m.drive_time[i, j]


def drive_time(m: Model, i: int, j: int) -> Rule:
    if chooses_speed(m):
        return sum(m.time_by[i, j, t] for t in m.fleet_types)
    return travel(m, i, j, given(m.highest_kmh)) * m.driven[i, j]


def arrive_first(m: Model, j: int) -> Rule:
    """The service starts once the truck is there. An early truck waits."""
    return sum(arrives(m, i, j) for i in others(m, j)) <= m.start[j]


def serve_then_leave(m: Model, i: int) -> Rule:
    """The truck leaves when the service ends."""
    return sum(m.leaves[i, j] for j in others(m, i)) == m.start[i] + given(m.service_time, i)


def not_early(m: Model, i: int, j: int) -> Rule:
    """No service starts, and no truck leaves the depot, before the window opens."""
    return m.leaves[i, j] >= (given(m.window_opens, i) + given(m.service_time, i)) * m.driven[i, j]


def not_late(m: Model, i: int, j: int) -> Rule:
    """No service starts after the window closes. With a fixed departure, trucks leave when the depot opens."""
    latest = given(m.window_opens, 0) if i == 0 and given(m.fixed_departure) else closes(m, i)
    return m.leaves[i, j] <= (latest + given(m.service_time, i)) * m.driven[i, j]


def arrive_in_time(m: Model, i: int, j: int) -> Rule:
    """Trucks are back before the depot closes. For customers this is implied, but it tightens the LP bound."""
    return arrives(m, i, j) <= closes(m, j) * m.driven[i, j]


def total_time(m: Model) -> Rule:
    """The time of all trucks from departure to return."""
    return sum(arrives(m, i, 0) - m.leaves[0, i] for i in m.customers)


def note_departure(m: Model, i: int, j: int) -> Rule:
    """A truck's departure is when it leaves the depot, and no later than it leaves any stop."""
    return m.departed[i, j] == m.leaves[i, j] if i == 0 else m.departed[i, j] <= m.leaves[i, j]


def keep_departure(m: Model, h: int) -> Rule:
    """The time of departure travels with the truck."""
    return sum(m.departed[i, h] - m.departed[h, i] for i in others(m, h)) == 0


def route_duration(m: Model, i: int, j: int) -> Rule:
    """No truck is on the road for longer than its type allows."""
    most = {t: within_horizon(m, given(m.type_max_duration, t, math.inf)) for t in m.fleet_types}
    return arrives(m, i, j) - m.departed[i, j] <= sum(most[t] * driven_by(m, i, j, t) for t in m.fleet_types)
