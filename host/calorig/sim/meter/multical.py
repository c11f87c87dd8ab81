"""A calculator's KMP port, with the registers that the shipped profiles expect of a MULTICAL.

The autointegration command is the simulator's own invention, and no real meter's.
"""

import math
import re
import struct
from dataclasses import dataclass

import crcmod

from calorig.sim.meter.calculator import Calculator
from calorig.sim.meter.thermometer import OPEN_C, SHORTED_C

AUTOINTEGRATE = 0xE7
DIGITS = 7

_crc = crcmod.mkCrcFun(0x11021, initCrc=0, rev=False)

# An energy unit's code, its size in Wh, the power of ten of its step, and its configuration digit.
_ENERGY_UNITS = {
    "kWh": (2, 1e3, 0, "3"),
    "MWh": (3, 1e6, -3, "4"),
    "GJ": (8, 1e9 / 3600, -2, "2"),
    "Gcal": (12, 1.163e6, -3, "5"),
}
_FLOW_SENSORS: dict[str, dict[float, str]] = {
    "fast": {1: "201", 50: "205"},
    "reed": {1: "010", 10: "011", 100: "012", 1000: "013", 2.5: "020", 25: "021", 250: "022"},
}
_UNLISTED = {"fast": "299", "24v": "299", "slow": "999", "reed": "099", "ib": "699", "ic": "699"}
# The configuration's digit L by model and integration time. With any other time, the meter is set to adapt it.
_INTEGRATION_DIGITS: dict[str, dict[float, str]] = {"603": {2: "4", 8: "3", 32: "2"}, "403": {4: "3", 32: "2"}}
_ADAPTIVE = "1"
# The info bits of t1 and t2.
_ABOVE_RANGE = (8, 16)
_BELOW_RANGE = (32, 64)


def usual_input(litres_per_pulse: float) -> str:
    """The class of the flow sensor that has this pulse value."""
    return next((name for name, codes in _FLOW_SENSORS.items() if litres_per_pulse in codes), "fast")


