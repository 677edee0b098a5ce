"""A changed model as an instance with additions. Trucks with different rows become different types."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pyomo import core as pyo

from prp_opt.formulations.additions.algebra import Algebra
from prp_opt.formulations.additions.horizon import horizon_doubt
from prp_opt.formulations.additions.objective import Goal, goal_of
from prp_opt.formulations.additions.rows import Sorted, sort_rows
from prp_opt.formulations.as_built import ours
from prp_opt.formulations.changes import changes_of
from prp_opt.formulations.common import Model
from prp_opt.formulations.rules.parameters import has_trucks
from prp_opt.formulations.values import numbered, types_driving, variable_values
from prp_opt.problem import rules
from prp_opt.problem.additions import Additions, FleetRow, Linear
from prp_opt.problem.arrays import forgiving
from prp_opt.problem.instance import Instance
from prp_opt.problem.limits import Limit
from prp_opt.problem.solution import Solution


class Reading(NamedTuple):
    """Unless the model is ``loosened``, ``instance`` allows all that it does, so a proof for it carries over."""

    stated: Instance  # by the parameters alone
    instance: Instance
    goal: Goal
    loosened: bool
    type_indices: Sequence[tuple[int, int]]  # each driver's type in `stated` and in `instance`
    obeyed: Sequence[Any] = ()
    left: Sequence[Any] = ()
    nonlinear: Sequence[Any] = ()
    horizon_doubt: str = ""  # why the model's horizon may cut off solutions

    @property
    def is_whole(self) -> bool:
        """Whether the instance has all that is linear in the model."""
        return not self.left and (self.goal.exact or not self.goal.linear)

    def values(self, model: Model, solution: Solution) -> Any:
        """Our variables' values for a solution of `instance`."""
        origin = {type_index: stated for stated, type_index in self.type_indices}
        plain = Solution(self.stated, solution.routes, [origin[type_index] for type_index in solution.type_indices])
        trucks = {k: type_index for k, (_, type_index) in enumerate(self.type_indices, start=1)}
        return variable_values(model, plain, numbered(solution, trucks) if has_trucks(model) else None)

    def start(self, model: Model, routes: list[list[int]]) -> Solution:
        """The routes that the variables hold, as a solution of `instance`."""
        if has_trucks(model):
            drivers = [int(np.argmax([model.x[0, r[0], k].value or 0 for k in model.trucks])) for r in routes]
        else:
            drivers = types_driving(model, routes)
        return Solution(self.instance, routes, [self.type_indices[driver][1] for driver in drivers])


def unread(model: Model, whole: Model, stated: Instance) -> Reading:
    """For a solver that knows no additions."""
    changes = changes_of(model, whole)
    algebra = Algebra(model, stated)
    horizon = horizon_doubt(model, stated, [], algebra)
    goal = Goal(0.0, exact=True) if changes.same_objective else Goal()
    return Reading(
        stated,
        stated,
        goal,
        changes.loosened,
        [(type_index, type_index) for type_index in algebra.type_indices],
        horizon_doubt=horizon,
    )


def read_additions(model: Model, whole: Model, stated: Instance, objective: Any) -> Reading:
    """``whole`` is the model itself, or a larger one that has it as a block."""
    changes = changes_of(model, whole)
    algebra = Algebra(model, stated)
    fleet = ours(model, "fleet")
    if fleet is not None and fleet.active and len(stated.trucks) > 1 and model.vehicles.value < sum(stated.data.counts):
        changes.rows.append(fleet)
    found = sort_rows(changes, algebra)
    goal = goal_of(model, objective, stated, changes, algebra)
    groups = _alike(algebra, found, goal)
    instance = stated
    if found.closed.any() or found.limits or found.rows or goal.costs:
        arguments = _split_fleet(stated, algebra, groups) if len(groups) > len(stated.trucks) else {}
        if goal.costs and not goal.pays_wages and rules.WAGES in stated.rules:
            arguments["objective"] = "distance"  # which the costs replace, and which pays no wages
        if goal.penalties is not None:
            arguments["penalties"] = goal.penalties
        instance = stated.replace(additions=_additions(found, goal, groups), **arguments)
    symmetry = ours(model, "symmetry")
    if len(groups) > len(stated.trucks) and symmetry is not None and symmetry.active:
        found.left.extend(symmetry.values())
    group_of = {driver: number for number, group in enumerate(groups) for driver in group}
    type_indices = [(type_index, group_of[driver]) for driver, type_index in enumerate(algebra.type_indices)]
    logical = list(whole.component_data_objects(pyo.LogicalConstraint, active=True))
    horizon = horizon_doubt(model, stated, [*found.left, *([] if objective is None else [objective])], algebra)
    unread_rows = found.nonlinear + logical
    return Reading(
        stated, instance, goal, changes.loosened, type_indices, found.obeyed, found.left, unread_rows, horizon
    )


