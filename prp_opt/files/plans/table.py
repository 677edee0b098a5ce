"""A plan as a table of truck and stop, such as our own table of legs."""

import contextlib
import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from prp_opt.files.names import loosely, type_key
from prp_opt.files.notes import Ignored, Notes, quoted
from prp_opt.files.plans.depots import depots_by_name
from prp_opt.files.plans.joined_trips import joined_driving, joined_stops, trips_by_truck
from prp_opt.files.plans.listed_stops import LIST_OF_STOPS, with_a_row_a_stop
from prp_opt.files.plans.readings import Claim, faults_of
from prp_opt.files.plans.table_times import TIME_ROLES, doubt_unused_times, driving_of, idle_time_roles
from prp_opt.files.plans.truck_names import NamedTruck, id_key, truck_called
from prp_opt.files.tables.cells import Row
from prp_opt.files.tables.columns import (
    COPIED,
    Role,
    candidates,
    describe_columns,
    headings,
    parse_heading,
    roles_in,
)
from prp_opt.files.tables.numbers import NumberReader
from prp_opt.files.tables.roles import TRUCK
from prp_opt.files.tables.sheets import WORKBOOK_SUFFIXES, HeaderTest, NoHeaderError
from prp_opt.files.tables.table import Table, TableKind, open_table
from prp_opt.files.text import is_path
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.sizes import MAX_CUSTOMERS
from prp_opt.problem.words import listing

_LABEL = "(id|no|nr|number|name|ref|code)?"
_PLATE = "(reg|registration|(number|licen[cs]e)?plate)"
PLAN_ROLES = {
    "truck": Role(
        headings(f"{TRUCK}{_LABEL}|{TRUCK}?{_PLATE}{_LABEL}", f"(route|tour|trip|run){_LABEL}", "driver"), True
    ),
    "trip": Role(headings(f"(route|tour|trip|run){_LABEL}"), True),
    "stop": Role(
        headings("stop|to|destination", f"(customer|client|site|location|store|node|stop|order|delivery)?{_LABEL}"),
        True,
    ),
    "sequence": Role(
        headings(f"(stop|visit|drop|delivery)?(seq|sequence|position|pos|step){_LABEL}|(stop|visit|drop)order"), True
    ),
    "from": Role(headings("from|origin"), True),
    "vehicle_type": Role(headings(f"{TRUCK}type"), True),
    "depot": Role(headings("(start|home)?depot"), True),
    "end_depot": Role(headings("(end|return)depot"), True),
    "speed": Role(headings("speed(kmh|kph)?"), True),
    **TIME_ROLES,
}
_SAMPLED_ROWS = 200
_COUNTS_STOPS = re.compile(r"(stop|drop|visit|call|leg)\W*(no|nr|number|#)?\W*|order|#", re.IGNORECASE)
_EXPECTED = "a truck (or route) column and a stop column. For other headings, give --column truck=A --column stop=B"
PLAN = TableKind("plan", PLAN_ROLES, 3 * MAX_CUSTOMERS, "three for each customer")


def read_plan(
    source: Any, instance: Instance, chosen: Mapping[str, str], encoding: str | None, ignored: Ignored | None
) -> Claim:
    notes = Notes(ignored=ignored)
    with notes.mistakes.gathering():
        claim = _claim(source, _open_plan(source, instance, chosen, encoding, notes), instance, notes)
    notes.mistakes.require_none()
    return claim


def _open_plan(source: Any, instance: Instance, chosen: Mapping[str, str], encoding: str | None, notes: Notes) -> Table:
    """A sheet called Plan goes first, as a sheet of orders may have a truck and a stop too."""

    def is_header(texts: list[str]) -> bool:
        return roles_in(texts, PLAN_ROLES, chosen) >= {"truck", "stop"}

    def has_lists(texts: list[str]) -> bool:
        lists = [column for _, column in candidates(LIST_OF_STOPS, texts)][:1]
        others = [text for column, text in enumerate(texts) if column not in lists]
        return bool(lists) and "truck" in roles_in(others, PLAN_ROLES, chosen)

    def opened(kind: TableKind, test: HeaderTest) -> Table:
        may_be_empty = not instance.data.is_required.any()
        return open_table(source, kind, [test], _EXPECTED, chosen, encoding, notes, may_be_empty=may_be_empty)

    if is_path(source) and Path(source).suffix.lower() in WORKBOOK_SUFFIXES:
        with contextlib.suppress(NoHeaderError):
            return opened(PLAN._replace(is_title=lambda title: parse_heading(title).bare == "plan"), is_header)
    try:
        return opened(PLAN, is_header)
    except NoHeaderError:
        if (table := with_a_row_a_stop(opened(PLAN, has_lists), instance)) is None:
            raise
        return table


