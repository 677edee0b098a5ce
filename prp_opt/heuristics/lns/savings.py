"""First routes by Clarke and Wright's savings, priced with the load."""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.stops import Network, distance
from prp_opt.jit import compiled, inlined, signed

_CANDIDATES = 30


class Chains(NamedTuple):
    """Paths of customers. Only the entries of a path's two ends are kept up to date."""

    far_end: np.ndarray
    load: np.ndarray
    length: np.ndarray
    haul: np.ndarray  # demand times distance, when the path is entered at this end
    links: np.ndarray  # the two neighbours on the path, 0 for none; previous and next if one-way


def savings_routes(network: Network, fleet: int) -> list[list[int]]:
    """At most ``fleet`` routes within the capacity. The lightest routes beyond the fleet are left out."""
    size = len(network.demands)
    chains = Chains(
        np.arange(size), network.demands.copy(), np.zeros(size), np.zeros(size), np.zeros((size, 2), np.int64)
    )
    width = min(network.neighbours.shape[1], _CANDIDATES if size > 3000 else size)
    order = np.argsort(-_distance_savings(network, width).ravel(), kind="stable")
    _merge(network, chains, order, width, fleet)
    links, far_end, routes = chains.links.tolist(), chains.far_end.tolist(), []
    for start in range(1, size):
        if not links[start][0] if not network.symmetric else 0 in links[start] and start <= far_end[start]:
            route, previous = [start], 0
            while following := sum(links[route[-1]]) - previous:
                previous = route[-1]
                route.append(following)
            backwards = network.symmetric and chains.haul[route[-1]] < chains.haul[start]
            routes.append(route[::-1] if backwards else route)
    return sorted(routes, key=lambda route: -chains.load[route[0]])[:fleet]


@compiled
def _distance_savings(network: Network, width: int) -> np.ndarray:
    savings = np.zeros((len(network.demands), width))
    for i in range(1, len(savings)):
        for rank in range(width):
            j = signed(network.neighbours[i, rank])
            savings[i, rank] = distance(network, i, 0) + distance(network, 0, j) - distance(network, i, j)
    return savings


@inlined
def _cost(network: Network, first: int, last: int, load: float, length: float, haul: float) -> float:
    """The cost of a path as a route, in the better direction where there is a choice."""
    out, back = distance(network, 0, first), distance(network, last, 0)
    hauled = haul + load * out
    if network.symmetric:
        hauled = min(hauled, load * (back + length) - haul)
    return network.empty_rate * (out + length + back) + network.load_rate * hauled


@compiled
def _merge(network: Network, chains: Chains, order: np.ndarray, width: int, fleet: int) -> None:
    """Join paths where that lowers the cost, then at a loss while there are more paths than trucks."""
    far_end, load, length, haul, links = chains
    paths = len(load) - 1
    for forced in (False, True):
        for entry in order:
            i = entry // width
            j = signed(network.neighbours[i, entry % width])
            if i == 0 or j in (i, far_end[i]) or load[i] + load[j] > network.limit or (forced and paths <= fleet):
                continue
            out = 0 if network.symmetric and links[i, 1] else 1
            into = 1 if network.symmetric and links[j, 0] else 0
            if links[i, out] or links[j, into]:
                continue
            first, last, step = far_end[i], far_end[j], distance(network, i, j)
            total, span = load[i] + load[j], length[i] + step + length[j]
            hauled = haul[first] + load[j] * (length[i] + step) + haul[j]
            apart = _cost(network, first, i, load[i], length[i], haul[first])
            apart += _cost(network, j, last, load[j], length[j], haul[j])
            if forced or _cost(network, first, last, total, span, hauled) <= apart:
                links[i, out], links[j, into] = j, i
                far_end[first], far_end[last] = last, first
                load[first] = load[last] = total
                length[first] = length[last] = span
                haul[first], haul[last] = hauled, total * span - hauled
                paths -= 1
