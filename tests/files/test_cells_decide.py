"""A column is judged by its cells too, and --ignore leaves one out."""

import datetime
from pathlib import Path

import openpyxl
import pytest

import prp_opt
from prp_opt import InputError, PrpWarning
from tests.places import DATA

CASES = DATA / "cases" / "verdicts"
WINDOWS = [[480, 1080], [540, 550], [540, 550]]
ENDS = [
    "delivery_start,delivery_end", "Start,Finish", "Available from,Available until", "Receiving opens,Receiving ends",
    "Von,Bis", "Dock start,Dock end", "visit_after,visit_before", "Begin,End", "min_time,max_time", "A from,A to",
]  # fmt: skip


def read(path, **options):
    return prp_opt.read(path, speed=60, **options or {"capacity": 2000})


def stops(heading, *cells, **options):
    rows = zip(["Depot,0,0,", "Alder,30,0,100", "Birch,30,20,100"], cells, strict=True)
    Path("stops.csv").write_text("\n".join([f"name,x,y,weight_kg,{heading}", *map(",".join, rows)]))
    return read("stops.csv", **options)


def fleet(heading, *cells, **options):
    rows = zip(["lorry,1,2000", "van,3,700"], cells, strict=True)
    Path("fleet.csv").write_text("\n".join([f"Type,Count,Payload (kg),{heading}", *map(",".join, rows)]))
    return [truck.name for truck in read(CASES / "stops.csv", fleet="fleet.csv", **options).trucks]


@pytest.mark.parametrize("name", ["window-headings", "start-finish", "hhmm"])
def test_windows_under_other_headings_need_two_trucks(name):
    with pytest.warns(PrpWarning, match="taken for time windows|read as times of day"):
        result = prp_opt.solve(read(CASES / f"{name}.csv"), "bcp")
    assert (len(result.solution.routes), round(result.objective, 2)) == (2, 18.89)


@pytest.mark.filterwarnings("ignore::prp_opt.PrpWarning")
@pytest.mark.parametrize("headings", ENDS)
def test_two_columns_of_times_are_windows(headings):
    assert stops(headings, "08:00,18:00", "09:00,09:10", "09:00,09:10").windows.tolist() == WINDOWS


@pytest.mark.parametrize("heading", ["Hours", "Lieferzeit", "When"])
def test_a_column_of_ranges_is_windows(heading):
    with pytest.warns(PrpWarning, match="taken for time windows"):
        assert stops(heading, "08:00-18:00", "9:00 - 9:10", "09:00-09:10").windows.tolist() == WINDOWS


def test_numbers_are_windows_only_under_headings_that_say_so():
    with pytest.warns(PrpWarning, match="taken for time windows"):
        assert stops("delivery_start,delivery_end", "480,1080", "540,550", "540,550").windows.tolist() == WINDOWS
    assert stops("from_zip,to_zip", "480,1080", "540,550", "540,550").windows is None


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Closed", ["", "12:00-13:00", ""]),
        ("Cut-off", ["", "09:10", "10:00"]),
        ("A,B", ["08:00,18:00"] * 3),
        ("AM,PM", ["8:00-12:00,13:00-17:00"] * 3),
    ],
)
def test_other_times_of_day_are_refused_until_ignored(heading, cells):
    names = heading.split(",")
    with pytest.raises(InputError, match=f"'{names[0]}' holds .*times.* --ignore {names[0]}"):
        stops(heading, *cells)
    assert stops(heading, *cells, capacity=2000, ignore=names).windows is None


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Order placed", "09:10"), ("created_at", "2027-03-01 09:10"), ("Erfasst", "01.03.2027 09:10"), ("ETA", "9:10")],
)
def test_times_that_only_record_are_read_past_with_a_warning(heading, cell):
    with pytest.warns(PrpWarning, match=f"'{heading}' holds"):
        assert stops(heading, "", cell, cell).windows is None


@pytest.mark.filterwarnings("error", "ignore:The paper.s .* typical")
@pytest.mark.parametrize(
    "cell", ["0113-4960123", "2027-03-01", "10-12", "0900", "12.30", "LS1 4AP", "yes", "24h", "1012-1015"]
)
def test_cells_that_are_no_times_stay_unused(cell):
    assert stops("Remark", "", cell, cell).windows is None


@pytest.mark.parametrize("cells", [None, ["28800,64800", "32400,33000", "32400,33000"]])
def test_seconds_are_not_read_as_minutes(cells):
    with pytest.raises(InputError, match=r"too large to be minutes.*add \(s\)"):
        stops("tw_start,tw_end", *cells) if cells else read(CASES / "unix-seconds.csv")


def test_large_minutes_are_still_minutes():
    assert stops("tw_start,tw_end", "0,99999", "0,1000000", "540,99999").windows[2].tolist() == [540, 99999]
    with pytest.warns(PrpWarning, match="read as minutes"):
        assert stops("tw_start,tw_end", "0,2000", "100,200", "300,500").windows[0].tolist() == [0, 2000]
    assert stops("tw_start (min),tw_end", "800,1800", "950,1005", "950,1005").windows[1].tolist() == [950, 1005]


def test_service_in_seconds_is_not_read_as_minutes():
    with pytest.raises(InputError, match="600, which are hardly minutes"):
        stops("window,service", "08:00-18:00,", ",600", ",600")


def test_litres_are_converted_to_the_fleets_unit():
    for columns in (None, {"volume": "Volume (l)"}):
        result = prp_opt.solve(read(CASES / "litres.csv", fleet=CASES / "fleet-m3.csv", columns=columns), "bcp")
        assert (len(result.solution.routes), round(result.objective, 2)) == (1, 12.71)


