"""Small files for the tests of the readers."""

import io
import zipfile
from pathlib import Path

import openpyxl

from tests.places import DATA

ORDINARY = DATA / "cases" / "ordinary"


def saved(text, name="stops.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def rewritten(book, old, new, name="stops.xlsx"):
    """A workbook with a change to its XML, for what only other programs write."""
    book.save(data := io.BytesIO())
    with zipfile.ZipFile(data) as source, zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as target:
        assert any(old in source.read(part) for part in source.namelist())
        for part in source.namelist():
            target.writestr(part, source.read(part).replace(old, new))
    return name


def said(subject):
    return " ".join(subject.notes)
