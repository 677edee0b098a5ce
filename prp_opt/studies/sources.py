"""What a study runs on: instances, files, names, the names of sets, and folders."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from prp_opt.files.benchmarks.named import with_sets_expanded
from prp_opt.files.instances import is_table, read
from prp_opt.files.tables.sheets import TABLE_SUFFIXES
from prp_opt.files.text import is_path
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.instance import Instance
from prp_opt.problem.words import listing
from prp_opt.validation.jobs import distinct, require_some
from prp_opt.validation.known import solution_beside

_BENCHMARK_SUFFIXES = (".vrp", ".vrptw", ".txt")


class Case(NamedTuple):
    """An instance, where it was read from, and the solution that lies beside it."""

    instance: Instance
    source: str = ""
    known: Path | None = None


def cases_of(given: Any, reader: Callable[[Any], Instance] = read) -> list[Case]:
    """Each has a name of its own."""
    cases = []
    for each in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if is_path(each):
            cases += [Case(reader(source), source, solution_beside(source)) for source in _expanded(os.fspath(each))]
        else:
            cases.append(each if isinstance(each, Case) else Case(each if isinstance(each, Instance) else reader(each)))
    require_some(cases, "instance")
    return [
        case if case.instance.name == name else case._replace(instance=case.instance.replace(name=name))
        for case, name in zip(cases, distinct(case.instance.name for case in cases), strict=True)
    ]


def _expanded(source: str) -> list[str]:
    """A folder without instances, such as one for results, does not hide a name."""
    if not os.path.isdir(source):  # noqa: PTH112 (it never raises)
        return with_sets_expanded([source])
    return _instances_in(Path(source)) or with_sets_expanded([source])


def _instances_in(folder: Path) -> list[str]:
    """Its benchmark files, or without any its tables, with the numbers in their names in order."""
    try:
        files = [each for each in folder.iterdir() if each.is_file() and not each.name.startswith((".", "~$"))]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}.") from None
    files.sort(key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name.lower()))
    taken = list(filter(_is_benchmark, files)) or [each for each in files if each.suffix.lower() in TABLE_SUFFIXES]
    if others := [each.name for each in files if each not in taken and each.suffix.lower() != ".sol"]:
        warn(f"{folder}: not taken for instances: {listing(others)}.")
    return list(map(str, taken))


def _is_benchmark(file: Path) -> bool:
    return file.suffix.lower() in _BENCHMARK_SUFFIXES and file.stat().st_size > 0 and not is_table(file, None)
