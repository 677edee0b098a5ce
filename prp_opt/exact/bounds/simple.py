"""A lower bound that needs no linear program and no compiled code, for instances of any size."""

import numpy as np

from prp_opt.exact.bounds.least_costs import RELAXED_RULES, LeastCosts
from prp_opt.heuristics.neighbours import nearest_customers
from prp_opt.problem import rules
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.data import ProblemData
from prp_opt.problem.paths import shortest_paths
from prp_opt.problem.run import Run

_NEIGHBOURS_WITH_WINDOWS = 12
_ROWS_AT_ONCE = 128
_SHARE_FOR_PATHS = 0.1  # of the time that is left
_SECONDS_FOR_PATHS = (0.05, 5.0)  # the least and the most
_ALWAYS_FINISHED = 1000  # nodes that are left to settle


def cheap_bound(data: ProblemData, run: Run) -> float:
    """Cargo travels at least its shortest path, and empty trucks cost at least the larger of two sums.

    By degrees: every customer is entered once, and the depot once a truck. By rays: a truck drives
    to its farthest customer and back, so at least the load-weighted mean of those round trips.
    An optional customer counts with its penalty, if that is less. With reloads there are no rays.
    """
    rules.require_known(data, (*RELAXED_RULES, rules.RELOADS, rules.OPTIONAL), "The simple bound")
    least_costs = LeastCosts(data)
    return bound_from_paths(least_costs, *depot_paths(least_costs, run))


def depot_paths(least_costs: LeastCosts, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Lower bounds on the lengths from the depot to each node, and back, which a detour may shorten."""
    outward = _shortest_paths(least_costs, run, outward=True)
    return outward, _shortest_paths(least_costs, run, outward=False) if least_costs.tabulated else outward


def bound_from_paths(least_costs: LeastCosts, outward: np.ndarray, homeward: np.ndarray) -> float:
    data = least_costs.data
    at_customers = least_costs.load_rate * data.demands * outward + least_costs.service_costs

    def total(entries: np.ndarray, returns: float) -> float:
        """Where no arc is left there is no solution. That is for others to say, so the sum stays finite."""
        parts = np.minimum(at_customers[1:] + entries, data.penalties[1:])
        return float(np.where(np.isfinite(parts), parts, at_customers[1:]).sum() + returns)

    bound = total(*_by_degrees(least_costs, least_costs.empty_rate))
    if not data.has_reloads:
        round_trips = (outward + homeward) * data.is_required
        rays = least_costs.empty_rate * max(data.demands @ round_trips / data.load_limit, round_trips.max())
        has_tolls = least_costs.tabulated and least_costs.has_tolls
        tolls = _by_degrees(least_costs, 0.0) if has_tolls else (np.zeros(data.num_customers), 0.0)
        bound = max(bound, rays + total(*tolls))
    return float(bound + _fixed_costs(least_costs)) * (1 - 1e-12)


def _by_degrees(least_costs: LeastCosts, rate: float) -> tuple[np.ndarray, float]:
    """The cheapest arc into each customer, and the sum of the cheapest last legs."""
    data = least_costs.data
    nodes = np.arange(len(data.demands))
    customers = nodes[1:]

    def costs(tails: np.ndarray | int, heads: np.ndarray | int) -> np.ndarray:
        return np.where(
            tails == heads, np.inf, rate * least_costs.lengths(tails, heads) + least_costs.tolls(tails, heads)
        )

    entries = costs(DEPOT, customers)
    if least_costs.has_tables:
        for tails in np.array_split(customers, 1 + len(customers) // _ROWS_AT_ONCE):
            entries = np.minimum(entries, costs(tails[:, None], customers).min(axis=0))
    elif len(customers) > 1:
        nearest = nearest_customers(data, _NEIGHBOURS_WITH_WINDOWS if least_costs.has_windows else 2)[1:, 1:]
        between = costs(nearest, customers[:, None])
        if nearest.shape[1] < len(customers) - 1:  # the last neighbour stands for all that are farther
            between[:, -1] = rate * least_costs.lengths(nearest[:, -1], customers)
        # TSPLIB's own value of pi can rank two neighbours otherwise than the tree does, by one km at most.
        entries = np.minimum(entries, np.maximum(between.min(axis=1) - rate * (data.distances.metric == "geo"), 0))
    returns = np.sort(costs(customers, DEPOT))[: data.min_routes]
    return entries, float(returns[np.isfinite(returns)].sum())


def _fixed_costs(least_costs: LeastCosts) -> float:
    """Of the fewest trucks at the lowest prices, or of room for all demand, bought in fractions of trucks."""
    data = least_costs.data
    prices = np.repeat(least_costs.fixed, data.counts)
    rooms = np.repeat(least_costs.load_limits * [vehicle.max_trips for vehicle in data.types], data.counts)
    order = np.argsort(prices / rooms)
    by_room = np.interp(
        data.demands @ data.is_required, np.r_[0, rooms[order].cumsum()], np.r_[0, prices[order].cumsum()]
    )
    return max(float(by_room), np.sort(prices)[: data.min_routes].sum())


def _shortest_paths(least_costs: LeastCosts, run: Run, *, outward: bool) -> np.ndarray:
    size = least_costs.data.size
    if least_costs.obeys_triangle:
        return least_costs.lengths(DEPOT, np.arange(size))
    deadline = run.elapsed + float(np.clip(run.remaining * _SHARE_FOR_PATHS, *_SECONDS_FOR_PATHS))

    def gives_up(left: int) -> bool:
        return left > _ALWAYS_FINISHED and run.elapsed > deadline

    return shortest_paths(least_costs.lengths, size, outward=outward, gives_up=gives_up)
