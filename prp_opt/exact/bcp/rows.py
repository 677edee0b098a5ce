"""The kinds of row in the master problem, besides "visit each customer once"."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prp_opt.exact.bcp.columns import Columns, stops_of, sums_along
from prp_opt.jit import kernel
from prp_opt.problem.arcs import DEPOT

AT_LEAST = 1
AT_MOST = -1
Identity = tuple[tuple[int, ...], tuple[int, ...], int]


@dataclass(frozen=True, eq=False)
class ArcRow:
    """Bounds the flow on the arcs from ``tails`` to ``heads``: the fleet, a capacity cut or a branch."""

    tails: np.ndarray
    heads: np.ndarray
    sense: int
    limit: float
    is_cut: bool = False
    type_index: int | None = None  # the one type of truck that counts


@dataclass(frozen=True, eq=False)
class LinearRow:
    """Bounds a weighted sum over arcs and their loads, by type: a user's row, or one that cuts off a solution."""

    per_arc: np.ndarray
    per_load: np.ndarray
    limit: float
    sense: int = AT_MOST
    is_cut: bool = False


@dataclass(frozen=True, eq=False)
class Rank1Row:
    """The members' rows, each times its multiplier over the denominator, added up and rounded down.

    A route forgets what it has counted when it leaves the ``memory``. That weakens the cut only where the fractional
    solution does not need it, and keeps pricing quick (Pecin et al., 2017).
    """

    members: tuple[int, ...]
    multipliers: tuple[int, ...]  # each less than the denominator
    denominator: int
    memory: np.ndarray
    sense: int = AT_MOST
    is_cut: bool = True

    @property
    def limit(self) -> float:
        return sum(self.multipliers) // self.denominator

    @property
    def identity(self) -> Identity:
        """The same for rows that differ only in their memory."""
        return self.members, self.multipliers, self.denominator

    @cached_property
    def by_node(self) -> np.ndarray:
        multipliers = np.zeros(len(self.memory), np.int8)
        multipliers[list(self.members)] = self.multipliers
        return multipliers


Row = ArcRow | LinearRow | Rank1Row


def coefficients(columns: Columns, rows: Sequence[Row], demands: np.ndarray) -> np.ndarray:
    """By route and row."""
    found = np.zeros((len(columns), len(rows)))
    arc_rows = {index: row for index, row in enumerate(rows) if isinstance(row, ArcRow)}
    if arc_rows:
        counts = np.zeros((len(columns), len(arc_rows)), np.int16)
        tails = _by_node([row.tails for row in arc_rows.values()])
        heads = _by_node([row.heads for row in arc_rows.values()])
        _count_arcs(columns.stops, tails, heads, counts)
        found[:, list(arc_rows)] = counts
    rank1_rows = {index: row for index, row in enumerate(rows) if isinstance(row, Rank1Row)}
    if rank1_rows:
        counts = np.zeros((len(columns), len(rank1_rows)), np.int16)
        multipliers = _by_node([row.by_node for row in rank1_rows.values()])
        memories = _by_node([row.memory for row in rank1_rows.values()])
        denominators = np.array([row.denominator for row in rank1_rows.values()], np.int8)
        _count_rank1(columns.stops, multipliers, memories, denominators, np.zeros_like(denominators), counts)
        found[:, list(rank1_rows)] = counts
    for index, row in enumerate(rows):
        if isinstance(row, LinearRow):
            found[:, index] = sums_along(columns, row.per_arc, row.per_load, demands)
        elif isinstance(row, ArcRow) and row.type_index is not None:
            found[:, index] *= columns.type_indices == row.type_index
    return found


def _by_node(arrays: list[np.ndarray]) -> np.ndarray:
    """By node and then row, so that loops over the rows are vectorised."""
    return np.ascontiguousarray(np.array(arrays, np.int8).T)


@kernel
def _count_arcs(routes: np.ndarray, tails: np.ndarray, heads: np.ndarray, counts: np.ndarray) -> None:
    for index in range(len(routes)):
        tail = DEPOT
        for position in range(stops_of(routes[index]) + 1):
            head = routes[index, position]
            for row in range(counts.shape[1]):
                counts[index, row] += tails[tail, row] & heads[head, row]
            tail = head


@kernel
def _count_rank1(
    routes: np.ndarray,
    multipliers: np.ndarray,
    memories: np.ndarray,
    denominators: np.ndarray,
    states: np.ndarray,
    counts: np.ndarray,
) -> None:
    """No row remembers the depot, so the return to it clears the states for the next route."""
    for index in range(len(routes)):
        for position in range(stops_of(routes[index]) + 1):
            node = routes[index, position]
            for row in range(len(denominators)):
                state = np.int8(states[row] * memories[node, row] + multipliers[node, row])
                overflows = np.int8(state >= denominators[row])
                counts[index, row] += overflows
                states[row] = state - overflows * denominators[row]
