"""Whatever has never heard of a rule must refuse it."""

import dataclasses

import pytest

import prp_opt
from prp_opt import InputError, Truck
from prp_opt.exact.bounds.dual import DualBound
from prp_opt.exact.bounds.simple import cheap_bound
from prp_opt.exact.route_order import best_order
from prp_opt.problem import rules
from prp_opt.problem.run import Run
from prp_opt.solvers.registry import SOLVERS

READERS = {
    "the simple bound": lambda instance: cheap_bound(instance.data, Run()),
    "the dual bound": lambda instance: DualBound(instance.data, Run()),
    "the best order": lambda instance: best_order(instance, [1, 2, 3]),
    "the fingerprint": lambda instance: instance.fingerprint,
    "a model": prp_opt.build_model,
    "a VRPLIB file": lambda instance: prp_opt.write(instance, "tolls.vrp"),
}


@pytest.fixture
def with_tolls(demo, monkeypatch):
    monkeypatch.setattr(rules, "RULES", [*rules.RULES, rules.Rule("toll bridges", "", lambda *_: True)])
    return demo.replace()


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_refuses_a_made_up_rule(with_tolls, solver):
    with pytest.raises(InputError, match=f"^{solver} cannot solve demo, which has toll bridges.$"):
        prp_opt.solve(with_tolls, solver)


@pytest.mark.parametrize("reader", READERS)
def test_so_does_all_else_that_reads_a_problem(with_tolls, reader):
    with pytest.raises(InputError, match="toll bridges"):
        READERS[reader](with_tolls)


def test_a_new_argument_is_a_rule_even_if_nobody_names_it(demo, monkeypatch):
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Electric(Truck):
        battery: float | None = None

    monkeypatch.setattr(rules, "Truck", Electric)
    assert demo.replace(fleet=[Electric(name="van", capacity=demo.capacity)]).rules == ()
    with pytest.raises(InputError, match="a value for battery"):
        prp_opt.solve(demo.replace(fleet=[Electric(name="van", capacity=demo.capacity, battery=80)]))
