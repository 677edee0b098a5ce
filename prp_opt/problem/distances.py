"""The distances between places, from a matrix or from coordinates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prp_opt.problem import metrics
from prp_opt.problem.sizes import require_size

_ROWS_AT_ONCE = 256  # keeps the intermediate arrays small


@dataclass(frozen=True, eq=False)
class Distances:
    """With a ``table``, the coordinates serve only for clustering and drawing."""

    coords: np.ndarray | None
    table: np.ndarray | None
    metric: str
    rounding: str

    def __len__(self) -> int:
        source = self.coords if self.table is None else self.table
        assert source is not None
        return len(source)

    def between(self, origins: ArrayLike, destinations: ArrayLike) -> Any:
        """Arrays broadcast, and no full matrix is built."""
        origins = np.asarray(origins)
        destinations = np.asarray(destinations)
        if self.table is not None:
            lengths = self.table[origins, destinations]
        else:
            assert self.coords is not None
            x, y = self.coords.T
            metric = metrics.METRICS.index(self.metric)
            lengths = metrics.measure(metric, x[origins], y[origins], x[destinations], y[destinations])
        rounded = metrics.rounded(metrics.ROUNDINGS.index(self.rounding), lengths)
        return np.where(origins == destinations, 0.0, rounded)[()]

    def matrix(self, places: ArrayLike | None = None) -> np.ndarray:
        """A new matrix of the distances among some places, or among all."""
        chosen = np.arange(len(self)) if places is None else np.asarray(places)
        require_size(len(chosen), with_matrix=True)
        return self.among(chosen)

    def among(self, chosen: np.ndarray) -> np.ndarray:
        """The same, whatever the size."""
        matrix = np.empty((len(chosen), len(chosen)))
        for start in range(0, len(chosen), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            matrix[rows] = self.between(chosen[rows, None], chosen)
        return matrix

    @property
    def obeys_triangle(self) -> bool:
        """Whether it is certain that no detour is shorter than the direct way."""
        is_straight = self.metric in ("euclidean", "great_circle", "ceil")
        return is_straight and self.table is None and self.rounding == "none"

    @property
    def is_on_globe(self) -> bool:
        return self.metric in ("geo", "great_circle")

    @cached_property
    def plane(self) -> np.ndarray:
        """Flat coordinates for clustering and drawing. They are made from the matrix where none are given."""
        if self.coords is None:
            return metrics.embed(self.matrix())
        return metrics.flatten(self.coords) if self.is_on_globe else self.coords
