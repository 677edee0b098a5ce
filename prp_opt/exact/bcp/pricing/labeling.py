"""Label setting in one direction, bucket by bucket along the main resource.

A *step* is a settled label and an arc from its node. Most steps are dominated by a label that is not settled until just
before they are due. So a step is not taken when its label is settled, but when the bucket in which it ends is opened.
For that, each arc has a cursor into the settled labels of its tail. The loop in `grow` is:

1. Take the steps that end in the open bucket. Their labels wait on a heap.
2. Settle the waiting label of least progress, unless it is dominated by now. Its own steps may end in the same bucket.
3. When nothing is left, open the next bucket.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp import tuning
from prp_opt.exact.bcp.master import StoppedError
from prp_opt.exact.bcp.pricing import heap, work
from prp_opt.exact.bcp.pricing.concatenation import (
    NO_LABEL,
    Opposites,
    best_completion,
    completion_bound,
    no_opposites,
    opposites_of,
)
from prp_opt.exact.bcp.pricing.dominance import Fronts, add_to_front, empty_fronts, is_dominated, loses_to_best, set_key
from prp_opt.exact.bcp.pricing.labels import Labels, Subproblem, doubled, extend, labels_with_root, progress_after
from prp_opt.exact.bcp.pricing.network import ROOM
from prp_opt.exact.bcp.pricing.ng_sets import ng_memory_after
from prp_opt.exact.bcp.pricing.resources import time_after
from prp_opt.exact.bcp.pricing.work import DONE, NO_ROOM, PAUSED, Budget
from prp_opt.jit import inlined, kernel, signed, unsigned
from prp_opt.problem.arcs import DEPOT

_FIRST_LABELS = 8192  # the room that arrays start with
_FIRST_LABELS_AT_NODE = 256
_MOST_FOUND = 2000  # routes. When there are more, the cheapest quarter is kept.
_LIGHT_STEP = 1e-10  # of the span. On the heap, it puts a label behind its parent even if it made no progress.

_ROUTE = np.dtype([("cost", np.float64), ("own", np.int64), ("other", np.int64)])  # as two labels
_STATE = np.dtype(
    [
        ("labels", np.int64),  # these four tell how much of an array is in use
        ("waiting", np.int64),
        ("due", np.int64),
        ("found", np.int64),
        ("work", np.int64),
        ("bucket_end", np.float64),
        ("threshold", np.float64),  # only routes of a lower reduced cost are of interest
    ]
)


class Scope(NamedTuple):
    """How far labeling goes. All but the first and the last are amounts of the main resource."""

    beam: int = tuning.NO_BEAM  # see `is_dominated`
    extend_below: float = np.inf  # labels past this are kept, but not extended
    step_up_to: float = np.inf  # steps past this are left to `Labeling.join`
    least_rest: float = 0.0  # a label's own demand and all that follows weigh more than this
    prune_past: float = np.inf  # a step past this needs a completion under the threshold
    buckets: float = 100.0  # in the whole span. Each costs a look at every arc.


class _Queue(NamedTuple):
    """What is still to be done."""

    waiting: np.ndarray  # a heap of the labels in the open bucket
    settled: np.ndarray  # by node, in order of progress, the labels to extend
    sizes: np.ndarray  # by node, how many those are
    cursors: np.ndarray  # by tail and head, how many of them have taken the arc
    next_steps: np.ndarray  # by node: no step that is left ends earlier
    due: np.ndarray  # a stack of the nodes with steps into the open bucket
    state: np.ndarray  # one record


class _Pass(NamedTuple):
    """All that the kernels work on."""

    problem: Subproblem
    scope: Scope
    labels: Labels
    fronts: Fronts
    queue: _Queue
    opposites: Opposites


class Labeling:
    """The labels of one direction, which the constructor grows.

    With ``opposites``, the finished labels of the other direction, it drops steps past ``scope.prune_past`` that are on
    no route under the ``threshold``.
    """

    def __init__(
        self,
        problem: Subproblem,
        scope: Scope,
        budget: Budget,
        opposites: Opposites | None = None,
        threshold: float = 0.0,
    ) -> None:
        size = len(problem.cargo.demands)
        labels = labels_with_root(problem, _FIRST_LABELS)
        queue = _Queue(
            waiting=np.zeros(_FIRST_LABELS, heap.ITEM),
            settled=np.empty((size, _FIRST_LABELS_AT_NODE), np.uint32),
            sizes=np.zeros(size, np.int64),
            cursors=np.zeros((size, size), np.uint32),
            next_steps=np.full(size, np.inf),
            due=np.zeros(size, np.int64),
            state=np.zeros(1, _STATE),
        )
        self._budget = budget
        self._pass = _Pass(problem, scope, labels, empty_fronts(size), queue, opposites or no_opposites(labels))
        self._state = queue.state[0]
        self._state["labels"] = 1
        self._state["waiting"] = 1
        self._state["threshold"] = threshold
        while (status := grow(self._pass)) != DONE:
            budget.check(self.work)
            if status == NO_ROOM:
                self._enlarge()

    @property
    def labels(self) -> Labels:
        return self._pass.labels

    @property
    def size(self) -> int:
        """The number of labels that are extended."""
        return int(self._pass.queue.sizes.sum())

    @property
    def work(self) -> int:
        return int(self._state["work"])

    def join(self, opposites: Opposites, threshold: float) -> np.ndarray:
        """The cheapest routes under the threshold that go on from a step not yet taken, cheapest first."""
        found = np.empty(_MOST_FOUND, _ROUTE)
        state = self._state
        state["threshold"] = threshold
        while True:
            status = _join(self._pass.problem, self.labels, self._pass.queue, opposites, found, np.zeros((0, 0), bool))
            best = found[np.argsort(found["cost"][: state["found"]], kind="stable")]
            if status == DONE:
                return best
            self._budget.check(self.work)
            if status == NO_ROOM:
                best = best[: _MOST_FOUND // 4]
                found[: len(best)] = best
                state["found"] = len(best)
                state["threshold"] = best["cost"][-1]

    def useful_arcs(self) -> np.ndarray:
        """The arcs by which some label can be completed under the threshold."""
        problem, _, labels, _, queue, opposites = self._pass
        useful = np.zeros(queue.cursors.shape, bool)
        queue.cursors[:] = 0
        while _join(problem, labels, queue, opposites, np.empty(1, _ROUTE), useful) != DONE:
            self._budget.check(self.work)
        return useful

    def as_opposites(self, lists: int = 1) -> Opposites:
        return opposites_of(self._pass.problem, self.labels, self._state["labels"], lists)

    def _enlarge(self) -> None:
        """While an array is doubled, three times its old size is in use."""
        _, _, labels, fronts, queue, _ = self._pass
        if 3 * sum(each.nbytes for each in (*labels, *fronts, *queue)) > self._budget.most_bytes:
            raise StoppedError("Pricing reached the memory cap. Raise it with --set memory_mb=N.")
        if fronts.sizes.max() == fronts.entries.shape[1]:
            fronts = fronts._replace(entries=doubled(fronts.entries, axis=1))
        if queue.sizes.max() == queue.settled.shape[1]:
            queue = queue._replace(settled=doubled(queue.settled, axis=1))
        if self._state["waiting"] + 1 >= len(queue.waiting):
            queue = queue._replace(waiting=doubled(queue.waiting))
        if self._state["labels"] == len(labels.records):
            labels = Labels(*map(doubled, labels))
        self._pass = self._pass._replace(labels=labels, fronts=fronts, queue=queue)


@kernel
def grow(this: _Pass) -> int:
    state = this.queue.state[0]
    pause_at = state.work + work.PER_CALL
    while state.work < pause_at:
        if state.due:
            if not _take_steps(this, this.queue.due[state.due - 1]):
                return NO_ROOM
            state.due -= 1
        elif state.waiting:
            if not _settle_next(this):
                return NO_ROOM
        elif not _open_bucket(this):
            return DONE
    return PAUSED


@inlined
def _open_bucket(this: _Pass) -> bool:
    """It starts where the next step ends. False if no step is left."""
    queue = this.queue
    state = queue.state[0]
    span = this.problem.main.span
    start = np.inf
    for node in range(len(queue.next_steps)):
        start = min(start, queue.next_steps[node])
    if start > min(this.scope.step_up_to, span * (1 + ROOM)):
        return False
    state.bucket_end = min(this.scope.step_up_to, start + span / this.scope.buckets)
    for node in range(len(queue.next_steps)):
        if queue.next_steps[node] <= state.bucket_end:
            queue.due[state.due] = node
            state.due += 1
    return True


@inlined
def _settle_next(this: _Pass) -> bool:
    """False if the label's node is then full."""
    queue = this.queue
    fronts = this.fronts
    state = queue.state[0]
    state.waiting -= 1
    index = heap.pop(queue.waiting, state.waiting)
    label = this.labels.records[index]
    node = label.node
    state.work += work.SETTLE + work.LOOK_AT_ENTRY * fronts.sizes[node]
    spread = set_key(this.problem, this.labels, index, this.scope.least_rest)
    if is_dominated(this.problem, this.labels, fronts, index, spread, this.scope.beam):
        return True

    add_to_front(this.problem, this.labels, fronts, index, spread, this.scope.beam)
    if label.progress < this.scope.extend_below:
        queue.settled[node, queue.sizes[node]] = index
        queue.sizes[node] += 1
        queue.next_steps[node] = min(queue.next_steps[node], label.progress + this.problem.arcs.least_steps[node])
        if queue.next_steps[node] <= state.bucket_end:
            queue.due[0] = node
            state.due = 1
    return fronts.sizes[node] < fronts.entries.shape[1] and queue.sizes[node] < queue.settled.shape[1]


