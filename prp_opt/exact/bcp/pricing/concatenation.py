"""Complete a label to a whole route, by an arc and a label of the opposite direction."""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.pricing.labels import Labels, Subproblem
from prp_opt.exact.bcp.pricing.rank1_states import mirrored, penalty_of
from prp_opt.exact.bcp.pricing.resources import meet
from prp_opt.jit import inlined, kernel, signed, unsigned

_FINE_BUCKETS = 128
_ENTRY = np.dtype([("key", np.float64), ("seen", np.uint32), ("label", np.uint32)])


class Opposites(NamedTuple):
    """A finished pass, arranged for completing the labels of the other direction.

    Each node has a bucket for each range of progress that such a label may bring. It holds the labels that can still
    fit, by the least that they add. What a backward label adds grows with its load and the forward label's slope,
    which no one order can reflect. So buckets of backward labels are cut into bands of load.
    """

    labels: Labels
    images: np.ndarray  # by label, the mirror image of its counts
    entries: np.ndarray
    starts: np.ndarray  # by node, bucket and band, with one more for the end
    floors: np.ndarray  # by node and a finer range of progress: no completion is cheaper


def opposites_of(problem: Subproblem, labels: Labels, used: int, lists: int) -> Opposites:
    """Of the first ``used`` labels, those that were settled, in so many lists for each node."""
    bands = 1
    if problem.arcs.backward and problem.arcs.per_load.any():
        bands = lists if problem.measure.by_load else math.isqrt(lists)
    buckets = lists // bands
    size = len(problem.cargo.demands)
    chosen = np.flatnonzero(labels.records["is_settled"][:used])
    keys, floors = np.full((buckets, len(chosen)), np.inf), np.full((size, _FINE_BUCKETS), np.inf)
    images = np.zeros((used, labels.counts.shape[1]), np.int64)
    _mirror(problem, labels, chosen, images)
    _bound_completions(problem, labels.records, chosen, keys, floors)
    bucket, place = np.nonzero(keys < np.inf)
    keys, chosen = keys[bucket, place], chosen[place]
    band = np.minimum(labels.records["load"][chosen] / problem.cargo.limit * bands, bands - 1).astype(np.int64)
    groups = (labels.records["node"][chosen] * buckets + bucket) * bands + band
    order = np.argsort(keys)
    order = order[np.argsort(groups[order].astype(np.uint16), kind="stable")]
    entries = np.empty(len(order), _ENTRY)
    entries["key"], entries["label"] = keys[order], chosen[order]
    entries["seen"] = labels.records["seen"][entries["label"]]
    ends = np.append(0, np.cumsum(np.bincount(groups, minlength=size * buckets * bands)))
    firsts = np.arange(size * buckets).reshape(size, buckets, 1) * bands
    return Opposites(labels, images, entries, ends[firsts + np.arange(bands + 1)], floors)


def no_opposites(labels: Labels) -> Opposites:
    return Opposites(labels, labels.counts, np.empty(0, _ENTRY), np.zeros((0, 0, 0), np.int64), np.zeros((0, 0)))


@inlined
def _bucket(problem: Subproblem, amount: float, buckets: int) -> int:
    return unsigned(max(0, min(buckets - 1, int(amount / problem.measure.span * buckets))))


@kernel
def _mirror(problem: Subproblem, labels: Labels, chosen: np.ndarray, images: np.ndarray) -> None:
    for index in chosen:
        for word in range(images.shape[1]):
            images[index, word] = mirrored(
                problem.counters, labels.records[index].node, word, labels.counts[index, word]
            )


