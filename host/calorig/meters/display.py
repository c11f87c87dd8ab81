"""Any meter with a display: the operator types the readings."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from calorig.dialogue import NobodyError, Operator, Question, aborted_because
from calorig.domain.messages import bench_error, input_error, message
from calorig.domain.profile import Profile
from calorig.domain.profile.amounts import Step
from calorig.domain.records import Reading, Run, shown
from calorig.meters import entry
from calorig.meters.base import Identity, Meter
from calorig.meters.ledger import Moment, Shown, reading_of
from calorig.support.errors import InputError
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.registers import Counter, Value
from calorig_core.task import LEGAL, NON_LEGAL, Task

LABELS = {
    "heat": "heat energy",
    "cooling": "cooling energy",
    "volume": "volume",
    "heat_fine": "heat energy in the test register",
    "cooling_fine": "cooling energy in the test register",
    "volume_fine": "volume in the test register",
}
_IN_KEYS = {"heat_fine": "test_heat", "cooling_fine": "test_cooling", "volume_fine": "test_volume"}


class DisplayMeter(Meter):
    """It remembers what was typed last. `begun` is set once a point is under way."""

    readings = "typed"

    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        if mode == NON_LEGAL:
            raise input_error("typed-mode")
        super().__init__(profile, line, mode, operator)
        self.entries = entry.Entries(self)
        self._serial: str | None = None
        self._steps: dict[str, Step] = {}
        self._first: Moment = {}
        self._last: Moment = {}
        self._ended: set[str] = set()  # the registers whose stop reading is yet to be typed a second time
        self._judged = 0
        self.begun = False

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
            for name in [name for name in names if name in self._ended]:
                self.entries.ledger.close(self._judged, [])
                self.confirm(name, "final", "To finish")
        return self.known(names)

    def amended(self, run: Run) -> Run:
        return run.changed(start=shown(reading_of(self._first)), profile=self.profile)

    def start_temperatures(self, task: Task) -> Moment:
        """An empty answer leaves them out at this point only."""
        return self.entries.shown_temperatures(task, "start") if self.entries.has_temperatures else {}

    @contextmanager
    def attended(self) -> Iterator[None]:
        try:
            yield
        except NobodyError:
            if self.begun:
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
            if use in self._first:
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
            self._first[name] = self._keep(name, "first", "Before the run", value)

    def confirm(self, name: str, moment: str, when: str) -> None:
        """Nothing was fed since the last entry, so this one must be the same."""
        last = self._last[name]

        def doubt(value: Value) -> str:
            return "" if value == last.value else f"The last entry was {last.text}, and nothing has been fed in since."

        value = self._ask(name, moment, when, doubt)
        self._ended.discard(name)
        if value != last.value:
            first, second = last.text, last.in_words(value)
            if last.judged_at:
                raise bench_error("entries-disagree", point=last.judged_at, name=name, first=first, second=second)
            if self._judged:  # it may have counted the other use's energy
                raise Fault("moved", name)
            self.note(message("entry-replaced", name=name, first=first, second=second))
            last.change_to(value)
            if self._ask(name, moment, when, doubt) != last.value:
                raise Fault("restless")
        if moment != "final":
            self.entries.ledger.add(_key(moment, name), f"{when}: {LABELS[name]}", last)

    def enter_stop(self, point: int, start: Moment, counter: Counter, expected: int, share: float) -> None:
        """Take a stop reading. One that is not plausible has to be confirmed."""
        name, first = counter.name, start[counter.name]

        def doubt(value: Value) -> str:
            if is_plausible(counter, first.value, value, expected, share):
                return ""
            # The value expected is not told, lest it be typed in place of the display's.
            side = "more" if value.amount - first.value.amount > expected else "less"
            return f"That is {side} than expected after {first.text}."

        when = f"Point {point}, stop"
        self._keep(name, "stop", when, self._ask(name, "stop", when, doubt))
        self._ended.add(name)

    def enter_round(self, point: int, name: str) -> Shown:
        """Take a reading between two rounds. No later entry could show a slip in it, so it is typed twice."""
        when = f"Point {point}, after this round"
        return self._keep(name, "stop", when, self._ask(name, "stop", when, lambda _: "The result rests on it."))

    def unused(self) -> Moment:
        """The first readings of registers into which nothing has been fed."""
        return {name: first for name, first in self._first.items() if first is self._last[name]}

    def close(self, point: int) -> None:
        """The point is judged, and its readings can no longer be corrected."""
        self._judged = point
        self.entries.ledger.close(point, list(self.unused().values()))

    def _ask(self, name: str, moment: str, when: str, doubt: Callable[[Value], str]) -> Value:
        question = Question(_key(moment, name), self._question(when, name))
        return self.entries.take(question, partial(entry.value_of, self._steps[name]), doubt)

    def _keep(self, name: str, moment: str, when: str, value: Value) -> Shown:
        self._last[name] = kept = entry.shown_register(name, value, self._steps[name])
        self.entries.ledger.add(_key(moment, name), f"{when}: {LABELS[name]}", kept)
        return kept

    def _question(self, when: str, name: str) -> str:
        return f"{when}: {LABELS[name]} in {self._steps[name].unit}?"

    def moment(self, names: Sequence[str]) -> Moment:
        """The last entries, which follow any later correction."""
        return {name: self._last[name] for name in names if name in self._last}

    def known(self, names: Sequence[str]) -> Reading:
        return reading_of(self.moment(names))


def is_plausible(counter: Counter, first: Value, last: Value, expected: int, share: float) -> bool:
    """Whether a register rose by what was expected, to within a step and this share."""
    rise = last.amount - first.amount
    if rise < 0:
        rise = counter.turned({counter.name: first}, {counter.name: last})
    return abs(rise - expected) < first.step + share * expected


def _key(moment: str, name: str) -> str:
    return f"{moment}_{_IN_KEYS.get(name, name)}"
