"""The evaluator's best speeds against a linear program that shares no code with it, on random routes."""

from benchmarks.common import report
from tests.problem.test_rules import route_trials

ROUTES = 1000


def main() -> None:
    errors = []
    seed = 0
    while len(errors) < ROUTES:
        for instance, ours, truth in route_trials(seed, speeds=True):
            if instance.objective != "distance" and min(ours, truth) < float("inf"):
                errors.append(abs(ours - truth) / max(truth, 1e-9))
        seed += 1
    report(["feasible routes", "largest relative difference"], [[len(errors), f"{max(errors):.1e}"]])


if __name__ == "__main__":
    main()
