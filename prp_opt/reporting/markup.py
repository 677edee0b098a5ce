"""Tables as Markdown and LaTeX. Users' text stays text in both."""

import re
from collections.abc import Iterable

from prp_opt.display.routes import stops_below
from prp_opt.display.table import Table, printable
from prp_opt.studies.overview import GroupedTable

_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\ensuremath{\sim}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break these two would start an argument
    "*": "{*}",
    "`": r"\textasciigrave{}",
}
_ROWS_A_PAGE = 40  # a tabular cannot break, so a longer table becomes several
_FITTED = (
    r"% With \usepackage{graphicx}, a table that is wider than the line shrinks to fit.",
    r"\medskip{\providecommand{\resizebox}[3]{#3}\setlength{\tabcolsep}{4pt}\noindent",
    r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
)


def markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", printable(text)).replace("&", "&amp;").replace("<", "&lt;")

    rule = [":--" if column in table.text_columns else "--:" for column in table.columns]
    rows = [map(escape, table.columns), rule, *(map(escape, row) for row in table.rows)]
    grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    after = map(escape, [*table.below, *table.closing])
    return "\n\n".join([*map(escape, table.above), *([grid] if table.rows else []), *after]) + "\n"


def latex(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub("-(?=-)", "-{}", "".join(_LATEX.get(char, char) for char in printable(text)))

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    if "stops" in table.text_columns:
        table = stops_below(table)
    header = [line(map(escape, table.columns))]
    body = [line(map(escape, row)) for row in table.rows]
    above = list(map(escape, table.above))
    if isinstance(table, GroupedTable):  # it goes into a paper as it is, under the author's own caption
        above = ["\n".join(f"% {text}" for text in above)] if above else []
        spans = (rf"\multicolumn{{{span}}}{{c}}{{{escape(name)}}}" for name, span in table.groups)
        header = [line(spans), line(table.short_columns)]
        body = [*body[:-1], "\\hline\n" + body[-1]]
    sides = "".join("l" if column in table.text_columns else "r" for column in table.columns)
    opening = [*_FITTED, rf"\begin{{tabular}}{{{sides}}}", r"\hline", *header, r"\hline"]
    grids = [
        "\n".join([*opening, *body[first : first + _ROWS_A_PAGE], r"\hline", r"\end{tabular}}}\medskip"])
        for first in range(0, len(body), _ROWS_A_PAGE)
    ]
    return "\n\n".join([*above, *grids, *map(escape, filter(None, [*table.below, *table.closing]))]) + "\n"
