"""List every elementary route whose reduced cost is within the gap (Baldacci, Christofides and Mingozzi, 2008).

Paths grow backward from the depot. One is kept only if a forward label completes it within the gap.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.pricing import work
from prp_opt.exact.bcp.pricing.concatenation import NO_LABEL, Opposites, best_completion, completion_bound
from prp_opt.exact.bcp.pricing.labels import (
    ROOT,
    Labels,
    Subproblem,
    doubled,
    end_of,
    extend,
    joined_routes,
    labels_with_root,
)
from prp_opt.exact.bcp.pricing.network import Network
from prp_opt.exact.bcp.pricing.resources import join_resources, resource_handicap, time_after
from prp_opt.exact.bcp.pricing.work import DONE, NO_ROOM, PAUSED, Budget
from prp_opt.jit import inlined, kernel, signed
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.run import Run

BYTES_PER_PATH = 500
TIE_BREAK = 1e-8  # the most that is added to an arc's true cost. See `_Orders`.
_FIRST_PATHS = 4096  # the room that arrays start with
_WORD = 64  # bits
_FREE = 0  # a slot of the hash table
_COUNTS = np.dtype([("extended", np.int64), ("made", np.int64)])


class _Paths(NamedTuple):
    """Backward paths, with a row for each in every array. Those that have reached the depot again are routes."""

    labels: Labels
    customers: np.ndarray  # a bit for each
    hashes: np.ndarray  # of those sets
    true_costs: np.ndarray  # without duals


class _Orders(NamedTuple):
    """Finds *twins*: paths with the same first stop and set of customers. Of those, only the undominated are kept.

    An order that is truly dearer than another is in no optimum, whatever the branches say. Ties must break the same way
    in every node of the tree, or each node could drop the optimum in favour of a twin that it forbids. So each arc's
    true cost has a fixed, tiny surcharge.
    """

    table: np.ndarray  # a hash table of paths, with open addressing. It is empty where all orders must be kept.
    codes: np.ndarray  # two random words for each node: as a member of the set, and as the first stop
    empty: np.ndarray  # the true costs of arcs
    per_load: np.ndarray


def enumerate_routes(
    problem: Subproblem, network: Network, forward: Opposites, gap: float, most: int, run: Run, *, all_orders: bool
) -> np.ndarray:
    """The routes that may be in a better solution. ``all_orders`` is for where their cost alone cannot rank them."""
    size = len(problem.cargo.demands)
    room = max(_FIRST_PATHS, 4 * size)
    rng = np.random.default_rng(0)
    paths = _Paths(
        labels=labels_with_root(problem, room),
        customers=np.zeros((room, size // _WORD + 1), np.int64),
        hashes=np.zeros(room, np.int64),
        true_costs=np.zeros(room),
    )
    orders = _Orders(
        table=np.zeros(0 if all_orders else 1 << (2 * most + 2 * room).bit_length(), np.int32),
        codes=rng.integers(0, 2**62, (size, 2)),
        empty=np.ascontiguousarray(network.empty.T) + TIE_BREAK * rng.random((size, size)),
        per_load=np.ascontiguousarray(network.per_load.T),
    )
    counts = np.array([(0, 1)], _COUNTS)
    budget = Budget(run, most_bytes=np.inf, most_work=most)
    while (status := _enumerate(problem, paths, orders, counts, forward, gap, most)) != DONE:
        budget.check(counts[0]["made"])
        if status == NO_ROOM:
            paths = _Paths(Labels(*map(doubled, paths.labels)), *map(doubled, paths[1:]))

    records = paths.labels.records[: counts[0]["made"]]
    is_route = records["node"][1:] == DEPOT
    ends = records["parent"][1:][is_route].astype(np.int64)
    return joined_routes(forward.labels.records, np.full_like(ends, ROOT), records, ends)


@kernel
def _enumerate(
    problem: Subproblem, paths: _Paths, orders: _Orders, counts: np.ndarray, forward: Opposites, gap: float, most: int
) -> int:
    """Breadth first, so that a path is final before it is extended."""
    cargo = problem.cargo
    labels = paths.labels
    count = counts[0]
    spent = 0
    while count.extended < count.made:
        if count.made + len(cargo.demands) >= len(labels.records) or count.made > most:
            return NO_ROOM
        if spent > work.PER_CALL:
            return PAUSED
        index = count.extended
        count.extended += 1
        label = labels.records[index]
        if index != ROOT and label.node == DEPOT:
            continue
        for place in range(problem.arcs.degrees[label.node]):
            head = problem.arcs.successors[label.node, place]
            is_late = time_after(problem.resources, label.time, label.node, head) > problem.resources.closes[head]
            if is_late or _visits(paths, index, head) or label.load + cargo.demands[head] > cargo.limit:
                continue
            spent += work.LOOK_AT_STEP
            if completion_bound(problem, labels, index, head, forward) >= gap:
                continue
            ng_memory = _whole_ng_memory(problem, paths, index, head)
            completion = best_completion(problem, labels, index, head, ng_memory, forward, gap, True)
            spent += work.EXTEND_PATH + completion.work
            if completion.label != NO_LABEL:
                _extend_path(problem, paths, orders, forward, index, head, count.made)
                count.made += _needs_own_place(problem, paths, orders, count.made, count.extended)
    return DONE


@inlined
def _visits(paths: _Paths, index: int, node: int) -> int:
    return (paths.customers[index, node // _WORD] >> (node % _WORD)) & 1


@inlined
def _whole_ng_memory(problem: Subproblem, paths: _Paths, index: int, head: int) -> int:
    """All the members of the head's ng-set that the path visits, since an elementary path forgets nothing."""
    ng_memory = 0
    members = problem.ng_sets.members[head]
    for position in range(len(members)):
        if members[position] == DEPOT:
            break
        ng_memory |= _visits(paths, index, members[position]) << position
    return ng_memory


