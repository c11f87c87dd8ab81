"""The archive's integrity: finding what was altered, removed or reordered, in constant memory."""

import json
import math
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection, Row, exists, select

from calorig.archive import certificates, runs, schema, visits
from calorig.archive.archive import Archive
from calorig.archive.database import stream
from calorig.archive.journal import CERTIFICATE, PROGRESS, RECORD_KINDS, SITE, link, to_text
from calorig.domain import consistency
from calorig.domain.calibration import Calibration
from calorig.domain.profile import Profile
from calorig.domain.recompute import CheckKind, check_for, require_possible_digits
from calorig.domain.recompute import recompute as by_todays_rules
from calorig.domain.records import Run
from calorig.support.errors import CalorigError, InputError
from calorig.support.model import Model
from calorig_core.fault import Fault

MOST_LISTED = 100
# What a record that someone has edited can raise on its way through the models and the arithmetic.
MALFORMED = (CalorigError, Fault, ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError)

FAILING: dict[CheckKind, str] = {"recomputed": "does not recompute", "consistency": "is not consistent"}

_journal, _records, _certificates = schema.journal, schema.records, schema.certificates


@dataclass
class IntegrityReport:
    """What an examination of the whole archive found.

    `seal` names the chain's end. Written down elsewhere, it lets a later check prove all up to there.

    `checked` counts the runs by the kind of check that they got beside their hashes.
    """

    runs: int = 0
    site_results: int = 0
    certificates: int = 0
    entries: int = 0
    seal: str = ""
    problem_count: int = 0
    problems: list[str] = field(default_factory=list)
    checked: dict[CheckKind, int] = field(default_factory=lambda: dict.fromkeys(FAILING, 0), compare=False)

    def add(self, problem: str) -> None:
        self.problem_count += 1
        if len(self.problems) < MOST_LISTED:
            self.problems.append(problem)


def check(
    archive: Archive, seal: str | None = None, recompute: bool = True, progress: Callable[[int], None] | None = None
) -> IntegrityReport:
    """`progress` is told how many runs are done."""
    anchor = _parsed_seal(seal) if seal is not None else None
    found = IntegrityReport()
    with archive.database.reading() as connection:
        for problem in archive.database.own_complaints(connection):
            found.add(f"The database file is damaged: {problem}")
        _check_chain(connection, found, anchor)
        _check_nothing_is_gone(connection, found)
        with closing(stream(connection, runs.WITH_ENTRY.order_by(_records.c.seq))) as rows:
            for row in rows:
                found.site_results += row.kind == SITE
                found.runs += row.kind != SITE
                if fault := _fault_of(connection, row, found.checked if recompute else None):
                    found.add(f"Record {row.id} {fault}.")
                if progress:
                    progress(found.runs)
        _check_certificates(connection, found)
    return found


def kind_of_check(document: dict[str, Any]) -> CheckKind:
    return check_for(document.get("evaluation", 1))


def disagreement(document: dict[str, Any]) -> str | None:
    """Where a run differs from what today's rules give, or, if earlier rules judged it, contradicts itself."""
    kind = kind_of_check(document)
    unit = document["unit"]
    calibration = unit["calibration"] and _parsed_once(Calibration, to_text(unit["calibration"]))
    profile = _parsed_once(Profile, to_text(document["profile"]))
    copies = {"profile": profile, "unit": unit | {"calibration": calibration or None}}
    run = Run.parse(document | copies, "Its form is wrong")
    if kind == "consistency":
        require_possible_digits(run)
        return consistency.first_flaw(document)
    return next(_differences(document, by_todays_rules(run).document(), ""), None)


@lru_cache(maxsize=32)
def _parsed_once(model: type[Model], text: str) -> Model:
    """Many runs share a profile and a calibration, and reading those takes longer than recomputing."""
    copy = model.parse_copy(json.loads(text), f"Its {model.__name__.lower()} is wrong")
    if isinstance(copy, Calibration):
        copy.described()  # an import puts it in the unit's history, so it must give temperatures even if no point did
    return copy


