"""Routes as linked rings, with the running sums that price an insertion in constant time.

Customers keep their numbers. After them comes one node for each route: its own copy of the depot.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.rule_data import RuleData
from prp_opt.heuristics.lns.search_data import SearchData, distance
from prp_opt.jit import inlined, subroutine, unsigned
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.load import LoadSegment, join_loads
from prp_opt.problem.timing import DurationSegment

ABSENT = -1  # the route of a customer who is in none

inlined(join_loads)

_NODE = [
    ("next", np.uint32),
    ("previous", np.uint32),
    ("route", np.int32),
    ("leg", np.float64),  # the distance to the next node
    ("reach", np.float64),  # the distance from the depot, along the route
    ("delivered", np.float64),  # the demand up to and including this node
]
_SEGMENT = np.dtype([(name, np.float64) for name in DurationSegment._fields])
_NODE_TIMES = [
    ("before", _SEGMENT),  # from the departure up to and including this node
    ("after", _SEGMENT),  # from this node to the return
    ("time_price", np.float64),  # with a choice of speed, at least what a unit of time on the next leg costs
    ("distance_price", np.float64),  # and a unit of distance, with its time
]
_ROUTE = np.dtype(
    [
        ("size", np.int32),
        ("type_index", np.int32),  # of its truck. An empty route holds no truck.
        ("load", np.float64),
        ("length", np.float64),
        ("haul", np.float64),  # each demand times the distance that it rides
        ("cost", np.float64),
        ("time_cost", np.float64),  # the part of the cost that the schedule decides
    ]
)


class Route(NamedTuple):
    type_index: int
    stops: list[int]


class Plan(NamedTuple):
    """``excess`` is by route and constraint, and is negative if there is room.

    For a row over all routes it is the route's part of the sum.
    """

    nodes: np.ndarray
    routes: np.ndarray
    excess: np.ndarray
    idle: np.ndarray  # in a mixed fleet, the trucks of each type that have no route

    def copy(self) -> "Plan":
        return Plan(*(each.copy() for each in self))


def empty_plan(data: SearchData, rules: RuleData | None, counts: list[int]) -> Plan:
    """``counts`` has the trucks of each type."""
    size = len(data.demands)
    routes = min(sum(counts), size - 1)
    nodes = np.zeros(size + routes, np.dtype(_NODE + _NODE_TIMES if rules else _NODE, align=True))
    nodes["next"] = np.arange(len(nodes))
    nodes["previous"] = np.arange(len(nodes))
    nodes["route"] = np.maximum(np.arange(len(nodes)) - size, ABSENT)
    excess = np.zeros((routes, rules.own_costs if rules else 1))
    return Plan(nodes, np.zeros(routes, _ROUTE), excess, np.array(counts, np.int64))


def routes_of(plan: Plan) -> list[Route]:
    following = plan.nodes["next"].tolist()
    first_depot = len(plan.nodes) - len(plan.routes)
    routes = []
    for route in np.flatnonzero(plan.routes["size"]).tolist():
        stops = [following[first_depot + route]]
        while following[stops[-1]] < first_depot:
            stops.append(following[stops[-1]])
        routes.append(Route(int(plan.routes["type_index"][route]), stops))
    return routes


@inlined
def depot_of(plan: Plan, route: int) -> int:
    """The route's own copy of the depot."""
    return unsigned(len(plan.nodes) - len(plan.routes) + route)


@inlined
def is_customer(plan: Plan, node: int) -> bool:
    return node < len(plan.nodes) - len(plan.routes)


@inlined
def site(plan: Plan, node: int) -> int:
    """The node's number in the problem, where all copies of the depot are one."""
    return unsigned(node if is_customer(plan, node) else DEPOT)


@inlined
def link(data: SearchData, plan: Plan, origin: int, destination: int) -> None:
    plan.nodes[origin].next = destination
    plan.nodes[origin].leg = distance(data, site(plan, origin), site(plan, destination))
    plan.nodes[destination].previous = origin


@inlined
def insert(data: SearchData, plan: Plan, after: int, customer: int) -> None:
    link(data, plan, customer, plan.nodes[after].next)
    link(data, plan, after, customer)


@inlined
def add_up_loads(data: SearchData, plan: Plan, route: int) -> None:
    """Recompute a route's distances and loads after its links have changed."""
    depot = depot_of(plan, route)
    so_far = LoadSegment(0.0, 0.0, 0.0, 0.0, 0.0)
    size = 0
    leg = plan.nodes[depot].leg
    stop = plan.nodes[depot].next
    while stop != depot:
        so_far = join_loads(
            so_far, leg, LoadSegment(data.demands[stop], 0.0, 0.0, -0.0, -0.0)
        )  # adding -0.0 compiles to nothing
        node = plan.nodes[stop]
        node.route = route
        node.reach = so_far.distance
        node.delivered = so_far.delivery
        size += 1
        leg = node.leg
        stop = node.next
    totals = plan.routes[route]
    totals.size = size
    totals.load = so_far.delivery
    totals.length = so_far.distance + leg
    totals.haul = so_far.haul


@inlined
def is_cheaper_reversed(data: SearchData, plan: Plan, route: int) -> bool:
    """Whether the other direction costs less by distance and load alone."""
    totals = plan.routes[route]
    forwards = data.empty_rate * totals.length + data.load_rate * totals.haul
    if data.symmetric:
        # In the two directions together, each demand rides once round the whole ring.
        both_ways = (2 * data.empty_rate + data.load_rate * totals.load) * totals.length
        return both_ways - forwards < forwards
    backwards = 0.0
    stop = depot_of(plan, route)
    for _ in range(totals.size + 1):
        node = plan.nodes[stop]
        length = distance(data, site(plan, node.next), site(plan, stop))
        backwards += length * (data.empty_rate + data.load_rate * node.delivered)
        stop = node.next
    return backwards < forwards


@subroutine
def reverse(data: SearchData, plan: Plan, first: int, last: int) -> None:
    """Turn round the stops from ``first`` to ``last``."""
    before = plan.nodes[first].previous
    after = plan.nodes[last].next
    stop = unsigned(first)
    follower = after
    while stop != after:
        upcoming = plan.nodes[stop].next
        link(data, plan, stop, follower)
        follower = stop
        stop = upcoming
    link(data, plan, before, last)


@inlined
def reverse_route(data: SearchData, plan: Plan, route: int) -> None:
    ends = plan.nodes[depot_of(plan, route)]
    reverse(data, plan, ends.next, ends.previous)


@inlined
def copy_route(source: Plan, target: Plan, route: int) -> None:
    old = target.routes[route]
    new = source.routes[route]
    if len(target.idle) > 1:
        target.idle[old.type_index] += old.size > 0
        target.idle[new.type_index] -= new.size > 0
    target.routes[route] = new
    for constraint in range(source.excess.shape[1]):
        target.excess[route, constraint] = source.excess[route, constraint]
    stop = depot_of(source, route)
    for _ in range(new.size + 1):
        target.nodes[stop] = source.nodes[stop]
        stop = source.nodes[stop].next
