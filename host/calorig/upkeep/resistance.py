"""The dialogue in which an operator types a resistance: at the acceptance, the first set-up and a recalibration."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from calorig.dialogue import Operator, Question, ask_until_valid, in_front
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.unit import Unit

OVERLOAD = 9.9e37
MOST_TRIES = 20
_HOLD_S = 86_400  # the firmware's longest, since nothing can be sent while a question waits
_READING = re.compile(r"(.*?)\s*(?:(?<=[\d\s])([kKM]))?\s*(?i:Ω|ohms?)?", re.DOTALL)
_PREFIXES = {"k": 3, "K": 3, "M": 6}


class SkippedError(Exception):
    """The operator left this reading out."""


@dataclass(frozen=True)
class Typed:
    """A reading. `step_ohm` is the worth of its last digit."""

    ohm: float
    step_ohm: float
    text: str


def read(text: str) -> Typed:
    """No resistor is above 1,800 Ω, so that 585,580 has a decimal comma."""
    match = _READING.fullmatch(text.strip()[:200])
    assert match
    number, power = match[1], _PREFIXES.get(match[2], 0)
    if typed.is_overload(number):
        return Typed(OVERLOAD, math.inf, text)
    try:
        ohm = typed.number(number.replace(",", ".")) * 10**power if power else _in_ohms(number)
    except InputError:
        raise InputError(f"{text[:40]!r} is no reading.", advice="Write it like 585.580, or OL.") from None
    decimals = re.search(r"[.,](\d+)$", number)
    return Typed(ohm, math.pow(10, power - (len(decimals[1]) if decimals else 0)), text)


def _in_ohms(number: str) -> float:
    try:
        return typed.number(number, 50, 2000)
    except InputError:
        return typed.number(number + "0" if re.fullmatch(r"\d+[.,]\d{3}", number) else number)


def hold(unit: Unit, point: int) -> None:
    """Connect the point for as long as a question may wait."""
    if unit.status().point == point:
        unit.hold(_HOLD_S)
    else:
        unit.select(point, _HOLD_S)


def ask(
    operator: Operator,
    key: str,
    what: str,
    *,
    held: tuple[Unit, int] | None = None,
    refusal: Callable[[float], InputError | None] = lambda ohm: None,
    doubt: Callable[[float], str] = lambda ohm: "",
    problem: str = "",
    default: str = "",
    may_skip: bool = False,
) -> Typed:
    """Ask until a value has no `refusal`. One that `doubt` has words against stands only if it is typed twice.

    `held` is a unit with the point to keep connected meanwhile, and `problem` why the question is asked.
    Raises UnansweredError, Aborted or SkippedError.
    """
    readings: list[Typed] = []

    def preface(last_problem: str) -> str:
        if held:
            hold(*held)
        return in_front(last_problem or problem)

    def parse(text: str) -> float:
        if may_skip and text.lower() == "skip":
            raise SkippedError
        if not (text or default):
            raise InputError("A resistance has no default.", advice="Type what the ohmmeter shows.")
        readings.append(reading := read(text or default))
        if held and held[0].status().point != held[1]:
            raise InputError(
                f"The unit let go of point {held[1]}, and holds it again now.", advice="Read it once more."
            )
        if refused := refusal(reading.ohm):
            raise refused
        return reading.ohm

    words = f"{what}: the measured Ω" + ", OL for an overload, or skip" * may_skip
    question = Question(key, f"{words} [{default}]:" if default else f"{words}:")
    ask_until_valid(operator, question, parse, tries=MOST_TRIES, doubt=doubt, preface=preface)
    return readings[-1]
