"""Two sweeps over the levels of load: one sums the weights of all walks, the other sends flow back along them.

This is the forward-backward algorithm. A *state* is a customer and the level of load on board. With w(arc) for
exp(-reduced cost / temperature), the weight of all ways home from a state is

    W(tail, level) = exp(prize) * sum over arcs of w(arc) * W(head, level - demand), without the way back to the tail.

Taking the way back from the sum of all ways would cancel every digit where it is by far the heaviest. So the heaviest
arc of each state is kept apart from the sum of the *rest*.

Without that care, and one state at a time, the two sweeps would be:

    for each level, upward, and each tail:
        weight[arc] = w(arc) * W(head, level) * (1 - part[opposite arc, as the head is left])
        part[arc, level] = weight[arc] / sum of weight
        W(tail, level + demand) = exp(prize) * sum of weight
    for each level, downward, and each tail:
        flow[arc, level] = sum over the other arcs b into the tail of inflow[b] * part[arc] / (1 - part[opposite of b])

A level depends on the ones just below, so the loops that are vectorised run over the customers instead. For that,
the arcs are stored as jagged diagonals: customers are ranked by falling degree, and diagonal k has the k-th arc of
each that has so many. Each loop does one thing, or the compiler would not vectorise it.

Costs are in units of the temperature. Weights are logarithms in double precision, and their ratios are single.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from prp_opt.jit import inlined, kernel

NEVER = -1e30  # the logarithm of no weight; differences of infinities would not be numbers
ALL = 0  # the places in `Tables.logs`
REST = 1
_BELOW_NEVER = 4 * NEVER  # even a sum of several logarithms of no weight is more
_FAINT = -20.0  # the logarithm of a ratio that does not count
_single = np.float32
_index = cast(Callable[[Any], int], np.uint64)  # needs no test for negative values, and cannot wrap in a loop
_ZERO = _single(0)
_ONE = _single(1)
_TRICKLE = _single(1e-9)  # a flow that does not count
_EXPONENT_BIAS = 127  # of a single float
_MANTISSA_BITS = 23


class Diagonals(NamedTuple):
    """The sparse graph. The k-th arc of the customer of rank r has the number ``starts[k] + r``."""

    levels: np.ndarray  # by rank, the demand
    starts: np.ndarray
    widths: np.ndarray  # by diagonal, the number of its arcs
    heads: np.ndarray  # by arc, a rank
    onward: np.ndarray  # by arc, from a level's start in `Tables.parts` to the opposite arc, as the head is left
    inward: np.ndarray  # the same, as the tail is reached


class Costs(NamedTuple):
    rates: np.ndarray  # by level
    fixed: np.ndarray
    lengths: np.ndarray  # by arc
    tolls: np.ndarray
    first_lengths: np.ndarray  # by rank, from the depot
    first_tolls: np.ndarray
    prizes: np.ndarray


class Tables(NamedTuple):
    """What the first sweep leaves for the second."""

    logs: np.ndarray  # by level on arrival and rank: the weight of `ALL` ways home, and of the `REST`
    rests: np.ndarray  # by level on leaving and rank: the rest's part of all
    # By level and arc, flat: the arc's part of its tail's weight, negative for the heaviest. The second sweep replaces
    # it by the arc's flow, since this is the largest table by far.
    # The first and the last entry stay 0, and stand for all beyond the table.
    parts: np.ndarray


class Scratch(NamedTuple):
    """What one level needs while it is worked on."""

    # By arc:
    logs: np.ndarray
    onward: np.ndarray  # the share of the head's weight that does not turn back
    ratios: np.ndarray  # to the tail's second heaviest arc
    inflows: np.ndarray
    # By rank:
    heaviest: np.ndarray  # a diagonal
    first_logs: np.ndarray  # of the heaviest arc
    second_logs: np.ndarray
    second_to_first: np.ndarray  # the ratio of those two
    rest_sums: np.ndarray
    heaviest_weights: np.ndarray
    scales: np.ndarray  # from a ratio to a part
    to_all: np.ndarray  # flow that may take any arc
    to_rest: np.ndarray  # flow that came along the heaviest arc, and so must take another
    to_heaviest: np.ndarray


def tables_for(levels: int, stops: int, arcs: int) -> Tables:
    return Tables(
        logs=np.full((levels, stops, 2), NEVER),
        rests=np.zeros((levels, stops), _single),
        parts=np.zeros(levels * arcs + 1, _single),
    )


def scratch_for(stops: int, arcs: int) -> Scratch:
    return Scratch(
        logs=np.zeros(arcs),
        onward=np.zeros(arcs, _single),
        ratios=np.zeros(arcs, _single),
        inflows=np.zeros(arcs, _single),
        heaviest=np.zeros(stops, np.int32),
        first_logs=np.zeros(stops),
        second_logs=np.zeros(stops),
        rest_sums=np.zeros(stops, _single),
        second_to_first=np.zeros(stops, _single),
        heaviest_weights=np.zeros(stops, _single),
        scales=np.zeros(stops, _single),
        to_all=np.zeros(stops, _single),
        to_rest=np.zeros(stops, _single),
        to_heaviest=np.zeros(stops, _single),
    )


@kernel
def sum_up(
    graph: Diagonals, costs: Costs, tables: Tables, scratch: Scratch, totals: np.ndarray, low: int, high: int
) -> None:
    """The first sweep, over some levels. ``totals`` has two rows by first stop: see `_count_routes`."""
    for level in range(low, high):
        _count_routes(costs, tables, totals[0], totals[1], level)
        _weigh_arcs(graph, costs, tables, scratch, level)
        _find_heaviest(graph, scratch)
        _sum_rest(graph, scratch)
        _store_states(graph, costs, tables, scratch, level)


@inlined
def _count_routes(costs: Costs, tables: Tables, peaks: np.ndarray, masses: np.ndarray, level: int) -> None:
    """Add the routes that start with this load. 1 plus the weight of those so far is ``masses * exp(peaks)``."""
    for rank in range(len(peaks)):
        excess = tables.logs[level, rank, ALL] - _first_leg(costs, level, rank) - peaks[rank]
        if excess > 0:
            peaks[rank] += excess
            masses[rank] = 1 + masses[rank] * math.exp(-excess)
        elif excess > _FAINT:
            masses[rank] += math.exp(excess)


@inlined
def _weigh_arcs(graph: Diagonals, costs: Costs, tables: Tables, scratch: Scratch, level: int) -> None:
    """An arc weighs ``exp(log) * onward``: all that goes on from its head, without the way back."""
    logs = scratch.logs
    onward = scratch.onward
    parts = tables.parts
    reached = tables.logs[level]
    rate = costs.rates[level]
    row = level * len(logs)
    offsets = graph.onward
    heads = graph.heads
    tolls = costs.tolls
    lengths = costs.lengths
    for arc in range(len(logs)):  # in a loop of their own, these cache misses overlap
        onward[arc] = parts[_index(max(row + offsets[arc], 0))]
    for arc in range(len(logs)):
        way_back_is_heaviest = onward[arc] < 0
        logs[arc] = reached[heads[arc], _index(REST if way_back_is_heaviest else ALL)]
    for arc in range(len(logs)):
        logs[arc] -= tolls[arc] + rate * lengths[arc]
        onward[arc] = min(_ONE - onward[arc], _ONE)


@inlined
def _find_heaviest(graph: Diagonals, scratch: Scratch) -> None:
    """Of each tail, the heaviest arc and the logarithms of the two heaviest."""
    logs = scratch.logs
    first = scratch.first_logs
    second = scratch.second_logs
    heaviest = scratch.heaviest
    for rank in range(len(first)):
        first[rank] = _BELOW_NEVER
        second[rank] = _BELOW_NEVER
        heaviest[rank] = 0
    for diagonal in range(len(graph.starts)):
        start = graph.starts[diagonal]
        for rank in range(graph.widths[diagonal]):
            log = logs[start + rank]
            most = first[rank]
            heaviest[rank] = max(heaviest[rank], np.int32(diagonal if log > most else 0))
            first[rank] = max(most, log)
            second[rank] = max(second[rank], min(most, log))


@inlined
def _sum_rest(graph: Diagonals, scratch: Scratch) -> None:
    """Sum each tail's other arcs, as ratios to its second heaviest. The heaviest is marked by a negative ratio."""
    logs = scratch.logs
    onward = scratch.onward
    ratios = scratch.ratios
    first = scratch.first_logs
    second = scratch.second_logs
    heaviest = scratch.heaviest
    rest_sums = scratch.rest_sums
    heaviest_weights = scratch.heaviest_weights
    second_to_first = scratch.second_to_first
    for diagonal in range(len(graph.starts)):
        start = graph.starts[diagonal]
        for rank in range(graph.widths[diagonal]):
            ratios[start + rank] = logs[start + rank] - second[rank]
    for rank in range(len(first)):
        second_to_first[rank] = _exp(_single(second[rank] - first[rank]))
        rest_sums[rank] = _TRICKLE
        heaviest_weights[rank] = _TRICKLE
    for place in range(len(ratios)):
        ratios[place] = _exp(ratios[place])
    for diagonal in range(len(graph.starts)):
        start = graph.starts[diagonal]
        for rank in range(graph.widths[diagonal]):
            weight = onward[start + rank] * ratios[start + rank]
            marked = -weight if heaviest[rank] == np.int32(diagonal) else weight
            ratios[start + rank] = marked
            rest_sums[rank] += max(marked, _ZERO)
            heaviest_weights[rank] -= min(marked, _ZERO)


