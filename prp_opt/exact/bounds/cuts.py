"""Rounded capacity cuts on a sparse graph: a set of customers is entered by as many trucks as its demand needs."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from prp_opt.exact.bounds import tuning
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.jit import kernel

_SLACK = 1e-9  # keeps a rounding error from asking for one more truck
_SETS_BETWEEN_PAUSES = 100
_MEMBER = -1.0  # in `_Growth.ties`


class Cuts(NamedTuple):
    members: sparse.csr_array  # by cut and node, 1 or 0
    trucks: np.ndarray
    duals: np.ndarray  # none negative

    def chosen(self, which: np.ndarray) -> "Cuts":
        return Cuts(self.members[np.flatnonzero(which)], self.trucks[which], self.duals[which])

    def inside(self, tails: np.ndarray, heads: np.ndarray) -> sparse.csr_array:
        """By arc and cut, whether both ends are members."""
        by_node = self.members.T.tocsr()
        return by_node[tails].multiply(by_node[heads])


def no_cuts(size: int) -> Cuts:
    return Cuts(sparse.csr_array((0, size)), np.zeros(0), np.zeros(0))


class _Support(NamedTuple):
    """The flows between customers, both ways together, as compressed rows."""

    starts: np.ndarray
    others: np.ndarray
    flows: np.ndarray
    visits: np.ndarray
    shares: np.ndarray  # of a truck


class _Growth(NamedTuple):
    members: np.ndarray
    frontier: np.ndarray
    ties: np.ndarray  # by node, its flow to and from the set; negative for members


def with_violated(
    cuts: Cuts, flows: sparse.csr_array, visits: np.ndarray, shares: np.ndarray, rng: np.random.Generator
) -> Steps[Cuts]:
    """Add the most violated sets that overlap little."""
    cuts = cuts.chosen((cuts.duals > 0) | (rng.random(len(cuts.duals)) < tuning.IDLE_CUT_SURVIVAL))
    size = len(shares)
    both = (flows + flows.T).tocsr()
    support = _Support(both.indptr.astype(np.int64), both.indices.astype(np.int64), both.data, visits, shares)
    growth = _Growth(np.empty(size, np.int64), np.empty(size, np.int64), np.zeros(size))
    found = []
    for tried, seed in enumerate(
        rng.permutation(np.tile(np.flatnonzero(visits), tuning.SETS_PER_CUSTOMER))[: tuning.SETS_PER_ROUND].tolist()
    ):
        size_range = min(size, tuning.LARGEST_SIZE_LIMIT / tuning.SMALLEST_SIZE_LIMIT)
        most = int(tuning.SMALLEST_SIZE_LIMIT * size_range ** rng.random())
        violation, count = _grow(support, growth, seed, tuning.STRONGEST_PULL * rng.random(), most)
        if count:
            found.append((violation, np.sort(growth.members[:count])))
        if tried % _SETS_BETWEEN_PAUSES == 0:
            yield

    marks = rng.integers(2**30, size=size).astype(float)  # sets with equal sums of these count as equal
    known = set(cuts.members @ marks)
    covered = np.zeros(size)
    sets = []
    for _, members in sorted(found, key=lambda each: -each[0]):
        if covered[members].mean() < tuning.MOST_OVERLAP and (mark := marks[members].sum()) not in known:
            known.add(mark)
            sets.append(members)
            covered[members] += 1
    if not sets or cuts.members.nnz > tuning.MOST_MEMBERS:
        return cuts
    starts = np.cumsum([0, *map(len, sets)])
    new = sparse.csr_array((np.ones(starts[-1]), np.concatenate(sets), starts), shape=(len(sets), size))
    return Cuts(
        sparse.vstack([cuts.members, new], format="csr"),
        np.append(cuts.trucks, trucks_for(new @ shares)),
        np.append(cuts.duals, np.zeros(len(sets))),
    )


def trucks_for(shares: np.ndarray) -> np.ndarray:
    return np.maximum(1, np.ceil(shares - _SLACK))


@kernel
def _grow(support: _Support, growth: _Growth, seed: int, pull: float, most: int) -> tuple[float, int]:
    """Add the customer with the strongest tie, again and again; ``pull`` is how far a large demand attracts.

    Each step also tries each neighbour as the last member. The most violated set is left at the head of the members,
    and its violation and size are returned.
    """
    members = growth.members
    frontier = growth.frontier
    ties = growth.ties
    entries = 0.0  # the flow into the set
    share = 0.0  # its demand, in trucks
    size = 0
    best_violation = tuning.LEAST_VIOLATION
    best_size = 0
    best_last = seed
    frontier[0] = seed
    waiting = 1
    while waiting and size < most:
        strongest = -math.inf
        place = 0
        damping = 1 / math.sqrt(1 + share)
        for index in range(waiting):
            node = frontier[index]
            added_entries = support.visits[node] - ties[node]
            violation = (np.ceil(share + support.shares[node] - _SLACK) - entries - added_entries) * damping
            if size and violation > best_violation:
                best_violation = violation
                best_size = size + 1
                best_last = node
            attraction = pull * support.shares[node] - added_entries
            if attraction > strongest:
                strongest = attraction
                place = index

        node = frontier[place]
        waiting -= 1
        frontier[place] = frontier[waiting]
        members[size] = node
        size += 1
        entries = entries + support.visits[node] - ties[node]
        share += support.shares[node]
        ties[node] = _MEMBER
        for entry in range(support.starts[node], support.starts[node + 1]):
            other = support.others[entry]
            if ties[other] != _MEMBER and support.flows[entry] > 0:
                if ties[other] == 0:
                    frontier[waiting] = other
                    waiting += 1
                ties[other] += support.flows[entry]

    for index in range(size):
        ties[members[index]] = 0.0
    for index in range(waiting):
        ties[frontier[index]] = 0.0
    members[max(best_size - 1, 0)] = best_last
    return best_violation, best_size
