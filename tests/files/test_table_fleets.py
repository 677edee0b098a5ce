"""Pickups, depots, shifts, open routes, reloads and optional stops in tables. An unexpected warning fails."""

import datetime
import json
import math

import numpy as np
import pandas
import pytest

from prp_opt import InputError, PrpWarning, read
from tests import fleet_oracle
from tests.files.helpers import book_of, said, saved
from tests.places import DATA

pytestmark = pytest.mark.filterwarnings("error::prp_opt.PrpWarning", "ignore:The paper.s .* typical")
ORDERS = DATA / "fleets" / "orders.csv"
FLEET = DATA / "fleets" / "fleet.csv"
YARDS = "name,type,x,y,kg,window/North,depot,0,0,,06:00-18:00/South,depot,0,-9,,/Mill,,3,4,400,/Shop,,6,0,300,"
CUSTOMERS = "name,x,y,kg/Mill,3,4,400/Shop,6,0,300"


def file(text, name):
    return saved(text.replace("/", "\n").replace("km\nh", "km/h"), name)


def table(stops, trucks=None, depots=None, **options):
    options |= {"fleet": file(trucks, "fleet.csv")} if trucks else {"capacity": 1000}
    return read(file(stops, "stops.csv"), depots=depots and file(depots, "depots.csv"), **options)


def truck(headings, cells, stops=YARDS):
    """Beside it, another type keeps both depots in use."""
    other = "/b,1,900,South" + "," * (headings.count(",") + 1)
    return table(stops, f"Type,Count,Payload (kg),Depot,{headings}/a,1,900,North,{cells}{other}", speed=50).trucks[0]


def test_a_day_with_all_rules():
    instance = read(ORDERS, fleet=FLEET, speed=60, emissions="paper")
    assert instance.fingerprint == fleet_oracle.orders().fingerprint
    assert "what a reload takes" in said(instance)


def test_that_day_in_data_frames_and_in_a_workbook():
    orders = pandas.read_csv(ORDERS)
    fleet = pandas.read_csv(FLEET)
    for column in ("Shift start", "Shift end"):
        fleet[column] = fleet[column].map(datetime.time.fromisoformat)
    depots = orders[:2][["Name", "X", "Y", "Window", "Service (min)"]]
    book = book_of([list(orders), *orders[2:].astype(object).fillna("").values.tolist()])
    for title, frame in (("Fleet", fleet), ("Depots", depots)):
        sheet = book.create_sheet(title)
        for row in (list(frame), *frame.values.tolist()):
            sheet.append(row)
    book.save("day.xlsx")
    readings = [
        read(orders, fleet=fleet, speed=60),
        read(orders[2:], depots=depots, fleet=fleet, speed=60),
        read("day.xlsx", speed=60),
    ]
    assert {each.fingerprint for each in readings} == {fleet_oracle.orders().fingerprint}


def test_relax_drops_every_new_rule():
    with pytest.warns(PrpWarning) as warned:
        instance = read(ORDERS, fleet=FLEET, relax=True)
    assert instance.rules == ("mixed capacities",)
    for word in ("Pickup", "Penalty", "South", "End depot", "Shift start", "Max trips"):
        assert any(word in str(each.message) for each in warned), word


