"""The core's findings as a record's results. Nothing here decides a verdict, and nothing does I/O."""

from contextlib import suppress
from typing import cast

from calorig.domain import required_points, series, uncertainty
from calorig.domain.records import (
    BillingResult,
    Feed,
    Offset,
    PointResult,
    RawReadings,
    Reading,
    Repeat,
    Run,
    Shown,
    Statement,
    Verdict,
)
from calorig.domain.setup import RunSetup
from calorig_core import judge, samples
from calorig_core.conditions import Point
from calorig_core.decision import Limits, expanded_ppb
from calorig_core.estimate import Estimate
from calorig_core.evidence import NEVER, Digest
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, PPB_PER_PCT, UJ_PER_WH, UL_PER_L, root, rounded
from calorig_core.judge import Findings, Result
from calorig_core.outlook import Outlook

VERSION = 3


def recompute(run: Run) -> Run:
    """The run as its own samples give it; a sound record equals that. A fault or an abort stays one."""
    return with_findings(run, findings_of(run))


def findings_of(run: Run) -> Findings | None:
    """Of as many of its samples as hold together. None before the first."""
    taken = series.to_core(run.series)
    while taken and taken[0].start.rested:
        with suppress(Fault):
            return judge.judge(RunSetup.of(run).conditions, taken)
        (taken[-1].doses or taken).pop()
    return None


def with_findings(run: Run, findings: Findings | None) -> Run:
    """A run that ended early keeps its own verdict, and lists the point that was under way last."""
    stopped = run.verdict == "aborted" or (run.verdict == "error" and run.fault not in judge.FAULTS)
    finished = findings is not None and findings.finished and len(findings.evidence.digests) == len(run.series)
    verdict = run.verdict if stopped else cast(Verdict, findings.verdict) if findings and finished else "error"
    points: list[PointResult] = []
    if run.series:
        setup, results = RunSetup.of(run), findings.results if findings else {}
        points = [_measured(setup, results[number]) for number in setup.numbers() if number in results]
        if not finished and run.error and run.series[-1].point not in results:
            points.append(_cut_short(setup, run.series[-1], verdict))
    run = run.changed(verdict=verdict, points=tuple(points))
    if not findings:
        return run.changed(complete=False, billing=(), billing_check_pct=None, shown=None)
    return run.changed(
        complete=required_points.measured_all(run) and not findings.unseen,
        billing=tuple(_billing(found) for found in findings.billing.values()),
        billing_check_pct=_billing_bound_pct(findings),
        shown=_shown(findings),
    )


def expected(setup: RunSetup, outlook: Outlook) -> PointResult:
    """A point before it is measured."""
    feed = Feed(
        point=outlook.point.number, volume_ul=outlook.volume_ul, integrations=outlook.cycles, pulses=outlook.pulses
    )
    return _unmeasured(setup, outlook.point, RawReadings(feed=feed), outlook.limits(), outlook.terms_ppb())


def _cut_short(setup: RunSetup, last: series.Series, verdict: Verdict) -> PointResult:
    point, doses = setup.conditions.points[last.point], last.doses
    feed = Feed(
        point=last.point,
        volume_ul=sum(dose.volume_ul for dose in doses),
        integrations=len(doses),
        pulses=sum(dose.pulses for dose in doses),
    )
    limits = Limits(setup.conditions, point, expanded_ppb(setup.conditions, point, 0, 0), 0)
    return _unmeasured(setup, point, RawReadings(feed=feed), limits, (0, 0, 0)).changed(verdict=verdict)


def _measured(setup: RunSetup, result: Result) -> PointResult:
    first, worst = result.estimates[0], result.least_certain
    raw, verdict = _raw(first.digest), cast(Verdict, result.verdict)
    shown = raw.start | raw.stop
    measured_uj = rounded(sum(_for_volume_of(first, one) for one in result.estimates), len(result.estimates))
    repeats = tuple(
        Repeat(
            measured_energy_wh=_for_volume_of(first, one) / UJ_PER_WH,
            error_pct=one.error_ppb / PPB_PER_PCT,
            verdict=cast(Verdict, each),
            raw=_raw(one.digest),
        )
        for one, each in zip(result.estimates, result.each, strict=True)
    )
    terms_ppb = worst.step_ppb, worst.noise_ppb, worst.volume_ppb
    return _unmeasured(setup, result.point, raw, result.limits, terms_ppb).changed(
        measured_t1_c=_celsius(shown, "t1"),
        measured_t2_c=_celsius(shown, "t2"),
        measured_energy_wh=measured_uj / UJ_PER_WH,
        error_pct=result.error_ppb / PPB_PER_PCT,
        repeatability_pct=worst.meter_ppb() / PPB_PER_PCT,
        doubtful_offset_k=result.doubtful_nk / GIGA or None,
        repeats=repeats if len(repeats) > 1 else (),
        verdict=verdict,
        fault=result.fault or None,
        statement=_statement(verdict, result.error_ppb, result.limits),
    )


