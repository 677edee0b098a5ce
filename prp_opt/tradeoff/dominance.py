"""Which of some plans, or parts of plans, no other beats in both the objective and CO2."""

from collections.abc import Iterable
from typing import Protocol, TypeVar

_TIE = 1e-10  # relative; values so close differ only by the order in which they were added up


class Valued(Protocol):
    @property
    def objective(self) -> float: ...

    @property
    def co2_kg(self) -> float: ...


Candidate = TypeVar("Candidate", bound=Valued)


def efficient(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Those that are not dominated, by rising objective and falling CO2. Of equal ones, one is kept."""
    kept: list[Candidate] = []
    for each in sorted(candidates, key=lambda each: (each.objective, each.co2_kg)):
        if kept and each.co2_kg >= kept[-1].co2_kg * (1 - _TIE):
            continue
        if kept and each.objective <= kept[-1].objective * (1 + _TIE):
            kept.pop()
        kept.append(each)
    return kept
