"""A route's cheapest place for a customer, where the problem has rules.

An insertion is priced in four parts, from the cheapest to work out to the dearest. A place is given up as soon as the
parts so far show that it cannot beat the best.

1. What is the same on every leg: the truck's fixed cost, and the penalties for the load and for sums over stops.
2. Distance and load, by `driving_cost`.
3. The penalties for sums over legs, and a user's own costs.
4. Time: the penalty for time warp and duration, the wage, and the fuel that depends on the speed.
"""

import math
from typing import NamedTuple

from prp_opt.heuristics.lns.candidate import Candidate
from prp_opt.heuristics.lns.durations import departure, stored_segment, time_excess, travel_time, visit
from prp_opt.heuristics.lns.fleet import upgrade_cost
from prp_opt.heuristics.lns.insertion import Detour, Place, blinked_leg, driving_cost
from prp_opt.heuristics.lns.penalties import added_penalty, violation
from prp_opt.heuristics.lns.plan import Plan, depot_of, site
from prp_opt.heuristics.lns.rule_data import FIRST_SUM, LOAD, NO_TABLE, TIME, RuleData
from prp_opt.heuristics.lns.search_data import SearchData, distance
from prp_opt.heuristics.lns.speeds import cost_at_best_speeds
from prp_opt.jit import inlined, signed
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.timing import DurationSegment, join_durations


class Insertion(NamedTuple):
    """A customer, and the route and the type of truck that are tried for it."""

    customer: int
    demand: float
    route: int
    type_index: int
    time_penalty: float  # what the route pays for TIME as it is


@inlined
def try_ruled_route(
    data: SearchData, rules: RuleData, candidate: Candidate, customer: int, route: int, may_upgrade: bool, best: Place
) -> Place:
    """The better of ``best`` and the route's cheapest place. An empty route is tried on each idle type of truck."""
    plan = candidate.plan
    totals = plan.routes[route]
    time_penalty = added_penalty(candidate.penalties[TIME], 0.0, plan.excess[route, TIME])
    first_type = signed(totals.type_index) if totals.size else 0
    last_type = signed(totals.type_index) if totals.size else len(rules.trucks) - 1
    for type_index in range(first_type, last_type + 1):
        if totals.size or plan.idle[type_index]:
            insertion = Insertion(customer, data.demands[customer], route, type_index, time_penalty)
            on_any_leg = _cost_on_any_leg(rules, candidate, insertion, may_upgrade)
            if on_any_leg < best.added or rules.has_additions:
                best = _try_all_legs(data, rules, candidate, insertion, on_any_leg, best)
    return best


@inlined
def _cost_on_any_leg(rules: RuleData, candidate: Candidate, insertion: Insertion, may_upgrade: bool) -> float:
    """Part 1. With ``may_upgrade``, an overload costs only what a larger idle truck would."""
    totals = candidate.plan.routes[insertion.route]
    truck = rules.trucks[insertion.type_index]
    cost = added_penalty(candidate.penalties[LOAD], totals.load - truck.load_limit, insertion.demand)
    if totals.size == 0:
        cost += truck.fixed
    elif may_upgrade and cost > 0:
        cost = max(0.0, upgrade_cost(rules, candidate, insertion.route, insertion.demand))
    for constraint in range(FIRST_SUM, rules.first_leg_sum):
        weight = rules.per_stop[insertion.type_index, insertion.customer, constraint]
        cost += _added_sum_penalty(rules, candidate, insertion, constraint, weight)
    return cost


@inlined
def _try_all_legs(
    data: SearchData, rules: RuleData, candidate: Candidate, insertion: Insertion, on_any_leg: float, best: Place
) -> Place:
    plan = candidate.plan
    totals = plan.routes[insertion.route]
    truck = rules.trucks[insertion.type_index]
    customer = insertion.customer
    ends = rules.stops[insertion.type_index, customer]
    blinked = blinked_leg(candidate, totals)
    has_leg_sums = rules.first_leg_sum < rules.own_costs
    for constraint in range(rules.first_leg_sum, rules.own_costs + 1):
        candidate.upstream[constraint] = 0.0

    stop = depot_of(plan, insertion.route)
    arriving = ends.from_start
    for leg in range(totals.size + 1):
        node = plan.nodes[stop]
        leaving = distance(data, customer, node.next) if leg < totals.size else ends.to_end
        detour = Detour(stop, customer, arriving, leaving)
        added = on_any_leg + driving_cost(node, totals, detour, insertion.demand, truck.per_distance, truck.per_load)
        if rules.has_additions or (has_leg_sums and added < best.added):
            added += _added_by_leg_sums(rules, candidate, insertion, detour)
        if leg != blinked:
            added = _with_time(rules, candidate, insertion, detour, added, best.added)
            if added < best.added:
                best = Place(added, signed(stop), insertion.type_index)

        stop = node.next
        if leg == totals.size or _is_too_late_from(rules, candidate, insertion, stop, on_any_leg, best.added):
            break
        arriving = leaving if data.symmetric else distance(data, stop, customer)
    return best


@inlined
def _is_too_late_from(
    rules: RuleData, candidate: Candidate, insertion: Insertion, stop: int, on_any_leg: float, to_beat: float
) -> bool:
    """Whether the customer's lateness alone rules out the leg from this stop. Later legs are later still."""
    if not rules.has_windows or rules.has_additions:
        return False
    before = candidate.plan.nodes[stop].before
    earliest_leaving = before.earliest_start + before.duration - before.time_warp
    lateness = earliest_leaving - rules.stops[insertion.type_index, insertion.customer].due
    return lateness > 0 and on_any_leg + candidate.penalties[TIME].weight * lateness - insertion.time_penalty > to_beat


