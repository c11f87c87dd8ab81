"""Platinum resistance thermometers to EN 60751, from -200 to 850 °C.

Only the ratio of a resistance to R0 counts, so the two may be in any one unit.
"""

from calorig_core.fixed import GIGA, rounded

R0_OHM = {"Pt100": 100, "Pt500": 500, "Pt1000": 1000}
LOWEST_NK = -200 * GIGA
HIGHEST_NK = 850 * GIGA

# R/R0 times _ONE is a polynomial with whole coefficients in nanokelvin, so nothing is rounded.
_ONE = GIGA**5 * 1_000_000
_A = 39083 * GIGA**4 // 10  # 3.9083e-3 /K
_B = -5775 * GIGA**3 // 10_000  # -5.775e-7 /K²
_C = -4183  # -4.183e-12 /K⁴
_HUNDRED_NK = 100 * GIGA


def _ratio(t_nk: int) -> int:
    ratio = _ONE + (_A + _B * t_nk) * t_nk
    if t_nk < 0:
        ratio += _C * (t_nk - _HUNDRED_NK) * t_nk**3
    return ratio


def _slope(t_nk: int) -> int:
    slope = _A + 2 * _B * t_nk
    if t_nk < 0:
        slope += _C * (4 * t_nk - 3 * _HUNDRED_NK) * t_nk**2
    return slope


_LOWEST_RATIO = _ratio(LOWEST_NK)
_HIGHEST_RATIO = _ratio(HIGHEST_NK)


def resistance(t_nk: int, r0: int) -> int:
    if not LOWEST_NK <= t_nk <= HIGHEST_NK:
        raise ValueError("EN 60751 covers -200 to 850 °C")
    return rounded(r0 * _ratio(t_nk), _ONE)


def temperature_nk(r: int, r0: int) -> int:
    # The ends are rounded as resistance() rounds them, so that all it returns is taken back.
    if not rounded(r0 * _LOWEST_RATIO, _ONE) <= r <= rounded(r0 * _HIGHEST_RATIO, _ONE):
        raise ValueError("EN 60751 covers -200 to 850 °C")
    wanted = r * _ONE // r0
    t_nk = (wanted - _ONE) // _A
    for _ in range(8):  # Newton's method; five steps reach either end of the range
        step = rounded(wanted - _ratio(t_nk), _slope(t_nk))
        t_nk += step
        if -1000 < step < 1000:  # the next step would be under 1e-6 nK
            break
    return max(LOWEST_NK, min(HIGHEST_NK, t_nk))
