"""check judges the plan that it was given: its own trucks, its own times, and one trip for each truck."""

from pathlib import Path

import pytest

import prp_opt
from tests.places import DATA

CASES = DATA / "cases" / "verdicts"
STOPS = ["Alder", "Birch", "Cedar", "Dogwood"]


def day(**options):
    return prp_opt.read(CASES / "stops.csv", speed=60, **options or {"capacity": 2000})


def checked(instance, *lines):
    Path("plan.csv").write_text("\n".join(lines))
    return prp_opt.check(instance, "plan.csv", reference="none")


def by_trucks(instance, *trucks, heading="Vehicle"):
    return checked(instance, f"{heading},Customer", *map(",".join, zip(trucks, STOPS, strict=True)))


def timed(instance, heading, *times):
    rows = (f"EF56,{stop},{time}" for stop, time in zip(STOPS, times, strict=True))
    return checked(instance, f"Vehicle,Customer,{heading}", *rows)


@pytest.mark.parametrize(
    ("plan", "options", "violation"),
    [
        ("plates", ["--fleet", CASES / "fleet-plates.csv"], "route 1 (van) carries 1200, over the capacity of 700"),
        ("van-1", ["--fleet", CASES / "fleet-types.csv"], "route 1 (van) carries 1200, over the capacity of 700"),
        ("two-trips", ["--capacity", 700], "truck AB12 drives 2 trips"),
        ("late", ["--capacity", 2000], "reaches Alder at 10:45, 45 min after its window closes"),
    ],
)
def test_a_plan_that_cannot_be_driven_is_not_valid(cli, plan, options, violation):
    run = cli("check", CASES / "stops.csv", CASES / f"plan-{plan}.csv", "--speed", 60, *options, "--json")
    assert (run.code, run.json["valid"]) == (1, False)
    assert violation in run.json["violations"][0]


def test_names_that_differ_in_case_at_one_place_are_one_name():
    instance = prp_opt.read(CASES / "letter-case.csv", capacity=1000)
    assert prp_opt.check(instance, CASES / "plan-letter-case.csv").valid
    assert prp_opt.check(instance, [["Bell Leeds"], ["BELL LEEDS", "Swan"]]).solution.routes == [[2], [1, 3]]


@pytest.mark.parametrize(
    "van", ["Van 1", "van1", "VAN-02", "Van #3", "Van A", "van (Jo)", "van", "ab 12", "Van AB12", "Van 1 - Ann"]
)
def test_a_truck_keeps_its_type_however_it_is_named(van):
    verdict = by_trucks(day(fleet=CASES / "fleet-plates.csv"), van, van, "Lorry 1", "Lorry 1")
    assert "(van) carries 1200" in verdict.violations[0]


def test_fleet_numbers_are_ids_but_route_numbers_only_count():
    Path("fleet.csv").write_text("Vehicle No,Type,Payload (kg)\n1,van,700\n2,lorry,2000")
    instance = day(fleet="fleet.csv")
    assert "(van) carries 1200" in by_trucks(instance, "1", "1", "2", "2").violations[0]
    assert by_trucks(instance, "1", "1", "2", "2", heading="Route").solution.route_trucks == ["lorry", "van"]


def test_ids_outlast_saving_and_our_own_files_are_read_back():
    instance = day(fleet=CASES / "fleet-plates.csv")
    prp_opt.write(instance, "day.vrp")
    assert [truck.ids for truck in prp_opt.read("day.vrp").trucks] == [("AB12", "CD34"), ("EF56",)]
    solution = prp_opt.solve(instance.replace(objective="cost", wage=20), iterations=200).solution
    for name in ("plan.csv", "plan.xlsx", "plan.json"):
        prp_opt.write(solution, name)
        verdict = prp_opt.check(solution.instance, name, reference="none")
        assert (verdict.solution, verdict.stated_objective) == (solution, None)


def test_trucks_are_chosen_only_where_the_plan_names_none():
    instance = day(fleet=CASES / "fleet-plates.csv")
    assert by_trucks(instance, "Jo", "Jo", "Sam", "Sam").solution.route_trucks == ["lorry", "van"]
    assert by_trucks(instance, "EF56", "EF56", "ZZ99", "ZZ99").violations == ("truck ZZ99 is not in the fleet",)
    rows = ["AB12,lorry,Alder", "AB12,lorry,Birch", "CD34,van,Cedar", "CD34,van,Dogwood"]
    assert "AB12 is of type van in the fleet" in checked(instance, "Vehicle,Truck type,Customer", *rows).violations[0]


def test_a_truck_that_reloads_drives_two_trips_and_a_type_is_two_trucks():
    instance = day(fleet=CASES / "fleet-types.csv")
    stops = ["Alder", "Depot", "Cedar", "Dogwood"]
    for truck, is_valid in (("Van 1", False), ("van", True)):
        rows = [f"{truck},{stop}" for stop in stops]
        assert checked(instance, "Vehicle,Customer", *rows, "lorry,Birch").valid == is_valid


@pytest.mark.parametrize("heading", ["Arrival", "ETA", "Planned arrival time", "Time", "Service start"])
def test_stated_times_count(heading):
    assert timed(day(), heading, "09:30", "10:00", "11:00", "13:00").valid
    assert "after its window closes" in timed(day(), heading, "10:01", "10:35", "11:20", "13:00").violations[0]
    impossible = timed(day(), heading, "09:30", "09:45", "11:00", "13:00").violations
    assert "Birch at 09:45, but cannot before 10:00" in impossible[0]


