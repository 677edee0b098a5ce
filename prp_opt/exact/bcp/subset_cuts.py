"""Subset-row cuts on three or five customers, with limited memory (Pecin et al., 2017)."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from prp_opt.exact.bcp.columns import Columns, visits
from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.rows import Row, SubsetRow
from prp_opt.jit import compiled

_VIOLATION = 0.02
_MOST_TRIPLES = 20_000


def subset_cuts(
    columns: Columns, weights: np.ndarray, graph: Graph, known: Sequence[Row], most: int, *, full_memory: bool
) -> list[SubsetRow]:
    """The most violated cuts, spread over the customers. One that is known already returns with more memory."""
    size = graph.size
    counts = np.ascontiguousarray(visits(columns.stops, size).T)
    triples, loads = _triples(counts, weights)
    order = np.argsort(-loads, kind="stable")
    fives, five_loads = _fives(counts, weights, triples[order[:: max(1, len(order) // 300)]])
    found = {tuple(members): load - 1 for members, load in zip(triples.tolist(), loads.tolist(), strict=True)}
    found |= {tuple(sorted(m)): (load - 2) * 0.8 for m, load in zip(fives.tolist(), five_loads.tolist(), strict=True)}

    def rank(members: tuple[int, ...]) -> tuple[float, float]:
        return -round(found[members], 2), sum(graph.spans[members[0], other] for other in members)

    earlier = {row.members: row.memory for row in known if isinstance(row, SubsetRow)}
    paths, uses = columns.routes(), Counter[int]()
    cuts: list[SubsetRow] = []
    for members in sorted((each for each in found if found[each] > _VIOLATION), key=rank):
        if len(cuts) < most and all(uses[each] < 3 + 3 * most // size for each in members):
            uses.update(members)
            paired = np.flatnonzero(counts[list(members)].sum(axis=0) > 1)
            memory = np.arange(size) > 0 if full_memory else _memory(members, [paths[each] for each in paired], size)
            cuts.append(SubsetRow(members, memory | earlier.get(members, False)))
    return cuts


def _memory(members: tuple[int, ...], routes: list[list[int]], size: int) -> np.ndarray:
    """The members, and the stops that these routes make within a pair of them."""
    memory = np.zeros(size, bool)
    memory[list(members)] = True
    for route in routes:
        at = [position for position, stop in enumerate(route) if stop in members]
        # With an odd number of visits, either the first or the last may stay unpaired.
        options = (
            [stop for start, end in zip(at[skip::2], at[skip + 1 :: 2], strict=False) for stop in route[start:end]]
            for skip in range(1 + len(at) % 2)
        )
        memory[min(options, key=lambda stops: np.count_nonzero(~memory[stops]))] = True
    return memory


@compiled
def _triples(counts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Triples whose row is nearly tight or violated, with the rows' left sides."""
    size = len(counts)
    together = np.zeros((size, size))
    for route in range(len(weights)):
        stops = np.flatnonzero(counts[:, route])
        for one in stops:
            for other in stops:
                together[one, other] += weights[route]
    triples, loads, found = np.zeros((_MOST_TRIPLES, 3), np.int64), np.zeros(_MOST_TRIPLES), 0
    for i in range(1, size):
        for j in range(i + 1, size):
            for k in range(j + 1, size):
                ties = together[i, j], together[i, k], together[j, k]
                if sum(ties) > 0.9 and sum(ties) - max(ties) > 1e-6 and max(ties) < 1 - 1e-6:
                    load = 0.0
                    for route in range(len(weights)):
                        load += weights[route] * ((counts[i, route] + counts[j, route] + counts[k, route]) >> 1)
                    if load > (0.9 if 2 * found < _MOST_TRIPLES else 1 + _VIOLATION) and found < _MOST_TRIPLES:
                        triples[found, 0], triples[found, 1], triples[found, 2], loads[found] = i, j, k, load
                        found += 1
    return triples[:found], loads[:found]


@compiled
def _fives(counts: np.ndarray, weights: np.ndarray, triples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each triple, a set of five: filled greedily, then improved one member at a time."""
    fives, loads = np.zeros((len(triples), 5), np.int64), np.zeros(len(triples))
    for number, members in enumerate(fives):
        for slot in range(3):
            members[slot] = triples[number, slot]
        for turn in range(3, 13):
            slot = turn % 5
            members[slot] = 0  # no route visits 0
            others = np.zeros(len(weights), np.int16)
            for member in members:
                for route in range(len(weights)):
                    others[route] += counts[member, route]
            best, choice = -1.0, 0
            for candidate in range(1, len(counts)):
                load = 0.0
                for route in range(len(weights)):
                    load += weights[route] * ((others[route] + counts[candidate, route]) >> 1)
                if load > best + 1e-9 and candidate not in members:
                    best, choice = load, candidate
            members[slot], loads[number] = choice, best if choice else 0.0
    return fives, loads * (len(counts) > 5)
