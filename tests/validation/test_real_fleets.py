"""Gaps and their parts with pickups, depots, reloads and stops that are left out."""

import itertools
import math

import pytest

import prp_opt
from prp_opt import Instance, PrpError, Result, Solution, Truck, check, compare
from prp_opt.exact.route_order import best_order
from prp_opt.problem.run import Progress
from prp_opt.problem.unserved import PricedMisses
from prp_opt.reporting.report import render_report
from prp_opt.validation import sequencing
from prp_opt.validation.measure import Attempt, measure
from tests import fleet_oracle
from tests.fleet_oracle import fleet_day, orders


def valid_orders(instance, truck, stops):
    values = {route: fleet_oracle.value(instance, truck, route) for route in fleet_oracle._routes(stops, truck)}
    return {route: value for route, value in values.items() if value < math.inf}


def misordered(seed, speeds=False):
    """Up to four stops that a type can serve, with the value of each valid order."""
    instance = fleet_day(seed, 4, 5, speeds)
    for type_index, truck in enumerate(instance.trucks):
        groups = (group for size in (4, 3) for group in itertools.combinations(range(1, 5), size))
        if values := next(filter(None, (valid_orders(instance, truck, group) for group in groups)), None):
            yield instance, type_index, values


def test_the_best_order_equals_that_of_all_orders_and_reloads():
    improved = set()
    for seed in range(40):
        for instance, type_index, values in misordered(seed):
            worst = max(values, key=values.get)
            found = best_order(instance, worst, type_index)
            assert found.exact
            assert values[tuple(found.stops)] == pytest.approx(min(values.values()), rel=1e-9), seed
            improved |= set(instance.rules) if tuple(found.stops) != worst else set()
    assert improved >= {"pickups", "backhauls", "several depots", "open routes", "shifts", "reloads"}


def on_a_line(**given):
    """Stops at 10, 20 and 30 along one road."""
    line = {"coords": [(0, 0), (10, 0), (20, 0), (30, 0)], "demands": [0, 4, 4, 4], "objective": "distance"}
    return Instance(**line | given)


def proved(instance, routes):
    solution = Solution(instance, routes)
    return Result(instance, "bcp", "optimal", solution=solution, lower_bound=solution.objective)


def with_a_poor_reload():
    instance = on_a_line(fleet=Truck(capacity=8, count=1, max_trips=2))
    run = Result(instance, "mine", "feasible", solution=Solution(instance, [[1, 2, 0, 3]]))
    return measure(instance, proved(instance, [[1, 0, 2, 3]]), {"mine": [Attempt(1, run)]})


def test_where_a_truck_reloads_is_a_part_of_its_order():
    (row,) = with_a_poor_reload().rows
    assert (row.sequencing_gap, row.assignment_gap, row.split_is_exact) == (pytest.approx((100 - 80) / 80), 0, True)


def test_who_is_served_is_a_part_of_the_assignment():
    instance = on_a_line(capacity=12, penalties={3: 5}, objective="distance")
    verdict = check(instance, [[2, 1, 3]], reference=proved(instance, [[1, 2]]))
    assert verdict.sequencing_gap == pytest.approx((80 - 60) / 45)
    assert verdict.assignment_gap == pytest.approx((60 - 45) / 45)
    assert "saves 35.00 in distance plus penalties" in str(verdict)


def test_an_order_that_is_not_proved_is_called_an_estimate(monkeypatch):
    monkeypatch.setattr(sequencing, "_SEARCH_STEPS_A_ROUTE", (0, 0))
    comparison = with_a_poor_reload()
    assert not comparison.rows[0].split_is_exact and "The split is an estimate" in str(comparison)


def test_one_route_as_a_problem_of_its_own_costs_the_same():
    for seed in range(40, 70):
        for instance, type_index, values in misordered(seed):
            route = max(values, key=values.get)
            nodes = [0, *filter(None, route)]
            if values[route]:
                alone = sequencing._one_truck(instance, nodes, type_index)
                assert Solution(alone, [map(nodes.index, route)]).objective == pytest.approx(values[route]), seed


