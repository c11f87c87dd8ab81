"""What keeps this computer and a unit from working together, with the cure."""

import os
import sys
from contextlib import closing, suppress
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Literal

from calorig import __version__
from calorig.domain.faults import faults_in_words, in_words
from calorig.support import ports
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit, discovery
from calorig.upkeep.flash import drives, image
from calorig.upkeep.flash.boards import HOLD_BOOTSEL, Computer
from calorig_core.fault import Fault

RULE = "70-calorig.rules"
INSTALL_RULE = f"calorig doctor --udev-rule | sudo tee /etc/udev/rules.d/{RULE}"
_FLASH = "`calorig flash --micropython FILE.uf2`"


@dataclass(frozen=True)
class Finding:
    """A "problem" stands in the way of verifying; a "note" does not."""

    subject: str
    check: str
    status: Literal["ok", "note", "problem"]
    text: str


def udev_rule() -> str:
    return files(__package__).joinpath(RULE).read_text(encoding="utf-8")


def examine_all(computer: Computer | None = None) -> list[Finding]:
    computer = computer or Computer()
    found = [finding for name in computer.ports() for finding in examine_port(name, computer)]
    waiting = f"A board is in BOOTSEL mode. Give it the firmware with {_FLASH}, or replug it."
    found += [Finding(str(drive), "bootloader", "problem", waiting) for drive in computer.drives()]
    found += [Finding(name, "bootloader", "problem", drives.how_to_mount(name)) for name in computer.unmounted()]
    nothing = (
        "No unit is attached. Check that the cable carries data, and not only power. A new Pico has no port yet: "
        f"see {_FLASH}. Without hardware, try --unit sim."
    )
    return found or [Finding("USB", "attached", "problem", nothing)]


def examine_named(unit: str) -> list[Finding]:
    """By port or serial. A unit that cannot tell its serial may be among the others, so those are shown."""
    try:
        return examine_port(discovery.port_of(unit))
    except BenchError:
        return [Finding(unit, "attached", "problem", f"No unit with the serial {unit} answers."), *examine_all()]


def examine_port(name: str, computer: Computer | None = None) -> list[Finding]:
    # Many terminal programs take no lock, so the port would open, and both would get half of the bytes.
    if holders := _holders(name):
        return [Finding(name, "busy", "problem", f"The port is busy: {', '.join(holders)} has it open. Close that.")]
    try:
        with closing((computer or Computer()).open(name)) as port, faults_in_words():
            return examine_unit(Unit(port))
    except ports.OpenError as error:
        words = _permission(name) if error.reason == "permission" else str(error)
        return [Finding(name, error.reason if error.reason in ("busy", "permission") else "port", "problem", words)]
    except BenchError as error:
        cure = f" If it has no firmware yet: {HOLD_BOOTSEL}, and run {_FLASH}." if error.code == "unit-silent" else ""
        return [Finding(name, "port" if error.code == "port" else "firmware", "problem", f"{error}{cure}")]


def examine_unit(unit: Unit) -> list[Finding]:
    name = unit.port.name
    found = [Finding(name, "port", "ok", f"A {'simulated ' if unit.simulated else ''}unit answers.")]
    for check, examine in (
        ("firmware", _firmware),
        ("board", _board),
        ("calibration", _calibration),
        ("password", _password),
        ("run-count", _run_count),
        ("thermometer", _thermometer),
    ):
        try:
            found.append(Finding(name, check, *examine(unit)))
        except Fault as fault:
            found.append(Finding(name, check, "problem", str(in_words(fault))))
    return found


_Result = tuple[Literal["ok", "note", "problem"], str]


def _firmware(unit: Unit) -> _Result:
    found, expected = unit.firmware_hash(), image.hash_expected_of(unit)
    if found == expected:
        return "ok", f"Firmware {unit.firmware} is this program's (hash {found[:12]})."
    return "problem", (
        f"Firmware mismatch: the unit has {unit.firmware} (hash {found[:12]}), and this program {__version__} "
        f"(hash {expected[:12]}). Run {_FLASH}, which keeps the calibration; or update calorig, if it is the older."
    )


def _board(unit: Unit) -> _Result:
    try:
        board = unit.description()
    except InputError as error:
        return "problem", str(error)
    counter = "with" if "counter" in unit.has else "without"
    words = f"The board is {unit.board}, {counter} a counter input."
    if board.certifiable:
        return "ok", words
    lacking = "; ".join(board.lacks_for_certificates())
    reason = f"it lacks {lacking}" if lacking else "its description does not say certifiable = true"
    return "note", f"{words} Its results cannot be certified: {reason}."


def _calibration(unit: Unit) -> _Result:
    try:
        stored = unit.calibration()
    except Fault as fault:
        if fault.code != "blank":
            raise
        return "problem", (
            "The EEPROM is blank, as on a new unit. Run `calorig unit setup` with an ohmmeter at hand, "
            "or store a calibration sheet with `calorig unit set --file`."
        )
    return "ok", f"Unit {stored.serial}, {stored.sensor}, calibrated on {stored.calibrated}."


def _password(unit: Unit) -> _Result:
    if unit.has_password():
        return "ok", "A password is set."
    return "note", "No password is set. The next change of its settings asks for one."


def _run_count(unit: Unit) -> _Result:
    if (runs := unit.run_count()) is not None:
        return "ok", f"Runs so far: {runs}."
    return "note", "The run count cannot be read. Check the second EEPROM, then `calorig unit set --clear-runs`."


def _thermometer(unit: Unit) -> _Result:
    if "thermometer" not in unit.has:
        return "ok", "This board has no thermometer, so each run allows for the room's whole range."
    if (board_c := unit.board_c()) is not None:
        return "ok", f"The resistors are at {board_c:.1f} °C."
    return "note", "The thermometer beside the resistors does not answer. Check the TMP117, if one is fitted."


def _permission(name: str) -> str:
    if sys.platform != "linux":
        return "Permission to open the port is denied. Ask this computer's administrator for it."
    group = "dialout"
    with suppress(OSError, KeyError):
        group = Path(name).group()
    join = "" if group == "root" else f" Or join its group with `sudo usermod -aG {group} $USER`, and log in again."
    return f"Permission to open the port is denied. Run `{INSTALL_RULE}`, and replug the unit.{join}"


def _holders(name: str) -> list[str]:
    """The other programs that have the device open, as far as Linux lets this user see them."""
    device, found = ports.device(name), set()
    for process in Path("/proc").glob("[0-9]*") if device.startswith("/dev/") else ():
        with suppress(OSError):  # it has ended, or is someone else's
            if int(process.name) != os.getpid() and any(_leads(fd, device) for fd in (process / "fd").iterdir()):
                found.add(f"{(process / 'comm').read_text(errors='replace').strip()} (process {process.name})")
    return sorted(found)


def _leads(link: Path, device: str) -> bool:
    try:
        return str(link.readlink()) == device
    except OSError:
        return False
