"""What the scripts in benchmarks/ rest on."""

import sys

import numpy as np
import pytest

import prp_opt
from benchmarks import common, sets
from prp_opt.files.plans.claims import read_claim
from tests.places import public


def test_narrow_windows_are_seeded_and_can_be_kept():
    towns = prp_opt.read("lab-speed")
    towns = towns.replace(time_unit="s", clock=False, windows=[(0, 32_400)] * len(towns.demands), service=600)
    narrow = sets.with_narrow_windows(towns)
    widths = np.diff(narrow.windows[1:])
    assert 2000 <= widths.min() < widths.max() <= 5000
    assert narrow.fingerprint == sets.with_narrow_windows(towns).fingerprint != towns.fingerprint
    alone = [[town] for town in range(1, narrow.num_customers + 1)]
    assert prp_opt.Solution(narrow, alone).objective > 0  # late routes raise


@pytest.mark.parametrize("name", [*common.X_SET, *common.FLEETS, *common.THOUSAND])
def test_a_published_value_is_that_of_the_published_routes(name):
    instance, value = sets.as_published(name)
    routes = read_claim(instance, public(f"{'cvrplib' if name in common.X_SET else 'rules'}/{name}.sol")).routes
    assert prp_opt.Solution(instance, routes).objective == pytest.approx(value, rel=1e-6)


def test_a_missing_instance_skips_only_its_part_and_says_where_it_is(monkeypatch, tmp_path, capsys):
    def fleets(budget):
        common.public("X110-HD")

    def paper(budget):
        common.public("A-n32-k5")

    def lab(budget):
        print("found", common.public("lab-08").name)

    monkeypatch.setattr(common, "SHARED", tmp_path)
    monkeypatch.setenv("PRP_OPT_CACHE", str(tmp_path))
    monkeypatch.delenv("PRP_OPT_INSTANCES", raising=False)
    monkeypatch.setattr(sys, "argv", ["benchmark"])
    common.run_parts(None, [fleets, paper, lab])
    first, second, third = capsys.readouterr().out.split("\n\n")
    assert first.startswith("Skipped fleets") and "PyVRP/Instances" in first and "PRP_OPT_INSTANCES" in first
    assert second.startswith("Skipped paper") and "prp-opt instances fetch A-n32-k5" in second
    assert third == "found lab-08.vrp\n"
