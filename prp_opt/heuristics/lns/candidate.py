"""The candidate solution of one iteration, and the record of what that iteration has changed."""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.penalties import violation
from prp_opt.heuristics.lns.plan import ABSENT, Plan
from prp_opt.heuristics.lns.speeds import SpeedSpace, speed_space
from prp_opt.jit import inlined, unsigned

_COUNTS = np.dtype(
    [
        ("removed", np.int64),  # customers that wait to be inserted
        ("touched", np.int64),  # routes that this iteration has changed
        ("used", np.int64),  # routes with stops in the current solution
        ("opened", np.int64),  # touched routes that have none there
        ("scan", np.int64),  # numbers the scans over routes, so that each scan meets a route once
    ]
)


class Candidate(NamedTuple):
    plan: Plan
    current: Plan  # the solution that was accepted last. Only the touched routes differ.
    penalties: np.ndarray
    counts: np.ndarray  # one record
    removed: np.ndarray
    sort_keys: np.ndarray  # of the removed customers
    touched: np.ndarray
    is_touched: np.ndarray
    by_use: np.ndarray  # the used routes, and then the empty ones
    rank: np.ndarray  # each route's place in ``by_use``
    last_scan: np.ndarray  # in which each route was met
    speeds: SpeedSpace
    upstream: np.ndarray  # by constraint; see `ruled_insertion._added_by_leg_sums`
    generator: np.ndarray  # of random numbers


def candidate_of(plan: Plan, customers: int, penalties: np.ndarray, generator: np.ndarray) -> Candidate:
    """For a plan whose routes with stops come first. The customers that it lacks count as removed."""
    routes = len(plan.routes)
    absent = np.flatnonzero(plan.nodes["route"][: customers + 1] == ABSENT)[1:]
    removed = np.zeros(customers, np.uint32)
    removed[: len(absent)] = absent
    counts = np.zeros(1, _COUNTS)
    counts["used"] = np.count_nonzero(plan.routes["size"])
    counts["removed"] = len(absent)
    return Candidate(
        plan=plan,
        current=plan.copy(),
        penalties=penalties,
        counts=counts,
        removed=removed,
        sort_keys=np.zeros(customers),
        touched=np.zeros(routes, np.int64),
        is_touched=np.zeros(routes, bool),
        by_use=np.arange(routes),
        rank=np.arange(routes),
        last_scan=np.zeros(routes, np.int64),
        speeds=speed_space(len(plan.nodes) - routes),
        upstream=np.zeros(len(penalties) + 1),
        generator=generator,
    )


@inlined
def touch(candidate: Candidate, route: int) -> None:
    """Note that a route is about to change."""
    if not candidate.is_touched[route]:
        counts = candidate.counts[0]
        candidate.is_touched[route] = True
        candidate.touched[counts.touched] = route
        counts.touched += 1
        counts.opened += candidate.rank[route] >= counts.used


@inlined
def is_new_in_scan(candidate: Candidate, route: int) -> bool:
    """Whether the present scan meets the route for the first time."""
    last = candidate.last_scan[route]
    candidate.last_scan[route] = candidate.counts[0].scan
    return last != candidate.counts[0].scan


@inlined
def added_cost(candidate: Candidate, route: int) -> float:
    """How much more one route costs than in the current solution, with the penalties of the customers it has lost."""
    new = candidate.plan.routes[route]
    old = candidate.current.routes[route]
    return (new.cost - old.cost) - (new.prize - old.prize)


@inlined
def cost_increase(candidate: Candidate) -> float:
    """How much more the candidate costs than the current solution, penalties included.

    On the way it brings up to date the candidate's excess in each row over all routes.
    """
    plan = candidate.plan
    current = candidate.current
    touched = candidate.counts[0].touched
    increase = 0.0
    for position in range(touched):
        route = unsigned(candidate.touched[position])
        increase += added_cost(candidate, route)
    for constraint in range(len(candidate.penalties)):
        penalty = candidate.penalties[constraint]
        more = 0.0
        for position in range(touched):
            route = unsigned(candidate.touched[position])
            new = plan.excess[route, constraint]
            old = current.excess[route, constraint]
            more += new - old if penalty.is_row else violation(penalty, new) - violation(penalty, old)
        if penalty.is_row:
            penalty.candidate_excess = penalty.current_excess + more
            more = violation(penalty, penalty.candidate_excess) - violation(penalty, penalty.current_excess)
        increase += penalty.weight * more
    return increase


@inlined
def spare_route(candidate: Candidate) -> int:
    """A route that was empty and is untouched, or ABSENT if the fleet has none."""
    position = candidate.counts[0].used + candidate.counts[0].opened
    return candidate.by_use[position] if position < len(candidate.by_use) else ABSENT


@inlined
def empty_route(candidate: Candidate) -> int:
    """A route that this iteration has emptied, or else a spare one."""
    for position in range(candidate.counts[0].touched):
        if candidate.plan.routes[candidate.touched[position]].size == 0:
            return candidate.touched[position]
    return spare_route(candidate)


@inlined
def file_by_use(candidate: Candidate, route: int) -> None:
    """Move a route among the used or the empty ones, as its size asks."""
    counts = candidate.counts[0]
    is_used = candidate.plan.routes[route].size > 0
    place = candidate.rank[route]
    if is_used != (place < counts.used):
        border = counts.used if is_used else counts.used - 1
        other = candidate.by_use[border]
        candidate.by_use[place] = other
        candidate.rank[other] = place
        candidate.by_use[border] = route
        candidate.rank[route] = border
        counts.used += 1 if is_used else -1


@inlined
def end_iteration(candidate: Candidate) -> None:
    counts = candidate.counts[0]
    for position in range(counts.touched):
        candidate.is_touched[candidate.touched[position]] = False
    counts.removed = 0
    counts.touched = 0
    counts.opened = 0
