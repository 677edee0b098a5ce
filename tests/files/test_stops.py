"""Everyday tables of stops are read as meant, doubted or refused. Any warning that is not expected fails."""

import datetime
import json
import pickle
import re
from pathlib import Path

import networkx
import pandas
import pytest

import prp_opt
from prp_opt import InputError, PrpWarning, read
from prp_opt.files.notes import Notes
from prp_opt.files.tables.sheets import open_sheet
from tests import oracle
from tests.files.helpers import ORDINARY, book_of, rewritten, said, saved

pytestmark = pytest.mark.filterwarnings("error::prp_opt.PrpWarning", "ignore:The paper.s .* typical")
ROWS = [["name", "x", "y", "kg"], ["Depot", 0, 0, None], ["Mill", 3, 4, 400], ["Shop", 6, 0, 300]]


def case(name, capacity=1000, **options):
    return read(ORDINARY / name, capacity=capacity, **options)


def table(text, **options):
    return read(saved(text.replace("/", "\n")), capacity=1000, **options)


def least(instance):
    return round(oracle.optimum(instance), 4)


def test_pickups_are_read_unless_relaxed():
    assert case("pickups.csv").pickups.tolist() == [0, 900, 800]
    with pytest.warns(PrpWarning, match="pickup_kg.*dropped"):
        assert case("pickups.csv", relax=True).demands.tolist() == [0, 400, 500]


@pytest.mark.parametrize(
    ("heading", "rule"),
    [
        ("Pickup address", "Paired pickup and delivery"),
        ("Returned pallets", "pickups"),
        ("Release time", "release times"),
        ("Window 2 Start", "time windows"),
        ("Appointment", "time windows"),
        ("Loading time", "service times"),
        ("Spare volume", "volume"),
        ("Tail lift", "truck types"),
    ],
)
def test_a_column_like_a_rule_is_refused_if_it_holds_something(heading, rule):
    with pytest.raises(InputError, match=f"row 3.*looks like .*{rule}"):
        table(f"name,x,y,kg,{heading}/Depot,0,0,,/Mill,3,4,400,2")
    assert f"left unused: {heading!r}" in said(table(f"name,x,y,kg,{heading}/Depot,0,0,,/Mill,3,4,400,0"))


@pytest.mark.parametrize(
    ("column", "message"),
    [("Order type,,delivery,Collection point", "row 4.*leaves open"), ("Depot,,N,S", "second depot")],
)
def test_a_rule_in_the_values_of_a_column(column, message):
    rows = zip(["name,x,y,kg", "Yard,0,0,", "A,1,1,1", "B,2,2,2"], column.split(","), strict=True)
    with pytest.raises(InputError, match=message):
        table("/".join(map(",".join, rows)))


def test_a_second_depot():
    assert [truck.depot for truck in case("two-depots.csv").trucks] == ["North yard", "South yard"]
    with pytest.warns(PrpWarning, match="North yard.*left out"):
        assert case("two-depots.csv", relax=True, depot="South yard").names == ("South yard", "Mill", "Shop")


def test_a_type_column_names_the_depot():
    assert least(case("typed-depot.csv")) == 14.85
    assert table("name,x,y,kg,is_depot/A,1,1,5,0/B,0,0,0,1").names == ("B", "A")
    assert table("name,x,y,kg,type/A,1,1,5,Warehouse/B,0,0,,DC").names == ("B", "A")


def test_two_candidates_for_the_depot():
    with pytest.raises(InputError, match=r"row 2 .*York.*row 5 .*Leeds DC.*--depot"):
        case("blank-first.csv")
    with pytest.raises(InputError, match="row 2: demand is empty"):
        case("blank-first.csv", depot="Leeds DC")
    with pytest.warns(PrpWarning, match="row 2, row 4 have no demand"):
        table("x,y,kg/0,0,0/1,1,5/2,2,0")
    assert table("x,y,kg/0,0,0/1,1,5/2,2,0", depot="row 4").coords[0].tolist() == [2, 2]


