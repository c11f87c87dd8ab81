"""The one loop of a run, for the PC and the button: do what comes next, and keep every sample."""

from calorig_core.aims import Plan
from calorig_core.conditions import NON_LEGAL, SLOWEST_CYCLE_MS, Point
from calorig_core.course import next_step, plan_by
from calorig_core.equipment import Equipment
from calorig_core.evidence import Evidence
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.judge import Findings, is_gross, judge
from calorig_core.registers import BILLING, ENERGIES, FINE, TEMPERATURES, Reading
from calorig_core.samples import BILL, COUNTED, EARLY, FINAL, PROBE, Dose, Sample, Series
from calorig_core.temperatures import has_temperatures, temperature_fault
from calorig_core.turns import differing

OPERATOR_WAIT_MS = 120_000
_COMMAND_TRIES = 3
_LOOK_MS = 500
_LATE_PULSES_MS = 5000
_CLOCKS_DIFFER_BY = 10  # the PC's clock and the unit's are taken to agree to one part in this
_LONGEST_WATCH_MS = 30_000  # an optical port falls asleep after some minutes
_MOST_WATCHES = 20
_LONGEST_CREEP_MS = 1_800_000
_LARGEST_GROUP = 20  # pulses that an input may pass on at once
_UNKNOWN_ERROR_PPB = 30_000_000
_KNOWN_ERROR_PPB = 2_000_000
_NOISE_BEYOND = 4  # standard deviations
_STANDING_MS = 300  # for which a count of test pulses must stand


