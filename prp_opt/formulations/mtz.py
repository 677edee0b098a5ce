"""The three-index model of Lo and Shih (2021). Numbers in brackets are the paper's equations."""

from pyomo import core as pyo
from pyomo.core.base.component import ActiveComponent

from prp_opt.formulations import common
from prp_opt.formulations.common import Model, Rule, others
from prp_opt.formulations.rules import extend
from prp_opt.formulations.rules.parameters import of_type, type_of


def abstract(*, symmetry_breaking: bool | None = None) -> Model:
    model = pyo.AbstractModel(name="mtz")
    optional, extras = common.declare_data(model, "mtz", mutable_fleet=False)  # the fleet indexes x
    model.trucks = pyo.RangeSet(1, model.vehicles)

    model.x = pyo.Var(model.arcs, model.trucks, within=pyo.Binary, doc="(8) truck k drives from i to j")
    model.y = pyo.Var(model.customers, bounds=common.places, doc="place of a customer in its route")
    model.driven = pyo.Expression(model.arcs, rule=driven)

    model.leave_once = pyo.Constraint(model.customers, rule=common.leave_once)
    model.enter_once = pyo.Constraint(model.customers, rule=common.enter_once)
    model.continuity = pyo.Constraint(model.nodes, model.trucks, rule=continuity)
    model.truck_capacity = pyo.Constraint(model.trucks, rule=truck_capacity)
    model.one_departure = pyo.Constraint(model.trucks, rule=one_departure)
    model.one_return = pyo.Constraint(model.trucks, rule=one_return)
    model.mtz = pyo.Constraint(model.arcs, model.trucks, rule=mtz)
    if symmetry_breaking is None or symmetry_breaking:
        model.symmetry = pyo.Constraint(model.customers, model.trucks, rule=symmetry)
    if symmetry_breaking is None:
        ActiveComponent.deactivate(model.symmetry)  # its own method needs rows, and there are none yet
    common.declare_loads_and_objective(model)
    extend.declare(model, optional, extras)
    return model


def driven(m: Model, i: int, j: int) -> Rule:
    return sum(m.x[i, j, k] for k in m.trucks)


def serves(m: Model, i: int, k: int) -> Rule:
    return sum(m.x[i, j, k] for j in others(m, i))


def continuity(m: Model, h: int, k: int) -> Rule:
    """(4) A truck that arrives somewhere also leaves."""
    return sum(m.x[i, h, k] for i in others(m, h)) == serves(m, h, k)


def truck_capacity(m: Model, k: int) -> Rule:
    """(5) A truck's customers fit in it."""
    return sum(m.demand[i] * serves(m, i, k) for i in m.customers) <= of_type(m, "capacity", type_of(m, k))


def one_departure(m: Model, k: int) -> Rule:
    """(6) A truck leaves the depot at most once."""
    return sum(m.x[0, j, k] for j in m.customers) <= 1


def one_return(m: Model, k: int) -> Rule:
    """(7) A truck returns to the depot at most once."""
    return sum(m.x[i, 0, k] for i in m.customers) <= 1


def mtz(m: Model, i: int, j: int, k: int) -> Rule:
    """(9) Miller-Tucker-Zemlin: y rises along a route, so no loop can miss the depot."""
    if i == 0 or j == 0:
        return pyo.Constraint.Skip
    return m.y[i] - m.y[j] + m.n * m.x[i, j, k] <= m.n - 1


def symmetry(m: Model, i: int, k: int) -> Rule:
    """Number the trucks of a type by their lowest customer. Valid only while they are alike. Not in the paper."""
    if k == 1 or type_of(m, k) != type_of(m, k - 1):
        return pyo.Constraint.Skip
    return serves(m, i, k) <= sum(serves(m, lower, k - 1) for lower in range(1, i))