def test_two_candidates_for_the_weight():
    with pytest.warns(PrpWarning, match="'order_weight' was taken.*'quantity'.*--column"):
        assert case("order-weight.csv", 100).min_routes == 2
    assert case("order-weight.csv", 100, columns={"demand": "quantity"}).min_routes == 1
    assert table("name,x,y,Qty,Gross kg/Depot,0,0,,/A,1,1,2,90").demands[1] == 90
    with pytest.raises(InputError, match=r"both 'Gross kg' and 'Net kg'.*--column"):
        table("name,x,y,Gross kg,Net kg/Depot,0,0,,/A,1,1,95,90")


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("weight", "Packaging (kg)"),
        ("load", "Packaging (kg)"),
        ("kg", "Packaging (kg)"),
        ("load_kg", "Forklift kg"),
        ("demand", "gross_weight_kg"),
        ("load", "demand_forecast"),
    ],
)
def test_a_column_that_is_called_the_demand_beats_one_that_merely_could_be(own, other):
    with pytest.warns(PrpWarning, match=re.escape(f"{own!r} was taken as the demand, but {other!r}")):
        instance = read(saved(f"name,x,y,{other},{own}\nDepot,0,0,,\nA,1,1,2,40"), capacity=100)
    assert instance.demands[1] == 40


def test_a_class_is_no_demand_and_a_number_of_boxes_is():
    assert read(saved("x,y,weight class,quantity\n0,0,,\n1,1,2,40"), capacity=100).demands[1] == 40
    with pytest.warns(PrpWarning, match="of boxes' is not known"):
        assert read(saved("x,y,Demand (no. of boxes)\n0,0,\n1,1,40"), capacity=100).demands[1] == 40


def test_pallets_alone_are_the_demand():
    with pytest.warns(PrpWarning, match="unit 'pallets'"):
        assert least(case("pallets.csv", 33)) == 2.893


def test_degrees_under_x_and_y():
    with pytest.warns(PrpWarning, match='--column longitude="X" --column latitude="Y"'):
        case("degrees.csv")
    assert round(least(case("degrees.csv", columns={"longitude": "X", "lat": "Y"})), 2) == 41.38
    assert table("x,y,kg/0.513,0.542,0/0.931,0.127,5/0.204,0.866,5").metric == "euclidean"


@pytest.mark.parametrize(
    ("last", "message"),
    [("0,0", "row 5.*0, 0"), ("4.49,52.16", "row 5.*swapped"), ("42.16,-71.49", "row 5.*Check the position")],
)
def test_implausible_positions(last, message):
    with pytest.warns(PrpWarning, match=message):
        assert "row 5" in said(table(f"lat,lon,kg/52.37,4.9,0/52.09,5.12,1/52.38,4.64,2/{last},3"))


def test_a_failed_geocode_and_swapped_columns():
    with pytest.warns(PrpWarning, match=r"row 4 \('Shop'\)"):
        case("null-island.csv")
    with pytest.warns(PrpWarning, match="near a pole"):
        table("lat,lon,kg/-71.17,42.56,0/-71.8,42.58,3")


def test_what_was_read_is_said(cli):
    saved("Woche 3\nKunde;Breite;Länge;Gross kg;Net kg;Tel\nA;52,1;5,1;90;80;1\nHof;52,3;4,9;;;\n")
    given = ["name=Kunde", "latitude=breite", "lon=Länge", "demand=Gross kg"]
    options = ["--capacity", 100, "--depot", "Hof", *(word for each in given for word in ("--column", each))]
    options += ["--emissions", "paper"]
    ran = cli("check", "stops.csv", saved("Route 1: 1", "a.sol"), *options, "--reference", "none", "--json")
    assert (ran.code, ran.err) == (0, "")
    assert ran.json["assumptions"] == [
        "Columns of stops.csv: name = 'Kunde', latitude = 'Breite', longitude = 'Länge', demand = 'Gross kg'.",
        "Columns left unused: 'Net kg', 'Tel'.",
        "Above the header, left unused: row 1.",
        "The depot is row 4 ('Hof'), as --depot says.",
    ]


