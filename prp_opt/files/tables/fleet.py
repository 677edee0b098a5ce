"""A table of truck types."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from prp_opt.files.notes import Notes, quoted
from prp_opt.files.tables.cells import Row, refuse_merged
from prp_opt.files.tables.columns import (
    KG_PER_UNIT,
    KM_PER_UNIT,
    M3_PER_UNIT,
    SECONDS_PER_UNIT,
    Role,
    candidates,
    describe_columns,
    parse_heading,
    roles_in,
    unit_in,
    whole_heading,
)
from prp_opt.files.tables.duties import DUTY_FIELDS, DUTY_ROLES, Network, duty_columns, read_duties, shift_labels
from prp_opt.files.tables.fleet_extras import availability_columns, doubt_unused, unavailable_rows
from prp_opt.files.tables.fleet_fuel import FUEL_ROLES, FuelReader, fuel_columns
from prp_opt.files.tables.numbers import NumberReader, without_currency
from prp_opt.files.tables.roles import AMOUNTS, MONEY, ROLES, TRUCK, says_total
from prp_opt.files.tables.sheets import is_dataframe
from prp_opt.files.tables.stop import Layout
from prp_opt.files.tables.table import TableKind, open_table
from prp_opt.files.tables.times import DurationReader, seconds_in_heading
from prp_opt.files.text import is_path, located
from prp_opt.problem.arrays import MAX_MAGNITUDE
from prp_opt.problem.emissions import EmissionModel, ModalTruck
from prp_opt.problem.errors import InputError
from prp_opt.problem.settings import WHOLE
from prp_opt.problem.sizes import MAX_CUSTOMERS
from prp_opt.problem.timing import SECONDS, Clock
from prp_opt.problem.trucks import Truck, checked_fleet
from prp_opt.problem.words import listing

_KG, _KM, _TIME = (f"({'|'.join(units)})" for units in (KG_PER_UNIT, KM_PER_UNIT, SECONDS_PER_UNIT))
_MAX = "(max|maximum)"
_PHYSICAL = {name: name.replace("_", "") for name in ModalTruck.names() if name != "speed_kmh"} | {
    "curb_kg": f"(curb|kerb|tare|empty|unladen)(weight|mass)?{_KG}?",
    "frontal_area_m2": "frontal(surface)?area(m2|m²)?",
    "displacement_l": "(engine)?(displacement|size(?=l))(l|litres|liters)?",
    "drag": "(air|aerodynamic)?drag(coefficient)?|cd",
    "rolling_resistance": "rollingresistance(coefficient)?|cr",
}
_LINEAR = {
    "empty_l_per_100km": "(empty)?(fuel)?(consumption|use)?(empty)?l(itres|iters)?(per)?100km(empty)?",
    "load_l_per_100km": "loadl(per)?100km",
}
_EMISSIONS = _PHYSICAL | _LINEAR | {"co2_kg_per_l": "(co2kg|kgco2)(per)?l(itre|iter)?"}
_LIMITS = {
    "max_duration": f"({_MAX}(route|shift|working|work)?(duration|time|length(?={_TIME}$))?"
    f"|shift(length|duration|time)?|(route)?duration(limit)?|working(time)?){_TIME}?(perday|hhmm)?"
    "(?<!max)(?<!maximum)|hours(perday)?",
    "max_distance": f"({_MAX}?(route)?(distance|range)(limit)?{_KM}?|{_MAX}(routelength)?(?!m$){_KM})(perday)?",
    "max_stops": f"{_MAX}(stops|drops|customers|deliveries|orders|visits)(perroute|perday)?|stops?limit|stops",
}
_COSTS = {
    "fixed_cost": f"((fixed|daily|day)(cost|rate|charge)s?(perday)?|costper(day|route|use|{TRUCK})){MONEY}",
    "cost_per_distance": f"((variable|running)?(cost|rate|price)s?{MONEY}(per)?|{MONEY}per)({_KM}|distance){MONEY}",
}
_VEHICLE = (
    f"{TRUCK}(name|id|no|nr|number|code|ref)?|{TRUCK}?(reg|registration|(number|licen[cs]e)?plate)(no|number)?"
    "|(fleet|unit)(id|no|nr|number)|vrn|id"
)
FLEET_ROLES = {
    "type": Role(whole_heading(f"{TRUCK}?type(name)?", f"{TRUCK}?(class|category|size|model)", "name"), True),
    "vehicle": Role(whole_heading(_VEHICLE), True),
    "count": Role(
        whole_heading(
            f"{TRUCK}?count|(number|no|num|n)?(of)?({TRUCK}s|lorries)(available)?", "quantity|qty|units|fleetsize",
            "number|(number|num)?available|n|howmany",
        )
    ),
    **{name: ROLES[name] for name in AMOUNTS},
    "capacity": Role(
        whole_heading(f"{_MAX}?{TRUCK}?(payload|(load|weight)?capacity){_KG}?", f"{_MAX}?(load|weight)(limit)?{_KG}?",
                       f"{_MAX}?{_KG}")
    ),
    **{name: Role(whole_heading(pattern)) for name, pattern in (_LIMITS | _COSTS | _EMISSIONS).items()},
}  # fmt: skip
_EXPECTED = (
    "a column such as Payload (kg) or Capacity, beside Type and Count. "
    "For another heading, give --column capacity=HEADING"
)


class Units(NamedTuple):
    """Those of the stops, into which a fleet's numbers are converted."""

    model: EmissionModel
    time: str
    demand: str = "weight"  # or one of AMOUNTS, or "" where nothing says what a unit of demand is
    m3_per_volume: float | None = None


