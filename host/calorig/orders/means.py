"""The mean error of an order's meters at each point, with its uncertainty, so that a common bias shows."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from calorig.domain.uncertainty import COVERAGE_FACTOR, meters_own
from calorig.lab.budgets.description import coverage_factor

_COVERAGE = 0.9545  # what k = 2 gives for a normal distribution
_SAME_DELTA = 0.2  # two units' points of one number are the same point if their ΔΘ differ by less than this share


class MeasuredPoint(NamedTuple):
    """What a summary needs of a point. `own_pct` is the standard uncertainty from the meter's own terms."""

    point: int
    use: str
    delta_k: float
    error_pct: float
    uncertainty_pct: float
    own_pct: float
    mpe_pct: float
    verdict: str


def results_of(record: Mapping[str, Any]) -> list[MeasuredPoint]:
    """From the JSON of any release. Informative points are left out."""
    return [
        MeasuredPoint(
            one["point"],
            one["use"],
            one["t1_c"] - one["t2_c"],
            one["error_pct"],
            one["uncertainty_pct"],
            meters_own(one.get("budget", {})),
            one["mpe_pct"],
            one["verdict"],
        )
        for one in record["points"]
        if one["error_pct"] is not None and not one.get("informative")
    ]


@dataclass(frozen=True)
class Mean:
    """The mean error of an order's meters at one point.

    `results` has each meter's place in the list, and its result. A single meter has no `deviation_pct`.
    """

    point: int
    use: str
    delta_k: float
    results: list[tuple[int, MeasuredPoint]]
    mean_pct: float
    deviation_pct: float | None
    uncertainty_pct: float

    @property
    def biased(self) -> bool:
        return abs(self.mean_pct) > self.uncertainty_pct


def by_point(meters: Sequence[Sequence[MeasuredPoint]]) -> list[Mean]:
    """`meters` has each meter's points."""
    groups: list[list[tuple[int, MeasuredPoint]]] = []
    for place, points in enumerate(meters):
        for point in points:
            group = next((group for group in groups if _same_point(group[0][1], point)), None)
            if group is None:
                groups.append([(place, point)])
            else:
                group.append((place, point))
    return sorted(map(_mean, groups), key=lambda mean: (mean.point, mean.delta_k))


def _same_point(one: MeasuredPoint, other: MeasuredPoint) -> bool:
    alike = math.isclose(one.delta_k, other.delta_k, rel_tol=_SAME_DELTA)
    return alike and (one.point, one.use) == (other.point, other.use)


def _mean(results: list[tuple[int, MeasuredPoint]]) -> Mean:
    points = [point for _, point in results]
    errors_pct = [point.error_pct for point in points]
    first, count = points[0], len(points)
    deviation_pct, uncertainty_pct = None, first.uncertainty_pct
    if count > 1:
        deviation_pct = statistics.stdev(errors_pct)
        scatter_pct = coverage_factor(_COVERAGE, count - 1) * deviation_pct / math.sqrt(count)
        # Meters that happen to agree, as on a coarse register, still have their own noise and step.
        own_pct = COVERAGE_FACTOR * math.hypot(*(point.own_pct for point in points)) / count
        # Several units count as one, since one standard may have calibrated them all.
        shared_pct = COVERAGE_FACTOR * statistics.fmean(map(_units_pct, points))
        uncertainty_pct = math.hypot(max(scatter_pct, own_pct), shared_pct)
    delta_k = statistics.fmean(point.delta_k for point in points)
    return Mean(first.point, first.use, delta_k, results, statistics.fmean(errors_pct), deviation_pct, uncertainty_pct)


def _units_pct(point: MeasuredPoint) -> float:
    """The standard uncertainty that is not the meter's own. A declared U has no budget, so all of it counts."""
    whole_pct = point.uncertainty_pct / COVERAGE_FACTOR
    return math.sqrt(max(0, whole_pct**2 - point.own_pct**2))
