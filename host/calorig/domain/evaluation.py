"""From a run's calibration, profile and raw readings to its results, by today's rules. Nothing here does I/O."""

from collections.abc import Iterable, Sequence
from typing import cast

from calorig.domain.records import Feed, PointResult, Raw, Reading, Repeat, Run, Statement, Verdict
from calorig.domain.setup import Setup
from calorig_core import verdict
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, PPB_PER_PCT, UJ_PER_WH, UL_PER_L, rounded
from calorig_core.limits import Limits
from calorig_core.offsets import Offset
from calorig_core.registers import Value
from calorig_core.task import Task

VERSION = 2
MEASUREMENTS_OF_A_FAILED_POINT = 3
UNDECIDED_FAULTS = ("too-coarse", "contact")  # those of a run that reached its end


def expected(setup: Setup, feed: Feed, reading: Reading | None = None) -> PointResult:
    """A point before it is measured. Of `reading`, only the registers' steps count, and are kept."""
    steps = {name: Value(0, value.step) for name, value in (reading or {}).items()}
    return _unmeasured(setup, Raw(feed=feed, start=steps))


def evaluate(setup: Setup, raw: Raw, *again: Raw) -> PointResult:
    """A point measured once or more. Raises the core's Fault if its readings do not hold together."""
    raws = (raw, *again)
    task = setup.task(raw.feed, raw.start)
    limits = setup.limits(raw.feed, raw.start)

    energies_uj = [setup.task(raw.feed, one.start).measured_uj(one.start, one.stop) for one in raws]
    mean = _judged(task, limits, rounded(sum(energies_uj), len(raws)), raws)

    outcome = mean.verdict
    repeats: tuple[Repeat, ...] = ()
    if again:
        repeats = tuple(_judged(task, limits, uj, [one]) for one, uj in zip(raws, energies_uj, strict=True))
        outcome = _by_majority(mean.verdict, [repeat.verdict for repeat in repeats])

    last = raw.start | raw.stop
    return _unmeasured(setup, raw).changed(
        measured_t1_c=_celsius(last, "t1"),
        measured_t2_c=_celsius(last, "t2"),
        measured_energy_wh=mean.measured_energy_wh,
        error_pct=mean.error_pct,
        doubtful_offset_k=mean.doubtful_offset_k,
        repeats=repeats,
        verdict=outcome,
        statement=_statement(outcome, mean.error_pct, limits),
    )


def to_be_repeated(setup: Setup, point: PointResult) -> bool:
    if point.repeats:
        return len(point.repeats) < MEASUREMENTS_OF_A_FAILED_POINT
    return setup.plan.repeat_failed and point.verdict == "fail"


def overall(points: Iterable[PointResult]) -> Verdict:
    """The verdict of a run that reached its end without a fault."""
    return cast(Verdict, verdict.overall([point.verdict for point in points]))


def recompute(run: Run) -> Run:
    """The run as its own raw readings give it; a sound record equals that. A fault or an abort stays one."""
    ended_early = run.verdict == "aborted" or (run.verdict == "error" and run.fault not in UNDECIDED_FAULTS)
    unfinished: Verdict = run.verdict if ended_early else "error"
    if not run.points or run.unit.calibration is None:
        return run.changed(points=(), verdict=unfinished)
    setup = Setup.of(run)
    points = tuple(_recomputed(setup, point, unfinished) for point in run.points)
    whole = not ended_early and [point.point for point in points] == setup.numbers()
    return run.changed(points=points, verdict=overall(points) if whole else unfinished)


def _recomputed(setup: Setup, stored: PointResult, unfinished: Verdict) -> PointResult:
    try:
        point = evaluate(setup, stored.raw, *(repeat.raw for repeat in stored.repeats[1:]))
    except (Fault, KeyError):
        return expected(setup, stored.raw.feed, stored.raw.start).changed(verdict=unfinished)
    return point.changed(verdict=unfinished, statement=None) if to_be_repeated(setup, point) else point


def _judged(task: Task, limits: Limits, measured_uj: int, raws: Sequence[Raw]) -> Repeat:
    judgement = verdict.judge(
        task, limits, measured_uj, [Offset(**raw.offset.model_dump()) for raw in raws if raw.offset]
    )
    return Repeat(
        measured_energy_wh=measured_uj / UJ_PER_WH,
        error_pct=judgement.error_ppb / PPB_PER_PCT,
        verdict=cast(Verdict, judgement.verdict),
        doubtful_offset_k=judgement.doubtful_nk / GIGA or None,
        raw=raws[0],
    )


def _by_majority(of_mean: Verdict, each: list[Verdict]) -> Verdict:
    """A repeated point passes only if its mean and most of its measurements do."""
    if of_mean != "pass" or 2 * each.count("pass") > len(each):
        return of_mean
    return "fail" if 2 * each.count("fail") > len(each) else "error"


def _statement(outcome: Verdict, error_pct: float, limits: Limits) -> Statement | None:
    """ILAC-G8:09/2019, 4.2.3, with a guard band of U. A point that did not pass is never plainly "pass"."""
    if outcome == "error":
        return None
    size_ppb = round(abs(error_pct) * PPB_PER_PCT)
    if size_ppb <= limits.mpe_ppb - limits.uncertainty_ppb and outcome == "pass":
        return "pass"
    if size_ppb <= limits.mpe_ppb:
        return "conditional-pass"
    if size_ppb <= limits.mpe_ppb + limits.uncertainty_ppb:
        return "conditional-fail"
    return "fail"


def _celsius(reading: Reading, name: str) -> float | None:
    return reading[name].amount / GIGA if name in reading else None


def _unmeasured(setup: Setup, raw: Raw) -> PointResult:
    feed = raw.feed
    point, limits = setup.setpoint(feed.point), setup.limits(feed, raw.start)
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
        uncertainty_high=not limits.is_fine(),
        budget=setup.budget(feed, raw.start),
        raw=raw,
    )
