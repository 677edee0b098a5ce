"""Sort a user's constraints and bounds into closed arcs, limits on one route, rows over all routes, and the rest."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from prp_opt.formulations.additions.algebra import Algebra, Terms
from prp_opt.formulations.additions.closed_arcs import close_arcs, close_rivals
from prp_opt.formulations.changes import Changes
from prp_opt.problem.additions import FleetRow, Linear
from prp_opt.problem.limits import Limit

MOST_ROWS = 100  # each takes a full table, and time in every step of the search


class Row(NamedTuple):
    """``terms <= most``, from a constraint or a variable's bound."""

    source: Any
    terms: Terms
    most: float


class Sorted(NamedTuple):
    """Arrays go by driver. The lists hold constraints, and variables whose bounds were changed."""

    closed: np.ndarray
    limits: list[Limit]
    rows: list[FleetRow]
    obeyed: list[Any]
    left: list[Any]  # linear, but of no kind that the search knows
    nonlinear: list[Any]


def sort_rows(changes: Changes, algebra: Algebra) -> Sorted:
    found = Sorted(np.zeros(algebra.shape, bool), [], [], [], [], [])
    open_rows = []
    for source, terms, low, high in _ranges(changes, algebra):
        if terms is None or terms.others:
            (found.nonlinear if terms is None else found.left).append(source)
            continue
        sides = [] if high is None else [Row(source, terms, high - terms.constant)]
        sides += [] if low is None else [Row(source, terms.times(-1), terms.constant - low)]
        remaining = [row for row in sides if not close_arcs(found.closed, row.terms, row.most, algebra.is_required)]
        open_rows += remaining
        if not remaining:
            found.obeyed.append(source)
    close_rivals(found.closed, algebra.is_required)

    admitted = _admitted(open_rows, algebra)
    limits: dict[bytes, Limit] = {}
    for row in open_rows:
        if id(row.source.parent_component()) not in admitted:
            found.left.append(row.source)
            continue
        found.obeyed.append(row.source)
        if (driver := _lone_truck(row, algebra)) is None:
            linear = Linear(algebra.dense(row.terms.arcs), algebra.dense(row.terms.loads))
            found.rows.append(FleetRow(row.source.name, linear, row.most))
            continue
        weights = algebra.dense(row.terms.arcs)[driver].copy()
        unlimited = Limit(
            row.source.parent_component().name, np.full(len(algebra.type_indices), math.inf), weights[0] * 0
        )
        most = limits.setdefault(weights.tobytes(), unlimited._replace(per_arc=weights)).most
        most[driver] = min(most[driver], row.most)
    found.limits.extend(limits.values())
    return found


def _ranges(changes: Changes, algebra: Algebra) -> Iterator[tuple[Any, Terms | None, float | None, float | None]]:
    for row in changes.rows:
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        yield row, algebra.terms(body), low, high
    for variable in changes.narrowed:
        terms = algebra.terms_of([(variable, 1.0)])
        if terms.loads and variable.is_integer():
            terms.others[id(variable)] = 1.0
        low, high = (variable.value, variable.value) if variable.fixed else variable.bounds
        yield variable, terms, low, high


def _lone_truck(row: Row, algebra: Algebra) -> int | None:
    """The driver, if the row is about the arcs of one truck only."""
    drivers = {driver for (driver, _, _), weight in row.terms.arcs.items() if weight}
    return driver if len(drivers) == 1 and not row.terms.loads and algebra.counts[driver := min(drivers)] == 1 else None


def _admitted(rows: list[Row], algebra: Algebra) -> set[int]:
    """The ids of the components that there is room for, the smallest first. A row for each truck counts as one."""
    sizes: dict[int, float] = defaultdict(float)
    for row in rows:
        sizes[id(row.source.parent_component())] += (
            1 if _lone_truck(row, algebra) is None else 1 / len(algebra.type_indices)
        )
    for row in rows:
        if algebra.has_pickups and row.terms.loads:  # bcp cannot price such a row
            sizes[id(row.source.parent_component())] = math.inf
    order = sorted(sizes, key=sizes.__getitem__)
    totals = np.cumsum([sizes[each] for each in order])
    return {each for each, total in zip(order, totals, strict=True) if np.round(total) <= MOST_ROWS}
