"""From an error and its uncertainty to a verdict, by the decision rule."""

from calorig_core.conditions import Conditions, Point
from calorig_core.fixed import GIGA, hypot
from calorig_core.limits import MPE_PER_FINE_U, accept_limit_ppb

PASS = "pass"
FAIL = "fail"
UNDECIDED = "error"


def expanded_ppb(conditions: Conditions, point: Point, noise_ppb: int, steps_ppb: int) -> int:
    """U, from the standard uncertainties of the meter's noise and of its registers' steps.

    A declared U is for four wires and a quiet meter. It is raised where the run is known to be worse.
    A functional test feeds less than that U was declared for, so the meter's terms are added to it.
    """
    own_ppb = hypot(point.unit_ppb, 2 * hypot(noise_ppb, steps_ppb))
    if conditions.computed:
        return own_ppb
    declared_ppb = own_ppb if conditions.functional else max(point.unit_ppb, 2 * noise_ppb)
    return hypot(declared_ppb, 2 * conditions.contact_nk * GIGA // abs(point.delta_nk))


class Limits:
    """What an error is judged by. `resolution_ppb` is the most that the registers' steps can add to it, or hide.

    A functional test looks after every sample, and so gives the noise many chances. It decides only with a margin of
    one more standard deviation, `noise_ppb`, than U has. What the steps can hide is a bound, and holds at every look.
    """

    def __init__(
        self, conditions: Conditions, point: Point, uncertainty_ppb: int, resolution_ppb: int, noise_ppb: int = 0
    ) -> None:
        self.mpe_ppb = point.mpe_ppb
        self.uncertainty_ppb = uncertainty_ppb
        self.accept_ppb = accept_limit_ppb(point.mpe_ppb, uncertainty_ppb, conditions.rule, conditions.excess_permille)
        self.resolution_ppb = resolution_ppb
        self._computed = conditions.computed
        self._lawful_ppb = point.lawful_ppb
        self._functional = conditions.functional
        if conditions.functional:
            self.accept_ppb = point.mpe_ppb - max(uncertainty_ppb, resolution_ppb) - noise_ppb

    def is_fine(self) -> bool:
        return MPE_PER_FINE_U * self.uncertainty_ppb <= self.mpe_ppb

    def verdict(self, error_ppb: int) -> str:
        """A meter in service is failed only for an error that is beyond the law's limit by more than U."""
        size_ppb = abs(error_ppb)
        if self._functional:
            beyond = size_ppb > max(self._lawful_ppb, self.mpe_ppb) + self.mpe_ppb - self.accept_ppb
            return PASS if size_ppb <= self.accept_ppb else FAIL if beyond else UNDECIDED
        if not self.is_fine():
            verdict = self._with_coarse_u(size_ppb)
        else:
            verdict = self._with_fine_u(size_ppb) if self._computed else self._with_declared_u(size_ppb)
        if verdict == FAIL and self._lawful_ppb and size_ppb <= self._lawful_ppb + self.uncertainty_ppb:
            return UNDECIDED
        return verdict

    def _with_fine_u(self, size_ppb: int) -> str:
        """U is as little as 0.82 of a register's step, and a meter is off by more than that one time in six.

        So where the rule has a whole guard band, a pass must also hold whatever the steps hide.
        """
        if size_ppb > self.accept_ppb:
            return FAIL
        has_guard_band = self.accept_ppb + self.uncertainty_ppb <= self.mpe_ppb
        return UNDECIDED if has_guard_band and self._steps_could_hide_a_fail(size_ppb) else PASS

    def _with_coarse_u(self, size_ppb: int) -> str:
        """With U above MPE/5, a pass must hold whatever the steps hide, and a fail whatever U or the steps add."""
        accepted = size_ppb <= self.accept_ppb and self.uncertainty_ppb < self.mpe_ppb
        if accepted and not self._steps_could_hide_a_fail(size_ppb):
            return PASS
        return FAIL if size_ppb - max(self.uncertainty_ppb, self.resolution_ppb) > self.mpe_ppb else UNDECIDED

    def _with_declared_u(self, size_ppb: int) -> str:
        """A pass must hold whatever the steps hide. Steps above MPE/5 fail a meter only if they cannot be the cause."""
        if size_ppb <= self.accept_ppb:
            return UNDECIDED if self._steps_could_hide_a_fail(size_ppb) else PASS
        steps_are_fine = MPE_PER_FINE_U * self.resolution_ppb <= self.mpe_ppb
        return FAIL if steps_are_fine or size_ppb - self.resolution_ppb > self.accept_ppb else UNDECIDED

    def _steps_could_hide_a_fail(self, size_ppb: int) -> bool:
        return size_ppb + self.resolution_ppb > self.mpe_ppb


def overall(verdicts: list[str]) -> str:
    """One failed point fails the meter. It passes only if every point does."""
    if FAIL in verdicts:
        return FAIL
    return PASS if verdicts and all(verdict == PASS for verdict in verdicts) else UNDECIDED