def _claim(source: Any, table: Table, instance: Instance, notes: Notes) -> Claim:
    copied = [column for column, text in enumerate(table.header.texts()) if text.endswith(COPIED)]
    header = table.header.without(copied)  # they speak of the orders, and not of this plan
    rows = table.rows
    chosen = table.chosen
    columns = table.columns(_roles(instance, chosen), notes, header)
    texts = header.texts()
    options = [column for _, column in candidates(PLAN_ROLES["stop"], texts) if column != columns["truck"]]
    counters = [column for column, text in enumerate(texts) if _COUNTS_STOPS.fullmatch(text)]
    _find_trucks_by_cells(instance, rows, [n for n in range(len(texts)) if n not in copied], columns, chosen)
    for role in idle_time_roles(header, rows, columns, chosen, instance):
        del columns[role]
    if "stop" not in chosen:  # "Stop" may count a truck's stops, while "Customer" names them
        if not options:
            raise InputError(f"{header.place}: no column names the stops. Give --column stop=HEADING.")
        columns["stop"] = min(options, key=lambda column: _misfit(instance, rows, column))
    trucks = _by_truck(rows, columns, notes)
    if "sequence" not in columns and "sequence" not in chosen:
        free = (c for c in counters if c not in columns.values() and all(_counts(own, c) for own in trucks.values()))
        if (counter := next(free, None)) is not None:
            columns["sequence"] = counter
    doubt_unused_times(header, rows, columns, notes)
    in_order = {key: _in_order(own, columns, table.delimiter, instance, notes) for key, own in trucks.items()}
    trips = list(in_order.values())
    labels = _labels(header, trucks, columns)
    days = [_by_trip_number(day, trips, columns) for day in trips_by_truck(instance, labels)]
    ordered = [[row for trip in day for row in trips[trip]] for day in days]
    called = list(trucks)
    if len(days) < len(trips):
        notes.append("The trips of each truck were joined into one route, with a reload between them.")
        called = [str(labels[day[0]]) for day in days]
    if called != [str(number) for number in range(1, len(called) + 1)]:
        notes.append(f"The routes are, in order, those of {quoted(called, 30)}.")
    driving = driving_of(header, trips, columns, instance)
    types = notes.mistakes.each(ordered, lambda own: _one_for_truck(own, columns, "vehicle_type"), None)
    depots = notes.mistakes.each(
        ordered if instance.depots else (), lambda own: _depots_of(own, columns, instance), (None, None)
    )
    return Claim(
        [joined_stops([[row.text(columns["stop"]) for row in trips[trip]] for trip in day]) for day in days],
        kind="names" if "from" in columns and {"fuel_l", "co2_kg"} <= set(texts) else "file",
        source=str(source) if is_path(source) else header.origin,
        notes=(*describe_columns(header, columns), *table.left_out(), *notes),
        trucks=types if "vehicle_type" in columns else None,
        driving=driving and [joined_driving([driving[trip] for trip in day]) for day in days],
        labels=[labels[day[0]] for day in days],
        depots=depots or (),
    )


def _by_trip_number(day: list[int], trips: Sequence[Sequence[Row]], columns: Mapping[str, int]) -> list[int]:
    """One truck's trips by their numbers, or else in the order of the rows."""
    texts = {trip: loosely(trips[trip][0].text(columns["trip"])) if "trip" in columns else "" for trip in day}
    is_numbered = all(map(str.isdecimal, texts.values()))
    return sorted(day, key=lambda trip: (len(texts[trip]), texts[trip])) if is_numbered else day


def _depots_of(rows: Sequence[Row], columns: Mapping[str, int], instance: Instance) -> tuple[str | None, str | None]:
    """The names of a truck's start and end. Its first leg may give the start."""
    start = _one_for_truck(rows, columns, "depot")
    if start is None and "from" in columns and loosely(rows[0].text(columns["from"])) in _homes(instance):
        start = rows[0].text(columns["from"])
    return start, _one_for_truck(rows, columns, "end_depot")


def _roles(instance: Instance, chosen: Mapping[str, str]) -> dict[str, Role]:
    """Columns that mean nothing to this instance are left unused."""
    idle = {"vehicle_type"} if len(instance.trucks) == 1 else set()
    idle |= set() if instance.data.chooses_speed else {"speed"}
    idle |= set() if instance.depots else {"depot", "end_depot"}
    return {name: role for name, role in PLAN_ROLES.items() if name in chosen or name not in idle}


def _one_for_truck(rows: Sequence[Row], columns: Mapping[str, int], role: str) -> str | None:
    """One row is enough to name a truck's type or depot."""
    if role not in columns:
        return None
    column = columns[role]
    what = role.removeprefix("vehicle_").replace("_", " ")
    named = {type_key(row.text(column)): row for row in rows if row.text(column)}
    if len(named) > 1:
        first, second, *_ = named.values()
        raise InputError(
            f"{second.place}: the truck's {what} is {second.text(column)!r:.40} here, but {first.text(column)!r:.40} "
            f"in row {first.number}. Give each truck one {what}."
        )
    return next((row.text(column) for row in named.values()), None)


