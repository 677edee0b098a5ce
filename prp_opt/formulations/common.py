"""What both formulations share: the data, the load on each arc, and the objective.

Node 0 is the depot. Each formulation supplies ``driven[i, j]``, which is 1 where a truck drives from i to j.
Every rule is a named function, since a model with a lambda cannot be pickled.
"""

from typing import Any

from pyomo import core as pyo

from prp_opt.formulations.rules import parameters
from prp_opt.formulations.rules.parameters import has_pickups, is_optional, pickup
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.statement import OBJECTIVES

Model = Any  # Pyomo has no type annotations
Rule = Any


def declare_data(model: Model, formulation: str, *, mutable_fleet: bool) -> tuple[list[str], list[str]]:
    """The sets and parameters. A ``.dat`` file gives ``n``, ``capacity``, ``demand`` and ``distance``.

    Returns the names of those that only further rules need, and of the extras among such data.
    """
    paper = EmissionModel()
    model.formulation = pyo.Param(initialize=formulation, within=pyo.Any)
    model.n = pyo.Param(within=pyo.PositiveIntegers, doc="number of customers")
    model.nodes = pyo.RangeSet(0, model.n)
    model.customers = pyo.RangeSet(1, model.n)
    model.arcs = pyo.Set(dimen=2, initialize=all_arcs)
    optional = parameters.declare(model)
    extras = parameters.declare_extras(model)

    model.vehicles = pyo.Param(within=pyo.PositiveIntegers, initialize=one_each, mutable=mutable_fleet)
    model.capacity = pyo.Param(within=pyo.PositiveReals, mutable=True)
    model.demand = pyo.Param(model.nodes, within=pyo.NonNegativeReals, mutable=True)
    model.distance = pyo.Param(model.nodes, model.nodes, within=pyo.NonNegativeReals, mutable=True)
    model.empty_rate = pyo.Param(within=pyo.NonNegativeReals, default=paper.empty_rate, mutable=True)
    model.load_rate = pyo.Param(within=pyo.NonNegativeReals, default=paper.load_rate, mutable=True)
    model.minimised = pyo.Param(within=set(OBJECTIVES), default="co2")

    # No constraint uses these. They serve the clustering heuristics and the read-out.
    model.coord_x = pyo.Param(model.nodes, within=pyo.Reals)
    model.coord_y = pyo.Param(model.nodes, within=pyo.Reals)
    model.metric = pyo.Param(within=pyo.Any, default="euclidean")
    model.stop_name = pyo.Param(model.nodes, within=pyo.Any)
    model.co2_kg_per_l = pyo.Param(within=pyo.PositiveReals, default=paper.co2_kg_per_l)
    model.kg_per_unit = pyo.Param(within=pyo.PositiveReals, default=paper.kg_per_unit)
    model.km_per_unit = pyo.Param(within=pyo.PositiveReals, default=paper.km_per_unit)
    return optional, extras


def declare_loads_and_objective(model: Model) -> None:
    """The paper's arcs have constant emissions. With a load on each arc, a heavier truck can burn more."""
    model.load_on = pyo.Var(model.arcs, within=pyo.NonNegativeReals)
    model.unload = pyo.Constraint(model.customers, rule=unload)
    model.load_at_most = pyo.Constraint(model.arcs, rule=load_at_most)
    model.load_at_least = pyo.Constraint(model.arcs, rule=load_at_least)
    model.total_distance = pyo.Expression(rule=total_distance)
    model.total_co2 = pyo.Expression(rule=total_co2)
    model.objective = pyo.Objective(rule=objective, sense=pyo.minimize)


def all_arcs(m: Model) -> list[tuple[int, int]]:
    return [(i, j) for i in m.nodes for j in others(m, i)]


def one_each(m: Model) -> int:
    """The trucks of all types, or else one for each customer, which is as good as no limit."""
    return int(sum(m.type_count.values()) if len(m.type_count) else pyo.value(m.n))


def places(m: Model, _: int) -> tuple[int, int]:
    """The first and the last place that a customer can have in a route."""
    return 1, m.n


def others(m: Model, node: int) -> list[int]:
    return [other for other in m.nodes if other != node]


def visits(m: Model, i: int) -> Rule:
    """1 if the customer is served."""
    return sum(m.driven[i, j] for j in others(m, i)) if is_optional(m, i) else 1


def room_after(m: Model, i: int, capacity: Any) -> Rule:
    """The most that a truck can have on board when it leaves i."""
    return capacity if pickup(m, i) else capacity - m.demand[i]


def leave_once(m: Model, i: int) -> Rule:
    """(2) One truck leaves each customer."""
    if is_optional(m, i):
        return pyo.Constraint.Skip
    return sum(m.driven[i, j] for j in others(m, i)) == 1


def enter_once(m: Model, j: int) -> Rule:
    """(3) One truck arrives at each customer."""
    if is_optional(m, j):
        return pyo.Constraint.Skip
    return sum(m.driven[i, j] for i in others(m, j)) == 1


def unload(m: Model, h: int) -> Rule:
    """The load falls by the demand at each customer, and rises by any pickup."""
    fall = sum(m.load_on[i, h] - m.load_on[h, i] for i in others(m, h))
    return fall == (m.demand[h] - pickup(m, h)) * visits(m, h)


def load_at_most(m: Model, i: int, j: int) -> Rule:
    """Only a driven arc has a load, within the capacity. Without pickups, trucks return empty."""
    if j == 0 and not has_pickups(m):
        return m.load_on[i, j] == 0
    return m.load_on[i, j] <= room_after(m, i, m.capacity) * m.driven[i, j]


def load_at_least(m: Model, i: int, j: int) -> Rule:
    """A truck carries its next customer's demand. This is implied, but it tightens the LP bound."""
    if j == 0:
        return pyo.Constraint.Skip
    return m.load_on[i, j] >= m.demand[j] * m.driven[i, j]


def total_distance(m: Model) -> Rule:
    """The distance driven by all trucks."""
    return sum(m.distance[arc] * m.driven[arc] for arc in m.arcs)


def total_co2(m: Model) -> Rule:
    """kg of CO2: each arc's distance times (empty rate + load rate * load)."""
    return sum(m.distance[arc] * (m.empty_rate * m.driven[arc] + m.load_rate * m.load_on[arc]) for arc in m.arcs)


def objective(m: Model) -> Rule:
    """(1) Least CO2, or least distance for the plain CVRP. Least cost is in rules/costs.py."""
    return m.total_co2 if pyo.value(m.minimised) == "co2" else m.total_distance
