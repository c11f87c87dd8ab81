"""What a run sets out to feed. All of it only aims: a wrong figure here costs time or energy, and never a verdict."""

from calorig_core import pulse_input, volume
from calorig_core.conditions import LEGAL, NON_LEGAL, QUANTUM_UL, SLOWEST_CYCLE_MS, Conditions, Point
from calorig_core.fault import Fault
from calorig_core.fixed import UJ_PER_WH, UL_PER_L, ceiling, lcm
from calorig_core.registers import Registers
from calorig_core.samples import Dose

LARGEST_PULSE_UL = 1000 * UL_PER_L  # what a pulse may be worth until the meter has shown otherwise
PROBE_PULSES = 23  # a prime, so that any input that divides shows it
BRIEF_PROBE_PULSES = 7  # in a functional test
_PROBE_STEPS = 50  # test pulses, where no volume is shown
_PROBE_UJ = 20_000 * UJ_PER_WH  # large pulses get fewer
_LARGEST_GRAIN_UL = 1000 * UL_PER_L
_LARGEST_ALIGNED_STEP_UL = 100 * UL_PER_L
_EARLY_STEPS = 34  # of a coarse register: three times the early dose's time then do for the first point
_BRIEF_EARLY_STEPS = 11
_BILLING_STEPS = 90  # which mostly decide the billing register without a series of its own
_TWO_LOOKS_BILLING_STEPS = 400


class Aims:
    """What the profile and the operator say of how to measure.

    A `polled` meter can be read at will; any other is waited for as the profile says. With `aimed` doses there is a
    reading after each integration, and otherwise one long dose for each point. `fixed` has the dose of each point
    whose volume is stated; it may go in up to `presses` times. `aim_ppb` has any U to reach other than MPE/5.
    A `functional` test, whose conditions must say so too, feeds each point only until it is decided.
    """

    def __init__(self, integration_ms: int) -> None:
        self.integration_ms = integration_ms
        self.margin_ms = self.lag_ms = self.settle_ms = self.read_ms = 0
        self.polled = self.aimed = True
        self.typed = self.functional = False
        self.pulse_input = ""
        self.test_pulse_hz = 0
        self.fixed: dict[int, Dose] = {}
        self.presses = 1
        self.most_integrations = 0  # that a command can carry, if the run may choose
        self.aim_ppb: dict[int, int] = {}
        self.brief_ms = 0  # a check is no finer than the noise allows in this time
        self.longest_ms = 86_400_000  # for one series
        self.most_uj = 0  # that may be added to the meter's bill


