"""The load where it does not only fall along a route: with pickups, backhauls or reloads.

Each node holds the load segments of its trip before and after it. Joining them prices an insertion in constant time,
whether or not the insertion cuts the trip in two by a reload.
"""

from typing import Any

from prp_opt.heuristics.lns.candidate import Candidate
from prp_opt.heuristics.lns.insertion import NO_RELOAD, RELOAD_AFTER, RELOAD_BEFORE, Detour, Insertion
from prp_opt.heuristics.lns.penalties import violation
from prp_opt.heuristics.lns.plan import ABSENT, Plan, depot_of, is_customer, is_stop, link, site
from prp_opt.heuristics.lns.rule_data import FIRST_SUM, LOAD, RuleData
from prp_opt.heuristics.lns.search_data import SearchData
from prp_opt.jit import inlined, signed, subroutine
from prp_opt.problem.load import LoadSegment, join_loads


@inlined
def _stored(record: Any) -> LoadSegment:
    return LoadSegment(record.delivery, record.pickup, record.peak, record.distance, record.haul)


@inlined
def _store(record: Any, segment: LoadSegment) -> None:
    record.delivery = segment.delivery
    record.pickup = segment.pickup
    record.peak = segment.peak
    record.distance = segment.distance
    record.haul = segment.haul


