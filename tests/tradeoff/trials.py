"""The frontier by exhaustive search, from the route values of `fleet_oracle`. It shares no code with the package."""

import dataclasses
import itertools
import math

import numpy as np

from prp_opt import EmissionModel, Instance, Truck, frontier
from prp_opt.problem.run import Run
from prp_opt.tradeoff.search import Search
from tests import fleet_oracle, rules_oracle

TIE = 1e-9


def undominated(pairs):
    pairs = np.array(sorted(set(pairs))).reshape(-1, 2)
    kept = []
    for pair in pairs:
        is_beaten = (pairs <= pair * (1 + TIE)).all(axis=1) & (pairs < pair * (1 - TIE)).any(axis=1)
        if not is_beaten.any() and not (kept and np.allclose(kept[-1], pair, rtol=TIE, atol=0)):
            kept.append(tuple(pair.tolist()))
    return kept


def partitions(customers):
    if not customers:
        yield []
        return
    for rest in partitions(customers[1:]):
        yield [customers[:1], *rest]
        for place, group in enumerate(rest):
            yield [*rest[:place], customers[:1] + group, *rest[place + 1 :]]


def exhaustive(instance):
    """The efficient pairs of objective and CO2, over all choices of stops, partitions, trucks and orders."""
    green = instance.replace(objective="co2")
    customers = tuple(range(1, len(instance.demands)))
    subsets = [group for size in range(len(customers) + 1) for group in itertools.combinations(customers, size)]
    penalties = [math.inf] * len(instance.demands) if instance.penalties is None else instance.penalties.tolist()
    values = {
        (group, kind): undominated(
            (value, fleet_oracle.value(green, truck, route))
            for route in fleet_oracle._routes(group, truck)
            if (value := fleet_oracle.value(instance, truck, route)) < math.inf
        )
        for group in subsets[1:]
        for kind, truck in enumerate(instance.trucks)
    }
    by_misses = {}
    for served in subsets:
        left_out = [penalties[stop] for stop in customers if stop not in served]
        missed = left_out.count(math.inf)
        penalty = sum(each for each in left_out if each < math.inf)
        for groups in partitions(served) if instance.allow_unserved or not missed else ():
            for kinds in itertools.product(range(len(instance.trucks)), repeat=len(groups)):
                if all(kinds.count(kind) <= (truck.count or 99) for kind, truck in enumerate(instance.trucks)):
                    for routes in itertools.product(*(values[key] for key in zip(groups, kinds, strict=True))):
                        pair = (penalty + sum(each[0] for each in routes), sum(each[1] for each in routes))
                        by_misses.setdefault(missed, []).append(pair)
    return undominated(by_misses[min(by_misses)]) if by_misses else []


def loose(seed, customers):
    """Few rules, and a cheap dirty truck beside a dear clean one, so that many plans are efficient."""
    rng = np.random.default_rng([seed, 21])
    clean = EmissionModel(3, 0.2)
    return Instance(
        coords=rng.integers(0, 60, (customers + 1, 2)),
        demands=[0, *rng.integers(1, 30, customers)],
        fleet=[
            Truck(name="old", capacity=80, count=2, fixed_cost=5),
            Truck(name="new", capacity=50, count=2, fixed_cost=12, cost_per_distance=0.5, emissions=clean),
        ],
        objective=["cost", "distance"][seed % 2],
        fuel_price=1.4,
    )


def small(seed, largest=6):
    """In turn an instance with few rules, one with windows and limits, and one with the rules of real fleets.

    The last two get a dear clean truck more, or most would have a single efficient plan.
    """
    if seed % 3 == 0:
        return loose(seed, largest)
    day = rules_oracle.ruled(seed, 4, largest) if seed % 3 == 1 else fleet_oracle.fleet_day(seed, 3, largest - 1)
    twin = dataclasses.replace(
        day.trucks[0], name="clean", count=1, cost_per_distance=2, emissions=EmissionModel(2, 0.1)
    )
    return day.replace(fleet=[*day.trucks, twin], objective="cost" if day.objective == "co2" else day.objective)


def is_same(found, truth):
    return len(found) == len(truth) and np.allclose(found, truth, rtol=1e-6)


def faults_of_frontier(instance, truth):
    found = frontier(instance)
    pairs = [(point.objective, point.co2_kg) for point in found.points]
    is_right = is_same(pairs, truth) and found.complete and all(point.proved for point in found.points)
    return [] if is_right else [f"frontier gives {pairs}, not {truth}"]


def searched(instance, truth):
    """Whether lns and bcp alone prove the whole frontier, and what they claim falsely."""
    search = Search(instance, Run(60), seed=1)
    search.explore()
    pairs = [(plan.objective, plan.co2_kg) for plan in search.plans]
    faults = [
        f"the search calls {pair} efficient"
        for plan, pair in zip(search.plans, pairs, strict=True)
        if search.proofs.is_efficient(plan) and not any(is_same([pair], [each]) for each in truth)
    ]
    complete = search.proofs.is_complete(search.plans)
    if complete and not is_same(pairs, truth):
        faults.append(f"the search calls {pairs} complete, not {truth}")
    return complete, faults
