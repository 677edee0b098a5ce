"""The models of instances with pickups, depots, shifts and optional stops, against exhaustive search."""

import math
import pickle
from pathlib import Path

import pyomo.environ as pyo
import pytest

import prp_opt
from prp_opt import Depot, InputError, Instance, Truck, build_model, solution_from_model
from prp_opt.formulations.breaches import breaches
from prp_opt.formulations.export import export
from prp_opt.formulations.rules.speeds import SHORTFALL
from prp_opt.formulations.to_instance import instance_from_model
from prp_opt.formulations.values import variable_values
from tests import oracle
from tests.fleet_oracle import best_rank, fleet_day, optimum, orders
from tests.formulations.test_ruled_models import both_models, by_highs, line


def day(seed):
    return fleet_day(seed, largest=4, speeds=seed % 6 == 0, reloads=False).replace(allow_unserved=False)


@pytest.mark.parametrize("seed", range(24))
def test_the_solvers_equal_exhaustive_search(seed):
    instance = fleet_day(seed, largest=4, speeds=seed % 7 == 0, reloads=False)
    missed, truth = best_rank(instance)
    result = prp_opt.solve(instance, ["mtz", "flow"][seed % 2])
    assert oracle.agrees(result, truth)
    assert truth == math.inf or result.solution.rank[0] == missed


@pytest.mark.parametrize("seed", range(30, 40))
def test_a_dat_file_carries_every_rule_to_any_solver_and_back(seed):
    instance = day(seed)
    export(instance, "data.dat", "mtz")
    model = prp_opt.abstract_model(["mtz", "flow"][seed % 2]).create_instance("data.dat")
    truth, value = optimum(instance), by_highs(model)
    shortfall = SHORTFALL if instance.data.chooses_speed else 1e-6
    assert value == pytest.approx(truth, rel=shortfall, abs=1e-7)
    assert optimum(instance_from_model(model)) == pytest.approx(truth)
    if truth < math.inf:
        assert solution_from_model(model).objective == pytest.approx(truth, rel=shortfall, abs=1e-7)


@pytest.mark.parametrize("seed", range(43, 53))
def test_a_solution_fills_every_variable_and_comes_back(seed):
    instance = day(seed).replace(rounding="none")  # a model holds a matrix, and not how it came about
    model = pickle.loads(pickle.dumps(build_model(instance, ["mtz", "flow"][seed % 2], symmetry_breaking=True)))
    as_matrix = instance.replace(distances=instance.matrix())
    assert instance_from_model(model).fingerprint == as_matrix.fingerprint
    if solution := prp_opt.solve(instance, "flow").solution:
        for variable, value in variable_values(model, solution).items():
            variable.set_value(value, skip_validation=True)
        assert (pyo.value(model.objective), breaches(model)) == (pytest.approx(solution.objective), [])
        again = solution_from_model(model)
        assert sorted(zip(again.routes, again.route_trucks, strict=True)) == sorted(
            zip(solution.routes, solution.route_trucks, strict=True)
        )


@both_models
def test_a_truck_waits_for_its_end_depot_to_open_and_is_paid_for_it(formulation):
    yard = Depot(name="yard", coords=(9, 2), window=(100, None))
    fleet = [Truck(name="own", capacity=2, end_depot="yard", wage=60), Truck(name="hired", capacity=2, fixed_cost=150)]
    instance = line(fleet=fleet, depots=[yard], objective="cost", fixed_departure=True)
    assert by_highs(build_model(instance, formulation)) == pytest.approx(100)


@both_models
def test_it_may_be_best_to_serve_nobody(formulation):
    model = build_model(line(capacity=2, penalties={1: 3, 2: 0}), formulation)
    with pytest.raises(InputError, match="Solve it first"):
        solution_from_model(model)
    assert by_highs(model) == pytest.approx(3)
    assert solution_from_model(model).unserved == [1, 2]


def test_the_backhaul_order_follows_a_changed_demand():
    instance = line(capacity=3, demands=[0, 0, 1], pickups=[0, 1, 0], backhauls=True, coords=[(0, 0), (1, 0), (9, 0)])
    model = build_model(instance, "flow")
    model.x[0, 1].fix(1)
    assert by_highs(model) == math.inf
    model.demand[1] = 1
    assert by_highs(model) == pytest.approx(2 + 18)


def test_a_model_has_only_the_components_that_it_needs():
    with_windows = set(build_model(line(capacity=2, windows=[(0, 99), None, None])).component_map())
    with_pickups = set(build_model(line(capacity=2, windows=[(0, 99), None, None], pickups=[0, 1, 0])).component_map())
    gained = {"stop_pickup", "collected", "collect", "collected_at_least", "collected_at_most"}
    assert with_pickups - with_windows == gained


def test_a_users_own_parameter_may_have_the_name_of_a_rules():
    model = build_model(line(capacity=2, windows=[(0, 99), None, None]))
    model.stop_penalty = pyo.Param(model.customers, initialize=1)
    assert instance_from_model(model).penalties is None


def test_what_a_model_cannot_state_is_refused_by_name():
    with pytest.raises(InputError, match="has reloads"):
        build_model(orders())
    with pytest.raises(InputError, match=r"flow cannot solve .* reloads"):
        prp_opt.solve(orders(), "flow")
    with pytest.raises(InputError, match=r"allow_unserved.*penalties"):
        build_model(Instance(demands=[0, 1], coords=[(0, 0), (1, 1)], capacity=1, allow_unserved=True))


def test_a_dat_file_with_an_unknown_depot_is_refused():
    export(line(capacity=2), "data.dat", "flow")
    with Path("data.dat").open("a") as file:
        file.write("param type_start := 1 7;\n")
    with pytest.raises(InputError, match="type_start has 7"):
        prp_opt.abstract_model("flow").create_instance("data.dat")
