"""One pass of label setting, in order of progress.

Most steps are beaten by a label that is not settled until just before they are due. So a step is not taken when its
label is settled, but when the pass reaches the bucket in which it ends: each arc has a cursor into its tail's labels.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.master import StoppedError
from prp_opt.exact.bcp.pricing import heap
from prp_opt.exact.bcp.pricing.concatenation import Opposites, completion, least_completion, no_opposites, opposites_of
from prp_opt.exact.bcp.pricing.labels import (
    RIVAL,
    Labels,
    Rivals,
    Subproblem,
    depot_labels,
    doubled,
    extend,
    is_dominated,
    progress_after,
    settle,
)
from prp_opt.exact.bcp.pricing.ng_sets import recalled
from prp_opt.exact.bcp.pricing.rank1_states import penalty_of
from prp_opt.exact.bcp.pricing.resources import clock_after
from prp_opt.jit import inlined, kernel, signed, unsigned
from prp_opt.problem.run import Run

DONE, PAUSED, NO_ROOM = range(3)
WORK_PER_CALL = 30_000_000  # a few hundredths of a second
NO_BEAM = 2**40
_MOST_FOUND = 2000

_FOUND = np.dtype([("cost", np.float64), ("own", np.int64), ("other", np.int64)])
_COUNTS = np.dtype(
    [(name, np.int64) for name in ("labels", "waiting", "due", "found", "work")]
    + [(name, np.float64) for name in ("bucket_end", "below")]
)


class Scope(NamedTuple):
    """How far a pass goes, in progress."""

    beam: int = NO_BEAM  # see `is_dominated`
    extend_below: float = np.inf  # labels past this are kept, but not extended
    step_up_to: float = np.inf  # steps past this are left to `Pass.join`
    least_rest: float = 0.0  # a label's own demand and all that follows weigh more than this
    prune_past: float = np.inf  # a step past this needs a completion under the threshold
    buckets: float = 100.0  # in the whole span. Each costs a look at every arc.


class Agenda(NamedTuple):
    waiting: np.ndarray  # a heap of the labels in the current bucket
    settled: np.ndarray  # by node, in order of progress, the labels to extend
    sizes: np.ndarray
    cursors: np.ndarray  # by node and successor: how many of those have taken the arc
    next_steps: np.ndarray  # by node: no step that is left ends earlier
    due: np.ndarray  # a stack of the nodes with steps into the current bucket
    # By node, the key, slope, load and clock of the best settled label that remembers nothing, with its penalties
    # paid, or of the last one in a full beam.
    leaders: np.ndarray
    counts: np.ndarray  # one record


class TooManyLabelsError(Exception):
    """A pass went past the work that its caller thought worth while."""


class Budget(NamedTuple):
    run: Run
    most_bytes: float
    most_work: float = np.inf


class Pass:
    """The labels of one direction."""

    def __init__(
        self, problem: Subproblem, scope: Scope, budget: Budget, other: Opposites | None = None, below: float = 0.0
    ) -> None:
        """Grow them. ``other`` and ``below`` are for pruning."""
        size, room = len(problem.cargo.demands), 8192
        self._problem, self._budget = problem, budget
        self.labels = depot_labels(problem, room)
        self._rivals = Rivals(np.empty((size, 32), RIVAL), np.zeros(size, np.int64))
        self._agenda = Agenda(
            waiting=np.zeros(room, heap.ITEM),
            settled=np.empty((size, 256), np.uint32),
            sizes=np.zeros(size, np.int64),
            cursors=np.zeros((size, size), np.uint32),
            next_steps=np.full(size, np.inf),
            due=np.zeros(size, np.int64),
            leaders=np.full((size, 4), np.inf),
            counts=np.zeros(1, _COUNTS),
        )
        self._counts = counts = self._agenda.counts[0]
        counts["labels"], counts["waiting"], counts["below"] = 1, 1, below
        self._other = other or no_opposites(self.labels)
        while status := _grow(problem, scope, self.labels, self._rivals, self._other, self._agenda):
            self._check_budget()
            if status == NO_ROOM:
                self._enlarge()

    def join(self, other: Opposites, below: float) -> np.ndarray:
        """The cheapest routes under ``below`` that go on from a step not yet taken, cheapest first."""
        found, counts = np.empty(_MOST_FOUND, _FOUND), self._counts
        counts["below"] = below
        while True:
            status = _join(self._problem, self.labels, other, self._agenda, found, np.zeros((0, 0), bool))
            best = found[np.argsort(found["cost"][: counts["found"]], kind="stable")]
            if status == DONE:
                return best
            self._check_budget()
            if status == NO_ROOM:
                best = best[: _MOST_FOUND // 4]
                found[: len(best)], counts["found"], counts["below"] = best, len(best), best["cost"][-1]

    def useful_arcs(self) -> np.ndarray:
        """The arcs by which some label can be completed under the threshold."""
        useful = np.zeros(self._agenda.cursors.shape, bool)
        self._agenda.cursors[:] = 0
        while _join(self._problem, self.labels, self._other, self._agenda, np.empty(1, _FOUND), useful):
            self._check_budget()
        return useful

    def opposites(self, lists: int = 1) -> Opposites:
        return opposites_of(self._problem, self.labels, self._counts["labels"], lists)

    def _check_budget(self) -> None:
        if self._budget.run.should_stop():
            raise StoppedError
        if self.work > self._budget.most_work:
            raise TooManyLabelsError

    def _enlarge(self) -> None:
        labels, rivals, agenda = self.labels, self._rivals, self._agenda
        if 3 * sum(each.nbytes for each in (*labels, *rivals, *agenda)) > self._budget.most_bytes:
            raise StoppedError("Pricing reached the memory cap. Raise it with --set memory_mb=N.")
        if rivals.sizes.max() == rivals.entries.shape[1]:
            self._rivals = rivals._replace(entries=doubled(rivals.entries, axis=1))
        if agenda.sizes.max() == agenda.settled.shape[1]:
            agenda = agenda._replace(settled=doubled(agenda.settled, axis=1))
        if self._counts["waiting"] + 1 >= len(agenda.waiting):
            agenda = agenda._replace(waiting=doubled(agenda.waiting))
        if self._counts["labels"] == len(labels.records):
            self.labels = Labels(*map(doubled, labels))
        self._agenda = agenda

    @property
    def size(self) -> int:
        return int(self._agenda.sizes.sum())

    @property
    def work(self) -> int:
        """About how many nanoseconds the pass took, counted so that it does not depend on the machine."""
        return int(self._counts["work"])


@kernel
def _grow(problem: Subproblem, scope: Scope, labels: Labels, rivals: Rivals, other: Opposites, agenda: Agenda) -> int:
    counts = agenda.counts[0]
    pause_at = counts.work + WORK_PER_CALL
    while counts.work < pause_at:
        if counts.due:
            if not _take_steps(problem, scope, labels, rivals, other, agenda, agenda.due[counts.due - 1]):
                return NO_ROOM
            counts.due -= 1
        elif counts.waiting:
            counts.waiting -= 1
            if not _settle_next(problem, scope, labels, rivals, agenda):
                return NO_ROOM
        elif not _open_bucket(problem, scope, agenda):
            return DONE
    return PAUSED


@inlined
def _open_bucket(problem: Subproblem, scope: Scope, agenda: Agenda) -> bool:
    """False if no step is left."""
    counts, start = agenda.counts[0], np.inf
    for step in agenda.next_steps:
        start = min(start, step)
    if start > min(scope.step_up_to, problem.measure.span * (1 + 1e-9)):
        return False
    counts.bucket_end = min(scope.step_up_to, start + problem.measure.span / scope.buckets)
    for node, step in enumerate(agenda.next_steps):
        if step <= counts.bucket_end:
            agenda.due[counts.due] = node
            counts.due += 1
    return True


@inlined
def _settle_next(problem: Subproblem, scope: Scope, labels: Labels, rivals: Rivals, agenda: Agenda) -> bool:
    """False if the label's node is then full."""
    counts = agenda.counts[0]
    index = heap.pop(agenda.waiting, counts.waiting)
    label, node = labels.records[index], labels.records[index].node
    spread = _set_key(problem, scope, labels, index)
    counts.work += 80 + 2 * rivals.sizes[node]
    if is_dominated(problem, labels, rivals, index, spread, scope.beam):
        return True
    settle(problem, labels, rivals, index, spread, scope.beam)
    _update_leader(problem, scope, labels, rivals, agenda, index)
    if label.progress < scope.extend_below:
        agenda.settled[node, agenda.sizes[node]] = index
        agenda.sizes[node] += 1
        agenda.next_steps[node] = min(agenda.next_steps[node], label.progress + problem.arcs.least_steps[node])
        if agenda.next_steps[node] <= counts.bucket_end:
            agenda.due[0], counts.due = node, 1
    return rivals.sizes[node] < rivals.entries.shape[1] and agenda.sizes[node] < agenda.settled.shape[1]


