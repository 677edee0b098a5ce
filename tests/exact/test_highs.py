import signal
import subprocess

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import prp_opt
from prp_opt import Instance
from prp_opt.exact import highs, highs_process
from prp_opt.exact.highs import solve_milp
from prp_opt.exact.route_order import best_order
from prp_opt.formulations import matrix
from prp_opt.formulations.matrix import Program
from prp_opt.problem.run import Run, catching_interrupts, interrupted
from tests import oracle

KNAPSACK = Program(
    np.array([-5.0, -4, -3]), np.array([[4.0, 3, 2]]), np.array([-np.inf]), np.array([5.0]),
    np.zeros(3), np.ones(3), np.ones(3, bool),
)  # fmt: skip


def test_solves_and_proves():
    answer = solve_milp(KNAPSACK, Run())
    assert (answer.values.tolist(), answer.bound) == ([0, 1, 1], -7)
    assert solve_milp(KNAPSACK._replace(row_low=np.array([1.0]), row_high=np.array([1.0])), Run()).bound == np.inf


def test_a_misspelt_option_is_not_ignored():
    with pytest.raises(RuntimeError, match="mip_rel_gapp"):
        solve_milp(KNAPSACK, Run(), mip_rel_gapp=0.1)


def test_a_start_survives_a_tiny_time_limit():
    start = np.array([1.0, 0, 0])
    assert KNAPSACK.costs @ solve_milp(KNAPSACK, Run(2e-4), start=start).values <= -5


def test_the_users_thread_count_works_before_and_after():
    instance = prp_opt.read("lab-06")
    highspy.Highs.resetGlobalScheduler(True)
    for threads in (2, 3):
        results = pyo.SolverFactory("highs").solve(prp_opt.build_model(instance), options={"threads": threads})
        assert pyo.check_optimal_termination(results)
        assert prp_opt.solve(instance, "flow").status == "optimal"


@pytest.mark.parametrize("solver", ["mtz", "flow"])
def test_optimal_is_tighter_than_highs_default_gap(solver):
    """A far depot makes all solutions agree to 1e-4."""
    coords = np.vstack([(2e5, 0), np.random.default_rng(1).random((7, 2)) * 10])
    instance = Instance(demands=[0] + [1] * 7, capacity=7, vehicles=1, coords=coords)
    assert oracle.agrees(prp_opt.solve(instance, solver), oracle.optimum(instance))


@pytest.mark.parametrize("solver", ["mtz", "flow", "bcp"])
def test_an_overload_within_solver_tolerances_is_not_accepted(solver):
    instance = Instance(demands=[0, 5e8, 5e8 + 1], capacity=1e9, coords=[(0, 0), (9, 0), (9, 1)], objective="distance")
    assert oracle.agrees(prp_opt.solve(instance, solver), oracle.optimum(instance))


@pytest.mark.parametrize("solver", ["mtz", "flow", "bcp"])
@pytest.mark.parametrize("closed", [1e12, 1e15])
def test_closed_roads_marked_by_huge_distances(solver, closed):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        distances = np.where(rng.random((6, 6)) < 0.4, closed, rng.integers(1, 100, (6, 6)))
        instance = Instance(demands=[0, *rng.integers(1, 10, 5)], capacity=20, vehicles=3, distances=distances)
        assert oracle.agrees(prp_opt.solve(instance, solver), oracle.optimum(instance)), seed


@pytest.mark.parametrize("seed", range(20))
def test_best_order_of_one_route(seed):
    instance = oracle.awkward(seed, largest=6)
    customers = list(range(1, len(instance.demands)))
    order = best_order(instance.replace(capacity=instance.demands.sum() + 1), customers).stops
    assert sorted(order) == customers
    assert oracle.route_cost(instance, order) == pytest.approx(oracle.best_by_permutation(instance, customers))


@pytest.fixture
def children(monkeypatch):
    """Sends every program to another process, and lists those processes."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(highs, "_MOST_ENTRIES_HERE", 0)
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    return started


def test_another_process_proves_the_same(children):
    instance = prp_opt.read("lab-06")
    assert oracle.agrees(prp_opt.solve(instance, "mtz"), oracle.optimum(instance))
    assert solve_milp(KNAPSACK._replace(row_low=np.array([1.0]), row_high=np.array([1.0])), Run()).bound == np.inf
    assert len(children) >= 2
    assert all(child.poll() is not None for child in children)


def test_ctrl_c_ends_a_search_that_never_calls_back(children):
    def freeze_and_interrupt(_):
        children[0].send_signal(signal.SIGSTOP)
        if not interrupted():
            signal.raise_signal(signal.SIGINT)

    program, _ = matrix.program_of(prp_opt.build_model(prp_opt.read("lab-20"), "flow"), bool)
    run = Run()
    with catching_interrupts():
        assert solve_milp(program, run, watch=freeze_and_interrupt).bound < np.inf
    assert (run.stopped_by, children[0].poll()) == ("interrupt", -signal.SIGKILL)


def test_a_stopped_process_leaves_its_best_point_and_bound(children, monkeypatch):
    program, _ = matrix.program_of(prp_opt.build_model(prp_opt.read("lab-12"), "flow"), bool)
    optimum = solve_milp(program, Run()).bound
    search = highs_process.search_in_child
    monkeypatch.setattr(highs_process, "search_in_child", lambda *task: search(*task) and None)  # its last word is lost
    values, bound = solve_milp(program, Run())
    assert 0.9 * optimum < bound <= optimum * (1 + 1e-7) <= program.costs @ values * (1 + 1e-6)
    assert (program.matrix @ values <= program.row_high + 1e-5).all()
    assert (program.matrix @ values >= program.row_low - 1e-5).all()


def test_the_death_of_that_process_is_an_error(children):
    program, _ = matrix.program_of(prp_opt.build_model(prp_opt.read("lab-20"), "flow"), bool)
    with pytest.raises(prp_opt.PrpError, match="without an answer"):
        solve_milp(program, Run(), watch=lambda _: children[0].kill())


@pytest.mark.parametrize("solver", ["mtz", "flow"])
@pytest.mark.parametrize("at", [1, 300])
def test_ctrl_c_is_met_while_the_model_becomes_a_matrix(demo, solver, at, monkeypatch):
    steps, convert = [], matrix.generate_standard_repn

    def counted(*arguments, **options):
        steps.append(None)
        if len(steps) == at:
            signal.raise_signal(signal.SIGINT)
        return convert(*arguments, **options)

    monkeypatch.setattr(matrix, "generate_standard_repn", counted)
    result = prp_opt.solve(demo, solver)
    assert (result.stopped_by, len(steps)) == ("interrupt", at)
