"""The points of an on-site test: the core's procedure, with the unit's declared uncertainty."""

from calorig_core import autointegration, guards, limits, point, pulse_input, registers, verdict
from calorig_core.calibration import Calibration, StoredPoint
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, ceiling
from calorig_core.measurement import Measurement
from calorig_core.onsite_log import TEMPERATURES, Entry, Log, Result
from calorig_core.onsite_profile import OnsiteProfile
from calorig_core.task import NON_LEGAL, PULSES, Feed, Habits, Setpoint, Task, noise_nk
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
        noise = noise_nk(profile.noise_nk, entry.simulated)
        self._habits = Habits(profile.digits, profile.integration_ms, profile.margin_ms, noise)
        self._present = equipment.read(list(registers.BILLING + registers.FINE + registers.TEMPERATURES))
        self._left: registers.Reading = {}
        self._given_up = False

    def test(self, record: Calibration, result: Result) -> None:
        """Fill in the result, or raise a Fault."""
        stored = record.points[result.point - 1]
        t1_nk, t2_nk = record.true_nk(stored)
        setpoint = Setpoint(result.point, t1_nk, t2_nk, self._flow_sensor)
        task = Task(setpoint, self._feed(setpoint, stored), self._mode, self._habits, self._present)
        if task.energy.name not in self._present:
            raise Fault("no-register", task.energy.name)
        bounds = self._limits(task, stored)
        result.accept_limit_ppb = bounds.accept_ppb
        try:
            self._measure(task, bounds, result)
        finally:
            shown = self._equipment.temperatures
            if shown:
                result.offsets_nk = [shown["t1"].amount - t1_nk, shown["t2"].amount - t2_nk]

    def check_at_end(self) -> None:
        registers.check_unmoved(self._left, self._equipment.read(list(self._left)))

    def _feed(self, setpoint: Setpoint, stored: StoredPoint) -> Feed:
        volume_ul = self._profile.volume_ul(setpoint.delta_nk)
        if self._mode != PULSES:
            return Feed(volume_ul, stored.integrations)
        pulses = volume_ul // self._profile.pulse_ul
        period_us = pulse_input.period_us(self._input, pulses, stored.integrations * self._habits.integration_ms)
        return Feed(volume_ul, stored.integrations, pulses, period_us, self._input)

    def _limits(self, task: Task, stored: StoredPoint) -> limits.Limits:
        mpe_ppb = limits.mpe_ppb(task.point.delta_nk, self._profile.delta_min_nk, stored.permissible_ppb)
        accept_ppb = limits.accept_limit_ppb(mpe_ppb, stored.uncertainty_ppb)
        return limits.Limits(mpe_ppb, stored.uncertainty_ppb, accept_ppb, task.resolution_ppb(), False)

    def _measure(self, task: Task, bounds: limits.Limits, result: Result) -> None:
        steps = Measurement(self._equipment, task, self._left)
        start = point.settle(steps, task)
        refusal = self._refusal(task, bounds)
        if refusal:
            return self._unfed(task, bounds, result, refusal)
        if self._mode == PULSES:
            self._entry.added_wh += ceiling(task.true_uj, UJ_PER_WH)
            self._log.store(self._entry)  # first, so that no power cut can hide what was added
        try:
            stop = point.feed_and_count(steps, task, start)
        except Fault as fault:
            if fault.code != "no-autointegration":
                raise
            self._given_up = True
            return self._unfed(task, bounds, result, fault.code)
        guards.check_counted(task, start, stop)
        self._left.update(stop)
        offset = steps.offsets.summary()
        judged = verdict.judge(task, bounds, task.measured_uj(start, stop), [offset] if offset else [])
        result.error_ppb, result.verdict, result.reason = judged.error_ppb, judged.verdict, judged.fault or "-"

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