@kernel
def _bound_completions(
    problem: Subproblem, records: np.ndarray, chosen: np.ndarray, keys: np.ndarray, floors: np.ndarray
) -> None:
    for place, index in enumerate(chosen):
        label = records[index]
        cost = label.key if problem.arcs.backward else label.cost + min(0.0, label.slope) * problem.cargo.limit
        least = label.key if label.slope > 0 else cost
        rise = max(0.0, label.slope) * problem.measure.span if problem.measure.by_load else 0.0
        room = problem.measure.span * (1 + 1e-9) - label.progress
        floor = floors[label.node]
        for bucket in range(_bucket(problem, room, _FINE_BUCKETS) + 1):
            floor[bucket] = min(floor[bucket], cost + rise / _FINE_BUCKETS * bucket)
        for bucket in range(_bucket(problem, room, len(keys)) + 1):
            keys[bucket, place] = max(least, cost + rise / len(keys) * bucket)


class Step(NamedTuple):
    """A label after one more arc."""

    cost: float
    slope: float
    arrival: float
    brought: float  # the progress


@inlined
def _step(problem: Subproblem, own: Labels, index: int, node: int) -> Step:
    arcs, resources, label = problem.arcs, problem.resources, own.records[index]
    slope = label.slope + arcs.per_load[label.node, node]
    cost = label.cost + arcs.costs[label.node, node] + (slope * label.load if arcs.backward else 0.0)
    arrival = label.clock + resources.travel[label.node, node] if resources.timed else -math.inf
    return Step(cost, slope, arrival, arrival - resources.opens[0] if problem.measure.by_time else label.progress)


@inlined
def least_completion(problem: Subproblem, own: Labels, index: int, node: int, other: Opposites) -> float:
    """A quick lower bound on what `completion` finds."""
    cost, _, _, brought = _step(problem, own, index, node)
    return cost + other.floors[node, _bucket(problem, brought, _FINE_BUCKETS)]


@inlined
def completion(
    problem: Subproblem, own: Labels, index: int, node: int, seen: int, other: Opposites, below: float, first: bool
) -> tuple[float, int, int]:
    """The cheapest (or the first) whole route under ``below`` from a label, an arc, and an opposite label at its end.

    ``seen`` is what the label still remembers at the node. Returns the route's reduced cost, the opposite label or -1
    if there is none, and the work done.
    """
    step, limit = _step(problem, own, index, node), problem.cargo.limit
    base, slope, _, brought = step
    starts = other.starts[node, _bucket(problem, brought, other.starts.shape[1])]
    best, work, bands = -1, 20, len(starts) - 1
    for band in range(bands):
        lightest = band * limit / bands * (1 - 1e-12)
        if lightest > limit - own.records[index].load:
            break
        least = base + max(0.0, slope - problem.arcs.least_slopes[node]) * lightest
        work += 2
        for entry in other.entries[starts[band] : starts[band + 1]]:
            if least + entry.key >= below:
                break
            work += 2
            if entry.seen & seen:
                continue
            work += 6
            cost = _joined_cost(problem, own, index, step, other, entry.label, below)
            if cost < below:
                below, best = cost, signed(entry.label)
                if first:
                    return below, best, work
    return below, best, work


@inlined
def _joined_cost(
    problem: Subproblem, own: Labels, index: int, step: Step, other: Opposites, partner: int, below: float
) -> float:
    """The reduced cost of the whole route, or anything from ``below`` on if it is no less or breaks a rule."""
    cargo, label, opposite = problem.cargo, own.records[index], other.labels.records[partner]
    cost = step.cost + opposite.cost
    cost += opposite.slope * label.load if problem.arcs.backward else step.slope * opposite.load
    if (cost >= below) | (opposite.load > cargo.limit - label.load) | (step.arrival + opposite.clock > 0):
        return math.inf
    for word in range(own.counts.shape[1]):
        counted = own.counts[index, word] & problem.counters.memory[label.node, opposite.node, word]
        cost += penalty_of(problem.counters, opposite.node, word, counted & other.images[partner, word])
    if cost < below and own.states.shape[1]:
        state = other.labels.states[partner]
        cost += meet(
            problem.resources, label.node, opposite.node, label.clock, own.states[index], opposite.clock, state
        )
    return cost if opposite.lights + label.lights <= cargo.lights else math.inf
