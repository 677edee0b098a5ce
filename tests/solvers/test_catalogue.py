"""The catalogue of users' changes, and the ways in which a model can mislead a solver."""

import pyomo.environ as pyo
import pytest

import prp_opt
from prp_opt import InputError, Instance, InvalidSolutionError, Truck, build_model, solution_from_model
from tests.solvers import catalogue
from tests.solvers.additions_trials import run
from tests.solvers.catalogue import CATALOGUE, PLAIN, SPEEDS, STYLES, TIMED

TRIANGLE = {"coords": [(0, 0), (30, 0), (30, 20)], "demands": [0, 1, 1], "speed": 60}


def message(solver, model, **options):
    return pyo.SolverFactory(solver).solve(model, **options).solver.termination_message


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_change_in_every_style_against_highs(name):
    truth = catalogue.by_highs(catalogue.changed(name, "indexed"))
    for style in STYLES:
        assert catalogue.faults(name, style, "bcp", truth) == []
    assert catalogue.faults(name, "scalar", "lns", truth) == []


def test_a_late_start_fits_before_the_depot_closes():
    model = build_model(Instance(capacity=5, objective="distance", windows=[(480, 1080)] * 3, **TRIANGLE), "flow")
    model.late = pyo.Constraint(expr=model.start[2] >= 780)
    assert message("bcp", model).startswith("Proved optimal.")
    assert pyo.value(model.objective) == pytest.approx(86.06, abs=0.01)


@pytest.mark.parametrize("closes", [1080, None, 1e9])
def test_a_late_shift_is_still_the_cheapest(closes):
    fleet = [Truck(name="own", capacity=5, count=1, fixed_cost=10), Truck(name="hired", capacity=5, fixed_cost=500)]
    windows = [(480, closes), (480, 1080), (480, 1080)]
    model = build_model(Instance(fleet=fleet, objective="cost", windows=windows, **TRIANGLE))
    model.shift = pyo.Constraint(model.customers, rule=lambda m, j: m.leaves[0, j] >= 780 * m.x[0, j, 1])
    assert run("bcp", model)[0] == run("highs", model)[0] == pytest.approx(10)


def test_nothing_is_claimed_past_the_horizon_until_it_is_raised():
    model = build_model(TIMED.replace(objective="distance"), "flow")
    model.next_month = pyo.Constraint(expr=model.start[3] >= 50_000)
    value, results = run("bcp", model)
    assert value is None
    assert "no truck is back after" in results.extra_info.message
    model.extra_time = float(results.extra_info.message.split("Set extra_time to ")[1].split()[0])
    assert message("bcp", model).startswith("Proved optimal.")
    assert solution_from_model(model).schedule


def test_longer_distances_outgrow_the_horizon():
    model = build_model(Instance(capacity=5, objective="cost", wage=60, **TRIANGLE), "flow")
    for arc in model.arcs:
        model.distance[arc] = 1000 * model.distance[arc].value
    value, results = run("bcp", model)
    assert value is None
    assert "Set extra_time to" in results.extra_info.message


def test_a_slow_leg_is_charged_its_true_fuel():
    model = catalogue.changed("speed_limit", "scalar")
    pyo.SolverFactory("bcp").solve(model)
    solution = solution_from_model(model)
    assert solution.schedule[0].speeds[0] == pytest.approx(25)
    assert pyo.value(model.objective) == pytest.approx(solution.objective, rel=0.0012)
    assert solution.objective > 1.05 * prp_opt.solve(SPEEDS, "bcp").objective


def test_booleans_are_read_from_their_binaries():
    model = build_model(prp_opt.read("lab-08", vehicles=6), "flow")
    model.first = pyo.BooleanVar(model.customers, initialize=False)
    for j in model.customers:
        model.first[j].associate_binary_var(model.x[0, j])
    model.two_trucks = pyo.LogicalConstraint(expr=pyo.atmost(2, model.first))
    assert message("bcp", model).startswith("No solution: the routes found break constraint two_trucks")
    model.two_trucks.set_value(pyo.atleast(3, model.first))
    assert message("bcp", model).startswith("Proved optimal.")
    model.first[1].fix(model.x[0, 1].value < 0.5)
    assert "first[1], which is fixed" in message("bcp", model)


