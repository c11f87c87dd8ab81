"""The order of a run, and how each way of ending becomes a record."""

import datetime
import secrets
from contextlib import suppress
from typing import Any, Protocol

from calorig.dialogue import Aborted, Operator, Planned, Progress, Question, Updated
from calorig.domain import physics
from calorig.domain.calibration import Calibration
from calorig.domain.evaluation import MEASUREMENTS_OF_A_FAILED_POINT, Setup, evaluate, expected, overall, to_be_repeated
from calorig.domain.faults import faults_in_words
from calorig.domain.profile import Profile
from calorig.domain.records import Feed, MeterFacts, Offset, PointResult, Raw, Reading, Run, UnitFacts, Verdict, shown
from calorig.meters import Meter, open_meter
from calorig.run import feed_plan, notes
from calorig.run.equipment import PointBench, check_unmoved
from calorig.run.identify import meter_facts
from calorig.run.job import Job
from calorig.run.watch import PatientOperator, Watch, WatchedLine
from calorig.run.wording import energy_text
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit
from calorig_core.line import Line
from calorig_core.point import WINDOW_NK, Task

_BILLING = ("heat", "cooling", "volume")
_AT_START = (*_BILLING, "heat_fine", "cooling_fine", "volume_fine", "t1", "t2")
_PROGRESS_MS = 200
_CLOCKS_APART = datetime.timedelta(minutes=5)  # a unit may move between two PCs


class History(Protocol):
    """What an archive knows of a unit."""

    def calibration_copy(self, serial: str, simulated: bool) -> Calibration | None: ...

    def last_started(self, serial: str) -> datetime.datetime | None: ...


