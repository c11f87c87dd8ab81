"""What a point's result depends on besides its own readings, and from that its task, its budget and its limits."""

import datetime
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from calorig.domain import portions, rounds, uncertainty
from calorig.domain.calibration import Calibration
from calorig.domain.coverage import Coverage
from calorig.domain.plans import Plan
from calorig.domain.profile import Profile
from calorig.domain.profile.habits import habits_of
from calorig.domain.records import Course, Feed, MeterFacts, PointResult, Raw, Reading, Run
from calorig.domain.rounds import Estimate
from calorig.domain.rounds.stored import scale_of, seen_in
from calorig.domain.uncertainty import Budget, Conditions
from calorig_core import heat, limits, offsets, registers, task
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, PPB_PER_PCT
from calorig_core.habits import Habits
from calorig_core.limits import Limits
from calorig_core.offsets import Offset
from calorig_core.registers import Counter
from calorig_core.task import LEGAL, NON_LEGAL, PULSES, Setpoint, Task

_DAYS_A_YEAR = 365.25
_MPE_PER_CHECK_U = 15  # for the meter's own terms in a check of the unit
_PROVEN_WINDOW_NK = 25 * GIGA  # once the bench is proven, a wrong temperature is the meter's own
_setpoint = functools.lru_cache(maxsize=4096)(Setpoint)
_coefficient = functools.lru_cache(maxsize=4096)(heat.coefficient_uj_m3k)


