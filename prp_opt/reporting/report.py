"""One self-contained HTML page for a result, a comparison or a study."""

import base64
from collections.abc import Callable, Iterator
from functools import partial
from importlib import resources
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from prp_opt.display.table import printable
from prp_opt.problem.result import Result
from prp_opt.problem.solution import Solution
from prp_opt.reporting import charts, maps
from prp_opt.reporting.figures import encode, figure_of
from prp_opt.studies.results import Study
from prp_opt.validation.gaps import Comparison
from prp_opt.version import __version__

_MAP, _CHART = (5.6, 5.6), (5.6, 3.8)
_MOST_MAPS = 6


class Section(NamedTuple):
    title: str
    pictures: list[str]
    table: str = ""


def _picture(draw: Callable[[Any], object], size: tuple[float, float]) -> str:
    return _inline(figure_of(draw, size))


def _inline(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(encode(figure, "png")).decode()


def _pair(draw: Callable[[Any], object]) -> list[str]:
    """Two pictures rather than one, so that a narrow page can stack them."""
    figures = [Figure(figsize=_MAP, layout="constrained") for _ in range(2)]
    draw([figure.subplots() for figure in figures])
    return list(map(_inline, figures))


def _result_sections(result: Result | Solution) -> Iterator[Section]:
    solution = result.solution if isinstance(result, Result) else result
    size = _MAP if result.instance.num_customers < 100 else (9, 9)
    pictures = [_picture(partial(maps.routes, solution), size)] if solution else []
    if isinstance(result, Result) and len(result.history) > 1:
        pictures.append(_picture(partial(charts.convergence, result), _CHART))
    yield Section("Result", pictures, result._table().html())
    if isinstance(result, Result) and solution and "kmeans_passes" in result.settings:
        yield Section(
            "Clusters", _pair(partial(maps.clusters, result.instance, kmeans_passes=result.settings["kmeans_passes"]))
        )


def _gap_section(subject: Study | Comparison, comparisons: tuple[Comparison, ...]) -> Section:
    has_gaps = any(row.gap is not None for each in comparisons for row in each.rows)
    pictures = [_picture(partial(charts.gaps, subject), (6.4, charts.gaps_height(subject)))] if has_gaps else []
    return Section("Gaps", pictures, subject._table().html())


def _comparison_sections(comparison: Comparison) -> Iterator[Section]:
    yield _gap_section(comparison, (comparison,))
    for row in [row for row in comparison.rows if row.solution][:_MOST_MAPS]:
        yield Section(
            f"Routes of {printable(row.solver)}", _pair(partial(maps.side_by_side, comparison, solver=row.solver))
        )
    runs = [comparison.reference, *(row.results[0] for row in comparison.rows[:_MOST_MAPS] if row.results)]
    curves = [
        _picture(
            partial(charts.convergence, run, bound=comparison.lower_bound if run.lower_bound is None else None), _CHART
        )
        for run in runs
        if run and len(run.history) > 1
    ]
    if curves:
        yield Section("Convergence of the reference, and of each solver's first run", curves)
    if comparison.best_known:
        yield Section(
            "Optimal routes" if comparison.proved else "Best known routes", [], comparison.best_known._table().html()
        )


def render_report(subject: Solution | Result | Comparison | Study) -> str:
    if isinstance(subject, Study):
        comparisons, title = subject.comparisons, "Study"
        sections = [_gap_section(subject, comparisons)]
    elif isinstance(subject, Comparison):
        comparisons, title = (subject,), f"Comparison on {subject.instance.name}"
        sections = list(_comparison_sections(subject))
    else:
        comparisons, title = (), f"Routes for {subject.instance.name}"
        sections = list(_result_sections(subject))
    results = (
        [subject] if isinstance(subject, Result) else [r for c in comparisons for row in c.rows for r in row.results]
    )
    instances = [each.instance for each in comparisons] if isinstance(subject, Study) else [subject.instance]
    settings = {
        each.solver: ", ".join(
            f"{name} = {'automatic' if value is None else value}" for name, value in each.settings.items()
        )
        for each in results
        if each.settings
    }
    notes = [f"{each.name}: " * (len(instances) > 1) + note for each in instances for note in each.notes]
    notes += [f"{row.solver}: {note}" for each in comparisons for row in each.rows for note in row.notes]
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return jinja2.Template(template, autoescape=True).render(
        title=printable(title),
        sections=sections,
        models=list(dict.fromkeys(each.emissions for each in instances)),
        distances=list(
            dict.fromkeys(
                "a given matrix" if each.distances is not None else each.metric.replace("_", "-") for each in instances
            )
        ),
        notes=[printable(note) for note in dict.fromkeys(notes)],
        settings=settings,
        version=__version__,
    )
