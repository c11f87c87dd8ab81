"""What a run sets out to feed. All of it only aims: a wrong figure here costs time or energy, and never a verdict."""

from calorig_core import pulse_input, volume
from calorig_core.conditions import LEGAL, NON_LEGAL, QUANTUM_UL, SLOWEST_CYCLE_MS, Conditions, Point
from calorig_core.decision import Limits, expanded_ppb
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L, ceiling, hypot, lcm, root
from calorig_core.limits import MPE_PER_FINE_U
from calorig_core.registers import USES, Registers
from calorig_core.samples import Dose

LARGEST_PULSE_UL = 1000 * UL_PER_L  # what a pulse may be worth until the meter has shown otherwise
PROBE_PULSES = 23  # a prime, so that any input that divides shows it
_PROBE_STEPS = 50  # test pulses, where no volume is shown
_SPARE_UJ = 600_000 * UJ_PER_WH
_LONG_DOSE_STEPS = 600
_PROBE_UJ = 20_000 * UJ_PER_WH  # large pulses get fewer
_FINEST_UNBILLED_STEP_UJ = UJ_PER_WH  # a finer one is that of test mode, where an autointegration is billed
_LARGEST_GRAIN_UL = 1000 * UL_PER_L
_LARGEST_ALIGNED_STEP_UL = 100 * UL_PER_L
_NEAR_THE_BEST_PCT = 110
_MPE_PER_LEAST_U = 25  # a declared U below this share of the MPE is not worth more volume
_EARLY_STEPS = 34  # of a coarse register: three times the early dose's time then do for the first point
_AIMED_STEP_PERMILLE = 40  # the standard uncertainty, in steps, that a dozen aimed doses leave
_AIMED_DOSES = 8
_MOST_DOSES = 32  # a longer series has longer doses
_BILLING_STEPS = 90  # which mostly decide the billing register without a series of its own
_TWO_LOOKS_BILLING_STEPS = 400


class Aims:
    """What the profile and the operator say of how to measure.

    A `polled` meter can be read at will; any other is waited for as the profile says. With `aimed` doses there is a
    reading after each integration, and otherwise one long dose for each point. `fixed` has the dose of each point
    whose volume is stated; it may go in up to `presses` times. `aim_ppb` has any U to reach other than MPE/5.
    """

    def __init__(self, integration_ms: int) -> None:
        self.integration_ms = integration_ms
        self.margin_ms = self.lag_ms = self.settle_ms = 0
        self.polled = self.aimed = True
        self.typed = False
        self.pulse_input = ""
        self.test_pulse_hz = 0
        self.fixed: dict[int, Dose] = {}
        self.presses = 1
        self.most_integrations = 0  # that a command can carry, if the run may choose
        self.aim_ppb: dict[int, int] = {}
        self.longest_ms = 86_400_000  # for one series
        self.most_uj = 0  # that may be added to the meter's bill