@inlined
def _store_states(graph: Diagonals, costs: Costs, tables: Tables, scratch: Scratch, level: int) -> None:
    """Store the states that are left with this load, and each arc's part of its tail's weight."""
    ratios = scratch.ratios
    scales = scratch.scales
    parts = tables.parts
    arcs = len(scratch.logs)
    for rank in range(len(scales)):
        rest_sum = scratch.rest_sums[rank]
        second_to_first = scratch.second_to_first[rank]
        total = scratch.heaviest_weights[rank] + rest_sum * second_to_first
        scales[rank] = second_to_first / total
        tables.rests[level, rank] = rest_sum * second_to_first / total
        arrival = _index(level + graph.levels[rank])
        if arrival < len(costs.rates):
            prize = costs.prizes[rank]
            tables.logs[arrival, rank, ALL] = max(prize + scratch.first_logs[rank] + math.log(total), NEVER)
            tables.logs[arrival, rank, REST] = max(prize + scratch.second_logs[rank] + math.log(rest_sum), NEVER)
    for diagonal in range(len(graph.starts)):
        start = graph.starts[diagonal]
        for rank in range(graph.widths[diagonal]):
            parts[_index(level * arcs + start + rank)] = ratios[start + rank] * scales[rank]


class Flows(NamedTuple):
    along: np.ndarray  # by arc
    first: np.ndarray  # from the depot