@inlined
def _take_steps(
    problem: Subproblem, scope: Scope, labels: Labels, rivals: Rivals, other: Opposites, agenda: Agenda, tail: int
) -> bool:
    """Take the steps from a node that end in the current bucket. False if they ran out of room."""
    cargo, arcs, resources, counts = problem.cargo, problem.arcs, problem.resources, agenda.counts[0]
    settled, size, next_step, bucket_end = agenda.settled[tail], agenda.sizes[tail], np.inf, counts.bucket_end
    work = 3 * arcs.degrees[tail]
    for head in arcs.successors[tail, : arcs.degrees[tail]]:
        cursor = signed(agenda.cursors[tail, head])
        while cursor < size and head:
            index = settled[unsigned(cursor)]
            label = labels.records[index]
            load, clock = label.load + cargo.demands[head], clock_after(resources, label.clock, tail, head)
            reached = progress_after(problem, label.progress, head, clock)
            fits = (load <= cargo.limit) & (clock <= resources.closes[head])
            if reached > bucket_end:
                next_step = min(next_step, reached)
                break
            work += 5
            if fits and reached > scope.prune_past:
                fits = least_completion(problem, labels, index, head, other) < counts.below
            if fits and not _loses_to_leader(problem, scope, labels, agenda, index, head, clock):
                if counts.labels == len(labels.records) or counts.waiting + 1 >= len(agenda.waiting):
                    agenda.cursors[tail, head] = cursor
                    return False
                work += _take_step(problem, scope, labels, rivals, other, agenda, index, head)
            cursor += 1
        agenda.cursors[tail, head] = cursor
    agenda.next_steps[tail] = next_step
    counts.work += work
    return True


