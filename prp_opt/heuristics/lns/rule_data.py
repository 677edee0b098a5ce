"""A problem's rules in the form that the compiled search reads.

Compiled functions take ``rules`` as an argument of its own. It is None for a plain problem, and numba then leaves out
all that stands under ``if rules is not None``.

Every constraint that the search may violate has a number, and they stand in this order:

    LOAD, TIME
    from FIRST_SUM        sums over a route's stops: pallets, the number of stops, stops that the type may not serve
    from first_leg_sum    sums over a route's legs: distance, a user's row for one truck, closed arcs
    from first_row        sums over the legs of all routes: a user's rows for the fleet
    own_costs             no constraint, but a user's objective, which is added up in the same way

A stop or an arc that is forbidden has the weight 1 in a sum whose ceiling is 0.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.costs import Tariff, speed_rate
from prp_opt.problem.data import ProblemData, VehicleType
from prp_opt.problem.speeds import Paces

LOAD = 0
TIME = 1
FIRST_SUM = 2
NO_TABLE = -1

_TRUCK = np.dtype(
    [
        *((name, np.float64) for name in (*Tariff._fields, *Paces._fields)),
        ("cruising_rate", np.float64),  # of a unit of distance driven empty at the best pace, with the wage
        ("load_limit", np.float64),
        ("longest", np.float64),  # duration
        ("duration_ceiling", np.float64),  # the same, with the allowance for rounding
        ("durations", np.int64),  # the table of travel times, or NO_TABLE where the distance decides them
    ]
)
_STOP = np.dtype(
    [
        ("opens", np.float64),
        ("closes", np.float64),
        ("due", np.float64),  # the closing time, with the allowance for rounding
        ("service", np.float64),
        ("from_start", np.float64),  # the length of a first leg to this stop
        ("to_end", np.float64),  # and of a last leg from it
    ]
)
_SUM = np.dtype(
    [
        ("ceiling", np.float64),
        ("per_distance", np.float64),
        ("per_arc", np.int64),  # a table, or NO_TABLE
        ("per_load", np.int64),  # likewise
    ]
)


class RuleData(NamedTuple):
    trucks: np.ndarray  # a record by type
    stops: np.ndarray  # a record by type and node
    sums: np.ndarray  # a record by type and constraint
    per_stop: np.ndarray  # a weight by type, node and constraint
    tables: np.ndarray  # the distinct matrices, to which the records refer by number
    first_leg_sum: int
    first_row: int
    own_costs: int
    timed: bool
    has_windows: bool
    fixed_departure: bool
    chooses_speed: bool
    has_shortcuts: bool  # whether a detour may be quicker than the direct way
    has_additions: bool  # whether a user's weights, which may be negative, can make an insertion a gain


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
        self._numbers: dict[bytes, int] = {}

    def number(self, matrices: np.ndarray | None, type_index: int = 0) -> int:
        """Of one matrix, or of one type's among several."""
        if matrices is None:
            return NO_TABLE
        matrix = np.array(matrices[type_index] if matrices.ndim == 3 else matrices, float)
        matrix[DEPOT, DEPOT] = 0.0  # an unused truck drives no arc
        return self._numbers.setdefault(matrix.tobytes(), len(self._numbers))

    def stacked(self) -> np.ndarray:
        return np.frombuffer(bytearray().join(self._numbers)).reshape(-1, self._size, self._size)


def rule_data(data: ProblemData, *, has_additions: bool) -> RuleData | None:
    if not data.rules:
        return None
    over_stops, over_legs = _route_sums(data)
    over_fleet = [_weighted(row.terms.per_arc, row.terms.per_load) for row in data.rows]
    all_sums = [_Sum()] * FIRST_SUM + over_stops + over_legs + over_fleet + [_own_costs(data)]

    tables = _Tables(data.size)
    sums, per_stop = _sum_records(data, all_sums, tables)
    trucks = _truck_records(data, tables)
    timing = data.timing
    speed_matters = (trucks["air"] + trucks["engine"] + trucks["per_time"]).any()
    return RuleData(
        trucks,
        np.array([_stop_records(vehicle) for vehicle in data.types]),
        sums,
        per_stop,
        tables.stacked(),
        first_leg_sum=FIRST_SUM + len(over_stops),
        first_row=FIRST_SUM + len(over_stops) + len(over_legs),
        own_costs=len(all_sums) - 1,
        timed=timing is not None,
        has_windows=bool(timing and np.isfinite(timing.closes[1:]).any()),
        fixed_departure=bool(timing and timing.fixed_departure),
        chooses_speed=bool(data.chooses_speed and speed_matters),
        has_shortcuts=data.distances.table is not None or bool((trucks["durations"] != NO_TABLE).any()),
        has_additions=has_additions,
    )


