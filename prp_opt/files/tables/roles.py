"""The columns of a table of stops: those that are read, and those that hold a rule which is not modelled."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from prp_opt.files.notes import Notes
from prp_opt.files.tables.cells import Row, as_cell
from prp_opt.files.tables.columns import KG_PER_UNIT, Heading, Role, candidates, headings, parse_heading

PICKUP = r"pick[ -]?ups?|collect(ions?|ed)?|return(s|ed)?|backhauls?|empties"
FLAGS = {"1", "true", "yes", "y", "x"}
_NOTHING = re.compile(r"[0.,:-]*|no?|false|none|n/?a|any|all", re.IGNORECASE)


class Unmodelled(NamedTuple):
    """A rule, and a regular expression for the words that give it away in a heading."""

    rule: str
    words: str

    def fits(self, heading: Heading) -> bool:
        return re.search(rf"\b({self.words})\b", heading.words) is not None


_PALLETS = Unmodelled("a second capacity, in pallets or volume", r"pallets?|plts?|volume|vol|m3|cbm|cube|ldm")
_TIME = r"(time|hours?|min|mins|minutes|s|secs?|seconds|h)"

# A column that fits one of these, holds something and has no role is refused, unless the user relaxes the problem.
UNMODELLED = (
    Unmodelled("pickups", PICKUP),
    Unmodelled(
        "time windows",
        r"(time)?windows?|tw\d?|(time)?slot|ready(time)?|due(date|time)?|earliest|latest|deadline|appointment"
        r"|open(s|ing)?|clos(e|es|ing)|(not|deliver|arrive) (by|before|after|from|until)"
        r"|(start|end|from|to|delivery|arrival) ?time|time (start|end|from|to)|^(start|end|from|to|until)$",
    ),
    Unmodelled(
        "service times",
        rf"^service$|(service|stop|handling|loading|visit|drop) ?{_TIME}|unload(ing)?|dwell|duration|time on site",
    ),
    _PALLETS,
    Unmodelled(
        "a limit on truck types",
        r"(vehicle|truck|lorry|van) ?(type|class|size|restriction)s?|skills?|tail ?lift"
        r"|(allowed|required|permitted|max) (vehicle|truck)s?|(vehicle|truck)s? (allowed|required)",
    ),
)

# How well a heading fits the demand, the best first.
_PLAIN_KG, _OTHER_KG, _PLAIN, _COMPOUND, _QUANTITY, _COUNT, _PER_ITEM = range(7)


def _demand_rank(heading: Heading) -> int | None:
    def has(words: str) -> bool:
        return re.search(rf"\b({words})\b", heading.words) is not None

    if has("capacity|payload|max|maximum|limit|co2e?|emissions?|price|cost|tare|id|no|date|type") or any(
        each.fits(heading) for each in UNMODELLED if each is not _PALLETS
    ):
        return None
    is_plain = heading.bare in ("demand", "demands", "weight")
    is_load = heading.bare in ("load", "mass", "cargo") or has("wt") or bool(re.search("weight|demand", heading.bare))
    is_quantity = has("quantity|qty")
    in_kg = heading.unit in KG_PER_UNIT and (len(heading.unit) > 1 or is_load or is_quantity)
    if (is_load or in_kg) and has("per|each|unit|item"):
        return _PER_ITEM
    if in_kg:
        return _PLAIN_KG if is_plain else _OTHER_KG
    if is_load:
        return _PLAIN if is_plain else _COMPOUND
    if is_quantity:
        return _QUANTITY if heading.bare in ("quantity", "qty") else _COUNT
    return _COUNT if not heading.bare and heading.unit.startswith("pallet") else None


_NUMBER = "(id|no|nr|number|ref|reference|code)"
ROLES = {
    "name": Role(
        headings(
            "name", "(stop|customer|site|location)name", "stop", "customer", "location", "site", "label", "index",
            "(client|store|shop|place|consignee|company)(name)?",
        ),
        is_label=True,
    ),
    "id": Role(
        headings(
            "id", "(stop|customer|node)id", "node", "no|nr|number|custno",
            f"(order|delivery|shipment|consignment|job){_NUMBER}",
            f"(stop|customer|cust|node|site|location|store|client)?{_NUMBER}", "order",
        ),
        is_label=True,
    ),
    "type": Role(
        headings("isdepot", "(node|stop|location|site|point)?(type|kind|role)", "(order|job|task|service)type",
                 "category|activity|action|task|operation|depot"),
        is_label=True,
    ),
    "x": Role(headings("x|xcoord|xcoordinate|coordx", "easting")),
    "y": Role(headings("y|ycoord|ycoordinate|coordy", "northing")),
    "latitude": Role(headings("latitude|lat")),
    "longitude": Role(headings("longitude|lon|lng|long")),
    "demand": Role(_demand_rank),
}  # fmt: skip


def suspects(header: Row, columns: Mapping[str, int]) -> dict[int, str]:
    """The columns without a role whose headings look like a rule, each with that rule."""
    return {
        column: rule
        for column, text in enumerate(header.texts())
        if column not in columns.values()
        and (rule := next((each.rule for each in UNMODELLED if each.fits(parse_heading(text))), None))
    }


def refuse_unmodelled(header: Row, rows: Sequence[Row], rules: Mapping[int, str], notes: Notes) -> None:
    for column, rule in rules.items():
        filled = (row for row in rows if not _NOTHING.fullmatch(str(as_cell(row.values[column]))))
        if row := next(filled, None):
            notes.drop(f"{row.place}: the column {header.text(column)!r} looks like {rule}")


def doubt_demand(header: Row, column: int, notes: Notes) -> None:
    """Warn of a second column that could be the demand. A mere count is no rival to a column in kg."""
    texts = header.texts()
    ranks = {other: rank for rank, other in candidates(ROLES["demand"], texts)}
    own = ranks.pop(column)
    rivals = [other for other, rank in ranks.items() if rank < _QUANTITY or own > _OTHER_KG]
    if rivals:
        notes.doubt(
            f"{header.place}: {texts[column]!r} was taken as the demand, but {texts[rivals[0]]!r} could be it too. "
            f'Settle it, as in --column demand="{texts[column]}".'
        )