@pytest.mark.parametrize(
    ("text", "demands", "pickups"),
    [
        ("kg,Collections (t)/Depot,0,0,,/A,1,1,,0.5/B,2,2,70,", [0, 0, 70], [0, 500, 0]),
        ("Delivery (kg),Pickup (kg)/Depot,0,0,,/A,1,1,3,4/B,2,2,5,0", [0, 3, 5], [0, 4, 0]),
        ("kg,Order type/Depot,0,0,,/A,1,1,30,Pick-up/B,2,2,50,Delivery", [0, 0, 50], [0, 30, 0]),
        ("kg,Direction/Depot,0,0,,/A,1,1,30,Collect/B,2,2,50,Deliver", [0, 0, 50], [0, 30, 0]),
        ("kg,Type/Depot,0,0,,/A,1,1,30,P/B,2,2,50,D", [0, 0, 50], [0, 30, 0]),
        ("kg,return_kg,type/Depot,0,0,,,/A,1,1,3,4,Delivery and pickup/B,2,2,,6,collection", [0, 3, 0], [0, 4, 6]),
    ],
)
def test_pickups(text, demands, pickups):
    instance = table(f"name,x,y,{text}")
    assert (instance.demands.tolist(), instance.pickups.tolist()) == (demands, pickups)
    assert "backhauls" in table(f"name,x,y,{text}", backhauls=True).rules


def test_beside_pickups_a_column_delivery_is_the_demand():
    instance = read(file("x,y,Delivery,Pickup/0,0,,/1,1,3,4", "stops.csv"), capacity=10)
    assert (instance.demands[1], instance.pickups[1]) == (3, 4)


def test_a_table_of_pickups_alone():
    with pytest.warns(PrpWarning, match="nothing is delivered"):
        instance = table("name,x,y,Pickup (kg)/Yard,0,0,/A,1,1,30/B,2,2,50")
    assert (instance.pickups.tolist(), instance.demands.any(), instance.emissions.kg_per_unit) == ([0, 30, 50], 0, 1)


def test_an_order_that_no_truck_can_serve_may_be_left_out():
    text = "name,x,y,kg,pickup_kg,window,Prize/Depot,0,0,,,08:00-18:00,/A,1,1,5000,,,{0}/B,2,2,1,5000,,{0}"
    text += "/C,90,0,1,,08:00-08:01,{0}/D,1,0,1,,,"
    assert table(text.format(2.5), speed=50).penalties.tolist() == [math.inf, 2.5, 2.5, 2.5, math.inf]
    assert table(text.format(""), speed=50, allow_unserved=True).allow_unserved


@pytest.mark.parametrize(
    ("headings", "cells", "field", "value"),
    [
        ("Shift", "07:00-15:30", "shift", (420, 930)),
        ("Working hours", "7-15", "shift", (420, 900)),
        ("Shift (h)", "8", "max_duration", 480),
        ("Shift,Shift start", "Early,07:00", "shift", (420, math.inf)),
        ("Start,End", "7:00 am,3 pm", "shift", (420, 900)),
        ("Available from,Available until", "0700,", "shift", (420, math.inf)),
        ("Shift start (h),Shift end (h)", "7.5,16", "shift", (450, 960)),
        ("End", "south", "end_depot", "South"),
        ("End location", "Open", "end_depot", "none"),
        ("Return to depot", "no", "end_depot", "none"),
        ("Trips per day", "unlimited", "max_trips", None),
        ("Max reloads", "2", "max_trips", 3),
        ("Average speed (mph)", "50", "speed", 80.4672),
        ("Speed (km/h)", "45", "speed", 45),
        ("Cost per hour", "£21.50", "wage", 21.5),
    ],
)
def test_a_types_duties(headings, cells, field, value):
    assert getattr(truck(headings, cells), field) == value


def test_shifts_follow_the_clock_of_the_windows():
    def shift(window, cells):
        stops = f"name,x,y,kg,window/Depot,0,0,,{window}/Mill,3,4,400,"
        instance = table(stops, f"Count,Payload (kg),Shift start,Shift end/1,900,{cells}", speed=50)
        return instance.trucks[0].shift, instance.clock

    assert shift("", "07:00,00:00") == ((420, 1440), True)
    assert shift("100-900", "200,800") == ((200, 800), False)
    day = datetime.date(2027, 3, 1)
    assert shift("2027-03-01 06:00 - 2027-03-02 18:00", "2027-03-02 07:00,09:00") == ((1860, 1980), day)
    with pytest.warns(PrpWarning, match="after midnight"):
        assert shift("20:00-08:00", "22:00,06:00") == ((1320, 1800), True)
    with pytest.raises(InputError, match=r"row 2: the shift is in clock times, but the windows are plain"):
        shift("100-900", "07:00,09:00")


