"""The repeatability study: one point, many times, to measure the noise that a profile should state."""

import math
import statistics
from typing import Annotated

from calorig.dialogue import Operator, Updated
from calorig.domain import evaluation, messages
from calorig.domain.profile import Profile
from calorig.domain.records import Feed, PointResult, Reading, Run
from calorig.domain.setup import Setup
from calorig.run import feed_plan, pulse_count
from calorig.run.forecast import Forecast
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.run.steps import Measurer
from calorig.support.model import Model, between
from calorig.unit import Unit
from calorig_core import guards
from calorig_core.calibration import MOST_POINTS
from calorig_core.fixed import GIGA, ceiling
from calorig_core.line import Line

SETTLED_COUNT = 30
_INTEGRATIONS = 4
_STEP_NK = 2_000_000  # the register's step, as a part of ΔΘ: a seventh of the usual noise


class Design(Model):
    """With no `point`, the one with the least ΔΘ is taken: noise shows best there, and adds the least energy."""

    point: Annotated[int, between(1, MOST_POINTS)] | None = None
    count: Annotated[int, between(3, 1000)] = SETTLED_COUNT


class Repeatability(Model):
    """`s_pct` is the standard deviation of one measurement, and `noise_k` that of ΔΘ in one integration.

    The register's step is left in `noise_k`, which is never less than `resolution_k`, what the step alone gives.
    """

    simulated: bool
    meter: str | None
    profile: str
    point: int
    delta_k: float
    volume_l: float
    integrations: float
    errors_pct: tuple[float, ...]
    mean_pct: float
    s_pct: float
    noise_k: float
    resolution_k: float
    profile_noise_k: float
    provisional: bool
    bench_time_s: float
    added_wh: float


class RepeatabilityRunner(Runner):
    """Its measurements are no verification, so only what they say of the noise is given back."""

    def __init__(self, unit: Unit, line: Line, profile: Profile, job: Job, design: Design, operator: Operator) -> None:
        points = (design.point,) if design.point else None
        super().__init__(unit, line, profile, job.changed(points=points), operator)
        self._design = design

    def measure(self) -> Repeatability:
        """Raises BenchError if it does not reach its end; the code is "aborted" if the operator stopped it."""
        run = self.verify()
        if run.verdict == "aborted" or run.fault not in (None, *evaluation.UNDECIDED_FAULTS):
            raise messages.as_bench_error(run.coded_error or messages.message("interrupted"), run.fault or "aborted")
        return _result(run)

    def _plan(self, setup: Setup, reading: Reading) -> Forecast:
        number = min(feed_plan.numbers(setup, reading), key=lambda number: abs(setup.delta_nk(number)))
        pulses = pulse_count.Pulses(setup, number, reading)
        one_step_nk = ceiling(
            setup.limits(pulses.spread(1), reading).resolution_ppb * abs(setup.delta_nk(number)), GIGA
        )
        count = _INTEGRATIONS * ceiling(one_step_nk, _INTEGRATIONS * _STEP_NK)
        if self._job.volume is not None:
            count = pulses.count_of(self._job.volume)
        feed = pulses.spread(count, _INTEGRATIONS * setup.profile.integration_ms)
        pulses.check(feed)
        guards.check_range(setup.task(feed, reading))
        return Forecast(setup, [feed] * self._design.count, reading, {})

    def _measure_point(self, setup: Setup, measurer: Measurer, feed: Feed) -> PointResult:
        return evaluation.evaluate(setup, measurer.measure(feed))

    def _publish_point(self) -> None:
        """Not summed up: that compares each pair of readings, and a study may have a thousand."""
        self._operator.show(Updated(self.run))


def _result(run: Run) -> Repeatability:
    first, setup = run.points[0], Setup.of(run)
    feed, delta_k = first.raw.feed, abs(first.t1_c - first.t2_c)
    errors_pct = tuple(point.error_pct or 0 for point in run.points)
    # The meter's phase is unknown. The most averaging that it allows is taken, so the noise is not understated.
    span = feed.pulses * feed.period_us / 1000 / run.profile.integration_ms
    integrations = min(feed.pulses, span**2 / (span - 0.5) if span > 1 else 2)
    kelvin_per_pct = delta_k / 100 * math.sqrt(integrations)
    step_uj = first.raw.start[setup.counter(first.use, first.raw.start).name].step
    step_pct = 100 * step_uj / setup.true_energy_uj(feed.point, feed.volume_ul) / math.sqrt(6)
    s_pct = statistics.stdev(errors_pct)
    return Repeatability(
        simulated=run.simulated,
        meter=run.meter.serial,
        profile=run.profile.name,
        point=first.point,
        delta_k=delta_k,
        volume_l=first.volume_l,
        integrations=integrations,
        errors_pct=errors_pct,
        mean_pct=statistics.fmean(errors_pct),
        s_pct=s_pct,
        noise_k=max(s_pct, step_pct) * kelvin_per_pct,
        resolution_k=step_pct * kelvin_per_pct,
        profile_noise_k=run.profile.noise_k,
        provisional=len(errors_pct) < SETTLED_COUNT,
        bench_time_s=run.bench_time_s,
        added_wh=sum(point.measured_energy_wh or 0 for point in run.points),
    )
