"""Another Python process with which this one exchanges messages, and which it can end at any moment."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from prp_opt.problem.errors import InputError, PrpError
from prp_opt.processes import channel
from prp_opt.processes.tree import descendants, ending_of, process_tree

_LAST_MESSAGE_SECONDS = 0.2  # for which one may still be on its way after the child's end


class ChildDiedError(PrpError):
    """Its text tells how, such as "exit status 1"."""


def can_start() -> bool:
    """False in a frozen or embedded application, which has no Python to start."""
    return bool(sys.executable) and not getattr(sys, "frozen", False) and Path(channel.__file__).is_file()


def parcel(task: object) -> bytes:
    """A message that may hold a user's functions, which plain pickle cannot send."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise InputError(f"A solver cannot be sent to a worker process: {type(error).__name__}: {error}") from None


class Child:
    """It runs ``serve(channel)`` of the ``server``: a module's name, or a file's absolute path.

    ``news`` is set whenever it sends a message or ends, so that one thread can wait for several children.
    """

    def __init__(self, server: str, *, one_thread: bool = False, news: threading.Event | None = None) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        if one_thread:
            environment["OPENBLAS_NUM_THREADS"] = "1"
        words = [sys.executable, "-P", channel.__file__, server]
        self._stack = ExitStack()
        tree = process_tree(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._process: Any = self._stack.enter_context(tree)
        self._news = news or threading.Event()
        self._messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                self._messages.put(pickle.load(pipe))
                self._news.set()
        self._news.set()

    def send(self, message: object) -> None:
        """A message travels as bytes within a pickle. So listeners read only bytes, and errors arise in `receive`."""
        with suppress(OSError):  # receiving tells of its death
            pickle.dump(pickle.dumps(message), self._process.stdin)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> Any:
        """The next message, or None if there is none within this time. Raises `ChildDiedError` if none can come."""
        with suppress(queue.Empty):
            return pickle.loads(self._messages.get(timeout=seconds))
        if self._process.poll() is None:
            return None
        self._listener.join(_LAST_MESSAGE_SECONDS)
        if self.has_message:
            return self.receive(seconds)
        raise ChildDiedError(ending_of(self._process))

    @property
    def has_message(self) -> bool:
        return not self._messages.empty()

    @property
    def has_descendants(self) -> bool:
        return bool(descendants(self._process))

    def close(self) -> None:
        """End it, with all that it has started."""
        self._stack.close()
        with suppress(OSError):
            self._process.stdin.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
