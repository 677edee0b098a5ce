"""Routes as linked rings, with the running sums that price an insertion in constant time.

Customers keep their numbers. After them comes one node for each route: its own copy of the depot.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.network import Network, distance
from prp_opt.jit import inlined, kernel, unsigned
from prp_opt.problem.solution import Routes

ABSENT = -1

_NODE = np.dtype(
    [
        ("next", np.uint32),
        ("previous", np.uint32),
        ("route", np.int32),
        ("leg", np.float64),  # distance to the next node
        ("reach", np.float64),  # distance from the depot, along the route
        ("served", np.float64),  # demand delivered up to and including this node
    ],
    align=True,
)
_ROUTE = np.dtype([("size", np.int64), ("load", np.float64), ("length", np.float64), ("cost", np.float64)])


class Plan(NamedTuple):
    nodes: np.ndarray
    routes: np.ndarray


def empty_plan(customers: int, routes: int) -> Plan:
    nodes = np.zeros(customers + 1 + routes, _NODE)
    nodes["next"] = nodes["previous"] = np.arange(len(nodes))
    nodes["route"] = np.maximum(np.arange(len(nodes)) - customers - 1, ABSENT)
    return Plan(nodes, np.zeros(routes, _ROUTE))


def routes_of(plan: Plan) -> Routes:
    following, first_depot = plan.nodes["next"].tolist(), len(plan.nodes) - len(plan.routes)
    routes = []
    for route in np.flatnonzero(plan.routes["size"]).tolist():
        stops = [following[first_depot + route]]
        while following[stops[-1]] < first_depot:
            stops.append(following[stops[-1]])
        routes.append(stops)
    return routes


@inlined
def depot_of(plan: Plan, route: int) -> int:
    return unsigned(len(plan.nodes) - len(plan.routes) + route)


@inlined
def is_customer(plan: Plan, node: int) -> bool:
    return node < len(plan.nodes) - len(plan.routes)


@inlined
def link(network: Network, plan: Plan, origin: int, destination: int) -> None:
    plan.nodes[origin].next = destination
    plan.nodes[origin].leg = distance(network, origin, destination)
    plan.nodes[destination].previous = origin


@inlined
def refresh(network: Network, plan: Plan, route: int) -> None:
    """Recompute a route's sums after its links have changed."""
    depot = depot_of(plan, route)
    size, reach, served, haul = 0, plan.nodes[depot].leg, 0.0, 0.0
    stop = plan.nodes[depot].next
    while stop != depot:
        node = plan.nodes[stop]
        served += network.demands[stop]
        haul += network.demands[stop] * reach
        node.route, node.reach, node.served = route, reach, served
        size, reach, stop = size + 1, reach + node.leg, node.next
    totals = plan.routes[route]
    totals.size, totals.load, totals.length = size, served, reach
    totals.cost = network.empty_rate * reach + network.load_rate * haul


@inlined
def reversed_cost(network: Network, plan: Plan, route: int) -> float:
    totals, depot = plan.routes[route], depot_of(plan, route)
    if network.symmetric:
        # Each demand then travels the other part of the ring.
        return (2 * network.empty_rate + network.load_rate * totals.load) * totals.length - totals.cost
    cost, stop = 0.0, depot
    for _ in range(totals.size + 1):
        node = plan.nodes[stop]
        cost += distance(network, node.next, stop) * (network.empty_rate + network.load_rate * node.served)
        stop = node.next
    return cost


@kernel
def reverse(network: Network, plan: Plan, first: int, last: int) -> None:
    """Turn round the stops from ``first`` to ``last``."""
    before, after = plan.nodes[first].previous, plan.nodes[last].next
    stop, follower = unsigned(first), after
    while stop != after:
        upcoming = plan.nodes[stop].next
        link(network, plan, stop, follower)
        stop, follower = upcoming, stop
    link(network, plan, before, last)


@inlined
def copy_route(source: Plan, target: Plan, route: int) -> None:
    target.routes[route] = source.routes[route]
    stop = depot_of(source, route)
    for _ in range(source.routes[route].size + 1):
        target.nodes[stop] = source.nodes[stop]
        stop = source.nodes[stop].next


@kernel
def lay_routes(network: Network, plan: Plan, stops: np.ndarray) -> None:
    """Fill an empty plan from routes that each end with a 0."""
    route, previous = 0, depot_of(plan, 0)
    for stop in stops:
        node = unsigned(stop) if stop else depot_of(plan, route)
        link(network, plan, previous, node)
        previous = node
        if not stop:
            refresh(network, plan, route)
            route += 1
            previous = depot_of(plan, route)
