"""CSV and its kin, a row at a time."""

import csv
import itertools
from collections.abc import Iterator

from prp_opt.files.tables.cells import MAX_BLANKS, MAX_COLUMNS, Grid, Row, too_wide
from prp_opt.files.text import TextFile
from prp_opt.problem.errors import InputError

MAX_LINE = 1_000_000


def separations(file: TextFile, *, spaces: bool) -> list[Grid]:
    """The file split at each delimiter that it holds, the commonest first; with ``spaces``, at those last."""
    lines = (line[:20_000] for line in itertools.islice(file.lines(MAX_LINE), MAX_BLANKS) if line.strip())
    head = "".join(itertools.islice(lines, 100))
    delimiters = sorted((each for each in ",;\t|" if each in head), key=lambda each: -head.count(each))
    return [Grid(_rows(file, each), each) for each in [*delimiters, *([" "] if spaces else [])] or [","]]


def _rows(file: TextFile, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(file.lines(MAX_LINE), delimiter=delimiter, skipinitialspace=True)
    origin = str(file.path)
    line = 1
    blanks = 0
    try:
        for number, values in enumerate(reader, start=1):
            if len(values) > MAX_COLUMNS:
                raise too_wide(f"{origin}, row {number}")
            # A stray quote swallows the rows after it, and their customers would vanish.
            if reader.line_num > line and any(
                "\n" in value and value.count(delimiter) >= max(1, len(values) - 1) for value in values
            ):
                raise InputError(f"{origin}, row {number}: a quote here runs on over the next row. Remove it.")
            line = reader.line_num + 1
            if any(values):
                yield Row(origin, number, values)
            elif (blanks := blanks + 1) > MAX_BLANKS:
                raise InputError(f"{origin}: past the limit of {MAX_BLANKS:,} empty rows. Delete them.")
    except csv.Error as error:
        raise InputError(f"{origin}, line {line}: {error}. Is a quote left open?") from None
