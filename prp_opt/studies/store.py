"""The SQLite file in which a study keeps its finished runs."""

import json
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from prp_opt.files.database import Schema, transaction
from prp_opt.files.text import PathLike, require_writable
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import result_from_dict
from prp_opt.validation.gaps import Attempt
from prp_opt.version import __version__

_SCHEMA = Schema(
    "study store",
    0x50525053,
    1,
    (
        """CREATE TABLE runs (
            key TEXT PRIMARY KEY, role TEXT, instance TEXT, fingerprint TEXT, solver TEXT, seed TEXT,
            time_limit REAL, status TEXT, objective REAL, result TEXT, errors TEXT, versions TEXT)""",
    ),
)


class Record(NamedTuple):
    """An attempt as plain data, for the way back from a worker and into the store."""

    result: dict[str, Any] | None
    errors: tuple[str, ...]
    versions: dict[str, str]

    @classmethod
    def of(cls, attempt: Attempt) -> "Record":
        return cls(attempt.result.to_dict() if attempt.result else None, attempt.errors, _versions())

    def attempt(self, instance: Instance, seed: int | None) -> Attempt:
        result = result_from_dict(instance, self.result) if self.result else None
        return Attempt(result.seed if result else seed, result, self.errors)


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "pyomo", "highspy")}
    return {"prp-opt": __version__, "python": platform.python_version(), **libraries}


class Store:
    """Each run is committed as it ends. Without a path, nothing is kept."""

    def __init__(self, path: PathLike | None) -> None:
        self._path = None if path is None else Path(path)

    def finished(self) -> dict[str, Record]:
        """The runs that need not be made again. Failed and interrupted ones are not among them."""
        if self._path is None:
            return {}
        require_writable(self._path)
        with transaction(self._path, _SCHEMA) as database:
            rows = database.execute("SELECT key, result, versions FROM runs WHERE result IS NOT NULL").fetchall()
        try:
            records = {key: Record(json.loads(result), (), json.loads(versions)) for key, result, versions in rows}
        except (ValueError, TypeError):
            raise InputError(f"{self._path}: a stored run is damaged. The store was left as it is.") from None
        return {key: each for key, each in records.items() if each.result and each.result["stopped_by"] != "interrupt"}

    def save(
        self,
        key: str,
        role: str,
        instance: Instance,
        solver: str,
        seed: int | None,
        time_limit: float | None,
        record: Record,
    ) -> None:
        if self._path is None:
            return
        result = record.result or {"status": "error", "objective": None, "seed": seed}
        row = (
            key, role, instance.name, instance.fingerprint, solver, json.dumps(result["seed"]), time_limit,
            result["status"], result["objective"], record.result and json.dumps(record.result),
            json.dumps(record.errors), json.dumps(record.versions),
        )  # fmt: skip
        with transaction(self._path, _SCHEMA) as database:
            database.execute(f"REPLACE INTO runs VALUES ({', '.join('?' * len(row))})", row)