@inlined
def _take_step(
    problem: Subproblem,
    scope: Scope,
    labels: Labels,
    rivals: Rivals,
    other: Opposites,
    agenda: Agenda,
    index: int,
    head: int,
) -> int:
    """Put the longer label on the heap, if it is possible and of use. Returns the work."""
    cargo, counts, label, fresh = problem.cargo, agenda.counts[0], labels.records[index], agenda.counts[0].labels
    if label.seen & problem.memory.bit[label.node, head] or label.lights + cargo.light[head] > cargo.lights:
        return 0
    seen, work = recalled(problem.memory, label.node, label.seen, head), 25 + rivals.sizes[head]
    if extend(problem, labels, index, head, seen, fresh) == np.inf:
        return work
    if is_dominated(problem, labels, rivals, fresh, _set_key(problem, scope, labels, fresh), scope.beam):
        return work
    if labels.records[fresh].progress > scope.prune_past:
        _, opposite, scanned = completion(problem, labels, index, head, seen, other, counts.below, True)
        work += scanned
        if opposite < 0:
            return work
    order = labels.records[fresh].progress + 1e-10 * problem.measure.span * labels.records[fresh].lights
    heap.push(agenda.waiting, counts.waiting, order, labels.records[fresh].key, fresh)
    counts.waiting += 1
    counts.labels += 1
    return work


