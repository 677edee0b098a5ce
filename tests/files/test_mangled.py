"""Whatever happens to a file, a reader gives an answer or our own error."""

import io
import json
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import prp_opt
from prp_opt.files.benchmarks.named import shipped
from tests.files.test_benchmarks import FLEET, PRPLIB, SOLOMON
from tests.places import DATA

STOPS = "name,x,y,demand\ndepot,0,0,\nA,3,0,10\nB,3.5,4,2\n"
TIMED = b"x,y,kg,window,service\n0,0,,6am-18:00,\n1,1,5,2027-03-01 09:00-11:00,0:15\n2,1,5,after 9:30,5 min\n"
PIECES = [
    *(bytes([byte]) for byte in b'\0\n\r\t ,;:"-.#=[]{}\xff\xe9'),
    *(word.encode() for word in ("nan", "inf", "1e999", "-1", "0", "9" * 30, "²", "٣", "EOF", "null", "true")),
    b"\xff\xfe",
]
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from([b"", *PIECES])), min_size=1, max_size=4)


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for line in STOPS.splitlines():
        book.active.append(line.split(","))
    book.save(data)
    return data.getvalue()


def with_stops(**options):
    Path("stops.csv").write_text(STOPS)
    return prp_opt.read("stops.csv", capacity=20, **options)


def as_solution(path):
    verdict = prp_opt.check(with_stops(), path, reference="none")
    return json.dumps(verdict.to_dict(), allow_nan=False)


READERS = {
    "points.vrp": (shipped("lab-06.vrp").read_bytes(), prp_opt.read),
    "matrix.vrp": ((DATA / "cases/depot-last.vrp").read_bytes(), prp_opt.read),
    "solomon.txt": (SOLOMON.encode(), prp_opt.read),
    "prplib.txt": (PRPLIB.encode(), prp_opt.read),
    "fleet.vrp": (FLEET.encode(), prp_opt.read),
    "speed.vrp": (shipped("lab-speed.vrp").read_bytes(), prp_opt.read),
    "windows.csv": (TIMED, lambda path: prp_opt.read(path, capacity=20)),
    "fleet.csv": (
        b"type,count,kg,max hours,max stops,cost per km\nvan,2,30,8:30,5,0.5\n",
        lambda path: with_stops(fleet=path),
    ),
    "times.csv": (b"min,depot,A,B\ndepot,0,1,2\nA,0:03,0,4\nB,5,6.5,0\n", lambda path: with_stops(durations=path)),
    "table.csv": (STOPS.encode(), lambda path: prp_opt.read(path, capacity=20)),
    "table.xlsx": (workbook(), lambda path: prp_opt.read(path, capacity=20)),
    "roads.csv": (b"km,depot,A,B\ndepot,0,1,2\nA,3,0,4\nB,5,6.5,0\n", lambda path: with_stops(distances=path)),
    "truck.toml": (b'preset = "cmem"\nspeed_kmh = 50\ndrag = 0.6\n', lambda path: with_stops(emissions=path)),
    "routes.sol": (b"Route #1: 1\nRoute #2: 2\nCost 16.5\n", as_solution),
    "routes.tour": (b"TYPE : TOUR\nTOUR_SECTION\n1\n2\n4\n3\n-1\n", as_solution),
    "plan.csv": (b"truck,from,stop,seq\n1,depot,A,1\n1,A,depot,2\n2,depot,B,1\n", as_solution),
    "bare.csv": (b"0,1,2\n3,0,4\n5,6.5,0\n", lambda path: with_stops(distances=path)),
    "routes.json": (b'{"format_version": 1, "routes": [[1], [2]], "objective": 16.5}', as_solution),
}


@pytest.mark.filterwarnings("ignore::prp_opt.PrpWarning")
@pytest.mark.parametrize("name", READERS)
@settings(max_examples=150)
@given(edits=EDITS)
def test_only_our_own_error(name, edits):
    data, reader = READERS[name]
    for where, length, piece in edits:
        start = int(where * len(data))
        data = data[:start] + piece + data[start + length :]
    Path(name).write_bytes(data)
    try:
        answer = reader(name)
    except prp_opt.InputError as error:
        answer = name in str(error) or "stops.csv" in str(error)
    assert answer
