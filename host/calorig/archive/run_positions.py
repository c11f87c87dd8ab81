"""The positions of runs among a unit's checks, found without reading their whole records."""

import datetime
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, cast

from sqlalchemy import Connection, Select, func, or_, select

from calorig.archive import runs, schema
from calorig.archive.database import IDS_A_QUERY
from calorig.archive.journal import RUN, expecting_whole, moment, parsed
from calorig.archive.outlines import Outlined
from calorig.archive.runs import Summary
from calorig.domain.checks import Lapse, Place, Reach

_records, _journal = schema.records, schema.journal
_HEAD_CHARACTERS = 500  # `not_before` stands within these, even after the longest id
_NOT_BEFORE = re.compile(r'"not_before":"([0-9-]{10})"')
_PLACED = select(
    _records.c.id,
    _records.c.seq,
    _records.c.summary,
    _journal.c.detail,
    func.substr(_records.c.document, 1, _HEAD_CHARACTERS).label("head"),
).join(_journal, _journal.c.seq == _records.c.seq)


class Placed(NamedTuple):
    summary: Summary
    place: Place
    reach: Reach
    not_before: datetime.date | None


def of_ids(connection: Connection, run_ids: Sequence[str]) -> Iterator[Placed]:
    for start in range(0, len(run_ids), IDS_A_QUERY):
        yield from _placed(connection, _PLACED.where(_records.c.id.in_(run_ids[start : start + IDS_A_QUERY])))


def of_outlined(connection: Connection, outlined: Sequence[Outlined]) -> Iterator[Placed]:
    """As `of_ids`, but nearly no record is read."""
    unknown = []
    for each in outlined:
        if known := each.placed():
            yield Placed(each.line, *known, None)
        else:
            unknown.append(each.line["run"])
    yield from of_ids(connection, unknown)


def latest(connection: Connection, unit: str | None, simulated: bool, meter: str | None, limit: int) -> list[Placed]:
    """Of the runs that have ended, of a unit, a meter or both, newest first."""
    query = _PLACED.where(_records.c.kind == RUN, _is_simulated(simulated))
    if meter is None or unit is None:
        query = query.where(*runs.conditions(unit=unit, meter=meter))
    else:  # joined to an empty text, the unit's column cannot lure the database to its far longer index
        query = query.where(*runs.conditions(meter=meter), _records.c.unit + "" == runs.search_key(unit))
    return list(_placed(connection, query.order_by(_records.c.started.desc(), _records.c.seq.desc()).limit(limit)))


def in_lapse(connection: Connection, unit: str, simulated: bool, lapse: Lapse) -> list[Placed]:
    """The runs that got a verdict in it, oldest first."""
    by_entry, by_time = [], []
    if lapse.since:
        by_entry.append(_records.c.seq > lapse.since.place.entry)
        by_time.append(_records.c.started >= _utc(lapse.since.place.at))
    if lapse.until:
        by_entry.append(_records.c.seq < lapse.until.place.entry)
        by_time.append(_records.c.started <= _utc(lapse.until.place.at))
    of_unit = select(_records.c.seq).where(*runs.conditions(unit=unit))
    near = or_(_records.c.seq.in_(of_unit.where(*by_entry)), _records.c.seq.in_(of_unit.where(*by_time)))
    query = _PLACED.where(near, _records.c.kind == RUN, _records.c.verdict.in_(("pass", "fail")))
    found = _placed(connection, query.where(_is_simulated(simulated)).order_by(_records.c.seq))
    return [placed for placed in found if lapse.holds(placed.place)]


def _is_simulated(simulated: bool) -> Any:
    """A run's summary ends with that key."""
    return _records.c.summary.endswith('"simulated":true}' if simulated else '"simulated":false}')


def _utc(at: datetime.datetime) -> str:
    return at.astimezone(datetime.UTC).isoformat()[:19]


def _placed(connection: Connection, query: Select[Any]) -> Iterator[Placed]:
    for row in connection.execute(query).all():
        what = f"Record {row.id}"
        summary = cast("Summary", parsed(row.summary, what))
        with expecting_whole(what):
            detail = parsed(row.detail, what)
            place = Place(moment(summary["started"]), row.seq, "imported" in detail)
            kept = detail.get("reach")  # a run from before the checks has none
            reach = Reach(frozenset(kept["points"]), kept["wires"]) if kept else Reach()
            found = _NOT_BEFORE.search(row.head)
            not_before = datetime.date.fromisoformat(found[1]) if found else None
        yield Placed(summary, place, reach, not_before)
