"""The child's side of a `Child`, and the program that a child runs.

This file imports nothing of the package, so that a child which needs none of it starts in a fraction of a second.
"""

import importlib
import os
import pickle
import queue
import runpy
import signal
import sys
import threading
from typing import Any


class Channel:
    """Takes over standard input and output. Other code gets no input, and what it prints goes to standard error."""

    def __init__(self) -> None:
        self._inbox = os.fdopen(os.dup(0), "rb")
        self._outbox = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        self._owner = os.getpid()
        self._turn = threading.Lock()
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        """The pipe closes when the parent dies, and the child then ends too."""
        try:
            while True:
                self._messages.put(pickle.load(self._inbox))
        finally:
            os._exit(1)

    def receive(self) -> Any:
        return pickle.loads(self._messages.get())

    def send(self, message: object) -> None:
        """A fork of the child sends nothing."""
        if os.getpid() == self._owner:
            data = pickle.dumps(message)
            with self._turn:
                pickle.dump(data, self._outbox)
                self._outbox.flush()


def _main(server: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    channel = Channel()
    names = runpy.run_path(server) if os.path.isabs(server) else vars(importlib.import_module(server))  # noqa: PTH117
    names["serve"](channel)


if __name__ == "__main__":
    _main(sys.argv.pop())
