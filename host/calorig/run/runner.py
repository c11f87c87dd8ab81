"""The order of a run, and how each way of ending becomes a record."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from calorig.dialogue import Aborted, Operator, Planned, Question, aborted_because
from calorig.domain import evaluation, faults, messages, physics, series
from calorig.domain.messages import message
from calorig.domain.profile import Profile
from calorig.domain.records import Reading, Run, Verdict, shown
from calorig.domain.setup import RunSetup
from calorig.meters import Meter
from calorig.meters.info import causes_of
from calorig.run import aims, check_gate, doubts, notes, wording
from calorig.run.equipment import PortEquipment, opened_meter
from calorig.run.forecast import forecast
from calorig.run.identify import meter_facts
from calorig.run.job import Job
from calorig.run.recorder import Recorder
from calorig.run.watch import PatientOperator, ProgressTeller, Watch, WatchedLine
from calorig.support.errors import BenchError, InputError
from calorig.support.message import Message
from calorig.unit import Unit
from calorig.unit.unit import Status
from calorig_core.aims import Plan
from calorig_core.conditions import WINDOW_NK
from calorig_core.decision import UNDECIDED
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH
from calorig_core.judge import Findings, judge
from calorig_core.line import Line
from calorig_core.measurement import OPERATOR_WAIT_MS, Measurement
from calorig_core.registers import BILLING, FINE, TEMPERATURES
from calorig_core.samples import COUNTED, FINAL, Series
from calorig_core.unstated import SETTINGS

if TYPE_CHECKING:
    from calorig.archive import Archive

_FAULTS_THAT_A_METER_SEES = ("open", "shorted", "temperature", "sensor", "volume", "no-energy", "no-autointegration")
_FAULTS_OF_OPEN_SENSORS = (*_FAULTS_THAT_A_METER_SEES, "no-register", "restless", "unchecked")
_METER_MODES = {"pulses": "normal", "legal": "test", "non-legal": "setup"}


@dataclass(frozen=True)
class Prepared:
    """All that is settled before the first point."""

    meter: Meter
    setup: RunSetup
    plan: Plan
    first_reading: Reading
    asked_ms: int


class Runner:
    def __init__(
        self,
        unit: Unit,
        line: Line,
        profile: Profile,
        job: Job,
        operator: Operator,
        archive: "Archive | None" = None,
        first_notes: Sequence[Message] = (),
    ) -> None:
        self._archive = archive
        self._unit = unit
        self._job = job
        self._operator = operator
        self._watch = Watch(unit, operator)
        self._line = WatchedLine(line, self._watch)
        self._record = Recorder(unit, profile, job, operator)
        self._record.note(*first_notes)
        self._measurement: Measurement | None = None
        self._meter: Meter | None = None
        self._latest_day: datetime.date | None = None

    @property
    def run(self) -> Run:
        """The record so far."""
        return self._record.run

    def verify(self) -> Run:
        """Raises InputError only before anything is fed in. Every other end is a record.

        An exception that nobody expected is recorded as the fault "internal", and then raised again.
        """
        try:
            with faults.faults_in_words(**self._known()):
                prepared = self._prepare()
                self._ask_permission(prepared)
                findings = self._measure(prepared)
        except BenchError as error:
            self._note_causes(error.code)
            self._end("error", messages.of_error(error), error.code)
        except Aborted as aborted:
            self._end("aborted", _reason(aborted))
        except Exception as error:
            if not isinstance(error, InputError) or self._measurement:
                self._end("error", message("internal", kind=type(error).__name__), "internal")
            raise
        except BaseException:  # Ctrl-C, or the end of the process
            self._end("aborted", message("interrupted"))
            raise
        else:
            self._conclude(RunSetup.of(self.run), findings)
        return self.run

    def quote(self) -> Planned:
        """What the run would take. The meter is read, and nothing is fed or stored. Raises any fault."""
        with faults.faults_in_words(**self._known()):
            prepared = self._prepare()
            return forecast(self.run, prepared.setup, prepared.plan)

    def _prepare(self) -> Prepared:
        job, record = self._job, self._record
        self._read_unit()
        meter = opened_meter(self._unit, self._line, self.run.profile, job, PatientOperator(self._operator, self._unit))
        record.change(readings=meter.readings)
        identity = meter.identify()
        self._meter, meter.profile = meter, meter.profile.as_set(identity.config_no)
        if meter.profile.learnt_from_simulator and not self.run.simulated:
            meter.profile = meter.profile.for_real_meters()
            record.note(message("learnt-from-simulator"))
        record.change(meter=self.run.meter.changed(serial=identity.serial or self.run.meter.serial))
        record.change(profile=meter.profile, timing=meter.profile.timing)
        first_reading = meter.read(BILLING + FINE + TEMPERATURES)
        record.change(start=shown({name: first_reading[name] for name in BILLING if name in first_reading}))

        asked_ms = self._unit.port.now_ms()
        record.change(meter=meter_facts(identity, self.run.profile, job, self._operator))
        self._unit.require_pulses(self.run.meter.pulse_input)
        first_reading |= meter.set_as(self.run.meter)
        self._amend()
        record.note(*causes_of(meter.profile, identity.info_bits, point_selected=False))
        clearance = check_gate.before(self.run, self._archive)
        record.change(bench_proven=clearance.bench_proven)
        record.note(*clearance.notes)
        setup = RunSetup.of(self.run)
        plan = aims.planned(setup, job, meter, first_reading, self._operator)
        record.note(*notes.on_plan(setup), *notes.on_meter(setup))
        self._note_on_unit(setup)
        return Prepared(meter, setup, plan, first_reading, asked_ms)

    def _amend(self) -> None:
        """The operator may have stated a display's step, or corrected a reading."""
        if self._meter:
            self._record.change(profile=self._meter.profile)
            self._record.note(*self._meter.notes)

    def _read_unit(self) -> None:
        record = self._record
        calibration = self._unit.calibration()
        record.change(unit=self.run.unit.changed(serial=calibration.serial, calibration=calibration))
        not_before, self._latest_day, told = check_gate.dating(self.run, self._unit.latest_day(), self._archive)
        record.change(not_before=not_before)
        record.note(*told)
        computed = self._job.uncertainty != "declared" and calibration.has_budget
        record.change(board_c=self._unit.board_c(), uncertainty="computed" if computed else "declared")

    def _note_on_unit(self, setup: RunSetup) -> None:
        if not setup.surroundings and self._job.uncertainty != "declared":
            self._record.note(message("declared-fallback"))
        serial = setup.calibration.serial
        copy = self._archive.calibration_copy(serial, self.run.simulated) if self._archive else None
        self._record.note(*notes.on_unit(self.run, setup), *notes.on_copy(self.run, copy))

    def _ask_permission(self, prepared: Prepared) -> None:
        """Nothing is added to a meter's bill unasked."""
        planned = forecast(self.run, prepared.setup, prepared.plan)
        self._operator.show(planned)
        if planned.added_wh and not self._job.yes:
            cost = wording.cost(planned)
            answer = self._operator.ask(Question("add_energy", f"{cost} Go on?", ("yes", "no")))
            if answer is None:
                raise messages.input_error("energy-unallowed", cost=cost)
            if answer != "yes":
                raise aborted_because(message("declined"))
        self._record.leave_out_time_since(prepared.asked_ms)

    def _measure(self, prepared: Prepared) -> Findings:
        record, meter, plan = self._record, prepared.meter, prepared.plan
        record.change(unit=self.run.unit.changed(run_count=self._unit.count_run(self._latest_day)))
        if self.run.unit.run_count is None:
            record.note(message("run-count-lost"))
        record.publish()
        equipment = PortEquipment(self._unit, meter, plan.conditions, self._watch, self._operator)
        equipment.serial = self.run.meter.serial
        measurement = Measurement(equipment, plan, meter.sends_temperatures(prepared.first_reading))
        findings = self._follow(measurement, equipment)
        for setting in SETTINGS:
            if setting in findings.unstated and self._ask_for(setting):
                findings = self._judge_again(measurement, equipment)
        self._note_spare_sensors(prepared.setup, meter.read(("t3", "t4")))
        return findings

    def _ask_for(self, setting: str) -> bool:
        """Whether the operator has stated it."""
        record, asked_ms = self._record, self._unit.port.now_ms()
        if self.run.meter.answers.fluid == "glycol":  # nothing else can give it a verdict
            return False
        facts = doubts.answered(self.run, setting, PatientOperator(self._operator, self._unit))
        record.leave_out_time_since(asked_ms)
        if facts:
            planned = [*notes.on_plan(RunSetup.of(self.run))]
            record.change(meter=facts)
            record.replace_notes(planned, [*notes.on_plan(RunSetup.of(self.run))])
        return facts is not None

    def _judge_again(self, earlier: Measurement, equipment: PortEquipment) -> Findings:
        """A meter that seemed to fail was spared some doses. It gets them now, if its verdict needs them."""
        conditions = RunSetup.of(self.run).conditions
        findings = judge(conditions, earlier.run)
        if findings.verdict != UNDECIDED or findings.fault == "unstated":
            return findings
        measurement = Measurement(equipment, Plan(conditions, earlier.plan.aims, earlier.plan.registers), earlier.shown)
        measurement.run = earlier.run
        return self._follow(measurement, equipment)

    def _follow(self, measurement: Measurement, equipment: PortEquipment) -> Findings:
        """To its end, with its progress shown and its record kept."""
        record, self._measurement = self._record, measurement
        progress = ProgressTeller(measurement, record, self._operator)

        def on_step(step: str, now: Series) -> None:
            progress.begin(step, now.point)
            has_confirmed_one = len(now.doses) == 1 and any(one.role in COUNTED for one in measurement.run[-2:-1])
            if step == "count" and has_confirmed_one:  # while the meter is waited for in any case
                self._take_samples()
                record.run = evaluation.recompute(self.run)
                record.publish()

        equipment.on_step, self._watch.on_tick = on_step, progress.tell
        try:
            return measurement.measure()
        except (Fault, BenchError) as fault:
            if fault.code in _FAULTS_OF_OPEN_SENSORS and not self._unit.status().point:
                raise Fault("no-point") from None  # the unit opened them itself, while the PC stalled
            raise

    def _take_samples(self) -> None:
        """Into the record, with the first and the last of the billing registers as they stand after any correction."""
        self._amend()
        if self._measurement and (taken := self._measurement.run):
            self._record.change(series=series.recorded(taken))
            if taken[0].start.rested:
                self._record.change(start=shown(_billing_registers(taken[0])))
            if taken[-1].role == FINAL and taken[-1].start.rested:
                self._record.change(stop=shown(_billing_registers(taken[-1])) | self.run.stop)

    def _note_causes(self, fault: str) -> None:
        """While the point is still selected, the meter may be able to say what is wrong."""
        if self._meter and self._measurement and fault in _FAULTS_THAT_A_METER_SEES:
            with suppress(Aborted, BenchError, Fault):
                self._record.note(*self._meter.causes())
        if self._measurement:
            self._record.note(*notes.on_fault(self.run, fault))

    def _known(self) -> dict[str, messages.Value]:
        """What the words of a fault may need besides the fault itself."""
        meter_mode = _METER_MODES[self._job.mode]
        return {"meter_mode": meter_mode, "profile": self.run.profile.name, "wait_s": OPERATOR_WAIT_MS // 1000}

    def _note_spare_sensors(self, setup: RunSetup, last: Reading) -> None:
        self._record.change(stop=shown(last))
        expected_c = physics.temperature(setup.calibration.t3_ohm, setup.calibration.sensor)
        for name in ("t3", "t4"):
            shown_c = self.run.stop.get(f"{name}_c", expected_c)
            if abs(shown_c - expected_c) > WINDOW_NK / GIGA:
                self._record.note(message("spare-sensor-off", name=name, shown_c=shown_c, expected_c=expected_c))

    def _conclude(self, setup: RunSetup, findings: Findings) -> None:
        record = self._record
        self._take_samples()
        verdict = cast(Verdict, findings.verdict)
        record.run = evaluation.with_findings(self.run.changed(verdict=verdict, fault=findings.fault or None), findings)
        record.note(*notes.on_result(setup, self.run, findings))
        checked = check_gate.after(self.run, self._archive)
        record.note(*checked.notes)
        self._let_go()
        if checked.error:
            record.end("error", checked.error, "check-meter")
        else:
            record.end(verdict, notes.on_no_verdict(setup, self.run.points, findings), findings.fault or None)

    def _end(self, verdict: Verdict, why: Message, fault: str | None = None) -> None:
        """Before the run has reached its end."""
        record = self._record
        status = self._let_go() if fault != "unit-silent" else None  # a lost unit goes safe by itself
        self._take_samples()
        if self.run.series:
            last = self.run.series[-1]
            why = message("at-point", point=last.point, cause=why)
            if status and last.doses and 0 < status.sent < status.wanted == last.doses[-1].pulses:
                record.note(message("pulses-cut-short", sent=status.sent, wanted=status.wanted, point=last.point))
            if self._measurement and self.run.mode != "non-legal" and (added_uj := self._measurement.fed_uj()):
                record.note(message("energy-added", kwh=added_uj / UJ_PER_WH / 1000))
        record.change(verdict=verdict, error=messages.say(why), fault=fault)
        record.run = evaluation.recompute(self.run)
        record.end(verdict, why, fault)

    def _let_go(self) -> Status | None:
        """Bring the unit to its safe state."""
        with suppress(BenchError, Fault):
            return self._unit.abort()
        return None


def _billing_registers(taken: Series) -> Reading:
    return {name: value for name, value in taken.start.reading.items() if name in BILLING}


def _reason(aborted: Aborted) -> Message:
    if aborted.detail:
        return aborted.detail
    return messages.of_error(aborted) if str(aborted) else message("interrupted")
