"""A run's calibration, meter, profile and plan, as the conditions that the core judges its samples by."""

import datetime
import functools
import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Self

from calorig.domain import uncertainty
from calorig.domain.calibration import Calibration
from calorig.domain.plans import Plan
from calorig.domain.profile import Profile
from calorig.domain.records import Label, MeterFacts, Run
from calorig.domain.required_points import Coverage, unstated
from calorig.domain.setting_values import pulse_litres
from calorig.domain.uncertainty import Budget, Surroundings
from calorig_core import conditions, heat, limits
from calorig_core.conditions import LEGAL, PULSES, Conditions, Point
from calorig_core.fixed import GIGA, PPB_PER_PCT, UL_PER_L
from calorig_core.registers import BILLING

_DAYS_A_YEAR = 365.25
_PROVEN_WINDOW_NK = 25 * GIGA  # once the bench is proven, a wrong temperature is the meter's own
_coefficient = functools.lru_cache(maxsize=4096)(heat.coefficient_uj_m3k)


@dataclass(frozen=True)
class RunSetup:
    """All that a verdict depends on besides the samples. With no `surroundings`, U is the one that the unit declares.

    `calibration` is the one for the meter's wires, and `contact_ohm` bounds what their contacts add to each sensor.
    """

    mode: str
    calibration: Calibration
    meter: MeterFacts
    profile: Profile
    plan: Plan = field(default_factory=Plan)
    surroundings: Surroundings | None = None
    simulated: bool = False
    bench_proven: bool = False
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
        surroundings = None
        if run.uncertainty == "computed":
            surroundings = Surroundings(_age_years(run, wired), run.board_c, contact_ohm, plan.emf_uv)
        return cls(
            mode=run.mode,
            calibration=wired,
            meter=run.meter,
            profile=run.profile,
            plan=plan,
            surroundings=surroundings,
            simulated=run.simulated,
            bench_proven=run.bench_proven,
            two_wire_calibrated=wired is not calibration,
            contact_ohm=contact_ohm,
            check_meter=run.check_meter,
        )

    @functools.cached_property
    def conditions(self) -> Conditions:
        """Beside the points that it judges, a run may use any that the meter is rated for."""
        numbers, profile, coverage = self.numbers(), self.profile, self._as_planned
        uses = {self.use(number) for number in numbers}
        rated = [number for number in coverage.of_kind() if coverage.is_rated(number) and self.use(number) in uses]
        found = Conditions(self.mode, [self._point(number) for number in sorted({*numbers, *rated})], numbers)
        if self.mode == PULSES:
            litres = pulse_litres(self.meter.litres_per_pulse, self.meter.pulses_per_litre) or Fraction(0)
            found.pulse_ul, found.pulse_parts = (litres * UL_PER_L).as_integer_ratio()
        found.digits = profile.digits
        found.occasional = BILLING if profile.gives_test_pulses else ()
        found.cuts_each_pulse = profile.test_pulses_per_kwh_m3 is not None
        found.chooses_volume = self.mode == PULSES or (self.mode == LEGAL and self._takes_any_volume())
        found.noise_nk = conditions.noise_nk(round(profile.noise_k * GIGA), self.simulated)
        found.measuring_ms, found.alike_permille = profile.measuring_ms, profile.alike_permille
        found.window_nk = _PROVEN_WINDOW_NK if self.bench_proven else conditions.WINDOW_NK
        found.computed = self.surroundings is not None
        found.contact_nk = uncertainty.contact_nk(self.contact_ohm, self.calibration.sensor)
        found.rule, found.excess_permille = self.plan.rule, round(self.plan.excess_factor * 1000)
        if not self.check_meter:  # a check is about the unit
            tells_place = self.meter.sources.get("flow_sensor") == "meter"
            found.unstated = unstated(profile, self.plan, self.meter.all_stated, tells_place)
        found.delta_min_nk = round(self.delta_min_k * GIGA)
        found.least_delta_max_nk = round((profile.least_delta_max_k or 0) * GIGA)
        found.repeat_failed, found.functional = self.plan.repeat_failed, self.plan.functional
        return found

    @functools.cached_property
    def coverage(self) -> Coverage:
        return Coverage.of(self.calibration, self.meter, self.profile, self.plan)

    @functools.cached_property
    def _as_planned(self) -> Coverage:
        """A point that a later answer puts outside the ranges stays in the run, and is informative."""
        return Coverage.of(self.calibration, self.meter.changed(answers=Label()), self.profile, self.plan)

    @property
    def delta_min_k(self) -> float:
        return self.coverage.rated.delta_min_k

    def numbers(self) -> list[int]:
        """The points that this meter gets: those that it calls for, or those of its kind that were asked for."""
        if self.plan.points:
            return [number for number in self.plan.points if number in self.coverage.of_kind()]
        return self._as_planned.required()

    def delta_nk(self, number: int) -> int:
        t1_nk, t2_nk = self.calibration.true_nk(number)
        return t1_nk - t2_nk

    def use(self, number: int) -> str:
        return conditions.use_of(self.delta_nk(number))

    def coefficient_uj_m3k(self, number: int) -> int:
        return _coefficient(*self.calibration.true_nk(number), self.meter.flow_sensor or "")

    def initial_mpe_ppb(self, number: int) -> int:
        """That of a new meter, or the unit's own permissible error if that is tighter."""
        return limits.mpe_ppb(self.delta_nk(number), round(self.delta_min_k * GIGA), self._permissible_ppb(number))

    def is_tightened(self, number: int) -> bool:
        return self.initial_mpe_ppb(number) < self._standard_mpe_ppb(number)

    def fine_ppb(self, number: int) -> int:
        """The U that a point should keep within. It is no larger in service, where the limits are."""
        return self.initial_mpe_ppb(number) // limits.MPE_PER_FINE_U

    def unit_budget(self, number: int) -> Budget:
        """The terms that no volume and no time can lessen. Empty for a declared U."""
        if not self.surroundings:
            return {}
        return uncertainty.of_unit(self.calibration, number, self.meter.flow_sensor or "", self.surroundings)

    def _point(self, number: int) -> Point:
        point = Point(number, *self.calibration.true_nk(number), self.meter.flow_sensor or "")
        factor = self.plan.in_service_factor if self.plan.in_service else 1
        point.mpe_ppb = round(self.initial_mpe_ppb(number) * factor)
        point.lawful_ppb = round(self._standard_mpe_ppb(number) * factor) if self.plan.in_service else 0
        point.permissible_ppb = self._permissible_ppb(number)
        declared_pct = self.calibration.points[number - 1].uncertainty_pct
        unit_pct = uncertainty.expanded(self.unit_budget(number)) if self.surroundings else declared_pct
        point.unit_ppb, point.rated = round(unit_pct * PPB_PER_PCT), self.coverage.is_rated(number)
        return point

    def _permissible_ppb(self, number: int) -> int:
        return round((self.calibration.points[number - 1].permissible_error_pct or 0) * PPB_PER_PCT)

    def _standard_mpe_ppb(self, number: int) -> int:
        return limits.mpe_ppb(self.delta_nk(number), round(self.delta_min_k * GIGA))

    def _takes_any_volume(self) -> bool:
        """A meter's key has a volume of its own."""
        how = self.profile.autointegration_in(self.mode)
        return not how.volume_l and any(name.startswith("volume") and size >= 3 for name, size in how.parts)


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
