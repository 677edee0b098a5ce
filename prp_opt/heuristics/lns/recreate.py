"""Put the removed customers back, each in its cheapest place."""

import numpy as np

from prp_opt.heuristics.lns.candidate import Draft, change, empty_route, is_first_visit, spare_route, touch
from prp_opt.heuristics.lns.constraints import LOAD, Rules
from prp_opt.heuristics.lns.evaluation import refresh
from prp_opt.heuristics.lns.fleet import any_idle_kind, improve_truck
from prp_opt.heuristics.lns.insertion import LONG_ROUTE, Place, try_plain_route, try_ruled_route
from prp_opt.heuristics.lns.plan import ABSENT, depot_of, insert, is_shorter_reversed, turn_round
from prp_opt.heuristics.lns.stops import Network, distance
from prp_opt.jit import inlined, signed, unsigned
from prp_opt.randomness.draws import pseudo_below, uniform

_FEW_ROUTES = 16  # up to so many, all are searched
_SAMPLED_ROUTES = 5  # otherwise those of the nearest customers, and so many at random
_NEAR, _NEAR_WITH_RULES = 16, 32
_MOST_SORTED = 1000  # only a first step has more to insert
_OPENING_SHARE, _UPGRADING_SHARE, _BY_WINDOW_SHARE = 0.05, 0.5, 0.3  # of the steps


@inlined
def recreate(network: Network, rules: Rules | None, draft: Draft, allowance: float) -> bool:
    """Insert all removed customers. Give up, with False, once they have added more than the allowance."""
    plan, counts = draft.plan, draft.counts[0]
    _sort_removed(network, rules, draft)
    opening = upgrading = False
    if rules is not None:
        # No one customer pays for a further truck, or a larger one, so these are put on trial.
        opening = uniform(draft.generator) < _OPENING_SHARE and allowance < np.inf
        upgrading = len(rules.trucks) > 1 and uniform(draft.generator) < _UPGRADING_SHARE
        if rules.has_additions or len(rules.trucks) > 1:
            allowance = np.inf  # what has been added may yet be won back
    for position in range(counts.removed):
        customer = draft.removed[position]
        if opening and position == 0 and empty_route(draft) != ABSENT:
            place = Place(0.0, signed(depot_of(plan, empty_route(draft))), any_idle_kind(draft))
        else:
            place = _cheapest_place(network, rules, draft, customer, upgrading)
        allowance -= place.added
        if allowance < 0:
            return False
        route = plan.nodes[place.after].route
        touch(draft, route)
        insert(network, plan, place.after, customer)
        if rules is not None:
            plan.routes[route].kind = place.kind
        refresh(network, rules, plan, draft.scratch, route)
        if rules is not None:
            if upgrading and plan.excess[route, LOAD] > 0:
                improve_truck(network, rules, draft, route)
            if rules.first_row < rules.own_costs:
                change(draft)
    for position in range(counts.touched):
        _improve_direction(network, rules, draft, draft.touched[position])
        if rules is not None and len(rules.trucks) > 1:
            improve_truck(network, rules, draft, draft.touched[position])
    return True


@inlined
def _improve_direction(network: Network, rules: Rules | None, draft: Draft, route: int) -> None:
    plan = draft.plan
    directed = network.load_rate > 0 or not network.symmetric
    if directed and plan.routes[route].size > 1 and is_shorter_reversed(network, plan, route):
        before = 0.0 if rules is None else change(draft)
        for _ in range(2):  # there and, if the rules make that dearer, back
            turn_round(network, plan, route)
            refresh(network, rules, plan, draft.scratch, route)
            if rules is None or change(draft) <= before:
                break


@inlined
def _sort_removed(network: Network, rules: Rules | None, draft: Draft) -> None:
    """At random, heaviest first, farthest first or nearest first, with odds of 4 to 4 to 2 to 1.

    With windows, also the narrowest, the first to open or the last to close first.
    """
    rule = pseudo_below(draft.generator, 11)
    if rules is not None and rules.has_windows and uniform(draft.generator) < _BY_WINDOW_SHARE:
        rule = 11 + pseudo_below(draft.generator, 3)
    for position in range(min(draft.counts[0].removed, _MOST_SORTED)):
        customer = draft.removed[position]
        if rule < 4:
            key = uniform(draft.generator)
        elif rule < 8:
            key = -network.demands[customer] * (1 + 1e-9 * uniform(draft.generator))
        else:
            key = distance(network, 0, customer) * (1 if rule == 10 else -1)
        if rules is not None and rule > 10:
            window = rules.stops[customer]
            key = window.closes - window.opens if rule == 11 else window.opens if rule == 12 else -window.closes
        slot = position
        while slot and draft.keys[slot - 1] > key:
            draft.keys[slot], draft.removed[slot] = draft.keys[slot - 1], draft.removed[slot - 1]
            slot -= 1
        draft.keys[slot], draft.removed[slot] = key, customer


@inlined
def _cheapest_place(network: Network, rules: Rules | None, draft: Draft, customer: int, upgrading: bool) -> Place:
    """Look in the touched routes, in a new one, and in all others or, if they are many, in those nearby."""
    plan, counts = draft.plan, draft.counts[0]
    counts.visit += 1
    touched, active = counts.touched, counts.active
    few = active <= _FEW_ROUTES
    listed = touched + 1 + (active if few else _SAMPLED_ROUTES)
    all_seen = few and (rules is not None or len(network.demands) <= LONG_ROUTE * active / 2)
    near = 0 if all_seen else min(_NEAR if rules is None else _NEAR_WITH_RULES, network.neighbours.shape[1]) - 1
    best = Place(np.inf, signed(depot_of(plan, 0)), signed(plan.routes[0].kind))
    for turn in range(listed + near):
        neighbour = 0
        if turn < touched:
            route = draft.touched[turn]
        elif turn == touched:
            route = spare_route(draft)
        elif turn < listed:
            route = draft.by_use[unsigned(turn - touched - 1 if few else pseudo_below(draft.generator, active))]
        else:
            neighbour = signed(network.neighbours[customer, unsigned(turn - listed + 1)])
            route = plan.nodes[neighbour].route
        if route == ABSENT:
            continue
        route = unsigned(route)
        is_new = is_first_visit(draft, route)
        if rules is None:
            best = try_plain_route(network, draft, customer, route, is_new, neighbour, best)
        elif is_new:
            best = try_ruled_route(network, rules, draft, customer, route, upgrading, best)
    return best
