"""One test of dominance and one branch, worked by hand."""

import numba
import numpy as np
import pytest

from prp_opt import Instance
from prp_opt.exact.bcp.branching import Brancher
from prp_opt.exact.bcp.columns import pack
from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.master import Master
from prp_opt.exact.bcp.pricing import dominance
from prp_opt.exact.bcp.pricing.labels import labels_with_root
from prp_opt.exact.bcp.pricing.ng_sets import ng_sets_of
from prp_opt.exact.bcp.pricing.rank1_states import rank1_table
from prp_opt.exact.bcp.pricing.subproblems import Subproblems
from prp_opt.exact.bcp.rows import AT_LEAST, AT_MOST, Rank1Row
from prp_opt.exact.bcp.tuning import NO_BEAM
from prp_opt.exact.highs import linear_program
from prp_opt.heuristics.neighbours import nearest_customers
from prp_opt.problem.run import Run

# Three customers, each 10 from the depot and 2 from the others. A truck has room for two.
DISTANCES = [[0, 10, 10, 10], [10, 0, 2, 2], [10, 2, 0, 2], [10, 2, 2, 0]]
GRAPH = Graph(Instance(distances=DISTANCES, demands=[0, 5, 5, 5], capacity=10, objective="distance"), unit=1.0)


@numba.njit
def first_dominates_second(problem, labels, fronts):
    dominance.add_to_front(problem, labels, fronts, 1, dominance.set_key(problem, labels, 1, 0.0), NO_BEAM)
    return dominance.is_dominated(problem, labels, fronts, 2, dominance.set_key(problem, labels, 2, 0.0), NO_BEAM)


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        # The second label costs 20 with a slope of 1, and carries 6. So up to 4 more can follow.
        ({"cost": 17}, True),
        ({"cost": 21}, False),
        ({"cost": 17, "load": 7}, False),  # a completion with a demand of 4 would not fit
        ({"cost": 17, "slope": 1.5}, True),  # with 4 more, it costs 23 and the second 24
        ({"cost": 17, "slope": 2}, False),  # with 4 more, it costs 25
        ({"cost": 17, "ng_memory": 0b11}, False),  # it may not go on to a customer that the second may
        ({"cost": 17, "rank1": 1}, True),  # it may have to pay the cut's penalty of 2.5, and is still cheaper
        ({"cost": 18, "rank1": 1}, False),
    ],
)
def test_dominance_between_two_forward_labels(first, expected):
    cut = Rank1Row(members=(1, 2, 3), multipliers=(1, 1, 1), denominator=2, memory=np.arange(4) > 0)
    with linear_program() as program:
        prices = Master(program, GRAPH, Run()).prices(np.zeros(3), GRAPH.allowed)
    prices = prices._replace(rank1=rank1_table([cut], [2.5], size=4))
    forward, _ = Subproblems(GRAPH, 0, ng_sets_of(nearest_customers(GRAPH.data, 3), 4)).at(prices)
    labels = labels_with_root(forward, room=3)
    second = {"node": 1, "cost": 20, "slope": 1, "load": 6, "ng_memory": 0b1, "rank1": 0}
    for index, values in ((1, second | first), (2, dict(second))):
        labels.rank1[index] = values.pop("rank1")
        for name, value in values.items():
            labels.records[index][name] = value
    assert first_dominates_second(forward, labels, dominance.empty_fronts(4)) == expected


def test_a_branch():
    """Each pair costs 22, and the master takes half of each: 33 with one and a half trucks. The optimum is 22 + 20."""
    with linear_program() as program:
        master = Master(program, GRAPH, Run())
        master.load([], GRAPH.columns(pack([[1], [2], [3], [1, 2], [2, 3], [3, 1]]), 0), artificial_cost=100.0)
        master.solve()
        assert master.value == pytest.approx(33)
        down, up = Brancher(GRAPH).ranked(master, cutoff=100.0, tries=5)[0]
        # The best branch is on the trucks that enter the three customers. One is too few, and two give the optimum.
        assert down.heads.tolist() == [False, True, True, True]
        assert [(row.sense, row.limit) for row in (down, up)] == [(AT_MOST, 1), (AT_LEAST, 2)]
        assert [master.value_with(row) for row in (down, up)] == pytest.approx([100, 42])
