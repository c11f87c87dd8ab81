"""The results of on-site tests: a ring of entries, each in pages of its own, so that a power cut harms no other."""

import struct
from binascii import crc32

from calorig_core.fault import Fault
from calorig_core.slots import Memory

FORMAT = 1
SLOTS = 112
SIZE = 256
LONGEST_SERIAL = 16
TEMPERATURES = "temperatures"  # were right, and no energy was measured
ABORTED = "aborted"

# An entry holds a word's place in these lists, so they may only grow at the end.
_VERDICTS = ("error", "pass", "fail", TEMPERATURES, ABORTED)
_REASONS = (  # noqa: SIM905
    "- other power-cut stopped open shorted temperature difference volume restless registers-disagree step-changed "
    "billing-moved beyond-register beyond-command silent only-echo bad-frame wrong-unit no-register wrong-meter "
    "mismatch unstated swapped no-points too-coarse too-uncertain test-mode no-autointegration pulse-output "
    "no-profile blank damaged newer-format no-eeprom not-written moved contact no-energy unsteady billing-unproven "
    "backwards energy-spent no-point sensor unchecked"
).split()

_HEAD = "<BI4s20sI16sBBBIB"
_POINT = "<BBhhiH"
_NO_OFFSET = -0x8000
_NO_ERROR = -0x8000_0000
_CENTIKELVIN = 10_000_000
_LIMIT_STEP_PPB = 10_000


class Result:
    """One point. The offsets are what the meter showed for t1 and t2, less the true values."""

    def __init__(self, point: int) -> None:
        self.point = point
        self.verdict = "error"
        self.reason = "-"
        self.offsets_nk: list[int] = []
        self.error_ppb: int | None = None
        self.accept_limit_ppb = 0


class Entry:
    """A new entry is that of a test which lost its power: that is what it says if it is never stored again."""

    def __init__(self, number: int, nonce: bytes, simulated: bool) -> None:
        self.number = number
        self.nonce = nonce
        self.simulated = simulated
        self.unit_serial = ""
        self.calibrated = 0
        self.meter_serial = ""
        self.pulses = False
        self.verdict = ABORTED
        self.reason = "power-cut"
        self.added_wh = 0
        self.results: list[Result] = []


def encode(entry: Entry) -> bytes:
    data = struct.pack(
        _HEAD,
        FORMAT,
        entry.number,
        entry.nonce,
        entry.unit_serial.encode(),
        entry.calibrated,
        entry.meter_serial.encode(),
        entry.simulated + 2 * entry.pulses,
        _VERDICTS.index(entry.verdict),
        _place(entry.reason),
        min(entry.added_wh, 0xFFFF_FFFF),
        len(entry.results),
    )
    for one in entry.results:
        t1, t2 = [_held((nk + _CENTIKELVIN // 2) // _CENTIKELVIN, 0x7FFF) for nk in one.offsets_nk] or [_NO_OFFSET] * 2
        error = _NO_ERROR if one.error_ppb is None else _held(one.error_ppb, 0x7FFF_FFFF)
        limit = min(max(0, one.accept_limit_ppb + _LIMIT_STEP_PPB // 2) // _LIMIT_STEP_PPB, 0xFFFF)
        first = (one.point - 1) << 4 | _VERDICTS.index(one.verdict)
        data += struct.pack(_POINT, first, _place(one.reason), t1, t2, error, limit)
    data += bytes(SIZE - 4 - len(data))
    return data + struct.pack("<I", crc32(data))


def is_sound(data: bytes) -> bool:
    return len(data) == SIZE and struct.pack("<I", crc32(data[:-4])) == data[-4:]


def decode(data: bytes) -> Entry:
    if not is_sound(data):
        raise Fault("damaged", "log")
    if data[0] > FORMAT:
        raise Fault("newer-format", "log", data[0], FORMAT)
    try:
        return _entry(data)
    except (ValueError, IndexError):
        raise Fault("damaged", "log")


def _entry(data: bytes) -> Entry:
    _, number, nonce, unit, calibrated, meter, flags, verdict, reason, added_wh, count = struct.unpack_from(_HEAD, data)
    if struct.calcsize(_HEAD) + count * struct.calcsize(_POINT) > SIZE - 4:
        raise ValueError("more points than fit")
    entry = Entry(number, nonce, bool(flags & 1))
    entry.unit_serial, entry.meter_serial = unit.rstrip(b"\0").decode(), meter.rstrip(b"\0").decode()
    entry.calibrated, entry.pulses, entry.added_wh = calibrated, bool(flags & 2), added_wh
    entry.verdict, entry.reason = _VERDICTS[verdict], _reason(reason)
    for index in range(count):
        at = struct.calcsize(_HEAD) + index * struct.calcsize(_POINT)
        first, reason, t1, t2, error, limit = struct.unpack_from(_POINT, data, at)
        one = Result((first >> 4) + 1)
        one.verdict, one.reason = _VERDICTS[first & 15], _reason(reason)
        one.offsets_nk = [] if t1 == _NO_OFFSET else [t1 * _CENTIKELVIN, t2 * _CENTIKELVIN]
        one.error_ppb = None if error == _NO_ERROR else error
        one.accept_limit_ppb = limit * _LIMIT_STEP_PPB
        entry.results.append(one)
    return entry


class Log:
    """Entry number n lies in slot n modulo SLOTS."""

    def __init__(self, memory: Memory, address: int) -> None:
        self._memory = memory
        self._address = address

    def read(self, slot: int) -> bytes:
        """Nothing if the slot was never written."""
        if self._memory.read(self._address + slot * SIZE, 5) == b"\xff" * 5:
            return b""
        return self._memory.read(self._address + slot * SIZE, SIZE)

    def next_number(self) -> int:
        heads = [self._memory.read(self._address + slot * SIZE + 1, 4) for slot in range(SLOTS)]
        claims = [(int.from_bytes(head, "little"), slot) for slot, head in enumerate(heads) if head != b"\xff" * 4]
        for number, slot in sorted(claims, reverse=True):
            if is_sound(self.read(slot)):
                return number + 1
        return 1

    def store(self, entry: Entry) -> None:
        data, slot = encode(entry), entry.number % SLOTS
        self._memory.write(self._address + slot * SIZE, data)
        if self.read(slot) != data:
            raise Fault("not-written", "log")


def _held(value: int, most: int) -> int:
    return max(-most, min(most, value))


def _place(reason: str) -> int:
    return _REASONS.index(reason if reason in _REASONS else "other")


def _reason(place: int) -> str:
    return _REASONS[place] if place < len(_REASONS) else "other"