@kernel
def send_down(
    graph: Diagonals,
    costs: Costs,
    tables: Tables,
    scratch: Scratch,
    totals: np.ndarray,
    flows: Flows,
    low: int,
    high: int,
) -> None:
    """The second sweep, over some levels. ``totals`` is by first stop the logarithm of 1 + the weight of its routes."""
    for level in range(high - 1, low - 1, -1):
        _start_routes(graph, costs, tables, scratch, totals, flows.first, level)
        if level == 0:  # empty trucks drive home
            return
        _gather_inflows(graph, tables, scratch, level)
        _send_on(graph, tables, scratch, flows.along, level)


@inlined
def _start_routes(
    graph: Diagonals,
    costs: Costs,
    tables: Tables,
    scratch: Scratch,
    totals: np.ndarray,
    started: np.ndarray,
    level: int,
) -> None:
    """Routes start in proportion to their weight."""
    for rank in range(len(totals)):
        arrival = _index(level + graph.levels[rank])
        flow = 0.0
        if arrival < len(costs.rates):
            log = tables.logs[arrival, rank, ALL] - _first_leg(costs, arrival, rank) - totals[rank]
            flow = math.exp(log) if log > _FAINT else 0.0
        started[rank] += flow
        scratch.to_all[rank] = flow
        scratch.to_rest[rank] = _ZERO


