"""Which type of truck drives which route. No type is ever used more often than the fleet has it."""

from typing import Any

from prp_opt.heuristics.lns import tuning
from prp_opt.heuristics.lns.candidate import Candidate, cost_increase, touch
from prp_opt.heuristics.lns.evaluation import evaluate
from prp_opt.heuristics.lns.plan import ABSENT, Plan, depot_of
from prp_opt.heuristics.lns.rule_data import LOAD, TIME, RuleData
from prp_opt.heuristics.lns.search_data import SearchData
from prp_opt.jit import inlined, signed, subroutine
from prp_opt.randomness.draws import pseudo_below


@inlined
def any_idle_type(candidate: Candidate) -> int:
    """A plan has no more routes than trucks, so there is an idle one for as long as a route is empty."""
    idle = candidate.plan.idle
    type_index = pseudo_below(candidate.generator, len(idle))
    while not idle[type_index]:
        type_index = (type_index + 1) % len(idle)
    return type_index


@inlined
def _estimated_cost(truck: Any, totals: Any, load: float, overload_weight: float) -> float:
    """About what a route costs on a type of truck, with the given load. It knows no rule but the capacity."""
    driving = truck.cruising_rate * totals.length + truck.per_load * totals.haul
    return truck.fixed + driving + overload_weight * max(0.0, load - truck.load_limit)


@inlined
def _added_by_ends(rules: RuleData, plan: Plan, route: int, type_index: int) -> float:
    """About what a route's first and last legs would cost more from the depots of another type."""
    depot = plan.nodes[depot_of(plan, route)]
    stops = rules.stops[type_index]
    longer = (stops[depot.next].from_start - depot.leg) + (
        stops[depot.previous].to_end - plan.nodes[depot.previous].leg
    )
    return rules.trucks[type_index].cruising_rate * longer


@inlined
def upgrade_cost(rules: RuleData, candidate: Candidate, route: int, demand: float) -> float:
    """About what it costs to make room for a further demand, on the route's own truck or on the best idle one."""
    totals = candidate.plan.routes[route]
    own = rules.trucks[totals.type_index]
    weight = candidate.penalties[LOAD].weight
    least = _estimated_cost(own, totals, totals.load + demand, weight)
    for type_index in range(len(rules.trucks)):
        if candidate.plan.idle[type_index]:
            least = min(least, _estimated_cost(rules.trucks[type_index], totals, totals.load + demand, weight))
    return least - _estimated_cost(own, totals, totals.load, weight)


@subroutine
def _set_type(data: SearchData, rules: RuleData, candidate: Candidate, route: int, type_index: int) -> None:
    plan = candidate.plan
    touch(candidate, route)
    plan.idle[plan.routes[route].type_index] += 1
    plan.idle[type_index] -= 1
    plan.routes[route].type_index = type_index
    evaluate(data, rules, candidate, route)


@inlined
def _give_truck(
    data: SearchData, rules: RuleData, candidate: Candidate, route: int, type_index: int, partner: int
) -> None:
    """Give the route a truck of this type: the partner's in exchange for its own, or an idle one if that is ABSENT."""
    own = signed(candidate.plan.routes[route].type_index)
    _set_type(data, rules, candidate, route, type_index)
    if partner != ABSENT:
        _set_type(data, rules, candidate, partner, own)


@inlined
def change_truck(data: SearchData, rules: RuleData, candidate: Candidate, customer: int) -> None:
    """Put a customer's route on another type at random, if need be on the truck of the nearest route that has one."""
    plan = candidate.plan
    types = len(rules.trucks)
    route = plan.nodes[customer].route
    type_index = (plan.routes[route].type_index + 1 + pseudo_below(candidate.generator, types - 1)) % types
    partner = ABSENT
    if not plan.idle[type_index] or pseudo_below(candidate.generator, 2):
        for neighbour in data.neighbours[customer]:
            other = plan.nodes[neighbour].route
            if other != ABSENT and plan.routes[other].type_index == type_index:
                partner = other
                break
    if plan.idle[type_index] or partner != ABSENT:
        _give_truck(data, rules, candidate, route, type_index, partner)


@subroutine
def improve_truck(data: SearchData, rules: RuleData, candidate: Candidate, route: int) -> None:
    """Offer a route each idle type, the trucks of the touched routes, and those of a few others."""
    plan = candidate.plan
    counts = candidate.counts[0]
    if plan.routes[route].size == 0:
        return
    touched = counts.touched
    for type_index in range(len(rules.trucks)):
        if plan.idle[type_index]:
            _try_truck(data, rules, candidate, route, type_index, ABSENT)
    for turn in range(touched + min(tuning.EXCHANGE_PARTNERS, counts.used)):
        if turn < touched:
            partner = candidate.touched[turn]
        else:
            partner = candidate.by_use[pseudo_below(candidate.generator, counts.used)]
        if plan.routes[partner].size:
            _try_truck(data, rules, candidate, route, plan.routes[partner].type_index, partner)


@inlined
def _try_truck(
    data: SearchData, rules: RuleData, candidate: Candidate, route: int, type_index: int, partner: int
) -> None:
    """Change the truck if the estimate leaves hope of a gain, and change it back if the true cost rises."""
    plan = candidate.plan
    totals = plan.routes[route]
    own_type = signed(totals.type_index)
    if type_index == own_type:
        return
    own = rules.trucks[own_type]
    offered = rules.trucks[type_index]
    weight = candidate.penalties[LOAD].weight
    hope = _estimated_cost(own, totals, totals.load, weight) - _estimated_cost(offered, totals, totals.load, weight)
    hope -= _added_by_ends(rules, plan, route, type_index)
    for constraint in range(TIME, rules.first_row):  # another type may be free of any of these penalties
        hope += candidate.penalties[constraint].weight * max(0.0, plan.excess[route, constraint])
    if partner != ABSENT:
        other = plan.routes[partner]
        hope += _estimated_cost(offered, other, other.load, weight) - _estimated_cost(own, other, other.load, weight)
        hope -= _added_by_ends(rules, plan, partner, own_type)
    if hope > 0:
        before = cost_increase(candidate)
        _give_truck(data, rules, candidate, route, type_index, partner)
        if cost_increase(candidate) > before:
            _give_truck(data, rules, candidate, route, own_type, partner)
