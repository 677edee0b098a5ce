"""How much of a solution's cost the order of its stops wastes."""

from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Solution, route_cost

_DYNAMIC_STEPS = 10**10  # about ten seconds for one instance; later long routes are estimated


class Sequencer:
    """Puts each route of a solution in its best order, and remembers the sets of stops that it has seen."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._known: dict[frozenset[int], tuple[list[int], bool]] = {}
        self._steps_left = _DYNAMIC_STEPS

    def reorder(self, solution: Solution) -> tuple[Solution, bool]:
        """The same trucks with the same customers, and whether every order is proved to be the best."""
        routes, all_exact = [], True
        for route in solution.routes:
            if frozenset(route) not in self._known:
                self._known[frozenset(route)] = self._order(route)
            order, exact = self._known[frozenset(route)]
            routes.append(min(route, order, key=lambda each: route_cost(self._instance, each)))
            all_exact &= exact
        return Solution(self._instance, routes), all_exact

    def _order(self, route: list[int]) -> tuple[list[int], bool]:
        from prp_opt.exact.route_order import MAX_STOPS, best_order

        if len(route) <= 12 or (len(route) <= MAX_STOPS and self._steps_left > 0):
            self._steps_left -= 2 ** len(route) * len(route) ** 2 // 2
            return best_order(self._instance, route), True
        from prp_opt.heuristics.lns.search import ruin_and_recreate

        whole, nodes = self._instance, [0, *route]
        truck = whole.replace(
            demands=whole.demands[nodes],
            coords=None if whole.coords is None else whole.coords[nodes],
            distances=None if whole.distances is None else whole.matrix(nodes),
            names=None,
            vehicles=1,
        )
        given = Solution(truck, [range(1, len(nodes))])
        found = ruin_and_recreate(truck, Run(), 1, iterations=min(100 * len(route), 20_000), initial=given)
        return [nodes[stop] for stop in (found or given).routes[0]], False
