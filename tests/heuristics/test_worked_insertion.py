"""One insertion, priced by hand.

    depot --3-- 1 --4-- 2, and 5 from 2 back to the depot. Customer 3 lies 3 from 2, 4 from the depot and 5 from 1.

A unit of distance costs 1, plus 0.1 for each unit of load. The route 1, 2 delivers 10 and 20, so it costs
3 * (1 + 3) + 4 * (1 + 2) + 5 * 1 = 29. Customer 3 wants 5.
"""

from types import SimpleNamespace

import pytest

from prp_opt import EmissionModel, Instance, Solution
from prp_opt.heuristics.lns.insertion import NO_RELOAD, Detour, driving_cost
from prp_opt.problem.timing import DurationSegment, join_durations

RATES = EmissionModel(100.0, 1000.0, co2_kg_per_l=1.0, kg_per_unit=1.0, km_per_unit=1.0)
INSTANCE = Instance(coords=[(0, 0), (3, 0), (3, 4), (0, 4)], demands=[0, 10, 20, 5], capacity=50, emissions=RATES)


@pytest.mark.parametrize(
    ("node", "arriving", "leaving", "route", "added"),
    [
        # The extra distance at the load of that leg, and then the new demand's ride from the depot.
        (SimpleNamespace(leg=3, reach=0, delivered=0), 4, 5, [3, 1, 2], (4 + 5 - 3) * (1 + 3) + 0.5 * 4),
        (SimpleNamespace(leg=4, reach=3, delivered=10), 5, 3, [1, 3, 2], (5 + 3 - 4) * (1 + 2) + 0.5 * (3 + 5)),
        (SimpleNamespace(leg=5, reach=7, delivered=30), 3, 4, [1, 2, 3], (3 + 4 - 5) * 1 + 0.5 * (7 + 3)),
    ],
)
def test_the_cost_of_each_place(node, arriving, leaving, route, added):
    assert INSTANCE.rates == pytest.approx((1, 0.1))
    detour = Detour(after=0, customer=3, arriving=arriving, leaving=leaving, reload=NO_RELOAD)
    assert driving_cost(node, SimpleNamespace(load=30), detour, 5, 1, 0.1) == pytest.approx(added)
    assert Solution(INSTANCE, [route]).objective == pytest.approx(29 + added)


def test_a_stop_that_comes_too_late_adds_time_warp():
    """The first stop is served from 8 to 10 at best. So the second is reached at 13, and it closes at 11."""
    first = DurationSegment(duration=2, time_warp=0, earliest_start=8, latest_start=9)
    second = DurationSegment(duration=1, time_warp=0, earliest_start=0, latest_start=11)
    assert join_durations(first, 3, second) == DurationSegment(
        duration=6, time_warp=2, earliest_start=8, latest_start=8
    )
