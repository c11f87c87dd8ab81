"""From a run's calibration, profile and raw readings to its results. Nothing here does I/O."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from calorig.domain import uncertainty
from calorig.domain.calibration import Calibration
from calorig.domain.plans import Plan
from calorig.domain.profile import Profile
from calorig.domain.records import Feed, MeterFacts, PointResult, Raw, Reading, Repeat, Run, Statement, Verdict
from calorig.domain.uncertainty import Budget, Conditions
from calorig_core import heat, limits, offsets
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L, rounded
from calorig_core.point import Task, measured_energy_uj
from calorig_core.registers import Counter

PPB_PER_PCT = 10**7
USUAL_NOISE_K = 0.014
MEASUREMENTS_OF_A_FAILED_POINT = 3
_UNDECIDED = ("too-coarse", "contact")  # the faults of a run that reached its end
_VERDICTS: dict[str, Verdict] = {limits.PASS: "pass", limits.FAIL: "fail", limits.UNDECIDED: "error"}
_water = functools.lru_cache(maxsize=4096)(heat.enthalpy_and_volume)
_coefficient = functools.lru_cache(maxsize=4096)(heat.coefficient_uj_m3k)


class Limits(NamedTuple):
    """In ppb. `unseen` is the most that the registers' steps can hide."""

    mpe: int
    uncertainty: int
    accept: int
    unseen: int
    budget: Budget


