"""Is one solver better than another, beyond chance?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from prp_opt.display.table import percent
from prp_opt.problem.errors import InputError
from prp_opt.validation.gaps import Attempt

_INSTANCES_FOR_A_TEST = 6  # with fewer pairs, Wilcoxon's test cannot reach 5%


@dataclass(frozen=True)
class Paired:
    """How far the first solver's objective lies above the second's, as a fraction of the second's.

    Attributes
    ----------
    by, pairs
        What was paired (``"instance"`` means, or single runs by ``"seed"``), and how many pairs.
    difference, low, high
        The mean, and Student's 95% confidence interval.
    p_value
        Of the two-sided Wilcoxon signed-rank test.
    """

    first: str
    second: str
    by: str
    pairs: int
    difference: float
    low: float
    high: float
    p_value: float

    def __str__(self) -> str:
        return (
            f"{self.first} against {self.second}: {percent(self.difference)} (95% interval {percent(self.low)} to "
            f"{percent(self.high)}; Wilcoxon p = {self.p_value:.2g}; {self.pairs} pairs, by {self.by})."
        )


def paired(attempts: Sequence[Mapping[str, Sequence[Attempt | None]]], first: str, second: str) -> Paired:
    """Instances are the units where there are enough. Otherwise runs are, and the finding holds only for them."""
    from scipy import stats

    by_instance = []
    for each in attempts:
        objectives = ([run.objective if run else None for run in each[name]] for name in (first, second))
        if pairs := [(a, b) for a, b in zip(*objectives, strict=True) if a is not None and b]:
            by_instance.append(np.array(pairs))
    by = "instance" if len(by_instance) >= _INSTANCES_FOR_A_TEST else "seed"
    if sum(map(len, by_instance)) < 2:
        raise InputError(f"A paired comparison needs at least two seeds on which both {first} and {second} succeeded.")
    values = np.vstack([each.mean(axis=0) for each in by_instance] if by == "instance" else by_instance)
    differences = np.round(values[:, 0] / values[:, 1] - 1, 12)  # equal costs can differ in the last digit
    mean = float(differences.mean())
    margin = float(stats.t.ppf(0.975, len(differences) - 1) * differences.std(ddof=1) / len(differences) ** 0.5)
    p_value = float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0
    return Paired(first, second, by, len(differences), mean, mean - margin, mean + margin, p_value)
