"""Independent answers for instances with rules. It reads only the constructor's arguments, and shares no code."""

import itertools
import math
from functools import cache

import numpy as np
from scipy.optimize import linprog

from prp_opt import EmissionModel, Instance, Truck

SLACK = 1e-9


def litres_per_km(model, kmh):
    """Of the empty truck. Works on arrays of speeds."""
    truck = model.modal
    if truck is None or kmh is None:
        return model.empty_l_per_100km / 100
    v = kmh / 3.6
    watts = truck.curb_kg * truck.gravity * truck.rolling_resistance * v
    watts = watts + 0.5 * truck.drag * truck.air_density * truck.frontal_area_m2 * v**3
    kilowatts = watts / 1000 / truck.drivetrain_efficiency / truck.engine_efficiency
    kilowatts = kilowatts + truck.engine_friction * truck.engine_speed * truck.displacement_l
    return kilowatts / truck.fuel_kj_per_g / truck.fuel_g_per_l * 1000 / v


class Problem:
    def __init__(self, instance):
        self.instance, size = instance, len(instance.demands)
        self.distances = instance.matrix().tolist()
        self.km = instance.emissions.km_per_unit
        self.hour = {"s": 3600, "min": 60, "h": 1}[instance.time_unit]
        self.ranged = isinstance(instance.speed, tuple)
        self.top = instance.speed[1] if self.ranged else instance.speed
        self.times = self.distances
        if instance.durations is not None:
            cut = instance.rounding == "dimacs"
            self.times = (np.floor(instance.durations * 10 + 1e-9) / 10 if cut else instance.durations).tolist()
        elif self.top:
            self.times = (instance.matrix() * self.km / self.top * self.hour).tolist()
        self.windows = [(0, math.inf)] * size if instance.windows is None else instance.windows.tolist()
        self.service = [0] * size if instance.service is None else instance.service.tolist()
        self.wage = instance.wage / self.hour * (instance.objective == "cost")

    def litre_price(self, truck):
        kg, instance = (truck.emissions or self.instance.emissions).co2_kg_per_l, self.instance
        return {"co2": kg, "distance": 0, "cost": instance.fuel_price + instance.co2_price * kg}[instance.objective]

    def is_overloaded(self, load, capacity):
        return load > capacity + SLACK

    def exceeds(self, total, most):
        return total > most + SLACK

    def lasts_too_long(self, duration, most):
        return duration > most + SLACK

    def duration(self, route, departure):
        """At top speed; infinite if a window is missed."""
        time, at = departure, 0
        for stop in (*route, 0):
            time = max(time + self.service[at] + self.times[at][stop], self.windows[stop][0])
            if time > self.windows[stop][1] + SLACK:
                return math.inf
            at = stop
        return time - departure

    def least_duration(self, route):
        """The best departure reaches some stop, without waiting, just as its window opens or closes."""
        opens, busy, at = self.windows[0][0], 0, 0
        least = self.duration(route, opens)
        for stop in () if self.instance.fixed_departure or least == math.inf else route:
            busy, at = busy + self.service[at] + self.times[at][stop], stop
            departures = (end - busy for end in self.windows[stop] if opens < end - busy < math.inf)
            least = min([least, *(self.duration(route, each) for each in departures)])
        return least

    def value(self, truck, route, exact=True):
        """A route's part of the objective, or infinity. With a choice of speed and not ``exact``, a lower bound."""
        instance, path = self.instance, (0, *route, 0)
        lengths = [self.distances[i][j] for i, j in itertools.pairwise(path)]
        if self.is_overloaded(math.fsum(instance.demands[list(route)]), truck.capacity):
            return math.inf
        sums = [(sum(lengths), truck.max_distance), (len(route), truck.max_stops)]
        sums += [(sum(values[list(route)]), truck.capacities.get(name)) for name, values in instance.amounts.items()]
        if any(most is not None and self.exceeds(total, most) for total, most in sums):
            return math.inf
        if any(truck.name not in instance.allowed_trucks.get(stop, [truck.name]) for stop in route):
            return math.inf
        duration = self.least_duration(route)
        if duration == math.inf or self.lasts_too_long(duration, truck.max_duration or math.inf):
            return math.inf
        haul = sum(length * sum(instance.demands[list(route[leg:])]) for leg, length in enumerate(lengths))
        return self.cost(truck, route, sum(lengths), haul, duration, exact)

    def cost(self, truck, route, length, haul, duration, exact):
        """Of a valid route."""
        instance = self.instance
        if instance.objective == "distance":
            return length
        model, price = truck.emissions or instance.emissions, self.litre_price(truck) * self.km
        total = price * haul * instance.emissions.kg_per_unit * model.load_l_per_100km / 10_000
        if instance.objective == "cost":
            total += truck.fixed_cost + truck.cost_per_distance * length
        if not self.ranged:
            return total + price * length * litres_per_km(model, instance.speed) + self.wage * duration
        if exact:
            return total + self.best_driving(truck, route)
        speeds = np.linspace(*instance.speed, 200)
        fuel = 0.9999 * price * length * litres_per_km(model, speeds)
        busy = sum(self.service[stop] for stop in route) + length * self.km / speeds * self.hour
        return total + max(fuel.min() + self.wage * duration, (fuel + 0.9999 * self.wage * busy).min())

    def best_driving(self, truck, route, departures=None):
        """Empty fuel and wages by a linear program that mixes speeds, on a grid refined round those that it uses."""
        path, (low, high) = (0, *route, 0), self.instance.speed
        km = np.array([self.distances[i][j] * self.km for i, j in itertools.pairwise(path)])
        legs, model = len(km), truck.emissions or self.instance.emissions
        bounds = [(self.windows[stop][0], self.windows[stop][1] + SLACK) for stop in path]
        bounds[0] = departures or bounds[0]
        if self.instance.fixed_departure:
            bounds[0] = (self.windows[0][0],) * 2
        steps, span = np.eye(legs, legs + 1) - np.eye(legs, legs + 1, 1), np.zeros(legs + 1)
        span[[0, -1]] = -1, 1
        coarse = np.tile(np.linspace(low, high, 30), (legs, 1))
        speeds, width = coarse, (high - low) / 29
        for _ in range(4):
            blocks = np.kron(np.eye(legs), np.ones(speeds.shape[1]))
            fuel = self.litre_price(truck) * km[:, None] * litres_per_km(model, speeds)
            hours = blocks * (km[:, None] / speeds * self.hour).ravel()
            found = linprog(
                np.append(self.wage * span, fuel),
                np.vstack([np.hstack([steps, hours]), np.append(span, np.zeros(fuel.size))]),
                [*(-self.service[stop] for stop in path[:-1]), (truck.max_duration or 1e9) + SLACK],
                np.hstack([np.zeros((legs, legs + 1)), blocks]),
                np.ones(legs),
                bounds + [(0, 1)] * fuel.size,
                options={"dual_feasibility_tolerance": 1e-10, "presolve": False},
            )
            used = 1 / (found.x[legs + 1 :].reshape(speeds.shape) / speeds).sum(axis=1)
            near = np.clip(used[:, None] + np.linspace(-2 * width, 2 * width, 25), low, high)
            speeds, width = np.hstack([coarse, near]), width / 6
        return found.fun


