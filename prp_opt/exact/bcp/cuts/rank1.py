"""Rank-1 cuts with limited memory (Pecin, Pessoa, Poggi, Uchoa and Santos, 2017), found by local search."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp import tuning
from prp_opt.exact.bcp.columns import Columns, stops_of, visits
from prp_opt.exact.bcp.rows import Identity, Rank1Row, Row
from prp_opt.jit import inlined, kernel
from prp_opt.problem.arcs import DEPOT

_ALL_GAPS = -1  # every bit is set
_SPARE_DRAWS = 2  # customers beyond a cut's members, among which those are drawn


class _Support(NamedTuple):
    """The routes in use, the heaviest first."""

    stops: np.ndarray
    weights: np.ndarray
    visits: np.ndarray  # by customer and route


class _Search(NamedTuple):
    """The local search for one family of cuts."""

    multipliers: np.ndarray
    quotients: np.ndarray  # a table of whole division by the denominator
    sums: np.ndarray  # by route, the multipliers of its visits to the members
    gains: np.ndarray  # by customer, what it would add to the left side in the place that is open


def rank1_cuts(
    columns: Columns,
    weights: np.ndarray,
    size: int,
    known: Sequence[Row],
    most: int,
    *,
    customers: int,
    full_memory: bool,
) -> list[Rank1Row]:
    """The cuts with the most violation for their memory, spread over the customers.

    One that is known already returns with more memory. Only customers are members, and no reloads.
    """
    if not len(weights):
        return []
    order = np.argsort(-weights, kind="stable")
    stops = columns.stops[order]
    support = _Support(stops, weights[order], np.ascontiguousarray(visits(stops, size).T[: customers + 1]))
    candidates = sorted(_violated(support).items(), key=lambda pair: -pair[1])[: tuning.RANK1_CANDIDATES * most]

    earlier = {row.identity: row.memory for row in known if isinstance(row, Rank1Row)}
    ranked = []
    for identity, merit in candidates:
        if full_memory:
            row = Rank1Row(*identity, np.arange(size) != DEPOT)
        else:
            row = Rank1Row(*identity, earlier.get(identity, np.zeros(size, bool)).copy())
            row.memory[list(row.members)] = True
            _widen_memory(stops, row.by_node, row.denominator, row.memory, *np.zeros((2, stops.shape[1]), np.int64))
        ranked.append((merit / row.memory.sum(), row))

    most_uses = tuning.RANK1_CUTS_PER_CUSTOMER + tuning.MORE_RANK1_CUTS_PER_CUSTOMER * most // size
    uses = Counter[int]()
    cuts: list[Rank1Row] = []
    for _, row in sorted(ranked, key=lambda pair: -pair[0]):
        if len(cuts) < most and all(uses[each] < most_uses for each in row.members):
            uses.update(row.members)
            cuts.append(row)
    return cuts


def _violated(support: _Support) -> dict[Identity, float]:
    """With their merits. A search starts from customers who share some but not all of one customer's routes."""
    rng = np.random.default_rng(len(support.weights))
    size = len(support.visits)
    together = (support.visits * support.weights) @ support.visits.T
    affinity = np.sqrt(np.maximum(together * (1 - together), 0))
    seeds = np.repeat(np.flatnonzero(affinity.max(axis=1) > tuning.LEAST_AFFINITY), tuning.RANK1_STARTS_PER_CUSTOMER)
    seeds = rng.permutation(seeds)[: tuning.MOST_RANK1_STARTS]
    # For each seed, the customers in a random order, in which a high affinity tends to come first.
    drawn = np.argsort(rng.exponential(size=(len(seeds), size - 1)) / (affinity[seeds, 1:] + 1e-9)) + 1

    found: dict[Identity, float] = {}
    for multipliers, denominator, merit in tuning.RANK1_FAMILIES:
        members = len(multipliers)
        if members >= size:
            continue
        sets = np.ascontiguousarray(rng.permuted(drawn[:, : members + _SPARE_DRAWS], axis=1)[:, :members])
        search = _Search(
            multipliers=np.array(multipliers),
            quotients=np.arange(sum(multipliers) * (int(support.visits.max()) + 1) + 1) // denominator,
            sums=np.zeros(len(support.weights), np.int16),
            gains=np.zeros(size),
        )
        left_sides = np.zeros(len(sets))
        _improve_sets(support, search, sets, left_sides)
        violations = left_sides - sum(multipliers) // denominator
        for index in np.flatnonzero(violations > tuning.LEAST_VIOLATION):
            pairs = sorted(zip(multipliers, sets[index].tolist(), strict=True), reverse=True)
            found[tuple(member for _, member in pairs), multipliers, denominator] = violations[index] * merit
    return found


