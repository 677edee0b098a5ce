"""Routes as linked rings, with the running sums that price an insertion in constant time.

Customers keep their numbers. After them comes one node for each route: its own copy of the depot.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.constraints import Rules
from prp_opt.heuristics.lns.stops import Network, distance
from prp_opt.jit import inlined, subroutine, unsigned
from prp_opt.problem.timing import TimeSpan

ABSENT = -1

_NODE = [
    ("next", np.uint32),
    ("previous", np.uint32),
    ("route", np.int32),
    ("leg", np.float64),  # distance to the next node
    ("reach", np.float64),  # distance from the depot, along the route
    ("served", np.float64),  # demand delivered up to and including this node
]
_SPAN = np.dtype([(name, np.float64) for name in TimeSpan._fields])
_TIMES = [
    ("head", _SPAN),  # from the departure up to and including this node
    ("tail", _SPAN),  # from this node to the return
    ("time_price", np.float64),  # with a choice of speed: at least what a unit of time on the next leg costs
    ("pace_rate", np.float64),  # and a unit of distance, with its time
]
_ROUTE = np.dtype(
    [
        ("size", np.int32),
        ("kind", np.int32),  # the truck's type. An empty route holds no truck.
        ("load", np.float64),
        ("length", np.float64),
        ("haul", np.float64),  # each demand times the distance that it rides
        ("cost", np.float64),
        ("time_cost", np.float64),  # the part of the cost that the schedule decides
    ]
)


class Route(NamedTuple):
    kind: int
    stops: list[int]


class Plan(NamedTuple):
    nodes: np.ndarray
    routes: np.ndarray
    excess: np.ndarray  # by route and constraint, negative if there is room. For a row, the route's part of the sum.
    idle: np.ndarray  # in a mixed fleet, the trucks of each type that have no route

    def copy(self) -> "Plan":
        return Plan(*(each.copy() for each in self))


def empty_plan(network: Network, rules: Rules | None, counts: list[int]) -> Plan:
    size = len(network.demands)
    routes = min(sum(counts), size - 1)
    nodes = np.zeros(size + routes, np.dtype(_NODE + _TIMES if rules else _NODE, align=True))
    nodes["next"] = nodes["previous"] = np.arange(len(nodes))
    nodes["route"] = np.maximum(np.arange(len(nodes)) - size, ABSENT)
    excess = np.zeros((routes, rules.own_costs if rules else 1))
    return Plan(nodes, np.zeros(routes, _ROUTE), excess, np.array(counts, np.int64))


def routes_of(plan: Plan) -> list[Route]:
    following, first_depot = plan.nodes["next"].tolist(), len(plan.nodes) - len(plan.routes)
    routes = []
    for route in np.flatnonzero(plan.routes["size"]).tolist():
        stops = [following[first_depot + route]]
        while following[stops[-1]] < first_depot:
            stops.append(following[stops[-1]])
        routes.append(Route(int(plan.routes["kind"][route]), stops))
    return routes


@inlined
def depot_of(plan: Plan, route: int) -> int:
    return unsigned(len(plan.nodes) - len(plan.routes) + route)


@inlined
def is_customer(plan: Plan, node: int) -> bool:
    return node < len(plan.nodes) - len(plan.routes)


@inlined
def site(plan: Plan, node: int) -> int:
    """The node's number in the instance."""
    return unsigned(node if is_customer(plan, node) else 0)


@inlined
def link(network: Network, plan: Plan, origin: int, destination: int) -> None:
    plan.nodes[origin].next = destination
    plan.nodes[origin].leg = distance(network, origin, destination)
    plan.nodes[destination].previous = origin


@inlined
def insert(network: Network, plan: Plan, after: int, customer: int) -> None:
    link(network, plan, customer, plan.nodes[after].next)
    link(network, plan, after, customer)


@inlined
def add_up(network: Network, plan: Plan, route: int) -> None:
    """Recompute a route's distances and loads after its links have changed."""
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
    totals.size, totals.load, totals.length, totals.haul = size, served, reach, haul


@inlined
def is_shorter_reversed(network: Network, plan: Plan, route: int) -> bool:
    """Whether the other direction costs less at the network's rates, which know only distance and load."""
    totals, stop = plan.routes[route], depot_of(plan, route)
    forwards = network.empty_rate * totals.length + network.load_rate * totals.haul
    if network.symmetric:
        # Each demand then travels the other part of the ring.
        return (2 * network.empty_rate + network.load_rate * totals.load) * totals.length - forwards < forwards
    backwards = 0.0
    for _ in range(totals.size + 1):
        node = plan.nodes[stop]
        backwards += distance(network, node.next, stop) * (network.empty_rate + network.load_rate * node.served)
        stop = node.next
    return backwards < forwards


@subroutine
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
def turn_round(network: Network, plan: Plan, route: int) -> None:
    ends = plan.nodes[depot_of(plan, route)]
    reverse(network, plan, ends.next, ends.previous)


@inlined
def copy_route(source: Plan, target: Plan, route: int) -> None:
    old, new = target.routes[route], source.routes[route]
    if len(target.idle) > 1:
        target.idle[old.kind] += old.size > 0
        target.idle[new.kind] -= new.size > 0
    target.routes[route] = new
    for number in range(source.excess.shape[1]):
        target.excess[route, number] = source.excess[route, number]
    stop = depot_of(source, route)
    for _ in range(new.size + 1):
        target.nodes[stop] = source.nodes[stop]
        stop = source.nodes[stop].next
