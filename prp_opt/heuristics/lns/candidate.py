"""The plan being changed, and the record of what one step touched."""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.penalties import breach
from prp_opt.heuristics.lns.plan import ABSENT, Plan
from prp_opt.jit import inlined, unsigned

_COUNTS = np.dtype([(name, np.int64) for name in ("removed", "touched", "active", "opened", "visit")])


class Draft(NamedTuple):
    plan: Plan
    accepted: Plan  # as it was before this step
    penalties: np.ndarray
    counts: np.ndarray  # one record
    removed: np.ndarray
    keys: np.ndarray  # by which the removed are sorted
    touched: np.ndarray
    is_touched: np.ndarray
    by_use: np.ndarray  # the ``active`` routes with stops, then the empty ones
    rank: np.ndarray  # each route's place in ``by_use``
    visited: np.ndarray  # the last ``visit`` in which each route was scanned
    scratch: np.ndarray
    generator: np.ndarray


def draft_of(plan: Plan, penalties: np.ndarray, scratch: np.ndarray, generator: np.ndarray) -> Draft:
    """The draft of a plan whose routes with stops come first. Absent customers count as removed."""
    routes = len(plan.routes)
    customers = len(plan.nodes) - routes - 1
    absent = np.flatnonzero(plan.nodes["route"] == ABSENT)[1:]
    counts, removed = np.zeros(1, _COUNTS), np.zeros(customers, np.uint32)
    counts["active"], counts["removed"] = np.count_nonzero(plan.routes["size"]), len(absent)
    removed[: len(absent)] = absent
    blank, order = np.zeros(routes, np.int64), np.arange(routes)
    return Draft(
        plan,
        plan.copy(),
        penalties,
        counts,
        removed,
        np.zeros(customers),
        blank,
        np.zeros(routes, bool),
        order,
        order.copy(),
        blank.copy(),
        scratch,
        generator,
    )


@inlined
def touch(draft: Draft, route: int) -> None:
    if not draft.is_touched[route]:
        counts = draft.counts[0]
        draft.is_touched[route] = True
        draft.touched[counts.touched] = route
        counts.touched += 1
        counts.opened += draft.rank[route] >= counts.active


@inlined
def is_first_visit(draft: Draft, route: int) -> bool:
    last, draft.visited[route] = draft.visited[route], draft.counts[0].visit
    return last != draft.counts[0].visit


@inlined
def change(draft: Draft) -> float:
    """How much dearer the draft is than the accepted plan, penalties included. It brings the rows up to date."""
    touched, dearer = draft.counts[0].touched, 0.0
    for position in range(touched):
        route = unsigned(draft.touched[position])
        dearer += draft.plan.routes[route].cost - draft.accepted.routes[route].cost
    for number in range(len(draft.penalties)):
        penalty, more = draft.penalties[number], 0.0
        for position in range(touched):
            route = unsigned(draft.touched[position])
            new, old = draft.plan.excess[route, number], draft.accepted.excess[route, number]
            more += new - old if penalty.is_row else breach(penalty, new) - breach(penalty, old)
        if penalty.is_row:
            penalty.drafted = penalty.accepted + more
            more = breach(penalty, penalty.drafted) - breach(penalty, penalty.accepted)
        dearer += penalty.weight * more
    return dearer


@inlined
def spare_route(draft: Draft) -> int:
    """A route that was empty and is untouched, or ABSENT if the fleet has none."""
    position = draft.counts[0].active + draft.counts[0].opened
    return draft.by_use[position] if position < len(draft.by_use) else ABSENT


@inlined
def empty_route(draft: Draft) -> int:
    """A route that this step has emptied, or else a spare one."""
    for position in range(draft.counts[0].touched):
        if draft.plan.routes[draft.touched[position]].size == 0:
            return draft.touched[position]
    return spare_route(draft)


@inlined
def file_by_use(draft: Draft, route: int) -> None:
    """Move a route among the active or the empty ones, as its size asks."""
    counts = draft.counts[0]
    in_use = draft.plan.routes[route].size > 0
    if in_use != (draft.rank[route] < counts.active):
        border = counts.active if in_use else counts.active - 1
        other = draft.by_use[border]
        draft.by_use[border], draft.by_use[draft.rank[route]] = route, other
        draft.rank[other], draft.rank[route] = draft.rank[route], border
        counts.active += 1 if in_use else -1


@inlined
def forget_step(draft: Draft) -> None:
    counts = draft.counts[0]
    for position in range(counts.touched):
        draft.is_touched[draft.touched[position]] = False
    counts.removed = counts.touched = counts.opened = 0
