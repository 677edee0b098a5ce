"""Independent answers for pickups, depots, shifts, open routes, reloads and optional stops.

It reads only the constructor's arguments. Each route is restated as a problem of its own, whose nodes are the route's
start, its stops and reloads, and its end, and whose times `rules_oracle` then judges.
"""

import dataclasses
import itertools
import math
from functools import cache
from types import SimpleNamespace

import numpy as np

from prp_opt import Depot, EmissionModel, InputError, Instance, Truck
from tests import rules_oracle
from tests.rules_oracle import SLACK

ALWAYS = (0.0, math.inf)


class OneRoute(rules_oracle.Problem):
    """The times of one route. Its nodes are its positions, and the last leg from its end back to node 0 is empty."""

    def __init__(self, instance, truck, places, windows, service):
        speed = None if truck.durations is not None else truck.speed or instance.speed
        durations = truck.durations if truck.durations is not None or truck.speed else instance.durations
        whole = instance if truck.distances is None else _with_distances(instance, truck)
        self.km = instance.emissions.km_per_unit
        self.hour = {"s": 3600, "min": 60, "h": 1}[instance.time_unit]
        self.ranged = isinstance(speed, tuple)
        lengths = times = _matrix(whole)[np.ix_(places, places)]
        if durations is not None:
            times = durations[np.ix_(places, places)]
            times = np.floor(times * 10 + 1e-9) / 10 if instance.rounding == "dimacs" else times
        elif speed:
            times = lengths * self.km / (speed[1] if self.ranged else speed) * self.hour
        self.distances, self.times = (np.triu(each).tolist() for each in (lengths, times))
        self.windows, self.service = windows, service
        self.wage = (instance.wage if truck.wage is None else truck.wage) / self.hour * (instance.objective == "cost")
        self.instance = SimpleNamespace(**instance.__getstate__() | {"speed": speed})
        self.last_departure = windows[0][1]
        self.windows[0] = (windows[0][0], math.inf)

    def least_duration(self, route):
        """As in `Problem`, but no departure is later than the start depot allows."""
        opens, busy = self.windows[0][0], 0
        departures = {opens, self.last_departure} - {math.inf}
        for stop in route:
            busy += self.service[stop - 1] + self.times[stop - 1][stop]
            departures |= {end - busy for end in self.windows[stop] if opens < end - busy < self.last_departure}
        return min(self.duration(route, each) for each in ([opens] if self.instance.fixed_departure else departures))

    def best_driving(self, truck, route):
        return super().best_driving(truck, route, departures=(self.windows[0][0], self.last_departure))


@cache
def _with_distances(instance, truck):
    size = len(truck.distances)
    return Instance(distances=truck.distances, demands=[0] * size, capacity=1, rounding=instance.rounding)


@cache
def _matrix(instance):
    return instance.matrix()


def _depot(instance, name):
    """Its place, window and reload time."""
    for number, depot in enumerate(instance.depots):
        if depot.name == name:
            return len(instance.demands) + number, depot.window, depot.reload_time
    return 0, ALWAYS if instance.windows is None else tuple(instance.windows[0]), instance.reload_time


def _loads(instance, truck, route):
    """On each leg, or None if a rule on the cargo is broken."""
    pickups = np.zeros(len(instance.demands)) if instance.pickups is None else instance.pickups
    trips = [list(trip) for is_trip, trip in itertools.groupby(route, bool) if is_trip]
    stops = [stop for trip in trips for stop in trip]
    if instance.backhauls:
        is_delivery = [instance.demands[stop] > 0 or not pickups[stop] for stop in stops]
        if not is_delivery[0] or any(pickups[stop] and any(is_delivery[n + 1 :]) for n, stop in enumerate(stops)):
            return None
    loads = [sum(instance.demands[trip[n:]]) + sum(pickups[trip[:n]]) for trip in trips for n in range(len(trip) + 1)]
    for (name, amounts), trip in itertools.product(instance.amounts.items(), trips):
        if sum(amounts[trip]) > truck.capacities.get(name, math.inf) + SLACK:
            return None
    is_barred = any(truck.name not in instance.allowed_trucks.get(stop, [truck.name]) for stop in stops)
    too_many = len(trips) > (truck.max_trips or math.inf) or len(stops) > (truck.max_stops or math.inf)
    return None if is_barred or too_many or max(loads) > truck.capacity + SLACK else loads


