"""Each meter's deciding run, why its other runs do not decide, and so how far an order has come."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from calorig.archive import Archive, Summary, orders, outlines
from calorig.archive.orders import Marked
from calorig.archive.outlines import Outlined
from calorig.archive.runs import conditions, meter_key
from calorig.documents import fitness
from calorig.documents import laboratory as settings
from calorig.documents.laboratory import Laboratory
from calorig.domain.messages import input_error
from calorig.domain.orders import Lot, OrderList
from calorig.domain.plans import Plan
from calorig.domain.records import Run
from calorig.orders import book, lots
from calorig.orders.lots import Decision, Sample
from calorig.support.message import Message

REASONS = {
    "superseded": "a later run decides",
    "functional": "it is a functional or on-site test, with no legal force",
    "running": "it is running",
    "no-verdict": "it has no verdict",
    "partial": "it is partial",
    "non-legal": "it left out the billing registers, which another run of this meter tested",
    "other-plan": "it was not made under the order's plan",
    "unit-unfit": "its unit was not fit for use",
    "awaits-check": "it waits for the unit's next check",
    "defective": "the meter is recorded as defective",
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
class OrderProgress:
    """How far an order has come.

    `meters` has each listed meter's deciding run: its latest complete one under the order's plan, on a fit unit.

    `set_aside` has each meter's other runs, oldest first, and `strays` the last run of each meter that is not listed.
    A meter in `failed_later` passed its deciding run, and then failed one that does not decide.
    Simulated runs count only in an order that has no real one. A meter in `defects` passes by no run.
    `runs` has all the order's runs by their ids. Of a lot, `meters` are those of the sample that count.
    """

    order: str
    plan: str
    listed: OrderList | None
    simulated: bool
    meters: dict[str, Summary | None]
    set_aside: dict[str, list[SetAside]]
    failed_later: list[str]
    strays: list[Summary]
    runs: dict[str, Outlined]
    defects: dict[str, Marked]
    lot: Decision | None = None

    @property
    def left(self) -> list[str]:
        return [serial for serial, line in self.meters.items() if line is None and serial not in self.defects]

    @property
    def on_site(self) -> dict[str, SetAside]:
        """Each meter's latest functional or on-site test with a verdict. It is counted apart, and decides nothing."""
        tests = ((serial, each) for serial, others in self.set_aside.items() for each in others)
        judged = [(serial, each) for serial, each in tests if each.line["verdict"] in ("pass", "fail")]
        return {serial: each for serial, each in judged if each.reason == "functional"}

    def on_site_counts(self) -> dict[str, int]:
        tests = self.on_site.values()
        passes = [each.complete for each in tests if each.line["verdict"] == "pass"]
        return {"passed": passes.count(True), "partial": passes.count(False), "failed": len(tests) - len(passes)}

    @property
    def strays_title(self) -> str:
        return "Not in the sample" if self.lot else "Not on the list"

    def deciding_runs(self) -> list[str]:
        """Their ids. It is an InputError if there is none."""
        if ids := [line["run"] for line in self.meters.values() if line]:
            return ids
        raise input_error("order-undecided", order=self.order)

    @property
    def decided(self) -> list[str]:
        """The worst first."""
        return [*self.defects, *self.serials("fail"), *self.serials("pass")]

    def serials(self, verdict: str) -> list[str]:
        """Of the meters with this verdict. A defective one counts as that alone."""
        judged = (serial for serial, line in self.meters.items() if line and line["verdict"] == verdict)
        return [serial for serial in judged if serial not in self.defects]


def of(order: str, archive: Archive, laboratory: Laboratory | None = None) -> OrderProgress:
    """Without a list, every meter that was run under the order belongs to it. With neither, it is an InputError."""
    listed = book.load(archive, order) if order.strip() else None
    runs = _runs(archive, order) if order.strip() else []
    if not (listed or runs):
        raise input_error("order-unknown", order=order)
    plan, terms = _plan(listed, runs)
    unfit = fitness.refusals_of_many(
        [each for each in runs if not _is_functional(each)], archive, (laboratory or settings.load()).of_orders()
    )
    marks = orders.marks(archive.database, order)
    defective = orders.defects(marks)

    by_meter: dict[str, list[Outlined]] = {}
    for each in runs:
        if key := meter_key(each.line["meter"]):
            by_meter.setdefault(key, []).append(each)
    customers = {key: own for key, own in by_meter.items() if not all(each.outline.check_meter for each in own)}
    lot = listed.lot if listed else None
    sample = lots.sample_of(lot, listed.serials, marks) if listed and lot else None
    if listed:
        serials = sample.first + sample.second if sample else list(listed.serials)
    else:
        serials = [own[0].line["meter"] or "" for own in customers.values()]
        serials += [each.mark.serial for key, each in defective.items() if key not in customers]

    meters: dict[str, Summary | None] = {}
    set_aside, failed_later, defects, strays = {}, [], {}, dict(customers)
    for serial in serials:
        key = meter_key(serial)
        strays.pop(key, None)
        meters[serial], set_aside[serial], failed = _decided(by_meter.get(key, []), terms, unfit, key in defective)
        if key in defective:
            defects[serial] = defective[key]
        elif failed:
            failed_later.append(serial)
    found = OrderProgress(
        order=listed.order if listed else runs[0].line["order"],
        plan=plan,
        listed=listed,
        simulated=bool(runs) and runs[0].line["simulated"],
        meters=meters,
        set_aside=set_aside,
        failed_later=failed_later,
        strays=[own[-1].line for own in strays.values()],
        runs={each.line["run"]: each for each in runs},
        defects=defects,
    )
    return _as_a_lot(found, lot, sample) if lot and sample else found


