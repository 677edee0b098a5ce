"""The two-index single-commodity model: the flow of cargo ties every route to the depot."""

from pyomo import core as pyo

from prp_opt.formulations import common
from prp_opt.formulations.common import Model, Rule
from prp_opt.formulations.rules import extend

WEIGHTLESS = 1e-4  # as a share of the capacity


def abstract() -> Model:
    model = pyo.AbstractModel(name="flow")
    optional, extras = common.declare_data(model, "flow", mutable_fleet=True)

    model.x = pyo.Var(model.arcs, within=pyo.Binary, doc="a truck drives from i to j")
    model.y = pyo.Var(model.customers, bounds=common.places, doc="orders the weightless customers")
    model.driven = pyo.Expression(model.arcs, rule=driven)

    model.leave_once = pyo.Constraint(model.customers, rule=common.leave_once)
    model.enter_once = pyo.Constraint(model.customers, rule=common.enter_once)
    model.fleet = pyo.Constraint(rule=fleet)
    model.weightless_order = pyo.Constraint(model.arcs, rule=weightless_order)
    common.declare_loads_and_objective(model)
    extend.declare(model, optional, extras)
    return model


def driven(m: Model, i: int, j: int) -> Rule:
    return m.x[i, j]


def fleet(m: Model) -> Rule:
    """(6) No more routes leave the depot than there are trucks."""
    return sum(m.x[0, j] for j in m.customers) <= m.vehicles


def weightless_order(m: Model, i: int, j: int) -> Rule:
    """(9) No cargo flows to a loop of weightless customers, so MTZ forbids it; for others the row is idle."""
    if i == 0 or j == 0:
        return pyo.Constraint.Skip
    # Demands are mutable, so this is a formula and not an if statement: n without demand, else 0.
    lightness = 1 - (m.demand[i] + m.demand[j]) / (WEIGHTLESS * m.capacity)
    return m.y[i] - m.y[j] + m.n * (lightness + abs(lightness)) / 2 * m.x[i, j] <= m.n - 1
