"""From a measured energy to a verdict, step by step: the error, its limits, the offset in ΔΘ, and steadiness."""

from calorig_core.fixed import GIGA, rounded
from calorig_core.limits import MPE_PER_FINE_U, Limits, error_ppb
from calorig_core.offsets import Offset
from calorig_core.task import Task

PASS = "pass"
FAIL = "fail"
UNDECIDED = "error"

_WITH_SLOPE_OF_K_PCT = 105  # an offset changes k too, which adds under 5 % to its effect


class Judgement:
    """`fault` says why there is no verdict. `doubtful_nk` is the offset that took it away, or 0."""

    def __init__(self, error_ppb: int, verdict: str, fault: str = "", doubtful_nk: int = 0) -> None:
        self.error_ppb = error_ppb
        self.verdict = verdict
        self.fault = fault
        self.doubtful_nk = doubtful_nk


def judge(task: Task, limits: Limits, measured_uj: int, offsets: list[Offset], steady: bool = True) -> Judgement:
    """`offsets` has one for each measurement behind `measured_uj` in which the meter showed its temperatures."""
    error = error_ppb(measured_uj, task.true_uj)
    verdict = by_limits(error, limits)
    if verdict == UNDECIDED:
        for offset in offsets:
            if offset.moved(task.habits.noise_nk):  # which is then what has raised U
                return Judgement(error, UNDECIDED, "contact", offset.farthest_nk())
        return Judgement(error, UNDECIDED, "too-coarse")
    doubtful_nk = 0
    for offset in offsets:
        found_nk = doubtful_offset_nk(
            verdict, error, limits.accept_ppb, task.point.delta_nk, task.habits.noise_nk, offset
        )
        if abs(found_nk) > abs(doubtful_nk):
            doubtful_nk = found_nk
    if doubtful_nk:
        return Judgement(error, UNDECIDED, "contact", doubtful_nk)
    if not steady:
        return Judgement(error, UNDECIDED, "unsteady")
    return Judgement(error, verdict)


def confirms(task: Task, limits: Limits, first_uj: int, second_uj: int) -> bool:
    """Whether a later measurement shows that a fail did not come from a meter that was slow to settle.

    It must be beyond the accept limit too, and differ by no more than two uncertainties and the registers' steps.
    """
    first, second = error_ppb(first_uj, task.true_uj), error_ppb(second_uj, task.true_uj)
    return abs(second) > limits.accept_ppb and abs(first - second) <= 2 * (
        limits.uncertainty_ppb + limits.resolution_ppb
    )


def overall(verdicts: list[str]) -> str:
    """One failed point fails the meter. It passes only if every point does."""
    if FAIL in verdicts:
        return FAIL
    return PASS if verdicts and all(verdict == PASS for verdict in verdicts) else UNDECIDED


def by_limits(error: int, limits: Limits) -> str:
    """A meter in service is failed only for an error that is beyond the law's limit by more than U."""
    verdict = _by_uncertainty(error, limits)
    if verdict == FAIL and limits.lawful_ppb and abs(error) <= limits.lawful_ppb + limits.uncertainty_ppb:
        return UNDECIDED
    return verdict


def _by_uncertainty(error: int, limits: Limits) -> str:
    if not limits.is_fine():
        return _with_coarse_u(abs(error), limits)
    if limits.computed:
        return _with_fine_u(abs(error), limits)
    return _with_declared_u(abs(error), limits)


def _with_fine_u(size_ppb: int, limits: Limits) -> str:
    """U is as little as 0.82 of a register's step, and a meter is off by more than that one time in six.

    So where the rule has a whole guard band, a pass must also hold whatever the steps hide.
    """
    if size_ppb > limits.accept_ppb:
        return FAIL
    has_guard_band = limits.accept_ppb + limits.uncertainty_ppb <= limits.mpe_ppb
    if has_guard_band and _steps_could_hide_a_fail(size_ppb, limits):
        return UNDECIDED
    return PASS


def _with_coarse_u(size_ppb: int, limits: Limits) -> str:
    """With U above MPE/5, a pass must hold whatever the steps hide, and a fail whatever U or the steps add."""
    accepted = size_ppb <= limits.accept_ppb and limits.uncertainty_ppb < limits.mpe_ppb
    if accepted and not _steps_could_hide_a_fail(size_ppb, limits):
        return PASS
    least_size_ppb = size_ppb - max(limits.uncertainty_ppb, limits.resolution_ppb)
    return FAIL if least_size_ppb > limits.mpe_ppb else UNDECIDED


def _with_declared_u(size_ppb: int, limits: Limits) -> str:
    """A pass must hold whatever the steps hide. Steps above MPE/5 fail a meter only if they cannot be the cause."""
    if size_ppb <= limits.accept_ppb:
        return UNDECIDED if _steps_could_hide_a_fail(size_ppb, limits) else PASS
    steps_are_fine = MPE_PER_FINE_U * limits.resolution_ppb <= limits.mpe_ppb
    if steps_are_fine or size_ppb - limits.resolution_ppb > limits.accept_ppb:
        return FAIL
    return UNDECIDED


def _steps_could_hide_a_fail(size_ppb: int, limits: Limits) -> bool:
    return size_ppb + limits.resolution_ppb > limits.mpe_ppb


def doubtful_offset_nk(verdict: str, error: int, accept_ppb: int, delta_nk: int, noise_nk: int, offset: Offset) -> int:
    """The offset that could be the cause of the verdict, or 0.

    A bad contact and an offset in the meter look alike, so a pass must hold whichever it is. A steady offset
    may be the meter's own, and so can fail it. One that moves is the bench's.
    """
    if verdict == PASS:
        return _offset_behind_a_pass(error, accept_ppb, delta_nk, noise_nk, offset)
    if verdict == FAIL and offset.moved(noise_nk):
        return _offset_behind_a_fail(error, accept_ppb, delta_nk, offset)
    return 0


def _offset_behind_a_pass(error: int, accept_ppb: int, delta_nk: int, noise_nk: int, offset: Offset) -> int:
    suspects_nk = []
    if offset.moved(noise_nk):
        suspects_nk = [offset.least_nk, offset.most_nk]
    elif offset.stands_out(noise_nk):
        suspects_nk = [offset.mean_nk]
    for suspect_nk in suspects_nk:
        effect_ppb = rounded(suspect_nk * GIGA * _WITH_SLOPE_OF_K_PCT, delta_nk * 100)
        if suspect_nk and abs(error - effect_ppb) > accept_ppb:
            return suspect_nk
    return 0


def _offset_behind_a_fail(error: int, accept_ppb: int, delta_nk: int, offset: Offset) -> int:
    """The meter's own error lies between what is left without the least offset and without the greatest."""
    ends_ppb = [error - rounded(offset_nk * GIGA, delta_nk) for offset_nk in (offset.least_nk, offset.most_nk)]
    could_pass = min(ends_ppb) <= accept_ppb and max(ends_ppb) >= -accept_ppb
    return offset.farthest_nk() if could_pass else 0
