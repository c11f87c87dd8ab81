"""The chips on the I2C bus: both EEPROMs, the seal, and the thermometer."""

from collections.abc import Iterator

from calorig.unit import Unit, probes
from calorig.upkeep.acceptance.bench import NOBODY, OLD_FIRMWARE, Bench
from calorig.upkeep.acceptance.result import Finding, fault, lacking, passed, undone
from calorig_core.fault import Fault

EEPROM, SEAL, THERMOMETER = "eeprom", "seal", "thermometer"
_EEPROM_ADDRESSES, _THERMOMETER_ADDRESSES = range(0x50, 0x58), range(0x48, 0x4C)  # that their straps can give
_COLDEST_C, _WARMEST_C = 5, 45  # of any room in which a board is built


def memories(bench: Bench) -> Iterator[Finding]:
    board, named = bench.board, bench.parts.named
    sealed_state = _state(bench.unit, "calibration")
    missing = []
    if sealed_state == "no-eeprom":
        missing.append(_silent(bench, EEPROM, "sealed", board.sealed_eeprom, _EEPROM_ADDRESSES))
    if board.open_eeprom is None:
        yield lacking(EEPROM, named("open"), "This board has only one EEPROM.")
    elif _state(bench.unit, "on-site") == "no-eeprom":
        missing.append(_silent(bench, EEPROM, "open", board.open_eeprom, _EEPROM_ADDRESSES))
    if missing:
        yield from missing
        yield undone(SEAL, named("seal"), "nothing is written while an EEPROM is missing.")
        return
    if sealed_state == "damaged":
        words = "The stored calibration is damaged. Store it again, from the archive or from its sheet."
        yield fault(EEPROM, words, named("sealed"))
    if not bench.has_probes:
        yield passed(EEPROM, f"{named('sealed')}, {named('open')}", "Each answers at its address.")
        yield lacking(SEAL, named("seal"), f"Writing and the seal were not tested. {OLD_FIRMWARE}")
        return
    if board.open_eeprom is not None:
        yield _written(bench, "open", probes.takes_a_write(bench.unit, "open"))
    if board.write_protect:
        yield from _seal(bench, holds_calibration=sealed_state == "sound")
    else:
        yield _written(bench, "sealed", probes.takes_a_write(bench.unit, "sealed"))
        yield lacking(SEAL, named("seal"), "This board has no write protection.")


def _seal(bench: Bench, holds_calibration: bool) -> Iterator[Finding]:
    if probes.takes_a_write(bench.unit, "sealed"):
        yield _written(bench, "sealed", True)
        yield from _fit_jumper(bench)
    else:
        yield from _take_jumper_off(bench, holds_calibration)


def _fit_jumper(bench: Bench) -> Iterator[Finding]:
    jumper = bench.parts.named("seal")
    if not bench.done("seal.fit", f"Fit the SEAL jumper, {jumper}."):
        yield undone(SEAL, jumper, NOBODY)
        return
    yield _protects(bench)
    bench.done("seal.remove", f"Take {jumper} off again: the calibration comes next.")


def _take_jumper_off(bench: Bench, holds_calibration: bool) -> Iterator[Finding]:
    jumper, chip = bench.parts.named("seal"), bench.parts.named("sealed")
    keep = " Skip this to keep an unbroken seal." if holds_calibration else ""
    if not bench.done("seal.remove", f"Take the SEAL jumper, {jumper}, off.{keep}"):
        if holds_calibration:
            words = f"{chip} holds a sound calibration and refuses a write. The seal stayed on, so writing is untested."
            yield lacking(SEAL, jumper, words)
        else:
            yield undone(SEAL, jumper, NOBODY)
        return
    if not probes.takes_a_write(bench.unit, "sealed"):
        yield fault(SEAL, f"{chip} takes no write with the jumper off: a bridge, or a dead chip.", jumper, chip)
        return
    yield _written(bench, "sealed", True)
    if bench.done("seal.fit", f"Fit {jumper} again."):
        yield _protects(bench)
    else:
        yield undone(SEAL, jumper, "the jumper was not fitted again.")


def _protects(bench: Bench) -> Finding:
    """With the jumper fitted."""
    jumper, chip, other = (bench.parts.named(job) for job in ("seal", "sealed", "open"))
    sealed_taken = probes.takes_a_write(bench.unit, "sealed")
    open_taken = bench.board.open_eeprom is None or probes.takes_a_write(bench.unit, "open")
    if sealed_taken and not open_taken:
        return fault(SEAL, "The jumper protects the wrong EEPROM: their address straps are exchanged.", chip, other)
    if sealed_taken:
        return fault(SEAL, f"{chip} takes a write with the jumper fitted.", jumper, chip)
    if not open_taken:
        return fault(SEAL, f"With the jumper fitted, {other} takes no write either.", other, jumper)
    return passed(SEAL, jumper, f"With the jumper fitted, {chip} refuses a write.")


def _written(bench: Bench, job: str, taken: bool) -> Finding:
    chip = bench.parts.named(job)
    if taken:
        return passed(EEPROM, chip, "It answers. Spare bytes were written, read back and restored.")
    return fault(EEPROM, f"{chip} answers, but takes no write: it is dead, or its WP pin is high.", chip)


def thermometer(bench: Bench) -> Iterator[Finding]:
    chip, address = bench.parts.named("thermometer"), bench.board.thermometer
    if address is None:
        yield lacking(THERMOMETER, chip, "This board has no thermometer.")
    elif (board_c := bench.unit.board_c()) is None:
        yield _silent(bench, THERMOMETER, "thermometer", address, _THERMOMETER_ADDRESSES)
    elif _COLDEST_C <= board_c <= _WARMEST_C:
        yield passed(THERMOMETER, chip, f"It reads {board_c:.1f} °C.")
    else:
        yield fault(THERMOMETER, f"It reads {board_c:.1f} °C, and a room has {_COLDEST_C} to {_WARMEST_C} °C.", chip)


def _silent(bench: Bench, check: str, job: str, address: int, possible: range) -> Finding:
    board, chip = bench.board, bench.parts.named(job)
    words = f"{chip} does not answer at its address, {address:#04x}"
    answering = probes.answering(bench.unit) if bench.has_probes else frozenset()
    strays = sorted(answering.intersection(possible) - {board.sealed_eeprom, board.open_eeprom, board.thermometer})
    if strays:
        return fault(check, f"{words}, but a chip answers at {strays[0]:#04x}: an address strap is wrong.", chip)
    if bench.has_probes and not answering:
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
