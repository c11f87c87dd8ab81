"""Asking the operator what a meter's display shows."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import TypeVar

from calorig.dialogue import (
    NobodyError,
    Operator,
    OutOfTriesError,
    Question,
    aborted_because,
    ask_until_valid,
    in_front,
)
from calorig.domain import faults
from calorig.domain.messages import message
from calorig.domain.profile import amounts
from calorig.domain.profile.amounts import Step
from calorig.domain.records import Reading
from calorig.meters.ledger import Ledger, Shown, is_correction
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.support.message import Message
from calorig.support.typed import serial_on
from calorig_core.conditions import WINDOW_NK, Point
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.line import Line
from calorig_core.registers import Value
from calorig_core.temperatures import temperature_fault

_TRIES = 10
_NONE = "none"
_EXAMPLES = {"energy": "1 kWh, 0,001 MWh or 0.01 GJ", "volume": "0,01 m3 or 1 l"}
_ERROR = re.compile(r"-{2,}|(e|err|error|f)[ .-]*\d*", re.IGNORECASE)
_T = TypeVar("_T")


class Entries(Operator):
    """The dialogue for typed readings. Each question carries those so far, and takes a correction for an answer."""

    def __init__(self, operator: Operator, line: Line, note: Callable[[Message], None]) -> None:
        self._operator = operator
        self._line = line
        self.ledger = Ledger(note)
        self.has_temperatures = True

    def ask(self, question: Question) -> str | None:
        return self._operator.ask(replace(question, entries=self.ledger.entries()))

    def aborted(self) -> bool:
        return self._operator.aborted()

    def take(self, question: Question, parse: Callable[[str], _T], doubt: Callable[[_T], str] | None = None) -> _T:
        """An answer that `doubt` has words against stands only if it is given twice in a row."""

        def parse_or_correct(answer: str) -> _T:
            if is_correction(answer):
                raise InputError(self.ledger.correct(answer))  # so that the question is asked again
            return parse(answer)

        tries = _TRIES + len(self.ledger.entries())
        try:
            return ask_until_valid(self, question, parse_or_correct, tries=tries, doubt=doubt, preface=self._preface)
        except OutOfTriesError:
            raise aborted_because(message("no-usable-entry", tries=tries)) from None

    def _preface(self, problem: str) -> str:
        shown = self._line.simulated_display()
        return (f"Simulated display: {shown}\n" if shown else "") + in_front(problem)

    def review(self, slip: str = "") -> None:
        """A last chance to correct the readings, if any were typed. At a likely `slip`, Enter alone is not enough."""
        if self.ledger.entries():
            text = f"The readings typed:\n{self.ledger.listed()}\nJudge by them?"
            with suppress(NobodyError):
                question = Question("review_entries", in_front(slip) + text, ("yes",), None if slip else "yes")
                self.take(question, _is_yes, lambda said: "" if said or not slip else "Nothing was typed.")

    def add_temperatures(self, point: Point, moment: str, reading: Reading) -> None:
        """Both, or none if they cannot be had."""
        found = []
        for name, place in (("t1", "inlet"), ("t2", "outlet")):
            label = f"Point {point.number}: {name} ({place})"
            text = f"{label} in °C? Type error if it shows one, nothing to skip it here, or none if it has none."
            question = Question(f"{moment}_{name}", text)
            try:
                value = self.take(question, _temperature, partial(_doubt, point, name))
            except NobodyError:
                return
            if value == _NONE:
                self.has_temperatures = False
            if value in ("", _NONE):
                return
            if isinstance(value, str):
                raise faults.in_words(Fault("sensor", name), why="its display shows an error")
            found.append(Shown(name, value, _celsius, _celsius_in_words, partial(_doubt, point, name)))
            self.ledger.add(question.key, f"Point {point.number}, {moment}: {name} ({place})", found[-1])
        for shown in found:
            shown.put_into(reading)


def _is_yes(answer: str) -> bool:
    """False for an empty answer. Any other is refused."""
    if answer.lower() not in ("", "y", "yes"):
        raise InputError("The readings are not confirmed.", advice="Type yes, correct what is wrong, or stop the run.")
    return bool(answer)


def _doubt(point: Point, name: str, value: Value | str) -> str:
    fault = None if isinstance(value, str) else temperature_fault(point, {name: value}, WINDOW_NK)
    return f"The unit simulates {fault.expected / GIGA:.1f} °C." if fault else ""


def step_question(key: str, display: str, quantity: str, optional: bool = False) -> Question:
    text = f"One step of the last digit of the {display}, such as {_EXAMPLES[quantity]}?"
    return Question(key, text + " Type nothing if it has none." * optional)


def value_of(step: Step, text: str) -> Value:
    return Value(register(text, step), step.amount)


def value_or_none(step: Step, text: str) -> Value | None:
    return value_of(step, text) if text else None


def step_or_none(quantity: str, text: str) -> Step | None:
    return Step.parse(text, quantity) if text else None


def shown_register(name: str, value: Value, step: Step, doubt: Callable[[Value], str] = lambda _: "") -> Shown:
    return Shown(name, value, partial(value_of, step), lambda value: step.shown(value.amount), doubt)


def serial(text: str) -> str:
    if not 0 < len(text) <= 100 or not text.isprintable():
        raise InputError("Type the number on the meter's label.")
    return serial_on(text)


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
    """The value and its step; or the text itself, if it is empty, "none" or an error."""
    if text.lower() == _NONE:
        return _NONE
    if not text or _ERROR.fullmatch(text):
        return text
    return _celsius(text)


def _celsius_in_words(value: Value) -> str:
    return f"{value.amount / GIGA:g} °C"


def _celsius(text: str) -> Value:
    number = re.sub(r"\s*°?\s*[cC]?$", "", text[:100])
    decimals = len(re.split("[.,]", number + ".")[1])
    value = Decimal(str(typed.number(number, -273, 999)))
    return Value(round(Fraction(value) * GIGA), GIGA // 10 ** min(decimals, 9))
