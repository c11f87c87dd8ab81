"""A heat-meter calculator: volume in fractions, energy in floats, with water properties from seuif97."""

import datetime
import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

import seuif97

from calorig.sim.meter.pulse_output import PulseOutput
from calorig.sim.meter.settings import Settings
from calorig.sim.meter.thermometer import Thermometer
from calorig.sim.timeline import Timeline

_T = TypeVar("_T")
_PRESSURE_MPA = 1.6
KEY_INTEGRATIONS = 5
_STEADY_FLOW = 0.01  # an adaptive meter takes a smaller change for none

# What the volume input needs, in µs: more than this on time, off time and period.
_INPUT_LIMITS = {
    "fast": (1000, 4000, 7812),
    "24v": (3000, 4000, 7812),
    "slow": (30_000, 100_000, 125_000),
    "reed": (300_000, 100_000, 1_000_000),
    "ib": (100_000, 100_000, 200_000),
    "ic": (4000, 4000, 10_000),
}


@dataclass
class Totals:
    heat_wh: float
    cooling_wh: float
    volume_ul: int | Fraction


class Calculator:
    """`billing` and `fine` are the registers as they can be read. The meter's port sets `billing_step_wh`."""

    def __init__(
        self, timeline: Timeline, ohms: Callable[[int], float], settings: Settings, start_wh: float, seed: str
    ) -> None:
        self.settings = settings
        self.billing = Totals(start_wh, start_wh, 1_250_000 * 10**6)
        self.fine = Totals(start_wh, start_wh, self.billing.volume_ul)
        self.billing_step_wh = 1000.0
        self.pulse_output: PulseOutput | None = None
        self.pulses_counted = self.autointegrations = 0
        self._timeline = timeline
        self._pending_pulses = self._held_pulses = 0
        self._interval_s, self._last_flow = settings.integration_s, 0.0
        self._unreckoned_ul: int | Fraction = 0  # the part of a quantum that has no energy yet
        self._portions_ul: list[int] = []
        self._last_readout: Any = None
        self._rose_us = self._fell_us = -(10**9)
        self._in_time = self._flowing = False
        chance = random.Random(seed)
        self.thermometer = Thermometer(ohms, settings, chance)
        timeline.after(chance.randrange(_us(settings.integration_s)), self._integrate)
        phases = random.Random(f"phases of {seed}")  # apart, so that a habit does not change the noise
        self._refresh_phase_us = round(phases.random() * _us(settings.refresh_every_s))
        self._measures_apart = settings.temperature_every_s != settings.integration_s
        if self._measures_apart:
            timeline.after(phases.randrange(_us(settings.temperature_every_s)), self._measure)

    @property
    def celsius(self) -> list[float]:
        """t1 to t4, as the meter shows them."""
        return self.thermometer.shown

    @property
    def is_autointegrating(self) -> bool:
        return bool(self._portions_ul)

    def energy_steps(self, steps: float) -> int:
        """As a register shows them. A value that is a whole step must not fall below it."""
        return math.floor(steps + 1e-6 + self.settings.rounds_registers / 2)

    def volume_steps(self, volume_ul: int | Fraction, step_ul: int) -> int:
        return (math.floor(volume_ul) + self.settings.rounds_registers * step_ul // 2) // step_ul

    def clock(self) -> datetime.datetime:
        """The meter's own, which is the same at the start of every simulation."""
        return datetime.datetime(2026, 9, 14, 8, 30) + datetime.timedelta(microseconds=self._timeline.now_us)

    def read_out(self, present: _T) -> _T:
        """What a port sends, when it is asked for values that stand at `present`."""
        last, self._last_readout = self._last_readout or present, present
        return last if self.settings.one_readout_behind else present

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
        settings = self.settings
        if settings.compact:
            return
        self.pulses_counted += 1
        self._held_pulses += 1
        if self._held_pulses < settings.pulse_divider:
            return
        pulses, self._held_pulses = self._held_pulses, 0
        if settings.integrates_each_pulse:
            self.thermometer.measure()
            self._count(pulses * settings.litres_per_pulse * 10**6)
        else:
            self._pending_pulses += pulses

    def autointegrate(self, volume_ul: int, integrations: int) -> bool:
        if self.settings.mode == "normal" or integrations < 1:
            return False
        self.autointegrations += 1
        portion, rest = divmod(volume_ul, integrations)
        self._portions_ul += [portion + rest] + [portion] * (integrations - 1)
        return True

    def restart(self) -> None:
        """What it had yet to integrate is lost."""
        self._pending_pulses, self._portions_ul = 0, []

    def press_key(self) -> bool:
        return self.autointegrate(round(self.settings.key_volume_l * 1e6), KEY_INTEGRATIONS)

    def _measure(self) -> None:
        self._timeline.after(_us(self.settings.temperature_every_s), self._measure)
        self.thermometer.measure()

    def _integrate(self) -> None:
        settings = self.settings
        if not self._measures_apart:
            self.thermometer.measure()
        volume_ul: int | Fraction = self._portions_ul.pop() if self._portions_ul else 0
        if self._pending_pulses:
            volume_ul += self._pending_pulses * settings.litres_per_pulse * 10**6
            self._pending_pulses = 0
        self._timeline.after(_us(self._next_interval_s(float(volume_ul))), self._integrate)
        if volume_ul:
            self._count(volume_ul)
        elif self._flowing and settings.drops_remainder == "at-rest":
            self._show(settings.energy_lag + settings.billing_lag, self._drop_remainders)
        self._flowing = bool(volume_ul)

    def _next_interval_s(self, volume_ul: float) -> float:
        """An adaptive meter is quick while the flow changes, and slows down while it does not."""
        if adaptive_s := self.settings.adaptive_s:
            flow, before = volume_ul / self._interval_s, self._last_flow
            steady = abs(flow - before) <= _STEADY_FLOW * before
            self._interval_s = min(2 * self._interval_s, adaptive_s[1]) if steady else adaptive_s[0]
            self._last_flow = flow
        return self._interval_s

    def _reckoned_ul(self, volume_ul: int | Fraction) -> float:
        """The volume that energy is worked out for now."""
        quantum_ul = round(self.settings.energy_quantum_l * 10**6)
        whole_ul = self._unreckoned_ul + volume_ul
        self._unreckoned_ul = whole_ul % quantum_ul if quantum_ul else 0
        return float(whole_ul - self._unreckoned_ul)

    def _energy_wh(self, volume_ul: float) -> float:
        """Positive for heat, negative for cooling."""
        settings = self.settings
        if self.thermometer.used is None:
            return 0
        t1, t2 = (min(max(celsius, 0), 201) for celsius in self.thermometer.used)
        m3_per_kg = seuif97.pt2v(_PRESSURE_MPA, t1 if settings.flow_sensor == "inlet" else t2)
        kj_per_kg = seuif97.pt2h(_PRESSURE_MPA, t1) - seuif97.pt2h(_PRESSURE_MPA, t2)
        water_wh = volume_ul * 1e-9 / m3_per_kg * kj_per_kg / 3.6
        return float(water_wh * (1 + settings.gain_error_pct / 100) * settings.fluid_factor)

    def _count(self, volume_ul: int | Fraction) -> None:
        settings, energy_wh = self.settings, self._energy_wh(self._reckoned_ul(volume_ul))
        heat_wh = max(energy_wh, 0) if "heat" in settings.kind else 0
        cooling_wh = max(-energy_wh, 0) if "cooling" in settings.kind else 0
        cooling_wh += heat_wh * settings.heat_into_cooling_pct / 100
        self._show(settings.volume_lag, partial(self._add_fine, 0, 0, volume_ul))
        self._show(settings.energy_lag, partial(self._add_fine, heat_wh, cooling_wh, 0))
        if settings.mode != "setup":
            billed, lag = 1 + settings.billing_error_pct / 100, settings.billing_lag
            self._show(settings.volume_lag + lag, partial(self._bill, 0, 0, volume_ul))
            self._show(settings.energy_lag + lag, partial(self._bill, heat_wh * billed, cooling_wh * billed, 0))

    def _show(self, integrations_later: int, update: Callable[[], None]) -> None:
        """Update a register when this meter would."""
        settings = self.settings
        delay_us = integrations_later * _us(settings.integration_s) + _us(settings.update_delay_s)
        if settings.refresh_every_s:
            delay_us += (self._refresh_phase_us - self._timeline.now_us - delay_us) % _us(settings.refresh_every_s)
        if delay_us:
            self._timeline.after(delay_us, update)
        else:
            update()

    def _add_fine(self, heat_wh: float, cooling_wh: float, volume_ul: int | Fraction) -> None:
        self.fine.heat_wh += heat_wh
        self.fine.cooling_wh += cooling_wh
        self.fine.volume_ul += volume_ul
        if self.pulse_output:
            self.pulse_output.add(heat_wh + cooling_wh)

    def _bill(self, heat_wh: float, cooling_wh: float, volume_ul: int | Fraction) -> None:
        self.billing.heat_wh = self._billed_wh(self.billing.heat_wh, heat_wh)
        self.billing.cooling_wh = self._billed_wh(self.billing.cooling_wh, cooling_wh)
        self.billing.volume_ul += volume_ul

    def _billed_wh(self, before_wh: float, added_wh: float) -> float:
        after_wh = before_wh + added_wh
        if self.settings.drops_remainder == "at-each-step" and self._whole_wh(after_wh) > self._whole_wh(before_wh):
            return self._whole_wh(after_wh)
        return after_wh

    def _drop_remainders(self) -> None:
        self.billing.heat_wh = self._whole_wh(self.billing.heat_wh)
        self.billing.cooling_wh = self._whole_wh(self.billing.cooling_wh)

    def _whole_wh(self, wh: float) -> float:
        return math.floor(wh / self.billing_step_wh + 1e-6) * self.billing_step_wh


def _us(seconds: float) -> int:
    return round(seconds * 1e6)
