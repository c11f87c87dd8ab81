"""The audit trail, as a hash chain and in words. Each entry's hash covers its own fields and the hash before it."""

import datetime
import getpass
import hashlib
import json
import platform
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from sqlalchemy import Connection, Row, Select, select

from calorig.archive import schema
from calorig.archive.database import Database, stream
from calorig.domain.messages import bench_error, term
from calorig.support.errors import BenchError, InputError
from calorig.support.typed import printable

# A run under way, a run that has ended, and an on-site result.
PROGRESS, RUN, SITE = RECORD_KINDS = ("progress", "run", "site")
CERTIFICATE, CALIBRATION, SETTINGS, IMPORT = "certificate", "calibration", "settings", "import"
# A unit's checks begun afresh, a clock found to have gone back, and one declared right. Each has its `deed` in words.
RESTART, CLOCK_BACK, CLOCK_RIGHT = "checks-restarted", "clock-back", "clock-confirmed"
WITHDRAWAL = "withdrawal"  # the subject is the certificate's number
FOREIGN = "foreign-certificate"  # what an export said of one; the subject is its run
PARTICULARS = "particulars"  # what a person entered of a run's meter
VISIT = "visit"  # what a person added to an on-site result
LABORATORY = "laboratory"  # its settings and approvers; the subject is this word too
ACCEPTANCE = "acceptance"  # of a new or repaired board
ORDER, MARK = "order", "order-meter"  # a list with its plan, and what was said of one of its meters
AUDIT_KINDS = (
    ORDER,
    MARK,
    ACCEPTANCE,
    CERTIFICATE,
    WITHDRAWAL,
    FOREIGN,
    CALIBRATION,
    SETTINGS,
    IMPORT,
    PARTICULARS,
    VISIT,
    LABORATORY,
    RESTART,
    CLOCK_BACK,
    CLOCK_RIGHT,
)
CHECK = "check"  # the figures of a check meter's run

CLOCKS_APART = datetime.timedelta(hours=1)  # computers that share an archive


def to_text(document: Any) -> str:
    """The spelling that is stored and hashed. It is ASCII, so every database keeps it as it is."""
    return json.dumps(document, separators=(",", ":"), allow_nan=False)


def sha256(data: str | bytes) -> str:
    return hashlib.sha256(data if isinstance(data, bytes) else data.encode(errors="replace")).hexdigest()


def link(previous: str, seq: int, at: str, kind: str, subject: str, who: str, detail: str) -> str:
    return sha256(to_text([previous, seq, at, kind, subject, who, detail]))


def damaged(what: str) -> BenchError:
    return bench_error("archive-damaged", "archive", what=what)


@contextmanager
def expecting_whole(what: str) -> Iterator[None]:
    """For code that takes stored JSON apart."""
    try:
        yield
    except (LookupError, TypeError, ValueError):
        raise damaged(what) from None


@cache
def account() -> str:
    try:
        user = getpass.getuser()
    except (OSError, KeyError, ImportError):
        user = "unknown"
    return f"{user}@{platform.node()}"


