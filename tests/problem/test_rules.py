import datetime
import json
import math
import pickle

import numpy as np
import pytest

import prp_opt
from prp_opt import EmissionModel, InputError, Instance, InvalidSolutionError, Solution, Truck
from prp_opt.problem.obstacles import in_the_way, plainly_infeasible
from prp_opt.problem.schedule import Stated
from prp_opt.problem.solution import assess
from prp_opt.problem.trips import objective_of, trips_of
from tests import rules_oracle

LINE = {"demands": [0, 10, 2], "coords": [(0, 0), (30, 0), (30, 40)], "names": ["depot", "A", "B"]}
DAY = {"windows": [(360, 1080), (480, 500), (600, 660)], "service": 10, "speed": 60, "clock": True}


def route_trials(seed, speeds):
    """A few random routes of one instance, each with its cost by the evaluator and by the oracle."""
    instance = rules_oracle.ruled(seed, 2, 9, speeds)
    problem, rng = rules_oracle.Problem(instance), np.random.default_rng(seed)
    for kind, truck in enumerate(instance.trucks * 2):
        route = (rng.permutation(instance.num_customers) + 1)[: rng.integers(1, 6)].tolist()
        route.sort(key=lambda stop: sum(np.minimum(problem.windows[stop], 1e4)))
        (trip,) = trips_of(instance, [route], [kind % len(instance.trucks)])
        yield instance, math.inf if trip.breaches else objective_of(instance, trip), problem.value(truck, route)


@pytest.mark.parametrize(("speeds", "seeds"), [(False, 300), (True, 80)])
def test_the_evaluator_agrees_with_independent_schedules(speeds, seeds):
    _, ours, truth = zip(*(trial for seed in range(seeds) for trial in route_trials(seed, speeds)), strict=True)
    assert np.isfinite(truth).sum() > seeds
    assert ours == pytest.approx(truth, rel=1e-7, abs=1e-7)


def test_a_truck_leaves_late_to_wait_less():
    instance = Instance(**LINE, **DAY, capacity=12, objective="cost", wage=30)
    solution = Solution(instance, [[1, 2]])
    assert solution.schedule == [(470, [500, 550, 660], [500, 600, 660], [60, 60, 60])]
    assert solution.cost == solution.objective == 95
    assert Solution(instance.replace(fixed_departure=True), [[1, 2]]).cost == 150


def test_every_broken_rule_is_named_with_its_size():
    van = Truck(name="van", capacity=11, max_distance=100, max_duration=120, max_stops=1, capacities={"pallets": 2})
    fleet = [van, Truck(name="lorry", capacity=20)]
    instance = Instance(**LINE, **DAY, fleet=fleet, amounts={"pallets": [0, 2, 1]}, allowed_trucks={1: "lorry"})
    with pytest.raises(InvalidSolutionError) as error:
        Solution(instance, [[2, 1]], ["VAN"])
    assert [each.removeprefix("route 1 (van) ") for each in error.value.violations] == [
        "carries 12, over the capacity of 11 by 1",
        "has pallets 3, over the limit of 2 by 1",
        "has distance 120, over the limit of 100 by 20",
        "has stops 2, over the limit of 1 by 1",
        "serves A, which takes only lorry",
        "reaches A at 10:50, 150 min after its window closes at 08:20",
        "lasts 140 min, over the limit of 120 min by 20 min",
    ]
    assert assess(instance, [[2, 1]]).distance == 120
    assert "wider windows" in in_the_way(instance, [[2, 1]])


def test_sums_of_tenths_meet_a_due_time():
    times = [[0, 0.1, 9], [9, 0, 0.2], [0, 9, 0]]
    instance = Instance(**LINE, capacity=12, durations=times, windows=[None, None, (0, 0.3)])
    assert not assess(instance, [[1, 2]]).violations
    assert assess(instance.replace(windows=[None, None, (0, 0.2999999)]), [[1, 2]]).violations


def test_routes_without_trucks_get_the_best_assignment():
    clean = Truck(name="clean", capacity=12, count=1, emissions=EmissionModel(1, 0.1))
    instance = Instance(**LINE, fleet=[Truck(name="old", capacity=12, count=1), clean])
    options = [Solution(instance, [[1], [2]], trucks) for trucks in (["old", "clean"], ["clean", "old"])]
    assert Solution(instance, [[1], [2]]) == min(options, key=lambda each: each.objective)
    assert options[0] != options[1]
    assert (
        "2 routes are more than the fleet of 1 truck of type old"
        in assess(instance, [[1], [2]], ["old"] * 2).violations
    )
    assert "the fleet has old, clean" in assess(instance, [[1, 2]], ["new"]).violations[0]


