"""A lower bound that needs no linear program and no compiled code, for instances of any size."""

import numpy as np

from prp_opt.exact.bounds.least_costs import Legs
from prp_opt.heuristics.neighbours import nearest_customers
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run

_NEIGHBOURS_WITH_WINDOWS = 12


def cheap_bound(instance: Instance, run: Run) -> float:
    """Cargo travels at least its shortest path, and empty trucks cost at least the larger of two sums.

    By degrees: every customer is entered once, and the depot once a truck. By rays: a truck drives
    to its farthest customer and back, so at least the load-weighted mean of those round trips.
    """
    legs = Legs(instance)
    return bound_from_paths(legs, *depot_paths(legs, run))


def depot_paths(legs: Legs, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Lower bounds on the lengths from the depot to each node, and back, which a detour may shorten."""
    outward = _shortest_paths(legs, run, outward=True)
    return outward, _shortest_paths(legs, run, outward=False) if legs.tabulated else outward


def bound_from_paths(legs: Legs, outward: np.ndarray, homeward: np.ndarray) -> float:
    instance, round_trips = legs.instance, outward + homeward
    by_rays = legs.empty_rate * max(instance.demands @ round_trips / instance.load_limit, round_trips.max())
    if legs.tabulated and legs.has_tolls:
        by_rays += _by_degrees(legs, 0.0)
    driving = max(by_rays, _by_degrees(legs, legs.empty_rate)) + legs.load_rate * instance.demands @ outward
    return float(driving + _fixed_costs(legs) + legs.service_costs.sum()) * (1 - 1e-12)


def _by_degrees(legs: Legs, rate: float) -> float:
    """Where no arc is left there is no solution. That is for others to say, so the sum stays finite."""
    instance = legs.instance
    nodes = np.arange(len(instance.demands))
    customers = nodes[1:]

    def costs(tails: np.ndarray | int, heads: np.ndarray | int) -> np.ndarray:
        return np.where(tails == heads, np.inf, rate * legs.lengths(tails, heads) + legs.tolls(tails, heads))

    entries = costs(0, customers)
    if legs.tabulated:
        for tails in np.array_split(customers, 1 + len(customers) // 128):
            entries = np.minimum(entries, costs(tails[:, None], customers).min(axis=0))
    elif len(customers) > 1:
        nearest = nearest_customers(instance, _NEIGHBOURS_WITH_WINDOWS if legs.has_windows else 2)[1:, 1:]
        between = costs(nearest, customers[:, None])
        if nearest.shape[1] < len(customers) - 1:  # the last neighbour stands for all that are farther
            between[:, -1] = rate * legs.lengths(nearest[:, -1], customers)
        # TSPLIB's own value of pi can rank two neighbours otherwise than the tree does, by one km at most.
        entries = np.minimum(entries, np.maximum(between.min(axis=1) - rate * (instance.metric == "geo"), 0))
    arcs = np.append(entries, np.sort(costs(customers, 0))[: instance.min_routes])
    return float(arcs[np.isfinite(arcs)].sum())


def _fixed_costs(legs: Legs) -> float:
    """Of the fewest trucks at the lowest prices, or of room for all demand, bought in fractions of trucks."""
    instance = legs.instance
    prices = np.repeat(legs.fixed, instance.counts)
    rooms = np.repeat([truck.load_limit for truck in instance.trucks], instance.counts)
    order = np.argsort(prices / rooms)
    by_room = np.interp(instance.demands.sum(), np.r_[0, rooms[order].cumsum()], np.r_[0, prices[order].cumsum()])
    return max(float(by_room), np.sort(prices)[: instance.min_routes].sum())


def _shortest_paths(legs: Legs, run: Run, *, outward: bool) -> np.ndarray:
    nodes = np.arange(len(legs.instance.demands))
    if legs.obeys_triangle:
        return legs.lengths(0, nodes)
    # Dijkstra's method. If it is cut short, no open node is nearer than the last one settled.
    lengths = np.where(nodes == 0, 0.0, np.inf)
    deadline = run.elapsed + max(0.05, min(5.0, run.remaining / 10))
    while len(nodes):
        position = lengths[nodes].argmin()
        node, nodes = nodes[position], np.delete(nodes, position)
        if len(nodes) > 1000 and run.elapsed > deadline:
            return np.minimum(lengths, lengths[node])
        steps = legs.lengths(node, nodes) if outward else legs.lengths(nodes, node)
        lengths[nodes] = np.minimum(lengths[nodes], lengths[node] + steps)
    return lengths
