"""An order's list of meters, from a spreadsheet."""

import json
import re
import unicodedata
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal

from calorig.archive import Archive
from calorig.archive.runs import OrderLine, search_key
from calorig.domain.messages import input_error
from calorig.domain.plans import Plan
from calorig.support import files, home, table
from calorig.support.errors import InputError
from calorig.support.label import serial_on
from calorig.support.model import Model, as_stored
from calorig.support.typed import printable

MOST_METERS = 20_000
_LONGEST = 100
_MOST_LOOKED_AT = 50  # lists; an older one that never had a run is found by its whole number
_COUNT_SHORTER_BY = 2  # digits
_LARGEST_FILE = 16 * 1024 * 1024
_ALIASES = {
    "serial": [
        *(
            "serial number",
            "serial no",
            "serial nr",
            "serials",
            "meter serial",
            "meter number",
            "meter no",
            "s/n",
            "sn",
        ),
        *("seriennummer", "seriennr", "zählernummer", "zählernr", "serienummer", "serienr", "målernummer", "målernr"),
        "meter",
    ]
}
_ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d+")
_AS_A_NUMBER = re.compile(r"(\d+)[.,]0{1,2}|\d{1,3}(?:[.,\s'’]\d{3})+")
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


class OrderList(Model):
    """Only runs under `plan` decide; see `standing` for a list without one.

    `skipped` names the titles and footers, and `notes` what else the reader passed over.
    """

    format: Literal[1, 2] = 2
    order: str
    serials: tuple[str, ...]
    plan: Annotated[Plan, as_stored(Plan)] | None = None
    skipped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def store(order: str, data: bytes, name: str, plan: Plan | None = None) -> OrderList:
    """Keep the column `serial` of a CSV or xlsx file as the order's list, in place of an earlier one.

    Without a `plan`, that of the earlier list stays.
    """
    order = " ".join(order.split())
    if not 0 < len(order) <= _LONGEST or not order.isprintable():
        raise InputError(
            "The order's number cannot be used.",
            advice=f"Give the order's number, in at most {_LONGEST} characters.",
        )
    parsed = table.parse(data, name, ["serial"], aliases=_ALIASES, with_totals=True)
    found = parsed.rows
    numbered = any(char.isdigit() for row in found for char in row.text("serial"))
    rows: dict[str, table.Row] = {}
    skipped = []
    for row in found:
        text = row.text("serial")
        if not any(map(str.isalnum, text)):  # a dash in a row of units, or a rule
            continue
        if _is_title_or_footer(row, numbered) or _counts(text, rows):
            skipped.append(f"row {row.line}, {printable(f'{row.label} {text}'.strip())[:_LONGEST]}")
        elif (first := rows.setdefault(meter_key(serial := _serial(row)), row)) is not row:
            raise row.error(f"Meter {serial} is also in row {first.line}. Remove or correct one.")
        if len(rows) > MOST_METERS:
            raise InputError(f"{name} has more than {MOST_METERS} meters.", advice="Split the order.")
    if not rows:
        raise InputError(f"{name} has no serial below its heading.", advice="Add them, and save it again.")
    if plan is None:
        with suppress(InputError):  # a damaged list is being replaced
            earlier = load(order)
            plan = earlier.plan if earlier else None
    serials = tuple(map(_serial, rows.values()))
    return _kept(OrderList(order=order, serials=serials, plan=plan, skipped=tuple(skipped), notes=tuple(parsed.notes)))


def meter_key(serial: str | None) -> str:
    """The same for a whole label, such as 6 KAM 10000002, and for the number that a run is filed under."""
    return search_key(serial_on(serial or ""))


def set_plan(order: str, plan: Plan | None) -> OrderList:
    """With None, the order takes the plan of its first complete run."""
    if not (listed := load(order)):
        raise input_error("order-without-list", order=order)
    return _kept(listed.changed(format=2, plan=plan))


def _kept(made: OrderList) -> OrderList:
    files.write_bytes(_path(made.order), f"{made.model_dump_json()}\n".encode(), make_folder=True)
    return made


def load(order: str) -> OrderList | None:
    return read(path) if (path := _path(order)).exists() else None


def read(path: Path) -> OrderList:
    try:
        return OrderList.parse(json.loads(files.read_bytes(path, _LARGEST_FILE)), str(path))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"The list in {path} cannot be read ({error}).", advice="Load its spreadsheet again."
        ) from None


def recent(most: int = 20) -> list[str]:
    """The orders whose lists were loaded last. A damaged list is left for `load` to report."""
    orders = []
    for path in sorted(_folder().glob("*.json"), key=lambda path: -path.stat().st_mtime)[:most]:
        with suppress(InputError):
            orders.append(read(path).order)
    return orders


def known(archive: Archive, part: str, most: int) -> list[OrderLine]:
    """The orders whose number has this part: first the lists that await their first run, then by the latest run."""
    wanted = " ".join(part.casefold().split())
    listed = [order for order in recent(_MOST_LOOKED_AT) if wanted in order.casefold()]
    waiting = [OrderLine(order, 0, "") for order in listed if not archive.search(order=order, limit=1)]
    if part and load(part) and not archive.search(order=part, limit=1) and not waiting:
        waiting = [OrderLine(part, 0, "")]
    return [*waiting, *archive.orders(part, most)][:most]


def _is_title_or_footer(row: table.Row, numbered: bool) -> bool:
    """`numbered` says that the list's serials have digits, as nearly all do."""
    text = unicodedata.normalize("NFKC", row.text("serial")).strip()
    if _FOOTER.match(text) or _FOOTER_LABEL.fullmatch(row.label) or _DATE.fullmatch(text):
        return True
    if not any(map(str.isdigit, text)):
        return numbered or " " in text
    return " " in text and bool(_WORD.search(text)) and not _LONG_NUMBER.fullmatch(text.split()[-1])


def _counts(text: str, above: dict[str, table.Row]) -> bool:
    """A bare count of the meters above it, such as 120 below serials of eight digits."""
    return bool(above) and text == str(len(above)) and len(next(reversed(above))) >= len(text) + _COUNT_SHORTER_BY


def _serial(row: table.Row) -> str:
    """Without what a spreadsheet adds to a number."""
    text = _WRAPPED.sub(r"\1", unicodedata.normalize("NFKC", row.text("serial"))).strip()
    if not 0 < len(text) <= _LONGEST or not " ".join(text.split()).isprintable():
        raise row.error(f"A serial is one line of at most {_LONGEST} characters. Correct it.", "serial")
    if _ROUNDED.fullmatch(text):
        raise row.error(f"The spreadsheet has rounded the serial to {text}. Format the column as text.", "serial")
    if number := _AS_A_NUMBER.fullmatch(text):
        return number[1] or re.sub(r"\D", "", text)
    return text


def _folder() -> Path:
    return home.folder() / "orders"


def _path(order: str) -> Path:
    return _folder() / f"{sha256(search_key(order).encode()).hexdigest()[:32]}.json"
