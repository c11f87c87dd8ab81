"""Frames of the Kamstrup Meter Protocol, as the open projects PyKMP and MeterLogger describe them."""

from calorig_core.fault import Fault
from calorig_core.fixed import BEYOND_ANY_REGISTER
from calorig_core.registers import Value

TO_METER = 0x80
FROM_METER = 0x40
STOP = 0x0D
ACK = 0x06
_ESCAPE = 0x1B
_RESERVED = (ACK, STOP, _ESCAPE, FROM_METER, TO_METER)
HEAT_METER = 0x3F
GET_SERIAL = 0x02
GET_REGISTERS = 0x10
MOST_REGISTERS = 8
LONGEST_FRAME = 1024
_TEXT = 54

# Unit code: the quantity, and the unit's size in µJ, µl or nK. The calorie is 4.1868 J.
_UNITS = {
    37: ("temperature", 10**9),
    38: ("temperature", 10**9),
    39: ("volume", 10**6),
    40: ("volume", 10**9),
    55: ("volume", 10**10),
    57: ("energy", 10**16),
}
for _first, _size in ((1, 3_600_000_000), (5, 1_000_000), (9, 4_186_800)):
    for _prefix in range(4):
        _UNITS[_first + _prefix] = ("energy", _size * 1000**_prefix)


class Register:
    """A value of `count` times ten to the `exponent`, in the unit with the code `unit`."""

    def __init__(self, unit: int, count: int, exponent: int, raw: bytes) -> None:
        self.unit = unit
        self.count = count
        self.exponent = exponent
        self.raw = raw

    def scaled(self, quantity: str, name: str) -> Value:
        """The value and the step in µJ, µl or nK. A unit of another quantity, or an absurd size, is a Fault."""
        found, step = _UNITS.get(self.unit, ("", 0))
        step, rest = divmod(step * 10 ** max(0, self.exponent), 10 ** max(0, -self.exponent))
        if found != quantity or rest or not self.raw or abs(self.count or 1) * step >= BEYOND_ANY_REGISTER:
            raise Fault("wrong-unit", name, self.unit)
        return Value(self.count * step, step)

    def is_text(self) -> bool:
        return self.unit == _TEXT

    def text(self) -> str:
        if self.is_text():
            return "".join([chr(byte) for byte in self.raw if 0x20 <= byte < 0x7F]).strip()
        return str(self.count)


def crc16(data: bytes) -> int:
    """Polynomial 0x1021, start 0."""
    crc = 0
    for byte in data:
        top = (crc >> 8) ^ byte
        top ^= top >> 4
        crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFF
    return crc


def request(command: bytes, address: int = HEAT_METER) -> bytes:
    """The frame for a command byte and its data."""
    body = bytes([address]) + command
    frame = bytearray([TO_METER])
    for byte in body + crc16(body).to_bytes(2, "big"):
        frame.extend(bytes([_ESCAPE, byte ^ 0xFF] if byte in _RESERVED else [byte]))
    frame.append(STOP)
    return bytes(frame)


def register_command(ids: list[int]) -> bytes:
    if not 1 <= len(ids) <= MOST_REGISTERS or min(ids) < 0 or max(ids) > 0xFFFF:
        raise ValueError("a request takes 1 to 8 registers of 16 bits")
    return bytes([GET_REGISTERS, len(ids)]) + b"".join([number.to_bytes(2, "big") for number in ids])


class Scanner:
    """Picks the meter's frames out of what a line carries, which may hold echoes and stray bytes."""

    def __init__(self) -> None:
        self._frame = bytearray()

    def receiving(self) -> bool:
        return len(self._frame) > 0

    def push(self, byte: int) -> bytes | None:
        """A whole frame from the meter, or a bare ACK, once its last byte is in."""
        if byte == ACK and not self._frame:
            return bytes([ACK])
        if byte in (FROM_METER, TO_METER):
            self._frame = bytearray([byte])
        elif self._frame:
            frame = self._frame
            frame.append(byte)
            if byte == STOP or len(frame) >= LONGEST_FRAME:
                self._frame = bytearray()
                return bytes(frame) if frame[0] == FROM_METER else None
        return None


def reply(frame: bytes) -> tuple[int, int, bytes]:
    """The address, the command and the data of a frame from the meter."""
    if len(frame) < 2 or frame[0] != FROM_METER or frame[-1] != STOP:
        raise Fault("bad-frame", "it does not run from 40 to 0D")
    body = bytearray()
    escaped = False
    for byte in frame[1:-1]:  # in one pass: a restored 1B escapes nothing
        if byte == _ESCAPE and not escaped:
            escaped = True
        else:
            body.append(byte ^ 0xFF if escaped else byte)
            escaped = False
    if escaped or len(body) < 4:
        raise Fault("bad-frame", "it is cut short")
    if crc16(bytes(body)):
        raise Fault("bad-frame", "its CRC is wrong")
    return body[0], body[1], bytes(body[2:-2])


def registers(data: bytes) -> dict[int, Register]:
    """The registers in the data of a reply to GET_REGISTERS."""
    found = {}
    at = 0
    while at < len(data):
        if at + 5 > len(data) or at + 5 + data[at + 3] > len(data):
            raise Fault("bad-frame", "a register in it is cut short")
        number, scale = data[at] << 8 | data[at + 1], data[at + 4]
        if number in found:
            raise Fault("bad-frame", "it holds a register twice")
        raw = data[at + 5 : at + 5 + data[at + 3]]
        count, exponent = int.from_bytes(raw, "big"), scale & 0x3F
        found[number] = Register(
            data[at + 2], -count if scale & 0x80 else count, -exponent if scale & 0x40 else exponent, raw
        )
        at += 5 + len(raw)
    return found
