"""The limits of a unit's checks: how far a check meter's error may move, and what laboratory.toml demands.

docs/check-meter.md gives the reasons.
"""

import datetime
import functools
import math
import statistics
from collections.abc import Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from calorig.domain import uncertainty
from calorig.domain.records import PointResult, Run
from calorig.support.model import Model, between
from calorig_core.fixed import UJ_PER_WH

FALSE_ALARMS_A_CHECK = 0.003  # shared among the check's points
MPE_PER_CHECK_U = 15  # what a check aims at, for the meter's own terms
BASELINE_CHECKS = 20  # then the baseline stands still, so that it cannot follow a slow drift
_LEAST_LIMIT_OF_MPE = 0.1  # half of the U that a unit may have: a smaller shift stops no laboratory
_MOST_SCATTER = 2.0  # times the expected one, or a drift would widen its own limit
_COARSER_AT_MOST = 2  # than the baseline's checks; a very short check would agree with anything


class Value(NamedTuple):
    """One point of a check. `sd_pct` is how well it repeats, from the meter's noise and steps."""

    point: int
    delta_k: float
    error_pct: float
    sd_pct: float
    mpe_pct: float


class Drift(NamedTuple):
    """How far the bench has moved since a point's first check, and the standard uncertainty of that.

    It is not taken from the baseline's mean, which a small lasting fault joins.
    """

    pct: float = 0
    sd_pct: float = 0

    def could_hide_a_fail(self, error_pct: float, uncertainty_pct: float, accept_limit_pct: float) -> bool:
        """The error less the drift is held against a guard band that is widened by the drift's uncertainty."""
        widening_pct = math.hypot(uncertainty_pct, uncertainty.COVERAGE_FACTOR * self.sd_pct) - uncertainty_pct
        return abs(error_pct - self.pct) > accept_limit_pct - widening_pct


class BaselineShift(NamedTuple):
    """How far a check's error at one point lies from the baseline. `shift_pct` is the error less the baseline's."""

    point: int
    shift_pct: float
    limit_pct: float
    too_coarse: bool
    drift: Drift

    @property
    def out(self) -> bool:
        return abs(self.shift_pct) > self.limit_pct


class Baseline:
    """One meter's first good checks at one point."""

    def __init__(self, first: Value) -> None:
        self._values: list[Value] = []
        self.add(first)

    def add(self, value: Value) -> None:
        if len(self._values) == BASELINE_CHECKS:
            return
        self._values.append(value)
        weights = [_variance(each) ** -1 for each in self._values]
        self._mean_pct = statistics.fmean([each.error_pct for each in self._values], weights)
        self._variance_of_mean = 1 / sum(weights)
        self._usual_sd_pct = statistics.median(each.sd_pct for each in self._values)
        self._scatter = _scatter(self._values, self._mean_pct) if len(self._values) == BASELINE_CHECKS else 0

    def compare(self, value: Value, points: int) -> BaselineShift:
        """`points` is how many the check has."""
        expected_sd_pct = math.sqrt(_variance(value) + self._variance_of_mean)
        # The history only widens the limit: a register's step can stay hidden for twenty checks, and then show.
        limit_pct = max(_normal_factor(points), _student_factor(points) * self._scatter) * expected_sd_pct
        least_pct = _LEAST_LIMIT_OF_MPE * value.mpe_pct
        coarsest_sd_pct = max(_COARSER_AT_MOST * self._usual_sd_pct, value.mpe_pct / MPE_PER_CHECK_U / 2)
        too_coarse = limit_pct > least_pct and value.sd_pct > coarsest_sd_pct
        first = self._values[0]
        drift = Drift(value.error_pct - first.error_pct, math.hypot(value.sd_pct, first.sd_pct))
        return BaselineShift(
            value.point, value.error_pct - self._mean_pct, max(limit_pct, least_pct), too_coarse, drift
        )


def values_of(run: Run) -> tuple[Value, ...]:
    """The points that were measured."""
    return tuple(
        Value(
            point.point, point.t1_c - point.t2_c, point.error_pct, _repeatability_pct(run, point), _mpe_pct(run, point)
        )
        for point in run.points
        if point.error_pct is not None
    )


def _mpe_pct(run: Run, point: PointResult) -> float:
    """A plan with wider limits must not widen the check's."""
    return point.mpe_pct / run.plan.in_service_factor if run.plan.in_service else point.mpe_pct


def _repeatability_pct(run: Run, point: PointResult) -> float:
    """An earlier record with a declared U has no figure for it, but two readings and the profile's noise."""
    if point.repeatability_pct is not None or point.budget:
        return point.repeatability_pct or uncertainty.meters_own(point.budget)
    start = point.raw.start
    step_wh = start.get(f"{point.use}_fine", start.get(point.use, (0, 0)))[1] / UJ_PER_WH
    noise = run.profile.noise_k / abs(point.t1_c - point.t2_c) / math.sqrt(point.raw.feed.integrations)
    return 100 * math.hypot(step_wh / point.true_energy_wh / math.sqrt(6), noise)


def _variance(value: Value) -> float:
    return max(value.sd_pct, 1e-7) ** 2  # a budget is rounded to this, and a weight must be finite


def _scatter(values: Sequence[Value], mean_pct: float) -> float:
    """The scatter that was seen over the one that was expected (the Birge ratio), up to a bound."""
    squares = sum((value.error_pct - mean_pct) ** 2 / _variance(value) for value in values)
    return min(math.sqrt(squares / (len(values) - 1)), _MOST_SCATTER)


@functools.cache
def _normal_factor(points: int) -> float:
    return statistics.NormalDist().inv_cdf(1 - FALSE_ALARMS_A_CHECK / points / 2)


@functools.cache
def _student_factor(points: int) -> float:
    """Student's t for a whole baseline (Abramowitz and Stegun, 26.7.5)."""
    z, freedom = _normal_factor(points), BASELINE_CHECKS - 1
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)


class Demands(Model):
    """A certificate needs a good check before its run and one after it, unless `demand_checks` waives them.

    `check_within_h` and `check_after` ask more: without such a check, a run does not decide its meter in an order.
    """

    demand_checks: bool = True
    check_within_h: Annotated[float, Field(gt=0), between(0, 100_000)] | None = None
    check_after: bool = False

    def of_orders(self) -> "Demands":
        """A run that only lacks the checks for its certificate still decides its meter."""
        return Demands(demand_checks=False, check_within_h=self.check_within_h, check_after=self.check_after)

    def is_too_old(self, age: datetime.timedelta | None) -> bool:
        """`age` is None if there is no good check."""
        if self.check_within_h is None:
            return False
        return age is None or age > datetime.timedelta(hours=self.check_within_h)
