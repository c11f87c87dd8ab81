"""Certificates, numbered from 1 without a gap."""

import datetime
from collections.abc import Callable
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from calorig.archive import runs, schema, validity
from calorig.archive.journal import CERTIFICATE, RUN, WITHDRAWAL, Writer, damaged, expecting_whole, parsed, sha256
from calorig.archive.validity import Validity
from calorig.domain.messages import input_error
from calorig.support.errors import InputError

_table, _journal = schema.certificates, schema.journal
_LARGEST_NUMBER = 2**31 - 1


class Certificate(NamedTuple):
    number: int
    run: str
    approver: str
    issued: datetime.datetime
    amends: int | None
    sha256: str
    pdf: bytes
    validity: Validity

    @property
    def kind(self) -> str:
        return self.validity.kind


def issue(
    writer: Writer,
    run_id: str,
    approver: str,
    render: Callable[[int], bytes],
    amends: int | None,
    reason: str,
    kind: str = "calibration",
) -> Certificate:
    """It replaces the one that is in force for its meter and kind, and is stored as amending that."""
    connection = writer.connection
    stored = runs.find(connection, run_id)
    if stored.kind != RUN:
        raise InputError(
            f"{stored.id} is not a run that has ended, so it gets no certificate.", advice="Verify the meter again."
        )
    if not approver.strip():
        raise InputError("A certificate needs its approver.", advice="Name one.")
    if amends is not None:
        require_in_force(numbered(connection, amends))
    elif held := validity.held(connection, stored.id, kind):
        amends = held.number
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


def withdraw(writer: Writer, number: int, approver: str, reason: str) -> Certificate:
    """It stays in the archive, and none that it had replaced comes back."""
    require_in_force(numbered(writer.connection, number))
    writer.append(
        WITHDRAWAL, str(number), approver, {"reason": reason, "deed": f"certificate {number} withdrawn ({reason})"}
    )
    return numbered(writer.connection, number)


def require_in_force(certificate: Certificate) -> None:
    number, state = certificate.number, certificate.validity
    if state.withdrawn:
        raise InputError(f"Certificate {number} is already {state.words}.", advice="Issue a new one, if one is due.")
    if state.replaced_by:
        raise InputError(f"Certificate {number} is already {state.words}.", advice="Amend or withdraw that one.")


def next_number(connection: Connection) -> int:
    return (connection.scalar(select(func.max(_table.c.number))) or 0) + 1


def numbered(connection: Connection, number: int) -> Certificate:
    found = matching(connection, number=number) if 0 < number <= _LARGEST_NUMBER else []
    if not found:
        raise input_error("certificate-unknown", number=number)
    return found[0]


def matching(connection: Connection, **columns: Any) -> list[Certificate]:
    query = (
        select(_table, _journal.c.at, _journal.c.who, _journal.c.subject, _journal.c.detail)
        .outerjoin(_journal, _journal.c.seq == _table.c.seq)
        .where(*(_table.c[name] == value for name, value in columns.items()))
        .order_by(_table.c.number)
    )
    found = []
    for row in connection.execute(query).all():
        vouch(row)
        with expecting_whole(f"Certificate {row.number}"):
            issued = datetime.datetime.fromisoformat(row.at)
            [state] = [each for each in validity.of_its_meter(connection, row.run) if each.number == row.number]
        found.append(Certificate(row.number, row.run, row.who, issued, row.amends, row.sha256, row.pdf, state))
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
