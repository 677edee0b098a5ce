"""List every elementary route whose reduced cost is within the gap."""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.growth import DONE, NO_ROOM, PAUSED, WORK_PER_CALL, TooManyLabelsError, doubled, extend
from prp_opt.exact.bcp.labels import ENTRY, LABEL, Labels, Mates, Setting, completion, joined_routes
from prp_opt.exact.bcp.master import StoppedError
from prp_opt.jit import inlined, kernel
from prp_opt.problem.run import Run

BYTES_PER_PATH = 400


class Paths(NamedTuple):
    """Backward paths, one for each first stop and set of customers. Those that start at the depot are routes."""

    labels: Labels
    members: np.ndarray
    hashes: np.ndarray
    true_costs: np.ndarray
    table: np.ndarray  # open addressing; 0 is free
    counts: np.ndarray  # paths extended, paths made
    codes: np.ndarray  # two random words a node: as a member, and as the first stop
    # Ties between orders must break the same way in every node of the tree, or each node could
    # drop the optimum in favour of a twin that it forbids. So arcs carry a fixed, tiny surcharge.
    empty: np.ndarray


def enumerate_routes(setting: Setting, forward: Mates, gap: float, most: int, run: Run) -> np.ndarray:
    """The cheapest order of each set of customers that may be in a better solution."""
    size, room = len(setting.graph.demands), 4096
    rng = np.random.default_rng(0)
    unused = np.zeros((0, 0), ENTRY), np.zeros(0, np.int64)
    paths = Paths(
        Labels(np.zeros(room, LABEL), np.zeros((room, forward.labels.unpaired.shape[1]), np.int64), *unused),
        np.zeros((room, size // 64 + 1), np.int64),
        np.zeros(room, np.int64),
        np.zeros(room),
        np.zeros(1 << (2 * most + 2 * room).bit_length(), np.int32),
        np.array([0, 1]),
        rng.integers(0, 2**62, (size, 2)),
        np.ascontiguousarray(setting.graph.empty.T) + 1e-8 * rng.random((size, size)),
    )
    while status := _enumerate(setting, paths, forward, gap, most):
        if run.should_stop():
            raise StoppedError
        if paths.counts[1] > most:
            raise TooManyLabelsError
        if status == NO_ROOM:
            labels = Labels(doubled(paths.labels.records), doubled(paths.labels.unpaired), *unused)
            larger = {name: doubled(getattr(paths, name)) for name in ("members", "hashes", "true_costs")}
            paths = paths._replace(labels=labels, **larger)
    records = paths.labels.records[: paths.counts[1]]
    ends = records["parent"][1:][records["node"][1:] == 0].astype(np.int64)
    return joined_routes(forward.labels.records, np.zeros_like(ends), records, ends)


@kernel
def _enumerate(setting: Setting, paths: Paths, forward: Mates, gap: float, most: int) -> int:
    """Breadth first, so that a path is final before it is extended."""
    graph, side, labels, counts = setting.graph, setting.side, paths.labels, paths.counts
    work = 0
    while counts[0] < counts[1]:
        if counts[1] + len(graph.demands) >= len(labels.records) or counts[1] > most:
            return NO_ROOM
        if work > WORK_PER_CALL:
            return PAUSED
        index = counts[0]
        counts[0] += 1
        label = labels.records[index]
        if index and label.node == 0:
            continue
        for node in side.successors[label.node, : side.degrees[label.node]]:
            if _has(paths, index, node) or label.load + graph.demands[node] > graph.limit:
                continue
            seen = 0
            for position, member in enumerate(setting.memory.members[node]):
                if member == 0:
                    break
                seen |= _has(paths, index, member) << position
            work += 20 + forward.labels.sizes[node]
            if completion(setting, labels, index, node, seen, forward, gap, True)[1] >= 0:
                _record(setting, paths, index, node)
    return DONE


@inlined
def _has(paths: Paths, index: int, node: int) -> int:
    return (paths.members[index, node >> 6] >> (node & 63)) & 1


@inlined
def _record(setting: Setting, paths: Paths, index: int, node: int) -> None:
    """Keep the longer path, unless another order of the same stops is truly cheaper."""
    label, fresh = paths.labels.records[index], paths.counts[1]
    cost = (
        paths.true_costs[index] + paths.empty[label.node, node] + setting.side.per_load[label.node, node] * label.load
    )
    for word in range(paths.members.shape[1]):
        paths.members[fresh, word] = paths.members[index, word]
    if node:
        paths.members[fresh, node >> 6] |= 1 << (node & 63)
    paths.hashes[fresh] = paths.hashes[index] ^ paths.codes[node, 0]
    slot = (paths.hashes[fresh] ^ paths.codes[node, 1]) & (len(paths.table) - 1)
    while paths.table[slot] and not _is_twin(paths, paths.table[slot], fresh, node):
        slot = (slot + 1) & (len(paths.table) - 1)
    if not paths.table[slot]:
        paths.table[slot] = fresh
        paths.counts[1] += 1
    elif cost >= paths.true_costs[paths.table[slot]]:
        return
    paths.true_costs[paths.table[slot]] = cost
    extend(setting, paths.labels, index, node, 0, paths.table[slot])


@inlined
def _is_twin(paths: Paths, known: int, fresh: int, node: int) -> bool:
    same = paths.labels.records[known].node == node
    for word in range(paths.members.shape[1]):
        same &= paths.members[known, word] == paths.members[fresh, word]
    return same
