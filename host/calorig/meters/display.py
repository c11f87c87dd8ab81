"""Any meter with a display: the operator types the readings."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from calorig.dialogue import Aborted, Operator
from calorig.domain.profile import Profile
from calorig.domain.profile.amounts import Step
from calorig.domain.records import Reading
from calorig.meters import entry, steps
from calorig.meters.base import Identity, Meter
from calorig.support.errors import BenchError, InputError
from calorig_core.line import Line
from calorig_core.point import Bench, Task
from calorig_core.registers import Counter

_LABELS = {"heat": "heat energy", "cooling": "cooling energy", "volume": "volume"}
_EXAMPLES = {"energy": "1 kWh, 0,001 MWh or 0.01 GJ", "volume": "0,01 m3 or 1 l"}
_LEAST_MPE = 0.005


class DisplayMeter(Meter):
    """Each reading that a result rests on is typed twice: at the end of one point, and at the start of the next."""

    readings = "typed"

    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        if mode != "pulses":
            raise InputError("A meter that is read from its display is tested with pulses. Leave out --mode.")
        super().__init__(profile, line, mode, operator)
        self._entries = entry.Entries(self)
        self._serial: str | None = None
        self._steps: dict[str, Step] = {}
        self._known: dict[str, int] = {}
        self._ended: dict[str, int] = {}  # the point that each register's last entry ended
        self._shows_temperatures = True
        self._begun = False

    def identify(self) -> Identity:
        with self._attended():
            self._serial = self._entries.ask("serial", "The meter's serial number?", _serial)
        return Identity(self._serial)

    def serial(self) -> str | None:
        return self._serial

    def read(self, names: Sequence[str]) -> Reading:
        with self._attended():
            if not self._known:
                self._first_reading()
            for name in [name for name in names if name in self._ended]:
                self._again(name, f"final_{name}", "To finish")
        return self._reading(names)

    def measure(self, bench: Bench, task: Task) -> tuple[Reading, Reading]:
        self._begun = True
        self.note("The readings were typed from the meter's display.")
        with self._attended():
            steps.settle(bench, task)
            shown = self._entries.temperatures(task, "start") if self._shows_temperatures else {}
            self._shows_temperatures = bool(shown)
            for name in task.counters:
                self._again(name, f"start_{name}", f"Point {task.number}, start")
            start = self._reading(task.counters) | shown
            steps.feed(bench, task, start)
            self._stop(task, start, steps.volume_counter(task), task.volume_ul, 0)
            if fault := steps.count_fault(task, start, self._reading(task.counters)):
                raise fault
            plausible = self._stop(task, start, task.energy, steps.expected_uj(self, task), _LEAST_MPE)
            stop = self._reading(task.counters)
            if fault := steps.count_fault(task, start, stop):
                raise fault
            gross = steps.is_gross(self, task, start, stop)
            if gross or (shown and not plausible):  # a lead may have come off meanwhile
                stop |= self._entries.temperatures(task, "stop")
            if gross and not steps.has_temperatures(stop):
                steps.refuse_unchecked()
        self.note(
            "The meter's temperatures were not watched while the volume went in." if shown else steps.NO_TEMPERATURES
        )
        task.temperatures = [name for name in ("t1", "t2") if name in start | stop]
        return start, stop

    @contextmanager
    def _attended(self) -> Iterator[None]:
        try:
            yield
        except entry.NobodyError:
            if self._begun:
                raise Aborted("A reading was asked for, and nobody answered.") from None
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
            if (value := self._entries.ask(f"first_{name}", text, parse)) is not None:
                self._known[name] = value

    def _step(self, quantity: str, stated: str | None) -> Step:
        if stated:
            return Step.parse(stated, quantity)
        text = f"One step of the last digit of the {quantity} display, such as {_EXAMPLES[quantity]}?"
        return self._entries.ask(f"{quantity}_step", text, lambda answer: Step.parse(answer, quantity))

    def _again(self, name: str, key: str, when: str) -> None:
        """Nothing was fed since the last entry, so this one must be the same."""
        last, step = self._known[name], self._steps[name]
        words = f"The last entry was {step.shown(last)}, and nothing has been fed in since."
        value = self._enter(name, key, when, lambda value: "" if value == last else words)
        point = self._ended.pop(name, None)
        if value == last:
            return
        change = f"{_LABELS[name]} was typed as {step.shown(last)}, and then as {step.shown(value)}"
        if point:
            raise BenchError(
                f"After point {point} the {change}. Either the first was mistyped, or the meter was still counting. "
                "Disconnect its flow sensor, check the profile's integration_s, and run again.",
                "entries-disagree",
            )
        self.note(f"Before the run the {change}, which was used.")
        if self._enter(name, key, when, lambda again: "" if again == value else "It has changed again.") != value:
            raise BenchError("The meter counts while the unit feeds nothing. Disconnect its flow sensor.", "restless")

    def _stop(self, task: Task, start: Reading, counter: Counter, expected: int, share: float) -> bool:
        """Take a stop reading. False if it is implausible, and was confirmed."""
        name = counter.name
        step, first = self._steps[name], start[name][0]

        def doubt(value: int) -> str:
            rise = value - first if value >= first else counter.turned(start, {name: (value, step.amount)})
            if abs(rise - expected) < step.amount + share * expected:
                return ""
            # The value expected is not told, lest it be typed in place of the display's.
            return f"That is {'more' if value - first > expected else 'less'} than expected after {step.shown(first)}."

        value = self._enter(name, f"stop_{name}", f"Point {task.number}, stop", doubt)
        self._ended[name] = task.number
        return not doubt(value)

    def _enter(self, name: str, key: str, when: str, doubt: Callable[[int], str]) -> int:
        step = self._steps[name]
        value = self._entries.ask(key, self._question(when, name), lambda text: entry.register(text, step), doubt)
        self._known[name] = value
        return value

    def _question(self, when: str, name: str) -> str:
        return f"{when}: {_LABELS[name]} in {self._steps[name].unit}?"

    def _reading(self, names: Sequence[str]) -> Reading:
        return {name: (self._known[name], self._steps[name].amount) for name in names if name in self._known}


def _serial(text: str) -> str:
    if not 0 < len(text) <= 100 or not text.isprintable():
        raise InputError("Type the number on the meter's label.")
    return text
