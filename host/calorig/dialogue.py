"""What passes between a run and the person at it: events go out; answers and an abort come back."""

from dataclasses import dataclass

from calorig.domain.records import PointResult, Run

__all__ = ["Event", "Instruction", "Operator", "Planned", "Progress", "Question", "Updated"]


@dataclass(frozen=True)
class Planned:
    """The meter is known, and nothing has been fed in yet."""

    run: Run
    points: tuple[PointResult, ...]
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


class Aborted(Exception):  # noqa: N818
    pass
