"""Labels: paths that start or end at the depot, how they grow, and when one dominates another.

A backward label is a route's end. Its load is what rides on the arc into it, so its cost is known.
A forward label is a route's start. With q more demand served after it, it costs ``cost + slope * q``.

Label A dominates label B at the same node if every completion of B is open to A, and costs no more from A:

    A.load <= B.load,  A.clock <= B.clock,  A's sums <= B's,  A remembers no customer that B does not, and
    A.cost + A.slope * q + (the rank-1 rows where A has counted further) + (A's handicap in time)
        <= B.cost + B.slope * q

for each q that B can still take on. That is linear in q, so its least and its greatest value suffice. For backward
labels, each unit of load that A has less saves at least the least slope of any path from the depot.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.columns import STOP
from prp_opt.exact.bcp.pricing.network import Cargo
from prp_opt.exact.bcp.pricing.ng_sets import Memory
from prp_opt.exact.bcp.pricing.rank1_states import Counters, less_penalties, pass_through, too_dear
from prp_opt.exact.bcp.pricing.resources import Resources, carry, clock_after, handicap
from prp_opt.jit import compiled, inlined, signed

LABEL = np.dtype(
    [("key", np.float64)]  # the cost, with the least that is still to be paid for cargo
    + [(name, np.float64) for name in ("cost", "slope", "load", "clock", "progress")]
    + [(name, np.uint32) for name in ("seen", "node", "parent", "lights")]  # ``seen``: flags in the node's ng-set
    + [("is_settled", np.bool_)],
    align=True,
)
# What most dominance tests need of a label. ``second`` is its load or, if that is the progress, its clock.
RIVAL = np.dtype(
    [(name, np.float64) for name in ("key", "slope", "second")]
    + [("counts", np.int64), ("seen", np.uint32), ("label", np.uint32)]
)


class Arcs(NamedTuple):
    """The priced arcs as one direction of growth sees them: from row to column."""

    backward: bool
    costs: np.ndarray
    per_load: np.ndarray
    successors: np.ndarray
    degrees: np.ndarray
    least_steps: np.ndarray  # by node: the least progress along an arc to a customer
    least_slopes: np.ndarray  # of any path from the depot to each node


class Measure(NamedTuple):
    """The progress of a label: its clock, its load, or another amount, whichever best tells how far a route has got."""

    by_time: bool
    by_load: bool
    steps: np.ndarray  # what each customer adds, unless it is by time
    span: float  # a forward and a backward label fit together only if their progress adds up to no more


class Subproblem(NamedTuple):
    """What every pass over one network, in one direction, reads."""

    arcs: Arcs
    cargo: Cargo
    resources: Resources
    memory: Memory
    counters: Counters
    measure: Measure
    load_pays: bool  # whether duals have made some load cheaper than none, so that lighter is not better


class Labels(NamedTuple):
    """Label 0 is the depot."""

    records: np.ndarray
    counts: np.ndarray  # by label; see `counters`
    states: np.ndarray  # by label; see `resources`


class Rivals(NamedTuple):
    """By node, cheapest first, the settled labels that can still dominate."""

    entries: np.ndarray
    sizes: np.ndarray


def depot_labels(problem: Subproblem, room: int) -> Labels:
    words, start = problem.counters.inner.shape[1], problem.resources.start
    labels = Labels(np.zeros(room, LABEL), np.zeros((room, words), np.int64), np.zeros((room, len(start))))
    labels.records[0]["clock"], labels.states[0] = problem.resources.opens[0], start
    return labels


def doubled(array: np.ndarray, axis: int = 0) -> np.ndarray:
    shape = list(array.shape)
    shape[axis] *= 2
    larger = np.zeros(shape, array.dtype)
    larger.view(np.uint8)[tuple(map(slice, array.view(np.uint8).shape))] = array.view(np.uint8)
    return larger


@inlined
def progress_after(problem: Subproblem, progress: float, head: int, clock: float) -> float:
    """After a step that ends with this clock."""
    return clock - problem.resources.opens[0] if problem.measure.by_time else progress + problem.measure.steps[head]


@inlined
def extend(problem: Subproblem, labels: Labels, index: int, node: int, seen: int, target: int) -> float:
    """Write the label that follows from one more arc into slot ``target``.

    Returns what time added to its cost, or infinity if a sum or the duration is too large.
    """
    arcs, cargo, old, new = problem.arcs, problem.cargo, labels.records[index], labels.records[target]
    per_load = arcs.per_load[old.node, node]
    new.clock = clock_after(problem.resources, old.clock, old.node, node)
    new.progress, added = progress_after(problem, old.progress, node, new.clock), 0.0
    if labels.states.shape[1]:
        added = carry(problem.resources, old.node, node, new.clock, labels.states[index], labels.states[target])
    new.slope = 0.0 if arcs.backward else old.slope + per_load
    cost = old.cost + arcs.costs[old.node, node] + added
    cost += per_load * old.load if arcs.backward else new.slope * cargo.demands[node]
    new.cost = cost + pass_through(problem.counters, old.node, node, labels.counts[index], labels.counts[target])
    new.load, new.lights = old.load + cargo.demands[node], old.lights + cargo.light[node]
    new.seen, new.node, new.parent = seen | 1, node, index
    return added


@inlined
def _second(problem: Subproblem, labels: Labels, index: int) -> float:
    return labels.records[index].clock if problem.measure.by_load else labels.records[index].load


@inlined
def _first_word(labels: Labels, index: int) -> int:
    return labels.counts[index, 0] if labels.counts.shape[1] else 0


@inlined
def _outweighs(problem: Subproblem, labels: Labels, winner: int, loser: int, margin: float) -> bool:
    """The rest of the dominance test, once the entries have left a margin. Progress is left to the caller."""
    one, other, measure = labels.records[winner], labels.records[loser], problem.measure
    for word in range(1, labels.counts.shape[1]):
        further = labels.counts[winner, word] & ~labels.counts[loser, word]
        margin = less_penalties(problem.counters, margin, other.node, word, further)
    if margin < 0 or one.lights > other.lights or (one.clock > other.clock and not measure.by_time):
        return False
    if problem.load_pays and problem.arcs.backward and one.load != other.load:
        return False
    return (
        not labels.states.shape[1] or handicap(problem.resources, labels.states[winner], labels.states[loser]) <= margin
    )


@inlined
def is_dominated(problem: Subproblem, labels: Labels, rivals: Rivals, index: int, spread: float, beam: int) -> bool:
    """``spread`` is how much more demand can follow than the key counts.

    Heuristic pricing also gives a label up once ``beam`` rivals are cheaper.
    """
    label = labels.records[index]
    entries, key, slope = rivals.entries[label.node], label.key, label.slope
    unseen, second, uncounted = ~label.seen, _second(problem, labels, index), ~_first_word(labels, index)
    for position in range(rivals.sizes[label.node]):
        entry = entries[position]
        if entry.key > key:
            break
        margin = key - entry.key - max(0.0, entry.slope - slope) * spread
        beam -= margin >= 0
        if beam == 0:
            return True
        barred = (entry.seen & unseen) | (entry.counts & uncounted & too_dear(problem.counters, margin, label.node))
        if (barred != 0) | (entry.second > second) | (margin < 0):
            continue
        margin = less_penalties(problem.counters, margin, label.node, 0, entry.counts & uncounted)
        if margin >= 0 and _outweighs(problem, labels, entry.label, index, margin):
            rival = labels.records[entry.label]
            if rival.load <= label.load and rival.clock <= label.clock:
                return True
    return False


@inlined
def settle(problem: Subproblem, labels: Labels, rivals: Rivals, index: int, spread: float, beam: int) -> None:
    """Make a label a rival.

    No later label has less progress than this one. So a rival that beats it only in progress has no more use.
    """
    label = labels.records[index]
    label.is_settled = True
    entries, size = rivals.entries[label.node], rivals.sizes[label.node]
    second, counts = _second(problem, labels, index), _first_word(labels, index)
    place = size
    while place and entries[place - 1].key >= label.key:
        place -= 1
    kept = place
    for position in range(place, size):
        entry = entries[position]
        margin = entry.key - label.key - max(0.0, label.slope - entry.slope) * spread
        barred = (label.seen & ~entry.seen) | (counts & ~entry.counts & too_dear(problem.counters, margin, label.node))
        beaten = (margin >= 0) & (barred == 0) & (second <= entry.second)
        if beaten:
            margin = less_penalties(problem.counters, margin, label.node, 0, counts & ~entry.counts)
            beaten = margin >= 0 and _outweighs(problem, labels, index, entry.label, margin)
        entries[kept] = entry
        kept += not beaten
    for position in range(kept, place, -1):
        entries[position] = entries[position - 1]
    entry = entries[place]
    entry.key, entry.slope, entry.second, entry.counts = label.key, label.slope, second, counts
    entry.seen, entry.label = label.seen, index
    rivals.sizes[label.node] = min(kept + 1, 2 * beam + 8)


@inlined
def _depth(records: np.ndarray, index: int) -> int:
    depth = 0
    while index:
        depth, index = depth + 1, signed(records[index].parent)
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
