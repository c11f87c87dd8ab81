"""Any meter with a display: the operator types the readings."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from calorig.dialogue import NobodyError, Operator, aborted_because
from calorig.domain.messages import bench_error, message
from calorig.domain.profile import Profile
from calorig.domain.profile.amounts import Step
from calorig.domain.records import Reading
from calorig.meters import entry
from calorig.meters.base import Identity, Meter
from calorig.support.errors import InputError
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.registers import Counter, Value
from calorig_core.task import Task

_LABELS = {"heat": "heat energy", "cooling": "cooling energy", "volume": "volume"}
_EXAMPLES = {"energy": "1 kWh, 0,001 MWh or 0.01 GJ", "volume": "0,01 m3 or 1 l"}


class DisplayMeter(Meter):
    """It remembers what was typed last. `begun` is set once a point is under way."""

    readings = "typed"

    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        if mode != "pulses":
            raise InputError("A meter that is read from its display is tested with pulses. Leave out --mode.")
        super().__init__(profile, line, mode, operator)
        self.entries = entry.Entries(self)
        self._serial: str | None = None
        self._steps: dict[str, Step] = {}
        self._known: dict[str, int] = {}
        self._ended: dict[str, int] = {}  # the point that each register's last entry ended
        self._shows_temperatures = True
        self.begun = False

    def identify(self) -> Identity:
        with self.attended():
            self._serial = self.entries.ask("serial", "The meter's serial number?", _serial)
        return Identity(self._serial)

    def serial(self) -> str | None:
        return self._serial

    def read(self, names: Sequence[str]) -> Reading:
        with self.attended():
            if not self._known:
                self._first_reading()
            for name in [name for name in names if name in self._ended]:
                self.confirm(name, f"final_{name}", "To finish")
        return self.known(names)

    def start_temperatures(self, task: Task) -> Reading:
        """None, once the operator has said that the display has none."""
        shown = self.entries.temperatures(task, "start") if self._shows_temperatures else {}
        self._shows_temperatures = bool(shown)
        return shown

    @contextmanager
    def attended(self) -> Iterator[None]:
        try:
            yield
        except NobodyError:
            if self.begun:
                raise aborted_because(message("unanswered")) from None
            raise InputError(
                f"The profile {self.profile.name} needs an operator to type the readings. Run it at a terminal."
            ) from None

    def _first_reading(self) -> None:
        energy, volume = self._step("energy", self.profile.energy_step), self._step("volume", self.profile.volume_step)
        self._steps = {"heat": energy, "cooling": energy, "volume": volume}
        for name in (*(self.profile.kind or "heat-cooling").split("-"), "volume"):
            optional = name != "volume" and not self.profile.kind

            def parse(text: str, step: Step = self._steps[name], optional: bool = optional) -> int | None:
                return None if optional and not text else entry.register(text, step)

            text = self._question("Now", name) + (" Type nothing if it has none." if optional else "")
            if (value := self.entries.ask(f"first_{name}", text, parse)) is not None:
                self._known[name] = value

    def _step(self, quantity: str, stated: str | None) -> Step:
        if stated:
            return Step.parse(stated, quantity)
        text = f"One step of the last digit of the {quantity} display, such as {_EXAMPLES[quantity]}?"
        return self.entries.ask(f"{quantity}_step", text, lambda answer: Step.parse(answer, quantity))

    def confirm(self, name: str, key: str, when: str) -> None:
        """Nothing was fed since the last entry, so this one must be the same."""
        last, step = self._known[name], self._steps[name]
        words = f"The last entry was {step.shown(last)}, and nothing has been fed in since."
        value = self._enter(name, key, when, lambda value: "" if value == last else words)
        point = self._ended.pop(name, None)
        if value == last:
            return
        first, second = step.shown(last), step.shown(value)
        if point:
            raise bench_error("entries-disagree", point=point, name=name, first=first, second=second)
        self.note(message("entry-replaced", name=name, first=first, second=second))
        if self._enter(name, key, when, lambda again: "" if again == value else "It has changed again.") != value:
            raise Fault("restless")

    def enter_stop(self, point: int, start: Reading, counter: Counter, expected: int, share: float) -> bool:
        """Take a stop reading. False if it is implausible, and was confirmed."""
        name = counter.name
        step, first = self._steps[name], start[name].amount

        def doubt(value: int) -> str:
            rise = value - first if value >= first else counter.turned(start, {name: Value(value, step.amount)})
            if abs(rise - expected) < step.amount + share * expected:
                return ""
            # The value expected is not told, lest it be typed in place of the display's.
            return f"That is {'more' if value - first > expected else 'less'} than expected after {step.shown(first)}."

        value = self._enter(name, f"stop_{name}", f"Point {point}, stop", doubt)
        self._ended[name] = point
        return not doubt(value)

    def enter_round(self, point: int, name: str) -> Reading:
        """Take a reading between two rounds. No later entry could show a slip in it, so it is typed twice."""
        self._enter(name, f"stop_{name}", f"Point {point}, after this round", lambda _: "The result rests on it.")
        return self.known([name])

    def _enter(self, name: str, key: str, when: str, doubt: Callable[[int], str]) -> int:
        step = self._steps[name]
        value = self.entries.ask(key, self._question(when, name), lambda text: entry.register(text, step), doubt)
        self._known[name] = value
        return value

    def _question(self, when: str, name: str) -> str:
        return f"{when}: {_LABELS[name]} in {self._steps[name].unit}?"

    def known(self, names: Sequence[str]) -> Reading:
        return {name: Value(self._known[name], self._steps[name].amount) for name in names if name in self._known}


def _serial(text: str) -> str:
    if not 0 < len(text) <= 100 or not text.isprintable():
        raise InputError("Type the number on the meter's label.")
    return text
