import logging
import math
import pickle
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoSolutionError

import prp_opt
from prp_opt import InputError, build_model, solution_from_model
from tests import oracle
from tests.places import DATA, ROOT

OPTIMUM, PAPERS = (114.21004, 132.59389)  # of demo: by exhaustive search, and the paper's clusters in best order
both_models = pytest.mark.parametrize("formulation", ["mtz", "flow"])


def holds(model):
    rows = model.component_data_objects(pyo.Constraint, active=True)
    return all(min(row.lslack(), row.uslack()) > -1e-7 for row in rows)


def test_the_demo_optimum(demo):
    assert oracle.optimum(demo) == pytest.approx(OPTIMUM)


@both_models
@pytest.mark.parametrize("name", ["kgaq", "kts", "lns", "bcp"])
@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
def test_fills_every_variable(demo, formulation, name, factory, caplog):
    model = build_model(demo, formulation)
    results = factory(name).solve(model, seed=1)
    expected = PAPERS if name.startswith("k") else OPTIMUM
    assert pyo.value(model.objective) == pytest.approx(expected)
    assert solution_from_model(model).objective == pytest.approx(expected)
    assert all(each.value is not None for each in model.component_data_objects(pyo.Var))
    assert holds(model)
    assert pyo.check_optimal_termination(results) == (name == "bcp")
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@both_models
def test_highs_warm_starts_from_it(demo, formulation):
    model = build_model(demo, formulation)
    pyo.SolverFactory("kts").solve(model)
    results = NewFactory("highs").solve(
        model,
        warmstart_discrete_vars=True,
        solver_options={"mip_max_nodes": 0},
        raise_exception_on_nonoptimal_result=False,
    )
    assert results.incumbent_objective <= PAPERS + 1e-4
    pyo.SolverFactory("highs").solve(model)
    assert solution_from_model(model).objective == pytest.approx(OPTIMUM)


@both_models
def test_reads_a_changed_clone(demo, formulation):
    model = build_model(demo, formulation).clone()
    model.demand[1], model.distance[0, 3], model.load_rate = 0, 500, 0.1
    pyo.SolverFactory("bcp").solve(model)
    solution = solution_from_model(model)
    assert (solution.instance.demands[1], solution.instance.distance(0, 3)) == (0, 500)
    assert pyo.value(model.objective) == pytest.approx(oracle.optimum(solution.instance))


@both_models
def test_abstract_model_with_a_dat_file(formulation):
    model = prp_opt.abstract_model(formulation).create_instance(str(ROOT / "models/demo.dat"))
    pyo.SolverFactory("kts").solve(model)
    assert pyo.value(model.objective) == pytest.approx(PAPERS)


@pytest.mark.parametrize("name", ["kts", "kgaq"])
def test_a_broken_constraint_is_named_and_nothing_is_loaded(demo, name):
    model = build_model(demo, "flow")
    model.closed_road = pyo.Constraint(expr=model.x[3, 7] == 0)
    results = pyo.SolverFactory(name).solve(model)
    assert results.solver.termination_condition == pyo.TerminationCondition.noSolution
    assert "closed_road" in results.solver.termination_message
    assert "Use lns" in results.solver.termination_message
    assert model.x[3, 7].value is None
    with pytest.raises(NoSolutionError, match="closed_road"):
        NewFactory(name).solve(model)


def test_a_fixed_variable_is_respected(demo):
    model = build_model(demo, "flow")
    model.x[3, 7].fix(0)
    results = NewFactory("kts").solve(model, load_solutions=False)
    assert results.solution_status == SolutionStatus.noSolution
    assert "x[3,7]" in results.extra_info.message
    assert (model.x[3, 7].value, model.x[3, 7].fixed) == (0, True)


def test_the_papers_heuristics_report_a_swapped_objective(demo):
    model = build_model(demo, "flow")
    model.objective.deactivate()
    model.length = pyo.Objective(expr=model.total_distance)
    results = NewFactory("kts").solve(model)
    assert results.incumbent_objective == pytest.approx(solution_from_model(model).distance)
    assert "instance's own objective" in results.extra_info.message


@pytest.mark.parametrize(
    "loosen",
    [
        lambda m: m.fleet.deactivate(),
        lambda m: m.del_component(m.unload),
        lambda m: m.leave_once[1].deactivate(),
        lambda m: setattr(m.x, "domain", pyo.UnitInterval),
        lambda m: m.fleet.set_value(m.fleet.body <= 9),
        lambda m: m.driven[1, 2].set_value(0),
    ],
)
def test_no_proof_is_claimed_for_a_loosened_model(demo, loosen):
    model = build_model(demo, "flow")
    loosen(model)
    results = NewFactory("bcp").solve(model)
    assert (results.solution_status, results.objective_bound) == (SolutionStatus.feasible, None)


