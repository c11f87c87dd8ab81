"""An order's list of meters, from a CSV or xlsx file."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from calorig.archive.runs import meter_key
from calorig.domain.orders import OrderList
from calorig.support import table
from calorig.support.errors import InputError
from calorig.support.typed import serial_on

_LONGEST_CELL = 100
_COUNT_SHORTER_BY = 2  # digits
_MOST_OTHER_ROWS = 20_000  # titles and footers
_HEADINGS = (
    *("serial number", "serial no", "serial nr", "serials", "meter serial", "meter number", "meter no", "s/n", "sn"),
    *("seriennummer", "seriennr", "zählernummer", "zählernr", "serienummer", "serienr", "målernummer", "målernr"),
)
_VAGUE_HEADINGS = ("meter id", "meter")  # also above types and positions, and in titles
_LIKE_A_SERIAL = re.compile(r"\d{5}|\d{2}[ .,'’]\d{3}")
_ROUNDED = re.compile(r"\d+[.,]\d+[eE][+-]?\d+|\d+[eE][+-]\d+|\d[eE]\d\d?")
_AS_A_NUMBER = re.compile(r"(\d+)[.,]0{1,2}|\d{1,3}(?:[.,\s'’]\d{3})+")
_SEVERAL = re.compile(
    r"\d{5}\D.*\d{5}|\d{5} ?(?:[-–—/+&…]|\.\.+|to|bis|til|and|und|og) ?\d+$|\d{5} ?ff\.?$|\d ?[,;&+|] ?\w",
    re.IGNORECASE,
)
_NO_SERIAL = re.compile(r"[?*!…]|^[-−=]|^\d+\.\d+$")
_WRAPPED = re.compile(r"""^'|^="(.*)"$""")
_FOOTER_WORDS = (
    r"(grand |sub)?total|sum|count|quantity|number of meters|page|printed|date|mean|average"
    r"|(gesamt|zwischen)?summe|(ins)?gesamt|(gesamt)?anzahl|stück(zahl)?|seite|gedruckt|stand|datum|mittelwert|durchschnitt"
    r"|i alt|antal|side|udskrevet|dato|gennemsnit"
)
_FOOTER = re.compile(rf"({_FOOTER_WORDS})([\s:=]|$)", re.IGNORECASE)
_FOOTER_LABEL = re.compile(rf"({_FOOTER_WORDS})( (of )?(meters|zähler|målere))? ?[:=]?", re.IGNORECASE)
_DATE = re.compile(r"(20\d\d-[01]\d-[0-3]\d|[0-3]?\d[./][0-3]?\d[./]20\d\d)( \d\d?[:.]\d\d.*)?")
# "Building 2" and "12 meters" have a word. "6 KAM 10000002" has none, and "Kamstrup 10000002" ends as a serial does.
_WORD = re.compile(r"[a-zß-ÿ]{3}|[A-ZÀ-Þ]{5}")
_LONG_NUMBER = re.compile(r"\d{6,}")


class ListedMeter(NamedTuple):
    """One meter of a list.

    `key` is the serial's `meter_key`. `columns` has the row's other filled cells, by their headings.
    """

    serial: str
    key: str
    columns: dict[str, str]


class SerialList(NamedTuple):
    """The meters that were read from a file.

    `skipped` names each filled row that is no meter, and `notes` the sheets and hidden rows. Show both.
    """

    meters: list[ListedMeter]
    skipped: tuple[str, ...]
    notes: tuple[str, ...]


def read(data: bytes, name: str, most: int) -> SerialList:
    """The meters of all sheets that have a column of serials, in the file's order, and `most` at most."""
    try:
        tables, vague = table.parse_list(data, name, "serial", _HEADINGS, most + _MOST_OTHER_ROWS), False
    except table.MissingColumnError:
        tables, vague = table.parse_list(data, name, "serial", _VAGUE_HEADINGS, most + _MOST_OTHER_ROWS), True
    meters: list[ListedMeter] = []
    first_rows: dict[str, table.Row] = {}
    skipped = []
    for sheet in tables:
        rows = _meters_rows(sheet)
        if len(meters) + len(rows) > most:
            raise InputError(f"{name} has more than {most} meters.", advice="Split the list.")
        _require_serials(sheet, rows, vague)
        for row in rows:
            serial = _serial(row)
            if (first := first_rows.setdefault(key := meter_key(serial), row)) is not row:
                place = f"row {first.line}" if first.table is sheet else f"sheet {first.table.sheet}, row {first.line}"
                raise row.error(f"Meter {serial} is also in {place}.", advice="Remove or correct one.")
            meters.append(ListedMeter(serial, key, row.others()))
        where = f"sheet {sheet.sheet}, " if len(tables) > 1 else ""
        skipped += [f"{where}row {line}, {text}" for line, text in sorted(sheet.left_out.items())]
    if not meters:
        raise InputError(f"{name} has no serial below its heading.", advice="Add them, and save it again.")
    return SerialList(meters, tuple(skipped), tuple(remark for sheet in tables for remark in sheet.remarks))