def optimum(instance, judge=Problem):
    """The least objective over all partitions, orders and types; infinite if there is no solution.

    Best speeds are slow to find, so a route gets them only once its lower bound has put it in the best solution.
    """
    problem, customers = judge(instance), range(1, instance.num_customers + 1)
    orders = {}
    for size in customers:
        for group, (kind, truck) in itertools.product(
            itertools.combinations(customers, size), enumerate(instance.trucks)
        ):
            if math.fsum(instance.demands[list(group)]) <= truck.capacity + SLACK:
                values = {order: problem.value(truck, order, exact=False) for order in itertools.permutations(group)}
                orders[frozenset(group), kind] = values
    settled = set()
    while True:
        cheapest = {key: min((value, order) for order, value in values.items()) for key, values in orders.items()}
        total, chosen = best_split(cheapest, frozenset(customers), tuple(t.count or 99 for t in instance.trucks))
        if total == math.inf or not problem.ranged or settled.issuperset(chosen):
            return total
        for order, kind in set(chosen) - settled:
            orders[frozenset(order), kind][order] = problem.value(instance.trucks[kind], order)
            settled.add((order, kind))


def best_split(cheapest, everyone, counts):
    @cache
    def split(left, free):
        best = (math.inf if left else 0.0), ()
        for (group, kind), (value, order) in cheapest.items() if left else ():
            if value < math.inf and free[kind] and min(left) in group and group <= left:
                rest, chosen = split(left - group, tuple(n - (k == kind and n < 99) for k, n in enumerate(free)))
                best = min(best, (value + rest, (*chosen, (order, kind))))
        return best

    return split(everyone, counts)