@both_models
def test_a_proof_survives_a_constraint_that_the_optimum_obeys(demo, formulation):
    model = build_model(demo, formulation)
    model.spare = pyo.Var(bounds=(0, None))
    model.budget = pyo.Constraint(expr=model.total_distance + model.spare == 400)
    assert pyo.check_optimal_termination(pyo.SolverFactory("bcp").solve(model))
    assert model.spare.value == pytest.approx(400 - solution_from_model(model).distance)


def test_infeasibility_is_claimed_only_for_the_whole_model():
    model = build_model(prp_opt.read(DATA / "cases/no-packing.vrp"), "flow")
    solver = NewFactory("bcp")
    assert solver.solve(model, load_solutions=False).termination_condition == TerminationCondition.provenInfeasible
    model.fleet.deactivate()
    assert solver.solve(model, load_solutions=False).termination_condition != TerminationCondition.provenInfeasible


def test_options_are_checked_and_last_for_one_call(demo):
    model, solver = build_model(demo, "flow"), pyo.SolverFactory("kts")
    solver.options["tenure"] = 2
    first = solver.solve(model, options={"iterations": 5}, timelimit=9, report_timing=True).prp_result
    second = solver.solve(model).prp_result
    assert [(r.settings["tenure"], r.settings["iterations"]) for r in (first, second)] == [(2, 5), (2, 10_000)]
    with pytest.raises(InputError, match="Did you mean tenure"):
        solver.solve(model, options={"tenur": 1})


def test_a_dual_suffix_and_deferred_loading(demo):
    model = build_model(demo, "flow")
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("kts").solve(model, load_solutions=False)
    assert model.x[0, 1].value is None
    model.solutions.load_from(results)
    assert pyo.value(model.objective) == pytest.approx(PAPERS)


def test_warmstart_from_the_variables(demo):
    model = build_model(demo, "flow")
    pyo.SolverFactory("bcp").solve(model)
    pyo.SolverFactory("lns").solve(model, warmstart=True, iterations=1)
    assert pyo.value(model.objective) == pytest.approx(OPTIMUM)


def test_warmstart_without_usable_routes_starts_cold(demo):
    model = build_model(demo, "flow")
    with pytest.warns(prp_opt.PrpWarning, match="No warm start"):
        pyo.SolverFactory("lns").solve(model, warmstart=True)
    assert pyo.value(model.objective) == pytest.approx(OPTIMUM)


def test_impossible_bounds_count_only_in_an_active_block(demo):
    model = build_model(demo, "flow")
    model.extra = pyo.Block()
    model.extra.z = pyo.Var(bounds=(3, 2))
    model.extra.used = pyo.Constraint(expr=model.extra.z * model.x[0, 1] <= 5)
    assert "extra.z" in pyo.SolverFactory("bcp").solve(model).solver.termination_message
    model.extra.deactivate()
    assert pyo.check_optimal_termination(pyo.SolverFactory("bcp").solve(model))


def test_a_foreign_model_gets_a_clear_error():
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    with pytest.raises(InputError, match="not a prp-opt model"):
        pyo.SolverFactory("kts").solve(model)


def test_a_registered_function_has_the_same_standing(demo, monkeypatch):
    monkeypatch.setitem(prp_opt.solvers.registry.SOLVERS, "singles", None)
    monkeypatch.delitem(prp_opt.solvers.registry.SOLVERS, "singles")
    prp_opt.register_solver("singles", lambda instance, rng: [[c] for c in range(1, 11)])
    instance = demo.replace(vehicles=None)
    model = build_model(instance, "flow")
    pyo.SolverFactory("singles").solve(model)
    assert solution_from_model(model).routes == prp_opt.solve(instance, "singles").solution.routes
    for taken in ("kts", "highs"):
        with pytest.raises(InputError, match="another solver"):
            prp_opt.register_solver(taken, print)


def test_a_registered_function_gets_its_own_settings(demo, monkeypatch):
    monkeypatch.setattr("prp_opt.solvers.pyomo.plugin.SOLVERS", dict(prp_opt.solvers.registry.SOLVERS))
    heard, singles = [], [[c] for c in range(1, 11)]
    prp_opt.register_solver("tuned", lambda instance, rng, rounds=1: heard.append(rounds) or singles)
    prp_opt.register_solver("open", lambda instance, rng, **settings: heard.append(settings) or singles)
    model = build_model(demo.replace(vehicles=None), "flow")
    pyo.SolverFactory("tuned").solve(model)
    pyo.SolverFactory("tuned").solve(model, options={"rounds": 3})
    pyo.SolverFactory("tuned").solve(model, options_string="rounds=4")
    pyo.SolverFactory("open").solve(model, options={"heat": 0.5, "seed": 2})
    assert heard == [1, 3, 4, {"heat": 0.5}]
    with pytest.raises(InputError, match="rounds"):
        pyo.SolverFactory("tuned").solve(model, options={"round": 3})


