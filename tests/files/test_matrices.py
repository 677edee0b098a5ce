"""Matrices in the shapes that people have them. Any warning that is not expected fails."""

import numpy as np
import pandas
import pytest

from prp_opt import InputError, PrpWarning, read
from tests import oracle
from tests.files.helpers import ORDINARY, book_of, said, saved

pytestmark = pytest.mark.filterwarnings("error::prp_opt.PrpWarning", "ignore:The paper.s .* typical")
ONE_WAY = np.array([[0, 4.5, 3], [2, 0, 1], [5, 6, 0]])
DEPOT_LAST = "name,kg\nA,1\nB,2\nDepot,\n"


def with_matrix(matrix, stops="name,kg\nDepot,\nA,1\nB,2\n"):
    source = saved(matrix.replace("/", "\n"), "roads.csv") if isinstance(matrix, str) else matrix
    return read(saved(stops), capacity=100, distances=source)


@pytest.mark.parametrize(
    ("stops", "roads", "optimum", "note"),
    [
        ("stops.csv", "half-zero.csv", 27.896, "mirrored"),
        ("stops.csv", "unlabelled.csv", 27.896, "in the order of the table's rows"),
        ("same-place.csv", "roads.csv", 21.714, "Sharing an earlier order's row of the matrix: row 4"),
        ("zips.csv", "zip-roads.csv", 2.75, "leading zeros"),
    ],
)
def test_the_ordinary_cases(stops, roads, optimum, note):
    instance = read(ORDINARY / stops, capacity=1000, distances=ORDINARY / roads)
    assert round(oracle.optimum(instance), 4) == optimum
    assert note in said(instance)


@pytest.mark.parametrize(
    "text", [",Depot,A,B/Depot,0/A,1,0/B,2,3,0", ",Depot,A,B/Depot,-,1,2/A,,-,3/B,,,-", "0/1,0/2,3,0", "0,1,2/,0,3/,,0"]
)
def test_triangles(text):
    assert with_matrix(text).matrix().tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


@pytest.mark.parametrize(
    "matrix",
    [
        ONE_WAY,
        ONE_WAY.tolist(),
        pandas.DataFrame(ONE_WAY),
        pandas.DataFrame(ONE_WAY).to_csv(),
        pandas.DataFrame(ONE_WAY).to_csv(index=False),
        "0.0e+00 4.5e+00 3/2 0 1/5 6 0",
        "Road km/0;4,5;3/2;0;1/5;6;0",
        "999,4.5,3/2,999,1/5,6,999",
    ],
    ids=range(8),
)
def test_without_labels_the_tables_order_counts(matrix):
    assert with_matrix(matrix).matrix().tolist() == ONE_WAY.tolist()
    assert with_matrix(matrix, DEPOT_LAST).matrix().tolist() == [[0, 5, 6], [3, 0, 4.5], [1, 2, 0]]


def test_ids_that_could_be_distances():
    stops, line = "id,kg\n0,\n2,1\n1,2\n", [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    assert with_matrix("0,1,2/1,0,1/2,1,0", stops).matrix().tolist() == line
    for labelled in (",0,1,2/0,0,1,2/1,1,0,1/2,2,1,0", "0,0,1,2/0,0,1,2/1,1,0,1/2,2,1,0", "0,1,2/0,1,2/1,0,1/2,1,0"):
        assert with_matrix(labelled, stops).matrix()[0].tolist() == [0, 2, 1]


def test_a_matrix_on_a_sheet_beside_the_stops():
    book = book_of([["name", "kg"], ["Depot", 0], ["A", 1], ["B", 2]])
    sheet = book.create_sheet("Roads")
    for row in [["km", "B", "A", "Depot"], ["A", 1, "x", 2], ["B", "x", 6, 5], ["Depot", 3, 4.5, "x"]]:
        sheet.append(row)
    book.save("all.xlsx")
    assert read("all.xlsx", capacity=100, distances="all.xlsx").matrix().tolist() == ONE_WAY.tolist()


def test_an_order_at_the_depot_shares_its_row():
    instance = with_matrix(",Depot,A/Depot,9999,4/A,5,9999", "name,kg\nDepot,\nA,1\nDepot,2\n")
    assert instance.matrix().tolist() == [[0, 4, 0], [5, 0, 5], [0, 4, 0]]


def test_a_zero_between_places_that_are_apart():
    with pytest.warns(PrpWarning, match="row 3.*0 from A to B"):
        with_matrix(",Depot,A,B/Depot,0,4,3/A,4,0,0/B,3,6,0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",Depot,A,B/Depot,0,4,3/A,4,0,/B,3,6,0", "row 3: the distance to B is empty"),
        (",Depot,A,B/Depot,0,4,3/A,4,0,far/B,3,6,0", "row 3: the distance to B 'far' is not a number"),
        (",Depot,A,B/Depot,0,4,3/A,4,0,-1/B,3,6,0", "row 3.*negative"),
        (";Depot;A;B/Depot;0;4;3/A;4;0;1.250/B;3;6;0", "row 3.*could be 1250"),
        (",Depot,A,B/Depot,0,4,3/A,4,0,1/A,4,0,2/B,3,6,0", "a second row labelled 'A'"),
        (",Depot,A,B/Depot,0,4,3/A,4,0,1", "no row for 'B'"),
        ("0,4,3/4,0,1", "3 columns, but 2 rows"),
        ("0,4/4,0", "nor 3 rows of 3 bare numbers"),
        ("1,4,3/4,2,1/3,1,7", "diagonal"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=rf"roads\.csv.*{message}"):
        with_matrix(text)


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ",")])
def test_a_larger_matrix_agrees_with_pandas(separator, mark):
    rng, names = np.random.default_rng(1), ["Depot", *(f"S{i}" for i in range(1, 200))]
    frame = pandas.DataFrame(rng.uniform(1, 99, (200, 200)).round(3) * (1 - np.eye(200)), names, names)
    text = (
        frame.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2).to_csv(sep=separator, decimal=mark)
    )
    instance = with_matrix(text, "name,kg\nDepot,\n" + "".join(f"{name},1\n" for name in names[1:150]))
    assert (instance.matrix() == frame.to_numpy()[:150, :150]).all()
