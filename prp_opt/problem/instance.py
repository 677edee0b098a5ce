"""The problem: customers, distances, times, trucks and what driving costs."""

import dataclasses
import datetime
import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prp_opt.problem import costs, metrics
from prp_opt.problem.additions import Additions
from prp_opt.problem.arrays import checked_array, checked_matrix
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.fingerprint import fingerprint_of
from prp_opt.problem.limits import limits_of
from prp_opt.problem.rules import rules_of
from prp_opt.problem.settings import POSITIVE, SWITCH, Rule
from prp_opt.problem.timing import (
    SECONDS,
    Clock,
    Timing,
    checked_service,
    checked_speed,
    checked_windows,
    latest_return,
)
from prp_opt.problem.trucks import (
    LOAD_TOLERANCE,
    Truck,
    access_table,
    checked_fleet,
    emission_model,
    fleet_limit,
    trucks_needed,
)
from prp_opt.problem.words import count

MAX_CUSTOMERS = 100_000
MAX_MATRIX_NODES = 5_001
OBJECTIVES = ("co2", "distance", "cost")


class Instance:
    """One depot, a fleet, and customers that are each served once. Immutable.

    Parameters
    ----------
    demands
        One number a node, the depot's 0 first. Customers count from 1.
    capacity, vehicles
        What one truck carries, and the most routes allowed. None or ``"unlimited"`` sets no limit.
    fleet
        `Truck` types, in place of those two. They then give the largest capacity and the number of all trucks.
    coords
        One ``(x, y)`` a node; ``(longitude, latitude)`` with ``metric="great_circle"``.
    distances
        A full matrix, from row to column. It may be one-way. Beside it, ``coords`` serve only
        for clustering and drawing.
    name, names
        What to call the instance, and each node.
    ids
        Each node's id in its source, which other people's routes may use.
    emissions
        The paper's model by default.
    objective
        ``"co2"``, ``"distance"``, or ``"cost"``: fuel, CO2 and wages at their prices, and the trucks' own costs.
    fuel_price, co2_price, wage
        Of a litre, a kg, and an hour between departure and return.
    rounding
        ``"none"``; ``"nearest"`` rounds every distance to a whole number, halves up; ``"dimacs"`` cuts distances and
        durations to tenths.
    metric
        How coordinates give distances: ``"euclidean"``, ``"great_circle"``, or one of TSPLIB's.
    amounts
        Further demands by name, such as ``{"pallets": [0, 2, 1]}``, for the trucks' ``capacities``.
    allowed_trucks
        For the customers that take only some types, their names: ``{3: ["van"]}``.
    windows
        One ``(opens, closes)`` a node, for the start of service; None sets no limit. An early truck waits. The
        depot's window bounds departure and return.
    service
        The time at each node, or one number for all customers.
    speed, durations
        Travel times come from km/h, or from a matrix. Without either, a drive takes as long as its distance.
        ``speed=(20, 90)`` makes each leg's speed a decision, and needs `EmissionModel.cmem`.
    fixed_departure
        Whether all trucks leave when the depot opens. Otherwise each leaves when its route is cheapest and shortest.
    time_unit
        Of all times: ``"s"``, ``"min"`` or ``"h"``.
    clock
        True shows times as clock times, with 0 as midnight. A date shows them as dates too, with 0 as its start.
    notes
        How the data was read, a sentence each. Outputs repeat them.
    unavailable
        The names of trucks and types that exist but cannot be used. A plan that names one is not valid.
    utc_offset
        The minutes by which the clock is ahead of UTC, for plans whose times name a zone.
    source
        The file that the instance was read from, for the placeholder ``{source}`` of a program.
    additions
        For the Pyomo plugin, which reads them from a changed model.
    """

    def __init__(
        self,
        *,
        demands: ArrayLike,
        capacity: float | None = None,
        vehicles: int | str | None = None,
        fleet: Iterable[Truck] | Truck | None = None,
        coords: ArrayLike | None = None,
        distances: ArrayLike | None = None,
        name: str = "instance",
        names: Sequence[object] | None = None,
        ids: Sequence[object] | None = None,
        emissions: EmissionModel | None = None,
        objective: str = "co2",
        fuel_price: float = 0.0,
        co2_price: float = 0.0,
        wage: float = 0.0,
        rounding: str = "none",
        metric: str = "euclidean",
        amounts: Mapping[str, ArrayLike] | None = None,
        allowed_trucks: Mapping[int, Iterable[str] | str] | None = None,
        windows: Any = None,
        service: ArrayLike | None = None,
        speed: float | tuple[float, float] | str | None = None,
        durations: ArrayLike | None = None,
        fixed_departure: bool = False,
        time_unit: str = "min",
        clock: Clock = False,
        notes: Sequence[str] = (),
        source: str | None = None,
        unavailable: Iterable[str] = (),
        utc_offset: float | None = None,
        additions: Additions | None = None,
    ) -> None:
        self.unavailable = tuple(map(str, unavailable))
        self.utc_offset = utc_offset
        self.source = None if source is None else str(source)
        self.name, self.notes, self.additions = str(name), tuple(map(str, notes)), additions
        self.demands = checked_array("demands", demands, None)
        size = len(self.demands)
        require_size(size, with_matrix=distances is not None or durations is not None)
        self.names = None if names is None else tuple(str(each) for each in names)
        self.ids = None if ids is None else tuple(str(each) for each in ids)

        self.coords = None if coords is None else checked_array("coords", coords, (size, 2), signed=True)
        self.distances = None if distances is None else checked_matrix("distances", distances, size)
        self.rounding = _choice("rounding", rounding, metrics.ROUNDINGS)
        self.metric = _choice("metric", metric, metrics.METRICS)

        self.fleet = None if fleet is None else checked_fleet(fleet)
        self.trucks = _trucks(self.fleet, capacity, vehicles)
        self.capacity = max(truck.capacity for truck in self.trucks)
        counts = [truck.count for truck in self.trucks]
        self.vehicles = None if None in counts else sum(filter(None, counts))
        self.amounts = {str(k): checked_array(f"amounts[{k!r}]", v, (size,)) for k, v in _items("amounts", amounts)}
        self.allowed_trucks = _allowed(allowed_trucks, size)

        self.windows = None if windows is None else checked_windows(windows, size)
        self.service = None if service is None else checked_service(service, size)
        self.speed = None if speed is None else checked_speed(speed)
        self.durations = None if durations is None else checked_matrix("durations", durations, size)
        self.fixed_departure = SWITCH.check("fixed_departure", fixed_departure)
        self.time_unit = _choice("time_unit", time_unit, list(SECONDS))
        self.clock = clock if isinstance(clock, datetime.date) else SWITCH.check("clock", clock)

        self.objective = _choice("objective", objective, OBJECTIVES)
        self.emissions = EmissionModel() if emissions is None else emissions
        self._prices = costs.Prices(fuel_price, co2_price, wage)
        self.fuel_price, self.co2_price, self.wage = dataclasses.astuple(self._prices)
        self._check_consistency()
        self._derive()
        self._frozen = True

    def _check_consistency(self) -> None:
        if self.coords is None and self.distances is None:
            raise InputError("An instance needs coords or distances.")
        if not isinstance(self.emissions, EmissionModel):
            raise InputError(f"emissions must be an EmissionModel, not {self.emissions!r}.")
        for what, labels in (("names", self.names), ("ids", self.ids)):
            if labels is not None and len(labels) != len(self.demands):
                raise InputError(f"{what} has {len(labels)} entries for {len(self.demands)} nodes.")
        for what, values in {"demands": self.demands, **self.amounts}.items():
            if values[0] != 0:
                raise InputError(f"{what}[0] is {values[0]:g}, but the depot comes first and has demand 0.")
        heaviest = int(self.demands.argmax())
        require_fit(f"Customer {self.label(heaviest)}", self.demands[heaviest], self.capacity)
        if self.metric == "great_circle" and self.coords is not None and np.abs(self.coords[:, 1]).max() > 90:
            raise InputError("coords has a latitude beyond 90. Give each point as (longitude, latitude).")
        if self.speed is not None and self.durations is not None:
            raise InputError("Travel times come from a speed or from durations. Give only one of them.")

    def _derive(self) -> None:
        """The rules and rates in the form that the evaluator and the solvers read, by truck type where they differ."""
        size, trucks = len(self.demands), self.trucks
        self.serves = access_table(trucks, self.allowed_trucks, size)
        self.limits = limits_of(trucks, self.amounts, size) + (self.additions.limits if self.additions else ())
        self.timing = timing = self._timing()
        self.emission_models = [emission_model(truck, self.emissions) for truck in trucks]
        if isinstance(self.speed, float):
            self.emissions = self.emissions.at_speed(self.speed)
            self.emission_models = [model.at_speed(self.speed) for model in self.emission_models]
        self.co2_tariffs = [costs.co2_tariff(model, timing) for model in self.emission_models]
        self.money_tariffs = [
            costs.money_tariff(truck, model, self._prices, timing)
            for truck, model in zip(trucks, self.emission_models, strict=True)
        ]
        if self.objective == "cost" and not any(map(any, self.money_tariffs)):
            raise InputError(
                "The objective cost needs a price. Give --fuel-price, --co2-price or --wage, or costs in the fleet."
            )
        by_distance = [costs.Tariff(per_distance=1.0)] * len(trucks)
        self.tariffs = {"co2": self.co2_tariffs, "cost": self.money_tariffs, "distance": by_distance}[self.objective]
        pairs = zip(self.tariffs, self.co2_tariffs, strict=True)
        self.paces = [costs.paces_of(*pair, timing) for pair in pairs] if timing else []
        self.rules = rules_of(self)

    def _timing(self) -> Timing | None:
        longest = np.array([truck.max_duration or math.inf for truck in self.trucks])
        given = (self.windows, self.service, self.speed, self.durations)
        if all(each is None for each in given) and not self.wage and np.isinf(longest).all():
            return None
        size = len(self.demands)
        opens, closes = (np.full((size, 2), [0.0, math.inf]) if self.windows is None else self.windows).T.copy()
        unit_speed = self.emissions.km_per_unit * 3600 / SECONDS[self.time_unit]
        low, high = np.broadcast_to(self.speed or unit_speed, 2).tolist()
        cuts = self.durations is not None and self.rounding == "dimacs"
        return Timing(
            opens=opens,
            closes=closes,
            service=np.zeros(size) if self.service is None else self.service,
            durations=metrics.rounded(metrics.DIMACS, self.durations) if cuts else self.durations,
            fastest=unit_speed / high,
            slowest=unit_speed / low,
            kmh_at_unit_pace=None if self.speed is None else unit_speed,
            fixed_departure=self.fixed_departure,
            longest=longest,
            unit=self.time_unit,
            clock=self.clock,
        )

    def __setattr__(self, name: str, value: object) -> None:
        if "_frozen" in self.__dict__:
            raise AttributeError(f"An Instance cannot be changed. Use instance.replace({name}=...).")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        """The constructor's arguments."""
        derived = ("capacity", "vehicles") if self.fleet else ()
        return {key: getattr(self, key) for key in _ARGUMENTS if key not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Instance.__init__(self, **state)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self._outline()}>"

    def _outline(self) -> str:
        fleet = "unlimited trucks" if self.vehicles is None else f"at most {count(self.vehicles, 'truck')}"
        kinds = f"{len(self.trucks)} types" if len(self.trucks) > 1 else f"capacity {self.capacity:.12g}"
        return f"{count(self.num_customers, 'customer')}, {fleet} of {kinds}"

    def __str__(self) -> str:
        goal = "CO2" if self.objective == "co2" else self.objective
        rounded = {"none": "", "nearest": ", distances rounded", "dimacs": ", distances cut to tenths"}[self.rounding]
        return f"{self.name}: {self._outline()}, least {goal}{rounded}"

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed.

        In a fleet of one type, ``capacity`` and ``vehicles`` change that type.
        """
        arguments = self.__getstate__()
        if len(checked_array("demands", changes.get("demands", self.demands), None)) != len(self.demands):
            arguments["ids"] = None  # they were those of other nodes
        if not changes.keys().isdisjoint(("demands", "coords", "distances")):
            arguments["source"] = None
        if changes.get("fleet") is not None:
            arguments |= {"capacity": None, "vehicles": None}
        elif self.fleet and len(self.fleet) == 1 and "fleet" not in changes:
            capacity, vehicles = changes.pop("capacity", self.capacity), changes.pop("vehicles", self.vehicles)
            arguments["fleet"] = dataclasses.replace(self.fleet[0], capacity=capacity, count=vehicles)
        return Instance(**arguments | changes)

    @property
    def num_customers(self) -> int:
        """The number of nodes without the depot."""
        return len(self.demands) - 1

    @property
    def counts(self) -> list[int]:
        """The most routes that each type of truck can drive."""
        return [min(truck.count or self.num_customers, self.num_customers) for truck in self.trucks]

    @property
    def max_routes(self) -> int:
        """The most routes that a solution can have."""
        return min(sum(self.counts), self.num_customers)

    @cached_property
    def trucks_needed(self) -> dict[str, int]:
        """The fewest trucks that can hold the total demand, and the total of each further amount."""
        sums = {"demand": (self.demands, [truck.load_limit for truck in self.trucks])}
        sums |= {limit.name: (limit.per_stop, limit.ceilings.tolist()) for limit in self.limits[: len(self.amounts)]}
        counts = [truck.count for truck in self.trucks]
        return {name: trucks_needed(math.fsum(values), rooms, counts) for name, (values, rooms) in sums.items()}

    @property
    def min_routes(self) -> int:
        """The fewest trucks that can hold all that is to be delivered."""
        return max(1, *self.trucks_needed.values())

    @property
    def load_limit(self) -> float:
        """The (largest) capacity, plus an allowance for floating-point rounding."""
        return self.capacity * (1 + LOAD_TOLERANCE)

    @cached_property
    def rates(self) -> tuple[float, float]:
        """``(empty, load)``: an arc adds ``distance * (empty + load * cargo)`` to the objective.

        Where types or speeds differ, these are the least rates. They leave out wages and fixed costs.
        """
        empty = [tariff.per_distance for tariff in self.tariffs]
        for kind, paces in enumerate(self.paces):
            empty[kind] += float(costs.speed_rate(self.tariffs[kind].engine, self.tariffs[kind].air, paces.thrifty))
        return min(empty), min(tariff.per_load for tariff in self.tariffs)

    @property
    def latest_return(self) -> float:
        """A time by which every route can be back at no extra cost."""
        nodes = np.arange(len(self.demands))
        return latest_return(self.timing, self.travel_time(nodes[:, None], nodes)) if self.timing else math.inf

    @property
    def obeys_triangle(self) -> bool:
        """Whether it is certain that no detour is shorter than the direct way."""
        straight = self.metric in ("euclidean", "great_circle", "ceil")
        return straight and self.distances is None and self.rounding == "none"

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
        return np.where(i == j, 0.0, metrics.rounded(metrics.ROUNDINGS.index(self.rounding), lengths))[()]

    def travel_time(self, origins: ArrayLike, destinations: ArrayLike) -> Any:
        """The least times between nodes, without service. Arrays broadcast."""
        lengths = self.distance(origins, destinations)
        return lengths if self.timing is None else self.timing.travel(origins, destinations, lengths)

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
        """A hash of all that decides the optimum: distances, demands, fleet, rules and objective."""
        return fingerprint_of(self)


_ARGUMENTS = tuple(inspect.signature(Instance).parameters)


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
    if demand > capacity * (1 + LOAD_TOLERANCE):
        raise InputError(
            f"{place}: demand {demand:.12g} exceeds the capacity of {capacity:.12g}. "
            "Split the order or raise --capacity."
        )


def require_instance(value: object) -> None:
    if not isinstance(value, Instance):
        raise InputError(f"Expected an Instance, not {value!r:.60}. Make one with prp_opt.read or prp_opt.Instance.")


def _choice(kind: str, value: object, choices: Sequence[str]) -> str:
    if str(value).lower() not in choices:
        raise unknown(kind, value, choices)
    return str(value).lower()


def _items(name: str, mapping: Any) -> Iterable[tuple[Any, Any]]:
    if mapping is not None and not hasattr(mapping, "items"):
        raise InputError(f"{name} must be a mapping, not {mapping!r:.60}.")
    return () if mapping is None else mapping.items()


def _trucks(fleet: tuple[Truck, ...] | None, capacity: object, vehicles: object) -> tuple[Truck, ...]:
    if fleet is None:
        return (Truck(capacity=POSITIVE.check("capacity", capacity), count=fleet_limit(vehicles)),)
    if capacity is not None or vehicles is not None:
        raise InputError("Each type in a fleet has its own capacity and count. Give a fleet, or capacity and vehicles.")
    return fleet


def _allowed(allowed_trucks: Any, size: int) -> dict[int, tuple[str, ...]]:
    allowed = {}
    for stop, names in _items("allowed_trucks", allowed_trucks):
        customer = Rule(int, low=1, high=size - 1).check("A customer in allowed_trucks", stop)
        several = isinstance(names, Iterable) and not isinstance(names, str)
        allowed[customer] = tuple(map(str, names if several else [names]))
        if not allowed[customer]:
            raise InputError(f"allowed_trucks[{customer}] names no truck type.")
    return allowed
