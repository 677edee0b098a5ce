"""bcp, lns and HiGHS on models with additions that bind; a user's own variables; the time to read additions."""

import argparse
import math
import statistics
import time

import numpy as np
import pyomo.environ as pyo

import prp_opt
from benchmarks.common import cvrplib, progress, report, skippable
from prp_opt.formulations.additions.reading import read_additions
from prp_opt.formulations.to_instance import instance_from_model
from tests.solvers import additions_trials as trials

INSTANCES = ("A-n32-k5", "A-n46-k7")
KINDS = [
    *("closed_road", "forced_arc", "first_stop", "exactly_k_trucks", "total_km", "co2_cap"),
    *("stops_a_truck", "km_a_truck", "apart", "together", "fixed_cost", "tolls"),
]
PARTS = ("bcp", "lns", "highs", "variables", "reading")


def with_a_spare_truck(name: str) -> prp_opt.Solution:
    instance = cvrplib(name)
    return prp_opt.solve(instance.replace(vehicles=instance.vehicles + 1), "bcp").solution


def km_a_truck(model: pyo.ConcreteModel, optimum: prp_opt.Solution, rng: np.random.Generator) -> None:
    """Halfway from the longest route to the farthest round trip, below which nothing is feasible."""
    longest = max(trip.lengths.sum() for trip in optimum.trips)
    limit = float(longest + 2 * optimum.instance.matrix()[0].max()) / 2
    for k in model.trucks:
        trials.state(model, rng, None, trials.km(model, k), limit)


def changed(optimum: prp_opt.Solution, kind: str, formulation: str = "") -> pyo.ConcreteModel:
    """The addition is set against the plain optimum. The model is flow, unless that cannot say it."""
    add = km_a_truck if kind == "km_a_truck" else getattr(trials, kind)
    formulation = formulation or ("flow" if add in trials.ANY_MODEL else "mtz")
    model = prp_opt.build_model(optimum.instance, formulation, symmetry_breaking=False)
    add(model, optimum, np.random.default_rng(1))
    return model


def reach(names: list[str], kinds: list[str], limits: dict[str, float]) -> None:
    rows = []
    proved = 0
    excesses = []
    for name in names:
        optimum = with_a_spare_truck(name)
        for kind in kinds:
            model = changed(optimum, kind)
            row = [name, kind]
            best = None
            for solver, limit in limits.items():
                began = time.perf_counter()
                value, results = trials.run(solver, model, time_limit=limit, threads=1)
                seconds = time.perf_counter() - began
                is_proof = results.solution_status.name == "optimal"
                outcome = "none" if value is None else "infeasible" if value == math.inf else f"{value:.2f}"
                row.append(f"{outcome}{' proved' * is_proof}, {seconds:.1f} s")
                if solver == "bcp" and (is_proof or value == math.inf):
                    proved = proved + 1
                    best = value
                    if is_proof and results.extra_info.result.solution.routes == optimum.routes:
                        row[1] += " (does not bind)"
                if solver == "lns" and best not in (None, math.inf):
                    excesses.append(math.inf if value is None else (value - best) / abs(best))
            rows.append(row)
            progress(" | ".join(row))
    notes = [f"bcp proved {proved} of {len(rows)}."] * ("bcp" in limits)
    notes += [f"lns is {statistics.mean(excesses):.3%} above the proved optima in the mean."] if excesses else []
    report(["instance", "addition", *(f"{solver}, {limit:g} s" for solver, limit in limits.items())], rows, *notes)


def own_variables(seconds: float) -> None:
    optimum = prp_opt.solve(prp_opt.read("lab-30"), "bcp").solution
    rows = []
    for solver in ("lns", "bcp", "highs"):
        model = changed(optimum, "overtime")
        began = time.perf_counter()
        value, results = trials.run(solver, model, time_limit=seconds, threads=1)
        taken = time.perf_counter() - began
        if value is not None:
            results.solution_loader.load_solution()
        valid = value is not None and trials.holds(model) and bool(prp_opt.solution_from_model(model))
        numbers = ("none" if each is None else f"{each:.2f}" for each in (value, results.objective_bound))
        rows.append([solver, *numbers, "yes" if valid else "no", f"{taken:.1f}"])
    report(["lab-30 with overtime", "objective", "bound", "valid", "s"], rows)


def reading(name: str, kinds: list[str]) -> None:
    """In processor time, the least of two tries. The building includes the user's additions."""
    optimum = prp_opt.solve(cvrplib(name), iterations=2000).solution
    rows = []
    for formulation in ("flow", "mtz"):
        ratios = {}
        for kind in (each for each in kinds if formulation == "mtz" or getattr(trials, each) in trials.ANY_MODEL):
            building = read = math.inf
            for _ in range(2):
                began = time.process_time()
                model = changed(optimum, kind, formulation)
                built = time.process_time()
                (objective,) = model.component_data_objects(pyo.Objective, active=True)
                read_additions(model, model, instance_from_model(model), objective)
                building = min(building, built - began)
                read = min(read, time.process_time() - built)
            ratios[kind] = read / building
        worst = max(ratios, key=ratios.__getitem__, default=None)
        rows += (
            [[formulation, f"{statistics.median(ratios.values()):.2f}", f"{ratios[worst]:.2f}", worst]] if worst else []
        )
    report([f"{name}: reading / building", "median", "most", "for"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--instances", nargs="+", default=INSTANCES)
    parser.add_argument("--kinds", nargs="+", choices=[each.__name__ for each in trials.KINDS], default=KINDS)
    for part, default in {"bcp": 60, "lns": 5, "highs": 60, "variables": 10}.items():
        parser.add_argument(f"--{part}-seconds", type=float, default=default)
    chosen = parser.parse_args()
    if solvers := {each: getattr(chosen, f"{each}_seconds") for each in PARTS[:3] if each in chosen.parts}:
        with skippable(", ".join(solvers)):
            reach(chosen.instances, chosen.kinds, solvers)
    if "variables" in chosen.parts:
        own_variables(chosen.variables_seconds)
    if "reading" in chosen.parts:
        with skippable("reading"):
            reading(chosen.instances[0], chosen.kinds)
