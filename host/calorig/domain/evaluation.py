"""From a run's calibration, profile and raw readings to its results, by today's rules. Nothing here does I/O."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import cast

from calorig.domain import billing, coverage, portions
from calorig.domain.records import Feed, PointResult, Raw, Reading, Repeat, Run, Statement, Verdict
from calorig.domain.rounds import Estimate
from calorig.domain.setup import Setup, offsets_of
from calorig_core import verdict
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, PPB_PER_PCT, UJ_PER_WH, UL_PER_L, rounded
from calorig_core.limits import Limits
from calorig_core.registers import Value
from calorig_core.steadiness import is_steady

VERSION = 2
MEASUREMENTS_OF_A_FAILED_POINT = 3
_ALIKE_WITHIN = 3  # standard deviations of the difference between two measurements in rounds
UNDECIDED_FAULTS = (
    "too-coarse",
    "contact",
    "unsteady",
    "billing-unproven",
    "outside-ranges",
)  # those of a run that reached its end


def expected(setup: Setup, feed: Feed, reading: Reading | None = None) -> PointResult:
    """A point before it is measured. Of `reading`, only the registers' steps count, and are kept."""
    steps = {name: Value(0, value.step) for name, value in (reading or {}).items()}
    return _unmeasured(setup, [Raw(feed=feed, start=steps)])


def evaluate(setup: Setup, raw: Raw, *again: Raw) -> PointResult:
    """A point measured once or more. Raises the core's Fault if its readings do not hold together."""
    raws = (raw, *again)
    limits = setup.limits(raw.feed, raw.start, raws)
    mean = _judge(setup, limits, raws)

    outcome, fault = cast(Verdict, mean.verdict), mean.fault
    repeats: tuple[Repeat, ...] = ()
    if again:
        repeats = tuple(_repeat(setup, limits, one) for one in raws)
        outcome = _by_majority(outcome, [repeat.verdict for repeat in repeats])

    last = raw.start | raw.stop
    return _unmeasured(setup, raws).changed(
        measured_t1_c=_celsius(last, "t1"),
        measured_t2_c=_celsius(last, "t2"),
        measured_energy_wh=_mean_uj(setup, raws) / UJ_PER_WH,
        error_pct=mean.error_ppb / PPB_PER_PCT,
        doubtful_offset_k=mean.doubtful_nk / GIGA or None,
        repeats=repeats,
        verdict=outcome,
        fault=(fault or "too-coarse") if outcome == "error" else None,
        statement=_statement(outcome, mean.error_ppb, limits),
    )


def to_be_repeated(setup: Setup, point: PointResult) -> bool:
    if point.repeats:
        return len(point.repeats) < MEASUREMENTS_OF_A_FAILED_POINT
    return setup.plan.repeat_failed and point.verdict == "fail" and not point.informative


def to_be_confirmed(setup: Setup, point: PointResult) -> bool:
    """A meter whose timing is only assumed may have failed by being slow. One confirmed fail settles that.

    Rounds are too short to show temperatures that still creep, so one of a run's passes in rounds is confirmed too.
    """
    course = point.raw.feed.course
    if course and course.proves_settling and point.verdict == "pass":
        return not point.confirmation
    if setup.habits.measured or point.verdict != "fail" or point.informative or point.confirmation:
        return False
    return not any(earlier.confirmation and earlier.verdict == "fail" for earlier in setup.earlier)


def confirmed(setup: Setup, point: PointResult, later: Raw) -> PointResult:
    """A point with its confirmation. Its figures stay those of the first measurement."""
    raw, raws = point.raw, point.measurements
    task, limits = setup.task(raw.feed, raw.start), setup.limits(raw.feed, raw.start, raws)
    if point.verdict == "pass":
        agrees = _are_alike(setup.estimate(raw), setup.estimate(later))
    else:
        agrees = verdict.confirms(task, limits, _mean_uj(setup, raws), _measured_uj(setup, later, raw.feed))
    if agrees:
        return point.changed(confirmation=later)
    return point.changed(confirmation=later, verdict="error", fault="unsteady", statement=None)


def _are_alike(first: Estimate, second: Estimate) -> bool:
    difference = first.gain - second.gain
    variance = first.meter_u * first.meter_u + second.meter_u * second.meter_u
    return difference * difference <= _ALIKE_WITHIN**2 * variance


@dataclass(frozen=True)
class Conclusion:
    verdict: Verdict
    fault: str | None = None


def conclusion(setup: Setup, points: Sequence[PointResult]) -> Conclusion:
    """Of a run that reached its end without a fault."""
    counted = [point for point in points if not point.informative]
    outcome = overall(counted)
    if not counted:
        return Conclusion("error", "outside-ranges")
    if outcome == "error":
        found = {point.fault for point in counted}
        return Conclusion("error", next(fault for fault in ("unsteady", "contact", "too-coarse") if fault in found))
    if outcome == "pass" and billing.stands_against_a_pass(setup, points):
        return Conclusion("error", "billing-unproven")
    return Conclusion(outcome)


def overall(points: Iterable[PointResult]) -> Verdict:
    return cast(Verdict, verdict.overall([point.verdict for point in points]))


def summed_up(run: Run) -> Run:
    """With what follows from all its points together."""
    bound_pct = billing.bound_pct(Setup.of(run), run.points) if run.points else None
    if run.profile.gives_test_pulses:
        bound_pct = portions.billing_bound_pct(run)
    return run.changed(complete=coverage.measured_all(run), billing_check_pct=bound_pct, timing=run.profile.timing)


