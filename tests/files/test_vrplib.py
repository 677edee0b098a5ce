import hashlib
from pathlib import Path

import numpy as np
import pytest
import vrplib

import prp_opt
from prp_opt import InputError, read
from prp_opt.files.benchmarks.named import shipped
from tests.places import public

DEMO = shipped("demo.vrp").read_text()
pytestmark = pytest.mark.filterwarnings("ignore::prp_opt.PrpWarning")


def read_text(text, name="a.vrp", encoding="utf-8", **options):
    Path(name).write_bytes(text.encode(encoding))
    return read(name, **options)


@pytest.mark.parametrize("file", ["cvrplib/A-n32-k5", "cvrplib/X-n101-k25", "formats/E-n13-k4"])
def test_agrees_with_the_vrplib_package(file):
    ours, theirs = read(public(f"{file}.vrp")), vrplib.read_instance(public(f"{file}.vrp"))
    assert ours.matrix() == pytest.approx(theirs["edge_weight"], abs=1e-5)
    assert (ours.demands.tolist(), ours.capacity) == (theirs["demand"].tolist(), theirs["capacity"])


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_the_nine_layouts(layout, weights):
    instance = read_text(
        f"DIMENSION 4\nCAPACITY 9\nEDGE_WEIGHT_TYPE EXPLICIT\nEDGE_WEIGHT_FORMAT {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{weights}\nDEMAND_SECTION\n0 0\n1 1\n2 1\n3 1\nEOF"
    )
    assert instance.matrix().tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("kind", "length"),
    [("EXACT_2D", 164**0.5), ("CEIL_2D", 13), ("FLOOR_2D", 12), ("MAN_2D", 18), ("MAX_2D", 10), ("ATT", 5)],
)
def test_distance_types(kind, length):
    assert read_text(DEMO.replace("EUC_2D", kind)).distance(0, 1) == pytest.approx(length)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (DEMO, "utf-8-sig"),
        (DEMO, "utf-16"),
        (DEMO, "utf-16-be"),
        (DEMO.replace("COMMENT :", "COMMENT : Müller"), "cp1252"),
        (DEMO.lower(), "utf-8"),
        (DEMO.replace("\n", "\r\n\r\n"), "utf-8"),
        (DEMO.replace(" ", "\t"), "utf-8"),
        (DEMO.replace(" : ", " "), "utf-8"),
        ("Deliveries on Monday\n" + DEMO, "utf-8"),
        (DEMO.replace("-1\nEOF\n", ""), "utf-8"),
    ],
    ids=range(10),
)
def test_ordinary_variants_give_the_same_problem(demo, text, encoding):
    assert read_text(text, encoding=encoding).fingerprint == demo.fingerprint


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DIMENSION : 11", "DIMENSION : 12", "line 8: NODE_COORD_SECTION has 11 rows"),
        ("DIMENSION : 11", "DIMENSION : 99999999999", "line 4.*limit of 100,000.*lns"),
        ("3 42 33", "2 42 33", "line 11: node 2 is repeated"),
        ("3 42 33", "3 nan 33", "line 11: x 'nan' is not a number"),
        ("\n3 21\n", "\n3 -21\n", "line 23: demand -21 is negative"),
        ("\n3 21\n", "\n3 71\n", "line 23, node 3: demand 71 exceeds the capacity of 70"),
        ("1\n-1", "1\n2\n-1", "node 2, has demand 17"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9", "TIME_WINDOW_SECTION has 1 rows"),
        ("EOF", "PICKUP_AND_DELIVERY_SECTION", "not supported"),
        ("EUC_2D", "EUC_3D", "line 7: Unknown EDGE_WEIGHT_TYPE"),
    ],
)
def test_faults_are_named_with_their_place(old, new, message):
    with pytest.raises(InputError, match=rf"a\.vrp.*{message}"):
        read_text(DEMO.replace(old, new))


