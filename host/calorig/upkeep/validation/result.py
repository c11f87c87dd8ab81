"""What a validation found."""

import datetime
import math
from typing import Any, Literal

from calorig.support.model import Model

_FLOAT_NOISE = 1 + 1e-6  # of the tolerance: 538.9675 Ω is a tie, and so is within half a digit of 538.968
_OF_THE_UNIT = {
    "none": "No unit was attached, so this covers the program alone.",
    "simulated": "The unit was SIMULATED, so this covers the program alone, and no hardware.",
    "attached": "The unit's firmware, record and arithmetic were checked. Its resistors, relays and pulses were not.",
}


class ComparedValue(Model):
    """A figure, or a text that must be the same. `note` numbers one of its case's notes, from 1."""

    what: str
    expected: str
    found: str
    tolerance: str = ""
    agrees: bool
    note: int | None = None


class Case(Model):
    """One case of the validation, with its result. `problem` is what kept the case from reaching its end."""

    name: str
    title: str
    source: str
    agrees: bool
    checks: tuple[ComparedValue, ...]
    notes: tuple[str, ...]
    problem: str | None = None


class CaseBuilder:
    """A case while its checks are gathered."""

    def __init__(self) -> None:
        self._checks: list[ComparedValue] = []
        self._notes: list[str] = []

    def figure(
        self, what: str, expected: float, found: float | None, digits: int, within: float = 0, note: str = ""
    ) -> None:
        """They must agree to half the last of `digits` decimals, or `within` for the reason in `note`."""
        found = math.nan if found is None else found
        within = within or 0.5 * 10**-digits
        self._checks.append(
            ComparedValue(
                what=what,
                expected=f"{expected:.{digits}f}",
                found=f"{found:.{digits + 2}f}",
                tolerance=f"{within:.12f}".rstrip("0").rstrip("."),
                agrees=abs(found - expected) <= within * _FLOAT_NOISE,
                note=self._number(note),
            )
        )

    def same(self, what: str, expected: object, found: object) -> None:
        self._checks.append(
            ComparedValue(what=what, expected=str(expected), found=str(found), agrees=found == expected)
        )

    def case(self, name: str, title: str, source: str, problem: str | None = None) -> Case:
        checks, notes = tuple(self._checks), tuple(self._notes)
        agrees = bool(checks) and not problem and all(check.agrees for check in checks)
        return Case(name=name, title=title, source=source, agrees=agrees, checks=checks, notes=notes, problem=problem)

    def _number(self, note: str) -> int | None:
        if note and note not in self._notes:
            self._notes.append(note)
        return self._notes.index(note) + 1 if note else None


class Software(Model):
    """The software that was validated.

    `sha256` has a hash for the program's files, and one for those that it would put on a unit.
    """

    version: str
    python: str
    system: str
    sha256: dict[str, str]
    libraries: dict[str, str]


class UnitFacts(Model):
    state: Literal["none", "simulated", "attached"]
    port: str | None = None
    chip_id: str | None = None
    firmware: str | None = None
    firmware_sha256: str | None = None
    serial: str | None = None
    calibrated: datetime.date | None = None
    due: datetime.date | None = None
    calibration_sha256: str | None = None
    notes: tuple[str, ...] = ()


class Validation(Model):
    made: datetime.datetime
    software: Software
    unit: UnitFacts
    cases: tuple[Case, ...]

    @property
    def passed(self) -> bool:
        return all(case.agrees for case in self.cases)

    def conclusion(self) -> str:
        if self.passed:
            return f"All {len(self.cases)} cases agree, in {sum(len(case.checks) for case in self.cases)} checks."
        names = [case.name for case in self.cases if not case.agrees]
        return f"Of {len(self.cases)} cases, these deviate: {', '.join(names)}. Verify no meter until that is mended."

    def scope(self) -> str:
        return " ".join((_OF_THE_UNIT[self.unit.state], *self.unit.notes))

    def facts(self) -> list[tuple[str, str | None]]:
        software, unit = self.software, self.unit
        simulated = " (SIMULATED)" if unit.state == "simulated" else ""
        return [
            ("Validated", f"{self.made:%Y-%m-%d %H:%M} UTC"),
            ("Program", f"calorig {software.version}, on {software.python} and {software.system}"),
            ("Program's hash", software.sha256["program"]),
            ("Firmware's hash", software.sha256["firmware"]),
            ("Libraries", ", ".join(f"{name} {version}" for name, version in software.libraries.items())),
            (
                "Unit",
                f"{unit.serial or 'No serial'} on {unit.port}, chip {unit.chip_id}{simulated}" if unit.port else "None",
            ),
            ("Its firmware", unit.firmware),
            ("Its firmware's hash", unit.firmware_sha256),
            ("Its calibration", f"{unit.calibrated}, due on {unit.due}" if unit.calibrated else None),
            ("Its record's hash", unit.calibration_sha256),
        ]

    def document(self) -> dict[str, Any]:
        head = {"format": 1, "verdict": "pass" if self.passed else "fail", "simulated": self.unit.state == "simulated"}
        return head | {"scope": self.scope()} | self.model_dump(mode="json")
