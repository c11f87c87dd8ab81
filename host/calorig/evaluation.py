"""From a run's calibration, profile and raw readings to its results. Nothing here does I/O."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

from calorig.calibration import Calibration
from calorig.profile import Profile
from calorig.records import Feed, MeterFacts, Point, Raw, Reading, Run, Verdict
from calorig_core import heat, limits
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L, ceiling
from calorig_core.point import Task, measured_energy_uj
from calorig_core.registers import Counter

PPB_PER_PCT = 10**7
_VERDICTS: dict[str, Verdict] = {limits.PASS: "pass", limits.FAIL: "fail", limits.UNDECIDED: "error"}
_water = functools.lru_cache(maxsize=4096)(heat.enthalpy_and_volume)
_coefficient = functools.lru_cache(maxsize=4096)(heat.coefficient_uj_m3k)


@dataclass(frozen=True)
class Setup:
    """All that a point's result depends on besides its own readings."""

    mode: str
    calibration: Calibration
    meter: MeterFacts
    profile: Profile

    def delta_nk(self, number: int) -> int:
        t1_nk, t2_nk = self.calibration.true_nk(number)
        return t1_nk - t2_nk

    def use(self, number: int) -> str:
        return "heat" if self.delta_nk(number) > 0 else "cooling"

    def true_energy_uj(self, number: int, volume_ul: int) -> int:
        return heat.energy_uj(volume_ul, *_water(*self.calibration.true_nk(number), self.meter.flow_sensor or ""))

    def limits_ppb(self, number: int) -> tuple[int, int, int]:
        """MPE, U and the accept limit."""
        stored = self.calibration.to_core().points[number - 1]
        mpe = limits.mpe_ppb(self.delta_nk(number), round(self.profile.delta_min_k * GIGA), stored.permissible_ppb)
        return mpe, stored.uncertainty_ppb, limits.accept_limit_ppb(mpe, stored.uncertainty_ppb)

    def counter(self, quantity: str, reading: Reading) -> Counter:
        """The finest register that the meter has for "heat", "cooling" or "volume"."""
        if f"{quantity}_fine" not in reading:
            return Counter(quantity, self.profile.digits)
        billed = self.mode != "non-legal" and quantity in reading
        return Counter(f"{quantity}_fine", self.profile.digits, quantity if billed else None)

    def task(self, feed: Feed, reading: Reading) -> Task:
        """`reading` is any that shows which registers the meter has."""
        use = self.use(feed.point)
        frozen = tuple(name for name in (use, "volume") if self.mode == "non-legal" and name in reading)
        return Task(
            feed.point,
            *self.calibration.true_nk(feed.point),
            feed.volume_ul,
            self.counter(use, reading),
            self.counter("volume", reading),
            self.profile.integration_ms,
            self.profile.margin_ms,
            frozen,
        )

    def unseen_ppb(self, feed: Feed, reading: Reading) -> int:
        """The most that the registers' steps can hide."""
        task = self.task(feed, reading)
        unseen = ceiling(reading[task.energy.name][1] * GIGA, self.true_energy_uj(feed.point, feed.volume_ul))
        step_ul = reading[task.volume.name][1]
        # A lost pulse shows for certain if it is a whole number of the volume register's steps, or over two.
        pulse_ul = feed.volume_ul // feed.pulses if feed.pulses else 0
        if pulse_ul % step_ul and pulse_ul < 2 * step_ul:
            unseen += ceiling(2 * step_ul * GIGA, feed.volume_ul)
        return unseen


def expected(setup: Setup, feed: Feed) -> Point:
    """A point before it is measured."""
    t1_nk, t2_nk = setup.calibration.true_nk(feed.point)
    mpe, uncertainty, accept_limit = setup.limits_ppb(feed.point)
    return Point(
        point=feed.point,
        use="heat" if t1_nk > t2_nk else "cooling",
        t1_c=t1_nk / GIGA,
        t2_c=t2_nk / GIGA,
        k_mj_m3k=_coefficient(t1_nk, t2_nk, setup.meter.flow_sensor or "") / 10**12,
        volume_l=feed.volume_ul / UL_PER_L,
        true_energy_wh=setup.true_energy_uj(feed.point, feed.volume_ul) / UJ_PER_WH,
        mpe_pct=mpe / PPB_PER_PCT,
        uncertainty_pct=uncertainty / PPB_PER_PCT,
        accept_limit_pct=accept_limit / PPB_PER_PCT,
        raw=Raw(feed=feed),
    )


def evaluate(setup: Setup, raw: Raw) -> Point:
    """A measured point. Raises the core's Fault if its readings do not hold together."""
    feed = raw.feed
    measured_uj = measured_energy_uj(setup.task(feed, raw.start), raw.start, raw.stop)
    error = limits.error_ppb(measured_uj, setup.true_energy_uj(feed.point, feed.volume_ul))
    mpe, _, accept_limit = setup.limits_ppb(feed.point)
    return expected(setup, feed).changed(
        measured_t1_c=raw.stop["t1"][0] / GIGA,
        measured_t2_c=raw.stop["t2"][0] / GIGA,
        measured_energy_wh=measured_uj / UJ_PER_WH,
        error_pct=error / PPB_PER_PCT,
        verdict=_VERDICTS[limits.verdict(error, mpe, accept_limit, setup.unseen_ppb(feed, raw.start))],
        raw=raw,
    )


def overall(points: Iterable[Point]) -> Verdict:
    """The verdict of a run that reached its end without a fault."""
    verdicts = {point.verdict for point in points}
    if "fail" in verdicts:
        return "fail"
    return "pass" if verdicts == {"pass"} else "error"


def recompute(run: Run) -> Run:
    """The run as its own raw readings give it; a sound record equals that. A fault or an abort stays one."""
    ended_early = run.verdict == "aborted" or (run.verdict == "error" and run.fault != "too-coarse")
    if not run.points or run.unit.calibration is None:
        return run.changed(points=(), verdict=run.verdict if ended_early else "error")
    setup = Setup(run.mode, run.unit.calibration, run.meter, run.profile)
    points = []
    for point in run.points:
        try:
            points.append(evaluate(setup, point.raw))
        except (Fault, KeyError):
            points.append(expected(setup, point.raw.feed).changed(verdict=run.verdict if ended_early else "error"))
    return run.changed(points=tuple(points), verdict=run.verdict if ended_early else overall(points))
