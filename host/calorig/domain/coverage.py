"""Which of a unit's points a meter calls for, and whether a run measured them all."""

from dataclasses import dataclass
from typing import Self

from calorig.domain.calibration import Calibration
from calorig.domain.plans import Plan
from calorig.domain.profile import Profile
from calorig.domain.records import RatedRanges, Run
from calorig_core.conditions import use_of
from calorig_core.fixed import GIGA
from calorig_core.rated import Rated


def rated_ranges(profile: Profile, plan: Plan) -> RatedRanges:
    """What a plan states replaces what the profile does."""
    least_c, most_c = plan.temperature_range_c or profile.temperature_range_c or (None, None)
    return RatedRanges(
        delta_min_k=plan.delta_min_k or profile.delta_min_k,
        delta_max_k=plan.delta_max_k or profile.delta_max_k,
        least_c=least_c,
        most_c=most_c,
    )


def for_core(rated: RatedRanges) -> Rated:
    return Rated(round(rated.delta_min_k * GIGA), _nk(rated.delta_max_k), _nk(rated.least_c), _nk(rated.most_c))


def is_within(rated: RatedRanges, t1_c: float, t2_c: float) -> bool:
    temperatures_nk = round(t1_c * GIGA), round(t2_c * GIGA)
    return for_core(rated).has_point(temperatures_nk, temperatures_nk)


def _nk(degrees: float | None) -> int | None:
    return None if degrees is None else round(degrees * GIGA)


@dataclass(frozen=True)
class Coverage:
    """`prescribed` are the points that the type certificate names, if it names any."""

    calibration: Calibration
    kind: str
    rated: RatedRanges
    prescribed: tuple[int, ...] | None

    @classmethod
    def of(cls, calibration: Calibration, kind: str | None, profile: Profile, plan: Plan) -> Self:
        return cls(calibration, kind or "", rated_ranges(profile, plan), plan.prescribed_points or profile.points)

    def use(self, number: int) -> str:
        t1_nk, t2_nk = self.calibration.true_nk(number)
        return use_of(t1_nk - t2_nk)

    def of_kind(self) -> list[int]:
        return [number for number in range(1, len(self.calibration.points) + 1) if self.use(number) in self.kind]

    def is_rated(self, number: int) -> bool:
        point = self.calibration.points[number - 1]
        nominal_nk = round(point.nominal_t1_c * GIGA), round(point.nominal_t2_c * GIGA)
        return for_core(self.rated).has_point(self.calibration.true_nk(number), nominal_nk)

    def required(self) -> list[int]:
        if self.prescribed:
            return [number for number in self.prescribed if number in self.of_kind() and self.is_rated(number)]
        return [number for number in self.of_kind() if self.is_rated(number)]

    def untested_uses(self, numbers: list[int]) -> list[str]:
        """Those of "heat" and "cooling" that the meter counts, and none of these points tests."""
        tested = {self.use(number) for number in numbers if self.is_rated(number)}
        return [use for use in self.kind.split("-") if use not in tested]

    def is_met_by(self, numbers: list[int]) -> bool:
        unit_has_all = max(self.prescribed or [0]) <= len(self.calibration.points)
        return unit_has_all and set(self.required()) <= set(numbers) and not self.untested_uses(numbers)


def measured_all(run: Run) -> bool:
    if run.unit.calibration is None or run.meter.kind is None:
        return False
    measured = [point.point for point in run.points if point.error_pct is not None]
    return Coverage.of(run.unit.calibration, run.meter.kind, run.profile, run.plan).is_met_by(measured)


def leaves_billing_unjudged(run: Run) -> bool:
    """Earlier rules judged no billing register, and their runs are not partial for that."""
    undecided = any(one.verdict == "error" for one in run.billing)
    return run.evaluation > 2 and (run.billing_check_pct is None or undecided)


def is_complete(run: Run) -> bool:
    """For a record of any evaluation. The first did not store it."""
    return measured_all(run) if run.complete is None else run.complete