def test_a_departure_is_from_the_rows_stop_unless_all_rows_repeat_it():
    assert timed(day(), "Departure", "09:40", "10:10", "11:10", "13:10").valid
    assert "reaches Birch at 12:10" in timed(day(), "Departure", "11:50", "12:20", "13:00", "14:00").violations[0]
    assert timed(day(), "Departure", *["09:30"] * 4).valid
    assert "reaches Alder at 10:15" in timed(day(), "Departure", "09:45", "", "", "").violations[0]


def test_the_depots_rows_hold_the_departure_and_the_return_which_cost_wages():
    instance = day(capacity=2000, objective="cost", wage=60)
    times = zip(["Depot", *STOPS, "Depot"], ["08:00", "08:30", "", "", "13:00", "14:00"], strict=True)
    verdict = checked(instance, "Vehicle,Customer,Time", *(f"A,{stop},{time}" for stop, time in times))
    assert (verdict.objective, verdict.stated_objective) == pytest.approx((240, 360))


def test_a_time_column_that_holds_durations_or_a_departure_that_names_a_place_is_no_time():
    assert timed(day(), "Time", 30, 20, 30, 28).valid
    assert timed(day(), "Departure", "Depot", *STOPS[:3]).valid
    with pytest.warns(prp_opt.PrpWarning, match="'Uhrzeit' may hold times, but was not checked"):
        timed(day(), "Uhrzeit", "10:45", "11:15", "11:55", "13:00")


def test_orders_at_one_place_may_repeat_its_time():
    Path("stops.csv").write_text("name,x,y,demand,service (min)\nDepot,0,0,,\nMill,30,0,1,10\nMill,30,0,2,10")
    instance = prp_opt.read("stops.csv", capacity=5, speed=60)
    assert checked(instance, "Vehicle,Customer,Arrival,Departure", *["A,Mill,09:00,09:20"] * 2).valid


def test_a_plan_runs_past_midnight():
    Path("stops.csv").write_text("name,x,y,demand,window\nDepot,0,0,,20:00-06:00+1\nMill,30,0,1,\nShop,60,0,2,")
    instance = prp_opt.read("stops.csv", capacity=5, speed=60)
    assert checked(instance, "Vehicle,Customer,Arrival", "A,Mill,23:50", "A,Shop,00:20").valid
    assert not checked(instance, "Vehicle,Customer,Arrival", "A,Mill,23:50", "A,Shop,05:30").valid


def test_ignore_leaves_out_a_column_of_the_plan(cli):
    arguments = ["check", CASES / "stops.csv", CASES / "plan-late.csv", "--capacity", 2000, "--speed", 60]
    run = cli(*arguments, "--ignore", "arrival")
    assert (run.code, "no effect" in run.err) == (0, False)


def test_a_plan_with_a_violation_shows_its_saving():
    verdict = prp_opt.check(day(), [[4, 1], [2], [3]])
    assert not verdict.valid
    assert verdict.saving == pytest.approx(verdict.objective - prp_opt.solve(day(), "bcp").objective)
    assert verdict.saving > 0
    assert "which is not valid, the optimum saves" in str(verdict)
    assert "not like for like" in str(verdict)


def test_a_truck_is_known_by_any_of_its_names_under_any_heading():
    rows = [
        "Vehicle,Registration,Type,Payload (kg),Available",
        "Van 1,AB12 CDE,van,700,yes",
        "Van 2,CD34 EFG,van,700,no",
    ]
    Path("fleet.csv").write_text("\n".join([*rows, "Big,EF56 GHI,lorry,2000,yes"]))
    instance = day(fleet="fleet.csv")
    rows = ["1,ab12cde,Alder", "1,AB12 CDE,Birch", "2,Big,Cedar", "2,Big,Dogwood"]
    assert "(van) carries 1200" in checked(instance, "Route,Unit,Customer", *rows).violations[0]
    for absent in ("Van 2", "CD34 EFG"):
        assert by_trucks(instance, "Big", "Big", absent, absent).violations == (f"truck {absent} is not available",)


def test_a_truck_may_be_written_on_its_first_row_only():
    rows = ["1,A,Alder", "1,,Birch", "2,B,Cedar", "2,,Dogwood"]
    assert checked(day(), "Route,Vehicle,Customer", *rows).solution.routes == [[1, 2], [3, 4]]


def test_times_in_other_forms():
    assert not timed(day(), "Arrival", "0930", "1230", "1310", "1400").valid
    assert timed(day(), "ETA", "09:30", "TBC", "11:00", "13:00").valid
    assert timed(day(), "Stop time", *["00:15"] * 4).valid
    assert timed(day(), "Start time,ETA", "09:00,09:30", "09:00,10:00", "09:00,11:00", "09:00,13:00").valid
    in_minutes = day().replace(clock=False)
    assert timed(in_minutes, "Arrival (h)", 9.5, 10, 11, 13).valid


def test_a_plans_time_zone_counts():
    window = "2027-06-01T09:00+02:00,2027-06-01T10:00+02:00"
    Path("stops.csv").write_text(f"name,x,y,demand,opens,closes\nDepot,0,0,,,\nMill,30,0,1,{window}")
    instance = prp_opt.read("stops.csv", capacity=5, speed=60)
    assert checked(instance, "Vehicle,Customer,Arrival", "A,Mill,2027-06-01T07:30Z").valid
    assert not checked(instance, "Vehicle,Customer,Arrival", "A,Mill,2027-06-01T09:30Z").valid