def value(instance, truck, route, exact=True):
    """A route's part of the objective, or infinity. With a choice of speed and not ``exact``, a lower bound."""
    loads = _loads(instance, truck, route)
    if loads is None:
        return math.inf
    start, start_window, reload_time = _depot(instance, truck.depot)
    end, end_window, _ = _depot(instance, truck.end_depot or truck.depot)
    if truck.end_depot == "none":
        end, end_window = route[-1], ALWAYS
    shift = truck.shift or ALWAYS
    windows = [(max(start_window[0], shift[0]), start_window[1])]
    service = [0]
    for stop in route:
        own = ALWAYS if instance.windows is None else tuple(instance.windows[stop])
        windows.append(own if stop else (start_window[0], start_window[1] - reload_time))
        service.append((0 if instance.service is None else instance.service[stop]) if stop else reload_time)
    windows.append((end_window[0], min(end_window[1], shift[1])))
    one = OneRoute(instance, truck, [start, *(stop or start for stop in route), end], windows, [*service, 0])

    positions = tuple(range(1, len(windows)))
    lengths = [one.distances[each - 1][each] for each in positions]
    duration = one.least_duration(positions)
    if duration == math.inf or duration > (truck.max_duration or math.inf) + SLACK:
        return math.inf
    if sum(lengths) > (truck.max_distance or math.inf) + SLACK:
        return math.inf
    haul = sum(length * load for length, load in zip(lengths, loads, strict=True))
    return one.cost(truck, positions, sum(lengths), haul, duration, exact)


def _routes(group, truck):
    for order in itertools.permutations(group):
        for reloads in itertools.product([False, True][: 1 + (truck.max_trips != 1)], repeat=len(group) - 1):
            yield (order[0], *(s for stop, is_on in zip(order[1:], reloads, strict=True) for s in [0] * is_on + [stop]))


def best_rank(instance):
    """The fewest required customers left out, and then the least objective. It is infinite if there is no solution."""
    customers = range(1, instance.num_customers + 1)
    penalties = [math.inf] * len(instance.demands) if instance.penalties is None else instance.penalties.tolist()
    values = {
        (frozenset(group), kind): {route: value(instance, truck, route, False) for route in _routes(group, truck)}
        for size in customers
        for group in itertools.combinations(customers, size)
        for kind, truck in enumerate(instance.trucks)
    }
    settled = set()
    while True:
        cheapest = {key: min((cost, route) for route, cost in own.items()) for key, own in values.items()}
        missed, total, chosen = _best_split(cheapest, penalties, tuple(each.count or 99 for each in instance.trucks))
        if missed and not instance.allow_unserved:
            return 0, math.inf
        if settled.issuperset(chosen):
            return missed, total
        for route, kind in set(chosen) - settled:
            values[frozenset(route) - {0}, kind][route] = value(instance, instance.trucks[kind], route)
            settled.add((route, kind))


def optimum(instance):
    return best_rank(instance)[1]


def _best_split(cheapest, penalties, counts):
    @cache
    def split(left, free):
        if not left:
            return 0, 0.0, ()
        missed, total, chosen = split(left - {min(left)}, free)
        penalty = penalties[min(left)]
        best = (missed + 1, total, chosen) if penalty == math.inf else (missed, total + penalty, chosen)
        for (group, kind), (cost, route) in cheapest.items():
            if cost < math.inf and free[kind] and min(left) in group and group <= left:
                missed, rest, chosen = split(
                    left - group, tuple(n - (k == kind and n < 99) for k, n in enumerate(free))
                )
                best = min(best, (missed, cost + rest, (*chosen, (route, kind))))
        return best

    return split(frozenset(range(1, len(penalties))), counts)


def fleet_day(seed, smallest=1, largest=5, speeds=False, reloads=True):
    """An instance of `rules_oracle.ruled`, with a random mix of the rules of real fleets on top."""
    rng = np.random.default_rng([seed, 20])
    base = rules_oracle.ruled(seed, smallest, largest, speeds)
    while True:
        try:
            instance = _with_fleet_rules(base, rng, reloads)
        except InputError:  # such as a shift outside its depot's hours
            continue
        if set(instance.rules) - set(base.rules):
            return instance


