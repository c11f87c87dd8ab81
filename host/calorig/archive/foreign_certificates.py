"""What exports have said of another archive's certificates. The PDFs stay there, and no number is used here."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field
from sqlalchemy import Connection, Select, select

from calorig.archive import schema, validity
from calorig.archive.journal import FOREIGN, Writer, detail_of
from calorig.archive.validity import Validity, Withdrawal
from calorig.support.model import Model

_journal = schema.journal
_Number = Annotated[int, Field(ge=1, lt=2**31)]
_Words = Annotated[str, Field(max_length=2000)]


class _Withdrawn(Model):
    day: _Words
    approver: _Words
    reason: _Words


class _Told(Model):
    number: _Number
    run: _Words
    kind: Literal["calibration", "verification", "dispute"]
    sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    replaced_by: _Number | None
    withdrawn: _Withdrawn | None


def read(document: Any, run_id: str) -> Validity:
    """From `Validity.document`, as it stands beside this run."""
    told = _Told.parse(document, "Its certificate")
    withdrawn = Withdrawal(**told.withdrawn.model_dump()) if told.withdrawn else None
    return Validity(told.number, run_id, "", told.kind, told.sha256, told.replaced_by, withdrawn, foreign=True)


def of_runs(connection: Connection, run_ids: Sequence[str] | Select[Any]) -> list[Validity]:
    """The latest word on each."""
    query = select(_journal).where(_journal.c.kind == FOREIGN, _journal.c.subject.in_(run_ids))
    found = {}
    for row in sorted(connection.execute(query), key=lambda row: row.seq):
        with detail_of(row) as detail:
            told = read(detail["certificate"], row.subject)
        found[told.run, told.sha256] = told
    return list(found.values())


def by_hash(connection: Connection, run_id: str, sha256: str) -> Validity | None:
    return next((each for each in of_runs(connection, [run_id]) if each.sha256 == sha256), None)


def with_own(connection: Connection, conditions: list[Any]) -> dict[str, list[Validity]]:
    """All certificates that are known of the runs that meet these conditions on `records`, by run."""
    found: dict[str, list[Validity]] = {}
    run_ids = select(schema.records.c.id).where(*conditions)
    for each in validity.of_runs(connection, conditions) + of_runs(connection, run_ids):
        found.setdefault(each.run, []).append(each)
    return found


def note(writer: Writer, told: Validity) -> None:
    """An older export revives nothing, and none speaks for this archive's own certificates."""
    if writer.connection.scalar(select(schema.certificates.c.number).filter_by(sha256=told.sha256)):
        return
    known = by_hash(writer.connection, told.run, told.sha256)
    if known is None or (known.in_force and not told.in_force):
        deed = f"certificate {told.number} of another archive, for run {told.run}: {told.words}"
        writer.append(FOREIGN, told.run, "", {"certificate": told.document(), "deed": deed})
