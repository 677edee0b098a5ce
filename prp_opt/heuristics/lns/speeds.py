"""What a route costs at its best speeds, and what time is then worth on each of its legs."""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.plan import Plan, depot_of, site
from prp_opt.heuristics.lns.rule_data import RuleData
from prp_opt.jit import inlined, subroutine
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.costs import speed_rate
from prp_opt.problem.speeds import PARTS, Gates, Paces, best_paces

for _shared in (speed_rate, *PARTS):
    inlined(_shared)
subroutine(best_paces)


class SpeedSpace(NamedTuple):
    """Room to work out the speeds of one route."""

    gates: Gates
    paces: np.ndarray


def speed_space(size: int) -> SpeedSpace:
    return SpeedSpace(Gates(np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)), np.zeros(size + 1))


@subroutine
def cost_at_best_speeds(rules: RuleData, plan: Plan, space: SpeedSpace, route: int, type_index: int) -> float:
    """The wages, and the fuel that depends on the speed. It reads only the route's links and legs.

    As in the evaluator, a stop that cannot be reached in time is reached as early as it can be.
    The times of the gates leave out the service so far.
    """
    truck = rules.trucks[type_index]
    stops = rules.stops[type_index]
    gates = space.gates
    earliest = truck.first_departure
    gates.reach[0] = 0.0
    gates.opens[0] = earliest
    gates.closes[0] = min(truck.last_departure, stops[DEPOT].closes)

    depot = depot_of(plan, route)
    stop = depot
    legs = 0
    reach = 0.0
    service = 0.0
    while legs == 0 or stop != depot:
        node = plan.nodes[stop]
        stop = node.next
        window = stops[site(plan, stop)]
        legs += 1
        reach += node.leg
        earliest = max(earliest + node.leg * truck.fastest, window.opens - service)
        gates.reach[legs] = reach
        gates.opens[legs] = window.opens - service
        gates.closes[legs] = max(window.closes - service, earliest)
        service += window.service

    allowed = Paces(truck.fastest, truck.best, truck.thrifty)
    _, driving = best_paces(gates, legs, allowed, truck.longest - service, space.paces)
    cost = truck.per_time * (driving + service)
    for leg in range(legs):
        cost += (gates.reach[leg + 1] - gates.reach[leg]) * speed_rate(truck.engine, truck.air, space.paces[leg])
    return cost


@inlined
def store_time_prices(rules: RuleData, plan: Plan, space: SpeedSpace, route: int) -> None:
    """Read off the paces that `cost_at_best_speeds` has just chosen what time is worth on each leg.

    A truck that hurries at pace p would save ``2 * air / p**3 - engine`` of fuel for each further unit of time.
    These prices are the Lagrange multipliers of the best schedule. So by weak duality, an insertion that keeps the
    route punctual adds at least ``extra distance * distance_price + service * time_price``. Most places then never
    need their true speeds. For one that makes the route late, this is only an estimate.
    """
    truck = rules.trucks[plan.routes[route].type_index]
    stop = depot_of(plan, route)
    for leg in range(plan.routes[route].size + 1):
        node = plan.nodes[stop]
        pace = space.paces[leg]
        saving = 2 * truck.air / (pace * pace * pace) - truck.engine
        node.time_price = max(0.0, saving) if pace < truck.thrifty else 0.0
        node.distance_price = speed_rate(truck.engine, truck.air, pace) + node.time_price * pace
        stop = node.next
