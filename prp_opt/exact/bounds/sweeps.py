"""Two sweeps over the levels of load: one sums the weights of all walks, the other sends flow back along them.

A level depends on the ones just below, so the loops that are vectorised run over the customers instead. For that,
the arcs are stored as jagged diagonals: customers are ranked by falling degree, and diagonal k has the k-th arc of
each that has so many.

A walk may not turn straight back. Taking the way back from the sum of all ways would cancel every digit where it is
by far the heaviest. So the heaviest arc of each state, its favourite, is kept apart from the rest.

Costs are in units of the temperature. Weights are logarithms in double precision, and their ratios are single.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from prp_opt.jit import inlined, kernel

NEVER = -1e30  # the logarithm of no weight; differences of infinities would not be numbers
_FAINT = -20.0  # the logarithm of a ratio that does not count
_single = np.float32
_index = cast(Callable[[Any], int], np.uint64)  # needs no test for negative values, and cannot wrap in a loop
_ZERO, _ONE, _TRICKLE = _single(0), _single(1), _single(1e-9)


class Graph(NamedTuple):
    levels: np.ndarray  # by rank
    starts: np.ndarray  # of the diagonals
    widths: np.ndarray
    heads: np.ndarray
    onward: np.ndarray  # from a level's start in `Tables.parts` to the opposite arc, as the head is left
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
    logs: np.ndarray  # by level on arrival and rank: the weight of all ways home, and of the rest
    rests: np.ndarray  # by level on leaving and rank: the rest's part of all
    parts: np.ndarray  # by level and arc, flat: its part of all, negative for the favourite; then its flow
    # The others are scratch space for one level.
    arc_logs: np.ndarray
    ratios: np.ndarray  # a row by arc, and another by arc and then rank
    leaders: np.ndarray  # by rank, the logs of the heaviest arc and of the second
    favourites: np.ndarray  # by rank, a diagonal
    sums: np.ndarray  # three rows by rank


def tables_for(levels: int, stops: int, arcs: int) -> Tables:
    """The first and the last of the parts stay 0, and stand for all beyond the table."""
    return Tables(
        np.full((levels, stops, 2), NEVER),
        np.zeros((levels, stops), _single),
        np.zeros(levels * arcs + 1, _single),
        np.zeros(arcs),
        np.zeros((2, arcs + stops), _single),
        np.zeros((2, stops)),
        np.zeros(stops, np.int32),
        np.zeros((3, stops), _single),
    )


@kernel
def sum_up(
    graph: Graph, costs: Costs, tables: Tables, peaks: np.ndarray, masses: np.ndarray, low: int, high: int
) -> None:
    """By first stop, 1 plus the weight of its routes so far is ``masses * exp(peaks)``."""
    logs, parts, favourites, count = tables.arc_logs, tables.parts, tables.favourites, len(graph.heads)
    onward, ratios, first, second = tables.ratios[0], tables.ratios[1], tables.leaders[0], tables.leaders[1]
    rest, whole = tables.sums[0], tables.sums[1]
    for level in range(low, high):
        reached, rate, row = tables.logs[level], costs.rates[level], level * count
        # Count the routes that start with this load.
        for rank in range(len(peaks)):
            excess = reached[rank, 0] - _start(costs, level, rank) - peaks[rank]
            if excess > 0:
                peaks[rank], masses[rank] = peaks[rank] + excess, 1 + masses[rank] * math.exp(-excess)
            elif excess > _FAINT:
                masses[rank] += math.exp(excess)
            first[rank], second[rank], favourites[rank] = 4 * NEVER, 4 * NEVER, 0
            rest[rank], whole[rank] = _TRICKLE, _TRICKLE

        # An arc weighs exp(log) * onward: all that goes on from its head, without the way back.
        for arc in range(count):  # in a loop of their own, these cache misses overlap
            onward[arc] = parts[_index(max(row + graph.onward[arc], 0))]
        for arc in range(count):
            logs[arc] = reached[graph.heads[arc], _index(onward[arc] < 0)]
        for arc in range(count):
            logs[arc] -= costs.tolls[arc] + rate * costs.lengths[arc]
            onward[arc] = min(_ONE - onward[arc], _ONE)

        # Find each tail's favourite, and sum the rest as ratios to the second heaviest.
        for diagonal in range(len(graph.starts)):
            start = graph.starts[diagonal]
            for rank in range(graph.widths[diagonal]):
                log, most = logs[start + rank], first[rank]
                favourites[rank] = max(favourites[rank], np.int32(diagonal if log > most else 0))
                first[rank], second[rank] = max(most, log), max(second[rank], min(most, log))
        for diagonal in range(len(graph.starts)):
            start = graph.starts[diagonal]
            for rank in range(graph.widths[diagonal]):
                ratios[start + rank] = logs[start + rank] - second[rank]
        for rank in range(len(peaks)):
            ratios[count + rank] = second[rank] - first[rank]
        for place in range(len(ratios)):
            ratios[place] = _exp(ratios[place])
        for diagonal in range(len(graph.starts)):
            start = graph.starts[diagonal]
            for rank in range(graph.widths[diagonal]):
                weight = onward[start + rank] * ratios[start + rank]
                ratios[start + rank] = weight = -weight if favourites[rank] == np.int32(diagonal) else weight
                rest[rank] += max(weight, _ZERO)
                whole[rank] -= min(weight, _ZERO)

        # Store the states that are left with this load.
        for rank in range(len(peaks)):
            arrival, prize, scale = _index(level + graph.levels[rank]), costs.prizes[rank], ratios[count + rank]
            total = whole[rank] + rest[rank] * scale
            whole[rank], tables.rests[level, rank] = scale / total, rest[rank] * scale / total
            if arrival < len(costs.rates):
                tables.logs[arrival, rank, 0] = max(prize + first[rank] + math.log(total), NEVER)
                tables.logs[arrival, rank, 1] = max(prize + second[rank] + math.log(rest[rank]), NEVER)
        for diagonal in range(len(graph.starts)):
            start = graph.starts[diagonal]
            for rank in range(graph.widths[diagonal]):
                parts[_index(row + start + rank)] = ratios[start + rank] * whole[rank]


@kernel
def send_down(
    graph: Graph,
    costs: Costs,
    tables: Tables,
    totals: np.ndarray,
    along: np.ndarray,
    started: np.ndarray,
    low: int,
    high: int,
) -> None:
    """Routes start in proportion to their weight, and so does the flow at each state take its arcs.

    Flow that comes along the favourite spreads over the rest. Other flow is enlarged, spreads over all arcs, and
    loses the part that would turn back.
    """
    came, parts, count = tables.ratios[0], tables.parts, len(graph.heads)
    to_all, to_rest, to_favourite = tables.sums[0], tables.sums[1], tables.sums[2]
    for level in range(high - 1, low - 1, -1):
        row = level * count
        for rank in range(len(totals)):
            arrival, flow = _index(level + graph.levels[rank]), 0.0
            if arrival < len(costs.rates):
                log = tables.logs[arrival, rank, 0] - _start(costs, arrival, rank) - totals[rank]
                flow = math.exp(log) if log > _FAINT else 0.0
            started[rank] += flow
            to_all[rank], to_rest[rank] = flow, _ZERO
        if level == 0:  # empty trucks drive home
            return

        # Gather what came to each tail.
        for arc in range(count):
            came[arc] = parts[_index(min(row + graph.inward[arc], len(parts) - 1))]
        for diagonal in range(len(graph.starts)):
            start = graph.starts[diagonal]
            for rank in range(graph.widths[diagonal]):
                part, inflow = parts[_index(row + start + rank)], came[start + rank]
                came[start + rank] = enlarged = inflow / (_ONE - part)
                to_all[rank] += _ZERO if part < 0 else enlarged
                to_rest[rank] += inflow if part < 0 else _ZERO

        # Send it on.
        for rank in range(len(totals)):
            rest = tables.rests[level, rank]
            to_favourite[rank], to_rest[rank] = (_ONE - rest) * to_all[rank], to_rest[rank] / rest
        for diagonal in range(len(graph.starts)):
            start = graph.starts[diagonal]
            for rank in range(graph.widths[diagonal]):
                part, favoured = parts[_index(row + start + rank)], to_favourite[rank]
                other = part * (to_rest[rank] + (to_all[rank] - came[start + rank]))
                sent = favoured if part < 0 else other
                parts[_index(row + start + rank)] = sent if sent > _TRICKLE else _ZERO
        for arc in range(count):
            along[arc] += parts[_index(row + arc)]


@inlined
def _start(costs: Costs, level: int, rank: int) -> float:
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
    return (_ONE + x + square * tail) * np.int32((np.int32(twos) + 127) << 23).view(_single)
