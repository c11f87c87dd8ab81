"""A calculator's error and its limits (Directive 2014/32/EU, annex VI)."""

from calorig_core.fixed import GIGA, PPB_PER_PCT, root, rounded

MPE_PER_FINE_U = 5  # U should be at most MPE/5
_LEAST_UOHM_PER_K = 3670  # for each ohm of R0, at 200 °C


def error_ppb(measured_uj: int, true_uj: int) -> int:
    return rounded((measured_uj - true_uj) * GIGA, true_uj)


def mpe_ppb(delta_nk: int, delta_min_nk: int, permissible_ppb: int = 0) -> int:
    """0.5 + ΔΘmin/|ΔΘ| per cent. A permissible error, where there is one, can only tighten it."""
    if delta_nk == 0 or delta_min_nk <= 0:
        raise ValueError("the temperature difference must not be zero, and its minimum must be above zero")
    mpe = PPB_PER_PCT // 2 + rounded(PPB_PER_PCT * delta_min_nk, abs(delta_nk))
    return min(mpe, permissible_ppb) if permissible_ppb > 0 else mpe


def accept_limit_ppb(mpe: int, uncertainty: int, rule: str = "guard-band", excess_permille: int = 1200) -> int:
    """Under "ilac-g8" only the unconditional pass is accepted, and that ends at the guard band."""
    if rule == "simple":
        return mpe
    if rule == "excess-only":
        return min(mpe, mpe * excess_permille // 1000 - uncertainty)
    return mpe - uncertainty


def contact_nk(deviation_uohm: int, r0_ohm: int) -> int:
    """The standard uncertainty of ΔΘ if each sensor's contacts have this one, where the sensors' slope is least."""
    return root(2 * (deviation_uohm * GIGA) ** 2) // (r0_ohm * _LEAST_UOHM_PER_K)