def test_no_truncation_gives_another_problem(demo):
    for length in range(len(DEMO)):
        try:
            instance = read_text(DEMO[:length])
        except InputError:
            continue
        assert instance.fingerprint == demo.fingerprint


def test_the_fleet_comes_from_the_first_that_states_it():
    bare = DEMO.replace("VEHICLES : 3\n", "")
    assert read_text(DEMO, "a-k5.vrp", vehicles=4).vehicles == 4
    assert read_text(DEMO, "a-k5.vrp", vehicles="unlimited").vehicles is None
    assert read_text(DEMO, "a-k5.vrp").vehicles == 3
    assert read_text(bare, "a-k5.vrp").vehicles == 5
    assert read_text(bare.replace(": demo", ": demo-k6"), "a-k5.vrp").vehicles == 6
    assert read_text(bare, "X-n11-k5.vrp").vehicles is None


def test_shipped_instances_come_from_the_command_in_their_comment(cli):
    for path in set(shipped().glob("*.vrp")) - {shipped("lab-speed.vrp")}:
        cli(*path.read_text().splitlines()[1].split()[3:], "-o", path.name)
        assert Path(path.name).read_text() == path.read_text()


def test_fetching_by_checksum(cli, server):
    data = public("cvrplib/E-n22-k4.vrp").read_bytes()
    assert "prp-opt instances fetch E-n22-k4" in cli("solve", "E-n22-k4").err
    server.answer = lambda _: (200, data + b" ")
    assert "checksum" in cli("instances", "fetch", "E-n22-k4").err
    assert not list(Path("cache/instances").iterdir())
    server.answer = lambda _: (200, data)
    assert [cli("instances", "fetch", "e-n22-k4").code for _ in range(2)] == [0, 0]
    assert len(server.requests) == 2
    assert read("E-n22-k4").vehicles == 4
    assert hashlib.sha256(data).hexdigest() in shipped("checksums.csv").read_text()


def test_names_are_found_in_the_users_folders(monkeypatch, tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/monday.vrp").write_text(DEMO)
    monkeypatch.setenv("PRP_OPT_INSTANCES", str(tmp_path / "own"))
    assert read("monday").num_customers == 10


@pytest.mark.parametrize("file", ["routes.sol", "routes.json"])
def test_solutions_go_out_and_in(demo, file):
    result = prp_opt.solve(demo.replace(names=["Route #9: 1", *"abcdefghij"]), "kts")
    prp_opt.write(result, file)
    verdict = prp_opt.check(demo, file, reference="none")
    assert (verdict.solution, verdict.notes) == (result.solution, ())
    assert file.endswith("json") or vrplib.read_solution(file)["routes"] == result.solution.routes


def test_a_failed_write_keeps_the_old_file(demo, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    Path("routes.sol").write_text("old")
    solution = prp_opt.solve(demo, "kts").solution
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space"):
        prp_opt.write(solution, "routes.sol")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("routes.sol", "old")]


def test_emissions_from_toml():
    Path("truck.toml").write_bytes("Preset = 'cmem'\r\nCURB_KG = 3000\r\n".encode("utf-16"))
    assert read("demo", emissions="truck.toml").emissions == prp_opt.EmissionModel.cmem(curb_kg=3000)
    Path("truck.toml").write_text("co2_kg_per_l = 4.4")
    assert read("demo", emissions="truck.toml").rates == pytest.approx(np.array([0.275, 0.022]))
    Path("truck.toml").write_text("co2_per_l = 4.4")
    with pytest.raises(InputError, match=r"truck\.toml.*Did you mean co2_kg_per_l"):
        read("demo", emissions="truck.toml")


def test_a_capacity_replaces_one_that_is_no_number():
    text = "\n".join("CAPACITY : unknown" if "CAPACITY" in line else line for line in DEMO.splitlines())
    assert read_text(text, capacity=77).capacity == 77
