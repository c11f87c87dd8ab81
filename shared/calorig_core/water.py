"""Liquid water to IAPWS R7-97(2012), region 1, in fixed point."""

from calorig_core.fixed import GIGA

BITS = 96
_ONE = 1 << BITS
_KELVIN_NK = 273_150_000_000
_GAS_CONSTANT_MJ = 461_526  # millijoule per kg and K
_P_STAR_PA = 16_530_000
_T_STAR_K = 1386

# Table 2: I, J, and n = digits * 10**(exponent - 14).
_TERMS = (
    (0, -2, 14632971213167, 0),
    (0, -1, -84548187169114, 0),
    (0, 0, -37563603672040, 1),
    (0, 1, 33855169168385, 1),
    (0, 2, -95791963387872, 0),
    (0, 3, 15772038513228, 0),
    (0, 4, -16616417199501, -1),
    (0, 5, 81214629983568, -3),
    (1, -9, 28319080123804, -3),
    (1, -7, -60706301565874, -3),
    (1, -1, -18990068218419, -1),
    (1, 0, -32529748770505, -1),
    (1, 1, -21841717175414, -1),
    (1, 3, -52838357969930, -4),
    (2, -3, -47184321073267, -3),
    (2, 0, -30001780793026, -3),
    (2, 1, 47661393906987, -4),
    (2, 3, -44141845330846, -5),
    (2, 17, -72694996297594, -15),
    (3, -4, -31679644845054, -4),
    (3, 0, -28270797985312, -5),
    (3, 6, -85205128120103, -9),
    (4, -5, -22425281908000, -5),
    (4, -2, -65171222895601, -6),
    (4, 10, -14341729937924, -12),
    (5, -8, -40516996860117, -6),
    (8, -11, -12734301741641, -8),
    (8, -6, -17424871230634, -9),
    (21, -29, -68762131295531, -18),
    (23, -31, 14478307828521, -19),
    (29, -38, 26335781662795, -22),
    (30, -39, -11947622640071, -22),
    (31, -40, 18228094581404, -23),
    (32, -41, -93537087292458, -25),
)


class Isobar:
    """Water at one pressure, which is folded into the coefficients once."""

    def __init__(self, pressure_pa: int) -> None:
        base = ((71 * _P_STAR_PA // 10 - pressure_pa) << BITS) // _P_STAR_PA  # 7.1 - pi
        powers = [_ONE]
        for _ in range(32):
            powers.append(powers[-1] * base >> BITS)
        by_tau: dict[int, int] = {}
        by_pi: dict[int, int] = {}
        for i, j, digits, exponent in _TERMS:
            scale = 10 ** (14 - exponent)
            if j:
                by_tau[j - 1] = by_tau.get(j - 1, 0) + digits * j * powers[i] // scale
            if i:
                by_pi[j] = by_pi.get(j, 0) - digits * i * powers[i - 1] // scale
        self._by_tau = sorted(by_tau.items())
        self._by_pi = sorted(by_pi.items())

    def enthalpy(self, t_nk: int) -> int:
        """h in J/kg, times 2**BITS."""
        return _series(self._by_tau, t_nk) * (_GAS_CONSTANT_MJ * _T_STAR_K) // 1000

    def volume(self, t_nk: int) -> int:
        """v in m³/kg, times 2**BITS."""
        gas = _GAS_CONSTANT_MJ * (t_nk + _KELVIN_NK)
        return _series(self._by_pi, t_nk) * gas // (_P_STAR_PA * 1000 * GIGA)


def _series(terms: list[tuple[int, int]], t_nk: int) -> int:
    """The sum of c * x**power over rising powers, with x = tau - 1.222: Horner's rule in 1/x."""
    x = (_T_STAR_K * GIGA << BITS) // (t_nk + _KELVIN_NK) - (1222 << BITS) // 1000
    inverse = (_ONE << BITS) // x
    total = 0
    reached = terms[0][0]
    for power, coefficient in terms:
        gap = power - reached
        total = (total * (inverse if gap == 1 else _power(inverse, gap)) >> BITS) + coefficient
        reached = power
    return total * _power(x, reached) >> BITS


def _power(x: int, n: int) -> int:
    if n < 2:
        return x if n else _ONE
    half = _power(x, n >> 1)
    square = half * half >> BITS
    return square * x >> BITS if n & 1 else square


AT_16_BAR = Isobar(1_600_000)
