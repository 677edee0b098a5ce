"""PyVRP as a --command, against PyVRP on a model that is built for it directly.

python -m benchmarks.program_fairness [--scale 0.5]
"""

import math
import sys
import warnings
from pathlib import Path

import numpy as np

import prp_opt
from benchmarks.common import Budget, progress, report, run_parts
from prp_opt import EmissionModel, Instance, Truck

_CUSTOMERS = 40
_ITERATIONS = 5000
_PRECISION = 1000  # PyVRP works in whole numbers
_RUNS = 3


def trial_instance(number: int) -> Instance:
    """Fleets with fractional costs. By turns they have a speed and windows, a fuel price, a wage and a load's cost."""
    rng = np.random.default_rng(number)
    fleet = [
        Truck(name="van", capacity=30, count=12, fixed_cost=40.5, cost_per_distance=0.37, max_duration=420),
        Truck(name="lorry", capacity=70, count=4, fixed_cost=95, cost_per_distance=0.82, max_duration=480),
    ]
    opens = rng.integers(480, 800, _CUSTOMERS)
    return Instance(
        name=f"fleet-{number}",
        coords=np.vstack([(50, 50), rng.integers(0, 100, (_CUSTOMERS, 2))]),
        demands=np.append(0, rng.integers(1, 12, _CUSTOMERS)),
        fleet=fleet if number % 5 != 4 else [Truck(capacity=50, fixed_cost=60, max_duration=480)],
        windows=[(420, 1100), *zip(opens, opens + 150, strict=True)] if number % 2 else None,
        service=10,
        speed=(45, 60, 80)[number % 3],
        emissions=EmissionModel(11, 0.05 if number >= 8 else 0),
        objective="cost",
        fuel_price=1.55 if number >= 3 else 0,
        wage=18 if number in (6, 7) else 0,
    )


def direct(instance: Instance, seed: int, iterations: int) -> float:
    """PyVRP's result on a model with the true travel times, the empty trucks' costs and the wage."""
    import pyvrp
    from pyvrp.stop import MaxIterations

    timing = instance.data.timing
    nodes = np.arange(len(instance.demands))
    opens = np.ceil(_PRECISION * timing.opens).astype(int)
    closes = np.floor(_PRECISION * np.minimum(timing.closes, 1e6)).astype(int)
    clients = [
        pyvrp.Client(
            node,
            delivery=[int(_PRECISION * instance.demands[node])],
            service_duration=int(_PRECISION * timing.service[node]),
            tw_early=opens[node],
            tw_late=closes[node],
        )
        for node in nodes[1:].tolist()
    ]
    types = [
        pyvrp.VehicleType(
            count,
            [int(_PRECISION * truck.capacity)],
            fixed_cost=round(100 * _PRECISION * vehicle.tariff.fixed),
            unit_distance_cost=round(100 * vehicle.tariff.per_distance),
            unit_duration_cost=round(100 * vehicle.tariff.per_time),
            tw_early=opens[0],
            tw_late=closes[0],
            shift_duration=int(_PRECISION * truck.max_duration),
        )
        for truck, vehicle, count in zip(instance.trucks, instance.data.types, instance.data.counts, strict=True)
    ]
    distances = np.round(_PRECISION * instance.matrix()).astype(int)
    durations = np.ceil(_PRECISION * instance.travel_time(nodes[:, None], nodes)).astype(int)
    locations = [pyvrp.Location(x, y) for x, y in instance.coords]
    data = pyvrp.ProblemData(locations, clients, [pyvrp.Depot(0)], types, [distances], [durations])
    best = pyvrp.solve(data, MaxIterations(iterations), seed=seed).best
    routes = [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()]
    verdict = prp_opt.check(instance, routes, reference="none")
    return verdict.objective if verdict.valid else math.inf


def fleets(budget: Budget) -> None:
    iterations = int(_ITERATIONS * budget.scale)
    program = Path(sys.executable).with_name("pyvrp")
    line = (
        f"{program} {{instance}} --sol_dir {{folder}} --round_func exact --max_iterations {iterations} --seed {{seed}}"
    )
    rows = []
    for number in range(0, 10, budget.every):
        instance = trial_instance(number)
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always", prp_opt.PrpWarning)
            (row,) = prp_opt.compare(instance, commands={"pyvrp": line}, runs=_RUNS, reference="none").rows
        own = np.mean([direct(instance, seed, iterations) for seed in range(1, _RUNS + 1)])
        excess = f"{row.mean / own - 1:.2%}" if row.solved == _RUNS else f"{row.solved} valid: {row.errors}"
        why = "".join(str(each.message).partition("cannot state ")[2].partition(".")[0] for each in warned)
        rows.append([instance.name, f"{own:.2f}", f"{row.mean or math.nan:.2f}", excess, why or "-"])
        progress(*rows[-1])
    report(["instance", "direct", "as a command", "excess", "warned of"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [fleets])
