"""A calculator's error and its limits (Directive 2014/32/EU, annex VI)."""

from calorig_core.fixed import GIGA, PPB_PER_PCT, ceiling, root, rounded

MPE_PER_FINE_U = 5  # U should be at most MPE/5
_LEAST_UOHM_PER_K = 3670  # for each ohm of R0, at 200 °C


class Limits:
    """What one point is judged by.

    `resolution_ppb` is the most that the registers' steps can add to an error, or hide of it. A `computed`
    uncertainty is the run's own, and has those steps in it; a declared one knows nothing of the run.
    A meter in service has the benefit of the doubt: `lawful_ppb` is then the law's limit, which the unit's own
    permissible error does not tighten. It is 0 for a new meter.
    """

    def __init__(
        self, mpe_ppb: int, uncertainty_ppb: int, accept_ppb: int, resolution_ppb: int, computed: bool
    ) -> None:
        self.mpe_ppb = mpe_ppb
        self.uncertainty_ppb = uncertainty_ppb
        self.accept_ppb = accept_ppb
        self.resolution_ppb = resolution_ppb
        self.computed = computed
        self.lawful_ppb = 0

    def is_fine(self) -> bool:
        return MPE_PER_FINE_U * self.uncertainty_ppb <= self.mpe_ppb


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


def declared_ppb(stated_ppb: int, delta_nk: int, noise_nk: int, independent: int, contact_nk: int) -> int:
    """A declared U is for four wires and a quiet meter. It is raised where the run is known to be worse.

    `contact_nk` is the standard uncertainty that two wires add to ΔΘ, and `independent` what the noise averages over.
    """
    noise_ppb = 2 * noise_nk * GIGA * 1000 // (abs(delta_nk) * root(independent * 1_000_000))
    contact_ppb = 2 * contact_nk * GIGA // abs(delta_nk)
    return root(max(stated_ppb, noise_ppb) ** 2 + contact_ppb**2)


def doubtful_ul(pulse_ul: int, step_ul: int) -> int:
    """The volume register's step, if a lost pulse could hide in it.

    A lost pulse shows for certain if it is a whole number of steps, or over two.
    """
    return step_ul if pulse_ul % step_ul and pulse_ul < 2 * step_ul else 0


def resolution_ppb(step_uj: int, true_uj: int, doubt_ul: int, volume_ul: int) -> int:
    """The most that the energy register's step and a doubtful volume can add to an error, or hide of it."""
    return ceiling(step_uj * GIGA, true_uj) + ceiling(2 * doubt_ul * GIGA, volume_ul)
