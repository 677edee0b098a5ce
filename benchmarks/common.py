"""What the benchmarks share: the public data, the machine's name, and Markdown output."""

import json
import os
import platform
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import prp_opt
from prp_opt.display.table import Table
from prp_opt.reporting.markup import markdown
from prp_opt.studies.reproduce import table5

SHARED = Path(__file__).parents[2] / "shared"
PAPER = list(table5())
X_SET = ["X-n101-k25", "X-n200-k36", "X-n303-k21", "X-n502-k39", "X-n1001-k43"]


def public(name: str) -> Path:
    """A file of the public data, or the end of the benchmark where that is absent."""
    if not (SHARED / name).exists():
        print(f"Skipped: this benchmark needs {name} in the folder shared beside the checkout.")
        sys.exit(0)
    return SHARED / name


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
