"""The entries that travel with the runs in an export: meters' particulars, and restarts of a unit's checks.

An imported one is dated by its import, as every entry is. It keeps its first date in `made`.
"""

import datetime
from collections import Counter
from collections.abc import Generator
from typing import Any

from sqlalchemy import Connection, select

from calorig.archive import runs, schema
from calorig.archive.database import stream
from calorig.archive.journal import PARTICULARS, RESTART, RUN, Writer, expecting_whole, parsed, sha256, to_text
from calorig.domain.particulars import MeterParticulars
from calorig.support.errors import InputError

_journal, _records = schema.journal, schema.records
_CARRIED = {PARTICULARS: (PARTICULARS,), RESTART: ("simulated", "reason")}
_LONGEST_TEXT = 2000


def exported(connection: Connection, conditions: list[Any]) -> Generator[str, None, None]:
    """As JSON, those of the runs that meet the conditions, and of their units."""
    units = set(connection.scalars(select(_records.c.unit).where(*conditions).distinct()))
    of_runs = (_journal.c.kind == PARTICULARS) & _journal.c.subject.in_(select(_records.c.id).where(*conditions))
    query = select(_journal).where(of_runs | (_journal.c.kind == RESTART)).order_by(_journal.c.seq)
    for row in stream(connection, query):
        if row.kind == RESTART and runs.search_key(row.subject) not in units:
            continue
        entry = _of_row(row)
        facts: dict[str, Any] = {"sha256": sha256(to_text(entry)), "entry": entry}
        if row.kind == PARTICULARS and (run := runs.exactly(connection, row.subject)):
            facts["run_sha256"] = run.sha256
        yield to_text(facts)


class Taker:
    """Takes in the entries of one export. Equal ones are counted, since a value may be entered twice in a second."""

    def __init__(self) -> None:
        self._met: Counter[str] = Counter()

    def take(self, writer: Writer, given: dict[str, Any]) -> bool:
        """False if the archive has it already. One that is unsound raises before anything is written."""
        entry = given["entry"]
        if sha256(to_text(entry)) != given["sha256"]:
            raise InputError("It was changed after it was exported.")
        kind, subject = entry["kind"], entry["subject"]
        detail = _checked(entry)
        if kind == PARTICULARS:
            run = runs.exactly(writer.connection, subject)
            if not run or run.kind != RUN or run.sha256 != given["run_sha256"]:
                raise InputError("The archive does not hold the run that it belongs to.")
        self._met[given["sha256"]] += 1
        held = writer.connection.execute(select(_journal).filter_by(kind=kind, subject=subject)).all()
        if sum(_of_row(row) == entry for row in held) >= self._met[given["sha256"]]:
            return False
        writer.append(kind, subject, entry["who"], detail | {"made": entry["made"], "imported": True})
        return True


def _of_row(row: Any) -> dict[str, Any]:
    """The same in every archive that it has reached."""
    detail = parsed(row.detail, f"Entry {row.seq}")
    with expecting_whole(f"Entry {row.seq}"):
        carried = {key: detail[key] for key in _CARRIED[row.kind]}
    return {"kind": row.kind, "subject": row.subject, "who": row.who, "made": detail.get("made", row.at)} | carried


def _checked(entry: dict[str, Any]) -> dict[str, Any]:
    """The detail to store."""
    detail = {key: entry[key] for key in _CARRIED[entry["kind"]]}
    texts = entry["subject"], entry["who"], detail.get("reason", "")
    made = datetime.datetime.fromisoformat(entry["made"])
    sound_texts = all(isinstance(text, str) and len(text) <= _LONGEST_TEXT for text in texts)
    if not sound_texts or made.tzinfo is None or not isinstance(detail.get("simulated", False), bool):
        raise InputError("It is not a whole entry.")
    if entry["kind"] == RESTART:
        return detail | {"deed": f"unit {entry['subject']}, checks restarted on {made.date()} ({entry['reason']})"}
    MeterParticulars.parse(entry[PARTICULARS], "Its particulars")
    return detail
