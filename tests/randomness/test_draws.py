"""Every draw from a block is checked over all 16-bit blocks, so these are exact and need no statistics."""

from collections import Counter

import numpy as np
import pytest

from prp_opt.randomness import draws


def outcomes(draw):
    """The share of all blocks that gives each value, and the mean number of bits read."""
    stream, counts, bits = draws.block_stream(b"\0\0"), Counter(), 0
    for word in range(2**16):
        stream.block[:], stream.cursor[0] = divmod(word, 256), 0
        value = draw(stream)
        counts[value] += bool(stream.cursor[0] <= 16)
        bits += stream.cursor[0]
    return np.array([counts[value] for value in range(max(counts) + 1)]) / 2**16, bits / 2**16


@pytest.mark.parametrize("limit", [3, 100])
def test_whole_numbers_are_exactly_uniform_and_thrifty(limit):
    shares, bits = outcomes(lambda stream: draws.below(stream, limit))
    assert len(shares) == limit
    assert len(set(shares)) == 1
    assert bits <= np.log2(limit) + 2


def test_a_chance_takes_two_bits():
    shares, bits = outcomes(lambda stream: draws.chance(stream, 0.025))
    assert (shares[1], bits) == pytest.approx((0.025, 2), abs=1e-4)


def test_the_roulette_follows_its_weights_and_leaves_one_out():
    edges = np.array([0.0, 1, 4, 6, 10])
    shares, bits = outcomes(lambda stream: draws.spin(stream, edges, 1))
    assert shares == pytest.approx([1 / 7, 0, 2 / 7, 4 / 7], abs=1e-4)
    assert bits < 4
