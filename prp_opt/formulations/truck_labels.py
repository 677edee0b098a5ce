"""What the third index of a user's arc variable says of the truck."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from prp_opt.files.plans.truck_names import NamedTruck, truck_called
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.instance import Instance
from prp_opt.problem.trucks import type_index_of


class Driver(NamedTuple):
    """What one label stands for. ``type_index`` is None where its type is not known."""

    type_index: int | None
    is_one_truck: bool  # and not all trucks of the type


def drivers_of(instance: Instance, labels: Sequence[Any], given: Mapping[Any, str] | None) -> dict[Any, Driver]:
    """``given`` is the user's own ``{label: type}``."""
    if given is not None:
        if not isinstance(given, Mapping) or (missing := [each for each in labels if each not in given]):
            example = f"{{{labels[0]!r}: {instance.trucks[0].name!r}}}"
            lacking = f" It lacks {missing[0]!r}." if isinstance(given, Mapping) else ""
            raise InputError(f"trucks must give the type of each truck in the model, as in {example}.{lacking}")
        return _by_type(instance, {label: type_index_of(instance.trucks, given[label]) for label in labels})
    named = {label: truck_called(instance, str(label)) for label in labels}
    if all(each.type is not None for each in named.values()):
        return {label: _driver(instance, each) for label, each in named.items()}
    if len(instance.trucks) == 1:
        return _by_type(instance, dict.fromkeys(labels, 0))
    return _by_order(instance, labels)


def _driver(instance: Instance, truck: NamedTruck) -> Driver:
    return Driver(type_index_of(instance.trucks, truck.type), truck.is_one)


def _by_type(instance: Instance, type_indices: Mapping[Any, int]) -> dict[Any, Driver]:
    """A label that is the only one of its type stands for all trucks of it."""
    return {
        label: Driver(type_index, list(type_indices.values()).count(type_index) > 1)
        for label, type_index in type_indices.items()
    }


def _by_order(instance: Instance, labels: Sequence[Any]) -> dict[Any, Driver]:
    """Numbers count through the fleet's trucks, as in `mtz`, or else through its types."""
    each_truck = [type_index for type_index, count in enumerate(instance.data.counts) for _ in range(count)]
    if instance.vehicles == len(labels):
        each_truck = [type_index for type_index, truck in enumerate(instance.trucks) for _ in range(truck.count or 0)]
    for type_indices in (each_truck, range(len(instance.trucks))):
        if len(type_indices) == len(labels) and all(isinstance(each, int) for each in labels):
            types = dict(zip(sorted(labels), type_indices, strict=True))
            shown = ", ".join(f"{label}: {instance.trucks[type_index].name!r}" for label, type_index in types.items())
            warn(f"The model's trucks were taken in the fleet's order. To settle it, give trucks={{{shown}}}.")
            return _by_type(instance, types)
    warn("The types of the model's trucks are not known, so each route gets the best. Give trucks={label: type}.")
    return dict.fromkeys(labels, Driver(None, is_one_truck=True))
