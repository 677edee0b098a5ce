"""Choose routes that serve each customer once: Lagrangian duals, then a depth-first search among the best routes."""

from typing import NamedTuple

import numpy as np

from prp_opt.jit import inlined, kernel, unsigned

_STEPS, _PATIENCE = 250, 12  # of the subgradient method, and without a gain before its step is halved


class Choices(NamedTuple):
    """Route r visits ``stops[starts[r]:starts[r + 1]]``."""

    stops: np.ndarray
    starts: np.ndarray
    kinds: np.ndarray
    costs: np.ndarray
    counts: np.ndarray  # the trucks of each type


class Duals(NamedTuple):
    """For the nodes, and then for the types, whose duals are not positive."""

    values: np.ndarray
    best: np.ndarray
    direction: np.ndarray
    usage: np.ndarray


class Stack(NamedTuple):
    """By depth of the search."""

    fitting: np.ndarray  # the routes that share no customer with those taken
    sizes: np.ndarray
    positions: np.ndarray  # in ``fitting``, of the route that was taken
    customers: np.ndarray  # whom that route had to serve
    served: np.ndarray  # by node
    least_shares: np.ndarray  # by node: of the reduced cost of a fitting route
    options: np.ndarray  # by node: how many fitting routes serve it
    idle: np.ndarray  # by type


def reduced_costs(choices: Choices, duals: np.ndarray, cutoff: float) -> tuple[np.ndarray, float]:
    """Improve the duals in place. Returns the reduced costs, and what a solution costs at least besides those."""
    reduced = np.zeros(len(choices.costs))
    _climb(choices, Duals(duals.copy(), duals, np.zeros_like(duals), np.zeros_like(duals)), reduced, cutoff)
    size = len(duals) - len(choices.counts)
    return reduced, float(duals[:size].sum() + duals[size:] @ choices.counts)


def best_partition(
    choices: Choices, reduced: np.ndarray, among: np.ndarray, size: int, base: float, cutoff: float, work: int
) -> tuple[np.ndarray, bool]:
    """The cheapest routes ``among`` these that cost under the cutoff, or none, and whether the search ended."""
    depth = min(size, int(choices.counts.sum()) + 1) + 1
    by_depth, by_node = np.zeros((4, depth), np.int64), np.zeros((2, size), np.int64)
    stack = Stack(
        fitting=np.empty((depth, len(among)), np.uint32),
        sizes=by_depth[0],
        positions=by_depth[1],
        customers=by_depth[2],
        served=by_node[0],
        least_shares=np.zeros(size),
        options=by_node[1],
        idle=choices.counts.copy(),
    )
    stack.fitting[0], stack.sizes[0] = among, len(among)
    found, has_ended = _search(choices, reduced, stack, base, cutoff, work, by_depth[3])
    return by_depth[3, :found], has_ended


@inlined
def _part(choices: Choices, route: int) -> slice:
    return slice(choices.starts[unsigned(route)], choices.starts[unsigned(route + 1)])


@inlined
def _price(choices: Choices, values: np.ndarray, usage: np.ndarray, reduced: np.ndarray) -> float:
    """Lagrange's bound. ``usage`` becomes its subgradient."""
    size, bound = len(values) - len(choices.counts), 0.0
    for row in range(1, len(values)):
        usage[row] = 1.0 if row < size else choices.counts[row - size]
        bound += usage[row] * values[row]
    for route, cost in enumerate(choices.costs):
        cost -= values[size + choices.kinds[route]]
        for stop in choices.stops[_part(choices, route)]:
            cost -= values[stop]
        reduced[route] = cost
        if cost < 0:
            bound += cost
            usage[size + choices.kinds[route]] -= 1
            for stop in choices.stops[_part(choices, route)]:
                usage[stop] -= 1
    return bound


