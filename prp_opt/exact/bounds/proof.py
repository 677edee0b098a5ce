"""The bound that any duals prove, from the cheapest walks over all arcs. Nothing else needs to be right."""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bounds.cuts import Cuts
from prp_opt.exact.bounds.edges import edges_between, joined
from prp_opt.exact.bounds.kd_tree import Boxes, length_to_box, length_to_node
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.exact.bounds.relaxation import Relaxation
from prp_opt.exact.bounds.relaxed_arcs import Network, arc, arcs
from prp_opt.jit import inlined, kernel, unsigned

_WORK = 3_000_000  # boxes and arcs looked at between two pauses
_HALVINGS = 24
_ROUNDING = 1e-10  # of the sum of all terms' sizes; a sum of 100,000 terms errs by a tenth of that at most


class _Labels(NamedTuple):
    """By level on arrival and customer: the cheapest way to serve it and get home empty, in reduced cost, and the
    cheapest with another next stop. One of the two is open to a walk that may not turn straight back.
    """

    costs: np.ndarray
    nexts: np.ndarray


class _Prices(NamedTuple):
    """A visit earns the duals of all its cuts, and an arc inside a cut pays that cut's back."""

    prizes: np.ndarray
    starts: np.ndarray  # of each node's entries in cuts
    cuts: np.ndarray
    cut_duals: np.ndarray


class _Scratch(NamedTuple):
    least: np.ndarray  # by box, its cheapest label at the current level
    shared: np.ndarray  # by cut, its dual if it holds the current tail
    stack: np.ndarray
    floors: np.ndarray  # of the boxes on the stack


class Proof(NamedTuple):
    value: float
    duals: np.ndarray  # by node, with all that the bound counts for a customer
    route_dual: float
    edges: np.ndarray  # of the cheapest walks


def prove(relaxation: Relaxation, duals: np.ndarray, cuts: Cuts) -> Steps[Proof]:
    """A solution costs what the duals are worth, or more, plus the reduced costs of its routes."""
    grid, network, boxes, fleet, outside = relaxation
    by_node = cuts.members.T.tocsr()
    prices = _Prices(
        duals + by_node @ cuts.duals, by_node.indptr.astype(np.int64), by_node.indices.astype(np.uint32), cuts.duals
    )
    labels = yield from _labels(network, boxes, prices)
    lengths, tolls = arcs(network, 0, np.arange(len(duals)))
    reduced = labels.costs[:, :, 0] + network.rates[:, None] * lengths + tolls + network.fixed[:, None]
    yield
    total, per_level, per_route = yield from _least_total(reduced, int(grid.levels.sum()), fleet)
    if total == math.inf:  # too few walks for the trucks that are needed
        return Proof(total, duals, 0.0, np.empty(0, np.int64))
    terms = duals, outside, cuts.duals * cuts.trucks, np.array([total])
    sizes = (*terms, prices.prizes, per_level * grid.levels)
    value = sum(each.sum() for each in terms) - _ROUNDING * sum(np.abs(each).sum() for each in sizes)
    reduced -= per_level * np.arange(len(reduced))[:, None]
    edges = yield from _cheapest_edges(reduced, labels, grid.levels)
    return Proof(float(value), duals + per_level * grid.levels + outside, per_route, edges)


def _least_total(reduced: np.ndarray, carried: int, fleet: tuple[int, int]) -> Steps[tuple[float, float, float]]:
    """Bound the sum over routes that start at different customers, fit the fleet and carry all levels.

    The last condition is priced. Every price gives a bound, and bisection looks for the best.
    """
    (fewest, most), levels, nodes = fleet, np.arange(len(reduced)), np.arange(reduced.shape[1])
    by_stop = np.ascontiguousarray(reduced.T)
    least = by_stop.min(axis=1)
    high = float(np.abs(least[np.isfinite(least)]).max(initial=0.0))
    low, best = -high, (-math.inf, 0.0, 0.0)
    for _ in range(_HALVINGS):
        price = (low + high) / 2
        loads = (by_stop - price * levels).argmin(axis=1)
        costs = by_stop[nodes, loads] - price * loads
        gainful = int((costs < 0).sum())
        count = min(max(gainful, fewest), most, len(costs))
        chosen = np.argpartition(costs, count - 1)[:count]
        marginal = 0.0 if count == gainful else float(costs[chosen].max())
        best = max(best, (float(costs[chosen].sum() + price * carried), price, marginal))
        low, high = (price, high) if loads[chosen].sum() < carried else (low, price)
        yield
    return best