def _alike(algebra: Algebra, found: Sorted, goal: Goal) -> list[list[int]]:
    """The drivers, in groups that nothing tells apart."""
    tables = [found.closed, *(each.most for each in found.limits), *(goal.costs or ())]
    tables += [part for row in found.rows for part in row.terms]
    groups: list[list[int]] = []
    for driver, type_index in enumerate(algebra.type_indices):
        for group in groups:
            if algebra.type_indices[group[0]] == type_index and all(
                np.array_equal(t[group[0]], t[driver]) for t in tables
            ):
                group.append(driver)
                break
        else:
            groups.append([driver])
    return groups


def _split_fleet(stated: Instance, algebra: Algebra, groups: list[list[int]]) -> dict[str, Any]:
    type_indices = [algebra.type_indices[group[0]] for group in groups]
    fleet = []
    for type_index, group in zip(type_indices, groups, strict=True):
        truck = stated.trucks[type_index]
        fleet.append(replace(truck, name=f"{truck.name} {'/'.join(str(d + 1) for d in group)}", count=len(group)))
    allowed = {
        stop: [
            truck.name
            for truck, type_index in zip(fleet, type_indices, strict=True)
            if stated.data.serves[type_index, stop]
        ]
        for stop in stated.allowed_trucks
    }
    return {"fleet": fleet, "allowed_trucks": allowed}


def _additions(found: Sorted, goal: Goal, groups: list[list[int]]) -> Additions:
    first = [group[0] for group in groups]

    def by_type(terms: Linear) -> Linear:
        return Linear(terms.per_arc[first], terms.per_load[first])

    limits = [each._replace(most=each.most[first]) for each in found.limits]
    rows = [row._replace(terms=by_type(row.terms)) for row in found.rows]
    # A limit binds only the trucks that drive. Where an unused truck would break it, all of that type must drive.
    for type_index, group in enumerate(groups):
        if names := [each.name for each in limits if forgiving(each.most[type_index]) < 0]:
            departures = np.zeros(found.closed[first].shape)
            departures[type_index, 0, 1:] = -1.0
            rows.append(FleetRow(names[0], Linear(departures, np.zeros(departures.shape)), -len(group)))
    closed = found.closed[first] if found.closed.any() else None
    return Additions(closed, tuple(map(_simplest, limits)), tuple(rows), goal.costs and by_type(goal.costs))


def _simplest(limit: Limit) -> Limit:
    """Weights on stops where that says the same, since a route leaves each node that it enters. They search faster."""
    weights = limit.per_arc
    assert weights is not None
    if len(weights) < 3:
        return limit
    # If weights[i, j] is leaving[i] + entering[j], these are the parts, with leaving[0] = 0.
    entering = np.append(weights[1, 0] - weights[1, 2] + weights[0, 2], weights[0, 1:])
    leaving = np.append(0.0, weights[1:, 0] - entering[0])
    apart = ~np.eye(len(weights), dtype=bool)
    if not np.allclose((leaving[:, None] + entering)[apart], weights[apart], rtol=1e-14, atol=0):
        return limit
    per_stop = np.append(0.0, (leaving + entering)[1:])
    most = limit.most - entering[0]
    if per_stop.min() >= 0 and most.min() >= 0:
        return Limit(limit.name, most, per_stop)
    return limit._replace(most=most, per_arc=per_stop * apart)
