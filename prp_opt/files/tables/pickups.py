"""Pickups in a table of stops: a column of their own, or rows whose type says so."""

import re
from collections.abc import Mapping, Sequence

from prp_opt.files.notes import Notes, ignore_option
from prp_opt.files.tables.cells import Row, as_cell
from prp_opt.files.tables.columns import KG_PER_UNIT, parse_heading
from prp_opt.files.tables.numbers import NumberReader
from prp_opt.files.tables.roles import PICKUP, first_filled, is_nothing
from prp_opt.files.tables.stop import Layout, Stop
from prp_opt.problem.errors import InputError
from prp_opt.problem.words import listing

_DELIVERY = r"deliver(y|ies|ed)?|drop[ -]?(offs?)?|linehauls?"
_MEASURES = ("pallets?|plts?", "volume|vol|m3|cbm|cube")
_IS_PICKUP = re.compile(rf"({PICKUP})( (order|stop|job|only))?", re.IGNORECASE)
_CODES = {"p": "pickup", "d": "delivery"}
_SPEAKS_OF_PICKUP = re.compile(rf"\b({PICKUP})\b", re.IGNORECASE)
_PAIRING = re.compile(r"\b(pair(ed|ing)?|sibling|partner|linked|precedence|predecessor|successor|deliver to)\b")
_JOB = re.compile(r"(shipment|request|job|order|consignment|load|transport)(id|no|nr|number|ref|reference|code)?")


def with_loads(
    header: Row, rows: Sequence[Row], columns: Mapping[str, int], chosen: Mapping[str, str], notes: Notes
) -> dict[str, int]:
    """The columns, with those of the demand and the pickup settled. Both must measure the same thing."""
    columns = dict(columns)
    if "pickup" in columns and "demand" not in (*columns, *chosen):
        for column, text in enumerate(header.texts()):
            if re.fullmatch(_DELIVERY, parse_heading(text).bare) and column not in columns.values():
                columns.setdefault("demand", column)
    is_guessed = {"pickup", "demand"} <= columns.keys() and "pickup" not in chosen
    if is_guessed and not _are_alike(header.text(columns["pickup"]), header.text(columns["demand"])):
        del columns["pickup"]
    if "demand" not in columns:
        if "pickup" not in columns or not first_filled(rows, columns["pickup"]) or notes.relax:
            raise InputError(f"{header.place}: no column holds the demand. Give --column demand=HEADING.")
        if "demand" not in chosen:
            notes.doubt(
                f"{header.place}: no column holds a demand, so nothing is delivered. "
                "Confirm that with --column demand=, or else give --column demand=HEADING."
            )
    return columns


def _are_alike(pickup_heading: str, demand_heading: str) -> bool:
    """Whether they may measure the same thing."""
    pickup = parse_heading(pickup_heading)
    demand = parse_heading(demand_heading)
    units = {pickup.unit, demand.unit} - {""}
    if len(units) > 1 and not units <= KG_PER_UNIT.keys():
        return False
    return all(re.search(words, demand.words) or not re.search(rf"\b({words})\b", pickup.words) for words in _MEASURES)


def read_pickups(layout: Layout, rows: Sequence[Row], numbers: NumberReader, notes: Notes) -> list[float]:
    """By row, what its column says, in the unit of the demands."""
    heading = layout.heading("pickup")
    if not heading or not notes.obeys(f"{layout.header.place}: there are pickups in {heading!r}"):
        return [0.0] * len(rows)

    def pickup(row: Row) -> float:
        return 0.0 if is_nothing(cell := layout.weight(row, "pickup")) else numbers.read(cell, row.place, "pickup")

    advice = f"If the column holds something else, give {ignore_option(heading)}."
    pickups = notes.mistakes.each(rows, pickup, 0.0, advice)
    own, theirs = (layout.unit(role) for role in ("pickup", "demand"))
    if own in KG_PER_UNIT and theirs in KG_PER_UNIT:
        return [pickup * (KG_PER_UNIT[own] / KG_PER_UNIT[theirs]) for pickup in pickups]
    if not own and set(pickups) <= {0, 1}:
        notes.doubt(
            f"{layout.header.place}: {heading!r} holds only 0 and 1. They were read as amounts, not as yes and no."
        )
    elif own != theirs and "demand" in layout.columns:
        notes.doubt(
            f"{layout.header.place}: {heading!r} was taken to be in the unit of {layout.heading('demand')!r}. "
            "Name the same unit in both headings."
        )
    return pickups


