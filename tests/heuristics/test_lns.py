import numpy as np
import pytest

import prp_opt
from prp_opt import Instance, Truck
from prp_opt.files.benchmarks.generate import generate
from prp_opt.heuristics.lns import penalties, subproblem, tuning
from prp_opt.heuristics.lns.annealing import Annealer
from prp_opt.heuristics.lns.plan import Route
from prp_opt.heuristics.lns.regions import Sweeps
from prp_opt.heuristics.lns.reheating import Reheating
from prp_opt.heuristics.lns.search import ruin_and_recreate, search_problem
from prp_opt.problem.metrics import METRICS
from prp_opt.problem.run import Run
from tests.places import prototype, public


@pytest.mark.parametrize("name", ["A-n32-k5", "B-n51-k7", "E-n30-k3", "A-n61-k9"])
def test_comes_near_the_best_known(name):
    result = prp_opt.solve(prp_opt.read(public(f"cvrplib/{name}.vrp")))
    assert result.objective <= prototype()[name]["best_known"] * 1.005


@pytest.mark.parametrize("stops", [4, 12])
@pytest.mark.parametrize("objective", ["co2", "distance"])
def test_one_way_roads_against_the_proved_optimum(stops, objective):
    base = generate(24, stops_per_route=stops)
    detours = 1 + np.random.default_rng(stops).random((25, 25))
    instance = base.replace(distances=base.matrix() * detours, objective=objective)
    assert prp_opt.solve(instance).objective <= prp_opt.solve(instance, "bcp").lower_bound * 1.005


def test_one_long_route_round_a_circle():
    angles = np.random.default_rng(0).permutation(300) * 2 * np.pi / 300
    coords = np.column_stack([np.cos(angles), np.sin(angles)])
    instance = Instance(demands=np.arange(300) > 0, capacity=300, coords=coords, objective="distance")
    assert prp_opt.solve(instance, iterations=5000).objective == pytest.approx(600 * np.sin(np.pi / 300))


@pytest.mark.parametrize("seed", range(4))
def test_a_fleet_with_no_room_to_spare(seed):
    rng = np.random.default_rng(seed)
    pieces = [np.diff([0, *sorted(rng.choice(np.arange(1, 100), 4, replace=False)), 100]) for _ in range(12)]
    demands = [0, *rng.permutation(np.concatenate(pieces))]
    instance = Instance(demands=demands, capacity=100, vehicles=12, coords=rng.random((61, 2)) * 100)
    assert prp_opt.solve(instance, iterations=300).status == "feasible"


@pytest.mark.parametrize("metric", METRICS)
def test_its_own_cost_is_the_evaluators_without_a_matrix(metric):
    base = generate(2100)
    result = prp_opt.solve(base.replace(coords=base.coords / 10, metric=metric), iterations=2000)
    assert result.history[0].objective > result.objective
    assert min(point.objective for point in result.history) == pytest.approx(result.objective, rel=1e-9)


def test_threads_repeat_with_a_seed():
    instance = generate(150)
    first, second = (prp_opt.solve(instance, iterations=5000, threads=2) for _ in range(2))
    assert first.solution.routes == second.solution.routes


@pytest.mark.parametrize("kind", ["distance", "one_way", "few_trucks", "windows", "two_types", "pickups"])
def test_regions_keep_the_rules_and_the_cost_and_repeat_with_a_seed(kind, monkeypatch):
    monkeypatch.setattr(tuning, "REGIONS_FROM", 100)
    monkeypatch.setattr(tuning, "REGION_CUSTOMERS", 40)
    monkeypatch.setattr(tuning, "LEAST_REGION_ROUTES", 4)
    base = generate(160, stops_per_route=6, windows=kind == "windows").replace(vehicles=None)
    changes = {
        "distance": {"objective": "distance"},
        "one_way": {"distances": base.matrix() * np.random.default_rng(0).uniform(1, 1.3, (161, 161))},
        "few_trucks": {"vehicles": base.data.min_routes + 2},
        "two_types": {"fleet": [Truck(capacity=2 * base.capacity, name="large", count=3), *base.trucks]},
        "pickups": {"pickups": np.append(0, base.demands[:0:-1])},
    }
    instance = base.replace(**changes.get(kind, {}))
    swept = []
    sweep = Sweeps.sweep
    monkeypatch.setattr(Sweeps, "sweep", lambda *given: swept.append(sweep(*given)))
    first, second = (prp_opt.solve(instance, iterations=2400, threads=2) for _ in range(2))
    assert len(swept) >= 4
    assert first.solution.routes == second.solution.routes
    assert first.history[0].objective > first.objective
    assert min(point.objective for point in first.history) == pytest.approx(first.objective, rel=1e-9)


