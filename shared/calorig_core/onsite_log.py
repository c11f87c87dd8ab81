"""The results of on-site tests: a ring of entries, each in pages of its own, so that a power cut harms no other."""

import struct
from binascii import crc32

from calorig_core.fault import Fault
from calorig_core.fixed import rounded
from calorig_core.registers import BILLING, Reading
from calorig_core.slots import Memory

FORMAT = 2
SLOTS = 112
SIZE = 256
LONGEST_SERIAL = 16
TEMPERATURES = "temperatures"  # were right, and no energy was measured
ABORTED = "aborted"

# An entry holds a word's place in these lists, so they may only grow at the end.
VERDICTS = ("error", "pass", "fail", TEMPERATURES, ABORTED)
REASONS = (  # noqa: SIM905
    "- other power-cut stopped open shorted temperature difference volume restless registers-disagree step-changed "
    "billing-moved beyond-register beyond-command silent only-echo bad-frame wrong-unit no-register wrong-meter "
    "mismatch unstated swapped no-points too-coarse too-uncertain test-mode no-autointegration pulse-output "
    "no-profile blank damaged newer-format no-eeprom not-written moved contact no-energy unsteady billing-unproven "
    "backwards energy-spent no-point sensor unchecked encrypted readouts-spent no-counter disturbed"
).split()

HEAD, CLOCK, REGISTER = "<BI4s20sI16sBBBIB", "<Ih", "<QII"
POINT, SHORT_POINT = "<BBhhiHH", "<BBhHH"
MOST_FULL_POINTS = 8  # more of them leave no room for their temperatures
NO_COUNT = 0xFFFF_FFFF
CENTIKELVIN = 10_000_000
LIMIT_STEP_PPB, SHORT_STEP_PPB = 10_000, 100_000


class Result:
    """One point. The offsets are what the meter showed for t1 and t2, less the true values."""

    def __init__(self, point: int) -> None:
        self.point = point
        self.verdict = "error"
        self.reason = "-"
        self.offsets_nk: list[int] = []
        self.error_ppb: int | None = None
        self.accept_limit_ppb = self.uncertainty_ppb = 0


class Entry:
    """A new entry is that of a test which lost its power: that is what it says if it is never stored again.

    `meter_date` is YYYYMMDD and `meter_time` HHMM, by the meter's own clock. `before` and `after` are readings, of
    which the billing registers are kept. `billing_seen` says that the register which bills was judged.
    """

    def __init__(self, number: int, nonce: bytes, simulated: bool) -> None:
        self.number = number
        self.nonce = nonce
        self.simulated = simulated
        self.unit_serial = ""
        self.calibrated = 0
        self.meter_serial = self.meter_type = self.plan = ""
        self.meter_date, self.meter_time = 0, -1
        self.before: Reading = {}
        self.after: Reading = {}
        self.pulses = self.in_service = self.functional = self.billing_seen = False
        self.verdict = ABORTED
        self.reason = "power-cut"
        self.added_wh = 0
        self.results: list[Result] = []


def encode(entry: Entry) -> bytes:
    """Only the PC reads an entry."""
    flags = entry.simulated + 2 * entry.pulses + 4 * entry.in_service + 8 * entry.functional + 16 * entry.billing_seen
    data = struct.pack(
        HEAD,
        FORMAT,
        entry.number,
        entry.nonce,
        entry.unit_serial.encode(),
        entry.calibrated,
        entry.meter_serial.encode(),
        flags,
        VERDICTS.index(entry.verdict),
        _place(entry.reason),
        min(entry.added_wh, NO_COUNT),
        len(entry.results),
    )
    data += struct.pack(CLOCK, entry.meter_date, entry.meter_time)
    for name in BILLING:
        step = entry.before[name].step if name in entry.before else 0
        counts = [
            rounded(one[name].amount, step) if step and name in one else -1 for one in (entry.before, entry.after)
        ]
        data += struct.pack(REGISTER, step, *[count if 0 <= count < NO_COUNT else NO_COUNT for count in counts])
    for one in entry.results:
        first = (one.point - 1) << 4 | VERDICTS.index(one.verdict), _place(one.reason)
        limits = [max(0, _held(ppb, LIMIT_STEP_PPB, 0xFFFF)) for ppb in (one.accept_limit_ppb, one.uncertainty_ppb)]
        if len(entry.results) > MOST_FULL_POINTS:
            figures, layout = [_held(one.error_ppb, SHORT_STEP_PPB, 0x7FFF)], SHORT_POINT
        else:
            figures = [_held(nk, CENTIKELVIN, 0x7FFF) for nk in one.offsets_nk] or [-0x8000] * 2
            figures, layout = figures + [_held(one.error_ppb, 1, 0x7FFF_FFFF)], POINT
        data += struct.pack(layout, first[0], first[1], *figures + limits)
    data = (data + (entry.meter_type + "\0" + entry.plan).encode() + bytes(SIZE))[: SIZE - 4]
    return data + struct.pack("<I", crc32(data))


def is_sound(data: bytes) -> bool:
    return len(data) == SIZE and struct.pack("<I", crc32(data[:-4])) == data[-4:]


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


def _held(value: int | None, step: int, most: int) -> int:
    """In whole steps. The number below the range stands for none."""
    return -most - 1 if value is None else max(-most, min(most, (value + step // 2) // step))


def _place(reason: str) -> int:
    return REASONS.index(reason if reason in REASONS else "other")
