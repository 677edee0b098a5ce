import csv
import json
import math

import pytest

import prp_opt
from prp_opt.exact.bcp import tuning
from prp_opt.exact.bounds.simple import cheap_bound
from prp_opt.files.benchmarks.generate import generate
from prp_opt.files.benchmarks.named import shipped
from prp_opt.problem.run import Run
from prp_opt.validation.reference import stored_reference
from tests import fleet_oracle, oracle
from tests.exact import bcp_trials
from tests.places import prototype, public


@pytest.mark.parametrize("seed", range(1000, 1120))
def test_agrees_with_exhaustive_search_and_stops_anywhere(seed):
    assert bcp_trials.faults(seed) == []


@pytest.mark.parametrize(
    ("seed", "speeds"), [*((seed, False) for seed in range(30, 90)), *((seed, True) for seed in range(10, 30))]
)
def test_agrees_with_exhaustive_search_under_all_rules(seed, speeds):
    assert bcp_trials.faults_with_rules(seed, speeds=speeds) == []


@pytest.mark.parametrize("seed", range(50))
def test_agrees_with_exhaustive_search_on_real_fleets(seed):
    assert bcp_trials.faults_with_fleets(seed, largest=4, speeds=seed % 10 == 0) == []


@pytest.mark.parametrize("solver", ["lns", "bcp"])
@pytest.mark.parametrize(("changes", "value"), fleet_oracle.VARIANTS)
def test_a_day_with_all_rules_of_fleets(solver, changes, value):
    assert prp_opt.solve(fleet_oracle.orders(**changes), solver).objective == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("seed", range(1, 31))
def test_branching_without_cuts_or_a_start(seed):
    """About a third of these need a branch, which few of the awkward ones do."""
    instance = generate(9, seed=seed, stops_per_route=3 + seed % 3, layout=("uniform", "clustered")[seed % 2])
    instance = instance.replace(objective=("co2", "distance")[seed // 2 % 2])
    result = prp_opt.solve(instance, "bcp", start=False, cuts=False, enumeration=False, neighbours=2)
    assert oracle.agrees(result, oracle.optimum(instance))


@pytest.mark.parametrize("seed", range(1, 9))
def test_the_ways_of_heavy_pricing_reach_the_same_optimum(seed, monkeypatch):
    """Too large for exhaustive search, so the other answer is from branching without cuts or a pool."""
    instance = generate(22, seed=seed, stops_per_route=4 + seed % 3).replace(objective=("co2", "distance")[seed % 2])
    plain = prp_opt.solve(instance, "bcp", cuts=False, enumeration=False)
    monkeypatch.setattr(tuning, "HEAVY_WORK_PER_CUSTOMER", 0)
    heavy = prp_opt.solve(instance, "bcp", start=False)
    assert plain.status == heavy.status == "optimal"
    assert heavy.objective == pytest.approx(plain.objective, rel=1e-6)


def test_branching_alone_closes_a_gap():
    instance, bare = (generate(10, seed=9, stops_per_route=4), {"cuts": False, "enumeration": False, "start": False})
    root = prp_opt.solve(instance, "bcp", nodes=1, **bare)
    truth = oracle.optimum(instance)
    assert root.status != "optimal"
    assert root.lower_bound < truth
    assert oracle.agrees(prp_opt.solve(instance, "bcp", **bare), truth)


@pytest.mark.parametrize(
    ("file", "value"),
    [
        ("cvrplib/A-n32-k5", 784),
        ("cvrplib/B-n31-k5", 672),
        ("cvrplib/E-n22-k4", 375),
        ("formats/E-n13-k4", 247),
        ("formats/gr-n17-k3", 2685),
        ("formats/bayg-n29-k4", 2050),
        ("formats/ulysses-n16-k3", 8077),
    ],
)
def test_proves_published_distances(file, value):
    instance = prp_opt.read(public(f"{file}.vrp"), objective="distance", rounding="nearest")
    assert oracle.agrees(prp_opt.solve(instance, "bcp"), value)


@pytest.mark.parametrize("name", ["A-n37-k6", "A-n38-k5", "B-n39-k5", "B-n45-k5", "E-n23-k3"])
def test_proves_the_prototypes_best(name):
    result = prp_opt.solve(prp_opt.read(public(f"cvrplib/{name}.vrp")), "bcp")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(prototype()[name]["best_known"], abs=1e-4)


def test_the_shipped_table_lies_within_the_prototypes_values():
    for name, known in prototype().items():
        stored = stored_reference(prp_opt.read(public(f"cvrplib/{name}.vrp")))
        assert stored.status == "optimal", name
        assert known["lower_bound"] - 1e-3 <= stored.lower_bound <= stored.objective <= known["best_known"] + 1e-4


def test_the_shipped_table_has_the_coursework():
    entries = json.loads(shipped("optima.json").read_text())["instances"]
    listed = {entry["instance"]: entry for entry in entries}
    for path in shipped().glob("lab-*.vrp"):
        assert stored_reference(prp_opt.read(path)).objective == pytest.approx(listed[path.stem]["objective"])


def test_the_shipped_table_has_prplib_within_the_prototypes_values():
    with public("prplib/reference.csv").open() as file:
        known = {row["instance"]: float(row["best_found"]) for row in csv.DictReader(file)}
    for path in public("prplib").glob("UK*.txt"):
        stored = stored_reference(prp_opt.read(path))
        assert stored.status == "optimal" or stored.instance.num_customers > 25, path.stem
        assert stored.lower_bound <= known.get(path.stem, math.inf) + 1e-4, path.stem
        if path.stem.startswith("UK10_"):
            assert stored.objective == pytest.approx(known[path.stem], abs=1e-4)
        assert ("not an optimum" in stored.message) == (stored.status == "feasible")


def test_solve_never_reads_the_table(monkeypatch):
    monkeypatch.setattr("prp_opt.validation.reference._optima", None)
    assert prp_opt.solve(prp_opt.read("lab-12"), "bcp").status == "optimal"


def test_the_memory_cap_leaves_routes_and_a_valid_bound():
    instance = prp_opt.read("lab-80")
    result = prp_opt.solve(instance, "bcp", memory_mb=1)
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")
    assert "memory_mb" in result.message
    assert 0 < result.lower_bound < stored_reference(instance).objective


def test_a_cheap_bound_stands_in_where_pricing_cannot():
    result = prp_opt.solve(generate(3000), "bcp", time_limit=0.5)
    assert result.status == "feasible"
    assert 0 < result.gap < 0.5


def test_the_cheap_bound_is_valid():
    for seed in range(300):
        instance = oracle.awkward(seed, largest=5)
        truth = oracle.optimum(instance)
        assert truth == math.inf or cheap_bound(instance.data, Run()) <= truth + 1e-12, seed


def test_a_proof_of_infeasibility_says_what_stands_in_the_way():
    both_at_ten = {"windows": [None, (10, 10), (10, 10)], "coords": [(0, 0), (10, 0), (-10, 0)]}
    result = prp_opt.solve(prp_opt.Instance(demands=[0, 1, 1], capacity=2, vehicles=1, **both_at_ten), "bcp")
    assert result.status == "infeasible"
    assert "20 after its window closes at 10. What may help: more trucks; wider windows" in result.message


def test_a_limit_too_short_for_the_root_goes_to_routes_and_the_dual_bound():
    result = prp_opt.solve(generate(500), "bcp", time_limit=1)
    assert result.lower_bound < result.objective
    assert "does not branch. Give it a time limit of 50 s or more" in result.message
