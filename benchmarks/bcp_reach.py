"""What bcp proves within a time limit, set by set. With --keep, what improves the table of optima is written there."""

import argparse
import csv
import json
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

import prp_opt
from benchmarks.common import PAPER, SHARED, cvrplib, public, report
from prp_opt import Instance, Result
from prp_opt.files.benchmarks.named import expand, shipped
from prp_opt.files.text import write_text
from prp_opt.problem.result import status_of


def instances(name: str) -> Iterator[Instance]:
    """A set such as paper, lab, solomon, solomon-co2, UK50 or UK50-narrow, or one instance."""
    if name == "paper":
        yield from map(cvrplib, PAPER)
    elif name == "lab":
        yield from map(prp_opt.read, sorted(shipped().glob("lab-*.vrp")))
    elif name == "monday":
        yield prp_opt.read(Path(__file__).parents[1] / "tests" / "data" / "monday.xlsx")
    elif name.endswith("-narrow"):
        yield from map(prp_opt.read, sorted(public("prplib/narrow").glob(f"{name.removesuffix('-narrow')}_*.txt")))
    elif name.startswith("UK"):
        yield from (prp_opt.read(public(f"prplib/{each}.txt")) for each in expand([name]))
    elif name == "solomon-co2":
        yield from (
            prp_opt.read(public(f"rules/solomon/{each}.txt")) for each in expand(["solomon"]) if each[-3] == "1"
        )
    elif name == "solomon" or name in expand(["solomon"]):
        files = (public(f"rules/solomon/{each}.txt") for each in expand([name]))
        yield from (prp_opt.read(file, objective="distance", rounding="dimacs") for file in files)
    else:
        yield cvrplib(name)


def published_optima() -> dict[str, float]:
    """To check against, where they are at hand."""
    path = SHARED / "rules" / "values.csv"
    rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else []
    return {row["instance"]: float(row["distance"]) for row in rows if row["status"] == "proved"}


def keep(result: Result) -> None:
    """Merge a result into the table: the better routes, and the higher bound."""
    path, instance = shipped("optima.json"), result.instance
    table = json.loads(path.read_text())
    entries = {entry["fingerprint"]: entry for entry in table.pop("instances")}
    solution, bound = result.solution, result.lower_bound
    if old := entries.get(instance.fingerprint):
        known = prp_opt.Solution(instance, old["routes"], old.get("route_trucks"))
        solution, bound = min(known, solution, key=lambda each: each.objective), max(bound, old["lower_bound"])
    assert bound <= solution.objective * (1 + 1e-9), f"{instance.name}: a bound above a solution"
    status = status_of(solution, bound)
    entries[instance.fingerprint] = {
        "instance": instance.name,
        "fingerprint": instance.fingerprint,
        "vehicles": instance.vehicles,
        "status": status,
        "stopped_by": "completed" if status == "optimal" else result.stopped_by,
        "objective": solution.objective,
        "lower_bound": bound,
        "routes": solution.routes,
    } | ({"route_trucks": solution.route_trucks} if len(instance.trucks) > 1 else {})
    lines = ",\n".join(json.dumps(entry, separators=(",", ":")) for entry in entries.values())
    head = json.dumps(table | {"command": "python -m benchmarks.bcp_reach --keep SET..."})
    write_text(path, f'{head[:-1]}, "instances": [\n{lines}\n]}}\n')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", help=instances.__doc__)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--first", type=int, help="only so many of each set")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--keep", action="store_true")
    given, rows = parser.parse_args(), []
    for name in given.sets:
        results = []
        for instance in list(instances(name))[: given.first]:
            result = prp_opt.solve(instance, "bcp", time_limit=given.time_limit, threads=given.threads)
            print(
                f"{result!r} {result.objective:.4f} {result.gap:.3%} {result.seconds:.1f} s",
                file=sys.stderr,
                flush=True,
            )
            if instance.rounding == "dimacs" and (optimum := published_optima().get(instance.name)):
                assert result.lower_bound - 1e-6 <= optimum <= result.objective + 1e-6, result
            if given.keep:
                keep(result)
            results.append(result)
        seconds = [each.seconds for each in results if each.status == "optimal"]
        times = [f"{pick(seconds):.1f}" if seconds else "-" for pick in (statistics.median, max)]
        rows.append([name, f"{len(seconds)} of {len(results)}", *times, f"{max(each.gap for each in results):.2%}"])
    report(["set", f"proved in {given.time_limit:g} s", "median s", "longest s", "widest gap"], rows)


if __name__ == "__main__":
    main()
