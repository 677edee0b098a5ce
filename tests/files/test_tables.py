import csv
import io
import json
from pathlib import Path

import networkx
import openpyxl
import pandas
import pytest

import prp_opt
from prp_opt import InputError, PrpWarning, read
from tests import oracle
from tests.files.helpers import saved

ROWS = [
    ["name", "latitude", "longitude", "weight_kg"],
    ["Depot", 52.37, 4.9, ""],
    ["Café Müller", 52.09, 5.12, 420.5],
    ["Smith, Jones", 51.92, 4.48, 610],
    ["Haarlem", 52.38, 4.64, 300],
    ["Leiden", 52.16, 4.49, 0],
    ["Almere", 52.35, 5.26, 550.25],
]
SMALL = "name,x,y,demand\ndepot,0,0,\nA,3,0,10\nB,3,4,2\n"


def as_text(rows, delimiter=",", comma=False):
    text = io.StringIO()
    cells = ([str(c).replace(".", ",") if comma and isinstance(c, float) else c for c in row] for row in rows)
    csv.writer(text, delimiter=delimiter).writerows(cells)
    return text.getvalue()


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the first sheet"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append([None if cell == "" else cell for cell in row])
    book.save("stops.xlsx")
    return "stops.xlsx"


WAYS = {
    "bom": lambda: saved(as_text(ROWS), encoding="utf-8-sig"),
    "utf-16 tabs": lambda: saved(as_text(ROWS, "\t"), "stops.tsv", "utf-16"),
    "unicode text": lambda: saved(as_text(ROWS, "\t"), "stops.txt", "utf-16"),
    "cp1252": lambda: saved(as_text(ROWS), encoding="cp1252"),
    "decimal commas": lambda: saved(as_text(ROWS, ";", comma=True)),
    "sep line": lambda: saved("sep=;\n" + as_text(ROWS, ";")),
    "title and empty rows": lambda: saved(as_text([["Monday, week 3"], [], *ROWS[:3], [""] * 4, *ROWS[3:], []])),
    "other columns": lambda: saved(as_text([["phone", *row[::-1]] for row in ROWS])),
    "other headings": lambda: saved(as_text([["ID", "LAT", "Lng", "Demand (kg)"], *ROWS[1:]])),
    "depot last": lambda: saved(as_text([ROWS[0], *ROWS[2:], ROWS[1]])),
    "xlsx": lambda: workbook([["Monday"], [], *ROWS]),
    "DataFrame": lambda: pandas.read_csv(saved(as_text(ROWS))),
    "indexed DataFrame": lambda: pandas.read_csv(saved(as_text(ROWS)), index_col=0),
}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("way", WAYS)
def test_the_same_stops_give_the_same_routes(way):
    instance = read(WAYS[way](), capacity=1200)
    assert instance.names == tuple(row[0] for row in ROWS[1:])
    assert instance.coords.tolist() == [[row[2], row[1]] for row in ROWS[1:]]
    assert (instance.demands.tolist(), instance.emissions.kg_per_unit) == ([0, 420.5, 610, 300, 0, 550.25], 1)
    clean = read(saved(as_text(ROWS), "clean.csv"), capacity=1200)
    assert prp_opt.solve(instance).solution.routes == prp_opt.solve(clean).solution.routes


def test_latitudes_and_longitudes_reach_a_proved_optimum(cli):
    ran = cli("compare", saved(as_text(ROWS)), "--capacity", 1200, "--emissions", "cmem", "--runs", 1, "--json")
    instance = read("stops.csv", capacity=1200, emissions="cmem")
    assert instance.distance(0, 1) == pytest.approx(34.5, abs=0.2)  # Amsterdam to Utrecht
    assert (ran.json["proved"], ran.json["best_known"]) == (True, pytest.approx(oracle.optimum(instance)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL.replace(",10", ",45"), "row 3: demand 45 exceeds the capacity of 40"),
        (SMALL.replace(",10", ",ten"), "row 3: demand 'ten' is not a number"),
        (SMALL.replace(",10", ","), "row 3: demand is empty"),
        (SMALL.replace("A,3", "A,"), "row 3: x is empty"),
        (SMALL.replace("A,3", 'A,"1,250"'), "row 3.*could be 1250 or 1.25"),
        (SMALL.replace("A,3", "A,3,5"), "row 3: more cells"),
        (SMALL.replace("A,", '"A,'), "row 3.*quote"),
        (SMALL.replace("B,", "A,"), "row 4: 'A' is already the name in row 3"),
        (SMALL.replace("B,", "Depot,"), "row 4.*is a second depot"),
        (SMALL.replace("depot,0,0,", "C,0,0,1"), "row 2.*--depot"),
        (SMALL.replace("name,", "weight,"), "row 1: both 'weight' and 'demand'"),
        (SMALL.replace(",y,", ",z,"), "row 1: there is a column x, but no y"),
        ('name,x,y,demand,note\ndepot,0,0,,\nA,1,1,1,"\nB,2,2,2,"\n', "row 3.*quote"),
        ("name;x;y;kg\ndepot;0.5;0;\nA;1;1;1.250\n", "row 3.*could be 1250"),
        (SMALL + "Total,6,4,12", "row 5: this looks like a row of totals"),
        (SMALL.replace("demand", "colour"), "no header row"),
        (SMALL.replace("x,y", "lat,lon").replace("A,3", "A,95"), "row 3.*not on the globe"),
    ],
)
def test_refusals_name_the_row_and_the_cause(text, message):
    with pytest.raises(InputError, match=rf"stops\.csv.*{message}"):
        read(saved(text), capacity=40)


