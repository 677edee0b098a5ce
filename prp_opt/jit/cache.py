"""numba's cache of machine code, made safe against edits, damage and full disks. It builds on private classes."""

import hashlib
import pickle
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, serialize

from prp_opt.jit.progress import say_not_kept

_IMPORT = re.compile(rb"^from (prp_opt[\w.]*) import (\w*)", re.MULTILINE)
_ROOT = Path(__file__).parents[2]


@cache
def _source_stamp(module: str) -> bytes:
    """A hash of a module's source and of the compiled code that it imports."""
    path = _ROOT.joinpath(*module.split("."))
    if module == __package__:
        return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(path.glob("*.py")))).digest()
    file = path.with_suffix(".py")
    source = file.read_bytes() if file.is_file() else b""
    imported = (name.decode() for match in _IMPORT.findall(source) for name in (match[0], b".".join(match)))
    compiles = b"prp_opt.jit" in source
    return hashlib.sha256(b"".join([source, *map(_source_stamp, imported if compiles else ())])).digest()


class _CacheFile(caching.IndexDataCacheFile):
    """Entries carry a checksum and say what they were compiled from, since wrong machine code would crash."""

    def save(self, key: object, data: object) -> None:
        entry = serialize.dumps((self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: object) -> object:
        checksum, entry = super().load(key) or (None, b"")
        if hashlib.sha256(entry).digest() != checksum:
            return None
        stamp, saved_key, data = pickle.loads(entry)
        return data if (stamp, saved_key) == (self._source_stamp, key) else None

    def _load_index(self) -> object:
        try:
            return dict(super()._load_index())
        except Exception:  # unpickling damaged bytes can raise anything; the next save replaces them
            return {}


class _Cache(caching.FunctionCache):
    """numba's cache, in which a damaged or unwritable file costs a compilation and no more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba watches only the function's own file, and would run stale code after an edit to a helper.
        self._cache_file = _CacheFile(self.cache_path, self._impl.filename_base, _source_stamp(function.__module__))

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:
            return None

    def save_overload(self, signature: object, code: object) -> None:
        try:
            super().save_overload(signature, code)
        except OSError:
            say_not_kept()


class _NoCache(caching.NullCache):
    """Stands in where numba finds no writable folder."""

    def save_overload(self, signature: object, code: object) -> None:
        say_not_kept()


def keep_compiled(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Give a compiled function this cache."""
    try:
        dispatcher._cache = _Cache(function)
    except (RuntimeError, OSError):
        dispatcher._cache = _NoCache()


def is_empty(dispatcher: Any) -> bool:
    """Whether a compiled function has a writable cache with nothing of its present source in it."""
    return isinstance(dispatcher._cache, _Cache) and not dispatcher._cache._cache_file._load_index()
