"""The chips on the I2C bus: both EEPROMs, the seal, and the thermometer."""

from collections.abc import Iterator

from calorig.unit import Unit, probes
from calorig.upkeep.acceptance.result import Finding, fault, lacking, passed, undone
from calorig.upkeep.acceptance.workplace import NOBODY, Workplace
from calorig_core.fault import Fault

EEPROM, SEAL, THERMOMETER = "eeprom", "seal", "thermometer"
_EEPROM_ADDRESSES, _THERMOMETER_ADDRESSES = range(0x50, 0x58), range(0x48, 0x4C)  # that their straps can give
_COLDEST_C, _WARMEST_C = 5, 45  # of any room in which a board is built


def memories(workplace: Workplace) -> Iterator[Finding]:
    board, named = workplace.board, workplace.parts.named
    sealed_state = _state(workplace.unit, "calibration")
    missing = []
    if sealed_state == "no-eeprom":
        missing.append(_silent(workplace, EEPROM, "sealed", board.sealed_eeprom, _EEPROM_ADDRESSES))
    if board.open_eeprom is None:
        yield lacking(EEPROM, named("open"), "This board has only one EEPROM.")
    elif _state(workplace.unit, "on-site") == "no-eeprom":
        missing.append(_silent(workplace, EEPROM, "open", board.open_eeprom, _EEPROM_ADDRESSES))
    if missing:
        yield from missing
        yield undone(SEAL, named("seal"), "nothing is written while an EEPROM is missing.")
        return
    if sealed_state == "damaged":
        words = "The stored calibration is damaged. Store it again, from the archive or from its sheet."
        yield fault(EEPROM, words, named("sealed"))
    if board.open_eeprom is not None:
        yield _written(workplace, "open", probes.takes_a_write(workplace.unit, "open"))
    if board.write_protect:
        yield from _seal(workplace, holds_calibration=sealed_state == "sound")
    else:
        yield _written(workplace, "sealed", probes.takes_a_write(workplace.unit, "sealed"))
        yield lacking(SEAL, named("seal"), "This board has no write protection.")


def _seal(workplace: Workplace, holds_calibration: bool) -> Iterator[Finding]:
    if probes.takes_a_write(workplace.unit, "sealed"):
        yield _written(workplace, "sealed", True)
        yield from _fit_jumper(workplace)
    else:
        yield from _take_jumper_off(workplace, holds_calibration)


def _fit_jumper(workplace: Workplace) -> Iterator[Finding]:
    jumper = workplace.parts.named("seal")
    if not workplace.done("seal.fit", f"Fit the SEAL jumper, {jumper}."):
        yield undone(SEAL, jumper, NOBODY)
        return
    yield _protects(workplace)
    workplace.done("seal.remove", f"Take {jumper} off again: the calibration comes next.")


def _take_jumper_off(workplace: Workplace, holds_calibration: bool) -> Iterator[Finding]:
    jumper, chip = workplace.parts.named("seal"), workplace.parts.named("sealed")
    keep = " Skip this to keep an unbroken seal." if holds_calibration else ""
    if not workplace.done("seal.remove", f"Take the SEAL jumper, {jumper}, off.{keep}"):
        if holds_calibration:
            words = f"{chip} holds a sound calibration and refuses a write. The seal stayed on, so writing is untested."
            yield lacking(SEAL, jumper, words)
        else:
            yield undone(SEAL, jumper, NOBODY)
        return
    if not probes.takes_a_write(workplace.unit, "sealed"):
        yield fault(SEAL, f"{chip} takes no write with the jumper off: a bridge, or a dead chip.", jumper, chip)
        return
    yield _written(workplace, "sealed", True)
    if workplace.done("seal.fit", f"Fit {jumper} again."):
        yield _protects(workplace)
    else:
        yield undone(SEAL, jumper, "the jumper was not fitted again.")


def _protects(workplace: Workplace) -> Finding:
    """With the jumper fitted."""
    jumper, chip, other = (workplace.parts.named(job) for job in ("seal", "sealed", "open"))
    sealed_taken = probes.takes_a_write(workplace.unit, "sealed")
    open_taken = workplace.board.open_eeprom is None or probes.takes_a_write(workplace.unit, "open")
    if sealed_taken and not open_taken:
        return fault(SEAL, "The jumper protects the wrong EEPROM: their address straps are exchanged.", chip, other)
    if sealed_taken:
        return fault(SEAL, f"{chip} takes a write with the jumper fitted.", jumper, chip)
    if not open_taken:
        return fault(SEAL, f"With the jumper fitted, {other} takes no write either.", other, jumper)
    return passed(SEAL, jumper, f"With the jumper fitted, {chip} refuses a write.")


def _written(workplace: Workplace, job: str, taken: bool) -> Finding:
    chip = workplace.parts.named(job)
    if taken:
        return passed(EEPROM, chip, "It answers. Spare bytes were written, read back and restored.")
    return fault(EEPROM, f"{chip} answers, but takes no write: it is dead, or its WP pin is high.", chip)


def thermometer(workplace: Workplace) -> Iterator[Finding]:
    chip, address = workplace.parts.named("thermometer"), workplace.board.thermometer
    if address is None:
        yield lacking(THERMOMETER, chip, "This board has no thermometer.")
    elif (board_c := workplace.unit.board_c()) is None:
        yield _silent(workplace, THERMOMETER, "thermometer", address, _THERMOMETER_ADDRESSES)
    elif _COLDEST_C <= board_c <= _WARMEST_C:
        yield passed(THERMOMETER, chip, f"It reads {board_c:.1f} °C.")
    else:
        yield fault(THERMOMETER, f"It reads {board_c:.1f} °C, and a room has {_COLDEST_C} to {_WARMEST_C} °C.", chip)


def _silent(workplace: Workplace, check: str, job: str, address: int, possible: range) -> Finding:
    board, chip = workplace.board, workplace.parts.named(job)
    words = f"{chip} does not answer at its address, {address:#04x}"
    answering = probes.answering(workplace.unit)
    strays = sorted(answering.intersection(possible) - {board.sealed_eeprom, board.open_eeprom, board.thermometer})
    if strays:
        return fault(check, f"{words}, but a chip answers at {strays[0]:#04x}: an address strap is wrong.", chip)
    if not answering:
        return fault(check, f"{words}, nor does any other chip: SDA, SCL or their pull-ups may be at fault.", chip)
    return fault(check, f"{words}: it is unsoldered or turned, or an address strap is wrong.", chip)


def _state(unit: Unit, record: str) -> str:
    """One of "sound", "blank", "damaged" and "no-eeprom"."""
    try:
        if record == "calibration":
            unit.calibration()
        else:
            unit.site_profile()
    except Fault as refusal:
        if refusal.code not in ("blank", "damaged", "no-eeprom"):
            raise
        return refusal.code
    return "sound"
