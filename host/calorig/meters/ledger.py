"""The readings typed so far. Each can be corrected at any question, until the run ends."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from calorig.dialogue import Entry
from calorig.domain.messages import message
from calorig.domain.records import Reading
from calorig.support.errors import InputError
from calorig.support.message import Message
from calorig_core.registers import Value

_CORRECTION = re.compile(r"correct\b\s*(?:(\d{1,4})\b[\s:=]*)?(.*)", re.IGNORECASE | re.DOTALL)


@dataclass
class Shown:
    """What a register showed at one time. It may be typed more than once, and is corrected as one.

    A correction reaches every sample in `readings`. `doubt` has words against one that is not plausible.
    """

    name: str
    value: Value
    parse: Callable[[str], Value]
    in_words: Callable[[Value], str]
    doubt: Callable[[Value], str]
    was: str = ""
    readings: list[Reading] = field(default_factory=list)

    def put_into(self, reading: Reading) -> None:
        reading[self.name] = self.value
        self.readings.append(reading)

    def change_to(self, value: Value) -> None:
        self.was, self.value = self.was or self.text, value
        for reading in self.readings:
            reading[self.name] = value

    @property
    def text(self) -> str:
        return self.in_words(self.value)


def is_correction(answer: str) -> bool:
    return bool(_CORRECTION.fullmatch(answer.strip()))


class Ledger:
    def __init__(self, note: Callable[[Message], None]) -> None:
        self._note = note
        self._rows: list[tuple[str, str, Shown]] = []
        self._corrected = False
        self._doubted: tuple[int, Value] | None = None

    def add(self, key: str, label: str, shown: Shown) -> None:
        self._rows.append((key, label, shown))

    def entries(self) -> tuple[Entry, ...]:
        rows = enumerate(self._rows, 1)
        return tuple(Entry(number, key, label, shown.text, shown.was) for number, (key, label, shown) in rows)

    def listed(self) -> str:
        """The entries, and how one is corrected."""
        lines = [f"{one.number:4}  {one.label}: {one.text}" for one in self.entries()]
        if not lines:
            return "No reading has been typed yet."
        return "\n".join((*lines, "To correct one, type the word correct, its number and the right reading."))

    def was_corrected(self) -> bool:
        """Since this was last asked."""
        corrected, self._corrected = self._corrected, False
        return corrected

    def correct(self, answer: str) -> str:
        """Carry out `correct NUMBER READING`, and say what came of it. A doubtful one must be given twice."""
        doubted, self._doubted = self._doubted, None
        match = _CORRECTION.fullmatch(answer.strip())
        if not match or not match[1] or not match[2] or not 1 <= int(match[1]) <= len(self._rows):
            return f"The readings so far:\n{self.listed()}\n"
        number = int(match[1])
        shown = self._rows[number - 1][2]
        try:
            value = shown.parse(match[2])
        except InputError as error:
            return f"Reading {number} was not corrected. {error.for_anyone}"
        if value != shown.value and doubted != (number, value) and (words := shown.doubt(value)):
            self._doubted = number, value
            again = "Look again, and if it is right all the same, correct it once more."
            return f"Reading {number} was not corrected to {shown.in_words(value)}. {words} {again}"
        self.change(shown, value)
        return f"Reading {number} is now {shown.text}."

    def change(self, shown: Shown, value: Value) -> None:
        """The record notes each correction, under the number of the reading's first entry."""
        if value != shown.value:
            number = next(number for number, row in enumerate(self._rows, 1) if row[2] is shown)
            first, second = shown.text, shown.in_words(value)
            shown.change_to(value)
            self._corrected = True
            self._note(message("entry-corrected", number=number, name=shown.name, first=first, second=second))