@kernel
def _improve_sets(support: _Support, search: _Search, sets: np.ndarray, left_sides: np.ndarray) -> None:
    """In each set, replace one member after another by the best customer for its place."""
    multipliers = search.multipliers
    sums = search.sums
    for number in range(len(sets)):
        members = sets[number]
        for place in range(len(members)):
            _add(sums, support.visits[members[place]], multipliers[place])
        for turn in range(tuning.TURNS_PER_MEMBER * len(members)):
            place = turn % len(members)
            _add(sums, support.visits[members[place]], -multipliers[place])
            members[place] = _best_member(support, search, members, place)
            _add(sums, support.visits[members[place]], multipliers[place])
        for route in range(len(sums)):
            left_sides[number] += support.weights[route] * search.quotients[sums[route]]
            sums[route] = 0


@inlined
def _add(sums: np.ndarray, own_visits: np.ndarray, multiplier: int) -> None:
    for route in range(len(sums)):
        sums[route] += multiplier * own_visits[route]


@inlined
def _best_member(support: _Support, search: _Search, members: np.ndarray, place: int) -> int:
    """The customer who is on the most weight of those routes whose coefficient this place's multiplier would raise."""
    gains = search.gains
    sums = search.sums
    quotients = search.quotients
    multiplier = search.multipliers[place]
    for node in range(len(gains)):
        gains[node] = 0.0
    for route in range(len(sums)):
        if quotients[sums[route] + multiplier] > quotients[sums[route]]:
            for stop in support.stops[route]:
                if stop == DEPOT:
                    break
                if stop < len(gains):
                    gains[stop] += support.weights[route]
    for other in range(len(members)):
        if other != place:
            gains[members[other]] = -1.0
    best = 1
    most = gains[best]
    for node in range(2, len(gains)):
        if gains[node] > most:
            best = node
            most = gains[node]
    return best


@kernel
def _widen_memory(
    routes: np.ndarray, by_node: np.ndarray, denominator: int, memory: np.ndarray, at: np.ndarray, lacking: np.ndarray
) -> None:
    """Add to the memory, for each route, the fewest stops that give the route its whole coefficient.

    A *gap* is the stretch between two visits to members. Gap g starts at position ``at[g]``, and ``lacking[g]`` of its
    stops are not yet in the memory.
    """
    for index in range(len(routes)):
        route = routes[index]
        gaps = -1
        total = 0
        for position in range(stops_of(route)):
            if by_node[route[position]]:
                gaps += 1
                total += by_node[route[position]]
                at[gaps] = position
                lacking[gaps] = 0
            elif gaps >= 0:
                lacking[gaps] += not memory[route[position]]
        if total < denominator:
            continue

        best = _ALL_GAPS
        fewest = len(route)
        for remembered in range(1 << gaps if gaps <= tuning.MOST_MEMORY_GAPS else 0):  # a bit for each gap
            count = 0
            coefficient = 0
            added = 0
            for gap in range(gaps + 1):
                count += by_node[route[at[gap]]]
                if (remembered >> gap) & 1:
                    added += lacking[gap]
                else:
                    coefficient += count // denominator
                    count = 0
            if coefficient == total // denominator and added < fewest:
                best = remembered
                fewest = added
        for gap in range(gaps):
            if best == _ALL_GAPS or (best >> gap) & 1:
                for position in range(at[gap], at[gap + 1]):
                    memory[route[position]] = True
