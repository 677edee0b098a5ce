"""The models of instances with rules, against exhaustive search."""

import datetime
import math
import pickle

import highspy
import pyomo.environ as pyo
import pytest

import prp_opt
from prp_opt import EmissionModel, InputError, Instance, Truck, build_model, solution_from_model
from prp_opt.formulations.breaches import breaches
from prp_opt.formulations.export import export
from prp_opt.formulations.rules.speeds import SHORTFALL
from prp_opt.formulations.to_instance import instance_from_model
from tests import oracle
from tests.places import ROOT
from tests.rules_oracle import optimum, ruled

both_models = pytest.mark.parametrize("formulation", ["mtz", "flow"])


def by_highs(model):
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options={"mip_rel_gap": 1e-8})
    if not pyo.check_optimal_termination(results):
        return math.inf
    model.solutions.load_from(results)
    return pyo.value(model.objective)


@both_models
@pytest.mark.parametrize(("speeds", "seeds"), [(False, 12), (True, 4)])
def test_the_solvers_equal_exhaustive_search(formulation, speeds, seeds):
    for seed in range(seeds):
        instance = ruled(seed, largest=4, speeds=speeds)
        assert oracle.agrees(prp_opt.solve(instance, formulation), optimum(instance)), seed


@pytest.mark.parametrize("seed", range(20, 36))
def test_a_dat_file_carries_every_rule_to_any_solver_and_back(seed):
    speeds = seed % 3 == 0
    instance = ruled(seed, largest=4, speeds=speeds)
    export(instance, "data.dat", "mtz")
    model = prp_opt.abstract_model(["mtz", "flow"][seed % 2]).create_instance("data.dat")
    truth, value = optimum(instance), by_highs(model)
    assert truth * (1 - SHORTFALL * speeds - 1e-6) <= value <= truth * (1 + 1e-6) + 1e-9
    assert optimum(instance_from_model(model)) == pytest.approx(truth)
    if truth < math.inf:
        found = solution_from_model(model)
        assert found.objective == pytest.approx(truth, rel=SHORTFALL if speeds else 1e-6)
        at_best_speeds = prp_opt.Solution(instance, found.routes, found.route_trucks).objective
        assert at_best_speeds == pytest.approx(found.objective, rel=SHORTFALL if speeds else 1e-6)


@pytest.mark.parametrize("seed", range(40, 56))
def test_the_plugin_fills_every_variable_at_the_true_cost(seed):
    instance = ruled(seed, largest=4, speeds=seed % 3 == 0)
    model = build_model(instance, ["mtz", "flow"][seed % 2], symmetry_breaking=True)
    model = pickle.loads(pickle.dumps(model.clone()))
    results, truth = pyo.SolverFactory("bcp").solve(model), optimum(instance)
    assert str(results.solver.termination_condition) == ("optimal" if truth < math.inf else "infeasible")
    if truth < math.inf:
        assert (pyo.value(model.objective), breaches(model)) == (pytest.approx(truth), [])
        assert ("true fuel curve" in results.solver.termination_message) == (seed % 3 == 0)


def line(**rules):
    return Instance(**{"demands": [0, 1, 1], "coords": [(0, 0), (9, 0), (9, 1)], "objective": "distance"} | rules)


@both_models
@pytest.mark.parametrize(
    "rules",
    [
        {"capacity": 2, "windows": [None, (0, 10), (0, 10 - 1e-8)], "service": [0, 0, 5]},
        {"capacity": 2, "windows": [(1.7e9, None), (0, 1.7e9 + 10), (0, 1.7e9 + 10)], "service": [0, 0, 5]},
        {"fleet": Truck(capacity=2, max_distance=10 + 82**0.5 - 1e-8)},
        {"fleet": Truck(capacity=2, max_duration=10 + 82**0.5 - 1e-8)},
        {"fleet": Truck(capacity=2, capacities={"litres": 1e9}), "amounts": {"litres": [0, 5e8, 5e8 + 1]}},
        {"fleet": [Truck(capacity=2 - 1e-8, name="a"), Truck(capacity=3, name="b", max_stops=1)]},
        {"fleet": Truck(capacity=2, max_duration=50), "distances": [[0, 5, 7], [5, 0, 1e15], [7, 1, 0]]},
    ],
)
def test_tolerances_decide_nothing(formulation, rules):
    assert oracle.agrees(prp_opt.solve(line(**rules), formulation), optimum(line(**rules)))


def test_times_that_would_drown_in_the_tolerances_are_refused():
    instance = line(capacity=2, distances=[[0, 5, 7], [5, 0, 1e15], [7, 1, 0]], objective="cost", wage=9)
    with pytest.raises(InputError, match="closing time"):
        prp_opt.solve(instance, "flow")


def test_a_start_keeps_its_trucks_and_times():
    instance = ruled(3, 6, 6)
    start = prp_opt.solve(instance, "lns", iterations=50).solution
    assert oracle.agrees(prp_opt.solve(instance, "flow", initial=start), optimum(instance))


@both_models
def test_a_plain_model_has_no_trace_of_the_rules(demo, formulation):
    abstract = prp_opt.abstract_model(formulation)
    for model in (build_model(demo, formulation), abstract.create_instance(str(ROOT / "models/demo.dat"))):
        assert [each.name for each in model.component_objects(pyo.Var)] == ["x", "y", "load_on"]
        assert not {"wage", "fleet_types", "total_cost", "add_rules"} & set(model.component_map())


def test_a_users_own_parameter_may_have_the_name_of_a_rules():
    abstract = prp_opt.abstract_model("flow")
    abstract.del_component("wage")
    abstract.wage = pyo.Param(initialize=30)
    model = abstract.create_instance(str(ROOT / "models/demo.dat"))
    assert (model.wage.value, instance_from_model(model).wage) == (30, 0)


def test_an_abstract_models_own_constraints_can_use_the_times():
    export(line(capacity=2, windows=[(0, 99), None, None]), "data.dat", "flow")
    abstract = prp_opt.abstract_model("flow")
    abstract.second_first = pyo.Constraint(rule=lambda m: m.start[2] <= m.start[1])
    model = abstract.create_instance("data.dat")
    by_highs(model)
    assert solution_from_model(model).routes == [[2, 1]]


def test_names_and_dates_survive_the_files():
    fleet = [Truck(name='7.5t "city"; #1', capacity=1, capacities={"roll cages": 2}), Truck(name="18", capacity=2)]
    instance = line(
        fleet=fleet,
        amounts={"roll cages": [0, 1, 2]},
        allowed_trucks={1: fleet[0].name},
        windows=[(480, 900), None, None],
        speed=(20, 90),
        emissions=EmissionModel.cmem(),
        clock=datetime.date(2026, 3, 2),
    )
    export(instance, "data.dat", "flow")
    again = instance_from_model(prp_opt.abstract_model("flow").create_instance("data.dat"))
    assert [truck.name for truck in again.trucks] == [truck.name for truck in fleet]
    assert (again.clock, list(again.amounts), again.speed) == (instance.clock, ["roll cages"], (20, 90))
    for file in ("model.lp", "model.mps"):
        export(instance, file, "flow")
        highs = highspy.Highs()
        highs.readModel(file)
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(optimum(instance))
