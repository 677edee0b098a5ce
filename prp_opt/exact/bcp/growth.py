"""One pass of label setting, in order of load."""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.labels import ENTRY, LABEL, Labels, Mates, Setting, completion, is_dominated, mates_of, recalled
from prp_opt.exact.bcp.master import StoppedError
from prp_opt.exact.bcp.rows import pass_through, penalty_of
from prp_opt.jit import inlined, kernel
from prp_opt.problem.run import Run

DONE, PAUSED, NO_ROOM = range(3)
WORK_PER_CALL = 30_000_000  # label comparisons, at most: a few hundredths of a second
MOST_FOUND = 2000

_WAITING = np.dtype([("order", np.float64), ("key", np.float64), ("label", np.int64)])
_FOUND = np.dtype([("cost", np.float64), ("own", np.int64), ("other", np.int64)])
_COUNTS = np.dtype([(name, np.int64) for name in ("labels", "waiting", "found", "widest")] + [("below", np.float64)])


class Scope(NamedTuple):
    """How far a pass goes, and what it does with the opposite labels."""

    exact: bool = True  # otherwise dominance ignores the ng-sets and the subset rows
    extend_below: float = np.inf  # heavier labels are kept, but not extended
    halfway: float = np.inf  # a step to a heavier label is joined with the opposite labels instead
    least_rest: float = 0.0  # a label's own demand and all that follows weigh more than this
    prune_from: float = np.inf  # from this load on, a step needs a completion under the threshold


class Agenda(NamedTuple):
    waiting: np.ndarray  # a binary heap
    found: np.ndarray  # whole routes under the threshold
    useful: np.ndarray  # the arcs that survived pruning
    champions: np.ndarray  # by node, the best settled label that remembers nothing, with its penalties paid
    counts: np.ndarray  # one record


class TooManyLabelsError(Exception):
    """A pass went past the number of labels that its caller thought worth while."""


