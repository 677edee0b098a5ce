"""Users' functions: settings, yields, seeds and time."""

import functools
import json
import random
import time
from pathlib import Path

import numpy as np
import pytest

from prp_opt import InputError, InvalidSolutionError, PrpWarning, Solution, check, compare, solve
from tests.days import ROUTES, with_speeds
from tests.outsiders import BEST, POOR


def test_settings_are_read_by_their_defaults_and_the_limit_is_told(demo):
    seen = []

    def mine(instance, rng, time_limit, alpha=0.5, *, greedy=False, tag="", shape=None):
        seen.append((time_limit, alpha, greedy, tag, shape))
        return BEST

    solve(demo, mine)
    result = solve(demo, mine, time_limit=9, alpha="0.3", greedy="yes", tag="1", shape=np.ones(1))
    assert seen == [(None, 0.5, False, "", None), (9, 0.3, True, "1", 1)]
    assert json.loads(json.dumps(result.to_dict()))["settings"]["alpha"] == 0.3
    for settings, said in [({"alpah": 1}, "Did you mean alpha"), ({"alpha": "0,3x"}, "alpha must be a number")]:
        with pytest.raises(InputError, match=said):
            compare(demo, [mine], settings=settings)
    with pytest.raises(InputError, match="no value for beta"):
        solve(demo, lambda instance, rng, beta: BEST)


def test_a_function_is_given_only_what_it_asks_for(demo):
    def inner(instance, rng, time_limit=7):
        return BEST if time_limit == 7 else None

    closed = functools.wraps(inner)(lambda instance, rng: inner(instance, rng))
    passing = functools.wraps(inner)(lambda *given, **named: inner(*given, **named))
    unaware = (closed, functools.partial(inner, time_limit=7), lambda *given, **named: None if named else BEST)
    assert all(solve(demo, each, time_limit=9).solution for each in unaware)
    assert solve(demo, inner).solution
    assert not solve(demo, passing, time_limit=9).solution


def test_settings_reach_the_function_that_is_meant(demo):
    def mine(instance, rng, iterations=1, alpha=0):
        return BEST

    settings = {"iterations": 3, "alpha": 1, "mine (2).alpha": 2}
    with pytest.warns(PrpWarning, match="for our solvers only"):
        rows = compare(demo, [mine, mine, "kts"], runs=1, settings=settings, reference="none").rows
    assert [row.results[0].settings for row in rows[:2]] == [{"alpha": 1}, {"alpha": 2}]


def test_the_best_yielded_plan_is_kept_as_it_was(demo):
    def mine(instance, rng):
        yield POOR
        yield None
        yield (routes := [list(route) for route in BEST])
        routes.pop()
        yield routes
        yield [stop for route in POOR for stop in (*route, 0)]

    result = solve(demo, mine)
    assert [point.objective for point in result.history] == [Solution(demo, each).objective for each in (POOR, BEST)]
    assert "Invalid plans were passed over. In the last, customer 2 is not visited" in result.message
    with pytest.raises(InvalidSolutionError, match="customer 3 is not visited"):
        solve(demo, lambda *_: (each for each in [BEST[1:]]))


@pytest.mark.parametrize("form", [list, tuple, np.array, iter, lambda route: [0, *route, 0]])
def test_a_generator_of_routes_is_still_one_plan(demo, form):
    assert solve(demo, lambda *_: (form(route) for route in BEST), time_limit=1e-9).solution == Solution(demo, BEST)


def test_ctrl_c_and_the_limit_keep_what_was_yielded(demo):
    def interrupted(instance, rng):
        yield BEST
        raise KeyboardInterrupt

    def endless(instance, rng):
        while True:
            yield BEST

    results = solve(demo, interrupted), solve(demo, endless, time_limit=0.02)
    assert [(each.status, each.stopped_by) for each in results] == [
        ("feasible", "interrupt"),
        ("feasible", "time_limit"),
    ]


def test_a_late_run_is_marked(demo):
    comparison = compare(demo, [lambda *_: time.sleep(0.15) or BEST], runs=1, time_limit=0.01, reference="none")
    assert "Late: it ran past the time limit of 0.01 s." in str(comparison)


def test_the_global_generators_are_seeded_and_then_put_back(demo):
    drawn = []
    random.seed(5)
    for seed in (1, 1, 2):
        solve(demo, lambda *_: drawn.append((random.random(), np.random.rand())), seed=seed)
    assert drawn[0] == drawn[1] == (random.Random(1).random(), np.random.RandomState(1).rand()) != drawn[2]
    assert random.random() == random.Random(5).random()


def test_a_file_may_have_any_name_and_import_its_neighbours(cli):
    Path("src").mkdir()
    Path("src/its_neighbour.py").write_text(f"ROUTES = {BEST}")
    for name in ("random.py", "my-idea.v2.py"):
        Path("src", name).write_text(
            "from its_neighbour import ROUTES\ndef mine(i, rng, top_k=0): return ROUTES[-top_k:]"
        )
        ran = cli("compare", "demo", "--solvers", f"src/{name}:mine", "--set", f"src/{name}:mine.top-k=3",
                  "--runs", 1, "--reference", "none", "--json")  # fmt: skip
        assert ran.json["rows"][0]["routes"] == BEST
    assert "there is no file nowhere.py" in cli("solve", "demo", "--solver", "nowhere.py:mine").err


def test_on_the_command_line_a_function_runs_apart_and_its_faults_are_told(cli):
    Path("faulty.py").write_text(
        f"import os\ndef drops(i, rng):\n os.write(1, b'noise'); return {BEST[1:]}\n"
        "def raises(i, rng): 1 / 0\ndef dies(i, rng): os._exit(3)"
    )
    solvers = "faulty:drops,faulty:raises,faulty:dies"
    ran = cli("compare", "demo", "--solvers", solvers, "--runs", 1, "--time-limit", 60, "--reference", "none", "--json")
    drops, raises, dies = ran.json["rows"]
    assert "faulty.py, line 4" in raises["errors"][0]
    assert "exit status 3" in dies["errors"][0]
    assert "kg CO2" in drops["notes"][0]
    assert drops["notes"][0] in cli("solve", "demo", "--solver", "faulty:drops").err


def test_solve_says_that_it_replaced_stated_speeds():
    day, plan = with_speeds(), {"routes": ROUTES, "speeds": [[90, 90, 90], [90, 90]]}
    said = f"As stated, they give {check(day, plan, reference='none').stated_objective:.2f}"
    assert said in solve(day, lambda *_: plan).message
    assert said in solve(day, "flow", initial=plan, time_limit=0.01).message
    assert "outside 20 to 90" in solve(day, lambda *_: plan | {"speeds": [[99] * 3, [90] * 2]}).message
    assert solve(day, lambda *_: ROUTES).message == ""


def test_yielded_plans_are_ranked_at_their_own_speeds():
    day = with_speeds()
    plans = [{"routes": ROUTES, "speeds": [[kmh] * 3, [kmh] * 2]} for kmh in (90, 85, 88, 99)]
    row = compare(day, [lambda *_: (plan for plan in plans)], runs=1, reference="none").rows[0]
    stated = [check(day, plan, reference="none").stated_objective for plan in plans[:3]]
    assert row.mean == min(stated) < max(stated)
