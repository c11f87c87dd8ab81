"""A file's bytes as rows of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from calorig.support import files, typed
from calorig.support.errors import InputError

LARGEST_FILE = 16 * 1024 * 1024
MOST_ROWS = 100_000
_MOST_LINES = 1_100_000  # a spreadsheet may save all its 1,048,576 rows, empty or not
_LONGEST_LINE = 1_000_000
_LARGEST_UNPACKED = 64 * 1024 * 1024
_MOST_CELLS = 3_000_000
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row(?=[^<>]*\shidden=["'](?:1|true))[^<>]*\sr=["'](\d{1,9})""")
WINDOWS_DAY_ZERO = datetime.datetime(1899, 12, 30)

Cell = str | float | datetime.date
Rows = Iterator[tuple[int, list[Cell]]]


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook, or a CSV file.

    `rows(strict)` gives each row that is not empty, with its number. A workbook's sheet has no separator.

    Its dates count from `day_zero`. A workbook says which day that is: on older Macs it is 1 January 1904.
    """

    rows: Callable[[bool], Rows]
    separator: str = ""
    day_zero: datetime.datetime = WINDOWS_DAY_ZERO
    title: str = ""
    visible: bool = True
    hidden_rows: Callable[[], set[int]] = set


def sheets(data: bytes, name: str) -> list[Sheet]:
    """A workbook's sheets, or a text under each separator that it may have."""
    if len(data) > LARGEST_FILE:
        raise InputError(f"{name} is larger than {LARGEST_FILE // 1024**2} MiB.", advice="Split it.")
    if data.startswith(b"PK\x03\x04"):
        return [
            Sheet(
                partial(_sheet_rows, one, name),
                day_zero=one.parent.epoch,
                title=typed.printable(one.title),
                visible=one.sheet_state == "visible",
                hidden_rows=partial(_hidden_rows, one, name),
            )
            for one in _workbook(data, name)
        ]
    text = files.decode(data)
    if data.startswith(b"\xd0\xcf\x11\xe0") or "\0" in text:
        raise _unreadable(name)
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"{name} has more than {_MOST_LINES} lines.", advice="Split it.")
    if max(map(len, text.split("\n"))) > _LONGEST_LINE:
        raise InputError(
            f"{name} has a line of more than {_LONGEST_LINE} characters.", advice="Check that it is a table."
        )
    return [Sheet(partial(_text_rows, text, mark, name), mark) for mark in ";\t,|" if mark == ";" or mark in text]


def _unreadable(name: str) -> InputError:
    return InputError(
        f"{name} is damaged, locked, or of another format.", advice="Save it as CSV or xlsx, without a password."
    )


def _text_rows(text: str, separator: str, name: str, strict: bool) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    line = 0
    try:
        for line, row in enumerate(reader, 1):
            if any(row):
                cells: list[Cell] = [cell.strip() for cell in row]
                if any(cells):
                    yield line, cells
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{name}, row {line + 1} cannot be read: {error}.", advice="Check its quotation marks."
            ) from None


def _workbook(data: bytes, name: str) -> list[Any]:
    import openpyxl

    try:
        # zipfile unpacks no more of a member than its stated size.
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            size = sum(member.file_size for member in packed.infolist())
        if size <= _LARGEST_UNPACKED:
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            return list(book.worksheets)
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise _unreadable(name) from error
    raise InputError(
        f"{name} unpacks to more than {_LARGEST_UNPACKED // 1024**2} MiB.", advice="Save only the table, as CSV."
    )


def _sheet_rows(sheet: Any, name: str, strict: bool) -> Rows:
    sheet.reset_dimensions()  # some programs state them wrongly
    count = 0
    try:
        for line, row in enumerate(sheet.iter_rows(), 1):
            count += len(row) or 1
            if count > _MOST_CELLS:
                break
            cells = [_cell(cell) for cell in row]
            if any(cell != "" for cell in cells):
                yield line, cells
    except Exception as error:
        raise _unreadable(name) from error
    if count > _MOST_CELLS and strict:
        raise InputError(f"{name} has more than {_MOST_CELLS} cells in a sheet.", advice="Save only the table, as CSV.")


def _hidden_rows(sheet: Any, name: str) -> set[int]:
    """From the sheet's XML, since openpyxl tells them only if it holds the whole workbook in memory."""
    try:
        with sheet._get_source() as source:
            return set(map(int, _HIDDEN_ROW.findall(source.read())))
    except Exception as error:
        raise _unreadable(name) from error


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return value
    if type(value) not in (int, float):
        return str(value).strip()
    shown_as = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in shown_as:  # stored a hundred times smaller than it is shown
        return f"{value * 100:.12g} %"
    if isinstance(value, int):  # as text, so that a serial number keeps its digits and leading zeros
        return str(value).zfill(len(shown_as) if set(shown_as) == {"0"} else 0)
    return float(value)
