"""The unit's log as documents. An entry always gives the same one, so that an archive knows it again."""

import datetime
import io
import struct
from dataclasses import dataclass
from typing import Any

from calorig.archive import Archive
from calorig.domain import messages
from calorig.support.errors import BenchError
from calorig.unit import Unit
from calorig_core import onsite_log
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, PPB_PER_PCT, UJ_PER_WH, UL_PER_L
from calorig_core.onsite_log import TEMPERATURES, Entry, Result
from calorig_core.registers import BILLING, Value

_POINT_OF_FORMAT_1 = "<BBhhiH"
_NO_SHORT, _NO_LONG = -0x8000, -0x8000_0000
# One press of the button, or one of its points, as JSON. `domain.onsite` reads it, and docs/on-site.md has the keys.
Document = dict[str, Any]


@dataclass(frozen=True)
class Fetched:
    """A unit's log, newest first. `damaged` counts the entries that a power cut or a fault of the EEPROM spoilt."""

    entries: list[Document]
    damaged: int


def fetch(unit: Unit) -> Fetched:
    written = [data for slot in range(onsite_log.SLOTS) if (data := unit.log_slot(slot))]
    entries = []
    for data in written:
        try:
            entries.append(document(data))
        except Fault as fault:
            if fault.code != "damaged":
                raise
    entries.sort(key=lambda entry: entry["number"], reverse=True)
    return Fetched(entries, len(written) - len(entries))


def keep(fetched: Fetched, archive: Archive) -> tuple[int, list[str]]:
    """Add the entries to the archive. Gives how many were new, and what to tell."""
    added = archive.add_site_results(fetched.entries[::-1])
    told = [f"Entries that a power cut or the EEPROM has spoilt: {fetched.damaged}."] * bool(fetched.damaged)
    return added, told + [f"Results new to the archive: {added} of {len(fetched.entries)}."] * bool(fetched.entries)


def document(data: bytes) -> Document:
    """Of one slot's bytes, in the format that they have."""
    entry = decode(data)
    date = str(entry.calibrated)
    found: Document = {
        "format": data[0],
        "id": f"site-{entry.unit_serial}-{entry.number}-{entry.nonce.hex()}",
        "number": entry.number,
        "unit_serial": entry.unit_serial,
        "calibrated": f"{date[:4]}-{date[4:6]}-{date[6:]}" if entry.calibrated else None,
        "meter_serial": entry.meter_serial or None,
        "mode": "pulses" if entry.pulses else "non-legal",
        **_outcome(entry),
        "added_wh": entry.added_wh,
        "simulated": entry.simulated,
        "legal_force": False,
        "points": [_point(result) for result in entry.results],
    }
    if found["format"] > 1:
        found["meter_type"], found["meter_time"] = entry.meter_type or None, _meter_time(entry)
        found["plan"], found["in_service"], found["functional"] = entry.plan or None, entry.in_service, entry.functional
        found["billing_seen"], found["registers"] = entry.billing_seen, _registers(entry)
        for point, result in zip(found["points"], entry.results, strict=True):
            point["uncertainty_pct"] = result.uncertainty_ppb / PPB_PER_PCT or None
    return found


