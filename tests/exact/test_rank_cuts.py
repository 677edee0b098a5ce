"""Rank-1 rows against their definition: split a route where it leaves the memory, and round each part down."""

import itertools

import numba
import numpy as np
import pytest

from prp_opt.exact.bcp.columns import Columns, pack
from prp_opt.exact.bcp.cuts.rank1 import rank1_cuts
from prp_opt.exact.bcp.pricing import rank1_states
from prp_opt.exact.bcp.rows import Rank1Row, coefficients

SIZE = 25


def coefficient(route, row):
    share = dict(zip(row.members, row.multipliers, strict=True))
    parts = (part for kept, part in itertools.groupby(route, lambda stop: row.memory[stop]) if kept)
    return sum(sum(share.get(stop, 0) for stop in part) // row.denominator for part in parts)


def columns_of(routes):
    return Columns(pack(routes), np.zeros(len(routes), int), np.zeros(len(routes)), np.ones(len(routes), bool))


def drawn(seed):
    """Enough rows for several words, some with a full memory, and routes with cycles."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(120):
        denominator, members = int(rng.integers(2, 6)), 1 + rng.permutation(SIZE - 1)[: rng.integers(3, 9)]
        memory = (rng.random(SIZE) < rng.choice([0, 0.4, 1])) & (np.arange(SIZE) > 0)
        memory[members] = True
        multipliers = rng.integers(1, denominator, len(members))
        rows.append(Rank1Row(tuple(members.tolist()), tuple(multipliers.tolist()), denominator, memory))
    routes = [rng.integers(1, SIZE, rng.integers(2, 15)).tolist() for _ in range(40)]
    return rows, rng.random(len(rows)) + 0.01, routes


@pytest.mark.parametrize("seed", range(3))
def test_the_master_and_pricing_count_as_the_definition_does(seed):
    rows, penalties, routes = drawn(seed)
    expected = np.array([[coefficient(route, row) for row in rows] for route in routes])
    assert (coefficients(columns_of(routes), rows, np.zeros(SIZE)) == expected).all()
    lanes = rank1_states.rank1_table(rows, penalties.tolist(), SIZE)
    assert lanes.lower_bits.shape[1] > 1
    assert rank1_states.penalties_along(pack(routes), lanes) == pytest.approx(expected @ penalties)


@numba.njit
def penalty_of_halves(lanes, start, end):
    """As pricing joins a forward and a backward label. Both halves are listed from the depot on."""
    counts, total = np.zeros((2, lanes.lower_bits.shape[1]), np.int64), 0.0
    for side, half in enumerate((start, end)):
        for position, stop in enumerate(half):
            total += rank1_states.extend_rank1(
                lanes, half[position - 1] if position else 0, stop, counts[side], counts[side]
            )
    for word in range(counts.shape[1]):
        image = rank1_states.mirrored(lanes, end[-1], word, counts[1, word])
        total += rank1_states.penalty_of(
            lanes, end[-1], word, counts[0, word] & lanes.lasting[start[-1], end[-1], word] & image
        )
    return total


def test_a_route_pays_the_same_wherever_its_halves_meet():
    rows, penalties, routes = drawn(0)
    lanes = rank1_states.rank1_table(rows, penalties.tolist(), SIZE)
    for route in routes:
        expected = penalties @ [coefficient(route, row) for row in rows]
        for middle in range(1, len(route)):
            halves = np.array(route[:middle]), np.array(route[middle:][::-1])
            assert penalty_of_halves(lanes, *halves) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(20))
def test_a_cut_is_violated_and_keeps_every_partition(seed):
    rng = np.random.default_rng(seed)
    halves = [[1 + (start + step) % 11 for step in range(2)] for start in range(11)]  # an odd cycle, each at a half
    others = [part.tolist() for part in np.array_split(1 + rng.permutation(11), 3)]
    triangles = [[1, 2], [2, 3], [3, 1], [4, 5, 6, 7], [6, 7, 8, 9, 10, 11], [8, 9, 4, 10, 11, 5]]
    routes, weights = halves + others + triangles, np.repeat([0.05, 0.1, 0.4], [11, 3, 6])
    cuts = rank1_cuts(columns_of(routes), weights, 12, [], 30, customers=11, full_memory=seed % 2 == 1)
    assert cuts
    for cut in cuts:
        assert weights @ [coefficient(route, cut) for route in routes] > cut.limit
        for _ in range(20):
            parts = np.split(1 + rng.permutation(11), np.sort(rng.integers(0, 12, 3)))
            assert sum(coefficient(part.tolist(), cut) for part in parts) <= cut.limit
