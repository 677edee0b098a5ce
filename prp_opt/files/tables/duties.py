"""The columns of a fleet that say where, when and how often a type drives, how fast, and at what wage."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from prp_opt.files.names import loosely
from prp_opt.files.notes import Notes
from prp_opt.files.tables.cells import Row
from prp_opt.files.tables.columns import KM_PER_UNIT, Role, parse_heading, whole_heading
from prp_opt.files.tables.contents import NO, YES, Content, content_of
from prp_opt.files.tables.numbers import NumberReader, without_currency
from prp_opt.files.tables.roles import MONEY, TIME_UNIT, TRUCK
from prp_opt.files.tables.shifts import SHIFT_ROLES, Calendar, read_shifts
from prp_opt.files.tables.stop import Layout
from prp_opt.files.tables.table import Table
from prp_opt.files.text import located
from prp_opt.problem.depots import FIRST, NOWHERE, Depot
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.settings import COUNT, WHOLE
from prp_opt.problem.timing import Clock, checked_speed

DUTY_FIELDS = ("depot", "end_depot", "shift", "max_trips", "speed", "wage")  # of `Truck`

_DEPOT = "(depot|warehouse|hub|yard|base|location|site|point|place)(name|id|no|code)?"
_SHIFT = f"(driver|{TRUCK})?(shift|work(ing)?|duty|available|availability|operating|(time)?window|tw)(time|hours)?"
_TIME = f"(time|at)?({TIME_UNIT}|hhmm)"
_START = "(start|starts|from|begin|begins|early|earliest|open|opens)"
_END = "(end|ends|to|until|finish|late|latest|close|closes)"
_TRIPS = "(trips|tours|rounds|runs|loads)"
_DAILY = f"(per(day|shift|{TRUCK}))?"
_HOURLY = "(per)?(h|hr|hour)"
_ROLES = {
    "shift": [f"({_SHIFT}|hours|times)s?({TIME_UNIT}|hhmm)"],
    "shift_start": [
        f"({_SHIFT}{_START}|start(of)?shift){_TIME}",
        f"(earliest)?(start|starts|departure|depart|leaves?)(from|after)?{_TIME}|(from|earliest){_TIME}",
    ],
    "shift_end": [
        f"({_SHIFT}{_END}|end(of)?shift){_TIME}",
        f"(latest)?(end|ends|finish|return|back)(by|before)?{_TIME}|(to|until|latest){_TIME}",
    ],
    "depot": [f"(start|starting|home|origin|from|assigned){_DEPOT}|depot(name|id|no|code|start)?", "starts?(at)?|from"],
    "end_depot": [
        f"(end|ending|finish|final|return|destination|to){_DEPOT}|depotend",
        "(ends?|finish)(at)?|to|returnto",
    ],
    "returns": ["returns?to(depot|base|start)|roundtrip"],
    "open_route": ["open(route|ended)"],
    "max_trips": [f"(max|maximum)?((number|no|num)(of)?)?{_TRIPS}{_DAILY}|trips?limit"],
    "max_reloads": [f"(max|maximum)((number|no|num)(of)?)?reloads{_DAILY}"],
    "speed": ["(average|avg|mean|driving|travel)?speed(kmh|kph|kmph|kmperh|kmperhour|kmhr|mph)?|kmh|kph|mph"],
    "wage": [
        f"(driver)?(hourly)?wages?{MONEY}({_HOURLY})?{MONEY}",
        f"(driver|labou?r)?(hourly(rate|cost|pay)|(cost|rate|pay){MONEY}{_HOURLY}){MONEY}({_HOURLY})?",
    ],
}
DUTY_ROLES = {role: Role(whole_heading(*patterns)) for role, patterns in _ROLES.items()}
# With one depot, these headings are more likely to be mere information.
_AMONG_SEVERAL = f"{_DEPOT}|home|basedat|origin"
_WHAT = {
    "depot": "names depots",
    "end_depot": "says where routes end",
    "returns": "says where routes end",
    "open_route": "says where routes end",
    "max_trips": "allows reloads",
    "max_reloads": "allows reloads",
    "speed": "gives each type a speed",
    "wage": "gives each type a wage",
} | dict.fromkeys(SHIFT_ROLES, "gives shifts")
_EMPTY = ("", "-", "n/a")
_UNLIMITED = ("unlimited", "no limit", "any", "inf")
_OPEN = (NOWHERE, "open", "open route", "no", "no return", "nowhere", "last stop", "last customer")
_SAME = ("same", "start", "home", "yes")
_RANGES = (Content.RANGES, Content.BARE_RANGES)
_SPEED_RANGE = re.compile(r"(?<=\d)\s*[-\N{EN DASH}]\s*")


class Network(NamedTuple):
    """What a fleet's duties refer to. ``aliases`` has a depot's position by its other names, loosely spelt.

    It is None if a mistake hides the depots. Any name then stands for the first.
    """

    depots: Sequence[Depot]
    aliases: Mapping[str, int] | None
    calendar: Calendar

    @classmethod
    def of(cls, arguments: Mapping[str, Any], aliases: Mapping[str, int] | None) -> "Network":
        """From the arguments of an instance."""
        windows: Any = () if arguments.get("windows") is None else arguments["windows"]
        names = arguments.get("names") or [FIRST]
        first = Depot(name=names[0], window=windows[0]) if len(windows) else Depot(name=names[0])
        calendar = Calendar(
            arguments.get("time_unit", "min"), arguments.get("clock", False), arguments.get("utc_offset"), windows
        )
        return cls([first, *arguments.get("depots", ())], aliases, calendar)

    def find(self, name: str) -> Depot | None:
        if self.aliases is None:
            return self.depots[0]
        own = {loosely(depot.name): index for index, depot in enumerate(self.depots)}
        plain = {FIRST: 0} if len(self.depots) == 1 else {}
        index = {**plain, **self.aliases, **own}.get(loosely(name))
        return None if index is None else self.depots[index]

    def called(self, name: str, place: str) -> Depot:
        if (depot := self.find(name)) is None:
            raise InputError(f"{place}: {unknown('depot', name, [each.name for each in self.depots])}")
        return depot


def duty_columns(table: Table, header: Row, network: Network, notes: Notes) -> dict[str, int]:
    """The cells decide where a heading cannot: Shift may be a length of time, and Start a time or a place."""
    patterns = _ROLES | ({"depot": [*_ROLES["depot"], _AMONG_SEVERAL]} if len(network.depots) > 1 else {})
    rows = table.rows
    texts = header.texts()
    contents = [content_of(rows, column) for column in range(len(texts))]

    def holds_places(column: int) -> bool:
        cells = {row.text(column).casefold() for row in rows} - set(_EMPTY)
        are_known = all(cell in _OPEN or network.find(cell) for cell in cells)
        return are_known or not any(cell[0].isdigit() for cell in cells)

    def fits(role: str, column: int) -> bool:
        if role == "shift":
            return contents[column] in _RANGES or (contents[column] is Content.OTHER and _is_range(rows, column))
        is_also_a_place = whole_heading(*patterns["depot"], *patterns["end_depot"])(parse_heading(texts[column]))
        return role not in SHIFT_ROLES or is_also_a_place is None or not holds_places(column)

    found: dict[str, int] = {}
    for role, own in patterns.items():
        if role in table.chosen:
            continue
        free = [text if fits(role, n) and n not in found.values() else "" for n, text in enumerate(texts)]
        found |= table.columns({role: Role(whole_heading(*own))}, notes, header._replace(values=free))
    return found


def shift_labels(header: Row, rows: Sequence[Row], columns: Mapping[str, int]) -> list[int]:
    """Beside the start of a shift, a column Shift may only name it, as early or late."""
    called_shift = [column for column, text in enumerate(header.texts()) if parse_heading(text).words == "shift"]
    names = [column for column in called_shift if not any(row.text(column)[:1].isdigit() for row in rows)]
    return names if "shift_start" in columns else []


def _is_range(rows: Sequence[Row], column: int) -> bool:
    return any(re.fullmatch(r"[\d.]+ ?[-\N{EN DASH}] ?[\d.]+", row.text(column)) for row in rows)


def read_duties(
    layout: Layout, rows: Sequence[Row], network: Network, notes: Notes
) -> tuple[list[dict[str, Any]], Clock]:
    """For each row, arguments of `Truck`; and the instance's clock."""
    header = layout.header
    columns = {
        role: column
        for role, column in layout.columns.items()
        if any(row.text(column).casefold() not in _EMPTY for row in rows)
        and notes.obeys(f"{header.place}: {header.text(column)!r} {_WHAT[role]}")
    }
    for rivals in (("end_depot", "returns", "open_route"), ("max_trips", "max_reloads")):
        if len(both := [header.text(columns[role]) for role in rivals if role in columns]) > 1:
            raise InputError(f"{header.place}: {both[0]!r} and {both[1]!r} say the same. Leave one out with --ignore.")
    layout = Layout(header, columns, layout.delimiter)
    if "wage" in columns and not re.search(r"\b(h|hr|hour|hourly)\b", parse_heading(layout.heading("wage")).words):
        notes.append(f"{layout.heading('wage')!r} was read as the price of an hour.")
    shifts, clock = read_shifts(layout, rows, network.calendar, notes)
    numbers = NumberReader((layout.cell(row, role) for row in rows for role in ("speed", "wage")), layout.delimiter)
    duties = []
    for row, shift in zip(rows, shifts, strict=True):
        cells = {role: text for role in columns if (text := layout.text(row, role)).casefold() not in _EMPTY}
        duty: dict[str, Any] = {"shift": shift, "max_trips": None}
        with notes.mistakes.noted(hides_travel=True):
            duty |= _depots(row, cells, shift, network)
        with notes.mistakes.noted():
            duty["max_trips"] = _max_trips(row, cells)
        if "speed" in cells:
            with notes.mistakes.noted(hides_travel=True):
                duty["speed"] = _speed(layout, row, numbers)
        if "wage" in cells:
            with notes.mistakes.noted():
                duty["wage"] = numbers.read(without_currency(layout.cell(row, "wage")), row.place, "the wage")
        duties.append(duty)
    return duties, clock


