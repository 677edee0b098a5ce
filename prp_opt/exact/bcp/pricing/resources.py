"""What a path uses up besides load: time, and sums of arc weights. And what time adds to its cost.

Backward paths see time mirrored, so one code serves both directions: their clock is minus the latest start.

A label's *state* holds its sums, then for a limit on the duration its *anchor*, then its *tangents*:

- The last sum is then the time spent driving and serving. The anchor is minus the latest departure that keeps every
  window. A route lasts the larger of that sum and its earliest return plus the anchor.
- Waiting and speeds make a path's cost a convex function of the time at which it ends. The label keeps tangents
  under that function: for each of a few prices of time, the least cost plus that price times the time. Along an
  arc, tangents add up. At a window, the price may change, and the difference is paid on its opening or closing time.
  This is the Lagrangian dual of the schedule, so it never exceeds the true cost. At a fixed speed the prices 0 and the
  wage make it exact. Prices and tangents are kept relative to those at the wage, which the label's cost includes.
"""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.jit import compiled, inlined


class Resources(NamedTuple):
    """As one direction sees them: from row to column."""

    timed: bool
    travel: np.ndarray  # at top speed, with the service before it
    opens: np.ndarray
    closes: np.ndarray
    weights: np.ndarray  # by tail, head and sum
    ceilings: np.ndarray
    can_fall: np.ndarray  # whether a sum has negative weights, so that only a whole route can pass its ceiling
    longest: float  # infinite where there is no anchor
    lengths: np.ndarray
    time_prices: np.ndarray  # rising, less the wage
    speed_costs: np.ndarray  # by price, what the best speed adds for a unit of distance
    at_wage: int  # the place of the price that equals the wage
    start: np.ndarray  # the state at the depot


@inlined
def _first_tangent(resources: Resources) -> int:
    return len(resources.start) - len(resources.time_prices)


@inlined
def _tangent_of_arc(resources: Resources, tail: int, head: int, price: int) -> float:
    by_time = resources.time_prices[price] * resources.travel[tail, head]
    return by_time + resources.speed_costs[price] * resources.lengths[tail, head]


@inlined
def clock_after(resources: Resources, clock: float, tail: int, head: int) -> float:
    return max(clock + resources.travel[tail, head], resources.opens[head]) if resources.timed else 0.0


@inlined
def carry(resources: Resources, tail: int, head: int, clock: float, old: np.ndarray, new: np.ndarray) -> float:
    """Write the state after an arc, at whose end the clock is given. Returns the added cost, or infinity."""
    sums, first, prices = len(resources.ceilings), _first_tangent(resources), resources.time_prices
    for each in range(sums):
        new[each] = old[each] + resources.weights[tail, head, each]
        if new[each] > resources.ceilings[each] and not resources.can_fall[each]:
            return math.inf
    if first > sums:
        new[sums] = max(old[sums], new[sums - 1] - resources.closes[head])
        if clock + new[sums] > resources.longest:
            return math.inf
    if not len(prices):
        return 0.0
    for k in range(len(prices)):
        new[first + k] = old[first + k] + _tangent_of_arc(resources, tail, head, k)
    for k in range(1, len(prices)):
        new[first + k] = max(new[first + k], new[first + k - 1] + (prices[k] - prices[k - 1]) * resources.opens[head])
    for k in range(len(prices) - 1, 0, -1):
        new[first + k - 1] = max(
            new[first + k - 1], new[first + k] - (prices[k] - prices[k - 1]) * resources.closes[head]
        )
    added = new[first + resources.at_wage]
    for k in range(len(prices)):
        new[first + k] -= added
    return added


@inlined
def meet(
    resources: Resources, tail: int, head: int, clock: float, own: np.ndarray, other_clock: float, other: np.ndarray
) -> float:
    """What a path, an arc and an opposite path cost beyond their parts: from 0 to infinity. The clocks must fit."""
    sums, first = len(resources.ceilings), _first_tangent(resources)
    for each in range(sums):
        if own[each] + resources.weights[tail, head, each] + other[each] > resources.ceilings[each]:
            return math.inf
    if first > sums:
        travel = resources.travel[tail, head]
        end, anchor = (
            max(clock + travel + other[sums - 1], other[sums]),
            max(other_clock + travel + own[sums - 1], own[sums]),
        )
        if end + anchor > resources.longest:
            return math.inf
    added = 0.0
    for k in range(len(resources.time_prices)):
        added = max(added, own[first + k] + _tangent_of_arc(resources, tail, head, k) + other[first + k])
    return added


@inlined
def handicap(resources: Resources, rival: np.ndarray, own: np.ndarray) -> float:
    """The most that any completion can cost more from the rival's state than from the own: from 0 to infinity."""
    first, most = _first_tangent(resources), 0.0
    for each in range(first):
        if rival[each] > own[each]:
            return math.inf
    for each in range(first, len(resources.start)):
        most = max(most, rival[each] - own[each])
    return most


@compiled
def surcharges_along(routes: np.ndarray, forward: Resources, backward: Resources) -> np.ndarray:
    """What time adds to each route's arcs, just as pricing counts it. Infinite if a resource runs out."""
    totals, state = np.zeros(len(routes)), np.zeros(len(forward.start))
    for index, route in enumerate(routes):
        clock, tail = forward.opens[0], 0
        for each in range(len(state)):
            state[each] = forward.start[each]
        for head in route:
            if head == 0:
                break
            clock = clock_after(forward, clock, tail, head)
            totals[index] += (
                carry(forward, tail, head, clock, state, state) if clock <= forward.closes[head] else math.inf
            )
            tail = head
        late = clock_after(forward, clock, tail, 0) > forward.closes[0]
        totals[index] += math.inf if late else meet(forward, tail, 0, clock, state, backward.opens[0], backward.start)
    return totals
