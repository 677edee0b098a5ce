"""List every elementary route whose reduced cost is within the gap."""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.master import StoppedError
from prp_opt.exact.bcp.pricing.concatenation import Opposites, completion, least_completion
from prp_opt.exact.bcp.pricing.labeling import DONE, NO_ROOM, PAUSED, WORK_PER_CALL, TooManyLabelsError
from prp_opt.exact.bcp.pricing.labels import Labels, Subproblem, depot_labels, doubled, extend, joined_routes
from prp_opt.exact.bcp.pricing.network import Network
from prp_opt.exact.bcp.pricing.resources import clock_after, handicap, meet
from prp_opt.jit import inlined, kernel, signed
from prp_opt.problem.run import Run

BYTES_PER_PATH = 500


class Paths(NamedTuple):
    """Backward paths. Those that start at the depot are routes."""

    labels: Labels
    members: np.ndarray
    hashes: np.ndarray
    true_costs: np.ndarray


class Orders(NamedTuple):
    """Finds the paths with the same first stop and set of customers. Of those, only undominated orders are kept.

    An order that is truly dearer than another is in no optimum, whatever the branches say.
    """

    table: np.ndarray  # open addressing; 0 is free. Empty where all orders must be kept.
    codes: np.ndarray  # two random words a node: as a member, and as the first stop
    # Ties between orders must break the same way in every node of the tree, or each node could
    # drop the optimum in favour of a twin that it forbids. So arcs carry a fixed, tiny surcharge.
    empty: np.ndarray
    per_load: np.ndarray


def enumerate_routes(
    problem: Subproblem, network: Network, forward: Opposites, gap: float, most: int, run: Run, *, all_orders: bool
) -> np.ndarray:
    """The routes that may be in a better solution. ``all_orders`` is for where their cost alone cannot rank them."""
    size = len(problem.cargo.demands)
    room, rng = max(4096, 4 * size), np.random.default_rng(0)
    paths = Paths(
        depot_labels(problem, room),
        np.zeros((room, size // 64 + 1), np.int64),
        np.zeros(room, np.int64),
        np.zeros(room),
    )
    orders = Orders(
        np.zeros(0 if all_orders else 1 << (2 * most + 2 * room).bit_length(), np.int32),
        rng.integers(0, 2**62, (size, 2)),
        np.ascontiguousarray(network.empty.T) + 1e-8 * rng.random((size, size)),
        np.ascontiguousarray(network.per_load.T),
    )
    counts = np.array([0, 1])  # paths extended, paths made
    while status := _enumerate(problem, paths, orders, counts, forward, gap, most):
        if run.should_stop():
            raise StoppedError
        if counts[1] > most:
            raise TooManyLabelsError
        if status == NO_ROOM:
            paths = Paths(Labels(*map(doubled, paths.labels)), *map(doubled, paths[1:]))
    records = paths.labels.records[: counts[1]]
    ends = records["parent"][1:][records["node"][1:] == 0].astype(np.int64)
    return joined_routes(forward.labels.records, np.zeros_like(ends), records, ends)


@kernel
def _enumerate(
    problem: Subproblem, paths: Paths, orders: Orders, counts: np.ndarray, forward: Opposites, gap: float, most: int
) -> int:
    """Breadth first, so that a path is final before it is extended."""
    cargo, arcs, labels = problem.cargo, problem.arcs, paths.labels
    work = 0
    while counts[0] < counts[1]:
        if counts[1] + len(cargo.demands) >= len(labels.records) or counts[1] > most:
            return NO_ROOM
        if work > WORK_PER_CALL:
            return PAUSED
        index = counts[0]
        counts[0] += 1
        label = labels.records[index]
        if index and label.node == 0:
            continue
        for node in arcs.successors[label.node, : arcs.degrees[label.node]]:
            late = clock_after(problem.resources, label.clock, label.node, node) > problem.resources.closes[node]
            if late or _has(paths, index, node) or label.load + cargo.demands[node] > cargo.limit:
                continue
            work += 5
            if least_completion(problem, labels, index, node, forward) >= gap:
                continue
            seen = 0
            for position, member in enumerate(problem.memory.members[node]):
                if member == 0:
                    break
                seen |= _has(paths, index, member) << position
            _, opposite, scanned = completion(problem, labels, index, node, seen, forward, gap, True)
            work += 30 + scanned
            if opposite >= 0:
                _write(problem, paths, orders, forward, index, node, counts[1])
                counts[1] += _keep(problem, paths, orders, counts[1])
    return DONE


@inlined
def _has(paths: Paths, index: int, node: int) -> int:
    return (paths.members[index, node >> 6] >> (node & 63)) & 1


@inlined
def _write(
    problem: Subproblem, paths: Paths, orders: Orders, forward: Opposites, index: int, node: int, fresh: int
) -> None:
    labels, label = paths.labels, paths.labels.records[index]
    by_time = extend(problem, labels, index, node, 0, fresh)
    if node == 0:
        depot = forward.labels.states[0]
        by_time = meet(problem.resources, label.node, node, label.clock, labels.states[index], 0.0, depot)
    by_arc = orders.empty[label.node, node] + orders.per_load[label.node, node] * label.load
    paths.true_costs[fresh] = paths.true_costs[index] + by_arc + by_time
    for word in range(paths.members.shape[1]):
        paths.members[fresh, word] = paths.members[index, word]
    if node:
        paths.members[fresh, node >> 6] |= 1 << (node & 63)
    paths.hashes[fresh] = paths.hashes[index] ^ orders.codes[node, 0]


@inlined
def _keep(problem: Subproblem, paths: Paths, orders: Orders, fresh: int) -> bool:
    """Whether the fresh path needs a place of its own. It may be dominated, or take the place of one that is."""
    table, labels = orders.table, paths.labels
    if not len(table):
        return True
    slot = (paths.hashes[fresh] ^ orders.codes[labels.records[fresh].node, 1]) & (len(table) - 1)
    while table[slot]:
        known = signed(table[slot])
        if _is_twin(paths, known, fresh):
            if _dominates(problem, paths, known, fresh):
                return False
            if _dominates(problem, paths, fresh, known):
                labels.records[known], paths.true_costs[known] = labels.records[fresh], paths.true_costs[fresh]
                for word in range(labels.counts.shape[1]):
                    labels.counts[known, word] = labels.counts[fresh, word]
                for each in range(labels.states.shape[1]):
                    labels.states[known, each] = labels.states[fresh, each]
                return False
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = fresh
    return True


@inlined
def _is_twin(paths: Paths, known: int, fresh: int) -> bool:
    same = paths.labels.records[known].node == paths.labels.records[fresh].node
    for word in range(paths.members.shape[1]):
        same &= paths.members[known, word] == paths.members[fresh, word]
    return same


@inlined
def _dominates(problem: Subproblem, paths: Paths, winner: int, loser: int) -> bool:
    records, states = paths.labels.records, paths.labels.states
    margin = paths.true_costs[loser] - paths.true_costs[winner]
    if records[winner].node == 0:
        return margin >= 0
    in_time = records[winner].clock <= records[loser].clock
    return in_time and handicap(problem.resources, states[winner], states[loser]) <= margin
