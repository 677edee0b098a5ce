"""An instance's rules in the form that the compiled search reads.

Compiled functions take ``rules`` as an argument of its own. It is None for a plain instance, and numba then leaves out
all that stands under ``if rules is not None``.

Each constraint has a number: the load, the time, and then the sums of arc weights. One kind of sum serves for limits,
for stops and arcs that a type may not use (weight 1, ceiling 0), for rows over all routes, and for a user's own costs.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.problem.additions import Additions, Linear
from prp_opt.problem.costs import Tariff, speed_rate
from prp_opt.problem.instance import Instance
from prp_opt.problem.speeds import Paces

LOAD, TIME, FIRST_SUM = range(3)
NO_TABLE = -1

_TRUCK = np.dtype(
    [
        (name, np.float64)
        for name in (*Tariff._fields, *Paces._fields, "cruising_rate", "load_limit", "longest", "duration_ceiling")
    ]
)
_STOP = np.dtype([(name, np.float64) for name in ("opens", "closes", "due", "service")])
_SUM = np.dtype([("ceiling", np.float64), ("per_distance", np.float64), ("per_arc", np.int64), ("per_load", np.int64)])


class Rules(NamedTuple):
    trucks: np.ndarray  # a record for each type
    stops: np.ndarray  # a record for each node
    sums: np.ndarray  # a record by type and constraint; ``per_arc`` and ``per_load`` are places in ``tables``
    per_stop: np.ndarray  # by type, node and constraint
    tables: np.ndarray  # the distinct matrices
    durations: int  # a place in ``tables``
    first_leg_sum: int  # the sums before it depend only on who is served
    first_row: int
    own_costs: int  # the sum after the last constraint
    timed: bool
    has_windows: bool
    fixed_departure: bool
    chooses_speed: bool
    has_shortcuts: bool  # whether a detour may be the quicker way
    has_additions: bool  # then an insertion can lower the cost, or mend a constraint


class _Sum(NamedTuple):
    """Each part has an entry for each type, or broadcasts to that."""

    ceiling: np.ndarray | float = 0.0
    per_stop: np.ndarray | float = 0.0
    per_distance: float = 0.0
    per_arc: np.ndarray | None = None
    per_load: np.ndarray | None = None


class _Tables:
    """Keeps each matrix once, however many types and sums share it."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._places: dict[bytes, int] = {}

    def place(self, matrices: np.ndarray | None, kind: int = 0) -> int:
        if matrices is None:
            return NO_TABLE
        matrix = np.array(matrices[kind] if matrices.ndim == 3 else matrices, float)
        matrix[0, 0] = 0.0  # an unused truck drives no arc
        return self._places.setdefault(matrix.tobytes(), len(self._places))

    def stacked(self) -> np.ndarray:
        return np.frombuffer(bytearray().join(self._places)).reshape(-1, self._size, self._size)


def rules_for(instance: Instance) -> Rules | None:
    if not instance.rules:
        return None
    size, kinds, timing = len(instance.demands), len(instance.trucks), instance.timing
    additions = instance.additions or Additions()
    limits = [_Sum(each.ceilings, each.per_stop, each.per_distance, each.per_arc) for each in instance.limits]
    by_stop = [each for each in limits if not each.per_distance and each.per_arc is None]
    by_stop += [] if instance.serves.all() else [_Sum(per_stop=~instance.serves)]
    by_leg = [each for each in limits if each.per_distance or each.per_arc is not None]
    by_leg += [] if additions.closed is None else [_Sum(per_arc=additions.closed)]
    rows = [_linear(row.terms) for row in additions.rows]
    every = [_Sum()] * FIRST_SUM + by_stop + by_leg + rows + [_linear(additions.costs) if additions.costs else _Sum()]

    tables = _Tables(size)
    sums, per_stop = np.zeros((kinds, len(every)), _SUM), np.zeros((kinds, size, len(every)))
    for number, each in enumerate(every):
        per_stop[:, :, number] = each.per_stop
        sums["ceiling"][:, number] = each.ceiling - per_stop[:, 0, number]
        sums["per_distance"][:, number] = each.per_distance
        for part in ("per_arc", "per_load"):
            sums[part][:, number] = [tables.place(getattr(each, part), kind) for kind in range(kinds)]
    per_stop[:, 0] = 0.0  # every route returns once, so the ceiling has taken that in
    durations = tables.place(timing.durations if timing else None)
    trucks, stops = _trucks(instance), np.zeros(size, _STOP)
    for name in _STOP.names or () if timing else ():
        stops[name] = getattr(timing, name)
    has_windows = bool(timing and np.isfinite(timing.closes[1:]).any())
    return Rules(
        trucks,
        stops,
        sums,
        per_stop,
        tables.stacked(),
        durations,
        first_leg_sum=FIRST_SUM + len(by_stop),
        first_row=FIRST_SUM + len(by_stop) + len(by_leg),
        own_costs=len(every) - 1,
        timed=timing is not None,
        has_windows=has_windows,
        fixed_departure=bool(timing and timing.fixed_departure),
        chooses_speed=bool(
            timing and timing.chooses_speed and (trucks["air"] + trucks["engine"] + trucks["per_time"]).any()
        ),
        has_shortcuts=instance.distances is not None or instance.durations is not None,
        has_additions=instance.additions is not None,
    )


def _linear(terms: Linear) -> _Sum:
    return _Sum(per_arc=terms.per_arc, per_load=terms.per_load if terms.per_load.any() else None)


def _trucks(instance: Instance) -> np.ndarray:
    """``cruising_rate`` is what a unit of distance costs an empty truck at its best pace, wages included."""
    timing, records = instance.timing, []
    for kind, (truck, tariff) in enumerate(zip(instance.trucks, instance.tariffs, strict=True)):
        if instance.additions and instance.additions.costs:
            tariff = Tariff(per_time=tariff.per_time)
        paces = instance.paces[kind] if timing else Paces(1.0, 1.0, 1.0)
        cruising = (
            tariff.per_distance + speed_rate(tariff.engine, tariff.air, paces.best) + tariff.per_time * paces.best
        )
        durations = (timing.longest[kind], timing.duration_ceilings[kind]) if timing else (np.inf, np.inf)
        records.append((*tariff, *paces, cruising, truck.load_limit, *durations))
    return np.array(records, _TRUCK)
