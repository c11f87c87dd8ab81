"""What cells mean. One such as 1,234 or 01/02/2026 is read as the rest of its column or file is written."""

import contextlib
import datetime
import math
import re
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from calorig.support import typed
from calorig.support.errors import InputError
from calorig.support.table import units
from calorig.support.table.headings import Heading
from calorig.support.table.sheets import Cell

_EITHER = re.compile(r"[+−-]?[1-9]\d{0,2}([.,])\d{3}")
_FRACTION = re.compile(r"[+−-]?(?:\d[\d\s'’]{0,30})?([.,])\d+(?:[eE][+−-]?\d+)?")
_GROUPS = re.compile(r"[+−-]?[1-9]\d{0,2}([.,])\d{3}(?:(?:\1\d{3})+|(?:\1\d{3})*(?!\1)[.,]\d+)")
_SLASHED = re.compile(r"(\d\d?)/(\d\d?)/(\d{4})\b")
_OTHER = {".": ",", ",": "."}
_SERIAL_DATE = re.compile(r"[2-7]\d{4}(?:[.,]\d*)?")  # a count of days, from about 1954 to 2118
_PART_OF_A_DAY = re.compile(r"0(?:[.,]\d+)?")
_DAY_S = 86_400
_LEAST_OVERLOAD = 0.99e9
_OVERLOAD_ABOVE_USUAL = 1e5
_MOST_LISTED = 12
_LONGEST_QUOTED = 100


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(name[:40] for name in names[:_MOST_LISTED]) + more


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).removesuffix(" 00:00:00")


