"""Which of the fleet's trucks a plan means by a plate, a number, a type or such as "Van 1"."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from prp_opt.files.names import loosely, type_key
from prp_opt.problem.instance import Instance

_ANY_TRUCK = ("truck", "van", "lorry", "vehicle")
# A type's name, and then a number, a letter, or anything in brackets.
_NUMBERED = re.compile(r"(?:[\s_#:/-]*(?:no\.?|nr\.?)?[\s#]*\d+|[\s_#:/-]+[a-z]|\s*\(.*\))")


class NamedTruck(NamedTuple):
    type: str | None  # None where the name does not tell
    is_one: bool  # whether the name is that of one truck, and not of all that have the type
    is_listed: bool = False  # whether it is among the fleet's ids


def type_called(instance: Instance, name: Any) -> Any:
    """The fleet's own spelling of a type's name. An unknown one stays, for the evaluator to name."""
    names = [truck.name for truck in instance.trucks]
    if not isinstance(name, str) or name in names:
        return name
    return next((each for each in names if type_key(each) == type_key(name)), name or None)


def truck_called(instance: Instance, label: Any) -> NamedTruck:
    """A label that is not text only counts the trucks. So does a number, unless it is a truck's id."""
    if not isinstance(label, str):
        return NamedTruck(None, is_one=True)
    for truck in instance.trucks:
        if _id_key(label) in map(_id_key, truck.ids):
            return NamedTruck(truck.name, is_one=True, is_listed=True)
    names = sorted((truck.name for truck in instance.trucks if not truck.name.isdecimal()), key=len, reverse=True)
    if (name := type_called(instance, label)) in names:
        return NamedTruck(name, is_one=False)
    text = loosely(label)
    for name in names:
        heads = (end for end in range(1, len(text)) if type_key(text[:end]) == type_key(name))
        if any(_NUMBERED.fullmatch(text[end:]) for end in heads):
            return NamedTruck(name, is_one=True)
    return NamedTruck(None, is_one=text not in _ANY_TRUCK)


def _id_key(label: str) -> str:
    """A plate, such that AB12 CDE and ab12-cde are the same."""
    return re.sub(r"[\s-]", "", loosely(label))


def truck_faults(labels: Sequence[Any], named: Sequence[NamedTruck], types: Sequence[Any]) -> list[str]:
    """What is wrong with the trucks of a plan. Each argument has an entry for each route that has stops."""
    faults = []
    trips = Counter(_id_key(str(label)) for label, truck in zip(labels, named, strict=True) if truck.is_one)
    uses_ids = any(truck.is_listed for truck in named)
    for label, truck, stated_type in zip(labels, named, types, strict=True):
        if (count := trips[_id_key(str(label))]) > 1:
            faults.append(f"truck {label} drives {count} trips, but a truck drives only one")
        if uses_ids and truck.type is None and stated_type is None and truck.is_one:
            faults.append(f"truck {label} is not in the fleet")
        if truck.is_listed and stated_type not in (None, truck.type):
            faults.append(f"truck {label} is of type {truck.type} in the fleet, not {stated_type}")
    return list(dict.fromkeys(faults))
