"""The audit trail, a page at a time and in words."""

from typing import Any

from calorig.archive import journal, schema
from calorig.archive.database import Database
from calorig.archive.journal import CALIBRATION, CERTIFICATE, PARTICULARS, SETTINGS, VISIT
from calorig.domain.messages import term


def newest(database: Database, subject: str | None, limit: int, offset: int) -> list[dict[str, Any]]:
    with database.reading() as connection:
        query = journal.audited(connection, subject).order_by(schema.journal.c.seq.desc()).limit(limit).offset(offset)
        return [journal.as_entry(row) for row in connection.execute(query)]


def deed(entry: dict[str, Any]) -> str:
    """What was done, without the changed values."""
    subject = entry["subject"]
    if "deed" in entry:
        return str(entry["deed"])
    if entry["kind"] == PARTICULARS:
        stated = "; ".join(f"{term(key)} = {value}" for key, value in entry[PARTICULARS].items() if key != "format")
        return f"particulars for run {subject}: {stated}"
    if entry["kind"] == VISIT:
        stated = "; ".join(f"{key} = {value}" for key, value in entry[VISIT].items() if key != "format")
        return f"visit of on-site result {subject}: {stated}"
    if entry["kind"] == CERTIFICATE:
        amends = f", {'amending' if entry['reason'] else 'replacing'} {entry['amends']}" if entry["amends"] else ""
        reason = f" ({entry['reason']})" if entry["reason"] else ""
        return f"certificate {subject} for run {entry['run']}{amends}{reason}"
    if entry["kind"] == CALIBRATION:
        how = f"first seen in run {entry['run']}" if entry["source"] == "run" else "stored"
        return f"unit {subject}, calibration of {entry['new']['calibrated']} {how}"
    if entry["kind"] == SETTINGS:
        return f"unit {subject}, settings {entry['outcome']}"
    return f"import of {subject}, {entry['added']} added, {entry['completed']} completed, {entry['refused']} refused"
