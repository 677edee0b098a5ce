"""Put the removed customers back, each in its cheapest place."""

import numpy as np

from prp_opt.heuristics.lns.draft import Draft, spare_route, touch
from prp_opt.heuristics.lns.network import Network, distance
from prp_opt.heuristics.lns.plan import ABSENT, Plan, depot_of, link, refresh, reverse, reversed_cost
from prp_opt.jit import inlined, signed, unsigned
from prp_opt.randomness.draws import pseudo_below, uniform

_FEW_ROUTES = 16  # up to so many, all are searched
_SAMPLED_ROUTES = 5  # otherwise those of the nearest customers, and so many at random
_NEAR = 16
_LONG_ROUTE = 24  # past so many stops, only the legs at its ends and at near customers are tried
_BLINK = 0.01

Place = tuple[float, int]  # what an insertion adds, and the node after which it goes


@inlined
def recreate(network: Network, draft: Draft, penalty: float, allowance: float) -> bool:
    """Insert all removed customers. Give up, with False, once they have added more than the allowance."""
    plan, counts = draft.plan, draft.counts[0]
    _sort_removed(network, draft)
    for position in range(counts.removed):
        customer = draft.removed[position]
        added, after = _cheapest_place(network, draft, customer, penalty)
        allowance -= added
        if allowance < 0:
            return False
        route, follower = plan.nodes[after].route, plan.nodes[after].next
        touch(draft, route)
        link(network, plan, after, customer)
        link(network, plan, customer, follower)
        refresh(network, plan, route)
    if network.load_rate > 0 or not network.symmetric:
        for position in range(counts.touched):
            route = draft.touched[position]
            if plan.routes[route].size > 1 and reversed_cost(network, plan, route) < plan.routes[route].cost:
                ends = plan.nodes[depot_of(plan, route)]
                reverse(network, plan, ends.next, ends.previous)
                refresh(network, plan, route)
    return True


@inlined
def _sort_removed(network: Network, draft: Draft) -> None:
    """At random, heaviest first, farthest first or nearest first, with odds of 4 to 4 to 2 to 1."""
    rule = pseudo_below(draft.generator, 11)
    for position in range(draft.counts[0].removed):
        customer = draft.removed[position]
        if rule < 4:
            key = uniform(draft.generator)
        elif rule < 8:
            key = -network.demands[customer] * (1 + 1e-9 * uniform(draft.generator))
        else:
            key = distance(network, 0, customer) * (1 if rule == 10 else -1)
        slot = position
        while slot and draft.keys[slot - 1] > key:
            draft.keys[slot], draft.removed[slot] = draft.keys[slot - 1], draft.removed[slot - 1]
            slot -= 1
        draft.keys[slot], draft.removed[slot] = key, customer


@inlined
def _cheapest_place(network: Network, draft: Draft, customer: int, penalty: float) -> Place:
    """Look in the touched routes, in a new one, and in all others or, if they are many, in those nearby."""
    plan, counts = draft.plan, draft.counts[0]
    counts.visit += 1
    best = np.inf, signed(depot_of(plan, 0))
    for position in range(counts.touched):
        best = _try_route(network, draft, customer, draft.touched[position], penalty, best)
    spare = spare_route(draft)
    if spare >= 0:
        best = _try_leg(network, plan, customer, depot_of(plan, spare), 0.0, best)
    few = counts.active <= _FEW_ROUTES
    for position in range(counts.active if few else _SAMPLED_ROUTES):
        route = draft.by_use[position if few else pseudo_below(draft.generator, counts.active)]
        best = _try_route(network, draft, customer, route, penalty, best)
    if few and len(network.demands) <= _LONG_ROUTE * counts.active / 2:
        return best
    for neighbour in network.neighbours[customer, 1:_NEAR]:
        route = plan.nodes[neighbour].route
        if route == ABSENT:
            continue
        fine = _fine(network, plan, customer, route, penalty)
        if fine >= best[0]:
            continue
        best = _try_route(network, draft, customer, route, penalty, best)
        if plan.routes[route].size > _LONG_ROUTE and uniform(draft.generator) > _BLINK:
            best = _try_leg(network, plan, customer, neighbour, fine, best)
            best = _try_leg(network, plan, customer, plan.nodes[neighbour].previous, fine, best)
    return best


@inlined
def _fine(network: Network, plan: Plan, customer: int, route: int, penalty: float) -> float:
    """The penalty for the overload that the customer adds to the route."""
    demand = network.demands[customer]
    return penalty * max(0.0, min(demand, plan.routes[unsigned(route)].load + demand - network.limit))


@inlined
def _try_route(network: Network, draft: Draft, customer: int, route: int, penalty: float, best: Place) -> Place:
    """Try every leg of a short route, blinking at a few, or the first and last legs of a long one."""
    plan, visit = draft.plan, draft.counts[0].visit
    fine = _fine(network, plan, customer, route, penalty)
    if fine >= best[0] or draft.visited[route] == visit:
        return best
    draft.visited[route] = visit
    stop, totals = depot_of(plan, route), plan.routes[route]
    if totals.size > _LONG_ROUTE:
        best = _try_leg(network, plan, customer, stop, fine, best)
        return _try_leg(network, plan, customer, plan.nodes[stop].previous, fine, best)
    least, after = best[0] - fine, best[1]
    full_rate = network.empty_rate + network.load_rate * totals.load
    own_rate = network.load_rate * network.demands[customer]
    blink = int(uniform(draft.generator) / _BLINK) if totals.size else -1
    arriving = distance(network, 0, customer)
    for leg in range(totals.size + 1):
        node = plan.nodes[stop]
        leaving = distance(network, customer, node.next)
        added = (arriving + leaving - node.leg) * (full_rate - network.load_rate * node.served)
        added += own_rate * (node.reach + arriving)
        if (added < least) & (leg != blink):
            least, after = added, signed(stop)
        stop = node.next
        arriving = leaving if network.symmetric else distance(network, stop, customer)
    return least + fine, after


@inlined
def _try_leg(network: Network, plan: Plan, customer: int, stop: int, fine: float, best: Place) -> Place:
    """The detour is driven with the leg's load, and the customer's own demand rides from the depot."""
    node = plan.nodes[stop]
    arriving = distance(network, stop, customer)
    detour = arriving + distance(network, customer, node.next) - node.leg
    added = fine + detour * (network.empty_rate + network.load_rate * (plan.routes[node.route].load - node.served))
    added += network.load_rate * network.demands[customer] * (node.reach + arriving)
    return (added, signed(stop)) if added < best[0] else best
