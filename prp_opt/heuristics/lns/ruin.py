"""Take a plan apart around one customer."""

from prp_opt.heuristics.lns.candidate import Draft, is_first_visit, spare_route, touch
from prp_opt.heuristics.lns.constraints import Rules
from prp_opt.heuristics.lns.evaluation import refresh
from prp_opt.heuristics.lns.fleet import any_idle_kind, shuffle_trucks
from prp_opt.heuristics.lns.plan import ABSENT, Plan, depot_of, is_customer, link, reverse, turn_round
from prp_opt.heuristics.lns.stops import Network
from prp_opt.jit import inlined, signed, subroutine, unsigned
from prp_opt.randomness.draws import pseudo_below, uniform

_LONGEST_STRING, _LONGEST_REMOVED_ROUTE = 10.0, 30
_MEAN_REMOVED, _MEAN_REMOVED_WITH_RULES = 10.0, 8.0
_SPLIT_SHARE, _SPLIT_END = 0.5, 0.01  # alpha and beta of Christiaens and Vanden Berghe (2020)
_RECONNECT_SHARE, _RECONNECT_SHARE_WITH_RULES = 0.25, 0.15
_SHUFFLE_SHARE, _WHOLE_ROUTE_SHARE = 0.1, 0.03
_TURN_SHARE, _TURN_SHARE_WITH_WINDOWS = 0.5, 0.1


@inlined
def ruin(network: Network, rules: Rules | None, draft: Draft) -> None:
    """Remove strings of stops from the routes near a random customer, now and then after crossing two routes."""
    plan, generator, counts = draft.plan, draft.generator, draft.counts[0]
    customers = len(network.demands) - 1
    seed = 1 + pseudo_below(generator, customers)
    longest = min(_LONGEST_STRING, customers / counts.active)
    mean_removed = _MEAN_REMOVED if rules is None else _MEAN_REMOVED_WITH_RULES
    strings = int(1 + uniform(generator) * (4 * mean_removed / (1 + longest) - 1))
    if uniform(generator) < (_RECONNECT_SHARE if rules is None else _RECONNECT_SHARE_WITH_RULES):
        _reconnect(network, rules, draft, seed)
        strings = pseudo_below(generator, 3)
    if rules is not None and len(rules.trucks) > 1 and uniform(generator) < _SHUFFLE_SHARE:
        shuffle_trucks(network, rules, draft, seed)
    if rules is not None and uniform(generator) < _WHOLE_ROUTE_SHARE:
        _remove_route(network, rules, draft, plan.nodes[seed].route)
    counts.visit += 1
    for customer in network.neighbours[seed]:
        if strings == 0:
            break
        route = plan.nodes[customer].route
        if route != ABSENT and is_first_visit(draft, route):
            touch(draft, route)
            _remove_string(network, draft, customer, longest)
            refresh(network, rules, plan, draft.scratch, route)
            strings -= 1


@inlined
def _remove_stop(draft: Draft, stop: int) -> None:
    counts = draft.counts[0]
    draft.plan.nodes[stop].route = ABSENT
    draft.removed[counts.removed] = stop
    counts.removed += 1


@inlined
def _remove_route(network: Network, rules: Rules, draft: Draft, route: int) -> None:
    """Strings are too short to take a truck off the road that has more stops than most."""
    plan, depot = draft.plan, depot_of(draft.plan, route)
    if plan.routes[route].size <= _LONGEST_REMOVED_ROUTE:
        touch(draft, route)
        stop = depot
        for _ in range(plan.routes[route].size):
            stop = plan.nodes[stop].next
            _remove_stop(draft, stop)
        link(network, plan, depot, depot)
        refresh(network, rules, plan, draft.scratch, route)


@inlined
def _remove_string(network: Network, draft: Draft, customer: int, longest: float) -> None:
    """Remove consecutive stops around the customer. Half the time, some in their middle stay."""
    plan, generator = draft.plan, draft.generator
    size = plan.routes[plan.nodes[customer].route].size
    length = min(size, int(1 + uniform(generator) * min(size, longest)))
    kept = 0
    if 1 < length < size and uniform(generator) < _SPLIT_SHARE:
        kept = 1
        while length + kept < size and uniform(generator) > _SPLIT_END:
            kept += 1
    first = last = customer
    behind = pseudo_below(generator, length + kept)
    for step in range(length + kept - 1):
        can_retreat = is_customer(plan, plan.nodes[first].previous)
        if (step < behind and can_retreat) or not is_customer(plan, plan.nodes[last].next):
            first = plan.nodes[first].previous
        else:
            last = plan.nodes[last].next
    gap = 1 + pseudo_below(generator, length - 1) if kept else 0
    anchor, stop = plan.nodes[first].previous, first
    for position in range(length + kept):
        if gap <= position < gap + kept:
            if position == gap:
                link(network, plan, anchor, stop)
            anchor = stop
        else:
            _remove_stop(draft, stop)
        stop = plan.nodes[stop].next
    link(network, plan, anchor, stop)


@subroutine
def _reconnect(network: Network, rules: Rules | None, draft: Draft, seed: int) -> None:
    """Make the seed and a neighbour consecutive by a change too long for strings: exchange tails, or reverse."""
    plan, generator = draft.plan, draft.generator
    reach = min(20, network.neighbours.shape[1])
    first = unsigned(seed)
    second = network.neighbours[seed, pseudo_below(generator, reach)]
    one, other = signed(plan.nodes[first].route), signed(plan.nodes[second].route)
    touch(draft, one)
    if first == second:
        other = spare_route(draft)
        if other < 0:
            return
        second = depot_of(plan, other)  # splits the route
        if rules is not None:
            plan.routes[other].kind = any_idle_kind(draft)
    touch(draft, other)
    if one == other:
        if plan.nodes[first].reach > plan.nodes[second].reach:
            first, second = second, first
        if plan.nodes[first].reach < plan.nodes[second].reach:
            if uniform(generator) < 0.5:
                reverse(network, plan, plan.nodes[first].next, second)
            else:
                reverse(network, plan, first, plan.nodes[second].previous)
    else:
        turning = _TURN_SHARE
        if rules is not None and rules.has_windows:
            turning = _TURN_SHARE_WITH_WINDOWS
        for route in (one, other):
            if plan.routes[route].size > 1 and uniform(generator) < turning:
                turn_round(network, plan, route)
        _exchange_tails(network, plan, first, one, plan.nodes[second].previous, other)
        refresh(network, rules, plan, draft.scratch, other)
    refresh(network, rules, plan, draft.scratch, one)


@inlined
def _exchange_tails(network: Network, plan: Plan, cut: int, one: int, other_cut: int, other: int) -> None:
    depot, other_depot = depot_of(plan, one), depot_of(plan, other)
    tail = plan.nodes[cut].next, plan.nodes[depot].previous
    other_tail = plan.nodes[other_cut].next, plan.nodes[other_depot].previous
    for end, (start, last), home in ((cut, other_tail, depot), (other_cut, tail, other_depot)):
        if is_customer(plan, start):
            link(network, plan, end, start)
            link(network, plan, last, home)
        else:
            link(network, plan, end, home)
