"""Random draws for compiled loops, from a seeded generator or from a block of given bits.

Draws from a block are exact and read only the bits that decide them. Past the block's end they
read zeros; the loop then sees `ran_dry`, discards that step and repeats it with a longer block.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.jit import inlined, subroutine


class Stream(NamedTuple):
    generator: np.ndarray  # one uint64: the state of SplitMix64
    block: np.ndarray  # bytes to spend instead
    cursor: np.ndarray  # one int64: the next bit of the block
    from_block: bool


def seeded_stream(seed: int | list[int]) -> Stream:
    state = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return Stream(state, np.empty(0, np.uint8), np.zeros(1, np.int64), False)


def block_stream(data: bytes, first_bit: int = 0) -> Stream:
    return Stream(np.zeros(1, np.uint64), np.frombuffer(data, np.uint8).copy(), np.array([first_bit], np.int64), True)


@inlined
def ran_dry(stream: Stream) -> bool:
    return stream.cursor[0] > 8 * len(stream.block)


@inlined
def _word(generator: np.ndarray) -> np.uint64:
    word = generator[0] + np.uint64(0x9E3779B97F4A7C15)
    generator[0] = word
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def uniform(generator: np.ndarray) -> float:
    """A pseudo-random number in [0, 1)."""
    return float(np.int64(_word(generator) >> np.uint64(11))) * 2.0**-53


@inlined
def pseudo_below(generator: np.ndarray, limit: int) -> int:
    """A pseudo-random whole number in [0, limit)."""
    return int(np.int64(_word(generator) >> np.uint64(32))) * limit >> 32


@inlined
def _bit(stream: Stream) -> int:
    position = stream.cursor[0]
    stream.cursor[0] = position + 1
    if position >= 8 * len(stream.block):
        return 0
    return int(np.int64(stream.block[position >> 3]) >> (7 - (position & 7))) & 1


@subroutine
def _roll(stream: Stream, limit: int) -> int:
    """Lumbroso's fast dice roller: exactly uniform, for at most log2(limit) + 2 bits on average."""
    span = 1
    value = 0
    while True:
        if span >= limit:
            if value < limit:
                return value
            span = span - limit
            value = value - limit
        span = 2 * span
        value = 2 * value + _bit(stream)


@inlined
def below(stream: Stream, limit: int) -> int:
    """A whole number in [0, limit)."""
    return _roll(stream, limit) if stream.from_block else pseudo_below(stream.generator, limit)


@inlined
def distinct_pair(stream: Stream, limit: int) -> tuple[int, int]:
    """Two different whole numbers in [0, limit), the smaller first."""
    first = below(stream, limit)
    second = below(stream, limit - 1)
    second += second >= first
    return min(first, second), max(first, second)


@subroutine
def _toss(stream: Stream, probability: float) -> bool:
    """Compare a uniform number with the probability one binary digit at a time: two bits on average."""
    while 0 < probability < 1:
        probability = 2 * probability - _bit(stream)
    return probability >= 1


@inlined
def chance(stream: Stream, probability: float) -> bool:
    return _toss(stream, probability) if stream.from_block else uniform(stream.generator) < probability


@inlined
def _slot(edges: np.ndarray, point: float, without: int) -> int:
    """The slot at ``point`` in [0, 1), on a wheel from which one slot may be cut out."""
    slots = len(edges) - 1
    cut = edges[without + 1] - edges[without] if without >= 0 else 0.0
    target = point * (edges[slots] - cut)
    target += cut if target >= edges[max(without, 0)] else 0.0
    slot = min(int(point * slots), slots - 1)  # weights are mostly alike, so this is near
    while edges[slot] > target:
        slot -= 1
    while slot < slots - 1 and edges[slot + 1] <= target:
        slot += 1
    if slot == without:  # only by rounding
        slot += 1 if slot == 0 else -1
    return slot


@subroutine
def _narrow(stream: Stream, edges: np.ndarray, without: int) -> int:
    """Halve an interval of the wheel until it lies within one slot."""
    low = 0.0
    width = 1.0
    while _slot(edges, low, without) != _slot(edges, low + width - 2.0**-53, without):
        width /= 2
        low += width * _bit(stream)
    return _slot(edges, low, without)


@inlined
def spin(stream: Stream, edges: np.ndarray, without: int) -> int:
    """Roulette: slot i spans ``edges[i]`` to ``edges[i + 1]``. Slot ``without`` (or -1) is left out."""
    if stream.from_block:
        return _narrow(stream, edges, without)
    return _slot(edges, uniform(stream.generator), without)
