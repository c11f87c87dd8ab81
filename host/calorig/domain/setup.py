"""What a point's result depends on besides its own readings, and from that its task, its budget and its limits."""

import datetime
import functools
from dataclasses import dataclass, field
from typing import Self

from calorig.domain import uncertainty
from calorig.domain.calibration import Calibration
from calorig.domain.plans import Plan
from calorig.domain.profile import Profile
from calorig.domain.records import Feed, MeterFacts, Reading, Run
from calorig.domain.uncertainty import Budget, Conditions
from calorig_core import heat, limits, registers, task
from calorig_core.fixed import GIGA, PPB_PER_PCT
from calorig_core.limits import Limits
from calorig_core.registers import Counter
from calorig_core.task import NON_LEGAL, Habits, Setpoint, Task

_DAYS_A_YEAR = 365.25
_setpoint = functools.lru_cache(maxsize=4096)(Setpoint)
_coefficient = functools.lru_cache(maxsize=4096)(heat.coefficient_uj_m3k)


@dataclass(frozen=True)
class Setup:
    """With no `conditions`, U is the one that the unit declares."""

    mode: str
    calibration: Calibration
    meter: MeterFacts
    profile: Profile
    plan: Plan = field(default_factory=Plan)
    conditions: Conditions | None = None
    simulated: bool = False

    @classmethod
    def of(cls, run: Run) -> Self:
        calibration = run.unit.calibration
        if calibration is None:
            raise ValueError("the run ended before the unit's calibration was read")
        plan = run.plan.changed(rule=run.rule)
        conditions = None
        if run.uncertainty == "computed":
            contact_ohm = plan.contact_mohm / 1000 if run.meter.wires == 2 else 0
            conditions = Conditions(_age_years(run, calibration), run.board_c, contact_ohm, plan.emf_uv)
        return cls(run.mode, calibration, run.meter, run.profile, plan, conditions, run.simulated)

    @property
    def delta_min_k(self) -> float:
        return self.plan.delta_min_k or self.profile.delta_min_k

    @property
    def noise_k(self) -> float:
        return self.habits.noise_nk / GIGA

    @functools.cached_property
    def habits(self) -> Habits:
        profile = self.profile
        noise_nk = task.noise_nk(round(profile.noise_k * GIGA), self.simulated)
        return Habits(profile.digits, profile.integration_ms, profile.margin_ms, noise_nk)

    def numbers(self) -> list[int]:
        """The points that this meter gets under this plan."""
        count, kind = len(self.calibration.points), self.meter.kind or ""
        return [n for n in self.plan.points or range(1, count + 1) if n <= count and self.use(n) in kind]

    def delta_nk(self, number: int) -> int:
        t1_nk, t2_nk = self.calibration.true_nk(number)
        return t1_nk - t2_nk

    def use(self, number: int) -> str:
        return task.use_of(self.delta_nk(number))

    def setpoint(self, number: int) -> Setpoint:
        return _setpoint(number, *self.calibration.true_nk(number), self.meter.flow_sensor or "")

    def coefficient_uj_m3k(self, number: int) -> int:
        return _coefficient(*self.calibration.true_nk(number), self.meter.flow_sensor or "")

    def true_energy_uj(self, number: int, volume_ul: int) -> int:
        return self.setpoint(number).energy_uj(volume_ul)

    def counter(self, register: str, reading: Reading) -> Counter:
        return registers.finest(register, reading, self.profile.digits, self.mode != NON_LEGAL)

    def task(self, feed: Feed, reading: Reading) -> Task:
        """`reading` is any that shows which registers the meter has."""
        pulse_input = self.meter.pulse_input or ""
        fed = task.Feed(feed.volume_ul, feed.integrations, feed.pulses, feed.period_us, pulse_input)
        return Task(self.setpoint(feed.point), fed, self.mode, self.habits, reading)

    def mpe_ppb(self, number: int) -> int:
        permissible_pct = self.calibration.points[number - 1].permissible_error_pct or 0
        delta_min_nk = round(self.delta_min_k * GIGA)
        mpe = limits.mpe_ppb(self.delta_nk(number), delta_min_nk, round(permissible_pct * PPB_PER_PCT))
        return round(mpe * self.plan.in_service_factor) if self.plan.in_service else mpe

    def limits(self, feed: Feed, reading: Reading) -> Limits:
        budget = self.budget(feed, reading)
        declared_pct = self.calibration.points[feed.point - 1].uncertainty_pct
        uncertainty_ppb = round((uncertainty.expanded(budget) if budget else declared_pct) * PPB_PER_PCT)
        mpe_ppb = self.mpe_ppb(feed.point)
        excess_permille = round(self.plan.excess_factor * 1000)
        accept_ppb = limits.accept_limit_ppb(mpe_ppb, uncertainty_ppb, self.plan.rule, excess_permille)
        return Limits(mpe_ppb, uncertainty_ppb, accept_ppb, self.task(feed, reading).resolution_ppb(), bool(budget))

    def budget(self, feed: Feed, reading: Reading) -> Budget:
        """Empty for a declared U."""
        if not self.conditions:
            return {}
        planned = self.task(feed, reading)
        of_unit = uncertainty.of_unit(self.calibration, feed.point, self.meter.flow_sensor or "", self.conditions)
        of_meter = uncertainty.of_meter(
            energy_step=planned.energy_step_uj() / planned.true_uj,
            noise=self.habits.noise_nk / abs(planned.point.delta_nk),
            integrations=self.averaged(feed),
            volume_step=planned.doubtful_ul() / feed.volume_ul,
        )
        return of_unit | of_meter

    def averaged(self, feed: Feed) -> float:
        """The number of integrations that the noise is sure to average over."""
        if feed.pulses:
            return uncertainty.effective_integrations(feed.pulses, feed.period_us, self.profile.integration_ms * 1000)
        # Started by its key, a meter chooses its own number.
        return feed.integrations if self.profile.autointegration_in(self.mode).command else 1


def _age_years(run: Run, calibration: Calibration) -> float:
    """A clock set back must not lessen U, nor one that was once far ahead spoil it for good."""
    today: datetime.date = run.started.date()
    if run.not_before:
        today = max(today, min(run.not_before, calibration.due))
    days = (today - calibration.calibrated).days
    if days < 0:  # one of the dates is wrong
        return 1
    return days / _DAYS_A_YEAR
