"""The one table reader: CSV and xlsx, as spreadsheets of any country save them.

found = table.read(path, ["serial", "ohms"], optional=["date"], numbers=["ohms"])
for row in found.rows:
    row.text("serial"), row.number("ohms", 100, 1800, unit="Ω"), row.date("date") if row.has("date") else None

Whoever reads a table shows its `notes`: they name each column and row that was passed over.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from calorig.support import files, typed
from calorig.support.errors import InputError
from calorig.support.table import headings, other_rows, units
from calorig.support.table.cells import Row, Table, listed
from calorig.support.table.headings import COVERAGE_FACTOR, Aliases, Heading
from calorig.support.table.sheets import LARGEST_FILE, MOST_ROWS, Cell, Sheet, sheets

__all__ = [
    "COVERAGE_FACTOR",
    "LARGEST_FILE",
    "MOST_ROWS",
    "Aliases",
    "MissingColumnError",
    "Row",
    "Table",
    "parse",
    "read",
]

_LOWEST_HEADING = 200
_MOST_TITLES_NAMED = 3
_DATES = ("date", "time")


class MissingColumnError(InputError):
    """`column` is the first that was not found."""

    column = ""


@dataclass(frozen=True)
class _HeadingRow:
    sheet: Sheet
    line: int
    cells: list[Cell]
    above: list[Cell]


def read(
    path: Path | str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Aliases | None = None,
    *,
    numbers: Collection[str] = (),
    chosen: Mapping[str, str] | None = None,
) -> Table:
    """The rows below the first heading with all required columns.

    `aliases` gives a column's other names, and `chosen` the one heading that the user has named for it.
    The columns in `numbers` may have their units in a row of their own.
    """
    data = files.read_bytes(Path(path), LARGEST_FILE)
    return parse(data, str(path), required, optional, aliases, numbers=numbers, chosen=chosen)


def parse(
    data: bytes,
    name: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Aliases | None = None,
    with_totals: bool = False,
    *,
    numbers: Collection[str] = (),
    chosen: Mapping[str, str] | None = None,
) -> Table:
    """As `read`, for an upload. With `with_totals`, a row of totals is handed on, and not left out."""
    spellings = {column: [heading] for column, heading in (chosen or {}).items()}
    needed = list(dict.fromkeys([*spellings, *required]))
    for column in (*required, *optional):
        spellings.setdefault(column, [column, *(aliases or {}).get(column, ())])
    heading = _heading_row(sheets(data, name), name, needed, spellings)
    places = {}
    for column, indexes in headings.places(heading.cells, spellings).items():
        if len(indexes) > 1:
            raise InputError(
                f"{name}, row {heading.line}: {len(indexes)} columns are named {column}.", advice="Keep one."
            )
        places[column] = indexes[0]
    said = {column: _heading(column, str(heading.cells[index])) for column, index in places.items()}
    table = Table(name, said, heading.sheet.separator, heading.sheet.day_zero)
    _add_rows(table, heading, places, numbers, with_totals)
    return table


def _heading_row(found_sheets: list[Sheet], name: str, needed: list[str], spellings: Aliases) -> _HeadingRow:
    best: _HeadingRow | None = None
    best_score = (0, 0, 0)
    missing = needed
    widest: list[str] = []
    for sheet in found_sheets:
        complete = False
        above: list[Cell] = []
        for line, cells in islice(sheet.rows(False), _LOWEST_HEADING):
            found = headings.places(cells, spellings)
            lacking = [column for column in needed if column not in found]
            score = (not lacking, len(found), len(cells) if sheet.separator else 1)
            if found and score > best_score and len(lacking) <= len(missing):
                best, best_score, missing = _HeadingRow(sheet, line, cells, above), score, lacking
            words = [cell for cell in cells if isinstance(cell, str) and any(map(str.isalpha, cell[:50]))]
            widest, above = max(widest, words, key=len), cells
            if complete:  # the row below a heading is looked at too, as it may be the real one
                break
            complete = bool(found and not lacking)
        # Of a workbook's sheets the first counts; of a text's separators, the one that explains most.
        if complete and not sheet.separator:
            break
    if best is None or missing:
        sought = [spellings[column][0] for column in missing or spellings]
        seen = f" Its headings seem to be {listed(widest)}." if len(widest) > 1 else ""
        error = MissingColumnError(
            f"{name} has no column named {' or '.join(sought)}.{seen}",
            advice=f"Put a row with the headings {', '.join(needed or spellings)} above the data.",
        )
        error.column = next(iter(missing or spellings))
        raise error
    return best


def _heading(column: str, text: str) -> Heading:
    """A column's own name, such as u1_ppm, says no more than its reader knows."""
    return Heading(text, text) if headings.folded(text) == headings.folded(column) else headings.split(text)