@inlined
def _extend_path(
    problem: Subproblem, paths: _Paths, orders: _Orders, forward: Opposites, index: int, head: int, fresh: int
) -> None:
    labels = paths.labels
    label = labels.records[index]
    surcharge = extend(problem, labels, index, head, 0, fresh)
    if head == DEPOT:
        at_depot = forward.labels.resources[ROOT]
        surcharge = join_resources(
            problem.resources, end_of(labels, index), labels.resources[index], end_of(forward.labels, ROOT), at_depot
        )
    by_arc = orders.empty[label.node, head] + orders.per_load[label.node, head] * label.load
    paths.true_costs[fresh] = paths.true_costs[index] + by_arc + surcharge
    for word in range(paths.customers.shape[1]):
        paths.customers[fresh, word] = paths.customers[index, word]
    paths.hashes[fresh] = paths.hashes[index]
    if DEPOT < head < problem.resources.first_reload:
        paths.customers[fresh, head // _WORD] |= 1 << (head % _WORD)
        paths.hashes[fresh] ^= orders.codes[head, 0]


@inlined
def _needs_own_place(problem: Subproblem, paths: _Paths, orders: _Orders, fresh: int, extended: int) -> bool:
    """It does not if a twin dominates it, or if it dominates a twin and takes that one's place.

    A twin with fewer reloads may be among the paths that are ``extended`` already. That one keeps its place.
    """
    table = orders.table
    if not len(table):
        return True
    last_slot = len(table) - 1  # the size is a power of two
    slot = (paths.hashes[fresh] ^ orders.codes[paths.labels.records[fresh].node, 1]) & last_slot
    while table[slot] != _FREE:
        known = signed(table[slot])
        if _are_twins(paths, known, fresh):
            if _dominates(problem, paths, known, fresh):
                return False
            if known >= extended and _dominates(problem, paths, fresh, known):
                _replace(paths, known, fresh)
                return False
        slot = (slot + 1) & last_slot
    table[slot] = fresh
    return True


@inlined
def _replace(paths: _Paths, known: int, fresh: int) -> None:
    labels = paths.labels
    labels.records[known] = labels.records[fresh]
    paths.true_costs[known] = paths.true_costs[fresh]
    for word in range(labels.rank1.shape[1]):
        labels.rank1[known, word] = labels.rank1[fresh, word]
    for each in range(labels.resources.shape[1]):
        labels.resources[known, each] = labels.resources[fresh, each]


@inlined
def _are_twins(paths: _Paths, known: int, fresh: int) -> bool:
    same = paths.labels.records[known].node == paths.labels.records[fresh].node
    for word in range(paths.customers.shape[1]):
        same &= paths.customers[known, word] == paths.customers[fresh, word]
    return same


@inlined
def _dominates(problem: Subproblem, paths: _Paths, winner: int, loser: int) -> bool:
    records = paths.labels.records
    used = paths.labels.resources
    margin = paths.true_costs[loser] - paths.true_costs[winner]
    if records[winner].node == DEPOT:
        return margin >= 0
    has_reloads = problem.resources.first_reload < len(problem.cargo.demands)
    if has_reloads and records[winner].load > records[loser].load:
        return False
    is_in_time = records[winner].time <= records[loser].time
    return is_in_time and resource_handicap(problem.resources, used[winner], used[loser]) <= margin
