"""The noise of ΔΘ, from a long series of equal doses at one point. Learning and the repeatability study both use it.

Where a register's steps have cut the series off, the noise and its correlation get upper bounds.

The noise is taken as first-order autoregressive. The steps add to the series, but never to its running sum, so they
leave its low frequencies clear. The spectrum (Whittle's likelihood) therefore tells the two apart.
"""

import math
import statistics
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from calorig.run.study import MeterStudy
from calorig_core.aims import Plan
from calorig_core.conditions import USUAL_NOISE_NK, Point
from calorig_core.evidence import NEVER, Evidence
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, ceiling
from calorig_core.measurement import Measurement
from calorig_core.samples import MEASURE, Dose, Series
from calorig_core.temperatures import has_temperatures

_Floats = NDArray[np.float64]

_LIKELY_WITHIN = 1.921  # of the best log-likelihood: half of 1.96², for a one-sided bound of 97.5 %
_SPEAKS_AGAINST = 2.706  # likewise, at 99 %
_CORRELATIONS = 1 - np.geomspace(1, 0.02, 80)
_SD_RATIOS = np.geomspace(1e-3, 10, 400)
_MEANS_OF = (1, 2, 4, 8, 16, 32, 64, 128, 256)
_SLOPES = 4001
_NEARLY_WHOLE = 0.06
# Noise makes the running sum a random walk, whose size is sd √n. In steps, so large a walk may leave no trace:
_WALK_UNSEEN = 0.5
_WALK_UNSEEN_IF_WHOLE = 1.5
_PLAIN_BAND = 1.2  # steps; a band that wide shows noise beyond doubt
_WALK_PER_BAND = 3  # a walk seldom widens the band by less than a third of its size


@dataclass(frozen=True)
class Bounds:
    """Upper bounds for a noise and its correlation.

    `seen` is false if no noise showed. `estimate` is the best guess of what `long_run` bounds.

    That is above `least` beyond doubt.
    """

    sd: float
    correlation: float
    estimate: float
    seen: bool
    least: float = 0

    @property
    def long_run(self) -> float:
        """The independent noise that would scatter a long mean as much."""
        return self.sd * math.sqrt((1 + self.correlation) / (1 - self.correlation))


def of_advances(series: list[float], step: float, ordinary: float) -> Bounds:
    """`series` are the advances of a register that counts in `step`, for equal volumes.

    Blunt steps leave only the few lowest frequencies to judge by. Those give the size of the noise over long times,
    which is what matters, but not its shape. A noise below `ordinary` is then taken as independent, unless they
    speak against that.
    """
    values = np.array(series) - np.mean(series)
    count = len(values)
    band = _band(values, step) / step
    # Where nearly every advance is the same whole number of steps, the sum seldom comes near a step's edge.
    unseen = _WALK_UNSEEN_IF_WHOLE if np.abs(values).mean() < _NEARLY_WHOLE * step else _WALK_UNSEEN
    walk = unseen + _WALK_PER_BAND * max(0, band - 1)
    by_band = Bounds(walk * step / math.sqrt(count), 0, 0, seen=band > _PLAIN_BAND)
    if band <= 1 - 0.5 / (count + 1):  # the steps alone explain the series
        return by_band
    of_steps = step**2 / 12 * (2 - 2 * _cosines(count) + 2 / count)  # the last term is that of the series' two ends
    by_spectrum = _bounds(values, step, of_steps, ordinary)
    # Steps that come at a slow, even beat look like noise in the spectrum, but leave the band narrow.
    has_two_sizes = np.ptp(values) < 1.5 * step  # as the steps alone give
    return by_band if has_two_sizes and by_band.long_run < by_spectrum.estimate else by_spectrum


def of_shown(series: list[float], step: float) -> Bounds:
    """`series` are values that were each rounded to `step`."""
    if max(series) - min(series) < step / 2:
        return Bounds(step / 4, 0, 0, seen=False)  # one value in twenty would have been another
    return _bounds(np.array(series) - np.mean(series), step, np.full_like(_cosines(len(series)), step**2 / 12))


