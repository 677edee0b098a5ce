"""Tables as Markdown and LaTeX. Users' text stays text in both."""

import re
from collections.abc import Iterable

from prp_opt.display.table import Table, printable
from prp_opt.studies.overview import GroupedTable

_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break these two would start an argument
    "*": "{*}",
}


def markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", printable(text)).replace("&", "&amp;").replace("<", "&lt;")

    rule = [":--" if column in table.text_columns else "--:" for column in table.columns]
    rows = [map(escape, table.columns), rule, *(map(escape, row) for row in table.rows)]
    grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([*map(escape, table.above), grid, *map(escape, table.below)]) + "\n"


def latex(table: Table) -> str:
    def escape(text: str) -> str:
        return "".join(_LATEX.get(char, char) for char in printable(text))

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    header, body = [line(map(escape, table.columns))], [line(map(escape, row)) for row in table.rows]
    above = list(map(escape, table.above))
    if isinstance(table, GroupedTable):  # it goes into a paper as it is, under the author's own caption
        above = ["\n".join(f"% {text}" for text in above)] if above else []
        spans = (rf"\multicolumn{{{span}}}{{c}}{{{escape(name)}}}" for name, span in table.groups)
        header, body = [line(spans), line(table.short_columns)], [*body[:-1], r"\hline", body[-1]]
    sides = "".join("l" if column in table.text_columns else "r" for column in table.columns)
    grid = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", *header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n\n".join([*above, "\n".join(grid), *map(escape, table.below)]) + "\n"
