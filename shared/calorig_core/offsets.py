"""How far the ΔΘ that a meter shows is from the true one."""

from calorig_core.fixed import root, rounded
from calorig_core.registers import Reading

# In standard deviations of the meter's noise. Noise alone passes either less than once in a thousand points.
_MEAN_BEYOND = 4
_RANGE_BEYOND = 8


class Offset:
    """Shown less true ΔΘ over a point's readings, with the display's step.

    `integrations` is how many of the readings are independent, and `deviation_nk` their standard deviation.
    """

    def __init__(
        self, least_nk: int, mean_nk: int, most_nk: int, step_nk: int, integrations: int, deviation_nk: int = 0
    ) -> None:
        self.deviation_nk = deviation_nk
        self.least_nk = least_nk
        self.mean_nk = mean_nk
        self.most_nk = most_nk
        self.step_nk = step_nk
        self.integrations = integrations

    def moved(self, noise_nk: int) -> bool:
        """Whether it changed by more than the display's step and the noise explain."""
        return self.most_nk - self.least_nk > self.step_nk + _RANGE_BEYOND * noise_nk

    def farthest_nk(self) -> int:
        return self.most_nk if self.most_nk > -self.least_nk else self.least_nk

    def stands_out(self, noise_nk: int) -> bool:
        return is_offset(self.mean_nk, self.step_nk, self.integrations, noise_nk)


def is_offset(mean_nk: int, step_nk: int, integrations: int, noise_nk: int) -> bool:
    """Whether a mean is further off than a step of the display and four of its standard deviations."""
    excess_nk = abs(mean_nk) - step_nk
    return excess_nk > 0 and excess_nk**2 * integrations > (_MEAN_BEYOND * noise_nk) ** 2


class Offsets:
    """Gathers the offsets of a point's readings."""

    def __init__(self, true_nk: int, independent_ms: int) -> None:
        self._true_nk = true_nk
        self._independent_ms = independent_ms
        self._least_nk = self._most_nk = self._sum_nk = self._squares = self._step_nk = 0
        self._count = self._first_ms = self._last_ms = 0

    def add(self, reading: Reading, now_ms: int) -> None:
        if "t1" not in reading or "t2" not in reading:
            return
        t1, t2 = reading["t1"], reading["t2"]
        offset_nk = t1.amount - t2.amount - self._true_nk
        if not self._count:
            self._least_nk, self._most_nk, self._first_ms = offset_nk, offset_nk, now_ms
        self._least_nk = min(self._least_nk, offset_nk)
        self._most_nk = max(self._most_nk, offset_nk)
        self._step_nk = max(self._step_nk, t1.step, t2.step)
        self._sum_nk += offset_nk
        self._squares += offset_nk**2
        self._count += 1
        self._last_ms = now_ms

    def summary(self) -> Offset | None:
        """None if no temperatures were seen."""
        if not self._count:
            return None
        integrations = min(self._count, (self._last_ms - self._first_ms) // self._independent_ms + 1)
        count = self._count
        variance = (self._squares - self._sum_nk**2 // count) // max(1, count - 1)
        mean_nk = rounded(self._sum_nk, count)
        return Offset(self._least_nk, mean_nk, self._most_nk, self._step_nk, integrations, root(variance))


def observed_noise_nk(stated_nk: int, offsets: list[Offset]) -> int:
    """The noise to count with: the profile's, unless these points' readings scatter more than that allows."""
    freedom = sum([offset.integrations - 1 for offset in offsets])
    if not freedom:
        return stated_nk
    squares = 0
    for offset in offsets:
        rounding = offset.step_nk**2 // 2  # the most that two temperatures' last digits can add
        squares += (offset.integrations - 1) * max(0, offset.deviation_nk**2 - rounding)
    variance = squares // freedom
    # The 99.5 % quantile of χ²/n is 1 + 3.64/√n + 3.8/n, to within 7 % for any n.
    allowed_permille = 1000 + 3_640_000 // root(freedom * 1_000_000) + 3800 // freedom
    if 1000 * variance <= allowed_permille * stated_nk**2:
        return stated_nk
    return root(variance + 2 * variance // freedom)  # with an allowance for a short series
