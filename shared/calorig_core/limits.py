"""A calculator's error, its limits (Directive 2014/32/EU, annex VI) and the verdict."""

from calorig_core.fixed import GIGA, ceiling, rounded

PASS = "pass"
FAIL = "fail"
UNDECIDED = "error"


def error_ppb(measured_uj: int, true_uj: int) -> int:
    return rounded((measured_uj - true_uj) * GIGA, true_uj)


def mpe_ppb(delta_nk: int, delta_min_nk: int, permissible_ppb: int = 0) -> int:
    """0.5 + ΔΘmin/|ΔΘ| per cent. A permissible error, where there is one, can only tighten it."""
    if delta_nk == 0 or delta_min_nk <= 0:
        raise ValueError("the temperature difference must not be zero, and its minimum must be above zero")
    mpe = 5_000_000 + rounded(10_000_000 * delta_min_nk, abs(delta_nk))
    return min(mpe, permissible_ppb) if permissible_ppb > 0 else mpe


def accept_limit_ppb(mpe: int, uncertainty: int, rule: str = "guard-band", excess_permille: int = 1200) -> int:
    """Under "ilac-g8" only the unconditional pass is accepted, and that ends at the guard band."""
    if rule == "simple":
        return mpe
    if rule == "excess-only":
        return min(mpe, mpe * excess_permille // 1000 - uncertainty)
    return mpe - uncertainty


def doubtful_ul(pulse_ul: int, step_ul: int) -> int:
    """The volume register's step, if a lost pulse could hide in it.

    A lost pulse shows for certain if it is a whole number of steps, or over two.
    """
    return step_ul if pulse_ul % step_ul and pulse_ul < 2 * step_ul else 0


def unseen_ppb(step_uj: int, true_uj: int, doubt_ul: int, volume_ul: int) -> int:
    """The most that the energy register's step and a doubtful volume can add to an error, or hide of it."""
    return ceiling(step_uj * GIGA, true_uj) + ceiling(2 * doubt_ul * GIGA, volume_ul)


def is_fine(uncertainty: int, mpe: int) -> bool:
    return 5 * uncertainty <= mpe


def computed_verdict(error: int, mpe: int, accept_limit: int, unseen: int, uncertainty: int) -> str:
    """Judge an error whose uncertainty is the run's own, and so has the registers' steps in it.

    U is as little as 0.82 of a step, and a meter can be off by more than that one time in six. So behind
    a guard band, and above MPE/5, a pass must also hold whatever the steps hide. Above MPE/5, a fail
    must hold whatever the uncertainty does.
    """
    size = abs(error)
    if is_fine(uncertainty, mpe):
        if size > accept_limit:
            return FAIL
        guarded = accept_limit + uncertainty <= mpe
        return UNDECIDED if guarded and size + unseen > mpe else PASS
    if size <= accept_limit and size + unseen <= mpe and uncertainty < mpe:
        return PASS
    return FAIL if size - max(uncertainty, unseen) > mpe else UNDECIDED


def verdict(error: int, mpe: int, accept_limit: int, unseen: int) -> str:
    """Judge an error. `unseen` is the most that the registers' steps can add to it or hide.

    A declared uncertainty knows nothing of the run. So a pass must hold whatever the steps hide,
    and steps above MPE/5 fail a meter only if they cannot be the cause.
    """
    size = abs(error)
    if accept_limit <= 0:
        return UNDECIDED
    if size <= accept_limit:
        return PASS if size + unseen <= mpe else UNDECIDED
    return FAIL if 5 * unseen <= mpe or size - unseen > accept_limit else UNDECIDED
