"""The one loop of a run, for the PC and the button: do what comes next, and keep every sample."""

from calorig_core import pulse_input
from calorig_core.aims import Plan
from calorig_core.conditions import SLOWEST_CYCLE_MS, Point
from calorig_core.course import next_step, plan_by
from calorig_core.equipment import Equipment
from calorig_core.evidence import Evidence
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.judge import Findings, is_gross, judge
from calorig_core.registers import BILLING, ENERGIES, FINE, TEMPERATURES, Reading
from calorig_core.samples import BILL, CONFIRM, COUNTED, EARLY, FINAL, MEASURE, PROBE, Dose, Sample, Series
from calorig_core.temperatures import has_temperatures, temperature_fault
from calorig_core.turns import differing
from calorig_core.waiting import LONGEST_PAUSE_MS, Arrival, Rhythm

OPERATOR_WAIT_MS = 120_000
_COMMAND_TRIES = 3
_LOOK_MS = 500
_LATE_PULSES_MS = 5000
_CLOCKS_DIFFER_BY = 10  # the PC's clock and the unit's are taken to agree to one part in this
_MOST_WATCHES = 32
_LONGEST_CREEP_MS = 1_800_000
_NOISE_BETWEEN_TWO = 6  # standard deviations of one reading, by which two may differ