@kernel
def _join(
    problem: Subproblem, labels: Labels, other: Opposites, agenda: Agenda, found: np.ndarray, useful: np.ndarray
) -> int:
    """Complete each step that is left. If ``useful`` is not empty, only mark there the arcs that have a route."""
    arcs, memory, counts, marks = problem.arcs, problem.memory, agenda.counts[0], len(useful) > 0
    pause_at = counts.work + WORK_PER_CALL
    for tail, size in enumerate(agenda.sizes):
        for head in arcs.successors[tail, : arcs.degrees[tail]]:
            for cursor in range(agenda.cursors[tail, head], size):
                if counts.found == len(found) or counts.work > pause_at:
                    agenda.cursors[tail, head] = cursor
                    return NO_ROOM if counts.found == len(found) else PAUSED
                index = agenda.settled[tail, unsigned(cursor)]
                counts.work += 5
                seen = labels.records[index].seen
                if (
                    least_completion(problem, labels, index, head, other) >= counts.below
                    or seen & memory.bit[tail, head]
                ):
                    continue
                seen = recalled(memory, tail, seen, head)
                cost, opposite, scanned = completion(problem, labels, index, head, seen, other, counts.below, marks)
                counts.work += scanned
                if opposite >= 0 and marks:
                    useful[tail, head] = True
                    break
                if opposite >= 0:
                    found[counts.found].cost, found[counts.found].own, found[counts.found].other = cost, index, opposite
                    counts.found += 1
            agenda.cursors[tail, head] = size
    return DONE


@inlined
def _set_key(problem: Subproblem, scope: Scope, labels: Labels, index: int) -> float:
    """Count in the label's key the least that is still to be paid for cargo. Returns how much more demand may come."""
    label = labels.records[index]
    if problem.arcs.backward:
        label.key = label.cost + problem.arcs.least_slopes[label.node] * label.load
        return 0.0
    least = max(0.0, scope.least_rest - problem.cargo.demands[label.node])
    label.key = label.cost + label.slope * least
    return max(0.0, problem.cargo.limit - label.load - least)


@inlined
def _update_leader(
    problem: Subproblem, scope: Scope, labels: Labels, rivals: Rivals, agenda: Agenda, index: int
) -> None:
    label = labels.records[index]
    key, leader = label.key, agenda.leaders[label.node]
    if index and label.seen == 1 and not (label.lights or labels.states.shape[1] or problem.load_pays):
        for word in range(labels.counts.shape[1]):
            key += penalty_of(problem.counters, label.node, word, labels.counts[index, word])
        if key < leader[0]:
            leader[0], leader[1], leader[2], leader[3] = key, label.slope, label.load, label.clock
    if rivals.sizes[label.node] >= scope.beam and rivals.entries[label.node, scope.beam - 1].key < leader[0]:
        last = rivals.entries[label.node, scope.beam - 1]
        leader[0], leader[1], leader[2], leader[3] = last.key, last.slope, -np.inf, -np.inf


@inlined
def _loses_to_leader(
    problem: Subproblem, scope: Scope, labels: Labels, agenda: Agenda, index: int, node: int, clock: float
) -> bool:
    """The dominance test against one label, before the step is built. It disposes of most long arcs."""
    cargo, arcs, old, leader = problem.cargo, problem.arcs, labels.records[index], agenda.leaders[node]
    per_load, key = arcs.per_load[old.node, node], old.cost + arcs.costs[old.node, node]
    if arcs.backward:
        key += per_load * old.load + arcs.least_slopes[node] * (old.load + cargo.demands[node])
    else:
        slope, least = old.slope + per_load, max(scope.least_rest, cargo.demands[node])
        key += slope * least - max(0.0, leader[1] - slope) * max(0.0, cargo.limit - old.load - least)
    return (key >= leader[0]) & (old.load + cargo.demands[node] >= leader[2]) & (clock >= leader[3])