@pytest.fixture
def reheated(monkeypatch):
    """The cost before and after each step of reheating, which starts early."""
    monkeypatch.setattr(tuning, "REHEATING_FROM", 10)
    monkeypatch.setattr(tuning, "REHEATING_ITERATIONS", 40)
    monkeypatch.setattr(tuning, "LARGE_IF_LOAD_COSTS", tuning.LARGE)
    costs = []
    step = Reheating.step

    def recorded(self, *given):
        before = self.best_cost
        iterations = step(self, *given)
        costs.append((before, self.best_cost))
        return iterations

    monkeypatch.setattr(Reheating, "step", recorded)
    return costs


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("kind", ["co2", "distance", "one_way", "any_trucks"])
def test_reheating_only_gains_and_repeats_with_a_seed(kind, threads, reheated):
    base = generate(450, stops_per_route=12)
    changes = {
        "distance": {"objective": "distance"},
        "one_way": {"distances": base.matrix() * np.random.default_rng(0).uniform(1, 1.3, (451, 451))},
        "any_trucks": {"vehicles": None},
    }
    instance = base.replace(**changes.get(kind, {}))
    first, second = (prp_opt.solve(instance, iterations=30_000, threads=threads) for _ in range(2))
    assert first.solution.routes == second.solution.routes
    assert all(after <= before * (1 + 1e-12) for before, after in reheated)
    assert reheated[0][0] > reheated[-1][1] == pytest.approx(first.objective, rel=1e-9)


def test_reheating_takes_the_rest_of_a_time_limit(reheated):
    instance = generate(150)
    prp_opt.solve(instance, iterations=10)  # loads the compiled code
    result = prp_opt.solve(instance, time_limit=1)
    assert result.stopped_by == "time_limit"
    assert reheated[-1][1] == pytest.approx(result.objective, rel=1e-9)


def test_without_valid_routes_to_reheat_the_rounds_get_the_whole_budget(reheated, monkeypatch):
    """No truck has room for three of the 150 customers, so 70 trucks are too few."""
    done = []
    advance = Annealer.advance

    def counted(annealer, until, cooling):
        done.append(until - annealer.iteration)
        advance(annealer, until, cooling)

    monkeypatch.setattr(Annealer, "advance", counted)
    instance = generate(150).replace(demands=[0] + [4] * 150, capacity=11, vehicles=70)
    assert ruin_and_recreate(instance, Run(), seed=1, iterations=6000) is None
    assert (sum(done), reheated) == (6000, [])


def annealer_of(instance, routes, seed=1):
    return Annealer(search_problem(instance), [Route(0, stops) for stops in routes], np.array([seed], np.uint64), 0)


def test_an_insertion_finds_the_first_leg_of_the_first_route():
    """The cheap ring is 0, 1, 2, 3. With shortcuts, whole routes are scanned, and the first place is the fallback."""
    distances = np.full((5, 5), 100.0) - 100 * np.eye(5)
    distances[[0, 1, 2, 3, 3, 4], [1, 2, 3, 0, 4, 0]] = 1
    instance = Instance(distances=distances, demands=[0, 1, 1, 1, 1], capacity=9, objective="distance")
    assert search_problem(instance).data.has_shortcuts
    assert annealer_of(instance, [[2, 3], [4]]).best_routes()[0].stops == [1, 2, 3]


def sweeps_from(instance, routes):
    return Sweeps(instance.data, search_problem(instance), annealer_of(instance, routes), 1, np.random.default_rng(0))


def test_regions_keep_the_digits_of_the_cost_after_a_closed_road():
    base = generate(20)
    distances = base.matrix().copy()
    distances[1, 2] = 1e15
    instance = base.replace(distances=distances, capacity=base.demands.sum(), vehicles=None)
    sweeps = sweeps_from(instance, [list(range(1, 21))])
    sweeps.sweep(500, 0.0, map, lambda: False)
    solution = prp_opt.Solution(instance, [route.stops for route in sweeps.best_routes])
    assert sweeps.best_cost == pytest.approx(solution.objective, rel=1e-12)


def test_a_single_region_copies_no_matrix_and_soon_reads_the_clock(monkeypatch):
    sweeps = sweeps_from(generate(20).replace(vehicles=None), [[stop] for stop in range(1, 21)])
    reached = []
    advance = Annealer.advance
    monkeypatch.setattr(Annealer, "advance", lambda *given: reached.append(given[1]) or advance(*given))
    monkeypatch.delattr(subproblem, "_data_of")
    sweeps.sweep(5000, 0.0, map, lambda: max(reached, default=0) > tuning.SETTLED_ITERATION)
    assert max(reached) == tuning.SETTLED_ITERATION + tuning.FIRST_SLICE


def test_thirty_thousand_customers_need_no_matrix():
    assert prp_opt.solve(generate(30_000, stops_per_route=20), iterations=1000).status == "feasible"


@pytest.mark.parametrize(("customers", "iteration", "pace"), [(50, 10**6, 1), (1000, 0, 1), (1000, 10**6, 0.1)])
def test_the_penalty_of_a_large_plan_settles(customers, iteration, pace):
    unweighted = penalties.penalties_for(generate(customers).data, None, np.zeros((0, 0)))
    weights = penalties.with_weights(unweighted, 1000.0, customers + 1, np.zeros((1, 1)))
    before = weights["weight"][0]
    penalties.adapt_weights(weights.view(np.recarray), 0, iteration)
    assert weights["weight"][0] == pytest.approx(before * 1.15**pace)


def test_the_penalty_of_a_large_plan_stays_above_what_the_capacity_is_worth():
    unweighted = penalties.penalties_for(generate(1000).data, None, np.zeros((0, 0)))
    weights = penalties.with_weights(unweighted, 1000.0, 1001, np.zeros((1, 1)))
    for _ in range(100):
        penalties.adapt_weights(weights.view(np.recarray), tuning.PENALTY_PERIOD, 0)
    assert weights["weight"][0] == pytest.approx(2 * weights["fair_weight"][0])
