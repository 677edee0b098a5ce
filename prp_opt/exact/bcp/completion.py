"""Complete a label to a whole route, by an arc and a label of the opposite direction."""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.labels import Labels, Subproblem
from prp_opt.exact.bcp.resources import meet
from prp_opt.exact.bcp.rows import penalty_of
from prp_opt.jit import inlined, kernel, signed, unsigned

_FINE_BUCKETS = 128
_ENTRY = np.dtype([("key", np.float64), ("seen", np.uint32), ("label", np.uint32)])


class Opposites(NamedTuple):
    """A finished pass, arranged for completing the labels of the other direction.

    Each node has a bucket for each range of progress that such a label may bring. It holds the labels that can still
    fit, by the least that they add.
    """

    labels: Labels
    entries: np.ndarray
    starts: np.ndarray  # by node and bucket, with one more column for the end
    floors: np.ndarray  # by node and a finer range of progress: no completion is cheaper


def opposites_of(problem: Subproblem, labels: Labels, used: int, buckets: int) -> Opposites:
    """Of the first ``used`` labels, those that were settled."""
    size = len(problem.cargo.demands)
    chosen = np.flatnonzero(labels.records["is_settled"][:used])
    keys, floors = np.full((buckets, len(chosen)), np.inf), np.full((size, _FINE_BUCKETS), np.inf)
    _bound_completions(problem, labels.records, chosen, keys, floors)
    bucket, place = np.nonzero(keys < np.inf)
    keys, chosen = keys[bucket, place], chosen[place]
    groups = labels.records["node"][chosen] * buckets + bucket
    order = np.argsort(keys)
    order = order[np.argsort(groups[order].astype(np.uint16), kind="stable")]
    entries = np.empty(len(order), _ENTRY)
    entries["key"], entries["label"] = keys[order], chosen[order]
    entries["seen"] = labels.records["seen"][entries["label"]]
    ends = np.append(0, np.cumsum(np.bincount(groups, minlength=size * buckets)))
    return Opposites(labels, entries, ends[np.arange(size)[:, None] * buckets + np.arange(buckets + 1)], floors)


def no_opposites(labels: Labels) -> Opposites:
    return Opposites(labels, np.empty(0, _ENTRY), np.zeros((0, 0), np.int64), np.zeros((0, 0)))


@inlined
def _bucket(problem: Subproblem, amount: float, buckets: int) -> int:
    return unsigned(max(0, min(buckets - 1, int(amount / problem.measure.span * buckets))))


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


@inlined
def _step(problem: Subproblem, own: Labels, index: int, node: int) -> tuple[float, float, float, float]:
    """After one more arc: the cost, the slope, the time of arrival, and the progress brought to the node."""
    arcs, resources, label = problem.arcs, problem.resources, own.records[index]
    slope = label.slope + arcs.per_load[label.node, node]
    cost = label.cost + arcs.costs[label.node, node] + (slope * label.load if arcs.backward else 0.0)
    arrival = label.clock + resources.travel[label.node, node] if resources.timed else -math.inf
    return cost, slope, arrival, arrival - resources.opens[0] if problem.measure.by_time else label.progress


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
    arcs, cargo, resources, label = problem.arcs, problem.cargo, problem.resources, own.records[index]
    base, slope, arrival, brought = _step(problem, own, index, node)
    best, work = -1, 20
    bucket, room = _bucket(problem, brought, other.starts.shape[1] - 1), cargo.limit - label.load
    for entry in other.entries[other.starts[node, bucket] : other.starts[node, bucket + 1]]:
        if base + entry.key >= below:
            break
        work += 2
        if entry.seen & seen:
            continue
        work += 6
        opposite = other.labels.records[entry.label]
        cost = base + opposite.cost + (opposite.slope * label.load if arcs.backward else slope * opposite.load)
        if (cost >= below) | (opposite.load > room) | (arrival + opposite.clock > 0):
            continue
        for word in range(own.unpaired.shape[1]):
            cost += penalty_of(
                problem.subsets, word, own.unpaired[index, word] & other.labels.unpaired[entry.label, word]
            )
        if cost < below and own.states.shape[1]:
            state = other.labels.states[entry.label]
            cost += meet(resources, label.node, node, label.clock, own.states[index], opposite.clock, state)
        if cost < below and opposite.lights + label.lights <= cargo.lights:
            below, best = cost, signed(entry.label)
            if first:
                break
    return below, best, work