@inlined
def _added_by_leg_sums(rules: RuleData, candidate: Candidate, insertion: Insertion, detour: Detour) -> float:
    """Part 3.

    The new demand rides on all legs before the detour, so a sum with weights for the load needs the total of those
    weights. That is kept in ``candidate.upstream``, and so this must be called for each leg in turn.
    """
    plan = candidate.plan
    tables = rules.tables
    node = plan.nodes[detour.after]
    tail = site(plan, detour.after)
    head = site(plan, node.next)
    customer = insertion.customer
    extra_distance = detour.arriving + detour.leaving - node.leg
    load_on_leg = plan.routes[insertion.route].load - node.delivered
    cost = 0.0
    for constraint in range(rules.first_leg_sum, rules.own_costs + rules.has_additions):
        terms = rules.sums[insertion.type_index, constraint]
        more = rules.per_stop[insertion.type_index, customer, constraint] + terms.per_distance * extra_distance
        if terms.per_arc != NO_TABLE:
            table = terms.per_arc
            more += tables[table, tail, customer] + tables[table, customer, head] - tables[table, tail, head]
        if terms.per_load != NO_TABLE:
            table = terms.per_load
            arriving = tables[table, tail, customer]
            direct = tables[table, tail, head]
            more += (arriving + tables[table, customer, head] - direct) * load_on_leg
            more += (candidate.upstream[constraint] + arriving) * insertion.demand
            candidate.upstream[constraint] += direct
        is_cost = constraint == rules.own_costs
        cost += more if is_cost else _added_sum_penalty(rules, candidate, insertion, constraint, more)
    return cost


@inlined
def _added_sum_penalty(
    rules: RuleData, candidate: Candidate, insertion: Insertion, constraint: int, more: float
) -> float:
    """What the penalty grows by when a sum does. An empty route violates nothing, whatever its ceiling."""
    penalty = candidate.penalties[constraint]
    if penalty.is_row:
        return added_penalty(penalty, penalty.candidate_excess, more)
    if candidate.plan.routes[insertion.route].size == 0:
        return penalty.weight * violation(penalty, more - rules.sums[insertion.type_index, constraint].ceiling)
    return added_penalty(penalty, candidate.plan.excess[insertion.route, constraint], more)


@inlined
def _with_time(
    rules: RuleData, candidate: Candidate, insertion: Insertion, detour: Detour, added: float, to_beat: float
) -> float:
    """Part 4, added to the parts so far. Infinite where a lower bound shows that the sum cannot beat the best."""
    plan = candidate.plan
    totals = plan.routes[insertion.route]
    least_by_speed = 0.0  # see `store_time_prices`
    if rules.chooses_speed and totals.size > 0:
        node = plan.nodes[detour.after]
        service = rules.stops[insertion.type_index, insertion.customer].service
        least_by_speed = (detour.arriving + detour.leaving - node.leg) * node.distance_price + service * node.time_price
    # A further stop can lower the time warp only where the way through it is a shortcut.
    most_relief = insertion.time_penalty if rules.has_shortcuts else 0.0
    if added + least_by_speed - most_relief >= to_beat:
        return math.inf
    if not rules.timed:
        return added

    truck = rules.trucks[insertion.type_index]
    penalty = candidate.penalties[TIME]
    whole = _segment_with(rules, plan, insertion, detour)
    added += penalty.weight * violation(penalty, time_excess(truck, whole)) - insertion.time_penalty
    if not rules.chooses_speed:
        return added + (truck.per_time * whole.duration - totals.time_cost)
    if added + least_by_speed >= to_beat:
        return math.inf
    return added + (_cost_at_best_speeds_with(rules, candidate, insertion, detour) - totals.time_cost)


@inlined
def _segment_with(rules: RuleData, plan: Plan, insertion: Insertion, detour: Detour) -> DurationSegment:
    """Of the whole route with the detour: what is before it, the customer, and what is after it."""
    type_index = insertion.type_index
    customer = insertion.customer
    node = plan.nodes[detour.after]
    if plan.routes[insertion.route].size:
        before = stored_segment(node.before)
        after = stored_segment(plan.nodes[node.next].after)
    else:
        before = departure(rules, type_index)
        after = visit(rules, type_index, DEPOT)
    arriving = travel_time(rules, type_index, site(plan, detour.after), customer, detour.arriving)
    leaving = travel_time(rules, type_index, customer, site(plan, node.next), detour.leaving)
    return join_durations(join_durations(before, arriving, visit(rules, type_index, customer)), leaving, after)


@inlined
def _cost_at_best_speeds_with(rules: RuleData, candidate: Candidate, insertion: Insertion, detour: Detour) -> float:
    """The customer is linked in for a moment. This is the one step that takes time in proportion to the route."""
    node = candidate.plan.nodes[detour.after]
    inserted = candidate.plan.nodes[insertion.customer]
    follower = node.next
    leg = node.leg
    node.next = insertion.customer
    node.leg = detour.arriving
    inserted.next = follower
    inserted.leg = detour.leaving
    cost = cost_at_best_speeds(rules, candidate.plan, candidate.speeds, insertion.route, insertion.type_index)
    node.next = follower
    node.leg = leg
    return cost
