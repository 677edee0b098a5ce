"""Time and memory to read large or awkward files, each in a process of its own under a memory cap. Needs Linux."""

import io
import multiprocessing
import os
import resource
import tempfile
import time
import warnings
import zipfile
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl

import prp_opt
from benchmarks.common import report

NODES = 3000
CAP_MB = 500  # of address space, on top of what the imports took


def write_matrix(folder: Path) -> None:
    points = np.random.default_rng(1).uniform(0, 100, (NODES, 2))
    names = ["Depot", *(f"S{number}" for number in range(1, NODES))]
    (folder / "stops.csv").write_text("name,kg\nDepot,0\n" + "".join(f"{name},5\n" for name in names[1:]))
    with (folder / "roads.csv").open("w") as file:
        print("km", *names, sep=",", file=file)
        for name, point in zip(names, points, strict=True):
            print(name, ",".join(map(str, np.hypot(*(points - point).T).round(3).tolist())), sep=",", file=file)


def write_workbook(path: Path, rows: Iterable[bytes]) -> None:
    """A header and a depot, then the XML of further rows."""
    book = openpyxl.Workbook()
    data = io.BytesIO()
    book.active.append(["x", "y", "kg"])
    book.active.append([0, 0, 0])
    book.save(data)
    with zipfile.ZipFile(data) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            start, end_tag, end = source.read(name).partition(b"</sheetData>")
            with target.open(name, "w") as part:
                part.write(start)
                part.writelines(rows if end_tag else [])
                part.write(end_tag + end)


def write_large_files(folder: Path) -> None:
    stop = b'<row r="%d"><c><v>%d</v></c><c><v>%d</v></c><c><v>5</v></c><c r="XFD%d" s="0"/></row>'
    write_workbook(folder / "styled.xlsx", (stop % (row, row % 97, row % 89, row) for row in range(3, 25_000)))
    write_workbook(folder / "one-row.xlsx", [b"<row>", *[b"<c><v>1</v></c>" * 10_000] * 700, b"</row>"])
    with (folder / "long.csv").open("w") as file:
        file.writelines(["x,y,kg\n", *["12.5,47.25,5\n" * 100_000] * 185])


def measured(task: Callable[[], object]) -> tuple[float, float, str]:
    """Seconds of processor time, the peak in MB, and the outcome."""
    limit = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + CAP_MB * 10**6
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    warnings.simplefilter("ignore")
    start = time.process_time()
    try:
        task()
        outcome = "read"
    except prp_opt.InputError as error:
        outcome = "refused: " + str(error).partition(": ")[2]
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return time.process_time() - start, int(peak.split()[1]) * 1024 / 1e6, outcome


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    read = partial(prp_opt.read, capacity=1000)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_matrix(folder)
        write_large_files(folder)
        roads = folder / "roads.csv"
        tasks = [
            (
                "numpy.loadtxt",
                roads,
                partial(np.loadtxt, roads, delimiter=",", skiprows=1, usecols=range(1, NODES + 1)),
            ),
            (f"a matrix of {NODES:,} nodes", roads, partial(read, folder / "stops.csv", distances=roads)),
        ]
        for title, file in (
            ("25,000 stops, formats in the last column", "styled.xlsx"),
            ("a row of 7 million cells", "one-row.xlsx"),
            ("18.5 million rows", "long.csv"),
        ):
            tasks.append((title, folder / file, partial(read, folder / file)))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            figures = list(pool.map(measured, [task for *_, task in tasks]))
        rows = [
            [title, f"{path.stat().st_size / 1e6:.2f}", f"{seconds:.2f}", f"{peak:.0f}", outcome]
            for (title, path, _), (seconds, peak, outcome) in zip(tasks, figures, strict=True)
        ]
    ratio = f"The matrix takes {figures[1][0] / figures[0][0]:.1f} times as long as numpy.loadtxt."
    report(["input", "file, MB", "processor seconds", "peak, MB", "outcome"], rows, ratio)


if __name__ == "__main__":
    main()
