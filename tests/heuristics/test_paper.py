import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import prp_opt
from prp_opt import Instance
from prp_opt.heuristics.packing import repack
from prp_opt.heuristics.paper import crossovers
from prp_opt.heuristics.paper.clustering import sweep
from prp_opt.heuristics.paper.tour import GENE
from prp_opt.problem.run import Run
from tests import oracle
from tests.places import prototype, public


def test_clusters_and_best_orders_equal_the_prototypes():
    for name, known in prototype().items():
        instance = prp_opt.read(public(f"cvrplib/{name}.vrp"))
        results = (prp_opt.solve(instance, "kts", seed=seed) for seed in range(1, 31))
        hit = next(each for each in results if abs(each.objective - known["clusters_optimum"]) <= 0.01)
        assert sorted(map(sorted, hit.solution.routes)) == sorted(known["clusters"]), name


def test_the_sweep_goes_past_a_misfit():
    coords = [(0, 0), (1, 0), (1, 1), (0, 1), (-1, -1)]
    assert sweep(Instance(demands=[0, 6, 6, 4, 4], capacity=10, coords=coords), Run()) == [[1, 3], [2, 4]]


def cross(operator, first, second, *cuts):
    child, place = np.zeros(len(first), GENE), np.zeros(len(first) + 1, GENE)
    operator(np.array(first, GENE), np.array(second, GENE), *cuts, child, place)
    return child.tolist()


def test_crossovers_worked_by_hand():
    first, second = [1, 2, 3, 4, 5, 6, 7, 8, 9], [9, 3, 7, 8, 2, 6, 5, 1, 4]
    assert cross(crossovers.partially_mapped, first, second, 3, 7) == [9, 3, 2, 4, 5, 6, 7, 1, 8]
    assert cross(crossovers.order_one, first, second, 3, 7) == [3, 8, 2, 4, 5, 6, 7, 1, 9]
    assert cross(crossovers.cycle, first, second) == [1, 3, 7, 4, 2, 6, 5, 8, 9]
    assert cross(crossovers.modified_order, first, second, 4) == [1, 2, 9, 4, 5, 6, 3, 7, 8]


@given(st.data(), st.integers(2, 12))
def test_children_are_permutations(data, size):
    stops = list(range(1, size + 1))
    parents = [data.draw(st.permutations(stops)) for _ in range(2)]
    cuts = sorted(data.draw(st.sets(st.integers(0, size), min_size=2, max_size=2)))
    for operator, arguments in (
        (crossovers.partially_mapped, cuts),
        (crossovers.order_one, cuts),
        (crossovers.cycle, []),
        (crossovers.modified_order, [data.draw(st.integers(1, size - 1))]),
    ):
        assert sorted(cross(operator, *parents, *arguments)) == stops


@pytest.mark.parametrize("solver", ["kgaq", "kts"])
@pytest.mark.parametrize("seed", range(12))
def test_one_truck_gets_its_best_order(solver, seed):
    instance = oracle.awkward(seed, largest=6).replace(capacity=1e9, vehicles=1)
    runs = (prp_opt.solve(instance, solver, seed=each, iterations=300) for each in range(30))
    assert min(run.objective for run in runs) == pytest.approx(oracle.optimum(instance))


def test_a_matrix_is_embedded_and_the_result_says_so(demo):
    result = prp_opt.solve(demo.replace(coords=None, distances=demo.matrix()), "kts")
    assert "classical scaling" in result.message
    assert result.instance.replace(coords=result.instance.plane, distances=None).matrix() == pytest.approx(
        demo.matrix()
    )


@pytest.mark.parametrize("seed", range(10))
def test_repacking_finds_a_hidden_exact_fit(seed):
    rng = np.random.default_rng(seed)
    pieces = [np.diff([0, *sorted(rng.choice(np.arange(1, 100), 3, replace=False)), 100]) for _ in range(6)]
    demands = rng.permutation(np.concatenate(pieces)).astype(float)
    trucks = repack(demands, np.arange(len(demands)) % 7, np.full(6, 100.0), Run())
    assert np.bincount(trucks, demands).tolist() == [100] * 6


@pytest.mark.parametrize("solver", ["kgaq", "kts"])
@pytest.mark.parametrize("seed", range(5))
def test_each_truck_has_its_own_capacity(solver, seed):
    rng, capacities = np.random.default_rng(seed), [30, 100, 60, 60]
    pieces = [np.diff([0, *sorted(rng.choice(np.arange(1, q), 3, replace=False)), q - seed % 2]) for q in capacities]
    demands = np.array([0, *rng.permutation(np.concatenate(pieces))])
    fleet = [prp_opt.Truck(name=str(q), capacity=q, count=capacities.count(q)) for q in (30, 100, 60)]
    instance = Instance(demands=demands, coords=rng.random((17, 2)), fleet=fleet)
    solution = prp_opt.solve(instance, solver, iterations=20).solution
    assert sorted(map(int, solution.route_trucks)) == sorted(capacities)
    assert all(demands[r].sum() <= int(q) for r, q in zip(solution.routes, solution.route_trucks, strict=True))