def _cheapest_edges(reduced: np.ndarray, labels: _Labels, levels: np.ndarray) -> Steps[np.ndarray]:
    """Of the cheapest walk from each first stop, and of the 3n cheapest of all."""
    size = len(levels)
    count = min(3 * size, reduced.size)
    cheapest = np.argpartition(reduced, count - 1, axis=None)[:count]
    states = np.append(cheapest, reduced.argmin(axis=0) * size + np.arange(size))
    level, node = np.divmod(states[np.isfinite(reduced.ravel()[states])], size)
    previous, found = np.full(len(node), -1), []
    while len(node):
        nexts = labels.nexts[level, node]
        head = np.where(nexts[:, 0] == previous, nexts[:, 1], nexts[:, 0])
        level, previous, node = (each[head > 0] for each in (level - levels[node], node, head.astype(np.int64)))
        found.append(edges_between(previous, node))
        yield
    return joined(np.empty(0, np.int64), *found)


def _labels(network: Network, boxes: Boxes, prices: _Prices) -> Steps[_Labels]:
    shape = len(network.rates), len(network.levels), 2
    labels = _Labels(np.full(shape, np.inf), np.zeros(shape, np.int32))
    customers = np.flatnonzero(network.levels)
    lengths, tolls = arcs(network, customers, 0)
    labels.costs[network.levels[customers], customers, 0] = (
        network.rates[0] * lengths + tolls - prices.prizes[customers]
    )
    scratch = _Scratch(np.empty(len(boxes.low)), np.zeros(len(prices.cut_duals)), np.empty(64, np.int64), np.empty(64))
    state = len(boxes.order)
    while state < len(boxes.order) * len(network.rates):
        yield
        state = _extend(network, boxes, prices, labels, scratch, state)
    return labels


@kernel
def _extend(network: Network, boxes: Boxes, prices: _Prices, labels: _Labels, scratch: _Scratch, state: int) -> int:
    """Label the states from this one on, level by level, and return the one at which to go on."""
    size, top, work = len(boxes.order), len(network.rates) - 1, 0
    while state < size * (top + 1) and work < _WORK:
        level, tail = state // size, boxes.order[state % size]
        if state % size == 0:
            _find_least(boxes, labels, level, scratch.least)
        if 0 < network.levels[tail] <= top - level:
            for entry in range(prices.starts[tail], prices.starts[tail + 1]):
                scratch.shared[prices.cuts[entry]] = prices.cut_duals[prices.cuts[entry]]
            work += _label(network, boxes, prices, labels, scratch, level, tail)
            for entry in range(prices.starts[tail], prices.starts[tail + 1]):
                scratch.shared[prices.cuts[entry]] = 0.0
        state += 1
    return state


@inlined
def _find_least(boxes: Boxes, labels: _Labels, level: int, least: np.ndarray) -> None:
    leaves = len(boxes.starts) - 1
    for leaf in range(leaves):
        cheapest = math.inf
        for place in range(boxes.starts[leaf], boxes.starts[leaf + 1]):
            cheapest = min(cheapest, labels.costs[level, boxes.order[place], 0])
        least[leaves + leaf] = cheapest
    for box in range(leaves - 1, 0, -1):
        least[box] = min(least[2 * box], least[2 * box + 1])


@inlined
def _label(
    network: Network, boxes: Boxes, prices: _Prices, labels: _Labels, scratch: _Scratch, level: int, tail: int
) -> int:
    """Find the two best next stops for a truck that leaves the tail at this level, and return the work done.

    A box is skipped if its cheapest label, at its least distance, is no better than the second best so far.
    """
    rate, leaves, stack, floors = network.rates[level], len(boxes.starts) - 1, scratch.stack, scratch.floors
    best = second = math.inf
    best_head = second_head = work = 0
    stack[0], floors[0], depth = 1, scratch.least[1], 1
    while depth:
        depth, work = depth - 1, work + 1
        box = stack[depth]
        if floors[depth] >= second:
            continue
        if box < leaves:
            left = scratch.least[2 * box] + rate * length_to_box(boxes, tail, 2 * box)
            right = scratch.least[2 * box + 1] + rate * length_to_box(boxes, tail, 2 * box + 1)
            stack[depth], floors[depth] = 2 * box + (left < right), max(left, right)
            stack[depth + 1], floors[depth + 1] = 2 * box + (left >= right), min(left, right)
            depth += 2
            continue
        for place in range(boxes.starts[box - leaves], boxes.starts[box - leaves + 1]):
            head, work = unsigned(boxes.order[unsigned(place)]), work + 1
            cost = labels.costs[level, head, unsigned(labels.nexts[level, head, 0] == tail)]
            if head == tail or cost + rate * length_to_node(boxes, tail, head) >= second:
                continue
            length, toll = arc(network, tail, head)
            cost += rate * length + toll
            for entry in range(prices.starts[head], prices.starts[head + 1]):
                cost += scratch.shared[prices.cuts[unsigned(entry)]]
            if cost < best:
                best, best_head, second, second_head = cost, head, best, best_head
            elif cost < second:
                second, second_head = cost, head
    arrival, prize = level + network.levels[tail], prices.prizes[tail]
    labels.costs[arrival, tail, 0], labels.nexts[arrival, tail, 0] = best - prize, best_head
    labels.costs[arrival, tail, 1], labels.nexts[arrival, tail, 1] = second - prize, second_head
    return work
