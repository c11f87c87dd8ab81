"""The one table reader: CSV and xlsx, as spreadsheets of any country save them.

for row in table.read(path, ["serial", "ohms"], optional=["date"]).rows:
    row.text("serial"), row.number("ohms", 100, 1800), row.date("date") if row.has("date") else None
"""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path

from calorig.support import files
from calorig.support.errors import InputError
from calorig.support.table.cells import Row, Table
from calorig.support.table.sheets import LARGEST_FILE, MOST_ROWS, Cell, Sheet, sheets

__all__ = ["LARGEST_FILE", "MOST_ROWS", "Row", "Table", "parse", "read"]

_LOWEST_HEADING = 200
_UNIT = re.compile(r"(?:\((.*)\)|\[(.*)\]|(?:/|\sin\s)(.*))$")
_SUMMARY = re.compile(
    r"(total|sum|summe|gesamt|i alt|mean|average|mittelwert|durchschnitt|gennemsnit|middelværdi):?", re.IGNORECASE
)
Aliases = Mapping[str, Sequence[str]]


def read(
    path: Path | str, required: Sequence[str], optional: Sequence[str] = (), aliases: Aliases | None = None
) -> Table:
    """The rows below the first heading with all required columns. `aliases` gives a column's other names."""
    return parse(files.read_bytes(Path(path), LARGEST_FILE), str(path), required, optional, aliases)


def parse(
    data: bytes,
    name: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Aliases | None = None,
    with_totals: bool = False,
) -> Table:
    """As `read`, for an upload. With `with_totals`, a row of totals is handed on, and not refused."""
    spellings = {
        key: [_folded(word) for word in (key, *(aliases or {}).get(key, ()))] for key in (*required, *optional)
    }
    best: tuple[Sheet, int, list[Cell]] | None = None
    best_score = (0, 0, 0)
    missing = list(required)
    for sheet in sheets(data, name):
        complete = False
        for line, cells in islice(sheet.rows(False), _LOWEST_HEADING):
            found = _columns(cells, spellings)
            lacking = [column for column in required if column not in found]
            score = (not lacking, len(found), len(cells) if sheet.separator else 1)
            if found and score > best_score and len(lacking) <= len(missing):
                best, best_score, missing = (sheet, line, cells), score, lacking
            if complete:  # the row below a heading is looked at too, as it may be the real one
                break
            complete = bool(found and not lacking)
        # Of a workbook's sheets the first counts; of a text's separators, the one that explains most.
        if complete and not sheet.separator:
            break
    if best is None or missing:
        raise InputError(
            f"{name} has no column named {' or '.join(missing or spellings)}. "
            f"Put a row with the headings {', '.join(required or optional)} above the data."
        )
    return _below(*best, name, spellings, with_totals)


def _below(
    sheet: Sheet, heading_line: int, heading: list[Cell], name: str, spellings: Aliases, with_totals: bool
) -> Table:
    places = {}
    for column, indexes in _columns(heading, spellings).items():
        if len(indexes) > 1:
            raise InputError(f"{name}, row {heading_line}: {len(indexes)} columns are named {column}. Keep one.")
        places[column] = indexes[0]
    headings = {column: str(heading[index]) for column, index in places.items()}
    table = Table(name, headings, {column: _unit(text) for column, text in headings.items()}, sheet.separator)
    width = 0
    for line, cells in sheet.rows(True):
        if line <= heading_line or cells == heading or str(cells[0]).startswith("# "):
            continue
        width = width or len(cells)
        if sheet.separator == "," and len(cells) > len(heading) and (any(cells[len(heading) :]) or len(cells) != width):
            raise InputError(
                f"{name}, row {line} has more cells than the heading, as if a decimal comma had split a number. "
                "Separate the columns with semicolons, or use decimal points."
            )
        wanted = {column: cells[index] for column, index in places.items() if index < len(cells) and cells[index] != ""}
        label = _label(cells, places) if wanted else ""
        if _SUMMARY.fullmatch(label) and not with_totals:
            raise InputError(f"{name}, row {line} is marked {label!r}, as if it summed up the others. Remove it.")
        if wanted:
            table.rows.append(Row(table, line, wanted, label))
        if len(table.rows) > MOST_ROWS:
            raise InputError(f"{name} has more than {MOST_ROWS} rows. Split it.")
    if not table.rows:
        raise InputError(f"{name} has no rows below its heading. Add the data, and save it again.")
    return table


def _label(cells: list[Cell], places: Mapping[str, int]) -> str:
    """What may mark a row of totals, where no column that is read would show it up."""
    index, label = next((index, cell) for index, cell in enumerate(cells) if cell != "")
    return str(label) if index < min(places.values()) else ""


def _columns(cells: list[Cell], spellings: Aliases) -> dict[str, list[int]]:
    """Where each column is. Its very name comes first, then another case or a unit after it, then an alias."""
    texts = [cell[:200] if isinstance(cell, str) else "" for cell in cells[:1000]]
    whole = [_folded(text) for text in texts]
    bare = [_folded(_UNIT.sub("", text)) for text in texts]
    found = {}
    for column, words in spellings.items():
        tries = [(column, texts)] + [(word, names) for word in words for names in (whole, bare)]
        for word, names in tries:
            if word in names:
                found[column] = [index for index, text in enumerate(names) if text == word]
                break
    return found


def _unit(heading: str) -> str:
    unit = _UNIT.search(heading[:200])
    return "".join(unit.groups("")).strip() if unit else ""


def _folded(text: str) -> str:
    return re.sub(r"[\s_.:#-]", "", text).casefold()
