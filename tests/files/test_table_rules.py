"""Windows, service times, amounts and fleets in tables."""

import datetime
import itertools
import math
from collections import Counter

import openpyxl
import pandas
import pytest

from prp_opt import EmissionModel, InputError, PrpWarning, Truck, read
from tests.files.helpers import book_of, said, saved
from tests.places import DATA

pytestmark = pytest.mark.filterwarnings("ignore::prp_opt.PrpWarning")
MONDAY = DATA / "monday.xlsx"
TWO_TYPES = "Type,Count,Payload (kg),Pallets/7.5t,2,1000,4/18t,1,3000,9"


def table(headings, depot, mill, shop=None, trucks=None, **options):
    lines = [f"name,x,y,kg,{headings}", f"Depot,0,0,,{depot}", f"Mill,3,4,400,{mill}", f"Shop,6,8,300,{shop or mill}"]
    options |= {"fleet": saved(trucks.replace("/", "\n"), "fleet.csv")} if trucks else {"capacity": 1000}
    return read(saved("\n".join(lines)), **options)


def fleet(text, **options):
    return table("note", "", "", trucks=text, **options).trucks


@pytest.mark.parametrize(
    ("headings", "cells", "window"),
    [
        ("Window Start,Window End", "09:00,11:30", [540, 690]),
        ("tw_start,tw_end", "9:00:00 AM,1:30 p.m.", [540, 810]),
        ("Earliest,Latest", "0900,2300", [540, 1380]),
        ("Open,Close", "09.00,11.30", [540, 690]),
        ("From,To", "9h,24:00", [540, 1440]),
        ("From,To", "18:00,00:00", [1080, 1440]),
        ("READY TIME,DUE DATE", "30,95.5", [30, 95.5]),
        ("Ready,Due", ",11:00", [0, 660]),
        ("Time window", "09:00-11:00", [540, 660]),
        ("Slot", "9 – 11:30", [540, 690]),
        ("Window", "2-4pm", [840, 960]),
        ("Window", "08:00-9pm", [480, 1260]),
        ("Window", "9-5pm", [540, 1020]),
        ("Window", "9am to 12pm", [540, 720]),
        ("Window", "from 9:00 to 11:00", [540, 660]),
        ("Window", "before 11:00", [0, 660]),
        ("Window", "after 14:00", [840, math.inf]),
        ("Window", "60-120", [60, 120]),
        ("Window", "2027-03-01 09:00-11:00", [540, 660]),
        ("Window", "2027-03-01 09:00 - 2027-03-02 11:00", [540, 2100]),
        ("Opens,Closes", "2027-03-01T22:00,2027-03-02T02:00", [1320, 1560]),
        ("Opens,Closes", "2027-03-01T09:00:00+01:00,2027-03-01T10:00:00Z", [540, 660]),
        ("Opens,Closes", "01.03.2027 09:00,02.03.2027 09:00", [540, 1980]),
        ("Opens,Closes", "3/12/2027 9:00 AM,3/13/2027 9:00 AM", [540, 1980]),
        ("Opens,Closes", "1 Mar 2027 09:00,March 2 2027 9am", [540, 1980]),
        ("Due date", "2027-03-01", [0, 1440]),
    ],
)
def test_ways_to_write_a_window(headings, cells, window):
    assert table(headings, "", cells).windows[1].tolist() == window


def test_typed_cells():
    day, time = datetime.datetime(2027, 3, 1), datetime.time
    rows = [["name", "x", "y", "kg", "opens", "closes", "service"], ["Depot", 0, 0, 0, time(6), time(18), None]]
    rows.append(["Mill", 3, 4, 9, day.replace(hour=9), day.replace(hour=11), datetime.timedelta(minutes=15)])
    book_of(rows).save("stops.xlsx")
    for source in ("stops.xlsx", pandas.DataFrame(rows[1:], columns=rows[0])):
        instance = read(source, capacity=100)
        assert (instance.windows.tolist(), instance.service[1]) == ([[360, 1080], [540, 660]], 15)
        assert instance.clock == day.date()


def test_a_night_shift():
    with pytest.warns(PrpWarning, match="row 2, 3, 4.*after midnight"):
        instance = table("window", "22:00-06:00", "23:30-00:30", "01:00-03:00")
    assert instance.windows.tolist() == [[1320, 1800], [1410, 1470], [1500, 1620]]


@pytest.mark.parametrize(
    ("heading", "cell", "minutes"),
    [("Service", "15", 15), ("service_s", "90", 1.5), ("Unloading (h)", "0.5", 30), ("Dwell time", "0:20", 20),
     ("Service (min)", "1h30", 90), ("Time on site", "45 mins", 45)],
)  # fmt: skip
def test_ways_to_write_a_service_time(heading, cell, minutes):
    assert table(heading, "", cell).service.tolist() == [0, minutes, minutes]


