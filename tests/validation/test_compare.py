from pathlib import Path

import pytest

import prp_opt
from prp_opt import InputError, Solution, compare
from prp_opt.files.benchmarks.generate import generate
from tests import oracle
from tests.places import DATA, public


def test_the_demo(cli, demo):
    ran = cli("compare", "demo", "--runs", 2, "--json")
    reference, truth = ran.json["reference"], oracle.optimum(demo)
    assert (ran.code, reference["solver"], reference["status"]) == (0, "mtz", "optimal")
    assert [row["solver"] for row in ran.json["rows"]] == ["kgaq", "kts"]
    for row in ran.json["rows"]:
        assert row["gap"] == pytest.approx(row["mean"] / truth - 1)
        assert row["gap"] > 0.1


def test_the_gap_is_split_by_ordering_each_route(demo):
    routes = [[4, 5, 1, 2], [7, 3, 6], [8, 10, 9]]
    verdict, truth = prp_opt.check(demo, routes), oracle.optimum(demo)
    ordered = sum(oracle.best_by_permutation(demo, route) for route in routes)
    assert verdict.assignment_gap == pytest.approx((ordered - truth) / truth)
    assert verdict.sequencing_gap == pytest.approx((Solution(demo, routes).objective - ordered) / truth)
    assert verdict.assignment_gap + verdict.sequencing_gap == pytest.approx(verdict.gap)
    assert verdict.split_is_exact


def test_the_split_of_a_long_route_is_called_an_estimate():
    instance = generate(25, stops_per_route=40)
    comparison = compare(instance, [], solutions=[[range(1, 26)]], reference="lns", time_limit=0.1)
    assert not comparison.rows[0].split_is_exact
    assert comparison.rows[0].sequencing_gap > 0.5
    assert "estimate" in str(comparison)


def test_an_open_reference_gives_ranges(cli):
    arguments = ("compare", public("cvrplib/E-n22-k4.vrp"), "--reference", "mtz", "--time-limit", 1, "--runs", 1)
    ran = cli(*arguments, "--json")
    assert not ran.json["proved"]
    assert ran.json["lower_bound"] < 9427.86 < ran.json["best_known"]
    assert all(row["gap"] < row["gap_to_bound"] for row in ran.json["rows"])
    text = cli(*arguments).out
    assert "not proved" in text
    assert "% to " in text


def test_the_table_of_optima_is_named_and_only_serves_the_same_problem():
    instance = prp_opt.read("lab-20")
    assert "table of optima" in str(compare(instance.replace(name="renamed"), ["kts"], runs=1))
    for changed in (instance.replace(vehicles=5), instance.replace(objective="distance")):
        comparison = compare(changed, ["kts"], runs=1)
        assert comparison.proved
        assert "table of optima" not in str(comparison)


def test_users_functions_good_and_bad(demo):
    def shuffled(instance, rng):
        return [rng.permutation(route) for route in ([3, 7, 6], [1, 5, 8], [2, 4, 10, 9])]

    def dropping(instance, rng):
        return [[3, 7, 6], [1, 5, 8], [2, 4]]

    good, invalid, raising = compare(demo, [shuffled, dropping, lambda *_: 1 / 0], runs=5).rows
    assert (good.solved, good.assignment_gap) == (5, pytest.approx(0, abs=1e-9))
    assert good.sd > 0
    assert invalid.errors == ("customer 9 is not visited", "customer 10 is not visited")
    assert "ZeroDivisionError" in raising.errors[0]


def test_a_users_module_and_solution_on_the_command_line(cli):
    Path("noisy.py").write_text("def best(i, rng):\n    print('hello')\n    return [[3,7,6],[1,5,8],[2,4,10,9]]")
    cli("solve", "demo", "--solver", "kts", "-o", "kts.sol")
    rows = cli("compare", "demo", "--solvers", "noisy:best", "--solution", "kts.sol", "--json").json["rows"]
    assert [(row["solver"], round(row["gap"], 3)) for row in rows] == [("noisy:best", 0), ("kts.sol", 0.161)]


def test_check_lists_every_violation_and_fails(cli):
    Path("bad.sol").write_text("Route #1: 1 2 3 4 5 6 7 8\nRoute #2: 8 11\nCost 5")
    ran = cli("check", "demo", "bad.sol", "--json")
    assert (ran.code, ran.json["valid"], len(ran.json["violations"])) == (1, False, 5)


def test_an_infeasible_instance(cli):
    ran = cli("compare", DATA / "cases/no-packing.vrp", "--runs", 1)
    assert ran.code == 1
    assert "no solution exists" in ran.out


def test_settings_reach_one_solver_or_all(demo):
    rows = compare(demo, runs=1, settings={"iterations": 7, "kts.iterations": 9}, reference="none").rows
    assert [row.results[0].settings["iterations"] for row in rows] == [7, 9]
    with pytest.raises(InputError, match="Unknown setting 'threads'"):
        compare(demo, settings={"threads": 2})


def test_a_reference_too_big_is_refused_before_any_run():
    calls = []
    with pytest.raises(InputError, match="past the limit"):
        compare(generate(400), [lambda *_: calls.append(1)], reference="mtz")
    assert calls == []


def test_a_reference_for_another_problem_is_refused(demo):
    with pytest.raises(InputError, match="another problem"):
        compare(demo, ["kts"], reference=prp_opt.solve(demo.replace(vehicles=4), "bcp"))
