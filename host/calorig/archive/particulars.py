"""A meter's particulars, as entries in the chain beside its run. A correction is a further entry."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from calorig.archive import schema
from calorig.archive.database import Database
from calorig.archive.journal import PARTICULARS, Writer, detail_of, made_at
from calorig.domain.particulars import MeterParticulars

_journal = schema.journal


class EnteredParticulars(NamedTuple):
    who: str
    at: datetime.datetime
    particulars: MeterParticulars
    for_order: bool = False


def add(writer: Writer, run_id: str, particulars: MeterParticulars, who: str, for_order: bool) -> None:
    stated = particulars.model_dump(mode="json", exclude_none=True)
    writer.append(PARTICULARS, run_id, who, {PARTICULARS: stated} | ({"for_order": True} if for_order else {}))


def by_meter(connection: Connection, conditions: list[Any]) -> dict[str, list[dict[str, Any]]]:
    """What was entered for the runs that meet these conditions, by the meter's search key and oldest first."""
    query = select(schema.records.c.meter, _journal.c.seq, _journal.c.at, _journal.c.detail).join(
        _journal, (_journal.c.kind == PARTICULARS) & (_journal.c.subject == schema.records.c.id)
    )
    dated = []
    for row in connection.execute(query.where(*conditions)):
        with detail_of(row) as detail:
            dated.append((made_at(row, detail), row.seq, row.meter, detail[PARTICULARS]))
    found: dict[str, list[dict[str, Any]]] = {}
    for _, _, meter, stated in sorted(dated):
        found.setdefault(meter, []).append(stated)
    return found


def entries(database: Database, run_ids: Sequence[str]) -> list[EnteredParticulars]:
    """Oldest first. An imported one goes by its date, so that it does not undo a later correction."""
    query = (
        select(_journal).where(_journal.c.kind == PARTICULARS, _journal.c.subject.in_(run_ids)).order_by(_journal.c.seq)
    )
    found, any_imported = [], False
    with database.reading() as connection:
        for row in connection.execute(query).all():
            with detail_of(row) as detail:
                stated = MeterParticulars.parse_copy(detail[PARTICULARS], "Its particulars")
                found.append(EnteredParticulars(row.who, made_at(row, detail), stated, "for_order" in detail))
                any_imported |= "imported" in detail
    return sorted(found, key=lambda entry: entry.at) if any_imported else found
