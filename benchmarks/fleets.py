"""Pickups, depots, open routes, reloads and optional stops: lns beside PyVRP on one core, and what bcp proves.

python -m benchmarks.fleets [pickups] [depots] [open_routes] [reloads] [optional] [with_loads] [proofs] [--scale 0.1]
"""

import dataclasses

import prp_opt
from benchmarks import common
from benchmarks.common import Budget, progress, public, report, run_parts
from benchmarks.lns_peers import beside_pyvrp
from benchmarks.scores import Scores, excess, lns
from benchmarks.sets import as_published
from prp_opt import EmissionModel, Instance

# For the cost distance * (1 + load / capacity), from table 3 of the thesis in GitHub's VictorTiezzi/G-VRPSPD_VDNS.
WITH_LOADS = dict(zip(common.SALHI_NAGY, [741.68, 1118.68, 1133.06, 1392.54, 1419.12, 1100.70], strict=True))
_WITH_RELOADS = 20  # customers, for a proof


def pickups(budget: Budget) -> None:
    beside_pyvrp(common.DETHLOFF, 5, budget)
    beside_pyvrp(common.SALHI_NAGY + common.BACKHAULS, 10, budget)


def depots(budget: Budget) -> None:
    beside_pyvrp(common.CORDEAU + common.DEPOTS_WITH_WINDOWS, 20, budget)


def open_routes(budget: Budget) -> None:
    beside_pyvrp(common.OPEN, 10, budget)


def reloads(budget: Budget) -> None:
    beside_pyvrp(common.RELOADS, 10, budget)


def optional(budget: Budget) -> None:
    beside_pyvrp(common.OPTIONAL, 20, budget)


def with_loads(budget: Budget) -> None:
    scores = Scores()
    seconds = 10 * budget.scale
    for name, published in list(WITH_LOADS.items())[:: budget.every]:
        instance = prp_opt.read(public(name), vehicles="unlimited")
        rates = EmissionModel(100, 100 / instance.capacity, co2_kg_per_l=1)
        scores.add(name, [excess(lns(instance.replace(objective="co2", emissions=rates), seconds, 1), published)])
    scores.show(["lns"], f"Above the thesis's values, with any number of trucks, {seconds:g} s each.")


def _first_customers(instance: Instance) -> Instance:
    """On two trucks, so that both must reload."""
    kept = slice(_WITH_RELOADS + 1)
    by_node = {key: getattr(instance, key)[kept] for key in ("coords", "demands", "windows", "service")}
    fleet = [dataclasses.replace(truck, count=2) for truck in instance.trucks]
    return instance.replace(name=f"{instance.name}, first {_WITH_RELOADS}", fleet=fleet, names=None, **by_node)


def proofs(budget: Budget) -> None:
    chosen = [as_published(name)[0] for name in common.DETHLOFF + common.CORDEAU + common.OPEN]
    chosen += [_first_customers(as_published(name)[0]) for name in common.RELOADS]
    rows = []
    for instance in chosen[:: budget.every]:
        result = prp_opt.solve(instance, "bcp", time_limit=60 * budget.scale)
        gap = "-" if result.gap is None else f"{result.gap:.2%}"
        rows.append([instance.name, result.status, f"{result.objective:.2f}", gap, f"{result.seconds:.1f}"])
        progress(*rows[-1])
    report(["instance", "status", "objective", "gap", "seconds"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [pickups, depots, open_routes, reloads, optional, with_loads, proofs])
