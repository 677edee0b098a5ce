"""Seeded random instances."""

import math
from typing import Any

import numpy as np

from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import unknown
from prp_opt.problem.instance import Instance
from prp_opt.problem.settings import COUNT, WHOLE, Range
from prp_opt.problem.sizes import require_size
from prp_opt.problem.trucks import Truck

LAYOUTS = ("uniform", "clustered")
_SERVICE = 10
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
    name: str | None = None,
) -> Instance:
    """Customers with demands of 1 to 30 on a square, and a fleet that can always carry them."""
    customers = COUNT.check("customers", customers)
    require_size(customers + 1, with_matrix=False)
    if layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    # NumPy promises never to change this generator's stream, so shipped instances stay reproducible.
    rng = np.random.RandomState(WHOLE.check("seed", seed) % 2**32)
    side = max(100, round(10 * math.sqrt(customers)))
    coords = rng.uniform(0, side, (customers + 1, 2))
    if layout == "clustered":
        towns = rng.uniform(0.1 * side, 0.9 * side, (max(3, round(math.sqrt(customers) / 2)), 2))
        coords = towns[rng.randint(len(towns), size=customers + 1)] + rng.normal(0, 6, (customers + 1, 2))
    coords[0] = rng.uniform(0.3 * side, 0.7 * side, 2)
    demands = np.append(0, rng.randint(1, 31, customers))
    capacity = max(30, 10 * math.ceil(1.6 * COUNT.check("stops_per_route", stops_per_route)))
    instance = Instance(
        demands=demands,
        capacity=capacity,
        vehicles=_first_fit_trucks(demands[1:], capacity * 0.98),
        coords=np.round(coords) + 0.0,
        name=name or f"{layout}-{customers}-s{seed}",
    )
    if windows:
        instance = instance.replace(**_times(instance, rng))
    types = Range(int, low=1, high=len(_TYPES)).check("truck_types", truck_types)
    return instance if types == 1 else instance.replace(fleet=_fleet(instance, types))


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
