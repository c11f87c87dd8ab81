"""What the four calculations have in common: one result, shown as JSON, as tables and as a plot."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calorig.support import table, typed
from calorig.support.digits import last_place
from calorig.support.errors import InputError
from calorig.support.model import Model
from calorig.support.plot import Plot

# A file's name, or its content.
Source = str | os.PathLike[str] | bytes
# For a column of a calculation, the heading that it has in the file: {"value": "CH1"}.
Columns = Mapping[str, str] | None
# Squares of numbers within this range, and of their inverses, are still floats.
LARGEST = 1e100
_MOST_ROWS_SHOWN = 300


@dataclass(frozen=True)
class Section:
    """Part of a result in words, for a terminal, a page or a PDF. The first `left` columns are not figures."""

    heading: str = ""
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    left: int = 1
    facts: Sequence[tuple[str, str]] = ()


class Study(Model):
    title: str = ""
    source: str = ""
    simulated: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """False for a chart with a violation, and for a comparison with an |En| above 1."""
        return True

    def document(self) -> dict[str, Any]:
        """What --json prints."""
        return self.model_dump(mode="json")

    def conclusion(self) -> str:
        raise NotImplementedError

    def sections(self) -> list[Section]:
        raise NotImplementedError

    def plot(self) -> Plot:
        raise NotImplementedError


def examples() -> dict[str, Path]:
    """The shipped examples, by the calculation and a name: "budget-verification-unit"."""
    return {path.stem: path for path in sorted(Path(__file__).with_name("examples").glob("*-*.*"))}


def read_table(
    source: Source,
    required: Sequence[str],
    optional: Sequence[str],
    aliases: table.Aliases,
    numbers: Sequence[str],
    columns: Columns = None,
) -> table.Table:
    known = [*required, *optional]
    chosen = {name if name in known else typed.choice(name, known): text for name, text in (columns or {}).items()}
    if isinstance(source, bytes):
        return table.parse(source, "the table", required, optional, aliases, numbers=numbers, chosen=chosen)
    return table.read(Path(source), required, optional, aliases, numbers=numbers, chosen=chosen)


def name_of(source: object) -> str:
    return Path(source).name if isinstance(source, str | os.PathLike) else ""


def number(value: Any, low: float = -LARGEST, high: float = LARGEST) -> float:
    """A number from a program, or as a person typed it."""
    if isinstance(value, str):
        return typed.number(value, low, high)
    try:
        if not isinstance(value, bool) and low <= float(value) <= high:
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise InputError(f"{str(value)[:30]} cannot be used.", advice=f"Give a number from {low:g} to {high:g}.")


def reading(value: Any, low: float = -LARGEST, high: float = LARGEST) -> float:
    """As `number`, for what an instrument has given."""
    found = None if isinstance(value, str) and typed.is_overload(value) else number(value, low, high)
    if found is None or typed.is_overload(f"{found:.7g}"):
        raise InputError(f"{str(value)[:30]} is an instrument's overload code, and no reading.", advice="Leave it out.")
    return found


def shortened(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) <= _MOST_ROWS_SHOWN:
        return rows
    return [*rows[:_MOST_ROWS_SHOWN], [f"{len(rows) - _MOST_ROWS_SHOWN} more in the JSON"] + [""] * (len(rows[0]) - 1)]


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def beside(value: float, u: float, digits: int = 2) -> str:
    """A value to the last place of its uncertainty, which has two significant digits (GUM 7.2.6)."""
    if u == 0:
        return f"{value:.12g}"
    place = max(last_place(u, digits), last_place(value, 16) if value else -400)
    value = round(value, -place) + 0.0  # never -0.0
    if -10 <= place <= 5:
        return f"{value:.{max(0, -place)}f}"
    return f"{value:.{max(0, math.floor(math.log10(abs(value)) + 1e-12) - place)}e}" if value else "0"


def significant(u: float, digits: int = 2) -> str:
    return f"{u:.{digits - 1}e}" if 0 < abs(u) < 1e-4 else beside(u, abs(u), digits)
