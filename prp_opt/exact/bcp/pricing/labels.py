"""Labels: paths that start or end at the depot, and how they grow by an arc.

A heavier truck costs more, and a truck carries all that it has still to deliver. So:

- A **backward** label is a route's end. Its load is what rides on the arc into it, and its cost is known.
- A **forward** label is a route's start. With q more demand served after it, it costs ``cost + slope * q``, where the
  slope is the sum of its arcs' costs for a unit of load.

All costs are reduced costs.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.columns import STOP
from prp_opt.exact.bcp.pricing.network import Cargo
from prp_opt.exact.bcp.pricing.ng_sets import ONLY_ITSELF, NgSets
from prp_opt.exact.bcp.pricing.rank1_states import Rank1Table, extend_rank1
from prp_opt.exact.bcp.pricing.resources import End, Resources, extend_resources, time_after
from prp_opt.jit import inlined, kernel, signed
from prp_opt.problem.arcs import DEPOT

ROOT = 0  # the label at the depot
LABEL = np.dtype(
    [
        ("key", np.float64),  # the cost, plus the least that the cargo will still cost. See `dominance.set_key`.
        ("cost", np.float64),
        ("slope", np.float64),  # 0 in a backward label
        ("load", np.float64),  # the demand of its customers, since the last reload
        ("time", np.float64),  # see `resources`
        ("progress", np.float64),  # what it has used of the main resource
        ("ng_memory", np.uint32),
        ("node", np.uint32),
        ("parent", np.uint32),
        ("light_visits", np.uint32),  # see `Cargo`
        ("is_settled", np.bool_),  # whether it was still undominated when its turn came
    ],
    align=True,
)


class PricedArcs(NamedTuple):
    """The arcs for one direction of labeling. Matrices go from row to column in that direction."""

    backward: bool
    costs: np.ndarray  # of an empty truck, less the duals
    per_load: np.ndarray
    successors: np.ndarray  # by node, the first ``degrees[node]`` of them
    degrees: np.ndarray
    least_steps: np.ndarray  # by node: the least progress along an arc to a customer
    least_slopes: np.ndarray  # by node: of any path from the depot to it


class MainResource(NamedTuple):
    """What labels are ordered by: the time, the load or another amount, whichever best tells how far a route is."""

    is_time: bool
    is_load: bool
    steps: np.ndarray  # what each customer adds, unless it is the time
    span: float  # a forward and a backward label fit together only if their progress adds up to no more


class Subproblem(NamedTuple):
    """All that labeling reads, for one type of truck and one direction."""

    arcs: PricedArcs
    cargo: Cargo
    resources: Resources
    ng_sets: NgSets
    rank1: Rank1Table
    main: MainResource
    load_pays: bool  # whether duals have made some load cheaper than none, so that lighter is not better


class Labels(NamedTuple):
    """Each array has a row for each label."""

    records: np.ndarray
    rank1: np.ndarray  # see `rank1_states`
    resources: np.ndarray  # see `resources`


def labels_with_root(problem: Subproblem, room: int) -> Labels:
    start = problem.resources.start
    labels = Labels(
        np.zeros(room, LABEL), np.zeros((room, problem.rank1.words), np.int64), np.zeros((room, len(start)))
    )
    labels.records[ROOT]["time"] = problem.resources.opens[DEPOT]
    labels.resources[ROOT] = start
    return labels


def doubled(array: np.ndarray, axis: int = 0) -> np.ndarray:
    """A copy with twice the room. It is made as bytes, since NumPy is slow to copy records."""
    shape = list(array.shape)
    shape[axis] *= 2
    larger = np.zeros(shape, array.dtype)
    as_bytes = array.view(np.uint8)
    larger.view(np.uint8)[tuple(map(slice, as_bytes.shape))] = as_bytes
    return larger


@inlined
def progress_after(problem: Subproblem, progress: float, head: int, time: float) -> float:
    """After a step that reaches the head at this time."""
    return time - problem.resources.opens[DEPOT] if problem.main.is_time else progress + problem.main.steps[head]


@inlined
def extend(problem: Subproblem, labels: Labels, index: int, head: int, ng_memory: int, target: int) -> float:
    """Write into slot ``target`` the label that follows from one more arc. ``ng_memory`` is what it remembers there.

    Returns what pickups, waiting and speed added to its cost, or infinity if a sum or the duration is too large.
    """
    arcs = problem.arcs
    demand = problem.cargo.demands[head]
    old = labels.records[index]
    new = labels.records[target]
    tail = old.node
    new.time = time_after(problem.resources, old.time, tail, head)
    new.progress = progress_after(problem, old.progress, head, new.time)
    surcharge = 0.0
    if labels.resources.shape[1]:
        used = labels.resources
        surcharge = extend_resources(problem.resources, tail, head, new.time, old.load, used[index], used[target])

    cost = old.cost + arcs.costs[tail, head] + surcharge
    if arcs.backward:  # the arc carries all that the route's end delivers
        new.slope = 0.0
        cost += arcs.per_load[tail, head] * old.load
    else:  # the head's demand rides on every arc so far
        new.slope = old.slope + arcs.per_load[tail, head]
        cost += new.slope * demand
    new.cost = cost + extend_rank1(problem.rank1, tail, head, labels.rank1[index], labels.rank1[target])
    new.load = old.load + demand
    if head >= problem.resources.first_reload:
        new.load = 0.0
        new.slope = 0.0
    new.light_visits = old.light_visits + problem.cargo.is_light[head]
    new.ng_memory = ng_memory | ONLY_ITSELF
    new.node = head
    new.parent = index
    return surcharge


@inlined
def end_of(labels: Labels, index: int) -> End:
    label = labels.records[index]
    return End(signed(label.node), label.time, label.load)


def joined_routes(forward: np.ndarray, starts: np.ndarray, backward: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The routes made of each forward label in ``starts`` and its backward label in ``ends``."""
    most_stops = _write_routes(forward, starts, backward, ends, np.zeros((0, 0), STOP))
    routes = np.zeros((len(starts), most_stops + 1), STOP)
    _write_routes(forward, starts, backward, ends, routes)
    return routes


@inlined
def _depth(records: np.ndarray, index: int) -> int:
    depth = 0
    while index != ROOT:
        depth += 1
        index = signed(records[index].parent)
    return depth


@kernel
def _write_routes(
    forward: np.ndarray, starts: np.ndarray, backward: np.ndarray, ends: np.ndarray, routes: np.ndarray
) -> int:
    """Returns the most stops on a route. If ``routes`` is empty, that is all that it does."""
    most_stops = 0
    for route in range(len(starts)):
        middle = _depth(forward, starts[route])
        stops = middle + _depth(backward, ends[route])
        most_stops = max(most_stops, stops)
        if len(routes):
            index = starts[route]
            for position in range(middle - 1, -1, -1):
                routes[route, position] = forward[index].node
                index = forward[index].parent
            index = ends[route]
            for position in range(middle, stops):
                routes[route, position] = backward[index].node
                index = backward[index].parent
    return most_stops