class Fleet(NamedTuple):
    """A table of trucks.

    Attributes
    ----------
    absent
        The names of what cannot be used.
    split
        For each type whose rows differ in their duties, the names of the types that it became.
    model, clock
        The instance's. The first may have learnt its unit here, and the second may have been set by the shifts.
    """

    trucks: Sequence[Truck]
    absent: Sequence[str]
    split: Mapping[str, Sequence[str]]
    model: EmissionModel
    clock: Clock


def is_fleet_title(title: str) -> bool:
    return re.fullmatch(rf"fleet|{TRUCK}(s|types)|lorries", parse_heading(title).bare) is not None


FLEET = TableKind(
    "fleet",
    FLEET_ROLES | FUEL_ROLES | DUTY_ROLES | {"available": Role(whole_heading("available"))},
    MAX_CUSTOMERS,
    f"{MAX_CUSTOMERS:,} trucks",
    is_fleet_title,
)


def read_fleet(
    source: Any, units: Units, network: Network, chosen: Mapping[str, str], encoding: str | None, notes: Notes
) -> Fleet:
    """From a file or a DataFrame. `Truck` objects are taken as they are."""
    if not (is_path(source) or is_dataframe(source)):
        return Fleet(checked_fleet(source), (), {}, units.model, network.calendar.clock)

    def is_header(texts: list[str]) -> bool:
        return not roles_in(texts, FLEET_ROLES, chosen).isdisjoint(("capacity", *AMOUNTS))

    table = open_table(source, FLEET, [is_header], _EXPECTED, chosen, encoding, notes)
    header = table.header
    rows = table.rows
    if len(rows) > 1 and any(map(says_total, rows[-1].texts())):
        notes.append(f"{rows.pop().place}: the totals were left out.")
    picked = table.columns({role: FLEET.roles[role] for role in chosen}, notes)
    free = header.without(picked.values())
    availability = availability_columns(free, rows)
    if "available" in chosen:
        availability = [picked["available"]] if "available" in picked else []
    of_duties = {role: picked[role] for role in DUTY_ROLES if role in picked} | duty_columns(
        table, free, network, notes
    )
    unclaimed = header.without({*availability, *of_duties.values(), *shift_labels(free, rows, of_duties)})
    columns = table.columns(FLEET_ROLES, notes, unclaimed)
    with_fuel = columns | fuel_columns(table, unclaimed, notes)
    notes.extend(
        describe_columns(header, with_fuel | of_duties | ({"available": availability[0]} if availability else {}))
    )
    doubt_unused(unclaimed, rows, with_fuel, notes)
    if "count" in columns:
        refuse_merged(header, rows, columns["count"], notes.mistakes)
    away = unavailable_rows(header, rows, availability, columns.get("count"), notes)
    columns = _usable(header, rows, columns, units, notes)
    model = _with_weight_unit(header, columns["capacity"], units, notes)
    fuels = FuelReader(header, rows, with_fuel, model, table.delimiter, notes)
    reader = _TruckReader(header, rows, columns, units._replace(model=model), table.delimiter, notes)
    naming = [column for role in ("vehicle", "type") for _, column in candidates(FLEET_ROLES[role], header.texts())]
    naming += [picked["vehicle"]] if "vehicle" in picked and picked["vehicle"] not in naming else []
    id_columns = [column for column in naming if column == columns.get("vehicle") or _are_ids(header, column, columns)]
    duties, clock = read_duties(Layout(header, of_duties, table.delimiter), rows, network, notes)
    named_by = columns.get("type", columns.get("vehicle"))
    names = [str(n) if named_by is None else row.text(named_by) for n, row in enumerate(rows, start=1)]
    by_row = [reader.truck(row, name, duty, fuels) for row, name, duty in zip(rows, names, duties, strict=True)]
    by_row = _told_apart(rows, by_row, columns.get("vehicle"), notes)
    trucks, absent = _counted(rows, names, by_row, away, columns, id_columns, notes)
    split: dict[str, list[str]] = {}
    for name, truck in zip(names, by_row, strict=True):
        if truck.name.casefold() != name.casefold():
            split.setdefault(name.casefold(), []).extend([] if truck.name in absent else [truck.name])
    return Fleet(trucks, absent, split, model, clock)


