"""What every solver promises."""

import csv
import math
import os
import signal
import threading

import pytest

import prp_opt
from prp_opt import InputError, Solution, Truck
from prp_opt.files.benchmarks.generate import generate
from prp_opt.problem.result import Outcome
from prp_opt.solvers.registry import SOLVERS
from tests import oracle
from tests.places import DATA

NAMES = ("kgaq", "kts", "lns", "mtz", "flow", "bcp")
CASES = list(csv.DictReader((DATA / "cases/expected.csv").read_text().splitlines()))
every_solver = pytest.mark.parametrize("solver", NAMES)


def budget(solver, iterations):
    return {} if SOLVERS[solver].exact else {"iterations": iterations}


@every_solver
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"] + case["options"])
def test_known_cases(cli, solver, case):
    ran = cli("solve", DATA / "cases" / case["file"], *case["options"].split(), "--solver", solver, "--json")
    exact = SOLVERS[solver].exact
    if case["optimum"] == "refused":
        assert (ran.code, ran.out) == (2, "")
        assert "node 3" in ran.err
    elif case["optimum"] == "infeasible":
        assert (ran.code, ran.json["status"]) == (1, "infeasible" if exact else "no_solution")
    else:
        assert (ran.code, ran.json["status"]) == (0, "optimal" if exact else "feasible")
        assert ran.json["objective"] > float(case["optimum"]) - 1e-4
        if exact or solver == "lns":
            assert ran.json["objective"] == pytest.approx(float(case["optimum"]), abs=1e-4)


@every_solver
def test_against_exhaustive_search(solver):
    for seed in range(60):
        instance = oracle.awkward(seed, largest=6)
        result, truth = prp_opt.solve(instance, solver, **budget(solver, 3000)), oracle.optimum(instance)
        if SOLVERS[solver].exact:
            assert oracle.agrees(result, truth), seed
        elif truth == math.inf:
            assert result.status in ("no_solution", "infeasible"), seed
        else:
            assert (result.status, result.lower_bound) == ("feasible", None), seed
            assert result.objective >= truth * (1 - 1e-9), seed
            assert solver != "lns" or result.objective <= truth * (1 + 1e-9) + 1e-12, seed


@every_solver
def test_a_seed_repeats(solver):
    instance = generate(7 if SOLVERS[solver].exact else 60, stops_per_route=20)
    routes = [prp_opt.solve(instance, solver, seed=s, **budget(solver, 40)).solution.routes for s in (5, 5, 6)]
    assert routes[0] == routes[1]
    assert SOLVERS[solver].exact or routes[0] != routes[2]


@every_solver
def test_a_small_fleet_is_infeasible_and_says_what_is_needed(demo, solver):
    result = prp_opt.solve(demo.replace(vehicles=2), solver)
    assert (result.status, result.solution, result.lower_bound) == ("infeasible", None, None)
    assert "at least 3 trucks" in result.message


@every_solver
def test_types_that_the_objective_cannot_tell_apart_all_drive(solver):
    plain = prp_opt.Instance(demands=[0, 5, 5, 5, 5, 5], coords=generate(5).coords, capacity=10, vehicles=3)
    fleet = [Truck(name="own", capacity=10, count=1), Truck(name="hired", capacity=10, count=2, fixed_cost=80)]
    mixed = plain.replace(fleet=fleet)
    assert not mixed.rules
    found = prp_opt.solve(mixed, solver, **budget(solver, 500)).solution
    assert sorted(found.route_trucks) == ["hired", "hired", "own"]
    assert found.objective == pytest.approx(prp_opt.solve(plain, solver, **budget(solver, 500)).objective)
    if SOLVERS[solver].takes_initial:
        again = prp_opt.solve(mixed, solver, initial=found, **budget(solver, 500))
        assert again.objective == pytest.approx(found.objective)


def endless(solver):
    instance = generate(300 if solver == "bcp" else 30, stops_per_route=10)
    return instance, solver, budget(solver, 10**12)


@every_solver
@pytest.mark.parametrize("seconds", [1e-6, 0.5])
def test_a_time_limit_returns_the_best_so_far(solver, seconds):
    instance, solver, settings = endless(solver)
    result = prp_opt.solve(instance, solver, time_limit=seconds, **settings)
    assert result.stopped_by == "time_limit"
    assert result.status == "feasible" or (solver in ("mtz", "flow") and result.status == "no_solution")


@every_solver
def test_ctrl_c_returns_the_best_so_far(solver):
    instance, solver, settings = endless(solver)
    start = {"initial": prp_opt.solve(instance, "kts").solution} if SOLVERS[solver].exact else {}
    press = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    result = prp_opt.solve(instance, solver, progress=lambda _: press.ident or press.start(), **settings, **start)
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@every_solver
def test_history_improves_and_ends_at_the_result(demo, solver):
    seen = []
    result = prp_opt.solve(demo, solver, progress=seen.append)
    objectives = [point.objective for point in result.history if point.objective is not None]
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] == pytest.approx(result.objective)
    assert seen == list(result.history)
    assert result.objective == Solution(demo, result.solution.routes).objective


@pytest.mark.parametrize("solver", ["lns", "mtz", "flow", "bcp"])
def test_never_worse_than_the_start(solver):
    instance = generate(25)
    start = prp_opt.solve(instance).solution
    assert prp_opt.solve(instance, solver, initial=start, time_limit=0.01).objective <= start.objective


@every_solver
def test_an_unknown_setting_is_refused(demo, solver):
    with pytest.raises(InputError, match=f"Unknown {solver} setting 'speed'"):
        prp_opt.solve(demo, solver, speed=3)


def test_a_bound_above_a_solution_is_never_reported(demo, monkeypatch):
    monkeypatch.setattr("prp_opt.exact.bcp.solver.cheap_bound", lambda *_: 500.0)
    with pytest.raises(prp_opt.PrpError, match="above a valid solution"):
        prp_opt.solve(demo, "bcp")


@pytest.mark.parametrize("dear", ["lorry", "lorry "])
def test_an_initial_solution_keeps_its_truck_types(dear, monkeypatch):
    fleet = [prp_opt.Truck(name="van", capacity=5, fixed_cost=1), prp_opt.Truck(name=dear, capacity=5, fixed_cost=9)]
    instance = prp_opt.Instance(demands=[0, 1, 1], coords=[(0, 0), (1, 0), (0, 1)], fleet=fleet, objective="cost")
    start = Solution(instance, [[1], [2]], [1, 0])
    monkeypatch.setattr("prp_opt.exact.milp.flow", lambda *_, **__: Outcome())
    assert prp_opt.solve(instance, "flow", initial=start).solution.route_trucks == [dear, "van"]
