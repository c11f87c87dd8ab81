"""The entries that an export holds beside its runs: orders, particulars, visits, and restarts of a unit's checks.

An imported one is dated by its import, as every entry is. It keeps its first date in `made`.
"""

import datetime
from collections import Counter
from collections.abc import Generator
from typing import Any

from sqlalchemy import Connection, select

from calorig.archive import journal, orders, runs, schema, visits
from calorig.archive.database import stream
from calorig.archive.journal import MARK, ORDER, PARTICULARS, RESTART, RUN, SITE, VISIT, Writer, sha256, to_text
from calorig.domain.onsite import Visit
from calorig.domain.orders import Mark, OrderList, Sampling
from calorig.domain.particulars import MeterParticulars
from calorig.support.errors import InputError

_journal, _records = schema.journal, schema.records
_CARRIED = {
    PARTICULARS: (PARTICULARS,),
    VISIT: (VISIT,),
    RESTART: ("simulated", "reason"),
    ORDER: ("order", "deed", "replaces", "list"),
    MARK: ("deed", "mark"),
}
_BELONGS_TO = {PARTICULARS: RUN, VISIT: SITE}
_LONGEST_TEXT = 2000


def exported(connection: Connection, conditions: list[Any], order: str | None) -> Generator[str, None, None]:
    """As JSON, those of the runs that meet the conditions, and of their units and orders. `order` may have no run."""
    of_orders: Any = _journal.c.kind.in_((ORDER, MARK))
    if conditions:
        with_runs = _journal.c.subject.in_(select(_records.c.order_no).where(*conditions))
        of_orders &= with_runs | (_journal.c.subject == runs.search_key(order))
    units = set(connection.scalars(select(_records.c.unit).where(*conditions).distinct()))
    of_runs = _journal.c.kind.in_(_BELONGS_TO) & _journal.c.subject.in_(select(_records.c.id).where(*conditions))
    query = select(_journal).where(of_runs | of_orders | (_journal.c.kind == RESTART)).order_by(_journal.c.seq)
    for row in stream(connection, query, 20):
        if row.kind == RESTART and runs.search_key(row.subject) not in units:
            continue
        entry = _of_row(row)
        facts: dict[str, Any] = {"sha256": sha256(to_text(entry)), "entry": entry}
        if row.kind in _BELONGS_TO and (run := runs.exactly(connection, row.subject)):
            facts["run_sha256"] = run.sha256
        yield to_text(facts)


class Taker:
    """The intake of one export's entries. Equal ones are counted, since a value may be entered twice in a second."""

    def __init__(self) -> None:
        self._met: Counter[str] = Counter()

    def take(self, writer: Writer, given: dict[str, Any]) -> bool:
        """False if the archive has it already. One that is unsound raises before anything is written."""
        entry = given["entry"]
        if sha256(to_text(entry)) != given["sha256"]:
            raise InputError("It was changed after it was exported.")
        kind, subject = entry["kind"], entry["subject"]
        detail = _checked(entry)
        if kind in _BELONGS_TO:
            run = runs.exactly(writer.connection, subject)
            if not run or run.kind != _BELONGS_TO[kind] or run.sha256 != given["run_sha256"]:
                raise InputError("The archive does not hold the run that it belongs to.")
        self._met[given["sha256"]] += 1
        held = writer.connection.execute(select(_journal).filter_by(kind=kind, subject=subject)).all()
        if sum(_of_row(row) == entry for row in held) >= self._met[given["sha256"]]:
            return False
        if kind == ORDER and (held_now := orders.latest_hash(writer.connection, subject)) != detail["replaces"]:
            if detail["list"] in (_of_row(row)["list"] for row in held):  # two PCs have loaded the same file
                return False
            if held_now:
                raise InputError(f"Order {detail['order']} has another list or plan here, and keeps it.")
        writer.append(kind, subject, entry["who"], detail | {"made": entry["made"], "imported": True})
        if kind == VISIT:
            visits.refile(writer, subject)
        return True


def _of_row(row: Any) -> dict[str, Any]:
    """The same in every archive that it has reached."""
    with journal.detail_of(row) as detail:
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
    if entry["kind"] == ORDER:
        listed = OrderList.parse(detail["list"], "Its list")
        if listed.order != detail["order"] or runs.search_key(listed.order) != entry["subject"]:
            raise InputError("It is the list of another order.")
        if listed.lot:
            Sampling.parse(listed.lot.sampling.model_dump(), "Its sampling plan")
            if not listed.lot.size >= len(listed.serials) == listed.lot.sampling.drawn:
                raise InputError("Its sample is not whole.")
    elif entry["kind"] == VISIT:
        Visit.parse(detail[VISIT], "Its visit")
    elif entry["kind"] == MARK:
        Mark.parse(detail["mark"], "Its finding")
    else:
        MeterParticulars.parse(entry[PARTICULARS], "Its particulars")
    return detail
