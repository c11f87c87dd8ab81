"""Keeping an order's list and plan in the archive, where every PC finds them."""

import json
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from calorig.archive import Archive, orders
from calorig.archive.journal import appending
from calorig.archive.runs import OrderLine, search_key
from calorig.domain.messages import input_error
from calorig.domain.orders import OrderList
from calorig.domain.plans import Plan
from calorig.support import files, home
from calorig.support.errors import BenchError, InputError

# Is told what would be replaced, and says whether that may be done.
Consent = Callable[[str], bool]

_LARGEST_FILE = 16 * 1024 * 1024


def load(archive: Archive, order: str) -> OrderList | None:
    migrate(archive)
    if found := orders.listed(archive.database, order):
        return found
    return read_file(path) if (path := _path(order)).exists() else None  # damaged, or the archive cannot be written


def keep(archive: Archive, new: OrderList, who: str = "", consent: Consent = lambda _: False) -> OrderList:
    """Make this the order's list. Without a plan of its own, it takes that of the list before it."""
    migrate(archive)
    old = orders.listed(archive.database, new.order)
    if old and not new.plan:
        new = new.changed(plan=old.plan)
    if new.lot:
        new = new.changed(lot=new.lot.changed(draw=old.lot.draw if old and old.lot else 0))
        if new.lot and not (old and (old.lot, old.serials) == (new.lot, new.serials)):
            new = new.changed(lot=new.lot.changed(draw=orders.draws(archive.database, new.order) + 1))
    return _replace(archive, old, new, who, consent)


def set_plan(
    archive: Archive, order: str, plan: Plan | None, who: str = "", consent: Consent = lambda _: False
) -> OrderList:
    """With None, the order takes the plan of its first complete run."""
    if not (old := load(archive, order)):
        raise input_error("order-without-list", order=order)
    return _replace(archive, old, old.changed(plan=plan), who, consent)


def recent(archive: Archive, part: str = "", most: int = 20) -> list[str]:
    """The orders with this part in their number whose lists were loaded last."""
    migrate(archive)
    keys = [key for key in orders.keys(archive.database) if not part or search_key(part) in key]
    return [orders.name(archive.database, key) for key in keys[:most]]


def known(archive: Archive, part: str, most: int) -> list[OrderLine]:
    """The orders whose number has this part: first the lists that await their first run, then by the latest run."""
    waiting = [order for order in recent(archive, part, most) if not archive.search(order=order, limit=1)]
    return [*(OrderLine(order, 0, "") for order in waiting), *archive.orders(part, most)][:most]


def migrate(archive: Archive) -> None:
    """Take in the lists that earlier releases kept in the home folder, unless their order has one. The files stay."""
    if not (paths := set(_folder().glob("*.json"))):
        return
    for path in sorted(paths - set(map(_path, orders.keys(archive.database))), key=lambda path: path.stat().st_mtime):
        with suppress(InputError, BenchError):  # `load` says so, if this order is asked for
            found = read_file(path)
            if orders.listed(archive.database, found.order):
                continue
            with appending(archive.database) as writer:
                if not orders.latest_hash(writer.connection, search_key(found.order)):
                    orders.add_list(writer, found, "", f"order {found.order}: {_said(found)}, from the home folder")


def read_file(path: Path) -> OrderList:
    try:
        return OrderList.parse(json.loads(files.read_bytes(path, _LARGEST_FILE)), str(path)).changed(format=3)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"The list in {path} cannot be read ({error}).", advice="Load its spreadsheet again."
        ) from None


def _replace(archive: Archive, old: OrderList | None, new: OrderList, who: str, consent: Consent) -> OrderList:
    if old and old.changed(order=new.order, skipped=new.skipped, notes=new.notes) == new:
        return old
    deed = f"order {new.order}: {_said(new)}"
    if old:
        deed += f", in place of {_said(old)}"
        gone = len(set(old.serials) - set(new.serials))
        change = f"Order {old.order} has {_said(old)}. It would get {_said(new)}"
        change += f", without {gone} of the present meters." if gone else "."
        if not consent(change):
            raise input_error("order-not-replaced", change=change)
    with appending(archive.database) as writer:
        if orders.listed(archive.database, new.order) != old:
            raise InputError(f"Somebody has just changed order {new.order}.", advice="Look at it, and try again.")
        orders.add_list(writer, new, who, deed)
    return new


def _said(listed: OrderList) -> str:
    plan = f"the plan {listed.plan.name}" if listed.plan else "no plan"
    if not (lot := listed.lot):
        return f"a list of {len(listed.serials)} meters and {plan}"
    sampling = lot.sampling
    return f"a sample of {sampling.sample} of {lot.size} meters (accept {sampling.accept}, seed {lot.seed}) and {plan}"


def _folder() -> Path:
    return home.folder() / "orders"


def _path(order: str) -> Path:
    return _folder() / f"{sha256(search_key(order).encode()).hexdigest()[:32]}.json"
