import subprocess
import sys
from pathlib import Path

import pytest

from prp_opt.processes import channel
from prp_opt.processes.child import Child, ChildDiedError


def server(body):
    path = Path("server.py").absolute()
    path.write_text(f"import os, sys, time\ndef serve(channel):\n    {body}\n")
    return str(path)


def test_what_a_child_prints_is_no_message():
    with Child(server("print('noise'); channel.send(channel.receive() * 2); time.sleep(20)")) as child:
        child.send([1])
        assert child.receive(20) == [1, 1]
        assert child.receive(0) is None


def test_the_last_message_of_a_child_that_dies_arrives():
    with Child(server("channel.send('last'); os._exit(3)")) as child:
        assert child.receive(20) == "last"
        with pytest.raises(ChildDiedError, match="exit status 3"):
            [child.receive(0.05) for _ in range(400)]


def test_a_child_ends_when_its_parents_pipe_closes():
    """That is all there is to rely on where the system has no process groups."""
    words = [sys.executable, "-P", channel.__file__, server("time.sleep(20)")]
    assert subprocess.run(words, input=b"", timeout=10, check=False).returncode == 1
