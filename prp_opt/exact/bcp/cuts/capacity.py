"""Rounded capacity cuts: a set of customers is entered by at least as many trucks as its demand needs."""

import math

import numpy as np

from prp_opt.exact.bcp.rows import AT_LEAST, ArcRow
from prp_opt.jit import compiled, inlined

_VIOLATION = 0.02
_MOST_CUTS = 30
_MOST_SEEDS = 150


def capacity_cuts(flows: np.ndarray, shares: np.ndarray) -> list[ArcRow]:
    """``shares``: the part of a truck that each customer fills."""
    size = len(flows)
    seeds = np.unique(np.linspace(1, size - 1, _MOST_SEEDS).astype(np.int64))
    candidates = np.vstack([_grow_sets((flows + flows.T) / 2, shares, seeds, pull) for pull in (0.01, 0.5, 1.5)])
    sets = np.unique(candidates[candidates.any(axis=1)], axis=0)
    needed = np.maximum(1, np.ceil(sets @ shares - 1e-9))
    violations = needed - np.einsum("si,ij,sj->s", ~sets, flows, sets, optimize=True)
    cuts: list[ArcRow] = []
    for index in np.argsort(-violations + 1e-3 * sets.sum(axis=1), kind="stable"):
        inside = sets[index]
        alike = any((inside ^ cut.heads).sum() <= inside.sum() // 8 for cut in cuts)
        if violations[index] > _VIOLATION and len(cuts) < _MOST_CUTS and not alike:
            cuts.append(ArcRow(~inside, inside, AT_LEAST, float(needed[index]), is_cut=True))
    return cuts


@inlined
def _trucks(share: float) -> int:
    return max(1, math.ceil(share - 1e-9))


@compiled
def _grow_sets(edges: np.ndarray, shares: np.ndarray, seeds: np.ndarray, pull: float) -> np.ndarray:
    """Grow a set from each seed by its strongest tie, and keep the most violated set met on the way.

    Each step also tries the set with one customer added or dropped, and the complements of those.
    ``pull`` is how far a large demand attracts.
    """
    size, total, departures = len(edges), shares.sum(), edges[0].sum()
    best = np.zeros((2 * len(seeds), size), np.bool_)
    for number, seed in enumerate(seeds):
        inside, ties = np.zeros(size, np.bool_), np.zeros(size)
        entries = share = at_depot = 0.0
        records, newcomer = np.full(2, _VIOLATION), seed
        for members in range(1, size - 1):
            inside[newcomer] = True
            entries, share = entries + 1 - 2 * ties[newcomer], share + shares[newcomer]
            at_depot += edges[0, newcomer]
            for node in range(size):
                ties[node] += edges[newcomer, node]
            strongest = -1.0
            for node in range(1, size):
                sign = -1 if inside[node] else 1
                if not 0 < members + sign < size - 1:
                    continue
                flow, weight = entries + sign * (1 - 2 * ties[node]), share + sign * shares[node]
                outer_flow = flow + departures - 2 * (at_depot + sign * edges[0, node])
                for side, violation in enumerate((_trucks(weight) - flow, _trucks(total - weight) - outer_flow)):
                    if violation > records[side] + 1e-6:
                        records[side] = violation
                        for other in range(1, size):
                            best[2 * number + side, other] = (inside[other] != (other == node)) != side
                if sign > 0 and 2 * ties[node] + pull * shares[node] > strongest:
                    strongest, newcomer = 2 * ties[node] + pull * shares[node], node
    return best
