"""Tables for a terminal. Whatever goes into them stays text, and no figure is ever cut short."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from calorig.support.typed import printable

Cell = str | Text
_STATUS_STYLES = {"ok": "green", "note": "yellow", "problem": "bold red"}


def console(stderr: bool = False) -> Console:
    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=None if is_terminal else 120)


def print_table(out: Console, headings: Sequence[str], rows: Iterable[Sequence[Cell]], left: int = 0) -> None:
    """The first `left` columns are words; the others are figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 1, 0, 0))
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    out.print(table)


def print_facts(out: Console, facts: Iterable[tuple[str, Cell | None]]) -> None:
    """Names and values; a fact without a value is left out."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in facts:
        if value:
            grid.add_row(_text(name), _text(value))
    out.print(grid)


def print_status_line(out: Console, status: str, text: str) -> None:
    """A line, and no table: a command that is wrapped inside a cell cannot be copied."""
    out.print(Text.assemble((f"  {status:9}", _STATUS_STYLES[status]), printable(text)), soft_wrap=True)


def figure(value: float | None, spec: str) -> str:
    return "-" if value is None else format(value, spec)


def _text(cell: Cell) -> Text:
    return cell if isinstance(cell, Text) else Text(printable(cell))
