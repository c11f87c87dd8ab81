"""A meter's particulars, as entries in the chain beside its run. A correction is a further entry."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import select

from calorig.archive import schema
from calorig.archive.database import Database
from calorig.archive.journal import PARTICULARS, Writer, expecting_whole, parsed
from calorig.domain.particulars import MeterParticulars

_journal = schema.journal


class Entry(NamedTuple):
    who: str
    at: datetime.datetime
    particulars: MeterParticulars
    for_order: bool = False


def add(writer: Writer, run_id: str, particulars: MeterParticulars, who: str, for_order: bool) -> None:
    stated = particulars.model_dump(mode="json", exclude_none=True)
    writer.append(PARTICULARS, run_id, who, {PARTICULARS: stated} | ({"for_order": True} if for_order else {}))


def entries(database: Database, run_ids: Sequence[str]) -> list[Entry]:
    """Oldest first. An imported one goes by its date, so that it does not undo a later correction."""
    query = (
        select(_journal).where(_journal.c.kind == PARTICULARS, _journal.c.subject.in_(run_ids)).order_by(_journal.c.seq)
    )
    found, any_imported = [], False
    with database.reading() as connection:
        for row in connection.execute(query).all():
            what = f"Entry {row.seq}"
            with expecting_whole(what):
                detail = parsed(row.detail, what)
                stated = MeterParticulars.parse_copy(detail[PARTICULARS], what)
                made = datetime.datetime.fromisoformat(detail.get("made", row.at))
                found.append(Entry(row.who, made, stated, "for_order" in detail))
                any_imported |= "imported" in detail
    return sorted(found, key=lambda entry: entry.at) if any_imported else found