def _labels(header: Row, trucks: Mapping[str, Sequence[Row]], columns: Mapping[str, int]) -> list[Any]:
    """What each route's truck is called. Under a heading such as Route, and in our own files, a number only counts."""
    heading = parse_heading(header.text(columns["truck"])).bare
    only_counts = re.match("route|tour|trip|run", heading) is not None or {"fuel_l", "co2_kg"} <= set(header.texts())
    labels: list[Any] = []
    for rows in trucks.values():
        label = rows[0].text(columns["truck"]) or (labels[-1] if labels else "")
        labels.append(int(label) if only_counts and str(label).isdecimal() and len(str(label)) < 16 else label)
    return labels


def _misfit(instance: Instance, rows: Sequence[Row], column: int) -> tuple[int, bool]:
    """Of two columns that fit equally well, the one with words is less likely to do so by chance."""
    stops = [text for row in rows if (text := row.text(column))]
    return faults_of(instance, stops), all(map(str.isdecimal, stops))


def _find_trucks_by_cells(
    instance: Instance, rows: Sequence[Row], own: Sequence[int], columns: dict[str, int], chosen: Mapping[str, str]
) -> None:
    """Whatever its heading, a column that names the fleet's trucks or types says who drives."""

    def named(column: int) -> list[NamedTruck]:
        texts = {row.text(column) for row in rows[:_SAMPLED_ROWS]} - {""}
        trucks = [truck_called(instance, text) for text in texts if not text.isdecimal() or len(text) > 1]
        known = [truck for truck in trucks if truck.type or truck.is_unavailable]
        return known if 2 * len(known) > len(texts) else []

    if instance.fleet is None or "truck" in chosen or named(columns["truck"]):
        return
    for column in (column for column in own if column not in columns.values()):
        trucks = named(column)
        if any(truck.is_one for truck in trucks):
            columns.setdefault("trip", columns["truck"])
            columns["truck"] = column
            return
        if trucks and len(instance.trucks) > 1:
            columns.setdefault("vehicle_type", column)


def _by_truck(rows: Sequence[Row], columns: Mapping[str, int], notes: Notes) -> dict[str, list[Row]]:
    """Where a truck or a trip is named only on its first row, the rows below it are its own."""
    parts = [[row.text(columns[role]) for row in rows] for role in ("truck", "trip") if role in columns]
    keys = [" / ".join(filter(None, own)) for own in zip(*map(_filled_down, parts), strict=True)]
    if any(own != _filled_down(own) for own in parts):
        notes.append("A row without a truck belongs to the truck above it.")
    trucks: dict[str, list[Row]] = {}
    spellings: dict[str, str] = {}
    skipped = []
    for row, key in zip(rows, keys, strict=True):
        truck = spellings.setdefault("/".join(map(id_key, key.split(" / "))) or key, key)
        if truck and row.text(columns["stop"]):
            trucks.setdefault(truck, []).append(row)
        else:
            skipped.append(row.number)
    if skipped:
        notes.append(f"Without a truck or a stop, and so left out of the plan: row {listing(skipped)}.")
    return trucks


def _filled_down(texts: list[str]) -> list[str]:
    """Unless some name stands in two rows running. An empty cell then means that the stop has no truck."""
    if any(text and text == above for above, text in itertools.pairwise(texts)):
        return texts
    filled: list[str] = []
    for text in texts:
        filled.append(text or (filled[-1] if filled else ""))
    return filled


def _counts(rows: Sequence[Row], column: int) -> bool:
    texts = [loosely(row.text(column)) for row in rows]
    return all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)


def _homes(instance: Instance) -> list[str]:
    """What a leg may call a depot."""
    return [*map(loosely, (instance.label(0), *(instance.ids or ())[:1])), *depots_by_name(instance), "0"]


def _in_order(
    rows: list[Row], columns: Mapping[str, int], delimiter: str, instance: Instance, notes: Notes
) -> list[Row]:
    """One truck's rows by their sequence, or as legs that join, or else as they stand."""
    if "sequence" in columns:
        column = columns["sequence"]
        reader = NumberReader((row.cell(column) for row in rows), delimiter)
        places = notes.mistakes.each(rows, lambda row: reader.read(row.cell(column), row.place, "the sequence"), 0.0)
        return [row for _, row in sorted(zip(places, rows, strict=True), key=lambda pair: pair[0])]
    if "from" not in columns:
        return rows
    leaving: dict[str, list[Row]] = {}
    for row in rows:
        leaving.setdefault(loosely(row.text(columns["from"])), []).append(row)
    here = next((home for home in _homes(instance) if home in leaving), "")
    joined = []
    while leaving.get(here) and (instance.data.has_reloads or len(leaving[here]) == 1):
        joined.append(leaving[here].pop(0))  # trips keep the order of their first legs
        here = loosely(joined[-1].text(columns["stop"]))
    if len(joined) == len(rows):
        return joined
    notes.append(f"{rows[0].place}: this truck's legs do not form one chain, so the order of the rows was taken.")
    return rows
