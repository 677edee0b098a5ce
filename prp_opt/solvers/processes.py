"""A process that ends with all that it has started, and never outlives this one."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from prp_opt.problem.errors import PrpError

# Its input closes when we die, however we die.
_GUARD = """
import contextlib, os, shutil, signal, sys
sys.stdin.read()
with contextlib.suppress(OSError):
    os.killpg(int(sys.argv[1]), signal.SIGKILL)
for scratch in sys.argv[2:]:
    shutil.rmtree(scratch, ignore_errors=True)
"""
_HAS_GROUPS = hasattr(os, "killpg")


class SolverError(PrpError):
    """A function or a program failed in another process."""


@contextmanager
def process_tree(
    words: Sequence[str], scratch: str | None = None, **options: Any
) -> Iterator["subprocess.Popen[bytes]"]:
    """It has a session of its own, which holds its orphans too, and leaves Ctrl-C for this process to handle.

    It runs in the folder ``scratch``, which is deleted if we die.
    """
    process, guard = subprocess.Popen(words, cwd=scratch, start_new_session=True, **options), None
    try:
        if _HAS_GROUPS:
            guarding = [sys.executable, "-I", "-S", "-c", _GUARD, str(process.pid), *filter(None, [scratch])]
            guard = subprocess.Popen(guarding, stdin=subprocess.PIPE, start_new_session=True)
        yield process
    finally:
        _kill(process)
        if guard is not None:
            guard.kill()
            guard.communicate()


def descendants(process: "subprocess.Popen[bytes]") -> list[Any]:
    import psutil

    with suppress(psutil.Error):
        return list(psutil.Process(process.pid).children(recursive=True)) if process.poll() is None else []
    return []


def ending_of(process: "subprocess.Popen[bytes]") -> str:
    code = process.wait()
    return f"exit status {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"


def _kill(process: "subprocess.Popen[bytes]") -> None:
    import psutil

    for each in descendants(process):  # some may have left the group
        with suppress(psutil.Error):
            each.kill()
    if _HAS_GROUPS:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
