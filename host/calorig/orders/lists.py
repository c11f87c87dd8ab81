"""An order's list of meters, from a spreadsheet."""

import json
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal

from calorig.archive import Archive
from calorig.archive.runs import OrderLine, search_key
from calorig.domain.messages import input_error
from calorig.domain.plans import Plan
from calorig.orders import serials
from calorig.support import files, home
from calorig.support.errors import InputError
from calorig.support.model import Model, as_stored

MOST_METERS = 20_000
_LONGEST = 100
_MOST_LOOKED_AT = 50  # lists; an older one that never had a run is found by its whole number
_LARGEST_FILE = 16 * 1024 * 1024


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
    found = serials.read(data, name, MOST_METERS)
    if plan is None:
        with suppress(InputError):  # a damaged list is being replaced
            earlier = load(order)
            plan = earlier.plan if earlier else None
    numbers = tuple(meter.serial for meter in found.meters)
    return _kept(OrderList(order=order, serials=numbers, plan=plan, skipped=found.skipped, notes=found.notes))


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


def _folder() -> Path:
    return home.folder() / "orders"


def _path(order: str) -> Path:
    return _folder() / f"{sha256(search_key(order).encode()).hexdigest()[:32]}.json"
