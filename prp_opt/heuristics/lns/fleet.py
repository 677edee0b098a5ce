"""Which type of truck drives which route. No type is ever used more often than the fleet has it."""

from typing import Any

from prp_opt.heuristics.lns.candidate import Draft, change, touch
from prp_opt.heuristics.lns.constraints import LOAD, TIME, Rules
from prp_opt.heuristics.lns.evaluation import refresh
from prp_opt.heuristics.lns.plan import ABSENT
from prp_opt.heuristics.lns.stops import Network
from prp_opt.jit import inlined, signed, subroutine
from prp_opt.randomness.draws import pseudo_below

_PARTNERS = 4  # untouched routes that are offered an exchange of trucks


@inlined
def any_idle_kind(draft: Draft) -> int:
    """A plan has no more routes than trucks, so there is one for as long as a route is empty."""
    idle = draft.plan.idle
    kind = pseudo_below(draft.generator, len(idle))
    while not idle[kind]:
        kind = (kind + 1) % len(idle)
    return kind


@inlined
def _estimate(truck: Any, totals: Any, load: float, overload_weight: float) -> float:
    """About what a route costs on a type of truck, with the given load. It knows no rule but the capacity."""
    driving = truck.cruising_rate * totals.length + truck.per_load * totals.haul
    return truck.fixed + driving + overload_weight * max(0.0, load - truck.load_limit)


@inlined
def upgrade_cost(rules: Rules, draft: Draft, route: int, demand: float) -> float:
    """About what it costs to make room for a further demand, on the route's own truck or on the best idle one."""
    totals, weight = draft.plan.routes[route], draft.penalties[LOAD].weight
    least = _estimate(rules.trucks[totals.kind], totals, totals.load + demand, weight)
    for kind in range(len(rules.trucks)):
        if draft.plan.idle[kind]:
            least = min(least, _estimate(rules.trucks[kind], totals, totals.load + demand, weight))
    return least - _estimate(rules.trucks[totals.kind], totals, totals.load, weight)


@subroutine
def _give_truck(network: Network, rules: Rules, draft: Draft, route: int, kind: int, partner: int) -> None:
    """Give the route a truck of this type: an idle one, or the partner's in exchange for its own."""
    plan, own = draft.plan, signed(draft.plan.routes[route].kind)
    for each, old, new in ((route, own, kind), (partner, kind, own)):
        if each != ABSENT:
            touch(draft, each)
            plan.idle[old] += 1
            plan.idle[new] -= 1
            plan.routes[each].kind = new
            refresh(network, rules, plan, draft.scratch, each)


@inlined
def shuffle_trucks(network: Network, rules: Rules, draft: Draft, seed: int) -> None:
    """Put the seed's route on another type at random, if need be on the truck of the nearest route that has one."""
    plan, kinds = draft.plan, len(rules.trucks)
    route, partner = plan.nodes[seed].route, ABSENT
    kind = (plan.routes[route].kind + 1 + pseudo_below(draft.generator, kinds - 1)) % kinds
    if not plan.idle[kind] or pseudo_below(draft.generator, 2):
        for neighbour in network.neighbours[seed]:
            if plan.routes[plan.nodes[neighbour].route].kind == kind:
                partner = plan.nodes[neighbour].route
                break
    if plan.idle[kind] or partner != ABSENT:
        _give_truck(network, rules, draft, route, kind, partner)


@subroutine
def improve_truck(network: Network, rules: Rules, draft: Draft, route: int) -> None:
    """Try each idle type, and the trucks of a few other routes, wherever the estimate leaves hope of a gain."""
    plan, counts, weight = draft.plan, draft.counts[0], draft.penalties[LOAD].weight
    totals, kinds, touched = plan.routes[route], len(rules.trucks), counts.touched
    if totals.size == 0:
        return
    for turn in range(kinds + touched + min(_PARTNERS, counts.active)):
        own, kind, partner = signed(totals.kind), turn, ABSENT
        if turn >= kinds:
            is_touched = turn < kinds + touched
            partner = (
                draft.touched[turn - kinds]
                if is_touched
                else draft.by_use[pseudo_below(draft.generator, counts.active)]
            )
            kind = signed(plan.routes[partner].kind)
        if kind == own or (plan.idle[kind] if partner == ABSENT else plan.routes[partner].size) == 0:
            continue
        mine, theirs = rules.trucks[own], rules.trucks[kind]
        hope = _estimate(mine, totals, totals.load, weight) - _estimate(theirs, totals, totals.load, weight)
        for number in range(TIME, rules.first_row):
            hope += draft.penalties[number].weight * max(0.0, plan.excess[route, number])
        if partner != ABSENT:
            other = plan.routes[partner]
            hope += _estimate(theirs, other, other.load, weight) - _estimate(mine, other, other.load, weight)
        if hope > 0:
            before = change(draft)
            _give_truck(network, rules, draft, route, kind, partner)
            if change(draft) > before:
                _give_truck(network, rules, draft, route, own, partner)
