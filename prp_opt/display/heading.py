"""What every output says first: the problem, its fleet and rules, and all that was assumed."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from prp_opt.problem.instance import Instance
from prp_opt.problem.timing import Timing
from prp_opt.problem.trucks import Truck
from prp_opt.problem.words import amount


def objective_name(instance: Instance) -> str:
    """For an axis or a column. Costs are in the currency of the prices, which is not known."""
    return "kg CO2" if instance.objective == "co2" else instance.objective


def quantity(instance: Instance, value: float) -> str:
    """A value of the objective, within a sentence."""
    return f"{amount(value)} kg CO2" if instance.objective == "co2" else f"a {instance.objective} of {amount(value)}"


def chooses_speed(instance: Instance) -> bool:
    return instance.data.timing is not None and instance.data.timing.chooses_speed


def heading(instance: Instance) -> list[str]:
    has_own = any(truck.emissions is not None for truck in instance.trucks)
    units = f"Units: {instance.emissions}" + (", unless a truck type has its own rates" if has_own else "")
    return [str(instance), units, *remarks([instance])]


def remarks(instances: Sequence[Instance]) -> list[str]:
    """The instances' conditions and notes."""
    return attributed(instances, lambda each: [*_conditions(each), *each.notes])


def attributed(instances: Sequence[Instance], lines_of: Callable[[Instance], Iterable[str]]) -> list[str]:
    """Each line once: first what all the instances share, then the rest under the names of those that it is about."""
    owners: dict[str, list[str]] = {}
    for each in instances:
        for line in dict.fromkeys(lines_of(each)):
            owners.setdefault(line, []).append(each.name)
    shared = [line for line, names in owners.items() if len(names) == len(instances)]
    return shared + [f"{', '.join(names)}: {line}" for line, names in owners.items() if line not in shared]


def _conditions(instance: Instance) -> Iterator[str]:
    """All that the instance has beyond the paper's problem, a line each."""
    if len(instance.trucks) > 1 or len(_features(instance, 0)) > 1:
        for type_index, truck in enumerate(instance.trucks):
            yield f"Fleet, {_how_many(truck)}: {', '.join(_features(instance, type_index))}."
    if instance.rules:
        yield f"Rules: {', '.join(instance.rules)}."
    if instance.data.timing is not None:
        yield f"{_travel(instance)} {_departures(instance.data.timing)}"
    prices = {"a litre of fuel": instance.fuel_price, "a kg of CO2": instance.co2_price, "an hour": instance.wage}
    if any(prices.values()):
        yield f"Prices: {', '.join(f'{price:.10g} {unit}' for unit, price in prices.items() if price)}."


def _how_many(truck: Truck) -> str:
    return f"{truck.count or 'any number'} of type {truck.name}"


def _features(instance: Instance, type_index: int) -> list[str]:
    truck = instance.trucks[type_index]
    model = instance.data.types[type_index].emissions
    features = [f"capacity {truck.capacity:.12g}", *(f"{most:.12g} {name}" for name, most in truck.capacities.items())]
    if truck.max_distance:
        features.append(f"distance up to {truck.max_distance:.12g}")
    if truck.max_duration and instance.data.timing:
        features.append(f"duration up to {instance.data.timing.period(truck.max_duration)}")
    if truck.max_stops:
        features.append(f"stops up to {truck.max_stops}")
    if truck.fixed_cost:
        features.append(f"fixed cost {truck.fixed_cost:.12g}")
    if truck.cost_per_distance:
        features.append(f"cost {truck.cost_per_distance:.12g} a distance unit")
    if model != instance.emissions:
        features.append(f"{model.empty_l_per_100km:.4g} L/100 km empty + {model.load_l_per_100km:.4g} per 100 kg")
    if model.co2_kg_per_l != instance.emissions.co2_kg_per_l:
        features.append(f"{model.co2_kg_per_l:g} kg CO2/L")
    return features


def _travel(instance: Instance) -> str:
    unit = "" if instance.clock else f", in {instance.time_unit}"
    if isinstance(instance.speed, tuple):
        modal = instance.emissions.modal
        low, high = instance.speed
        fuel = f" Fuel follows it; the litres above are at {modal.speed_kmh:g} km/h." if modal else ""
        return f"Travel times{unit}: each leg at its best speed from {low:g} to {high:g} km/h.{fuel}"
    if instance.speed is not None:
        return f"Travel times{unit}: the distance at {instance.speed:g} km/h."
    if instance.durations is not None:
        return f"Travel times{unit}: from a matrix."
    return f"Travel times: equal to the distances{unit if instance.wage else ''}."


def _departures(timing: Timing) -> str:
    if timing.fixed_departure:
        return f"All trucks leave at {timing.moment(timing.opens[0])}."
    return "Each truck leaves when its route is cheapest and shortest."
