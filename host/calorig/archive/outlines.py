"""What lists and orders need of a run beyond its summary. It is kept in the run's entry, so no record is read."""

import functools
import itertools
import json
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from sqlalchemy import Connection, select

from calorig.archive import liveness, schema
from calorig.archive.checks import reach_of
from calorig.archive.database import IDS_A_QUERY, Database
from calorig.archive.journal import PROGRESS, RUN, SITE, expecting_whole, moment, parsed, sha256, to_text
from calorig.domain import unit_state
from calorig.domain.checks import Place, Reach
from calorig.domain.plans import Plan
from calorig.domain.records import Run
from calorig.domain.required_points import is_complete
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.archive.runs import Summary

_records, _journal = schema.records, schema.journal
_SHARED = '"reach":'  # from here on, many runs' entries are the same
# The rules, by how much they let pass.
_WIDTH, _IN_SERVICE = {"guard-band": 0, "ilac-g8": 0, "excess-only": 1, "simple": 2}, 3
_FUNCTIONAL = "functional"
_LINES = select(
    _records.c.id, _records.c.seq, _records.c.kind, _records.c.summary, _journal.c.at, _journal.c.detail
).outerjoin(_journal, _journal.c.seq == _records.c.seq)


class Outline(NamedTuple):
    """What lists and orders need of a run beyond its summary.

    `terms` is the same for two runs if their plans judge alike. `unit_sound` is what the record alone shows.

    `alike` is the same for two runs if their records give the same reasons against a certificate.
    """

    complete: bool = False
    plan: str = ""
    terms: str = ""
    in_service: bool = False
    check_meter: bool = False
    unit_sound: bool = False
    clock_behind: bool = False
    alike: str = ""

    @property
    def functional(self) -> bool:
        return bool(self.terms) and json.loads(self.terms)[1] == _FUNCTIONAL


class Margin(NamedTuple):
    """A point or a billing register that counts for the verdict."""

    point: int
    error_pct: float
    uncertainty_pct: float
    accept_limit_pct: float


class Outlined(NamedTuple):
    """A run's summary with its outline.

    `seq` is the run's place in the archive's chain, and `entry` the detail that it has there.
    """

    line: "Summary"
    outline: Outline
    seq: int
    running: bool = False
    entry: str = ""

    def placed(self) -> tuple[Place, Reach] | None:
        """None if only the record tells all: for a run of an earlier release, or one on a clock that was behind."""
        shared = _shared(self.entry)
        if not shared or self.outline.clock_behind:
            return None
        return Place(moment(self.line["started"]), self.seq, '"imported":' in self.entry), shared[1]

    def margins(self) -> list[Margin]:
        """Empty for a run whose outline has no `alike`."""
        return [Margin(*one) for one in json.loads(self.entry).get("margins", ())]


def terms_of(plan: Plan, rule: str) -> str:
    """A plan's name, and what in it sets limits and points. In service no rule applies, since nothing is deducted."""
    limits = f"in service, {plan.in_service_factor:g}" if plan.in_service else rule
    limits = _FUNCTIONAL if plan.functional else limits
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
    if kind != RUN:
        return {}
    judged = [one for one in (*document["points"], *document.get("billing", ())) if not one.get("informative")]
    margins = [[one.get(name) or 0 for name in Margin._fields] for one in judged]
    return {"margins": margins, "reach": reach_of(document), "outline": of_document(document)._asdict()}


def matching(database: Database, conditions: list[Any]) -> list[Outlined]:
    """Oldest first. `conditions` come from `runs.conditions`."""
    query = _LINES.where(*conditions).order_by(_records.c.started, _records.c.seq)
    with database.reading() as connection:
        return [_outlined(connection, *row) for row in connection.execute(query).all()]


def is_running(database: Database, run_id: str) -> bool:
    return any(each.running for each in matching(database, [_records.c.id == run_id]))


def with_completeness(database: Database, lines: Iterable["Summary"]) -> Iterator[dict[str, Any]]:
    """Each line with the keys `running` and `complete`, which is None for an on-site result that is not partial."""
    remaining = iter(lines)
    while batch := list(itertools.islice(remaining, IDS_A_QUERY)):
        with expecting_whole("A record"):
            ids = [line["run"] for line in batch]
        found = matching(database, [_records.c.id.in_(ids)])
        complete = {
            each.line["run"]: each.outline.complete
            for each in found
            if each.line["mode"] != "on-site" or not each.outline.complete
        }
        running = {each.line["run"] for each in found if each.running}
        for line in batch:
            yield {**line, "complete": complete.get(line["run"]), "running": line["run"] in running}


def _outlined(connection: Connection, run_id: str, seq: int, kind: str, summary: str, at: str, entry: str) -> Outlined:
    what = f"Record {run_id}"
    line = cast("Summary", parsed(summary, what))
    if kind == SITE:
        seen = _document(connection, run_id).get("billing_seen")
        return Outlined(line, Outline(complete=seen is not False), seq)
    if kind != RUN:
        return Outlined(line, Outline(), seq, kind == PROGRESS and liveness.is_running(run_id, at, parsed(entry, what)))
    if shared := _shared(entry or ""):
        return Outlined(line, shared[0], seq, entry=entry)
    parsed(entry, what)
    # An earlier release stored this run.
    return Outlined(line, of_document(_document(connection, run_id))._replace(alike=""), seq)


def _document(connection: Connection, record_id: str) -> dict[str, Any]:
    return parsed(connection.scalar(select(_records.c.document).filter_by(id=record_id)), f"Record {record_id}")


def _shared(entry: str) -> tuple[Outline, Reach] | None:
    return _parsed_once(entry.partition(_SHARED)[2])


@functools.lru_cache(maxsize=1024)
def _parsed_once(end: str) -> tuple[Outline, Reach] | None:
    if '"outline":' not in end:
        return None
    with expecting_whole("A record"):
        detail = json.loads(f"{{{_SHARED}{end}")
        outline = Outline(**{name: value for name, value in detail["outline"].items() if name in Outline._fields})
        return outline, Reach(frozenset(detail["reach"]["points"]), detail["reach"]["wires"])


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
        alike=_alike(document, run),
    )


def _alike(document: dict[str, Any], run: Run) -> str:
    """A hash of the record without its figures, and without what names the meter."""
    same = ("evaluation", "verdict", "mode", "simulated", "operator", "readings", "rule", "plan", "profile")
    facts = [
        [document.get(key) for key in same],
        document["unit"] | {"run_count": None},
        document["meter"] | {"serial": bool(run.meter.serial), "customer_no": None},
        [run.started.year, run.board_c is None, bool(run.start), unit_state.is_sound(run) or run.run],
        [[one.point, one.verdict, one.informative, one.error_pct is None] for one in run.points],
        [[one.point, one.verdict] if one.verdict != "pass" else one.use for one in run.billing],
    ]
    return sha256(to_text(facts))[:16]
