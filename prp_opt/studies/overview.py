"""The table that papers print: a row for each instance, columns for each solver, and a row of means."""

import html
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from prp_opt.display.table import Table, percent, printable
from prp_opt.problem.result import FORMAT_VERSION
from prp_opt.problem.words import amount, count
from prp_opt.validation.gaps import Comparison, Row

_FIGURES = ("best", "mean", "gap", "seconds")


@dataclass(frozen=True)
class GroupedTable(Table):
    """Where a format can, a solver's name stands once above its columns, and those have ``short_columns``."""

    groups: Sequence[tuple[str, int]] = ()  # each heading, and how many columns it spans
    short_columns: Sequence[str] = ()

    def html(self) -> str:
        spans = "".join(f'<th colspan="{span}">{html.escape(printable(name))}</th>' for name, span in self.groups)
        return Table.html(replace(self, columns=self.short_columns)).replace("<thead>", f"<thead><tr>{spans}</tr>", 1)


@dataclass(frozen=True)
class Overview:
    comparisons: Sequence[Comparison]
    above: Sequence[str] = ()

    @property
    def _solvers(self) -> list[str]:
        return [row.solver for row in self.comparisons[0].rows]

    @property
    def _shared(self) -> list[Comparison]:
        """Means are over the same instances for all solvers: those that each of them solved."""
        return [each for each in self.comparisons if all(row.gap is not None for row in each.rows)]

    def rows(self) -> list[dict[str, Any]]:
        """As numbers, with the means last."""
        rows, shared = list(map(_figures, self.comparisons)), list(map(_figures, self._shared))
        averaged = [key for key in rows[0] if shared and key not in ("instance", "proved")]
        means = {key: statistics.fmean(row[key] for row in shared) for key in averaged}
        return [*rows, dict.fromkeys(rows[0]) | means | {"instance": "mean"}]

    def mean_gaps(self) -> list[str]:
        """The answer in one line, if there is one."""
        if not self._shared:
            return []
        means = self.rows()[-1]
        ranked = sorted(self._solvers, key=lambda name: means[f"{name} gap"])
        gaps = ", ".join(f"{name} {percent(means[f'{name} gap'])}" for name in ranked)
        return [f"Mean gaps to the best known, on {count(len(self._shared), 'instance')} that all solved: {gaps}."]

    def to_dict(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, "table": self.rows()}

    def _table(self) -> Table:
        *rows, means = self.rows()
        cells = [self._cells(row, each.rows) for row, each in zip(rows, self.comparisons, strict=True)]
        columns = ["instance", "best known", *(f"{name} {figure}" for name in self._solvers for figure in _FIGURES)]
        return GroupedTable(
            columns, [*cells, self._cells(means, ())], self.above, self._notes(), ["instance"],
            groups=[("", 2), *((name, len(_FIGURES)) for name in self._solvers)],
            short_columns=[*columns[:2], *_FIGURES * len(self._solvers)],
        )  # fmt: skip

    def _cells(self, figures: dict[str, Any], rows: Sequence[Row]) -> list[str]:
        shares = {row.solver: f" ({row.solved}/{row.runs})" for row in rows if row.solved < row.runs}
        cells = [figures["instance"], amount(figures["best known"]) + "*" * bool(figures["proved"])]
        for name in self._solvers:
            best, mean, gap, seconds = (figures[f"{name} {figure}"] for figure in _FIGURES)
            time = "-" if seconds is None else f"{seconds:.2f}"
            cells += [amount(best), amount(mean) + shares.get(name, ""), percent(gap), time]
        return cells

    def _notes(self) -> list[str]:
        notes = ["A gap is that of the mean to the best known. A star marks a proved optimum."]
        if any(row.solved < row.runs for each in self.comparisons for row in each.rows):
            notes.append("(a/b): only a of b runs found valid routes, and the figures are over those.")
        if len(self._shared) < len(self.comparisons):
            notes.append(f"The last row is over the {count(len(self._shared), 'instance')} that all solved.")
        return notes


def _figures(comparison: Comparison) -> dict[str, Any]:
    best = comparison.best_known.objective if comparison.best_known else None
    return {"instance": comparison.instance.name, "best known": best, "proved": comparison.proved} | {
        f"{row.solver} {figure}": getattr(row, figure)
        for row in comparison.rows
        for figure in (*_FIGURES, "runs", "solved")
    }
