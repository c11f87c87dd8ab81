"""An M-Bus port with two telegrams, which also hold stored, tariff and highest values that must not be taken."""

import math
import struct
from dataclasses import dataclass

from calorig.sim.meter.coarse import CoarseMeter

_MAKER = bytes.fromhex("2d4d")  # "SIM"
_LISTENS_US = 3_000_000
_WAKE_UP_BYTES = 380  # 1.6 s at 2400 baud
_WAKE_UP_GAP_US = 330 * 1_000_000 // 2400
# Each unit's VIF with its extension bit, and the power of ten that it stands for.
_ENERGY_VIFS = {"kWh": (b"\x86", 0), "MWh": (b"\xfb\x81", 0), "GJ": (b"\xfb\x89", 0), "Gcal": (b"\xfb\x8d", -3)}


@dataclass
class MbusSlave(CoarseMeter):
    address: int = 5
    optical: bool = False
    _selected: bool = False
    _telegram: int = -1
    _count_bit: int | None = None
    _stale: tuple[bytes, bytes] | None = None
    _wake_bytes: int = 0
    _listens_until_us: int = -1

    digits = 8

    def hear(self, data: bytes, baud: int, framing: str) -> list[tuple[int, bytes]]:
        now_us = self.timeline.now_us
        if not self.awake or baud not in (0, 2400):
            return []
        if framing in ("", "8N1") and data.startswith(b"\x55"):
            self._wake_bytes += data.count(0x55)
            if self._wake_bytes >= _WAKE_UP_BYTES:  # a socket does not keep the time between two writes
                self._listens_until_us = now_us + (_WAKE_UP_GAP_US if baud else _LISTENS_US)
            data = b"" if framing else data.lstrip(b"\x55")
        if not data:
            return []
        self._wake_bytes = 0
        began_us = now_us - len(data) * 11_000_000 // 2400
        if framing not in ("", "8E1") or (self.optical and began_us > self._listens_until_us):
            return []
        reply = self._answer(data)
        self._listens_until_us = now_us + self.delay_us + _LISTENS_US
        return [(self.delay_us, reply)] if reply else []

    def _answer(self, frame: bytes) -> bytes:
        body = frame[1:-2] if frame[0] == 0x10 else frame[4:-2]
        head = b"\x10" if len(body) == 2 else bytes([0x68, len(body) % 256, len(body) % 256, 0x68])
        if len(body) < 2 or frame != head + body + bytes([sum(body) & 255, 0x16]):
            return b""
        control, address = body[:2]
        if control & ~0x20 == 0x53 and body[1:3] == b"\xfd\x52" and len(body) == 11:
            own = self._identity().hex()
            self._selected = all(digit in ("f", mine) for digit, mine in zip(body[3:].hex(), own, strict=True))
            return self._restart() if self._selected else b""
        if address not in (self.address, 0xFE) and not (address == 0xFD and self._selected):
            return b""
        if control == 0x40:
            return self._restart()
        if control & ~0x20 != 0x5B or (self._telegram < 0 and not self.grants_readout()):
            return b""
        if self._telegram < 0 and self.calculator.settings.one_readout_behind:
            self._stale = self.calculator.read_out((self._first(), self._second()))
        if control & 0x20 != self._count_bit:
            self._telegram, self._count_bit = self._telegram + 1, control & 0x20
        body = bytes([8, self.address, 0x72]) + self._identity() + bytes([self._telegram % 256, 0, 0, 0])
        which = self._telegram % 2
        body += self._stale[which] if self._stale else (self._first, self._second)[which]()
        return bytes([0x68, len(body), len(body), 0x68]) + body + bytes([sum(body) & 255, 0x16])

    def _restart(self) -> bytes:
        self._telegram, self._count_bit = -1, None
        return b"\xe5"

    def _identity(self) -> bytes:
        settings = self.calculator.settings
        media = {"heat": (0x04, 0x0C), "cooling": (0x0A, 0x0B), "heat-cooling": (0x0D, 0x0D)}
        medium = media[settings.kind][settings.flow_sensor == "inlet"]
        return _bcd(self.serial % 10**8, 4) + _MAKER + bytes([1, medium])

    def _energy_vif(self, backward: bool = False) -> bytes:
        vif, power = _ENERGY_VIFS[self.energy_unit]
        factors = b""
        left = self.power - power
        while not -6 <= left <= 1:
            factors, left = (factors + b"\xf0", left + 6) if left < 0 else (factors + b"\xf7", left - 1)
        return vif + factors + (bytes([0xF6 + left, 0x3C]) if backward else bytes([0x76 + left]))

    def _first(self) -> bytes:
        energy = self._energy_vif()
        records = [
            b"\x4c" + energy + _bcd(567, 4),
            b"\x8c\x10" + energy + _bcd(89, 4),
            b"\x0c" + energy + _bcd(self.energy_count(self.uses[0]), 4),
            b"\x84\x40\x14" + struct.pack("<i", 1234),
            b"\x04\x14" + struct.pack("<i", self.volume_count()),
        ]
        return b"".join(records) + b"\x1f"

    def _second(self) -> bytes:
        now = self.calculator.clock()
        time = [now.minute, now.hour, now.day | now.year % 100 % 8 << 5, now.month | now.year % 100 // 8 << 4]
        records = [b"\x12\x5b" + struct.pack("<h", 98), b"\x04\x6d" + bytes(time)]
        if self.uses[1:]:
            records.append(b"\x04" + self._energy_vif(backward=True) + struct.pack("<i", self.energy_count("cooling")))
        if self.temperature_step_k:
            scale = 3 + round(math.log10(self.temperature_step_k))
            counts = [self.temperature_count(sensor) for sensor in (0, 1)]
            for vif, count in zip((0x58 + scale, 0x5C + scale), counts, strict=True):
                records.append(
                    bytes([0x3B if count is None else 0x0B, vif]) + _bcd(999_999 if count is None else count, 3)
                )
            t1, t2 = self.calculator.celsius[:2]
            records.append((b"\x35" if None in counts else b"\x05") + b"\x63" + struct.pack("<f", t1 - t2))
        return b"".join(records) + b"\x2f\x0f\x01\x02"


def _bcd(value: int, size: int) -> bytes:
    digits = f"{value:0{2 * size}}" if value >= 0 else f"f{-value:0{2 * size - 1}}"
    return bytes.fromhex(digits)[::-1]