def _meter_time(entry: Entry) -> str | None:
    """A date that does not exist is none."""
    try:
        date = datetime.date(entry.meter_date // 10_000, entry.meter_date // 100 % 100, entry.meter_date % 100)
    except ValueError:
        return None
    hour, minute = divmod(entry.meter_time, 100)
    return f"{date}T{hour:02}:{minute:02}" if 0 <= hour < 24 and minute < 60 else str(date)


def _registers(entry: Entry) -> Document:
    found = {}
    for name, (amount, step) in entry.before.items():
        key, size = (f"{name}_l", UL_PER_L) if name == "volume" else (f"{name}_wh", UJ_PER_WH)
        after = entry.after[name].amount / size if name in entry.after else None
        found[key] = {"step": step / size, "before": amount / size, "after": after}
    return found


def in_words(outcome: Document) -> str:
    """Of an entry or of a point."""
    reason = outcome["fault"]
    verdict: str = "temperatures only" if outcome["temperatures_only"] else outcome["verdict"]
    if verdict == "pass" and outcome.get("billing_seen") is False:
        return "pass (billing register not seen)"
    return f"{verdict} ({messages.brief(reason)})" if reason else verdict


def try_out(unit: Unit) -> Document:
    """Press the button from the PC, and wait for the entry. An interruption stops it."""
    if unit.site_state() in ("testing", "asking"):
        raise Fault("on-site")
    unit.abort()
    known = fetch(unit).entries
    try:
        unit.press()
        while unit.site_state() in ("testing", "asking"):
            unit.port.sleep_ms(500)
    except KeyboardInterrupt:
        unit.abort()
        raise
    newest = fetch(unit).entries[:1]
    if newest == known[:1]:
        raise BenchError(
            "The unit logged no result.",
            "no-result",
            advice="Check the unit, and try again.",
            command="Check it with `calorig doctor`, and try again.",
        )
    return newest[0]


def _outcome(of: Entry | Result) -> Document:
    """Right temperatures alone are no pass."""
    return {
        "verdict": "error" if of.verdict == TEMPERATURES else of.verdict,
        "temperatures_only": of.verdict == TEMPERATURES,
        "fault": None if of.reason == "-" else of.reason,
    }


def _point(result: Result) -> Document:
    t1_k, t2_k = [nk / GIGA for nk in result.offsets_nk] or (None, None)
    return {
        "point": result.point,
        **_outcome(result),
        "t1_offset_k": t1_k,
        "t2_offset_k": t2_k,
        "error_pct": None if result.error_ppb is None else result.error_ppb / PPB_PER_PCT,
        "accept_limit_pct": result.accept_limit_ppb / PPB_PER_PCT or None,
    }


def decode(data: bytes) -> Entry:
    """An entry from its bytes, in any format that a firmware has written."""
    if not onsite_log.is_sound(data):
        raise Fault("damaged", "log")
    if data[0] > onsite_log.FORMAT:
        raise Fault("newer-format", "log", data[0], onsite_log.FORMAT)
    try:
        return _entry(io.BytesIO(data[:-4]))
    except (ValueError, IndexError, struct.error):
        raise Fault("damaged", "log") from None


def _take(stream: io.BytesIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))


def _entry(stream: io.BytesIO) -> Entry:
    version, number, nonce, unit, calibrated, meter, flags, verdict, reason, added_wh, count = _take(
        stream, onsite_log.HEAD
    )
    entry = Entry(number, nonce, bool(flags & 1))
    entry.unit_serial, entry.meter_serial = unit.rstrip(b"\0").decode(), meter.rstrip(b"\0").decode()
    entry.calibrated, entry.added_wh = calibrated, added_wh
    entry.pulses, entry.in_service, entry.functional, entry.billing_seen = [bool(flags & bit) for bit in (2, 4, 8, 16)]
    entry.verdict, entry.reason = onsite_log.VERDICTS[verdict], _reason(reason)
    if version < 2:
        entry.results = [_result(*_take(stream, _POINT_OF_FORMAT_1)) for _ in range(count)]
        return entry
    entry.meter_date, entry.meter_time = _take(stream, onsite_log.CLOCK)
    for name in BILLING:
        step, *counts = _take(stream, onsite_log.REGISTER)
        for reading, steps in zip((entry.before, entry.after), counts, strict=True):
            if steps != onsite_log.NO_COUNT:
                reading[name] = Value(steps * step, step)
    for _ in range(count):
        is_short = count > onsite_log.MOST_FULL_POINTS
        entry.results.append(
            _short(*_take(stream, onsite_log.SHORT_POINT)) if is_short else _result(*_take(stream, onsite_log.POINT))
        )
    entry.meter_type, entry.plan, *_ = (stream.read().decode(errors="ignore") + "\0").split("\0")  # they may be cut
    return entry


def _short(first: int, reason: int, error: int, limit: int, uncertainty: int) -> Result:
    error_ppb = _NO_LONG if error == _NO_SHORT else error * onsite_log.SHORT_STEP_PPB
    return _result(first, reason, _NO_SHORT, _NO_SHORT, error_ppb, limit, uncertainty)


def _result(first: int, reason: int, t1: int, t2: int, error_ppb: int, limit: int, uncertainty: int = 0) -> Result:
    one = Result((first >> 4) + 1)
    one.verdict, one.reason = onsite_log.VERDICTS[first & 15], _reason(reason)
    one.offsets_nk = [] if t1 == _NO_SHORT else [t1 * onsite_log.CENTIKELVIN, t2 * onsite_log.CENTIKELVIN]
    one.error_ppb = None if error_ppb == _NO_LONG else error_ppb
    one.accept_limit_ppb, one.uncertainty_ppb = (
        limit * onsite_log.LIMIT_STEP_PPB,
        uncertainty * onsite_log.LIMIT_STEP_PPB,
    )
    return one


def _reason(place: int) -> str:
    return onsite_log.REASONS[place] if place < len(onsite_log.REASONS) else "other"
