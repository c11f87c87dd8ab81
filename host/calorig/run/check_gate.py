"""The gate that a unit's checks set for a run: whether it may start, and how a check turned out."""

import datetime
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from calorig.domain import checks, shared_offset
from calorig.domain.check_limits import Demands
from calorig.domain.checks import Check, Gate, Judged, Place, Reach
from calorig.domain.messages import bench_error, input_error, message
from calorig.domain.records import Run
from calorig.domain.setup import RunSetup
from calorig.support import files, home
from calorig.support.errors import BenchError, InputError
from calorig.support.message import Message
from calorig.support.model import as_key

if TYPE_CHECKING:
    from calorig.archive import Archive

_CLOCKS_APART = datetime.timedelta(minutes=5)  # a unit may move between two PCs
_RUNS_LOOKED_BACK = 12
_AFTER_ALL_STORED = sys.maxsize
_NOTES = {
    "first": message("check-first"),
    "good": message("check-good"),
    "incomplete": message("check-incomplete"),
    "no-baseline": message("check-no-baseline"),
}


class Clearance(NamedTuple):
    notes: tuple[Message, ...] = ()
    bench_proven: bool = False


class CheckOutcome(NamedTuple):
    """How a check turned out. With an `error`, the run ends with the fault "check-meter"."""

    notes: tuple[Message, ...] = ()
    error: Message | None = None


class Dating(NamedTuple):
    """What the computer's clock means for a run's date.

    `not_before` is the day of the unit's last run, if the clock is behind that. The unit is to keep `latest_day`.
    """

    not_before: datetime.date | None
    latest_day: datetime.date
    notes: tuple[Message, ...] = ()


def dating(run: Run, units_day: datetime.date | None, archive: "Archive | None") -> Dating:
    """The unit's days are in UTC. Its first run after the clock was confirmed drops a day that lies ahead."""
    today = run.started.astimezone(datetime.UTC)
    last = archive.last_started(run.unit.serial or "") if archive else None
    not_before = last.date() if last and last - run.started > _CLOCKS_APART else None
    if not units_day or units_day <= (today + _CLOCKS_APART).date():
        return Dating(not_before, max(today.date(), units_day or today.date()))
    if archive and not last and archive.clock().confirmed_entry:
        return Dating(None, today.date(), (message("clock-of-unit-dropped", day=units_day.isoformat()),))
    return Dating(max(units_day, not_before or units_day), units_day)


def before(run: Run, archive: "Archive | None") -> Clearance:
    """Once unit and meter are known. Raises BenchError if the unit must not verify this meter."""
    if run.check_meter:
        if not run.meter.serial:
            raise input_error("check-no-serial")
        return Clearance()
    if archive is None or run.unit.serial is None:
        return Clearance()
    gate = archive.gate(run.unit.serial, run.simulated)
    if lapse := gate.closed_by:
        day = lapse.found_by.place.at.date().isoformat()
        raise bench_error("check-closed", checks.FAULT, unit=run.unit.serial, day=day, run=lapse.found_by.run)
    notes = _require_fresh_check(run, gate)
    if earlier := _run_that_proves(run, gate, archive):
        return Clearance((*notes, message("bench-proven", run=earlier)), bench_proven=True)
    return Clearance(notes)


def after(run: Run, archive: "Archive | None") -> CheckOutcome:
    """Once all points are measured. An archive that has failed meanwhile does not cost the run its verdict."""
    if archive is None or run.unit.serial is None:
        return CheckOutcome((message("check-unjudged"),) if run.check_meter else ())
    try:
        if not run.check_meter:
            return CheckOutcome(tuple(_shared_offsets(run, archive)))
        gate = archive.gate(run.unit.serial, run.simulated)
    except BenchError:
        return CheckOutcome((message("check-unjudged"),) if run.check_meter else ())
    return _outcome(gate.copy().take(Check.of(run, Place(run.started, _AFTER_ALL_STORED))))


def _outcome(judged: Judged) -> CheckOutcome:
    worst = judged.worst
    if not worst or not worst.out:
        return CheckOutcome((_NOTES[judged.standing],))
    points = [comparison.point for comparison in judged.comparisons if comparison.out]
    return CheckOutcome(
        error=message(
            "check-out", points=points, point=worst.point, shift_pct=worst.shift_pct, limit_pct=worst.limit_pct
        )
    )


def _require_fresh_check(run: Run, gate: Gate) -> tuple[Message, ...]:
    """Better now than after the meter has been billed for a run that gets no certificate."""
    if run.simulated and not gate.events:  # the simulator must work in any laboratory
        return ()
    try:
        demands = _demands()
    except InputError as error:
        return (message("check-demands-unread", cause=error.for_anyone),)
    reach = Reach(frozenset(RunSetup.of(run).numbers()), run.meter.wires)
    last, _ = gate.good_around(Place(run.started, _AFTER_ALL_STORED), reach)
    if demands.is_too_old(abs(run.started - last.place.at) if last else None):
        raise bench_error("check-due", checks.FAULT, unit=run.unit.serial or "", hours=demands.check_within_h or 0)
    return (message("check-lacking"),) if demands.demand_checks and not last and not run.simulated else ()


def _demands() -> Demands:
    """Only these keys are read, so that a missing logo stops no run."""
    path = home.folder() / "laboratory.toml"
    settings = files.read_toml(path) if path.exists() else {}
    spelt = {as_key(key): value for key, value in settings.items()}
    return Demands.parse({key: spelt[key] for key in Demands.model_fields if key in spelt}, str(path))


def _run_that_proves(run: Run, gate: Gate, archive: "Archive") -> str | None:
    """An earlier run in which this meter showed a wrong temperature between two good checks, unless it passed since."""
    if len(gate.good) < 2 or not run.meter.serial:
        return None
    for placed in archive.latest_runs(run.unit.serial or "", run.simulated, _RUNS_LOOKED_BACK, run.meter.serial):
        if placed.summary["verdict"] == "pass":
            break
        if placed.summary["verdict"] == "error":
            earlier = archive.get(placed.summary["run"])
            points = frozenset(_points_with_wrong_temperature(earlier))
            if points and gate.proves(placed.place, Reach(points, earlier.meter.wires)):
                return earlier.run
    return None


def _points_with_wrong_temperature(run: Run) -> list[int]:
    if run.fault == "temperature":
        return checks.last_point(run)
    if run.fault == "contact":
        return [point.point for point in run.points if point.doubtful_offset_k]
    return []


def _shared_offsets(run: Run, archive: "Archive") -> Iterator[Message]:
    if not run.meter.serial or not shared_offset.offsets_k(run):
        return
    by_meter: dict[str | None, Run] = {run.meter.serial: run}
    for placed in archive.latest_runs(run.unit.serial or "", run.simulated, _RUNS_LOOKED_BACK):
        if placed.summary["meter"] in by_meter:
            continue
        earlier = archive.get(placed.summary["run"])
        if any(point.error_pct is not None for point in earlier.points):
            by_meter[earlier.meter.serial] = earlier
        if len(by_meter) == shared_offset.METERS_IN_A_ROW:
            for point, offset_k in shared_offset.shared_k(list(by_meter.values())).items():
                yield message("shared-offset", point=point, meters=len(by_meter), offset_k=offset_k)
            return
