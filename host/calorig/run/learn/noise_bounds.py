"""Upper bounds for a noise and its correlation, from a series that a register's steps have cut off.

The noise is taken as first-order autoregressive. The steps add to the series, but never to its running sum, so they
leave its low frequencies clear. The spectrum (Whittle's likelihood) therefore tells the two apart.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

_ONE_SIDED_95 = 1.353  # of the log-likelihood: half of 1.645²
_CORRELATIONS = 1 - np.geomspace(1, 0.01, 80)
_SD_RATIOS = np.geomspace(1e-3, 10, 400)
_MEANS_OF = (1, 4, 16, 64, 256)
_SLOPES = 2001


@dataclass(frozen=True)
class Bounds:
    """`looseness` is the bound of a long mean's scatter over its best estimate. `seen` is false if none showed."""

    sd: float
    correlation: float
    looseness: float
    seen: bool


def of_series(series: list[float], step: float) -> Bounds:
    """`series` are the advances of a register that counts in `step`, for equal volumes."""
    values = np.array(series) - np.mean(series)
    count = len(values)
    if _is_straight(values, step):
        # A random walk of this size would have left the band of one step.
        return Bounds(step / math.sqrt(count) / 2, 0, 1, seen=False)

    sds = _SD_RATIOS * max(float(values.std()), step)
    likelihood = np.array([_log_likelihood(values, step, sds, correlation) for correlation in _CORRELATIONS])
    likely = likelihood >= likelihood.max() - _ONE_SIDED_95
    largest_sds = np.where(likely, sds, 0).max(axis=1)  # for each correlation
    sd = float(largest_sds.max())

    # One pair of figures must cover the mean of any number of measurements, for every likely pair.
    lengths = [length for length in _MEANS_OF if length <= count]
    covers = np.ones(len(_CORRELATIONS), dtype=bool)
    for length in lengths:
        shares = sd_of_mean(_CORRELATIONS, length)
        covers &= sd * shares >= (largest_sds * shares).max()
    chosen = int(covers.argmax())

    best_correlation, best_sd = np.unravel_index(likelihood.argmax(), likelihood.shape)
    shares = sd_of_mean(_CORRELATIONS, lengths[-1])
    looseness = sd * shares[chosen] / (sds[best_sd] * shares[best_correlation])
    return Bounds(sd, float(_CORRELATIONS[chosen]), float(looseness), seen=not likely[:, 0].any())


def sd_of_mean(correlation: _Floats, length: int) -> _Floats:
    """Of so many values in a row, each with a standard deviation of 1."""
    rest = 1 - correlation
    of_sum = length * (1 + correlation) / rest - 2 * correlation * (1 - correlation**length) / rest**2
    return np.asarray(np.sqrt(of_sum) / length)


def _log_likelihood(values: _Floats, step: float, sds: _Floats, correlation: float) -> _Floats:
    count = len(values)
    power = (np.abs(np.fft.rfft(values)) ** 2 / count)[1 : (count + 1) // 2]
    cosines = np.cos(2 * np.pi * np.arange(1, len(power) + 1) / count)
    shape = (1 - correlation**2) / (1 - 2 * correlation * cosines + correlation**2)
    of_steps = step**2 / 12 * (2 - 2 * cosines + 2 / count)  # the last term is that of the series' two ends
    spectrum = np.outer(sds**2, shape) + of_steps
    return np.asarray(-(np.log(spectrum) + power / spectrum).sum(axis=1))


def _is_straight(values: _Floats, step: float) -> bool:
    """Whether the steps alone explain the series: its running sum then stays within one step of a straight line."""
    sums = np.concatenate(([0], np.cumsum(values)))
    lines = np.outer(np.linspace(-step, step, _SLOPES), np.linspace(0, 1, len(sums)))
    return bool(np.ptp(sums - lines, axis=1).min() <= step * (1 + 2 / _SLOPES))
