"""The columns of a table of stops: those that are read, and those that hold a rule which is not modelled."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from prp_opt.files.notes import Notes, ignore_option
from prp_opt.files.tables.cells import Row, as_cell
from prp_opt.files.tables.columns import (
    KG_PER_UNIT,
    M3_PER_UNIT,
    SECONDS_PER_UNIT,
    Heading,
    Role,
    candidates,
    headings,
    parse_heading,
)

PICKUP = r"pick[ -]?ups?|collect(ions?|ed)?|return(s|ed)?|backhauls?|empties"
TRUCK = "(vehicle|truck|lorry|van)"
MONEY = "(gbp|eur|usd)?"
FLAGS = {"1", "true", "yes", "y", "x"}
_NOTHING = re.compile(r"[0.,:-]*|no?|false|none|n/?a|any|all", re.IGNORECASE)


class Unmodelled(NamedTuple):
    """A rule, and a regular expression for the words that give it away in a heading."""

    rule: str
    words: str

    def fits(self, heading: Heading) -> bool:
        return re.search(rf"\b({self.words})\b", heading.words) is not None


_PALLETS = Unmodelled(
    "a further capacity, but is not read as pallets or volume", r"pallets?|plts?|volume|vol|m3|cbm|cube|ldm"
)
_TIME = r"(time|hours?|min|mins|minutes|s|secs?|seconds|h)"

# A column that fits one of these, holds something and has no role is refused, unless the user relaxes the problem.
UNMODELLED = (
    Unmodelled("pickups, but is not read as pickup. Paired pickup and delivery is not modelled", PICKUP),
    Unmodelled("release times, which are not modelled", "release (time|date)s?|^release$"),
    Unmodelled(
        "time windows, but is not read as opens, closes or window",
        r"(time)?windows?|tw\d?|(time)?slot|ready(time)?|due(date|time)?|earliest|latest|deadline|appointment"
        r"|open(s|ing)?|clos(e|es|ing)|(not|deliver|arrive) (by|before|after|from|until)"
        r"|(start|end|from|to|delivery|arrival) ?time|time (start|end|from|to)|^(start|end|from|to|until)$",
    ),
    Unmodelled(
        "service times, but is not read as service",
        rf"^service$|(service|stop|handling|loading|visit|drop) ?{_TIME}|unload(ing)?|dwell|duration|time on site",
    ),
    _PALLETS,
    Unmodelled(
        "a limit on truck types, but is not read as allowed_trucks",
        rf"{TRUCK} ?(type|class|size|restriction)s?|skills?|tail ?lift"
        r"|(allowed|required|permitted|max) (vehicle|truck)s?|(vehicle|truck)s? (allowed|required)",
    ),
)

# How well a heading fits the demand, the best first.
_PLAIN_KG, _PLAIN, _LOAD_KG, _LOAD, _OTHER_KG, _COMPOUND, _QUANTITY, _COUNT, _PER_ITEM = range(9)
_NO_DEMAND = "capacity|payload|max|maximum|limit|co2e?|emissions?|price|cost|tare|id|no(?! of)|date|type|class|band"


def _demand_rank(heading: Heading) -> int | None:
    def has(words: str) -> bool:
        return re.search(rf"\b({words})\b", heading.words) is not None

    if has(_NO_DEMAND) or any(each.fits(heading) for each in UNMODELLED if each is not _PALLETS):
        return None
    is_synonym = heading.bare in ("load", "mass", "cargo")
    is_load = is_synonym or has("wt") or bool(re.search("weight|demand", heading.bare))
    is_quantity = has("quantity|qty")
    in_kg = heading.unit in KG_PER_UNIT and (len(heading.unit) > 1 or is_load or is_quantity)
    if (is_load or in_kg) and has("per|each|unit|item"):
        return _PER_ITEM
    if heading.bare in ("demand", "demands", "weight"):
        return _PLAIN_KG if in_kg else _PLAIN
    if in_kg:
        return _LOAD_KG if is_synonym or not heading.bare or heading.bare.endswith("weight") else _OTHER_KG
    if is_load:
        return _LOAD if is_synonym else _COMPOUND
    if is_quantity:
        return _QUANTITY if heading.bare in ("quantity", "qty") else _COUNT
    return _COUNT if not heading.bare and heading.unit.startswith("pallet") else None


def _amount(words: str, units: str) -> Role:
    """Headings that hold one of the words, and otherwise only such as "number of" or "capacity"."""
    filler = (
        "no|nr|num|number|of|in|total|count|qty|quantity|demand|load|order|max|maximum|capacity|spaces|places|euro?"
    )
    pattern = re.compile(rf"(({filler}) )*({words})( ({filler}|{words}|{units}))*")
    return Role(lambda heading: 0 if pattern.fullmatch(heading.words) else None)


AMOUNTS = ("pallets", "volume")
TIME_UNIT = f"({'|'.join(SECONDS_PER_UNIT)})?"
_PICKUP_AMOUNT = f"(total|gross)?(weight|qty|quantity|demand|load|mass|amount|pallets|volume|{'|'.join(KG_PER_UNIT)})?"
_UNSERVED = "(drop|skip|unserved|unassigned|nondelivery|outsourc(e|ing))"
_WINDOW = "(delivery|time|deliverytime)?(window|slot)|tw"
# A rival to one of these is left without a role, and so is refused as a further rule.
RULE_ROLES = {
    "window": Role(headings(f"({_WINDOW})s?1?{TIME_UNIT}|(opening|delivery|receiving)(hours|times)"), is_label=True),
    "opens": Role(
        headings(
            f"({_WINDOW})1?(start|open|opens|from|begin|early|earliest|min)1?{TIME_UNIT}",
            f"(ready|earliest(arrival|start|delivery)?|open|opens|opening|notbefore|(deliver|arrive|delivery)(after|from))"
            f"(time|at|from)?{TIME_UNIT}",
            f"(time)?(start|from)(time)?{TIME_UNIT}", "(ready|earliest)date(time)?",
        ),
        is_label=True,
    ),
    "closes": Role(
        headings(
            f"({_WINDOW})1?(end|close|closes|to|until|late|latest|max)1?{TIME_UNIT}",
            f"(due|deadline|latest(arrival|start|delivery)?|close|closes|closing|notafter"
            f"|(deliver|arrive|delivery)(by|before|until|to))(time|at|by)?{TIME_UNIT}",
            f"(time)?(end|to|until)(time)?{TIME_UNIT}", "(due|latest)date(time)?",
        ),
        is_label=True,
    ),
    "date": Role(headings("(delivery|visit|service)?(date|day)"), is_label=True),
    "service": Role(
        headings(
            f"(service|unload|unloading|dwell|handling)(time|duration)?{TIME_UNIT}",
            f"((stop|visit|drop)(time|duration)|timeon(site|stop)|duration){TIME_UNIT}|(stop|visit|drop)(min|mins|minutes)",
        ),
        is_label=True,
    ),
    "pallets": _amount("pallets?|plts?", "pallets?")._replace(is_label=True),
    "volume": _amount("volume|vol|m3|cbm|cube", "cubic|" + "|".join(M3_PER_UNIT))._replace(is_label=True),
    "pickup": Role(headings(f"{_PICKUP_AMOUNT}(to|for)?({PICKUP}){_PICKUP_AMOUNT}"), is_label=True),
    "penalty": Role(
        headings(f"({_UNSERVED}?penalty(cost)?(if(dropped|skipped|unserved|notserved))?|prize){MONEY}",
                 f"(skip|unserved|unassigned|nondelivery|outsourc(e|ing))cost{MONEY}"),
    ),
    "allowed_trucks": Role(
        headings(f"(allowed|required|permitted)?{TRUCK}(type|class)s?(allowed|required)?",
                 f"(allowed|required|permitted){TRUCK}s?|{TRUCK}s?(allowed|required)"),
        is_label=True,
    ),
}  # fmt: skip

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
    **RULE_ROLES,
}  # fmt: skip


def is_nothing(cell: object) -> bool:
    return _NOTHING.fullmatch(str(cell)) is not None


def says_total(text: str) -> bool:
    return text.casefold().rstrip(":") in ("total", "totals", "sum", "grand total")


def first_filled(rows: Sequence[Row], column: int) -> Row | None:
    return next((row for row in rows if not is_nothing(as_cell(row.values[column]))), None)


def filled_rules(rows: Sequence[Row], columns: Mapping[str, int]) -> dict[str, int]:
    """The columns, without those of `RULE_ROLES` that hold nothing. A penalty of 0 is something, and so are closings
    of 00:00 beside openings.
    """
    filled = {role for role, column in columns.items() if role not in RULE_ROLES or first_filled(rows, column)}
    filled |= {"penalty", "closes"} if "opens" in filled else {"penalty"}
    return {role: column for role, column in columns.items() if role in filled}


def unused_columns(header: Row, columns: Mapping[str, int], chosen: Mapping[str, str]) -> list[int]:
    """Those without a role. Where the user chose a rule's column, or chose none, its other candidates do not count."""
    texts = header.texts()
    cleared = {column for role in chosen if role in RULE_ROLES for _, column in candidates(ROLES[role], texts)}
    return [column for column, text in enumerate(texts) if text and column not in (*columns.values(), *cleared)]