@pytest.mark.parametrize("solver", ["bcp", "kts"])
@pytest.mark.parametrize("domain", [[0, 250, 500, 1000], range(0, 1001, 250)])
def test_a_stepped_domain_is_refused_by_name(solver, domain):
    model = build_model(PLAIN, "flow")
    model.tiers = pyo.Set(initialize=domain) if isinstance(domain, list) else pyo.RangeSet(0, 1000, 250)
    model.tier = pyo.Var([1], within=model.tiers)
    assert "No solution" not in message(solver, model)
    model.within_tier = pyo.Constraint(expr=model.tier[1] >= model.total_distance)
    with pytest.raises(InputError, match=r"domain of tier\[1\]"):
        message(solver, model)


@pytest.mark.parametrize("solver", ["bcp", "lns", "kts"])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_an_unbounded_model_is_called_so(solver, domain):
    model = build_model(PLAIN, "flow")
    model.sold = pyo.Var(within=domain, initialize=0)
    model.traded = pyo.Constraint(expr=model.sold >= model.total_co2 - 100)
    model.objective.set_value(model.total_co2 - model.sold)
    results = pyo.SolverFactory(solver).solve(model)
    assert results.solver.termination_condition == "unbounded"
    assert results.solver.termination_message.startswith("The model is unbounded: sold")
    model.sold.setub(7)
    assert "unbounded" not in message(solver, model)


def test_a_disjunction_must_be_transformed():
    writer = catalogue.Writer(build_model(PLAIN, "flow"), "scalar")
    catalogue.either(writer.routing, writer)
    assert "gdp.bigm" in message("bcp", writer.whole)


def test_the_older_api_loads_blocks_and_disjuncts():
    model = catalogue.changed("disjunction_by_big_m", "around")
    assert message("bcp", model).startswith("Proved optimal.")
    rows = model.component_data_objects(pyo.Constraint, active=True)
    assert all(min(row.lslack(), row.uslack()) > -1e-6 for row in rows)


def test_one_of_two_routing_blocks_can_be_solved_alone_or_both_together():
    model = pyo.ConcreteModel()
    model.day = pyo.Block([1, 2], rule=lambda _, day: build_model(PLAIN.replace(capacity=6 + 6 * day), "flow"))
    optima = [prp_opt.solve(PLAIN.replace(capacity=6 + 6 * day), "bcp").objective for day in (1, 2)]
    pyo.SolverFactory("bcp").solve(model.day[2])
    assert solution_from_model(model.day[2]).objective == pytest.approx(optima[1])
    for day in model.day.values():
        day.objective.deactivate()
    model.both = pyo.Objective(expr=sum(day.total_co2 for day in model.day.values()))
    with pytest.warns(prp_opt.PrpWarning, match="other routing blocks"):
        assert run("bcp", model)[0] == pytest.approx(sum(optima))
    with pytest.raises(InputError, match="2 routing blocks"):
        solution_from_model(model)


def test_a_solution_keeps_the_models_times_and_judges_them():
    windows = [(480, 1080), (540, 560), (540, 900)]
    model = build_model(
        Instance(capacity=5, vehicles=1, windows=windows, objective="cost", wage=60, **TRIANGLE), "flow"
    )
    model.late = pyo.Constraint(expr=model.start[2] >= 600)
    pyo.SolverFactory("bcp").solve(model)
    solution = solution_from_model(model)
    assert solution.objective == pytest.approx(pyo.value(model.objective)) == pytest.approx(106.06, abs=0.01)
    assert solution.schedule[0].starts[1] == pytest.approx(600)
    assert prp_opt.check(solution.instance, solution).stated_objective == pytest.approx(106.06, abs=0.01)
    model.start[2] = 901
    with pytest.raises(InvalidSolutionError, match="after its window closes"):
        solution_from_model(model)
    model.start[2] = 570
    with pytest.raises(InvalidSolutionError, match="is to serve 2 at 570, but cannot before 580"):
        solution_from_model(model)


