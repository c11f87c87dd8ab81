"""The history of each unit's calibration, which is part of the audit trail."""

import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from calorig.archive import schema
from calorig.archive.journal import CALIBRATION, Writer, detail_of, to_text
from calorig.domain.calibration import Calibration
from calorig.support.typed import printable

SEEN = "run"


class CalibrationEntry(NamedTuple):
    """One change of a unit's calibration, as the audit trail holds it.

    `source` is "run" for values first seen in one; otherwise it names what stored them in the unit.
    """

    at: datetime.datetime
    who: str
    source: str
    old: Calibration | None
    new: Calibration
    simulated: bool
    detail: dict[str, Any]


def history(connection: Connection, serial: str, simulated: bool | None) -> list[CalibrationEntry]:
    journal = schema.journal
    query = select(journal).where(journal.c.kind == CALIBRATION, journal.c.subject == printable(serial).strip())
    entries = []
    for row in connection.execute(query.order_by(journal.c.seq)):
        with detail_of(row) as detail:
            if simulated not in (None, detail["simulated"]):
                continue
            old, new = detail.pop("old"), Calibration.parse_copy(detail.pop("new"), "Its calibration")
            at = datetime.datetime.fromisoformat(detail.get("seen", row.at))
            before = Calibration.parse_copy(old, "Its calibration") if old else None
            entries.append(CalibrationEntry(at, row.who, detail["source"], before, new, detail["simulated"], detail))
    return entries


def trusted(entries: list[CalibrationEntry]) -> Calibration | None:
    """The last that was stored on purpose, or else the first seen. Running a changed unit does not bless it."""
    stored = [entry for entry in entries if entry.source != SEEN]
    return stored[-1].new if stored else entries[0].new if entries else None


def add(writer: Writer, old: Calibration | None, new: Calibration, who: str, detail: dict[str, Any]) -> None:
    values = {"old": old.model_dump(mode="json") if old else None, "new": new.model_dump(mode="json")}
    writer.append(CALIBRATION, new.serial, who, detail | values)


def note_seen(writer: Writer, run: dict[str, Any]) -> None:
    """Add a run's calibration, if it is new to the archive."""
    values, simulated = run["unit"]["calibration"], run["simulated"]
    if not values or (key := to_text([values, simulated])) in writer.calibrations_seen:
        return
    writer.calibrations_seen.add(key)
    new = Calibration.parse_copy(values, f"Run {run['run']}")
    entries = history(writer.connection, new.serial, simulated)
    if all(entry.new != new for entry in entries):
        detail = {"source": SEEN, "simulated": simulated, "run": run["run"], "seen": run["started"]}
        add(writer, entries[-1].new if entries else None, new, run["operator"], detail)