def _bounds(values: _Floats, step: float, of_steps: _Floats, ordinary: float = 0) -> Bounds:
    sds = _SD_RATIOS * max(float(values.std()), step)
    likelihood = np.array([_log_likelihood(values, of_steps, sds, correlation) for correlation in _CORRELATIONS])
    is_blunt = sds[likelihood[0].argmax()] < min(ordinary, step / math.sqrt(12))
    if is_blunt and likelihood.max() - likelihood[0].max() < _SPEAKS_AGAINST:
        likelihood[1:] = -np.inf
    likely = likelihood >= likelihood.max() - _LIKELY_WITHIN
    largest_sds = np.where(likely, sds, 0).max(axis=1)  # for each correlation
    sd = float(largest_sds.max())

    # A run takes n measurements as n (1 - r) / (1 + r) independent ones. That must cover every likely pair.
    lengths = [length for length in _MEANS_OF if length <= len(values)]
    long_run = max((largest_sds * sd_of_mean(_CORRELATIONS, length)).max() * math.sqrt(length) for length in lengths)
    ratio = float(long_run / sd) ** 2

    best_correlation, best_sd = np.unravel_index(likelihood.argmax(), likelihood.shape)
    long_runs = np.outer(sd_of_mean(_CORRELATIONS, lengths[-1]) * math.sqrt(lengths[-1]), sds)
    seen = not likely[:, 0].any()
    least = float(long_runs[likelihood >= likelihood.max() - _SPEAKS_AGAINST].min()) * seen
    return Bounds(sd, max(0, (ratio - 1) / (ratio + 1)), float(long_runs[best_correlation, best_sd]), seen, least)


def sd_of_mean(correlation: _Floats, length: int) -> _Floats:
    """Of so many values in a row, each with a standard deviation of 1."""
    rest = 1 - correlation
    of_sum = length * (1 + correlation) / rest - 2 * correlation * (1 - correlation**length) / rest**2
    return np.asarray(np.sqrt(of_sum) / length)


def _cosines(count: int) -> _Floats:
    """Of the frequencies of a series' spectrum, without its mean."""
    return np.asarray(np.cos(2 * np.pi * np.arange(1, (count + 1) // 2) / count))


def _log_likelihood(values: _Floats, of_steps: _Floats, sds: _Floats, correlation: float) -> _Floats:
    count = len(values)
    power = (np.abs(np.fft.rfft(values)) ** 2 / count)[1 : (count + 1) // 2]
    shape = (1 - correlation**2) / (1 - 2 * correlation * _cosines(count) + correlation**2)
    spectrum = np.outer(sds**2, shape) + of_steps
    return np.asarray(-(np.log(spectrum) + power / spectrum).sum(axis=1))


def _band(values: _Floats, step: float) -> float:
    """The width of the narrowest straight band around the running sum. The steps alone keep it under one step."""
    sums = np.concatenate(([0], np.cumsum(values)))
    lines = np.outer(np.linspace(-step, step, _SLOPES), np.linspace(0, 1, len(sums)))
    return float(np.ptp(sums - lines, axis=1).min())


_DOSES_UNWEIGHED = 16  # a fault shows after so many at the latest
_ORDINARY_K = 1.5 * USUAL_NOISE_NK / GIGA
_BLUNT_STEP_K = 0.05
_FINE_DISPLAY_K = 0.01


@dataclass(frozen=True)
class Noise:
    """The noise that a series has shown.

    `bounds` are for one measurement of the temperatures, and a dose spans `measurements` of them.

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
    """A long series of equal doses at one point.

    It follows an ordinary run, which has shown how long the meter takes to settle.

    `every_ms` is the time between two measurements of the temperatures. No two doses share one.
    """

    def __init__(self, study: MeterStudy, measurement: Measurement, point: Point, pulses: int, every_ms: int) -> None:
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
        bounds = of_advances([scale * delta_k * one for one in errors], scale * step_k, _ORDINARY_K)
        readings = [dose.reading for dose in doses]
        if step_k > _BLUNT_STEP_K and all(map(has_temperatures, readings)):
            display_k = readings[0]["t1"].step / GIGA
            shown = of_shown([(one["t1"].amount - one["t2"].amount) / GIGA for one in readings], display_k)
            bounds = shown if display_k <= _FINE_DISPLAY_K and bounds.least <= shown.long_run else bounds
        apart = (doses[-1].began_ms - doses[0].began_ms) / (len(doses) - 1) / self._every_ms / measurements
        bounds = replace(bounds, correlation=bounds.correlation ** (1 / max(1, apart)))  # it fades between two doses
        return Noise(tuple(100 * one for one in errors), measurements, step_k, bounds)


def _spanned(span: float) -> float:
    """Like how many equal shares a dose averages, if it lasts `span` measurements and begins at any phase."""
    return span**2 / (span - 1 / 3) if span > 1 else 1 / (1 - span / 3)