def _are_ids(header: Row, column: int, columns: Mapping[str, int]) -> bool:
    """A truck may have a number, a plate and a name. A second column for its type, such as Model, is none of these."""
    heading = parse_heading(header.text(column))
    return column not in columns.values() and (
        heading.bare == "name" or FLEET_ROLES["vehicle"].rank(heading) is not None
    )


def _usable(header: Row, rows: list[Row], columns: dict[str, int], units: Units, notes: Notes) -> dict[str, int]:
    """The columns that apply to these stops and options."""
    columns = {role: column for role, column in columns.items() if any(row.text(column) for row in rows)}
    for role in [role for role in _LIMITS if role in columns]:
        if not notes.obeys(f"{header.place}: {header.text(columns[role])!r} limits the routes"):
            del columns[role]
    if units.model.modal is None and (physical := [columns.pop(role) for role in _PHYSICAL if role in columns]):
        headings = quoted(list(map(header.text, physical)))
        notes.doubt(f"{header.place}: {headings} had no effect, as only --emissions cmem knows a truck's physics.")
    if units.demand in AMOUNTS and units.demand in columns:
        if "capacity" in columns:
            notes.doubt(
                f"{header.place}: the stops have no weights, so {header.text(columns['capacity'])!r} is unused."
            )
        columns["capacity"] = columns.pop(units.demand)
    if "capacity" not in columns:
        raise InputError(f"{header.place}: no column gives the capacity for the demands. Add one called Capacity.")
    return columns


def _with_weight_unit(header: Row, column: int, units: Units, notes: Notes) -> EmissionModel:
    kg = unit_in(header.text(column), KG_PER_UNIT)
    if kg and units.demand in AMOUNTS:
        raise InputError(f"{header.place}: {header.text(column)!r} is a weight, but the demands are {units.demand}.")
    if kg and not units.demand:
        notes.append(f"The demands name no unit, so they were taken to be in that of {header.text(column)!r}.")
        return replace(units.model, kg_per_unit=kg)
    return units.model


def _volume_factor(header: Row, column: int, units: Units, notes: Notes) -> float:
    """From the fleet's unit of volume to that of the stops."""
    own = unit_in(header.text(column), M3_PER_UNIT)
    if own and units.m3_per_volume:
        return own / units.m3_per_volume
    if (own or units.m3_per_volume or 1.0) != 1.0:
        notes.doubt(f"{header.place}: only one table names its unit of volume, so both were taken to have that unit.")
    return 1.0


