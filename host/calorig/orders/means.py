"""The mean error of an order's meters at each point, with its uncertainty, so that a common bias shows."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from calorig.domain.records import PointResult
from calorig.domain.uncertainty import COVERAGE_FACTOR, meters_own
from calorig.lab.budgets.description import coverage_factor

_COVERAGE = 0.9545  # what k = 2 gives for a normal distribution
_SAME_DELTA = 0.2  # two units' points of one number are the same point if their ΔΘ differ by less than this share


@dataclass(frozen=True)
class Mean:
    """`results` has each meter's place in the list, and its result. A single meter has no `deviation_pct`."""

    point: int
    use: str
    delta_k: float
    results: list[tuple[int, PointResult]]
    mean_pct: float
    deviation_pct: float | None
    uncertainty_pct: float

    @property
    def biased(self) -> bool:
        return abs(self.mean_pct) > self.uncertainty_pct


def by_point(meters: Sequence[Sequence[PointResult]]) -> list[Mean]:
    """`meters` has each meter's points. Informative points are left out."""
    groups: list[list[tuple[int, PointResult]]] = []
    for place, points in enumerate(meters):
        for point in points:
            if point.error_pct is None or point.informative:
                continue
            group = next((group for group in groups if _same_point(group[0][1], point)), None)
            if group is None:
                groups.append([(place, point)])
            else:
                group.append((place, point))
    return sorted(map(_mean, groups), key=lambda mean: (mean.point, mean.delta_k))


def _same_point(one: PointResult, other: PointResult) -> bool:
    alike = math.isclose(one.t1_c - one.t2_c, other.t1_c - other.t2_c, rel_tol=_SAME_DELTA)
    return alike and (one.point, one.use) == (other.point, other.use)


def _mean(results: list[tuple[int, PointResult]]) -> Mean:
    points = [point for _, point in results]
    errors_pct = [point.error_pct or 0 for point in points]
    first, count = points[0], len(points)
    deviation_pct, uncertainty_pct = None, first.uncertainty_pct
    if count > 1:
        deviation_pct = statistics.stdev(errors_pct)
        scatter_pct = coverage_factor(_COVERAGE, count - 1) * deviation_pct / math.sqrt(count)
        # Meters that happen to agree, as on a coarse register, still have their own noise and step.
        own_pct = COVERAGE_FACTOR * math.hypot(*(meters_own(point.budget) for point in points)) / count
        # Several units count as one, since one standard may have calibrated them all.
        shared_pct = COVERAGE_FACTOR * statistics.fmean(map(_units_pct, points))
        uncertainty_pct = math.hypot(max(scatter_pct, own_pct), shared_pct)
    delta_k = statistics.fmean(point.t1_c - point.t2_c for point in points)
    return Mean(first.point, first.use, delta_k, results, statistics.fmean(errors_pct), deviation_pct, uncertainty_pct)


def _units_pct(point: PointResult) -> float:
    """The standard uncertainty that is not the meter's own. A declared U has no budget, so all of it counts."""
    whole_pct = point.uncertainty_pct / COVERAGE_FACTOR
    return math.sqrt(max(0, whole_pct**2 - meters_own(point.budget) ** 2))