@pytest.mark.parametrize(
    ("column", "message"),
    [("demand=Brutto", "no columns have that heading.*'kg'"), ("colour=kg", "Unknown column role"), ("kg", "ROLE=")],
)
def test_a_column_that_cannot_be_settled(cli, column, message):
    ran = cli("solve", saved("name,x,y,kg\nDepot,0,0,\nA,1,1,1"), "--capacity", 50, "--column", column)
    assert ran.code == 2
    assert re.search(message, ran.err)


def test_several_orders_at_one_place():
    assert case("two-orders.csv").names == ("Depot", "Market (SO-1)", "Market (SO-2)")
    instance = table("name,x,y,kg/Depot,0,0,50/Depot,0,0,/Mill,3,4,400/Mill,,,250")
    assert instance.names == ("Depot", "Depot (50)", "Mill (400)", "Mill (250)")
    assert (instance.demands.tolist(), instance.distance(2, 3)) == ([0, 50, 400, 250], 0)
    with pytest.warns(PrpWarning, match="row 4.*same stop and demand"):
        assert len(set(table("name,x,y,kg/Depot,0,0,/Mill,3,4,400/Mill,3,4,400").names)) == 3


@pytest.mark.parametrize(
    "demands", [pandas.Series([4, 5, 2], [1, 1, 0]), [(1, 4), (1, 5), (0, 2)], {1: [4, 5], 0: 2}], ids=type
)
def test_several_orders_at_one_node_of_a_graph(demands):
    instance = prp_opt.from_graph(networkx.Graph([(0, 1, {"length": 1000})]), depot=0, demands=demands, capacity=9)
    assert (instance.demands.tolist(), instance.matrix()[0].tolist()) == ([0, 4, 5, 2], [0, 1, 1, 0])
    assert len(set(instance.names)) == 4


@pytest.mark.parametrize(
    ("crs", "geographic"),
    [
        ("epsg:4326", True),
        (4269, True),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", True),
        ("+proj=longlat +datum=WGS84", True),
        ({"init": "epsg:4258"}, True),
        ('GEOGCS["WGS 84"]', True),
        ('PROJCRS["UTM 31N",BASEGEOGCRS["WGS 84",ID["EPSG",4326]],ID["EPSG",32631]]', False),
        ("EPSG:24326", False),
        (None, False),
    ],
)
def test_a_graphs_coordinate_system(crs, geographic):
    graph = networkx.Graph([(0, 1, {"length": 1000})], crs=crs)
    graph.add_nodes_from([(0, {"x": 4, "y": 52}), (1, {"x": 5, "y": 52})])
    instance = prp_opt.from_graph(graph, depot=0, demands={1: 4}, capacity=9)
    assert (instance.metric == "great_circle") == geographic


def test_geojson_stays_within_180_degrees():
    instance = table("lat,lon,kg/-17,179.5,0/-16,180.5,5")
    prp_opt.write(prp_opt.Solution(instance, [[1]]), "map.geojson")
    _, stop, out, _ = (each["geometry"] for each in json.loads(Path("map.geojson").read_text())["features"])
    assert stop["coordinates"] == [-179.5, -16]
    assert out["coordinates"] == [[[179.5, -17], [180, -16.5]], [[-180, -16.5], [-179.5, -16]]]


def test_ids_outlast_a_copy():
    instance = pickle.loads(pickle.dumps(case("two-orders.csv").replace(vehicles=2)))
    assert prp_opt.check(instance, [["SO-2", "SO-1"]], reference="none").solution.routes == [[2, 1]]


@pytest.mark.parametrize("stored", [b"", b"<v>0</v>"])
def test_formulas_without_values_do_not_vanish(stored):
    book = book_of([*ROWS, ["=A3", "=B3", "=C3", "=D3"]])
    with pytest.raises(InputError, match="row 5: a formula here has no stored value"):
        read(rewritten(book, b"</f><v />", b"</f>" + stored), capacity=1000)


