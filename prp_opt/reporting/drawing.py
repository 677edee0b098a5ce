"""What all pictures share: colours, axes, legends and short names."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from prp_opt.display.table import printable
from prp_opt.files.names import place_name
from prp_opt.problem.errors import InputError
from prp_opt.problem.result import Result
from prp_opt.problem.solution import Solution

# Okabe and Ito's palette, without its pale yellow, and then the darker of Tol's.
COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#332288",
    "#999933",
    "#882255",
    "#555555",
    "#117733",
    "#AA4499",
    "#8C510A",
)


def new_axes(number: int, size: tuple[float, float]) -> Any:
    from matplotlib import pyplot

    return pyplot.subplots(1, number, figsize=size, layout="constrained")[1]


def short(text: str, most: int = 28) -> str:
    """A short bracket at the end is kept, as it tells namesakes apart."""
    text = printable(text)
    mark = text.removeprefix(place_name(text))
    mark *= len(mark) <= most // 2
    return text if len(text) <= most else f"{text[: most - 1 - len(mark)]}…{mark}"


def legend(axes: Axes, handles: Sequence[Any], **placing: Any) -> None:
    for text in axes.legend(handles=handles, frameon=False, fontsize=8, **placing).get_texts():
        text.set_parse_math(False)


def solution_in(subject: Solution | Result) -> Solution:
    solution = subject.solution if isinstance(subject, Result) else subject
    if solution is None:
        raise InputError("There is no solution to draw.")
    return solution