def recompute(run: Run) -> Run:
    """The run as its own raw readings give it; a sound record equals that. A fault or an abort stays one."""
    ended_early = run.verdict == "aborted" or (run.verdict == "error" and run.fault not in UNDECIDED_FAULTS)
    unfinished: Verdict = run.verdict if ended_early else "error"
    if not run.points or run.unit.calibration is None:
        return summed_up(run.changed(points=(), verdict=unfinished))
    setup = Setup.of(run)
    for stored in run.points:
        setup = setup.after(_recomputed(setup, stored, unfinished))
    points = setup.earlier
    whole = [point.point for point in points if _is_finished(point)] == setup.numbers()
    outcome = conclusion(setup, points).verdict if whole and not ended_early else unfinished
    return summed_up(run.changed(points=points, verdict=outcome))


def _recomputed(setup: Setup, stored: PointResult, unfinished: Verdict) -> PointResult:
    try:
        point = evaluate(setup, stored.raw, *(repeat.raw for repeat in stored.repeats[1:]))
        if stored.confirmation and to_be_confirmed(setup, point):
            point = confirmed(setup, point, stored.confirmation)
    except (Fault, KeyError):
        return expected(setup, stored.raw.feed, stored.raw.start).changed(verdict=unfinished)
    if to_be_repeated(setup, point) or to_be_confirmed(setup, point):
        return cut_short(point, unfinished)
    return point.changed(billing_rounds=stored.billing_rounds)


def cut_short(point: PointResult, outcome: Verdict) -> PointResult:
    return point.changed(verdict=outcome, fault=None, statement=None)


def _is_finished(point: PointResult) -> bool:
    return point.verdict in ("pass", "fail") or point.fault is not None


def _mean_uj(setup: Setup, raws: Sequence[Raw]) -> int:
    return rounded(sum(_measured_uj(setup, raw, raws[0].feed) for raw in raws), len(raws))


def _measured_uj(setup: Setup, raw: Raw, feed: Feed) -> int:
    """The meter's energy for the volume of `feed`. Measurements in rounds each have a volume of their own."""
    counted_uj = _counted_uj(setup, raw)
    return (
        round(setup.estimate(raw).gain * setup.true_energy_uj(feed.point, feed.volume_ul)) if raw.rounds else counted_uj
    )


def _counted_uj(setup: Setup, raw: Raw) -> int:
    return setup.task(raw.feed, raw.start).measured_uj(raw.start, raw.stop)


def lacks_carry(setup: Setup, raw: Raw) -> bool:
    """Rounds rest on a carried remainder. A meter that counts nothing at all has none to show.

    Nor does one that counts too much need to show it, since a dropped remainder only lowers the count.
    """
    if not raw.rounds or not _counted_uj(setup, raw):
        return False
    counts_too_much = (setup.estimate(raw).gain - 1) * GIGA > setup.mpe_ppb(raw.feed.point)
    return not counts_too_much and not setup.carries([raw])


def _is_steady(setup: Setup, raw: Raw, noise_nk: int) -> bool:
    if lacks_carry(setup, raw):
        return False
    return is_steady(setup.task(raw.feed, raw.start), noise_nk, _counted_uj(setup, raw), list(raw.marks))


def _judge(setup: Setup, limits: Limits, raws: Sequence[Raw]) -> verdict.Judgement:
    task, noise_nk = setup.task(raws[0].feed, raws[0].start), setup.observed_noise_nk(raws)
    steady = all(_is_steady(setup, raw, noise_nk) for raw in raws)
    return verdict.judge(task, limits, _mean_uj(setup, raws), offsets_of(raws), steady)


def _repeat(setup: Setup, limits: Limits, raw: Raw) -> Repeat:
    judgement = _judge(setup, limits, [raw])
    return Repeat(
        measured_energy_wh=_mean_uj(setup, [raw]) / UJ_PER_WH,
        error_pct=judgement.error_ppb / PPB_PER_PCT,
        verdict=cast(Verdict, judgement.verdict),
        doubtful_offset_k=judgement.doubtful_nk / GIGA or None,
        raw=raw,
    )


def _by_majority(of_mean: Verdict, each: list[Verdict]) -> Verdict:
    """A repeated point passes only if its mean and most of its measurements do."""
    if of_mean != "pass" or 2 * each.count("pass") > len(each):
        return of_mean
    return "fail" if 2 * each.count("fail") > len(each) else "error"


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


def _unmeasured(setup: Setup, raws: Sequence[Raw]) -> PointResult:
    raw, feed = raws[0], raws[0].feed
    point, limits = setup.setpoint(feed.point), setup.limits(feed, raw.start, raws)
    return PointResult(
        point=feed.point,
        use="heat" if point.use == "heat" else "cooling",
        t1_c=point.t1_nk / GIGA,
        t2_c=point.t2_nk / GIGA,
        k_mj_m3k=setup.coefficient_uj_m3k(feed.point) / 10**12,
        volume_l=feed.volume_ul / UL_PER_L,
        true_energy_wh=point.energy_uj(feed.volume_ul) / UJ_PER_WH,
        mpe_pct=limits.mpe_ppb / PPB_PER_PCT,
        uncertainty_pct=limits.uncertainty_ppb / PPB_PER_PCT,
        accept_limit_pct=limits.accept_ppb / PPB_PER_PCT,
        uncertainty_high=limits.uncertainty_ppb > setup.fine_ppb(feed.point),
        informative=not setup.coverage.is_rated(feed.point),
        limit_tightened=setup.is_tightened(feed.point),
        budget=setup.budget(feed, raw.start, raws),
        raw=raw,
    )
