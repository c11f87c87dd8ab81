"""The order of a run, and how each way of ending becomes a record."""

import datetime
from contextlib import suppress
from dataclasses import dataclass

from calorig.dialogue import Aborted, Operator, Planned, Question, aborted_because
from calorig.domain import billing, evaluation, faults, messages, physics
from calorig.domain.messages import message
from calorig.domain.profile import Profile
from calorig.domain.profile.habits import for_real_meters
from calorig.domain.records import Feed, PointResult, Reading, Run, Verdict, shown
from calorig.domain.setup import Setup
from calorig.meters import Meter
from calorig.meters.info import causes_of
from calorig.run import billing_check, feed_plan, notes, oversight, portion_plan, wording
from calorig.run.equipment import PortEquipment
from calorig.run.forecast import Forecast
from calorig.run.identify import meter_facts
from calorig.run.job import Job
from calorig.run.opening import opened_meter
from calorig.run.oversight import History
from calorig.run.progress import ProgressTeller
from calorig.run.recorder import Recorder
from calorig.run.rounds.choice import with_rounds
from calorig.run.steps import Measurer
from calorig.run.watch import PatientOperator, Watch, WatchedLine
from calorig.support.errors import BenchError, InputError
from calorig.support.message import Message
from calorig.unit import Unit
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.line import Line
from calorig_core.measurement import OPERATOR_WAIT_MS
from calorig_core.registers import BILLING, FINE, TEMPERATURES, check_unmoved
from calorig_core.task import WINDOW_NK

_CLOCKS_APART = datetime.timedelta(minutes=5)  # a unit may move between two PCs
_FAULTS_THAT_A_METER_SEES = ("open", "shorted", "temperature", "volume", "no-energy", "no-autointegration")
_METER_MODES = {"pulses": "normal", "legal": "test", "non-legal": "setup"}


