"""Certificates, numbered from 1 without a gap."""

import datetime
from collections.abc import Callable
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from calorig.archive import runs, schema
from calorig.archive.journal import CERTIFICATE, RUN, Writer, damaged, expecting_whole, parsed, sha256
from calorig.domain.messages import input_error
from calorig.support.errors import InputError

_table, _journal = schema.certificates, schema.journal
_later = _table.alias("later")
_LARGEST_NUMBER = 2**31 - 1


class Certificate(NamedTuple):
    number: int
    run: str
    approver: str
    issued: datetime.datetime
    amends: int | None
    amended_by: int | None
    sha256: str
    pdf: bytes
    kind: str = "calibration"


def issue(
    writer: Writer,
    run_id: str,
    approver: str,
    render: Callable[[int], bytes],
    amends: int | None,
    reason: str,
    kind: str = "calibration",
) -> Certificate:
    connection = writer.connection
    stored = runs.find(connection, run_id)
    if stored.kind != RUN:
        raise InputError(
            f"{stored.id} is not a run that has ended, so it gets no certificate.", advice="Verify the meter again."
        )
    if not approver.strip():
        raise InputError("A certificate needs its approver.", advice="Name one.")
    if amends is not None and (later := numbered(connection, amends).amended_by):
        raise InputError(f"Certificate {amends} is already replaced by {later}.", advice="Amend that one.")
    number = next_number(connection)
    # Were the last certificate deleted, its number would otherwise be given again.
    if connection.scalar(select(_journal.c.seq).filter_by(kind=CERTIFICATE, subject=str(number))):
        raise damaged(f"Certificate {number}")
    pdf = render(number)
    facts = {"run": stored.id, "amends": amends, "sha256": sha256(pdf)}
    detail = facts | {"run_sha256": stored.sha256, "reason": reason, "certifies": kind}
    seq = writer.append(CERTIFICATE, str(number), approver, detail)
    connection.execute(_table.insert(), facts | {"number": number, "seq": seq, "pdf": pdf})
    return numbered(connection, number)


def next_number(connection: Connection) -> int:
    return (connection.scalar(select(func.max(_table.c.number))) or 0) + 1


def in_force(connection: Connection, conditions: list[Any]) -> dict[str, list[int]]:
    """The numbers that no amendment has replaced, by run. `conditions` come from `runs.conditions`."""
    replaced = select(_later.c.number).where(_later.c.amends == _table.c.number).exists()
    query = select(_table.c.run, _table.c.number).join(schema.records, schema.records.c.id == _table.c.run)
    found: dict[str, list[int]] = {}
    for row in connection.execute(query.where(*conditions, ~replaced).order_by(_table.c.number)):
        found.setdefault(row.run, []).append(row.number)
    return found


def numbered(connection: Connection, number: int) -> Certificate:
    found = matching(connection, number=number) if 0 < number <= _LARGEST_NUMBER else []
    if not found:
        raise input_error("certificate-unknown", number=number)
    return found[0]


def matching(connection: Connection, **columns: Any) -> list[Certificate]:
    amended_by = select(func.min(_later.c.number)).where(_later.c.amends == _table.c.number).scalar_subquery()
    query = (
        select(_table, _journal.c.at, _journal.c.who, _journal.c.subject, _journal.c.detail, amended_by.label("later"))
        .outerjoin(_journal, _journal.c.seq == _table.c.seq)
        .where(*(_table.c[name] == value for name, value in columns.items()))
        .order_by(_table.c.number)
    )
    found = []
    for row in connection.execute(query).all():
        vouch(row)
        with expecting_whole(f"Certificate {row.number}"):
            issued = datetime.datetime.fromisoformat(row.at)
        kind = parsed(row.detail, f"Certificate {row.number}").get("certifies", "calibration")
        found.append(
            Certificate(row.number, row.run, row.who, issued, row.amends, row.later, row.sha256, row.pdf, kind)
        )
    return found


def vouch(row: Any) -> None:
    """Raise unless a certificate is what its entry's `subject` and `detail` say."""
    what = f"Certificate {row.number}"
    detail = parsed(row.detail, what)
    said = (row.subject, detail.get("run"), detail.get("amends"), detail.get("sha256"))
    if (
        said != (str(row.number), row.run, row.amends, row.sha256)
        or not isinstance(row.pdf, bytes)
        or sha256(row.pdf) != row.sha256
    ):
        raise damaged(what)
