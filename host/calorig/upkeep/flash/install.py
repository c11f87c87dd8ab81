"""Putting an image on a board, and proving that it arrived."""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from calorig.domain.faults import faults_in_words
from calorig.support.errors import BenchError, InputError
from calorig.support.ports import device
from calorig.unit import Unit
from calorig.unit import board as boards
from calorig.unit.board import Board
from calorig.unit.link import Link
from calorig.upkeep.flash import drives, image
from calorig.upkeep.flash.boards import HOLD_BOOTSEL, Computer, Target, choose
from calorig_core.fault import Fault

DRIVE_WAIT_S = 60  # time enough to mount it by hand
UNIT_WAIT_S = 30
_PATIENCE_S = 5


class Watcher:
    """Sees nothing. A console or a page overrides these."""

    def say(self, text: str) -> None:
        pass

    def copied(self, done: int, total: int) -> None:
        pass


@dataclass(frozen=True)
class Flashed:
    """`calibration` is "stored", or the code of the fault in reading it, such as "blank"."""

    port: str
    chip_id: str
    firmware: str
    firmware_hash: str
    simulated: bool
    serial: str | None
    calibration: str
    unit_board: str = ""
    certifiable: bool = False


def install(
    merged: bytes,
    unit: str | None = None,
    drive: Path | None = None,
    watcher: Watcher | None = None,
    computer: Computer | None = None,
    board: Board | None = None,
) -> Flashed:
    """`merged` is from `image.merge`, with the same `board`. Neither EEPROM is written to.

    Without a `board`, a unit that runs as another than the default is refused: its pins would be driven wrongly.
    """
    computer, watcher = computer or Computer(), watcher or Watcher()
    target = choose(computer, unit, drive)
    others = {device(name) for name in computer.ports()} - {device(target.port or "")}
    chip_id, drive = None, target.drive
    if target.port:
        chip_id, drive = _enter_bootloader(computer, target.port, target.drive, watcher, board)
    assert drive
    watcher.say(f"Copying to {drive}.")
    drives.copy(merged, drive, watcher.copied)
    watcher.say("Waiting for the unit to start.")
    return _await_unit(computer, Target(target.port, drive), others, chip_id, board)


def _enter_bootloader(
    computer: Computer, name: str, named: Path | None, watcher: Watcher, board: Board | None
) -> tuple[str, Path]:
    """The unit's chip id, and its drive: the one that was not there before."""
    if unmounted := computer.unmounted():
        raise InputError(
            f"{unmounted[0]} is another board in BOOTSEL mode, and could pass for this one.", advice="Unplug it."
        )
    before = computer.drives()
    chip_id = _send_to_bootloader(computer, name, board)
    watcher.say(f"The unit on {name} is restarting in its bootloader.")
    told = False
    for waited_s in _waiting(computer, DRIVE_WAIT_S):
        new = [folder for folder in computer.drives() if folder not in before]
        unmounted = computer.unmounted()
        if len(new) + len(unmounted) > 1:
            listing = ", ".join(map(str, [*new, *unmounted]))
            raise InputError(
                f"Several drives appeared ({listing}), and none was written.",
                advice="Leave only one attached.",
                command="Name one with --drive.",
            )
        if named is None and new:
            return chip_id, new[0]
        if named and drives.is_bootsel(named):
            return chip_id, named
        if unmounted and waited_s > _PATIENCE_S and not told:
            watcher.say(drives.how_to_mount(unmounted[0]))
            told = True
    raise BenchError(
        f"No BOOTSEL drive appeared{f' at {named}' if named else ''} within {DRIVE_WAIT_S} s, and nothing was written.",
        "no-drive",
        advice="Mount it, or replug the unit to have it as it was.",
        command="Mount it and name it with --drive, or replug the unit to have it as it was.",
    )


def _send_to_bootloader(computer: Computer, name: str, board: Board | None) -> str:
    # By the bare link: Unit refuses a firmware of another API level, which is when flashing is needed most.
    with closing(computer.open(name)) as port:
        link = Link(port)
        try:
            hello = link.ask("hello")
            chip_id, runs_as = hello.text("id"), hello.fields.get("board", boards.DEFAULT)
            if board is None and runs_as != boards.DEFAULT:
                raise InputError(
                    f"The unit on {name} is a board named {runs_as}, and was left alone.",
                    advice="Name its board.",
                    command=f"Give its name or its file with --board, or --board {boards.DEFAULT} if the Pico has "
                    "moved to that board.",
                )
            with suppress(BenchError):  # the port may go before its reply is read
                link.ask("leave", 500, to="bootloader")
        except (BenchError, Fault) as error:
            raise BenchError(
                f"The board on {name} does not take calorig's call to its bootloader, and was left alone.",
                "unit-silent",
                advice=f"{HOLD_BOOTSEL}, and flash again. That erases any other program on it.",
            ) from error
    return chip_id


def _await_unit(
    computer: Computer, target: Target, others: set[str], chip_id: str | None, board: Board | None
) -> Flashed:
    """It may come back under another port name. Ports that were there all along are not spoken to."""
    assert target.drive
    trouble = ""
    for _ in _waiting(computer, UNIT_WAIT_S):
        if drives.is_bootsel(target.drive):
            trouble = f" {target.drive} is still there, so the board has not taken the whole image."
            continue
        trouble = ""
        new = {device(name): name for name in [target.port, *computer.ports()] if name and device(name) not in others}
        if chip_id is None and len(new) > 1:
            raise BenchError(
                f"The image is copied, but not checked: several boards appeared ({', '.join(new.values())}).",
                "flash",
                advice="Check each of them.",
                command="Check them with `calorig doctor`.",
            )
        for name in new.values():
            try:
                with closing(computer.open(name)) as port, faults_in_words():
                    unit = Unit(port)
                    if chip_id in (None, unit.chip_id):
                        return _checked(unit, board)
            except BenchError as error:  # a new port is busy or closed to us for a moment
                if error.code not in ("port", "unit-silent"):
                    raise
                trouble = f" {error.cause} {error.advice}".rstrip()
    raise BenchError(
        f"The image is copied, but the unit did not answer within {UNIT_WAIT_S} s.{trouble}",
        "flash",
        advice="Replug it, and check that the MicroPython image is for this board.",
        command="Replug it and run `calorig doctor`; check that the MicroPython image is for this board.",
    )


def _checked(unit: Unit, board: Board | None) -> Flashed:
    found, expected = unit.firmware_hash(), image.firmware_hash(board)
    if found != expected:
        raise BenchError(
            f"The firmware on {unit.port.name} is not what was copied: its hash begins {found[:12]}, not "
            f"{expected[:12]}.",
            "firmware",
            advice="Do not use this unit; flash it again, with another cable.",
        )
    try:
        serial, state = unit.calibration().serial, "stored"
    except Fault as fault:
        serial, state = None, fault.code
    return Flashed(
        unit.port.name, unit.chip_id, unit.firmware, found, unit.simulated, serial, state, unit.board, unit.certifiable
    )


def _waiting(computer: Computer, longest_s: float) -> Iterator[float]:
    start_s = computer.now_s()
    while (waited_s := computer.now_s() - start_s) < longest_s:
        yield waited_s
        computer.pause()
