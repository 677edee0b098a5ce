"""Closed roads, timestamps and tiny units, against exhaustive search."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import prp_opt
from prp_opt import InputError, Instance, Truck
from tests import oracle, rules_oracle

CLOSED = 1e12


@pytest.fixture
def slow_roads():
    """The wage is no part of the objective, so the times decide nothing."""
    return Instance(
        demands=[0, 5, 9, 7, 6, 7],
        capacity=44.2,
        vehicles=1,
        coords=[(13, 21), (15, 58), (2, 3), (32, 47), (32, 58), (47, 56)],
        wage=8,
        service=[0, 6.5, 0.5, 9.5, 2.4, 0.1],
        durations=[
            [0, 10.6, CLOSED, 26, 26.5, 3.5],
            [30.8, 0, 46.6, 56.1, 16.3, 4.2],
            [37.2, 41.4, 0, 35.6, 47.6, 54.4],
            [2.3, 46.6, 12, 0, CLOSED, CLOSED],
            [50.9, 14.3, CLOSED, CLOSED, 0, 58],
            [CLOSED, 13.4, 10.4, CLOSED, 26.6, 0],
        ],
    )


@pytest.mark.parametrize("solver", ["mtz", "flow"])
def test_an_unpaid_wage_brings_no_huge_times_to_highs(slow_roads, solver):
    assert oracle.agrees(prp_opt.solve(slow_roads, solver), rules_oracle.optimum(slow_roads))


def test_highs_proves_nothing_on_a_model_with_huge_coefficients(slow_roads):
    model = prp_opt.build_model(slow_roads, "flow")
    model.never = pyo.Var(bounds=(0, 0))
    model.avoid = pyo.Constraint(expr=model.x[0, 3] <= model.never)
    results = pyo.SolverFactory("bcp").solve(model, options={"time_limit": 1.5})
    orders = (order for order in itertools.permutations(range(1, 6)) if order[0] != 3)
    truth = min(prp_opt.Solution(slow_roads, [order]).objective for order in orders)
    assert results.problem.lower_bound <= truth
    assert not pyo.check_optimal_termination(results)


def test_a_horizon_is_too_long_even_where_most_roads_are_closed():
    durations = np.full((7, 7), CLOSED)
    durations[range(7), np.roll(range(7), -1)] = 10
    instance = Instance(
        demands=[0, *[1] * 6], capacity=6, distances=np.ones((7, 7)), durations=durations, objective="cost", wage=60
    )
    with pytest.raises(InputError, match="use the solver bcp"):
        prp_opt.solve(instance, "flow")
    assert oracle.agrees(prp_opt.solve(instance, "bcp", start=False), 70)


def test_a_duration_that_is_met_exactly_between_timestamps():
    opens = 1.7e9 + 0.1
    instance = Instance(
        demands=[0, 1],
        fleet=Truck(capacity=1, max_duration=30.2),
        distances=[[0, 10], [10, 0]],
        windows=[(opens, None), (opens + 20.2, None)],
        fixed_departure=True,
        objective="distance",
    )
    assert oracle.agrees(prp_opt.solve(instance, "flow", initial=[[1]]), 20)


def scattered(seed):
    rng = np.random.default_rng(seed)
    return Instance(demands=[0, *rng.integers(1, 9, 7)], capacity=25, distances=rng.random((8, 8)) * 50 + 1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("initial", [None, [[customer] for customer in range(1, 8)]])
def test_bcp_does_not_keep_a_closed_road_as_its_unit_of_cost(seed, initial):
    distances = scattered(seed).matrix()
    distances[1, 0] = 1e15
    instance = scattered(seed).replace(distances=distances)
    result, truth = prp_opt.solve(instance, "bcp", start=False, initial=initial), oracle.optimum(instance)
    assert oracle.agrees(result, truth)
    assert all(point.lower_bound <= truth for point in result.history if point.lower_bound is not None)


def test_bcp_does_not_take_tiny_costs_for_whole_numbers():
    usual = scattered(0).replace(objective="distance")
    result = prp_opt.solve(usual.replace(distances=usual.matrix() * 1e-13), "bcp")
    assert result.status == "optimal"
    assert result.objective * 1e13 == pytest.approx(oracle.optimum(usual))