def test_plain_numbers_keep_the_unit_of_their_heading():
    instance = table("opens (h),closes (h),service (min)", "6,18,", "9,11.5,30")
    assert (instance.time_unit, instance.service[1], instance.travel_time(0, 2)) == ("h", 0.5, pytest.approx(0.2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("opens,closes", "", "11:00,09:00"), "row 3: the window ends at 09:00, before it opens at 11:00"),
        (("window", "06:00-18:00", "14:00-04:00"), "row 3: the window ends at 04:00"),
        (("window", "06:00-18:00", "06:00-09:00", "06:00-06:05"), "(?s)row 4: no truck can serve Shop.*50 km/h"),
        (("window", "", "09:00-11:00; 14:00-16:00"), "row 3: the window .* is not one range"),
        (("window", "", "morning"), "row 3: .*--column window="),
        (("opens,closes", "", "09:00,11:00", "9,11"), "row 4: 9 is a plain number among clock times"),
        (("opens,closes", "", "09:00,11:75"), "row 3: the closing '11:75' is not a time"),
        (("opens,closes", "", "01/02/2027 09:00,02/02/2027 09:00"), "row 3: .*day or the month first"),
        (("opens,closes", "", "46461.375,46461.5"), "row 1: .*dates that lost their format"),
        (("window,date", "", "9:00-11:00,Mon", "9:00-11:00,Tue"), "'date' has 2 days"),
        (("service", "", "Express"), "row 3: service 'Express' is not a number.*--column service="),
        (("Vehicle type", "", "van"), "row 3: .*no fleet"),
        (("Vehicle type", "", "7.5t", "12t", TWO_TYPES), "row 4: Unknown truck type '12t'"),
        (("Pallets,Vehicle type", "", "1,", "5,7.5t", TWO_TYPES), "row 4: no truck can serve Shop.*pallets"),
        (("note", "", "", "", "Type,Capacity (kg)/a,100/b,350"), "row 3: demand 400 exceeds the largest capacity"),
        (("note", "", "", "", "Type,Capacity,Count/a,900,1.5"), "fleet.csv, row 2: the count must be a whole"),
        (("note", "", "", "", "Type,Capacity/a,900/A,800"), "row 3: .*other numbers in row 2"),
        (("note", "", "", "", "Type,Capacity,Break start/a,900,12:00"), "row 2: .*breaks.*--ignore 'Break start'"),
    ],
    ids=range(18),
)
def test_faults_name_the_row_and_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        table(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("service", "", "5"), "50 km/h"),
        (("pallets", "", "5"), "pallets, but no truck has a capacity"),
        (("opens,closes", "", "9,17"), "read as minutes"),
        (("window,service", "06:00-18:00,30", ",5"), "row 2: the depot's service time of 30"),
        (("note", "", "", "", "Type,Capacity/a,900"), "as many of each type"),
        (("note", "", "", "", "Count,Capacity,Kerb weight (t)/1,900,3"), "only --emissions cmem"),
        (("Delivery date", "", "Mon", "Tue"), "has 2 days, but all orders are planned for one"),
    ],
    ids=range(7),
)
def test_what_is_assumed_is_said(arguments, message):
    with pytest.warns(PrpWarning, match=message):
        assert message in said(table(*arguments))


def test_the_speed():
    assert [table("service", "", "5", **options).speed for options in ({}, {"emissions": "cmem"})] == [50, 55.19]
    assert table("service", "", "5", emissions="cmem", speed="20-90").speed == (20, 90)
    assert (table("note", "", "", wage=12).speed, table("note", "", "").data.timing) == (50, None)
    with pytest.raises(InputError, match="--emissions cmem"):
        table("note", "", "", speed="20-90")


@pytest.mark.parametrize(
    ("corner", "cells"),
    [("", ("6", "9")), ("seconds", ("360", "540")), ("Time (h)", ("0.1", "0:09")), ("", ("0:06", "0:09:00"))],
)
def test_a_matrix_of_travel_times(corner, cells):
    there, back = cells
    saved(f"{corner},Depot,Mill,Shop\nDepot,0,{there},{back}\nMill,{back},0,{there}\nShop,{back},{back},0", "times.csv")
    instance = table("service", "", "5", durations="times.csv")
    assert (instance.speed, instance.travel_time([0, 1], [1, 0]).tolist()) == (None, pytest.approx([6, 9]))


def test_a_fleet_by_synonyms_and_in_other_units():
    (truck,) = fleet(
        "Vehicle type,Number of vehicles,Max load (t),Shift length (h),Range (miles),Max drops,"
        "Cost per day,Cost per mile/van,3,1.5,8:30,100,12,£90,0.5"
    )
    limits = {"max_duration": 510, "max_distance": 160.9344, "max_stops": 12}
    assert truck.cost_per_distance == pytest.approx(0.5 / 1.609344)
    assert truck == Truck(
        name="van", count=3, capacity=1500, fixed_cost=90, cost_per_distance=truck.cost_per_distance, **limits
    )


@pytest.mark.parametrize("heading", ["Max hours per day", "Hours per day", "Max hours (hh:mm)"])
def test_a_unit_of_time_may_stand_anywhere_in_a_heading(heading):
    assert fleet(f"Count,Capacity,{heading}/1,900,8")[0].max_duration == 480