@inlined
def _take_steps(this: _Pass, tail: int) -> bool:
    """Take the steps from a node that end in the open bucket. False if they ran out of room."""
    problem = this.problem
    labels = this.labels
    queue = this.queue
    scope = this.scope
    state = queue.state[0]
    settled = queue.settled[tail]
    size = queue.sizes[tail]
    bucket_end = state.bucket_end
    next_step = np.inf
    spent = work.LOOK_AT_ARC * problem.arcs.degrees[tail]
    for place in range(problem.arcs.degrees[tail]):
        head = problem.arcs.successors[tail, place]
        cursor = signed(queue.cursors[tail, head])
        while cursor < size and head != DEPOT:
            index = settled[unsigned(cursor)]
            label = labels.records[index]
            time = time_after(problem.resources, label.time, tail, head)
            progress = progress_after(problem, label.progress, head, time)
            if progress > bucket_end:
                next_step = min(next_step, progress)
                break
            spent += work.LOOK_AT_STEP
            load = label.load + problem.cargo.demands[head]
            is_open = (load <= problem.cargo.limit) & (time <= problem.resources.closes[head])
            if is_open and progress > scope.prune_past:
                is_open = completion_bound(problem, labels, index, head, this.opposites) < state.threshold
            if is_open and not loses_to_best(problem, labels, this.fronts, index, head, time, scope.least_rest):
                if state.labels == len(labels.records) or state.waiting + 1 >= len(queue.waiting):
                    queue.cursors[tail, head] = cursor
                    return False
                spent += _take_step(this, index, head)
            cursor += 1
        queue.cursors[tail, head] = cursor
    queue.next_steps[tail] = next_step
    state.work += spent
    return True


