"""What the tests of users' functions and programs share."""

import time

import psutil

BEST = [[3, 7, 6], [1, 5, 8], [2, 4, 10, 9]]  # on the demo
POOR = [[4, 5, 1, 2], [7, 3, 6], [8, 10, 9]]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
