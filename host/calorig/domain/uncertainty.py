"""The uncertainty of a point (JCGM 100), in closed form. docs/uncertainty.md derives each term.

A budget maps a term to its standard uncertainty, in per cent of the energy.
"""

import functools
import math
from dataclasses import dataclass

from calorig.domain.calibration import Calibration
from calorig.domain.plans import Plan
from calorig_core import heat, limits, sensor
from calorig_core.conditions import USUAL_NOISE_NK

Budget = dict[str, float]

COVERAGE_FACTOR = 2
METER_TERMS = ("energy_step", "noise", "volume")
ASSUMED_OHMMETER_PCT = 0.03  # the limit of error that docs/first-day.md demands for a rig that gives no certificates
_RECTANGULAR = math.sqrt(3)
_KELVIN_PER_UV = 1e-3  # a Pt500 at 0.5 mA, or a Pt100 at 2.5 mA
_NUDGE_NK = 1_000_000
_DIGITS = 7  # of a per cent: the core's ppb


@dataclass(frozen=True)
class Surroundings:
    """The unit's state during a run, as far as it adds to U.

    `board_c` is None on a board without a thermometer. The last two are bounds for each sensor.
    """

    age_years: float
    board_c: float | None
    contact_ohm: float
    emf_uv: float


def pair(first: float, second: float, correlation: float = 0) -> float:
    """The standard uncertainty of a sum, from its two signed parts (JCGM 100, 5.2.2)."""
    return math.sqrt(max(0, first * first + second * second + 2 * correlation * first * second))


def expanded(budget: Budget) -> float:
    return COVERAGE_FACTOR * math.sqrt(math.fsum(u * u for u in budget.values()))


def meters_own(budget: Budget) -> float:
    """The standard uncertainty from the meter's terms alone."""
    return math.hypot(*(budget.get(term, 0) for term in METER_TERMS))


def of_unit(calibration: Calibration, number: int, flow_sensor: str, surroundings: Surroundings) -> Budget:
    """The terms that no volume and no time can lessen."""
    point = calibration.points[number - 1]
    u1_ppm, u2_ppm, drift_ppm_year, tempco_ppm_k = (size or 0 for size in point.sizes_ppm)
    per_k, per_ohm = _sensitivities(*calibration.true_nk(number), sensor.R0_OHM[calibration.sensor], flow_sensor)
    per_ppm = per_ohm[0] * point.r1_ohm / 1e6, per_ohm[1] * point.r2_ohm / 1e6
    per_bound = pair(*per_ppm, point.drift_correlation) / _RECTANGULAR
    budget = {
        "calibration": pair(per_ppm[0] * u1_ppm, per_ppm[1] * u2_ppm, point.correlation),
        "drift": per_bound * drift_ppm_year * surroundings.age_years,
        "temperature": per_bound * tempco_ppm_k * _distance_k(calibration, surroundings.board_c),
        "contacts": pair(*per_ohm) * surroundings.contact_ohm / _RECTANGULAR,
        "thermal_emf": pair(*per_k) * surroundings.emf_uv * _KELVIN_PER_UV / _RECTANGULAR,
    }
    return {name: round(u, _DIGITS) for name, u in budget.items()}


def of_limit_ppm(limit_pct: float) -> float:
    """The standard uncertainty of a value that is within ± this limit."""
    return round(limit_pct * 1e4 / _RECTANGULAR, 3)


def with_declared(calibration: Calibration) -> Calibration:
    """With the U to declare for each point: a year on, anywhere in the room's range, and for a meter's usual noise."""
    surroundings = Surroundings(age_years=1, board_c=None, contact_ohm=0, emf_uv=Plan().emf_uv)
    points = []
    for number, point in enumerate(calibration.points, 1):
        t1_nk, t2_nk = calibration.true_nk(number)
        noise = {"noise": 100 * USUAL_NOISE_NK / abs(t1_nk - t2_nk) / math.sqrt(point.integrations)}
        u_pct = max(
            expanded(of_unit(calibration, number, place, surroundings) | noise) for place in ("inlet", "outlet")
        )
        points.append(point.changed(uncertainty_pct=min(100, math.ceil(u_pct * 100) / 100)))
    return calibration.changed(points=tuple(points))


def contact_nk(contact_ohm: float, sensor_type: str) -> int:
    """The standard uncertainty that this bound for each sensor gives ΔΘ."""
    return limits.contact_nk(round(contact_ohm / _RECTANGULAR * 10**6), sensor.R0_OHM[sensor_type])


def _distance_k(calibration: Calibration, board_c: float | None) -> float:
    """A temperature that was not measured may be anywhere in the room's range."""
    then_c, now_c = (calibration.room_c if value is None else value for value in (calibration.board_c, board_c))
    return abs(now_c - then_c) + calibration.room_range_k * (calibration.board_c, board_c).count(None)


@functools.lru_cache(maxsize=4096)
def _sensitivities(
    t1_nk: int, t2_nk: int, r0_ohm: int, flow_sensor: str
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Per cent of the energy for a kelvin, and for an ohm, in t1 and in t2. k's own slope is in them."""

    def energy(first_nk: int, second_nk: int) -> int:
        return heat.true_energy_uj(10**15, first_nk, second_nk, flow_sensor)

    def ohm_per_k(t_nk: int) -> float:
        return (sensor.resistance(t_nk + _NUDGE_NK, r0_ohm * 10**15) - sensor.resistance(t_nk, r0_ohm * 10**15)) / 1e12

    inward_nk = min(_NUDGE_NK, abs(t1_nk - t2_nk) // 2) * (1 if t1_nk < t2_nk else -1)  # so that water stays liquid
    here = energy(t1_nk, t2_nk)
    first = 100 * 10**9 * (energy(t1_nk + inward_nk, t2_nk) - here) / (here * inward_nk)
    second = 100 * 10**9 * (here - energy(t1_nk, t2_nk - inward_nk)) / (here * inward_nk)
    return (first, second), (first / ohm_per_k(t1_nk), second / ohm_per_k(t2_nk))
