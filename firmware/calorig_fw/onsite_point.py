"""The points of an on-site test: the core's procedure, with the unit's declared uncertainty."""

from calorig_core.billing import Comparison, Search
from calorig_core.offsets import Offset, observed_noise_nk
from calorig_core.steadiness import is_steady
from calorig_core.task import NON_LEGAL, PULSES, Feed, Setpoint, Task

from calorig_core import autointegration, guards, limits, point, pulse_input, registers, verdict
from calorig_core.calibration import Calibration, StoredPoint
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, ceiling, rounded
from calorig_core.measurement import Measurement
from calorig_core.onsite_log import TEMPERATURES, Entry, Log, Result
from calorig_core.onsite_profile import OnsiteProfile
from calorig_fw.onsite_equipment import OnsiteEquipment

_NOISE_IN_ONE_READING = 5  # standard deviations


class OnsitePoints:
    """A point that cannot be fed still has its temperatures checked, which is of use on site."""

    def __init__(
        self, equipment: OnsiteEquipment, profile: OnsiteProfile, config_no: str, log: Log, entry: Entry
    ) -> None:
        self._equipment = equipment
        self._profile = profile
        self._log = log
        self._entry = entry
        self._mode = PULSES if profile.pulse_ul else NON_LEGAL
        self._flow_sensor = profile.setting("flow_sensor", config_no)
        self._input = ""
        if profile.pulse_ul:
            profile.setting("pulse_ul", config_no)
            self._input = profile.setting("pulse_input", config_no)
        self._habits = profile.habits(entry.simulated)
        self._present = equipment.read(list(registers.BILLING + registers.FINE + registers.TEMPERATURES))
        self._left: registers.Reading = {}
        self._last_task: Task | None = None
        self._offsets: list[Offset] = []
        self._billing: dict[str, Comparison] = {}
        self._given_up = self._fail_confirmed = False

    def test(self, record: Calibration, result: Result) -> None:
        """Fill in the result, or raise a Fault."""
        stored = record.points[result.point - 1]
        t1_nk, t2_nk = record.true_nk(stored)
        setpoint = Setpoint(result.point, t1_nk, t2_nk, self._flow_sensor)
        task = Task(setpoint, self._feed(setpoint, stored), self._mode, self._habits, self._present)
        if task.energy.name not in self._present:
            raise Fault("no-register", task.energy.name)
        if not self._last_task:
            self._left = registers.of_other_use(self._present, setpoint.use)
        self._last_task = task
        try:
            self._test(task, stored, result)
        finally:
            shown = self._equipment.temperatures
            if shown:
                result.offsets_nk = [shown["t1"].amount - t1_nk, shown["t2"].amount - t2_nk]

    def check_at_end(self) -> None:
        registers.check_unmoved(self._left, self._equipment.read(list(self._left)))

    def check_billing(self) -> None:
        """Feed more at the point just tested, until its billing register is shown to follow or not to."""
        task = self._last_task
        if not task or task.point.use not in self._billing:
            return
        comparison, pulse_uj = self._billing[task.point.use], task.true_uj // task.feed.pulses
        search = Search(comparison, pulse_uj, comparison.sure_uj() - comparison.marks[-1][0] + pulse_uj)
        while (pulses := search.next_portions()) > 0:
            volume_ul = rounded(pulses * self._profile.pulse_ul, self._profile.pulse_parts)
            feed = Feed(volume_ul, 1, pulses, pulse_input.period_us(self._input, pulses, 0), self._input)
            more = Task(task.point, feed, self._mode, self._habits, self._present)
            self._measure(
                Measurement(self._equipment, more, self._left), {name: self._left[name] for name in more.counters}
            )

    def billing_is_proven(self) -> bool:
        return all(comparison.is_proven() for comparison in self._billing.values())

    def _feed(self, setpoint: Setpoint, stored: StoredPoint) -> Feed:
        volume_ul = self._profile.volume_ul(setpoint.delta_nk)
        if self._mode != PULSES:
            return Feed(volume_ul, stored.integrations)
        pulses = self._profile.pulses(setpoint.delta_nk)
        period_us = pulse_input.period_us(self._input, pulses, stored.integrations * self._habits.integration_ms)
        return Feed(volume_ul, stored.integrations, pulses, period_us, self._input)

    def _noise_nk(self) -> int:
        return observed_noise_nk(self._habits.noise_nk, self._offsets)

    def _limits(self, task: Task, stored: StoredPoint) -> limits.Limits:
        profile, delta_nk = self._profile, task.point.delta_nk
        independent = profile.independent(self._habits, task.integrations())
        uncertainty_ppb = limits.declared_ppb(
            stored.uncertainty_ppb, delta_nk, self._noise_nk(), independent, profile.contact_nk
        )
        mpe_ppb = limits.mpe_ppb(delta_nk, profile.delta_min_nk, stored.permissible_ppb)
        accept_ppb = limits.accept_limit_ppb(mpe_ppb, uncertainty_ppb)
        return limits.Limits(mpe_ppb, uncertainty_ppb, accept_ppb, task.resolution_ppb(), False)

    def _test(self, task: Task, stored: StoredPoint, result: Result) -> None:
        bounds = self._limits(task, stored)
        result.accept_limit_ppb = bounds.accept_ppb
        steps = Measurement(self._equipment, task, self._left)
        start = point.settle(steps, task)
        refusal = self._refusal(task, bounds)
        if refusal:
            return self._unfed(task, bounds, result, refusal)
        try:
            self._judge(steps, stored, start, result)
        except Fault as fault:
            if fault.code != "no-autointegration":
                raise
            self._given_up = True
            self._unfed(task, bounds, result, fault.code)

    def _judge(self, steps: Measurement, stored: StoredPoint, start: registers.Reading, result: Result) -> None:
        task = steps.task
        measured_uj = self._measure(steps, start)
        guards.check_counted(task, start, self._left)
        offset = steps.offsets.summary()
        offsets = [offset] if offset else []
        self._offsets += offsets
        bounds = self._limits(task, stored)
        steady = is_steady(task, self._noise_nk(), measured_uj, steps.marks)
        judged = verdict.judge(task, bounds, measured_uj, offsets, steady)
        result.error_ppb, result.accept_limit_ppb = judged.error_ppb, bounds.accept_ppb
        if judged.verdict == verdict.FAIL and not (self._habits.measured or self._fail_confirmed):
            again = Measurement(self._equipment, task, self._left)
            second_uj = self._measure(again, point.wait_again(again, task))
            self._fail_confirmed = verdict.confirms(task, bounds, measured_uj, second_uj)
            if not self._fail_confirmed:
                judged.verdict, judged.fault = verdict.UNDECIDED, "unsteady"
        result.verdict, result.reason = judged.verdict, judged.fault or "-"

    def _measure(self, steps: Measurement, start: registers.Reading) -> int:
        """Feed the volume, and give the energy that the meter counted."""
        task = steps.task
        if self._mode == PULSES:
            self._entry.added_wh += ceiling(task.true_uj, UJ_PER_WH)
            self._log.store(self._entry)  # first, so that no power cut can hide what was added
        stop = point.feed_and_count(steps, task, start)
        self._left.update(stop)
        if task.energy.billing:
            self._billing.setdefault(task.point.use, Comparison(task.energy, start)).add(start, stop)
        return task.measured_uj(start, stop)

    def _refusal(self, task: Task, bounds: limits.Limits) -> str:
        """The fault that keeps the point from being fed, if any."""
        try:
            guards.check_registers(task.point.use, self._mode, list(self._profile.registers), self._present)
            guards.check_feed(task, bounds)
            if self._mode != PULSES:
                autointegration.command(self._profile.command, task.volume_ul, task.feed.integrations)
        except Fault as fault:
            return fault.code
        return "no-autointegration" if self._given_up else ""

    def _unfed(self, task: Task, bounds: limits.Limits, result: Result, reason: str) -> None:
        self._left = {}  # the key may yet be pressed
        result.verdict, result.reason = verdict.UNDECIDED, reason
        shown = self._equipment.temperatures
        if not shown:
            return
        t1, t2 = shown["t1"], shown["t2"]
        within_mpe_nk = abs(task.point.delta_nk) * bounds.mpe_ppb // GIGA
        allowed_nk = within_mpe_nk + t1.step + t2.step + _NOISE_IN_ONE_READING * self._habits.noise_nk
        if abs(t1.amount - t2.amount - task.point.delta_nk) > allowed_nk:
            result.reason = "difference"
        else:
            result.verdict = TEMPERATURES