@dataclass(frozen=True)
class Setup:
    """All that a point's result depends on besides its own readings. With no `conditions`, U is the declared one."""

    mode: str
    calibration: Calibration
    meter: MeterFacts
    profile: Profile
    plan: Plan = field(default_factory=Plan)
    conditions: Conditions | None = None
    simulated: bool = False

    @classmethod
    def of(cls, run: Run) -> Self:
        calibration, plan = run.unit.calibration, run.plan
        if calibration is None:
            raise ValueError("the run ended before the unit's calibration was read")
        conditions = None
        if run.uncertainty == "computed":
            today = run.started.date()
            if run.not_before:  # a clock set back must not lessen U, nor one that was once far ahead spoil it for good
                today = max(today, min(run.not_before, calibration.due))
            days = (today - calibration.calibrated).days
            age_years = days / 365.25 if days >= 0 else 1  # one of the dates is wrong
            contact_ohm = plan.contact_mohm / 1000 if run.meter.wires == 2 else 0
            conditions = Conditions(age_years, run.board_c, contact_ohm, plan.emf_uv)
        plan = plan if plan.rule == run.rule else plan.changed(rule=run.rule)
        return cls(run.mode, calibration, run.meter, run.profile, plan, conditions, run.simulated)

    @property
    def delta_min_k(self) -> float:
        return self.plan.delta_min_k or self.profile.delta_min_k

    @property
    def noise_k(self) -> float:
        """Only a simulated meter can be without noise."""
        return self.profile.noise_k or (0 if self.simulated else USUAL_NOISE_K)

    def numbers(self) -> list[int]:
        """The points that this meter gets under this plan."""
        count, kind = len(self.calibration.points), self.meter.kind or ""
        return [n for n in self.plan.points or range(1, count + 1) if n <= count and self.use(n) in kind]

    def delta_nk(self, number: int) -> int:
        t1_nk, t2_nk = self.calibration.true_nk(number)
        return t1_nk - t2_nk

    def use(self, number: int) -> str:
        return "heat" if self.delta_nk(number) > 0 else "cooling"

    def true_energy_uj(self, number: int, volume_ul: int) -> int:
        return heat.energy_uj(volume_ul, *_water(*self.calibration.true_nk(number), self.meter.flow_sensor or ""))

    def counter(self, quantity: str, reading: Reading) -> Counter:
        """The finest register that the meter has for "heat", "cooling" or "volume"."""
        if f"{quantity}_fine" not in reading:
            return Counter(quantity, self.profile.digits)
        billed = self.mode != "non-legal" and quantity in reading
        return Counter(f"{quantity}_fine", self.profile.digits, quantity if billed else None)

    def task(self, feed: Feed, reading: Reading) -> Task:
        """`reading` is any that shows which registers the meter has."""
        use, volume = self.use(feed.point), self.counter("volume", reading)
        frozen = tuple(name for name in (use, "volume") if self.mode == "non-legal" and name in reading)
        task = Task(
            feed.point,
            *self.calibration.true_nk(feed.point),
            feed.volume_ul,
            self.counter(use, reading),
            volume if volume.name in reading else None,
            self.profile.integration_ms,
            self.profile.margin_ms,
            frozen,
        )
        task.temperatures = [name for name in task.temperatures if name in reading]
        task.every_pulse_shows = volume.name in reading and not self._doubtful_ul(feed, reading)
        return task

    def limits(self, feed: Feed, reading: Reading) -> Limits:
        number, plan = feed.point, self.plan
        stored = self.calibration.points[number - 1]
        permissible = round((stored.permissible_error_pct or 0) * PPB_PER_PCT)
        mpe = limits.mpe_ppb(self.delta_nk(number), round(self.delta_min_k * GIGA), permissible)
        if plan.in_service:
            mpe = round(mpe * plan.in_service_factor)
        true_uj = self.true_energy_uj(number, feed.volume_ul)
        step_uj = reading.get(self.counter(self.use(number), reading).name, (0, 0))[1]
        doubtful_ul = self._doubtful_ul(feed, reading)
        unseen = limits.unseen_ppb(step_uj, true_uj, doubtful_ul, feed.volume_ul)
        budget: Budget = {}
        if self.conditions:
            noise = self.noise_k * GIGA / abs(self.delta_nk(number))
            budget = uncertainty.of_unit(self.calibration, number, self.meter.flow_sensor or "", self.conditions)
            budget |= uncertainty.of_meter(step_uj / true_uj, noise, self.averaged(feed), doubtful_ul / feed.volume_ul)
        expanded = round((uncertainty.expanded(budget) if budget else stored.uncertainty_pct) * PPB_PER_PCT)
        accept = limits.accept_limit_ppb(mpe, expanded, plan.rule, round(plan.excess_factor * 1000))
        return Limits(mpe, expanded, accept, unseen, budget)

    def averaged(self, feed: Feed) -> float:
        """The number of integrations that the noise is sure to average over."""
        if feed.pulses:
            return uncertainty.effective_integrations(feed.pulses, feed.period_us, self.profile.integration_ms * 1000)
        # Started by its key, a meter chooses its own number.
        return feed.integrations if self.profile.autointegration_in(self.mode).command else 1

    def _doubtful_ul(self, feed: Feed, reading: Reading) -> int:
        step_ul = reading.get(self.counter("volume", reading).name, (0, 1))[1]
        pulse_ul = feed.volume_ul // feed.pulses if feed.pulses else 0
        return limits.doubtful_ul(pulse_ul, step_ul)


def expected(setup: Setup, feed: Feed, reading: Reading | None = None) -> PointResult:
    """A point before it is measured. Of `reading`, only the registers' steps count, and are kept."""
    steps = {name: (0, step) for name, (_, step) in (reading or {}).items()}
    return _point(setup, setup.limits(feed, steps), Raw(feed=feed, start=steps))


