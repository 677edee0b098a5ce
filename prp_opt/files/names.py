"""What a user's data calls its stops, and how other files may spell that."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from prp_opt.display.table import printable
from prp_opt.files.text import NARROW

_AS_TYPED = NARROW | {
    ord(new): ord(old) for new, old in zip("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--", strict=True)
}


def loosely(label: str) -> str:
    """A label without what spreadsheets and typing change: case, spacing, curly quotes, zeros in front."""
    text = " ".join(printable(label).translate(_AS_TYPED).casefold().split()).removeprefix("'")
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", text) if text[:1].isdigit() else text


def type_key(name: str) -> str:
    """A truck type's name, such that 7.5t and 7,5 T are the same."""
    return loosely(name).replace(" ", "").replace(",", ".")


SPELLINGS: tuple[Callable[[str], str], ...] = (str, loosely)


def told_apart(names: Sequence[str], ids: Sequence[str], demands: Sequence[float]) -> list[str]:
    """Unique names. Namesakes get their id in brackets, or else their demand: both outlast a sorting of the rows."""
    uses = Counter(names)
    pairs = Counter(zip(names, ids, strict=True))
    taken = set(names)
    repeats = Counter[str]()
    unique = []
    for node, (name, own_id, demand) in enumerate(zip(names, ids, demands, strict=True)):
        has_id = own_id not in ("", name) and pairs[name, own_id] == 1
        label = name
        if uses[name] > 1 and (node or has_id):
            mark = own_id if has_id else f"{demand:.12g}"
            label = f"{name} ({mark})"
            while label in taken:
                repeats[name] += 1
                label = f"{name} ({mark}, {repeats[name] + 1})"
            taken.add(label)
        unique.append(label)
    return unique


def place_name(name: str) -> str:
    """A name without what `told_apart` added."""
    return re.sub(r" \([^()]*\)$", "", name)
