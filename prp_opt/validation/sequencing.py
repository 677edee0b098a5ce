"""How much of a solution's cost the order of its stops wastes."""

import dataclasses
from typing import Any

import numpy as np

from prp_opt.problem.errors import InvalidSolutionError
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Solution, route_cost

# Each is about ten seconds for one instance. Past them, long routes are estimated.
_DYNAMIC_STEPS = 10**10
_SEARCH_STEPS = 500_000
_SEARCH_STEPS_A_ROUTE = (2000, 50_000)  # once those are spent, and before


class Sequencer:
    """Puts each route in its best valid order on its own truck, and remembers the sets of stops that it has seen."""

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
            key = type_index, frozenset(route)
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

        if len(route) == 1 or route_cost(self._instance, route, type_index) == 0:
            return route, True
        if len(route) <= 12 or (len(route) <= MAX_STOPS and self._dynamic_steps > 0):
            self._dynamic_steps -= 2 ** len(route) * len(route) ** 2 // 2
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

        nodes = [0, *route]
        truck = _one_truck(self._instance, nodes, type_index)
        given = Solution(truck, [range(1, len(nodes))])
        found = ruin_and_recreate(truck, Run(), 1, iterations=min(100 * len(route), 20_000), initial=given)
        order = [nodes[stop] for stop in (found or given).routes[0]]
        return min(route, order, key=lambda each: valid_cost(self._instance, each, type_index))


def _one_truck(whole: Instance, nodes: list[int], type_index: int) -> Instance:
    """A valid route's stops as a problem of their own, without the rules that no order of them can break."""

    def part(values: np.ndarray | None, index: Any = nodes) -> np.ndarray | None:
        return None if values is None else values[index]

    return whole.replace(
        demands=whole.demands[nodes],
        coords=part(whole.coords),
        distances=None if whole.distances is None else whole.matrix(nodes),
        durations=part(whole.durations, np.ix_(nodes, nodes)),
        windows=part(whole.windows),
        service=part(whole.service),
        fleet=dataclasses.replace(whole.trucks[type_index], count=1, capacities={}),
        **dict.fromkeys(("names", "amounts", "allowed_trucks", "additions")),
    )