def _add_units(table: Table, row_of_units: Mapping[str, Heading]) -> None:
    for column, said in row_of_units.items():
        own = table.columns[column]
        if (own.unit and said.unit and not units.same(own.unit, said.unit)) or (own.k and said.k and own.k != said.k):
            raise InputError(
                f"{table.name}: the heading {own.text[:40]} and the row of units disagree.", advice="Correct one."
            )
        table.columns[column] = replace(
            own,
            text=own.text if own.unit or not said.unit else f"{own.text} ({said.unit})",
            unit=own.unit or said.unit,
            k=own.k or said.k,
            relative=own.relative or said.relative,
        )


def _add_rows(
    table: Table, heading: _HeadingRow, places: Mapping[str, int], numbers: Collection[str], with_totals: bool
) -> None:
    summaries = other_rows.Summaries([places[column] for column in places if column not in (*numbers, *_DATES)])
    repeated = [heading.cells]  # on each page of a printout
    filled: set[int] = set()
    totals = []
    width = 0
    for line, cells in heading.sheet.rows(True):
        if line == heading.line or cells in repeated or other_rows.is_rule(cells):
            continue
        if line < heading.line or str(cells[0]).startswith("# "):
            said = other_rows.units_in(cells, places, numbers) if cells == heading.above else {}
            if said and all(units.parse(one.unit) for one in said.values()):
                _add_units(table, said)
            elif numbers and len(table.remarks) < _MOST_TITLES_NAMED:
                table.remarks += other_rows.remark_on_title(line, cells)
            continue
        if not table.rows and len(repeated) == 1 and (said := other_rows.units_in(cells, places, numbers)):
            _add_units(table, said)
            repeated.append(cells)
            continue
        width = width or len(cells)
        beyond = cells[len(heading.cells) :]
        if table.separator == "," and beyond and (any(beyond) or len(cells) != width):
            raise InputError(
                f"{table.name}, row {line} has more cells than the heading, as if a decimal comma had split a number.",
                advice="Separate the columns with semicolons, or use decimal points.",
            )
        wanted = {column: cells[index] for column, index in places.items() if index < len(cells) and cells[index] != ""}
        if not wanted:
            continue
        if not with_totals and (mark := summaries.mark(cells)):
            totals.append(f"row {line} ({mark})")
        else:
            table.rows.append(Row(table, line, wanted, _label(cells, places)))
            filled.update(index for index, cell in enumerate(cells) if cell != "")
        if len(table.rows) + len(totals) > MOST_ROWS:
            raise InputError(f"{table.name} has more than {MOST_ROWS} rows.", advice="Split it.")
    if not table.rows:
        raise InputError(f"{table.name} has no rows below its heading.", advice="Add the data, and save it again.")
    table.passed_over += [_column_name(heading.cells, index) for index in sorted(filled - set(places.values()))]
    if totals:
        table.remarks.append(f"Left out as a total, a mean or the like: {listed(totals)}. If it is data, rename it.")


def _label(cells: list[Cell], places: Mapping[str, int]) -> str:
    index, label = next((index, cell) for index, cell in enumerate(cells) if cell != "")
    return str(label) if index < min(places.values()) else ""


def _column_name(heading: list[Cell], index: int) -> str:
    text = " ".join(typed.printable(str(heading[index])).split()) if index < len(heading) else ""
    return text or f"column {index + 1} (no heading)"
