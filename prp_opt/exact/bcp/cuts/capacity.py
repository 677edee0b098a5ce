"""Rounded capacity cuts: a set of customers is entered by at least as many trucks as its demand needs.

Sets are grown greedily, as in one of the heuristics of Lysgaard, Letchford and Eglese (2004).
"""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp import tuning
from prp_opt.exact.bcp.rows import AT_LEAST, ArcRow
from prp_opt.jit import inlined, kernel
from prp_opt.problem.arcs import DEPOT

_SLACK = 1e-9  # keeps a rounding error from asking for one more truck
_BETTER = 1e-6  # by which a violation must pass the best so far


class _Support(NamedTuple):
    edges: np.ndarray  # by pair of nodes, the mean of the flows in the two directions
    shares: np.ndarray  # the part of a truck that each customer fills
    total_share: float
    departures: float  # from the depot


def capacity_cuts(all_flows: np.ndarray, shares: np.ndarray, is_required: np.ndarray) -> list[ArcRow]:
    """The most violated that are not alike. ``shares`` are the part of a truck that each customer fills.

    Any nodes after the customers are reloads. They count as the depot, so that the cuts count trips.
    """
    flows = all_flows[: len(shares), : len(shares)].copy()
    flows[DEPOT] += all_flows[len(shares) :, : len(shares)].sum(axis=0)
    flows[:, DEPOT] += all_flows[: len(shares), len(shares) :].sum(axis=1)
    size = len(flows)
    edges = (flows + flows.T) / 2
    support = _Support(edges, shares, shares.sum(), edges[DEPOT].sum())
    seeds = np.unique(np.linspace(1, size - 1, tuning.MOST_CAPACITY_SEEDS).astype(np.int64))
    found = np.zeros((len(tuning.PULLS), len(seeds), 2, size), bool)
    for pull, own in zip(tuning.PULLS, found, strict=True):
        _grow_sets(support, seeds, pull, np.zeros((len(seeds), size), bool), np.zeros((len(seeds), size)), own)

    sets = np.unique(found[found.any(axis=3)], axis=0)
    needed = np.maximum(sets @ is_required[:size], np.ceil(sets @ shares - _SLACK))
    violations = needed - np.einsum("si,ij,sj->s", ~sets, flows, sets, optimize=True)
    cuts: list[ArcRow] = []
    order = np.argsort(-violations + tuning.SIZE_PENALTY * sets.sum(axis=1), kind="stable")
    for index in order[violations[order] > tuning.LEAST_VIOLATION]:
        inside = np.pad(sets[index], (0, len(all_flows) - size))
        is_alike = any((inside ^ cut.heads).sum() <= inside.sum() // tuning.ALIKE_SETS for cut in cuts)
        if len(cuts) < tuning.MOST_CAPACITY_CUTS and not is_alike:
            cuts.append(ArcRow(~inside, inside, AT_LEAST, float(needed[index]), is_cut=True))
    return cuts


@kernel
def _grow_sets(
    support: _Support, seeds: np.ndarray, pull: float, inside: np.ndarray, ties: np.ndarray, found: np.ndarray
) -> None:
    for number in range(len(seeds)):
        _grow_set(support, seeds[number], pull, inside[number], ties[number], found[number])


@inlined
def _grow_set(
    support: _Support, seed: int, pull: float, inside: np.ndarray, ties: np.ndarray, found: np.ndarray
) -> None:
    """Add the customer with the strongest tie to the set, again and again. ``pull`` is how far a large demand attracts.

    Each step tries the set with any one customer added or dropped, and the complements of those. ``found`` gets the
    most violated set, and the most violated complement.
    """
    edges = support.edges
    size = len(edges)
    entries = 0.0  # the flow into the set
    share = 0.0  # its demand, in trucks
    at_depot = 0.0  # its tie to the depot
    best = tuning.LEAST_VIOLATION
    best_outside = tuning.LEAST_VIOLATION
    newcomer = seed
    for members in range(1, size - 1):
        inside[newcomer] = True
        entries = entries + 1 - 2 * ties[newcomer]
        share += support.shares[newcomer]
        at_depot += edges[DEPOT, newcomer]
        for node in range(size):
            ties[node] += edges[newcomer, node]

        strongest = -1.0
        for node in range(1, size):
            change = -1 if inside[node] else 1
            if not 0 < members + change < size - 1:
                continue
            new_entries = entries + change * (1 - 2 * ties[node])
            new_share = share + change * support.shares[node]
            violation = _trucks(new_share) - new_entries
            if violation > best + _BETTER:
                best = violation
                _copy_changed(inside, node, False, found[0])
            entries_outside = new_entries + support.departures - 2 * (at_depot + change * edges[DEPOT, node])
            violation = _trucks(support.total_share - new_share) - entries_outside
            if violation > best_outside + _BETTER:
                best_outside = violation
                _copy_changed(inside, node, True, found[1])
            attraction = 2 * ties[node] + pull * support.shares[node]
            if not inside[node] and attraction > strongest:
                strongest = attraction
                newcomer = node


@inlined
def _trucks(share: float) -> int:
    return max(1, math.ceil(share - _SLACK))


@inlined
def _copy_changed(inside: np.ndarray, changed: int, as_complement: bool, target: np.ndarray) -> None:
    for node in range(1, len(inside)):
        target[node] = inside[node] != as_complement
    target[changed] = not target[changed]
