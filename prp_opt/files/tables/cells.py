"""A CSV file, a workbook or a DataFrame as rows of cells, and their cells as numbers."""

import csv
import io
import itertools
import math
import numbers
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from prp_opt.files.text import MAX_FILE_BYTES, PathLike, parse_number, read_bytes, read_text
from prp_opt.problem.errors import InputError, import_extra, warn
from prp_opt.problem.instance import MAX_CUSTOMERS

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm")
_HEADER_WITHIN = 50
_MAX_ROWS = MAX_CUSTOMERS + 1 + _HEADER_WITHIN
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'\N{RIGHT SINGLE QUOTATION MARK}]\d{3})+([.,]\d*)?")

Cell = str | float  # a float was a number in the workbook or DataFrame, and needs no guessing


class Row(NamedTuple):
    place: str
    cells: Sequence[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        cell = self.cell(column)
        return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


@dataclass(frozen=True)
class Sheet:
    """The rows under a header. Empty rows are gone."""

    header: Row
    rows: list[Row]
    delimiter: str = ""

    def reader(self, columns: Iterable[int]) -> "NumberReader":
        return NumberReader((row.cell(column) for column in columns for row in self.rows), self.delimiter)


class NumberReader:
    """Reads 1,234 and 1.234 the way that the table's other numbers are written, and refuses where they do not say."""

    def __init__(self, cells: Iterable[Cell], delimiter: str) -> None:
        marks = {_decimal_mark(cell) for cell in cells if isinstance(cell, str)} - {"", "?"}
        self._shown = marks.pop() if len(marks) == 1 else None
        self._usual = None if marks else "," if delimiter == ";" else "."

    def read(self, cell: Cell, place: str, what: str, *, signed: bool = False, small: bool = False) -> float:
        """``small`` says that the number cannot be in the thousands."""
        if cell == "":
            raise InputError(f"{place}: {what} is empty.")
        if not isinstance(cell, str):
            return parse_number(repr(cell), place, what, signed=signed)
        text = re.sub(r"[^\d.,+-]", "", cell) if _SPACED.fullmatch(cell) else cell
        mark = _decimal_mark(text)
        if mark == "?":
            own = "." if "." in text else ","
            mark = own if small else self._shown or (own if own == self._usual else "")
            if not mark:
                raise InputError(
                    f"{place}: {what} {cell!r} could be {text.replace(own, '')} or {float(text.replace(own, '.')):g}. "
                    "Write it without a thousands separator, or with another number of decimals."
                )
        if mark:
            whole, found, decimals = text.partition(mark)
            other = "," if mark == "." else "."
            whole = whole.replace(other, "") if _GROUPED[other].fullmatch(whole) else whole
            text = whole + "." * len(found) + decimals
        return parse_number(text, place, what, signed=signed)


def _decimal_mark(text: str) -> str:
    """The decimal mark that a number implies: "" if it has no mark, "?" if it has two readings."""
    last = max(text.rfind("."), text.rfind(","))
    if last < 0:
        return ""
    mark = text[last]
    if _GROUPED[mark].fullmatch(text):
        return "?" if text.count(mark) == 1 else "," if mark == "." else "."
    return mark


def is_dataframe(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "itertuples")


def load_sheet(source: Any, is_header: Callable[[Row], bool], expected: str, encoding: str | None) -> Sheet:
    """The first reading of the source, by separator or by worksheet, that has a header near its top."""
    if is_dataframe(source):
        name, readings = "the DataFrame", iter([("", _frame_rows(source))])
    elif Path(source).suffix.lower() in (".xlsx", ".xlsm"):
        name, readings = str(source), _worksheets(source)
    else:
        name, readings = str(source), _separations(source, encoding)
    first = None
    for delimiter, all_rows in readings:
        rows = (row for row in all_rows if any(cell != "" for cell in row.cells))
        for header in itertools.islice(rows, _HEADER_WITHIN):
            first = first or header
            if is_header(header):
                body = list(itertools.islice(rows, _MAX_ROWS + 1))
                if len(body) > _MAX_ROWS:
                    raise InputError(f"{name}: the rows are past the limit of {MAX_CUSTOMERS:,} customers.")
                if not body:
                    raise InputError(f"{header.place}: there are no rows under this header.")
                _require_no_overflow(header, body, delimiter)
                if not delimiter and any(
                    any(map(is_header, itertools.islice(each, _HEADER_WITHIN))) for _, each in readings
                ):
                    warn(f"{header.place}: only this table was read, and not the like on a later sheet.")
                return Sheet(header, body, delimiter)
    seen = f" The first row is: {', '.join(map(first.text, range(len(first.cells)))):.100}" if first else ""
    raise InputError(f"{name}: found no header row with {expected}.{seen}")


def _require_no_overflow(header: Row, rows: list[Row], delimiter: str) -> None:
    """In a text file, a row longer than the header has had its values shifted."""
    for row in rows if delimiter else []:
        if any(cell != "" for cell in row.cells[len(header.cells) :]):
            raise InputError(
                f"{row.place}: more cells than the header's {len(header.cells)}. "
                f"Put quotes round any value that contains {delimiter!r}."
            )


def _cell(value: object) -> Cell:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)  # a long id would lose digits as a float
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    missing = value is None or type(value).__name__ in ("NAType", "NaTType")
    return "" if missing else unicodedata.normalize("NFC", str(value)).replace("\u200b", "").strip()


def _frame_rows(frame: Any) -> Iterator[Row]:
    """An index that has a name, or is not numbers, is one more column."""
    with_index = frame.index.name is not None or frame.index.dtype.kind not in "iu"
    yield Row(
        "the DataFrame's columns", [_cell(frame.index.name or "index")] * with_index + [_cell(c) for c in frame.columns]
    )
    for label, *values in frame.itertuples(name=None):
        yield Row(f"the DataFrame, row {label}", [_cell(each) for each in [label] * with_index + values])


def _separations(path: PathLike, encoding: str | None) -> Iterator[tuple[str, Iterator[Row]]]:
    text = read_text(path, encoding)

    def rows(delimiter: str) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for number, cells in enumerate(reader, start=1):
                # A stray quote swallows the rows after it, and their customers would vanish.
                if any("\n" in cell and cell.count(delimiter) >= max(1, len(cells) - 1) for cell in cells):
                    raise InputError(f"{path}, row {number}: a quote here runs on over the next row. Remove it.")
                line = reader.line_num + 1
                yield Row(f"{path}, row {number}", [_cell(each) for each in cells])
        except csv.Error as error:
            raise InputError(f"{path}, line {line}: {error}. Is a quote left open?") from None

    head = text[:20_000]
    return ((each, rows(each)) for each in sorted(",;\t|", key=lambda each: -head.count(each)))


def _worksheets(path: PathLike) -> Iterator[tuple[str, Iterator[Row]]]:
    openpyxl = import_extra("openpyxl", "excel")
    data = io.BytesIO(read_bytes(path))
    try:
        if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{path}: unpacked, the workbook is past the limit of {MAX_FILE_BYTES // 2**20} MiB.")
        sheets = []
        with warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some writers state too few rows
                    numbered = enumerate(sheet.iter_rows(values_only=True), start=1)
                    sheets.append(
                        [
                            Row(f"{path}, sheet {sheet.title}, row {n}", [_cell(v) for v in values])
                            for n, values in numbered
                        ]
                    )
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"{path}: not a readable xlsx workbook ({type(error).__name__}).") from None
    return (("", iter(rows)) for rows in sheets)
