"""Upper bounds for a noise and its correlation, from a series that a register's steps have cut off.

The noise is taken as first-order autoregressive. The steps add to the series, but never to its running sum, so they
leave its low frequencies clear. The spectrum (Whittle's likelihood) therefore tells the two apart.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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
    """`seen` is false if no noise showed. `estimate` is the best guess of what `long_run` bounds.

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
