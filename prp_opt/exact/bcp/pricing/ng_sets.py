"""The ng-sets of Baldacci, Mingozzi and Roberti (2011): a route may return only to customers that it has forgotten.

Each customer has a set of neighbours. On arriving there, a path forgets its visits to all others. What it still
remembers is its *ng-memory*: one bit for each member of its node's set.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.columns import Columns, stops_of
from prp_opt.jit import inlined, kernel, trailing_zeros, unsigned
from prp_opt.problem.arcs import DEPOT

MAX_NEIGHBOURS = 32  # the bits of an ng-memory
ONLY_ITSELF = 1  # the ng-memory of a path that remembers no customer but its last


class NgSets(NamedTuple):
    members: np.ndarray  # by customer, its set: itself first, padded with the depot
    bit: np.ndarray  # bit[j, k] stands for k in an ng-memory at j. It is 0 if k is not in j's set.


def ng_sets_of(nearest: np.ndarray, size: int) -> NgSets:
    """The nodes after the customers are their reloads. Each remembers what its customer does."""
    ng_sets = NgSets(np.zeros((size, MAX_NEIGHBOURS), np.uint16), np.zeros((size, size), np.uint32))
    customers = len(nearest) - 1
    for node in range(1, size):
        for other in (node, *nearest[node if node <= customers else node - customers]):
            _add_member(ng_sets, node, int(other))
    return ng_sets


def _add_member(ng_sets: NgSets, customer: int, other: int) -> bool:
    """False if it is there already or the set is full."""
    used = int(np.count_nonzero(ng_sets.members[customer]))
    if ng_sets.bit[customer, other] or used == MAX_NEIGHBOURS:
        return False
    ng_sets.members[customer, used] = other
    ng_sets.bit[customer, other] = 1 << used
    return True


def forbid_cycles(ng_sets: NgSets, routes: list[list[int]], most: int) -> bool:
    """Grow the sets, up to ``most`` members, until these routes' cycles are remembered. False if none grew."""
    has_grown = False
    for route in routes:
        last_at: dict[int, int] = {}
        for end, stop in enumerate(route):
            cycle = route[last_at.get(stop, end) + 1 : end]
            last_at[stop] = end
            if all(ng_sets.bit[each, stop] or ng_sets.members[each, most - 1] == DEPOT for each in cycle):
                for each in cycle:
                    has_grown |= _add_member(ng_sets, each, stop)
    return has_grown


@inlined
def ng_memory_after(ng_sets: NgSets, tail: int, ng_memory: int, head: int) -> int:
    """What a path still remembers at the head of an arc, in the head's bits, and without the head itself."""
    kept = 0
    left = np.int64(ng_memory)
    while left:
        customer = ng_sets.members[tail, unsigned(trailing_zeros(left))]
        kept |= ng_sets.bit[head, customer]
        left &= left - 1  # clears the lowest bit
    return kept


def are_ng_routes(columns: Columns, allowed: np.ndarray, ng_sets: NgSets) -> np.ndarray:
    """Whether each route keeps to the allowed arcs and returns to no customer that it remembers."""
    valid = np.ones(len(columns), bool)
    _check_routes(columns.stops, columns.type_indices, allowed, ng_sets.bit, valid)
    return valid


@kernel
def _check_routes(
    routes: np.ndarray, type_indices: np.ndarray, allowed: np.ndarray, bit: np.ndarray, valid: np.ndarray
) -> None:
    for index in range(len(routes)):
        route = routes[index]
        tail = DEPOT
        for position in range(stops_of(route) + 1):
            head = route[position]
            valid[index] &= allowed[type_indices[index], tail, head]
            earlier = position - 1
            while earlier >= 0 and bit[route[earlier], head]:
                valid[index] &= route[earlier] != head
                earlier -= 1
            tail = head