def _is_plain(text: str) -> bool:
    """Nearly every serial is, and needs no closer look."""
    return text.isascii() and text.isdigit() and len(text) <= _LONGEST_CELL


def _meters_rows(sheet: table.Table) -> list[table.Row]:
    numbered = any(char.isdigit() for row in sheet.rows for char in row.text("serial"))
    rows: list[table.Row] = []
    for row in sheet.rows:
        if _is_title_or_footer(row, numbered) or _counts(row.text("serial"), rows):
            row.leave_out()
        else:
            rows.append(row)
    return rows


def _is_title_or_footer(row: table.Row, numbered: bool) -> bool:
    """`numbered` says that the list's serials have digits, as nearly all do."""
    text = unicodedata.normalize("NFKC", row.text("serial")).strip()
    if row.label and _FOOTER_LABEL.fullmatch(row.label):
        return True
    if _is_plain(text):
        return False
    if _FOOTER.match(text) or _DATE.fullmatch(text) or not any(map(str.isalnum, text)):
        return True
    if not any(map(str.isdigit, text)):
        return numbered or " " in text
    return " " in text and bool(_WORD.search(text)) and not _LONG_NUMBER.fullmatch(text.split()[-1])


def _counts(text: str, above: Sequence[table.Row]) -> bool:
    """A bare count of the meters above it, such as 120 below serials of eight digits."""
    return bool(above) and text == str(len(above)) and len(above[-1].text("serial")) >= len(text) + _COUNT_SHORTER_BY


def _require_serials(sheet: table.Table, rows: Sequence[table.Row], vague: bool) -> None:
    """Refuses a column that may hold something else. The heading `serial` settles it, unless another column fits."""
    heading, texts = sheet.columns["serial"].text, [row.text("serial") for row in rows]
    if vague and sheet.may_be_title:
        doubt = "its heading may be a title, since a number or a date stands beside it"
    elif vague and (odd := next((row for row in rows if not _LIKE_A_SERIAL.search(row.text("serial"))), None)):
        doubt = f"row {odd.line} has {odd.text('serial')[:30]!r}"
    elif _are_running(texts) and (
        heading.casefold() != "serial" or any(map(_LONG_NUMBER.search, rows[0].others().values()))
    ):
        doubt = f"it counts {texts[0]}, {texts[1]} and so on"
    else:
        return
    raise InputError(
        f"{sheet.name}: the column {heading[:40]} may not hold the meters' serials: {doubt}.",
        advice="Give the column of the serials, and no other, the heading serial.",
    )


def _are_running(texts: Sequence[str]) -> bool:
    """From 0 or 1 upwards, with or without gaps."""
    numbers = [int(found[1]) for text in texts if (found := re.fullmatch(r"(\d{1,6})\.?", text))]
    return len(numbers) == len(texts) > 1 and numbers[0] <= 1 and all(a < b for a, b in pairwise(numbers))


def _serial(row: table.Row) -> str:
    """Without what a spreadsheet adds to a number."""
    if _is_plain(text := row.text("serial")):
        return text
    text = _WRAPPED.sub(r"\1", unicodedata.normalize("NFKC", text)).strip()
    if not 0 < len(text) <= _LONGEST_CELL or "\n" in text or not " ".join(text.split()).isprintable():
        raise row.error(f"A serial is one line of at most {_LONGEST_CELL} characters.", "serial", advice="Correct it.")
    if _ROUNDED.fullmatch(text):
        raise row.error(
            f"The spreadsheet may have rounded the serial to {text}.", "serial", advice="Format the column as text."
        )
    if number := _AS_A_NUMBER.fullmatch(text):
        return number[1] or re.sub(r"\D", "", text)
    if _SEVERAL.search(serial_on(text)):
        raise row.error(f"{text!r} may stand for several meters.", "serial", advice="Give each a row of its own.")
    if _NO_SERIAL.search(text):
        raise row.error(f"{text!r} is no serial.", "serial", advice="Write it as the meter's label shows it.")
    return text


MOST_METERS = 20_000
_LONGEST = 100


def parse(order: str, data: bytes, name: str) -> OrderList:
    """The column `serial` of a CSV or xlsx file, with the other columns as each meter's particulars."""
    found = read(data, name, MOST_METERS)
    return made_of(order, found, found.meters)


def made_of(order: str, found: SerialList, chosen: Sequence[ListedMeter]) -> OrderList:
    order = " ".join(order.split())
    if not 0 < len(order) <= _LONGEST or not order.isprintable():
        raise InputError(
            "The order's number cannot be used.",
            advice=f"Give the order's number, in at most {_LONGEST} characters.",
        )
    columns = tuple(dict.fromkeys(heading for meter in chosen for heading in meter.columns))
    return OrderList(
        order=order,
        serials=tuple(meter.serial for meter in chosen),
        skipped=found.skipped,
        notes=found.notes,
        columns=columns,
        particulars=tuple(tuple(meter.columns.get(name, "") for name in columns) for meter in chosen if columns),
    )