@dataclass
class Multical:
    calculator: Calculator
    serial: int
    model: str
    energy_unit: str
    resolution_wh: float
    software: int
    checksum: int
    info_bits: int
    delay_us: int = 20_000
    awake: bool = True
    _heard: bytes = b""

    setting = (1200, "8N2")

    @property
    def billing_step_wh(self) -> float:
        return _ENERGY_UNITS[self.energy_unit][1] * 10.0**self._billing_power

    @property
    def _billing_power(self) -> int:
        """The power of ten of a billing step, in the meter's unit."""
        return _ENERGY_UNITS[self.energy_unit][2] + max(0, round(math.log10(self.resolution_wh)) - 1)

    def hear(self, data: bytes, baud: int, framing: str) -> list[tuple[int, bytes]]:
        if not self.awake or (baud and (baud, framing) != self.setting):
            return []
        *frames, rest = (self._heard + data).split(b"\r")
        self._heard = rest[-100:]
        replies = [self._answer(frame.rpartition(b"\x80")[2]) for frame in frames if b"\x80" in frame]
        return [(self.delay_us, reply) for reply in replies if reply]

    def _answer(self, stuffed: bytes) -> bytes:
        body = re.sub(b"\x1b(.)", lambda pair: bytes([255 - pair[1][0]]), stuffed, flags=re.DOTALL)
        if len(body) < 4 or body[0] != 0x3F or _crc(body[:-2]) != int.from_bytes(body[-2:], "big"):
            return b""
        command, data = body[1], body[2:-2]
        if command == AUTOINTEGRATE and len(data) == 8:
            volume_ml, integrations = int.from_bytes(data[:6], "big"), int.from_bytes(data[6:], "big")
            return b"\x06" if self.calculator.autointegrate(volume_ml * 1000, integrations) else b""
        if command == 0x02:
            content = struct.pack(">I", self.serial)
        elif command == 0x10 and data and data[0] <= 8 and len(data) == 1 + 2 * data[0]:
            held = self.calculator.read_out(self._registers())
            asked = struct.unpack(f">{data[0]}H", data[1:])
            content = b"".join(_register(number, *held[number]) for number in asked if number in held)
        else:
            return b""
        body = body[:2] + content
        body += struct.pack(">H", _crc(body))
        return b"\x40" + re.sub(b"[\x06\r\x1b\x40\x80]", lambda one: bytes([0x1B, 255 - one[0][0]]), body) + b"\r"

    def _registers(self) -> dict[int, tuple[int, int | bytes, int]]:
        """Each register's unit code, count and power of ten."""
        calculator = self.calculator
        billing, fine, (t1, t2, t3, t4) = calculator.billing, calculator.fine, calculator.celsius
        unit, unit_wh, _, _ = _ENERGY_UNITS[self.energy_unit]
        size = round(math.log10(self.resolution_wh))
        power = self._billing_power
        fine_power = {"normal": size, "test": -1, "setup": 2}[calculator.settings.mode]
        litre_power = min(fine_power - 2, 0)
        config = self._configuration()
        held: dict[int, tuple[int, int | bytes, int]] = {
            68: (40, calculator.volume_steps(billing.volume_ul, 10**7) % 10**8, -2),
            239: (39, calculator.volume_steps(fine.volume_ul, 10 ** (6 + litre_power)) % 10**DIGITS, litre_power),
            89: (38, round((t1 - t2) * 100), -2),
            1001: (51, self.serial, 0),
            1002: (47, int(f"{calculator.clock():%H%M%S}"), 0),
            1003: (48, int(f"{calculator.clock():%y%m%d}"), 0),
            1005: (51, self.software, 0),
            154: (51, self.checksum, 0),
            369: (59, self._info_bits(), 0),
            112: (51, 0, 0),
            1010: (51, self.serial % 10**8, 0),
            254: (54, f"{self.model}A3CAP11C".encode(), 0),
        }
        for number, celsius in ((86, t1), (87, t2), (88, t3), (122, t4)):
            held[number] = (37, round(celsius * 100), -2)
        for number, digits in ((153, config[:8]), (168, config[8:16]), (228, config[16:22]), (368, config[22:])):
            held[number] = (51, int(digits), 0)
        for number, wh in ((60, billing.heat_wh), (63, billing.cooling_wh)):
            held[number] = (unit, calculator.energy_steps(wh / unit_wh / 10.0**power) % 10**8, power)
        for number, wh in ((266, fine.heat_wh), (267, fine.cooling_wh)):
            held[number] = (1, calculator.energy_steps(wh / 10.0**fine_power) % 10**DIGITS, fine_power)
        return held

    def _info_bits(self) -> int:
        bits = self.info_bits
        for sensor, celsius in enumerate(self.calculator.celsius[:2]):
            if celsius == OPEN_C:
                bits |= _ABOVE_RANGE[sensor]
            elif celsius == SHORTED_C:
                bits |= _BELOW_RANGE[sensor]
        return bits

    def _integration_digit(self) -> str:
        if self.model not in _INTEGRATION_DIGITS:
            return "4"
        return _INTEGRATION_DIGITS[self.model].get(self.calculator.settings.integration_s, _ADAPTIVE)

    def _configuration(self) -> str:
        settings = self.calculator.settings
        codes = _FLOW_SENSORS.get(settings.pulse_input, {})
        return (
            {"inlet": "3", "outlet": "4"}[settings.flow_sensor]
            + _ENERGY_UNITS[self.energy_unit][3]
            + codes.get(float(settings.litres_per_pulse), _UNLISTED[settings.pulse_input])
            + {"heat": "210", "heat-cooling": "310", "cooling": "510"}[settings.kind]
            + f"002424{self._integration_digit()}02931030000"
        )


def _register(number: int, unit: int, count: int | bytes, power: int) -> bytes:
    signs = (0x40 if power < 0 else 0) | (0x80 if isinstance(count, int) and count < 0 else 0)
    value = count if isinstance(count, bytes) else struct.pack(">I", abs(count))
    return struct.pack(">HBBB", number, unit, len(value), signs | abs(power)) + value
