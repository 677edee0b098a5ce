"""Benchmark files with pickups, depots, open routes, reloads and prizes: reading, saving, fetching and generating."""

import csv
import hashlib
import math
from pathlib import Path

import numpy as np
import pytest

import prp_opt
from prp_opt import InputError, read
from prp_opt.files.benchmarks import named
from prp_opt.files.benchmarks.generate import generate
from prp_opt.files.benchmarks.plainest import beyond_usual_keys, plainest
from prp_opt.files.benchmarks.vrplib_writer import format_for_programs
from tests import fleet_oracle
from tests.files.best_plans import best_solution
from tests.files.helpers import said, saved
from tests.places import public

SEEDS = 45
CORDEAU = """2 1 3 2
0 10
50 20
1 0 3 2 4 1 2 1 2
2 10 4 2 5 1 2 1 2
3 10 8 0 6 1 1 2
4 0 0 0 0 0 0
5 10 0 0 0 0 0
"""
TWO_DEPOTS = """TYPE: MDVRPTW
DIMENSION: 4
VEHICLES: 3
CAPACITY: 10
SERVICE_TIME: 5
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 10 0
3 0 3
4 10 4
DEMAND_SECTION
1 0
2 0
3 4
4 5
TIME_WINDOW_SECTION
1 0 100
2 20 90
3 0 50
4 0 60
VEHICLES_DEPOT_SECTION
1 1
2 2
3 2
DEPOT_SECTION
1
2
EOF
"""
PICKUPS = """TYPE : VRPSPD
DIMENSION : 3
CAPACITY : 10
EDGE_WEIGHT_TYPE : EXACT_2D
NODE_COORD_SECTION
1 0 0
2 0 3
3 4 3
PICKUP_AND_DELIVERY_SECTION
1 0 0 10000000 0 0 0
2 0 0 10000000 0 7 1
3 0 0 10000000 0 2 8
EOF
"""
RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2 2\n3\nEOF"
PUBLISHED = [
    "depots/PR11A.sol", "depots/PR17A.sol", "open/O-C1.tour", "optional/P-C1_10_1.sol", "optional/P-R1_10_1.sol",
    "optional/P-RC2_10_1.sol", "pickups/CMT12X.tour", "pickups/CMT1X.tour", "pickups/CON3-0.tour",
    "pickups/SCA8-0.tour", "pickups/X-n548-50-k25.sol", "reloads/C201R0.25.sol", "reloads/R201R0.25.sol",
    "reloads/RC201R0.25.sol",
]  # fmt: skip


def rows_of(name):
    return list(csv.DictReader(public(name).read_text().splitlines()))


@pytest.mark.parametrize("plan", PUBLISHED)
def test_published_solutions_check_at_their_published_costs(plan):
    row = next(row for row in rows_of("fleets/values.csv") if Path(row["file"]).stem == Path(plan).stem)
    rounding = "dimacs" if plan.startswith(("optional", "reloads")) else "nearest" if "X-n" in plan else None
    ignore = "RELEASE_TIME_SECTION" if plan.startswith("reloads") else None
    instance = read(public(f"fleets/{row['file']}"), objective="distance", rounding=rounding, ignore=ignore)
    verdict = prp_opt.check(instance, public(f"fleets/{plan}"), reference="none")
    assert verdict.violations == ()
    assert verdict.objective == pytest.approx(float(row["distance"]), abs=0.02 if "PR1" in plan else 0.005)
    assert "differs" not in said(verdict)
    assert ("truck k" in said(verdict)) == plan.startswith("depots")


def test_every_public_file_is_read():
    for row in rows_of("fleets/values.csv"):
        ignore = "RELEASE_TIME_SECTION" if row["file"].startswith("reloads") else None
        assert read(public(f"fleets/{row['file']}"), ignore=ignore).rules
    assert read(public("fleets/pickups/X-n548-50-k25.vrp")).vehicles is None
    with pytest.raises(InputError, match=r"release times.*--ignore RELEASE_TIME_SECTION"):
        read(public("fleets/reloads/C201R0.25.vrp"))


def test_cordeaus_format():
    instance = read(saved(CORDEAU, "p.txt"), objective="distance")
    assert [(each.capacity, each.count, each.max_duration) for each in instance.trucks] == [(10, 1, None), (20, 1, 50)]
    assert (instance.service.tolist(), instance.allowed_trucks) == ([0, 2, 2, 0], {3: ("2",)})
    solution = prp_opt.Solution(instance, [[1], [2, 3]])
    assert (solution.objective, solution.route_depots) == (22, [("depot", "depot"), ("depot 2", "depot 2")])
    timed = "6 1 1 2\n0 10\n0 10\n1 0 3 2 4 1 2 1 2 5 9\n2 0 0 0 0 0 0 0 50\n3 1 1 0 0 0 0 3 40\n"
    instance = read(saved(timed, "timed"))
    assert (instance.windows.tolist(), instance.depots[0].window) == ([[0, 50], [5, 9]], (3, 40))


