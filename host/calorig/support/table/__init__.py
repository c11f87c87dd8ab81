"""The one table reader: CSV and xlsx, as spreadsheets of any country save them.

found = table.read(path, ["serial", "ohms"], optional=["date"], numbers=["ohms"])
for row in found.rows:
    row.text("serial"), row.number("ohms", 100, 1800, unit="Ω"), row.date("date") if row.has("date") else None

Whoever reads a table shows its `notes`: they name each sheet, column and row that was passed over.
"""

import re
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
    "parse_list",
    "read",
]

_LOWEST_HEADING = 200
_MOST_SHEETS = 50
_NUMBER_SIGN = re.compile(r"# \d+\w?")  # of a flat or a position
_MOST_TITLES_NAMED = 3
_DATES = ("date", "time")


class MissingColumnError(InputError):
    """A table lacks a column that is needed. `column` is the first that was not found."""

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
    *,
    numbers: Collection[str] = (),
    chosen: Mapping[str, str] | None = None,
) -> Table:
    """As `read`, for an upload."""
    spellings = {column: [heading] for column, heading in (chosen or {}).items()}
    needed = list(dict.fromkeys([*spellings, *required]))
    for column in (*required, *optional):
        spellings.setdefault(column, [column, *(aliases or {}).get(column, ())])
    book = sheets(data, name)
    heading, *twins = _heading_rows(book, name, needed, spellings)
    table = _table(heading, name, spellings, numbers, MOST_ROWS, is_list=False)
    if not table.rows:
        raise InputError(f"{name} has no rows below its heading.", advice="Add the data, and save it again.")
    table.twins = [twin.sheet.title for twin in twins]
    table.remarks += _remark_on_sheets(book, [heading])
    return table


def parse_list(data: bytes, name: str, column: str, aliases: Sequence[str], most_rows: int) -> list[Table]:
    """A list of things: a table for each sheet that has the column. Rows of totals are handed on, and not left out."""
    spellings, book = {column: [column, *aliases]}, sheets(data, name)
    found = _heading_rows(book, name, [column], spellings)
    tables: list[Table] = []
    for heading in found:
        place = f"{name}, sheet {heading.sheet.title}" if len(found) > 1 else name
        tables.append(_table(heading, place, spellings, (), most_rows, is_list=True))
        if sum(len(table.rows) for table in tables) > most_rows:
            raise InputError(f"{name} has more than {most_rows} rows.", advice="Split it.")
    if len(found) > 1:
        tables[0].remarks.append(f"These sheets were read as one list: {listed([one.sheet for one in tables])}.")
    tables[0].remarks += _remark_on_sheets(book, found)
    return tables


def _remark_on_sheets(book: list[Sheet], used: list[_HeadingRow]) -> list[str]:
    titles = [heading.sheet.title for heading in used]
    unused = [
        sheet.title + " (hidden)" * (not sheet.visible)
        for index, sheet in enumerate(book)
        if sheet.title not in titles and (index >= _MOST_SHEETS or any(sheet.rows(False)))
    ]
    return [f"Sheets that are not used: {listed(unused)}. Only {listed(titles)} was read."] if unused else []


def _heading_rows(book: list[Sheet], name: str, needed: list[str], spellings: Aliases) -> list[_HeadingRow]:
    """One for each visible sheet that has the headings. A text has one, under the separator that explains most."""
    visible = [sheet for sheet in book if sheet.visible][:_MOST_SHEETS]
    found = []
    missing = needed
    widest: list[str] = []
    for sheet in visible:
        best: tuple[tuple[int, ...], _HeadingRow] | None = None
        sure = False
        above: list[Cell] = []
        for line, cells in islice(sheet.rows(False), _LOWEST_HEADING):
            places = headings.places(cells, spellings)
            lacking = [column for column in needed if column not in places]
            complete = bool(places and not lacking)
            worded = complete and not headings.has_figure(cells)  # else perhaps a title, such as Meters;3
            score = (len(places), worded, len(cells) if sheet.separator else 1)
            if complete and (not best or score > best[0]):
                best = score, _HeadingRow(sheet, line, cells, above)
            missing = min(missing, lacking, key=len)
            words = [cell for cell in cells if isinstance(cell, str) and any(map(str.isalpha, cell[:50]))]
            widest, above = max(widest, words, key=len), cells
            if sure:  # the row below a heading is looked at too, as it may be the real one
                break
            sure = worded
        found += [best] if best else []
    if not found:
        sought = [spellings[column][0] for column in missing or spellings]
        seen = f" Its headings seem to be {listed(widest)}." if len(widest) > 1 else ""
        error = MissingColumnError(
            f"{name} has no column named {' or '.join(sought)}.{seen}",
            advice=f"Put a row with the headings {', '.join(needed or spellings)} above the data.",
        )
        error.column = next(iter(missing or spellings))
        raise error
    if visible[0].separator:
        found = [max(found, key=lambda one: (one[0][0], one[0][2] > 1, one[0][1:]))]
    return [heading for _, heading in found]


