"""The ng-sets of Baldacci, Mingozzi and Roberti (2011): a route may return only to customers that it has forgotten."""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.columns import stops_of
from prp_opt.jit import compiled, inlined, trailing_zeros, unsigned

MAX_NEIGHBOURS = 32


class Memory(NamedTuple):
    """At customer j a route remembers only its earlier visits to ``members[j]``."""

    members: np.ndarray  # j itself first; padded with 0
    bit: np.ndarray  # bit[j, k] is k's flag in j's set, or 0


def memory_of(nearest: np.ndarray) -> Memory:
    size = len(nearest)
    memory = Memory(np.zeros((size, MAX_NEIGHBOURS), np.uint16), np.zeros((size, size), np.uint32))
    for customer in range(1, size):
        for other in nearest[customer]:
            remember(memory, customer, int(other))
    return memory


def remember(memory: Memory, customer: int, other: int) -> bool:
    """Add ``other`` to the customer's set. False if it is there already or the set is full."""
    used = int(np.count_nonzero(memory.members[customer]))
    if memory.bit[customer, other] or used == MAX_NEIGHBOURS:
        return False
    memory.members[customer, used], memory.bit[customer, other] = other, 1 << used
    return True


def forbid_cycles(memory: Memory, routes: list[list[int]], most: int) -> bool:
    """Grow the sets, up to ``most`` members, until these routes' cycles are remembered. False if none grew."""
    grown = False
    for route in routes:
        last_at: dict[int, int] = {}
        for end, stop in enumerate(route):
            between = route[last_at.get(stop, end) + 1 : end]
            last_at[stop] = end
            if all(memory.bit[each, stop] or not memory.members[each, most - 1] for each in between):
                for each in between:
                    grown |= remember(memory, each, stop)
    return grown


@inlined
def recalled(memory: Memory, node: int, seen: int, destination: int) -> int:
    """The flags ``seen`` of a node, as flags of the destination: what a route still remembers there."""
    flags, left = 0, np.int64(seen)
    while left:
        flags |= memory.bit[destination, memory.members[node, unsigned(trailing_zeros(left))]]
        left &= left - 1
    return flags


@compiled
def obeys(routes: np.ndarray, kinds: np.ndarray, allowed: np.ndarray, memory: Memory) -> np.ndarray:
    """Whether each route keeps to the allowed arcs and returns to no customer that it remembers."""
    valid = np.ones(len(routes), np.bool_)
    for index, route in enumerate(routes):
        for position in range(stops_of(route) + 1):
            stop = route[position]
            valid[index] &= allowed[kinds[index], route[position - 1] if position else 0, stop]
            earlier = position - 1
            while earlier >= 0 and memory.bit[route[earlier], stop]:
                valid[index] &= route[earlier] != stop
                earlier -= 1
    return valid
