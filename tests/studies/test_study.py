import csv
import importlib
import json
import os
import runpy
import signal
import sqlite3
import subprocess
from contextlib import closing, suppress
from pathlib import Path

import pytest
from scipy import stats

import prp_opt
from prp_opt import InputError, study
from prp_opt.studies.store import Store
from tests.outsiders import wait_for
from tests.places import public

SLOW = """
import os, time, prp_opt

def shuffled(instance, rng):
    return [rng.permutation(route) for route in ([3, 7, 6], [1, 5, 8], [2, 4, 10, 9])]

def slow(instance, rng):
    with open(os.environ["TRAIL"], "a") as trail:
        print(os.getpid(), file=trail)
    time.sleep(0.15)
    return shuffled(instance, rng)
"""
QUICK = {"settings": {"iterations": 3}, "reference": "none"}


def outcomes(runs):
    return [(run["instance"], run["solver"], run["seed"], run["status"], run["objective"]) for run in runs]


def undisturbed(runs):
    """The outcomes that the slow study must have, from `solve` in this process."""
    shuffled = runpy.run_path("mine.py")["shuffled"]
    demo = prp_opt.read("demo")
    results = {seed: prp_opt.solve(demo, shuffled, seed=seed) for seed in range(1, runs + 1)}
    return [("demo", "mine:slow", seed, "feasible", result.objective) for seed, result in results.items()]


def stored(path, query="SELECT COUNT(*) FROM runs"):
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
        return database.execute(query).fetchone()[0]
    return 0


@pytest.fixture
def slow_study(tmp_path, monkeypatch):
    """The command of a study whose every run leaves its process id in a file."""
    Path("mine.py").write_text(SLOW)
    (trail := tmp_path / "trail").touch()
    monkeypatch.setenv("TRAIL", str(trail))
    command = ["prp-opt", "study", "demo", "--solvers", "mine:slow", "--runs", "12", "--reference", "none", "--json"]
    return command, lambda: trail.read_text().split()


def test_any_number_of_workers_gives_the_runs_of_solve():
    one, two = (study(["lab-30", "lab-50"], runs=3, workers=workers, **QUICK) for workers in (1, 2))
    assert outcomes(one.runs) == outcomes(two.runs)
    assert one.runs[-1]["objective"] == prp_opt.solve(prp_opt.read("lab-50"), "kts", seed=3, iterations=3).objective


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_study_resumes_to_the_same_result(slow_study, ending):
    command, trail = slow_study
    victim = subprocess.Popen([*command, "--store", "s.sqlite"], stdout=subprocess.PIPE, start_new_session=True)
    wait_for(lambda: stored("s.sqlite") >= 2)
    os.killpg(victim.pid, ending)
    said = victim.communicate()[0]
    assert ending == signal.SIGKILL or json.loads(said)["interrupted"]
    kept, begun = stored("s.sqlite"), len(trail())
    resumed = json.loads(subprocess.check_output([*command, "--store", "s.sqlite"]))
    assert kept < 12
    assert len(trail()) - begun == 12 - kept
    assert outcomes(resumed["runs"]) == undisturbed(12)


