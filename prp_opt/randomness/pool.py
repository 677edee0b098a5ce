"""Random bytes on disk. A byte leaves the disk before anyone sees it, so none is used twice."""

import hashlib
import re
import sqlite3
import time
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

from prp_opt.files.database import Schema, transaction
from prp_opt.files.text import PathLike, cache_folder, read_bytes
from prp_opt.problem.errors import InputError

_SCHEMA = Schema(
    "entropy pool",
    0x50525045,
    1,
    (
        "CREATE TABLE chunks (id INTEGER PRIMARY KEY, data BLOB NOT NULL, origin TEXT NOT NULL, from_file INTEGER)",
        "CREATE TABLE seen (digest BLOB PRIMARY KEY) WITHOUT ROWID",
        "CREATE TABLE turns (service TEXT PRIMARY KEY, time REAL NOT NULL)",
    ),
)
_CHUNK_BYTES = 2**16
# Bytes are recognised by the 16 at each such mark, about one in 512, so at whatever offset they return.
_MARK = re.compile(rb"\x00[\x00-\x7f]")


class Chunk(NamedTuple):
    data: bytes
    origin: str
    from_file: bool = False


class Pool:
    """A first-in, first-out queue of bytes that processes can share."""

    def __init__(self) -> None:
        self.path = cache_folder() / "entropy.sqlite"

    def _open(self) -> AbstractContextManager[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.path.parent}: {error.strerror}. Set PRP_OPT_CACHE to a writable folder.") from None
        return transaction(self.path, _SCHEMA)

    def add(self, chunk: Chunk) -> bool:
        """Append new bytes. False, and nothing added, if a stretch of them has been here before."""
        data = chunk.data
        starts = {0, *(mark.start() for mark in _MARK.finditer(data, 0, len(data) - 14))}
        digests = [(hashlib.sha256(data[at : at + 16]).digest()[:12],) for at in starts]
        with self._open() as database:
            known = any(database.execute("SELECT 1 FROM seen WHERE digest = ?", each).fetchone() for each in digests)
            if known or len(set(digests)) < len(digests):
                return False
            database.executemany("INSERT INTO seen VALUES (?)", digests)
            parts = ((data[at : at + _CHUNK_BYTES], *chunk[1:]) for at in range(0, len(data), _CHUNK_BYTES))
            database.executemany("INSERT INTO chunks VALUES (NULL, ?, ?, ?)", parts)
        return True

    def add_file(self, path: PathLike, origin: str | None = None) -> int:
        """Append a file of raw bytes from another generator, and return their number."""
        data = read_bytes(path)
        if not data:
            raise InputError(f"{path}: the file is empty.")
        if len(data) >= 64 and data.isascii():
            raise InputError(f"{path}: this is text, not raw random bytes. Decode it first.")
        label = f"file {Path(path).name}" + (f" ({origin})" if origin else "")
        if not self.add(Chunk(data, label, from_file=True)):
            raise InputError(f"{path}: it repeats bytes that the pool has already had, and none may be used twice.")
        return len(data)

    def take(self, most: int) -> Chunk | None:
        """Remove up to ``most`` of the oldest bytes, all of one origin. None if the pool is empty."""
        with self._open() as database:
            row = database.execute("SELECT * FROM chunks ORDER BY id LIMIT 1").fetchone()
            if row is None:
                return None
            key, data, origin, from_file = row
            if len(data) > most:
                database.execute("UPDATE chunks SET data = ? WHERE id = ?", (data[most:], key))
            else:
                database.execute("DELETE FROM chunks WHERE id = ?", (key,))
        return Chunk(data[:most], origin, bool(from_file))

    def give_back(self, chunk: Chunk) -> None:
        """Put bytes that were taken and never read at the front."""
        with self._open() as database:
            database.execute("INSERT INTO chunks VALUES ((SELECT MIN(id) - 1 FROM chunks), ?, ?, ?)", chunk)

    def contents(self) -> dict[str, int]:
        """The bytes waiting, by origin."""
        with self._open() as database:
            return dict(database.execute("SELECT origin, SUM(LENGTH(data)) FROM chunks GROUP BY 1 ORDER BY MIN(id)"))

    def size(self) -> int:
        return sum(self.contents().values())

    def claim_turn(self, service: str, interval: float) -> float:
        """Take the turn to send a request and return 0, or return the seconds still to wait."""
        with self._open() as database:
            row = database.execute("SELECT time FROM turns WHERE service = ?", (service,)).fetchone()
            since = time.time() - row[0] if row else interval
            if 0 <= since < interval:
                return interval - since
            database.execute("REPLACE INTO turns VALUES (?, ?)", (service, time.time()))
        return 0.0

    def end_turn(self, service: str, *, reached: bool) -> None:
        """Start the interval from the reply. A request that reached nobody starts none."""
        with self._open() as database:
            database.execute("REPLACE INTO turns VALUES (?, ?)", (service, time.time() if reached else 0))
