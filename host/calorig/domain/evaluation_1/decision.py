"""The limits and verdicts of evaluation 1. Frozen."""

import functools
from typing import NamedTuple

from calorig.domain.evaluation_1 import budget, counting
from calorig.domain.evaluation_1.budget import Budget
from calorig.domain.evaluation_1.record import Raw, Record
from calorig_core import heat
from calorig_core.fixed import GIGA, ceiling, rounded

PPB_PER_PCT = 10**7
_FINE_PARTS_OF_MPE = 5
_STEADY_SPREAD_SIGMAS = 8
_OFFSET_SIGMAS = 4
_OFFSET_EFFECT_PCT = 105  # k's slope adds under 5 % to what an offset does
_water = functools.lru_cache(maxsize=4096)(heat.enthalpy_and_volume)


class Limits(NamedTuple):
    """`hidden_ppb` is the most that the registers' steps can add to an error, or hide of it."""

    true_uj: int
    mpe_ppb: int
    uncertainty_ppb: int
    accept_ppb: int
    hidden_ppb: int
    budget: Budget

    def is_fine(self, ppb: int) -> bool:
        return _FINE_PARTS_OF_MPE * ppb <= self.mpe_ppb


def limits_of(run: Record, raw: Raw) -> Limits:
    feed = raw.feed
    true_uj = heat.energy_uj(feed.volume_ul, *_water(*run.true_nk(feed.point), run.flow_sensor))
    _, step_uj = raw.start.get(counting.finest(run.use(feed.point), raw.start), (0, 0))
    doubtful_ul = counting.doubtful_ul(feed, raw.start)
    hidden_ppb = ceiling(step_uj * GIGA, true_uj) + ceiling(2 * doubtful_ul * GIGA, feed.volume_ul)
    if run.uncertainty == "computed":
        terms = budget.of_point(run, feed, step_uj / true_uj, doubtful_ul / feed.volume_ul)
        uncertainty_pct = budget.expanded_pct(terms)
    else:
        terms, uncertainty_pct = {}, run.calibration.points[feed.point - 1].uncertainty_pct
    mpe_ppb, uncertainty_ppb = _mpe_ppb(run, feed.point), round(uncertainty_pct * PPB_PER_PCT)
    return Limits(true_uj, mpe_ppb, uncertainty_ppb, _accept_ppb(run, mpe_ppb, uncertainty_ppb), hidden_ppb, terms)


def _mpe_ppb(run: Record, number: int) -> int:
    """0.5 + ΔΘmin/|ΔΘ| per cent. The laboratory's permissible error can only tighten it."""
    delta_min_nk = round((run.plan.delta_min_k or run.profile.delta_min_k) * GIGA)
    mpe_ppb = PPB_PER_PCT // 2 + rounded(PPB_PER_PCT * delta_min_nk, abs(run.delta_nk(number)))
    permissible_ppb = round((run.calibration.points[number - 1].permissible_error_pct or 0) * PPB_PER_PCT)
    if permissible_ppb > 0:
        mpe_ppb = min(mpe_ppb, permissible_ppb)
    return round(mpe_ppb * run.plan.in_service_factor) if run.plan.in_service else mpe_ppb


def _accept_ppb(run: Record, mpe_ppb: int, uncertainty_ppb: int) -> int:
    if run.rule == "simple":
        return mpe_ppb
    if run.rule == "excess-only":
        return min(mpe_ppb, mpe_ppb * round(run.plan.excess_factor * 1000) // 1000 - uncertainty_ppb)
    return mpe_ppb - uncertainty_ppb


def with_computed_uncertainty(size_ppb: int, limits: Limits) -> str:
    """Behind a guard band, and with U above MPE/5, a pass must hold whatever the steps hide."""
    within_accept = size_ppb <= limits.accept_ppb
    surely_within_mpe = size_ppb + limits.hidden_ppb <= limits.mpe_ppb
    if limits.is_fine(limits.uncertainty_ppb):
        if not within_accept:
            return "fail"
        guarded = limits.accept_ppb + limits.uncertainty_ppb <= limits.mpe_ppb
        return "error" if guarded and not surely_within_mpe else "pass"
    if within_accept and surely_within_mpe and limits.uncertainty_ppb < limits.mpe_ppb:
        return "pass"
    surely_beyond_mpe = size_ppb - max(limits.uncertainty_ppb, limits.hidden_ppb) > limits.mpe_ppb
    return "fail" if surely_beyond_mpe else "error"


def with_declared_uncertainty(size_ppb: int, limits: Limits) -> str:
    """A pass must hold whatever the steps hide. Steps above MPE/5 fail a meter only if they cannot be the cause."""
    if limits.accept_ppb <= 0:
        return "error"
    if size_ppb <= limits.accept_ppb:
        return "pass" if size_ppb + limits.hidden_ppb <= limits.mpe_ppb else "error"
    surely_beyond_accept = size_ppb - limits.hidden_ppb > limits.accept_ppb
    return "fail" if limits.is_fine(limits.hidden_ppb) or surely_beyond_accept else "error"


def doubtful_offset_nk(run: Record, raw: Raw, verdict: str, error_ppb: int, limits: Limits) -> int:
    """The offset in the shown ΔΘ, perhaps a bad contact, that could be the cause of the verdict; or 0."""
    seen = raw.offset
    if seen is None:
        return 0
    true_nk, noise_nk = run.delta_nk(raw.feed.point), round(run.noise_k * GIGA)
    extremes_nk = [seen.least_nk, seen.most_nk]
    unsteady = seen.most_nk - seen.least_nk > seen.step_nk + _STEADY_SPREAD_SIGMAS * noise_nk
    if verdict == "fail" and unsteady:
        low_ppb, high_ppb = sorted(error_ppb - rounded(nk * GIGA, true_nk) for nk in extremes_nk)
        if low_ppb <= limits.accept_ppb and high_ppb >= -limits.accept_ppb:
            return seen.most_nk if seen.most_nk > -seen.least_nk else seen.least_nk
    excess_nk = abs(seen.mean_nk) - seen.step_nk
    mean_is_off = excess_nk > 0 and excess_nk**2 * seen.integrations > (_OFFSET_SIGMAS * noise_nk) ** 2
    if verdict == "pass" and (unsteady or mean_is_off):
        for nk in extremes_nk if unsteady else [seen.mean_nk]:
            effect_ppb = rounded(nk * GIGA * _OFFSET_EFFECT_PCT, true_nk * 100)
            if nk and abs(error_ppb - effect_ppb) > limits.accept_ppb:
                return nk
    return 0


def of_repeats(of_mean: str, verdicts: list[str]) -> str:
    """The mean passes only along with most of its measurements."""
    if of_mean != "pass" or 2 * verdicts.count("pass") > len(verdicts):
        return of_mean
    return "fail" if 2 * verdicts.count("fail") > len(verdicts) else "error"


def of_run(verdicts: set[str]) -> str:
    if "fail" in verdicts:
        return "fail"
    return "pass" if verdicts == {"pass"} else "error"


def statement(error_ppb: int, limits: Limits, verdict: str) -> str:
    """ILAC-G8:09/2019, 4.2.3, with a guard band of U."""
    size_ppb = abs(error_ppb)
    if size_ppb <= limits.mpe_ppb - limits.uncertainty_ppb and verdict == "pass":
        return "pass"
    if size_ppb <= limits.mpe_ppb:
        return "conditional-pass"
    return "conditional-fail" if size_ppb <= limits.mpe_ppb + limits.uncertainty_ppb else "fail"
