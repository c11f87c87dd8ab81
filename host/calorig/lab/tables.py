"""What the tables of charts, fits and comparisons have in common, beyond what the table reader does."""

import datetime
import math
from collections.abc import Sequence

from calorig.support.errors import InputError
from calorig.support.table import Row, Table, units

VALUE = ("values", "reading", "readings", "result", "measured value", "wert", "messwert", "værdi", "måling", "valeur")
UNIT = ("units", "einheit", "enhed")
DATE = (
    "datum",
    "dato",
    "timestamp",
    "date time",
    "date/time",
    "datum/uhrzeit",
    "datum/zeit",
    "zeitstempel",
    "tidspunkt",
)
TIME = ("time of day", "zeit", "uhrzeit", "tid", "klokkeslæt", "kl")
_FEWEST_SUMMED = 3
_EPOCH = datetime.datetime(2000, 1, 1)


def unit_of_values(table: Table, rows: Sequence[Row]) -> str:
    """The one unit of these rows' values, from the heading or from a column `unit`."""
    unit = table.columns["value"].unit
    if not any(units.parse(text) for text in {row.text("unit") for row in rows}):  # it may name a verification unit
        table.pass_over("unit")
        return unit
    for row in rows:
        unit = unit or row.text("unit")
        if row.has("unit") and not units.same(row.text("unit"), unit):
            raise row.error(
                f"This value is in {row.text('unit')[:20]}, and others in {unit[:20]}.", advice="Give all in one unit."
            )
    return unit


def remark_on_a_bare_sum(table: Table, rows: Sequence[Row], *columns: Sequence[float]) -> None:
    """A total without a label cannot be told from data, so it stays. A mean is suspected only if its row looks odd."""
    if len(rows) <= _FEWEST_SUMMED:
        return
    *above, last = rows
    divisors = {"sum": 1}
    if not last.label and all(row.label for row in above):
        divisors["mean"] = len(above)
    for what, divisor in divisors.items():
        if all(end and math.isclose(math.fsum(rest) / divisor, end, rel_tol=1e-6) for *rest, end in columns):
            table.remarks.append(f"Row {last.line} is the {what} of the rows above it. If it is no reading, remove it.")


def dates_and_times(table: Table, rows: Sequence[Row], column: str) -> list[tuple[datetime.date, datetime.time | None]]:
    """The time of day stands after the date, or in a column `time`, unless that one holds something else."""
    apart = column != "time" and "time" in table.columns
    if apart and (units.factor(table.columns["time"].unit, "s") or not any(map(_has_time_of_day, rows))):
        table.pass_over("time")
        apart = False
    moments = []
    for row in rows:
        time = row.time("time" if apart and row.has("time") else column)
        if apart and row.has("time") and time is None and not isinstance(row.cells["time"], datetime.date):
            raise row.error(f"{row.text('time')[:30]!r} is no time of day.", "time", advice="Write it like 14:30.")
        moments.append((row.date(column), time))
    return moments


def _has_time_of_day(row: Row) -> bool:
    try:
        return row.has("time") and row.time("time") is not None
    except InputError:
        return False


def in_days(day: datetime.date, time: datetime.time | None) -> float:
    """For ordering and for differences. A time that names its zone is moved to UTC."""
    moment = datetime.datetime.combine(day, time or datetime.time())
    since = moment.replace(tzinfo=None) - _EPOCH - (moment.utcoffset() or datetime.timedelta())
    return since / datetime.timedelta(days=1)