class Writer:
    """The end of the chain, to be appended to inside one transaction."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.at = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
        self.calibrations_seen: set[str] = set()
        head = connection.execute(select(schema.head)).first()
        if head is None:
            raise damaged("The end of the archive's chain")
        self.seq: int = head.seq
        self.hash: str = head.hash
        self._clock_seen = False

    def append(self, kind: str, subject: str, who: str, detail: dict[str, Any]) -> int:
        """`who` is a name as given; the account that was logged in is kept beside it."""
        if not self._clock_seen:
            self._clock_seen = True
            self._note_clock_gone_back()
        self.seq += 1
        entry: dict[str, Any] = {
            "seq": self.seq,
            "at": self.at,
            "kind": kind,
            "subject": printable(subject),
            "who": printable(who.strip() or account()),
            "detail": to_text(detail | {"account": account()}),
        }
        self.hash = link(self.hash, **entry)
        self.connection.execute(schema.journal.insert(), entry | {"hash": self.hash})
        return self.seq

    def _note_clock_gone_back(self) -> None:
        """So that the latest time that was ever seen can be found without reading the whole chain."""
        was = self.connection.scalar(select(schema.journal.c.at).where(schema.journal.c.seq == self.seq))
        with suppress(TypeError, ValueError):  # there is no entry yet, or one for `check` to name
            if datetime.datetime.fromisoformat(was or "") - datetime.datetime.fromisoformat(self.at) > CLOCKS_APART:
                self.append(CLOCK_BACK, "clock", "", {"was": was, "deed": f"the clock has gone back from {was}"})


@contextmanager
def appending(database: Database) -> Iterator[Writer]:
    with database.writing() as connection:
        writer = Writer(connection)
        yield writer
        connection.execute(schema.head.update(), {"seq": writer.seq, "hash": writer.hash})


def parsed(text: Any, what: str) -> dict[str, Any]:
    """Stored JSON, which someone may have damaged."""
    try:
        document = json.loads(text)
    except (TypeError, ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise damaged(what)
    return document


@contextmanager
def detail_of(row: Any) -> Iterator[dict[str, Any]]:
    """An entry's detail, to be taken apart inside. What is amiss there is reported as damage to the entry."""
    with expecting_whole(what := f"Entry {row.seq}"):
        yield parsed(row.detail, what)


def moment(text: str) -> datetime.datetime:
    """One without a time zone is taken as local."""
    read = datetime.datetime.fromisoformat(text)
    return read if read.tzinfo else read.astimezone()


def made_at(row: Any, detail: dict[str, Any]) -> datetime.datetime:
    """When an entry was first made, which for an imported one was in another archive."""
    return moment(detail.get("made", row.at))


def require_signed(who: str, reason: str) -> None:
    if not who.strip() or not reason.strip():
        raise InputError("This goes in the audit trail.", advice="Give your name and the reason.")


def last_hash(connection: Connection, kind: str, subject: str) -> str | None:
    """Of the last such entry. It vouches for the whole chain up to there."""
    query = select(schema.journal.c.hash).filter_by(kind=kind, subject=printable(subject))
    found: str | None = connection.scalar(query.order_by(schema.journal.c.seq.desc()).limit(1))
    return found


def audit_trail(connection: Connection, subject: str | None) -> Iterator[dict[str, Any]]:
    for row in stream(connection, audited(connection, subject).order_by(schema.journal.c.seq)):
        yield as_entry(row)


def audited(connection: Connection, subject: str | None) -> Select[Any]:
    """A subject matches in any case. That is decided here, since SQLite folds only ASCII."""
    is_audited, column = schema.journal.c.kind.in_(AUDIT_KINDS), schema.journal.c.subject
    query = select(schema.journal).where(is_audited)
    if not subject:
        return query
    wanted = _caseless(printable(subject).strip())
    subjects = connection.scalars(select(column).where(is_audited).distinct())
    return query.where(column.in_([each for each in subjects if _caseless(each) == wanted]))


def _caseless(text: str) -> str:
    return unicodedata.normalize("NFD", text).casefold()


def as_entry(row: Row[Any]) -> dict[str, Any]:
    facts = {"entry": row.seq, "at": row.at, "kind": row.kind, "subject": row.subject, "who": row.who}
    detail = parsed(row.detail, f"Entry {row.seq}")
    detail.pop("list", None)  # an order's, which its deed sums up
    return facts | detail


def newest(database: Database, subject: str | None, limit: int, offset: int) -> list[dict[str, Any]]:
    with database.reading() as connection:
        query = audited(connection, subject).order_by(schema.journal.c.seq.desc()).limit(limit).offset(offset)
        return [as_entry(row) for row in connection.execute(query)]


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