def test_one_type_at_two_depots():
    stops = "name,type,x,y,kg,Vehicle type,Depot/North,depot,0,0,,,/South,depot,0,9,,,/A,,3,4,4,van,/B,,6,0,3,,South"
    instance = table(stops, "Type,Count,Payload (kg),Base/van,2,900 kg,North/van,3,900,South/lorry,1,2000,South")
    assert [(each.name, each.count) for each in instance.trucks[:2]] == [("van (North)", 2), ("van (South)", 3)]
    assert instance.allowed_trucks == {1: ("van (North)", "van (South)"), 2: ("van (South)", "lorry")}


def test_without_reloads_a_depots_service_time_is_loading():
    with pytest.warns(PrpWarning, match="taken as loading"):
        instance = read(ORDERS, fleet=FLEET, speed=60, ignore="Max trips")
    assert [depot.window for depot in instance.all_depots] == [(370, 1080)] * 2
    assert fleet_oracle.optimum(instance) == pytest.approx(28.6284, abs=1e-4)


def test_depots_by_their_names():
    instance = table("name,x,y,kg/North depot,0,0,/A,1,1,5/South depot,5,5,")
    assert [depot.name for depot in instance.all_depots] == ["North depot", "South depot"]


def test_a_depot_by_its_position():
    assert table(CUSTOMERS, depot_at="-1,2.5").coords.tolist() == [[-1, 2.5], [3, 4], [6, 0]]
    assert table("name,lon,lat,kg/A,5.1,52.1,40", depot_at=(52.4, 4.9)).coords[0].tolist() == [4.9, 52.4]


def test_a_table_of_depots_has_its_own_headings_and_units():
    stops = "name,x (km),y (km),kg,window,service (min)/Mill,3,4,400,09:00-10:00,5"
    depots = "Depot;X (m);Y (m);Opens;Closes;Reload time (h)/North;0;1500;06:00;18:00;0,5/South;0;-2000;07:00;;"
    instance = table(stops, "Count,Payload (kg),Depot,End depot,Max trips/1,900,South,North,2", depots, speed=50)
    assert [(each.name, each.coords, each.window, each.reload_time) for each in instance.all_depots] == [
        ("North", (0, 1.5), (360, 1080), 30),
        ("South", (0, -2), (420, math.inf), 0),
    ]
    assert table(CUSTOMERS, depots="name,x,y/N,0,0/S,1,1", depot="S").names == ("S", "Mill", "Shop")


def test_a_matrix_covers_all_depots():
    stops = "name,type,kg/North,depot,/South,depot,/Mill,,400"
    bare = np.array([[0, 1, 2], [3, 0, 4], [5, 6, 0]])
    labelled = pandas.DataFrame(bare, *[["North", "South", "Mill"]] * 2)
    for matrix in (bare, labelled):
        assert table(stops, distances=matrix).matrix().tolist() == [[0, 2, 1], [5, 0, 6], [3, 4, 0]]
        assert table("name,kg/Mill,400", depots="name/North/South", distances=matrix).distance(2, 1) == 4
    with pytest.raises(InputError, match="no column for 'South'"):
        table(stops, distances=labelled.drop(index="South", columns="South"))


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("End depot", "Nort", "Unknown depot 'Nort'.*North"),
        ("Shift start,Shift end", "14:00,08:00", "the shift ends at 08:00, before it starts at 14:00"),
        ("Shift", "22:00-06:00", "the shift ends at 06:00, before it starts at 22:00"),
        ("Shift", "19:00-23:00", "the depot North is closed"),
        ("Shift", "07:00-11:00 12:00-15:00", "the shift .* is not one range"),
        ("Shift start", "7", "7 is a plain number among clock times"),
        ("Max trips", "0", "the number of trips must be"),
        ("Speed", "0", "speed must be"),
        ("Wage", "-3", "the wage"),
        ("Break (min)", "45", "the column .* not modelled, such as breaks"),
    ],
)
def test_faults_of_a_fleet_name_the_row(headings, cells, message):
    with pytest.raises(InputError, match=f"fleet.csv, row 2: {message}"):
        truck(headings, cells)


