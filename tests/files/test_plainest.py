"""The file that other programs get."""

import math
from pathlib import Path

import pytest
import vrplib

import prp_opt
from prp_opt import EmissionModel, Truck
from prp_opt.files.benchmarks.plainest import beyond_usual_keys, plainest
from prp_opt.files.benchmarks.vrplib_writer import format_for_programs
from tests import rules_oracle


def written(instance):
    Path("instance.vrp").write_text(format_for_programs(plainest(instance)))
    return "instance.vrp"


@pytest.mark.parametrize("vehicles", [4, "unlimited"])
def test_a_plain_problem_has_only_the_keys_that_hgs_cvrp_reads(demo, vehicles):
    names = ["depot", *"abcdefghij"]
    instance = demo.replace(objective="distance", rounding="nearest", vehicles=vehicles, name="A-n11-k3", names=names)
    lines = Path(written(instance)).read_text().splitlines()
    keys = [line.split()[0] for line in lines[3 : lines.index("EOF")] if line[0].isalpha()]
    assert keys[:3] == ["DIMENSION", "CAPACITY", "EDGE_WEIGHT_TYPE"]
    assert keys[3:] == ["NODE_COORD_SECTION", "DEMAND_SECTION", "DEPOT_SECTION"]
    assert vrplib.read_instance("instance.vrp").get("vehicles", "unlimited") == vehicles
    assert prp_opt.read("instance.vrp").fingerprint == instance.fingerprint
    assert beyond_usual_keys(instance) == ""


def test_fuel_is_in_the_whole_cost_of_a_unit_of_distance_and_times_are_distances(demo):
    fleet = [Truck(name="van", capacity=60, fixed_cost=40, cost_per_distance=0.1), Truck(name="lorry", capacity=90)]
    changes = {"objective": "cost", "fuel_price": 2, "emissions": EmissionModel(10, 0), "speed": 30, "service": 10}
    instance = demo.replace(fleet=fleet, windows=[(0, 600)] * 11, **changes)
    data = vrplib.read_instance(written(instance))
    assert data["vehicles_unit_distance_cost"][[0, -1]].tolist() == [3, 2]
    assert data["vehicles_fixed_cost"][[0, -1]].tolist() == [400, 0]
    assert (data["time_window"][0].tolist(), data["service_time"][1]) == ([0, 300], 5)
    assert beyond_usual_keys(instance) == ""
    assert "the wage" in beyond_usual_keys(instance.replace(wage=9, windows=[(0, 600), *[(60, 600)] * 10]))


@pytest.mark.filterwarnings("ignore::prp_opt.PrpWarning")
@pytest.mark.parametrize("seed", range(60))
def test_the_file_has_the_same_best_routes(seed):
    instance = rules_oracle.ruled(seed, 3, 5, speeds=seed % 10 == 0)
    truth = rules_oracle.optimum(instance)
    if truth < math.inf:
        best = prp_opt.solve(prp_opt.read(written(instance)), "bcp").solution
        trucks = best.route_trucks if len(instance.trucks) > 1 else None
        assert prp_opt.Solution(instance, best.routes, trucks).objective == pytest.approx(truth, rel=2e-3, abs=1e-9)
    else:
        assert prp_opt.solve(plainest(instance), "bcp").status == "infeasible"
