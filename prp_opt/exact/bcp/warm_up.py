"""A child process that compiles the tree's kernels, by solving a small problem."""

import os

from prp_opt.exact.bcp.incumbent import Incumbent
from prp_opt.exact.bcp.tree import search_tree
from prp_opt.exact.settings import BcpSettings
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Solution
from prp_opt.processes.channel import Channel

# Two groups of three customers, and a truck has room for two. The master halves routes, so every step is needed.
_COORDS = [(0, 0), (10, 0), (11, 1), (10, 1), (-10, 0), (-11, 1), (-10, 1)]


def serve(channel: Channel) -> None:
    """The parent tells of the wait, so this says nothing."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    customers = range(1, len(_COORDS))
    windows = [(0, 100)] * len(_COORDS)
    instance = Instance(coords=_COORDS, demands=[0] + [1] * len(customers), capacity=2, windows=windows)
    for cuts in (False, True):
        run = Run()
        incumbent = Incumbent(instance, run)
        incumbent.offer(Solution(instance, [[customer] for customer in customers]))
        search_tree(instance, BcpSettings(cuts=cuts), run, incumbent, 0.0, None, lambda _: None)
    channel.send("done")