def remarks_on(run: Run, archive: Archive) -> list[str]:
    """What the operator should hear of the order after this run."""
    if not run.order.strip() or not book.load(archive, run.order):
        return []
    found = of(run.order, archive)
    remarks = []
    if any(line["run"] == run.run for line in found.strays):
        where = "in the sample" if found.lot else "on the order's list"
        remarks.append(f"Meter {run.meter.serial} is not {where}.")
    for others in found.set_aside.values():
        for each in others:
            if each.line["run"] == run.run and each.reason != "no-verdict":
                remarks.append(f"This run does not decide the meter in its order: {each.words}.")
    remarks.append(f"Order {found.order}: {len(found.left)} of {len(found.meters)} meters left.")
    return [*remarks, found.lot.words] if found.lot else remarks


def plan_of(order: str, archive: Archive, simulated: bool) -> Plan | None:
    """The one under which runs decide, if the order has one yet. A simulated run sets none for a real one."""
    listed = book.load(archive, order)
    if listed and listed.plan:
        return listed.plan
    first = _first_complete([each for each in _runs(archive, order) if simulated or not each.line["simulated"]])
    return archive.stored(first.line["run"]).run(samples=False).plan.changed(points=None) if first else None


def _runs(archive: Archive, order: str) -> list[Outlined]:
    runs = outlines.matching(archive.database, conditions(order=order))
    return [each for each in runs if not each.line["simulated"]] or runs


def _plan(listed: OrderList | None, runs: list[Outlined]) -> tuple[str, str]:
    """Its name and terms: the list's, or else those of the first complete run."""
    if listed and listed.plan:
        return listed.plan.name, outlines.terms_of(listed.plan, listed.plan.rule)
    first = _first_complete(runs)
    return (first.outline.plan, first.outline.terms) if first else ("default", "")


def _first_complete(runs: list[Outlined]) -> Outlined | None:
    """The wider limits in service are taken last."""
    complete = [
        each for each in runs if each.outline.complete and not (each.outline.check_meter or _is_functional(each))
    ]
    return min(complete, key=lambda each: each.outline.in_service, default=None)


def _as_a_lot(found: OrderProgress, lot: Lot, sample: Sample) -> OrderProgress:
    """A pass that a later run has put in doubt counts neither way. A second sample is left out until it is due."""
    verdicts = {serial: line["verdict"] for serial, line in found.meters.items() if line}
    good = {serial for serial, verdict in verdicts.items() if verdict == "pass"}.difference(found.failed_later)
    bad = {serial for serial, verdict in verdicts.items() if verdict == "fail"}.union(found.defects)
    decision = lots.decide(lot, sample, good, bad)
    meters = {serial: found.meters[serial] for serial in decision.meters}
    early = [found.meters[serial] for serial in sample.second if serial not in meters]
    return replace(
        found,
        lot=decision,
        meters=meters,
        set_aside={serial: found.set_aside[serial] for serial in meters},
        failed_later=[serial for serial in found.failed_later if serial in meters],
        defects={serial: mark for serial, mark in found.defects.items() if serial in meters},
        strays=[*found.strays, *filter(None, early)],
    )


def _decided(
    runs: list[Outlined], terms: str, unfit: dict[str, list[Message]], defective: bool
) -> tuple[Summary | None, list[SetAside], bool]:
    """One meter's deciding run, its other runs, and whether it failed one of those after a deciding pass."""
    deciding, others, failed_since = None, [], False
    judged = [each for each in runs if each.line["verdict"] in ("pass", "fail") and not _is_functional(each)]
    fully_tested = any(each.line["mode"] != "non-legal" for each in judged)
    for each in reversed(runs):
        reason = _why_not(each, terms, unfit.get(each.line["run"], []))
        if reason is None and fully_tested and each.line["mode"] == "non-legal":
            reason = "non-legal"
        if reason is None and defective and each.line["verdict"] == "pass":
            reason = "defective"
        if reason is None and deciding is None:
            deciding = each.line
            continue
        others.append(SetAside(each.line, reason or "superseded", each.outline.complete))
        failed_since |= deciding is None and each.line["verdict"] == "fail"
    return deciding, others[::-1], failed_since and deciding is not None and deciding["verdict"] == "pass"


def _is_functional(run: Outlined) -> bool:
    return run.line["mode"] == "on-site" or run.outline.functional


def _why_not(run: Outlined, terms: str, unfit: list[Message]) -> str | None:
    if run.running:
        return "running"
    if run.line["verdict"] not in ("pass", "fail"):
        return "no-verdict"
    if run.outline.check_meter:
        return "check-run"
    if _is_functional(run):
        return "functional"
    if not run.outline.complete:
        return "partial"
    if run.outline.terms != terms:
        return "other-plan"
    if not run.outline.unit_sound or any(cause.code != "unfit-no-check-after" for cause in unfit):
        return "unit-unfit"
    return "awaits-check" if unfit else None
