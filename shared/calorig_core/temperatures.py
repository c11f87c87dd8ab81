"""What the temperatures that a meter shows tell of the bench, and of the meter's noise."""

from calorig_core.conditions import WINDOW_NK, Point
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, root, rounded
from calorig_core.registers import Reading

_SIGNS = {185 * GIGA: "open", 0: "shorted"}  # what a MULTICAL shows for such a sensor

# In standard deviations of the meter's noise. Noise alone passes either less than once in a thousand points.
_MEAN_BEYOND = 4
_RANGE_BEYOND = 8
_FEWEST_FOR_NOISE = 4
_FEWEST_FOR_ALIKE = 12  # differences between successive readings
_MOST_ALIKE_PERMILLE = 20_000  # a correlation of 0.9; a run is too short to tell a greater one


def temperature_fault(point: Point, reading: Reading, window_nk: int) -> Fault | None:
    """The window is as wide as a coarse display's step, if that is more."""
    for name, true_nk in (("t1", point.t1_nk), ("t2", point.t2_nk)):
        if name in reading:
            amount, step = reading[name]
            if abs(amount - true_nk) > max(WINDOW_NK if amount in _SIGNS else window_nk, step):
                return Fault(_SIGNS.get(amount, "temperature"), name, amount, true_nk)
    return None


def has_temperatures(reading: Reading) -> bool:
    return "t1" in reading and "t2" in reading


def is_offset(mean_nk: int, step_nk: int, integrations: int, noise_nk: int) -> bool:
    """Whether a mean is further off than a step of the display and four of its standard deviations."""
    excess_nk = abs(mean_nk) - step_nk
    return excess_nk > 0 and excess_nk**2 * integrations > (_MEAN_BEYOND * noise_nk) ** 2


class Offset:
    """The ΔΘ shown less the true one, over readings of successive integrations, with the display's step.

    `squares` sums the squared deviations from the mean, and `jumps` the squared changes between readings.
    """

    def __init__(self, point: Point, readings: list[Reading]) -> None:
        offsets_nk = [reading["t1"].amount - reading["t2"].amount - point.delta_nk for reading in readings]
        self.count = len(offsets_nk)
        self.step_nk = max([max(reading["t1"].step, reading["t2"].step) for reading in readings])
        self.least_nk, self.most_nk = min(offsets_nk), max(offsets_nk)
        self.mean_nk = rounded(sum(offsets_nk), self.count)
        self.squares = sum([(offset_nk - self.mean_nk) ** 2 for offset_nk in offsets_nk])
        jumps_nk = sorted([abs(later - earlier) for earlier, later in zip(offsets_nk, offsets_nk[1:])])
        self.jumps = sum([jump_nk**2 for jump_nk in jumps_nk])
        self._usual_jump_nk = jumps_nk[len(jumps_nk) // 2] if len(jumps_nk) >= 2 * _FEWEST_FOR_NOISE else 0

    def moved(self, noise_nk: int) -> bool:
        """Whether it changed by more than the display's step and the noise explain.

        The median jump is about the noise too, and a contact that comes and goes does not raise it.
        """
        return self.most_nk - self.least_nk > self.step_nk + _RANGE_BEYOND * max(
            noise_nk, self._usual_jump_nk - self.step_nk
        )

    def farthest_nk(self) -> int:
        return self.most_nk if self.most_nk > -self.least_nk else self.least_nk


def observed_noise_nk(stated_nk: int, offsets: list[Offset]) -> int:
    """The noise to count with: the profile's, unless these readings scatter more than that allows."""
    freedom = sum([offset.count - 1 for offset in offsets])
    if freedom < _FEWEST_FOR_NOISE:
        return stated_nk
    variance = sum([_beyond_rounding(offset, 2) for offset in offsets]) // freedom
    # The 99.5 % quantile of χ²/n is 1 + 3.64/√n + 3.8/n, to within 7 % for any n.
    allowed_permille = 1000 + 3_640_000 // root(freedom * 1_000_000) + 3800 // freedom
    if 1000 * variance <= allowed_permille * stated_nk**2:
        return stated_nk
    return root(variance + 2 * variance // freedom)  # with an allowance for a short series


def observed_alike_permille(noise_nk: int, offsets: list[Offset]) -> int:
    """(1 + r)/(1 − r) in thousandths, if successive readings are correlated by r; otherwise 1.

    Von Neumann's ratio of the squared jumps to the squared deviations is 2(1 − r), give or take 2/√n. One such
    deviation is enough if the jumps are also far too small for the noise; otherwise it takes three.
    """
    noisy = [offset for offset in offsets if _beyond_rounding(offset, 6)]
    freedom = sum([offset.count - 1 for offset in noisy])
    if freedom < _FEWEST_FOR_ALIKE:
        return 1000
    jumps, squares = sum([offset.jumps for offset in noisy]), sum([offset.squares for offset in noisy])
    ratio_permille, deviation_permille = 1000 * jumps // squares, 2_000_000 // root(freedom * 1_000_000)
    creeps = 10 * jumps < 3 * 2 * noise_nk**2 * freedom
    if ratio_permille >= 2000 - deviation_permille * (1 if creeps else 3):
        return 1000
    alike_permille = min(_MOST_ALIKE_PERMILLE, 1000 * (4000 - ratio_permille) // max(1, ratio_permille))
    return max(1000, min(alike_permille, alike_permille * 2 * squares // (freedom * noise_nk**2 or 1)))


def _beyond_rounding(offset: Offset, share: int) -> int:
    """Two temperatures' last digits add a sixth of a squared step on average, and a half at most."""
    return max(0, offset.squares - (offset.count - 1) * offset.step_nk**2 // share)