def _differences(stored: Any, fresh: Any, path: str) -> Iterator[str]:
    """Keys that a later release has added do not count, nor does a float's last digit on another PC."""
    if stored == fresh:
        return
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key, value in stored.items():
            yield from _differences(value, fresh.get(key), f"{path}.{key}")
    elif isinstance(stored, list) and isinstance(fresh, list) and len(stored) == len(fresh):
        for number, pair in enumerate(zip(stored, fresh, strict=True), 1):
            yield from _differences(*pair, f"{path}.{number}")
    elif not (isinstance(stored, float) and isinstance(fresh, float) and math.isclose(stored, fresh, rel_tol=1e-12)):
        yield f"{path[1:]} is {str(stored)[:40]}, but its readings give {str(fresh)[:40]}"


def _parsed_seal(seal: str) -> tuple[int, str]:
    if not (match := re.fullmatch(r"([0-9]{1,10}):([0-9a-f]{32,64})", "".join(seal.lower().split()))):
        raise InputError(
            "That is not a seal.",
            advice="Give all of it, as an earlier check printed it.",
            command="Give all of it, as an earlier `calorig runs check` printed it.",
        )
    return int(match[1]), match[2]


def _check_chain(connection: Connection, found: IntegrityReport, anchor: tuple[int, str] | None) -> None:
    seq, previous, anchored = 0, "", False
    for row in stream(connection, select(_journal).order_by(_journal.c.seq), 1000):
        found.entries += 1
        if row.seq != seq + 1:
            found.add(f"The chain has a gap between entries {seq} and {row.seq}.")
        elif row.hash != link(previous, row.seq, *map(str, (row.at, row.kind, row.subject, row.who, row.detail))):
            found.add(f"Entry {row.seq} ({row.kind} {row.subject}) was altered or moved.")
        seq, previous = row.seq, str(row.hash)
        anchored |= anchor is not None and seq == anchor[0] and previous.startswith(anchor[1])
    if [tuple(row) for row in connection.execute(select(schema.head).limit(2))] != [(seq, previous)]:
        found.add(f"The chain ends at entry {seq}, which is not its recorded end: entries were removed or added.")
    if anchor and not anchored:
        found.add(f"The seal does not fit: the archive was cut or rewritten up to entry {anchor[0]}, or is another.")
    found.seal = f"{seq}:{previous[:32]}" if seq else ""


def _check_nothing_is_gone(connection: Connection, found: IntegrityReport) -> None:
    # Only a run under way may have been followed by a later state of itself.
    later = (_journal.c.kind == PROGRESS) & (_records.c.seq > _journal.c.seq)
    present = exists().where(_records.c.id == _journal.c.subject, (_records.c.seq == _journal.c.seq) | later)
    query = select(_journal.c.subject).where(_journal.c.kind.in_(RECORD_KINDS), ~present).distinct()
    for row in stream(connection, query):
        found.add(f"Record {row.subject} is missing, or was put back to an earlier state.")
    present = exists().where(_certificates.c.seq == _journal.c.seq)
    for row in stream(connection, select(_journal.c.subject).where(_journal.c.kind == CERTIFICATE, ~present)):
        found.add(f"Certificate {row.subject} is missing.")


def _fault_of(connection: Connection, row: Row[Any], checked: dict[CheckKind, int] | None) -> str | None:
    """A run's results are checked too, and counted in `checked`, unless that is None."""
    try:
        document = runs.vouched(row).document
    except CalorigError:
        return "was altered" if row.detail else "is not in the chain"
    kind: CheckKind = "recomputed"
    try:
        columns = runs.derived(row.kind, document, row.at, visits.of(connection, row.id) if row.kind == SITE else None)
        if wrong := [name for name, value in columns.items() if getattr(row, name) != value]:
            return f"has altered search columns: {', '.join(wrong)}"
        if checked is None or row.kind == SITE:
            return None
        kind = kind_of_check(document)
        checked[kind] += 1
        difference = disagreement(document)
    except MALFORMED as error:
        difference = str(error).rstrip(".")
    return f"{FAILING[kind]}: {difference}" if difference else None


def _check_certificates(connection: Connection, found: IntegrityReport) -> None:
    query = select(_certificates, _journal.c.subject, _journal.c.detail)
    query = query.outerjoin(_journal, _journal.c.seq == _certificates.c.seq).order_by(_certificates.c.number)
    expected = 1
    for row in stream(connection, query, 10):
        found.certificates += 1
        if row.number != expected:
            found.add(f"The certificates' numbers jump from {expected - 1} to {row.number}.")
        expected = row.number + 1
        try:
            certificates.vouch(row)
        except MALFORMED:
            found.add(f"Certificate {row.number} was altered.")
