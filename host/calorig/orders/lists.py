"""An order's list of meters, from a spreadsheet, and what the archive says is left of it."""

import json
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Literal

from calorig.archive import Archive, Summary
from calorig.archive.runs import search_key
from calorig.domain.records import Run
from calorig.support import files, home, table
from calorig.support.errors import BenchError, InputError
from calorig.support.model import Model

MOST_METERS = 20_000
_LONGEST = 100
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


class OrderList(Model):
    format: Literal[1] = 1
    order: str
    serials: tuple[str, ...]


@dataclass(frozen=True)
class Standing:
    """Each listed meter with the run that speaks for it, as `Archive.search` gives it: its latest with a verdict.

    Simulated runs count only in an order that has no real one. `strays` were run, and are not on the list.
    """

    order: str
    meters: dict[str, Summary | None]
    strays: list[Summary]
    simulated: bool

    @property
    def left(self) -> list[str]:
        return [serial for serial, line in self.meters.items() if not _judged(line)]

    def judged(self, verdict: str) -> list[Summary]:
        return [line for line in self.meters.values() if line and line["verdict"] == verdict]


def store(order: str, data: bytes, name: str) -> OrderList:
    """Keep the column `serial` of a CSV or xlsx file as the order's list, in place of an earlier one."""
    order = " ".join(order.split())
    if not 0 < len(order) <= _LONGEST or not order.isprintable():
        raise InputError(f"Give the order's number, in at most {_LONGEST} characters.")
    rows: dict[str, table.Row] = {}
    for row in table.parse(data, name, ["serial"], aliases=_ALIASES).rows:
        if not any(map(str.isalnum, row.text("serial"))):  # a dash in a row of units, or a rule
            continue
        if (first := rows.setdefault(search_key(serial := _serial(row)), row)) is not row:
            raise row.error(f"Meter {serial} is also in row {first.line}. Remove or correct one.")
        if len(rows) > MOST_METERS:
            raise InputError(f"{name} has more than {MOST_METERS} meters. Split the order.")
    if not rows:
        raise InputError(f"{name} has no serial below its heading. Add them, and save it again.")
    made = OrderList(order=order, serials=tuple(map(_serial, rows.values())))
    path = _path(order)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with files.replacing(path) as file:
            file.write(made.model_dump_json() + "\n")
    except OSError as error:
        raise BenchError(f"Cannot write {path}: {error.strerror}. Check the folder and its space.", "file") from None
    return made


def load(order: str) -> OrderList | None:
    return read(path) if (path := _path(order)).exists() else None


def read(path: Path) -> OrderList:
    try:
        return OrderList.parse(json.loads(files.read_bytes(path, _LARGEST_FILE)), str(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"The list in {path} cannot be read ({error}). Load its spreadsheet again.") from None


def recent(most: int = 20) -> list[str]:
    """The orders whose lists were loaded last. A damaged list is left for `load` to report."""
    orders = []
    for path in sorted(_folder().glob("*.json"), key=lambda path: -path.stat().st_mtime)[:most]:
        with suppress(InputError):
            orders.append(read(path).order)
    return orders


def standing(listed: OrderList, archive: Archive) -> Standing:
    latest: dict[bool, dict[str, Summary]] = {False: {}, True: {}}
    for line in archive.each(order=listed.order):
        found, key = latest[line["simulated"]], search_key(line["meter"])
        if key and (key not in found or (_judged(line) and not _judged(found[key]))):
            found[key] = line
    lines = dict(latest[False] or latest[True])
    meters = {serial: lines.pop(search_key(serial), None) for serial in listed.serials}
    return Standing(listed.order, meters, list(lines.values()), bool(latest[True]) and not latest[False])


def remarks_on(run: Run, archive: Archive) -> list[str]:
    """What the operator should hear of the order after this run."""
    if not run.order.strip() or not (listed := load(run.order)):
        return []
    remarks = [f"Order {listed.order}: {len(standing(listed, archive).left)} of {len(listed.serials)} meters left."]
    if run.meter.serial and search_key(run.meter.serial) not in map(search_key, listed.serials):
        remarks.insert(0, f"Meter {run.meter.serial} is not on the order's list.")
    return remarks


def _judged(line: Summary | None) -> bool:
    return line is not None and line["verdict"] in ("pass", "fail")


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
