"""What a path has gathered towards each rank-1 row, and what the rows' duals charge for it.

A row with denominator d has a lane of d - 1 bits in a word, and a count of c sets the lowest c of them. So in
``a & ~b`` the lanes that are not empty are those in which a has counted further than b. Rows whose memories have
no customer in common share bits, so that a word or two hold all that a label at one node has counted.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.columns import stops_of
from prp_opt.exact.bcp.rows import RankRow
from prp_opt.jit import compiled, inlined, kernel, trailing_zeros, unsigned

_BITS = 63  # of a word; the sign stays free
_GRADES = 32
_VISIT = np.dtype(
    [("penalty", np.float64)] + [(name, np.uint16) for name in ("word", "shift", "denominator", "multiplier")]
)


class Counters(NamedTuple):
    visits: np.ndarray  # what a visit does to each row of which its node is a member
    starts: np.ndarray  # of each node's visits
    memory: np.ndarray  # by tail, head and word: the lanes that last along the arc
    inner: np.ndarray  # by node and word, the bits that are not the highest of their lane
    penalties: np.ndarray  # by node and bit
    mirrors: np.ndarray  # by node and bit, the bit that is as far from the other end of its lane
    dearer: np.ndarray  # by node and grade, the bits of the first word with a penalty above that grade
    grades_per_cost: float


def counters_of(rows: Sequence[RankRow], penalties: Sequence[float], size: int) -> Counters:
    """The first rows get the first bits."""
    memories = np.array([row.memory for row in rows], bool).reshape(len(rows), size)
    widths = np.array([row.denominator - 1 for row in rows], np.int64)
    places = _places(memories, widths)
    words = places.max(initial=-1) // 64 + 1
    nodes = np.array([member for row in rows for member in row.members], np.int64)
    visits = [
        (penalty, place // 64, place % 64, row.denominator, multiplier)
        for row, penalty, place in zip(rows, penalties, places.tolist(), strict=True)
        for multiplier in row.multipliers
    ]
    order = np.argsort(nodes, kind="stable")
    counters = Counters(
        visits=np.array(visits, _VISIT)[order],
        starts=np.searchsorted(nodes[order], np.arange(size + 1)),
        memory=np.zeros((size, size, words), np.int64),
        inner=np.zeros((size, words), np.int64),
        penalties=np.zeros((size, 64 * words)),
        mirrors=np.zeros((size, 64 * words), np.uint8),
        dearer=np.zeros((size, _GRADES), np.int64),
        grades_per_cost=(_GRADES - 1) / max(penalties, default=1.0),
    )
    _lay_lanes(counters, memories, widths, places, np.array(penalties, float))
    return counters


@kernel
def _find_places(memories: np.ndarray, widths: np.ndarray, taken: np.ndarray, places: np.ndarray) -> None:
    for row, width in enumerate(widths):
        word, lane, places[row] = 0, (1 << width) - 1, -1
        while places[row] < 0:
            in_use = 0
            for node in range(memories.shape[1]):
                in_use |= taken[word, node] * memories[row, node]
            for shift in range(_BITS - width, -1, -1):
                if not in_use & lane << shift:
                    places[row] = 64 * word + shift
            word += 1
        for node in range(memories.shape[1]):
            taken[word - 1, node] |= (lane << places[row] % 64) * memories[row, node]


def _places(memories: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """For each row, the lowest bit of the first lane that is free at all the customers in its memory."""
    places = np.zeros(len(widths), np.int64)
    _find_places(memories, widths, np.zeros((len(widths) // 8 + 1, memories.shape[1]), np.int64), places)
    return places


@compiled
def _lay_lanes(
    counters: Counters, memories: np.ndarray, widths: np.ndarray, places: np.ndarray, penalties: np.ndarray
) -> None:
    size, _, words = counters.memory.shape
    everywhere = np.zeros(words, np.int64)  # rows with a full memory, which would be slow to lay arc by arc
    for row, width in enumerate(widths):
        word, shift = divmod(places[row], 64)
        nodes, lane = np.flatnonzero(memories[row]), ((1 << width) - 1) << shift
        for node in nodes:
            counters.inner[node, word] |= lane & lane >> 1
            for grade in range(int(penalties[row] * counters.grades_per_cost) if word == 0 else 0):
                counters.dearer[node, grade] |= lane
            for bit in range(width):
                counters.penalties[node, places[row] + bit] = penalties[row]
                counters.mirrors[node, places[row] + bit] = shift + width - 1 - bit
            if len(nodes) < size - 1:
                for head in nodes:
                    counters.memory[node, head, word] |= lane
        everywhere[word] |= lane * (len(nodes) == size - 1)
    for tail in range(1, size if everywhere.any() else 0):
        for lanes in counters.memory[tail, 1:]:
            for each in range(words):
                lanes[each] |= everywhere[each]


@inlined
def _one_for_each_lane(counters: Counters, node: int, word: int, bits: int) -> int:
    return bits & ~((bits >> 1) & counters.inner[node, word])


@inlined
def penalty_of(counters: Counters, node: int, word: int, bits: int) -> float:
    """Of the rows that have one of these bits."""
    total, bits = 0.0, _one_for_each_lane(counters, node, word, bits)
    while bits:
        total += counters.penalties[node, unsigned(64 * word + trailing_zeros(bits))]
        bits &= bits - 1
    return total


@inlined
def less_penalties(counters: Counters, margin: float, node: int, word: int, bits: int) -> float:
    """``margin - penalty_of(...)``, or anything negative if that is."""
    bits = _one_for_each_lane(counters, node, word, bits)
    while bits and margin >= 0:
        margin -= counters.penalties[node, unsigned(64 * word + trailing_zeros(bits))]
        bits &= bits - 1
    return margin


@inlined
def too_dear(counters: Counters, margin: float, node: int) -> int:
    """Bits of the first word whose penalty alone is above the margin. They settle most tests without a loop."""
    return counters.dearer[node, unsigned(int(min(max(margin * counters.grades_per_cost, 0.0), _GRADES - 1.0)))]


@inlined
def mirrored(counters: Counters, node: int, word: int, bits: int) -> int:
    """Two counts together reach their denominator just if one shares a bit with the mirror image of the other."""
    image = 0
    while bits:
        image |= 1 << counters.mirrors[node, unsigned(64 * word + trailing_zeros(bits))]
        bits &= bits - 1
    return image


@inlined
def pass_through(counters: Counters, tail: int, node: int, before: np.ndarray, after: np.ndarray) -> float:
    """Count a visit to the node, and return the penalties of the rows whose count reaches their denominator."""
    total = 0.0
    for word in range(len(before)):
        after[word] = before[word] & counters.memory[tail, node, word]
    for position in range(counters.starts[node], counters.starts[node + 1]):
        visit = counters.visits[unsigned(position)]
        full = (1 << (visit.denominator - 1)) - 1
        old = (after[visit.word] >> visit.shift) & full
        new = ((old + 1) << visit.multiplier) - 1
        wraps = new > full
        after[visit.word] ^= (old ^ (new >> visit.denominator * wraps)) << visit.shift
        total += visit.penalty * wraps
    return total


@compiled
def penalties_along(routes: np.ndarray, counters: Counters) -> np.ndarray:
    totals, counts = np.zeros(len(routes)), np.zeros(counters.inner.shape[1], np.int64)
    for index, route in enumerate(routes):
        counts[:] = 0
        for position in range(stops_of(route)):
            totals[index] += pass_through(counters, route[position - 1], route[position], counts, counts)
    return totals
