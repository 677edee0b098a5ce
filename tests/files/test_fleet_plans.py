"""Plans that reload, name their depots, end at a customer, or leave stops out."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import prp_opt
from prp_opt import Depot, Instance, Solution, Truck
from tests import fleet_oracle
from tests.files.best_plans import best_solution
from tests.files.helpers import said, saved

SEEDS = 20
FLEET = [
    Truck(name="north", capacity=10, count=1, max_trips=2, ids=["N1"]),
    Truck(name="south", capacity=10, count=1, depot="South", max_trips=2),
    Truck(name="hired", capacity=10, count=1, depot="South", end_depot="none"),
]


def day(**changes):
    """On a line, with North at 0 and South at 100. A km takes a minute."""
    given = {
        "names": ["North", "Mill", "Shop", "Farm"],
        "coords": [(0, 0), (10, 0), (20, 0), (90, 0)],
        "demands": [0, 6, 6, 6],
        "depots": [Depot(name="South", coords=(100, 0))],
        "fleet": FLEET,
        "penalties": {3: 500},
        "objective": "distance",
        "speed": 60,
        "reload_time": 15,
        "clock": True,
    }
    return Instance(**given | changes)


def checked(plan, instance=None):
    plan = saved(plan, "plan.csv") if isinstance(plan, str) else plan
    return prp_opt.check(instance or day(), plan, reference="none")


@pytest.mark.parametrize(
    ("plan", "trucks", "distance"),
    [
        ([[1, 0, 2], [3]], ["north", "hired"], 70),
        ([[0, 1, 0, 2, 0], [0, 3, 0]], ["north", "hired"], 70),
        ([[0, 1, 0, 2, 0], [4, 3, 4]], ["north", "south"], 80),
        ([["Mill", "North", "Shop"], ["south", "Farm", "South"]], ["north", "south"], 80),
        ([["Mill", "South", "Shop"], ["North", "Farm"]], ["south", "north"], 520),
        ([["Mill", "depot", "Shop"]], ["north"], 60),
        ({"routes": [[1, 0, 2], [3]], "route_depots": [["South", "South"], ["South", None]]}, ["south", "hired"], 350),
        ("truck,stop\nA,Mill\nA,North\nA,Shop\nB,South\nB,Farm\nB,South", ["north", "south"], 80),
        ("truck,trip,stop\nA,1,Mill\nB,1,Farm\nA,2,Shop", ["north", "hired"], 70),
        ("truck,depot,stop\nA,South,Mill\nA,,South\nA,,Shop\nB,North,Farm", ["south", "north"], 520),
        ("truck,from,to\nA,Shop,South\nA,South,Mill\nA,South,Shop\nA,Mill,South", ["south"], 340),
    ],
)
def test_the_depots_of_a_plan_decide_its_trucks(plan, trucks, distance):
    solution = checked(plan).solution
    assert (solution.routes[0], solution.route_trucks, solution.distance) == ([1, 0, 2], trucks, distance)


@pytest.mark.parametrize(
    ("plan", "violation"),
    [
        ({"N1": ["South", "Mill", "North", "Shop"]}, "route 1 loads at South, but trucks of type north load at North"),
        ([["North", "Mill", "North", "Shop", "South"]], "route 1 ends at South, but trucks of type north end at North"),
        ([["North", "Mill", "North"], ["North", "Shop"]], "2 routes are more than the fleet of 1 truck of type north"),
        ("truck,depot,stop\nA,West,Mill\nB,,Shop", "route 1 has the depot West, which is not one of the depots"),
        ("truck,trip,stop\nN1,1,Mill\nN1,2,Shop\nN1,3,Farm", "route 1 (north) makes 3 trips, over the limit of 2"),
        ([[1], [3]], "customer Shop is not visited"),
    ],
)
def test_what_the_fleet_cannot_do_is_a_violation(plan, violation):
    assert checked(plan).violations == (violation,)


def test_trips_are_driven_in_the_order_of_their_numbers():
    assert checked("truck,trip,stop\nA,10,Mill\nA,9,Shop").solution.routes == [[2, 0, 1]]


def test_without_reloads_a_depot_ends_one_route_and_starts_the_next():
    fleet = [replace(truck, max_trips=1, count=None) for truck in FLEET]
    solution = checked(["North", "Mill", "North", "Shop", "North", "South", "Farm", "South"], day(fleet=fleet)).solution
    assert (solution.routes, solution.route_trucks) == ([[1], [2], [3]], ["north", "north", "south"])


def test_an_open_route_may_list_a_return_which_is_not_driven():
    verdict = checked({"north": [1, 0, 2], "hired": [4, 3, 4]})
    assert verdict.distance == 70
    assert "Route 2 is open" in said(verdict)


@pytest.mark.parametrize(
    "table",
    [
        "truck,stop,arrival\nA,Mill,08:10\nA,North,08:20\nA,Shop,{}",
        "truck,trip,stop,arrival\nA,1,Mill,08:10\nA,2,Shop,{}",
        "truck,trip,stop,arrival\nA,1,Mill,08:10\nA,1,North,08:20\nA,2,North,\nA,2,Shop,{}",
    ],
)
def test_stated_times_must_allow_for_the_reload(table):
    assert checked(table.format("08:55")).valid
    assert "cannot before 08:55" in checked(table.format("08:50")).violations[0]


def test_a_later_trips_departure_counts():
    table = "truck,trip,departure,stop,arrival\nA,1,08:00,North,\nA,1,,Mill,08:10\nA,2,09:00,North,\nA,2,,Shop,{}"
    assert checked(table.format("09:20")).valid
    assert "cannot before 09:20" in checked(table.format("09:10")).violations[0]


@pytest.mark.parametrize("file", ["a.sol", "a.json", "a.csv"])
def test_a_plan_may_have_no_routes(file):
    instance = day(penalties={1: 1, 2: 2, 3: 4})
    prp_opt.write(Solution(instance, []), file)
    assert [checked(plan, instance).objective for plan in (Path(file), [], [[]])] == [7, 7, 7]


def with_names(instance):
    return instance.replace(names=["Home", *(f"Shop {number}" for number in range(instance.num_customers))])


@pytest.mark.filterwarnings("ignore::prp_opt.PrpWarning")
@pytest.mark.parametrize("file", ["a.sol", "a.json", "a.csv"])
def test_what_is_written_reads_back(file):
    for seed in range(SEEDS):
        instance = fleet_oracle.fleet_day(seed, 2, 3, speeds=seed % 5 == 0)
        instance = with_names(instance) if seed % 2 else instance
        if solution := best_solution(instance):
            prp_opt.write(solution, file)
            verdict = checked(Path(file), instance)
            assert (verdict.violations, verdict.solution) == ((), solution), seed
            assert verdict.stated_objective in (None, pytest.approx(solution.objective)), seed
            assert "left out:" not in said(verdict), seed


def test_geojson_has_the_depots_of_each_truck():
    coords = [(0, 50), (0.1, 50), (0.2, 50), (0.9, 50)]
    instance = day(coords=coords, metric="great_circle", depots=[Depot(name="South", coords=(1, 50))])
    solution = Solution(instance, [[1], [2]], ["hired", "south"])
    prp_opt.write(solution, "a.geojson")
    features = json.loads(Path("a.geojson").read_text())["features"]
    points, legs = features[:5], features[5:]
    assert [each["properties"]["name"] for each in points if each["properties"]["depot"]] == ["North", "South"]
    assert [each["properties"]["name"] for each in points if each["properties"].get("served") is False] == ["Farm"]
    assert [[x for x, _ in each["geometry"]["coordinates"]] for each in legs] == [[1, 0.1], [1, 0.2], [0.2, 1]]
    assert checked(Path("a.geojson"), instance).solution == solution


def test_a_program_counts_the_nodes_of_its_file_from_0():
    """With both depots first, 2 is the first customer. As customer numbers, the plan would be valid too."""
    saved("import sys; open(sys.argv[2], 'w').write('Route #1: 2 0 3')", "program.py")
    instance = day(penalties={1: 100, 2: 100, 3: 100})
    result = prp_opt.solve(instance, f"{sys.executable} {Path('program.py').resolve()} {{instance}} {{solution}}")
    assert result.solution.routes == [[1, 0, 2]]
