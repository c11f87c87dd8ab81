"""Storing and finding runs and on-site results."""

import datetime
from collections.abc import Iterator
from typing import Any, NamedTuple, NotRequired, TypedDict, cast, get_args

from sqlalchemy import Column, Connection, Row, bindparam, func, select

from calorig.archive import calibrations, checks, outlines, schema
from calorig.archive.database import stream
from calorig.archive.journal import PROGRESS, RUN, SITE, Writer, damaged, parsed, sha256, to_text
from calorig.domain.messages import input_error
from calorig.domain.onsite import Visit
from calorig.domain.records import Run, Verdict
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.support.typed import serial_on

_LONGEST_KEY = 200  # PostgreSQL indexes about 2,700 bytes
_records, _journal = schema.records, schema.journal

# Each record with the chain's entry that vouches for it.
WITH_ENTRY = select(
    _records, _journal.c.at, _journal.c.subject, _journal.c.detail, _journal.c.kind.label("entry_kind")
).outerjoin(_journal, _journal.c.seq == _records.c.seq)
_BY_ID = WITH_ENTRY.where(_records.c.id == bindparam("id"))


class Summary(TypedDict):
    """A line of a list, as `runs list --json` prints it. It is stored and checked, so its keys and their order stay.

    An on-site result has the mode "on-site", `legal_force`, and no Run to get.
    """

    run: str
    verdict: Verdict
    started: str
    meter: str | None
    order: str
    unit: str | None
    operator: str
    mode: str
    simulated: bool
    legal_force: NotRequired[bool]


class Stored(NamedTuple):
    """A record as the archive holds it.

    `text` is the JSON as stored, and `sha256` its hash. `kind` is "run", "progress" (never ended) or "site".
    """

    id: str
    kind: str
    text: str
    sha256: str
    detail: dict[str, Any]

    @property
    def document(self) -> dict[str, Any]:
        return parsed(self.text, f"Record {self.id}")

    def run(self, samples: bool = True) -> Run:
        """The samples are most of a record, and only a check or a document needs them."""
        if self.kind == SITE:
            raise InputError(
                f"{self.id} is an on-site result, with no legal force and no full record.", advice="Choose a run."
            )
        document = self.document if samples else self.document | {"series": ()}
        return Run.parse(document, f"Run {self.id} may be from a newer calorig")


class OrderLine(NamedTuple):
    order: str
    runs: int
    last_started: str


def kind_of(document: dict[str, Any]) -> str:
    """A run counts as aborted until it ends, and then has a verdict or says why not."""
    return PROGRESS if document["verdict"] == "aborted" and document.get("error") is None else RUN


def search_key(text: Any) -> str:
    """The same for any case and spacing, and with or without a number's leading zeros."""
    key = text[:_LONGEST_KEY] if isinstance(text, str) and text.isdigit() else _folded(text)
    return key.lstrip("0") or "0" if key.isdigit() else key


def meter_key(serial: str | None) -> str:
    """The same for a whole label, such as 6 KAM 10000002, and for the number that a run is filed under."""
    return search_key(serial if serial and serial.isascii() and serial.isdigit() else serial_on(serial or ""))


def _folded(text: Any) -> str:
    return " ".join(typed.printable(str(text or "")).casefold().split())[:_LONGEST_KEY]


def _has_part(column: Column[str], text: str) -> Any:
    """The column's own index is searched, so that no record is read for it. % and _ stay text."""
    part, key = _folded(text), search_key(text)
    if column is _records.c.meter and search_key(number := serial_on(text)) != key:  # a scanned label
        return (column == key) | _has_part(column, number)
    other = _records.alias().c[column.name]
    fits = column.in_(select(other).where(other.contains(part, autoescape=True)))
    if key == part:
        return fits
    # The zeros may be a serial's leading ones, which the column lacks.
    begins = column.in_(select(other).where(other.startswith(key, autoescape=True)))
    return fits | (column == key) | (begins & _records.c.summary.contains(part, autoescape=True))


def summary(kind: str, document: dict[str, Any], stored_at: str, visit: Visit | None = None) -> Summary:
    """A unit has no clock, so an undated on-site result goes by when it was stored."""
    if kind == SITE:
        return {
            "run": document["id"],
            "verdict": document["verdict"],
            "started": _moment(document.get("started")) or stored_at,
            "meter": document["meter_serial"],
            "order": (visit and visit.order) or "",
            "unit": document["unit_serial"],
            "operator": (visit and visit.operator) or "",
            "mode": "on-site",
            "simulated": document["simulated"],
            "legal_force": False,
        }
    return {
        "run": document["run"],
        "verdict": document["verdict"],
        "started": document["started"],
        "meter": document["meter"]["serial"],
        "order": document["order"],
        "unit": document["unit"]["serial"],
        "operator": document["operator"],
        "mode": document["mode"],
        "simulated": document["simulated"],
    }


def derived(kind: str, document: dict[str, Any], stored_at: str, visit: Visit | None = None) -> dict[str, Any]:
    """The search columns."""
    line = summary(kind, document, stored_at, visit)
    started = datetime.datetime.fromisoformat(line["started"])
    return {
        "id": line["run"],
        "started": (started.astimezone(datetime.UTC) if started.tzinfo else started).isoformat()[:19],
        "day": started.date().isoformat(),
        "meter": search_key(line["meter"]),
        "order_no": search_key(line["order"]),
        "unit": search_key(line["unit"]),
        "verdict": line["verdict"],
        "summary": to_text(line),
    }


