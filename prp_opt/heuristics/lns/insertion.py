"""What it adds to put a customer into a route, penalties included, and the route's cheapest place."""

from typing import Any, NamedTuple

import numpy as np

from prp_opt.heuristics.lns.candidate import Draft
from prp_opt.heuristics.lns.constraints import FIRST_SUM, LOAD, NO_TABLE, TIME, Rules
from prp_opt.heuristics.lns.durations import departure, paced_cost, span_of, time_excess, travel, visit
from prp_opt.heuristics.lns.evaluation import CARRIED
from prp_opt.heuristics.lns.fleet import upgrade_cost
from prp_opt.heuristics.lns.penalties import added_penalty, breach
from prp_opt.heuristics.lns.plan import Plan, depot_of, site
from prp_opt.heuristics.lns.stops import EUCLIDEAN, MATRIX, Network, distance, specialised
from prp_opt.jit import inlined, signed
from prp_opt.problem.timing import TimeSpan, joined
from prp_opt.randomness.draws import uniform

LONG_ROUTE = 24  # without rules, past so many stops only the legs at its ends and at near customers are tried
_BLINK = 0.01  # the share of places that are skipped


class Place(NamedTuple):
    added: float
    after: int  # a node
    kind: int  # the truck's type, which is a choice where the route is empty


class Detour(NamedTuple):
    """From ``stop`` to the customer, and on to the node that followed."""

    stop: int
    customer: int
    arriving: float
    leaving: float


@inlined
def _driving_cost(node: Any, totals: Any, detour: Detour, demand: float, empty_rate: float, load_rate: float) -> float:
    """The detour is driven with the leg's load, and the customer's own demand rides from the depot."""
    rate = empty_rate + load_rate * totals.load - load_rate * node.served
    return (detour.arriving + detour.leaving - node.leg) * rate + load_rate * demand * (node.reach + detour.arriving)


@inlined
def _blinked_leg(draft: Draft, totals: Any) -> int:
    return int(uniform(draft.generator) / _BLINK) if totals.size else -1


@inlined
def try_plain_route(
    network: Network, draft: Draft, customer: int, route: int, is_new: bool, neighbour: int, best: Place
) -> Place:
    """Try every leg of a short route. Of a long one, try the first and last, and those at the neighbour (or 0)."""
    plan, totals, demand = draft.plan, draft.plan.routes[route], network.demands[customer]
    is_long, stop = totals.size > LONG_ROUTE, depot_of(plan, route)
    if not (is_new or is_long):
        return best
    penalty = added_penalty(draft.penalties[LOAD], totals.load - network.limit, demand)
    if penalty >= best.added:
        return best
    if is_long:
        if is_new:
            best = _try_beside(network, plan, customer, stop, penalty, best)
        if neighbour and uniform(draft.generator) > _BLINK:
            best = _try_beside(network, plan, customer, neighbour, penalty, best)
        return best
    if network.metric == MATRIX and network.symmetric:
        return _try_plain_legs(specialised(network, MATRIX), draft, customer, route, penalty, best)
    if network.metric == EUCLIDEAN:
        return _try_plain_legs(specialised(network, EUCLIDEAN), draft, customer, route, penalty, best)
    return _try_plain_legs(network, draft, customer, route, penalty, best)


@inlined
def _try_plain_legs(network: Network, draft: Draft, customer: int, route: int, penalty: float, best: Place) -> Place:
    plan, totals, demand = draft.plan, draft.plan.routes[route], network.demands[customer]
    stop = depot_of(plan, route)
    least, after, blinked = best.added - penalty, best.after, _blinked_leg(draft, totals)
    arriving = distance(network, 0, customer)
    for leg in range(totals.size + 1):
        node = plan.nodes[stop]
        detour = Detour(stop, customer, arriving, distance(network, customer, node.next))
        added = _driving_cost(node, totals, detour, demand, network.empty_rate, network.load_rate)
        if (added < least) & (leg != blinked):
            least, after = added, signed(stop)
        stop = node.next
        arriving = detour.leaving if network.symmetric else distance(network, stop, customer)
    return Place(least + penalty, after, 0)


@inlined
def _try_beside(network: Network, plan: Plan, customer: int, stop: int, penalty: float, best: Place) -> Place:
    """Try the legs from and to a stop."""
    for _ in range(2):
        node = plan.nodes[stop]
        detour = Detour(stop, customer, distance(network, stop, customer), distance(network, customer, node.next))
        totals, demand = plan.routes[node.route], network.demands[customer]
        added = penalty + _driving_cost(node, totals, detour, demand, network.empty_rate, network.load_rate)
        if added < best.added:
            best = Place(added, stop, 0)
        stop = signed(node.previous)
    return best


@inlined
def try_ruled_route(
    network: Network, rules: Rules, draft: Draft, customer: int, route: int, upgrading: bool, best: Place
) -> Place:
    """Try every leg, on the route's truck or, if it is empty, on each idle type."""
    totals, demand = draft.plan.routes[route], network.demands[customer]
    first, last = (signed(totals.kind), signed(totals.kind)) if totals.size else (0, len(rules.trucks) - 1)
    for kind in range(first, last + 1):
        truck = rules.trucks[kind]
        entry = added_penalty(draft.penalties[LOAD], totals.load - truck.load_limit, demand)
        if totals.size == 0:
            if not draft.plan.idle[kind]:
                continue
            entry += truck.fixed
        elif upgrading and entry > 0:
            entry = max(0.0, upgrade_cost(rules, draft, route, demand))
        for number in range(FIRST_SUM, rules.first_leg_sum):
            entry += _sum_penalty(rules, draft, route, kind, number, rules.per_stop[kind, customer, number])
        if entry < best.added or rules.has_additions:
            best = _try_legs(network, rules, draft, customer, route, kind, entry, best)
    return best


