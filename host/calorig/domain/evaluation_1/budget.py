"""A point's standard uncertainties under evaluation 1, in per cent of the energy. Frozen."""

import functools
import math

from calorig.domain.evaluation_1.record import Feed, Record
from calorig_core import heat, sensor
from calorig_core.fixed import GIGA

Budget = dict[str, float]

_COVERAGE_FACTOR = 2
_RECTANGULAR = math.sqrt(3)
_TRIANGULAR = math.sqrt(6)
_KELVIN_PER_UV = 1e-3
_NUDGE_NK = 1_000_000
_DIGITS = 7  # of a per cent: one ppb


def expanded_pct(budget: Budget) -> float:
    return _COVERAGE_FACTOR * math.sqrt(math.fsum(u * u for u in budget.values()))


def of_point(run: Record, feed: Feed, energy_step: float, volume_step: float) -> Budget:
    """The steps are fractions of the point's energy and volume."""
    pair = run.calibration.points[feed.point - 1]
    per_k, per_ohm = _sensitivities(*run.true_nk(feed.point), run.calibration.r0_ohm, run.flow_sensor)
    per_ppm = per_ohm[0] * pair.r1_ohm / 1e6, per_ohm[1] * pair.r2_ohm / 1e6
    per_bound = _sum(*per_ppm, pair.drift_correlation) / _RECTANGULAR
    contact_ohm = run.plan.contact_mohm / 1000 if run.meter.wires == 2 else 0
    noise = run.noise_k * GIGA / abs(run.delta_nk(feed.point))
    budget = {
        "calibration": _sum(per_ppm[0] * (pair.u1_ppm or 0), per_ppm[1] * (pair.u2_ppm or 0), pair.correlation),
        "drift": per_bound * (pair.drift_ppm_year or 0) * _age_years(run),
        "temperature": per_bound * (pair.tempco_ppm_k or 0) * _board_distance_k(run),
        "contacts": _sum(*per_ohm) * contact_ohm / _RECTANGULAR,
        "thermal_emf": _sum(*per_k) * run.plan.emf_uv * _KELVIN_PER_UV / _RECTANGULAR,
        "energy_step": 100 * (energy_step / _TRIANGULAR),
        "noise": 100 * (noise / math.sqrt(_averaged_integrations(run, feed))),
        "volume": 100 * (volume_step / _RECTANGULAR),
    }
    return {name: round(u, _DIGITS) for name, u in budget.items()}


def _sum(first: float, second: float, correlation: float = 0) -> float:
    """JCGM 100, 5.2.2, for two signed parts."""
    return math.sqrt(max(0, first * first + second * second + 2 * correlation * first * second))


def _age_years(run: Record) -> float:
    today = run.started.date()
    if run.not_before:  # the clock had been set back
        today = max(today, min(run.not_before, run.calibration.due))
    days = (today - run.calibration.calibrated).days
    return days / 365.25 if days >= 0 else 1  # one of the dates is wrong


def _board_distance_k(run: Record) -> float:
    """A temperature that was not measured may be anywhere in the room's range."""
    calibration = run.calibration
    measured_c = calibration.board_c, run.board_c
    then_c, now_c = (calibration.room_c if value is None else value for value in measured_c)
    return abs(now_c - then_c) + calibration.room_range_k * measured_c.count(None)


def _averaged_integrations(run: Record, feed: Feed) -> float:
    """The number that the noise is sure to average over, whatever the meter's phase."""
    if not feed.pulses:
        how = run.profile.autointegration.get(run.mode)
        return feed.integrations if how and how.command else 1  # started by its key, a meter chooses its own number
    integration_us = round(run.profile.integration_s * 1000) * 1000
    whole = (feed.pulses - 1) * feed.period_us // integration_us
    early = -(-whole * integration_us // feed.period_us)  # the pulses of the whole integrations
    least = integration_us // feed.period_us
    fuller = early - least * whole
    return feed.pulses**2 / ((whole - fuller) * least**2 + fuller * (least + 1) ** 2 + (feed.pulses - early) ** 2)


@functools.lru_cache(maxsize=4096)
def _sensitivities(
    t1_nk: int, t2_nk: int, r0_ohm: int, flow_sensor: str
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Per cent of the energy for a kelvin, and for an ohm, in t1 and in t2."""
    inward_nk = min(_NUDGE_NK, abs(t1_nk - t2_nk) // 2) * (1 if t1_nk < t2_nk else -1)  # so that water stays liquid
    here = heat.true_energy_uj(10**15, t1_nk, t2_nk, flow_sensor)
    with_t1_nudged = heat.true_energy_uj(10**15, t1_nk + inward_nk, t2_nk, flow_sensor)
    with_t2_nudged = heat.true_energy_uj(10**15, t1_nk, t2_nk - inward_nk, flow_sensor)
    first = 100 * GIGA * (with_t1_nudged - here) / (here * inward_nk)
    second = 100 * GIGA * (here - with_t2_nudged) / (here * inward_nk)
    return (first, second), (first / _ohm_per_k(t1_nk, r0_ohm), second / _ohm_per_k(t2_nk, r0_ohm))


def _ohm_per_k(t_nk: int, r0_ohm: int) -> float:
    return (sensor.resistance(t_nk + _NUDGE_NK, r0_ohm * 10**15) - sensor.resistance(t_nk, r0_ohm * 10**15)) / 1e12