class Pass:
    """The labels of one direction."""

    def __init__(self, setting: Setting, scope: Scope) -> None:
        size, room = len(setting.graph.demands), 4096
        self._setting, self._scope = setting, scope
        self.labels = Labels(
            np.zeros(room, LABEL),
            np.zeros((room, setting.subsets.members.shape[1]), np.int64),
            np.zeros((size, 128), ENTRY),
            np.zeros(size, np.int64),
        )
        counts = np.zeros(1, _COUNTS)
        counts["labels"] = counts["waiting"] = 1
        self._agenda = Agenda(
            np.zeros(room, _WAITING),
            np.zeros(MOST_FOUND + size, _FOUND),
            np.zeros((size, size), bool),
            np.full((size, 2), np.inf),
            counts,
        )

    def grow(
        self, other: Mates | None, below: float, run: Run, most_bytes: float, most_labels: float = np.inf
    ) -> "Pass":
        counts = self._agenda.counts[0]
        counts["below"] = below
        other = other or self.mates()  # none yet
        while status := _grow(self._setting, self._scope, self.labels, other, self._agenda):
            if run.should_stop():
                raise StoppedError
            if self.size > most_labels:
                raise TooManyLabelsError
            if counts["found"] >= MOST_FOUND:
                best = self.found[: MOST_FOUND // 4]
                self._agenda.found[: len(best)], counts["found"], counts["below"] = (best, len(best), best["cost"][-1])
            elif status == NO_ROOM:
                self._enlarge(most_bytes)
        return self

    def mates(self, shelves: int = 1) -> Mates:
        return mates_of(self.labels, self._setting.graph, self._setting.side.backward, shelves)

    def _enlarge(self, most_bytes: float) -> None:
        labels, agenda = self.labels, self._agenda
        if 3 * sum(each.nbytes for each in (*labels, agenda.waiting)) > most_bytes:
            raise StoppedError("Pricing reached the memory cap. Raise it with --set memory_mb=N.")
        if agenda.counts[0]["widest"] == labels.front.shape[1]:
            self.labels = labels._replace(front=doubled(labels.front, axis=1))
        else:
            self.labels = labels._replace(records=doubled(labels.records), unpaired=doubled(labels.unpaired))
            self._agenda = agenda._replace(waiting=doubled(agenda.waiting))

    @property
    def size(self) -> int:
        return int(self.labels.sizes.sum())

    @property
    def found(self) -> np.ndarray:
        """The routes found, cheapest first."""
        found = self._agenda.found[: self._agenda.counts[0]["found"]]
        return found[np.argsort(found["cost"], kind="stable")]

    @property
    def useful(self) -> np.ndarray:
        return self._agenda.useful


def doubled(array: np.ndarray, axis: int = 0) -> np.ndarray:
    shape = list(array.shape)
    shape[axis] *= 2
    larger = np.zeros(shape, array.dtype)
    larger.view(np.uint8)[tuple(map(slice, array.view(np.uint8).shape))] = array.view(np.uint8)
    return larger


@kernel
def _grow(setting: Setting, scope: Scope, labels: Labels, other: Mates, agenda: Agenda) -> int:
    graph, side, counts = setting.graph, setting.side, agenda.counts[0]
    work = 0
    while counts.waiting:
        crowded = counts.labels + len(graph.demands) >= len(labels.records)
        if crowded or counts.widest == labels.front.shape[1] or counts.found >= MOST_FOUND:
            return NO_ROOM
        if work > WORK_PER_CALL:
            return PAUSED
        index = _pop(agenda)
        label = labels.records[index]
        key, spread = _key(setting, scope, labels, index)
        work += 20 + labels.sizes[label.node]
        if is_dominated(labels, setting.subsets, index, key, spread, scope.exact):
            continue
        counts.widest = max(counts.widest, _settle(labels, index, key))
        _crown(setting, scope, labels, agenda, index, key)
        if label.load >= scope.extend_below:
            continue
        for node in side.successors[label.node, : side.degrees[label.node]]:
            load, lights = label.load + graph.demands[node], label.lights + graph.light[node]
            if label.seen & setting.memory.bit[label.node, node] or load > graph.limit or lights > graph.lights:
                continue
            joins = scope.halfway < np.inf and (node == 0 or load > scope.halfway)
            prunes = label.load >= scope.prune_from
            must_complete = joins or (prunes and not agenda.useful[label.node, node])
            if not must_complete and _loses_to_champion(setting, scope, labels, agenda, index, node):
                continue
            seen = recalled(setting.memory, label.node, label.seen, node)
            work += 20 + labels.sizes[node] + other.labels.sizes[node]
            if joins or prunes:
                cost, mate = completion(setting, labels, index, node, seen, other, counts.below, not joins)
                if mate < 0:
                    continue
                agenda.useful[label.node, node] = True
                if joins:
                    found = agenda.found[counts.found]
                    found.cost, found.own, found.other = cost, index, mate
                    counts.found += 1
            if node == 0 or joins:
                continue
            extend(setting, labels, index, node, seen, counts.labels)
            key, spread = _key(setting, scope, labels, counts.labels)
            if not is_dominated(labels, setting.subsets, counts.labels, key, spread, scope.exact):
                _push(agenda, load + 1e-10 * graph.limit * lights, key, counts.labels)
                counts.labels += 1
    return DONE


@inlined
def extend(setting: Setting, labels: Labels, index: int, node: int, seen: int, target: int) -> None:
    """Write the label that follows from one more arc into slot ``target``."""
    graph, side, old, new = setting.graph, setting.side, labels.records[index], labels.records[target]
    per_load = side.per_load[old.node, node]
    new.slope = 0.0 if side.backward else old.slope + per_load
    new.cost = old.cost + side.arcs[old.node, node]
    new.cost += per_load * old.load if side.backward else new.slope * graph.demands[node]
    new.cost += pass_through(setting.subsets, node, labels.unpaired[index], labels.unpaired[target])
    new.load, new.lights = old.load + graph.demands[node], old.lights + graph.light[node]
    new.seen, new.node, new.parent = seen | 1, node, index


@inlined
def _key(setting: Setting, scope: Scope, labels: Labels, index: int) -> tuple[float, float]:
    """A label's cost with the least load still to come, and how much more load there can be."""
    label = labels.records[index]
    least = max(0.0, scope.least_rest - setting.graph.demands[label.node])
    return label.cost + label.slope * least, max(0.0, setting.graph.limit - label.load - least)


@inlined
def _crown(setting: Setting, scope: Scope, labels: Labels, agenda: Agenda, index: int, key: float) -> None:
    label = labels.records[index]
    if scope.exact:
        if label.seen != 1 or label.lights:
            return
        for word in range(labels.unpaired.shape[1]):
            key += penalty_of(setting.subsets, word, labels.unpaired[index, word])
    if index and key < agenda.champions[label.node, 0]:
        agenda.champions[label.node, 0], agenda.champions[label.node, 1] = key, label.slope


@inlined
def _loses_to_champion(setting: Setting, scope: Scope, labels: Labels, agenda: Agenda, index: int, node: int) -> bool:
    """The dominance test against one label, before the step is built. It disposes of most long arcs."""
    graph, side, old = setting.graph, setting.side, labels.records[index]
    per_load, key = side.per_load[old.node, node], old.cost + side.arcs[old.node, node]
    if side.backward:
        return key + per_load * old.load >= agenda.champions[node, 0]
    slope, least = old.slope + per_load, max(scope.least_rest, graph.demands[node])
    spread = max(0.0, graph.limit - old.load - least)
    handicap = max(0.0, agenda.champions[node, 1] - slope) * spread
    return key + slope * least >= agenda.champions[node, 0] + handicap


@inlined
def _settle(labels: Labels, index: int, key: float) -> int:
    label = labels.records[index]
    front, position = labels.front[label.node], labels.sizes[label.node]
    while position and front[position - 1].key > key:
        front[position] = front[position - 1]
        position -= 1
    entry = front[position]
    entry.key, entry.slope, entry.seen, entry.label = key, label.slope, label.seen, index
    labels.sizes[label.node] += 1
    return labels.sizes[label.node]


@inlined
def _precedes(order: float, key: float, other_order: float, other_key: float) -> bool:
    return (order < other_order) | ((order == other_order) & (key < other_key))


@inlined
def _push(agenda: Agenda, order: float, key: float, index: int) -> None:
    heap, position = agenda.waiting, agenda.counts[0].waiting
    agenda.counts[0].waiting += 1
    while position and _precedes(order, key, heap[(position - 1) >> 1].order, heap[(position - 1) >> 1].key):
        heap[position] = heap[(position - 1) >> 1]
        position = (position - 1) >> 1
    heap[position].order, heap[position].key, heap[position].label = order, key, index


@inlined
def _pop(agenda: Agenda) -> int:
    heap, top = agenda.waiting, agenda.waiting[0].label
    agenda.counts[0].waiting -= 1
    size, position = agenda.counts[0].waiting, 0
    last = heap[size]
    while 2 * position + 1 < size:
        child = 2 * position + 1
        child += _precedes(heap[child + 1].order, heap[child + 1].key, heap[child].order, heap[child].key)
        if child == size or not _precedes(heap[child].order, heap[child].key, last.order, last.key):
            break
        heap[position] = heap[child]
        position = child
    heap[position] = last
    return top
