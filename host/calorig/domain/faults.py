"""The core's and the firmware's fault codes, in words."""

from collections.abc import Iterator
from contextlib import contextmanager

from calorig.support.errors import BenchError
from calorig_core.fault import Fault
from calorig_core.fixed import UJ_PER_WH, UL_PER_L

_WORDS = {
    "open": "The meter shows {found} for {subject}, the sign of an open sensor. Check the {subject} leads, "
    "the point's relay, and that unit and meter are for the same sensor type.",
    "shorted": "The meter shows {found} for {subject}, the sign of a shorted sensor. Check the {subject} leads, "
    "look for a relay that is stuck closed, and check that unit and meter are for the same sensor type.",
    "temperature": "The meter shows {found} for {subject}, where the unit simulates {expected}. Look for a stuck "
    "relay, a bad contact or exchanged leads. If another meter reads rightly here, this one's input is at fault.",
    "volume": "The meter counted {found}, but {expected} was to go in. Check the volume input's wiring, the pulse "
    "value and the input class; for an autointegration, the meter's mode and the volume that was started.",
    "restless": "The meter's registers keep counting while the unit feeds nothing. Disconnect its flow sensor.",
    "registers-disagree": "The meter's high-resolution register counted {found}, but its billing register "
    "{expected}. Check that the meter is in the right mode for this test, and was not reset; then the profile.",
    "step-changed": "The step of the meter's {subject} register changed during the point. "
    "Leave the meter in one mode, and run again.",
    "billing-moved": "The meter's billing register for {subject} counted, which a non-legal test must not cause. "
    "Put the meter in setup mode.",
    "beyond-register": "{found} is too much for the meter's {subject} register, which wraps at {expected}. "
    "Use a smaller --volume.",
    "silent": "The meter does not answer. Check its power, the cable or optical head and the profile's baud rate. "
    "An optical port needs the head's magnet, and wakes when a key on the meter is pressed.",
    "only-echo": "Only the echo of the request comes back, so the head works but the meter is not listening. "
    "Check that the head has its magnet and sits the right way up, then press a key on the meter to wake it.",
    "bad-frame": "The meter's reply cannot be used: {subject}. Check the head's seat, stray light and the baud rate.",
    "wrong-unit": "The meter sends its {subject} register in a unit or step that does not fit it (code {number}). "
    "Check that the profile is this meter's.",
    "blank": "The unit's EEPROM is blank: it holds no {subject}. Set a new unit up with `calorig unit setup`, "
    "or store a saved file with `calorig unit set`.",
    "damaged": "The unit's EEPROM is damaged: neither copy of its {subject} record is sound. Store it again from "
    "the unit's calibration sheet with `calorig unit set`, and replace the chip if this recurs.",
    "newer-format": "The unit's {subject} record is of format {number}, newer than this program. Update calorig.",
    "not-written": "The unit's EEPROM did not take the new {subject}. Remove its write-protect jumper, and try again.",
    "no-eeprom": "The unit's EEPROM does not answer. Check the chip and its I2C wiring.",
    "wrong-password": "That is not the unit's password, and nothing was changed. "
    "Try again, or correct CALORIG_UNIT_PASSWORD.",
    "reset": "The unit restarted, and has gone to its safe state. Check its USB cable and supply, and try again.",
    "no-point": "The unit heard nothing from the PC for too long, and has gone to its safe state. Run again.",
    "on-site": "The unit is busy with an on-site test. Let that end, or stop it with the button, and try again.",
    "no-profile": "The unit's on-site profile cannot be read. Store it again with `calorig unit site`.",
    "no-files": "The unit cannot read the files of its firmware. Flash it again with `calorig flash`.",
    "unknown-command": "The unit's firmware does not know this command. Flash it with this version of calorig.",
}
_OTHERWISE = "The unit refused a request ({code} {subject}). Replug it, and try again."


def in_words(fault: Fault) -> BenchError:
    code = "no-profile" if (fault.code, fault.subject) == ("damaged", "on-site") else fault.code
    words = _WORDS.get(code, _OTHERWISE).format(
        code=fault.code,
        subject=fault.subject.removesuffix("_fine"),
        number=fault.found,
        found=_amount(fault.subject, fault.found),
        expected=_amount(fault.subject, fault.expected),
    )
    return BenchError(words, fault.code)


@contextmanager
def faults_in_words() -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        raise in_words(fault) from None


def _amount(register: str, value: int) -> str:
    if register in ("t1", "t2"):
        return f"{value / 1e9:.2f} °C"
    if register.startswith("volume"):
        return f"{value / UL_PER_L:.10g} l"
    return f"{value / UJ_PER_WH:.10g} Wh"
