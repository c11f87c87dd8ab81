"""The readings typed so far. Each can be corrected until its point is judged."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from calorig.dialogue import Entry
from calorig.domain.messages import bench_error, message
from calorig.domain.records import Reading
from calorig.support.errors import InputError
from calorig.support.message import Message
from calorig_core.registers import Value

_CORRECTION = re.compile(r"correct\b\s*(?:(\d{1,4})\b[\s:=]*)?(.*)", re.IGNORECASE | re.DOTALL)


@dataclass
class Shown:
    """What a register showed at one time. It may be typed more than once, and is corrected as one.

    `judged_at` is the point whose result rests on it, once there is one.
    """

    name: str
    value: Value
    parse: Callable[[str], Value]
    in_words: Callable[[Value], str]
    judged_at: int = 0
    was: str = ""

    def change_to(self, value: Value) -> None:
        self.was, self.value = self.was or self.text, value

    @property
    def text(self) -> str:
        return self.in_words(self.value)


Moment = dict[str, Shown]


def reading_of(moment: Moment) -> Reading:
    return {name: shown.value for name, shown in moment.items()}


def is_correction(answer: str) -> bool:
    return bool(_CORRECTION.fullmatch(answer.strip()))


@dataclass
class _Row:
    key: str
    label: str
    shown: Shown
    is_open: bool = True


class Ledger:
    def __init__(self, note: Callable[[Message], None]) -> None:
        self._note = note
        self._rows: list[_Row] = []

    def add(self, key: str, label: str, shown: Shown) -> None:
        self._rows.append(_Row(key, label, shown))

    def entries(self) -> tuple[Entry, ...]:
        rows = enumerate(self._rows, 1)
        return tuple(
            Entry(number, row.key, row.label, row.shown.text, row.is_open, row.shown.was) for number, row in rows
        )

    def listed(self) -> str:
        """The open entries, and how one is corrected."""
        lines = [f"{one.number:4}  {one.label}: {one.text}" for one in self.entries() if one.correctable]
        if not lines:
            return "No reading can be corrected now."
        return "\n".join((*lines, "To correct one, type the word correct, its number and the right reading."))

    def close(self, point: int, waiting: list[Shown]) -> None:
        """The point is judged. `waiting` are first readings that only a later point will use."""
        for row in self._rows:
            if not any(row.shown is one for one in waiting):
                row.is_open = False
                row.shown.judged_at = row.shown.judged_at or point

    def correct(self, answer: str) -> str:
        """Carry out `correct NUMBER READING`, and say what came of it."""
        match = _CORRECTION.fullmatch(answer.strip())
        if not match or not match[1] or not match[2] or not 1 <= int(match[1]) <= len(self._rows):
            return f"The readings so far:\n{self.listed()}\n"
        row = self._rows[int(match[1]) - 1]
        if not row.is_open:
            return f"Reading {match[1]} can no longer be corrected. If it is wrong, stop the run and start again."
        shown = row.shown
        try:
            value = shown.parse(match[2])
        except InputError as error:
            return f"Reading {match[1]} was not corrected. {error.for_anyone}"
        if value != shown.value:
            first, second = shown.text, shown.in_words(value)
            if shown.judged_at:  # a start reading, which is also the stop reading of the point before
                raise bench_error(
                    "entries-disagree", point=shown.judged_at, name=shown.name, first=first, second=second
                )
            shown.change_to(value)
            self._note(message("entry-corrected", number=int(match[1]), name=shown.name, first=first, second=second))
        return f"Reading {match[1]} is now {shown.text}."