@dataclass(frozen=True)
class Prepared:
    """All that is settled before the first point."""

    meter: Meter
    forecast: Forecast
    asked_ms: int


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
        self._meter: Meter | None = None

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
                self._measure_all(prepared)
        except BenchError as error:
            self._note_causes(error.code)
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

    def quote(self) -> Planned:
        """What the run would take. The meter is read, and nothing is fed or stored. Raises any fault."""
        with faults.faults_in_words(**self._known()):
            return self._prepare().forecast.planned(self.run)

    def _prepare(self) -> Prepared:
        job, record = self._job, self._record
        self._read_unit()
        meter = opened_meter(self._unit, self._line, self.run.profile, job, PatientOperator(self._operator, self._unit))
        record.change(readings=meter.readings)
        identity = meter.identify()
        self._meter, meter.profile = meter, meter.profile.as_set(identity.config_no)
        if meter.profile.learnt_from_simulator and not self.run.simulated:
            meter.profile = for_real_meters(meter.profile)
            record.note(message("learnt-from-simulator"))
        record.change(meter=self.run.meter.changed(serial=identity.serial))
        record.change(profile=meter.profile, timing=meter.profile.timing)
        present = meter.read(BILLING + FINE + TEMPERATURES)
        record.change(start=shown({name: present[name] for name in BILLING if name in present}))

        asked_ms = self._unit.port.now_ms()
        record.change(meter=meter_facts(identity, self.run.profile, job, self._operator))
        present |= meter.set_as(self.run.meter)
        self._amend()
        record.note(*causes_of(meter.profile, identity.info_bits, point_selected=False))
        clearance = oversight.before(self.run, self._history)
        record.change(bench_proven=clearance.bench_proven)
        record.note(*clearance.notes)
        setup = Setup.of(self.run)
        forecast = self._plan(setup, present)
        self._note_on_unit(setup)
        return Prepared(meter, forecast, asked_ms)

    def _amend(self) -> None:
        """The operator may have corrected a reading."""
        if self._meter:
            self._record.run = self._meter.amended(self.run)
            self._record.note(*self._meter.notes)

    def _read_unit(self) -> None:
        record = self._record
        calibration = self._unit.calibration()
        record.change(unit=self.run.unit.changed(serial=calibration.serial, calibration=calibration))
        last = self._history.last_started(calibration.serial) if self._history else None
        if last and last - self.run.started > _CLOCKS_APART:
            record.change(not_before=last.date())
        computed = self._job.uncertainty != "declared" and calibration.has_budget
        record.change(board_c=self._unit.board_c(), uncertainty="computed" if computed else "declared")

    def _plan(self, setup: Setup, present: Reading) -> Forecast:
        """What a study replaces."""
        by_portions = portion_plan.applies(setup)
        feeds = (portion_plan if by_portions else feed_plan).plan(setup, self._job, present)
        if self._meter and not by_portions:
            feeds = with_rounds(setup, self._job, present, feeds, self._meter)
        self._record.note(*notes.on_plan(setup), *notes.on_meter(setup, present))
        self._record.note(*notes.on_uncertainty(setup, [evaluation.expected(setup, feed, present) for feed in feeds]))
        return Forecast.of(setup, feeds, present)

    def _note_on_unit(self, setup: Setup) -> None:
        if not setup.conditions and self._job.uncertainty != "declared":
            self._record.note(message("declared-fallback"))
        serial = setup.calibration.serial
        copy = self._history.calibration_copy(serial, self.run.simulated) if self._history else None
        self._record.note(*notes.on_unit(self.run, setup), *notes.on_copy(self.run, copy))

    def _ask_permission(self, prepared: Prepared) -> None:
        """Nothing is added to a meter's bill unasked."""
        planned = prepared.forecast.planned(self.run)
        self._operator.show(planned)
        if planned.added_wh and not self._job.yes:
            cost = wording.cost(planned)
            answer = self._operator.ask(Question("add_energy", f"{cost} Go on?", ("yes", "no")))
            if answer is None:
                raise messages.input_error("energy-unallowed", cost=cost)
            if answer != "yes":
                raise aborted_because(message("declined"))
        self._record.leave_out_time_since(prepared.asked_ms)

    def _measure_all(self, prepared: Prepared) -> None:
        record, forecast, setup = self._record, prepared.forecast, prepared.forecast.setup
        record.change(unit=self.run.unit.changed(run_count=self._unit.count_run()))
        if self.run.unit.run_count is None:
            record.note(message("run-count-lost"))
        record.publish()
        equipment = PortEquipment(self._unit, prepared.meter, self._watch, self._operator)
        measurer = Measurer(equipment, prepared.meter, setup, forecast.present, forecast.feeds[0])
        progress = ProgressTeller(equipment, record, self._operator)
        self._watch.on_tick = progress.tell
        for index, feed in enumerate(forecast.feeds):
            progress.begin(feed.point, forecast.step_times_s(feed), forecast.duration_s(index + 1))
            self._under_way = evaluation.expected(setup, feed, forecast.present)
            point = self._measure_point(setup, measurer, feed)
            self._under_way = None
            record.change(points=(*self.run.points, point))
            self._amend()
            record.note(*notes.on_point(setup, point))
            setup = setup.after(point)
            self._check_billing(forecast, measurer)
            self._publish_point()
        measurer.finish()
        self._check_at_end(setup, prepared.meter, measurer.left)

    def _measure_point(self, setup: Setup, measurer: Measurer, feed: Feed) -> PointResult:
        raws = [measurer.measure(feed)]
        self._under_way = point = evaluation.evaluate(setup, *raws)
        while evaluation.to_be_repeated(setup, point):
            raws.append(measurer.measure(feed))
            self._under_way = point = evaluation.evaluate(setup, *raws)
        if evaluation.to_be_confirmed(setup, point):
            return evaluation.confirmed(setup, point, measurer.confirm(feed))
        return point

    def _publish_point(self) -> None:
        self._record.publish()

    def _check_billing(self, forecast: Forecast, measurer: Measurer) -> None:
        """After the last point measured, if it is one for that. A meter that cannot pass is spared the energy."""
        *earlier, point = points = self.run.points
        outlook = forecast.billing.get(point.point)
        if not outlook or any(one.verdict != "pass" and not one.informative for one in points):
            return
        comparison = billing.comparisons(forecast.setup, points)[point.use]
        rounds = billing_check.feed_rounds(
            forecast.setup, point.raw.feed, forecast.present, comparison, outlook.most_uj, measurer.add_round
        )
        self._record.change(points=(*earlier, point.changed(billing_rounds=rounds)))

    def _note_causes(self, fault: str) -> None:
        """While the point is still selected, the meter may be able to say what is wrong."""
        if self._meter and self._under_way and fault in _FAULTS_THAT_A_METER_SEES:
            with suppress(Aborted, BenchError, Fault):
                self._record.note(*self._meter.causes())
        if self._under_way or self.run.points:
            self._record.note(*notes.on_fault(self.run, fault))

    def _known(self) -> dict[str, messages.Value]:
        """What the words of a fault may need besides the fault itself."""
        meter_mode = _METER_MODES[self._job.mode]
        return {"meter_mode": meter_mode, "profile": self.run.profile.name, "wait_s": OPERATOR_WAIT_MS // 1000}

    def _check_at_end(self, setup: Setup, meter: Meter, left: Reading) -> None:
        """The serial is read first: a meter that is put back after that has registers that did not count."""
        first_serial, last_serial = self.run.meter.serial, meter.serial()
        if last_serial not in (None, first_serial):
            raise faults.in_words(Fault("swapped"), first_serial=str(first_serial), last_serial=str(last_serial))
        last = meter.read((*BILLING, *(name for name in FINE if name in left), "t3", "t4"))
        self._record.change(stop=shown(last))
        check_unmoved(left, last)
        expected_c = physics.temperature(setup.calibration.t3_ohm, setup.calibration.sensor)
        for name in ("t3", "t4"):
            shown_c = self.run.stop.get(f"{name}_c", expected_c)
            if abs(shown_c - expected_c) > WINDOW_NK / GIGA:
                self._record.note(message("spare-sensor-off", name=name, shown_c=shown_c, expected_c=expected_c))

    def _conclude(self) -> None:
        setup = Setup.of(self.run)
        found = evaluation.conclusion(setup, self.run.points)
        self._amend()
        self._record.note(*notes.on_result(setup, self.run.points), *notes.on_display(self.run))
        overseen = oversight.after(evaluation.summed_up(self.run.changed(verdict=found.verdict)), self._history)
        self._record.note(*overseen.notes)
        if overseen.error:
            self._end("error", overseen.error, "check-meter")
        else:
            self._end(found.verdict, notes.on_no_verdict(setup, self.run.points, found.fault), found.fault)

    def _end(self, verdict: Verdict, why: Message | None = None, fault: str | None = None) -> None:
        self._amend()
        status = None
        if fault != "unit-silent":  # a lost unit goes safe by itself
            with suppress(BenchError, Fault):
                status = self._unit.abort()
        point = self._under_way
        if point and why:
            self._record.change(points=(*self.run.points, evaluation.cut_short(point, verdict)))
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
