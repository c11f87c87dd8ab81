"""How far an order has come: each meter's deciding run, and why its other runs do not decide."""

from dataclasses import dataclass
from typing import NamedTuple

from calorig.archive import Archive, Summary, outlines
from calorig.archive.outlines import Outlined
from calorig.archive.runs import conditions
from calorig.documents import fitness
from calorig.documents import laboratory as settings
from calorig.documents.laboratory import Laboratory
from calorig.domain.messages import input_error
from calorig.domain.orders import OrderList
from calorig.domain.records import Run
from calorig.orders import book
from calorig.orders.serials import meter_key
from calorig.support.message import Message

REASONS = {
    "superseded": "a later run decides",
    "running": "it is running",
    "no-verdict": "it has no verdict",
    "partial": "it is partial",
    "non-legal": "it left out the billing registers, which another run of this meter tested",
    "other-plan": "it was not made under the order's plan",
    "unit-unfit": "its unit was not fit for use",
    "awaits-check": "it waits for the unit's next check",
    "check-run": "it is the unit's own check",
}


class SetAside(NamedTuple):
    """A run that does not decide its meter. `reason` is a key of REASONS."""

    line: Summary
    reason: str
    complete: bool

    @property
    def words(self) -> str:
        return REASONS[self.reason]


@dataclass(frozen=True)
class Standing:
    """`meters` has each listed meter's deciding run: its latest complete one under the order's plan, on a fit unit.

    `set_aside` has each meter's other runs, oldest first, and `strays` the last run of each meter that is not listed.
    A meter in `failed_later` passed its deciding run, and then failed one that does not decide.
    Simulated runs count only in an order that has no real one.
    """

    order: str
    plan: str
    listed: bool
    simulated: bool
    meters: dict[str, Summary | None]
    set_aside: dict[str, list[SetAside]]
    failed_later: list[str]
    strays: list[Summary]

    @property
    def left(self) -> list[str]:
        return [serial for serial, line in self.meters.items() if line is None]

    def deciding_runs(self) -> list[str]:
        """Their ids. It is an InputError if there is none."""
        if ids := [line["run"] for line in self.meters.values() if line]:
            return ids
        raise input_error("order-undecided", order=self.order)

    def judged(self, verdict: str) -> list[Summary]:
        return [line for line in self.meters.values() if line and line["verdict"] == verdict]


def of(order: str, archive: Archive, laboratory: Laboratory | None = None) -> Standing:
    """Without a list, every meter that was run under the order belongs to it. With neither, it is an InputError."""
    listed = book.load(archive, order) if order.strip() else None
    runs = outlines.matching(archive.database, conditions(order=order)) if order.strip() else []
    if not (listed or runs):
        raise input_error("order-unknown", order=order)
    real = [each for each in runs if not each.line["simulated"]]
    runs = real or runs
    plan, terms = _plan(listed, runs)
    ids = [each.line["run"] for each in runs]
    unfit = fitness.refusals_of_many(ids, archive, ((laboratory or settings.load()).of_orders()).of_orders())

    by_meter: dict[str, list[Outlined]] = {}
    for each in runs:
        if key := meter_key(each.line["meter"]):
            by_meter.setdefault(key, []).append(each)
    customers = {key: own for key, own in by_meter.items() if not all(each.outline.check_meter for each in own)}
    serials = listed.serials if listed else [own[0].line["meter"] or "" for own in customers.values()]

    meters: dict[str, Summary | None] = {}
    set_aside, failed_later = {}, []
    for serial in serials:
        key = meter_key(serial)
        customers.pop(key, None)
        meters[serial], set_aside[serial], failed = _decided(by_meter.get(key, []), terms, unfit)
        if failed:
            failed_later.append(serial)
    return Standing(
        order=listed.order if listed else runs[0].line["order"],
        plan=plan,
        listed=listed is not None,
        simulated=bool(runs) and not real,
        meters=meters,
        set_aside=set_aside,
        failed_later=failed_later,
        strays=[own[-1].line for own in customers.values()],
    )


def remarks_on(run: Run, archive: Archive) -> list[str]:
    """What the operator should hear of the order after this run."""
    if not run.order.strip() or not book.load(archive, run.order):
        return []
    found = of(run.order, archive)
    remarks = []
    if any(line["run"] == run.run for line in found.strays):
        remarks.append(f"Meter {run.meter.serial} is not on the order's list.")
    for others in found.set_aside.values():
        for each in others:
            if each.line["run"] == run.run and each.reason != "no-verdict":
                remarks.append(f"This run does not decide the meter in its order: {each.words}.")
    return [*remarks, f"Order {found.order}: {len(found.left)} of {len(found.meters)} meters left."]


def _plan(listed: OrderList | None, runs: list[Outlined]) -> tuple[str, str]:
    """The list's, or else that of the first complete run. The wider limits in service are taken last."""
    if listed and listed.plan:
        return listed.plan.name, outlines.terms_of(listed.plan, listed.plan.rule)
    complete = [each.outline for each in runs if each.outline.complete and not each.outline.check_meter]
    candidates = [outline for outline in complete if not outline.in_service] or complete
    return (candidates[0].plan, candidates[0].terms) if candidates else ("default", "")


def _decided(
    runs: list[Outlined], terms: str, unfit: dict[str, list[Message]]
) -> tuple[Summary | None, list[SetAside], bool]:
    """One meter's deciding run, its other runs, and whether it failed one of those after a deciding pass."""
    deciding, others, failed_since = None, [], False
    fully_tested = any(each.line["mode"] != "non-legal" and each.line["verdict"] in ("pass", "fail") for each in runs)
    for each in reversed(runs):
        reason = _why_not(each, terms, unfit.get(each.line["run"], []))
        if reason is None and fully_tested and each.line["mode"] == "non-legal":
            reason = "non-legal"
        if reason is None and deciding is None:
            deciding = each.line
            continue
        others.append(SetAside(each.line, reason or "superseded", each.outline.complete))
        failed_since |= deciding is None and each.line["verdict"] == "fail"
    return deciding, others[::-1], failed_since and deciding is not None and deciding["verdict"] == "pass"


def _why_not(run: Outlined, terms: str, unfit: list[Message]) -> str | None:
    if run.running:
        return "running"
    if run.line["verdict"] not in ("pass", "fail"):
        return "no-verdict"
    if run.outline.check_meter:
        return "check-run"
    if not run.outline.complete:
        return "partial"
    if run.outline.terms != terms:
        return "other-plan"
    if not run.outline.unit_sound or any(cause.code != "unfit-no-check-after" for cause in unfit):
        return "unit-unfit"
    return "awaits-check" if unfit else None