class Measurement:
    """`run` has the series so far, also after a fault. `shown` names the temperatures that the meter sends."""

    def __init__(self, equipment: Equipment, plan: Plan, shown: list[str]) -> None:
        self.run: list[Series] = []
        self.evidence: Evidence | None = None
        self.plan = plan
        self.shown = shown
        self._equipment = equipment
        self._conditions = plan.conditions
        self._aims = plan.aims
        self._read_ms = 0

    def measure(self) -> Findings:
        """Raises a Fault if the run cannot reach its end. A study can `take` steps of its own, and `weigh` them."""
        self.run_to_end()
        self.evidence = None  # from the samples alone, as any later check of the record does
        findings = judge(self._conditions, self.run)
        self.evidence = findings.evidence
        return findings

    def run_to_end(self) -> None:
        """From the start, or from the series in `run`."""
        step = self._next_step() if self.run else Series(PROBE, self.plan.opening().number)
        while step:
            self.take(step)
            step = self._next_step()

    def take(self, step: Series | Dose) -> None:
        if isinstance(step, Series):
            self._begin(step)
        else:
            self._feed(step)

    def fed_uj(self) -> int:
        """The true energy of all the doses that were begun."""
        return sum([self._conditions.points[series.point].energy_uj(series.volume_ul) for series in self.run])

    def weigh(self) -> Evidence:
        """What the samples show by now."""
        earlier = None if self._equipment.was_corrected() else self.evidence
        self.evidence = None
        self.evidence = Evidence(self._conditions, self.run, earlier)
        self.plan = plan_by(self.evidence, self._aims)
        return self.evidence

    def window_ms(self) -> int:
        """How long a dose that begins now may last, if the meter's next integration is to take all of it."""
        series = self.run[-1]
        return self._rhythm().window_ms(max(self._now_ms(), series.selected_ms + series.wait_ms))

    def _next_step(self) -> Series | Dose | None:
        """The operator may correct what was typed before a fault stands, a point is measured again, or the run ends."""
        while True:
            step, fault = None, None
            try:
                evidence = self.weigh()
                step = next_step(evidence, self._aims, self.window_ms())
                if not step:
                    Findings(evidence)
                elif (
                    isinstance(step, Dose)
                    or step.role not in (MEASURE, CONFIRM)
                    or not evidence.of_point(step.point, MEASURE)
                ):
                    return step
            except Fault as found:
                fault = found
            self._equipment.review()
            if self._equipment.was_corrected():
                self.evidence = None
            elif fault:
                raise fault
            else:
                return step

    # The start of a series

    def _begin(self, series: Series) -> None:
        before = self.run[-1] if self.run else None
        self.run.append(series)
        self._equipment.announce("settle", series)
        if before and before.point == series.point:
            series.selected_ms = before.selected_ms
        else:
            self._equipment.select(series.point)
            series.selected_ms = self._now_ms()
        due_ms = series.selected_ms + series.wait_ms - self._read_ms
        if before and before.doses and before.role not in (PROBE, EARLY) and series.role != EARLY:
            # More may still be on its way.
            due_ms = max(due_ms, before.last.samples[-1].ms + self._rhythm().quiet_ms())
        if before and series.role == EARLY and self._follows_at_once(series, before):
            series.start.samples.append(before.last.samples[-1])  # there is no time to lose
        else:
            self._sleep_until(due_ms)
            if series.role == FINAL:
                self._equipment.check_same_meter()  # first: a meter that is put back after this has not counted
            self._await_temperatures(series)
        series.start.rested = True
        if not before and not self._conditions.pulse_ul and not has_temperatures(series.start.reading):
            self._equipment.sleep_ms(self._aims.integration_ms)

    def _follows_at_once(self, series: Series, before: Series) -> bool:
        """Whether the last sample of the previous point can stand as this one's first."""
        return before.point != series.point and all(name in before.last.reading for name in self._followed(series))

    def _await_temperatures(self, series: Series) -> None:
        """They are waited for as long as they keep coming closer. The counting registers must stand still."""
        point, names = self._conditions.points[series.point], self._names(series, list(FINE + BILLING))
        closer_ms, nearest_nk, earlier = self._now_ms(), GIGA**2, self.run[-2].last.reading if self.run[1:] else {}
        while True:
            reading = self._look(series, series.start, self.shown + names).reading
            fault = self._temperature_fault(point, reading)
            if (
                not fault
                and self._aims.polled
                and not self._conditions.occasional
                and (not earlier or differing(earlier, reading, names))
            ):
                fault = Fault("restless")
            if not fault:
                return
            earlier, now_ms = reading, self._now_ms()
            off_nk = abs(fault.found - fault.expected) if fault.code == "temperature" else GIGA**2
            if off_nk < nearest_nk - _NOISE_BETWEEN_TWO * self.plan.noise_nk - GIGA // 10:
                closer_ms, nearest_nk = now_ms, off_nk
            patience_ms = max(SLOWEST_CYCLE_MS, self._aims.integration_ms, self._conditions.measuring_ms) * 9 // 8
            if now_ms - closer_ms > patience_ms or now_ms - series.selected_ms > series.wait_ms + _LONGEST_CREEP_MS:
                raise fault
            if fault.code == "restless" and series is self.run[0] and not self._conditions.pulse_ul:
                self._equipment.sleep_ms(self._aims.integration_ms)  # an autointegration may still be running
            elif fault.code != "restless" or series.start.samples[2:]:
                self._equipment.sleep_ms(self._rhythm().pause_ms(now_ms - series.selected_ms))

    def _temperature_fault(self, point: Point, reading: Reading) -> Fault | None:
        missing = [name for name in self.shown if name not in reading]
        if missing:
            return Fault("sensor", missing[0])
        return temperature_fault(point, reading, self._conditions.window_nk)

    # A dose

    def _feed(self, dose: Dose) -> None:
        series = self.run[-1]
        point, before = self._conditions.points[series.point], series.last.reading
        self._sleep_until(series.selected_ms + series.wait_ms)
        if dose.after_rest:
            self._equipment.sleep_ms(self._rhythm().quiet_ms())
        series.doses.append(dose)
        self._equipment.announce("feed", series)
        dose.began_ms = dose.ended_ms = self._now_ms()
        if dose.pulses:
            self._send_pulses(series, dose)
        else:
            self._autointegrate(series, dose, before)
        self._equipment.announce("count", series)
        self._await_rest(series, before)
        if self._equipment.status().point != series.point:  # it lets go if a stalled PC is silent
            raise Fault("no-point")
        if series.role in COUNTED:
            self._check_temperatures(series, point, before)
        dose.rested = True

    def _send_pulses(self, series: Series, dose: Dose) -> None:
        """During a long dose, a reading now and then finds a bad contact, and keeps an optical port awake."""
        equipment, duration_ms = (
            self._equipment,
            ((dose.pulses - 1) * dose.period_us + pulse_input.CLASSES[self._aims.pulse_input].on_us) // 1000,
        )
        equipment.start_pulses(dose, self._aims.pulse_input)
        every_ms = min(LONGEST_PAUSE_MS, max(self.plan.cycle_ms * 7 // 8, duration_ms // _MOST_WATCHES))
        if not (self.evidence and self.evidence.cycle_ms):
            every_ms = max(_LOOK_MS * 2, duration_ms // _MOST_WATCHES)
        due_ms, end_ms = dose.began_ms + every_ms, self._now_ms() + duration_ms
        while True:
            self._sleep_until(min(due_ms, max(end_ms, self._now_ms() + 10)))
            status = equipment.status()
            if status.point != series.point:
                raise Fault("no-point")
            if not status.running or self._now_ms() - end_ms > _LATE_PULSES_MS + duration_ms // _CLOCKS_DIFFER_BY:
                break
            if self._now_ms() >= due_ms:
                if self._aims.polled and end_ms - due_ms > self._read_ms:
                    self._look(series, dose, self.shown + self._followed(series))
                due_ms = max(due_ms + every_ms, self._now_ms() + every_ms // 4)
        if status.running or status.sent != dose.pulses or status.seen != dose.pulses:
            raise Fault("pulse-output", "", status.seen, dose.pulses)
        dose.ended_ms = min(self._now_ms(), end_ms + duration_ms // _CLOCKS_DIFFER_BY + dose.period_us // 1000)

    def _autointegrate(self, series: Series, dose: Dose, before: Reading) -> None:
        """An unacknowledged command is sent again only once the meter has shown that it never began."""
        equipment = self._equipment
        if equipment.has_command():
            for _ in range(_COMMAND_TRIES):
                dose.began_ms = dose.ended_ms = self._now_ms()
                if equipment.send_command(dose) or self._moves(series, dose, before, self.plan.patience_ms()):
                    return
            raise Fault("no-autointegration", "command")
        equipment.ask_operator(dose)
        began = self._aims.typed or self._moves(series, dose, before, OPERATOR_WAIT_MS + self._aims.integration_ms)
        equipment.stop_asking()
        if not began:
            raise Fault("no-autointegration", "operator")
        dose.began_ms = dose.ended_ms = max([dose.began_ms] + [sample.ms for sample in dose.samples[-2:-1]])

    def _moves(self, series: Series, dose: Dose, before: Reading, within_ms: int) -> bool:
        names, deadline_ms = self._followed(series), self._now_ms() + within_ms
        while True:
            last_look = self._now_ms() > deadline_ms or not self._equipment.still_asking()
            if differing(before, self._look(series, dose, names).reading, names):
                return True
            if last_look:
                return False
            self._equipment.sleep_ms(_LOOK_MS if self._aims.polled else self.plan.arrival_ms)

    def _await_rest(self, series: Series, before: Reading) -> None:
        arrival, followed = Arrival(self._rhythm(), series, before), self._followed(series)
        whole = self.shown + self._names(series, followed + [self._conditions.points[series.point].use])
        self._sleep_until(arrival.first_look_ms(self._now_ms()))
        while True:
            has_all = arrival.wants_all(self._now_ms())
            if arrival.add(
                self._look(series, series.last, whole if has_all else followed + self.shown * (not series.last.pulses)),
                has_all,
            ):
                return
            self._sleep_until(arrival.next_look_ms(self._now_ms()))

    def _check_temperatures(self, series: Series, point: Point, before: Reading) -> None:
        """A meter that sends none is asked for them where its energy is far off."""
        registers, dose = self.plan.registers, series.last
        if fault := self._temperature_fault(point, dose.reading):
            raise fault
        true_uj, name = point.energy_uj(dose.volume_ul), registers.energy(point.use)
        if len(series.doses) == 1 and not has_temperatures(dose.reading):
            rise_uj = (dose.reading[name].amount - before[name].amount) % registers.wrap(name)
            off_uj = max(0, abs(rise_uj - true_uj % registers.wrap(name)) - registers.steps[name])
            if is_gross(point, off_uj * GIGA // true_uj):
                self._equipment.ask_temperatures(point, dose.reading)

    # Looking and waiting

    def _followed(self, series: Series) -> list[str]:
        return self.plan.registers.followed(self._conditions.points[series.point].use)

    def _names(self, series: Series, names: list[str]) -> list[str]:
        """Those of these registers that are to be read. The first look finds out which the meter has."""
        registers, use = self.plan.registers, self._conditions.points[series.point].use
        if series is self.run[0] and not series.start.rested:
            return [name for name in names if name in registers.steps or name in registers.occasional]
        wanted = [name for name in registers.steps if name in names]
        if series.role == FINAL:
            return wanted
        if self._aims.typed or series.doses or self._conditions.points[self.run[-2].point].use == use:
            wanted = [name for name in wanted if name.startswith(use) or name == registers.volume]
        else:  # both uses' registers, where one ends and the other begins
            wanted = [name for name in wanted if name in ENERGIES or name == registers.volume]
        return [name for name in wanted if name not in registers.occasional or (series.role == BILL and name == use)]

    def _look(self, series: Series, dose: Dose, names: list[str]) -> Sample:
        """Of samples that are alike, the first and the last are kept."""
        began_ms = self._now_ms()
        reading = self._equipment.read(names, series)
        registers = self.plan.registers
        missing = [name for name in names if name not in reading and name not in TEMPERATURES + registers.occasional]
        if missing:
            raise Fault("no-register", " or ".join(missing))
        sample = Sample(began_ms if self._aims.polled else self._now_ms(), reading)
        if self._aims.polled:
            self._read_ms = self._now_ms() - began_ms
        if len(dose.samples) > 1 and dose.samples[-2].reading == dose.reading == reading:
            dose.samples.pop()
        dose.samples.append(sample)
        return sample

    def _rhythm(self) -> Rhythm:
        return Rhythm(self.plan, self.evidence)

    def _now_ms(self) -> int:
        return self._equipment.now_ms()

    def _sleep_until(self, ms: int) -> None:
        if (left_ms := ms - self._now_ms()) > 0:
            self._equipment.sleep_ms(left_ms)