class Plan:
    """The aims, worked out for one meter's registers, and for its cycle and noise as far as they are known.

    Every dose that counts is a multiple of `grain` pulses.
    """

    def __init__(self, conditions: Conditions, aims: Aims, registers: Registers) -> None:
        self.conditions = conditions
        self.aims = aims
        self.registers = registers
        self.in_one = not aims.aimed
        self.longest_ms = aims.longest_ms
        self.noise_nk = conditions.noise_nk
        self.cycle_ms = aims.integration_ms
        self.independent_ms = max(self.cycle_ms, conditions.measuring_ms) * conditions.alike_permille // 1000
        self.volume_step_ul = registers.steps.get(registers.volume, 0)
        self.hides_pulses = bool(conditions.pulse_ul and self.volume_step_ul) and volume.can_hide(
            conditions.pulse_ul, self.volume_step_ul * conditions.pulse_parts
        )
        self.aligns = (
            self.hides_pulses and aims.aimed and not aims.fixed and self.volume_step_ul <= _LARGEST_ALIGNED_STEP_UL
        )
        self.grain = self.pulses_in(lcm(QUANTUM_UL, self.volume_step_ul if self.aligns else 1))
        if conditions.volume_ul(self.grain) > _LARGEST_GRAIN_UL:
            self.grain, self.aligns = 1, False

    @property
    def arrival_ms(self) -> int:
        """From the end of a dose until the meter is read."""
        return self.cycle_ms if self.aims.polled else self.aims.integration_ms + self.aims.margin_ms + self.aims.lag_ms

    def order(self) -> list[Point]:
        """From the greatest ΔΘ down, and on through the other use, so that all but the first jump are small."""
        first = self.conditions.widest()
        points = [self.conditions.points[number] for number in self.conditions.numbers]
        return sorted(points, key=lambda point: point.delta_nk, reverse=first.delta_nk > 0)

    def opening(self) -> Point:
        """Where a run begins: a pulse of unknown worth costs least there, and the jump from it is the greatest."""
        return self.conditions.narrowest(self.conditions.widest().use)

    def pulses_in(self, volume_ul: int) -> int:
        """The fewest pulses that make a multiple of this volume."""
        pulse = max(1, self.conditions.pulse_ul)
        return lcm(pulse, volume_ul * self.conditions.pulse_parts) // pulse

    def grain_uj(self, point: Point) -> int:
        return point.energy_uj(self.conditions.volume_ul(self.grain))

    def unseen_ul(self) -> int:
        return self.volume_step_ul if self.hides_pulses and not self.aligns else 0

    def least_period_us(self, point: Point) -> int:
        if not self.conditions.pulse_ul:
            return 1
        period_us = pulse_input.CLASSES[self.aims.pulse_input].shortest_period_us
        if self.conditions.cuts_each_pulse:  # its answer to a pulse must be out before the next
            answer = point.energy_uj(self.conditions.volume_ul(1)) // self.registers.steps[point.use + "_fine"]
            return max(period_us, ceiling(answer * 12_500, self.aims.test_pulse_hz) * 100)
        return period_us

    def compares_billing(self, use: str) -> bool:
        return self.conditions.chooses_volume and self.registers.has_billing_apart(use)

    def billing_uj(self, use: str) -> int:
        """The energy that is likely to decide a billing register."""
        steps = _BILLING_STEPS if self.aims.aimed else _TWO_LOOKS_BILLING_STEPS
        return self.registers.steps[use] * steps // (2 if self.aims.functional else 1)

    def probe_pulses(self) -> int:
        """Enough to move the volume register, and to show an input that divides."""
        conditions = self.conditions
        most = BRIEF_PROBE_PULSES if self.aims.functional else PROBE_PULSES
        pulses = min(most, max(2, _PROBE_UJ // self.opening().energy_uj(conditions.volume_ul(1))))
        pulses = max(pulses, 2 * self.volume_step_ul * conditions.pulse_parts // conditions.pulse_ul + 3)
        if self.volume_step_ul:
            return pulses
        for_steps = ceiling(
            _PROBE_STEPS * self.registers.steps[self.opening().use + "_fine"], self.grain_uj(self.opening())
        )
        return min(for_steps, ceiling(pulses, self.grain)) * self.grain

    def early_uj(self) -> int:
        """An early dose must show its error to a few per cent, and move the billing register."""
        point = self.conditions.widest()
        step_uj = self.registers.steps[self.registers.energy(point.use)]
        if self.registers.energy(point.use) == point.use:
            steps = _BRIEF_EARLY_STEPS if self.aims.functional else _EARLY_STEPS
            wanted_uj = step_uj * (steps if self.aims.aimed else 3 * steps)
        else:
            wanted_uj = max(
                400 * step_uj, 0 if self.registers.occasional else 4 * self.registers.steps.get(point.use, 0)
            )
        if not self.conditions.pulse_ul:
            return point.energy_uj(self.fixed_at(point).volume_ul)
        return max(wanted_uj, self.grain_uj(point), 30 * point.energy_uj(self.unseen_ul()))

    def fixed_at(self, point: Point) -> Dose:
        return self.aims.fixed[point.number]

    def patience_ms(self) -> int:
        """How long a meter that has shown nothing yet is waited for."""
        return 3 * max(SLOWEST_CYCLE_MS, self.aims.integration_ms) + self.aims.margin_ms + self.aims.lag_ms


def check_registers(use: str, mode: str, named: list[str], present: list[str]) -> None:
    """The meter must have the registers that the test needs. `named` are those that its profile gives numbers.

    A meter may do without the temperatures, unless its profile names them or it autointegrates.
    """
    energy, volume_name = use + "_fine", "volume_fine"
    if mode != NON_LEGAL:
        energy = energy if energy in present else use
        volume_name = volume_name if volume_name in present else "volume"
    by_register = bool(named) and mode in (LEGAL, NON_LEGAL)
    needed = [energy] + [name for name in ("t1", "t2", volume_name) if name in named or by_register]
    missing = [name for name in needed + [volume_name] * (mode == NON_LEGAL and not named) if name not in present]
    if missing:
        raise Fault("no-register", " or ".join(missing))
