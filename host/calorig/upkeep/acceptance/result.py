"""What an acceptance found."""

import datetime
from dataclasses import asdict, dataclass
from typing import Any, Literal

from calorig.upkeep.flash import doctor


@dataclass(frozen=True)
class Finding(doctor.Finding):
    """What one step of an acceptance found.

    `parts` are those to look at, the likeliest first. A step that was left undone is a problem, not `tested`.
    """

    parts: tuple[str, ...] = ()
    tested: bool = True


def passed(check: str, subject: str, text: str) -> Finding:
    return Finding(subject, check, "ok", text)


def remark(check: str, subject: str, text: str) -> Finding:
    return Finding(subject, check, "note", text)


def lacking(check: str, subject: str, text: str) -> Finding:
    """What the board or its firmware does not have is no fault."""
    return Finding(subject, check, "note", text, tested=False)


def undone(check: str, subject: str, why: str) -> Finding:
    return Finding(subject, check, "problem", f"Not tested: {why}", tested=False)


def fault(check: str, text: str, *parts: str) -> Finding:
    parts = tuple(dict.fromkeys(parts))
    others = f", then at {', '.join(parts[1:])}" if parts[1:] else ""
    return Finding(parts[0], check, "problem", f"{text} Look at {parts[0]}{others}.", parts)


@dataclass
class Measured:
    """One resistor's figures. What was not measured, or is an open circuit, is None."""

    part: str
    place: str
    expected_ohm: float
    four_wire_ohm: float | None = None
    added_mohm: float | None = None
    repeatability_mohm: float | None = None


@dataclass(frozen=True)
class Acceptance:
    """The record of a board's acceptance.

    `serial` is the chip's id if the unit has none yet. `basis` says where the expected resistances come from.
    """

    made: datetime.datetime
    simulated: bool
    serial: str
    chip_id: str
    board: str
    certifiable: bool
    firmware: str
    sensor: str
    basis: str
    ohmmeter: str
    findings: tuple[Finding, ...]
    resistors: tuple[Measured, ...]

    @property
    def faults(self) -> list[Finding]:
        return [one for one in self.findings if one.status == "problem" and one.tested]

    @property
    def ok(self) -> bool:
        return all(one.status != "problem" for one in self.findings)

    @property
    def outcome(self) -> Literal["accepted", "not accepted", "incomplete"]:
        if self.faults:
            return "not accepted"
        return "accepted" if self.ok else "incomplete"

    def conclusion(self) -> str:
        if self.faults:
            suspects = ", ".join(dict.fromkeys(one.subject for one in self.faults))
            return f"Look at {suspects}. Mend the board, and run the acceptance again."
        if not self.ok:
            steps = ", ".join(dict.fromkeys(one.check for one in self.findings if one.status == "problem"))
            return f"No fault was found, but these steps were not done: {steps}. Run the acceptance again."
        left_out = ", ".join(dict.fromkeys(one.check for one in self.findings if not one.tested))
        but = f" The notes say what could not be tested: {left_out}." if left_out else ""
        return f"No fault was found.{but} This is no calibration: calibrate the unit next."

    def document(self) -> dict[str, Any]:
        head = {"format": 1, "ok": self.ok, "outcome": self.outcome}
        return head | asdict(self) | {"made": self.made.isoformat(timespec="seconds")}