def direction_columns(header: Row, rows: Sequence[Row], unused: Sequence[int], notes: Notes) -> list[int]:
    """The unused columns whose cells say pickup or delivery and nothing else, whatever their headings are."""
    found = []
    for column in unused:
        cells = (str(as_cell(row.values[column])).casefold() for row in rows)
        kinds = {cell for cell in cells if cell != "depot" and not is_nothing(cell)}
        is_named = _SPEAKS_OF_PICKUP.search(parse_heading(header.text(column)).words) is not None
        kinds = {_CODES.get(kind, kind) for kind in kinds} if is_named else kinds
        deliveries = set(filter(re.compile(_DELIVERY).fullmatch, kinds))
        if deliveries and kinds - deliveries and all(map(_IS_PICKUP.fullmatch, kinds - deliveries)):
            found.append(column)
            notes.append(f"{header.text(column)!r} was read as the type of each stop, as it says pickup or delivery.")
    return found


def typed_pickups(customers: Sequence[Stop], column: int, notes: Notes) -> list[Stop]:
    """The customers, of whom those that a type column calls a pickup have their weight picked up."""
    if not customers:
        return []
    header = customers[0].layout.header
    heading = header.text(column)
    kinds = {id(stop): str(as_cell(stop.row.values[column])) for stop in customers}
    if {kind.casefold() for kind in kinds.values()} == set(_CODES):
        kinds = {key: _CODES[kind.casefold()] for key, kind in kinds.items()}
    marked = [stop for stop in customers if stop.demand and _SPEAKS_OF_PICKUP.search(kinds[id(stop)])]
    plain = {id(stop): stop for stop in marked if _IS_PICKUP.fullmatch(kinds[id(stop)])}
    if marked and notes.relax:
        notes.doubt(
            f"{header.origin}, {listing(marked)}: the column {heading!r} speaks of a pickup. "
            "It is served as a delivery of that weight, as --relax asks."
        )
        return list(customers)
    for stop in marked:
        is_repeated = stop.pickup in (0, stop.demand)
        if not (is_repeated if id(stop) in plain else stop.pickup) and not notes.mistakes.are_at(stop.row.place):
            notes.mistakes.add(
                f"{stop.row.place}: the column {heading!r} says {kinds[id(stop)]!r:.40}, which leaves open what is "
                f"delivered and what is picked up. Write Pickup or Delivery, or give {ignore_option(heading)} and put "
                "the pickups in a column of their own."
            )
    if plain:
        notes.append(f"By the column {heading!r}, the weight is picked up at {listing(list(plain.values()))}.")
    return [stop._replace(demand=0.0, pickup=stop.demand or 0.0) if id(stop) in plain else stop for stop in customers]


def refuse_pairs(customers: Sequence[Stop], unused: Sequence[int], notes: Notes) -> None:
    """Goods that go from one stop to another show in a column that pairs rows, or in an id that two rows share."""
    if not any(stop.pickup for stop in customers):
        return
    layout = customers[0].layout
    for column in (*unused, *(layout.columns[role] for role in ("id", "name") if role in layout.columns)):
        heading = layout.header.text(column)
        parsed = parse_heading(heading)
        if _PAIRING.search(parsed.words) and (row := first_filled([stop.row for stop in customers], column)):
            notes.drop(f"{row.place}: the column {heading!r} looks like paired pickup and delivery", heading)
        elif (_JOB.fullmatch(parsed.bare) or parsed.bare == "id") and (pair := _pair(customers, column)):
            place = f"{layout.header.origin}, {listing(pair)}"
            notes.drop(
                f"{place}: a pickup and a delivery share their {heading!r}, as in paired pickup and delivery", heading
            )


def _pair(customers: Sequence[Stop], column: int) -> list[Stop]:
    """A pickup, and a delivery elsewhere that has the same cell."""
    cells = [as_cell(stop.row.values[column]) for stop in customers]
    sources = {cell: stop for cell, stop in zip(cells, customers, strict=True) if stop.pickup and not stop.demand}
    for cell, stop in zip(cells, customers, strict=True):
        if stop.demand and not is_nothing(cell) and cell in sources and not stop.shares_place(sources[cell]):
            return [sources[cell], stop]
    return []
