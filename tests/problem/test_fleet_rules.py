"""The evaluator on pickups, depots, shifts, open routes, reloads and optional stops."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

from prp_opt import Depot, InputError, Instance, InvalidSolutionError, Solution, Truck
from prp_opt.exact.route_order import valid_cost
from tests import fleet_oracle
from tests.fleet_oracle import VARIANTS, fleet_day, orders

LINE = {"coords": [(0, 0), (10, 0), (20, 0), (30, 0)], "demands": [0, 4, 0, 5], "objective": "distance"}


@pytest.mark.parametrize(("changes", "published"), VARIANTS[1:2])
def test_exhaustive_search_agrees_with_an_independent_one(changes, published):
    assert fleet_oracle.optimum(orders(**changes)) == pytest.approx(published, abs=1e-4)


@pytest.mark.parametrize("seed", range(120))
def test_random_routes_cost_what_exhaustive_search_says(seed):
    instance = fleet_day(seed, speeds=seed % 6 == 0)
    rng = np.random.default_rng(seed)
    for _ in range(8):
        stops = (1 + rng.permutation(instance.num_customers))[: rng.integers(1, 5)].tolist()
        type_index = int(rng.integers(len(instance.trucks)))
        if len(stops) > 1 and instance.data.has_reloads and rng.random() < 0.6:
            stops.insert(rng.integers(1, len(stops)), 0)
        expected = fleet_oracle.value(instance, instance.trucks[type_index], stops)
        assert valid_cost(instance, stops, type_index) == pytest.approx(expected, rel=2e-6), stops


@pytest.mark.parametrize(
    ("changes", "routes", "violation"),
    [
        ({"pickups": [0, 0, 6, 0]}, [[1, 2, 3]], "route 1 after 2 carries 11, over the capacity of 10 by 1"),
        ({"pickups": [0, 0, 1, 0], "backhauls": True}, [[1, 2, 3]], "delivers to 3 after the pickup at 2"),
        ({"pickups": [0, 0, 1, 0], "backhauls": True}, [[1, 3], [2]], "route 2 begins with the pickup at 2"),
        ({"fleet": Truck(capacity=10, max_trips=2)}, [[1, 0, 2, 0, 3]], "makes 3 trips, over the limit of 2"),
        ({"fleet": Truck(capacity=8, max_trips=2)}, [[2, 0, 1, 3]], "on trip 2 carries 9"),
        ({"fleet": Truck(capacity=10, max_trips=2)}, [[1, 2, 3, 0]], "not between two customers"),
        ({"fleet": Truck(capacity=10, shift=(5, 60))}, [[1, 2, 3]], "returns at 65, 5 after its shift ends at 60"),
        ({"penalties": {3: 1}}, [[1]], "customer 2 is not visited"),
    ],
)
def test_a_breach_is_named(changes, routes, violation):
    instance = Instance(**LINE, **{"fleet": Truck(capacity=10)} | changes)
    with pytest.raises(InvalidSolutionError, match=violation):
        Solution(instance, routes)


def test_a_penalty_is_in_the_objective_alone():
    fleet = Truck(capacity=10, depot="far", end_depot="none")
    instance = Instance(**LINE, fleet=fleet, depots=Depot(name="far", coords=(45, 0)), penalties={1: 7})
    solution = Solution(instance, [[3, 2]])
    assert (solution.objective, solution.distance, solution.unserved) == (32, 25, [1])
    assert solution.route_depots == [("far", None)]
    assert [leg[1:3] for leg in solution.legs()] == [(4, 3), (3, 2)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Instance(**LINE, fleet=Truck(capacity=9, depot="Suoth")), "Truck type truck: Unknown depot 'Suoth'"),
        (lambda: Truck(capacity=9, shift=(600, 480)), "shift ends at 480, before it starts at 600"),
        (lambda: Instance(**LINE, capacity=9, pickups=[0, 0, 12, 0]), "Customer 2: pickup 12 exceeds"),
        (lambda: Instance(**LINE, capacity=9, penalties={2: -1}), r"penalties\[2\] is -1"),
        (lambda: Instance(**LINE, capacity=9, depots=Depot(name="yard")), "Depot yard needs coords"),
        (lambda: Instance(**LINE, fleet=Truck(capacity=9, distances=np.ones((3, 3)))), "3 rows for 4 places"),
        (lambda: orders(fleet=Truck(capacity=900, shift=(0, 60))), "can never drive"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_each_rule_changes_the_fingerprint_and_survives_a_pickle():
    def with_first(**changes):
        first, *others = orders().trucks
        return orders(fleet=[dataclasses.replace(first, **changes), *others])

    matrix = np.ones((8, 8))
    own = [{"depot": "South"}, {"end_depot": "none"}, {"shift": (420, math.inf)}, {"max_trips": 2}, {"speed": 50}]
    own += [{"distances": matrix}, {"distances": 2 * matrix}, {"durations": matrix}]
    shared = [{"backhauls": True}, {"reload_time": 9}, {"allow_unserved": True}, *(each for each, _ in VARIANTS)]
    shared += [{"depots": Depot(name="South", coords=(40, 6), window=(360, 1080), reload_time=10)}]
    instances = [*(with_first(**each) for each in own), *(orders(**each) for each in shared)]
    assert len({each.fingerprint for each in instances}) == len(instances)
    assert all(pickle.loads(pickle.dumps(each)).fingerprint == each.fingerprint for each in instances)
    assert orders().replace(names=None).fingerprint == orders().fingerprint


def test_a_limit_for_each_trip_is_not_one_for_the_day():
    by_trip = Instance(
        **LINE, amounts={"pallets": [0, 1, 1, 1]}, fleet=Truck(capacity=9, max_trips=2, capacities={"pallets": 2})
    )
    by_day = Instance(**LINE, fleet=Truck(capacity=9, max_trips=2, max_stops=2))
    assert by_trip.fingerprint != by_day.fingerprint