class _TruckReader:
    """Turns a row into a truck, in the instance's units."""

    def __init__(
        self, header: Row, rows: list[Row], columns: Mapping[str, int], units: Units, delimiter: str, notes: Notes
    ) -> None:
        self._header = header
        self._mistakes = notes.mistakes
        self._columns = {role: column for role, column in columns.items() if role not in ("type", "vehicle", "count")}
        self._layout = Layout(header, self._columns)
        cells = [self._layout.weight(row, role) for row in rows for role in self._columns]
        self._readers = dict.fromkeys(self._columns, NumberReader(cells, delimiter))
        # For a payload of 1,200, other columns speak only where they have the decimal mark that is usual in the file.
        unusual = "." if delimiter == ";" else ","
        payloads = [self._layout.weight(row, "capacity") for row in rows]
        witnesses = [cell for cell in cells if unusual not in str(cell)]
        self._readers["capacity"] = NumberReader([*payloads, *witnesses], delimiter)
        kg = units.model.kg_per_unit
        km = units.model.km_per_unit
        self._factors = {
            "capacity": self._size("capacity", KG_PER_UNIT, kg) / kg,
            "curb_kg": self._size("curb_kg", KG_PER_UNIT, 1),
            "max_distance": self._size("max_distance", KM_PER_UNIT, km) / km,
            "cost_per_distance": km / self._size("cost_per_distance", KM_PER_UNIT, km),
        }
        if (role := "capacity" if units.demand == "volume" else "volume") in columns:
            self._factors[role] = _volume_factor(header, columns[role], units, notes)
        if (column := columns.get("max_duration")) is not None:
            seconds = seconds_in_heading(header, column)
            if seconds is None and any(re.fullmatch(r"[\d.,]+", row.text(column)) for row in rows):
                notes.doubt(f"{header.place}: {header.text(column)!r} names no unit, and was read in {units.time}.")
            seconds = seconds or SECONDS[units.time]
            self._readers["max_duration"] = DurationReader(cells, delimiter, seconds)
            self._factors["max_duration"] = seconds / SECONDS[units.time]

    def _size(self, role: str, known: Mapping[str, float], otherwise: float) -> float:
        return (role in self._columns and unit_in(self._header.text(self._columns[role]), known)) or otherwise

    def truck(self, row: Row, name: str, duty: Mapping[str, Any], fuels: FuelReader) -> Truck:
        """A number with a mistake sets no limit."""
        if not name:
            self._mistakes.add(f"{row.place}: the truck type has no name.")
            name = f"row {row.number}"
        values = {"capacity": MAX_MAGNITUDE, **duty}
        for role, column in self._columns.items():
            with self._mistakes.noted():
                cell = self._layout.weight(row, role)
                if role == "capacity" or not _is_unlimited(str(cell)):
                    number = self._readers[role].read(without_currency(cell), row.place, self._header.text(column))
                    values[role] = number * self._factors.get(role, 1)
        capacities = {role: values.pop(role) for role in AMOUNTS if role in values}
        own = {role: values.pop(role) for role in _EMISSIONS if role in values}
        truck = Truck(name=name, capacity=MAX_MAGNITUDE)
        with self._mistakes.noted(hides_travel=True):
            with located(row.place):
                truck = Truck(name=name, capacities=capacities, **values)
            truck = replace(truck, emissions=fuels.model_of(row, name, truck.capacity, own))
        return truck


def _is_unlimited(text: str) -> bool:
    return text.casefold() in ("", "-", "unlimited", "no limit", "none", "any", "n/a", "inf")


