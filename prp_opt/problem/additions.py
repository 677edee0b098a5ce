"""What a user added to a Pyomo model, as the kinds of rule that the solvers know."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from prp_opt.problem.limits import Limit


class Linear(NamedTuple):
    """A truck of type k adds ``per_arc[k, i, j] + per_load[k, i, j] * load`` by driving from i to j.

    Both arrays have the full shape, though they may be broadcast views.
    """

    per_arc: np.ndarray
    per_load: np.ndarray

    def along(self, type_index: int, path: np.ndarray, loads: np.ndarray) -> float:
        arcs = type_index, path[:-1], path[1:]
        return float(self.per_arc[arcs].sum() + self.per_load[arcs] @ loads)


class FleetRow(NamedTuple):
    """The sum over all routes is at most ``most``. A least value is a row with the signs turned."""

    name: str
    terms: Linear
    most: float

    @property
    def ceiling(self) -> float:
        """What the sum is compared with. Pyomo models are checked to 1e-6, and this is well within that."""
        return self.most + 1e-12 * abs(self.most) + 1e-7


class Additions(NamedTuple):
    closed: np.ndarray | None = None  # by type, tail and head: arcs that may not be driven
    limits: tuple[Limit, ...] = ()
    rows: tuple[FleetRow, ...] = ()
    costs: Linear | None = None  # none negative; in the objective they replace all but wages

    def arrays(self) -> Iterator[np.ndarray]:
        """Every number, for the fingerprint."""
        parts = [self.closed, *(self.costs or ())]
        parts += [part for limit in self.limits for part in (limit.most, limit.per_stop, limit.per_arc)]
        parts += [part for row in self.rows for part in (*row.terms, np.array(row.most))]
        return (np.array([]) if part is None else part for part in parts)
