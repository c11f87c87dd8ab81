"""What lists and orders need of a run beyond its summary. It is kept in the run's entry, so no record is read."""

import itertools
import json
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from sqlalchemy import Connection, select

from calorig.archive import liveness, schema
from calorig.archive.database import IDS_A_QUERY, Database, stream
from calorig.archive.journal import PROGRESS, RUN, expecting_whole, parsed
from calorig.domain import unit_state
from calorig.domain.coverage import is_complete
from calorig.domain.plans import Plan
from calorig.domain.records import Run
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.archive.runs import Summary

_records, _journal = schema.records, schema.journal
# The rules, by how much they let pass.
_WIDTH, _IN_SERVICE = {"guard-band": 0, "ilac-g8": 0, "excess-only": 1, "simple": 2}, 3
_LINES = select(
    _records.c.id, _records.c.seq, _records.c.kind, _records.c.summary, _journal.c.at, _journal.c.detail
).outerjoin(_journal, _journal.c.seq == _records.c.seq)


class Outline(NamedTuple):
    """`terms` is the same for two runs if their plans judge alike. `unit_sound` is what the record alone shows."""

    complete: bool = False
    plan: str = ""
    terms: str = ""
    in_service: bool = False
    check_meter: bool = False
    unit_sound: bool = False
    clock_behind: bool = False


class Outlined(NamedTuple):
    """`seq` is the run's place in the archive's chain."""

    line: "Summary"
    outline: Outline
    seq: int
    running: bool = False


def terms_of(plan: Plan, rule: str) -> str:
    """A plan's name, and what in it sets limits and points. In service no rule applies, since nothing is deducted."""
    limits = f"in service, {plan.in_service_factor:g}" if plan.in_service else rule
    ranges = [plan.delta_min_k, plan.delta_max_k, plan.temperature_range_c]
    return json.dumps([plan.name, limits, ranges, plan.prescribed_points, plan.repeat_failed])


def is_no_wider(terms: str, than: str) -> bool:
    """Whether these terms judge the same points as the others, by limits that are at least as narrow."""
    if not (terms and than):
        return False
    (_, limits, *scope, _), (_, other_limits, *other_scope, _) = json.loads(terms), json.loads(than)
    narrower = _WIDTH.get(limits, _IN_SERVICE) <= _WIDTH.get(other_limits, _IN_SERVICE) and limits in _WIDTH
    return scope == other_scope and (limits == other_limits or narrower)


def for_entry(kind: str, document: dict[str, Any]) -> dict[str, Any]:
    """What to add to the entry of a record that is being stored."""
    return {"outline": of_document(document)._asdict()} if kind == RUN else {}


def matching(database: Database, conditions: list[Any]) -> list[Outlined]:
    """Oldest first. `conditions` come from `runs.conditions`."""
    query = _LINES.where(*conditions).order_by(_records.c.started, _records.c.seq)
    with database.reading() as connection:
        rows = list(stream(connection, query, 1000))
        return [Outlined(_line(row), _of_row(connection, row), row.seq, _is_running(row)) for row in rows]


def is_running(database: Database, run_id: str) -> bool:
    return any(each.running for each in matching(database, [_records.c.id == run_id]))


def with_completeness(database: Database, lines: Iterable["Summary"]) -> Iterator[dict[str, Any]]:
    """Each line with the keys `running` and `complete`, which is None for an on-site result."""
    remaining = iter(lines)
    while batch := list(itertools.islice(remaining, IDS_A_QUERY)):
        with expecting_whole("A record"):
            ids = [line["run"] for line in batch]
        found = matching(database, [_records.c.id.in_(ids)])
        complete = {each.line["run"]: each.outline.complete for each in found if each.line["mode"] != "on-site"}
        running = {each.line["run"] for each in found if each.running}
        for line in batch:
            yield {**line, "complete": complete.get(line["run"]), "running": line["run"] in running}


def _line(row: Any) -> "Summary":
    return cast("Summary", parsed(row.summary, f"Record {row.id}"))


def _is_running(row: Any) -> bool:
    return row.kind == PROGRESS and liveness.is_running(row.id, row.at, parsed(row.detail, f"Record {row.id}"))


def _of_row(connection: Connection, row: Any) -> Outline:
    if row.kind != RUN:
        return Outline()
    what = f"Record {row.id}"
    if kept := parsed(row.detail, what).get("outline"):
        with expecting_whole(what):
            return Outline._make(kept[name] for name in Outline._fields)
    # An earlier release stored this run.
    return of_document(parsed(connection.scalar(select(_records.c.document).filter_by(id=row.id)), what))


def of_document(document: dict[str, Any]) -> Outline:
    try:
        run = Run.parse(document | {"series": ()}, "A record")
    except InputError:  # a later release's, which decides nothing here
        return Outline(complete=document.get("complete") is True)
    return Outline(
        complete=is_complete(run),
        plan=run.plan.name,
        terms=terms_of(run.plan, run.rule),
        in_service=run.plan.in_service,
        check_meter=run.check_meter,
        unit_sound=unit_state.is_sound(run),
        clock_behind=run.not_before is not None,
    )