@inlined
def _at_depot() -> LoadSegment:
    return LoadSegment(0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def _at_customer(data: SearchData, rules: RuleData, customer: int) -> LoadSegment:
    delivery = data.demands[customer]
    pickup = rules.pickups[customer]
    return LoadSegment(delivery, pickup, max(delivery, pickup), 0.0, 0.0)


@inlined
def _counts_as_delivery(stop: LoadSegment) -> bool:
    """For the order of backhauls."""
    return stop.delivery > 0 or stop.pickup == 0


@inlined
def drop_idle_reloads(data: SearchData, plan: Plan, route: int) -> None:
    """Unlink each reload that is not between two customers."""
    depot = depot_of(plan, route)
    stop = plan.nodes[depot].previous
    while stop != depot:
        node = plan.nodes[stop]
        if not is_customer(data, stop) and not (is_customer(data, node.previous) and is_customer(data, node.next)):
            node.route = ABSENT
            link(data, plan, node.previous, node.next)
        stop = node.previous


@inlined
def spare_reload(data: SearchData, plan: Plan) -> int:
    """A reload that is in no route, or ABSENT."""
    for node in range(data.customers + 1, len(data.demands)):
        if plan.nodes[node].route == ABSENT:
            return node
    return ABSENT


@subroutine
def store_cargo(data: SearchData, rules: RuleData, plan: Plan, route: int) -> float:
    """Give each node its segments, and the route its load and haul. Returns the route's excess in LOAD."""
    totals = plan.routes[route]
    limit = rules.trucks[totals.type_index].load_limit
    totals.load = 0.0
    totals.haul = 0.0
    totals.reloads = -1
    excess = 0.0
    has_picked_up = False
    before = _at_depot()
    stop = depot_of(plan, route)
    for leg in range(totals.size + 1):
        _store(plan.cargo[stop].before, before)
        plan.cargo[stop].has_picked_up = has_picked_up
        node = plan.nodes[stop]
        stop = node.next
        if is_customer(data, stop):
            own = _at_customer(data, rules, stop)
            before = join_loads(before, node.leg, own)
            is_misplaced = has_picked_up if _counts_as_delivery(own) else leg == 0
            excess += rules.misorder * is_misplaced
            has_picked_up |= own.pickup > 0
        else:
            trip = join_loads(before, node.leg, _at_depot())
            totals.load = max(totals.load, trip.peak)
            totals.haul += trip.haul
            totals.reloads += 1
            excess += max(0.0, trip.peak - limit)
            before = _at_depot()

    has_to_deliver = False
    after = _at_depot()
    for _ in range(totals.size + 1):
        _store(plan.cargo[stop].after, after)
        plan.cargo[stop].has_to_deliver = has_to_deliver
        stop = plan.nodes[stop].previous
        node = plan.nodes[stop]
        # All other code takes the load on a leg to be the route's load less this.
        node.delivered = totals.load - after.delivery - plan.cargo[stop].before.pickup
        if is_customer(data, stop):
            own = _at_customer(data, rules, stop)
            after = join_loads(own, node.leg, after)
            has_to_deliver |= _counts_as_delivery(own)
        else:
            after = _at_depot()
    return excess


@inlined
def excess_by_trip(data: SearchData, rules: RuleData, plan: Plan, route: int, constraint: int) -> float:
    """In an amount such as pallets, summed over the route's trips."""
    type_index = plan.routes[route].type_index
    excess = 0.0
    total = 0.0
    stop = depot_of(plan, route)
    for _ in range(plan.routes[route].size + 1):
        stop = plan.nodes[stop].next
        if is_customer(data, stop):
            total += rules.per_stop[type_index, stop, constraint]
        else:
            excess += max(0.0, total - rules.sums[type_index, constraint].ceiling)
            total = 0.0
    return excess


@subroutine
def added_by_cargo(
    data: SearchData, rules: RuleData, candidate: Candidate, insertion: Insertion, detour: Detour
) -> float:
    """What a detour adds by its effect on the load: in fuel, and in the penalties for capacities and backhauls."""
    plan = candidate.plan
    node = plan.nodes[detour.after]
    truck = rules.trucks[insertion.type_index]
    stops = rules.stops[insertion.type_index]
    penalty = candidate.penalties[LOAD]
    own = _at_customer(data, rules, insertion.customer)
    before = _stored(plan.cargo[detour.after].before)
    after = _stored(plan.cargo[node.next].after)

    old = join_loads(before, node.leg, after)
    if detour.reload == RELOAD_BEFORE:
        first = join_loads(before, stops[site(plan, detour.after)].to_start, _at_depot())
        second = join_loads(join_loads(_at_depot(), stops[insertion.customer].from_start, own), detour.leaving, after)
    elif detour.reload == RELOAD_AFTER:
        first = join_loads(join_loads(before, detour.arriving, own), stops[insertion.customer].to_start, _at_depot())
        second = join_loads(_at_depot(), stops[site(plan, node.next)].from_start, after)
    else:
        first = join_loads(join_loads(before, detour.arriving, own), detour.leaving, after)
        second = _at_depot()
    overload = _added_violation(penalty, truck.load_limit, old.peak, first.peak, second.peak)

    if rules.misorder and plan.routes[insertion.route].size:
        if _counts_as_delivery(own):
            overload += rules.misorder * plan.cargo[detour.after].has_picked_up
        overload += rules.misorder * (own.pickup > 0 and plan.cargo[node.next].has_to_deliver)
    if not _counts_as_delivery(own) and not is_stop(plan, detour.after):
        overload += rules.misorder

    added = truck.per_load * (first.haul + second.haul - old.haul) + penalty.weight * overload
    for constraint in range(FIRST_SUM, FIRST_SUM + rules.amounts if rules.has_reloads else FIRST_SUM):
        added += _added_by_amount(data, rules, candidate, insertion, detour, constraint)
    return added


@inlined
def _added_violation(penalty: Any, limit: float, old: float, first: float, second: float) -> float:
    """When one trip becomes two. The second may be empty."""
    return violation(penalty, first - limit) + violation(penalty, second - limit) - violation(penalty, old - limit)


@inlined
def _added_by_amount(
    data: SearchData, rules: RuleData, candidate: Candidate, insertion: Insertion, detour: Detour, constraint: int
) -> float:
    """Further amounts have no segments, so this walks along the trip."""
    nodes = candidate.plan.nodes
    weights = rules.per_stop[insertion.type_index]
    before = 0.0
    stop = signed(detour.after)
    while is_customer(data, stop):
        before += weights[stop, constraint]
        stop = signed(nodes[stop].previous)
    after = 0.0
    stop = signed(nodes[detour.after].next)
    while is_customer(data, stop):
        after += weights[stop, constraint]
        stop = signed(nodes[stop].next)

    own = weights[insertion.customer, constraint]
    second = 0.0 if detour.reload == NO_RELOAD else after + (own if detour.reload == RELOAD_BEFORE else 0.0)
    penalty = candidate.penalties[constraint]
    ceiling = rules.sums[insertion.type_index, constraint].ceiling
    return penalty.weight * _added_violation(penalty, ceiling, before + after, before + own + after - second, second)
