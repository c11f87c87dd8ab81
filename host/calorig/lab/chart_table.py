"""A table's values for a control chart, in the order in which they were measured."""

import datetime
import re
from itertools import pairwise
from typing import NamedTuple

from pydantic import Field

from calorig.lab import study, tables
from calorig.lab.study import LARGEST, Columns, Source
from calorig.support.errors import InputError
from calorig.support.model import Model
from calorig.support.table import Row, Table, units
from calorig.support.table.cells import listed

_ALIASES = {"value": tables.VALUE, "date": tables.DATE, "time": tables.TIME, "unit": tables.UNIT}
_ANY_DAY = datetime.date(2000, 1, 1)
_COUNT = re.compile(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?")


class Value(Model):
    """One value of a control chart. `where` is its row in a file, or its run in the archive."""

    value: float
    date: datetime.date | None = None
    time: datetime.time | None = Field(default=None, exclude_if=lambda time: time is None)
    where: str = ""

    @property
    def when(self) -> str:
        clock = self.time.isoformat("seconds")[:8].removesuffix(":00") if self.time else ""
        return f"{self.date or ''} {clock}".strip()


class Series(NamedTuple):
    values: list[Value]
    unit: str
    notes: list[str]


class _Stamp(NamedTuple):
    order: float
    date: datetime.date | None = None
    time: datetime.time | None = None


def read(source: Source, columns: Columns, order_matters: bool) -> Series:
    """`order_matters` where a baseline rests on it: dates that cannot be read are then refused."""
    table = study.read_table(source, ["value"], ["date", "time", "unit"], _ALIASES, ["value"], columns)
    readings = table.readings("value")
    rows = [row for row in readings if row.has("value")]
    if lacking := [f"row {row.line}" for row in readings if not row.has("value")]:
        table.remarks.append(f"Left out for want of a value: {listed(lacking)}.")
    unit = tables.unit_of_values(table, rows)
    values = [Value(value=row.number("value", -LARGEST, LARGEST), where=f"row {row.line}") for row in rows]
    tables.remark_on_a_bare_sum(table, rows, [item.value for item in values])
    try:
        stamps = _stamps(table, rows)
    except InputError as error:
        # A row with a word for its date is no reading.
        if order_matters or any(row.has("date") and not re.search(r"\d", row.text("date")) for row in rows):
            raise
        table.remarks.append(f"The dates are not used, and the values stay in the file's order. {error.for_anyone}")
        stamps = []
    return Series(_ordered(values, stamps) if stamps else values, unit, table.notes)


def _stamps(table: Table, rows: list[Row]) -> list[_Stamp]:
    """When each row was measured. Empty if the table does not say."""
    column = next((column for column in ("date", "time") if any(row.has(column) for row in rows)), None)
    if column is None:
        return []
    texts = [row.text(column) for row in rows]
    if all(re.match(r"\d\d?:\d\d", text) for text in texts):
        return _times_alone(table, rows, column)
    counts = all(_COUNT.fullmatch(text) for text in texts)
    if not (counts and units.factor(table.columns[column].unit, "s")):
        try:
            moments = tables.dates_and_times(table, rows, column)
            return [_Stamp(tables.in_days(day, time), day, time) for day, time in moments]
        except InputError:
            if not counts or table.columns[column].name.casefold() in ("date", "datum", "dato"):
                raise
    return [_Stamp(row.number(column)) for row in rows]  # a logger's seconds since its start, or since 1970


def _times_alone(table: Table, rows: list[Row], column: str) -> list[_Stamp]:
    times = [row.time(column) for row in rows]
    days = [tables.in_days(_ANY_DAY, time) for time in times]
    if any(abs(later - earlier) > 0.5 for earlier, later in pairwise(days)):
        table.remarks.append("The times have no dates and may pass midnight, so the values stay in the file's order.")
        return [_Stamp(index, None, time) for index, time in enumerate(times)]
    if days != sorted(days):
        table.remarks.append("The times have no dates, so the values were put in order as those of one day.")
    return [_Stamp(day, None, time) for day, time in zip(days, times, strict=True)]


def _ordered(values: list[Value], stamps: list[_Stamp]) -> list[Value]:
    """Values of one moment keep the file's order, or its reverse if the file has the newest first."""
    orders = [stamp.order for stamp in stamps]
    indexes = list(range(len(values)))
    if orders[0] > orders[-1] and orders == sorted(orders, reverse=True):
        indexes.reverse()
    indexes.sort(key=orders.__getitem__)
    return [values[index].changed(date=stamps[index].date, time=stamps[index].time) for index in indexes]
