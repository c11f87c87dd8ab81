"""The two test points that learning uses: the least ΔΘ costs the least energy, and the greatest shows the most."""

from dataclasses import dataclass

from calorig_core.task import Setpoint

from calorig.domain.calibration import Calibration
from calorig.domain.profile import Profile
from calorig.domain.records import MeterFacts
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L


@dataclass(frozen=True)
class Point:
    number: int
    delta_k: float
    wh_per_l: float


@dataclass(frozen=True)
class Points:
    """`low` and `high` count into the register `use`. `largest_jump_k` is between any two of the unit's points."""

    use: str
    low: Point
    high: Point
    largest_jump_k: float


def choose(calibration: Calibration, meter: MeterFacts, profile: Profile) -> Points:
    numbers = range(1, len(calibration.points) + 1)
    every = [Setpoint(number, *calibration.true_nk(number), meter.flow_sensor or "inlet") for number in numbers]
    usable = [point for point in every if point.use in (meter.kind or "") and _is_rated(point, profile)]
    if not usable:
        raise Fault("no-points", meter.kind or "")
    high = max(usable, key=_size_k)
    low = min((point for point in usable if point.use == high.use), key=_size_k)
    deltas_k = [0, *(point.delta_nk / GIGA for point in every)]
    return Points(high.use, _point(low), _point(high), max(deltas_k) - min(deltas_k))


def _is_rated(point: Setpoint, profile: Profile) -> bool:
    if profile.points and point.number not in profile.points:
        return False
    if profile.delta_max_k and _size_k(point) > profile.delta_max_k:
        return False
    if not profile.temperature_range_c:
        return True
    coldest_c, hottest_c = profile.temperature_range_c
    return all(coldest_c <= t_nk / GIGA <= hottest_c for t_nk in (point.t1_nk, point.t2_nk))


def _size_k(point: Setpoint) -> float:
    return abs(point.delta_nk) / GIGA


def _point(point: Setpoint) -> Point:
    return Point(point.number, _size_k(point), point.energy_uj(UL_PER_L) / UJ_PER_WH)
