"""The noise of ΔΘ, from a long series of equal doses at one point. Learning and the repeatability study both use it."""

import math
import statistics
from dataclasses import dataclass, replace

from calorig.run import noise_bounds
from calorig.run.noise_bounds import Bounds
from calorig.run.study import Study
from calorig_core.aims import Plan
from calorig_core.conditions import USUAL_NOISE_NK, Point
from calorig_core.evidence import NEVER, Evidence
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, ceiling
from calorig_core.measurement import Measurement
from calorig_core.samples import MEASURE, Dose, Series
from calorig_core.temperatures import has_temperatures

_DOSES_UNWEIGHED = 16  # a fault shows after so many at the latest
_ORDINARY_K = 1.5 * USUAL_NOISE_NK / GIGA
_BLUNT_STEP_K = 0.05
_FINE_DISPLAY_K = 0.01


@dataclass(frozen=True)
class Noise:
    """`bounds` are for one measurement of the temperatures, and a dose spans `measurements` of them.

    `step_k` is the energy register's step, as a part of one dose's ΔΘ.
    """

    errors_pct: tuple[float, ...]
    measurements: float
    step_k: float
    bounds: Bounds


def pulses_for(plan: Plan, point: Point, energy_uj: int) -> int:
    """The fewest that make this energy, in a dose that may count."""
    return ceiling(energy_uj, plan.grain_uj(point)) * plan.grain


class NoiseSeries:
    """It follows an ordinary run, which has shown how long the meter takes to settle.

    `every_ms` is the time between two measurements of the temperatures. No two doses share one.
    """

    def __init__(self, study: Study, measurement: Measurement, point: Point, pulses: int, every_ms: int) -> None:
        self._study = study
        self._measurement = measurement
        self._point = point
        self._pulses = pulses
        self._every_ms = every_ms
        evidence = measurement.weigh()
        settle_ms = evidence.settle_ms(point, evidence.conditions.widest().delta_nk)
        if settle_ms == NEVER:
            raise Fault("unsteady")
        self._series = Series(MEASURE, point.number, max(settle_ms, 2 * every_ms))
        measurement.take(self._series)

    def extend(self, count: int) -> Noise:
        """Feed so many more doses, and give what all of them show."""
        plan, doses = self._measurement.plan, self._series.doses
        for _ in range(count):
            if doses and 2 * self._every_ms > 3 * plan.cycle_ms:
                self._study.wait_until(doses[-1].began_ms + self._every_ms)
            dose = Dose(plan.conditions.volume_ul(self._pulses), self._pulses, plan.least_period_us(self._point))
            self._study.feed(dose, self._point)
            if len(doses) % _DOSES_UNWEIGHED == 1:
                self._measurement.weigh()
        return self._noise(self._measurement.weigh())

    def _noise(self, evidence: Evidence) -> Noise:
        """The energy's. Where its steps are too blunt, the display's, unless the energy has shown more."""
        turns, doses, delta_k = evidence.digests[-1].turns, self._series.doses, abs(self._point.delta_nk) / GIGA
        errors = [turn.rise_uj / turn.true_uj - 1 for turn in turns]
        step_k = delta_k * evidence.registers.steps[evidence.registers.energy(self._point.use)] / turns[0].true_uj
        measurements = _spanned(statistics.fmean(dose.ended_ms - dose.began_ms for dose in doses) / self._every_ms)
        scale = math.sqrt(measurements)
        bounds = noise_bounds.of_advances([scale * delta_k * one for one in errors], scale * step_k, _ORDINARY_K)
        readings = [dose.reading for dose in doses]
        if step_k > _BLUNT_STEP_K and all(map(has_temperatures, readings)):
            display_k = readings[0]["t1"].step / GIGA
            shown = noise_bounds.of_shown([(one["t1"].amount - one["t2"].amount) / GIGA for one in readings], display_k)
            bounds = shown if display_k <= _FINE_DISPLAY_K and bounds.least <= shown.long_run else bounds
        apart = (doses[-1].began_ms - doses[0].began_ms) / (len(doses) - 1) / self._every_ms / measurements
        bounds = replace(bounds, correlation=bounds.correlation ** (1 / max(1, apart)))  # it fades between two doses
        return Noise(tuple(100 * one for one in errors), measurements, step_k, bounds)


def _spanned(span: float) -> float:
    """Like how many equal shares a dose averages, if it lasts `span` measurements and begins at any phase."""
    return span**2 / (span - 1 / 3) if span > 1 else 1 / (1 - span / 3)
