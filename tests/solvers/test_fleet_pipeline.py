"""Our solvers on Pyomo models of instances with pickups, depots, shifts and optional stops."""

import math

import pyomo.environ as pyo
import pytest

from prp_opt import Depot, InputError, Instance, InvalidSolutionError, Truck, attach, build_model, solution_from_model
from prp_opt.formulations.breaches import breaches
from tests.fleet_oracle import fleet_day, optimum, orders
from tests.solvers.additions_trials import changed_fleet_model, trial


@pytest.mark.parametrize("seed", range(60, 68))
def test_bcp_proves_a_model_as_built_and_lns_starts_from_its_values(seed):
    instance = fleet_day(seed, largest=4, reloads=False).replace(allow_unserved=False)
    model = build_model(instance, ["mtz", "flow"][seed % 2])
    results, truth = pyo.SolverFactory("bcp").solve(model), optimum(instance)
    assert str(results.solver.termination_condition) == ("optimal" if truth < math.inf else "infeasible")
    if truth < math.inf:
        pyo.SolverFactory("lns").solve(model, warmstart=True, iterations=1)
        assert (pyo.value(model.objective), breaches(model)) == (pytest.approx(truth), [])


@pytest.mark.parametrize("seed", range(8))
def test_changed_models_agree_with_highs(seed):
    *_, faults = trial(seed, 4, changed_fleet_model)
    assert not faults


def on_a_line(**rules):
    given = {"demands": [0, 1, 1], "coords": [(0, 0), (1, 0), (9, 0)], "objective": "distance"}
    return Instance(**given | rules)


def test_the_only_way_out_of_an_optional_stop_is_not_forced():
    model = build_model(on_a_line(capacity=2, penalties={2: 5}), "flow")
    model.x[2, 0].fix(0)
    results = pyo.SolverFactory("bcp").solve(model)
    assert (str(results.solver.termination_condition), pyo.value(model.objective)) == ("optimal", pytest.approx(2 + 5))


def test_a_row_on_loads_is_left_to_highs_where_there_are_pickups():
    model = build_model(on_a_line(capacity=4, pickups=[0, 2, 1]), "flow")
    model.light_return = pyo.Constraint(model.customers, rule=lambda m, i: m.load_on[i, 0] <= 2)
    message = pyo.SolverFactory("bcp").solve(model).solver.termination_message
    assert message == "Proved optimal. Obeyed by HiGHS, on the arcs of good routes: light_return."
    assert pyo.value(model.objective) == pytest.approx(2 + 18)


def two_depots(**south):
    fleet = [Truck(name="north", capacity=2), Truck(name="south", capacity=2, **{"depot": "yard"} | south)]
    return on_a_line(fleet=fleet, depots=[Depot(name="yard", coords=(10, 0))])


def with_all_depots(instance):
    """A user's model that leaves out the rule that a truck returns to its own depot."""
    m, places = pyo.ConcreteModel(), range(4)
    m.x = pyo.Var([(i, j) for i in places for j in places if i != j and {i, j} != {0, 3}], within=pyo.Binary)
    m.out = pyo.Constraint([1, 2], rule=lambda m, i: sum(m.x[arc] for arc in m.x if arc[0] == i) == 1)
    m.into = pyo.Constraint([1, 2], rule=lambda m, j: sum(m.x[arc] for arc in m.x if arc[1] == j) == 1)
    m.length = pyo.Objective(expr=sum(instance.distance(*arc) * m.x[arc] for arc in m.x))
    attach(m, instance, arcs=m.x)
    return m


def test_an_attached_model_may_have_a_node_for_each_depot():
    model = with_all_depots(two_depots())
    pyo.SolverFactory("bcp").solve(model)
    assert {arc for arc in model.x if model.x[arc].value} == {(0, 1), (1, 0), (3, 2), (2, 3)}
    assert solution_from_model(model).route_trucks == ["north", "south"]
    model.x.set_values({(2, 3): 0, (2, 0): 1})
    with pytest.raises(InvalidSolutionError, match="starts at yard and ends at depot, which no truck does"):
        solution_from_model(model)


def test_attach_refuses_what_it_cannot_read():
    with pytest.raises(InputError, match="must tell a truck of type north from one of type south"):
        with_all_depots(two_depots(depot=None))
    with pytest.raises(InputError, match="attach cannot take a problem that has reloads"):
        with_all_depots(orders())


def test_an_attached_model_that_serves_everyone_rejects_an_optimum_that_does_not():
    model = with_all_depots(two_depots().replace(penalties={2: 1}))
    message = pyo.SolverFactory("bcp").solve(model).solver.termination_message
    assert "rejects the instance's optimum, [[1]], by constraint out[2]" in message
