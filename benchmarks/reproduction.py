"""The paper's experiment beside its Table 5, with one worker and with two."""

import time

import prp_opt
from benchmarks.common import PAPER, cvrplib, progress, report
from prp_opt.display.table import percent
from prp_opt.problem.words import amount
from prp_opt.studies.reproduce import PAPER_RUNS, Reproduction


def tell(done: int, total: int) -> None:
    """A line for each instance's worth of runs."""
    if done % max(total // len(PAPER), 1) == 0:
        progress(f"{done} of {total} runs")


def main() -> None:
    instances = [cvrplib(name) for name in PAPER]
    seconds = []
    objectives = []
    prp_opt.compare(instances[0], runs=1)  # fills the cache
    for workers in (1, 2):
        began = time.perf_counter()
        study = prp_opt.study(instances, runs=PAPER_RUNS, workers=workers, progress=tell)
        seconds.append(time.perf_counter() - began)
        objectives.append([run["objective"] for run in study.runs])
    assert objectives[0] == objectives[1]
    reproduction = Reproduction(study)
    keys = ("best", "paper_best", "mean", "paper_mean")
    found = reproduction.rows()
    rows = [
        [
            genetic["instance"],
            *(amount(row[key]) for row in (genetic, tabu) for key in keys),
            percent(min(row["paper_best_gap"] for row in (genetic, tabu))),
        ]
        for genetic, tabu in zip(found[::2], found[1::2], strict=True)
    ]
    columns = [name for solver in ("kGAQ", "kTS") for name in (f"{solver} best", "paper", "mean", "paper")]
    parts = {
        solver: [
            percent(sum(getattr(each.rows[index], key) for each in study.comparisons) / len(PAPER))
            for key in ("assignment_gap", "sequencing_gap")
        ]
        for index, solver in enumerate(("kgaq", "kts"))
    }
    report(
        ["instance", *columns, "true gap"],
        rows,
        *reproduction._table().below,
        f"Mean assignment and sequencing gaps: {parts}.",
        f"One worker {seconds[0]:.0f} s, two {seconds[1]:.0f} s: {seconds[0] / seconds[1]:.2f} times as fast.",
    )


if __name__ == "__main__":
    main()
