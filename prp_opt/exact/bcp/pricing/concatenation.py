"""Complete a label to a whole route, by an arc and a label of the opposite direction (Righini and Salani, 2006).

With F the forward label, (i, j) the arc and B the backward label, the route's reduced cost is

    F.cost + costs[i, j] + (F.slope + per_load[i, j]) * B.load + B.cost
    + the penalties of the rank-1 rows in which F's and B's counts together reach the denominator
    + what F's pickups cost from i on, and what waiting and speeds add where the two schedules meet.

The loads must fit into the truck, F must reach j before B has to leave it, and the ng-memories must be disjoint.
The last two terms are never negative. So the others give bounds, by which most opposite labels are never looked at.
"""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.pricing import work
from prp_opt.exact.bcp.pricing.labels import Labels, Subproblem, end_of
from prp_opt.exact.bcp.pricing.network import ROOM
from prp_opt.exact.bcp.pricing.rank1_states import mirrored, penalty_of
from prp_opt.exact.bcp.pricing.resources import join_resources
from prp_opt.jit import inlined, kernel, signed, unsigned
from prp_opt.problem.arcs import DEPOT

NO_LABEL = -1
_FINE_BUCKETS = 128
_ENTRY = np.dtype([("least_cost", np.float64), ("ng_memory", np.uint32), ("label", np.uint32)])


class Opposites(NamedTuple):
    """The finished labels of one direction, arranged for completing those of the other.

    Each node has a *bucket* for each range of progress that a label to be completed may bring. It lists the labels
    that can still fit, in order of the least that they add.

    What a backward label adds grows with its load and with the forward label's slope, which no one order can reflect.
    So buckets of backward labels are cut into *bands* of load, each with its own list.
    """

    labels: Labels
    mirrored_rank1: np.ndarray  # by label
    entries: np.ndarray  # all lists, one after another
    starts: np.ndarray  # of the lists: by node, bucket and band, with one more band for the end
    bounds: np.ndarray  # by node and a finer range of progress: no opposite label adds less


class Completion(NamedTuple):
    cost: float  # of the whole route
    label: int  # the opposite one, or `NO_LABEL`
    work: int


class _Step(NamedTuple):
    """A label and one more arc, without the visit to the arc's head, which belongs to the opposite label."""

    cost: float
    slope: float
    arrival: float
    progress: float


def opposites_of(problem: Subproblem, labels: Labels, used: int, lists: int) -> Opposites:
    """Of the first ``used`` labels, those that were settled, in so many lists for each node."""
    size = len(problem.cargo.demands)
    bands = 1
    if problem.arcs.backward and problem.arcs.per_load.any():
        bands = lists if problem.main.is_load else math.isqrt(lists)
    buckets = lists // bands

    records = labels.records
    settled = np.flatnonzero(records["is_settled"][:used])
    mirrored_rank1 = np.zeros((used, problem.rank1.words), np.int64)
    if problem.rank1.words:
        _mirror(problem, labels, settled, mirrored_rank1)
    least_costs = np.full((buckets, len(settled)), np.inf)
    bounds = np.full((size, _FINE_BUCKETS), np.inf)
    _find_least_costs(problem, records, settled, least_costs, bounds)

    # A label has an entry in each bucket that it fits.
    bucket, place = np.nonzero(least_costs < np.inf)
    label = settled[place]
    least_cost = least_costs[bucket, place]
    band = np.minimum(records["load"][label] / problem.cargo.limit * bands, bands - 1).astype(np.int64)
    own_list = (records["node"][label] * buckets + bucket) * bands + band
    by_cost = np.argsort(least_cost)
    order = by_cost[np.argsort(own_list[by_cost].astype(np.uint16), kind="stable")]  # 16 bits get a radix sort
    entries = np.empty(len(order), _ENTRY)
    entries["least_cost"] = least_cost[order]
    entries["label"] = label[order]
    entries["ng_memory"] = records["ng_memory"][entries["label"]]

    starts = np.append(0, np.cumsum(np.bincount(own_list, minlength=size * buckets * bands)))
    first_lists = np.arange(size * buckets).reshape(size, buckets, 1) * bands
    return Opposites(labels, mirrored_rank1, entries, starts[first_lists + np.arange(bands + 1)], bounds)


def no_opposites(labels: Labels) -> Opposites:
    return Opposites(labels, labels.rank1, np.empty(0, _ENTRY), np.zeros((0, 0, 0), np.int64), np.zeros((0, 0)))


@inlined
def _bucket(problem: Subproblem, progress: float, buckets: int) -> int:
    return unsigned(max(0, min(buckets - 1, int(progress / problem.main.span * buckets))))


@kernel
def _mirror(problem: Subproblem, labels: Labels, settled: np.ndarray, images: np.ndarray) -> None:
    for index in settled:
        node = labels.records[index].node
        for word in range(images.shape[1]):
            images[index, word] = mirrored(problem.rank1, node, word, labels.rank1[index, word])