def _table(
    heading: _HeadingRow, name: str, spellings: Aliases, numbers: Collection[str], most_rows: int, *, is_list: bool
) -> Table:
    places = {}
    for column, indexes in headings.places(heading.cells, spellings).items():
        if len(indexes) > 1:
            raise InputError(
                f"{name}, row {heading.line}: {len(indexes)} columns are named {column}.", advice="Keep one."
            )
        places[column] = indexes[0]
    said = {column: _heading(column, str(heading.cells[index])) for column, index in places.items()}
    table = Table(name, said, heading.sheet.separator, heading.sheet.day_zero, sheet=heading.sheet.title)
    table.may_be_title = headings.has_figure(heading.cells)
    _add_rows(table, heading, places, numbers, most_rows, is_list)
    hidden = heading.sheet.hidden_rows()
    if lines := [f"row {row.line}" for row in table.rows if row.line in hidden]:
        table.remarks.append(
            f"Hidden in the sheet {table.sheet}, and read all the same: {listed(lines)}. Delete what is not meant."
        )
    return table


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
    table: Table,
    heading: _HeadingRow,
    places: Mapping[str, int],
    numbers: Collection[str],
    most_rows: int,
    is_list: bool,
) -> None:
    summaries = other_rows.Summaries([places[column] for column in places if column not in (*numbers, *_DATES)])
    repeated = [heading.cells]  # on each page of a printout
    filled: set[int] = set()
    totals: list[str] = []
    width = 0
    too_long = InputError(f"{table.name} has more than {most_rows} rows.", advice="Split it.")
    for line, cells in heading.sheet.rows(True):
        if line == heading.line or cells in repeated or other_rows.is_rule(cells):
            continue
        if len(table.rows) + len(totals) + len(table.left_out) > most_rows + _LOWEST_HEADING:
            raise too_long
        comment = str(cells[0]).startswith("# ")
        if comment and is_list and 0 not in places.values() and _NUMBER_SIGN.fullmatch(str(cells[0])):
            comment = False
        if line < heading.line or comment:
            said = other_rows.units_in(cells, places, numbers) if cells == heading.above else {}
            if said and all(units.parse(one.unit) for one in said.values()):
                _add_units(table, said)
                continue
            if line > heading.line or not str(cells[0]).startswith(("#", "sep=")):  # a file's preamble is no row
                table.leave_out(line, cells)
            if numbers and len(table.remarks) < _MOST_TITLES_NAMED:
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
            table.leave_out(line, cells)
        elif not is_list and (mark := summaries.mark(cells)):
            totals.append(f"row {line} ({mark})")
        else:
            table.rows.append(Row(table, line, wanted, _label(cells, places), cells))
            filled.update(index for index, cell in enumerate(cells) if cell != "")
        if len(table.rows) + len(totals) > most_rows:
            raise too_long
    names: dict[str, int] = {}
    for index in sorted(filled - set(places.values())):
        name = _column_name(heading.cells, index)
        names[f"{name} (column {index + 1})" if name in names else name] = index
    table.others = {index: name for name, index in names.items()}
    table.passed_over += names
    if totals:
        table.remarks.append(f"Left out as a total, a mean or the like: {listed(totals)}. If it is data, rename it.")


def _label(cells: list[Cell], places: Mapping[str, int]) -> str:
    index, label = next((index, cell) for index, cell in enumerate(cells) if cell != "")
    return str(label) if index < min(places.values()) else ""


def _column_name(heading: list[Cell], index: int) -> str:
    text = " ".join(typed.printable(str(heading[index])).split()) if index < len(heading) else ""
    return text or f"column {index + 1} (no heading)"
