"""The problem: customers, distances, trucks and what driving costs."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prp_opt.problem import metrics
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.settings import COUNT, POSITIVE
from prp_opt.problem.words import count

MAX_CUSTOMERS = 100_000
MAX_MATRIX_NODES = 5_001
MAX_MAGNITUDE = 1e15
OBJECTIVES = ("co2", "distance")
ROUNDINGS = ("none", "nearest")

# Forgives the rounding in 0.1 + 0.2 <= 0.3, and nothing that a scale could weigh.
_LOAD_TOLERANCE = 1e-12


class Instance:
    """One depot, identical trucks, and customers that are each served once. Immutable.

    Parameters
    ----------
    demands
        One number a node, the depot's 0 first. Customers count from 1.
    capacity
        What one truck carries.
    vehicles
        The most routes allowed. None or ``"unlimited"`` sets no limit.
    coords
        One ``(x, y)`` a node; ``(longitude, latitude)`` with ``metric="great_circle"``.
    distances
        A full matrix, from row to column. It may be one-way. Beside it, ``coords`` serve only
        for clustering and drawing.
    name, names
        What to call the instance, and each node.
    emissions
        The paper's model by default.
    objective
        ``"co2"`` or ``"distance"``.
    rounding
        ``"none"``, or ``"nearest"`` to round every distance to a whole number, halves up.
    metric
        How coordinates give distances: ``"euclidean"``, ``"great_circle"``, or one of TSPLIB's.
    notes
        How the data was read, a sentence each. Outputs repeat them.
    """

    def __init__(
        self,
        *,
        demands: ArrayLike,
        capacity: float,
        vehicles: int | str | None = None,
        coords: ArrayLike | None = None,
        distances: ArrayLike | None = None,
        name: str = "instance",
        names: Sequence[object] | None = None,
        emissions: EmissionModel | None = None,
        objective: str = "co2",
        rounding: str = "none",
        metric: str = "euclidean",
        notes: Sequence[str] = (),
    ) -> None:
        self.name = str(name)
        self.demands = _array("demands", demands, None)
        size = len(self.demands)
        require_size(size, with_matrix=distances is not None)
        self.capacity: float = POSITIVE.check("capacity", capacity)
        self.vehicles = fleet_limit(vehicles)
        self.coords = None if coords is None else _array("coords", coords, (size, 2), signed=True)
        self.distances = None if distances is None else _array("distances", distances, (size, size))
        self.names = None if names is None else tuple(str(each) for each in names)
        self.emissions = EmissionModel() if emissions is None else emissions
        self.objective = _choice("objective", objective, OBJECTIVES)
        self.rounding = _choice("rounding", rounding, ROUNDINGS)
        self.metric = _choice("metric", metric, metrics.METRICS)
        self.notes = tuple(map(str, notes))
        self._check_consistency()
        self._frozen = True

    def _check_consistency(self) -> None:
        if self.coords is None and self.distances is None:
            raise InputError("An instance needs coords or distances.")
        if not isinstance(self.emissions, EmissionModel):
            raise InputError(f"emissions must be an EmissionModel, not {self.emissions!r}.")
        if self.names is not None and len(self.names) != len(self.demands):
            raise InputError(f"names has {len(self.names)} entries for {len(self.demands)} nodes.")
        if self.demands[0] != 0:
            raise InputError(f"demands[0] is {self.demands[0]:g}, but the depot comes first and has demand 0.")
        heaviest = int(self.demands.argmax())
        require_fit(f"Customer {self.label(heaviest)}", self.demands[heaviest], self.capacity)
        if self.metric == "great_circle" and self.coords is not None and np.abs(self.coords[:, 1]).max() > 90:
            raise InputError("coords has a latitude beyond 90. Give each point as (longitude, latitude).")

    def __setattr__(self, name: str, value: object) -> None:
        if "_frozen" in self.__dict__:
            raise AttributeError(f"An Instance cannot be changed. Use instance.replace({name}=...).")
        super().__setattr__(name, value)

    def _arguments(self) -> dict[str, Any]:
        keys = "demands capacity vehicles coords distances name names emissions objective rounding metric notes"
        return {key: getattr(self, key) for key in keys.split()}

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, state: dict[str, Any]) -> None:
        Instance.__init__(self, **state)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self._outline()}>"

    def _outline(self) -> str:
        fleet = "unlimited trucks" if self.vehicles is None else f"at most {count(self.vehicles, 'truck')}"
        return f"{count(self.num_customers, 'customer')}, {fleet} of capacity {self.capacity:.12g}"

    def __str__(self) -> str:
        goal = "CO2" if self.objective == "co2" else "distance"
        rounded = ", distances rounded" if self.rounding == "nearest" else ""
        return f"{self.name}: {self._outline()}, least {goal}{rounded}"

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed."""
        return Instance(**self._arguments() | changes)

    @property
    def num_customers(self) -> int:
        """The number of nodes without the depot."""
        return len(self.demands) - 1

    @property
    def max_routes(self) -> int:
        """The most routes that a solution can have."""
        return min(self.vehicles or self.num_customers, self.num_customers)

    @property
    def min_routes(self) -> int:
        """The fewest trucks that can hold the total demand."""
        return max(1, math.ceil(math.fsum(self.demands) / self.load_limit))

    @property
    def load_limit(self) -> float:
        """The capacity, plus an allowance for floating-point rounding."""
        return self.capacity * (1 + _LOAD_TOLERANCE)

    @property
    def rates(self) -> tuple[float, float]:
        """``(empty, load)``: an arc adds ``distance * (empty + load * cargo)`` to the objective."""
        if self.objective == "distance":
            return 1.0, 0.0
        return self.emissions.empty_rate, self.emissions.load_rate

    def label(self, node: int) -> str:
        """A node's name, or its number where it has none."""
        if self.names is not None:
            return self.names[node]
        return str(node) if node else "depot"

    def distance(self, origins: ArrayLike, destinations: ArrayLike) -> Any:
        """Distances between nodes. Arrays broadcast, and no full matrix is built."""
        i, j = np.asarray(origins), np.asarray(destinations)
        if self.distances is not None:
            lengths = self.distances[i, j]
        else:
            assert self.coords is not None
            x, y = self.coords.T
            lengths = metrics.measure(metrics.METRICS.index(self.metric), x[i], y[i], x[j], y[j])
        if self.rounding == "nearest":
            lengths = np.floor(lengths + 0.5)
        return np.where(i == j, 0.0, lengths)[()]

    def matrix(self, nodes: ArrayLike | None = None) -> np.ndarray:
        """A new matrix of the distances among ``nodes``, or among all."""
        chosen = np.arange(len(self.demands)) if nodes is None else np.asarray(nodes)
        require_size(len(chosen), with_matrix=True)
        result = np.empty((len(chosen), len(chosen)))
        for start in range(0, len(chosen), 256):
            result[start : start + 256] = self.distance(chosen[start : start + 256, None], chosen)
        return result

    @cached_property
    def plane(self) -> np.ndarray:
        """Flat coordinates for clustering and drawing; made from the matrix where none are given."""
        if self.coords is None:
            return metrics.embed(self.matrix())
        return metrics.flatten(self.coords) if self.metric in ("geo", "great_circle") else self.coords

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides the optimum: distances, demands, capacity, fleet and objective."""
        source = self.coords if self.distances is None else self.distances
        assert source is not None
        kind = self.metric if self.distances is None else "matrix"
        rates = [f"{rate:.12e}" for rate in self.rates]
        header = (kind, self.rounding, source.shape, self.capacity, self.max_routes, self.objective, rates)
        digest = hashlib.sha256(repr(header).encode())
        for values in (self.demands, source):
            digest.update((values + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()[:32]


def fleet_limit(vehicles: object) -> int | None:
    if vehicles is None or str(vehicles).strip().lower() == "unlimited":
        return None
    try:
        return int(COUNT.check("vehicles", vehicles))
    except InputError:
        raise InputError(f"vehicles must be a whole number from 1, or unlimited, not {vehicles!r}.") from None


def require_size(nodes: int, *, with_matrix: bool) -> None:
    """Refuse an instance that is empty or past the limits, before memory is spent on it."""
    if nodes < 2:
        raise InputError("An instance needs a depot and at least one customer.")
    if nodes - 1 > MAX_CUSTOMERS:
        raise InputError(
            f"{nodes - 1:,} customers are past the limit of {MAX_CUSTOMERS:,}, up to which lns solves. Split the area."
        )
    if with_matrix and nodes > MAX_MATRIX_NODES:
        raise InputError(
            f"A matrix of {nodes:,} nodes is past the limit of {MAX_MATRIX_NODES:,}. "
            "Use coordinates and the lns solver, which needs no matrix."
        )


def require_fit(place: str, demand: float, capacity: float) -> None:
    """Refuse a demand that no truck can carry."""
    if demand > capacity * (1 + _LOAD_TOLERANCE):
        raise InputError(
            f"{place}: demand {demand:.12g} exceeds the capacity of {capacity:.12g}. "
            "Split the order or raise --capacity."
        )


def _choice(kind: str, value: object, choices: Sequence[str]) -> str:
    if str(value).lower() not in choices:
        raise unknown(kind, value, choices)
    return str(value).lower()


def _array(name: str, values: Any, shape: tuple[int, int] | None, *, signed: bool = False) -> np.ndarray:
    """A read-only copy of finite numbers in the given shape (None: a flat list)."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers, in rows of equal length.") from None
    if array.shape != (shape or (array.size,)):
        raise InputError(f"{name} has shape {array.shape}; expected {shape or 'one number a node'}.")
    if name == "distances":
        np.fill_diagonal(array, 0.0)  # files often mark the diagonal with a huge number
    bad = ~(np.abs(array) <= MAX_MAGNITUDE) if signed else ~((array >= 0) & (array <= MAX_MAGNITUDE))
    if bad.any():
        where = np.argwhere(bad)[0].tolist()
        low = f"{-MAX_MAGNITUDE:g}" if signed else "0"
        raise InputError(f"{name}{where} is {array[tuple(where)]:g}; use a number from {low} to {MAX_MAGNITUDE:g}.")
    array.flags.writeable = False
    return array


def require_instance(value: object) -> None:
    if not isinstance(value, Instance):
        raise InputError(f"Expected an Instance, not {value!r:.60}. Make one with prp_opt.read or prp_opt.Instance.")
