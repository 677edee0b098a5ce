"""SQLite files with a kind and a format version, as the entropy pool and study stores use."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from prp_opt.problem.errors import InputError


class LockedError(InputError):
    """Another program holds the database, and did not let go in time."""


@dataclass(frozen=True)
class Schema:
    kind: str
    application_id: int
    version: int
    tables: tuple[str, ...]


@contextmanager
def transaction(
    path: Path, schema: Schema, *, writing: bool = True, patience: float = 60
) -> Iterator[sqlite3.Connection]:
    """Lock the file, creating it if need be. All changes reach the disk together, or none do.

    ``patience`` is the seconds to wait for another program's lock. Even a reader's lock keeps a change out.
    """
    try:
        with closing(sqlite3.connect(path, timeout=patience, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = FULL")
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            _prepare(database, path, schema)
            yield database
            database.execute("COMMIT")
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
            raise LockedError(f"{path}: another program holds this {schema.kind} open. Close it there.") from None
        raise InputError(f"{path}: cannot be used as a prp-opt {schema.kind}: {error}.") from None


def _prepare(database: sqlite3.Connection, path: Path, schema: Schema) -> None:
    (application_id,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if not application_id and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
        for table in schema.tables:
            database.execute(table)
        database.execute(f"PRAGMA application_id = {schema.application_id}")
        database.execute(f"PRAGMA user_version = {schema.version}")
    elif application_id != schema.application_id:
        raise InputError(f"{path}: this database is not a prp-opt {schema.kind}. It was left as it is.")
    elif version > schema.version:
        raise InputError(f"{path}: format {version} is newer than this prp-opt reads ({schema.version}). Upgrade it.")
