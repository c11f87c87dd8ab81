"""A study of one meter: several measurements through a run's own loop, within one allowance of energy."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from calorig.dialogue import Aborted, Instruction, Operator, Progress, Question, aborted_because
from calorig.domain.faults import faults_in_words
from calorig.domain.messages import input_error, message, say
from calorig.domain.profile import Profile
from calorig.domain.records import MeterFacts, Reading
from calorig.domain.setup import RunSetup
from calorig.run import aims
from calorig.run.equipment import PortEquipment, opened_meter
from calorig.run.job import Job
from calorig.run.recorder import Recorder
from calorig.run.watch import PatientOperator, Watch, WatchedLine
from calorig.run.wording import energy_text
from calorig.support.errors import BenchError
from calorig.unit import Unit
from calorig_core.aims import Plan
from calorig_core.conditions import Point
from calorig_core.fault import Fault
from calorig_core.fixed import UJ_PER_WH
from calorig_core.line import Line
from calorig_core.measurement import Measurement
from calorig_core.registers import BILLING, FINE, TEMPERATURES
from calorig_core.samples import Dose, Series

HIGHEST_GAIN = 1.25  # a dose is booked as if the meter counted this many times its true energy
_PROGRESS_EVERY_S = 0.2


class _CountingEquipment(PortEquipment):
    readouts = 0

    def read(self, names: list[str], series: Series) -> Reading:
        self.readouts += 1
        return super().read(names, series)

    def check_same_meter(self) -> None:
        self.readouts += 1
        super().check_same_meter()


class MeterStudy:
    """Several measurements of one meter, within one allowance of energy.

    `first_reading` is the meter's first reading, and `limit_uj` the most energy that was said and allowed.
    """

    def __init__(self, unit: Unit, line: Line, profile: Profile, job: Job, operator: Operator) -> None:
        self.unit = unit
        self.operator = PatientOperator(operator, unit)
        self.limit_uj = 0
        self._job = job
        self._watch = Watch(unit, operator)
        self._record = Recorder(unit, profile, job, operator)
        self._taken: list[tuple[Measurement, _CountingEquipment]] = []
        self._step = "settle"
        self._told_s = 0.0
        self.meter = opened_meter(unit, WatchedLine(line, self._watch), profile, job, self.operator)
        operator.show(Progress(0, self._step, 0, 0))
        calibration = unit.calibration()
        self._record.change(
            unit=self._record.run.unit.changed(calibration=calibration),
            board_c=unit.board_c(),
            uncertainty="computed" if calibration.has_budget else "declared",
        )
        self.identity = self.meter.identify()
        self.first_reading = self.meter.read(BILLING + FINE + TEMPERATURES)

    @property
    def readouts(self) -> int:
        return 2 + sum(equipment.readouts for _, equipment in self._taken)

    def elapsed_s(self) -> float:
        return self._record.elapsed_s()

    def setup(self, profile: Profile, facts: MeterFacts, points: tuple[int, ...] | None = None) -> RunSetup:
        run = self._record.run
        return RunSetup.of(run.changed(profile=profile, meter=facts, plan=run.plan.changed(points=points)))

    def plan(self, setup: RunSetup) -> Plan:
        """Of an ordinary run at the greatest ΔΘ alone, which is the shortest that shows how the meter behaves."""
        setup.conditions.numbers = [setup.conditions.widest().number] if setup.numbers() else []
        first_reading = self.first_reading | self.meter.set_as(setup.meter)
        return aims.planned(setup, Job(), self.meter, first_reading, Operator())

    def allow(self, more_uj: float) -> None:
        """Have this much more allowed than was added so far. Nothing is asked if it is already."""
        wanted_uj = self.added_uj() + more_uj
        if wanted_uj <= self.limit_uj:
            return
        digit_uj = UJ_PER_WH * 10 ** max(0, int(math.log10(wanted_uj / UJ_PER_WH)) - 1)  # as the question says it
        limit_uj = math.ceil(wanted_uj / digit_uj) * digit_uj
        energy = energy_text(limit_uj / UJ_PER_WH)
        cost = say(message("study-adds-more" if self.limit_uj else "study-adds", energy=energy))
        if self._job.yes:
            self.operator.show(Instruction(cost))
        elif (answer := self.operator.ask(Question("add_energy", f"{cost} Go on?", ("yes", "no")))) != "yes":
            if self.limit_uj:
                raise aborted_because(message("study-declined"))
            raise aborted_because(message("declined")) if answer else input_error("energy-unallowed", cost=cost)
        self.limit_uj = limit_uj

    def added_uj(self) -> int:
        """What the meter's registers showed of it at the last reading."""
        added_uj = 0
        for measurement, _ in self._taken:
            registers = measurement.plan.registers
            name = registers.energy(measurement.plan.opening().use)
            doses = [dose for series in measurement.run for dose in (series.start, *series.doses)]
            readings = [sample.reading for dose in doses for sample in dose.samples[-1:] if name in sample.reading]
            added_uj += registers.rise(name, readings[0], readings[-1], 0) if readings else 0
        return added_uj

    def left_uj(self) -> float:
        """The true energy that may still be fed."""
        return (self.limit_uj - self.added_uj()) / HIGHEST_GAIN

    def begin(self, plan: Plan) -> Measurement:
        """A new measurement, which keeps within what is left of the allowance."""
        plan.aims.most_uj = self.limit_uj - self.added_uj()
        equipment = _CountingEquipment(self.unit, self.meter, plan.conditions, self._watch, self.operator)
        equipment.serial = self.identity.serial
        measurement = Measurement(equipment, plan, self.meter.sends_temperatures(self.first_reading))
        self._taken.append((measurement, equipment))
        equipment.on_step, self._watch.on_tick = self._begin_step, self._tell_progress
        return measurement

    def feed(self, dose: Dose, hottest: Point) -> None:
        """Into the series under way. `hottest` is the point whose temperatures the meter may still be using."""
        if hottest.energy_uj(dose.volume_ul) > self.left_uj():
            raise Fault("energy-spent")
        self._taken[-1][0].take(dose)

    def now_ms(self) -> int:
        """On the clock of the last measurement."""
        return self._taken[-1][1].now_ms()

    def wait_until(self, ms: int) -> None:
        self._watch.sleep_ms(ms - self.now_ms())

    def _begin_step(self, step: str, _: Series) -> None:
        self._step, self._told_s = step, 0
        self._tell_progress()

    def _tell_progress(self) -> None:
        """How long the whole will take depends on what is found."""
        run, now_s = self._taken[-1][0].run, self.elapsed_s()
        if run and now_s - self._told_s >= _PROGRESS_EVERY_S:
            self._told_s = now_s
            self.operator.show(Progress(run[-1].point, self._step, now_s, 0))


@contextmanager
def studying(unit: Unit, line: Line, profile: Profile, job: Job, operator: Operator) -> Iterator[MeterStudy]:
    """However it ends, the unit is left safe. A fault becomes a BenchError, and what was added by then is said."""
    try:
        with faults_in_words(profile=profile.name, meter_mode="normal"):
            study = MeterStudy(unit, line, profile, job, operator)
            try:
                yield study
            except (Aborted, BenchError, Fault):
                if added_uj := study.added_uj():
                    operator.show(Instruction(say(message("study-added", energy=energy_text(added_uj / UJ_PER_WH)))))
                raise
    finally:
        unit.leave_safe()