@inlined
def _gather_inflows(graph: Diagonals, tables: Tables, scratch: Scratch, level: int) -> None:
    """Flow that came along a tail's heaviest arc spreads over the rest.

    Other flow is enlarged so that it can spread over all arcs, and then lose the part that would turn back.
    """
    inflows = scratch.inflows
    to_all = scratch.to_all
    to_rest = scratch.to_rest
    parts = tables.parts
    offsets = graph.inward
    row = level * len(inflows)
    for arc in range(len(inflows)):
        inflows[arc] = parts[_index(min(row + offsets[arc], len(parts) - 1))]
    for diagonal in range(len(graph.starts)):
        start = graph.starts[diagonal]
        for rank in range(graph.widths[diagonal]):
            part = parts[_index(row + start + rank)]
            inflow = inflows[start + rank]
            enlarged = inflow / (_ONE - part)
            inflows[start + rank] = enlarged
            to_all[rank] += _ZERO if part < 0 else enlarged
            to_rest[rank] += inflow if part < 0 else _ZERO


@inlined
def _send_on(graph: Diagonals, tables: Tables, scratch: Scratch, along: np.ndarray, level: int) -> None:
    """The flow at each state takes its arcs in proportion to their weight."""
    inflows = scratch.inflows
    to_all = scratch.to_all
    to_rest = scratch.to_rest
    to_heaviest = scratch.to_heaviest
    parts = tables.parts
    rests = tables.rests[level]
    row = level * len(inflows)
    for rank in range(len(to_all)):
        to_heaviest[rank] = (_ONE - rests[rank]) * to_all[rank]
        to_rest[rank] /= rests[rank]
    for diagonal in range(len(graph.starts)):
        start = graph.starts[diagonal]
        for rank in range(graph.widths[diagonal]):
            part = parts[_index(row + start + rank)]
            if_heaviest = to_heaviest[rank]
            otherwise = part * (to_rest[rank] + (to_all[rank] - inflows[start + rank]))
            sent = if_heaviest if part < 0 else otherwise
            parts[_index(row + start + rank)] = sent if sent > _TRICKLE else _ZERO
    for arc in range(len(along)):
        along[arc] += parts[_index(row + arc)]


@inlined
def _first_leg(costs: Costs, level: int, rank: int) -> float:
    return costs.fixed[level] + costs.rates[level] * costs.first_lengths[rank] + costs.first_tolls[rank]


@inlined
def _exp(power: np.float32) -> np.float32:
    """Of a power that is first moved to between -20 and 0. Unlike the library's, this one is vectorised.

    The nearest power of two is written into a float's exponent, and Taylor's series gives what remains.
    """
    x = min(max(power, _single(_FAINT)), _ZERO)
    twos = np.rint(x * _single(1 / math.log(2)))
    x -= twos * _single(math.log(2))
    square = x * x
    tail = _single(1 / 2) + x * _single(1 / 6) + square * (_single(1 / 24) + x * _single(1 / 120))
    power_of_two = np.int32((np.int32(twos) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(_single)
    return (_ONE + x + square * tail) * power_of_two
