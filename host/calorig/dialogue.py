"""What passes between a run and the person at it: events go out; answers and an abort come back."""

import datetime
from dataclasses import dataclass

from calorig.calibration import Calibration
from calorig.records import Point, Run


@dataclass(frozen=True)
class Planned:
    """The meter is known, and nothing has been fed in yet."""

    run: Run
    points: tuple[Point, ...]
    duration_s: float
    added_wh: float


@dataclass(frozen=True)
class Updated:
    """The record as it stands: when the run starts, after each point, and at its end."""

    run: Run


@dataclass(frozen=True)
class Progress:
    """`step` is "settle", "feed" or "count"."""

    point: int
    step: str
    elapsed_s: float
    left_s: float


@dataclass(frozen=True)
class Instruction:
    """Something to do at the meter. The run sees for itself when it has been done."""

    text: str


Event = Planned | Updated | Progress | Instruction


@dataclass(frozen=True)
class Question:
    """With no `choices`, the answer is typed."""

    key: str
    text: str
    choices: tuple[str, ...] = ()


class Operator:
    """Nobody: sees nothing, answers nothing, never aborts. A console or a page overrides these."""

    def show(self, event: Event) -> None:
        pass

    def ask(self, question: Question) -> str | None:
        """The answer, or None if there is nobody to give one."""
        return None

    def aborted(self) -> bool:
        """Polled several times a second."""
        return False

    def calibration_copy(self, serial: str, simulated: bool) -> Calibration | None:
        """What this unit should hold, if an archive is kept and knows it."""
        return None

    def last_started(self, serial: str) -> datetime.datetime | None:
        """The latest start of a run with this unit, if an archive is kept and has one."""
        return None


class Aborted(Exception):  # noqa: N818
    pass
