"""Rounded capacity cuts on a sparse graph: a set of customers is entered by as many trucks as its demand needs."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from prp_opt.exact.bounds.pausable import Steps
from prp_opt.jit import kernel

_VIOLATION = 0.01  # in trucks, divided by the root of 1 + the set's demand in trucks
_SEEDS, _TRIES = 1500, 5  # sets grown in a round, and from one customer
_LARGEST = 450
_KEPT = 0.8  # the chance that a cut without a dual lasts another round
_OVERLAP = 12  # new sets that may hold a customer
_MOST_MEMBERS = 500_000  # of all cuts together
_SLACK = 1e-9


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
    cuts = cuts.chosen((cuts.duals > 0) | (rng.random(len(cuts.duals)) < _KEPT))
    size, both = len(shares), (flows + flows.T).tocsr()
    support = _Support(both.indptr.astype(np.int64), both.indices.astype(np.int64), both.data, visits, shares)
    growth = _Growth(np.empty(size, np.int64), np.empty(size, np.int64), np.zeros(size))
    found = []
    for tried, seed in enumerate(rng.permutation(np.tile(np.flatnonzero(visits), _TRIES))[:_SEEDS].tolist()):
        most = int(3 * min(size, _LARGEST / 3) ** rng.random())
        violation, count = _grow(support, growth, seed, 2 * rng.random(), most)
        if count:
            found.append((violation, np.sort(growth.members[:count])))
        if tried % 100 == 0:
            yield

    marks = rng.integers(2**30, size=size).astype(float)  # sets with equal sums of these count as equal
    known, covered, sets = set(cuts.members @ marks), np.zeros(size), []
    for _, members in sorted(found, key=lambda each: -each[0]):
        if covered[members].mean() < _OVERLAP and (mark := marks[members].sum()) not in known:
            known.add(mark)
            sets.append(members)
            covered[members] += 1
    if not sets or cuts.members.nnz > _MOST_MEMBERS:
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
    members, frontier, ties = growth
    entries = share = 0.0
    record, best, last, count, waiting = _VIOLATION, 0, seed, 0, 1
    frontier[0] = seed
    while waiting and count < most:
        strongest, place, damping = -math.inf, 0, 1 / math.sqrt(1 + share)
        for index in range(waiting):
            node = frontier[index]
            added = support.visits[node] - ties[node]
            violation = (np.ceil(share + support.shares[node] - _SLACK) - entries - added) * damping
            if count and violation > record:
                record, best, last = violation, count + 1, node
            if pull * support.shares[node] - added > strongest:
                strongest, place = pull * support.shares[node] - added, index
        node, waiting = frontier[place], waiting - 1
        frontier[place], members[count], count = frontier[waiting], node, count + 1
        entries, share = entries + support.visits[node] - ties[node], share + support.shares[node]
        ties[node] = -1.0
        for entry in range(support.starts[node], support.starts[node + 1]):
            other, flow = support.others[entry], support.flows[entry]
            if ties[other] >= 0 and flow > 0:
                if ties[other] == 0:
                    frontier[waiting], waiting = other, waiting + 1
                ties[other] += flow
    for index in range(count):
        ties[members[index]] = 0.0
    for index in range(waiting):
        ties[frontier[index]] = 0.0
    members[max(best - 1, 0)] = last
    return record, best
