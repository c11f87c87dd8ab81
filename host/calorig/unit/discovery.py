"""Finding the attached units."""

import re
from contextlib import closing
from dataclasses import dataclass

from calorig.domain.faults import faults_in_words
from calorig.support import ports
from calorig.support.errors import BenchError, CalorigError, InputError
from calorig.unit.unit import Unit


@dataclass
class AttachedUnit:
    port: str
    serial: str | None = None
    sensor: str | None = None
    firmware: str | None = None
    simulated: bool | None = None
    problem: str | None = None


def describe(unit: Unit) -> AttachedUnit:
    found = AttachedUnit(unit.port.name, firmware=unit.firmware, simulated=unit.simulated)
    try:
        with faults_in_words():
            calibration = unit.calibration()
        found.serial, found.sensor = calibration.serial, calibration.sensor
    except BenchError as error:
        found.problem = str(error)
    return found


def attached() -> list[AttachedUnit]:
    """Every candidate port, with its unit or with the reason why it gave none."""
    found = []
    for name in ports.candidates():
        try:
            with closing(ports.SerialPort(name)) as port, faults_in_words():
                found.append(describe(Unit(port)))
        except CalorigError as error:
            found.append(AttachedUnit(name, problem=str(error)))
    return found


def is_port(name: str) -> bool:
    """A device or a URL, and not a unit's serial."""
    return bool(re.search(r"[/\\]|^COM\d+$", name, re.IGNORECASE))


def port_of(wanted: str | None) -> str:
    """The port that is named, that of the unit with this serial, or that of the only unit."""
    if wanted and is_port(wanted):
        return wanted
    found = attached()
    matching = [one for one in found if one.firmware and (not wanted or (one.serial or "").lower() == wanted.lower())]
    if len(matching) == 1:
        return matching[0].port
    listing = "".join(f"\n  {one.port}: {one.serial or one.problem}" for one in found)
    if matching:
        raise InputError("Several units are attached.", advice="Choose one.", command=f"Name one with --unit:{listing}")
    raise BenchError(
        f"No unit with the serial {wanted} is attached." if wanted else "No unit is attached.",
        "no-unit",
        advice="Plug it in.",
        command=f"Plug it in, name its port with --unit, or try --unit sim.{listing}",
    )