def test_the_depot_option_and_the_missing_capacity():
    with pytest.raises(InputError, match="--capacity"):
        read(saved(SMALL))
    with pytest.warns(PrpWarning, match="depot's demand"):
        assert read("stops.csv", capacity=40, depot="b").names == ("B", "depot", "A")


def test_a_second_sheet_of_stops_is_not_passed_over_in_silence():
    book = openpyxl.load_workbook(workbook(ROWS))
    book.copy_worksheet(book.worksheets[1])
    book.save("stops.xlsx")
    with pytest.warns(PrpWarning, match="later sheet"):
        read("stops.xlsx", capacity=1200)


def test_a_weight_goes_before_a_quantity_and_a_cell_may_hold_a_line_break():
    text = 'x,y,qty,Gross weight (kg),address\n0,0,,,\n1,1,2,300,"High St 1,\nLeeds"'
    assert read(saved(text), capacity=400).demands.tolist() == [0, 300]


@pytest.mark.parametrize("corner", ["minutes", "distance (leagues)"])
def test_a_matrix_in_an_unknown_unit_gets_a_warning(corner):
    roads = saved(f"{corner},depot,A,B\ndepot,0,1,1\nA,1,0,1\nB,1,1,0", "roads.csv")
    with pytest.warns(PrpWarning, match="no known unit"):
        read(saved(SMALL), capacity=40, distances=roads)


def test_an_implausible_truck_gets_a_warning():
    with pytest.warns(PrpWarning, match="120 t"):
        read(saved(SMALL), capacity=1200)


def test_a_matrix_is_matched_by_its_labels():
    roads = saved("m;B;depot;A\nA;1;2;0\ndepot;3;-;4\nB;0;5;6\nC;9;9;9\n", "roads.csv")
    instance = read(saved(SMALL), capacity=40, distances=roads)
    assert instance.matrix().tolist() == [[0, 4, 3], [2, 0, 1], [5, 6, 0]]
    assert instance.emissions.km_per_unit == 0.001
    on_the_right = saved("depot,A,B,m\n0,4,3,depot\n2,0,1,A\n5,6,0,B", "right.csv")
    assert read("stops.csv", capacity=40, distances=on_the_right).fingerprint == instance.fingerprint
    frame = pandas.DataFrame(instance.matrix(), instance.names, instance.names)
    assert read("stops.csv", capacity=40, distances=frame).matrix().tolist() == instance.matrix().tolist()
    with pytest.raises(InputError, match="no column for 'B'"):
        read("stops.csv", capacity=40, distances=saved(",depot,A\ndepot,0,1\nA,1,0\nB,1,1", "roads.csv"))


def ring_road():
    """A one-way ring of six 1 km streets, a longer parallel street, and a short cut."""
    graph = networkx.MultiDiGraph()
    graph.add_edges_from(((node, (node + 1) % 6) for node in range(6)), length=1000)
    graph.add_edges_from([(0, 1, {"length": 5000}), (4, 0, {"length": 500})])
    return graph


def test_a_road_graph_reaches_a_proved_optimum():
    instance = prp_opt.from_graph(ring_road(), depot=0, demands={1: 4, 3: 5, 5: 2}, capacity=9, names={3: "Mill"})
    assert instance.matrix().tolist() == [[0, 1, 3, 5], [3.5, 0, 2, 4], [1.5, 2.5, 0, 2], [1, 2, 4, 0]]
    comparison = prp_opt.compare(instance, runs=1)
    assert comparison.proved
    assert comparison.best_known.objective == pytest.approx(oracle.optimum(instance))
    assert "Mill" in str(comparison.best_known)


def test_an_unreachable_stop_is_named():
    graph = ring_road()
    graph.add_edge(2, "quay", length=10)
    with pytest.raises(InputError, match="quay has no way back"):
        prp_opt.from_graph(graph, depot=0, demands={"quay": 1}, capacity=9)


def test_legs_as_csv_and_geojson(cli):
    solve = ("solve", saved(as_text(ROWS)), "--capacity", 1200)
    total = cli(*solve, "-o", "legs.csv", "--json").json
    legs = pandas.read_csv("legs.csv")
    assert (legs.co2_kg.sum(), legs.distance.sum()) == pytest.approx((total["co2_kg"], total["distance"]))
    assert set(legs.stop) == {row[0] for row in ROWS[1:]}
    cli(*solve, "-o", "map.geojson")
    features = json.loads(Path("map.geojson").read_text())["features"]
    assert features[1]["geometry"] == {"type": "Point", "coordinates": [5.12, 52.09]}
    assert len(features) == 6 + len(legs)