def _route_sums(data: ProblemData) -> tuple[list[_Sum], list[_Sum]]:
    """The limits on one route: those that depend only on who is served, and those that depend on the order too."""
    over_stops: list[_Sum] = []
    over_legs: list[_Sum] = []
    for limit in data.limits:
        group = over_legs if limit.per_distance or limit.per_arc is not None else over_stops
        group.append(_Sum(limit.ceilings, limit.per_stop, limit.per_distance, limit.per_arc))
    if not data.serves.all():
        over_stops.append(_Sum(per_stop=~data.serves))
    if data.types[0].arcs.closed is not None:
        over_legs.append(_Sum(per_arc=np.array([vehicle.arcs.closed for vehicle in data.types])))
    return over_stops, over_legs


def _own_costs(data: ProblemData) -> _Sum:
    if data.types[0].arcs.own_costs is None:
        return _Sum()
    arcs = [vehicle.arcs.among() for vehicle in data.types]
    return _weighted(np.array([each.empty_cost for each in arcs]), np.array([each.load_cost for each in arcs]))


def _weighted(per_arc: np.ndarray, per_load: np.ndarray) -> _Sum:
    return _Sum(per_arc=per_arc, per_load=per_load if per_load.any() else None)


def _sum_records(data: ProblemData, all_sums: list[_Sum], tables: _Tables) -> tuple[np.ndarray, np.ndarray]:
    """`RuleData.sums` and `RuleData.per_stop`."""
    types = range(len(data.types))
    records = np.zeros((len(types), len(all_sums)), _SUM)
    per_stop = np.zeros((len(types), data.size, len(all_sums)))
    for constraint, own in enumerate(all_sums):
        per_stop[:, :, constraint] = own.per_stop
        # Every route comes to the depot once, so the depot's weight is taken off the ceiling instead.
        records["ceiling"][:, constraint] = own.ceiling - per_stop[:, DEPOT, constraint]
        records["per_distance"][:, constraint] = own.per_distance
        records["per_arc"][:, constraint] = [tables.number(own.per_arc, index) for index in types]
        records["per_load"][:, constraint] = [tables.number(own.per_load, index) for index in types]
    per_stop[:, DEPOT] = 0.0
    return records, per_stop


def _truck_records(data: ProblemData, tables: _Tables) -> np.ndarray:
    with_durations = {each.arcs.geometry: each.arcs for each in data.types if each.arcs.durations is not None}
    durations = {geometry: tables.number(arcs.among().duration) for geometry, arcs in with_durations.items()}
    records = []
    for vehicle in data.types:
        tariff = vehicle.arcs.tariff
        timing = vehicle.timing
        paces = vehicle.paces or Paces(1.0, 1.0, 1.0)
        cruising = (
            tariff.per_distance + speed_rate(tariff.engine, tariff.air, paces.best) + tariff.per_time * paces.best
        )
        longest = (timing.longest, timing.duration_ceiling) if timing else (np.inf, np.inf)
        table = durations.get(vehicle.arcs.geometry, NO_TABLE)
        records.append((*tariff, *paces, cruising, vehicle.load_limit, *longest, table))
    return np.array(records, _TRUCK)


def _stop_records(vehicle: VehicleType) -> np.ndarray:
    nodes = np.arange(len(vehicle.arcs.serves))
    records = np.zeros(len(nodes), _STOP)
    records["from_start"] = vehicle.arcs.between(DEPOT, nodes).length
    records["to_end"] = vehicle.arcs.between(nodes, DEPOT).length
    if vehicle.timing is not None:
        for name in ("opens", "closes", "due", "service"):
            records[name] = getattr(vehicle.timing, name)
    return records
