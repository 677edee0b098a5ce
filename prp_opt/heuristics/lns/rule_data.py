"""A problem's rules in the form that the compiled search reads.

Compiled functions take ``rules`` as an argument of its own. It is None for a plain problem, and numba then leaves out
all that stands under ``if rules is not None``.

Every constraint that the search may violate has a number, and they stand in this order:

    LOAD, TIME
    from FIRST_SUM        sums over a route's stops: pallets, the stops, the reloads, stops that the type may not serve
    from first_leg_sum    sums over a route's legs: distance, a user's row for one truck, closed arcs
    from first_row        sums over the legs of all routes: a user's rows for the fleet
    objective_sum         no constraint, but a user's objective, which is added up in the same way

A stop or an arc that is forbidden has the weight 1 in a sum whose ceiling is 0.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.search_data import search_nodes
from prp_opt.problem.arcs import DEPOT, RELOAD
from prp_opt.problem.arrays import forgiving
from prp_opt.problem.costs import Tariff, speed_rate
from prp_opt.problem.data import ProblemData, VehicleType
from prp_opt.problem.rules import DEPOTS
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
        ("first_departure", np.float64),
        ("last_departure", np.float64),
        ("most_reloads", np.int64),
        ("lengths", np.int64),  # the table of its own distances, or NO_TABLE
        ("durations", np.int64),  # the table of travel times, or NO_TABLE where the distance decides them
    ]
)
_STOP = np.dtype(  # The depot's window is that of the return.
    [
        ("opens", np.float64),
        ("closes", np.float64),
        ("due", np.float64),  # the closing time, with the allowance for rounding
        ("service", np.float64),
        ("from_start", np.float64),  # the length of a first leg to this stop
        ("to_end", np.float64),  # of a last leg from it
        ("to_start", np.float64),  # and of a leg from it to a reload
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
    penalties: np.ndarray  # by node, for leaving it out; infinite where that is not allowed
    pickups: np.ndarray  # by node
    amounts: int  # so many of the first sums hold for each trip
    first_leg_sum: int
    first_row: int
    objective_sum: int
    end_of_sums: int  # it includes `objective_sum` only where there are additions
    misorder: float  # with backhauls, a stop out of order counts as an overload of so much; otherwise 0
    has_optional: bool
    has_reloads: bool
    tracks_cargo: bool  # whether pickups or reloads call for load segments. See `cargo`.
    measures_legs: bool  # whether a leg between two stops may depend on the type. See `plan.leg_length`.
    trucks_differ: bool  # in more than where and when they start and end
    timed: bool
    has_windows: bool
    chooses_speed: bool
    has_shortcuts: bool  # whether a matrix may make a detour quicker. Rounded distances gain too little to count.
    has_additions: bool  # whether a user's weights, which may be negative, can make an insertion a gain


class _Sum(NamedTuple):
    """Each part has an entry for each type, or broadcasts to that."""

    ceiling: np.ndarray | float = 0.0
    per_stop: np.ndarray | float = 0.0
    per_distance: float = 0.0
    per_arc: np.ndarray | None = None
    per_load: np.ndarray | None = None
    per_reload: float = 0.0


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

    nodes = search_nodes(data)
    places = np.maximum(nodes, DEPOT)
    tables = _Tables(len(nodes))
    sums, per_stop = _sum_records(data, all_sums, tables, len(nodes))
    trucks = _truck_records(data, tables, nodes)
    timing = data.timing
    speed_matters = (trucks["air"] + trucks["engine"] + trucks["per_time"]).any()
    has_own_lengths = bool((trucks["lengths"] != NO_TABLE).any())
    pickups = np.zeros(data.size) if data.pickups is None else data.pickups
    models = {(vehicle.capacity, vehicle.arcs.tariff) for vehicle in data.types}
    only_bases_differ = DEPOTS in data.rules and len(models) == 1
    return RuleData(
        trucks,
        np.array([_stop_records(vehicle, nodes) for vehicle in data.types]),
        sums,
        per_stop,
        tables.stacked(),
        penalties=data.penalties[places],
        pickups=pickups[places],
        amounts=data.amounts,
        first_leg_sum=FIRST_SUM + len(over_stops),
        first_row=FIRST_SUM + len(over_stops) + len(over_legs),
        objective_sum=len(all_sums) - 1,
        end_of_sums=len(all_sums) if has_additions else len(all_sums) - 1,
        misorder=float((data.demands + pickups)[1:].mean()) if data.backhauls else 0.0,
        has_optional=data.has_optional,
        has_reloads=data.has_reloads,
        tracks_cargo=data.has_reloads or data.pickups is not None,
        measures_legs=data.has_reloads or has_own_lengths,
        trucks_differ=len(trucks) > 1 and not only_bases_differ,
        timed=timing is not None,
        has_windows=bool(timing and np.isfinite(timing.closes[1:]).any()),
        chooses_speed=bool(data.chooses_speed and speed_matters),
        has_shortcuts=data.distances.table is not None
        or has_own_lengths
        or bool((trucks["durations"] != NO_TABLE).any()),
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
    if data.has_reloads:
        over_stops.append(_Sum(np.array([vehicle.max_trips - 1.0 for vehicle in data.types]), per_reload=1.0))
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


def _sum_records(data: ProblemData, all_sums: list[_Sum], tables: _Tables, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """`RuleData.sums` and `RuleData.per_stop`."""
    types = range(len(data.types))
    records = np.zeros((len(types), len(all_sums)), _SUM)
    per_stop = np.zeros((len(types), nodes, len(all_sums)))
    for constraint, own in enumerate(all_sums):
        per_stop[:, : data.size, constraint] = own.per_stop
        per_stop[:, data.size :, constraint] = own.per_reload
        # Every route comes to the depot once, so the depot's weight is taken off the ceiling instead.
        records["ceiling"][:, constraint] = own.ceiling - per_stop[:, DEPOT, constraint]
        records["per_distance"][:, constraint] = own.per_distance
        records["per_arc"][:, constraint] = [tables.number(own.per_arc, index) for index in types]
        records["per_load"][:, constraint] = [tables.number(own.per_load, index) for index in types]
    per_stop[:, DEPOT] = 0.0
    return records, per_stop


def _truck_records(data: ProblemData, tables: _Tables, nodes: np.ndarray) -> np.ndarray:
    records = np.zeros(len(data.types), _TRUCK)
    numbers: dict[tuple[object, ...], tuple[int, int]] = {}
    for record, vehicle in zip(records, data.types, strict=True):
        arcs = vehicle.arcs
        tariff = arcs.tariff
        paces = vehicle.paces or Paces(1.0, 1.0, 1.0)
        for name, value in (tariff._asdict() | paces._asdict()).items():
            record[name] = value
        by_speed = speed_rate(tariff.engine, tariff.air, paces.best)
        record["cruising_rate"] = tariff.per_distance + by_speed + tariff.per_time * paces.best
        record["load_limit"] = vehicle.load_limit
        record["most_reloads"] = vehicle.max_trips - 1

        timing = vehicle.timing
        record["longest"] = timing.longest if timing else np.inf
        record["duration_ceiling"] = timing.duration_ceiling if timing else np.inf
        if timing is not None:
            record["first_departure"] = timing.opens[DEPOT]
            record["last_departure"] = timing.opens[DEPOT] if timing.fixed_departure else timing.last_departure

        if arcs.geometry not in numbers:
            chosen = arcs.among(nodes)
            lengths = None if arcs.distances is data.distances else chosen.length
            durations = None if arcs.durations is None else chosen.duration
            numbers[arcs.geometry] = tables.number(lengths), tables.number(durations)
        record["lengths"], record["durations"] = numbers[arcs.geometry]
    return records


def _stop_records(vehicle: VehicleType, nodes: np.ndarray) -> np.ndarray:
    records = np.zeros(len(nodes), _STOP)
    records["from_start"] = vehicle.arcs.between(DEPOT, nodes).length
    records["to_end"] = vehicle.arcs.between(nodes, DEPOT).length
    records["to_start"] = vehicle.arcs.between(nodes, RELOAD).length
    if vehicle.timing is not None:
        for name, values in vehicle.timing.by_node(nodes)._asdict().items():
            records[name] = values
        records["due"] = forgiving(records["closes"])
    return records
