"""What passes between a run and the person at it: events go out; answers and an abort come back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from calorig.domain import messages
from calorig.domain.records import PointResult, Run
from calorig.support.errors import InputError
from calorig.support.message import Message

__all__ = ["Aborted", "Instruction", "Operator", "Planned", "Progress", "Question", "Updated"]

_TRIES = 10  # enough for any person, and an end for a program that always gives the same answer
_T = TypeVar("_T")


@dataclass(frozen=True)
class Planned:
    """The meter is known, and nothing has been fed in yet. A meter that passes gets at most `most_wh`."""

    run: Run
    points: tuple[PointResult, ...]
    duration_s: float
    added_wh: float
    most_wh: float = 0


@dataclass(frozen=True)
class Updated:
    """The record as it stands: when the run starts, after each point, and at its end."""

    run: Run


@dataclass(frozen=True)
class Progress:
    """How far a run has come. `step` is "settle", "feed" or "count"."""

    point: int
    step: str
    elapsed_s: float
    left_s: float


@dataclass(frozen=True)
class Instruction:
    """Something to do at the meter. The run sees for itself when it has been done."""

    text: str


@dataclass(frozen=True)
class Stage(Instruction):
    """An instruction that tells how far work other than a run has come: to `step` of `steps`."""

    step: int
    steps: int


Event = Planned | Updated | Progress | Instruction


@dataclass(frozen=True)
class Entry:
    """A reading that was typed for the question `key`. `text` is its value now, with its unit.

    `was` is what was typed at first, if it has been corrected.
    """

    number: int
    key: str
    label: str
    text: str
    was: str = ""


@dataclass(frozen=True)
class Question:
    """A question for the operator.

    With no `choices`, the answer is typed. A question with a `default` need not be answered.

    `entries` are the readings typed so far. The answer "correct 3 52.2294" corrects one, and the question comes again.
    """

    key: str
    text: str
    choices: tuple[str, ...] = ()
    default: str | None = None
    entries: tuple[Entry, ...] = ()


class Operator:
    """The person at a run. This one is nobody, who sees and answers nothing; a console or a page overrides that."""

    def show(self, event: Event) -> None:
        pass

    def ask(self, question: Question) -> str | None:
        """The answer, or None if there is nobody to give one."""
        return None

    def aborted(self) -> bool:
        """Polled several times a second."""
        return False


class Aborted(Exception):  # noqa: N818
    """The operator ended the work, or gave no usable answer. `detail` says why, if there is more to say."""

    detail: Message | None = None


def aborted_because(detail: Message) -> Aborted:
    aborted = Aborted(messages.say(detail))
    aborted.detail = detail
    return aborted


class UnansweredError(Exception):
    """A question got no usable answer. `problem` is what was wrong with the last one, if there was one."""

    def __init__(self, problem: str = "") -> None:
        super().__init__(problem)
        self.problem = problem


class NobodyError(UnansweredError):
    """There is nobody to answer."""


class OutOfTriesError(UnansweredError):
    """Every answer was refused."""


def in_front(problem: str) -> str:
    """The usual preface of a question: what was wrong with the last answer."""
    return f"{problem} " if problem else ""


def shown_apart(operator: Operator, problem: str) -> str:
    """The preface of a question in a long form: it stays as it is, and the problem is shown as an instruction."""
    if problem:
        operator.show(Instruction(problem))
    return ""


def ask_until_valid(
    operator: Operator,
    question: Question,
    parse: Callable[[str], _T],
    *,
    tries: int = _TRIES,
    doubt: Callable[[_T], str] | None = None,
    preface: Callable[[str], str] = in_front,
) -> _T:
    """What `parse` makes of the answer, without the spaces around it. If it raises InputError, ask again.

    A value that `doubt` has words against stands only if it is typed twice.
    `preface` is called before each asking with the last problem, at first "", and gives the question's first words.
    Raises NobodyError, OutOfTriesError, or Aborted if the operator has aborted meanwhile.
    """
    problem = ""
    doubted: list[_T] = []
    for _ in range(tries):
        answer = operator.ask(replace(question, text=preface(problem) + question.text))
        if operator.aborted():
            raise Aborted
        if answer is None:
            raise NobodyError(problem)
        try:
            value = parse(answer.strip())
        except InputError as error:
            problem = error.for_anyone
            continue
        if doubt is None or doubted == [value]:
            return value
        words = doubt(value)
        if not words:
            return value
        problem = f"{words} Look again, and correct it or type it once more."
        doubted = [value]
    raise OutOfTriesError(problem)
