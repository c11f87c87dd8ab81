"""What a person decides about one meter of an order: that it is defective, or gives way to a reserve."""

from calorig.archive import Archive, orders
from calorig.archive.journal import appending, require_signed
from calorig.archive.runs import meter_key
from calorig.domain.orders import Mark
from calorig.orders import book, deciding_runs
from calorig.orders.deciding_runs import OrderProgress
from calorig.support.errors import InputError
from calorig.support.typed import serial_on


def defect(archive: Archive, order: str, serial: str, reason: str, who: str, undo: bool = False) -> None:
    """The meter then counts against its lot, whatever its runs say, until that is taken back with `undo`."""
    _prepare(archive, order, reason, who)
    with appending(archive.database) as writer:
        found = deciding_runs.of(order, archive)
        serial = _own(found, serial)
        if undo != (serial in found.defects):
            raise InputError(f"Meter {serial} is {'not' if undo else 'already'} recorded as defective.")
        mark = Mark.parse({"act": "not-defective" if undo else "defective", "serial": serial, "reason": reason}, "It")
        deed = f"order {found.order}: meter {serial} is {'not ' * undo}defective ({mark.reason})"
        orders.add_mark(writer, order, mark, who, deed)


def replace(archive: Archive, order: str, serial: str, reason: str, who: str) -> str:
    """Put the next reserve in the place of a meter that cannot be had. Returns the reserve's serial."""
    _prepare(archive, order, reason, who)
    with appending(archive.database) as writer:
        found = deciding_runs.of(order, archive)
        if not found.lot:
            raise InputError(f"Order {found.order} is not a lot, and has no reserves.", advice="Check its number.")
        serial = _own(found, serial)
        tested = any(each.line["verdict"] == "fail" or each.reason == "running" for each in found.set_aside[serial])
        if tested or found.meters[serial] or serial in found.defects:
            raise InputError(
                f"Meter {serial} is defective, has a result or is being tested, so it stays in the sample.",
                advice="Take a reserve only for a meter that cannot be tested.",
            )
        if not found.lot.sample.reserves:
            raise InputError("No reserve is left.", advice="Test the meter, or record it as defective.")
        reserve = found.lot.sample.reserves[0]
        mark = Mark.parse({"act": "replaced", "serial": serial, "reason": reason, "draw": found.lot.lot.draw}, "It")
        deed = f"order {found.order}: reserve {reserve} replaces meter {serial} ({mark.reason})"
        orders.add_mark(writer, order, mark, who, deed)
    return reserve


def _prepare(archive: Archive, order: str, reason: str, who: str) -> None:
    require_signed(who, reason)
    book.load(archive, order)  # a list in the home folder cannot be taken in while the archive is held


def _own(found: OrderProgress, serial: str) -> str:
    """As the order spells it. Without a list, any meter may belong to the order."""
    key = meter_key(serial)
    if own := next((each for each in found.meters if meter_key(each) == key), None):
        return own
    if key and not found.listed:
        return serial_on(serial)
    where = "in the sample" if found.lot else "on the list"
    raise InputError(f"Meter {serial[:100]!r} is not {where} of order {found.order}.", advice="Check its serial.")