def ruled(seed, smallest=1, largest=6, speeds=False):
    """All rules mixed, with one-way times, broken triangles, and windows and limits that some route meets exactly."""
    rng = np.random.default_rng([seed, speeds])
    size = int(rng.integers(smallest, largest + 1)) + 1

    def often(share=0.5):
        return rng.random() < share

    places = [
        {"coords": rng.integers(0, 60, (size, 2))},
        {"coords": rng.integers(0, 60, (size, 2)), "rounding": "dimacs"},
        {"distances": rng.integers(0, 40, (size, size))},
        {"distances": rng.random((size, size)) * 60 * (rng.random((size, size)) > 0.2)},
    ][rng.integers(4)]
    travel = [{}, {"speed": 45.0}, {"durations": rng.integers(0, 600, (size, size)) / 10}][rng.integers(3)]
    if speeds:
        travel = {"speed": [(20, 90), (20, 90), (60, 100), (30, 50)][rng.integers(4)]}
    models = [EmissionModel.cmem(), EmissionModel.cmem(curb_kg=3000, frontal_area_m2=6, co2_kg_per_l=2.6)]
    models += [] if speeds else [EmissionModel(), EmissionModel(9, 0.2)]
    demands = np.append(0, rng.integers(0, 10, size - 1) * rng.choice([1, 0.1])) * often(0.97)
    service = np.append(0, rng.integers(0, 100, size - 1) / 10) * often(0.7)
    given = {"demands": demands, "service": service, "emissions": models[rng.integers(len(models))], **places, **travel}
    problem = Problem(Instance(capacity=100, **given))

    # Windows and limits are drawn round a planted solution, so that they bind and most instances have one.
    planted = [part.tolist() for part in np.array_split(rng.permutation(size - 1) + 1, rng.integers(1, min(size, 4)))]
    opens, windows, ends = float(rng.choice([0, 480])), [None] * size, []
    haste = rng.choice([1, 1.2, 1.6]) if speeds else 1
    for route in planted:
        time, at = opens + rng.integers(0, 30) * often(), 0
        for stop in route:
            time, at = time + service[at] + problem.times[at][stop] * haste + rng.integers(0, 60) * often(0.3), stop
            windows[stop] = (max(0, time - rng.choice([0, 5, 30, 500])), time + rng.choice([0, 0, 10, 60, math.inf]))
        ends.append(time + service[at] + problem.times[at][0] * haste)
    windows[0] = (opens, max(ends) + rng.choice([0, 40, math.inf]))
    given |= {"windows": windows} if often(0.75) else {}
    given["fixed_departure"] = often(0.3)
    problem = Problem(Instance(capacity=100, **given))
    pallets = np.append(0, rng.integers(0, 4, size - 1))
    given["amounts"] = {"pallets": pallets} if often(0.3) else {}

    def truck(kind):
        own = planted if often(0.7) else planted[:1]

        def most(measure, share):
            return (max(map(measure, own)) or 1) * rng.choice([1, 1, 1.3]) if often(share) else None

        return Truck(
            name=f"type {kind}",
            capacity=max(most(lambda route: demands[route].sum(), 1), demands.max() * (kind == 0)),
            count=[None, 1, 2, len(planted), len(planted)][rng.integers(5)],
            emissions=models[rng.integers(len(models))] if often() else None,
            fixed_cost=rng.integers(0, 40) * often(),
            cost_per_distance=rng.random() * often(),
            max_distance=most(lambda r: sum(problem.distances[i][j] for i, j in itertools.pairwise([0, *r, 0])), 0.3),
            max_duration=most(lambda route: problem.least_duration(route) * haste, 0.4),
            max_stops=max(map(len, own)) if often(0.2) else None,
            capacities={name: most(lambda route: pallets[route].sum(), 1) for name in given["amounts"]},
        )

    fleet = [truck(kind) for kind in range(rng.choice([1, 1, 2, 3]))]
    return Instance(
        fleet=fleet,
        allowed_trucks={stop: fleet[rng.integers(len(fleet))].name for stop in range(1, size) if often(0.15)},
        objective=rng.choice(["co2", "distance", "cost", "cost"]),
        fuel_price=1.4,
        co2_price=0.1 * often(),
        wage=rng.choice([0, 8, 8, 40]),
        **given,
    )