def test_the_trucks_of_one_depot_are_one_type():
    instance = read(saved(TWO_DEPOTS, "a.vrp"))
    assert [(each.depot, each.count) for each in instance.trucks] == [("depot", 1), ("depot 2", 2)]
    assert (instance.depots[0].window, instance.service.tolist()) == ((20, 90), [0, 5, 5])
    unlisted = TWO_DEPOTS.replace("VEHICLES_DEPOT_SECTION\n1 1\n2 2\n3 2\n", "")
    instance = read(saved(unlisted.replace("VEHICLES: 3\n", ""), "a.vrp"))
    assert [(each.depot, each.count) for each in instance.trucks] == [("depot", None), ("depot 2", None)]
    with pytest.raises(InputError, match="Add a VEHICLES_DEPOT_SECTION"):
        read(saved(unlisted, "a.vrp"))


def test_a_depots_service_time_is_that_of_a_reload():
    text = TWO_DEPOTS.replace("SERVICE_TIME: 5\n", "").replace("EOF", "SERVICE_TIME_SECTION\n1 7\n2 8\n3 1\n4 1\nEOF")
    instance = read(saved(text.replace("EOF", RELOADS), "a.vrp"))
    assert [each.max_trips for each in instance.trucks] == [None, None, 1]
    assert [(each.reload_time, each.window) for each in instance.all_depots] == [(7, (0, 100)), (8, (20, 90))]
    with pytest.warns(prp_opt.PrpWarning, match="taken as loading"):
        assert [each.window for each in read(saved(text, "a.vrp")).all_depots] == [(7, 100), (28, 90)]


def test_lkhs_pickups_and_backhauls():
    instance = read(saved(PICKUPS, "a.vrpspd"))
    assert (instance.pickups.tolist(), instance.demands.tolist()) == ([0, 7, 2], [0, 1, 8])
    assert instance.rules == ("pickups",)
    timed = read(saved(PICKUPS.replace("2 0 0 10000000 0", "2 0 4 9 3"), "a.vrpspd"))
    assert (timed.windows[1].tolist(), timed.service[1]) == ([4, 9], 3)
    listed = PICKUPS.replace("VRPSPD", "VRPB").partition("PICKUP_")[0] + "DEMAND_SECTION\n1 0\n2 4\n3 5\n"
    instance = read(saved(listed + "BACKHAUL_SECTION\n3 -1\nEOF", "a.vrp"))
    assert (instance.pickups.tolist(), instance.demands.tolist(), instance.backhauls) == ([0, 0, 5], [0, 4, 0], True)