@inlined
def _try_legs(
    network: Network, rules: Rules, draft: Draft, customer: int, route: int, kind: int, entry: float, best: Place
) -> Place:
    """``entry`` is what the customer adds in any place. The dearer parts are priced only while a place can win."""
    plan, totals, truck = draft.plan, draft.plan.routes[route], rules.trucks[kind]
    demand, window, time_weight = network.demands[customer], rules.stops[customer], draft.penalties[TIME].weight
    stop, blinked = depot_of(plan, route), _blinked_leg(draft, totals)
    late = time_weight * breach(draft.penalties[TIME], plan.excess[route, TIME])
    relief = late if rules.has_shortcuts else 0.0
    paced = rules.chooses_speed and totals.size > 0
    for number in range(rules.first_leg_sum, rules.own_costs + 1):
        draft.scratch[CARRIED, number] = 0.0
    arriving = distance(network, 0, customer)
    for leg in range(totals.size + 1):
        node = plan.nodes[stop]
        detour = Detour(stop, customer, arriving, distance(network, customer, node.next))
        added = entry + _driving_cost(node, totals, detour, demand, truck.per_distance, truck.per_load)
        if rules.has_additions or (rules.first_leg_sum < rules.own_costs and added < best.added):
            added += _sums_cost(rules, draft, route, kind, detour, demand)
        least = (
            (arriving + detour.leaving - node.leg) * node.pace_rate + window.service * node.time_price if paced else 0.0
        )
        if added + least - relief < best.added and leg != blinked:
            if rules.timed:
                whole = _span_with(rules, plan, route, detour)
                added += time_weight * breach(draft.penalties[TIME], time_excess(truck, whole)) - late
                if not rules.chooses_speed:
                    added += truck.per_time * whole.duration - totals.time_cost
                elif added + least < best.added:
                    added += _paced_cost_with(rules, draft, route, kind, detour) - totals.time_cost
                else:
                    added = np.inf
            if added < best.added:
                best = Place(added, signed(stop), kind)
        stop = node.next
        if rules.has_windows and not rules.has_additions:
            head = plan.nodes[stop].head
            overdue = head.earliest_start + head.duration - head.lateness - window.due
            if overdue > 0 and entry + time_weight * overdue - late > best.added:
                break  # later places are later still
        arriving = detour.leaving if network.symmetric else distance(network, stop, customer)
    return best


@inlined
def _span_with(rules: Rules, plan: Plan, route: int, detour: Detour) -> TimeSpan:
    node, customer = plan.nodes[detour.stop], detour.customer
    head, tail = departure(rules), visit(rules, 0)
    if plan.routes[route].size:
        head, tail = span_of(node.head), span_of(plan.nodes[node.next].tail)
    head = joined(head, travel(rules, site(plan, detour.stop), customer, detour.arriving), visit(rules, customer))
    return joined(head, travel(rules, customer, site(plan, node.next), detour.leaving), tail)


@inlined
def _paced_cost_with(rules: Rules, draft: Draft, route: int, kind: int, detour: Detour) -> float:
    node, guest = draft.plan.nodes[detour.stop], draft.plan.nodes[detour.customer]
    follower, leg = node.next, node.leg
    node.next, node.leg, guest.next, guest.leg = detour.customer, detour.arriving, follower, detour.leaving
    cost = paced_cost(rules, draft.plan, draft.scratch, route, kind)
    node.next, node.leg = follower, leg
    return cost


@inlined
def _sums_cost(rules: Rules, draft: Draft, route: int, kind: int, detour: Detour, demand: float) -> float:
    """What the sums that depend on the place add. Weights by load need this called for each leg, in order."""
    plan, tables, node = draft.plan, rules.tables, draft.plan.nodes[detour.stop]
    tail, customer, head = site(plan, detour.stop), detour.customer, site(plan, node.next)
    cost, load = 0.0, plan.routes[route].load - node.served
    for number in range(rules.first_leg_sum, rules.own_costs + rules.has_additions):
        terms = rules.sums[kind, number]
        more = rules.per_stop[kind, customer, number] + terms.per_distance * (
            detour.arriving + detour.leaving - node.leg
        )
        if terms.per_arc != NO_TABLE:
            table = terms.per_arc
            more += tables[table, tail, customer] + tables[table, customer, head] - tables[table, tail, head]
        if terms.per_load != NO_TABLE:
            table = terms.per_load
            arriving, direct = tables[table, tail, customer], tables[table, tail, head]
            more += (arriving + tables[table, customer, head] - direct) * load
            more += (draft.scratch[CARRIED, number] + arriving) * demand
            draft.scratch[CARRIED, number] += direct
        cost += more if number == rules.own_costs else _sum_penalty(rules, draft, route, kind, number, more)
    return cost


@inlined
def _sum_penalty(rules: Rules, draft: Draft, route: int, kind: int, number: int, more: float) -> float:
    """What the penalty grows by when a sum does."""
    penalty = draft.penalties[number]
    if not penalty.is_row and draft.plan.routes[route].size == 0:
        return penalty.weight * breach(penalty, more - rules.sums[kind, number].ceiling)
    excess = penalty.drafted if penalty.is_row else draft.plan.excess[route, number]
    return added_penalty(penalty, excess, more)
