"""A path's state in each rank-1 row, and what the rows' duals charge for it (Pecin et al., 2017).

A row with denominator d keeps a count from 0 to d - 1. A visit to a member adds that member's multiplier. When the
count reaches d, the path pays the row's *penalty*, which is minus its dual, and d is taken off. Leaving the row's
memory sets the count to 0.

All counts of a label are packed into a word or two. A row has a *lane* of d - 1 bits, and a count of c sets the lowest
c of them. For d = 4, the counts 0, 1, 2 and 3 are 000, 001, 011 and 111. Two questions then take one operation for all
rows together:

- Where has a counted further than b? In the lanes in which ``a & ~b`` is not empty.
- Where do a and b together reach d? In the lanes in which ``a & mirrored(b)`` is not empty. For d = 4, a count of 2 is
  011 and its mirror image is 110. They share a bit, and indeed 2 + 2 reaches 4.

Rows whose memories have no customer in common share a lane. So what a bit means depends on the node.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.columns import stops_of
from prp_opt.exact.bcp.rows import Rank1Row
from prp_opt.jit import inlined, kernel, trailing_zeros, unsigned
from prp_opt.problem.arcs import DEPOT

_WORD = 64  # bits
_USABLE_BITS = 63  # the sign stays free
_LEAST_LANES_PER_WORD = 8
_GRADES = 32  # of penalties, from 0 to the largest
_VISIT = np.dtype(
    [
        ("penalty", np.float64),
        ("word", np.uint16),
        ("shift", np.uint16),  # the lane's lowest bit
        ("denominator", np.uint16),
        ("multiplier", np.uint16),
    ]
)


class Rank1Table(NamedTuple):
    """The rank-1 rows that have a dual, in the form in which labels look them up."""

    visits: np.ndarray  # by node and then row of which it is a member: what a visit does
    starts: np.ndarray  # of each node's visits
    lasting: np.ndarray  # by tail, head and word: the lanes of the rows that remember both
    lower_bits: np.ndarray  # by node and word: all bits but the highest of each lane
    penalties: np.ndarray  # by node and bit
    mirrors: np.ndarray  # by node and bit: the bit that is as far from the other end of its lane
    dearer: np.ndarray  # by node and grade: the lanes of the first word whose penalty is above that grade
    grades_per_cost: float

    @property
    def words(self) -> int:
        return int(self.lower_bits.shape[1])


def rank1_table(rows: Sequence[Rank1Row], penalties: Sequence[float], size: int) -> Rank1Table:
    """The first rows get the first bits."""
    memories = np.array([row.memory for row in rows], bool).reshape(len(rows), size)
    widths = np.array([row.denominator - 1 for row in rows], np.int64)
    places = np.zeros(len(rows), np.int64)
    if rows:
        _place_lanes(memories, widths, np.zeros((len(rows) // _LEAST_LANES_PER_WORD + 1, size), np.int64), places)
    words = places.max(initial=-1) // _WORD + 1
    members = np.array([member for row in rows for member in row.members], np.int64)
    visits = [
        (penalty, *divmod(place, _WORD), row.denominator, multiplier)
        for row, penalty, place in zip(rows, penalties, places.tolist(), strict=True)
        for multiplier in row.multipliers
    ]
    by_member = np.argsort(members, kind="stable")
    table = Rank1Table(
        visits=np.array(visits, _VISIT)[by_member],
        starts=np.searchsorted(members[by_member], np.arange(size + 1)),
        lasting=np.zeros((size, size, words), np.int64),
        lower_bits=np.zeros((size, words), np.int64),
        penalties=np.zeros((size, _WORD * words)),
        mirrors=np.zeros((size, _WORD * words), np.uint8),
        dearer=np.zeros((size, _GRADES), np.int64),
        grades_per_cost=(_GRADES - 1) / max(penalties, default=1.0),
    )
    if rows:
        everywhere = np.zeros(words, np.int64)
        _fill_table(table, memories, widths, places, np.array(penalties, float), np.empty(size, np.int64), everywhere)
        if everywhere.any():
            table.lasting[1:, 1:] |= everywhere
    return table


@inlined
def _lowest_bits(count: int) -> int:
    return (1 << count) - 1


@kernel
def _place_lanes(memories: np.ndarray, widths: np.ndarray, taken: np.ndarray, places: np.ndarray) -> None:
    """For each row, find the lowest bit of the first lane that is free at all the customers in its memory."""
    for row in range(len(widths)):
        lane = _lowest_bits(widths[row])
        word = -1
        lowest = -1
        while lowest < 0:
            word += 1
            in_use = 0
            for node in range(memories.shape[1]):
                in_use |= taken[word, node] * memories[row, node]
            for shift in range(_USABLE_BITS - widths[row], -1, -1):
                if not in_use & (lane << shift):
                    lowest = shift
        places[row] = _WORD * word + lowest
        for node in range(memories.shape[1]):
            taken[word, node] |= (lane << lowest) * memories[row, node]


@kernel
def _fill_table(
    table: Rank1Table,
    memories: np.ndarray,
    widths: np.ndarray,
    places: np.ndarray,
    penalties: np.ndarray,
    nodes: np.ndarray,
    everywhere: np.ndarray,
) -> None:
    """The lanes of rows that remember all customers go into ``everywhere``, as they would be slow to lay arc by arc."""
    for row in range(len(widths)):
        width = widths[row]
        word = places[row] // _WORD
        shift = places[row] % _WORD
        lane = _lowest_bits(width) << shift
        remembered = 0
        for node in range(len(nodes)):
            nodes[remembered] = node
            remembered += memories[row, node]
        is_everywhere = remembered == len(nodes) - 1
        if is_everywhere:
            everywhere[word] |= lane

        for node in nodes[:remembered]:
            table.lower_bits[node, word] |= lane & (lane >> 1)
            if word == 0:
                for grade in range(int(penalties[row] * table.grades_per_cost)):
                    table.dearer[node, grade] |= lane
            for bit in range(width):
                table.penalties[node, places[row] + bit] = penalties[row]
                table.mirrors[node, places[row] + bit] = shift + width - 1 - bit
            if not is_everywhere:
                for head in nodes[:remembered]:
                    table.lasting[node, head, word] |= lane


@inlined
def _highest_of_each_lane(table: Rank1Table, node: int, word: int, bits: int) -> int:
    """Within a lane, the bits that are set must be neighbours. Those that have another above them are cleared."""
    has_bit_above = (bits >> 1) & table.lower_bits[node, word]
    return bits & ~has_bit_above


@inlined
def penalty_of(table: Rank1Table, node: int, word: int, bits: int) -> float:
    """The sum of the penalties of the rows that have one of these bits."""
    total = 0.0
    left = _highest_of_each_lane(table, node, word, bits)
    while left:
        total += table.penalties[node, unsigned(_WORD * word + trailing_zeros(left))]
        left &= left - 1  # clears the lowest bit
    return total


@inlined
def less_penalties(table: Rank1Table, margin: float, node: int, word: int, bits: int) -> float:
    """``margin - penalty_of(...)``, or anything negative if that is."""
    left = _highest_of_each_lane(table, node, word, bits)
    while left and margin >= 0:
        margin -= table.penalties[node, unsigned(_WORD * word + trailing_zeros(left))]
        left &= left - 1
    return margin


@inlined
def dearer_than(table: Rank1Table, margin: float, node: int) -> int:
    """Lanes of the first word whose penalty alone is above the margin. They settle most tests without a loop."""
    grade = min(max(margin * table.grades_per_cost, 0.0), _GRADES - 1.0)
    return table.dearer[node, unsigned(int(grade))]


@inlined
def mirrored(table: Rank1Table, node: int, word: int, bits: int) -> int:
    """With the bits of each lane in reverse."""
    image = 0
    while bits:
        image |= 1 << table.mirrors[node, unsigned(_WORD * word + trailing_zeros(bits))]
        bits &= bits - 1
    return image


@inlined
def extend_rank1(table: Rank1Table, tail: int, head: int, before: np.ndarray, after: np.ndarray) -> float:
    """Write the state after an arc. Returns the penalties of the rows whose count reaches their denominator."""
    for word in range(len(before)):
        after[word] = before[word] & table.lasting[tail, head, word]
    total = 0.0
    for position in range(table.starts[head], table.starts[head + 1]):
        visit = table.visits[unsigned(position)]
        full_lane = _lowest_bits(visit.denominator - 1)
        old = (after[visit.word] >> visit.shift) & full_lane
        # A count of c is 2**c - 1. So shifting it in and out adds to the count and takes from it.
        added = ((old + 1) << visit.multiplier) - 1
        overflows = added > full_lane
        new = added >> (visit.denominator * overflows)
        after[visit.word] ^= (old ^ new) << visit.shift
        total += visit.penalty * overflows
    return total


def penalties_along(routes: np.ndarray, table: Rank1Table) -> np.ndarray:
    totals = np.zeros(len(routes))
    if table.words:
        _add_penalties(routes, table, np.zeros(table.words, np.int64), totals)
    return totals


@kernel
def _add_penalties(routes: np.ndarray, table: Rank1Table, state: np.ndarray, totals: np.ndarray) -> None:
    """No count lasts along an arc from the depot, so each route starts afresh."""
    for index in range(len(routes)):
        tail = DEPOT
        for position in range(stops_of(routes[index])):
            head = routes[index, position]
            totals[index] += extend_rank1(table, tail, head, state, state)
            tail = head
