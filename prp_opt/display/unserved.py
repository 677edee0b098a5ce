"""The stops that a solution leaves out."""

import math

from prp_opt.display.table import Table
from prp_opt.problem.solution import Solution
from prp_opt.problem.unserved import reasons
from prp_opt.problem.words import count

_MOST_REASONS = 20


def unserved_summary(solution: Solution) -> list[str]:
    """One line, wherever a stop may be left out."""
    instance = solution.instance
    if not instance.data.has_optional:
        return []
    if not solution.unserved:
        return ["Every stop is served."]
    return [f"Left out: {len(solution.unserved):,} of {count(instance.num_customers, 'stop')}."]


def unserved_lines(solution: Solution) -> list[str]:
    """Every stop that is left out, by name. The first few whose reason is known get a line each."""
    label = solution.instance.label
    why = _required_first(solution)
    explained = [stop for stop, reason in why.items() if reason]
    lines = ["The stops left out:"] if why else []
    if unexplained := [label(stop) for stop, reason in why.items() if not reason]:
        lines.append(f"- {', '.join(unexplained)}: no reason is known.")
    lines += [f"- {label(stop)}: {why[stop]}." for stop in explained[:_MOST_REASONS]]
    if others := explained[_MOST_REASONS:]:
        lines.append(f"- Also {', '.join(map(label, others))}. A report or a workbook has their reasons.")
    return lines


def unserved_table(solution: Solution) -> Table:
    """A row for each stop."""
    rows = [[solution.instance.label(stop), reason] for stop, reason in _required_first(solution).items()]
    return Table(["stop", "reason"], rows, text_columns=["stop", "reason"])


def _required_first(solution: Solution) -> dict[int, str]:
    penalties = solution.instance.data.penalties
    return dict(sorted(reasons(solution).items(), key=lambda pair: math.isfinite(penalties[pair[0]])))
