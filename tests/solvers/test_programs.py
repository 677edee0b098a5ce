"""Programs in any language. These are shell scripts, which start quickly."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from prp_opt import InputError, PrpWarning, Solution, compare, read
from tests.outsiders import BEST, POOR, has_ended, wait_for

pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="needs sh")


def script(text, name="theirs"):
    Path(name).write_text(f"#!/bin/sh\n{text}\n")
    Path(name).chmod(0o755)


def row_of(instance, line="./theirs {instance} {solution}", **options):
    return compare(instance, commands={"theirs": line}, runs=1, reference="none", **options).rows[0]


def test_a_program_gets_its_words_without_a_shell_in_a_scratch_folder(cli, demo, tmp_path):
    Path("my data").mkdir()
    Path("my data/plan.json").write_text(str(BEST))
    script(
        f'echo noise; printf "%s\\n" "$PWD" "$@" > {tmp_path}/said; cp "$1" {tmp_path}; cp "${{3#*=}}" "$2"; : > litter'
    )
    line = "theirs=./theirs {instance} {solution} '--plan=my data/plan.json' $HOME {seed} -t{time_limit} {alpha} {{x}}"
    options = ["--set", "alpha=0.30", "--time-limit", 20, "--seed", 7, "--runs", 1, "--reference", "none", "--json"]
    (row,) = cli("compare", "demo", "--command", line, *options).json["rows"]
    folder, _, _, *words = Path("said").read_text().splitlines()
    assert (row["solver"], row["routes"]) == ("theirs", BEST)
    assert words == [f"--plan={tmp_path}/my data/plan.json", "$HOME", "7", "-t20", "0.30", "{x}"]
    assert read("instance.vrp").fingerprint == demo.fingerprint
    assert not Path(folder).exists()
    assert not Path("litter").exists()


def test_its_numbers_are_not_taken_for_the_users_ids(demo):
    script(f"echo '{BEST}' > $2")
    named = demo.replace(names=["depot", *map(str, range(10, 0, -1))])
    assert row_of(named).solution.routes == BEST


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"echo '{BEST}' > $2; seq 9999; echo no licence >&2; exit 3", "exit status 3. Its output ends: 9991 | "),
        ("kill -SEGV $$", "signal 11"),
        ("echo usage", "It wrote no solution. Its output ends: usage"),
        ("echo words > $2", "instance.sol: found no line such as"),
        ("echo 'Route #1: 1 2' > $2", "customer 3 is not visited"),
    ],
)
def test_a_failure_is_told_with_the_end_of_the_output(demo, text, said):
    script(text)
    row = row_of(demo)
    assert (row.solved, said in row.errors[0]) == (0, True), row.errors


@pytest.mark.parametrize(("trap", "kept"), [("''", POOR), ("'cp last $2; exit 1'", BEST)])
def test_a_program_that_hangs_is_stopped_with_its_orphans_and_keeps_its_file(demo, tmp_path, monkeypatch, trap, kept):
    monkeypatch.setattr("prp_opt.solvers.external.clock.grace", lambda _: 0.4)
    script(
        f"echo '{BEST}' > last; trap {trap} TERM; echo '{POOR}' > $2; (sleep 300 & echo $! $$ > {tmp_path}/pids)\n"
        "sleep 300 & wait"
    )
    (result,) = row_of(demo, time_limit=0.2).results
    assert (result.solution, result.stopped_by) == (Solution(demo, kept), "time_limit")
    assert "was stopped" in result.message
    wait_for(lambda: all(map(has_ended, Path("pids").read_text().split())), 5)


@pytest.mark.parametrize(("command", "ending"), [("compare", signal.SIGKILL), ("study", signal.SIGINT)])
def test_a_program_and_its_folder_do_not_outlive_the_caller(tmp_path, command, ending):
    script(f"(sleep 300 & echo $! $$ > pids); sleep 0.2; mv pids {tmp_path}; sleep 300")
    words = [command, "demo", "--command", "a=./theirs {instance} {solution}", "--reference", "none", "--runs", "1"]
    with subprocess.Popen(
        [sys.executable, "-m", "prp_opt", *words], env=os.environ | {"TMPDIR": str(tmp_path)}
    ) as caller:
        try:
            wait_for(Path("pids").exists)
        finally:
            caller.send_signal(ending)
    wait_for(lambda: all(map(has_ended, Path("pids").read_text().split())) and not list(tmp_path.glob("prp-opt-*")), 10)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("./theirs {instance} {solution}", "NAME=LINE"),
        ("./theirs {instance} --out={solution}", "a name of its own"),
        ("kts=./theirs {instance} {solution}", "no other solver has"),
        ("a=", "must say where"),
        ("a=./theirs {instance}", "must say where"),
        ("a=./absent {instance} {solution}", "./absent was not found"),
        ("a=./plain {instance} {solution}", "not executable"),
        ("a=./theirs {instance} > {solution}", "without a shell"),
        ("a=./theirs '{instance} {solution}", "No closing quotation"),
        ("a=./theirs {instance} {solution} {time_limit}", "Give --time-limit"),
        ("a=./theirs {instance} {solution} {timelimit}", "no value for timelimit"),
    ],
)
def test_a_bad_line_is_refused_before_any_run(cli, line, said):
    script("exit 1")
    Path("plain").touch()
    ran = cli("study", "demo", "--command", line)
    assert (ran.code, ran.out, said in ran.err) == (2, "", True), ran.err


def test_sigterm_reaches_a_program_behind_a_script(demo, monkeypatch):
    monkeypatch.setattr("prp_opt.solvers.external.clock.grace", lambda _: 0.3)
    script(f"trap \"sleep 0.1; echo '{BEST}' > $1; exit\" TERM; sleep 300 & wait", "inner")
    script(f"{Path('inner').absolute()} $2; echo done")
    assert row_of(demo, time_limit=0.1).solution.routes == BEST


def test_a_module_of_the_users_is_no_path(demo):
    Path("mine").mkdir()
    Path("mine/__main__.py").write_text(f"import sys; open(sys.argv[2], 'w').write('{BEST}')")
    assert row_of(demo, "python -u -m mine {instance} {solution}").solution.routes == BEST


def test_source_is_the_users_own_file_with_its_own_ids(tmp_path):
    Path("stops.csv").write_text("id,x,y,demand\ndepot,0,0,\n2,1,1,3\n1,2,2,4")
    script(f"cp $1 {tmp_path}/seen; echo 'Route #1: 1 2' > $2")
    instance = read("stops.csv", capacity=9, objective="distance")
    assert row_of(instance, "./theirs {source} {solution}").solution.routes == [[2, 1]]
    assert Path("seen").read_text() == Path("stops.csv").read_text()
    with pytest.raises(InputError, match="was not read from a file"):
        row_of(instance.replace(demands=[0, 1, 1]), "./theirs {source} {solution}")


def test_a_run_warns_of_what_the_usual_keys_cannot_state(demo):
    script(f"echo '{BEST}' > $2")
    with pytest.warns(PrpWarning, match="theirs: VRPLIB's usual keys cannot state that a load adds"):
        assert "usual keys cannot state" in row_of(demo).notes[0]