@dataclass(frozen=True)
class Setup:
    """With no `conditions`, U is the one that the unit declares. `earlier` are the run's points so far.

    `calibration` is the one for the meter's wires, and `contact_ohm` bounds what their contacts add to each sensor.
    """

    mode: str
    calibration: Calibration
    meter: MeterFacts
    profile: Profile
    plan: Plan = field(default_factory=Plan)
    conditions: Conditions | None = None
    simulated: bool = False
    bench_proven: bool = False
    earlier: tuple[PointResult, ...] = ()
    two_wire_calibrated: bool = False
    contact_ohm: float = 0
    check_meter: bool = False

    @classmethod
    def of(cls, run: Run) -> Self:
        calibration = run.unit.calibration
        if calibration is None:
            raise ValueError("the run ended before the unit's calibration was read")
        plan = run.plan.changed(rule=run.rule)
        wired, contact_ohm = for_wires(calibration, run.meter.wires, plan.contact_mohm)
        conditions = None
        if run.uncertainty == "computed":
            conditions = Conditions(_age_years(run, wired), run.board_c, contact_ohm, plan.emf_uv)
        return cls(
            mode=run.mode,
            calibration=wired,
            meter=run.meter,
            profile=run.profile,
            plan=plan,
            conditions=conditions,
            simulated=run.simulated,
            bench_proven=run.bench_proven,
            two_wire_calibrated=wired is not calibration,
            contact_ohm=contact_ohm,
            check_meter=run.check_meter,
        )

    def after(self, point: PointResult) -> Self:
        return replace(self, earlier=(*self.earlier, point))

    @functools.cached_property
    def coverage(self) -> Coverage:
        return Coverage.of(self.calibration, self.meter.kind, self.profile, self.plan)

    @property
    def chooses_volume(self) -> bool:
        """Whether the run can put any volume into the billing registers. A meter's key has a volume of its own."""
        how = self.profile.autointegration_in(self.mode)
        takes_any_volume = not how.volume_l and any(name.startswith("volume") and size >= 3 for name, size in how.parts)
        return self.mode == PULSES or (self.mode == LEGAL and takes_any_volume)

    @property
    def delta_min_k(self) -> float:
        return self.coverage.rated.delta_min_k

    @property
    def noise_k(self) -> float:
        return self.habits.noise_nk / GIGA

    @functools.cached_property
    def habits(self) -> Habits:
        return habits_of(self.profile, self.simulated)

    def numbers(self) -> list[int]:
        """The points that this meter gets: those that it calls for, or those of its kind that were asked for."""
        if self.plan.points:
            return [number for number in self.plan.points if number in self.coverage.of_kind()]
        return self.coverage.required()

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
        fed.portions = feed.portions
        made = Task(self.setpoint(feed.point), fed, self.mode, self.habits, reading)
        made.cuts_each_pulse = self.profile.test_pulses_per_kwh_m3 is not None
        if self.bench_proven:
            made.window_nk = _PROVEN_WINDOW_NK
        return made

    def initial_mpe_ppb(self, number: int) -> int:
        """That of a new meter, or the unit's own permissible error if that is tighter."""
        permissible_pct = self.calibration.points[number - 1].permissible_error_pct or 0
        return limits.mpe_ppb(
            self.delta_nk(number), round(self.delta_min_k * GIGA), round(permissible_pct * PPB_PER_PCT)
        )

    def is_tightened(self, number: int) -> bool:
        return self.initial_mpe_ppb(number) < self._standard_mpe_ppb(number)

    def _standard_mpe_ppb(self, number: int) -> int:
        return limits.mpe_ppb(self.delta_nk(number), round(self.delta_min_k * GIGA))

    def mpe_ppb(self, number: int) -> int:
        factor = self.plan.in_service_factor if self.plan.in_service else 1
        return round(self.initial_mpe_ppb(number) * factor)

    def fine_ppb(self, number: int) -> int:
        """The U that a point should keep within. It is no larger in service, where the limits are."""
        return self.initial_mpe_ppb(number) // limits.MPE_PER_FINE_U

    def aim_ppb(self, number: int) -> int:
        """The U that a run is planned for. A check must see a fault of the bench that is too small to stop a run."""
        fine_ppb = self.fine_ppb(number)
        if not self.check_meter or not self.conditions:
            return fine_ppb
        unit_ppb = uncertainty.expanded(self.unit_budget(number)) * PPB_PER_PCT
        check_ppb = math.floor(math.hypot(unit_ppb, self.initial_mpe_ppb(number) / _MPE_PER_CHECK_U))
        return min(fine_ppb, check_ppb) if unit_ppb < fine_ppb else check_ppb

    def observed_noise_nk(self, raws: Sequence[Raw] = ()) -> int:
        """The profile's noise, unless these readings and the earlier points' contradict it."""
        earlier = [raw for point in self.earlier for raw in point.measurements]
        return offsets.observed_noise_nk(self.habits.noise_nk, offsets_of([*earlier, *raws]))

    def limits(self, feed: Feed, reading: Reading, raws: Sequence[Raw] = ()) -> Limits:
        """`raws` are the point's own measurements, once there are any."""
        planned, budget = self.task(feed, reading), self.budget(feed, reading, raws)
        if budget:
            uncertainty_ppb = round(uncertainty.expanded(budget) * PPB_PER_PCT)
        else:
            uncertainty_ppb = self._declared_ppb(planned, raws)
        mpe_ppb = self.mpe_ppb(feed.point)
        excess_permille = round(self.plan.excess_factor * 1000)
        accept_ppb = limits.accept_limit_ppb(mpe_ppb, uncertainty_ppb, self.plan.rule, excess_permille)
        resolution_ppb = planned.resolution_ppb()
        if in_rounds := self._in_rounds(feed, raws):
            resolution_ppb = math.ceil((in_rounds.step_worst + in_rounds.volume_doubt) * GIGA)
        found = Limits(mpe_ppb, uncertainty_ppb, accept_ppb, resolution_ppb, bool(budget))
        if self.plan.in_service:
            found.lawful_ppb = round(self._standard_mpe_ppb(feed.point) * self.plan.in_service_factor)
        return found

    def budget(self, feed: Feed, reading: Reading, raws: Sequence[Raw] = ()) -> Budget:
        """Empty for a declared U."""
        if not self.conditions:
            return {}
        of_unit = self.unit_budget(feed.point)
        if in_rounds := self._in_rounds(feed, raws):
            return of_unit | uncertainty.of_rounds(in_rounds.step_u, in_rounds.noise_u, in_rounds.volume_doubt)
        planned = self.task(feed, reading)
        of_meter = uncertainty.of_meter(
            energy_step=planned.energy_step_uj() / planned.true_uj,
            noise=self.observed_noise_nk(raws) / abs(planned.point.delta_nk),
            integrations=self.averaged(feed),
            volume_step=planned.doubtful_ul() / feed.volume_ul,
        )
        return of_unit | of_meter

    def unit_budget(self, number: int) -> Budget:
        """The terms that no volume and no time can lessen. Empty for a declared U."""
        if not self.conditions:
            return {}
        return uncertainty.of_unit(self.calibration, number, self.meter.flow_sensor or "", self.conditions)

    def estimate(self, raw: Raw, raws: Sequence[Raw] = ()) -> Estimate:
        """Of a measurement in rounds. `raws` are those whose temperatures may show more noise than the profile's."""
        task = self.task(raw.feed, raw.start)
        scale = scale_of(task, self.profile, self.observed_noise_nk(raws or [raw]))
        seen = seen_in(task, raw.start, raw.rounds)
        if seen[-1].pulses != raw.feed.pulses or raw.rounds[-1].reading != raw.stop:
            raise Fault("unsteady", "line")
        return rounds.estimate(scale, seen)

    def carries(self, raws: Sequence[Raw]) -> bool:
        """Whether these measurements or the earlier points' have shown that the meter carries its remainder."""
        earlier = [raw for point in self.earlier for raw in point.measurements]
        return any(self.estimate(raw).carried for raw in (*earlier, *raws) if raw.rounds)

    def _in_rounds(self, feed: Feed, raws: Sequence[Raw]) -> Estimate | Course | None:
        """The meter's terms of a point in rounds: its least certain measurement's, or before any the plan's."""
        estimates = [self.estimate(raw, raws) for raw in raws if raw.rounds]
        return max(estimates, key=lambda found: found.meter_u) if estimates else feed.course

    def averaged(self, feed: Feed) -> float:
        """The number of independent measurements that the noise is sure to average over."""
        if self._is_started_by_key() and not feed.portions:
            return 1
        integrations: float = feed.integrations
        if feed.portions:
            integrations = portions.independent(feed)
        elif feed.pulses:
            integrations = uncertainty.effective_integrations(
                feed.pulses, feed.period_us, self.habits.integration_ms * 1000
            )
        return max(1, integrations * (self.habits.integration_ms / self.habits.independent_ms))

    def _is_started_by_key(self) -> bool:
        """The meter then chooses its own number of integrations."""
        return self.mode != PULSES and not self.profile.autointegration_in(self.mode).command

    def _declared_ppb(self, planned: Task, raws: Sequence[Raw]) -> int:
        stated_ppb = round(self.calibration.points[planned.number - 1].uncertainty_pct * PPB_PER_PCT)
        independent = 1 if self._is_started_by_key() else self.habits.independent(planned.integrations())
        contact_nk = uncertainty.contact_nk(self.contact_ohm, self.calibration.sensor)
        noise_nk = self.observed_noise_nk(raws)
        return limits.declared_ppb(stated_ppb, planned.point.delta_nk, noise_nk, independent, contact_nk)


def offsets_of(raws: Sequence[Raw]) -> list[Offset]:
    return [Offset(**vars(raw.offset)) for raw in raws if raw.offset]


def for_wires(calibration: Calibration, wires: int, bound_mohm: float) -> tuple[Calibration, float]:
    """The calibration that holds with these wires, and the bound in ohms on what contacts then add to each sensor.

    A two-wire calibration has taken in the paths, and leaves only how the relays differ from closing to closing.
    """
    if wires == 4:
        return calibration, 0
    on_two = calibration.on_two_wires()
    if on_two is None or calibration.two_wire is None:
        return calibration, bound_mohm / 1000
    return on_two, math.sqrt(3) * calibration.two_wire.repeatability_ohm  # a rectangle with that standard deviation


def _age_years(run: Run, calibration: Calibration) -> float:
    """A clock set back must not lessen U, nor one that was once far ahead spoil it for good."""
    today: datetime.date = run.started.date()
    if run.not_before:
        today = max(today, min(run.not_before, calibration.due))
    days = (today - calibration.calibrated).days
    if days < 0:  # one of the dates is wrong
        return 1
    return days / _DAYS_A_YEAR