class Measurement:
    """`run` has the series so far, also after a fault. `shown` names the temperatures that the meter is known to send."""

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
        """Raises a Fault if the run cannot reach its end. A longer run can `take` steps of its own, and `weigh` them."""
        step: Series | Dose | None = Series(PROBE, self.plan.opening().number)
        while step:
            self.take(step)
            step = self._next_step()
        return judge(self._conditions, self.run)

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
        evidence, series = self.evidence, self.run[-1]
        if not evidence or not evidence.cycle_ms or not self._aims.polled:
            return self.plan.cycle_ms // 2
        cycle_ms, now_ms = evidence.cycle_ms, max(self._now_ms(), series.selected_ms + series.wait_ms)
        left_ms = cycle_ms - (now_ms - evidence.moved_after_ms) % cycle_ms - cycle_ms // 12
        return left_ms if 8 * left_ms > cycle_ms else max(0, left_ms) + cycle_ms * 3 // 4

    def _next_step(self) -> Series | Dose | None:
        """The operator may correct what was typed before a fault stands, and before the run ends."""
        while True:
            fault = None
            try:
                evidence = self.weigh()
                if step := next_step(evidence, self._aims, self.window_ms()):
                    return step
                Findings(evidence)
            except Fault as found:
                fault = found
            self._equipment.review()
            if self._equipment.was_corrected():
                self.evidence = None
            elif fault:
                raise fault
            else:
                return None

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
        if before and before.doses and before.role not in (PROBE, EARLY) and series.role != EARLY:  # in case more is to come
            due_ms = max(due_ms, before.last.samples[-1].ms + self._quiet_ms())
        if before and series.role == EARLY and series.selected_ms > before.selected_ms:
            series.start.samples.append(before.last.samples[-1])  # there is no time to lose
        else:
            self._sleep_until(due_ms)
            if series.role == FINAL:
                self._equipment.check_same_meter()  # first: a meter that is put back after this has not counted
            self._await_temperatures(series)
        series.start.rested = True
        if not before and not self._conditions.pulse_ul and not has_temperatures(series.start.reading):
            self._equipment.sleep_ms(self._aims.integration_ms)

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
            if off_nk < nearest_nk - 6 * self.plan.noise_nk - GIGA // 10:
                closer_ms, nearest_nk = now_ms, off_nk
            patience_ms = max(SLOWEST_CYCLE_MS, self._aims.integration_ms, self._conditions.measuring_ms) * 9 // 8
            if now_ms - closer_ms > patience_ms or now_ms - series.selected_ms > series.wait_ms + _LONGEST_CREEP_MS:
                raise fault
            if fault.code != "restless" or series.start.samples[2:]:
                self._pause(now_ms - series.selected_ms)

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
        series.doses.append(dose)
        self._equipment.announce("feed", series)
        dose.began_ms = dose.ended_ms = self._now_ms()
        if dose.pulses:
            self._send_pulses(series, dose)
        else:
            self._autointegrate(series, dose, before)
        self._equipment.announce("count", series)
        self._await_rest(series, dose, before)
        if self._equipment.status().point != series.point:  # it lets go if a stalled PC is silent
            raise Fault("no-point")
        if series.role in COUNTED:
            self._check_temperatures(series, point, before)
        dose.rested = True

    def _send_pulses(self, series: Series, dose: Dose) -> None:
        """During a long dose, a reading now and then finds a bad contact, and keeps an optical port awake."""
        equipment, duration_ms = self._equipment, (dose.pulses - 1) * dose.period_us // 1000
        equipment.start_pulses(dose, self._aims.pulse_input)
        every_ms = min(_LONGEST_WATCH_MS, max(self.plan.cycle_ms, duration_ms // _MOST_WATCHES))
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
                due_ms = self._now_ms() + every_ms
        if status.running or status.sent != dose.pulses or status.seen != dose.pulses:
            raise Fault("pulse-output", "", status.seen, dose.pulses)
        dose.ended_ms = min(self._now_ms(), end_ms + duration_ms // _CLOCKS_DIFFER_BY + dose.period_us // 1000)

    def _autointegrate(self, series: Series, dose: Dose, before: Reading) -> None:
        """An unacknowledged command is sent again only once the meter has shown that it never began."""
        equipment = self._equipment
        if equipment.has_command():
            for _ in range(_COMMAND_TRIES):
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

    def _await_rest(self, series: Series, dose: Dose, before: Reading) -> None:
        """Look until the dose has arrived and nothing more is to be expected. A surprise is looked at again later."""
        followed, polled = self._followed(series), self._aims.polled
        whole = self.shown + self._names(series, followed + [self._conditions.points[series.point].use])
        seen: Reading = {}
        moved_ms, arrived_ms, due_ms = dose.ended_ms, 0, 0
        self._sleep_until(self._first_look_ms(dose))
        while True:
            is_last = not polled or (due_ms and self._now_ms() >= due_ms)
            sample = self._look(
                series, dose, whole if is_last or (arrived_ms and series.role in (PROBE, EARLY)) else followed
            )
            earlier = dict(before)
            earlier.update(seen)
            seen.update(sample.reading)
            moved = differing(earlier, sample.reading, whole[len(self.shown) :] if arrived_ms and series.role not in COUNTED else followed)
            moved_ms = sample.ms if moved else moved_ms
            arrived_ms = (arrived_ms or sample.ms) if self._has_arrived(series, dose, before, sample.reading) else 0
            due_ms = self._rest_ms(series, dose, before, seen, arrived_ms, moved_ms)
            if is_last and sample.ms >= due_ms and not (polled and differing_followed(dose, followed)):
                return
            if sample.ms - dose.ended_ms > _LONGEST_CREEP_MS + dose.integrations * SLOWEST_CYCLE_MS + self._payout_ms(
                series
            ):
                raise Fault("restless")
            if not polled:
                self._sleep_until(
                    min(due_ms, sample.ms + self.plan.arrival_ms) if arrived_ms else sample.ms + self.plan.arrival_ms
                )
            elif self._now_ms() < due_ms:
                self._pause(sample.ms - dose.ended_ms, due_ms, bool(arrived_ms))

    def _payout_ms(self, series: Series) -> int:
        """Test pulses may take long to come."""
        return 0 if self.plan.registers.volume else self._aims.longest_ms

    def _has_arrived(self, series: Series, dose: Dose, before: Reading, reading: Reading) -> bool:
        """Whether the volume register shows the dose, or so much more that no wait would help."""
        plan, registers = self.plan, self.plan.registers
        if not registers.volume:
            return bool(differing(before, reading, self._followed(series)))
        try:
            rise_ul = registers.rise(registers.volume, before, reading, dose.volume_ul)
        except Fault:  # a damaged reading, or else the last one will show it again
            return True
        return rise_ul > dose.volume_ul - plan.volume_step_ul

    def _rest_ms(
        self, series: Series, dose: Dose, before: Reading, now: Reading, arrived_ms: int, moved_ms: int
    ) -> int:
        """From when a sample may count."""
        evidence, plan, quiet_ms = self.evidence, self.plan, self._quiet_ms()
        has_shown = moved_ms > dose.ended_ms or (evidence and any(turn.rise_ul or turn.rise_uj for turn in evidence.turns))
        if not arrived_ms:
            if dose.volume_ul < plan.volume_step_ul and not has_shown:
                return dose.ended_ms + plan.patience_ms() // 2
            return moved_ms + (SLOWEST_CYCLE_MS + 2 * quiet_ms if has_shown else plan.patience_ms())
        due_ms = arrived_ms + 1 if self._aims.polled else 0
        if evidence and evidence.too_soon_ms >= 0:
            due_ms = arrived_ms + evidence.lag_ms + (plan.cycle_ms // 4 if evidence.too_soon_ms else 0)
        if not plan.registers.volume:
            due_ms = moved_ms + _STANDING_MS * self._aims.polled
        if not plan.registers.volume and dose.pulses and 8 * (dose.ended_ms - dose.began_ms) > plan.cycle_ms:
            due_ms = max(due_ms, dose.ended_ms + quiet_ms)
        elif (
            plan.hides_pulses
            and (series.role == PROBE or not plan.aligns)
            and 8 * (dose.ended_ms - dose.began_ms) > plan.cycle_ms
        ):
            due_ms = max(due_ms, dose.ended_ms + quiet_ms)  # its last pulses may wait unseen for the next integration
        if series.role == EARLY and self._aims.polled:  # which shows how late energy can come
            due_ms = max(due_ms, moved_ms + quiet_ms)
        return max(due_ms, moved_ms + self._surprise_ms(series, dose, before, now))

    def _surprise_ms(self, series: Series, dose: Dose, before: Reading, now: Reading) -> int:
        """How long to wait for an energy that is less than the meter's last dose, or its fine register, suggests."""
        registers, point = self.plan.registers, self._conditions.points[series.point]
        true_uj, name = point.energy_uj(dose.volume_ul), registers.energy(point.use)
        digests = (
            [one for one in self.evidence.digests if one.turns and one.series.role != PROBE] if self.evidence else []
        )
        likely_ppb, spread_ppb = GIGA, _UNKNOWN_ERROR_PPB
        if digests:
            last = digests[-1]
            likely_ppb = (last.rise_uj - registers.steps[name]) * GIGA // last.true_uj
            likely_ppb, spread_ppb = (
                (likely_ppb, _KNOWN_ERROR_PPB) if last.series is series else (min(GIGA, likely_ppb), spread_ppb)
            )
        billing = point.use if registers.has_billing_apart(point.use) and self._conditions.mode != NON_LEGAL else name
        try:
            rise_uj = registers.rise(name, before, now, true_uj)
        except Fault:
            return 0
        if not digests:  # a register that has to move, and has not, shows its energy late
            for each in (name, billing):
                must_move = (true_uj // 2 if each == name else rise_uj) > 2 * registers.steps[each]
                if must_move and each not in registers.occasional and each in now and now[each] == before[each]:
                    return self.plan.patience_ms()
        spread_ppb += _NOISE_BEYOND * self.plan.noise_nk * GIGA // abs(point.delta_nk)
        is_short = (rise_uj + registers.steps[name]) * GIGA < (likely_ppb - spread_ppb) * true_uj
        return (
            self._quiet_ms() if is_short and self._aims.polled and (series.role != PROBE or not registers.volume) else 0
        )

    def _check_temperatures(self, series: Series, point: Point, before: Reading) -> None:
        """A meter that sends none is asked for them where its energy is far off."""
        registers, dose = self.plan.registers, series.last
        if fault := self._temperature_fault(point, dose.reading):
            raise fault
        true_uj, name = point.energy_uj(dose.volume_ul), registers.energy(point.use)
        if len(series.doses) == 1 and not has_temperatures(dose.reading):
            off_uj = max(0, abs(registers.rise(name, before, dose.reading, true_uj) - true_uj) - registers.steps[name])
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

    def _first_look_ms(self, dose: Dose) -> int:
        evidence, plan = self.evidence, self.plan
        if not self._aims.polled:
            by_key = self._aims.typed and not dose.pulses  # the operator sees when the meter has done
            return (
                0 if by_key else dose.ended_ms + plan.arrival_ms + (dose.integrations - 1) * self._aims.integration_ms
            )
        if not evidence or len(evidence.turns) < 3:
            return 0
        return self._now_ms() + max(0, self._expected_ms() - self._now_ms()) // 2

    def _expected_ms(self) -> int:
        """Shortly before the meter's next integration, as far as its rhythm is known."""
        evidence = self.evidence
        if not evidence or not evidence.cycle_ms:
            return 0
        cycles = (self.run[-1].last.ended_ms - evidence.moved_after_ms) // evidence.cycle_ms + 1
        return evidence.moved_after_ms + cycles * evidence.cycle_ms * 15 // 16

    def _pause(self, waited_ms: int, due_ms: int = 0, arrived: bool = False) -> None:
        """Between two looks: short where an integration is expected, and longer as the wait goes on."""
        if not self._aims.polled:
            return self._equipment.sleep_ms(self.plan.arrival_ms)
        now_ms, cycle_ms = self._now_ms(), self.evidence.cycle_ms if self.evidence else 0
        pause_ms = max(50, waited_ms // 12) if not cycle_ms or waited_ms > 2 * cycle_ms else cycle_ms // 48
        if arrived:
            pause_ms = max(pause_ms, cycle_ms // 3) if self.plan.registers.volume else max(waited_ms // 8, _STANDING_MS)
        elif due_ms and self.evidence and len(self.evidence.turns) >= 3:
            pause_ms = max(pause_ms, self._expected_ms() - now_ms)
        self._sleep_until(min(now_ms + min(pause_ms, _LONGEST_WATCH_MS), due_ms or now_ms + pause_ms))

    def _quiet_ms(self) -> int:
        """For which the registers must stand to show that nothing more is on its way."""
        evidence = self.evidence
        if not self._aims.polled:
            return 0 if self._aims.typed else self.plan.arrival_ms
        if not evidence or not evidence.cycle_ms:
            return self._aims.integration_ms
        return evidence.cycle_ms + evidence.lag_ms

    def _now_ms(self) -> int:
        return self._equipment.now_ms()

    def _sleep_until(self, ms: int) -> None:
        if (left_ms := ms - self._now_ms()) > 0:
            self._equipment.sleep_ms(left_ms)


def differing_followed(dose: Dose, followed: list[str]) -> bool:
    """Whether the last two samples fail to agree, as they would if one were damaged."""
    return len(dose.samples) < 2 or bool(differing(dose.samples[-2].reading, dose.reading, followed))
