"""Each unit's checks. A check's figures get an entry of their own in the chain, so no run is read to judge one."""

from typing import Any

from sqlalchemy import Connection, select

from calorig.archive import schema
from calorig.archive.journal import CHECK, RESTART, Writer, detail_of, made_at, moment
from calorig.domain.check_limits import Value
from calorig.domain.checks import Check, Gate, Place, Restart
from calorig.domain.records import Run
from calorig.support.typed import printable

_journal = schema.journal


def reach_of(document: dict[str, Any]) -> dict[str, Any]:
    """Kept in a run's own entry, so that thousands of runs can be held against the checks without reading them."""
    return {"points": [point["point"] for point in document["points"]], "wires": document["meter"].get("wires", 4)}


def note_check(writer: Writer, document: dict[str, Any], imported: bool) -> None:
    run = Run.parse(document, f"Run {document['run']}")
    if not run.unit.serial:
        return
    check = Check.of(run, Place(run.started, writer.seq, imported))
    detail = {
        "run": run.run,
        "started": run.started.isoformat(),
        "simulated": run.simulated,
        "imported": imported,
        "meter": check.meter,
        "mode": check.mode,
        "wires": check.wires,
        "values": [value._asdict() for value in check.values],
        "whole": check.whole,
        "found_out": check.found_out,
        "wrong_points": check.wrong_points,
    }
    writer.append(CHECK, run.unit.serial, run.operator, detail)


def gate(connection: Connection, serial: str, simulated: bool) -> Gate:
    query = select(_journal).where(_journal.c.kind.in_((CHECK, RESTART)), _journal.c.subject == printable(serial))
    events: list[Check | Restart] = []
    for row in connection.execute(query):
        with detail_of(row) as detail:
            if detail["simulated"] != simulated:
                continue
            if row.kind == RESTART:
                place = Place(made_at(row, detail), row.seq, "imported" in detail)
                events.append(Restart(place, row.who, detail["reason"]))
            else:
                events.append(_check(row.seq, detail))
    return Gate(events)


def units(connection: Connection) -> list[str]:
    """The serials of those that have had a check."""
    query = select(_journal.c.subject).where(_journal.c.kind == CHECK).distinct()
    return sorted(connection.scalars(query))


def _check(entry: int, detail: dict[str, Any]) -> Check:
    place = Place(moment(detail["started"]), entry, detail["imported"])
    values = tuple(Value(**value) for value in detail["values"])
    return Check(
        run=detail["run"],
        place=place,
        meter=detail["meter"],
        mode=detail["mode"],
        wires=detail["wires"],
        values=values,
        whole=detail["whole"],
        found_out=detail["found_out"],
        wrong_points=tuple(detail["wrong_points"]),
    )
