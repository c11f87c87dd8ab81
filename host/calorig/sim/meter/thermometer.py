"""How a calculator measures t1 to t4: how often, how noisily, and how much of the old values it keeps."""

import math
import random
from collections.abc import Callable

from calorig.sim.meter.settings import Settings

OPEN_C = 185.0
SHORTED_C = 0.0
_ROOM_C = 20.0  # what its own sensors had, before it was wired to the bench
_A, _B = 3.9083e-3, -5.775e-7
_HIGHEST_RATIO = 1 + _A * 200 + _B * 200**2


class Thermometer:
    """`shown` has t1 to t4 as the meter sends them. `used` has t1 and t2 for the energy, or None for a broken sensor.

    `ohms(n)` is the resistance on input n, from 0 for t1 to 3 for t4.
    """

    def __init__(self, ohms: Callable[[int], float], settings: Settings, chance: random.Random) -> None:
        self.shown = [OPEN_C] * 4
        self.used: tuple[float, float] | None = None
        self._ohms = ohms
        self._settings = settings
        self._chance = chance
        self._smoothed = (_ROOM_C, _ROOM_C)
        self._noise_k: float | None = None

    def measure(self) -> None:
        """A broken sensor shows at once, and leaves the smoothed values as they were."""
        settings = self._settings
        ratios = [self._ohms(sensor) / settings.r0_ohm for sensor in range(4)]
        self.shown = [_celsius(ratio) for ratio in ratios]
        if not (1 <= ratios[0] <= _HIGHEST_RATIO and 1 <= ratios[1] <= _HIGHEST_RATIO):
            self.used = None
            return
        kept, (old_t1, old_t2) = settings.smoothing, self._smoothed
        t1 = kept * old_t1 + (1 - kept) * self.shown[0]
        t2 = kept * old_t2 + (1 - kept) * self.shown[1]
        self._smoothed = (t1, t2)
        error_k = settings.t1_offset_k + self._next_noise_k()
        self.used = (t1 + error_k, t2)
        if settings.shows_raw_temperatures:
            self.shown[0] += error_k
        else:
            self.shown[:2] = self.used

    def _next_noise_k(self) -> float:
        """Its standard deviation is `noise_k` whatever the correlation, and it comes after the smoothing."""
        alike, fresh_k = self._settings.noise_correlation, self._chance.gauss(0, self._settings.noise_k)
        if self._noise_k is None:
            self._noise_k = fresh_k
        else:
            self._noise_k = alike * self._noise_k + math.sqrt(1 - alike**2) * fresh_k
        return self._noise_k


def _celsius(ratio: float) -> float:
    if ratio < 1:
        return SHORTED_C
    if ratio > _HIGHEST_RATIO:
        return OPEN_C
    return (_A - math.sqrt(_A**2 + 4 * _B * (ratio - 1))) / (2 * -_B)