@kernel
def _find_least_costs(
    problem: Subproblem, records: np.ndarray, settled: np.ndarray, least_costs: np.ndarray, bounds: np.ndarray
) -> None:
    """For each label, the least that it adds to a partner in each bucket that it fits.

    Where the main resource is the load, a partner's bucket tells the least load that a forward label must carry.
    """
    buckets = len(least_costs)
    for place in range(len(settled)):
        label = records[settled[place]]
        if problem.arcs.backward:
            # Its load rides at least the least slope, which its key counts.
            at_any_load = label.key
            at_least = label.key
            rise_over_span = 0.0
        elif label.slope <= 0:
            # It adds cost + slope * q, which is least for a full truck.
            at_any_load = label.cost + label.slope * problem.cargo.limit
            at_least = at_any_load
            rise_over_span = 0.0
        else:
            # It adds cost + slope * q. That is no less than its key, and grows with the load in the partner's bucket.
            at_any_load = label.cost
            at_least = label.key
            rise_over_span = label.slope * problem.main.span if problem.main.is_load else 0.0
        room = problem.main.span * (1 + ROOM) - label.progress
        own_bounds = bounds[label.node]
        for bucket in range(_bucket(problem, room, _FINE_BUCKETS) + 1):
            own_bounds[bucket] = min(own_bounds[bucket], at_any_load + rise_over_span / _FINE_BUCKETS * bucket)
        for bucket in range(_bucket(problem, room, buckets) + 1):
            least_costs[bucket, place] = max(at_least, at_any_load + rise_over_span / buckets * bucket)


@inlined
def _step(problem: Subproblem, own: Labels, index: int, head: int) -> _Step:
    arcs = problem.arcs
    resources = problem.resources
    label = own.records[index]
    slope = label.slope + arcs.per_load[label.node, head]
    cost = label.cost + arcs.costs[label.node, head]
    if arcs.backward:
        cost += slope * label.load
    arrival = label.time + resources.travel[label.node, head] if resources.timed else -math.inf
    progress = arrival - resources.opens[DEPOT] if problem.main.is_time else label.progress
    return _Step(cost, slope, arrival, progress)


@inlined
def completion_bound(problem: Subproblem, own: Labels, index: int, head: int, opposites: Opposites) -> float:
    """A quick lower bound on what `best_completion` finds."""
    step = _step(problem, own, index, head)
    return step.cost + opposites.bounds[head, _bucket(problem, step.progress, _FINE_BUCKETS)]


@inlined
def best_completion(
    problem: Subproblem,
    own: Labels,
    index: int,
    head: int,
    ng_memory: int,
    opposites: Opposites,
    threshold: float,
    any_will_do: bool,
) -> Completion:
    """The cheapest route under the threshold from a label, an arc, and an opposite label at the arc's head.

    ``ng_memory`` is what the label still remembers at the head.
    """
    step = _step(problem, own, index, head)
    limit = problem.cargo.limit
    starts = opposites.starts[head, _bucket(problem, step.progress, opposites.starts.shape[1])]
    bands = len(starts) - 1
    best = NO_LABEL
    spent = work.START_COMPLETION
    for band in range(bands):
        least_load = band * limit / bands * (1 - 1e-12)
        if least_load > limit - own.records[index].load:
            break
        # An entry's least cost counts its load at the least slope. This label's own slope may be steeper.
        before_entry = step.cost + max(0.0, step.slope - problem.arcs.least_slopes[head]) * least_load
        spent += work.LOOK_AT_ENTRY
        for position in range(starts[band], starts[band + 1]):
            entry = opposites.entries[unsigned(position)]
            if before_entry + entry.least_cost >= threshold:
                break
            spent += work.LOOK_AT_ENTRY
            if entry.ng_memory & ng_memory:
                continue
            spent += work.JOIN_TWO_LABELS
            cost = _route_cost(problem, own, index, step, opposites, entry.label, threshold)
            if cost < threshold:
                threshold = cost
                best = signed(entry.label)
                if any_will_do:
                    return Completion(threshold, best, spent)
    return Completion(threshold, best, spent)


@inlined
def _route_cost(
    problem: Subproblem, own: Labels, index: int, step: _Step, opposites: Opposites, partner: int, threshold: float
) -> float:
    """The formula at the top of this file. A route that breaks a rule, or is not under the threshold, gets no less."""
    label = own.records[index]
    other = opposites.labels.records[partner]
    cost = step.cost + other.cost
    cost += other.slope * label.load if problem.arcs.backward else step.slope * other.load
    is_overloaded = other.load > problem.cargo.limit - label.load
    is_late = step.arrival + other.time > 0  # the other's time is mirrored
    if (cost >= threshold) | is_overloaded | is_late:
        return math.inf

    for word in range(own.rank1.shape[1]):
        counted = own.rank1[index, word] & problem.rank1.lasting[label.node, other.node, word]
        cost += penalty_of(problem.rank1, other.node, word, counted & opposites.mirrored_rank1[partner, word])
    if cost < threshold and own.resources.shape[1]:
        far = end_of(opposites.labels, partner)
        other_used = opposites.labels.resources[partner]
        cost += join_resources(problem.resources, end_of(own, index), own.resources[index], far, other_used)
    return cost if other.light_visits + label.light_visits <= problem.cargo.light_customers else math.inf