def _told_apart(rows: Sequence[Row], trucks: Sequence[Truck], ids: int | None, notes: Notes) -> list[Truck]:
    """Each row's truck. Rows of one type that differ in their duties become types of their own, as in van (North).

    With a column of ``ids``, they may differ in their numbers too, as in van (V2).
    """
    firsts: dict[str, tuple[Row, Truck]] = {}
    variants: dict[str, dict[tuple[Any, ...], Row]] = defaultdict(dict)  # by type and duty, the first row
    builds: dict[str, list[Truck]] = defaultdict(list)  # by type, those that differ in more than their duties
    duties = []
    for row, truck in zip(rows, trucks, strict=True):
        key = truck.name.casefold()
        first_row, first = firsts.setdefault(key, (row, truck))
        build = replace(truck, **{field: getattr(first, field) for field in ("name", *DUTY_FIELDS)})
        if build not in builds[key]:
            builds[key].append(build)
        is_unread = notes.mistakes.are_at(row.place) or notes.mistakes.are_at(first_row.place)
        if build != first and not is_unread and (ids is None or not row.text(ids)):
            notes.mistakes.add(
                f"{row.place}: the type {truck.name!r} has other numbers in row {first_row.number}. Rename one."
            )
        duties.append((*(getattr(truck, field) for field in DUTY_FIELDS), builds[key].index(build)))
        variants[key].setdefault(duties[-1], row)
    named = []
    for truck, duty in zip(trucks, duties, strict=True):
        key = truck.name.casefold()
        own = variants[key]
        name = firsts[key][1].name
        by_depot = len({depot for depot, *_ in own} - {None}) == len(own)
        mark = truck.depot if by_depot else f"row {own[duty].number}"
        if ids is not None and len(builds[key]) > 1 and len({row.text(ids) for row in own.values()} - {""}) == len(own):
            mark = own[duty].text(ids)
        named.append(replace(truck, name=f"{name} ({mark})" if len(own) > 1 else name))
    if parts := [new.name for old, new in zip(trucks, named, strict=True) if len(variants[old.name.casefold()]) > 1]:
        notes.append(f"Rows of one type that differ became types of their own: {quoted([*dict.fromkeys(parts)])}.")
    return named


def _counted(
    rows: list[Row],
    names: Sequence[str],
    by_row: Sequence[Truck],
    away: list[Row],
    columns: Mapping[str, int],
    id_columns: Sequence[int],
    notes: Notes,
) -> tuple[list[Truck], list[str]]:
    """The types that have trucks, and the names of those that have none. Rows of one type add up.

    The rows that are ``away`` count no truck.
    """
    each_is_one = "vehicle" in columns or len(set(map(str.casefold, names))) < len(names)
    if "count" not in columns:
        meaning = "each row is one truck" if each_is_one else "there are as many of each type as are needed"
        notes.doubt(f"{rows[0].origin}: no column gives a count, so {meaning}.")
    types: dict[str, tuple[Truck, list[int | None]]] = {}
    ids: dict[str, list[str]] = defaultdict(list)
    absent_ids: list[str] = []
    absent_rows = {row.number for row in away}
    if away:
        notes.append(f"Not available, and so left out of the fleet: row {listing([row.number for row in away])}.")
    for row, truck in zip(rows, by_row, strict=True):
        _, counts = types.setdefault(truck.name, (truck, []))
        if row.number in absent_rows:
            counts.append(0)
        else:
            counts.append(_count(row, columns["count"], notes) if "count" in columns else 1 if each_is_one else None)
        own_ids = list(filter(None, map(row.text, id_columns)))
        if counts[-1] == 1:
            ids[truck.name] += own_ids
        elif counts[-1] == 0:
            absent_ids += own_ids
    uses = Counter(each.casefold() for own in ids.values() for each in set(own))  # a shared name is no id
    absent = [truck.name for truck, counts in types.values() if set(counts) == {0}]
    if len(absent) == len(types):
        raise InputError(f"{rows[0].origin}: every count is 0 or not available, so there is no truck.")
    if absent:
        notes.append(f"With a count of 0, and so left out of the fleet: {quoted(absent)}.")
    trucks = [
        replace(
            truck,
            count=None if None in counts else sum(filter(None, counts)),
            ids=[each for each in ids[key] if uses[each.casefold()] == 1],
        )
        for key, (truck, counts) in types.items()
        if truck.name not in absent
    ]
    return trucks, [*absent, *absent_ids]


def _count(row: Row, column: int, notes: Notes) -> int | None:
    if (text := row.text(column)).casefold() in ("", "-", "n/a"):
        notes.doubt(f"{row.place}: no count is given, which was read as unlimited.")
    with notes.mistakes.noted(), located(row.place):
        return None if _is_unlimited(text) and text.casefold() != "none" else int(WHOLE.check("the count", text))
    return None