def evaluate(setup: Setup, raw: Raw, *again: Raw) -> PointResult:
    """A point measured once or more. Raises the core's Fault if its readings do not hold together."""
    raws, bounds = (raw, *again), setup.limits(raw.feed, raw.start)
    true_uj = setup.true_energy_uj(raw.feed.point, raw.feed.volume_ul)

    def result(measured_uj: int, *of: Raw) -> dict[str, Any]:
        error = limits.error_ppb(measured_uj, true_uj)
        if setup.conditions:
            verdict = limits.computed_verdict(error, bounds.mpe, bounds.accept, bounds.unseen, bounds.uncertainty)
        else:
            verdict = limits.verdict(error, bounds.mpe, bounds.accept, bounds.unseen)
        doubt_nk = max((_doubt_nk(setup, one, verdict, error, bounds) for one in of), key=abs)
        return ({"doubtful_offset_k": doubt_nk / GIGA} if doubt_nk else {}) | {
            "measured_energy_wh": measured_uj / UJ_PER_WH,
            "error_pct": error / PPB_PER_PCT,
            "verdict": "error" if doubt_nk else _VERDICTS[verdict],
        }

    energies_uj = [measured_energy_uj(setup.task(raw.feed, one.start), one.start, one.stop) for one in raws]
    mean = result(rounded(sum(energies_uj), len(raws)), *raws)
    if again:
        repeats = tuple(Repeat(raw=one, **result(uj, one)) for one, uj in zip(raws, energies_uj, strict=True))
        verdicts = [repeat.verdict for repeat in repeats]
        mean["repeats"] = repeats
        if mean["verdict"] == "pass" and 2 * verdicts.count("pass") <= len(verdicts):
            mean["verdict"] = "fail" if 2 * verdicts.count("fail") > len(verdicts) else "error"
    if mean["verdict"] != "error":
        mean["statement"] = _statement(round(abs(mean["error_pct"]) * PPB_PER_PCT), bounds, mean["verdict"])
    last = raw.start | raw.stop
    shown = {f"measured_{name}_c": last[name][0] / GIGA for name in ("t1", "t2") if name in last}
    return _point(setup, bounds, raw, **mean, **shown)


def to_be_repeated(setup: Setup, point: PointResult) -> bool:
    if point.repeats:
        return len(point.repeats) < MEASUREMENTS_OF_A_FAILED_POINT
    return setup.plan.repeat_failed and point.verdict == "fail"


def overall(points: Iterable[PointResult]) -> Verdict:
    """The verdict of a run that reached its end without a fault."""
    verdicts = {point.verdict for point in points}
    if "fail" in verdicts:
        return "fail"
    return "pass" if verdicts == {"pass"} else "error"


def recompute(run: Run) -> Run:
    """The run as its own raw readings give it; a sound record equals that. A fault or an abort stays one."""
    ended_early = run.verdict == "aborted" or (run.verdict == "error" and run.fault not in _UNDECIDED)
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


def _doubt_nk(setup: Setup, raw: Raw, verdict: str, error: int, bounds: Limits) -> int:
    if not (seen := raw.offset):
        return 0
    true_nk = setup.delta_nk(raw.feed.point)
    return offsets.doubt_nk(verdict, error, bounds.accept, true_nk, round(setup.noise_k * GIGA), seen.summary())


def _statement(size: int, bounds: Limits, verdict: Verdict) -> Statement:
    """ILAC-G8:09/2019, 4.2.3, with a guard band of U. A point that did not pass is never plainly "pass"."""
    if size <= bounds.mpe - bounds.uncertainty and verdict == "pass":
        return "pass"
    if size <= bounds.mpe:
        return "conditional-pass"
    return "conditional-fail" if size <= bounds.mpe + bounds.uncertainty else "fail"


def _point(setup: Setup, bounds: Limits, raw: Raw, **measured: Any) -> PointResult:
    feed = raw.feed
    t1_nk, t2_nk = setup.calibration.true_nk(feed.point)
    return PointResult(
        point=feed.point,
        use="heat" if t1_nk > t2_nk else "cooling",
        t1_c=t1_nk / GIGA,
        t2_c=t2_nk / GIGA,
        k_mj_m3k=_coefficient(t1_nk, t2_nk, setup.meter.flow_sensor or "") / 10**12,
        volume_l=feed.volume_ul / UL_PER_L,
        true_energy_wh=setup.true_energy_uj(feed.point, feed.volume_ul) / UJ_PER_WH,
        mpe_pct=bounds.mpe / PPB_PER_PCT,
        uncertainty_pct=bounds.uncertainty / PPB_PER_PCT,
        accept_limit_pct=bounds.accept / PPB_PER_PCT,
        uncertainty_high=not limits.is_fine(bounds.uncertainty, bounds.mpe),
        budget=bounds.budget,
        raw=raw,
        **measured,
    )
