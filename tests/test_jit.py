"""Compiling leaves the user's own numba code alone, and no state of the cache costs a run."""

import errno
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching
from numba.experimental import jitclass

from prp_opt import jit


def doubled(number):
    return 2 * number


@pytest.fixture(autouse=True)
def own_cache(monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(Path("numba").resolve()))
    jit.progress._said.clear()


def was_cached():
    function = jit.kernel(doubled)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


def test_a_users_jitclass_compiles_unannounced(capsys):
    @jitclass
    class Box:
        size: int

        def __init__(self, size):
            self.size = size

    assert Box(3).size == 3
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-40], lambda data: data[:100] + bytes(50) + data[150:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_cache_is_compiled_again_and_mended(suffix, damage):
    assert not was_cached()
    (file,) = Path("numba").rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [was_cached(), was_cached()] == [False, True]


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    "failing", [(caching.IndexDataCacheFile, "_open_for_write"), (caching._CacheLocator, "ensure_cache_path")]
)
def test_an_unwritable_cache_is_mentioned_once(failing, monkeypatch, capsys):
    monkeypatch.setattr(*failing, full_disk)
    assert [was_cached(), was_cached()] == [False, False]
    assert capsys.readouterr().err.count("NUMBA_CACHE_DIR") == 1


def test_a_save_that_failed_halfway_revives_no_old_code(monkeypatch):
    assert not was_cached()
    monkeypatch.setattr(jit.cache, "_source_stamp", lambda _: b"after an edit")
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full_disk)
    assert [was_cached(), was_cached()] == [False, False]


WITHOUT_PRIVATE_PARTS = """
import numba, numba.core.codegen
{change}
from prp_opt import jit
numba.core.codegen.JITCodeLibrary = library

@jit.inlined
def lowest(bits):
    return jit.trailing_zeros(bits)

@jit.kernel
def twice_lowest(bits):
    return 2 * lowest(bits)

print(jit.USES_PRIVATE_PARTS, twice_lowest(40))
"""


@pytest.mark.parametrize("change", ["del numba.core.codegen.JITCodeLibrary", "numba.__version__ = '0.99.0'"])
def test_numbas_public_interface_serves_where_its_private_classes_cannot(change):
    script = Path("script.py")
    script.write_text(WITHOUT_PRIVATE_PARTS.format(change=f"library = numba.core.codegen.JITCodeLibrary\n{change}"))
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "False 6\n"
