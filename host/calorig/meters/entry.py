"""Asking the operator what a meter's display shows."""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from calorig.dialogue import NobodyError, OutOfTriesError, Question, aborted_because, ask_until_valid, in_front
from calorig.domain import faults
from calorig.domain.messages import message
from calorig.domain.profile import amounts
from calorig.domain.profile.amounts import Step
from calorig.domain.records import Reading
from calorig.meters.base import Meter
from calorig.support import typed
from calorig.support.errors import InputError
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.guards import temperature_fault
from calorig_core.registers import Value
from calorig_core.task import Task

_TRIES = 10
_ERROR = re.compile(r"-{2,}|(e|err|error|f)[ .-]*\d*", re.IGNORECASE)
_T = TypeVar("_T")


class Entries:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter

    def ask(self, key: str, text: str, parse: Callable[[str], _T], doubt: Callable[[_T], str] = lambda _: "") -> _T:
        """An answer that `doubt` has words against stands only if it is given twice in a row."""
        try:
            question = Question(key, text)
            return ask_until_valid(
                self._meter.operator, question, parse, tries=_TRIES, doubt=doubt, preface=self._preface
            )
        except OutOfTriesError:
            raise aborted_because(message("no-usable-entry", tries=_TRIES)) from None

    def _preface(self, problem: str) -> str:
        shown = self._meter.line.simulated_display()
        return (f"Simulated display: {shown}\n" if shown else "") + in_front(problem)

    def temperatures(self, task: Task, moment: str) -> Reading:
        """Both, or none if they cannot be had. Raises if they show a fault of the bench."""
        reading: Reading = {}
        for name, place in (("t1", "inlet"), ("t2", "outlet")):

            def doubt(value: Value | str, name: str = name) -> str:
                fault = None if isinstance(value, str) else temperature_fault(task, {name: value})
                return f"The unit simulates {fault.expected / GIGA:.1f} °C." if fault else ""

            text = (
                f"Point {task.number}: {name} ({place}) in °C? Type error if it shows one, or nothing if it has none."
            )
            try:
                value = self.ask(f"{moment}_{name}", text, _temperature, doubt)
            except NobodyError:
                return {}
            if not value:
                return {}
            if isinstance(value, str):
                raise faults.in_words(Fault("sensor", name), why="its display shows an error")
            reading[name] = value
            if fault := temperature_fault(task, reading):
                raise fault
        return reading


def register(text: str, step: Step) -> int:
    """A reading in µJ or µl. The display's step settles what 12.345 means."""
    number, unit = amounts.split(text)
    if unit and amounts.unit_named(unit, step.quantity) != step.unit:
        raise InputError(f"Type the reading in {step.unit}, as the display shows it.")
    counts = [value / step.size for value in amounts.meanings(number)]
    if not (whole := [count for count in counts if count == count.to_integral_value()]):
        raise InputError(f"{number} is finer than the display's step of {step}.")
    return int(whole[0]) * step.amount


def _temperature(text: str) -> Value | str:
    """The value and its step; or the text itself, if it is empty or an error."""
    if not text or _ERROR.fullmatch(text):
        return text
    number = re.sub(r"\s*°?\s*[cC]?$", "", text[:100])
    decimals = len(re.split("[.,]", number + ".")[1])
    value = Decimal(str(typed.number(number, -273, 999)))
    return Value(round(Fraction(value) * GIGA), GIGA // 10 ** min(decimals, 9))
