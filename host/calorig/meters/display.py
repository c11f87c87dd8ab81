"""Any meter with a display: the operator types the readings."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from calorig.dialogue import NobodyError, Operator, Question, aborted_because
from calorig.domain.messages import input_error, message
from calorig.domain.profile import Profile
from calorig.domain.profile.amounts import Step
from calorig.domain.records import Reading
from calorig.meters import entry
from calorig.meters.base import Identity, Meter
from calorig.meters.ledger import Shown
from calorig.support.errors import InputError
from calorig_core.conditions import LEGAL, NON_LEGAL, Point
from calorig_core.line import Line
from calorig_core.registers import Value, quantity_of
from calorig_core.samples import COUNTED, FINAL, Series

_LEAST_MPE = 0.005  # an energy further off than this is asked for twice
_GROSS = 0.1  # a correction is a second look already, so it is doubted only beyond any meter's limit
LABELS = {
    "heat": "heat energy",
    "cooling": "cooling energy",
    "volume": "volume",
    "heat_fine": "heat energy in the test register",
    "cooling_fine": "cooling energy in the test register",
    "volume_fine": "volume in the test register",
}
_IN_KEYS = {"heat_fine": "test_heat", "cooling_fine": "test_cooling", "volume_fine": "test_volume"}


class _Rise(NamedTuple):
    """What one dose should have added to a register."""

    before: Reading
    after: Shown
    expected: int


class DisplayMeter(Meter):
    """A meter that is read by eye. Each reading that a result rests on is typed after its dose, and again later."""

    readings = "typed"

    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        if mode == NON_LEGAL:
            raise input_error("typed-mode")
        super().__init__(profile, line, mode, operator)
        self._serial: str | None = None
        self._steps: dict[str, Step] = {}
        self._last: dict[str, Shown] = {}
        self._ended: set[str] = set()  # the registers whose stop reading is yet to be typed a second time
        self._begun = False
        self._rises: list[_Rise] = []

    def identify(self) -> Identity:
        with self.attended():
            self._serial = self.entries.take(Question("serial", "The meter's serial number?"), entry.serial)
        return Identity(self._serial)

    def serial(self) -> str | None:
        return self._serial

    def read(self, names: Sequence[str]) -> Reading:
        with self.attended():
            if not self._last:
                self._first_reading()
        return {name: self._last[name].value for name in names if name in self._last}

    def sample(self, names: list[str], series: Series, point: Point) -> Reading:
        is_first, self._begun = not self._begun, True
        self.note(message("typed-readings"))
        reading: Reading = {}
        with self.attended():
            if series.doses:
                for name in sorted(names, key=lambda name: quantity_of(name) != "volume"):
                    self._enter_stop(name, series, point)
            elif is_first:
                for name in names:
                    self._confirm_first(name)
            else:
                self._enter_start(names, series, point, reading)
        for name in names:
            self._last[name].put_into(reading)
        return reading

    @contextmanager
    def attended(self) -> Iterator[None]:
        try:
            yield
        except NobodyError:
            if self._begun:
                raise aborted_because(message("unanswered")) from None
            raise InputError(
                f"The profile {self.profile.name} needs an operator to type the readings.",
                advice="Run it at a terminal.",
            ) from None

    def _first_reading(self) -> None:
        keyed, kind = self.mode == LEGAL, self.profile.kind
        energy = self._step("energy_step", "energy display", optional=False)
        volume = self._step("volume_step", "volume display", optional=keyed)
        test_energy = self._step("test_energy_step", "test register for energy", optional=True) if keyed else None
        test_volume = self._step("test_volume_step", "test register for volume", optional=True) if keyed else None
        for use in (kind or "heat-cooling").split("-"):
            self._enter_first(use, energy, optional=not kind)
            if use in self._last:
                self._enter_first(f"{use}_fine", test_energy)
        if test_volume:
            self._enter_first("volume_fine", test_volume)
        else:
            self._enter_first("volume", volume)

    def _step(self, key: str, display: str, optional: bool) -> Step | None:
        """The profile's, or else the operator's, which the record's profile then states."""
        quantity = "energy" if "energy" in key else "volume"
        if stated := getattr(self.profile, key):
            return Step.parse(stated, quantity)
        question = entry.step_question(key, display, quantity, optional)
        parse = partial(entry.step_or_none, quantity) if optional else partial(Step.parse, quantity=quantity)
        step: Step | None = self.entries.take(question, parse)
        self.profile = self.profile.changed(**{key: str(step) if step else None})
        return step

    def _enter_first(self, name: str, step: Step | None, optional: bool = False) -> None:
        if step is None:
            return
        self._steps[name] = step
        text = self._question("Now", name) + " Type nothing if it has none." * optional
        parse = partial(entry.value_or_none if optional else entry.value_of, step)
        if value := self.entries.take(Question(_key("first", name), text), parse):
            self._keep(name, "first", "Before the run", value)

    def _enter_start(self, names: list[str], series: Series, point: Point, reading: Reading) -> None:
        """Nothing was fed since the last entries, so these must be the same."""
        if series.role in COUNTED and self.entries.has_temperatures:
            self.entries.add_temperatures(point, "start", reading)
        moment, when = ("final", "To finish") if series.role == FINAL else ("start", f"Point {point.number}, start")
        for name in names:
            if series.role in COUNTED or name in self._ended:
                self._confirm(name, moment, when)

    def _ask_again(self, name: str, moment: str, when: str) -> Value:
        last = self._last[name]

        def doubt(value: Value) -> str:
            return "" if value == last.value else f"The last entry was {last.text}, and nothing has been fed in since."

        return self._ask(name, moment, when, doubt)

    def _confirm_first(self, name: str) -> None:
        """No sample has the first entry yet, so what is typed twice in its place corrects it."""
        self.entries.ledger.change(self._last[name], self._ask_again(name, "start", "To begin"))

    def _confirm(self, name: str, moment: str, when: str) -> None:
        last, value = self._last[name], self._ask_again(name, moment, when)
        self._ended.discard(name)
        if value == last.value:
            self.entries.ledger.add(_key(moment, name), f"{when}: {LABELS[name]}", last)
        else:  # one of the two is a slip, or else the meter was still counting
            self._keep(name, moment, when, value)
            self.entries.review(f"The last two entries of the {LABELS[name]} differ, so one may be a slip.")

    def _enter_stop(self, name: str, series: Series, point: Point) -> None:
        """One that is not plausible has to be confirmed, and so has one of several, which no later entry repeats."""
        before = (series.doses[-2] if series.doses[1:] else series.start).reading
        is_volume, volume_ul = quantity_of(name) == "volume", series.last.volume_ul
        expected = volume_ul if is_volume else point.energy_uj(volume_ul)

        def is_as_before(value: Value) -> bool:
            """At an earlier look after the same dose."""
            return bool(series.last.samples) and value == self._last[name].value

        def doubt(value: Value) -> str:
            if is_as_before(value):
                return ""
            first = before[name]
            if self._is_plausible(name, first, value, expected, _LEAST_MPE):
                return "The result rests on it." if series.doses[1:] and series.last.pulses and not is_volume else ""
            # The value expected is not told, lest it be typed in place of the display's.
            side = "more" if value.amount - first.amount > expected else "less"
            return f"That is {side} than expected after {self._steps[name].shown(first.amount)}."

        when = f"Point {point.number}, stop"
        if not is_as_before(value := self._ask(name, "stop", when, doubt)):
            self._keep(name, "stop", when, value)
        earlier = [rise for rise in self._rises if rise.before is not before or rise.after.name != name]
        self._rises = [*earlier, _Rise(before, self._last[name], expected)]
        if series.role in COUNTED:
            self._ended.add(name)

    def _is_plausible(self, name: str, first: Value, last: Value, expected: int, share: float) -> bool:
        digits = max(self.profile.digits, len(str(first.amount // first.step)))
        rise: int = (last.amount - first.amount) % (first.step * 10**digits)
        return abs(rise - expected) < first.step + (0 if quantity_of(name) == "volume" else share * expected)

    def _doubt_correction(self, shown: Shown, value: Value) -> str:
        """It must fit the doses before and after it."""
        for before, after, expected in self._rises:
            begins = any(reading is before for reading in shown.readings)
            if after.name == shown.name and (begins or after is shown):
                first, last = value if begins else before[shown.name], value if after is shown else after.value
                if not self._is_plausible(shown.name, first, last, expected, _GROSS):
                    return "That does not fit what was fed in."
        return ""

    def _ask(self, name: str, moment: str, when: str, doubt: Callable[[Value], str]) -> Value:
        question = Question(_key(moment, name), self._question(when, name))
        return self.entries.take(question, partial(entry.value_of, self._steps[name]), doubt)

    def _keep(self, name: str, moment: str, when: str, value: Value) -> None:
        kept: Shown = entry.shown_register(
            name, value, self._steps[name], lambda new: self._doubt_correction(kept, new)
        )
        self._last[name] = kept
        self.entries.ledger.add(_key(moment, name), f"{when}: {LABELS[name]}", kept)

    def _question(self, when: str, name: str) -> str:
        return f"{when}: {LABELS[name]} in {self._steps[name].unit}?"


def _key(moment: str, name: str) -> str:
    return f"{moment}_{_IN_KEYS.get(name, name)}"
