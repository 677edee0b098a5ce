"""Limits on a sum of arc weights along one route: pallets, kilometres, stops, or a user's own row."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.problem.arrays import forgiving
from prp_opt.problem.errors import InputError
from prp_opt.problem.trucks import Truck


class Limit(NamedTuple):
    """The arc from i to j weighs ``per_stop[j] + per_distance * distance(i, j) + per_arc[i, j]``.

    Only a user's own rows have ``per_arc``, and only there can weights be negative: that is how a least value is said.
    """

    name: str
    most: np.ndarray  # by truck type; infinite where it has no limit
    per_stop: np.ndarray
    per_distance: float = 0.0
    per_arc: np.ndarray | None = None

    @property
    def ceilings(self) -> np.ndarray:
        """What sums are compared with."""
        return forgiving(self.most)

    def weights(self, tails: np.ndarray, heads: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        own = 0.0 if self.per_arc is None else self.per_arc[tails, heads]
        return self.per_stop[heads] + self.per_distance * lengths + own

    def breach(self, total: float, type_index: int) -> str | None:
        if total <= self.ceilings[type_index]:
            return None
        most = self.most[type_index]
        if self.per_arc is not None:
            return f"breaks {self.name} by {total - most:.6g}"
        return f"has {self.name} {total:.10g}, over the limit of {most:.10g} by {total - most:.6g}"


def limits_of(trucks: Sequence[Truck], amounts: Mapping[str, np.ndarray], size: int) -> tuple[Limit, ...]:
    """The limits that at least one type has."""
    for truck in trucks:
        if missing := [name for name in truck.capacities if name not in amounts]:
            raise InputError(f"Truck type {truck.name} has a capacity for {missing[0]}, but amounts has none of that.")
    for name in amounts:
        if not any(name in truck.capacities for truck in trucks):
            raise InputError(f"amounts has {name}, but no truck type has a capacity for it.")

    def by_type(values: list[float | None]) -> np.ndarray:
        return np.array([np.inf if each is None else each for each in values], float)

    limits = (
        *(Limit(name, by_type([t.capacities.get(name) for t in trucks]), each) for name, each in amounts.items()),
        Limit("distance", by_type([truck.max_distance for truck in trucks]), np.zeros(size), per_distance=1.0),
        Limit("stops", by_type([truck.max_stops for truck in trucks]), np.minimum(np.arange(size), 1.0)),
    )
    return tuple(limit for limit in limits if np.isfinite(limit.most).any())
