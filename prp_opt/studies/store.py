"""The SQLite file in which a study keeps its finished runs."""

import json
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from prp_opt.files.database import LockedError, Schema, transaction
from prp_opt.files.text import PathLike, require_writable, write_text
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import result_from_dict
from prp_opt.validation.measure import Attempt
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
_PATIENCE_SECONDS = 1.0


class Record(NamedTuple):
    """An attempt as plain data, for the way back from a worker and into the store."""

    result: dict[str, Any] | None
    errors: tuple[str, ...]
    versions: dict[str, str]

    @classmethod
    def of(cls, attempt: Attempt) -> "Record":
        stated = {} if attempt.stated_objective is None else {"stated_objective": attempt.stated_objective}
        return cls(attempt.result.to_dict() | stated if attempt.result else None, attempt.errors, _versions())

    def attempt(self, instance: Instance, seed: int | None) -> Attempt:
        result = result_from_dict(instance, self.result) if self.result else None
        stated = (self.result or {}).get("stated_objective")
        return Attempt(result.seed if result else seed, result, self.errors, stated_objective=stated)


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "pyomo", "highspy")}
    return {"prp-opt": __version__, "python": platform.python_version(), **libraries}


class Store:
    """Each run is committed as it ends. Without a path, nothing is kept.

    While another program holds the file, as a reader with an open cursor does, runs wait in a folder beside it,
    one JSON row to a file. A write-ahead log would serve too, but is unsafe on the network disks of clusters.
    """

    def __init__(self, path: PathLike | None) -> None:
        self._path = None if path is None else Path(path)

    def finished(self) -> dict[str, Record]:
        """The runs that need not be made again. Failed and interrupted ones are not among them."""
        if self._path is None:
            return {}
        require_writable(self._path)
        if not self._path.exists() or not self._path.stat().st_size:
            with transaction(self._path, _SCHEMA):
                pass  # creates it
        waiting = _waiting_rows(self._path)
        with transaction(self._path, _SCHEMA, writing=False) as database:
            rows = database.execute("SELECT key, result, versions FROM runs WHERE result IS NOT NULL").fetchall()
        rows += [(key, result, versions) for key, *_, result, _, versions in waiting.values() if result]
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
        folder = _waiting_room(self._path)
        try:
            _insert(self._path, [row], 0 if folder.exists() else _PATIENCE_SECONDS)
        except LockedError:
            with suppress(OSError):  # writing says what is wrong
                folder.mkdir(exist_ok=True)
            write_text(folder / f"{key}.json", json.dumps(row))
        else:
            (folder / f"{key}.json").unlink(missing_ok=True)  # an earlier attempt, which failed
            with suppress(LockedError):
                _admit_waiting(self._path, 0)

    def settle(self) -> None:
        """Move the waiting runs into the file, or say where they are."""
        if self._path is None:
            return
        try:
            _admit_waiting(self._path, _PATIENCE_SECONDS)
        except LockedError as error:
            warn(
                f"{error} No run is lost: the latest wait in {_waiting_room(self._path)}, "
                "and the same study, run again, moves them in."
            )


def _waiting_room(path: Path) -> Path:
    return path.with_name(f"{path.name}-waiting")


def _waiting_rows(path: Path) -> dict[Path, list[Any]]:
    rows = {}
    for file in _waiting_room(path).glob("[!.]*.json"):
        try:
            rows[file] = json.loads(file.read_bytes())
        except FileNotFoundError:
            continue  # another study has moved it in
        except (OSError, ValueError):
            raise InputError(f"{file}: this waiting run is damaged. Delete the file to make the run again.") from None
    return rows


def _admit_waiting(path: Path, patience: float) -> None:
    if waiting := _waiting_rows(path):
        _insert(path, list(waiting.values()), patience)
    for file in waiting:
        file.unlink(missing_ok=True)
    with suppress(OSError):  # there is none, or another study has just used it
        _waiting_room(path).rmdir()


def _insert(path: Path, rows: list[Any], patience: float) -> None:
    with transaction(path, _SCHEMA, patience=patience) as database:
        database.executemany(f"REPLACE INTO runs VALUES ({', '.join('?' * len(rows[0]))})", rows)
