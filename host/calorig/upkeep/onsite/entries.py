"""An entry of the unit's log from its bytes, in any format that a firmware has written."""

import io
import struct
from typing import Any

from calorig_core import onsite_log as log
from calorig_core.fault import Fault
from calorig_core.onsite_log import Entry, Result
from calorig_core.registers import BILLING, Value

_POINT_OF_FORMAT_1 = "<BBhhiH"
_NO_SHORT, _NO_LONG = -0x8000, -0x8000_0000


def decode(data: bytes) -> Entry:
    if not log.is_sound(data):
        raise Fault("damaged", "log")
    if data[0] > log.FORMAT:
        raise Fault("newer-format", "log", data[0], log.FORMAT)
    try:
        return _entry(io.BytesIO(data[:-4]))
    except (ValueError, IndexError, struct.error):
        raise Fault("damaged", "log") from None


def _take(stream: io.BytesIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))


def _entry(stream: io.BytesIO) -> Entry:
    version, number, nonce, unit, calibrated, meter, flags, verdict, reason, added_wh, count = _take(stream, log.HEAD)
    entry = Entry(number, nonce, bool(flags & 1))
    entry.unit_serial, entry.meter_serial = unit.rstrip(b"\0").decode(), meter.rstrip(b"\0").decode()
    entry.calibrated, entry.added_wh = calibrated, added_wh
    entry.pulses, entry.in_service, entry.functional, entry.billing_seen = [bool(flags & bit) for bit in (2, 4, 8, 16)]
    entry.verdict, entry.reason = log.VERDICTS[verdict], _reason(reason)
    if version < 2:
        entry.results = [_result(*_take(stream, _POINT_OF_FORMAT_1)) for _ in range(count)]
        return entry
    entry.meter_date, entry.meter_time = _take(stream, log.CLOCK)
    for name in BILLING:
        step, *counts = _take(stream, log.REGISTER)
        for reading, steps in zip((entry.before, entry.after), counts, strict=True):
            if steps != log.NO_COUNT:
                reading[name] = Value(steps * step, step)
    for _ in range(count):
        is_short = count > log.MOST_FULL_POINTS
        entry.results.append(
            _short(*_take(stream, log.SHORT_POINT)) if is_short else _result(*_take(stream, log.POINT))
        )
    entry.meter_type, entry.plan, *_ = (stream.read().decode(errors="ignore") + "\0").split("\0")  # they may be cut
    return entry


def _short(first: int, reason: int, error: int, limit: int, uncertainty: int) -> Result:
    error_ppb = _NO_LONG if error == _NO_SHORT else error * log.SHORT_STEP_PPB
    return _result(first, reason, _NO_SHORT, _NO_SHORT, error_ppb, limit, uncertainty)


def _result(first: int, reason: int, t1: int, t2: int, error_ppb: int, limit: int, uncertainty: int = 0) -> Result:
    one = Result((first >> 4) + 1)
    one.verdict, one.reason = log.VERDICTS[first & 15], _reason(reason)
    one.offsets_nk = [] if t1 == _NO_SHORT else [t1 * log.CENTIKELVIN, t2 * log.CENTIKELVIN]
    one.error_ppb = None if error_ppb == _NO_LONG else error_ppb
    one.accept_limit_ppb, one.uncertainty_ppb = limit * log.LIMIT_STEP_PPB, uncertainty * log.LIMIT_STEP_PPB
    return one


def _reason(place: int) -> str:
    return log.REASONS[place] if place < len(log.REASONS) else "other"
