"""What can be seen of a bench. Each state is immutable, so any thread may read it."""

import secrets
from dataclasses import dataclass, field

from calorig.dialogue import Planned, Progress, Question
from calorig.domain.calibration import Calibration
from calorig.domain.records import PointResult, Run
from calorig.lab.study import Study


def token() -> str:
    return secrets.token_hex(8)


@dataclass(frozen=True)
class UnitState:
    """The unit as it was last seen. `problem` says why it cannot be used, or has no calibration."""

    port: str | None = None
    simulated: bool = False
    calibration: Calibration | None = None
    firmware: str = ""
    run_count: int | None = None
    has_password: bool = True
    problem: str = ""


@dataclass(frozen=True)
class Asked:
    """An answer must quote `id`, so that a late one never meets the next question."""

    question: Question
    id: str = field(default_factory=token)


@dataclass(frozen=True)
class Work:
    """One piece of work, under way or ended. The next replaces all of it, so no verdict outlives its meter."""

    title: str = ""
    busy: bool = False
    serial: str = ""
    planned: Planned | None = None
    run: Run | None = None
    study: Study | None = None
    progress: Progress | None = None
    instruction: str = ""
    asked: Asked | None = None
    stopping: bool = False
    remarks: tuple[str, ...] = ()
    problem: str = ""
    id: str = field(default_factory=token)

    @property
    def verdict(self) -> str | None:
        """None until the run has ended and is in the archive."""
        return self.run.verdict if self.run and not self.busy and not self.problem else None

    @property
    def measured(self) -> tuple[PointResult, ...]:
        return self.run.points if self.run else ()

    @property
    def points(self) -> tuple[PointResult, ...]:
        """Those measured, and while the run goes on those to come."""
        to_come = self.planned.points[len(self.measured) :] if self.planned and self.busy else ()
        return self.measured + to_come


@dataclass(frozen=True)
class State:
    """`profile` and `mode` carry over to the next meter. `label` and `display` are a simulated meter's."""

    unit: UnitState = field(default_factory=UnitState)
    work: Work = field(default_factory=Work)
    profile: str = ""
    mode: str = "pulses"
    label: str = ""
    display: str = ""
