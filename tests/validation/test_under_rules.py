import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest

import prp_opt
from prp_opt import EmissionModel, InputError, Instance, Solution, Truck, check, compare
from prp_opt.exact.route_order import best_order
from prp_opt.problem.additions import Additions, Linear
from prp_opt.validation import reference, sequencing
from tests import rules_oracle
from tests.days import ROUTES, planners_day, with_speeds


def valid_orders(problem, truck, stops):
    values = {order: problem.value(truck, order, exact=False) for order in itertools.permutations(stops)}
    return {order: value for order, value in values.items() if value < math.inf}


@pytest.mark.parametrize("speeds", [False, True])
def test_the_best_order_equals_that_of_all_permutations(speeds):
    improved = 0
    for seed in range(25 if speeds else 150):
        instance = rules_oracle.ruled(seed, smallest=3, largest=4 if speeds else 6, speeds=speeds)
        problem, stops = rules_oracle.Problem(instance), range(1, instance.num_customers + 1)
        groups = itertools.chain([stops], itertools.combinations(stops, len(stops) - 1))
        for group, (kind, truck) in itertools.product(groups, enumerate(instance.trucks)):
            if len(orders := valid_orders(problem, truck, group)) > 1:
                worst = max(orders, key=orders.get)
                found = best_order(instance, worst, kind)
                least = min(problem.value(truck, order) for order in orders)
                assert found.exact
                assert problem.value(truck, found.stops) == pytest.approx(least, rel=1e-6), seed
                improved += tuple(found.stops) != worst
                break
    assert improved >= (5 if speeds else 50)


def test_the_best_order_obeys_what_was_added_to_a_model():
    rng = np.random.default_rng(3)
    costs = Linear(*rng.random((2, 1, 6, 6)))
    closed = (rng.random((1, 6, 6)) < 0.3) & ~np.eye(6, k=1, dtype=bool) & ~np.eye(6, k=-5, dtype=bool)
    additions = Additions(closed=closed, costs=costs)
    instance = Instance(demands=[0, 1, 1, 1, 1, 1], capacity=5, coords=rng.random((6, 2)), additions=additions)

    def cost(order):
        arcs = [(0, *arc) for arc in itertools.pairwise([0, *order, 0])]
        return sum(
            math.inf if closed[a] else costs.per_arc[a] + costs.per_load[a] * (5 - n) for n, a in enumerate(arcs)
        )

    assert tuple(best_order(instance, range(1, 6)).stops) == min(itertools.permutations(range(1, 6)), key=cost)


def test_an_order_that_would_be_late_is_no_gain():
    line = Instance(demands=[0, 9, 1], capacity=10, coords=[(0, 0), (1, 0), (0, 5)], vehicles=1)
    assert check(line, [[2, 1]], reference="lns", time_limit=0.05).sequencing_gap > 0.1
    verdict = check(line.replace(windows=[None, None, (0, 5)]), [[2, 1]])
    assert (verdict.gap, verdict.sequencing_gap, verdict.split_is_exact) == (0, 0, True)
    assert verdict.comparison.reference.solver == "bcp"


def test_the_wrong_type_of_truck_is_a_loss_of_assignment():
    day = planners_day()
    verdict = check(day, {"routes": ROUTES, "route_trucks": ["van", "=big  one"]})
    assert verdict.comparison.best_known.objective == pytest.approx(rules_oracle.optimum(day))
    assert verdict.sequencing_gap == 0
    assert verdict.assignment_gap == verdict.gap > 0.3


@pytest.mark.parametrize("size", [10, 25])
def test_an_order_that_is_not_proved_is_valid_and_called_an_estimate(size, monkeypatch):
    monkeypatch.setattr(sequencing, "_SEARCH_STEPS_A_ROUTE", (3, 3))
    points = np.random.default_rng(1).random((size + 1, 2)) * 100
    instance = Instance(
        demands=[0] + [1] * size,
        coords=points,
        windows=[None, (0, math.dist(*points[:2])), *[None] * (size - 1)],
        amounts={"pallets": [0] + [1] * size},
        fleet=[Truck(name="a", capacity=2), Truck(name="b", capacity=30, capacities={"pallets": 30})],
    )
    comparison = compare(instance, [], solutions=[[range(1, size + 1)]], reference="none")
    assert comparison.best_known.routes[0][0] == 1
    assert comparison.rows[0].sequencing_gap > 0.1
    assert not comparison.rows[0].split_is_exact


def test_lns_is_the_default_where_the_papers_solvers_refuse():
    assert [row.solver for row in compare(planners_day(), runs=1, reference="none").rows] == ["lns"]
    calls = []
    for arguments in ({"solvers": [calls.append, "kts"]}, {"solvers": [calls.append], "reference": "kts"}):
        with pytest.raises(InputError, match="kts cannot solve day, which has time windows"):
            compare(planners_day(), **arguments)
    assert calls == []


def test_the_table_of_optima_keeps_truck_types(monkeypatch):
    day = planners_day()
    entry = {"routes": ROUTES, "route_trucks": ["van", "=big  one"], "lower_bound": 1, "stopped_by": "time_limit"}
    monkeypatch.setattr(reference, "_optima", lambda: {day.fingerprint: entry | {"status": "feasible"}})
    stored = reference.stored_reference(day)
    assert (stored.solution.route_trucks, stored.status) == (entry["route_trucks"], "feasible")