@dataclass(eq=False)
class Table:
    """A table that was read.

    `columns` has those that were found. `passed_over` has the headings of the others, if they hold anything.

    `left_out` has the text of each filled row that is not used, by its number. `sheet` is the title of a workbook's
    sheet, and `twins` are those of the later sheets that have the headings too.
    """

    name: str
    columns: dict[str, Heading]
    separator: str
    day_zero: datetime.datetime
    rows: list["Row"] = field(default_factory=list, repr=False)
    passed_over: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)
    may_be_title: bool = False  # its row of headings has a number or a date
    sheet: str = ""
    twins: list[str] = field(default_factory=list)
    others: dict[int, str] = field(default_factory=dict)  # the headings of the other filled columns, by their place

    @property
    def notes(self) -> list[str]:
        """What the user must be told of how the table was read. Ask for them last."""
        unused = [f"Columns that are not used: {listed(self.passed_over)}."] if self.passed_over else []
        left_out = sorted(self.left_out.items())
        if rows := [f"row {line} ({text[:24]}{'…' * (len(text) > 24)})" for line, text in left_out]:
            unused.append(f"Rows that are not used: {listed(rows)}.")
        return unused + list(dict.fromkeys(self.remarks))

    def leave_out(self, line: int, cells: Sequence[Cell]) -> None:
        text = " ".join(as_text(cell)[:_LONGEST_QUOTED] for cell in cells if cell != "")[:_LONGEST_QUOTED]
        self.left_out[line] = " ".join(typed.printable(text).split())

    def pass_over(self, column: str) -> None:
        """For a column that was found, and then is of no use."""
        if any(row.has(column) for row in self.rows) and self.columns[column].text not in self.passed_over:
            self.passed_over.append(self.columns[column].text)

    def factor(self, column: str, unit: str) -> float:
        """What turns the column's numbers into `unit`. A heading without a unit is taken to be in it."""
        given = self.columns[column].unit
        if found := units.factor(given or unit, unit):
            return found
        raise self.wrong_unit(column, "no unit" if unit == "1" else unit)

    def wrong_unit(self, column: str, wanted: str) -> InputError:
        heading = self.columns[column]
        return InputError(
            f"{self.name}: the column {heading.text[:40]} is in {heading.unit[:20]}, which cannot be converted.",
            advice=f"Give its numbers in {wanted}, and say so in the heading.",
        )

    def readings(self, *columns: str) -> list["Row"]:
        """The rows but those with an instrument's overload code in one of the columns, which are named in the notes."""
        kept, overloads = [], []
        codes = {code for column in columns for code in self._own_overload_codes(column)}
        for row in self.rows:
            if any(row.text(column) in codes or typed.is_overload(row.text(column)) for column in columns):
                overloads.append(f"row {row.line}")
            else:
                kept.append(row)
        if overloads:
            self.remarks.append(f"Left out, as an instrument's overload code is no reading: {listed(overloads)}.")
        return kept

    def after_day_zero(self, days: str) -> datetime.datetime:
        return self.day_zero + datetime.timedelta(seconds=round(float(days.replace(",", ".")) * _DAY_S))

    def _own_overload_codes(self, column: str) -> set[str]:
        """Some makers send 1E+9 or 1E+30. Those could be readings, so they count only far above all the usual ones."""
        sizes = {}
        for row in self.rows:
            with contextlib.suppress(ValueError):
                sizes[row.text(column)] = abs(float(row.text(column).replace(",", ".")))
        usual = statistics.median_low(sizes.values() or [0])
        least = max(_LEAST_OVERLOAD, usual * _OVERLOAD_ABOVE_USUAL)
        return {text for text, size in sizes.items() if size >= least and f"{size:.1e}".startswith(("1.0", "9.9"))}

    def _texts(self, column: str) -> Iterator[str]:
        return (cell for row in self.rows if isinstance(cell := row.cells.get(column), str))

    @cached_property
    def meanings(self) -> dict[str, dict[str, str]]:
        """For each column, whether a point or comma before three digits is "decimal" or "group". Unclear: neither."""
        decimal: dict[str, set[str]] = {column: set() for column in self.columns}
        group: dict[str, set[str]] = {column: set() for column in self.columns}
        for column in self.columns:
            for text in self._texts(column):
                if grouped := _GROUPS.fullmatch(text):
                    group[column].add(grouped[1])
                    decimal[column].add(_OTHER[grouped[1]])
                elif not _EITHER.fullmatch(text) and (fraction := _FRACTION.fullmatch(text)):
                    decimal[column].add(fraction[1])
        in_file = set().union(*decimal.values())
        meanings = {}
        for column in self.columns:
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
            for column in self.columns
        }


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a table.

    `line` is the row's number in a spreadsheet. Every error names the file, the row and the column.

    `label` is the row's first cell, if that stands before every column that is read.
    """

    table: Table = field(repr=False)
    line: int
    cells: dict[str, Cell]
    label: str = ""
    whole: Sequence[Cell] = ()

    def has(self, column: str) -> bool:
        return column in self.cells

    def place(self, column: str | None = None) -> str:
        return f"{self.table.name}, row {self.line}{f', column {column}' if column else ''}"

    def error(self, cause: str, column: str | None = None, *, advice: str = "") -> InputError:
        return InputError(cause, advice=advice).within(self.place(column))

    def text(self, column: str) -> str:
        """Empty for an empty cell, and for an optional column that is not there."""
        return as_text(self.cells.get(column, ""))

    def others(self) -> dict[str, str]:
        """The filled cells of the columns that were not asked for, by their headings."""
        cells = self.whole
        return {
            name: as_text(cells[at]) for at, name in self.table.others.items() if at < len(cells) and cells[at] != ""
        }

    def leave_out(self) -> None:
        """For a row that its reader does not use, so that the notes name it."""
        self.table.leave_out(self.line, self.whole)

    def number(self, column: str, low: float = -math.inf, high: float = math.inf, unit: str | None = None) -> float:
        """With `unit`, the number is converted to it from the heading's, and the range is in it too."""
        cell = self._filled(column)
        if unit is not None and (factor := self.table.factor(column, unit)) != 1:
            return float(f"{self.number(column, low / factor, high / factor) * factor:.15g}")
        if typed.is_overload(str(cell)):
            raise self.error(
                f"{str(cell)[:30]} is an instrument's overload code, and no reading.", column, advice="Correct it."
            )
        text = f"{cell:.17e}" if isinstance(cell, float) else str(cell)
        if isinstance(cell, float) and not low <= cell <= high:
            text = f"{cell:.15g}"
        elif either := _EITHER.fullmatch(text):
            meaning = self.table.meanings[column].get(either[1])
            text = {"decimal": text + "0", "group": text.replace(either[1], ""), None: text}[meaning]
        try:
            return typed.number(text, low, high)
        except InputError as error:
            raise error.within(self.place(column)) from None

    def coverage_factor(self, column: str, low: float, high: float) -> float | None:
        """The k of an uncertainty, from the column k or from its own heading. None if neither states it."""
        heading = self.table.columns[column]
        if heading.k is not None and not low <= heading.k <= high:
            raise self.error("The heading's k is out of range.", column, advice=f"Give one from {low:g} to {high:g}.")
        if not self.has("k"):
            return heading.k
        k = self.number("k", low, high)
        if heading.k not in (None, k) and "=" in heading.text:  # a k is more exact than a heading's 95 %
            raise self.error(
                f"It is {k:g}, but the heading {heading.text[:40]} says otherwise.", "k", advice="Correct one."
            )
        return k

    def date(self, column: str) -> datetime.date:
        cell = self._date_or_text(column)
        if isinstance(cell, datetime.date):
            return datetime.date(cell.year, cell.month, cell.day)
        text = re.sub(r"^(\d\d?\.\d\d?\.)(\d\d)\b", r"\g<1>20\2", cell)
        if (slashed := _SLASHED.match(text)) and len(places := self.table.day_places[column]) == 1:
            day, month = (slashed[1], slashed[2]) if 1 in places else (slashed[2], slashed[1])
            text = f"{slashed[3]}-{month}-{day}"
        try:
            return typed.date(text)
        except InputError as error:
            raise error.within(self.place(column)) from None

    def time(self, column: str) -> datetime.time | None:
        """The time of day in a cell, alone or after a date. A date alone has none."""
        cell = self._date_or_text(column)
        if isinstance(cell, datetime.datetime):
            return cell.time() if cell.time() != datetime.time() else None
        if isinstance(cell, datetime.date):
            return None
        if _PART_OF_A_DAY.fullmatch(cell):
            return self.table.after_day_zero(cell).time()
        try:
            return typed.time_of_day(cell)
        except InputError as error:
            raise error.within(self.place(column)) from None

    def _date_or_text(self, column: str) -> datetime.date | str:
        """A date that has lost its format in a spreadsheet is a count of days."""
        cell = self._filled(column)
        if isinstance(cell, datetime.date):
            return cell
        if not _SERIAL_DATE.fullmatch(text := self.text(column)):
            return text
        moment = self.table.after_day_zero(text)
        start = f"The numbers in the column {self.table.columns[column].text[:40]} were read as a spreadsheet's dates"
        if not any(remark.startswith(start) for remark in self.table.remarks):
            self.table.remarks.append(f"{start}: {text[:20]} is {moment.date()}.")
        return moment

    def _filled(self, column: str) -> Cell:
        if column not in self.cells:
            raise self.error("The cell is empty.", column, advice="Fill it in, or remove the row.")
        return self.cells[column]