class Outlook:
    """What a point is likely to take: `pulses` or `volume_ul` in all, in `doses`, over `cycles` of the meter."""

    def __init__(self, plan: "Plan", point: Point) -> None:
        self._plan, self.point = plan, point
        conditions, aims, steps = plan.conditions, plan.aims, plan.registers.steps
        self.step_uj = steps[plan.registers.energy(point.use)]
        self.is_coarse = plan.registers.energy(point.use) == point.use
        self.in_one = plan.in_one or point.number in aims.fixed
        fine_ppb, unit_ppb = point.mpe_ppb // MPE_PER_FINE_U, point.unit_ppb
        self.aim_ppb = aims.aim_ppb.get(point.number) or fine_ppb
        if unit_ppb * 102 > self.aim_ppb * 100:  # it cannot be reached
            self.aim_ppb = unit_ppb * _NEAR_THE_BEST_PCT // 100
        if conditions.computed:
            self._noise_ppb = self._steps_ppb = root(self.aim_ppb**2 - unit_ppb**2) // 2
        else:
            self._noise_ppb = max(unit_ppb, point.mpe_ppb // _MPE_PER_LEAST_U) // 2
            self._resolution_ppb = max(self._noise_ppb, fine_ppb * 9 // 10 * self.is_coarse)
            self._steps_ppb = self._resolution_ppb * 2 // 5
        self._one_ppb = plan.noise_nk * GIGA // abs(point.delta_nk)
        self.cycles = self._cycles_for(self._noise_ppb * (60 if self.in_one else 92) // 100)
        if point.number in aims.fixed:
            self._take_fixed(aims.fixed[point.number])
        else:
            grains = ceiling(self._wanted_uj(), plan.grain_uj(point))
            self.doses = self._doses_for(grains * plan.grain)
            independent = self.cycles * plan.cycle_ms // plan.independent_ms
            self.pulses = max(self.doses, grains, ceiling(independent, plan.grain)) * plan.grain
            self.volume_ul = conditions.volume_ul(self.pulses)
        self.true_uj = point.energy_uj(self.volume_ul)

    def is_enough(self, limits: Limits, noise_ppb: int) -> bool:
        if self._plan.conditions.computed:
            return limits.uncertainty_ppb <= self.aim_ppb
        return noise_ppb <= self._noise_ppb and limits.resolution_ppb <= self._resolution_ppb

    def terms_ppb(self) -> tuple[int, int, int]:
        """The standard uncertainties that the energy's steps, the noise and the volume are likely to leave."""
        plan = self._plan
        cycles = min(self.cycles, self.pulses or self.cycles)
        noise_ppb = self._one_ppb * 1000 // root(max(1_000_000, cycles * plan.cycle_ms * 10**6 // plan.independent_ms))
        volume_ppb = self._unseen_ul() * GIGA // self.volume_ul * 1000 // 1732
        step_ppb = self._step_deviation_uj() * GIGA // self.true_uj
        if not self.in_one:  # the series goes on until U is reached
            step_ppb = min(step_ppb, root(max(0, self._steps_ppb**2 - noise_ppb**2 - volume_ppb**2)))
        return step_ppb, noise_ppb, volume_ppb

    def limits(self) -> Limits:
        step_ppb, noise_ppb, volume_ppb = self.terms_ppb()
        conditions = self._plan.conditions
        uncertainty_ppb = expanded_ppb(conditions, self.point, noise_ppb, hypot(step_ppb, volume_ppb))
        return Limits(conditions, self.point, uncertainty_ppb, (step_ppb * 2449 + volume_ppb * 1732) // 1000)

    def payout_ms(self) -> int:
        """The time that its test pulses take, if it gives any."""
        hz = self._plan.aims.test_pulse_hz
        return 1000 * self.true_uj // (self.step_uj * hz) if hz else 0

    def seconds(self) -> int:
        plan = self._plan
        pulsing_ms = self.pulses * plan.least_period_us(self.point) // 1000
        cycles = max(self.cycles, self.doses + self.is_coarse * self.cycles // 2)
        return (max(pulsing_ms, self.payout_ms(), cycles * plan.cycle_ms) + self.in_one * plan.arrival_ms) // 1000

    def _cycles_for(self, noise_ppb: int) -> int:
        """That average the noise down to this."""
        plan = self._plan
        independent = ceiling(self._one_ppb**2, max(1, noise_ppb if plan.conditions.computed else self._noise_ppb) ** 2)
        return max(1, min(independent * plan.independent_ms * (independent > 1), plan.aims.longest_ms) // plan.cycle_ms)

    def _doses_for(self, pulses: int) -> int:
        """One for each cycle. But a fine register gets two long ones if the readings would take the pulses' time."""
        plan = self._plan
        if self.in_one:
            return 1
        if self.is_coarse:
            return max(_AIMED_DOSES, self.cycles if self.cycles <= _MOST_DOSES else _MOST_DOSES // 2)
        are_quick = 4 * pulses * plan.least_period_us(self.point) <= 1000 * max(2, self.cycles) * plan.cycle_ms
        return max(2, self.cycles) if are_quick and self.cycles <= _MOST_DOSES else 2

    def _take_fixed(self, dose: Dose) -> None:
        """The noise gets what the register's step leaves of the budget."""
        plan, self.pulses, self.volume_ul, self.doses = self._plan, dose.pulses, dose.volume_ul, 1
        step_ppb = self._step_deviation_uj() * GIGA // self.point.energy_uj(dose.volume_ul)
        if not dose.pulses:
            self.doses = min(plan.aims.presses, ceiling(5 * step_ppb, 4 * self._steps_ppb))
        left_ppb = root(max(0, self._steps_ppb**2 - (step_ppb // self.doses) ** 2)) * 97 // 100
        needed = min(self.cycles, self._cycles_for(left_ppb))
        if dose.period_us:
            self.cycles = max(1, dose.pulses * dose.period_us // 1000 // plan.cycle_ms)
        elif dose.pulses:
            pulsing_ms = dose.pulses * plan.least_period_us(self.point) // 1000
            self.cycles = max(needed, dose.integrations, pulsing_ms // plan.cycle_ms)
        else:
            each = max(dose.integrations, min(needed, plan.aims.most_integrations))
            self.doses = min(plan.aims.presses, max(self.doses, ceiling(needed, each)))
            self.volume_ul, self.cycles = self.doses * dose.volume_ul, self.doses * each

    def _wanted_uj(self) -> int:
        plan, point = self._plan, self.point
        if plan.conditions.cuts_each_pulse:  # more pulses lessen only the noise
            return max(self.cycles, 2) * plan.grain_uj(point)
        unround_ul = QUANTUM_UL if plan.conditions.volume_ul(plan.grain) % QUANTUM_UL else 0
        doubt_uj = point.energy_uj(plan.unseen_ul() + unround_ul) * 1000 // 1732
        least_uj = hypot(self._step_deviation_uj(), doubt_uj) * GIGA // self._steps_ppb
        each_cycle_uj = plan.cycle_ms * 1000 // plan.least_period_us(point) * plan.grain_uj(point) // plan.grain
        if self.in_one:
            wanted_uj = least_uj * 4 // 3
        elif self.is_coarse:
            return least_uj // 2 if least_uj > 4 * _AIMED_DOSES * each_cycle_uj else least_uj
        else:  # more energy leaves more of the budget to the noise, if it takes no more time
            wanted_uj = max(least_uj * 10 // 9, min(least_uj * 5 // 2, self.cycles * each_cycle_uj // 4))
        if (
            point is plan.conditions.widest(point.use)
            and plan.compares_billing(point.use)
            and not plan.registers.occasional
        ):
            wanted_uj = max(wanted_uj, min(plan.billing_uj(point.use), each_cycle_uj))
        return wanted_uj

    def _step_deviation_uj(self) -> int:
        if self._plan.conditions.cuts_each_pulse:
            return self.step_uj * self.pulses * 1000 // 2449
        if not self.is_coarse or self.in_one:
            return self.step_uj * 1000 // 2449
        aims_poorly = 2 * self._plan.grain_uj(self.point) > self.step_uj
        return self.step_uj * _AIMED_STEP_PERMILLE * (5 if aims_poorly else 4) // 4000

    def _unseen_ul(self) -> int:
        return self._plan.unseen_ul() + (QUANTUM_UL if self.volume_ul % QUANTUM_UL else 0)


class Plan:
    """The aims, worked out for one meter's registers, and for its cycle and noise as far as they are known.

    Every dose that counts is a multiple of `grain` pulses.
    """

    def __init__(self, conditions: Conditions, aims: Aims, registers: Registers) -> None:
        self.conditions = conditions
        self.aims = aims
        self.registers = registers
        self.in_one = not aims.aimed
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
        return self.registers.steps[use] * (_BILLING_STEPS if self.aims.aimed else _TWO_LOOKS_BILLING_STEPS)

    def probe_pulses(self) -> int:
        """Enough to move the volume register, and to show an input that divides."""
        conditions = self.conditions
        pulses = min(PROBE_PULSES, max(2, _PROBE_UJ // self.opening().energy_uj(conditions.volume_ul(1))))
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
            wanted_uj = step_uj * (_EARLY_STEPS if self.aims.aimed else 3 * _EARLY_STEPS)
        else:
            wanted_uj = max(
                400 * step_uj, 0 if self.registers.occasional else 4 * self.registers.steps.get(point.use, 0)
            )
        if not self.conditions.pulse_ul:
            return point.energy_uj(self.fixed_at(point).volume_ul)
        return max(wanted_uj, self.grain_uj(point), 30 * point.energy_uj(self.unseen_ul()))

    def fixed_at(self, point: Point) -> Dose:
        return self.aims.fixed[point.number]

    def likely_uj(self) -> int:
        """What the run is likely to add to the meter's bill."""
        if self.conditions.mode == NON_LEGAL:
            return 0
        outlooks = [Outlook(self, point) for point in self.order()]
        likely_uj = self.early_uj() + sum([outlook.true_uj for outlook in outlooks])
        if self.conditions.pulse_ul:
            likely_uj += self.opening().energy_uj(self.conditions.volume_ul(self.probe_pulses()))
        for use in USES:
            fed_uj = sum([outlook.true_uj for outlook in outlooks if outlook.point.use == use])
            if fed_uj and self.compares_billing(use):
                likely_uj += max(0, self.billing_uj(use) // (2 if self.aims.aimed else 1) - fed_uj)
        return likely_uj

    def most_uj(self) -> int:
        """The most that it may add: with room for a slow meter, for points measured again, and for the probe."""
        if self.conditions.mode == NON_LEGAL:
            return 0
        outlooks = [Outlook(self, point) for point in self.order()]
        again_uj = max([outlook.true_uj for outlook in outlooks])
        for outlook in outlooks:
            again_uj += outlook.true_uj * (2 * self.conditions.repeat_failed + (not outlook.in_one))
        for use in {outlook.point.use for outlook in outlooks}:
            again_uj += 3 * self.billing_uj(use) if self.compares_billing(use) else 0
        widest = self.conditions.widest()
        if self.conditions.pulse_ul and not self.aims.fixed:  # for an input that divides, or else for one long dose
            again_uj += min(_SPARE_UJ, widest.energy_uj(self.conditions.volume_ul(6 * PROBE_PULSES)))
            again_uj += _LONG_DOSE_STEPS * self.registers.steps[self.registers.energy(widest.use)]
        probe_uj = self.opening().energy_uj(PROBE_PULSES * LARGEST_PULSE_UL) * 5 // 4 if self.conditions.pulse_ul else 0
        return max(probe_uj, self.likely_uj() + again_uj + 4 * self.early_uj())

    def seconds(self, points: list[Point] | None = None, from_the_start: bool = True) -> int:
        """Of the whole run for a prompt meter, or of these points and its end."""
        probing = (3 + 5 * self.aligns if self.conditions.pulse_ul else 1) if from_the_start else 0
        waiting_ms = (probing + 2) * self.arrival_ms
        return waiting_ms // 1000 + sum(
            [self.point_seconds(point) for point in (self.order() if points is None else points)]
        )

    def point_seconds(self, point: Point) -> int:
        coarse = self.registers.energy(point.use) == point.use
        settle_ms = max(self.aims.settle_ms, (2 if coarse else 1) * self.arrival_ms + self.cycle_ms)
        return settle_ms // 1000 + Outlook(self, point).seconds()

    def check(self, point: Point) -> None:
        """Nothing is fed that could give no verdict, or be billed unasked."""
        outlook, registers = Outlook(self, point), self.registers
        limits, doses = outlook.limits(), outlook.doses
        if self.conditions.mode == NON_LEGAL and outlook.step_uj < _FINEST_UNBILLED_STEP_UJ:
            raise Fault("test-mode")
        if outlook.pulses > pulse_input.MOST_PULSES:
            raise Fault("beyond-command", "pulses")
        registers.check_range(registers.energy(point.use), outlook.true_uj // doses)
        if registers.volume:
            registers.check_range(registers.volume, outlook.volume_ul // doses)
        if self.conditions.computed and point.unit_ppb >= limits.mpe_ppb:  # no volume would help
            raise Fault("too-uncertain", "", point.unit_ppb, limits.mpe_ppb)
        if limits.resolution_ppb >= limits.mpe_ppb or outlook.volume_ul < 2 * self.volume_step_ul:
            raise Fault("too-coarse", "", limits.resolution_ppb, limits.mpe_ppb)
        if limits.uncertainty_ppb >= limits.mpe_ppb:
            raise Fault("too-uncertain", "", limits.uncertainty_ppb, limits.mpe_ppb)

    def patience_ms(self) -> int:
        """How long a meter that has shown nothing yet is waited for."""
        return 3 * max(SLOWEST_CYCLE_MS, self.aims.integration_ms) + self.aims.margin_ms + self.aims.lag_ms


def check_registers(use: str, mode: str, named: list[str], present: list[str]) -> None:
    """The meter must have the registers that the test needs. `named` are those that its profile gives numbers.

    A meter may do without the temperatures and the volume, unless its profile names them or nothing is billed.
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