def test_a_dask_cluster_without_a_shared_disk_survives_a_killed_worker(slow_study, tmp_path):
    command, trail = slow_study
    (elsewhere := tmp_path / "elsewhere").mkdir()
    file, quiet = elsewhere / "scheduler.json", {"cwd": elsewhere, "stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    cluster = [subprocess.Popen(["dask", "scheduler", "--port", "0", *local], **quiet)]
    try:
        worker = ["dask", "worker", "--nthreads", "1", "--no-nanny", *local]
        cluster += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"))
        command[command.index("12")] = "40"
        address = json.loads(file.read_text())["address"]
        running = subprocess.Popen([*command, "--scheduler", address], stdout=subprocess.PIPE)
        wait_for(lambda: len(set(trail())) == 2)
        cluster[1].kill()
        found = json.loads(running.communicate(timeout=90)[0])
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert set(trail()) == {str(process.pid) for process in cluster[1:]}
    assert outcomes(found["runs"]) == undisturbed(40)


def test_nothing_changed_is_taken_for_finished(demo):
    def count(instance=demo, solver="kts", **options):
        study([instance], [solver], runs=1, store="s.sqlite", reference="none", **options)
        return stored("s.sqlite")

    def routes(order):
        return lambda instance, rng: [order, [1, 5, 8], [2, 4, 10, 9]]

    assert [count(), count(), count(demo.replace(capacity=71)), count(settings={"tenure": 2})] == [1, 1, 2, 3]
    assert [count(solver=routes(order)) for order in ([3, 7, 6], [3, 7, 6], [6, 7, 3])] == [4, 4, 5]


def test_workers_run_a_module_as_it_is_in_memory(demo, monkeypatch):
    Path("swept.py").write_text("FIRST = [3, 7, 6]\ndef mine(i, rng): return [FIRST, [1, 5, 8], [2, 4, 10, 9]]")
    monkeypatch.syspath_prepend(Path.cwd())
    swept = importlib.import_module("swept")
    swept.FIRST = [6, 3, 7]
    assert study([demo], [swept.mine], runs=1, reference="none").runs[0]["objective"] == (
        prp_opt.solve(demo, swept.mine).objective
    )


def test_a_module_that_cannot_travel_is_imported_with_a_warning(demo, monkeypatch):
    Path("locked.py").write_text("import threading\nLOCK = threading.Lock()\ndef mine(i, rng): LOCK.locked()")
    monkeypatch.syspath_prepend(Path.cwd())
    with pytest.warns(prp_opt.PrpWarning, match="import your files"):
        assert study([demo], ["locked:mine"], runs=1, reference="none").runs[0]["status"] == "no_solution"


def test_errors_and_deaths_are_recorded_and_the_rest_go_on(demo):
    def raises(instance, rng):
        raise KeyError("oops")

    def dies(instance, rng):
        os._exit(1)

    found = study([demo], [raises, dies, "kts"], runs=1, store="s.sqlite")
    assert [run["status"] for run in found.runs] == ["error", "error", "feasible"]
    assert "KeyError" in found.runs[0]["message"]
    assert "died" in found.runs[1]["message"]
    assert stored("s.sqlite", "SELECT COUNT(*) FROM runs WHERE status = 'error'") == 2
    assert stored("s.sqlite", "SELECT COUNT(*) FROM runs WHERE role = 'reference'") == 1


@pytest.mark.parametrize("lock", ["BEGIN", "BEGIN IMMEDIATE"])
def test_a_program_that_holds_the_store_costs_no_run(demo, lock, monkeypatch):
    monkeypatch.setattr("prp_opt.studies.store._PATIENCE_SECONDS", 0.01)
    seen = []
    options = {"store": "s.sqlite", "workers": 1, **QUICK}
    Store("s.sqlite").finished()
    with closing(sqlite3.connect("s.sqlite", isolation_level=None)) as reader:
        reader.execute(lock)
        reader.execute("SELECT * FROM runs").fetchall()
        with pytest.warns(prp_opt.PrpWarning, match="No run is lost"):
            first = study([demo], ["kts"], runs=2, **options)
    second = study([demo], ["kts"], runs=2, progress=lambda *counts: seen.append(counts), **options)
    assert (seen, outcomes(second.runs), stored("s.sqlite")) == ([(2, 2)], outcomes(first.runs), 2)
    assert not Path("s.sqlite-waiting").exists()


def test_a_foreign_file_is_not_overwritten(demo):
    Path("notes.txt").write_text("my notes, which are long enough to be looked at")
    with pytest.raises(InputError, match="study store"):
        study([demo], store="notes.txt")
    assert Path("notes.txt").read_text().startswith("my notes")


def test_the_paired_comparison_is_scipys():
    found = study(["lab-50"], runs=8, **QUICK)
    ratios = [a["objective"] / b["objective"] for a, b in zip(found.runs[:8], found.runs[8:], strict=True)]
    paired, interval = found.paired("kgaq", "kts"), stats.ttest_1samp(ratios, 1).confidence_interval()
    assert (paired.low, paired.high) == pytest.approx((interval.low - 1, interval.high - 1))
    assert paired.p_value == pytest.approx(stats.wilcoxon([ratio - 1 for ratio in ratios]).pvalue)


def test_runs_as_csv(cli):
    assert cli("study", "lab-06", "lab-08", "--solvers", "kts", "--runs", 2, "-o", "runs.csv").code == 0
    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    assert [(row["instance"], row["seed"]) for row in rows] == [(i, s) for i in ("lab-06", "lab-08") for s in "12"]
    assert list(rows[0])[:8] == ["instance", "solver", "seed", "status", "value", "gap", "objective", "seconds"]


def test_reproduce_offers_to_fetch_and_shows_true_gaps(cli, server):
    data = public("cvrplib/A-n32-k5.vrp").read_bytes()
    server.answer = lambda _: (200, data)
    refused = cli("reproduce")
    assert (refused.code, server.requests) == (2, [])
    assert "--fetch" in refused.err
    for row in cli("reproduce", "A-n32-k5", "--fetch", "--runs", 3, "--json").json["rows"]:
        assert (row["best"], row["paper_best"]) == pytest.approx((475.59, 475.59), abs=0.01)
        assert row["paper_best_gap"] == pytest.approx(475.59 / 430.1489 - 1, abs=1e-4)
    assert "pseudo-random" in cli("reproduce", "A-n32-k5", "--runs", 1).out


def test_a_worker_is_kept_for_the_next_run(demo):
    def telling(instance, rng):
        raise ValueError(os.getpid())

    found = study([demo], [telling], runs=2, workers=1, reference="none")
    assert len({run["message"] for run in found.runs}) == 1


def test_without_a_bound_the_optimum_is_at_most_the_best_known(demo):
    found = study([demo], [lambda *_: [[3, 7, 6], [1, 5, 8], [2, 4, 10, 9]]], runs=1, reference="none")
    assert f"at most {found.comparisons[0].best_known.objective:.2f}" in str(found)
    assert "0.00 to" not in str(found)


def test_a_study_runs_in_a_daemonic_process(demo, monkeypatch):
    monkeypatch.setattr("multiprocessing.process.BaseProcess.daemon", True)
    assert prp_opt.study([demo], ["kts"], runs=1).runs[0]["status"] == "feasible"
