"""Which board is meant. In BOOTSEL mode all RP2040s look alike, so any doubt is an error."""

import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from calorig.domain.faults import faults_in_words
from calorig.support import ports
from calorig.support.errors import BenchError, CalorigError, InputError
from calorig.unit import Unit, discovery
from calorig.upkeep.flash import drives

HOLD_BOOTSEL = "Hold the Pico's BOOTSEL button while you plug it in"


class Computer:
    """Its ports, drives and clock. Tests bring another."""

    def open(self, name: str) -> ports.Port:
        return ports.SerialPort(name)

    def ports(self) -> list[str]:
        """Those that have something on them. One in CALORIG_PORTS may be unplugged."""
        on_usb = ports.on_usb()
        return [name for name in ports.candidates() if name in on_usb or self._exists(name)]

    def drives(self) -> list[Path]:
        return drives.mounted()

    def unmounted(self) -> list[str]:
        return drives.unmounted()

    def now_s(self) -> float:
        return time.monotonic()

    def pause(self) -> None:
        time.sleep(0.25)

    def _exists(self, name: str) -> bool:
        try:
            self.open(name).close()
        except ports.OpenError as error:
            return error.reason in ("busy", "permission")
        return True


@dataclass(frozen=True)
class Target:
    """A running unit's `port`, or else a `drive`. With both, the drive is where the unit will appear."""

    port: str | None
    drive: Path | None


def choose(computer: Computer, unit: str | None, drive: Path | None) -> Target:
    if unit:
        if drive and drives.is_bootsel(drive):
            raise InputError(
                f"{drive} is a board in BOOTSEL mode already, so it is not the running unit {unit}.",
                advice="Name only one of them.",
            )
        return Target(unit if discovery.is_port(unit) else _by_serial(computer, unit), drive)
    if drive:
        if not drives.is_bootsel(drive):
            raise InputError(
                f"{drive} is not an RP2040's BOOTSEL drive: it has no INFO_UF2.TXT that names RPI-RP2.",
                advice=f"{HOLD_BOOTSEL}, and name the drive that appears.",
            )
        return Target(None, drive)
    return _only_one(computer)


def _only_one(computer: Computer) -> Target:
    # A busy or silent Pico counts too: it may be the one that is meant.
    names, folders, unmounted = computer.ports(), computer.drives(), computer.unmounted()
    if len(names) + len(folders) + len(unmounted) > 1:
        lines = [f"--unit {name}: {_describe(computer, name)[1]}" for name in names]
        lines += [f"--drive {folder}: a board in BOOTSEL mode" for folder in folders]
        lines += map(drives.how_to_mount, unmounted)
        raise InputError(
            "Several boards are attached, and none was flashed.",
            advice="Leave only one attached.",
            command=f"Name one:{_listing(lines)}",
        )
    if names:
        return Target(names[0], None)
    if folders:
        return Target(None, folders[0])
    if unmounted:
        raise drives.not_mounted(unmounted[0])
    raise BenchError(
        "No board is attached.",
        "no-unit",
        advice=f"{HOLD_BOOTSEL}, with a cable that carries data.",
        command=f"{HOLD_BOOTSEL}, with a cable that carries data. If its drive is there but is not found, name it "
        "with --drive.",
    )


def _by_serial(computer: Computer, wanted: str) -> str:
    found = {name: _describe(computer, name) for name in computer.ports()}
    matching = [name for name, (serial, _) in found.items() if serial.lower() == wanted.lower()]
    listing = _listing([f"{name}: {words}" for name, (_, words) in found.items()])
    if len(matching) > 1:
        raise InputError(f"Several units have the serial {wanted}.", advice=f"Name one by its port:{listing}")
    if not matching:
        raise BenchError(
            f"No unit with the serial {wanted} is attached.", "no-unit", advice=f"Name its port instead.{listing}"
        )
    return matching[0]


def _describe(computer: Computer, name: str) -> tuple[str, str]:
    """The serial, if it has one, and words for a list."""
    try:
        with closing(computer.open(name)) as port, faults_in_words():
            found = discovery.describe(Unit(port))
    except CalorigError as error:
        return "", str(error)
    return found.serial or "", f"unit {found.serial}" if found.serial else str(found.problem)


def _listing(lines: list[str]) -> str:
    return "".join(f"\n  {line}" for line in lines)
