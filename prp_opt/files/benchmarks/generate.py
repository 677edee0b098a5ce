"""Seeded random instances."""

import math

import numpy as np

from prp_opt.problem.errors import unknown
from prp_opt.problem.instance import Instance, require_size
from prp_opt.problem.settings import COUNT, WHOLE

LAYOUTS = ("uniform", "clustered")


def generate(
    customers: int, *, seed: int = 1, layout: str = "uniform", stops_per_route: int = 6, name: str | None = None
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
    return Instance(
        demands=demands,
        capacity=capacity,
        vehicles=_first_fit_trucks(demands[1:], capacity * 0.98),
        coords=np.round(coords) + 0.0,
        name=name or f"{layout}-{customers}-s{seed}",
    )


def _first_fit_trucks(demands: np.ndarray, room: float) -> int:
    loads = np.zeros(len(demands))
    used = 0
    for demand in np.sort(demands)[::-1]:
        fits = np.flatnonzero(loads[:used] + demand <= room)
        loads[fits[0] if len(fits) else used] += demand
        used += not len(fits)
    return used
