"""The order of a run, and how each way of ending becomes a record."""

import datetime
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from calorig.dialogue import Aborted, Operator, Planned, Question, aborted_because
from calorig.domain import evaluation, faults, messages, physics
from calorig.domain.calibration import Calibration
from calorig.domain.messages import message
from calorig.domain.profile import Profile
from calorig.domain.records import Feed, PointResult, Raw, Reading, Run, Verdict, shown
from calorig.domain.setup import Setup
from calorig.meters import Meter, open_meter
from calorig.run import feed_plan, notes, steps
from calorig.run.equipment import PortEquipment
from calorig.run.identify import meter_facts
from calorig.run.job import Job
from calorig.run.progress import ProgressTeller
from calorig.run.recorder import Recorder
from calorig.run.watch import PatientOperator, Watch, WatchedLine
from calorig.run.wording import energy_text
from calorig.support.errors import BenchError, InputError
from calorig.support.message import Message
from calorig.unit import Unit
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.guards import WINDOW_NK
from calorig_core.line import Line
from calorig_core.measurement import OPERATOR_WAIT_MS
from calorig_core.registers import BILLING, FINE, TEMPERATURES, check_unmoved

_CLOCKS_APART = datetime.timedelta(minutes=5)  # a unit may move between two PCs
_METER_MODES = {"pulses": "normal", "legal": "test", "non-legal": "setup"}


class History(Protocol):
    """What an archive knows of a unit."""

    def calibration_copy(self, serial: str, simulated: bool) -> Calibration | None: ...

    def last_started(self, serial: str) -> datetime.datetime | None: ...


@dataclass(frozen=True)
class Prepared:
    """All that is settled before the first point. `present` shows the meter's registers and their steps."""

    setup: Setup
    meter: Meter
    feeds: list[Feed]
    present: Reading


