"""What a column's heading means, and the unit that it names."""

import re
from typing import NamedTuple

KG_PER_UNIT = {"kg": 1.0, "kgs": 1.0, "kilograms": 1.0, "g": 0.001, "t": 1000.0, "tonne": 1000.0, "tonnes": 1000.0}
KG_PER_UNIT |= dict.fromkeys(("lb", "lbs"), 0.45359237)
KM_PER_UNIT = {
    name: km
    for names, km in (
        ("km kilometre kilometres kilometer kilometers", 1.0),
        ("m metre metres meter meters", 0.001),
        ("mi mile miles", 1.609344),
        ("ft feet", 0.0003048),
    )
    for name in names.split()
}

# For each role, groups of headings. A heading of an earlier group wins over one of a later group.
_HEADINGS = {
    "name": (
        "name", "stopname customername sitename locationname", "stop", "customer", "location", "site", "label", "index",
    ),
    "id": ("id", "stopid customerid nodeid", "node", "no nr number custno"),
    "x": ("x xcoord xcoordinate coordx", "easting"),
    "y": ("y ycoord ycoordinate coordy", "northing"),
    "latitude": ("latitude lat",),
    "longitude": ("longitude lon lng long",),
    "demand": ("demand demands weight", "load mass cargo", "quantity qty"),
}  # fmt: skip
_ROLES = {
    heading: (role, rank)
    for role, groups in _HEADINGS.items()
    for rank, group in enumerate(groups)
    for heading in group.split()
}


class Heading(NamedTuple):
    role: str
    rank: int
    unit: str


def split_unit(text: str) -> tuple[str, str]:
    """A heading in bare lower case, and its unit: what is in brackets, or a known last word."""
    bracket = re.search(r"[(\[]\s*(?:in )?(.*?)\s*[)\]]", text.lower())
    bare = re.sub(r"[(\[].*", "", text)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())
    unit = bracket[1] if bracket else ""
    if words and not unit and words[-1] in (*KG_PER_UNIT, *KM_PER_UNIT, "deg"):
        unit = words.pop()
    return "".join(word for word in words if word != "in"), unit


def heading_of(text: str) -> Heading | None:
    bare, unit = split_unit(text)
    if (not bare and unit == "kg") or (bare not in _ROLES and bare.endswith("weight") and unit in KG_PER_UNIT):
        return Heading("demand", 1, unit)
    return Heading(*_ROLES[bare], unit) if bare in _ROLES else None