class Runner:
    """`run` is the record so far, and is replaced as the run goes on."""

    def __init__(
        self, unit: Unit, line: Line, profile: Profile, job: Job, operator: Operator, history: History | None = None
    ) -> None:
        self._history = history
        self._unit = unit
        self._job = job
        self._operator = operator
        self._watch = Watch(unit, operator)
        self._line = WatchedLine(line, self._watch)
        self._began_ms = unit.port.now_ms()
        self._shown_ms = self._began_ms
        self._under_way: PointResult | None = None
        started = datetime.datetime.now().astimezone().replace(microsecond=0)
        self.run = Run(
            run=f"{started:%Y%m%d-%H%M%S}-{secrets.token_hex(4)}",  # unique across PCs, so that archives merge
            mode=job.mode,
            simulated=unit.simulated,
            started=started,
            operator=job.operator,
            order=job.order,
            procedure=job.procedure,
            comment=job.comment,
            meter=MeterFacts(manufacturer=profile.manufacturer, model=profile.model),
            unit=UnitFacts(chip_id=unit.chip_id, platform=unit.platform, firmware=unit.firmware),
            profile=profile,
            plan=job.whole_plan,
            rule=job.whole_plan.rule,
        )

    def verify(self) -> Run:
        """Raises InputError only before anything is fed in. Every other end is a record."""
        try:
            with faults_in_words():
                self._measure_all(*self._prepare())
        except BenchError as error:
            self._end("error", str(error), error.code)
        except Aborted as aborted:
            self._end("aborted", str(aborted) or "The run was interrupted.")
        except InputError:
            raise
        except BaseException:
            self._end("aborted", "The run was interrupted.")
            raise
        else:
            self._conclude()
        return self.run

    def _prepare(self) -> tuple[Setup, Meter, list[Feed], Reading]:
        job, profile, history = self._job, self.run.profile, self._history
        calibration = self._unit.calibration()
        self._change(unit=self.run.unit.changed(serial=calibration.serial, calibration=calibration))
        last = history.last_started(calibration.serial) if history else None
        if last and last - self.run.started > _CLOCKS_APART:
            self._change(not_before=last.date())
        computed = job.uncertainty != "declared" and calibration.has_budget
        self._change(board_c=self._unit.board_c(), uncertainty="computed" if computed else "declared")
        meter = open_meter(profile, self._line, job.mode, PatientOperator(self._operator, self._unit))
        self._change(readings=meter.readings)
        identity = meter.identify()
        self._change(meter=self.run.meter.changed(serial=identity.serial))
        reading = meter.read(_AT_START)
        self._change(start=shown({name: reading[name] for name in _BILLING if name in reading}))
        asked_ms = self._unit.port.now_ms()
        self._change(meter=meter_facts(identity, profile, job, self._operator))
        meter.flow_sensor = self.run.meter.flow_sensor or meter.flow_sensor
        setup = Setup.of(self.run)
        feeds = self._plan(setup, reading)
        if not computed and job.uncertainty != "declared":
            self._note("The unit holds no data to compute U from, so the run falls back on its declared uncertainties.")
        copy = history.calibration_copy(calibration.serial, self.run.simulated) if history else None
        self._note(*notes.on_unit(self.run, setup), *notes.on_copy(setup, copy))
        self._get_leave(setup, feeds, reading)
        self._began_ms += self._unit.port.now_ms() - asked_ms  # the operator's time is not the bench's
        return setup, meter, feeds, reading

    def _plan(self, setup: Setup, reading: Reading) -> list[Feed]:
        """What a study replaces."""
        feeds = feed_plan.plan(setup, self._job, reading)
        self._note(*notes.on_plan(setup), *notes.on_meter(setup, reading))
        self._note(*notes.on_uncertainty([expected(setup, feed, reading) for feed in feeds]))
        return feeds

    def _get_leave(self, setup: Setup, feeds: list[Feed], reading: Reading) -> None:
        points = tuple(expected(setup, feed, reading) for feed in feeds)
        added_wh = 0 if setup.mode == "non-legal" else sum(point.true_energy_wh for point in points)
        self._operator.show(Planned(self.run, points, _duration_s(setup, feeds), added_wh))
        if not added_wh or self._job.yes:
            return
        cost = f"This run adds {energy_text(added_wh)} to the meter's billing registers."
        if setup.plan.repeat_failed:
            cost += f" A failed point adds its share {MEASUREMENTS_OF_A_FAILED_POINT} times."
        answer = self._operator.ask(Question("add_energy", f"{cost} Go on?", ("yes", "no")))
        if answer is None:
            raise InputError(f"{cost} Give --yes to allow that.")
        if answer != "yes":
            raise Aborted("The run was declined, and nothing was added to the meter.")

    def _measure_all(self, setup: Setup, meter: Meter, feeds: list[Feed], reading: Reading) -> None:
        self._change(unit=self.run.unit.changed(run_count=self._unit.count_run()))
        if self.run.unit.run_count is None:
            self._note("The unit's run count is lost. `calorig unit set --clear-runs` starts it anew.")
        self._publish()
        left: Reading = {}
        for index, feed in enumerate(feeds):
            bench = PointBench(self._unit, meter, self._watch, self._operator, setup, feed)
            self._follow(bench, feed, feed_plan.step_times_s(setup, feed), _duration_s(setup, feeds[index + 1 :]))
            self._under_way = point = expected(setup, feed, reading)
            raws: list[Raw] = []
            while not raws or to_be_repeated(setup, point):
                bench.left = left
                raws.append(_measure(meter, bench, setup.task(feed, reading), feed))
                left = left | raws[-1].stop
                self._note(*(words for words in meter.notes if words not in self.run.notes))
                self._under_way = point = evaluate(setup, *raws)
            self._under_way = None
            self._change(points=(*self.run.points, point))
            self._note(*notes.on_offset(setup, point))
            self._publish()
        self._check_at_end(setup, meter, left)

    def _check_at_end(self, setup: Setup, meter: Meter, left: Reading) -> None:
        unbilled = [setup.counter("volume", left).name] if setup.mode == "non-legal" else []
        last = meter.read((*_BILLING, *unbilled, "t3", "t4"))
        self._change(stop=shown(last))
        if (serial := meter.serial()) not in (None, self.run.meter.serial):
            raise BenchError(
                f"The meter's serial was {self.run.meter.serial} at the start, and is {serial} now. "
                "Leave one meter connected for the whole run.",
                "swapped",
            )
        check_unmoved(left, last)
        t3_c = physics.temperature(setup.calibration.t3_ohm, setup.calibration.sensor)
        for name in ("t3", "t4"):
            if abs((shown_c := self.run.stop.get(f"{name}_c", t3_c)) - t3_c) > WINDOW_NK / 1e9:
                self._note(f"{name} shows {shown_c:.2f} °C, not {t3_c:.2f} °C. This does not affect the verdict.")

    def _follow(self, bench: PointBench, feed: Feed, times_s: dict[str, float], later_s: float) -> None:
        def show_progress() -> None:
            now_ms = bench.now_ms()
            if now_ms - self._shown_ms >= _PROGRESS_MS:
                self._shown_ms = now_ms
                this_s, *next_s = list(times_s.values())[list(times_s).index(bench.step) :]
                left_s = max(0, this_s - (now_ms - bench.step_began_ms) / 1000) + sum(next_s) + later_s
                self._operator.show(Progress(feed.point, bench.step, (now_ms - self._began_ms) / 1000, left_s))

        self._watch.on_tick = show_progress

    def _conclude(self) -> None:
        verdict = overall(self.run.points)
        if verdict != "error":
            self._end(verdict)
        elif words := notes.on_contact(self.run.points):
            self._end(verdict, words, "contact")
        else:
            self._end(verdict, notes.on_undecided(self.run.points), "too-coarse")

    def _end(self, verdict: Verdict, error: str | None = None, fault: str | None = None) -> None:
        status = None
        if fault != "unit-silent":  # a lost unit goes safe by itself
            with suppress(BenchError), faults_in_words():
                status = self._unit.abort()
        if point := self._under_way:
            self._change(points=(*self.run.points, point.changed(verdict=verdict, statement=None)))
            error = f"Point {point.point}: {error}"
            if status and 0 < status.sent < status.wanted == point.raw.feed.pulses:
                self._note(f"{status.sent} of the {status.wanted} pulses of point {point.point} went out.")
        self._change(verdict=verdict, error=error, fault=fault)
        self._publish()

    def _change(self, **changes: Any) -> None:
        self.run = self.run.changed(**changes)

    def _note(self, *notes: str) -> None:
        self._change(notes=self.run.notes + notes)

    def _publish(self) -> None:
        self._change(bench_time_s=(self._unit.port.now_ms() - self._began_ms) / 1000)
        self._operator.show(Updated(self.run))


def _measure(meter: Meter, bench: PointBench, task: Task, feed: Feed) -> Raw:
    began_ms = bench.now_ms()
    start, stop = meter.measure(bench, task)
    checked = task.volume and len(task.temperatures) == 2
    if not checked and start[task.energy.name] == stop[task.energy.name]:
        raise BenchError("The meter counted no energy. Check the sensor leads and the pulse leads.", "no-energy")
    if not task.offsets.integrations:  # this meter is not polled
        task.offsets.add(start, began_ms)
        task.offsets.add(stop, bench.now_ms())
    seen = Offset(**dict(zip(Offset.model_fields, task.offsets.summary(), strict=True)))
    return Raw(feed=feed, start=start, stop=stop, offset=seen if seen.integrations else None)


def _duration_s(setup: Setup, feeds: list[Feed]) -> float:
    return sum(sum(feed_plan.step_times_s(setup, feed).values()) for feed in feeds)
