"""lns and bcp obey what users add to a model."""

import math

import pyomo.environ as pyo
import pytest

import prp_opt
from prp_opt import Truck, build_model, solution_from_model
from prp_opt.formulations.additions.reading import read_additions
from prp_opt.formulations.to_instance import instance_from_model
from tests.solvers.additions_trials import KINDS, departures, holds, km, run, trial


@pytest.fixture
def small():
    return prp_opt.read("lab-06", vehicles=3)


def reading(model):
    return read_additions(model, model, instance_from_model(model), model.objective)


def agrees_with_highs(model, **options):
    value, results = run("bcp", model, **options)
    assert value == pytest.approx(run("highs", model, rel_gap=1e-8)[0])
    assert value == math.inf or results.solution_status.name == "optimal"
    return results


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_each_kind_against_highs(seed):
    assert trial(seed, largest=5)[-1] == []


def test_a_forced_arc_closes_its_rivals(small):
    model = build_model(small, "flow")
    model.x[2, 5].fix(1)
    additions = reading(model).instance.additions
    rivals = {(2, j) for j in range(7)} | {(i, 5) for i in range(7)} | {(5, 2)}
    assert {arc for arc in model.arcs if additions.closed[0][arc]} == rivals - {(2, 5), (2, 2), (5, 5)}
    assert (additions.rows, additions.limits) == ((), ())


def test_only_trucks_with_different_rows_become_different_types(small):
    model = build_model(small)
    model.short = pyo.Constraint(model.trucks, rule=lambda m, k: km(m, k) <= 300)
    assert len(reading(model).instance.trucks) == 1
    model.shorter = pyo.Constraint(expr=km(model, 2) <= 200)
    instance = reading(model).instance
    assert [truck.count for truck in instance.trucks] == [2, 1]
    assert [limit.most.tolist() for limit in instance.data.limits] == [[300, 200]]


def test_an_unchanged_clone_has_no_additions(small):
    assert reading(build_model(small, symmetry_breaking=True).clone()).instance.additions is None


def test_the_message_says_what_was_obeyed_and_what_only_checked(small):
    model = build_model(small, "flow")
    model.three = pyo.Constraint(expr=departures(model) == 3)
    model.curved = pyo.Constraint(expr=model.total_distance**2 <= 1e9)
    message = run("bcp", model)[1].extra_info.message
    assert message == "Proved optimal. Obeyed in the search: three. Only checked: curved."
    model.curved.set_value(model.total_distance**2 <= 1)
    value, results = run("bcp", model)
    assert value is None
    assert "break constraint curved" in results.extra_info.message


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.objective.set_sense(pyo.maximize),
        lambda m: m.objective.set_value(-m.total_distance),
        lambda m: m.objective.set_value(departures(m)),
        lambda m: m.objective.set_value(0 * m.x[0, 1] + 4),
        lambda m: m.total_co2.set_value(m.total_distance),
        lambda m: m.fleet.set_value(m.fleet.body <= 2),
        lambda m: m.add_component("order", pyo.Constraint(expr=m.y[1] + 4 <= m.y[2])),
        lambda m: m.add_component("never", pyo.Constraint(expr=m.y[1] >= 7)),
        lambda m: m.add_component("never", pyo.Constraint(expr=departures(m) == 2.5)),
        lambda m: [m.x[0, j].fix(0) for j in m.customers],
        lambda m: m.add_component("never", pyo.Constraint(expr=m.x[1, 2] - m.x[1, 2] >= 1)),
    ],
)
def test_unusual_changes(small, change):
    model = build_model(small, "flow")
    change(model)
    agrees_with_highs(model)


def test_more_rows_than_the_search_takes_go_to_highs(small, monkeypatch):
    monkeypatch.setattr("prp_opt.formulations.additions.rows.MOST_ROWS", 3)
    model = build_model(small, "flow")
    model.light = pyo.Constraint(model.arcs, rule=lambda m, i, j: m.load_on[i, j] <= 0.45 * small.demands.sum())
    assert "Obeyed by HiGHS, on the arcs of good routes: light" in agrees_with_highs(model).extra_info.message


def test_active_symmetry_breaking_binds_too(small):
    model = build_model(small, symmetry_breaking=True)
    model.short = pyo.Constraint(expr=sum(model.x[*arc, 1] for arc in model.arcs) <= 2)
    agrees_with_highs(model)


def test_fewer_vehicles_in_a_mixed_fleet(small):
    fleet = [Truck(name="van", capacity=small.capacity / 2, count=3), Truck(name="lorry", capacity=small.capacity)]
    model = build_model(small.replace(fleet=fleet), "flow")
    model.vehicles = small.min_routes
    agrees_with_highs(model)


def test_tolls_beside_wages(small):
    windows = [(0, 900), *[(60 * i, 60 * i + 200) for i in range(6)]]
    model = build_model(small.replace(objective="cost", wage=30, fuel_price=1, windows=windows), "flow")
    model.objective.set_value(model.total_cost + 40 * departures(model) - 9 * model.x[2, 1])
    assert "Obeyed in the search: objective" in agrees_with_highs(model).extra_info.message


def test_lns_with_a_users_variables_claims_nothing(small):
    model = build_model(small)
    model.longest = pyo.Var()
    model.within = pyo.Constraint(model.trucks, rule=lambda m, k: km(m, k) <= m.longest)
    model.objective.set_value(model.longest)
    value, results = run("lns", model, iterations=500)
    results.solution_loader.load_solution()
    assert holds(model)
    assert (results.solution_status.name, results.objective_bound) == ("feasible", None)
    assert value == pytest.approx(run("highs", model)[0], rel=1e-4)


def test_a_warm_start_keeps_each_route_on_its_truck(small):
    model = build_model(small)
    model.own = pyo.Constraint(expr=sum(model.x[i, 4, 3] for i in model.nodes if i != 4) == 1)
    pyo.SolverFactory("bcp").solve(model)
    best = solution_from_model(model)
    pyo.SolverFactory("lns").solve(model, warmstart=True, iterations=1, tee=True)
    assert solution_from_model(model) == best
    assert holds(model)
