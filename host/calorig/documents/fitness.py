"""Whether the unit was fit when it made a run, by its checks and by the clock. An unfit one gives no certificate."""

import datetime
from collections.abc import Iterator, Sequence

from calorig.archive import Archive, run_positions
from calorig.archive.clock import Clock
from calorig.archive.journal import CLOCKS_APART
from calorig.archive.outlines import Margin, Outlined
from calorig.archive.run_positions import Placed
from calorig.domain.check_limits import Demands
from calorig.domain.checks import Gate
from calorig.domain.messages import message
from calorig.domain.records import BillingResult, PointResult, Run
from calorig.support.message import Message

_NO_DEMANDS = Demands(demand_checks=False)


def refusals(run: Run, archive: Archive, demands: Demands) -> list[Message]:
    """Why a stored run gets no certificate now. Empty if nothing here is against it."""
    gate = archive.gate(run.unit.serial or "", run.simulated)
    reasons: list[Message] = []
    for placed in archive.placed([run.run]):
        reasons += _of_checks(placed, gate, demands)
        if not reasons and demands.demand_checks:
            reasons += _of_margin([*(one for one in run.points if not one.informative), *run.billing], placed, gate)
        reasons += _of_clock(placed, archive.clock(), archive)
    return reasons + list(_of_issuing(run, archive))


def refusals_of_many(runs: Sequence[Outlined], archive: Archive, demands: Demands) -> dict[str, list[Message]]:
    """Only the runs whose unit was unfit, by their ids. A simulated run needs no checks.

    Left out is today's clock, which is no run's fault, and an earlier release's pass that is too narrow for its checks.
    """
    with archive.database.reading() as connection:
        places = list(run_positions.of_outlined(connection, runs))
    outlined = {each.line["run"]: each for each in runs}
    clock = archive.clock()
    gates: dict[tuple[str, bool], Gate] = {}
    refused = {}
    for placed in places:
        unit = placed.summary["unit"] or "", placed.summary["simulated"]
        if unit not in gates:
            gates[unit] = archive.gate(*unit)
        asked = _NO_DEMANDS if placed.summary["simulated"] else demands
        run, reasons = outlined[placed.summary["run"]], list(_of_checks(placed, gates[unit], asked))
        if not reasons and asked.demand_checks and run.outline.alike:
            reasons = _of_margin(run.margins(), placed, gates[unit])
        if clock.marks or placed.not_before:
            reasons += _of_clock(placed, clock, archive)
        if reasons:
            refused[placed.summary["run"]] = reasons
    return refused


def _of_checks(placed: Placed, gate: Gate, demands: Demands) -> Iterator[Message]:
    if lapse := gate.lapse_at(placed.place):
        yield message("unfit-lapse", day=lapse.found_by.place.at.date().isoformat(), run=lapse.found_by.run)
        return
    if not (demands.demand_checks or demands.check_after or demands.check_within_h):
        return
    before, after = gate.good_around(placed.place, placed.reach)
    if demands.is_too_old(abs(placed.place.at - before.place.at) if before else None):
        yield message("unfit-no-check-before", hours=demands.check_within_h or 0)
    elif demands.demand_checks and not before:
        yield message("unfit-unchecked")
    elif (demands.demand_checks or demands.check_after) and not after:
        yield message("unfit-no-check-after")


def _of_margin(judged: Sequence[PointResult | BillingResult | Margin], placed: Placed, gate: Gate) -> list[Message]:
    """A pass must hold on the bench as each of the two checks found it, whatever they were too coarse to see."""
    if placed.summary["verdict"] != "pass":
        return []
    narrow = {
        one.point
        for check in filter(None, gate.good_around(placed.place, placed.reach))
        for one in judged
        if (drift := gate.drifts(check).get(one.point))
        and drift.could_hide_a_fail(one.error_pct or 0, one.uncertainty_pct, one.accept_limit_pct)
    }
    return [message("unfit-narrow", points=sorted(narrow))] if narrow else []


def _of_clock(placed: Placed, clock: Clock, archive: Archive) -> Iterator[Message]:
    """A run made with the clock set back may be of any day from the latest one seen before it until today."""
    days = [placed.not_before] if placed.not_before else []
    reached = None if placed.place.imported else clock.reached_before(placed.place.entry)
    if reached and reached - placed.place.at > CLOCKS_APART:
        days.append(reached.date())
    if not days or placed.summary["mode"] == "on-site":
        return
    calibration = archive.get(placed.summary["run"]).unit.calibration
    if not calibration:
        return
    if max(days) > calibration.due:
        yield message("unfit-clock-overdue", day=max(days).isoformat(), due=calibration.due.isoformat())
    elif datetime.datetime.now().astimezone().date() > calibration.due:
        yield message("unfit-day-unknown", due=calibration.due.isoformat())


def _of_issuing(run: Run, archive: Archive) -> Iterator[Message]:
    """A certificate must not be dated back."""
    now = datetime.datetime.now().astimezone()
    today = now.date().isoformat()
    reached = archive.clock().reached
    if run.started.astimezone() - now > CLOCKS_APART:
        yield message("unfit-run-ahead", day=run.started.date().isoformat(), today=today)
    elif reached and reached - now > CLOCKS_APART:
        yield message("unfit-clock-now", day=reached.date().isoformat(), today=today)
