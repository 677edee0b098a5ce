"""What the benchmarks share: the public data, the machine's name, and Markdown output."""

import argparse
import json
import os
import platform
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import prp_opt
from prp_opt.display.table import Table
from prp_opt.files.benchmarks.named import available
from prp_opt.reporting.markup import markdown
from prp_opt.studies.reproduce import table5

SHARED = Path(__file__).parents[2] / "shared"
PAPER = list(table5())
X_SET = ["X-n101-k25", "X-n200-k36", "X-n303-k21", "X-n502-k39", "X-n1001-k43"]


class Budget(NamedTuple):
    scale: float  # of each time limit
    every: int  # only every so many instances are run


def chosen_parts(
    usage: str | None, parts: Sequence[Callable], arguments: Sequence[str] | None = None
) -> tuple[list[Callable], Budget]:
    """The parts that the command line names, or all, and how far it cuts them down."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--scale", type=float, default=1.0, help="multiply each budget by this")
    parser.add_argument("--every", type=int, default=1, help="run only every so many instances")
    given = parser.parse_args(arguments)
    if not set(given.parts) <= set(named):
        parser.error(f"the parts are {', '.join(named)}")
    return [named[name] for name in given.parts or named], Budget(given.scale, given.every)


def public(name: str) -> Path:
    """A file of the public data, or the fetched instance of that name. Without either, the benchmark ends."""
    if (SHARED / name).exists():
        return SHARED / name
    if not name.endswith(".sol") and (fetched := available().get(Path(name).stem)):
        return fetched
    print(f"Skipped: this benchmark needs {name}, fetched or in the folder shared beside the checkout.")
    sys.exit(0)


def cvrplib(name: str, **options: Any) -> prp_opt.Instance:
    return prp_opt.read(public(f"cvrplib/{name}.vrp"), **options)


def prototype() -> dict[str, Any]:
    """The values of the independent prototype."""
    return json.loads(public("reference.json").read_text())


def machine() -> str:
    info = Path("/proc/cpuinfo")
    models = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = models[0].partition(": ")[2] if models else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def report(columns: Sequence[str], rows: Sequence[Sequence[object]], *notes: str) -> None:
    cells = [[str(cell) for cell in row] for row in rows]
    print(markdown(Table(columns, cells, [machine()], notes, columns[:1])), flush=True)
