"""lns with pickups, depots, shifts, open routes, reloads and optional stops."""

import math

import numpy as np
import pytest

import prp_opt
from prp_opt import Instance
from prp_opt.files.benchmarks.generate import generate
from prp_opt.heuristics.lns import tuning
from prp_opt.heuristics.lns.annealing import Annealer
from prp_opt.heuristics.lns.cooling import CoolingSchedule
from tests import fleet_oracle


@pytest.mark.parametrize("seed", range(40))
def test_it_finds_what_exhaustive_search_does(seed):
    instance = fleet_oracle.fleet_day(seed, largest=4, speeds=seed % 10 == 0)
    solution = prp_opt.solve(instance, iterations=3000).solution
    assert (solution.rank if solution else (0, math.inf)) == pytest.approx(fleet_oracle.best_rank(instance), rel=3e-6)


@pytest.mark.parametrize("solver", ["lns", "bcp"])
def test_a_day_with_more_orders_than_trucks(solver):
    """The truck can take the near customer alone, or the two far ones."""
    instance = Instance(
        coords=[(0, 0), (1, 0), (50, 0), (60, 0)], demands=[0, 9, 5, 5], capacity=10, vehicles=1, objective="distance"
    )
    assert "--allow-unserved" in prp_opt.solve(instance, solver).message
    seen = []
    result = prp_opt.solve(instance.replace(allow_unserved=True), solver, progress=seen.append)
    assert (result.objective, result.to_dict()["unserved"]) == (120, [1])
    assert result.status == {"lns": "feasible", "bcp": "optimal"}[solver]
    assert [each[-1].objective for each in (seen, result.history)] == pytest.approx([120, 120])


@pytest.mark.parametrize(
    ("customers", "penalty", "first_temperature"),
    [
        (150, 10, 10),
        (150, 0, 10 * tuning.HEAT_AT_ANY_PENALTY),
        (150, 1000, 10 * tuning.RULED_LARGE.hot),
        (50, 10, 10 * tuning.RULED.hot),
    ],
)
def test_a_large_plan_is_not_heated_past_the_penalty_of_its_stops(customers, penalty, first_temperature, monkeypatch):
    """A typical leg costs 10, and the one round is long enough for full heat. The start is built at infinite heat."""
    temperatures = []

    def recorded(annealer, until, cooling):
        temperatures.append(cooling.start)
        annealer._state["iteration"] = until

    monkeypatch.setattr(Annealer, "typical_leg_cost", lambda _: 10.0)
    monkeypatch.setattr(Annealer, "advance", recorded)
    monkeypatch.setattr(CoolingSchedule, "round_length", lambda _, budget: budget)
    instance = generate(customers).replace(penalties=dict.fromkeys(range(1, customers + 1), penalty))
    prp_opt.solve(instance, iterations=1000 * customers)
    assert max(filter(math.isfinite, temperatures)) == pytest.approx(first_temperature)


def test_the_best_plan_may_have_no_routes():
    instance = Instance(coords=[(0, 0), (50, 0)], demands=[0, 1], capacity=1, penalties={1: 3}, objective="distance")
    result = prp_opt.solve(instance, "bcp")
    assert (result.status, result.objective, result.solution.routes) == ("optimal", 3, [])


@pytest.mark.parametrize("solver", ["kgaq", "kts"])
def test_the_papers_heuristics_refuse_by_name(solver):
    with pytest.raises(
        prp_opt.InputError, match="pickups, several depots, open routes, shifts, reloads, optional stops"
    ):
        prp_opt.solve(fleet_oracle.orders(), solver)


@pytest.mark.parametrize("solver", ["flow", "bcp"])
def test_a_closed_road_does_not_blur_the_proof(solver):
    points = np.random.default_rng(0).uniform(0, 20, (6, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2).round(2)
    distances[1, 2] = 1e9
    instance = Instance(
        distances=distances, demands=[0] + [1] * 5, capacity=4, vehicles=1, objective="distance", allow_unserved=True
    )
    result = prp_opt.solve(instance, solver)
    assert (result.status, result.solution.rank) == ("optimal", pytest.approx(fleet_oracle.best_rank(instance)))