def test_a_table_without_a_depot_is_not_told_to_make_one_of_a_customer():
    with pytest.raises(InputError, match="Add a row called Depot"):
        read(CASES / "no-depot-row.csv")


def test_times_in_a_fleet_are_shifts_or_refused_until_ignored():
    assert read(CASES / "stops.csv", fleet=CASES / "fleet-departure.csv").trucks[1].shift == (780, 1080)
    with pytest.raises(InputError, match=r"'Curfew' may state a rule.*--ignore Curfew"):
        fleet("Curfew", "13:00", "08:00")
    assert fleet("Curfew", "13:00", "08:00", ignore="curfew") == ["lorry", "van"]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Available", ["no", ""]),
        ("Active", ["FALSE", "TRUE"]),
        ("In service", ["0", "1"]),
        ("Off road", ["yes", "no"]),
        ("Status", ["in repair", "active"]),
        ("In service", ["No - MOT", "Yes"]),
        ("Availability", ["Unavailable", "Available"]),
    ],
)
def test_a_truck_that_is_not_available_is_left_out(heading, cells):
    assert fleet(heading, *cells) == ["van"]


def test_other_answers_in_a_fleet_get_a_warning():
    assert len(read(CASES / "stops.csv", fleet=CASES / "fleet-unavailable.csv").trucks) == 1
    with pytest.warns(PrpWarning, match="'Refrigerated' holds yes or no, but had no effect"):
        assert fleet("Refrigerated", "no", "yes") == ["lorry", "van"]
    with pytest.raises(InputError, match="Write yes or no"):
        fleet("Available", "", "x")


def test_ignore_keeps_the_windows_that_relax_would_drop(cli):
    cells = ["08:00-18:00,", "09:00-09:10,3", "09:00-09:10,"]
    with pytest.raises(InputError, match="--ignore 'Empties back'"):
        stops("window,Empties back", *cells)
    options = ["--capacity", 2000, "--speed", 60, "--emissions", "typical"]
    run = cli("solve", "stops.csv", *options, "--ignore", "empties back", "--json")
    assert (len(run.json["routes"]), "Warning" in run.err) == (2, False)
    assert any("'Empties back' was left out, as --ignore asks" in note for note in run.json["assumptions"])


def test_ignore_takes_vrplib_keys_and_sections_and_warns_of_a_misspelt_one(demo):
    prp_opt.write(demo, "plain.vrp")
    extras = "MAX_TRIPS : 2\nPRIZE_SECTION\n1 0\n2 5\nDEMAND_SECTION"
    Path("odd.vrp").write_text(Path("plain.vrp").read_text().replace("DEMAND_SECTION", extras))
    with pytest.raises(InputError, match="--ignore MAX_TRIPS"):
        prp_opt.read("odd.vrp")
    with pytest.warns(PrpWarning, match="no effect for 'prise'"):
        assert prp_opt.read("odd.vrp", ignore=["MAX_TRIPS", "prize", "prise"]).fingerprint == demo.fingerprint


def test_each_output_is_written(cli):
    cli("solve", "demo", "--set", "iterations=10", "-o", "a.sol", "-o", "b.json", "--plot", "c.png", "--plot", "d.svg")
    assert all(Path(name).exists() for name in ("a.sol", "b.json", "c.png", "d.svg"))


def test_a_merged_window_holds_for_each_of_its_orders():
    assert read(CASES / "merged-window.xlsx").windows[1:3].tolist() == [[540, 600]] * 2


def test_a_merged_weight_is_refused():
    book = openpyxl.Workbook()
    for row in (["name", "x", "y", "pallets", "demand"], ["Depot", 0, 0], ["A", 1, 1, 2, 5], ["B", 1, 1, None, 4]):
        book.active.append(row)
    book.active.merge_cells("D3:D4")
    book.save("stops.xlsx")
    with pytest.raises(InputError, match="row 4: the cell under 'pallets' is merged"):
        read("stops.xlsx")


@pytest.mark.parametrize(("name", "minutes"), [("line-break", 30), ("time-format-32", 15)])
def test_service_times_in_workbooks(name, minutes):
    assert read(CASES / f"{name}.xlsx").service[1] == pytest.approx(minutes)


def test_a_workbook_that_counts_from_1904():
    with pytest.warns(PrpWarning, match="after midnight"):
        instance = read(CASES / "night-1904.xlsx")
    assert instance.windows.tolist() == [[1200, 1800], [1260, 1380], [1320, 1560], [1500, 1620]]
    assert not isinstance(instance.clock, datetime.date)


@pytest.mark.parametrize(("heading", "cells"), [("In repair", ["0", "1"]), ("Active", ["yes", "TBC"])])
def test_an_answer_that_leaves_open_which_trucks_can_drive_is_refused(heading, cells):
    with pytest.raises(InputError, match=r"row 3.*does not say which trucks can be used"):
        fleet(heading, *cells)


def test_times_without_a_colon_or_a_heading_are_not_passed_over():
    with pytest.warns(PrpWarning, match="taken for time windows"):
        assert stops("Goods in from,Goods in to", "0800,1800", "0900,0910", "0900,0910").windows.tolist() == WINDOWS
    with pytest.raises(InputError, match="'Hours' holds ranges such as 8-10"):
        stops("Hours", "", "8-10", "9-12")
    with pytest.warns(PrpWarning, match="column 5 holds times, but has no heading"):
        stops(",note", "08:00,", "09:00,", "09:00,")
