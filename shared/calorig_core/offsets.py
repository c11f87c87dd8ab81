"""How far the ΔΘ that a meter shows is from the true one, and what that means for a verdict.

A bad contact and an offset in the meter look alike. So a pass must hold whichever of the two it is.
"""

from calorig_core.fixed import GIGA, rounded
from calorig_core.limits import FAIL, PASS


class Offsets:
    """Shown less true ΔΘ, in nK, over a point's readings. `integrations` is how many of them are independent."""

    def __init__(self, true_nk: int, integration_ms: int) -> None:
        self.least_nk = self.most_nk = self.step_nk = self.integrations = 0
        self._true_nk = true_nk
        self._integration_ms = integration_ms
        self._sum_nk = self._count = self._first_ms = 0

    def add(self, reading: dict[str, tuple[int, int]], now_ms: int) -> None:
        if "t1" not in reading or "t2" not in reading:
            return
        nk = reading["t1"][0] - reading["t2"][0] - self._true_nk
        if not self._count:
            self.least_nk, self.most_nk, self._first_ms = nk, nk, now_ms
        self.least_nk, self.most_nk = min(self.least_nk, nk), max(self.most_nk, nk)
        self.step_nk = max(self.step_nk, reading["t1"][1], reading["t2"][1])
        self._sum_nk += nk
        self._count += 1
        self.integrations = min(self._count, (now_ms - self._first_ms) // self._integration_ms + 1)

    def summary(self) -> tuple[int, int, int, int, int]:
        """The least, mean and greatest offset, the display's step, and the integrations; all 0 if none was seen."""
        return self.least_nk, rounded(self._sum_nk, self._count or 1), self.most_nk, self.step_nk, self.integrations


def doubt_nk(
    verdict: str, error: int, accept_limit: int, true_nk: int, noise_nk: int, seen: tuple[int, int, int, int, int]
) -> int:
    """The offset that could be the cause of the verdict, or 0. `seen` is a summary.

    A steady offset may be the meter's own, and so fails it. One that moves more than the noise is the bench's.
    """
    least, mean, most, step, integrations = seen
    unsteady = most - least > step + 8 * noise_nk
    if verdict == FAIL and unsteady:
        low, high = sorted([error - rounded(nk * GIGA, true_nk) for nk in (least, most)])
        if low <= accept_limit and high >= -accept_limit:
            return most if most > -least else least
    if verdict == PASS and (unsteady or is_offset(mean, step, integrations, noise_nk)):
        for nk in (least, most) if unsteady else (mean,):
            if nk and abs(error - rounded(nk * GIGA * 21, true_nk * 20)) > accept_limit:  # k's slope adds under 5 %
                return nk
    return 0


def is_offset(mean_nk: int, step_nk: int, integrations: int, noise_nk: int) -> bool:
    """Whether a mean is further off than a step of the display and four of its standard deviations."""
    excess_nk = abs(mean_nk) - step_nk
    return excess_nk > 0 and excess_nk * excess_nk * integrations > 16 * noise_nk * noise_nk