def test_truck_types_survive_functions_and_starts():
    day = planners_day()
    heavy = Solution(day, ROUTES, ["van", "=big  one"])
    assert prp_opt.solve(day, lambda *_: heavy).solution == heavy
    assert prp_opt.solve(day, initial=heavy, time_limit=1e-9).solution == heavy


def there_and_back(**changes):
    given = {"speed": (20, 90), "emissions": EmissionModel.cmem(), "objective": "cost", "fuel_price": 1.4, "wage": 8}
    return Instance(demands=[0, 0], capacity=1, coords=[(0, 0), (60, 0)], **given | changes)


def test_stated_speeds_are_costed_and_their_loss_is_a_part_of_the_gap():
    instance = there_and_back()
    verdict = check(instance, {"routes": [[1]], "speeds": np.array([[30, 90]])})
    litres = sum(60 * rules_oracle.litres_per_km(instance.emissions, kmh) for kmh in (30, 90))
    stated, best = 1.4 * litres + 8 * (2 + 2 / 3), rules_oracle.optimum(instance)
    assert (verdict.stated_objective, verdict.objective) == pytest.approx((stated, best))
    assert (verdict.gap, verdict.speed_gap) == pytest.approx((stated / best - 1,) * 2)
    assert f"and so lose {stated - best:.2f}" in str(verdict)
    assert json.dumps(verdict.to_dict())
    assert check(instance, [[1]]).speed_gap == 0


@pytest.mark.parametrize(
    ("plan", "said"),
    [
        (
            {"speeds": [[30, 60]]},
            "at its stated times and speeds, route 1 reaches 1 at 120, 30 min after its window closes",
        ),
        ({"speeds": [[60, 95]]}, "at 95 km/h, outside 20 to 90"),
        ({"speeds": [[60, 60]], "departures": ["00:45"]}, "reaches 1 at 105"),
    ],
)
def test_stated_speeds_that_break_a_rule_make_the_plan_invalid(plan, said):
    verdict = check(there_and_back(windows=[None, (0, 90)]), {"routes": [[1]], **plan})
    assert not verdict.valid
    assert said in verdict.violations[0]
    assert "At the best ones the routes are valid" in str(verdict)


def test_speeds_that_cannot_be_used_are_refused_or_said_to_be_left_out():
    for speeds in ([[60, 0]], [[60, "fast"]], [[60, math.nan]], [[60, None]], 60):
        with pytest.raises(InputError, match=r"speed|km/h"):
            check(there_and_back(), {"routes": [[1]], "speeds": speeds})
    for instance, speeds in (
        (there_and_back(), [[60]]),
        (there_and_back(), [60, 60]),
        (there_and_back(speed=50), [[60, 60]]),
    ):
        verdict = check(instance, {"routes": [[1]], "speeds": speeds}, reference="none")
        assert verdict.stated_objective is None
        assert "left out" in verdict.notes[0]


@pytest.mark.parametrize("file", ["plan.json", "plan.csv"])
def test_speeds_are_read_from_our_files(file):
    slow = Solution(with_speeds(wage=1), ROUTES)
    prp_opt.write(slow, file)
    verdict = check(with_speeds(), file, reference="none")
    hours = sum(each.duration for each in slow.schedule) / 60
    assert verdict.stated_objective == pytest.approx(2 * slow.fuel_l + 30 * hours, abs=0.02)
    assert verdict.speed_loss > 1


def hasty(instance, rng):
    return {"routes": ROUTES, "route_trucks": ["van", "=big  one"], "speeds": [[90, 90, 90], [90, 90]]}


def test_a_functions_trucks_and_speeds_survive_the_store():
    day = with_speeds()
    direct = compare(day, [hasty], runs=1, reference="none").rows[0]
    assert direct.mean == check(day, hasty(day, None), reference="none").stated_objective
    assert direct.speed_gap > 0.01
    assert direct.assignment_gap + direct.sequencing_gap + direct.speed_gap == pytest.approx(direct.gap)
    for _ in range(2):
        study = prp_opt.study([day], [hasty], runs=1, reference="none", workers=1, store="runs.db")
        row = study.comparisons[0].rows[0]
        assert (row.speed_gap, row.to_dict()["route_trucks"]) == (direct.speed_gap, ["van", "=big  one"])
    assert study.runs[0]["stated_objective"] == direct.mean
    assert "sequencing  speed" in str(study).replace("   ", "  ").replace("   ", "  ")


def test_a_given_plan_is_told_its_saving(demo):
    routes = [[4, 5, 1, 2], [7, 3, 6], [8, 10, 9]]
    Path("bad.sol").write_text("Route #1: 1 2 3 4 5 6 7 8 9 10")
    comparison = compare(demo, [], solutions={"ours": routes, "bad": "bad.sol"})
    now, best = Solution(demo, routes).co2_kg, comparison.best_known.co2_kg
    assert f"Against ours, the optimum saves {now - best:.2f} kg CO2, or {1 - best / now:.1%}" in str(comparison)
    assert "Against bad, which is not valid, the optimum saves" in str(comparison)
