"""A process that ends with all that it has started, and never outlives this one."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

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
_POLL_SECONDS = 0.01
_TIDYING_SECONDS = 0.5


@contextmanager
def process_tree(
    words: Sequence[str], scratch: str | None = None, **options: Any
) -> Iterator["subprocess.Popen[bytes]"]:
    """It has a session of its own, which holds its orphans too, and leaves Ctrl-C for this process to handle.

    It runs in the folder ``scratch``, which is deleted if we die.
    """
    process = subprocess.Popen(words, cwd=scratch, start_new_session=True, **options)
    guard = None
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


def ask_to_end(process: "subprocess.Popen[bytes]", seconds: float) -> None:
    """Send SIGTERM to the process and to all that it has started, such as a program behind a script. Wait for them."""
    import psutil

    others = descendants(process)
    if _HAS_GROUPS:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGTERM)
    else:
        process.terminate()
    for each in others:
        with suppress(psutil.Error, OSError):
            if not _HAS_GROUPS or os.getpgid(each.pid) != process.pid:
                each.terminate()
    _wait_while(lambda: process.poll() is None or any(map(_is_running, others)), seconds)


def _wait_while(condition: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and condition():
        time.sleep(_POLL_SECONDS)


def _is_running(process: Any) -> bool:
    import psutil

    with suppress(psutil.Error):
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    return False


def ending_of(process: "subprocess.Popen[bytes]") -> str:
    code = process.wait()
    return f"exit status {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """Descendants that have left the group go last. Some are guards of their own, which get a moment to tidy up."""
    import psutil

    others = descendants(process)
    if _HAS_GROUPS:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
    guards = list(filter(_is_guard, others))
    _wait_while(lambda: any(map(_is_running, guards)), _TIDYING_SECONDS)
    for each in others:
        with suppress(psutil.Error):
            each.kill()


def _is_guard(process: Any) -> bool:
    import psutil

    with suppress(psutil.Error):
        return _GUARD in process.cmdline()
    return False
