"""What a result looks like, said once for the terminal, Jupyter, reports and documents."""

import html
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

_DIRECTION_OVERRIDES = {chr(code) for code in (*range(0x202A, 0x202F), *range(0x2066, 0x206A))}


def printable(text: str) -> str:
    """The text with control characters spelt out, so that a name cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") or char in _DIRECTION_OVERRIDES else char
        for char in text
    )


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{round(100 * fraction, 2) + 0.0:.2f}%"


@dataclass(frozen=True)
class Table:
    """Formatted cells, with the answer above them, and remarks and then assumptions below.

    Other columns than ``text_columns`` hold numbers.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    above: Sequence[str] = ()
    below: Sequence[str] = ()
    text_columns: Sequence[str] = ()
    assumptions: Sequence[str] = field(default=(), kw_only=True)

    @property
    def closing(self) -> list[str]:
        """The assumptions as the last lines."""
        return ["Assumptions:", *(f"- {line}" for line in self.assumptions)] if self.assumptions else []

    def text(self) -> str:
        cells = [[printable(cell) for cell in row] for row in (self.columns, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        pads = [str.ljust if column in self.text_columns else str.rjust for column in self.columns]
        grid = [
            "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()
            for row in cells
        ]
        parts = (self.above, grid if self.rows else [], self.below, self.closing)
        return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)

    def html(self) -> str:
        def escape(text: str) -> str:
            return html.escape(printable(text))

        def row(tag: str, cells: Sequence[str]) -> str:
            sides = ("left" if column in self.text_columns else "right" for column in self.columns)
            pairs = zip(sides, cells, strict=True)
            return "<tr>" + "".join(f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for s, c in pairs) + "</tr>"

        def lines(texts: Sequence[str]) -> str:
            return f"<p>{'<br>'.join(map(escape, texts))}</p>" if texts else ""

        body = "".join(row("td", cells) for cells in self.rows)
        grid = f"<table><thead>{row('th', self.columns)}</thead><tbody>{body}</tbody></table>" if self.rows else ""
        # The classes stop Jupyter from reading $x$ in a name as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{lines(self.above)}'
            f'<div style="overflow-x:auto">{grid}</div>{lines(self.below)}{lines(self.closing)}</div>'
        )
