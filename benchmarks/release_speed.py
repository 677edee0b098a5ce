"""lns and bcp, in this checkout and in another, taking turns on one core.

python -m benchmarks.release_speed CHECKOUT [lns] [bcp] [with_rules] [first_run] [--scale 0.1] [--every 4]
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.common import X_SET, Budget, chosen_parts, progress, public, report, skippable

_TURNS = 3
_PROVED = ["A-n32-k5", "A-n39-k6", "A-n46-k7", "A-n55-k9", "B-n51-k7", "A-n61-k9"]
_TIMER = """
import json, sys, prp_opt
solver, settings, *files = sys.argv[1:]
results = [prp_opt.solve(prp_opt.read(file), solver, **json.loads(settings)) for file in files]
print(json.dumps([(each.seconds, each.objective) for each in results]))
"""


def timed(checkout: Path, solver: str, names: list[str], settings: dict[str, Any]) -> list[tuple[float, float]]:
    """Seconds, which leave out compiling, and the objective for each instance."""
    files = [str(public(name).resolve()) for name in names]
    command = [sys.executable, "-c", _TIMER, solver, json.dumps(settings), *files]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    timings = json.loads(subprocess.check_output(command, cwd=checkout, env=environment))
    for name, (seconds, _) in zip(names, timings, strict=True):
        progress(checkout.name, solver, name, f"{seconds:.2f} s")
    return timings


def compare(other: Path, solver: str, names: list[str], **settings: Any) -> None:
    turns = [
        [timed(each, solver, names, settings) for each in (other, Path(__file__).parents[1])] for _ in range(_TURNS)
    ]
    rows = []
    ratios = []
    for index, name in enumerate(names):
        (before, old), (now, new) = (min(turn[side][index] for turn in turns) for side in (0, 1))
        ratios.append(now / before)
        rows.append([name, f"{before:.2f}", f"{now:.2f}", f"{ratios[-1]:.3f}", f"{100 * (new / old - 1):+.4f}%"])
    note = f"{solver}, the quickest of {_TURNS} runs. Geometric mean ratio: {statistics.geometric_mean(ratios):.3f}."
    report(["instance", "other, s", "this, s", "ratio", "objective"], rows, note)


def lns(other: Path, budget: Budget) -> None:
    names = ["A-n32-k5", "A-n61-k9", *X_SET]
    compare(other, "lns", names[:: budget.every], iterations=round(300_000 * budget.scale))


def with_rules(other: Path, budget: Budget) -> None:
    compare(
        other,
        "lns",
        ["R101", "RC202", "X115-HVRP", "UK50_01"][:: budget.every],
        iterations=round(150_000 * budget.scale),
    )
    compare(other, "bcp", ["R101", "RC101", "UK50_01"][:: budget.every], time_limit=120 * budget.scale)


def first_run(other: Path, _: Budget) -> None:
    """The whole command, with an empty cache. It needs both cores to be free."""
    code = "from prp_opt.cli.app import main; main()"
    command = [sys.executable, "-c", code, "solve", str(public("UK25_01").resolve()), "--solver", "bcp"]
    seconds = []
    for checkout in (other, Path(__file__).parents[1]):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
            began = time.perf_counter()
            subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
    before, now = seconds
    report(
        ["instance", "other, s", "this, s", "ratio"],
        [["UK25_01", f"{before:.1f}", f"{now:.1f}", f"{now / before:.2f}"]],
    )


def bcp(other: Path, budget: Budget) -> None:
    compare(other, "bcp", _PROVED[:: budget.every], time_limit=120 * budget.scale)


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1], "prp_opt").is_dir():
        sys.exit(__doc__)
    parts, budget = chosen_parts(__doc__, [lns, bcp, with_rules, first_run], sys.argv[2:])
    for part in parts:
        with skippable(part.__name__):
            part(Path(sys.argv[1]).resolve(), budget)
