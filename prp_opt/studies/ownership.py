"""Tells the user's own code from installed packages."""

import csv
import sysconfig
import types
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path

FileTest = Callable[[str, str | None], bool]  # of a module's name and file


def is_users_file(name: str, path: str | None) -> bool:
    """Whether a module's file is neither Python's nor installed, in any of the places where pip installs."""
    if not path or name.partition(".")[0] == "prp_opt":
        return False
    file = Path(str(path))
    if {"site-packages", "dist-packages"} & set(file.parts) or any(map(file.is_relative_to, _pythons_folders())):
        return False
    roots = file.parents[: name.count(".") + 2]
    return not any(file.relative_to(root).as_posix() in _recorded_in(root) for root in roots)


def is_outside_environment(name: str, path: str | None) -> bool:
    """The test of version 0.1.0, by which its stores are keyed. It takes ``pip install --user`` for the user's code."""
    return bool(path) and not str(path).startswith(_pythons_folders()) and name.partition(".")[0] != "prp_opt"


def is_users(module: types.ModuleType | None, test: FileTest = is_users_file) -> bool:
    """Whether a module is a script or a file of the user's, not an installed package."""
    if module is None or module.__name__ == "__main__":
        return True
    return test(module.__name__, getattr(module, "__file__", None))


@cache
def _pythons_folders() -> tuple[str, ...]:
    return tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))


@cache
def _recorded_in(folder: Path) -> frozenset[str]:
    """The files that an installer put in a folder, as ``pip install --target`` does."""
    records = (each.read_text("RECORD") or "" for each in metadata.distributions(path=[str(folder)]))
    return frozenset(row[0] for record in records for row in csv.reader(record.splitlines()) if row)
