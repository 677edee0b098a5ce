"""The relaxed problem on one grid of loads, and what duals prove for the real one."""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bounds.cuts import trucks_for
from prp_opt.exact.bounds.grid import Grid
from prp_opt.exact.bounds.kd_tree import KdTree, kd_tree
from prp_opt.exact.bounds.least_costs import LeastCosts
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.exact.bounds.relaxed_arcs import RelaxedArcs, relaxed_arcs, shortcut_allowance


class Relaxation(NamedTuple):
    """Every solution costs at least its routes on these arcs, plus the sum of ``outside``."""

    grid: Grid
    arcs: RelaxedArcs
    tree: KdTree
    fleet: tuple[int, int]  # the fewest and the most routes
    outside: np.ndarray  # by node: the wage for service, and carrying what was rounded off along its shortest path


def relax(least_costs: LeastCosts, grid: Grid, outward: np.ndarray) -> Steps[Relaxation]:
    data = least_costs.data
    arcs = yield from relaxed_arcs(least_costs, grid)
    tree = yield from kd_tree(data, arcs)
    # A route that serves only customers who are left out is gone.
    by_demand = int(trucks_for(data.demands @ (grid.levels > 0) / data.load_limit))
    fewest = max(by_demand, data.min_routes - len(grid.left_out))
    outside = least_costs.service_costs + least_costs.load_rate * (data.demands - grid.unit * grid.levels) * outward
    outside[grid.left_out] -= shortcut_allowance(least_costs, arcs)
    return Relaxation(grid, arcs, tree, (fewest, data.max_routes), outside)
