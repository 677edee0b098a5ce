"""Rank-1 cuts with limited memory (Pecin, Pessoa, Poggi, Uchoa and Santos, 2017), found by local search."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.columns import Columns, stops_of, visits
from prp_opt.exact.bcp.rows import Identity, RankRow, Row
from prp_opt.jit import compiled, inlined

# Multipliers and their denominator, with the share of its violation by which such a cut is ranked.
_FAMILIES = (
    ((1, 1, 1), 2, 1.0),
    ((2, 1, 1, 1), 3, 1.0),
    ((1, 1, 1, 1, 1), 2, 0.8),
    ((1, 1, 1, 1, 1), 3, 1.0),
    ((2, 2, 1, 1, 1), 4, 1.0),
    ((3, 1, 1, 1, 1), 4, 1.0),
    ((3, 2, 2, 1, 1), 5, 0.9),
    ((3, 3, 2, 2, 1), 4, 0.7),
    ((1,) * 7, 2, 0.7),
    ((1,) * 7, 4, 1.0),
    ((2, *(1,) * 6), 3, 0.8),
    ((1,) * 8, 3, 0.8),
)
_VIOLATION = 0.02
_STARTS, _MOST_STARTS = 3, 1000  # of each family: for each customer, and in all
_TURNS = 2  # for each member
_MOST_GAPS = 8  # between a route's visits to members, past which it remembers all of them
_CANDIDATES = 10  # for each cut that is wanted, those whose memory is worked out


class _Support(NamedTuple):
    """The routes in use, the heaviest first."""

    stops: np.ndarray
    weights: np.ndarray
    counts: np.ndarray  # of visits, by customer and route


def rank_cuts(
    columns: Columns, weights: np.ndarray, size: int, known: Sequence[Row], most: int, *, full_memory: bool
) -> list[RankRow]:
    """The cuts with the most violation for their memory, spread over the customers.

    One that is known already returns with more memory.
    """
    if not len(weights):
        return []
    order = np.argsort(-weights, kind="stable")
    stops = columns.stops[order]
    support = _Support(stops, weights[order], np.ascontiguousarray(visits(stops, size).T))
    earlier = {row.identity: row.memory for row in known if isinstance(row, RankRow)}
    ranked = []
    for cut, rank in sorted(_violated(support).items(), key=lambda pair: -pair[1])[: _CANDIDATES * most]:
        row = RankRow(*cut, np.arange(size) > 0 if full_memory else earlier.get(cut, np.zeros(size, bool)).copy())
        if not full_memory:
            _remember(stops, row.by_node, row.denominator, row.memory)
        ranked.append((rank / row.memory.sum(), row))
    cuts, uses = list[RankRow](), Counter[int]()
    for _, row in sorted(ranked, key=lambda pair: -pair[0]):
        if len(cuts) < most and all(uses[each] < 3 + 6 * most // size for each in row.members):
            uses.update(row.members)
            cuts.append(row)
    return cuts


def _violated(support: _Support) -> dict[Identity, float]:
    """With their ranks. A search starts from customers who share some but not all of one customer's routes."""
    rng, found = np.random.default_rng(len(support.weights)), dict[Identity, float]()
    together = (support.counts * support.weights) @ support.counts.T
    affinity = np.sqrt(np.maximum(together * (1 - together), 0))
    seeds = np.repeat(np.flatnonzero(affinity.max(axis=1) > 0.01), _STARTS)
    seeds = rng.permutation(seeds)[:_MOST_STARTS]
    drawn = np.argsort(rng.exponential(size=(len(seeds), len(together) - 1)) / (affinity[seeds, 1:] + 1e-9)) + 1
    for multipliers, denominator, share in _FAMILIES:
        if len(multipliers) < len(together):
            sets = np.ascontiguousarray(rng.permuted(drawn[:, : len(multipliers) + 2], axis=1)[:, : len(multipliers)])
            sides = _improve(support, sets, np.array(multipliers), denominator)
            violations = sides - sum(multipliers) // denominator
            for index in np.flatnonzero(violations > _VIOLATION):
                pairs = sorted(zip(multipliers, sets[index].tolist(), strict=True), reverse=True)
                found[tuple(member for _, member in pairs), multipliers, denominator] = violations[index] * share
    return found


@compiled
def _improve(support: _Support, sets: np.ndarray, multipliers: np.ndarray, denominator: int) -> np.ndarray:
    """Replace one member after another by the best customer for its place. Returns the rows' left sides."""
    stops, weights, counts = support
    sides, sums, gains = np.zeros(len(sets)), np.zeros(len(weights), np.int16), np.zeros(len(counts))
    quotients = np.arange(multipliers.sum() * (counts.max() + 1) + 1) // denominator
    for number, members in enumerate(sets):
        sums[:] = 0
        for slot, member in enumerate(members):
            _add(sums, counts[member], multipliers[slot])
        for turn in range(_TURNS * len(members)):
            slot = turn % len(members)
            _add(sums, counts[members[slot]], -multipliers[slot])
            gains[:] = 0.0
            for route in range(len(weights)):
                if quotients[sums[route] + multipliers[slot]] > quotients[sums[route]]:
                    for stop in stops[route]:
                        if stop == 0:
                            break
                        gains[stop] += weights[route]
            for other, member in enumerate(members):
                if other != slot:
                    gains[member] = -1.0
            members[slot] = 1 + gains[1:].argmax()
            _add(sums, counts[members[slot]], multipliers[slot])
        for route in range(len(weights)):
            sides[number] += weights[route] * quotients[sums[route]]
    return sides


@inlined
def _add(sums: np.ndarray, counts: np.ndarray, multiplier: int) -> None:
    for route in range(len(sums)):
        sums[route] += multiplier * counts[route]


@compiled
def _remember(routes: np.ndarray, by_node: np.ndarray, denominator: int, memory: np.ndarray) -> None:
    """Add to the memory the members, and for each route the fewest stops that give it its whole coefficient."""
    at, lacking = np.zeros(routes.shape[1], np.int64), np.zeros(routes.shape[1], np.int64)
    for node, multiplier in enumerate(by_node):
        memory[node] |= multiplier > 0
    for route in routes:
        gaps, total = -1, 0
        for position in range(stops_of(route)):
            if by_node[route[position]]:
                gaps, total = gaps + 1, total + by_node[route[position]]
                at[gaps], lacking[gaps] = position, 0
            elif gaps >= 0:
                lacking[gaps] += not memory[route[position]]
        if total < denominator:
            continue
        best, fewest = -1, len(route)
        for kept in range(1 << gaps if gaps <= _MOST_GAPS else 0):  # a bit for each gap
            count, coefficient, added = 0, 0, 0
            for gap in range(gaps + 1):
                count += by_node[route[at[gap]]]
                if kept >> gap & 1:
                    added += lacking[gap]
                else:
                    count, coefficient = 0, coefficient + count // denominator
            if coefficient == total // denominator and added < fewest:
                best, fewest = kept, added
        for gap in range(gaps):
            if best < 0 or best >> gap & 1:
                for position in range(at[gap], at[gap + 1]):
                    memory[route[position]] = True
