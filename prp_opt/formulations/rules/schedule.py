"""Time flows along the arcs as the load does: ``leaves[i, j]`` is when a truck sets off from i to j, or else 0."""

import math

from pyomo import core as pyo

from prp_opt.formulations.common import Model, Rule, others, visits
from prp_opt.formulations.rules.fleet import driven_by, if_driven
from prp_opt.formulations.rules.parameters import extra, given, hours, travels_by_type, wage_of
from prp_opt.formulations.rules.travel import chooses_speed, hours_of, speeds_of, travel_time

SPARE_HOURS = 7 * 24


def declare(m: Model) -> None:
    deadlines = (m.window_closes, m.type_max_duration, extra(m, "depot_closes"), extra(m, "type_shift_ends"))
    if not (any(map(len, deadlines)) or any(wage_of(m, t) for t in m.fleet_types) or chooses_speed(m)):
        return
    m.horizon = pyo.Param(initialize=horizon, doc="no truck is back later")
    if horizon(m) < last_return(m):
        m.extra_time = pyo.Param(initialize=0, within=pyo.NonNegativeReals, mutable=True, doc="puts off the horizon")
    m.start = pyo.Var(m.customers, within=pyo.NonNegativeReals, doc="when the service starts")
    m.leaves = pyo.Var(m.arcs, within=pyo.NonNegativeReals)
    m.drive_time = pyo.Expression(m.arcs, rule=drive_time)
    if may_be_back_early(m):
        m.waits = pyo.Var(m.customers, within=pyo.NonNegativeReals, doc="after customer i, for the end depot to open")
        m.not_back_early = pyo.Constraint(m.customers, rule=not_back_early)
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
    """The last return. The rows need some finite time, so at the latest it is a week past what any route needs.

    That week is room for a user's own rows, such as a late start.
    """
    drives = max(_longest_drives(m, t) for t in m.fleet_types)
    longest = max(given(m.type_max_duration, t, math.inf) for t in m.fleet_types)
    duration = min(longest, drives + sum(m.service_time.values()))
    of_types = (max(hours_of(m, t).first_departure, hours_of(m, t).first_return) for t in m.fleet_types)
    needed = max([*m.window_opens.values(), *of_types]) + duration
    return float(min(needed + SPARE_HOURS / hours(m), last_return(m)))


def _longest_drives(m: Model, t: int) -> float:
    """The sum of the slowest drive from each node."""
    lowest, _ = speeds_of(m, t)
    return float(sum(max(pyo.value(travel_time(m, i, j, t, lowest)) for j in others(m, i)) for i in m.nodes))


def last_return(m: Model) -> float:
    """Of any type."""
    if not travels_by_type(m):
        return float(given(m.window_closes, 0, math.inf))
    return max(hours_of(m, t).last_return for t in m.fleet_types)


def may_be_back_early(m: Model) -> bool:
    """Whether a type's end depot opens after the type may set off."""
    return travels_by_type(m) and any(
        hours_of(m, t).first_return > hours_of(m, t).first_departure for t in m.fleet_types
    )


def closes(m: Model, i: int) -> Rule:
    """The latest start of a customer's service."""
    return within_horizon(m, min(given(m.window_closes, i, math.inf), last_return(m)))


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
    return m.leaves[i, j] + m.drive_time[i, j] + (m.waits[i] if j == 0 and may_be_back_early(m) else 0)


def drive_time(m: Model, i: int, j: int) -> Rule:
    if chooses_speed(m):
        return sum(m.time_by[i, j, t] for t in m.fleet_types)
    return if_driven(m, i, j, lambda t: travel_time(m, i, j, t, max(speeds_of(m, t))))


def arrive_first(m: Model, j: int) -> Rule:
    """The service starts once the truck is there. An early truck waits."""
    return sum(arrives(m, i, j) for i in others(m, j)) <= m.start[j]


def serve_then_leave(m: Model, i: int) -> Rule:
    """The truck leaves when the service ends."""
    return sum(m.leaves[i, j] for j in others(m, i)) == m.start[i] + given(m.service_time, i) * visits(m, i)


def not_early(m: Model, i: int, j: int) -> Rule:
    """No service starts before its window opens, and no truck sets off before its depot opens and its shift starts."""
    if i == 0:
        return m.leaves[i, j] >= if_driven(m, i, j, lambda t: hours_of(m, t).first_departure)
    return m.leaves[i, j] >= (given(m.window_opens, i) + given(m.service_time, i)) * m.driven[i, j]


def not_late(m: Model, i: int, j: int) -> Rule:
    """No service starts after its window closes, and no truck sets off after its last departure."""
    if i == 0:
        return m.leaves[i, j] <= if_driven(m, i, j, lambda t: within_horizon(m, hours_of(m, t).last_departure))
    return m.leaves[i, j] <= (closes(m, i) + given(m.service_time, i)) * m.driven[i, j]


def arrive_in_time(m: Model, i: int, j: int) -> Rule:
    """Trucks are back before their depot closes and their shift ends. At customers this only tightens the LP bound."""
    if j == 0:
        return arrives(m, i, j) <= if_driven(m, i, j, lambda t: within_horizon(m, hours_of(m, t).last_return))
    return arrives(m, i, j) <= closes(m, j) * m.driven[i, j]


def not_back_early(m: Model, i: int) -> Rule:
    """No truck is back before its end depot opens."""
    return arrives(m, i, 0) >= if_driven(m, i, 0, lambda t: hours_of(m, t).first_return)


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