@pytest.mark.parametrize(
    ("stops", "options", "message"),
    [
        ("name,x,y,kg,pickup_kg/Depot,0,0,,/A,1,1,5,1200", {}, "row 3: pickup 1200 exceeds the capacity"),
        ("name,x,y,kg,Penalty/Depot,0,0,,/A,1,1,5,-2", {}, "row 3: penalty.*negative"),
        ("name,x,y,kg,type,Order No/Depot,0,0,,,/A,1,1,5,pickup,7/B,2,2,5,delivery,7", {}, "row 3.*row 4.*paired"),
        ("name,x,y,kg,type,Pair/Depot,0,0,,,/A,1,1,5,pickup,B/B,2,2,5,delivery,A", {}, "row 3.*paired"),
        ("name,x,y,kg,pickup (boxes)/Depot,0,0,,/A,1,1,5,2", {}, "row 3.*is not read as pickup"),
        ("name,x,y,kg/Depot,0,0,/Depot,5,5,/A,1,1,5", {}, "row 3: a second depot cannot be called 'Depot'"),
        ("name,type,x,y,kg,Depot/N,depot,0,0,,/S,depot,1,0,,/A,,1,1,5,W", {}, "row 4: Unknown depot 'W'"),
        (YARDS, {"vehicles": 2}, "--vehicles does not say how many trucks each has"),
        (YARDS, {"depot_at": "1,1"}, "row 2: this row is a depot"),
        (CUSTOMERS, {"depot_at": "1"}, "--depot-at takes x,y"),
        (CUSTOMERS, {"depot_at": "nan,1"}, "--depot-at: x"),
        (CUSTOMERS, {"depots": "name,x,y,Capacity/N,0,0,900"}, "depots.csv, row 2: .*a limit or a cost of a depot"),
        (CUSTOMERS, {"depots": "name,lat,lon/N,0,0"}, "depots.csv: found no header row with the depots' x and y"),
    ],
    ids=range(13),
)
def test_faults_of_the_stops_name_the_cause(stops, options, message):
    with pytest.raises(InputError, match=message):
        table(stops, **options)


@pytest.mark.parametrize(
    ("stops", "options", "message"),
    [
        ("name,x,y,kg,Penalty/Depot,0,0,,/A,1,1,5,0", {}, "row 3.*a penalty of 0"),
        ("name,x,y,kg,Empties/Depot,0,0,,/A,1,1,5,2", {}, "'Empties' was taken to be in the unit of 'kg'"),
        ("name,x,y,kg/Depot,0,0,/A,1,1,5", {"backhauls": True}, "--backhauls has no effect"),
        (YARDS, {"trucks": "Count,Payload (kg)/1,900", "speed": 50}, "No truck starts or ends at the depot South"),
    ],
    ids=range(4),
)
def test_doubts(stops, options, message):
    with pytest.warns(PrpWarning, match=message):
        table(stops, **options)


def test_the_options_reach_the_command_line(cli):
    plan = saved("Route #1: 2\n", "plan.sol")
    stops = file("name,x,y,kg,pickup_kg/A,3,4,400,/B,0,5,,100", "stops.csv")
    check = ["check", stops, plan, "--capacity", "900", "--reference", "none", "--allow-unserved", "--json"]
    assert json.loads(cli(*check, "--depot-at", "0,0").out)["distance"] == 10
    assert cli(*check, "--depots", file("name,x,y/Yard,0,0", "depots.csv"), "--backhauls").code == 1