def _for_volume_of(first: Estimate, other: Estimate) -> int:
    """Each measurement of a repeated point has a volume of its own."""
    return rounded(other.measured_uj * first.digest.true_uj, other.digest.true_uj)


def _unmeasured(
    setup: RunSetup, point: Point, raw: RawReadings, limits: Limits, terms_ppb: tuple[int, int, int]
) -> PointResult:
    number, of_unit = point.number, setup.unit_budget(point.number)
    of_meter = {term: ppb / PPB_PER_PCT for term, ppb in zip(uncertainty.METER_TERMS, terms_ppb, strict=True)}
    return PointResult(
        point=number,
        use="heat" if point.use == "heat" else "cooling",
        t1_c=point.t1_nk / GIGA,
        t2_c=point.t2_nk / GIGA,
        k_mj_m3k=setup.coefficient_uj_m3k(number) / 10**12,
        volume_l=raw.feed.volume_ul / UL_PER_L,
        true_energy_wh=point.energy_uj(raw.feed.volume_ul) / UJ_PER_WH,
        mpe_pct=limits.mpe_ppb / PPB_PER_PCT,
        uncertainty_pct=limits.uncertainty_ppb / PPB_PER_PCT,
        accept_limit_pct=limits.accept_ppb / PPB_PER_PCT,
        uncertainty_high=limits.uncertainty_ppb > setup.fine_ppb(number) and not setup.plan.functional,
        informative=not point.rated,
        limit_tightened=setup.is_tightened(number),
        budget=of_unit | of_meter if of_unit else {},
        raw=raw,
    )


def _raw(digest: Digest) -> RawReadings:
    """The sum of a series, and its first and last readings."""
    doses: list[samples.Dose] = [turn.dose for turn in digest.turns]
    feed = Feed(
        point=digest.point.number,
        volume_ul=sum(dose.volume_ul for dose in doses),
        integrations=sum(dose.integrations for dose in doses),
        pulses=sum(dose.pulses for dose in doses),
        period_us=max(dose.period_us for dose in doses),
    )
    offset = None
    if seen := digest.offset:
        offset = Offset(
            least_nk=seen.least_nk,
            mean_nk=seen.mean_nk,
            most_nk=seen.most_nk,
            step_nk=seen.step_nk,
            integrations=seen.count,
            deviation_nk=root(seen.squares // max(1, seen.count - 1)),
        )
    return RawReadings(feed=feed, start=digest.series.start.reading, stop=doses[-1].reading, offset=offset)


def _billing(found: judge.BillingResult) -> BillingResult:
    return BillingResult(
        use="heat" if found.point.use == "heat" else "cooling",
        point=found.point.number,
        deviation_pct=found.billing.error_ppb / PPB_PER_PCT,
        bound_pct=found.billing.bound_ppb / PPB_PER_PCT,
        error_pct=found.error_ppb / PPB_PER_PCT,
        uncertainty_pct=found.limits.uncertainty_ppb / PPB_PER_PCT,
        mpe_pct=found.limits.mpe_ppb / PPB_PER_PCT,
        accept_limit_pct=found.limits.accept_ppb / PPB_PER_PCT,
        verdict=cast(Verdict, found.verdict),
    )


def _billing_bound_pct(findings: Findings) -> float | None:
    """0 if the billing registers themselves were measured with, and None if one was not compared."""
    bounds_ppb = []
    for use in {result.point.use for result in findings.results.values()}:
        if findings.evidence.registers.energy(use) == use:
            bounds_ppb.append(0)
        elif found := findings.billing.get(use):
            bounds_ppb.append(abs(found.billing.error_ppb) + found.billing.bound_ppb)
        else:
            return None
    return max(bounds_ppb) / PPB_PER_PCT if bounds_ppb else None


def _shown(findings: Findings) -> Shown:
    evidence = findings.evidence
    settle_ms = evidence.settle_ms(evidence.conditions.widest(), 0)
    return Shown(
        cycle_s=evidence.cycle_ms / 1000 or None,
        lag_s=evidence.lag_ms / 1000,
        settle_s=None if settle_ms == NEVER else settle_ms / 1000,
        noise_k=evidence.noise_nk / GIGA,
        independent_s=evidence.independent_ms / 1000 or None,
        pulse_divider=evidence.volume.divider if evidence.volume else None,
    )


def _statement(outcome: Verdict, error_ppb: int, limits: Limits) -> Statement | None:
    """ILAC-G8:09/2019, 4.2.3, with a guard band of U. A point that did not pass is never plainly "pass"."""
    if outcome == "error":
        return None
    size_ppb = abs(error_ppb)
    if size_ppb <= limits.mpe_ppb - limits.uncertainty_ppb and outcome == "pass":
        return "pass"
    if size_ppb <= limits.mpe_ppb:
        return "conditional-pass"
    if size_ppb <= limits.mpe_ppb + limits.uncertainty_ppb:
        return "conditional-fail"
    return "fail"


def _celsius(reading: Reading, name: str) -> float | None:
    return reading[name].amount / GIGA if name in reading else None
