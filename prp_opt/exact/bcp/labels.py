"""Labels: paths that start or end at the depot, and the two tests on them, dominance and completion.

A backward label is a route's end. Its load is what rides on the arc into it, so its cost is known.
A forward label is a route's start. Every unit of demand served later adds ``slope`` to its cost.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from prp_opt.exact.bcp.graph import STOP, Graph, Memory
from prp_opt.exact.bcp.rows import Subsets, penalty_of
from prp_opt.jit import compiled, inlined, signed, unsigned

BUCKETS = 128

LABEL = np.dtype(
    [(name, np.float64) for name in ("cost", "slope", "load")]
    + [("seen", np.int64)]  # flags in the ng-set of the label's node
    + [(name, np.int32) for name in ("node", "parent", "lights")],
    align=True,
)
ENTRY = np.dtype([("key", np.float64), ("slope", np.float64), ("seen", np.uint32), ("label", np.uint32)])


class Side(NamedTuple):
    """The priced graph as one direction of growth sees it: from row to column."""

    backward: bool
    arcs: np.ndarray
    per_load: np.ndarray
    successors: np.ndarray
    degrees: np.ndarray


class Labels(NamedTuple):
    """Label 0 is the depot. The undominated labels of each node stand in ``front``, cheapest first."""

    records: np.ndarray
    unpaired: np.ndarray  # by label, the subset rows with an unpaired member
    front: np.ndarray
    sizes: np.ndarray


class Mates(NamedTuple):
    """A finished pass, arranged for completing opposite labels.

    Each node has a shelf for each range of the opposite label's load. On it stand the labels that
    can fit, by the least that they add.
    """

    labels: Labels
    entries: np.ndarray
    starts: np.ndarray  # by node and shelf, with one more column for the end
    floor: np.ndarray  # by node and a finer range of load: no completion is cheaper


class Setting(NamedTuple):
    """What every pass over the graph reads."""

    graph: Graph
    memory: Memory
    subsets: Subsets
    side: Side


@inlined
def recalled(memory: Memory, node: int, seen: int, destination: int) -> int:
    """The flags ``seen`` of a node, as flags of the destination: what a route still remembers there."""
    flags = 0
    while seen:
        flags |= memory.bit[destination, unsigned(memory.members[node, unsigned(trailing_zeros(seen))])]
        seen &= seen - 1
    return flags


@inlined
def is_dominated(labels: Labels, subsets: Subsets, index: int, key: float, spread: float, exact: bool) -> bool:
    """Whether a settled label at the same node does at least as well with every completion.

    Costs are linear in the load still to come, so it is enough to test its least, which is in
    ``key``, and its most, which is ``spread`` more.
    """
    label = labels.records[index]
    front, unseen = labels.front[label.node], ~label.seen if exact else 0
    for position in range(labels.sizes[label.node]):
        entry = front[position]
        if entry.key > key:
            break
        if entry.seen & unseen:
            continue
        margin = key - entry.key - max(0.0, entry.slope - label.slope) * spread
        if exact:
            for word in range(labels.unpaired.shape[1]):
                bits = labels.unpaired[entry.label, word] & ~labels.unpaired[index, word]
                while bits and margin >= 0:
                    margin -= subsets.penalties[unsigned(64 * word + trailing_zeros(bits))]
                    bits &= bits - 1
        if margin >= 0:
            rival = labels.records[entry.label]
            if rival.load <= label.load and (rival.lights <= label.lights or not exact):
                return True
    return False


@inlined
def _bucket(graph: Graph, load: float, buckets: int) -> int:
    return unsigned(min(buckets - 1, int(load / graph.limit * buckets)))


@inlined
def completion(
    setting: Setting, own: Labels, index: int, node: int, seen: int, other: Mates, below: float, first: bool
) -> tuple[float, int]:
    """The cheapest (or the first) whole route under ``below`` from a label, an arc, and an opposite label at its end.

    Returns its reduced cost and the opposite label, or -1 if there is none.
    """
    graph, side, label = setting.graph, setting.side, own.records[index]
    slope = label.slope + side.per_load[label.node, node]
    base = label.cost + side.arcs[label.node, node] + (slope * label.load if side.backward else 0.0)
    best = -1
    if base + other.floor[node, _bucket(graph, label.load, BUCKETS)] >= below:
        return below, best
    shelf, room = _bucket(graph, label.load, other.starts.shape[1] - 1), graph.limit - label.load
    for entry in other.entries[other.starts[node, shelf] : other.starts[node, shelf + 1]]:
        if base + entry.key >= below:
            break
        if entry.seen & seen:
            continue
        mate = other.labels.records[entry.label]
        cost = base + mate.cost + (mate.slope * label.load if side.backward else slope * mate.load)
        if cost >= below or mate.load > room or mate.lights + label.lights > graph.lights:
            continue
        for word in range(own.unpaired.shape[1]):
            cost += penalty_of(
                setting.subsets, word, own.unpaired[index, word] & other.labels.unpaired[entry.label, word]
            )
        if cost < below:
            below, best = cost, signed(entry.label)
            if first:
                break
    return below, best


def mates_of(labels: Labels, graph: Graph, backward: bool, shelves: int) -> Mates:
    size = len(labels.sizes)
    entries, starts = np.empty(labels.sizes.sum() * shelves, ENTRY), np.zeros((size, shelves + 1), np.int64)
    mates = Mates(labels, entries, starts, np.full((size, BUCKETS), np.inf))
    _arrange(mates, graph, backward)
    return mates


@compiled
def _arrange(mates: Mates, graph: Graph, backward: bool) -> None:
    labels, shelves, filled = mates.labels, mates.starts.shape[1] - 1, 0
    for node in range(len(labels.sizes)):
        front = labels.front[node, : labels.sizes[node]]
        keys, floor = np.full((shelves, len(front)), np.inf), mates.floor[node]
        for position, entry in enumerate(front):
            label = labels.records[entry.label]
            cost = label.cost + (graph.least_per_load[node] * label.load if backward else 0.0)
            room, rise = graph.limit * (1 + 1e-9) - label.load, label.slope * graph.limit
            for bucket in range(_bucket(graph, room, BUCKETS) + 1):
                floor[bucket] = min(floor[bucket], cost + rise / BUCKETS * bucket)
            for shelf in range(_bucket(graph, room, shelves) + 1):
                keys[shelf, position] = max(entry.key, cost + rise / shelves * shelf)
        for shelf in range(shelves):
            fitting = np.flatnonzero(keys[shelf] < np.inf)
            mates.starts[node, shelf] = filled
            for position in fitting[np.argsort(keys[shelf][fitting], kind="mergesort")]:
                mates.entries[filled] = front[position]
                mates.entries[filled].key = keys[shelf, position]
                filled += 1
        mates.starts[node, shelves] = filled


@inlined
def _depth(records: np.ndarray, index: int) -> int:
    depth = 0
    while index:
        depth, index = depth + 1, records[index].parent
    return depth


@compiled
def joined_routes(forward: np.ndarray, starts: np.ndarray, backward: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The routes made of each forward label and its backward label."""
    width = 0
    for route in range(len(starts)):
        width = max(width, _depth(forward, starts[route]) + _depth(backward, ends[route]))
    routes = np.zeros((len(starts), width + 1), STOP)
    for route in range(len(starts)):
        index, middle = starts[route], _depth(forward, starts[route])
        for position in range(middle - 1, -1, -1):
            routes[route, position], index = forward[index].node, forward[index].parent
        index = ends[route]
        for position in range(middle, middle + _depth(backward, index)):
            routes[route, position], index = backward[index].node, backward[index].parent
    return routes
