"""An order's list, from a spreadsheet."""

from collections.abc import Sequence

from calorig.domain.orders import OrderList
from calorig.orders import serials
from calorig.orders.serials import Meter, SerialList
from calorig.support.errors import InputError

MOST_METERS = 20_000
_LONGEST = 100


def parse(order: str, data: bytes, name: str) -> OrderList:
    """The column `serial` of a CSV or xlsx file, with the other columns as each meter's particulars."""
    found = serials.read(data, name, MOST_METERS)
    return made_of(order, found, found.meters)


def made_of(order: str, found: SerialList, chosen: Sequence[Meter]) -> OrderList:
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
