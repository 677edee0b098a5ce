"""How much of a solution's cost the order of its stops wastes."""

import dataclasses
from typing import Any

import numpy as np

from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.errors import InvalidSolutionError
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Solution, route_cost
from prp_opt.solvers.registry import SOLVERS

# Each is about ten seconds for one instance. Past them, long routes are estimated.
_DYNAMIC_STEPS = 10**10
_SEARCH_STEPS = 500_000
_SEARCH_STEPS_A_ROUTE = (2000, 50_000)  # once those are spent, and before
_ALWAYS_DYNAMIC = 12  # stops


class Sequencer:
    """Puts each route in its best valid order on its own truck, and remembers the sets of stops that it has seen.

    Where a truck reloads is a part of its order. Who is served at all is not.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._known: dict[tuple[int, frozenset[int]], tuple[list[int], bool]] = {}
        self._dynamic_steps = _DYNAMIC_STEPS
        self._search_steps = _SEARCH_STEPS

    def reorder(self, solution: Solution) -> tuple[Solution, bool]:
        """The same trucks with the same customers, and whether every order is proved to be the best."""
        routes = []
        all_exact = True
        for route, type_index in zip(solution.routes, solution.type_indices, strict=True):
            key = type_index, frozenset(route) - {DEPOT}
            if key not in self._known:
                self._known[key] = self._order(route, type_index)
            order, exact = self._known[key]
            routes.append(min(route, order, key=lambda each: route_cost(self._instance, each, type_index)))
            all_exact &= exact
        try:
            return Solution(self._instance, routes, solution.type_indices), all_exact
        except InvalidSolutionError:  # a user's row over all routes, which no single route can see
            return solution, False

    def _order(self, route: list[int], type_index: int) -> tuple[list[int], bool]:
        from prp_opt.exact.route_order import MAX_STOPS, best_order

        stops = len(route) - route.count(DEPOT)
        if stops == 1 or route_cost(self._instance, route, type_index) == 0:
            return route, True
        if stops <= _ALWAYS_DYNAMIC or (stops <= MAX_STOPS and self._dynamic_steps > 0):
            self._dynamic_steps -= 2**stops * stops**2 // 2
            route, exact, steps = best_order(
                self._instance, route, type_index, _SEARCH_STEPS_A_ROUTE[self._search_steps > 0]
            )
            self._search_steps -= steps
            if exact:
                return route, True
        return self._estimate(route, type_index), False

    def _estimate(self, route: list[int], type_index: int) -> list[int]:
        from prp_opt.exact.route_order import valid_cost
        from prp_opt.heuristics.lns.search import ruin_and_recreate

        nodes = [DEPOT, *(stop for stop in route if stop != DEPOT)]
        truck = _one_truck(self._instance, nodes, type_index)
        if SOLVERS["lns"].unsupported(truck):
            return route
        given = Solution(truck, [list(map(nodes.index, route))])
        found = ruin_and_recreate(truck, Run(), 1, iterations=min(100 * len(route), 20_000), initial=given)
        order = [nodes[stop] for stop in (found or given).routes[0]]
        return min(route, order, key=lambda each: valid_cost(self._instance, each, type_index))


def _one_truck(whole: Instance, nodes: list[int], type_index: int) -> Instance:
    """A valid route's stops as a problem of their own, without the rules that no order of them can break."""
    places = [*nodes, *range(len(whole.demands), len(whole.demands) + len(whole.depots))]
    pairs = np.ix_(places, places)
    truck = whole.trucks[type_index]
    has_trips = truck.max_trips != 1

    def part(values: np.ndarray | None, index: Any = nodes) -> np.ndarray | None:
        return None if values is None else values[index]

    return whole.replace(
        demands=whole.demands[nodes],
        pickups=part(whole.pickups),
        amounts={name: values[nodes] for name, values in whole.amounts.items()} if has_trips else None,
        names=None if whole.names is None else [whole.names[node] for node in nodes],
        coords=part(whole.coords),
        distances=None if whole.distances is None else whole.matrix(places),
        durations=part(whole.durations, pairs),
        windows=part(whole.windows),
        service=part(whole.service),
        fleet=dataclasses.replace(
            truck,
            count=1,
            capacities=truck.capacities if has_trips else {},
            distances=part(truck.distances, pairs),
            durations=part(truck.durations, pairs),
        ),
        allow_unserved=False,
        **dict.fromkeys(("allowed_trucks", "additions", "penalties")),
    )