def test_stated_speeds_are_costed_and_checked():
    instance = Instance(**LINE, capacity=12, speed=(20, 90), emissions=EmissionModel.cmem())
    best = Solution(instance, [[1, 2]])
    assert best.schedule[0].speeds == pytest.approx([55.19] * 3, abs=0.01)
    fast = assess(instance, [[1, 2]], stated=[Stated(speeds=[90, 90, 90])])
    assert fast.co2_kg == pytest.approx(Solution(instance.replace(speed=90), [[1, 2]]).co2_kg)
    assert "outside 20 to 90" in assess(instance, [[1, 2]], stated=[Stated(speeds=[90, 95, 90])]).violations[0]


def test_a_stop_is_hopeless_only_if_no_detour_helps():
    late = Instance(**LINE, capacity=12, windows=[None, None, (0, 45)])
    assert "B: even on its own, a truck reaches B at 50, 5 after" in plainly_infeasible(late)
    assert plainly_infeasible(late.replace(durations=[[0, 1, 50], [1, 0, 1], [1, 1, 0]])) is None


@pytest.mark.parametrize("seed", range(0, 120, 40))
def test_plain_proofs_of_infeasibility_hold(seed):
    for instance in (rules_oracle.ruled(each, 1, 4) for each in range(seed, seed + 40)):
        assert not plainly_infeasible(instance) or rules_oracle.optimum(instance) == math.inf


def test_json_gives_times_as_they_came():
    def first_stop(**changes):
        instance = Instance(**LINE, capacity=12, **DAY | changes)
        result = prp_opt.solve(instance, lambda instance, rng: [[1, 2]])
        return json.loads(json.dumps(result.to_dict()))["schedule"][0]["stops"][0]

    assert first_stop() == {"stop": 1, "arrival": "08:20:00", "start": "08:20:00", "speed": 60}
    assert first_stop(clock=datetime.date(2026, 3, 2))["start"] == "2026-03-02 08:20:00"
    assert first_stop(clock=False)["start"] == 500


def test_each_rule_changes_the_fingerprint_and_survives_pickling():
    plain = Instance(**LINE, capacity=12, emissions=EmissionModel.cmem())
    limits = ({"max_stops": 1}, {"max_distance": 200}, {"max_duration": 200}, {"max_duration": 300})
    changes = [{}, DAY, DAY | {"service": 9}, DAY | {"fixed_departure": True}, {"speed": (20, 90)}, {"speed": 70}]
    changes += [{"fleet": Truck(capacity=12, **limit)} for limit in limits]
    changes += [{"objective": "cost", price: 1} for price in ("wage", "fuel_price", "co2_price")]
    instances = [plain.replace(**change) for change in changes]
    assert len({each.fingerprint for each in instances}) == len(changes)
    assert all(pickle.loads(pickle.dumps(each)).fingerprint == each.fingerprint for each in instances)
    assert plain.replace(fleet=Truck(capacity=12)).fingerprint == plain.fingerprint


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"windows": [None, (5, 4), None]}, r"windows\[1\] ends at 4, before it opens at 5"),
        ({"windows": [None, (-1, 4), None]}, r"windows\[1, 0\] is -1"),
        ({"service": [1, 1, 1]}, "the depot takes none"),
        ({"speed": "20-90"}, "--emissions cmem"),
        ({"speed": (90, 20)}, "lowest first"),
        ({"speed": 50, "durations": np.ones((3, 3))}, "only one"),
        ({"allowed_trucks": {1: "van"}}, "Unknown truck type 'van'"),
        ({"allowed_trucks": {3: "truck"}}, "up to 2"),
        ({"amounts": {"pallets": [0, 1, 1]}}, "no truck type has a capacity"),
        ({"fleet": [Truck(capacity=12)]}, "fleet, or capacity"),
        ({"objective": "cost"}, "needs a price"),
    ],
)
def test_bad_rules_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Instance(**LINE | {"capacity": 12} | change)


def test_a_solver_refuses_by_name_what_it_does_not_obey():
    with pytest.raises(InputError, match=r"kts cannot solve .* time windows"):
        prp_opt.solve(Instance(**LINE, **DAY, capacity=12), "kts")
