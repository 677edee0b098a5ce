"""Benchmark files with windows, limits, fleets and speeds, and instances saved as VRPLIB."""

import csv
import datetime
from pathlib import Path

import numpy as np
import pytest
import vrplib

import prp_opt
from prp_opt import EmissionModel, InputError, Instance, PrpWarning, Solution, Truck, read
from prp_opt.files.benchmarks.generate import generate
from prp_opt.files.benchmarks.named import expand, with_sets_expanded
from prp_opt.problem.solution import assess
from tests import rules_oracle
from tests.files.helpers import said, saved
from tests.places import DATA, public

pytestmark = pytest.mark.filterwarnings("ignore::prp_opt.PrpWarning")
SOLOMON = """tiny

VEHICLE
NUMBER     CAPACITY
  2         30

CUSTOMER
CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME

0 0 0 0 0 100 0
1 3 4 10 20 30 5
2 6 8 15 0 60 7
"""
PRPLIB = "2\n\n6350\t3650\n\n20\t90\n\n0 4000 7000\n4100 0 3000\n7100 3100 0\n\n0 Yard 0 0 9000 0\n"
PRPLIB += "1 Old Mill 700 100 5000 60\n2 Shop 500 0 6000 90\n"
FLEET = """DIMENSION: 3\nVEHICLES: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8
DEMAND_SECTION\n1 0\n2 4\n3 5\nCAPACITY_SECTION\n1 5\n2 5\n3 9\nVEHICLES_FIXED_COST_SECTION\n1 100\n2 100\n3 700\nEOF"""


def test_solomon():
    instance = read(saved(SOLOMON, "a.txt"))
    assert (instance.name, instance.vehicles, instance.capacity, instance.objective) == ("tiny", 2, 30, "co2")
    assert (instance.windows.tolist(), instance.service.tolist()) == ([[0, 100], [20, 30], [0, 60]], [0, 5, 7])
    assert (instance.travel_time(0, 2), read("a.txt", speed=30).travel_time(0, 2)) == (10, 20)


def test_prplib_needs_no_option_and_takes_any():
    instance = read(saved(PRPLIB, "a.dat"))
    assert (instance.objective, instance.speed, instance.names[1]) == ("cost", (20, 90), "Old Mill")
    assert (instance.distance(1, 0), instance.fixed_departure, instance.vehicles) == (4100, True, None)
    other = read("a.dat", objective="co2", speed=60, wage=0, fixed_departure=False, emissions="paper", capacity=800)
    assert (other.objective, other.speed, other.wage, other.fixed_departure) == ("co2", 60, 0, False)
    assert (other.emissions, other.capacity) == (EmissionModel(kg_per_unit=1, km_per_unit=0.001), 800)
    assert read(saved(PRPLIB.replace("6350", "5000"), "a.txt"), emissions="cmem").emissions.modal.curb_kg == 5000


@pytest.mark.parametrize("text", [SOLOMON, PRPLIB], ids=["solomon", "prplib"])
def test_ordinary_variants(text):
    clean = read(saved(text, "a.txt")).fingerprint
    for variant in (text.replace("\n", "\r\n"), text.lower(), "Monday's run\n\n" + text, text.replace(" ", "\t")):
        assert read(saved(variant, "b.txt", "utf-16")).fingerprint == clean


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SOLOMON, "20 30 5", "40 30 5", "line 11: the window ends at 30, before it opens at 40"),
        (SOLOMON, "0 60 7", "0 9 7", "line 12, node 2: no truck can serve"),
        (SOLOMON, "8 15", "8 31", "line 12, node 2: demand 31 exceeds"),
        (SOLOMON, "60 7", "60", "line 12: expected id, x, y"),
        (PRPLIB, "0 6000", "0 200", "line 13, node 2: no truck can serve Shop"),
        (PRPLIB, "2 Shop 500 0 6000 90\n", "", "2 rows follow the matrix"),
        (PRPLIB, "3100 0", "3100", "line 11: .*'Yard' is not a number"),
        (PRPLIB, "20\t90", "90\t20", "line 5: .*lowest first"),
        (FLEET, "3 9\n", "", "CAPACITY_SECTION has 2 rows, but VEHICLES is 3"),
        (
            FLEET,
            "EOF",
            "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\n2 2\n3 2\nEOF",
            "node 3 is among the allowed .* no truck",
        ),
    ],
    ids=range(10),
)
def test_faults_are_named_with_their_place(text, old, new, message):
    with pytest.raises(InputError, match=rf"a\.txt.*{message}"):
        read(saved(text.replace(old, new), "a.txt"))