@pytest.mark.parametrize("last", ["Grand Total,,2,5900", ",Total:,2,5900"])
def test_a_fleets_totals_are_no_truck(last):
    trucks = fleet(f"Reg,Type,Count,Payload kg/AB1,van,1,900/AB3,lorry,1,5000/{last}")
    assert [truck.name for truck in trucks] == ["van", "lorry"]


def test_a_row_for_each_vehicle():
    trucks = fleet("Reg,Type,Payload kg/AB1,van,900/AB2,Van,900/AB3,lorry,5000")
    assert [(truck.name, truck.count) for truck in trucks] == [("van", 2), ("lorry", 1)]


def test_each_type_has_its_own_physics():
    van, lorry = fleet(
        "Type,Count,Capacity,Kerb weight (t),Frontal area (m2)/van,1,900,2.5,3/lorry,1,5000,,", emissions="cmem"
    )
    assert van.emissions == EmissionModel.cmem(curb_kg=2500, frontal_area_m2=3, kg_per_unit=1)
    assert lorry.emissions is None
    assert fleet("Count,Capacity,Fuel (L per 100 km)/1,900,11")[0].emissions.empty_l_per_100km == 11


@pytest.mark.parametrize(
    ("cell", "serves"), [("7.5 T", [1, 0]), ('"18t, 7.5t"', [1, 1]), ("18t or 26t", [0, 1]), ("any", [1, 1])]
)
def test_stops_that_allow_some_types(cell, serves):
    assert table("Truck type", "", cell, trucks=TWO_TYPES + "/26t,0,9000,20").data.serves[:, 1].tolist() == serves


def test_pallets_alone_meet_the_fleets_pallets():
    instance = read(saved("x,y,Pallets\n0,0,\n1,1,3"), fleet=saved(TWO_TYPES.replace("/", "\n"), "fleet.csv"))
    assert [truck.capacity for truck in instance.trucks] == [4, 9]


def test_options_beside_a_workbooks_fleet():
    relaxed = read(MONDAY, relax=True)
    assert (relaxed.data.timing, len(relaxed.trucks), list(relaxed.amounts)) == (None, 2, ["pallets"])
    assert "'Max hours' limits the routes. That was dropped" in said(relaxed)
    with pytest.raises(InputError, match=r"--capacity is for one type of truck.*edit the fleet"):
        read(MONDAY, capacity=9000)
    assert read(MONDAY, capacity=9000, relax=True).rules == ()


def test_monday_needs_no_option_and_a_replay_finds_no_rule_broken(cli):
    ran = cli("solve", MONDAY, "--set", "iterations=3000", "--json")
    assert ran.code == 0
    book = openpyxl.load_workbook(MONDAY)
    depot, *orders = list(book["Deliveries"].values)[3:]
    types = {row[0]: row[1:] for row in list(book["Fleet"].values)[1:]}

    def minutes(time):
        return 60 * time.hour + time.minute

    def km(one, other):
        (north, east), (to_north, to_east) = (map(math.radians, row[2:4]) for row in (one, other))
        cosine = math.sin(north) * math.sin(to_north) + math.cos(north) * math.cos(to_north) * math.cos(east - to_east)
        return 6371.0088 * math.acos(cosine)

    def duration(stops, departure):
        now = departure
        for here, there in itertools.pairwise([depot, *stops, depot]):
            now = max(now + (here[8] or 0) + km(here, there) / 50 * 60, minutes(there[6]))
            if now > minutes(there[7]) + 1e-6:
                return math.inf
        return now - departure

    routes = [[next(row for row in orders if row[1] == name) for name in names] for names in ran.json["route_names"]]
    assert Counter(row for stops in routes for row in stops) == Counter(orders)
    for stops, name in zip(routes, ran.json["route_trucks"], strict=True):
        count, payload, pallets, hours = types[name]
        assert ran.json["route_trucks"].count(name) <= count
        assert sum(row[4] for row in stops) <= payload and sum(row[5] for row in stops) <= pallets
        assert {row[9] for row in stops} <= {None, name}
        departures = (tenth / 10 for tenth in range(10 * minutes(depot[6]), 10 * minutes(depot[7])))
        assert any(duration(stops, departure) <= 60 * hours + 0.1 for departure in departures)
    driven = sum(km(*leg) for stops in routes for leg in itertools.pairwise([depot, *stops, depot]))
    assert ran.json["distance"] == pytest.approx(driven)


def test_a_fleet_as_a_planner_writes_it():
    with pytest.warns(PrpWarning, match="2.2 kg CO2 a litre.*typical"):
        (truck,) = fleet("Vehicle,How many,Payload kg,MPG/Sprinter,2,1200,28")
    assert (truck.count, round(truck.emissions.empty_l_per_100km, 2)) == (2, 10.09)


def test_stops_that_cannot_be_served_are_listed_in_plain_words(cli):
    stops = saved("name,x,y,kg,window\nDepot,0,0,,08:00-18:00\nMill,90,0,400,08:00-09:00\nShop,0,90,300,08:00-09:00")
    ran = cli("solve", stops, "--capacity", 1000)
    assert (ran.code, ran.err.count("no truck can serve"), "\\n" in ran.err) == (2, 2, False)
