"""Which row of a table is the depot."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from prp_opt.files.names import SPELLINGS
from prp_opt.files.notes import Notes
from prp_opt.files.tables.cells import Row
from prp_opt.problem.errors import InputError
from prp_opt.problem.words import listing

_DEPOT_LIKE = re.compile(r"\b(depot|warehouse|dc|hub|yard|base|distribution cent(re|er))\b", re.IGNORECASE)
_ADD_A_ROW = "Add a row called Depot, with its position and no demand. Give --depot NAME only if a row is the depot."


class Stop(NamedTuple):
    """One row of a table of stops. ``demand`` is None where its cell is empty."""

    row: Row
    name: str
    id: str
    type: str
    demand: float | None
    position: tuple[float, float] | None

    @property
    def label(self) -> str:
        return self.name or self.id

    @property
    def called_depot(self) -> bool:
        return "depot" in (self.name.casefold(), self.id.casefold())

    @property
    def typed_depot(self) -> bool:
        """A warehouse that takes a delivery is a customer."""
        return self.type.casefold() == "depot" or (not self.demand and _DEPOT_LIKE.search(self.type) is not None)

    def shares_place(self, other: "Stop") -> bool:
        if self.position is None or other.position is None:
            return self.label.casefold() == other.label.casefold()
        return self.position == other.position

    def __str__(self) -> str:
        return f"row {self.row.number}" + (f" ({self.label!r:.60})" if self.label else "")


def find_depot(stops: Sequence[Stop], wanted: object, notes: Notes) -> tuple[Stop, list[Stop]]:
    """The depot, and the rows that are neither it nor a customer."""
    typed = [stop for stop in stops if stop.typed_depot]
    if wanted is not None:
        marked = _called(str(wanted).strip(), stops)
        reason = "as --depot says"
        marked += [stop for stop in typed if len(typed) > 1 and stop not in marked]
    elif typed:
        marked = typed + [stop for stop in stops if stop.called_depot and not stop.typed_depot and not stop.demand]
        reason = "by its type"
    else:
        marked = [stop for stop in stops if stop.called_depot]
        reason = "by its name"
    if not marked:
        marked = [_first_row(stops, notes)]
        reason = "as the first row, without demand"
    depot = next((stop for stop in marked if not stop.demand and stop.shares_place(marked[0])), marked[0])
    notes.append(f"The depot is {depot}, {reason}.")
    return depot, [stop for stop in marked if stop is not depot and _is_left_out(stop, depot, notes)]


def _called(name: str, stops: Sequence[Stop]) -> list[Stop]:
    for spell in SPELLINGS:
        wanted = spell(name)
        if matches := [s for s in stops if wanted in map(spell, filter(None, (s.name, s.id, f"row {s.row.number}")))]:
            return matches
    raise InputError(f"{stops[0].row.origin}: no row has the name or id {name!r}, given as the depot.")


def _first_row(stops: Sequence[Stop], notes: Notes) -> Stop:
    first = stops[0]
    idle = [stop for stop in stops if not stop.demand]
    advice = f'Name it with --depot, as in --depot "{idle[-1].label or idle[-1]}".' if idle else _ADD_A_ROW
    if first.demand:
        raise InputError(f"{first.row.place}: no row is called depot, and this first one has a demand. {advice}")
    if len(idle) > 1:
        doubt = f"{first.row.origin}: {listing(idle)} have no demand, so each could be the depot."
        likely = [stop for stop in idle if _DEPOT_LIKE.search(stop.label)]
        if likely == [first]:
            return first
        if likely or any(stop.demand is None for stop in idle):
            raise InputError(f"{doubt} {advice}")
        notes.doubt(f"{doubt} The first was taken; --depot settles it.")
    return first


def _is_left_out(stop: Stop, depot: Stop, notes: Notes) -> bool:
    """For another row that is marked as a depot. With a demand it stays, as a customer."""
    if not stop.shares_place(depot):
        outcome = "It is served as a customer." if stop.demand else "It was left out."
        fault = f"{stop.row.place}: beside {depot}, {stop} is a second depot, which is not modelled"
        notes.refuse(fault, "Delete that row, or rename it if it is a customer.", f"There is one depot. {outcome}")
    elif not stop.demand:
        notes.append(f"The depot is repeated in {stop}, which was left out.")
    return not stop.demand
