"""A route's time: lateness and duration from joined spans, and what its best schedule costs."""

from typing import Any

import numpy as np

from prp_opt.heuristics.lns.constraints import NO_TABLE, Rules
from prp_opt.heuristics.lns.plan import Plan, depot_of, site
from prp_opt.jit import inlined, subroutine
from prp_opt.problem.costs import speed_rate
from prp_opt.problem.speeds import PARTS, Gates, Paces, best_paces
from prp_opt.problem.timing import TimeSpan, joined

for _shared in (joined, speed_rate, *PARTS):
    inlined(_shared)
subroutine(best_paces)

REACH, OPENS, CLOSES, PACES = range(4)  # rows of the scratch space


@inlined
def span_of(record: Any) -> TimeSpan:
    return TimeSpan(record.duration, record.lateness, record.earliest_start, record.latest_start)


@inlined
def _keep(record: Any, span: TimeSpan) -> None:
    record.duration, record.lateness, record.earliest_start, record.latest_start = span


@inlined
def visit(rules: Rules, stop: int) -> TimeSpan:
    window = rules.stops[stop]
    return TimeSpan(window.service, 0.0, window.opens, window.due)


@inlined
def departure(rules: Rules) -> TimeSpan:
    depot = rules.stops[0]
    return TimeSpan(0.0, 0.0, depot.opens, depot.opens if rules.fixed_departure else depot.due)


@inlined
def travel(rules: Rules, tail: int, head: int, length: float) -> float:
    """The least time for a drive."""
    return (
        length * rules.trucks[0].fastest if rules.durations == NO_TABLE else rules.tables[rules.durations, tail, head]
    )


@inlined
def time_excess(truck: Any, whole: TimeSpan) -> float:
    return whole.lateness + max(0.0, whole.duration - truck.duration_ceiling)


@inlined
def join_spans(rules: Rules, plan: Plan, route: int) -> TimeSpan:
    """Give each node its head and its tail, and return the span of the whole route."""
    head, tail = departure(rules), visit(rules, 0)
    front = back = depot_of(plan, route)
    for _ in range(plan.routes[route].size + 1):
        ahead, behind = plan.nodes[front], plan.nodes[back]
        _keep(ahead.head, head)
        _keep(behind.tail, tail)
        later, earlier = site(plan, ahead.next), site(plan, behind.previous)
        head = joined(head, travel(rules, site(plan, front), later, ahead.leg), visit(rules, later))
        drive = travel(rules, earlier, site(plan, back), plan.nodes[behind.previous].leg)
        tail = joined(visit(rules, earlier), drive, tail)
        front, back = ahead.next, behind.previous
    return head


@subroutine
def least_duration(rules: Rules, plan: Plan, route: int) -> float:
    """The duration of a punctual route, as the evaluator counts it.

    A span is shorter by up to a window's allowance for rounding, since it uses that to put off the departure.
    """
    depot = rules.stops[0]
    time = depot.opens
    latest_departure = depot.opens if rules.fixed_departure else depot.closes
    busy = 0.0
    stop = depot_of(plan, route)
    for _ in range(plan.routes[route].size + 1):
        node = plan.nodes[stop]
        tail = site(plan, stop)
        head = site(plan, node.next)
        step = rules.stops[tail].service + travel(rules, tail, head, node.leg)
        busy += step
        time = max(time + step, rules.stops[head].opens)
        latest_departure = min(latest_departure, max(rules.stops[head].closes, time) - busy)
        stop = node.next
    return max(busy, time - latest_departure)


@subroutine
def paced_cost(rules: Rules, plan: Plan, scratch: np.ndarray, route: int, kind: int) -> float:
    """Wages, and the fuel that depends on the speed, at the best paces. It reads only the route's links.

    As in the evaluator, a stop that cannot be reached in time is reached as early as it can be.
    """
    truck, depot = rules.trucks[kind], depot_of(plan, route)
    gates, paces = Gates(scratch[REACH], scratch[OPENS], scratch[CLOSES]), scratch[PACES]
    earliest = rules.stops[0].opens  # times are less the service so far
    gates.reach[0], gates.opens[0] = 0.0, earliest
    gates.closes[0] = earliest if rules.fixed_departure else rules.stops[0].closes
    legs, stop, reach, served = 0, depot, 0.0, 0.0
    while legs == 0 or stop != depot:
        node = plan.nodes[stop]
        legs, stop, reach = legs + 1, node.next, reach + node.leg
        window = rules.stops[site(plan, stop)]
        earliest = max(earliest + node.leg * truck.fastest, window.opens - served)
        gates.reach[legs], gates.opens[legs] = reach, window.opens - served
        gates.closes[legs] = max(window.closes - served, earliest)
        served += window.service
    choice = Paces(truck.fastest, truck.best, truck.thrifty)
    _, duration = best_paces(gates, legs, choice, truck.longest - served, paces)
    cost = truck.per_time * (duration + served)
    for leg in range(legs):
        cost += (gates.reach[leg + 1] - gates.reach[leg]) * speed_rate(truck.engine, truck.air, paces[leg])
    return cost


@inlined
def price_time(rules: Rules, plan: Plan, scratch: np.ndarray, route: int) -> None:
    """Read off the paces that `paced_cost` has just chosen what time is worth on each leg.

    These are the multipliers of the best schedule. So by weak duality an insertion adds at least
    ``detour * pace_rate + service * time_price``, and most places never need their true speeds.
    """
    truck, stop = rules.trucks[plan.routes[route].kind], depot_of(plan, route)
    for leg in range(plan.routes[route].size + 1):
        node, pace = plan.nodes[stop], scratch[PACES, leg]
        node.time_price = max(0.0, 2 * truck.air / pace**3 - truck.engine) if pace < truck.thrifty else 0.0
        node.pace_rate = speed_rate(truck.engine, truck.air, pace) + node.time_price * pace
        stop = node.next