def store(writer: Writer, kind: str, document: dict[str, Any], detail: dict[str, Any], replace: bool) -> None:
    text, columns = to_text(document), derived(kind, document, writer.at)
    detail = detail | outlines.for_entry(kind, document)
    seq = writer.append(kind, columns["id"], document.get("operator") or "", {"sha256": sha256(text)} | detail)
    statement = _records.update().where(_records.c.id == columns["id"]) if replace else _records.insert()
    writer.connection.execute(statement, columns | {"seq": seq, "kind": kind, "document": text})
    # Not at each point of a run: other benches wait for the archive meanwhile.
    if kind == RUN or (kind == PROGRESS and not replace):
        calibrations.note_seen(writer, document)
    if kind == RUN and document.get("check_meter"):
        checks.note_check(writer, document, imported="imported" in detail)


def vouched(row: Row[Any]) -> Stored:
    """A row of WITH_ENTRY, if it is what its entry says."""
    detail = parsed(row.detail, f"Record {row.id}")
    if (row.id, row.kind, sha256(str(row.document))) != (row.subject, row.entry_kind, detail.get("sha256")):
        raise damaged(f"Record {row.id}")
    return Stored(row.id, row.kind, row.document, detail["sha256"], detail)


def exactly(connection: Connection, record_id: str) -> Stored | None:
    row = connection.execute(_BY_ID, {"id": record_id}).first()
    return vouched(row) if row else None


def find(connection: Connection, part: str) -> Stored:
    """By the id, or a start or end that only one id has."""
    part = typed.printable(part).strip()[:_LONGEST_KEY]
    if stored := exactly(connection, part):
        return stored
    column = _records.c.id
    like = column.istartswith(part, autoescape=True) | column.iendswith(part, autoescape=True)
    ids = connection.scalars(select(column).where(like).limit(4)).all() if part else []
    if len(ids) > 1:
        raise InputError(f"{part!r} fits several runs, such as {', '.join(ids[:3])}.", advice="Give more of the id.")
    if not ids or not (stored := exactly(connection, ids[0])):
        raise input_error("run-unknown", run=part)
    return stored


def conditions(
    meter: str | None = None,
    order: str | None = None,
    unit: str | None = None,
    since: str | datetime.date | None = None,
    until: str | datetime.date | None = None,
    verdict: str | None = None,
    partly: bool = False,
    on_site: bool = False,
) -> list[Any]:
    """The dates are the bench's own, and both count."""
    keys = ((_records.c.meter, meter), (_records.c.order_no, order), (_records.c.unit, unit))
    given = [(column, value) for column, value in keys if value is not None]
    found = [_has_part(column, value) if partly else column == search_key(value) for column, value in given]
    first, last = (typed.date(str(day)).isoformat() if day else None for day in (since, until))
    if first and last and first > last:
        raise InputError(f"{first} is after {last}.", advice="Exchange the two dates.")
    if on_site:
        found.append(_records.c.kind == SITE)
    if first:
        found.append(_records.c.day >= first)
    if last:
        found.append(_records.c.day <= last)
    if verdict:
        named = "error" if _folded(verdict).replace("-", " ") == "no verdict" else verdict  # as the lists call it
        found.append(_records.c.verdict == typed.choice(named, get_args(Verdict)))
    return found


def of_their_meters(where: list[Any]) -> list[Any]:
    """The conditions for all runs of the meters that have a run which meets these."""
    return [_records.c.meter.in_(select(_records.c.meter).where(*where).correlate(None))]


def followed(connection: Connection, where: list[Any]) -> dict[str, set[str]]:
    """For each of these runs, the verdicts of its meter's runs that began or were stored later, if there are any."""
    later = _records.alias("later")
    is_later = (later.c.started > _records.c.started) | (later.c.seq > _records.c.seq)
    query = select(_records.c.id, later.c.verdict).join(later, (later.c.meter == _records.c.meter) & is_later)
    found: dict[str, set[str]] = {}
    for run_id, verdict in connection.execute(query.where(*where, _records.c.meter != "")):
        if verdict in ("pass", "fail"):
            found.setdefault(run_id, set()).add(verdict)
    return found


def search(connection: Connection, where: list[Any], limit: int | None, offset: int) -> Iterator[Summary]:
    query = select(_records.c.id, _records.c.summary).where(*where)
    query = query.order_by(_records.c.started.desc(), _records.c.seq.desc()).limit(limit).offset(offset or None)
    for row in stream(connection, query):
        yield cast("Summary", parsed(row.summary, f"Record {row.id}"))


def last_started(connection: Connection, unit: str, after_entry: int) -> datetime.datetime | None:
    last = list(search(connection, [*conditions(unit=unit), _records.c.seq > after_entry], limit=1, offset=0))
    return datetime.datetime.fromisoformat(last[0]["started"]).astimezone() if last else None


def orders(connection: Connection, part: str, limit: int) -> list[OrderLine]:
    key = _records.c.order_no
    query = select(key, func.count()).where(key != "", *conditions(order=part or None, partly=True)).group_by(key)
    found = []
    for name, count in connection.execute(query.order_by(func.max(_records.c.started).desc()).limit(limit)).all():
        [last] = search(connection, [key == name], limit=1, offset=0)
        found.append(OrderLine(last["order"], count, last["started"]))
    return found


def _moment(text: Any) -> str | None:
    try:
        return datetime.datetime.fromisoformat(text).isoformat()
    except (TypeError, ValueError):
        return None
