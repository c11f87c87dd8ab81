"""A fail must hold for every value that a setting could have, if nobody has stated it."""

from calorig_core.conditions import Conditions, Point
from calorig_core.decision import FAIL, Limits
from calorig_core.fixed import GIGA, PPB_PER_PCT
from calorig_core.limits import mpe_ppb

FLOW_SENSOR, FLUID, DELTA_MIN, DELTA_MAX = SETTINGS = ("flow_sensor", "fluid", "delta_min_k", "delta_max_k")

# Directive 2014/32/EU, annex VI. The first is the strictest, and a run is judged by it until one is stated.
DELTA_MINS_NK = (3 * GIGA, 5 * GIGA, 10 * GIGA)
_LEAST_MAX_PER_MIN = 10
_GLYCOL_PCT = (-8, -3)  # 30 % of glycol lowers k by so much


def in_doubt(conditions: Conditions, judged: list[tuple[Point, int, Limits, str]]) -> list[str]:
    """The settings that could take a fail away, alone or together. `judged` has errors with their verdicts."""
    groups: list[set[str]] = []
    for bits in range(1, 1 << len(conditions.unstated)):
        group = {name for place, name in enumerate(conditions.unstated) if bits >> place & 1}
        if not any(smaller <= group for smaller in groups) and _clears(conditions, judged, group):
            groups.append(group)
    return [name for name in SETTINGS if any(name in group for group in groups)]


def _clears(conditions: Conditions, judged: list[tuple[Point, int, Limits, str]], others: set[str]) -> bool:
    """Whether nothing fails if these settings have other values.

    Another place or fluid must fit the errors no worse, and one point cannot suggest both.
    """
    if FLOW_SENSOR in others and FLUID in others and all(one[0] is judged[0][0] for one in judged):
        return False
    rests_ppb = [_rest_ppb(point, error_ppb, limits, others) for point, error_ppb, limits, _ in judged]
    if sum(rests_ppb) > sum([abs(one[1]) for one in judged]):
        return False
    for least_nk in DELTA_MINS_NK[1:] if DELTA_MIN in others else (conditions.delta_min_nk,):
        most_nk = max(_LEAST_MAX_PER_MIN * least_nk, conditions.least_delta_max_nk)
        for (point, error_ppb, limits, verdict), rest_ppb in zip(judged, rests_ppb):
            size_nk = abs(point.delta_nk)
            if (DELTA_MIN in others and size_nk < least_nk) or (DELTA_MAX in others and size_nk > most_nk):
                continue
            # A wider limit is as good as a smaller error.
            limit_ppb, cap_ppb = (point.lawful_ppb, 0) if point.lawful_ppb else (point.mpe_ppb, point.permissible_ppb)
            wider_ppb, own_ppb = [mpe_ppb(size_nk, nk, cap_ppb) for nk in (least_nk, conditions.delta_min_nk)]
            left_ppb = max(0, rest_ppb - limit_ppb * (wider_ppb - own_ppb) // own_ppb)
            if (verdict if left_ppb == abs(error_ppb) else limits.verdict(left_ppb)) == FAIL:
                break
        else:
            return True
    return False


def _rest_ppb(point: Point, error_ppb: int, limits: Limits, others: set[str]) -> int:
    """The size of the error that another place of the flow sensor, or glycol, leaves."""
    if FLOW_SENSOR in others:
        error_ppb = point.at_other_place(GIGA + error_ppb) - GIGA
    if FLUID not in others:
        return abs(error_ppb)
    beyond_ppb = max(_GLYCOL_PCT[0] * PPB_PER_PCT - error_ppb, error_ppb - _GLYCOL_PCT[1] * PPB_PER_PCT)
    return max(0, beyond_ppb - 2 * limits.uncertainty_ppb)  # neither a guard band nor chance fails it
