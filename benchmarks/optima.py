"""Prove the paper's instances and the coursework with bcp, and write instances/optima.json."""

import json
import sys

import prp_opt
from benchmarks.common import PAPER, cvrplib, prototype, report
from prp_opt.files.benchmarks.named import shipped
from prp_opt.files.text import write_text

_KEYS = ("instance", "fingerprint", "vehicles", "status", "stopped_by", "objective", "lower_bound", "routes")


def main(time_limit: float) -> None:
    instances = [*map(cvrplib, PAPER), *map(prp_opt.read, sorted(shipped().glob("lab-*.vrp")))]
    results = [prp_opt.solve(each, "bcp", time_limit=time_limit) for each in instances]
    for result, known in ((result, prototype()[name]) for result, name in zip(results, PAPER, strict=False)):
        assert result.lower_bound <= known["best_known"] + 1e-4, result
        assert result.objective >= known["lower_bound"] - 1e-4, result
    entries = ",\n".join(json.dumps({key: each.to_dict()[key] for key in _KEYS}) for each in results)
    head = json.dumps({"format_version": 1, "command": "python -m benchmarks.optima"})
    write_text(shipped("optima.json"), f'{head[:-1]}, "instances": [\n{entries}\n]}}\n')
    report(
        ["instance", "status", "kg CO2", "gap", "seconds"],
        [[r.instance.name, r.status, f"{r.objective:.4f}", f"{r.gap:.2%}", f"{r.seconds:.1f}"] for r in results],
    )


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 3600)
