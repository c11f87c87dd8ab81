"""The points of a unit that a meter calls for, and whether a run measured them all."""

from dataclasses import dataclass, replace
from typing import Self

from calorig.domain.calibration import Calibration
from calorig.domain.messages import input_error
from calorig.domain.plans import Plan
from calorig.domain.profile import Profile
from calorig.domain.records import Label, MeterFacts, RatedRanges, Run
from calorig_core.conditions import use_of
from calorig_core.fixed import GIGA
from calorig_core.rated import Rated
from calorig_core.unstated import DELTA_MAX, DELTA_MIN, DELTA_MINS_NK, FLOW_SENSOR, FLUID

LEAST_POINTS = {"heat": 3, "cooling": 2}


def rated_ranges(profile: Profile, plan: Plan, label: Label) -> RatedRanges:
    """The operator has the first word, then the plan, then the profile."""
    least_c, most_c = plan.temperature_range_c or profile.temperature_range_c or (None, None)
    return RatedRanges(
        delta_min_k=label.delta_min_k or plan.delta_min_k or profile.delta_min_k or DELTA_MINS_NK[0] / GIGA,
        delta_max_k=label.delta_max_k or plan.delta_max_k or profile.delta_max_k,
        least_c=least_c,
        most_c=most_c,
    )


def rated_of(run: Run) -> RatedRanges:
    """The ranges that it was judged by."""
    return rated_ranges(run.profile, run.plan, run.meter.all_stated)


def with_ranges(meter: MeterFacts, profile: Profile, plan: Plan) -> MeterFacts:
    """Raises InputError if what was stated leaves no range."""
    rated = rated_ranges(profile, plan, meter.all_stated)
    if rated.delta_max_k and rated.delta_max_k <= rated.delta_min_k:
        raise input_error("ranges-crossed", least_k=rated.delta_min_k, most_k=rated.delta_max_k)
    return meter.changed(rated=rated)


def unstated(profile: Profile, plan: Plan, label: Label, meter_tells_place: bool = False) -> list[str]:
    """The settings that may have other values than those that a run is judged by."""
    stated = {
        FLOW_SENSOR: meter_tells_place or label.flow_sensor,
        FLUID: (label.fluid or profile.fluid) == "water",
        DELTA_MIN: label.delta_min_k or plan.delta_min_k or profile.delta_min_k,
        DELTA_MAX: label.delta_max_k or plan.delta_max_k or profile.delta_max_k,
    }
    return [setting for setting, value in stated.items() if not value]


def for_core(rated: RatedRanges) -> Rated:
    return Rated(round(rated.delta_min_k * GIGA), _nk(rated.delta_max_k), _nk(rated.least_c), _nk(rated.most_c))


def is_within(rated: RatedRanges, t1_c: float, t2_c: float) -> bool:
    temperatures_nk = round(t1_c * GIGA), round(t2_c * GIGA)
    return for_core(rated).has_point(temperatures_nk, temperatures_nk)


def _nk(degrees: float | None) -> int | None:
    return None if degrees is None else round(degrees * GIGA)


@dataclass(frozen=True)
class Coverage:
    """The points that a meter calls for on one unit.

    `prescribed` are the points that the type certificate names, if it names any.
    """

    calibration: Calibration
    kind: str
    rated: RatedRanges
    prescribed: tuple[int, ...] | None

    @classmethod
    def of(cls, calibration: Calibration, meter: MeterFacts, profile: Profile, plan: Plan) -> Self:
        rated = rated_ranges(profile, plan, meter.all_stated)
        return cls(calibration, meter.kind or "", rated, plan.prescribed_points or profile.points)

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

    def short_uses(self, numbers: list[int]) -> dict[str, int]:
        """The uses that have neither their prescribed points nor enough others, with how many they have."""
        found = {}
        for use in self.kind.split("-"):
            of_use = {number for number in self.of_kind() if self.use(number) == use}
            judged = {number for number in of_use.intersection(numbers) if self.is_rated(number)}
            prescribed = of_use.intersection(self.prescribed or ())
            if len(judged) < LEAST_POINTS[use] and not (prescribed and prescribed <= judged):
                found[use] = len(judged)
        return found

    def is_met_by(self, numbers: list[int]) -> bool:
        unit_has_all = max(self.prescribed or [0]) <= len(self.calibration.points)
        return unit_has_all and set(self.required()) <= set(numbers) and not self.untested_uses(numbers)


def measured_all(run: Run) -> bool:
    """Earlier rules asked for no least number of points."""
    if run.unit.calibration is None or run.meter.kind is None:
        return False
    coverage = Coverage.of(run.unit.calibration, run.meter, run.profile, run.plan)
    return coverage.is_met_by(_measured(run)) and (run.evaluation < 3 or covers(run, coverage.rated))


def covers(run: Run, rated: RatedRanges) -> bool:
    """Whether it has enough points within these ranges."""
    if run.unit.calibration is None or run.meter.kind is None:
        return False
    coverage = Coverage.of(run.unit.calibration, run.meter, run.profile, run.plan)
    return not replace(coverage, rated=rated).short_uses(_measured(run))


def _measured(run: Run) -> list[int]:
    return [point.point for point in run.points if point.error_pct is not None]


def leaves_billing_unjudged(run: Run) -> bool:
    """Earlier rules judged no billing register, and their runs are not partial for that."""
    undecided = any(one.verdict == "error" for one in run.billing)
    return run.evaluation > 2 and (run.billing_check_pct is None or undecided)


def is_complete(run: Run) -> bool:
    """For a record of any evaluation. The first did not store it."""
    return measured_all(run) if run.complete is None else run.complete
