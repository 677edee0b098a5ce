"""A road graph, by shortest paths."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from prp_opt.files.emissions import read_emissions, warn_if_implausible, with_units
from prp_opt.files.text import PathLike, parse_number
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance, require_size


def from_graph(
    graph: Any,
    *,
    depot: Hashable,
    demands: Mapping[Any, float],
    capacity: float,
    vehicles: int | str | None = None,
    names: Mapping[Any, str] | None = None,
    length: str = "length",
    kg_per_unit: float | None = None,
    emissions: EmissionModel | PathLike | None = None,
    objective: str = "co2",
) -> Instance:
    """An instance on a networkx road graph, such as OSMnx gives. Its distances are in km.

    Parameters
    ----------
    graph
        Directed or not, with parallel edges or not. Nodes may have ``x`` and ``y``, for drawing.
    depot
        The depot's node.
    demands
        The demand at each customer's node.
    names
        What to call the stops. By default, their nodes.
    length
        The edge attribute that holds metres.
    kg_per_unit
        What one unit of demand weighs. By default the emission model says: 100 kg.
    capacity, vehicles, emissions, objective
        As for `read`.
    """
    if not hasattr(graph, "is_directed") or not hasattr(demands, "items"):
        raise InputError("from_graph takes a networkx graph, and demands as a mapping from node to number.")
    amounts = {depot: 0.0} | dict(demands.items())
    stops = list(amounts)
    require_size(len(stops), with_matrix=True)
    labels = [str(stop if names is None else names.get(stop, stop)) for stop in stops]
    for stop, label in zip(stops, labels, strict=True):
        if stop not in graph:
            raise InputError(f"The stop {label} is not a node of the graph.")
    metres = _shortest_paths(graph, stops, length)
    cut_off = [
        f"{label} {'cannot be reached from' if np.isinf(there) else 'has no way back to'} the depot"
        for label, there, back in zip(labels, metres[0], metres[:, 0], strict=True)
        if np.isinf(there + back)
    ]
    if cut_off:
        raise InputError(f"In the graph, {'; '.join(cut_off[:20])}. Check the one-way streets, or move the stop.")
    points = [(graph.nodes[stop].get("x"), graph.nodes[stop].get("y")) for stop in stops]
    units = {"km_per_unit": 1.0} | ({} if kg_per_unit is None else {"kg_per_unit": kg_per_unit})
    instance = Instance(
        demands=list(amounts.values()),
        capacity=capacity,
        vehicles=vehicles,
        coords=None if any(None in point for point in points) else points,
        distances=metres / 1000,
        name=graph.name or "road graph",
        names=labels,
        emissions=with_units(read_emissions(emissions), units),
        objective=objective,
        metric="great_circle" if "4326" in str(graph.graph.get("crs")) else "euclidean",
    )
    warn_if_implausible(instance)
    return instance


def _shortest_paths(graph: Any, stops: list[Any], length: str) -> np.ndarray:
    from scipy import sparse
    from scipy.sparse import csgraph

    index = {node: number for number, node in enumerate(graph)}
    shortest: dict[tuple[int, int], float] = {}
    for origin, destination, value in graph.edges(data=length):
        place = f"The edge from {origin} to {destination}"
        if value is None:
            raise InputError(f"{place} has no {length!r}. Give the attribute that holds metres as length=.")
        arc = index[origin], index[destination]
        shortest[arc] = min(parse_number(str(value), place, length), shortest.get(arc, np.inf))
    ends = np.array(list(shortest), np.int32).reshape(-1, 2).T
    roads = sparse.csr_array((np.array(list(shortest.values()), float), tuple(ends)), shape=(len(index),) * 2)
    targets = [index[stop] for stop in stops]
    return np.array([csgraph.dijkstra(roads, graph.is_directed(), stop)[targets] for stop in targets])
