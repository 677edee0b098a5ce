"""The relaxed problem on one grid of loads, and what duals prove for the real one."""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bounds.cuts import trucks_for
from prp_opt.exact.bounds.grid import Grid
from prp_opt.exact.bounds.kd_tree import Boxes, boxes_of
from prp_opt.exact.bounds.least_costs import Legs
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.exact.bounds.relaxed_arcs import Network, network_of, shortcut_allowance


class Relaxation(NamedTuple):
    """Every solution costs at least its routes in the network, plus the sum of ``outside``."""

    grid: Grid
    network: Network
    boxes: Boxes
    fleet: tuple[int, int]  # the fewest and the most routes
    outside: np.ndarray  # by node: the wage for service, and carrying what was rounded off along its shortest path


def relax(legs: Legs, grid: Grid, outward: np.ndarray) -> Steps[Relaxation]:
    instance = legs.instance
    network = yield from network_of(legs, grid)
    boxes = yield from boxes_of(instance, network)
    # A route that serves only customers who are left out is gone.
    by_demand = int(trucks_for(instance.demands @ (grid.levels > 0) / instance.load_limit))
    fewest = max(by_demand, instance.min_routes - len(grid.left_out))
    outside = legs.service_costs + legs.load_rate * (instance.demands - grid.unit * grid.levels) * outward
    outside[grid.left_out] -= shortcut_allowance(legs, network)
    return Relaxation(grid, network, boxes, (fewest, instance.max_routes), outside)