def _depots(row: Row, cells: Mapping[str, str], shift: tuple[float, float] | None, network: Network) -> dict[str, Any]:
    start = network.called(cells["depot"], row.place) if "depot" in cells else network.depots[0]
    end = _end(row, cells, start, network)
    for depot in filter(None, (start, end)):
        if shift and (shift[0] > depot.window[1] or shift[1] < depot.window[0]):
            raise InputError(f"{row.place}: the depot {depot.name} is closed for the whole of this shift.")
    return {
        "depot": start.name if "depot" in cells and len(network.depots) > 1 else None,
        "end_depot": NOWHERE if end is None else None if end is start else end.name,
    }


def _end(row: Row, cells: Mapping[str, str], start: Depot, network: Network) -> Depot | None:
    for role, means_open in (("returns", NO), ("open_route", YES)):
        if role in cells:
            if cells[role].casefold() not in YES | NO:
                raise InputError(f"{row.place}: {cells[role]!r:.40} does not say whether it returns. Write yes or no.")
            return None if cells[role].casefold() in means_open else start
    name = cells.get("end_depot", start.name)
    if network.find(name) is None and name.casefold() in (*_OPEN, *_SAME):
        return None if name.casefold() in _OPEN else start
    return network.called(name, row.place)


def _max_trips(row: Row, cells: Mapping[str, str]) -> int | None:
    """An empty cell allows one."""
    text = cells.get("max_trips") or cells.get("max_reloads") or "1"
    if text.casefold() in _UNLIMITED:
        return None
    text = re.sub(r"[.,]00?$", "", text)
    with located(row.place):
        if "max_reloads" in cells:
            return 1 + int(WHOLE.check("the number of reloads", text))
        return int(COUNT.check("the number of trips", text))


def _speed(layout: Layout, row: Row, numbers: NumberReader) -> float | tuple[float, float]:
    """In km/h. A cell may hold a range to choose from."""
    cell = layout.cell(row, "speed")
    km = KM_PER_UNIT["mi"] if "mph" in layout.heading("speed").casefold() else 1.0
    ends = _SPEED_RANGE.split(cell) if isinstance(cell, str) else [cell]
    speeds = [km * numbers.read(end, row.place, "the speed", small=True) for end in ends]
    with located(row.place):
        return checked_speed(speeds)
