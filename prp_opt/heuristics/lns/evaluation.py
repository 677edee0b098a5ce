"""A route's true cost, and by how much it exceeds each constraint."""

import numpy as np

from prp_opt.heuristics.lns.constraints import FIRST_SUM, LOAD, NO_TABLE, TIME, Rules
from prp_opt.heuristics.lns.durations import PACES, join_spans, least_duration, paced_cost, price_time, time_excess
from prp_opt.heuristics.lns.plan import Plan, add_up, depot_of, link, site
from prp_opt.heuristics.lns.stops import Network
from prp_opt.jit import inlined, kernel, subroutine, unsigned

CARRIED = PACES + 1  # the last row of the scratch space
_NEAR_LIMIT = 0.999  # past this share of its limit, a duration is counted exactly


def scratch_for(network: Network, rules: Rules | None) -> np.ndarray:
    return np.zeros((CARRIED + 1, max(len(network.demands), rules.own_costs) + 1 if rules else 0))


@kernel
def lay_routes(network: Network, rules: Rules | None, plan: Plan, scratch: np.ndarray, stops: np.ndarray) -> None:
    """Fill an empty plan from routes that each end with a 0."""
    route, previous = 0, depot_of(plan, 0)
    for stop in stops:
        node = unsigned(stop) if stop else depot_of(plan, route)
        link(network, plan, previous, node)
        previous = node
        if not stop:
            refresh(network, rules, plan, scratch, route)
            route += 1
            previous = depot_of(plan, route)


@inlined
def refresh(network: Network, rules: Rules | None, plan: Plan, scratch: np.ndarray, route: int) -> None:
    """Recompute all that is known of a route, after its links or its truck have changed."""
    if rules is None:
        add_up(network, plan, route)
        totals = plan.routes[route]
        totals.cost = network.empty_rate * totals.length + network.load_rate * totals.haul
        plan.excess[route, LOAD] = totals.load - network.limit
    else:
        _evaluate(network, rules, plan, scratch, route)


@subroutine
def _evaluate(network: Network, rules: Rules, plan: Plan, scratch: np.ndarray, route: int) -> None:
    totals = plan.routes[route]
    truck, had_stops = rules.trucks[totals.kind], totals.size > 0
    add_up(network, plan, route)
    if len(plan.idle) > 1:
        plan.idle[totals.kind] += int(had_stops) - int(totals.size > 0)
    totals.cost = totals.time_cost = 0.0
    if totals.size == 0:
        for number in range(rules.own_costs):
            plan.excess[route, number] = 0.0
        return
    plan.excess[route, LOAD] = totals.load - truck.load_limit
    if rules.timed:
        whole = join_spans(rules, plan, route)
        plan.excess[route, TIME] = time_excess(truck, whole)
        if plan.excess[route, TIME] == 0 and whole.duration > _NEAR_LIMIT * truck.longest:
            plan.excess[route, TIME] = max(0.0, least_duration(rules, plan, route) - truck.duration_ceiling)
        totals.time_cost = truck.per_time * whole.duration
    if rules.chooses_speed:
        totals.time_cost = paced_cost(rules, plan, scratch, route, totals.kind)
        price_time(rules, plan, scratch, route)
    totals.cost = truck.fixed + truck.per_distance * totals.length + truck.per_load * totals.haul + totals.time_cost
    for number in range(FIRST_SUM, rules.own_costs + rules.has_additions):
        total = _sum_along(rules, plan, route, number)
        if number == rules.own_costs:
            totals.cost += total
        else:
            plan.excess[route, number] = total - rules.sums[totals.kind, number].ceiling


@inlined
def _sum_along(rules: Rules, plan: Plan, route: int, number: int) -> float:
    totals, stop = plan.routes[route], depot_of(plan, route)
    terms = rules.sums[totals.kind, number]
    total = terms.per_distance * totals.length
    for _ in range(totals.size + 1):
        node = plan.nodes[stop]
        tail, head = site(plan, stop), site(plan, node.next)
        total += rules.per_stop[totals.kind, head, number]
        if terms.per_arc != NO_TABLE:
            total += rules.tables[terms.per_arc, tail, head]
        if terms.per_load != NO_TABLE:
            total += rules.tables[terms.per_load, tail, head] * (totals.load - node.served)
        stop = node.next
    return total
