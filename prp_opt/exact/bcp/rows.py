"""The kinds of row in the master problem, besides "visit each customer once"."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from prp_opt.exact.bcp.columns import Columns, stops_of, sums_along
from prp_opt.jit import compiled, inlined, unsigned

AT_LEAST, AT_MOST = 1, -1


@dataclass(frozen=True, eq=False)
class ArcRow:
    """Bounds the flow on the arcs from ``tails`` to ``heads``: the fleet, a capacity cut or a branch."""

    tails: np.ndarray
    heads: np.ndarray
    sense: int
    limit: float
    is_cut: bool = False
    kind: int | None = None  # the one type of truck that counts


@dataclass(frozen=True, eq=False)
class LinearRow:
    """Bounds a weighted sum over arcs and their loads, by type: a user's row, or one that cuts off a solution."""

    per_arc: np.ndarray
    per_load: np.ndarray
    limit: float
    sense: int = AT_MOST
    is_cut: bool = False


@dataclass(frozen=True, eq=False)
class SubsetRow:
    """Routes can serve at most ``len(members) // 2`` pairs among the members.

    A route forgets a member that is still unpaired when it leaves the ``memory``. That weakens
    the cut only where the fractional solution does not need it, and keeps pricing quick.
    """

    members: tuple[int, ...]
    memory: np.ndarray
    sense: int = AT_MOST
    is_cut: bool = True

    @property
    def limit(self) -> float:
        return len(self.members) // 2


Row = ArcRow | LinearRow | SubsetRow


class Subsets(NamedTuple):
    """Subset rows as bit sets by customer, 64 rows a word, with what a pair costs in each."""

    members: np.ndarray
    memory: np.ndarray
    penalties: np.ndarray


def subsets_of(rows: Sequence[SubsetRow], penalties: np.ndarray, size: int) -> Subsets:
    members, memory = np.zeros((2, size, -(-len(rows) // 64) * 64), bool)
    for index, row in enumerate(rows):
        members[list(row.members), index] = True
        memory[:, index] = row.memory
    words = (np.packbits(each, axis=1, bitorder="little").view("<i8") for each in (members, memory))
    return Subsets(*map(np.ascontiguousarray, words), np.array(penalties, float))  # type: ignore[call-arg]


@inlined
def penalty_of(subsets: Subsets, word: int, bits: int) -> float:
    total = 0.0
    while bits:
        total += subsets.penalties[unsigned(64 * word + trailing_zeros(bits))]
        bits &= bits - 1
    return total


@inlined
def pass_through(subsets: Subsets, node: int, before: np.ndarray, after: np.ndarray) -> float:
    """Update which rows have an unpaired member as a route visits the node, and return the pairs' cost."""
    total = 0.0
    for word in range(len(before)):
        unpaired = before[word] & subsets.memory[node, word]
        total += penalty_of(subsets, word, unpaired & subsets.members[node, word])
        after[word] = unpaired ^ subsets.members[node, word]
    return total


@compiled
def penalties_along(routes: np.ndarray, subsets: Subsets) -> np.ndarray:
    totals, state = np.zeros(len(routes)), np.zeros(subsets.members.shape[1], np.int64)
    for index, route in enumerate(routes):
        state[:] = 0
        for position in range(stops_of(route)):
            totals[index] += pass_through(subsets, route[position], state, state)
    return totals


def coefficients(columns: Columns, rows: Sequence[Row], demands: np.ndarray) -> np.ndarray:
    """Each route's coefficient in each row."""
    first, second = np.zeros((2, len(demands), len(rows)), np.int8)
    for index, row in enumerate(rows):
        if isinstance(row, ArcRow):
            first[:, index], second[:, index] = row.tails, row.heads
        elif isinstance(row, SubsetRow):
            first[list(row.members), index], second[:, index] = 1, row.memory
    by_arcs = np.array([isinstance(row, ArcRow) for row in rows], np.int8)
    counts = _count(columns.stops, first, second, by_arcs).astype(float)
    for index, row in enumerate(rows):
        if isinstance(row, LinearRow):
            counts[:, index] = sums_along(columns.stops, columns.kinds, row.per_arc, row.per_load, demands)
        elif isinstance(row, ArcRow) and row.kind is not None:
            counts[:, index] *= columns.kinds == row.kind
    return counts


@compiled
def _count(routes: np.ndarray, first: np.ndarray, second: np.ndarray, by_arcs: np.ndarray) -> np.ndarray:
    counts, unpaired = np.zeros((len(routes), len(by_arcs)), np.int16), np.zeros(len(by_arcs), np.int8)
    for index, route in enumerate(routes):
        total = counts[index]
        unpaired[:] = 0
        for position in range(stops_of(route) + 1):
            tails = first[route[position - 1] if position else 0]
            members, heads_or_memory = first[route[position]], second[route[position]]
            for row in range(len(by_arcs)):
                kept = unpaired[row] & heads_or_memory[row]
                total[row] += tails[row] & heads_or_memory[row] if by_arcs[row] else kept & members[row]
                unpaired[row] = kept ^ members[row]
    return counts
