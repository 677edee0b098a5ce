"""Choose routes that serve each customer once: Lagrangian duals, then a depth-first search among the best routes."""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns import tuning
from prp_opt.jit import inlined, kernel, unsigned

_NO_ROUTE = -1
_NO_CUSTOMER = 0


class Choices(NamedTuple):
    """The routes to choose from. Route r visits ``stops[starts[r]:starts[r + 1]]``."""

    stops: np.ndarray
    starts: np.ndarray
    type_indices: np.ndarray
    costs: np.ndarray
    counts: np.ndarray  # the trucks of each type


class _Duals(NamedTuple):
    """Each array has an entry for each node, and then for each type. The duals of types are not positive."""

    current: np.ndarray
    best: np.ndarray
    direction: np.ndarray
    subgradient: np.ndarray


class _Stack(NamedTuple):
    # By depth of the search:
    fitting: np.ndarray  # the routes that share no customer with those taken
    sizes: np.ndarray  # how many those are
    positions: np.ndarray  # in ``fitting``, of the route that was taken
    customers: np.ndarray  # whom that route had to serve
    best: np.ndarray  # the route of the best partition
    # By node:
    served: np.ndarray
    least_shares: np.ndarray  # of the reduced cost of a fitting route
    options: np.ndarray  # how many fitting routes serve it
    # By type:
    idle: np.ndarray


def lagrangian_duals(choices: Choices, duals: np.ndarray, cutoff: float) -> tuple[np.ndarray, float]:
    """Improve the duals in place. Returns the routes' reduced costs, and the duals' value."""
    reduced = np.zeros(len(choices.costs))
    _climb(choices, _Duals(duals.copy(), duals, np.zeros_like(duals), np.zeros_like(duals)), reduced, cutoff)
    size = len(duals) - len(choices.counts)
    return reduced, float(duals[:size].sum() + duals[size:] @ choices.counts)


def best_partition(
    choices: Choices, reduced: np.ndarray, among: np.ndarray, size: int, dual_value: float, cutoff: float
) -> tuple[np.ndarray, bool]:
    """The cheapest routes ``among`` these that cost under the cutoff, or none, and whether the search ended."""
    depth = min(size, int(choices.counts.sum()) + 1) + 1
    stack = _Stack(
        fitting=np.empty((depth, len(among)), np.uint32),
        sizes=np.zeros(depth, np.int64),
        positions=np.zeros(depth, np.int64),
        customers=np.zeros(depth, np.int64),
        best=np.zeros(depth, np.int64),
        served=np.zeros(size, np.int64),
        least_shares=np.zeros(size),
        options=np.zeros(size, np.int64),
        idle=choices.counts.copy(),
    )
    stack.fitting[0] = among
    stack.sizes[0] = len(among)
    found, has_ended = _search(choices, reduced, stack, dual_value, cutoff)
    return stack.best[:found], has_ended


@inlined
def _span(choices: Choices, route: int) -> slice:
    return slice(choices.starts[unsigned(route)], choices.starts[unsigned(route + 1)])


@inlined
def _lagrangian_bound(choices: Choices, duals: np.ndarray, subgradient: np.ndarray, reduced: np.ndarray) -> float:
    """Also write the subgradient and the reduced costs."""
    size = len(duals) - len(choices.counts)
    bound = 0.0
    for row in range(1, len(duals)):
        subgradient[row] = 1.0 if row < size else choices.counts[row - size]
        bound += subgradient[row] * duals[row]
    for route in range(len(choices.costs)):
        type_row = size + choices.type_indices[route]
        cost = choices.costs[route] - duals[type_row]
        for stop in choices.stops[_span(choices, route)]:
            cost -= duals[stop]
        reduced[route] = cost
        if cost < 0:
            bound += cost
            subgradient[type_row] -= 1
            for stop in choices.stops[_span(choices, route)]:
                subgradient[stop] -= 1
    return bound


