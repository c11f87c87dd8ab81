"""An optical port that speaks EN 62056-21 in the manner of a Landis+Gyr UH50."""

import math
from dataclasses import dataclass

from calorig.sim.meter.coarse import CoarseMeter, Sent

_SWITCH_US = 250_000  # from the identification to the data; the standard's least is 200 ms
_NULS = 30


@dataclass
class Ultraheat(CoarseMeter):
    """With `has_service_request`, it also answers `/#!`, and then adds its temperatures."""

    has_service_request: bool = False

    setting = (300, "7E2")

    def hear(self, data: bytes, baud: int, framing: str) -> list[tuple[int, bytes]]:
        if not self.awake or baud not in (0, 300) or framing[:2] not in ("", "7E"):
            return []
        self._heard = (self._heard + data)[-100:]
        plain = self._heard.endswith(bytes(_NULS) + b"/?!\r\n")
        service = self.has_service_request and self._heard.endswith(bytes(_NULS) + b"/#!\r\n")
        if not (plain or service) or not self.grants_readout():
            return []
        lines, of_temperatures = self.calculator.read_out((self._lines(), self._temperature_lines()))
        name = Sent(b"/LUGCUH50\r\n").at(300)
        text = "\r\n".join([*lines, *of_temperatures * service, "!", "\x03"]).encode()
        check = 0
        for byte in text:
            check ^= byte
        data_us = self.delay_us + len(name) * 11_000_000 // 300 + _SWITCH_US
        return [(self.delay_us, name), (data_us, Sent(b"\x02" + text + bytes([check])).at(2400))]

    def _temperature_lines(self) -> list[str]:
        """A broken sensor's value is left empty."""
        step_k = self.temperature_step_k or 1
        t1, t2 = self.temperature_count(0), self.temperature_count(1)
        delta = None if t1 is None or t2 is None else t1 - t2
        line = ""
        for code, count, unit in (("6.29", t1, "C"), ("6.28", t2, "C"), ("6.30", delta, "K")):
            value = "" if count is None else f"{count * step_k:05.{-round(math.log10(step_k))}f}*{unit}"
            line += f"{code}({value})"
        return [line]

    def _lines(self) -> list[str]:
        """A combined meter has its cooling in the first tariff register."""
        main, *other = (f"{self.energy_text(use):0>8}*{self.energy_unit}" for use in self.uses)
        broken = [str(sensor + 1) for sensor in (0, 1) if self.temperature_count(sensor) is None]
        return [
            f"6.8({main})6.26({self.volume_count() / 100:08.2f}*m3)9.21(00004711)",
            f"6.26*01(00012.34*m3)6.8*01(0000.567*{self.energy_unit})",
            f"F({'&'.join(broken) or 0})9.20({self.serial:08})6.35(60*m)",
            "6.6(0022.4*kW)9.4(098.5*C&061.2*C)",
            f"6.8.1({''.join(other)})6.8.2()0.0(00004711)9.36({self.calculator.clock():%Y-%m-%d&%H:%M:%S})",
        ]