def test_a_prize_of_0_means_required():
    instance = read(saved(PICKUPS.replace("EOF", "PRIZE_SECTION\n1 0\n2 0\n3 6\nEOF"), "a.vrp"))
    assert instance.penalties.tolist() == [math.inf, math.inf, 6]


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (CORDEAU, "2 1 3 2", "1 1 3 2", "line 1: kind 1 .* not supported"),
        (CORDEAU, "2 1 3 2", "2 1 4 2", "line 1: .* need 8 more lines"),
        (CORDEAU, "6 1 1 2", "6 2 1 2", "line 6: .* 2 visits"),
        (CORDEAU, "6 1 1 2", "6 1 2 2", "line 6: after the demand"),
        (CORDEAU, "5 10 0 0 0", "5 10 0 0 3", "line 8: the depots come last"),
        (TWO_DEPOTS, "3 2\n", "3 4\n", "line 25: node 4 is not in DEPOT_SECTION"),
        (TWO_DEPOTS, "2\nEOF", "1\nEOF", "line 28: node 1 is repeated"),
        (TWO_DEPOTS, "EOF", RELOADS.replace("2 2", "2 1 2"), "line 31: .* another depot"),
        (TWO_DEPOTS, "EOF", "VEHICLES_SHIFT: 50 40\nEOF", "line 29: .* before it opens"),
        (TWO_DEPOTS, "EOF", "PRIZE_SECTION\n1 0\n2 0\n3 -1\n4 0\nEOF", "line 32: prize -1 is negative"),
        (TWO_DEPOTS, "EOF", "TYPE_DURATION_SECTION\n3 0 1 1 1\nEOF", "line 30: expected a type's number"),
        (TWO_DEPOTS, "MDVRPTW", "VRPB", "BACKHAUL_SECTION is missing"),
        (PICKUPS, "VRPSPD", "PDPTW", "line 1: TYPE PDPTW is another problem"),
        (PICKUPS, "VRPSPD", "VRPTW", "line 9: .* pairs each pickup"),
        (PICKUPS, "0 0 0\n2", "0 1 0\n2", "line 10: the depot, node 1, has pickup 1"),
        (PICKUPS, "0 7 1", "0 70 1", "pickup.* 70"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_are_named_with_their_place(text, old, new, message):
    assert old in text
    with pytest.raises(InputError, match=message):
        read(saved(text.replace(old, new), "a.vrp"))


def read_back(instance, text=None):
    """None where the file has a stop that no truck can serve, which a reader refuses."""
    prp_opt.write(instance, "day.vrp") if text is None else saved(text, "day.vrp")
    try:
        return read("day.vrp")
    except InputError as error:
        assert "no truck can serve" in str(error) or "exceeds" in str(error)
        return None


@pytest.mark.filterwarnings("ignore::prp_opt.PrpWarning")
def test_a_saved_instance_has_the_same_fingerprint():
    days = [fleet_oracle.orders(), *(fleet_oracle.fleet_day(seed, speeds=seed % 5 == 0) for seed in range(SEEDS))]
    pairs = [(day, again) for day in days if (again := read_back(day))]
    assert len(pairs) > len(days) / 2
    for day, again in pairs:
        assert again.fingerprint == day.fingerprint
        assert again.all_depots[0].name == day.all_depots[0].name
        assert again.depots == day.depots


@pytest.mark.filterwarnings("ignore::prp_opt.PrpWarning")
def test_the_file_for_programs_has_the_same_best_routes():
    for seed in range(SEEDS // 3):
        day = fleet_oracle.fleet_day(seed, 2, 3)
        missed, least = fleet_oracle.best_rank(day)
        plain = plainest(day)
        again = read_back(plain, format_for_programs(plain))
        assert again is None or again.fingerprint == plain.fingerprint
        found = best_solution(plain)
        assert (found is None) == (least == math.inf), seed
        if found:
            rank = prp_opt.Solution(day, found.routes, found.type_indices).rank
            assert rank == (missed, pytest.approx(least, rel=2e-3, abs=1e-9)), seed


def test_what_other_programs_would_miss_is_said():
    caveat = beyond_usual_keys(fleet_oracle.orders(objective="distance", allow_unserved=True))
    assert all(key in caveat for key in ("VEHICLES_END_DEPOT", "VEHICLES_SHIFT", "RELOAD_TIME", "ALLOW_UNSERVED"))
    assert beyond_usual_keys(read(saved(TWO_DEPOTS.replace("EOF", RELOADS), "a.vrp"), objective="distance")) == ""


def test_pyvrp_reads_the_usual_keys_as_we_mean_them():
    pyvrp = pytest.importorskip("pyvrp")
    instance = generate(8, pickups=True, depots=2, reloads=True, optional=True).replace(objective="distance")
    instance = instance.replace(penalties={2: 30, 5: 7})
    data = pyvrp.read(saved(format_for_programs(plainest(instance)), "a.vrp"), "round")
    assert [(each.start_depot, each.reload_depots, each.max_reloads) for each in data.vehicle_types()] == [
        (0, [0], 2),
        (1, [1], 2),
    ]
    assert [each.pickup[0] for each in data.clients()] == instance.pickups[1:].tolist()
    assert {n: each.prize for n, each in enumerate(data.clients(), start=1) if not each.required} == {2: 30, 5: 7}
    assert data.distance_matrix(0)[1, 2:].tolist() == np.round(instance.distance(9, np.arange(1, 9))).tolist()


@pytest.mark.parametrize("file", ["pickups/CON3-0.vrpspd", "pickups/CMT1X.vrpspd", "depots/p01.txt"])
def test_fetching_the_sets(cli, server, file):
    data = public(f"fleets/{file}").read_bytes()
    name = Path(file).stem
    server.answer = lambda _: (200, data)
    assert cli("instances", "fetch", name).code == 0
    assert read(name).num_customers == 50
    assert name in named.available()
    assert hashlib.sha256(data).hexdigest() == named.downloads()[name]["sha256"]


def test_the_sets_have_their_members():
    sets = ("dethloff", "salhi", "cordeau", "solomon")
    assert [len(named.expand([each])) for each in sets] == [40, 7, 33, 56]


def test_each_rule_of_a_generated_instance_leaves_the_rest_as_it_is(cli):
    options = ["--windows", "--truck-types", "2", "--pickups", "--depots", "3", "--reloads", "--optional"]
    assert cli("instances", "generate", *options, "-o", "all.vrp").code == 0
    assert " ".join(options) in Path("all.vrp").read_text()
    instance = read("all.vrp")
    assert {"pickups", "several depots", "reloads", "optional stops"} <= set(instance.rules)
    plain = generate(20, windows=True)
    for key in ("coords", "demands", "windows"):
        assert np.array_equal(getattr(instance, key), getattr(plain, key))
    assert np.array_equal(instance.pickups, generate(20, pickups=True).pickups)
    assert "depots" in cli("instances", "generate", "--depots", "0").err


@pytest.mark.parametrize("seed", range(4))
def test_a_generated_fleet_can_carry_the_load(seed):
    instance = generate(4, seed=seed, stops_per_route=1, pickups=True, depots=1 + seed % 2, reloads=seed < 2)
    assert fleet_oracle.optimum(instance) < math.inf