def test_formulas_with_values_are_read():
    book = book_of([*ROWS, ["Farm", 1, 1, "=D3"]])
    assert read(rewritten(book, b"<v />", b"<v>400</v>"), capacity=1000).demands[3] == 400


def test_hidden_rows_and_other_sheets():
    book = book_of(ROWS)
    book.active.row_dimensions[4].hidden = True
    book.create_sheet("Totals", 0).append(["Customer", "Total weight"])
    book.create_sheet("Old").sheet_state = "hidden"
    book.save("stops.xlsx")
    with pytest.warns(PrpWarning, match="row 4: hidden"):
        instance = read("stops.xlsx", capacity=1000)
    assert instance.num_customers == 2
    assert "Sheets left unused: 'Totals', 'Old'" in said(instance)


def test_dates_and_times_keep_their_type():
    values = [datetime.time(9, 30), datetime.datetime(2026, 3, 2, 9), datetime.timedelta(minutes=90)]
    book_of([["a", "b", "c"], values]).save("times.xlsx")
    row = next(open_sheet("times.xlsx", [bool], "", None, Notes()).rows)
    assert [row.cell(column) for column in range(3)] == values
    book_of([*ROWS, ["Farm", 1, 1, values[1]]]).save("stops.xlsx")
    with pytest.raises(InputError, match="row 5: demand is the date or time"):
        read("stops.xlsx", capacity=1000)


def test_formats_far_to_the_right_and_rows_past_the_limits():
    far = rewritten(book_of(ROWS), b"</row>", b'<c r="XFD1" s="0"/></row>')
    assert read(far, capacity=1000).demands.tolist() == [0, 400, 300]
    wide = rewritten(book_of(ROWS), b"</row>", b"<c><v>1</v></c>" * 20_000 + b"</row>")
    for name in (wide, saved("name,x,y,kg\n" + "1," * 20_000)):
        with pytest.raises(InputError, match="limit of 16,384 columns"):
            read(name, capacity=1000)
    with pytest.raises(InputError, match="limit of 100,000 customers"):
        read(saved("x,y,kg\n" + "1,1,1\n" * 100_002 + '"never read'), capacity=1000)


def test_scale():
    assert least(read(ORDINARY / "scale.vrp", objective="distance")) == 9.6
    text = (ORDINARY / "scale.vrp").read_text().replace("FLOOR_2D", "EUC_2D").replace("SCALE : 10", "SCALE : 100")
    assert read(saved(text, "a.vrp")).distance(0, 1) == 8**0.5
    assert read("a.vrp", rounding="nearest").distance(0, 1) == 2.83


def test_other_keys_are_obeyed_or_refused():
    def with_key(line, **options):
        return read(saved((ORDINARY / "plain.vrp").read_text().replace("TYPE : CVRP", line), "a.vrp"), **options)

    assert with_key("SALESMEN : 2").vehicles == 2
    with pytest.raises(InputError, match=r"line 2: the key RISK_THRESHOLD.*--ignore RISK_THRESHOLD"):
        with_key("RISK_THRESHOLD : 5")
    with pytest.raises(InputError, match="weights would be ignored"):
        with_key("EDGE_WEIGHT_SECTION\n1 2 3")
    with pytest.warns(PrpWarning, match="AUTHOR"):
        assert with_key("AUTHOR : us").num_customers == 3


def test_a_demand_may_repeat_the_unit_of_its_heading():
    def demands(heading, *cells):
        rows = [f"{n},0,{cell}" for n, cell in enumerate(("", *cells))]
        return read(saved("\n".join([f"x,y,{heading}", *rows])), capacity=2000).demands.tolist()

    assert demands("Weight kg", "650 kg", "12.5KGS", '"1,250 kg"', "7") == [0, 650, 12.5, 1250, 7]
    for heading, cell in [("Weight kg", "2 t"), ("Weight kg", "kg"), ("demand", "650 kg"), ("kg", '"1,250 kg"')]:
        with pytest.raises(InputError, match="row 3: demand"):
            demands(heading, cell)
