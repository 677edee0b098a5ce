"""The times and speeds in a plan's table."""

import re
from collections.abc import Mapping, Sequence

from prp_opt.files.notes import Notes, ignore_option
from prp_opt.files.plans.times import Driving, Times
from prp_opt.files.tables.cells import Cell, Row
from prp_opt.files.tables.columns import SECONDS_PER_UNIT, Role, headings, parse_heading, unit_in
from prp_opt.files.tables.contents import Content, content_of
from prp_opt.files.tables.roles import ROLES
from prp_opt.files.tables.times import is_open_ended
from prp_opt.problem.instance import Instance
from prp_opt.problem.timing import SECONDS

_PLANNED = "(planned|estimated|expected|scheduled|actual)?"
_ANY_TIME = f"{_PLANNED}(delivery)?time"
_SHORT = re.compile(r"(0?[0-2]:\d\d(:\d\d)?)?")  # a column of such times holds durations
_REPEATED = re.compile(r"\b(window|tw|open|opens|opening|close|closes|closing|ready|due|deadline|earliest|latest)\b")
TIME_ROLES = {
    "departure": Role(
        headings(f"{_PLANNED}(depart(s|ure)?|dep|leaves?|leaving|etd|service(end|finish))(time|at)?"), True
    ),
    "arrival": Role(headings(f"{_PLANNED}(arriv(e|es|al)|arr|eta)(time|at)?", _ANY_TIME), True),
    "start": Role(headings(f"{_PLANNED}((service|visit)start|start(of)?service)(time)?", "start(time)?"), True),
}


def idle_time_roles(
    header: Row, rows: Sequence[Row], columns: Mapping[str, int], chosen: Mapping[str, str], instance: Instance
) -> list[str]:
    """The roles of time that only the heading suggested. "Departure" may name a place, and "Time" a duration."""
    has_clock = instance.data.timing is not None and bool(instance.data.timing.clock)
    idle = []
    for role in (role for role in TIME_ROLES if role in columns and role not in chosen):
        heading = parse_heading(header.text(columns[role])).bare
        content = content_of(rows, columns[role])
        may_be_numbers = not has_clock and not re.fullmatch(_ANY_TIME, heading)
        if re.fullmatch(_ANY_TIME, heading) and all(_SHORT.fullmatch(row.text(columns[role])) for row in rows):
            content = Content.OTHER
        holds_times = content in (Content.TIMES, Content.TIMESTAMPS, Content.BARE_TIMES) or (
            content is Content.NUMBERS and may_be_numbers
        )
        may_be_window = heading in ("start", "starttime") and "arrival" not in columns
        if not holds_times or may_be_window:
            idle.append(role)
    if "from" in columns and "from" not in chosen and content_of(rows, columns["from"]).is_time:
        idle.append("from")
    return idle


def doubt_unused_times(header: Row, rows: Sequence[Row], columns: Mapping[str, int], notes: Notes) -> None:
    """A plan may repeat its stops' windows and service times. Any other times might be its own."""
    for column, text in enumerate(header.texts()):
        heading = parse_heading(text)
        is_repeated = _REPEATED.search(heading.words) or ROLES["service"].rank(heading) is not None
        is_own = any(role.rank(heading) is not None for role in TIME_ROLES.values())
        if not text or column in columns.values() or (is_repeated and not is_own):
            continue
        content = content_of(rows, column)
        if content.is_time or (content is Content.NUMBERS and is_own):
            notes.doubt(
                f"{header.place}: the column {text!r} may hold times, but was not checked. Give --column "
                f"arrival=HEADING, start=HEADING or departure=HEADING, or else {ignore_option(text)}."
            )


def driving_of(
    header: Row, trucks: Sequence[Sequence[Row]], columns: Mapping[str, int], instance: Instance
) -> list[Driving] | None:
    """A row's speed is that on the way to its stop. Its departure is from ``from`` if it has that, else from its stop.

    A departure or a start that is the same in all rows of each truck is the departure from the depot.
    """
    if columns.keys().isdisjoint(("speed", *TIME_ROLES)):
        return None

    def cells(rows: Sequence[Row], role: str) -> list[Cell]:
        if role not in columns:
            return [""] * len(rows)
        return [_in_own_unit(header, columns[role], row, instance) for row in rows]

    def is_of_truck(role: str) -> bool:
        def filled(rows: Sequence[Row]) -> list[Cell]:
            return list(dict.fromkeys(cell for cell in cells(rows, role) if not is_open_ended(cell)))

        have_one = role in columns and all(filled(rows) in ([], cells(rows, role)[:1]) for rows in trucks)
        return have_one and any(len({row.text(columns["stop"]) for row in rows}) > 1 for rows in trucks)

    of_truck = [role for role in ("start", "departure") if is_of_truck(role)]
    found = []
    for rows in trucks:
        by_role = {role: cells(rows, role) for role in TIME_ROLES}
        departure = None
        for role in of_truck:
            departure = by_role[role][0]
            by_role[role] = [""] * len(rows)
        leaves = by_role["departure"]
        if "from" in columns and "departure" in columns and "departure" not in of_truck:
            departure = leaves.pop(0)
            leaves.append("")
        places = [row.place for row in rows]
        times = list(map(Times, places, by_role["arrival"], by_role["start"], leaves))
        speeds = [row.text(columns["speed"]) for row in rows] if "speed" in columns else None
        found.append(Driving(f"{rows[0].place} and the rest of its truck", departure, speeds, times=times))
    return found


def _in_own_unit(header: Row, column: int, row: Row, instance: Instance) -> Cell:
    """A plain number under a heading such as "Arrival (h)", in the instance's unit. Any other cell as it is."""
    cell = row.cell(column)
    seconds = unit_in(header.text(column), SECONDS_PER_UNIT)
    if seconds and seconds != SECONDS[instance.time_unit] and re.fullmatch(r"\d+(\.\d*)?", str(cell)):
        return float(str(cell)) * seconds / SECONDS[instance.time_unit]
    return cell
