"""A user's objective as costs on arcs, and what a bound for those says of it."""

import math
from typing import Any, NamedTuple

import numpy as np
from pyomo import core as pyo

from prp_opt.formulations.additions.algebra import Algebra, Terms
from prp_opt.formulations.as_built import as_built, ours
from prp_opt.formulations.changes import Changes
from prp_opt.formulations.common import Model
from prp_opt.formulations.rules.wages import wage_bill
from prp_opt.problem import rules
from prp_opt.problem.additions import Linear
from prp_opt.problem.instance import Instance


class Goal(NamedTuple):
    """The model's objective, negated if it is maximised, is at least ``weight * the search's objective + offset``."""

    offset: float = -math.inf
    weight: float = 1.0
    exact: bool = False  # whether the two are equal
    linear: bool = True
    costs: Linear | None = None  # by driver. Without them the search keeps the instance's own objective.
    pays_wages: bool = False  # beside those costs
    penalties: np.ndarray | None = None  # by node, beside those costs

    def bound(self, searched: float | None) -> float | None:
        return None if searched is None or self.offset == -math.inf else self.weight * searched + self.offset


def goal_of(model: Model, objective: Any, instance: Instance, changes: Changes, algebra: Algebra) -> Goal:
    if changes.same_objective:
        return Goal(0.0, exact=True)
    if objective is None:
        return Goal(exact=True)
    if (written := algebra.terms(objective.expr)) is None:
        return Goal(linear=False)
    terms = written.times(1 if objective.is_minimizing() else -1)

    def only_users(rest: Terms) -> bool:
        parts = (algebra.variables[key].parent_component() for key in rest.others)
        return not any(part is ours(model, part.local_name) for part in parts)

    def without(expression: Any) -> Terms:
        part = algebra.terms(expression)
        assert part is not None
        return terms.minus(part)

    has_wages = rules.WAGES in instance.rules
    pays_wages = False
    if changes.same_totals:
        if terms.loads or not any(
            vehicle.tariff.per_load for vehicle in instance.data.types
        ):  # then it may be ours, and more
            rest = without(as_built(model).expressions["objective"][None])
            if not rest.arcs and not rest.loads and only_users(rest):
                return Goal(_least(rest, algebra), exact=not rest.others)
        if has_wages and ours(model, "time_by") is None and only_users(rest := without(wage_bill(model))):
            terms = rest
            pays_wages = True
    if not terms.arcs and not terms.loads and not pays_wages:
        return Goal(_least(terms, algebra), weight=0.0, exact=not terms.others)
    if not only_users(terms) or min(terms.loads.values(), default=0) < 0:
        return Goal()
    per_arc, lifts = _lifted(np.array(algebra.dense(terms.arcs)))
    costs = Linear(per_arc, algebra.dense(terms.loads))
    # A customer who is left out pays the lift as a penalty, so that every solution pays it.
    penalties = np.where(algebra.is_required, np.inf, lifts) if instance.data.has_optional else None
    offset = _least(terms, algebra) - float(lifts.sum())
    return Goal(offset, exact=not terms.others, costs=costs, pays_wages=pays_wages, penalties=penalties)


def _least(terms: Terms, algebra: Algebra) -> float:
    """Of all that is not on arcs, by the variables' own bounds."""
    total = terms.constant
    for key, coefficient in terms.others.items():
        best = algebra.variables[key].bounds[int(coefficient < 0)]
        total += -math.inf if best is None else coefficient * pyo.value(best)
    return float(total)


def _lifted(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Costs of which none is negative, and by node what that adds to a solution that enters and leaves it."""
    entering = np.maximum(-costs[:, :, 1:].min(axis=(0, 1)), 0)
    leaving = np.maximum(-costs[:, 1:, 0].min(axis=0), 0)
    costs[:, :, 1:] += entering
    costs[:, 1:, :] += leaving[:, None]
    nodes = np.arange(costs.shape[1])
    costs[:, nodes, nodes] = 0.0
    return costs, np.append(0.0, entering + leaving)
