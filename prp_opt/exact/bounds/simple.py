"""A lower bound that needs no linear program, for instances of any size."""

import numpy as np

from prp_opt.heuristics.neighbours import nearest_customers
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run


def cheap_bound(instance: Instance, run: Run) -> float:
    """Cargo travels at least its shortest path, and trucks drive at least the larger of two distances.

    By degrees: every customer is entered once, and the depot once a truck. By rays: a truck drives
    to its farthest customer and back, so at least the load-weighted mean of those round trips.
    """
    outward = _shortest_paths(instance, run, outward=True)
    homeward = outward if instance.distances is None else _shortest_paths(instance, run, outward=False)
    customers = np.arange(1, len(instance.demands))
    returns = np.sort(instance.distance(customers, 0))[: instance.min_routes]
    by_degrees = _shortest_entries(instance).sum() + returns.sum()
    round_trips = outward + homeward
    by_rays = max(instance.demands @ round_trips / instance.load_limit, round_trips.max())
    empty_rate, load_rate = instance.rates
    return float(empty_rate * max(by_degrees, by_rays) + load_rate * instance.demands @ outward) * (1 - 1e-12)


def _shortest_entries(instance: Instance) -> np.ndarray:
    customers = np.arange(1, len(instance.demands))
    entries = instance.distance(0, customers)
    if len(customers) == 1:
        return entries
    nearest = nearest_customers(instance, 2)[1:, 1]
    between = np.minimum(instance.distance(nearest, customers), instance.distance(customers, nearest))
    # TSPLIB's own value of pi can rank two neighbours otherwise than the tree does, by one km at most.
    return np.minimum(entries, np.maximum(between - (instance.metric == "geo"), 0))


def _shortest_paths(instance: Instance, run: Run, *, outward: bool) -> np.ndarray:
    """Lower bounds on the paths between the depot and each node, which a detour may shorten."""
    nodes = np.arange(len(instance.demands))
    if instance.obeys_triangle:
        return instance.distance(0, nodes)
    # Dijkstra's method. If it is cut short, no open node is nearer than the last one settled.
    lengths = np.where(nodes == 0, 0.0, np.inf)
    deadline = run.elapsed + max(0.05, min(5.0, run.remaining / 10))
    while len(nodes):
        position = lengths[nodes].argmin()
        node, nodes = nodes[position], np.delete(nodes, position)
        if len(nodes) > 1000 and run.elapsed > deadline:
            return np.minimum(lengths, lengths[node])
        steps = instance.distance(node, nodes) if outward else instance.distance(nodes, node)
        lengths[nodes] = np.minimum(lengths[nodes], lengths[node] + steps)
    return lengths
