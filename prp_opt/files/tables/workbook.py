"""The worksheets of an xlsx file, a row at a time.

openpyxl reads the workbook's parts, but not its rows: it holds a row whole however long, pads it to its last
formatted cell, and tells neither of hidden rows nor of formulas that lack a value.
"""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple
from xml.parsers import expat

from prp_opt.files.tables.cells import MAX_BLANKS, MAX_COLUMNS, Grid, Row, Uncomputed, too_wide
from prp_opt.files.text import MAX_FILE_BYTES, PathLike, read_bytes
from prp_opt.problem.errors import InputError, import_extra

_MAX_PIECES = 1000  # of one cell's text
# Cells that hold only a format, where the next cell states its own column.
_FORMAT_ONLY = re.compile(rb'(?:<c r="\w+"(?: [st]="\w+")* ?(?:/>|></c>))+(?=<c r=|</row>)')
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_LONGEST_MERGE_TAG = 100  # bytes
_ESCAPE = re.compile("_x(00[01][0-9A-F])_")  # a control character, such as a line break's carriage return
# The built-in formats of dates and times in East Asian and Thai workbooks, which openpyxl takes for numbers.
_LOCAL_DATE_FORMATS = {*range(27, 37), *range(50, 59), *range(71, 82)}
_MOST_DAYS_OF_A_TIME = 59  # a larger number is a date. Up to here, the calendar of the workbook plays no part.


@contextmanager
def _unpacking(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"{path}: not a readable xlsx workbook ({type(error).__name__}).") from None


class Merge(NamedTuple):
    """A merged cell. Only its top row stores the value."""

    top: int
    bottom: int
    column: int


def _filled_down(rows: Iterator[Row], merged_cells: Callable[[], list[Merge]]) -> Iterator[Row]:
    """Give a merged cell's value to each of its rows that holds something of its own."""
    starting = defaultdict(list)
    for merge in merged_cells():
        starting[merge.top].append(merge)
    reaching: dict[Merge, Any] = {}
    for row in rows:
        number = row.number
        assert isinstance(number, int)
        reaching = {merge: value for merge, value in reaching.items() if merge.bottom >= number}
        if reaching:
            values = [*row.values, *[""] * (max(merge.column for merge in reaching) + 1 - len(row.values))]
            empty = {merge.column: value for merge, value in reaching.items() if values[merge.column] == ""}
            row = row._replace(values=[empty.get(n, value) for n, value in enumerate(values)], merged=set(empty))
        for merge in starting.pop(number, ()):
            if merge.column < len(row.values) and row.values[merge.column] != "":
                reaching[merge] = row.values[merge.column]
        yield row


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


class Workbook:
    def __init__(self, path: PathLike) -> None:
        self._openpyxl = import_extra("openpyxl", "excel")
        self._path = path
        data = io.BytesIO(read_bytes(path))
        with _unpacking(path), warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > MAX_FILE_BYTES:
                raise InputError(f"{path}: unpacked, the workbook is past the limit of {MAX_FILE_BYTES // 2**20} MiB.")
            self._reader = reader = self._openpyxl.reader.excel.ExcelReader(data, read_only=True, keep_links=False)
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            self._openpyxl.styles.stylesheet.apply_stylesheet(reader.archive, reader.wb)
            local = (n for n, style in enumerate(reader.wb._cell_styles) if style.numFmtId in _LOCAL_DATE_FORMATS)
            self._date_styles = {*reader.wb._date_formats, *local}
            self._merges: dict[str, list[Merge]] = {}
            self._sheets = [(sheet, part.target) for sheet, part in reader.parser.find_sheets()]
            # Some programs store 0 for every formula, and ask the next one to compute them.
            settings = reader.archive.read(reader.parser.workbook_part_name)
            self.awaits_computing = re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None

    def grids(self) -> list[Grid]:
        return [
            Grid(self._rows(sheet.name, part), title=sheet.name, hidden=sheet.state != "visible")
            for sheet, part in self._sheets
        ]

    def _rows(self, title: str, part: str) -> Iterator[Row]:
        return _filled_down(self._stored_rows(title, part), partial(self._merged_cells, part))

    def _merged_cells(self, part: str) -> list[Merge]:
        """Those that span several rows. They are listed after the rows, so this is a pass of its own."""
        if part not in self._merges:
            found = set()
            text = b""
            with _unpacking(self._path), self._reader.archive.open(part) as file:
                while chunk := file.read(2**20):
                    text = text[-_LONGEST_MERGE_TAG:] + chunk
                    if b"mergeCell" in text:
                        found.update(_MERGE.findall(text))
                merges = (Merge(int(top), int(bottom), self.column(left.decode()) - 1) for left, top, bottom in found)
                self._merges[part] = [merge for merge in merges if merge.top < merge.bottom]
        return self._merges[part]

    def _stored_rows(self, title: str, part: str) -> Iterator[Row]:
        sheet = _SheetParser(self, f"{self._path}, sheet {title}")
        with _unpacking(self._path), self._reader.archive.open(part) as file:
            while chunk := file.read(2**16):
                yield from sheet.feed(_FORMAT_ONLY.sub(b"", chunk))
            yield from sheet.feed(b"", last=True)

    def value(self, text: str, kind: str, style: int) -> Any:
        """What a cell's stored text means, given its type and format."""
        book = self._reader.wb
        dates = self._openpyxl.utils.datetime
        if kind == "s":
            return _unescaped(self._reader.shared_strings[int(text)])
        if kind == "b":
            return text == "1"
        if kind == "d":
            return dates.from_ISO8601(text)
        if kind != "n":
            return _unescaped(text)
        number = int(text) if text.lstrip("-").isdecimal() else float(text)
        if style not in self._date_styles:
            return number
        epoch = book.epoch if number > _MOST_DAYS_OF_A_TIME else dates.CALENDAR_WINDOWS_1900
        try:
            return dates.from_excel(number, epoch, timedelta=style in book._timedelta_formats)
        except (OverflowError, ValueError):
            return "#VALUE!"

    def column(self, reference: str) -> int:
        return int(self._openpyxl.utils.column_index_from_string(reference.rstrip("0123456789")))


