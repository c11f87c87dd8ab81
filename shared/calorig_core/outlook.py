"""How much a point is likely to need for its U, and whether it can give a verdict at all."""

from calorig_core import pulse_input
from calorig_core.aims import Plan
from calorig_core.conditions import NON_LEGAL, QUANTUM_UL, Point
from calorig_core.decision import Limits, expanded_ppb
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, ROOT_3_PERMILLE, ROOT_6_PERMILLE, UJ_PER_WH, ceiling, hypot, root
from calorig_core.limits import MPE_PER_FINE_U
from calorig_core.samples import Dose

_FINEST_UNBILLED_STEP_UJ = UJ_PER_WH  # a finer one is that of test mode, where an autointegration is billed
_NEAR_THE_BEST_PCT = 110
_MPE_PER_LEAST_U = 25  # a declared U below this share of the MPE is not worth more volume
_MPE_PER_BRIEF_U = 4  # a coarser check could not be sure of a verdict of its own
_MPE_PER_FUNCTIONAL_U = 3  # of the meter's own terms, with which most meters are decided
_AIMED_STEP_PERMILLE = 40  # the standard uncertainty, in steps, that a dozen aimed doses leave
_MOST_MEASUREMENTS = 1000
_MOST_AIMED_STEPS = 25  # in a grain
_AIMED_DOSES = 8
_MOST_DOSES = 32  # a longer series has longer doses


class Outlook:
    """What a point is likely to take: `pulses` or `volume_ul` in all, in `doses`, over `cycles` of the meter."""

    def __init__(self, plan: Plan, point: Point) -> None:
        self._plan, self.point = plan, point
        conditions, aims, steps = plan.conditions, plan.aims, plan.registers.steps
        self.step_uj = steps[plan.registers.energy(point.use)]
        self.is_coarse = plan.registers.energy(point.use) == point.use
        too_large_to_aim = self.is_coarse and plan.grain_uj(point) > _MOST_AIMED_STEPS * self.step_uj
        self.in_one = plan.in_one or point.number in aims.fixed or too_large_to_aim
        self._computed = conditions.computed or conditions.functional
        fine_ppb = point.mpe_ppb // MPE_PER_FINE_U
        unit_ppb = expanded_ppb(conditions, point, 0, 0) if self._computed else point.unit_ppb
        self.aim_ppb = aims.aim_ppb.get(point.number) or fine_ppb
        if aims.functional and point.number not in aims.fixed:
            self.aim_ppb = hypot(unit_ppb, point.mpe_ppb // _MPE_PER_FUNCTIONAL_U)
        elif unit_ppb * 102 > self.aim_ppb * 100:  # it cannot be reached
            self.aim_ppb = unit_ppb * _NEAR_THE_BEST_PCT // 100
        self._one_ppb = plan.noise_nk * GIGA // abs(point.delta_nk)
        if aims.brief_ms and point.number not in aims.fixed:
            brief_ppb = 2 * root(self._one_ppb**2 * plan.independent_ms // aims.brief_ms)
            self.aim_ppb = max(self.aim_ppb, hypot(unit_ppb, min(brief_ppb, point.mpe_ppb // _MPE_PER_BRIEF_U)))
        if self._computed:
            self._noise_ppb = self._steps_ppb = root(self.aim_ppb**2 - unit_ppb**2) // 2
        else:
            self._noise_ppb = max(unit_ppb, point.mpe_ppb // _MPE_PER_LEAST_U) // 2
            self._resolution_ppb = max(self._noise_ppb, fine_ppb * 9 // 10 * self.is_coarse)
            self._steps_ppb = self._resolution_ppb * 2 // 5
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
        if self._computed:
            return limits.uncertainty_ppb <= self.aim_ppb
        return noise_ppb <= self._noise_ppb and limits.resolution_ppb <= self._resolution_ppb

    def terms_ppb(self) -> tuple[int, int, int]:
        """The standard uncertainties that the energy's steps, the noise and the volume are likely to leave."""
        plan = self._plan
        cycles = min(self.cycles, self.pulses or self.cycles)
        noise_ppb = self._one_ppb * 1000 // root(max(1_000_000, cycles * plan.cycle_ms * 10**6 // plan.independent_ms))
        volume_ppb = self._unseen_ul() * GIGA // self.volume_ul * 1000 // ROOT_3_PERMILLE
        step_ppb = self._step_deviation_uj() * GIGA // self.true_uj
        if not self.in_one:  # the series goes on until U is reached
            step_ppb = min(step_ppb, root(max(0, self._steps_ppb**2 - noise_ppb**2 - volume_ppb**2)))
        return step_ppb, noise_ppb, volume_ppb

    def limits(self) -> Limits:
        step_ppb, noise_ppb, volume_ppb = self.terms_ppb()
        conditions = self._plan.conditions
        uncertainty_ppb = expanded_ppb(conditions, self.point, noise_ppb, hypot(step_ppb, volume_ppb))
        resolution_ppb = (step_ppb * ROOT_6_PERMILLE + volume_ppb * ROOT_3_PERMILLE) // 1000
        return Limits(conditions, self.point, uncertainty_ppb, resolution_ppb, noise_ppb)

    def check(self) -> None:
        """Nothing is fed that could give no verdict, or be billed unasked."""
        plan, point, registers, limits = self._plan, self.point, self._plan.registers, self.limits()
        if plan.conditions.mode == NON_LEGAL and self.step_uj < _FINEST_UNBILLED_STEP_UJ:
            raise Fault("test-mode")
        if self.pulses > pulse_input.MOST_PULSES:
            raise Fault("beyond-command", "pulses")
        registers.check_range(registers.energy(point.use), self.true_uj // self.doses)
        if registers.volume:
            registers.check_range(registers.volume, self.volume_ul // self.doses)
        if plan.conditions.computed and point.unit_ppb >= limits.mpe_ppb:  # no volume would help
            raise Fault("too-uncertain", "", point.unit_ppb, limits.mpe_ppb)
        if limits.resolution_ppb >= limits.mpe_ppb or self.volume_ul < 2 * plan.volume_step_ul:
            raise Fault("too-coarse", "", limits.resolution_ppb, limits.mpe_ppb)
        if limits.uncertainty_ppb >= limits.mpe_ppb:
            raise Fault("too-uncertain", "", limits.uncertainty_ppb, limits.mpe_ppb)

    def _cycles_for(self, noise_ppb: int) -> int:
        """That average the noise down to this."""
        plan = self._plan
        needed = ceiling(self._one_ppb**2, max(1, noise_ppb if self._computed else self._noise_ppb) ** 2)
        needed_ms = min(needed, _MOST_MEASUREMENTS) * plan.independent_ms if needed > 1 else 0
        return max(1, min(needed_ms, plan.longest_ms) // plan.cycle_ms)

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
        doubt_uj = point.energy_uj(plan.unseen_ul() + unround_ul) * 1000 // ROOT_3_PERMILLE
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
            return self.step_uj * self.pulses * 1000 // ROOT_6_PERMILLE
        if not self.is_coarse or self.in_one:
            return self.step_uj * 1000 // ROOT_6_PERMILLE
        aims_poorly = 2 * self._plan.grain_uj(self.point) > self.step_uj
        return self.step_uj * _AIMED_STEP_PERMILLE * (5 if aims_poorly else 4) // 4000

    def _unseen_ul(self) -> int:
        return self._plan.unseen_ul() + (QUANTUM_UL if self.volume_ul % QUANTUM_UL else 0)
