"""What cells mean. One such as 1,234 or 01/02/2026 is read as the rest of its column or file is written."""

import datetime
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from calorig.support import typed
from calorig.support.errors import InputError
from calorig.support.table.sheets import Cell

_EITHER = re.compile(r"[+−-]?[1-9]\d{0,2}([.,])\d{3}")
_FRACTION = re.compile(r"[+−-]?(?:\d[\d\s'’]{0,30})?([.,])\d+(?:[eE][+−-]?\d+)?")
_GROUPS = re.compile(r"[+−-]?[1-9]\d{0,2}([.,])\d{3}(?:(?:\1\d{3})+|(?:\1\d{3})*(?!\1)[.,]\d+)")
_SLASHED = re.compile(r"(\d\d?)/(\d\d?)/(\d{4})\b")
_OTHER = {".": ",", ",": "."}


@dataclass(eq=False)
class Table:
    """`headings` has the columns that were found, as they were written; `units` what stood after their names."""

    name: str
    headings: dict[str, str]
    units: dict[str, str]
    separator: str
    rows: list["Row"] = field(default_factory=list, repr=False)

    def _texts(self, column: str) -> Iterator[str]:
        return (cell for row in self.rows if isinstance(cell := row.cells.get(column), str))

    @cached_property
    def meanings(self) -> dict[str, dict[str, str]]:
        """For each column, whether a point or comma before three digits is "decimal" or "group". Unclear: neither."""
        decimal: dict[str, set[str]] = {column: set() for column in self.headings}
        group: dict[str, set[str]] = {column: set() for column in self.headings}
        for column in self.headings:
            for text in self._texts(column):
                if grouped := _GROUPS.fullmatch(text):
                    group[column].add(grouped[1])
                    decimal[column].add(_OTHER[grouped[1]])
                elif not _EITHER.fullmatch(text) and (fraction := _FRACTION.fullmatch(text)):
                    decimal[column].add(fraction[1])
        in_file = set().union(*decimal.values())
        meanings = {}
        for column in self.headings:
            signs = decimal[column] or in_file
            known = dict.fromkeys(signs, "decimal") if len(signs) == 1 else {}
            # A lone 1.002 below 0,998 is more likely a slip than a thousand.
            if known and (group[column] or not decimal[column]):
                known[_OTHER[next(iter(signs))]] = "group"
            if not decimal[column] and self.separator == ",":
                known["."] = "decimal"
            elif not signs:
                texts = list(self._texts(column))
                known = {sign: "decimal" for sign in _OTHER if all(sign in text for text in texts)}
                known |= {",": "decimal"} if self.separator == ";" and not any("." in text for text in texts) else {}
            meanings[column] = known
        return meanings

    @cached_property
    def day_places(self) -> dict[str, set[int]]:
        """For each column, which of the first two numbers in dates with slashes was seen above 12."""
        return {
            column: {
                place
                for text in self._texts(column)
                if (date := _SLASHED.match(text))
                for place in (1, 2)
                if int(date[place]) > 12
            }
            for column in self.headings
        }


@dataclass(frozen=True, slots=True)
class Row:
    """`line` is the row's number in a spreadsheet. Every error names the file, the row and the column.

    `label` is the row's first cell, if that stands before every column that is read.
    """

    table: Table = field(repr=False)
    line: int
    cells: dict[str, Cell]
    label: str = ""

    def has(self, column: str) -> bool:
        return column in self.cells

    def error(self, message: str, column: str | None = None) -> InputError:
        return InputError(f"{self.table.name}, row {self.line}{f', column {column}' if column else ''}: {message}")

    def text(self, column: str) -> str:
        """Empty for an empty cell, and for an optional column that is not there."""
        cell = self.cells.get(column, "")
        if isinstance(cell, datetime.date):
            return str(cell).removesuffix(" 00:00:00")
        return f"{cell:.15g}" if isinstance(cell, float) else cell

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        cell = self._filled(column)
        text = f"{cell:.17e}" if isinstance(cell, float) else str(cell)
        if isinstance(cell, float) and not low <= cell <= high:
            text = f"{cell:.15g}"
        elif either := _EITHER.fullmatch(text):
            meaning = self.table.meanings[column].get(either[1])
            text = {"decimal": text + "0", "group": text.replace(either[1], ""), None: text}[meaning]
        try:
            return typed.number(text, low, high)
        except InputError as error:
            raise self.error(str(error), column) from None

    def date(self, column: str) -> datetime.date:
        cell = self._filled(column)
        if isinstance(cell, datetime.date):
            return datetime.date(cell.year, cell.month, cell.day)
        text = re.sub(r"^(\d\d?\.\d\d?\.)(\d\d)\b", r"\g<1>20\2", str(cell))
        if (slashed := _SLASHED.match(text)) and len(places := self.table.day_places[column]) == 1:
            day, month = (slashed[1], slashed[2]) if 1 in places else (slashed[2], slashed[1])
            text = f"{slashed[3]}-{month}-{day}"
        try:
            return typed.date(text)
        except InputError as error:
            raise self.error(str(error), column) from None

    def _filled(self, column: str) -> Cell:
        if column not in self.cells:
            raise self.error("The cell is empty. Fill it in, or remove the row.", column)
        return self.cells[column]