def test_distance_bounds_length_plus_service():
    path = DATA / "cases" / "route-limit.vrp"
    with pytest.raises(InputError, match="node 3: no truck can serve"):  # 2 * 14.14 + 2 > 30
        read(path)
    text = path.read_text().replace("DISTANCE : 30", "DISTANCE : 36")
    assert len(assess(read(saved(text, "a.vrp")), [[1, 2], [3, 4]]).violations) == 1  # 34.14 + 4 > 36
    assert not assess(read(saved(text.replace("SERVICE_TIME : 2", ""), "a.vrp")), [[1, 2], [3, 4]]).violations


def test_relax_leaves_the_plain_problem():
    with pytest.warns(PrpWarning, match="time windows.*--relax"):
        instance = read(saved(SOLOMON, "a.txt"), relax=True)
    plain = Instance(demands=[0, 10, 15], capacity=30, vehicles=2, coords=[(0, 0), (3, 4), (6, 8)])
    assert (instance.fingerprint, instance.data.timing) == (plain.fingerprint, None)


def test_a_fleet_replaces_the_trucks_in_the_files_units():
    saved("Type,Count,Payload (t),Max hours\nvan,2,1.5,2\nlorry,1,4,", "fleet.csv")
    van, lorry = read(saved(PRPLIB, "a.txt"), fleet="fleet.csv").trucks
    assert (van.capacity, van.max_duration, lorry.capacity, lorry.max_duration) == (1500, 7200, 4000, None)
    assert read(saved(SOLOMON, "a.txt"), fleet="fleet.csv").capacity == 40


def test_a_limit_on_every_route_outlasts_a_mixed_fleet():
    (truck,) = read(saved("DISTANCE: 25\n" + FLEET, "a.vrp"), fleet=[Truck(capacity=9, fixed_cost=1)]).trucks
    assert truck.max_distance == 25


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("Route #1:\nRoute #2: 1\nRoute #3: 2", 830),
        ("Route #1: 1\nRoute #2: 2", 230),
        ("Route #1: 1 2", 720),
    ],
)
def test_route_k_is_truck_k_where_empty_routes_are_kept(text, cost):
    assert prp_opt.check(read(saved(FLEET, "a.vrp")), saved(text, "a.sol"), reference="none").objective == cost


@pytest.mark.parametrize(
    "name", ["C1_10_4", "R1_10_1", "RC2_10_4", "X101-FSMFD", "X106-FSMD", "X110-HD", "X115-HVRP", "X120-FSMF"]
)
def test_published_solutions_check_at_their_cost(name):
    is_fleet, solution = name.startswith("X"), public(f"rules/{name}.sol")
    options = {} if is_fleet else {"objective": "distance", "rounding": "dimacs"}
    verdict = prp_opt.check(read(public(f"rules/{name}.vrp"), **options), solution, reference="none")
    assert verdict.valid
    assert verdict.objective / (100 if is_fleet else 1) == pytest.approx(
        float(solution.read_text().split()[-1]), abs=0.005
    )
    assert ("hundredth" in said(verdict), "truck k" in said(verdict), "differs" in said(verdict)) == (
        is_fleet,
        is_fleet,
        False,
    )


def test_prplibs_reference_routes_cost_what_the_prototype_says():
    for row in list(csv.DictReader(public("prplib/reference.csv").read_text().splitlines()))[::15]:
        routes = [list(map(int, route.split())) for route in row["routes"].split("|")]
        folder = "prplib/narrow" if "narrow" in row["instance"] else "prplib"
        solution = Solution(read(public(f"{folder}/{row['instance']}.txt")), routes)
        assert solution.objective == pytest.approx(float(row["best_found"]), abs=1e-3)


