"""Tables and progress in the terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from prp_opt.display.routes import stops_below
from prp_opt.display.table import Table, printable
from prp_opt.problem.run import Progress
from prp_opt.problem.words import amount

_LEAST_WRAPPED = 16  # characters to spare, for a list of stops to be read beside the figures


def show(table: Table) -> None:
    """Print a table: fitted to a terminal if its text can wrap, and as plain lines otherwise."""
    console = Console(highlight=False)
    widths = [max(map(len, cells)) for cells in zip(table.columns, *table.rows, strict=True)]
    wraps = [column in table.text_columns and width > 14 for column, width in zip(table.columns, widths, strict=True)]
    fixed = sum(16 if wrap else width + 2 for wrap, width in zip(wraps, widths, strict=True))
    is_cramped = wraps[-1:] == [True] and fixed + _LEAST_WRAPPED > console.width
    if console.is_terminal and is_cramped and table.columns[-1] == "stops":
        show(stops_below(table))
        return
    if not console.is_terminal or not table.rows or fixed > console.width:
        print(table.text())
        return
    grid = RichTable(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), pad_edge=False)
    for column, wrap in zip(table.columns, wraps, strict=True):
        is_text = column in table.text_columns
        grid.add_column(Text(column), justify="left" if is_text else "right", overflow="fold", no_wrap=not wrap)
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    gap = [""] if table.below and table.assumptions else []
    for part in (*table.above, grid, *table.below, *gap, *table.closing):
        console.print(Text(printable(part)) if isinstance(part, str) else part)


def say(text: str) -> None:
    """A line on standard error."""
    print(printable(text), file=sys.stderr)


def _bar(*columns: progress.ProgressColumn) -> progress.Progress:
    console = Console(file=sys.stderr)
    return progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        *columns,
        console=console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )


@contextmanager
def live_bounds(label: str) -> Iterator[Callable[[Progress], None]]:
    """Show the best objective and the bound as they move."""
    with _bar(progress.TimeElapsedColumn()) as bar:
        task = bar.add_task(printable(label))

        def update(point: Progress) -> None:
            bound = "" if point.lower_bound is None else f", bound {amount(point.lower_bound)}"
            bar.update(task, description=f"{printable(label)}: best {amount(point.objective)}{bound}")

        yield update


@contextmanager
def live_count(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar with the time left."""
    with _bar(progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()) as bar:
        task = bar.add_task(label, total=None)

        def update(done: int, total: int) -> None:
            if bar.tasks[0].total is None:  # runs found in a store must not count as speed
                bar.reset(task, total=total, completed=done)
            bar.update(task, completed=done)

        yield update