@kernel
def _climb(choices: Choices, duals: Duals, reduced: np.ndarray, cutoff: float) -> None:
    """Polyak's steps along a running mean of the subgradients."""
    values, best, direction, usage = duals
    size, highest, pace, waited = len(values) - len(choices.counts), -np.inf, 0.5, 0
    for _ in range(_STEPS):
        bound, waited = _price(choices, values, usage, reduced), waited + 1
        if bound > highest:
            highest, waited = bound, 0
            for row, value in enumerate(values):
                best[row] = value
        pace /= 2 if waited % _PATIENCE == _PATIENCE - 1 else 1
        norm = 0.0
        for row in range(1, len(values)):
            is_slack = row >= size and values[row] == 0 and usage[row] > 0
            direction[row] = 0.0 if is_slack else 0.7 * direction[row] + usage[row]
            norm += direction[row] ** 2
        if norm == 0 or highest >= cutoff:
            break
        for row in range(1, len(values)):
            values[row] += pace * (cutoff - bound) / norm * direction[row]
            values[row] = min(values[row], 0.0) if row >= size else values[row]
    _price(choices, best, usage, reduced)


@inlined
def _mark(choices: Choices, stack: Stack, route: int, change: int) -> None:
    stack.idle[choices.kinds[route]] -= change
    for stop in choices.stops[_part(choices, route)]:
        stack.served[stop] += change


@inlined
def _survey(choices: Choices, reduced: np.ndarray, stack: Stack, depth: int) -> float:
    """Keep the routes that still fit, and choose the customer with the fewest. Returns the least that is to come."""
    for node in range(len(stack.served)):
        stack.least_shares[node], stack.options[node] = np.inf, 0
    above, size = max(depth - 1, 0), 0
    for route in stack.fitting[above, : stack.sizes[above]]:
        stops, fits = choices.stops[_part(choices, route)], stack.idle[choices.kinds[route]] > 0
        for stop in stops:
            if stack.served[stop]:
                fits = False
                break
        if fits:
            stack.fitting[depth, size] = route
            size, share = size + 1, reduced[route] / len(stops)
            for stop in stops:
                stack.least_shares[stop] = min(stack.least_shares[stop], share)
                stack.options[stop] += 1
    total, scarcest = 0.0, 0
    for node in range(1, len(stack.served)):
        if not stack.served[node]:
            total += stack.least_shares[node]
            scarcest = node if not scarcest or stack.options[node] < stack.options[scarcest] else scarcest
    stack.sizes[depth], stack.positions[depth], stack.customers[depth] = size, -1, scarcest
    return total


@inlined
def _next_route(choices: Choices, stack: Stack, depth: int) -> int:
    """The next that serves this depth's customer, or -1."""
    for position in range(stack.positions[depth] + 1, stack.sizes[depth]):
        for stop in choices.stops[_part(choices, stack.fitting[depth, position])]:
            if stop == stack.customers[depth]:
                stack.positions[depth] = position
                return int(stack.fitting[depth, position])
    return -1


@kernel
def _search(
    choices: Choices, reduced: np.ndarray, stack: Stack, bound: float, cutoff: float, work: int, best: np.ndarray
) -> tuple[int, bool]:
    depth, found, cost = 0, 0, 0.0
    while work > 0:
        work -= stack.sizes[max(depth - 1, 0)] + len(stack.served) // 4
        promises = bound + _survey(choices, reduced, stack, depth) < cutoff
        if not stack.customers[depth] and cost < cutoff:
            found, cutoff = depth, cost
            for level in range(depth):
                best[level] = stack.fitting[level, stack.positions[level]]
        route = _next_route(choices, stack, depth) if promises else -1
        while route < 0:
            if depth == 0:
                return found, True
            depth -= 1
            taken = stack.fitting[depth, stack.positions[depth]]
            _mark(choices, stack, taken, -1)
            bound, cost = bound - reduced[taken], cost - choices.costs[taken]
            route = _next_route(choices, stack, depth)
        _mark(choices, stack, route, 1)
        depth, bound, cost = depth + 1, bound + reduced[route], cost + choices.costs[route]
    return found, False