@kernel
def _climb(choices: Choices, duals: _Duals, reduced: np.ndarray, cutoff: float) -> None:
    """The subgradient method, with Polyak's steps along a running mean of the subgradients."""
    current = duals.current
    direction = duals.direction
    size = len(current) - len(choices.counts)
    highest = -np.inf
    step_factor = tuning.FIRST_STEP_FACTOR
    since_gain = 0
    for _ in range(tuning.SUBGRADIENT_STEPS):
        bound = _lagrangian_bound(choices, current, duals.subgradient, reduced)
        since_gain += 1
        if bound > highest:
            highest = bound
            since_gain = 0
            for row in range(len(current)):
                duals.best[row] = current[row]
        if (since_gain + 1) % tuning.STEPS_BEFORE_HALVING == 0:
            step_factor /= 2

        square_norm = 0.0
        for row in range(1, len(current)):
            is_slack = row >= size and current[row] == 0 and duals.subgradient[row] > 0
            direction[row] = 0.0 if is_slack else tuning.MOMENTUM * direction[row] + duals.subgradient[row]
            square_norm += direction[row] * direction[row]
        if square_norm == 0 or highest >= cutoff:
            break
        for row in range(1, len(current)):
            current[row] += step_factor * (cutoff - bound) / square_norm * direction[row]
            if row >= size:
                current[row] = min(current[row], 0.0)
    _lagrangian_bound(choices, duals.best, duals.subgradient, reduced)


@inlined
def _mark(choices: Choices, stack: _Stack, route: int, change: int) -> None:
    """Take a route with a change of 1, and give it back with -1."""
    stack.idle[choices.type_indices[route]] -= change
    for stop in choices.stops[_span(choices, route)]:
        stack.served[stop] += change


@inlined
def _survey(choices: Choices, reduced: np.ndarray, stack: _Stack, depth: int) -> float:
    """Keep the routes that still fit, and choose the customer with the fewest. Returns the least that is to come."""
    for node in range(len(stack.served)):
        stack.least_shares[node] = np.inf
        stack.options[node] = 0
    above = max(depth - 1, 0)
    size = 0
    for position in range(stack.sizes[above]):
        route = stack.fitting[above, position]
        stops = choices.stops[_span(choices, route)]
        fits = stack.idle[choices.type_indices[route]] > 0
        for stop in stops:
            if stack.served[stop]:
                fits = False
                break
        if fits:
            stack.fitting[depth, size] = route
            size += 1
            share = reduced[route] / len(stops)
            for stop in stops:
                stack.least_shares[stop] = min(stack.least_shares[stop], share)
                stack.options[stop] += 1

    to_come = 0.0
    scarcest = _NO_CUSTOMER
    for node in range(1, len(stack.served)):
        if not stack.served[node]:
            to_come += stack.least_shares[node]
            if scarcest == _NO_CUSTOMER or stack.options[node] < stack.options[scarcest]:
                scarcest = node
    stack.sizes[depth] = size
    stack.positions[depth] = -1
    stack.customers[depth] = scarcest
    return to_come


@inlined
def _next_route(choices: Choices, stack: _Stack, depth: int) -> int:
    """The next that serves this depth's customer."""
    for position in range(stack.positions[depth] + 1, stack.sizes[depth]):
        for stop in choices.stops[_span(choices, stack.fitting[depth, position])]:
            if stop == stack.customers[depth]:
                stack.positions[depth] = position
                return int(stack.fitting[depth, position])
    return _NO_ROUTE


@kernel
def _search(choices: Choices, reduced: np.ndarray, stack: _Stack, bound: float, cutoff: float) -> tuple[int, bool]:
    """Returns the number of routes in the best partition, and whether the search ended before its work ran out."""
    depth = 0
    found = 0
    cost = 0.0
    work = 0
    while work < tuning.PARTITIONING_WORK:
        work += stack.sizes[max(depth - 1, 0)] + len(stack.served) // 4
        is_promising = bound + _survey(choices, reduced, stack, depth) < cutoff
        if stack.customers[depth] == _NO_CUSTOMER and cost < cutoff:
            found = depth
            cutoff = cost
            for level in range(depth):
                stack.best[level] = stack.fitting[level, stack.positions[level]]

        route = _next_route(choices, stack, depth) if is_promising else _NO_ROUTE
        while route == _NO_ROUTE:
            if depth == 0:
                return found, True
            depth -= 1
            taken = stack.fitting[depth, stack.positions[depth]]
            _mark(choices, stack, taken, -1)
            bound -= reduced[taken]
            cost -= choices.costs[taken]
            route = _next_route(choices, stack, depth)
        _mark(choices, stack, route, 1)
        depth += 1
        bound += reduced[route]
        cost += choices.costs[route]
    return found, False
