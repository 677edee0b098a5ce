"""Small problems that between them run all compiled code, so that later runs find it in the cache."""

from collections.abc import Callable

from prp_opt.files.benchmarks.generate import generate
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.trucks import Truck
from prp_opt.solvers.solve import solve

_CUSTOMERS = 30


def _paper() -> None:
    for solver in ("kgaq", "kts"):
        solve(generate(_CUSTOMERS), solver)


def _lns() -> None:
    solve(generate(_CUSTOMERS), "lns", iterations=100)


def _lns_with_rules() -> None:
    """A short search meets too few routes to recombine them, so that is asked for directly."""
    from prp_opt.heuristics.lns.plan import Route
    from prp_opt.heuristics.lns.pool import RoutePool

    solve(generate(_CUSTOMERS, windows=True), "lns", iterations=100)
    pool = RoutePool(generate(1).data)
    pool.add([(1.0, Route(0, [1]))])
    pool.recombine(cutoff=2.0)


def _lns_with_pickups() -> None:
    instance = generate(_CUSTOMERS)
    solve(instance.replace(pickups=instance.demands / 2), "lns", iterations=100)


def _bcp() -> None:
    """The master halves the routes in two groups of three customers, and only rank-1 cuts forbid that."""
    coords = [(0, 0), (10, 0), (11, 1), (10, 1), (-10, 0), (-11, 1), (-10, 1)]
    instance = Instance(coords=coords, demands=[0] + [1] * 6, fleet=Truck(capacity=6, max_stops=2))
    for enumeration in (False, True):
        solve(instance, "bcp", enumeration=enumeration)


def _bound() -> None:
    from prp_opt.exact.bounds.dual import DualBound
    from prp_opt.exact.bounds.tuning import PHASES

    DualBound(generate(_CUSTOMERS).data, Run(), [PHASES[1]._replace(rounds=1)]).improve()


def _route_order() -> None:
    from prp_opt.exact.route_order import best_order

    best_order(generate(3), [1, 2, 3])


PARTS: dict[str, Callable[[], None]] = {
    "kgaq and kts": _paper,
    "lns": _lns,
    "lns with rules": _lns_with_rules,
    "lns with pickups or reloads": _lns_with_pickups,
    "bcp": _bcp,
    "the lower bound": _bound,
    "the best order of a route": _route_order,
}