def suspects(header: Row, unused: Sequence[int]) -> dict[int, str]:
    """The columns whose headings look like a rule, each with that rule."""
    return {
        column: rule
        for column in unused
        if (rule := next((each.rule for each in UNMODELLED if each.fits(parse_heading(header.text(column)))), None))
    }


def refuse_unmodelled(
    header: Row, rows: Sequence[Row], rules: Mapping[int, str], notes: Notes, prefix: str = ""
) -> None:
    remedy = f"If it has one of the roles, give --column {prefix}ROLE=HEADING. If not,"
    for column, rule in rules.items():
        if row := first_filled(rows, column):
            fault = f"{row.place}: the column {header.text(column)!r} looks like {rule}"
            notes.refuse(fault, f"{remedy} give {ignore_option(header.text(column))}.")


def doubt_demand(header: Row, columns: Mapping[str, int], notes: Notes) -> None:
    """Warn of a second column that could be the demand. A mere count is no rival to a column in kg."""
    texts = header.texts()
    column = columns["demand"]
    ranks = {other: rank for rank, other in candidates(ROLES["demand"], texts)}
    own = ranks.pop(column)
    ranks = {other: rank for other, rank in ranks.items() if other not in columns.values()}
    rivals = [other for other, rank in ranks.items() if rank < _QUANTITY or own not in (_PLAIN_KG, _LOAD_KG, _OTHER_KG)]
    if rivals:
        notes.doubt(
            f"{header.place}: {texts[column]!r} was taken as the demand, but {texts[rivals[0]]!r} could be it too. "
            f'Settle it, as in --column demand="{texts[column]}".'
        )
