"""First routes by the savings method of Clarke and Wright (1964), priced with the load."""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns import tuning
from prp_opt.heuristics.lns.search_data import SearchData, distance
from prp_opt.jit import inlined, kernel, signed
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.load import LoadSegment, join_loads

_PREVIOUS = 0
_NEXT = 1

inlined(join_loads)


class Chains(NamedTuple):
    """Paths of customers. Each array is by node, and only the entries of a path's two ends are kept up to date."""

    far_end: np.ndarray
    load: np.ndarray
    length: np.ndarray
    haul: np.ndarray  # demand times distance, when the path is entered at this end
    links: np.ndarray  # the previous and the next node, or the depot. Where distances are symmetric, in any order.


def savings_routes(data: SearchData, fleet: int) -> list[list[int]]:
    """At most ``fleet`` routes within the capacity. The lightest routes beyond the fleet are left out."""
    size = len(data.demands)
    chains = Chains(np.arange(size), data.demands.copy(), np.zeros(size), np.zeros(size), np.zeros((size, 2), np.int64))
    width = data.neighbours.shape[1]
    if size > tuning.SAVINGS_ALL_NEIGHBOURS_UP_TO:
        width = min(width, tuning.SAVINGS_NEIGHBOURS)
    savings = np.zeros((size, width))
    _fill_savings(data, savings)
    _merge_chains(data, chains, np.argsort(-savings.ravel(), kind="stable"), width, fleet)
    routes = _routes_of(chains, symmetric=data.symmetric)
    return sorted(routes, key=lambda route: -chains.load[route[0]])[:fleet]


def _routes_of(chains: Chains, *, symmetric: bool) -> list[list[int]]:
    links = chains.links.tolist()
    far_end = chains.far_end.tolist()
    routes = []
    for start in range(1, len(links)):
        is_start = DEPOT in links[start] and start <= far_end[start] if symmetric else links[start][_PREVIOUS] == DEPOT
        if is_start:
            route = [start]
            previous = DEPOT
            while following := sum(links[route[-1]]) - previous:  # the link that does not lead back
                previous = route[-1]
                route.append(following)
            is_better_reversed = symmetric and chains.haul[route[-1]] < chains.haul[start]
            routes.append(route[::-1] if is_better_reversed else route)
    return routes


@kernel
def _fill_savings(data: SearchData, savings: np.ndarray) -> None:
    """By customer and neighbour, the distance that is saved by driving from the one to the other."""
    for i in range(1, len(savings)):
        for rank in range(savings.shape[1]):
            j = signed(data.neighbours[i, rank])
            savings[i, rank] = distance(data, i, DEPOT) + distance(data, DEPOT, j) - distance(data, i, j)


@kernel
def _merge_chains(data: SearchData, chains: Chains, order: np.ndarray, width: int, fleet: int) -> None:
    """Join paths where that lowers the cost, and then at a loss for as long as there are more paths than trucks."""
    paths = len(chains.load) - 1
    for at_a_loss in (False, True):
        for entry in order:
            i = entry // width
            j = signed(data.neighbours[i, entry % width])
            if i != DEPOT and (paths > fleet or not at_a_loss):
                paths -= _try_joining(data, chains, i, j, at_a_loss)


@inlined
def _try_joining(data: SearchData, chains: Chains, i: int, j: int, at_a_loss: bool) -> bool:
    """Join the path that ends at i to the one that starts at j."""
    links = chains.links
    first = chains.far_end[i]
    last = chains.far_end[j]
    if j in (i, first) or chains.load[i] + chains.load[j] > data.load_limit:
        return False
    out_of_i = _PREVIOUS if data.symmetric and links[i, _NEXT] else _NEXT
    into_j = _NEXT if data.symmetric and links[j, _PREVIOUS] else _PREVIOUS
    if links[i, out_of_i] or links[j, into_j]:
        return False

    front = LoadSegment(chains.load[i], 0.0, chains.load[i], chains.length[i], chains.haul[first])
    back = LoadSegment(chains.load[j], 0.0, chains.load[j], chains.length[j], chains.haul[j])
    whole = join_loads(front, distance(data, i, j), back)
    if not at_a_loss and _cost(data, first, last, whole) > _cost(data, first, i, front) + _cost(data, j, last, back):
        return False
    links[i, out_of_i] = j
    links[j, into_j] = i
    _set_end(chains, first, last, whole)
    _set_end(chains, last, first, whole)
    chains.haul[last] = whole.delivery * whole.distance - whole.haul
    return True


@inlined
def _set_end(chains: Chains, end: int, far_end: int, path: LoadSegment) -> None:
    chains.far_end[end] = far_end
    chains.load[end] = path.delivery
    chains.length[end] = path.distance
    chains.haul[end] = path.haul


@inlined
def _cost(data: SearchData, first: int, last: int, path: LoadSegment) -> float:
    """The cost of a path as a route, in the better direction where there is a choice."""
    out = distance(data, DEPOT, first)
    back = distance(data, last, DEPOT)
    haul = path.haul + path.delivery * out
    if data.symmetric:
        haul = min(haul, path.delivery * (back + path.distance) - path.haul)
    return data.empty_rate * (out + path.distance + back) + data.load_rate * haul