def _with_fleet_rules(base, rng, reloads):
    size = len(base.demands)

    def often(share):
        return rng.random() < share

    opens = 0 if base.windows is None else base.windows[0][0]

    def period():
        return opens + rng.choice([0, 0, 10, 60]), opens + rng.choice([60, 200, 400, math.inf, math.inf])

    depots = [
        Depot(
            name=f"yard {number}",
            coords=None if base.coords is None else rng.integers(0, 60, 2),
            window=period() if often(0.5) else None,
            reload_time=rng.choice([0, 5]),
        )
        for number in range(rng.choice([0, 0, 1, 2]))
    ]
    places = size + len(depots)

    def grown(matrix):
        larger = rng.integers(0, 45, (places, places)).astype(float)
        larger[:size, :size] = matrix
        return larger

    given = {"depots": depots, "reload_time": rng.choice([0, 8])}
    given |= {key: grown(getattr(base, key)) for key in ("distances", "durations") if getattr(base, key) is not None}
    if often(0.45):
        scale = base.capacity / 10 * rng.choice([0.5, 1])
        given["pickups"] = np.append(0, rng.integers(0, 10, size - 1) * (rng.random(size - 1) < 0.6)) * scale
        given["backhauls"] = often(0.35)
        if often(0.7 if given["backhauls"] else 0.3):
            given["demands"] = base.demands * (given["pickups"] == 0)
    if often(0.35):
        scale = {"co2": 3, "distance": 10, "cost": 8}[base.objective]
        given["penalties"] = {stop: rng.integers(0, 12) * scale for stop in range(1, size) if often(0.7)}
    given["allow_unserved"] = often(0.15)
    has_reloads = reloads and often(0.4)
    names = ["depot", *(depot.name for depot in depots)]

    def truck(old):
        own = {"depot": names[rng.integers(len(names))]}
        own["end_depot"] = [None, None, "none", names[rng.integers(len(names))]][rng.integers(4)]
        own["shift"] = period() if often(0.25) else None
        own["wage"] = rng.choice([0, 25]) if often(0.2) else None
        if has_reloads and often(0.8):
            own |= {"max_trips": [2, 3, None][rng.integers(3)], "count": [1, 1, 2, None][rng.integers(4)]}
            own["capacity"] = max(old.capacity / rng.choice([1, 2]), base.demands.max()) or 1
        if often(0.1):
            own["distances"] = rng.integers(0, 45, (places, places))
        if often(0.15):
            own |= {"speed": 70.0} if often(0.5) else {"durations": rng.integers(0, 400, (places, places)) / 10}
        return dataclasses.replace(old, **own)

    return base.replace(fleet=[truck(each) for each in base.trucks], **given)


def orders(**changes):
    """A day that has all these rules but backhauls."""

    def at(clock):
        return 60 * int(clock[:2]) + int(clock[3:])

    def during(text):
        return tuple(map(at, text.split("-")))

    windows = ["06:00-18:00", "08:44-10:06", "08:52-11:13", "09:46-13:41", "10:29-11:53", "07:07-09:15", "07:31-09:43"]
    fleet = [
        Truck(name="early", count=1, capacity=900, shift=during("07:00-11:40"), max_trips=3),
        Truck(
            name="late",
            count=1,
            capacity=1300,
            depot="South",
            end_depot="North",
            shift=during("09:00-13:20"),
            max_trips=2,
        ),
        Truck(name="hired", count=1, capacity=700, depot="South", end_depot="none", shift=during("08:00-12:00")),
    ]
    given = {
        "names": ["North", *(f"Shop {number}" for number in range(1, 7))],
        "coords": [(10, 45), (41, 13), (47, 41), (12, 12), (15, 20), (43, 32), (21, 27)],
        "demands": [0, 0, 0, 600, 500, 500, 300],
        "pickups": [0, 500, 0, 100, 400, 0, 0],
        "windows": list(map(during, windows)),
        "service": 5,
        "penalties": {1: 7, 6: 4},
        "depots": [Depot(name="South", coords=(40, 5), window=during("06:00-18:00"), reload_time=10)],
        "reload_time": 10,
        "fleet": fleet,
        "speed": 60,
        "clock": True,
        "emissions": EmissionModel(kg_per_unit=1),
    }
    return Instance(**given | changes)


# Changes to that day, and their optima by an independent prototype.
SINGLE_TRIPS = [dataclasses.replace(truck, max_trips=1) for truck in orders().trucks]
VARIANTS = [
    ({}, 27.3515),
    ({"fleet": SINGLE_TRIPS}, 28.6284),
    ({"pickups": None}, 23.1950),
    ({"penalties": None}, 29.8488),
]