@pytest.mark.parametrize(("name", "file"), [("R101", "rules/solomon/R101.txt"), ("UK10_01", "prplib/UK10_01.txt")])
def test_fetched_names(cli, server, name, file):
    data = public(file).read_bytes()
    server.answer = lambda _: (200, data)
    assert f"instances fetch {name}" in cli("solve", name).err
    assert cli("instances", "fetch", name.lower()).code == 0
    assert read(name).fingerprint == read(public(file)).fingerprint
    assert name in cli("instances", "list", "--json").json["available"]


def test_the_sets(cli):
    assert with_sets_expanded(["demo", "UK10"]) == ["demo", *(f"UK10_{number:02}" for number in range(1, 21))]
    assert "instances fetch UK10_01" in cli("study", "UK10").err
    assert [len(expand([name])) for name in ("solomon", "UK", "uk10", "A")] == [56, 180, 20, 27]


def again(instance, name="saved.vrp"):
    prp_opt.write(instance, name)
    return read(name)


def test_any_instance_is_saved_without_loss():
    for seed in range(60):
        instance = rules_oracle.ruled(seed, speeds=seed % 3 == 0)
        try:
            copy = again(instance)
        except InputError as error:
            assert "no truck" in str(error).lower(), seed
            assert rules_oracle.optimum(instance) in (None, np.inf), seed
        else:
            assert copy.fingerprint == instance.fingerprint, seed
            assert [each.co2 for each in copy.data.types] == [each.co2 for each in instance.data.types], seed


@pytest.mark.parametrize("metric", ["euclidean", "att", "geo", "great_circle"])
def test_labels_and_units_are_saved_too(metric):
    names = ("GEOFF: 50% off", "", 'Café "A_SECTION"; 1,5')
    instance = Instance(
        name="day-k1",
        demands=[0, 1 / 3, 2],
        coords=[(4.9, 52.37), (5.12, 52.09), (-0.1, 51.5)],
        metric=metric,
        names=names,
        ids=names[::-1],
        fleet=Truck(name="big one", capacity=2, capacities={"cold boxes": 3}, emissions=EmissionModel.cmem(drag=0.6)),
        amounts={"cold boxes": [0, 1, 2]},
        windows=[None, (60, None), (0, 9000)],
        clock=datetime.date(2027, 3, 1),
        speed=47.5,
    )
    copy = again(instance)
    for key in ("fingerprint", "names", "ids", "trucks", "clock", "speed", "metric", "distances", "vehicles"):
        assert getattr(copy, key) == getattr(instance, key), key
    assert vrplib.read_instance("saved.vrp", compute_edge_weights=False)["demand"].shape == (3, 2)
    assert again(Instance(demands=[0, 1], capacity=1, coords=[(0, 0), (1, 1)]), "a-k4.vrp").vehicles is None


def test_saved_files_have_the_usual_keys():
    instance = generate(8, windows=True)
    prp_opt.write(instance, "a.vrp")
    theirs = vrplib.read_instance("a.vrp")
    assert theirs["time_window"].tolist() == instance.windows.tolist()
    assert theirs["service_time"].tolist() == instance.service.tolist()
    assert theirs["edge_weight"] == pytest.approx(instance.matrix())


def test_generated_windows_and_fleets_can_be_served(cli):
    for seed in range(5):
        cli("instances", "generate", "--seed", seed, "--windows", "--truck-types", 3, "-o", "a.vrp")
        instance = read("a.vrp")
        assert len(instance.trucks) == 3 and "time windows" in instance.rules
        assert len(Solution(instance, [[stop] for stop in range(1, 21)]).routes) == 20
    assert "--windows --truck-types 3" in Path("a.vrp").read_text()


def test_in_the_lab_a_higher_wage_buys_time_with_co2():
    routes = [[stop] for stop in range(1, 13)]
    co2 = [Solution(read("lab-speed", wage=wage), routes).co2_kg for wage in (0, 5, 15)]
    assert co2[0] < co2[1] < co2[2] > Solution(read("lab-speed", co2_price=1), routes).co2_kg