@pytest.fixture
def overloaded():
    """One truck has room for two of the three stops. The best plan drives 40."""
    return on_a_line(capacity=8, vehicles=1, allow_unserved=True)


@pytest.mark.parametrize("routes", [[[1]], [[3]], []])
def test_a_plan_that_serves_fewer_stops_has_no_gap_and_no_saving(overloaded, routes):
    verdict = check(overloaded, routes, reference=proved(overloaded, [[1, 2]]))
    assert verdict.valid and verdict.comparison.best_known.objective == 40
    assert {verdict.gap, verdict.gap_to_bound, verdict.assignment_gap, verdict.saving} == {None}
    assert f"the optimum serves {2 - len(routes)} more stop" in str(verdict)
    assert "nothing can be saved" not in str(verdict) and "%" not in str(verdict)


def test_a_plan_that_serves_more_stops_is_the_best_known_and_voids_the_bound(overloaded):
    reference = Result(overloaded, "bcp", "feasible", solution=Solution(overloaded, [[1]]), lower_bound=19.0)
    comparison = check(overloaded, [[2, 3]], reference=reference).comparison
    assert (comparison.best_known.objective, comparison.lower_bound, comparison.proved) == (60, None, False)
    with pytest.raises(PrpError, match="contradicts a proof"):
        check(overloaded, [[2, 3]], reference=proved(overloaded, [[1]]))


def lazy(instance, rng):
    return [[1]]


def far(instance, rng):
    return [[2, 3]]


def moody(instance, rng):
    yield [[1]]
    if rng.random() < 0.5:
        yield [[1, 3]]


def test_runs_that_serve_fewer_stops_never_flatter_a_solver(overloaded):
    comparison = compare(overloaded, [lazy, far, moody], runs=8, reference=proved(overloaded, [[1, 2]]))
    first, second, third = comparison.rows
    assert (first.solved, first.short_runs, first.missed, first.mean, first.gap) == (0, 8, 2, None, None)
    assert first.solution.routes == [[1]] and not first.errors
    assert (second.missed, second.gap) == (1, 0.5)
    assert 0 < third.solved == 8 - third.short_runs < 8 and third.best_gap == third.gap == 0.5
    assert all({point.objective for point in each.history} == {each.objective} for each in third.results)
    assert not any(pair["better"] == "lazy" for pair in comparison.to_dict()["paired"])
    for text in (str(comparison), render_report(comparison)):
        assert "lazy: 8 of 8 runs served fewer stops" in text and "no valid routes" not in text


def test_nor_in_the_history_of_our_own_solvers(overloaded):
    misses = PricedMisses(overloaded)
    found = ([], [[1]], [[2, 3]], [[1, 2]])
    history = [Progress(n, Solution(misses.instance, routes).objective, None) for n, routes in enumerate(found)]
    assert misses.true_history(history) == [(2, 60, None), (3, 40, None)]


def test_nor_in_a_study(overloaded):
    study = prp_opt.study([overloaded], [lazy, far], runs=2, reference="none", workers=1)
    assert [(run["missed"], run["gap"]) for run in study.runs] == [(2, None)] * 2 + [(1, 0)] * 2
    assert "best known 60.00 (1 missed)" in str(study) and "but lazy solved: far 0.00%" in str(study)


def test_the_best_plan_may_have_no_routes():
    instance = orders(penalties=dict.fromkeys(range(1, 7), 0.5))
    plans = {"idle": Solution(instance, []), "busy": [[6]]}
    comparison = compare(instance, [], solutions=plans, reference=proved(instance, []))
    assert comparison.proved and comparison.rows[0].gap == 0 < comparison.rows[1].assignment_gap
    assert "the proved optimum is 3.00 (kg CO2 plus penalties)" in str(comparison)
