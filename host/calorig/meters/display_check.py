"""The display of a meter that gives test pulses, typed before and after the run if there is an operator."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from calorig.dialogue import NobodyError, Question
from calorig.domain.profile.amounts import Step
from calorig.domain.records import Reading
from calorig.meters import entry
from calorig.meters.base import Meter
from calorig.meters.display import LABELS
from calorig.meters.ledger import Moment, reading_of
from calorig_core.fault import Fault
from calorig_core.registers import Value, quantity_of


class DisplayCheck:
    def __init__(self, meter: Meter, entries: entry.Entries) -> None:
        self._meter = meter
        self._entries = entries
        self._steps: dict[str, Step] = {}
        self._first: Moment = {}
        self.last: Reading = {}

    @property
    def first(self) -> Reading:
        return reading_of(self._first)

    def ask_first(self, uses: Sequence[str]) -> None:
        """An empty answer ends the questions."""
        for name in (*uses, "volume"):
            step = self._step(quantity_of(name))
            value = self._ask(name, "first", "Before the run", step) if step else None
            if not (step and value):
                return
            self._steps[name] = step
            self._first[name] = entry.shown_register(name, value, step)
            self._entries.ledger.add(f"first_{name}", f"Before the run: {LABELS[name]}", self._first[name])

    def ask_last(self, name: str, expected: int, tolerance: int) -> None:
        """The register must have risen by what was expected, to within its step and the tolerance."""
        if name not in self._first:
            return
        first = self._first[name]

        def doubt(value: Value | None) -> str:
            if value is None or abs(value.amount - first.value.amount - expected) < value.step + tolerance:
                return ""
            return f"That is not what was expected after {first.text}."

        if value := self._ask(name, "final", "To finish", self._steps[name], doubt):
            self.last[name] = value
            if doubt(value):
                code = "volume" if name == "volume" else "display-disagrees"
                raise Fault(code, name, value.amount - first.value.amount, expected)

    def _step(self, quantity: str) -> Step | None:
        key, meter = f"{quantity}_step", self._meter
        if stated := getattr(meter.profile, key):
            return Step.parse(stated, quantity)
        question = entry.step_question(key, f"{quantity} display", quantity)
        question = replace(question, text=f"{question.text} Type nothing to do without the display.", default="")
        with suppress(NobodyError):
            if step := self._entries.take(question, partial(entry.step_or_none, quantity)):
                meter.profile = meter.profile.changed(**{key: str(step)})
                return step
        return None

    def _ask(
        self, name: str, moment: str, when: str, step: Step, doubt: Callable[[Value | None], str] | None = None
    ) -> Value | None:
        text = f"{when}: {LABELS[name]} in {step.unit}? Type nothing to do without."
        with suppress(NobodyError):
            question = Question(f"{moment}_{name}", text, default="")
            return self._entries.take(question, partial(entry.value_or_none, step), doubt)
        return None