def attached(labels, arcs, **options):
    fleet = [Truck(name="van", capacity=7, count=2, ids=["AB12", "CD34"]), Truck(name="lorry", capacity=20, count=1)]
    instance = Instance(coords=TRIANGLE["coords"], demands=[0, 6, 6], fleet=fleet)
    model = pyo.ConcreteModel()
    indices = [(i, j, k) for i in range(3) for j in range(3) if i != j for k in labels]
    model.x = pyo.Var(indices, within=pyo.Binary, initialize=0)
    prp_opt.attach(model, instance, arcs=model.x, **options)
    for arc in arcs:
        model.x[*arc, labels[0]] = 1
    return model


@pytest.mark.filterwarnings("ignore:The model's trucks were taken")
@pytest.mark.parametrize(
    ("labels", "options"),
    [
        (["van", "lorry"], {}),
        (["Van 1", "Van 2", "Lorry 1"], {}),
        (["AB12", "CD34", "lorry"], {}),
        ([7, 8, 9], {}),
        (["b", "a"], {"trucks": {"a": "lorry", "b": "van"}}),
    ],
)
def test_an_attached_van_stays_a_van(labels, options):
    with pytest.raises(InvalidSolutionError, match=r"\(van\) carries 12, over the capacity of 7"):
        solution_from_model(attached(labels, [(0, 1), (1, 2), (2, 0)], **options))


def test_an_attached_truck_drives_one_trip_and_a_type_several():
    trips = [(0, 1), (1, 0), (0, 2), (2, 0)]
    assert solution_from_model(attached(["van", "lorry"], trips)).route_trucks == ["van", "van"]
    with pytest.raises(InvalidSolutionError, match="truck AB12 drives 2 trips"):
        solution_from_model(attached(["AB12", "CD34", "lorry"], trips))


def test_an_attached_model_is_filled_with_the_right_trucks():
    model = attached(["van", "lorry"], [])
    results = pyo.SolverFactory("bcp").solve(model)
    assert solution_from_model(model) == results.prp_result.solution


def ready_by_a_row(model):
    model.ready = pyo.Var()
    model.rows = pyo.Constraint([0, 1], rule={0: model.ready == 14_400, 1: model.start[3] >= model.ready})


def holding_cost(model):
    model.objective.set_value(model.total_distance + 0.01 * (43_200 - model.start[3]))


@pytest.mark.parametrize("change", [ready_by_a_row, holding_cost])
def test_no_proof_rests_on_the_horizon(change):
    windows = [(480, 43_200), *TIMED.windows[1:]]
    model = build_model(TIMED.replace(objective="distance", windows=windows), "flow")
    change(model)
    results = run("bcp", model)[1]
    assert results.termination_condition.name == "iterationLimit"
    assert "Set extra_time to" in results.extra_info.message
    model.extra_time = 43_200 - float(model.horizon)
    assert run("bcp", model)[0] == pytest.approx(catalogue.by_highs(model))


def test_nor_on_that_of_a_second_block():
    model = pyo.ConcreteModel()
    model.a, model.b = build_model(PLAIN, "flow"), build_model(TIMED, "flow")
    model.b.objective.deactivate()
    model.late = pyo.Constraint(expr=model.b.start[3] >= 14_400)
    with pytest.warns(prp_opt.PrpWarning):
        value, results = run("bcp", model)
    assert (value, "Set b.extra_time" in results.extra_info.message) == (None, True)


def test_an_unused_variable_may_hold_anything_and_a_small_reward_may_run_away():
    model = build_model(PLAIN, "flow")
    model.unused = pyo.Var(within=pyo.Integers)
    model.unused.set_value(float("nan"), skip_validation=True)
    assert message("bcp", model) == "Proved optimal."
    model.dear, model.gift = pyo.Var(), pyo.Var(within=pyo.NonNegativeReals)
    model.needed = pyo.Constraint(expr=model.dear >= model.total_co2 - 50)
    model.objective.set_value(model.total_distance + 1e6 * model.dear - 0.5 * model.gift)
    assert "unbounded" in message("bcp", model)
