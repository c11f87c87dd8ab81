"""A meter that gives test pulses for energy. The unit counts them, and their count stands for its fine registers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from calorig.dialogue import NobodyError, Operator, Question
from calorig.domain import messages
from calorig.domain.profile import Profile
from calorig.domain.profile.amounts import Step
from calorig.domain.records import MeterFacts, Reading
from calorig.domain.setting_values import pulse_litres
from calorig.meters import entry
from calorig.meters.base import Identity, Meter
from calorig.meters.display import LABELS
from calorig.meters.ledger import Shown
from calorig.support import typed
from calorig_core.conditions import NON_LEGAL, PULSES, Point
from calorig_core.fault import Fault
from calorig_core.fixed import UJ_PER_WH
from calorig_core.line import Line
from calorig_core.registers import BILLING, FINE, Value, quantity_of
from calorig_core.samples import Dose, Series
from calorig_core.tally import Tally

if TYPE_CHECKING:
    from calorig.unit import Unit

_PULSE_ENERGY = Question("test_pulse_wh", "How many Wh is one test pulse?")


class PulseMeter(Meter):
    """A meter whose test pulses the unit counts. Its billing registers are typed from the display, if anybody does."""

    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        if mode == NON_LEGAL or (mode != PULSES and profile.test_pulses_per_kwh_m3):
            raise messages.input_error("test-pulses-mode", profile=profile.name, mode=mode)
        super().__init__(profile, line, mode, operator)
        self._on_display: list[str] | None = None
        self._typed_since_dose: dict[str, Shown] = {}
        self._dose: Dose | None = None
        self._tally = Tally(0, "heat")
        self._counter: Unit | None = None
        self._serial: str | None = None

    def wire(self, counter: "Unit", serial: str | None) -> None:
        self._counter, self._serial = counter, serial

    @property
    def counter(self) -> "Unit":
        if self._counter is None:
            raise messages.input_error("test-pulses-unread", profile=self.profile.name)
        return self._counter

    def identify(self) -> Identity:
        self.counter.start_counter(self.profile.test_pulse_filter_us)
        if not self._serial:
            question = Question("serial", "The meter's serial number?", default=self.line.simulated_serial() or None)
            try:
                self._serial = self.entries.take(question, lambda text: entry.serial(text or question.default or ""))
            except NobodyError:
                self._serial = question.default
        if not self._serial:
            raise messages.input_error("setting-unknown", question="What is the meter's serial", option="--serial")
        return Identity(self._serial)

    def serial(self) -> str | None:
        return self._serial

    def set_as(self, facts: MeterFacts) -> Reading:
        super().set_as(facts)
        self._tally = Tally(round(self._pulse_wh(facts) * UJ_PER_WH), facts.kind or "heat")
        return self.read(FINE)

    def _pulse_wh(self, facts: MeterFacts) -> Fraction:
        if not (self.profile.test_pulse_wh or self.profile.test_pulses_per_kwh_m3):
            try:
                wh = self.entries.take(_PULSE_ENERGY, lambda text: typed.number(text, 0.0001, 1_000_000))
            except NobodyError:
                asked = _PULSE_ENERGY.text.removesuffix("?")
                raise messages.input_error("setting-unknown", question=asked, option="--test-pulse-wh") from None
            self.profile = self.profile.changed(test_pulse_wh=wh)
        return self.profile.pulse_wh(pulse_litres(facts.litres_per_pulse, facts.pulses_per_litre) or Fraction(0))

    def read(self, names: Sequence[str]) -> Reading:
        return self._tally.reading(list(names)) if self._tally.pulse_uj else {}

    def sample(self, names: list[str], series: Series, point: Point) -> Reading:
        reading: Reading = {}
        is_first = self._on_display is None
        if series.doses and series.last is not self._dose:
            self._dose, self._typed_since_dose = series.last, {}
        self._add_display([name for name in names if name in BILLING], series, reading)
        if is_first:
            self.counter.start_counter(self.profile.test_pulse_filter_us)
        counted = self.counter.counted()
        if counted.pulses != self._tally.count:
            self.line.note({"point": point.number, "test_pulses": counted.pulses - self._tally.count})
        try:
            self._tally.add(counted.pulses, counted.edges, point.use, not series.doses)
        except Fault as fault:
            raise messages.bench_error("glitches", "test-pulses", rejected=fault.found, count=fault.expected) from None
        reading.update(self.read(names))
        return reading

    def _add_display(self, names: list[str], series: Series, reading: Reading) -> None:
        """A register is asked for once after a dose, and at the end. An empty answer ends the questions for good."""
        moment, when = ("final", "To finish") if series.role == "final" else ("stop", f"Point {series.point}")
        if self._on_display is None:
            self._on_display, moment, when = [*self._tally.credited, "volume"], "first", "Before the run"
        for name in [name for name in self._on_display if name in names]:
            if name in self._typed_since_dose and series.role != "final":
                self._typed_since_dose[name].put_into(reading)
                continue
            step = self._display_step(quantity_of(name))
            if not step or not (value := self._typed(name, moment, when, step)):
                del self._on_display[self._on_display.index(name) :]
                return
            self._typed_since_dose[name] = shown = entry.shown_register(name, value, step)
            self.entries.ledger.add(f"{moment}_{name}", f"{when}: {LABELS[name]}", shown)
            shown.put_into(reading)

    def _typed(self, name: str, moment: str, when: str, step: Step) -> Value | None:
        """No later entry repeats it, so it is typed twice."""
        text = f"{when}: {LABELS[name]} in {step.unit}? Type nothing to do without."
        question, parse = Question(f"{moment}_{name}", text, default=""), partial(entry.value_or_none, step)
        with suppress(NobodyError):
            return self.entries.take(question, parse, lambda value: "The result rests on it." if value else "")
        return None

    def _display_step(self, quantity: str) -> Step | None:
        key = f"{quantity}_step"
        if stated := getattr(self.profile, key):
            return Step.parse(stated, quantity)
        question = entry.step_question(key, f"{quantity} display", quantity)
        question = replace(question, text=f"{question.text} Type nothing to do without the display.", default="")
        with suppress(NobodyError):
            if step := self.entries.take(question, partial(entry.step_or_none, quantity)):
                self.profile = self.profile.changed(**{key: str(step)})
                return step
        return None