class _SheetParser:
    """Turns a worksheet's XML into the rows that hold something."""

    def __init__(self, book: Workbook, origin: str) -> None:
        self._book = book
        self._origin = origin
        self._done: list[tuple[int, bool, dict[int, Any]]] = []
        self._number = self._column = self._blanks = 0
        self._hidden = self._has_formula = self._in_phonetics = False
        self._values: dict[int, Any] = {}
        self._cell: dict[str, str] = {}
        self._pieces: list[str] = []
        self._xml = expat.ParserCreate()
        self._xml.buffer_text = True
        self._xml.StartElementHandler = self._start
        self._xml.EndElementHandler = self._end

    def feed(self, data: bytes, *, last: bool = False) -> Iterator[Row]:
        self._xml.Parse(data, last)
        done = self._done
        self._done = []
        for number, hidden, filled in done:
            values = [""] * max(filled)
            for column, value in filled.items():
                values[column - 1] = value
            yield Row(self._origin, number, values, hidden)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._column = self._book.column(attributes["r"]) if "r" in attributes else self._column + 1
            if self._column > MAX_COLUMNS or self._column in self._values:
                raise too_wide(f"{self._origin}, row {self._number}")
            self._cell = attributes
            self._pieces = []
            self._has_formula = False
        elif tag in ("v", "t") and not self._in_phonetics:
            self._xml.CharacterDataHandler = self._text
        elif tag == "f":
            self._has_formula = True
        elif tag == "rPh":
            self._in_phonetics = True
        elif tag == "row":
            self._number = int(float(attributes.get("r", self._number + 1)))
            self._hidden = attributes.get("hidden") in ("1", "true")
            self._column = 0
            self._values = {}

    def _text(self, text: str) -> None:
        self._pieces.append(text)
        if len(self._pieces) > _MAX_PIECES:
            raise InputError(f"{self._origin}, row {self._number}: a cell is longer than a workbook allows.")

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._end_cell("".join(self._pieces), self._cell.get("t", "n"))
        elif tag in ("v", "t"):
            self._xml.CharacterDataHandler = None
        elif tag == "rPh":
            self._in_phonetics = False
        elif tag == "row" and self._values:
            self._done.append((self._number, self._hidden, self._values))
        elif tag == "row":
            self._count_blank()

    def _end_cell(self, text: str, kind: str) -> None:
        is_placeholder = (not text and kind != "str") or (text == "0" and kind == "n" and self._book.awaits_computing)
        if self._has_formula and is_placeholder:
            self._values[self._column] = Uncomputed()
        elif text:
            self._values[self._column] = self._book.value(text, kind, int(self._cell.get("s") or 0))
        else:
            self._count_blank()

    def _count_blank(self) -> None:
        self._blanks += 1
        if self._blanks > MAX_BLANKS:
            raise InputError(f"{self._origin}: past the limit of {MAX_BLANKS:,} empty rows and cells. Delete them.")
