"""What the other makers' meters have in common: coarse registers, and a battery to spare."""

import math
from dataclasses import dataclass

from calorig.sim.meter.calculator import Calculator
from calorig.sim.meter.thermometer import OPEN_C, SHORTED_C
from calorig.sim.timeline import Timeline

_UNIT_WH = {"kWh": 1e3, "MWh": 1e6, "GJ": 1e9 / 3600, "Gcal": 1.163e6}


class Sent(bytes):
    """Bytes that go out at a baud rate of the meter's choosing."""

    baud = 0

    def at(self, baud: int) -> "Sent":
        self.baud = baud
        return self


@dataclass
class CoarseMeter:
    """Energy counts in steps of about `resolution_wh`, and volume in steps of 10 l.

    Outside its normal mode the display also has test registers, for the volume that its key simulates.
    """

    calculator: Calculator
    timeline: Timeline
    serial: int
    energy_unit: str
    resolution_wh: float
    temperature_step_k: float | None
    pause_s: float
    readouts_left: float
    test_step_wh: float
    delay_us: int = 20_000
    awake: bool = True
    _heard: bytes = b""
    _read_at_us: float = -math.inf

    setting = (2400, "8E1")
    digits = 7

    def hear(self, data: bytes, baud: int, framing: str) -> list[tuple[int, bytes]]:
        return []

    def display(self) -> str:
        shown = [f"{use} {self.energy_text(use)} {self.energy_unit}" for use in self.uses]
        shown.append(f"volume {self.volume_count() / 100:.2f} m3")
        if step_k := self.temperature_step_k:
            for sensor in (0, 1):
                count = self.temperature_count(sensor)
                figures = "error" if count is None else f"{count * step_k:.{-round(math.log10(step_k))}f} °C"
                shown.append(f"t{sensor + 1} {figures}")
        if self.calculator.settings.mode != "normal":
            shown += self._test_registers()
        return " | ".join(shown)

    def _test_registers(self) -> list[str]:
        fine, step_wh = self.calculator.fine, self.test_step_wh
        decimals = max(0, -round(math.log10(step_wh)))
        shown = []
        for use in self.uses:
            count = self.calculator.energy_steps(getattr(fine, f"{use}_wh") / step_wh) % 10**self.digits
            shown.append(f"test_{use} {count * step_wh:.{decimals}f} Wh")
        count = self.calculator.volume_steps(fine.volume_ul, 10**4) % 10**self.digits
        return [*shown, f"test_volume {count / 100:.2f} l"]

    @property
    def uses(self) -> list[str]:
        return self.calculator.settings.kind.split("-")

    @property
    def power(self) -> int:
        """The power of ten of an energy step, in the meter's unit."""
        return math.floor(math.log10(self.resolution_wh / _UNIT_WH[self.energy_unit]) + 0.5)

    @property
    def billing_step_wh(self) -> float:
        return _UNIT_WH[self.energy_unit] * 10.0**self.power

    def energy_count(self, use: str) -> int:
        wh: float = getattr(self.calculator.billing, f"{use}_wh")
        return int(self.calculator.energy_steps(wh / _UNIT_WH[self.energy_unit] / 10.0**self.power) % 10**self.digits)

    def energy_text(self, use: str) -> str:
        return f"{self.energy_count(use) * 10.0**self.power:.{max(0, -self.power)}f}"

    def volume_count(self) -> int:
        return int(self.calculator.volume_steps(self.calculator.billing.volume_ul, 10**7) % 10**self.digits)

    def temperature_count(self, sensor: int) -> int | None:
        """Cut off, not rounded. None for an open or shorted sensor."""
        celsius = self.calculator.celsius[sensor]
        return None if celsius in (OPEN_C, SHORTED_C) else math.floor(celsius / (self.temperature_step_k or 1))

    def grants_readout(self) -> bool:
        if self.timeline.now_us - self._read_at_us < self.pause_s * 1e6 or self.readouts_left < 1:
            return False
        self.readouts_left -= 1
        self._read_at_us = self.timeline.now_us
        return True
