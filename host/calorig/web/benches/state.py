"""What can be seen of a bench. Each state is immutable, so any thread may read it."""

import secrets
import time
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

from calorig.dialogue import Entry, Planned, Progress, Question, Stage
from calorig.domain.calibration import Calibration
from calorig.domain.checks import Standing
from calorig.domain.records import PointResult, Run
from calorig.lab.study import Study
from calorig.web.benches.checks import ShownChecks
from calorig.web.benches.presets import Presets

if TYPE_CHECKING:
    from calorig.run.learn import Learnt
    from calorig.upkeep.acceptance import Acceptance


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
    """An open question. An answer must quote `id`, so that a late one never meets the next question."""

    question: Question
    id: str = field(default_factory=token)


@dataclass(frozen=True)
class Work:
    """One piece of work, under way or ended. The next replaces all of it, so no verdict outlives its meter.

    `began_s` and `waits_until_s` are Unix times. The second is when the unit stops waiting for the operator.
    `standing` is how a check turned out.
    """

    title: str = ""
    busy: bool = False
    serial: str = ""
    verifies: bool = False
    filed: Presets | None = None
    planned: Planned | None = None
    run: Run | None = None
    study: Study | None = None
    learnt: "Learnt | None" = None
    acceptance: "Acceptance | None" = None
    sheet_sha256: str = ""
    standing: Standing | None = None
    progress: Progress | None = None
    stage: Stage | None = None
    entries: tuple[Entry, ...] = ()
    instruction: str = ""
    asked: Asked | None = None
    began_s: float = field(default_factory=time.time)
    waits_until_s: float | None = None
    stopping: bool = False
    remarks: tuple[str, ...] = ()
    problem: str = ""
    id: str = field(default_factory=token)

    @property
    def waits(self) -> bool:
        """For the operator. Outside a verification, an instruction only tells what is going on."""
        return bool(self.asked or (self.instruction and self.verifies))

    @property
    def verdict(self) -> str | None:
        """None until the run has ended and is in the archive."""
        return self.run.verdict if self.run and not self.busy and not self.problem else None

    @property
    def measured(self) -> tuple[PointResult, ...]:
        return self.run.points if self.run else ()

    @property
    def points(self) -> tuple[PointResult, ...]:
        """Those measured, and while the run goes on those to come, in the plan's order."""
        if not (self.planned and self.busy):
            return self.measured
        measured = {point.point: point for point in self.measured}
        return tuple(measured.get(point.point, point) for point in self.planned.points)


@dataclass(frozen=True)
class Choices:
    """What is said of a meter beside its serial, as it was typed. Comment and tick are `meant_for` one serial."""

    profile: str
    mode: str = "pulses"
    wires: str = ""
    litres_per_pulse: str = ""
    pulses_per_litre: str = ""
    energy_step: str = ""
    volume_step: str = ""
    comment: str = ""
    check_meter: bool = False
    meant_for: str = ""

    def following(self, last: Self, serial: str) -> Self:
        """A comment or a tick that was left as it stood is still the earlier meter's."""
        left = (self.comment and self.comment == last.comment) or (self.check_meter and last.check_meter)
        return replace(self, meant_for=last.meant_for if left and last.meant_for else serial)

    def after(self, run: Run) -> Self:
        """For the next meter of the type. A display's steps carry over once a verdict has borne them out."""
        following = replace(self, comment="", check_meter=False)
        if run.readings != "typed" or run.verdict not in ("pass", "fail"):
            return following
        return replace(following, energy_step=run.profile.energy_step or "", volume_step=run.profile.volume_step or "")


@dataclass(frozen=True)
class State:
    """What can be seen of a bench at one moment. `label` and `display` are a simulated meter's."""

    unit: UnitState
    choices: Choices
    profiles: tuple[str, ...] = ()
    work: Work = field(default_factory=Work)
    checks: ShownChecks = field(default_factory=ShownChecks)
    label: str = ""
    display: str = ""
