"""The times and speeds in a plan's table."""

import re
from collections.abc import Mapping, Sequence

from prp_opt.files.notes import Notes, ignore_option
from prp_opt.files.plans.times import Driving, Times
from prp_opt.files.tables.cells import Cell, Row
from prp_opt.files.tables.columns import Role, headings, parse_heading
from prp_opt.files.tables.contents import Content, content_of
from prp_opt.files.tables.roles import ROLES
from prp_opt.files.tables.times import is_open_ended
from prp_opt.problem.instance import Instance

_PLANNED = "(planned|estimated|expected|scheduled|actual)?"
_ANY_TIME = f"{_PLANNED}(visit|stop|delivery|drop)?time"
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
    has_clock = instance.timing is not None and bool(instance.timing.clock)
    idle = []
    for role in (role for role in TIME_ROLES if role in columns and role not in chosen):
        heading = parse_heading(header.text(columns[role])).bare
        content = content_of(rows, columns[role])
        may_be_numbers = not has_clock and not re.fullmatch(_ANY_TIME, heading)
        holds_times = content in (Content.TIMES, Content.TIMESTAMPS) or (content is Content.NUMBERS and may_be_numbers)
        may_be_window = heading in ("start", "starttime") and "arrival" not in columns
        if not holds_times or may_be_window:
            idle.append(role)
    return idle


def doubt_unused_times(header: Row, rows: Sequence[Row], columns: Mapping[str, int], notes: Notes) -> None:
    """A plan may repeat its stops' windows and service times. Any other times might be its own."""
    for column, text in enumerate(header.texts()):
        heading = parse_heading(text)
        is_repeated = any(ROLES[role].rank(heading) is not None for role in ("window", "opens", "closes", "service"))
        is_own = any(role.rank(heading) is not None for role in TIME_ROLES.values())
        if not text or column in columns.values() or (is_repeated and not is_own):
            continue
        content = content_of(rows, column)
        if content.is_time or (content is Content.NUMBERS and is_own):
            notes.doubt(
                f"{header.place}: the column {text!r} may hold times, but was not checked. Give --column "
                f"arrival=HEADING, start=HEADING or departure=HEADING, or else {ignore_option(text)}."
            )


def driving_of(trucks: Sequence[Sequence[Row]], columns: Mapping[str, int]) -> list[Driving] | None:
    """A row's speed is that on the way to its stop. Its departure is from ``from`` if it has that, else from its stop.

    A departure that is the same in all rows of each truck is the one from the depot.
    """
    if columns.keys().isdisjoint(("speed", *TIME_ROLES)):
        return None

    def cells(rows: Sequence[Row], role: str) -> list[Cell]:
        return [row.cell(columns[role]) if role in columns else "" for row in rows]

    def departures(rows: Sequence[Row]) -> list[Cell]:
        return list(dict.fromkeys(cell for cell in cells(rows, "departure") if not is_open_ended(cell)))

    have_one = all(departures(rows) in ([], cells(rows, "departure")[:1]) for rows in trucks)
    is_of_truck = have_one and any(len(set(cells(rows, "stop"))) > 1 for rows in trucks)
    found = []
    for rows in trucks:
        leaves = cells(rows, "departure")
        departure = None
        if is_of_truck:
            departure = leaves[0]
            leaves = [""] * len(rows)
        elif "from" in columns:
            departure = leaves.pop(0)
            leaves.append("")
        places = [row.place for row in rows]
        times = list(map(Times, places, cells(rows, "arrival"), cells(rows, "start"), leaves))
        speeds = [row.text(columns["speed"]) for row in rows] if "speed" in columns else None
        found.append(Driving(f"{rows[0].place} and the rest of its truck", departure, speeds, times=times))
    return found
