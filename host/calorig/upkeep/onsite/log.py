"""The unit's log as documents. An entry always gives the same one, so that an archive knows it again."""

from dataclasses import dataclass
from typing import Any

from calorig.domain.evaluation import PPB_PER_PCT
from calorig.support.errors import BenchError
from calorig.unit import Unit
from calorig_core import onsite_log
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.onsite_log import TEMPERATURES, Entry, Result

_WORDS = {
    "power-cut": "the unit lost its power, or restarted",
    "stopped": "stopped by the button or a PC",
    "open": "a sensor input is open: check the leads",
    "shorted": "a sensor input is shorted: check the leads",
    "temperature": "a temperature is over 1.2 K off: check the leads and relays",
    "difference": "t1 - t2 is off by enough to change the verdict: check the contacts, then verify the meter",
    "volume": "the meter counted another volume than the card's",
    "restless": "the registers count by themselves: disconnect the flow sensor",
    "registers-disagree": "the fine and the billing register disagree: check the meter's mode",
    "step-changed": "a register's step changed: leave the meter in one mode",
    "billing-moved": "a billing register counted: put the meter in setup mode",
    "beyond-register": "the volume is too much for the meter's register: store a smaller one",
    "beyond-command": "the volume cannot be sent: store another",
    "silent": "the meter does not answer: check the head, and wake the meter",
    "only-echo": "only the echo comes back: check the head's magnet, and wake the meter",
    "bad-frame": "the meter's replies are damaged: check the head's seat",
    "wrong-unit": "a register has the wrong unit: store the meter's own profile",
    "no-register": "the meter lacks a register that the test needs: check the profile",
    "wrong-meter": "the meter is not of the profile's type",
    "mismatch": "the meter is set otherwise than the stored profile says",
    "unstated": "the meter does not tell its settings: state them with `calorig unit site`",
    "swapped": "the meter was exchanged or reset during the test",
    "no-points": "the unit has no point for this kind of meter",
    "too-coarse": "the registers' steps are too coarse to judge: store a larger volume",
    "too-uncertain": "the unit's uncertainty leaves nothing of the MPE",
    "test-mode": "the meter seems to be in test mode, which bills: put it in setup mode",
    "no-autointegration": "no autointegration was started",
    "pulse-output": "the unit's pulse output did not read back",
}
_STORAGE = ("no-profile", "blank", "damaged", "newer-format", "no-eeprom", "not-written")


@dataclass(frozen=True)
class Fetched:
    """`entries` are newest first. `damaged` counts those that a power cut or a fault of the EEPROM spoilt."""

    entries: list[dict[str, Any]]
    damaged: int


def fetch(unit: Unit) -> Fetched:
    written = [data for slot in range(onsite_log.SLOTS) if (data := unit.log_slot(slot))]
    entries = []
    for data in written:
        try:
            entries.append(onsite_log.decode(data))
        except Fault as fault:
            if fault.code != "damaged":
                raise
    entries.sort(key=lambda entry: entry.number, reverse=True)
    return Fetched([document(entry) for entry in entries], len(written) - len(entries))


def document(entry: Entry) -> dict[str, Any]:
    date = str(entry.calibrated)
    return {
        "format": 1,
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


def in_words(outcome: dict[str, Any]) -> str:
    """Of an entry or of a point."""
    reason = outcome["fault"]
    words = "the unit's EEPROM is at fault: run `calorig doctor`" if reason in _STORAGE else _WORDS.get(reason, reason)
    verdict = "temperatures only" if outcome["temperatures_only"] else outcome["verdict"]
    return f"{verdict} ({words})" if words else str(verdict)


def try_out(unit: Unit) -> dict[str, Any]:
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
        raise BenchError("The unit logged no result. Check it with `calorig doctor`, and try again.", "no-result")
    return newest[0]


def _outcome(of: Entry | Result) -> dict[str, Any]:
    """Right temperatures alone are no pass, for any program that looks only at the verdict."""
    return {
        "verdict": "error" if of.verdict == TEMPERATURES else of.verdict,
        "temperatures_only": of.verdict == TEMPERATURES,
        "fault": None if of.reason == "-" else of.reason,
    }


def _point(result: Result) -> dict[str, Any]:
    t1_k, t2_k = [nk / GIGA for nk in result.offsets_nk] or (None, None)
    return {
        "point": result.point,
        **_outcome(result),
        "t1_offset_k": t1_k,
        "t2_offset_k": t2_k,
        "error_pct": None if result.error_ppb is None else result.error_ppb / PPB_PER_PCT,
        "accept_limit_pct": result.accept_limit_ppb / PPB_PER_PCT or None,
    }
