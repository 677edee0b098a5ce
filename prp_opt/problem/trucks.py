"""Truck types, and the fleet that they make."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.load import load_limit
from prp_opt.problem.settings import COUNT, NON_NEGATIVE, POSITIVE

_RULES = {"capacity": POSITIVE, "fixed_cost": NON_NEGATIVE, "cost_per_distance": NON_NEGATIVE}
_LIMITS = {"max_distance": POSITIVE, "max_duration": POSITIVE, "max_stops": COUNT}


@dataclass(frozen=True, kw_only=True)
class Truck:
    """A type of truck. Each truck drives at most one route. Numbers are in the instance's own units.

    Parameters
    ----------
    capacity
        What one truck carries.
    name
        What routes and ``allowed_trucks`` call the type.
    count
        How many there are. None or ``"unlimited"`` sets no limit.
    emissions
        By default the instance's. Its units of demand and distance are always the instance's.
    fixed_cost, cost_per_distance
        For each truck that is used, and each unit of distance. They count in the objective ``cost``.
    max_distance, max_duration, max_stops
        Limits on a route. Its duration runs from departure to return, with waiting and service.
    capacities
        Further capacities, such as ``{"pallets": 16}``, for the instance's ``amounts``.
    ids
        What plans may call the single trucks of this type, such as their plates.
    """

    capacity: float
    name: str = "truck"
    count: int | None = None
    emissions: EmissionModel | None = None
    fixed_cost: float = 0.0
    cost_per_distance: float = 0.0
    max_distance: float | None = None
    max_duration: float | None = None
    max_stops: int | None = None
    capacities: Mapping[str, float] = field(default_factory=dict, hash=False)
    ids: Sequence[str] = ()

    def __post_init__(self) -> None:
        place = f"Truck type {self.name}"
        if not isinstance(self.emissions, EmissionModel | None):
            raise InputError(f"{place}: emissions must be an EmissionModel, not {self.emissions!r}.")
        if not isinstance(self.capacities, Mapping):
            raise InputError(f"{place}: capacities must be a mapping such as {{'pallets': 16}}.")
        if isinstance(self.ids, str) or not isinstance(self.ids, Iterable):
            raise InputError(f"{place}: ids must be a list such as ['AB12', 'CD34'].")
        rules = _RULES | {key: rule for key, rule in _LIMITS.items() if getattr(self, key) is not None}
        checked: dict[str, Any] = {
            key: rule.check(f"{place}: {key}", getattr(self, key)) for key, rule in rules.items()
        }
        checked["name"] = str(self.name)
        checked["count"] = fleet_limit(self.count, f"{place}: count")
        checked["capacities"] = {str(k): NON_NEGATIVE.check(f"{place}: {k}", v) for k, v in self.capacities.items()}
        checked["ids"] = tuple(map(str, self.ids))
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    @property
    def load_limit(self) -> float:
        """The capacity, plus an allowance for floating-point rounding."""
        return load_limit(self.capacity)


def fleet_limit(vehicles: object, name: str = "vehicles") -> int | None:
    if vehicles is None or str(vehicles).strip().lower() == "unlimited":
        return None
    try:
        return int(COUNT.check(name, vehicles))
    except InputError:
        raise InputError(f"{name} must be a whole number from 1, or unlimited, not {vehicles!r}.") from None


def checked_fleet(fleet: Any) -> tuple[Truck, ...]:
    trucks = tuple(fleet) if isinstance(fleet, Iterable) else (fleet,)
    if not trucks or not all(isinstance(each, Truck) for each in trucks):
        raise InputError(f"fleet must be one or more Truck objects, not {fleet!r:.60}.")
    names = [_plain(each.name) for each in trucks]
    for truck in trucks:
        if names.count(_plain(truck.name)) > 1:
            raise InputError(f"Two truck types are called {truck.name!r}. Give each its own name.")
    owners: dict[str, str] = {}
    for truck in trucks:
        for each in truck.ids:
            if (owner := owners.setdefault(_plain(each), truck.name)) != truck.name:
                raise InputError(f"The truck {each!r} is both of type {owner} and of type {truck.name}.")
    return trucks


def _plain(name: object) -> str:
    return str(name).strip().casefold()


def type_index_of(trucks: Sequence[Truck], name: object) -> int:
    """A type's place in the fleet, by its name."""
    for type_index, truck in enumerate(trucks):
        if _plain(truck.name) == _plain(name):
            return type_index
    raise unknown("truck type", name, (each.name for each in trucks))


def access_table(trucks: Sequence[Truck], allowed: Mapping[int, Sequence[str]], size: int) -> np.ndarray:
    """Whether each type may serve each node."""
    serves = np.ones((len(trucks), size), bool)
    for stop, names in allowed.items():
        try:
            serves[:, stop] = np.isin(range(len(trucks)), [type_index_of(trucks, name) for name in names])
        except InputError as error:
            raise InputError(f"allowed_trucks[{stop}]: {error}") from None
    serves.flags.writeable = False
    return serves


def emission_model(truck: Truck, default: EmissionModel) -> EmissionModel:
    """The type's own model in the instance's units, or else the instance's."""
    if truck.emissions is None:
        return default
    return replace(truck.emissions, kg_per_unit=default.kg_per_unit, km_per_unit=default.km_per_unit)