@inlined
def _take_step(this: _Pass, index: int, head: int) -> int:
    """Put the longer label on the heap, if it is possible and of use. Returns the work."""
    problem = this.problem
    labels = this.labels
    state = this.queue.state[0]
    old = labels.records[index]
    remembers_head = old.ng_memory & problem.ng_sets.bit[old.node, head]
    if remembers_head or old.light_visits + problem.cargo.is_light[head] > problem.cargo.light_customers:
        return 0

    fresh = state.labels
    ng_memory = ng_memory_after(problem.ng_sets, old.node, old.ng_memory, head)
    spent = work.EXTEND + this.fronts.sizes[head]
    if extend(problem, labels, index, head, ng_memory, fresh) == np.inf:
        return spent
    spread = set_key(problem, labels, fresh, this.scope.least_rest)
    if is_dominated(problem, labels, this.fronts, fresh, spread, this.scope.beam):
        return spent
    new = labels.records[fresh]
    if new.progress > this.scope.prune_past:
        completion = best_completion(problem, labels, index, head, ng_memory, this.opposites, state.threshold, True)
        spent += completion.work
        if completion.label == NO_LABEL:
            return spent

    progress = new.progress + _LIGHT_STEP * problem.main.span * new.light_visits
    heap.push(this.queue.waiting, state.waiting, progress, new.key, fresh)
    state.waiting += 1
    state.labels += 1
    return spent


@kernel
def _join(
    problem: Subproblem, labels: Labels, queue: _Queue, opposites: Opposites, found: np.ndarray, useful: np.ndarray
) -> int:
    """Complete each step that is left. If ``useful`` is not empty, only mark there the arcs that have a route."""
    state = queue.state[0]
    only_marks = len(useful) > 0
    pause_at = state.work + work.PER_CALL
    for tail in range(len(queue.sizes)):
        for place in range(problem.arcs.degrees[tail]):
            head = problem.arcs.successors[tail, place]
            for cursor in range(queue.cursors[tail, head], queue.sizes[tail]):
                if state.found == len(found) or state.work > pause_at:
                    queue.cursors[tail, head] = cursor
                    return NO_ROOM if state.found == len(found) else PAUSED
                state.work += work.LOOK_AT_STEP
                index = queue.settled[tail, unsigned(cursor)]
                if completion_bound(problem, labels, index, head, opposites) >= state.threshold:
                    continue
                ng_memory = labels.records[index].ng_memory
                if ng_memory & problem.ng_sets.bit[tail, head]:
                    continue
                kept = ng_memory_after(problem.ng_sets, tail, ng_memory, head)
                completion = best_completion(problem, labels, index, head, kept, opposites, state.threshold, only_marks)
                state.work += completion.work
                if completion.label == NO_LABEL:
                    continue
                if only_marks:
                    useful[tail, head] = True
                    break
                route = found[state.found]
                route.cost = completion.cost
                route.own = index
                route.other = completion.label
                state.found += 1
            queue.cursors[tail, head] = queue.sizes[tail]
    return DONE
