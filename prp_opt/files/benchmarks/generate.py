"""Seeded random instances."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.rows import depot_name
from prp_opt.problem.depots import Depot
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import unknown
from prp_opt.problem.instance import Instance
from prp_opt.problem.settings import COUNT, WHOLE, Range
from prp_opt.problem.sizes import require_size
from prp_opt.problem.trucks import Truck

LAYOUTS = ("uniform", "clustered")
_SERVICE = 10
_RELOAD_TIME = 20
_TRIPS = 3  # that a truck may make with reloads
_MOST_DEPOTS = 20
_LARGEST_DEMAND = 30
_PENALTY_SHARES = (0.05, 0.5)  # the least and the most, of the CO2 of an empty drive from the first depot and back
# A name, and its capacity and its fuel when empty beside those of the plain truck.
_TYPES = (("medium", 1.0, 1.0), ("small", 0.5, 0.6), ("large", 1.5, 1.3))


def generate(
    customers: int,
    *,
    seed: int = 1,
    layout: str = "uniform",
    stops_per_route: int = 6,
    windows: bool = False,
    truck_types: int = 1,
    pickups: bool = False,
    depots: int = 1,
    reloads: bool = False,
    optional: bool = False,
    name: str | None = None,
) -> Instance:
    """Customers with demands of 1 to 30 on a square, and a fleet that can always carry them."""
    customers = COUNT.check("customers", customers)
    require_size(customers + 1, with_matrix=False)
    if layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    # NumPy promises never to change this generator's stream, so shipped instances stay reproducible.
    seed = WHOLE.check("seed", seed) % 2**32
    rng = np.random.RandomState(seed)
    # Each further rule has a stream of its own, so that asking for one leaves the data of the others as it is.
    for_pickups, for_depots, for_penalties = (np.random.RandomState([seed, stream]) for stream in range(3))
    side = max(100, round(10 * math.sqrt(customers)))
    coords = rng.uniform(0, side, (customers + 1, 2))
    if layout == "clustered":
        towns = rng.uniform(0.1 * side, 0.9 * side, (max(3, round(math.sqrt(customers) / 2)), 2))
        coords = towns[rng.randint(len(towns), size=customers + 1)] + rng.normal(0, 6, (customers + 1, 2))
    coords[0] = rng.uniform(0.3 * side, 0.7 * side, 2)
    demands = np.append(0, rng.randint(1, _LARGEST_DEMAND + 1, customers))
    capacity = max(_LARGEST_DEMAND, 10 * math.ceil(1.6 * COUNT.check("stops_per_route", stops_per_route)))
    returned = _pickups(customers, for_pickups) if pickups else None
    most_on_board = demands if returned is None else np.maximum(demands, returned)
    instance = Instance(
        demands=demands,
        pickups=returned,
        capacity=capacity,
        vehicles=_first_fit_trucks(most_on_board[1:], capacity * 0.98),
        coords=np.round(coords) + 0.0,
        name=name or f"{layout}-{customers}-s{seed}",
    )
    if windows:
        instance = instance.replace(**_times(instance, rng))
    types = Range(int, low=1, high=len(_TYPES)).check("truck_types", truck_types)
    if types > 1:
        instance = instance.replace(fleet=_fleet(instance, types))
    if reloads:
        fleet = [replace(truck, count=_share(truck.count, _TRIPS), max_trips=_TRIPS) for truck in instance.trucks]
        instance = instance.replace(fleet=fleet, reload_time=_RELOAD_TIME if windows else 0)
    if further := Range(int, low=1, high=_MOST_DEPOTS).check("depots", depots) - 1:
        instance = _with_depots(instance, for_depots.uniform(0.1 * side, 0.9 * side, (further, 2)).round())
    return instance.replace(penalties=_penalties(instance, for_penalties)) if optional else instance


def _pickups(customers: int, rng: np.random.RandomState) -> np.ndarray:
    """About half of the customers have one."""
    return np.append(0, rng.randint(1, _LARGEST_DEMAND + 1, customers) * rng.randint(2, size=customers))


def _share(count: int | None, parts: int) -> int | None:
    return count and math.ceil(count / parts)


def _with_depots(instance: Instance, coords: np.ndarray) -> Instance:
    """Further depots with the first one's hours. Each type's trucks are shared out among all depots."""
    first = instance.all_depots[0]
    depots = [
        Depot(name=depot_name(index), coords=(x, y), window=first.window, reload_time=first.reload_time)
        for index, (x, y) in enumerate(coords, start=1)
    ]
    fleet = [
        replace(truck, name=f"{truck.name}-{number}", depot=depot.name, count=_share(truck.count, len(depots) + 1))
        for number, depot in enumerate([first, *depots], start=1)
        for truck in instance.trucks
    ]
    return instance.replace(depots=depots, fleet=fleet)


def _penalties(instance: Instance, rng: np.random.RandomState) -> dict[int, float]:
    """For about half of the customers, in kg of CO2."""
    customers = np.arange(1, len(instance.demands))
    round_trips = 2 * instance.distance(0, customers) * instance.rates[0]
    penalties = np.round(round_trips * rng.uniform(*_PENALTY_SHARES, len(customers)), 2)
    is_optional = rng.randint(2, size=len(customers)) == 1
    return dict(zip(customers[is_optional].tolist(), penalties[is_optional].tolist(), strict=True))


def _times(instance: Instance, rng: np.random.RandomState) -> dict[str, Any]:
    """Windows of a tenth to a third of the day, which a truck of its own can meet. So the fleet has no limit."""
    away = np.ceil(instance.distance(0, np.arange(len(instance.demands))))
    day = 60 * math.ceil((4 * away.max() + 20 * _SERVICE) / 60)
    middles = rng.uniform(away, day - away - _SERVICE)
    halves = rng.uniform(day / 20, day / 6, len(away))
    windows = np.column_stack([middles - halves, middles + halves]).round().clip(0, day) + 0.0
    windows[0] = 0, day
    return {"windows": windows, "service": _SERVICE, "vehicles": None}


def _fleet(instance: Instance, types: int) -> list[Truck]:
    """The plain trucks, and half as many of each other type as the demand would fill."""
    return [
        Truck(
            name=name,
            capacity=size * instance.capacity,
            count=instance.vehicles if size == 1 else math.ceil(instance.min_routes / size / 2),
            emissions=EmissionModel(empty_l_per_100km=round(fuel * instance.emissions.empty_l_per_100km, 3)),
        )
        for name, size, fuel in _TYPES[:types]
    ]


def _first_fit_trucks(demands: np.ndarray, room: float) -> int:
    loads = np.zeros(len(demands))
    used = 0
    for demand in np.sort(demands)[::-1]:
        fits = np.flatnonzero(loads[:used] + demand <= room)
        loads[fits[0] if len(fits) else used] += demand
        used += not len(fits)
    return used