class Runner:
    def __init__(
        self, unit: Unit, line: Line, profile: Profile, job: Job, operator: Operator, history: History | None = None
    ) -> None:
        self._history = history
        self._unit = unit
        self._job = job
        self._operator = operator
        self._watch = Watch(unit, operator)
        self._line = WatchedLine(line, self._watch)
        self._record = Recorder(unit, profile, job, operator)
        self._under_way: PointResult | None = None
        self._left: Reading = {}  # how the points so far left the meter's registers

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
                self._measure_all(self._prepare())
        except BenchError as error:
            self._end("error", messages.of_error(error), error.code)
        except Aborted as aborted:
            self._end("aborted", _reason(aborted))
        except Exception as error:
            if not isinstance(error, InputError) or self._under_way or self.run.points:
                self._end("error", message("internal", kind=type(error).__name__), "internal")
            raise
        except BaseException:  # Ctrl-C, or the end of the process
            self._end("aborted", message("interrupted"))
            raise
        else:
            self._conclude()
        return self.run

    def _prepare(self) -> Prepared:
        job, record = self._job, self._record
        self._read_unit()
        meter = open_meter(self.run.profile, self._line, job.mode, PatientOperator(self._operator, self._unit))
        record.change(readings=meter.readings)
        identity = meter.identify()
        record.change(meter=self.run.meter.changed(serial=identity.serial))
        present = meter.values(BILLING + FINE + TEMPERATURES)
        record.change(start=shown({name: present[name] for name in BILLING if name in present}))

        asked_ms = self._unit.port.now_ms()
        record.change(meter=meter_facts(identity, self.run.profile, job, self._operator))
        meter.flow_sensor = self.run.meter.flow_sensor or meter.flow_sensor
        setup = Setup.of(self.run)
        prepared = Prepared(setup, meter, self._plan(setup, present), present)
        self._note_on_unit(setup)
        self._ask_permission(prepared)
        record.leave_out_time_since(asked_ms)
        return prepared

    def _read_unit(self) -> None:
        record = self._record
        calibration = self._unit.calibration()
        record.change(unit=self.run.unit.changed(serial=calibration.serial, calibration=calibration))
        last = self._history.last_started(calibration.serial) if self._history else None
        if last and last - self.run.started > _CLOCKS_APART:
            record.change(not_before=last.date())
        computed = self._job.uncertainty != "declared" and calibration.has_budget
        record.change(board_c=self._unit.board_c(), uncertainty="computed" if computed else "declared")

    def _plan(self, setup: Setup, present: Reading) -> list[Feed]:
        """What a study replaces."""
        feeds = feed_plan.plan(setup, self._job, present)
        self._record.note(*notes.on_plan(setup), *notes.on_meter(setup, present))
        self._record.note(*notes.on_uncertainty([evaluation.expected(setup, feed, present) for feed in feeds]))
        return feeds

    def _note_on_unit(self, setup: Setup) -> None:
        if not setup.conditions and self._job.uncertainty != "declared":
            self._record.note(message("declared-fallback"))
        serial = setup.calibration.serial
        copy = self._history.calibration_copy(serial, self.run.simulated) if self._history else None
        self._record.note(*notes.on_unit(self.run, setup), *notes.on_copy(setup, copy))

    def _ask_permission(self, prepared: Prepared) -> None:
        """Nothing is added to a meter's bill unasked."""
        setup = prepared.setup
        points = tuple(evaluation.expected(setup, feed, prepared.present) for feed in prepared.feeds)
        added_wh = 0 if setup.mode == "non-legal" else sum(point.true_energy_wh for point in points)
        self._operator.show(Planned(self.run, points, feed_plan.duration_s(setup, prepared.feeds), added_wh))
        if not added_wh or self._job.yes:
            return
        cost = f"This run adds {energy_text(added_wh)} to the meter's billing registers."
        if setup.plan.repeat_failed:
            cost += f" A failed point adds its share {evaluation.MEASUREMENTS_OF_A_FAILED_POINT} times."
        answer = self._operator.ask(Question("add_energy", f"{cost} Go on?", ("yes", "no")))
        if answer is None:
            raise InputError(f"{cost} Give --yes to allow that.")
        if answer != "yes":
            raise aborted_because(message("declined"))

    def _measure_all(self, prepared: Prepared) -> None:
        record, setup, feeds = self._record, prepared.setup, prepared.feeds
        record.change(unit=self.run.unit.changed(run_count=self._unit.count_run()))
        if self.run.unit.run_count is None:
            record.note(message("run-count-lost"))
        record.publish()
        equipment = PortEquipment(self._unit, prepared.meter, self._watch, self._operator)
        progress = ProgressTeller(equipment, record, self._operator)
        self._watch.on_tick = progress.tell
        for index, feed in enumerate(feeds):
            later_s = feed_plan.duration_s(setup, feeds[index + 1 :])
            progress.begin(feed.point, feed_plan.step_times_s(setup, feed), later_s)
            point = self._measure_point(prepared, equipment, feed)
            record.change(points=(*self.run.points, point))
            record.note(*notes.on_offset(setup, point))
            record.publish()
        self._check_at_end(setup, prepared.meter)

    def _measure_point(self, prepared: Prepared, equipment: PortEquipment, feed: Feed) -> PointResult:
        setup, meter = prepared.setup, prepared.meter
        self._under_way = point = evaluation.expected(setup, feed, prepared.present)
        raws: list[Raw] = []
        while not raws or evaluation.to_be_repeated(setup, point):
            raws.append(steps.measure(equipment, meter, setup, feed, prepared.present, self._left))
            self._left = self._left | raws[-1].stop
            self._record.note(*meter.notes)
            self._under_way = point = evaluation.evaluate(setup, *raws)
        self._under_way = None
        return point

    def _known(self) -> dict[str, messages.Value]:
        """What the words of a fault may need besides the fault itself."""
        meter_mode = _METER_MODES[self._job.mode]
        return {"meter_mode": meter_mode, "profile": self.run.profile.name, "wait_s": OPERATOR_WAIT_MS // 1000}

    def _check_at_end(self, setup: Setup, meter: Meter) -> None:
        unbilled = [setup.counter("volume", self._left).name] if setup.mode == "non-legal" else []
        last = meter.values((*BILLING, *unbilled, "t3", "t4"))
        self._record.change(stop=shown(last))
        first_serial, last_serial = self.run.meter.serial, meter.serial()
        if last_serial not in (None, first_serial):
            raise faults.in_words(Fault("swapped"), first_serial=str(first_serial), last_serial=str(last_serial))
        check_unmoved(self._left, last)
        expected_c = physics.temperature(setup.calibration.t3_ohm, setup.calibration.sensor)
        for name in ("t3", "t4"):
            shown_c = self.run.stop.get(f"{name}_c", expected_c)
            if abs(shown_c - expected_c) > WINDOW_NK / GIGA:
                self._record.note(message("spare-sensor-off", name=name, shown_c=shown_c, expected_c=expected_c))

    def _conclude(self) -> None:
        verdict = evaluation.overall(self.run.points)
        if verdict != "error":
            self._end(verdict)
        elif contact := notes.on_contact(self.run.points):
            self._end(verdict, contact, "contact")
        else:
            self._end(verdict, notes.on_undecided(self.run.points), "too-coarse")

    def _end(self, verdict: Verdict, why: Message | None = None, fault: str | None = None) -> None:
        status = None
        if fault != "unit-silent":  # a lost unit goes safe by itself
            with suppress(BenchError, Fault):
                status = self._unit.abort()
        point = self._under_way
        if point and why:
            self._record.change(points=(*self.run.points, point.changed(verdict=verdict, statement=None)))
            why = message("at-point", point=point.point, cause=why)
            if status and 0 < status.sent < status.wanted == point.raw.feed.pulses:
                self._record.note(
                    message("pulses-cut-short", sent=status.sent, wanted=status.wanted, point=point.point)
                )
        self._record.end(verdict, why, fault)


def _reason(aborted: Aborted) -> Message:
    if aborted.detail:
        return aborted.detail
    return messages.of_error(aborted) if str(aborted) else message("interrupted")
