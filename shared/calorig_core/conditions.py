"""What a verdict depends on besides the samples."""

from calorig_core import heat
from calorig_core.fixed import UL_PER_L, rounded

PULSES, LEGAL, NON_LEGAL = "pulses", "legal", "non-legal"

# How far a shown temperature may be from the true one. A meter may be set to a sensor offset of 0.99 K, and must then
# fail rather than fault. The closest two resistors of the usual points are 1.6 K apart, and must not be mistaken.
WINDOW_NK = 1_200_000_000

# Kamstrup's 0.01 % for one integration at 140 K. It stands in where a real meter's profile states no noise.
USUAL_NOISE_NK = 14_000_000

# The longest cycle that a MULTICAL can be set to. Any meter is taken to measure its temperatures at least that often.
SLOWEST_CYCLE_MS = 64_000

# A meter may work out its energy only for each whole so many litres. Doses are multiples of this, or else it is in U.
QUANTUM_UL = 10 * UL_PER_L


def use_of(delta_nk: int) -> str:
    return "heat" if delta_nk > 0 else "cooling"


def noise_nk(stated_nk: int, simulated: bool) -> int:
    """Only a simulated meter can be without noise."""
    return stated_nk if stated_nk or simulated else USUAL_NOISE_NK


class Point:
    """One of the unit's test points, for a meter whose flow sensor is in the given place.

    `unit_ppb` is the expanded uncertainty that the unit brings. A meter in service has the benefit of the doubt:
    `lawful_ppb` is then the law's limit, which the unit's own permissible error does not tighten; otherwise it is 0.
    A point outside the meter's rated ranges is not `rated`, and its verdict does not count.
    """

    def __init__(self, number: int, t1_nk: int, t2_nk: int, flow_sensor: str) -> None:
        self.number = number
        self.t1_nk = t1_nk
        self.t2_nk = t2_nk
        self.delta_nk = t1_nk - t2_nk
        self.use = use_of(self.delta_nk)
        self.mpe_ppb = self.lawful_ppb = self.permissible_ppb = self.unit_ppb = 0
        self.rated = True
        self._enthalpy, self._volume = heat.enthalpy_and_volume(t1_nk, t2_nk, flow_sensor)
        self._other_place, self._other_volume = "outlet" if flow_sensor == "inlet" else "inlet", 0

    def energy_uj(self, volume_ul: int) -> int:
        return heat.energy_uj(volume_ul, self._enthalpy, self._volume)

    def at_other_place(self, share: int) -> int:
        """A share of the true energy, as a share of that with the flow sensor in the other pipe."""
        if not self._other_volume:
            self._other_volume = heat.enthalpy_and_volume(self.t1_nk, self.t2_nk, self._other_place)[1]
        return share * self._other_volume // self._volume


class Conditions:
    """`points` are those that the run may use, and `numbers` those of them that it is to judge.

    Of the profile, only what raises U is here: the noise of ΔΘ in one measurement, the time between two measurements,
    and `alike_permille`, how many measurements in a thousand times it takes for the noise to be new.
    With a `computed` U the registers' steps are in it. A declared one is raised for the noise, and for the
    uncertainty `contact_nk` that two wires add to ΔΘ. A `functional` test may stop after any sample, and is judged so.
    """

    def __init__(self, mode: str, points: list[Point], numbers: list[int]) -> None:
        self.mode = mode
        self.points = {point.number: point for point in points}
        self.numbers = numbers
        self.pulse_ul, self.pulse_parts = 0, 1  # a pulse is their quotient
        self.digits = 7
        self.unstated: list[str] = []  # the settings that may have other values
        self.delta_min_nk = self.least_delta_max_nk = 0
        self.occasional: tuple[str, ...] = ()
        self.cuts_each_pulse = False  # whether the meter may drop a step of energy at each volume pulse
        self.chooses_volume = mode == PULSES  # whether the run can put any volume into the billing registers
        self.noise_nk = USUAL_NOISE_NK
        self.measuring_ms = 0
        self.alike_permille = 1000
        self.window_nk = WINDOW_NK
        self.computed = False
        self.contact_nk = 0
        self.rule = "guard-band"
        self.excess_permille = 1200
        self.repeat_failed = self.functional = False

    def volume_ul(self, pulses: int) -> int:
        return rounded(pulses * self.pulse_ul, self.pulse_parts)

    def widest(self, use: str = "") -> Point:
        """The point with the greatest ΔΘ, of this use or of any."""
        return self._by_difference(use)[-1]

    def narrowest(self, use: str) -> Point:
        return self._by_difference(use)[0]

    def _by_difference(self, use: str) -> list[Point]:
        found = [point for point in self.points.values() if use in ("", point.use)]
        return sorted(found, key=lambda point: (abs(point.delta_nk), point.number))
