"""A heat-meter calculator: in floats, with water properties from seuif97."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

import seuif97

from calorig.sim.timeline import Timeline

OPEN_C = 185.0
SHORTED_C = 0.0
_PRESSURE_MPA = 1.6
_KEY_INTEGRATIONS = 5

# What the volume input needs, in µs: more than this on time, off time and period.
_INPUT_LIMITS = {
    "fast": (1000, 4000, 7812),
    "24v": (3000, 4000, 7812),
    "slow": (30_000, 100_000, 125_000),
    "reed": (300_000, 100_000, 1_000_000),
}


@dataclass
class Settings:
    """`mode` is "normal", "test" or "setup"; only in the last two does it autointegrate."""

    r0_ohm: float
    kind: str
    flow_sensor: str
    litres_per_pulse: float
    pulse_input: str
    gain_error_pct: float
    t1_offset_k: float
    noise_k: float
    integration_s: float
    key_volume_l: float
    mode: str


@dataclass
class Totals:
    heat_wh: float
    cooling_wh: float
    volume_ul: int


class Calculator:
    """`ohms(n)` is the resistance on input n, from 0 for t1 to 3 for t4."""

    def __init__(
        self, timeline: Timeline, ohms: Callable[[int], float], settings: Settings, start_wh: float, seed: str
    ) -> None:
        self.settings = settings
        self.billing = Totals(start_wh, start_wh, 1_250_000 * 10**6)
        self.fine = Totals(start_wh, start_wh, self.billing.volume_ul)
        self.celsius = [OPEN_C] * 4
        self.pulses_counted = self.autointegrations = 0
        self._timeline = timeline
        self._ohms = ohms
        self._chance = random.Random(seed)
        self._pending_ul = 0
        self._portions_ul: list[int] = []
        self._rose_us = self._fell_us = -(10**9)
        self._in_time = False
        timeline.after(self._chance.randrange(round(settings.integration_s * 1e6)), self._integrate)

    def edge(self, level: int) -> None:
        """A pulse counts as it ends, and only if it kept to the input's limits."""
        now_us = self._timeline.now_us
        on_us, off_us, period_us = _INPUT_LIMITS[self.settings.pulse_input]
        if level:
            self._in_time = now_us - self._fell_us > off_us and now_us - self._rose_us > period_us
            self._rose_us = now_us
        else:
            self._fell_us = now_us
            if self._in_time and now_us - self._rose_us > on_us:
                self.count_pulse()

    def count_pulse(self) -> None:
        self.pulses_counted += 1
        self._pending_ul += round(self.settings.litres_per_pulse * 1e6)

    def autointegrate(self, volume_ul: int, integrations: int) -> bool:
        if self.settings.mode == "normal" or integrations < 1:
            return False
        self.autointegrations += 1
        portion, rest = divmod(volume_ul, integrations)
        self._portions_ul += [portion + rest] + [portion] * (integrations - 1)
        return True

    def restart(self) -> None:
        """What it had yet to integrate is lost."""
        self._pending_ul, self._portions_ul = 0, []

    def press_key(self) -> bool:
        return self.autointegrate(round(self.settings.key_volume_l * 1e6), _KEY_INTEGRATIONS)

    def _integrate(self) -> None:
        settings = self.settings
        self._timeline.after(round(settings.integration_s * 1e6), self._integrate)
        ratios = [self._ohms(sensor) / settings.r0_ohm for sensor in range(4)]
        self.celsius = [_celsius(ratio) for ratio in ratios]
        sound = all(1 <= ratio <= _ratio(200) for ratio in ratios[:2])
        if sound:
            self.celsius[0] += settings.t1_offset_k + self._chance.gauss(0, settings.noise_k)
        volume_ul = self._pending_ul + (self._portions_ul.pop() if self._portions_ul else 0)
        self._pending_ul = 0
        energy_wh = self._energy_wh(volume_ul) if sound and volume_ul else 0
        for totals in (self.fine,) if settings.mode == "setup" else (self.fine, self.billing):
            totals.volume_ul += volume_ul
            if energy_wh > 0 and "heat" in settings.kind:
                totals.heat_wh += energy_wh
            elif energy_wh < 0 and "cooling" in settings.kind:
                totals.cooling_wh -= energy_wh

    def _energy_wh(self, volume_ul: int) -> float:
        t1, t2 = (min(max(celsius, 0), 201) for celsius in self.celsius[:2])
        m3_per_kg = seuif97.pt2v(_PRESSURE_MPA, t1 if self.settings.flow_sensor == "inlet" else t2)
        kj_per_kg = seuif97.pt2h(_PRESSURE_MPA, t1) - seuif97.pt2h(_PRESSURE_MPA, t2)
        return float(volume_ul * 1e-9 / m3_per_kg * kj_per_kg / 3.6 * (1 + self.settings.gain_error_pct / 100))


def _ratio(celsius: float) -> float:
    return 1 + 3.9083e-3 * celsius - 5.775e-7 * celsius**2


def _celsius(ratio: float) -> float:
    if ratio < 1:
        return SHORTED_C
    if ratio > _ratio(200):
        return OPEN_C
    return (3.9083e-3 - math.sqrt(3.9083e-3**2 - 4 * 5.775e-7 * (ratio - 1))) / (2 * 5.775e-7)