@both_models
def test_decimal_demands_beside_a_users_variable(demo, formulation):
    instance = demo.replace(demands=demo.demands * 0.1, capacity=demo.capacity * 0.1)
    model = build_model(instance, formulation)
    model.length = pyo.Var()
    model.measure = pyo.Constraint(expr=model.length == model.total_distance)
    assert pyo.check_optimal_termination(pyo.SolverFactory("bcp").solve(model))
    assert model.length.value == pytest.approx(solution_from_model(model).distance)


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        (lambda m: m.own**2 == m.total_distance, "rule is not linear"),
        (lambda m: m.own == m.total_distance, "No values of your own variables fit"),
        (lambda m: m.own * m.x[1, 2] <= 5, "Feasible"),
    ],
)
def test_what_became_of_a_users_variable_is_said(demo, rule, said):
    model = build_model(demo, "flow")
    model.own = pyo.Var(bounds=(1, 50))
    model.rule = pyo.Constraint(rule=rule)
    assert said in pyo.SolverFactory("kts").solve(model).solver.termination_message


def test_a_users_variable_is_maximised(demo):
    model = build_model(demo, "flow")
    model.objective.deactivate()
    model.trips = pyo.Var(within=pyo.Integers)
    model.fuel = pyo.Constraint(expr=model.trips * model.total_distance <= 5000)
    model.most = pyo.Objective(expr=model.trips, sense=pyo.maximize)
    pyo.SolverFactory("kts").solve(model)
    assert model.trips.value == 5000 // solution_from_model(model).distance


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
@pytest.mark.parametrize("closed", [False, True])
def test_a_solved_model_and_its_results_can_be_pickled(demo, factory, closed):
    model = build_model(demo, "flow")
    if closed:
        model.x[3, 7].fix(0)
    results = factory("kts").solve(model, tee=True, load_solutions=not closed)
    twin, copied = pickle.loads(pickle.dumps((model, results)))
    result = copied.extra_info.result if factory is NewFactory else copied.prp_result
    assert result.objective == pytest.approx(PAPERS)
    assert closed or pyo.value(twin.objective) == pytest.approx(PAPERS)


def test_results_from_another_process_load_into_the_model_here(demo):
    model = build_model(demo, "flow")
    results = pyo.SolverFactory("kts").solve(pickle.loads(pickle.dumps(model)), load_solutions=False)
    model.solutions.load_from(pickle.loads(pickle.dumps(results)))
    assert pyo.value(model.objective) == pytest.approx(PAPERS)


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
def test_a_logfile_and_an_options_string(demo, factory, capsys):
    model = build_model(demo, "flow")
    factory("kts").solve(model, logfile="kts.log", tee=True, options_string="seed=7 iterations=5")
    assert Path("kts.log").read_text() == capsys.readouterr().out
    assert "seed 7" in Path("kts.log").read_text()
    with pytest.raises(InputError, match="does not exist"):
        factory("kts").solve(model, logfile="nowhere/kts.log")


@pytest.mark.parametrize("stored", ["timelimit", "time_limit"])
@pytest.mark.parametrize("passed", ["timelimit", "time_limit"])
@pytest.mark.parametrize("limit", [600, math.inf])
def test_the_time_limit_of_the_call_beats_a_stored_one(demo, stored, passed, limit):
    model, solver = build_model(demo, "flow"), pyo.SolverFactory("kts")
    solver.options[stored] = 1e-9
    assert solver.solve(model, **{passed: limit}).prp_result.stopped_by == "completed"
    assert solver.solve(model).prp_result.stopped_by == "time_limit"


def test_results_have_what_those_of_highs_have(demo):
    model = build_model(demo, "flow")
    results = NewFactory("kts").solve(model, time_limit=50, solver_options={"tenure": 3})
    assert (results.solver_config.time_limit, results.solver_config.tenure) == (50, 3)
    assert results.timing_info.timer.get_total_time("optimize") > 0
    assert "Feasible" in results.solver_log
    assert pyo.SolverFactory("kts").solve(model).timing_info["timer"].get_total_time("optimize") > 0


@pytest.mark.parametrize("spoil", [lambda m: m.x[3, 7].fix(0), lambda m: m.vehicles.set_value(1)])
def test_old_routes_in_the_variables_are_mentioned(demo, spoil):
    solver, fresh, solved = pyo.SolverFactory("kts"), build_model(demo, "flow"), build_model(demo, "flow")
    solver.solve(solved)
    for model in (fresh, solved):
        spoil(model)
        assert ("still hold the old routes" in solver.solve(model).solver.termination_message) == (model is solved)
