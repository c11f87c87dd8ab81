"""The size and the timing of the next dose."""

from calorig_core import pulse_input
from calorig_core.aims import LARGEST_PULSE_UL, PROBE_PULSES, Plan
from calorig_core.billing import Billing
from calorig_core.conditions import NON_LEGAL, QUANTUM_UL, Point
from calorig_core.estimate import carried_phase, carries_remainder, fitted
from calorig_core.evidence import Digest, Evidence
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, ceiling, lcm, root
from calorig_core.lines import Lines
from calorig_core.outlook import Outlook
from calorig_core.samples import COUNTED, EARLY, MEASURE, PROBE, Dose

_CANDIDATES = 24
_LIKING_FOR_MORE = 600  # in thousandths of a reading that is as likely to be one step higher as not
_LIKELY_GAIN_PPB = 4_000_000  # how far a point's error is expected to lie from the last one's
_LIKELY_BILLING_PPB = 5_000_000
_SHORTEST_WINDOW_MS = 8000  # for a coarse register, whose readings are worth less than its pulses' time
_DOSES_AT_LENGTH = 8  # a point whose pulses take long is fed in about so many doses
_QUICKEST_TURN_MS = 1500
_EARLY_STEPS = 12
_DOSES_FOR_PHASE = 3  # each halves the doubt
_BILLING_STEPS_A_DOSE = 16
_SPARE_PCT = 110  # a billing register may count more than the fine one


class Doser:
    """Chooses doses by what the samples so far show. `window_ms` is the time left until the meter next integrates."""

    def __init__(self, plan: Plan, evidence: Evidence, window_ms: int) -> None:
        self._plan = plan
        self._evidence = evidence
        self._conditions = plan.conditions
        self._window_ms = window_ms

    def left_uj(self) -> int:
        """The true energy that may still be fed, by what the meter has made of it so far."""
        aims, registers = self._plan.aims, self._plan.registers
        digests = [digest for digest in self._evidence.digests if digest.turns]
        if self._conditions.mode == NON_LEGAL:
            return GIGA**3
        added_uj = sum([max(one.true_uj, 0 if aims.typed else one.rise_uj) for one in digests])  # a slip adds nothing
        left_uj = aims.most_uj * 100 // _SPARE_PCT - added_uj
        if aims.typed or not digests or digests[-1].series.role == PROBE:
            return left_uj * GIGA // max(GIGA, self._most_worth_ppb())
        last = digests[-1]
        return (
            left_uj
            * last.true_uj
            // max(last.true_uj, last.rise_uj - registers.steps[registers.energy(last.point.use)])
        )

    def probe(self, point: Point) -> Dose | None:
        """The next dose that the volume input calls for before any other. None once it is known well enough."""
        plan, volume, turns = self._plan, self._evidence.volume, self._evidence.turns
        if not self._conditions.pulse_ul:
            return None
        fed = sum([turn.dose.pulses for turn in turns])
        if not any(turn.rise_ul if volume else turn.rise_uj for turn in turns):
            return self._first_probe(point, fed)
        if not volume:
            return None
        target = volume.next_towards_edge() if plan.aligns else None
        if not target and fed % volume.divider and not plan.aligns:
            target = 0, volume.divider * volume.pulse
        if target:
            return self._reaching(point, *target)
        last = turns[-1].dose
        if plan.aims.functional:  # whose early dose is brief enough to show the cycle
            return None
        is_slack = plan.aims.polled and plan.cycle_ms > 3 * max(_QUICKEST_TURN_MS, turns[-1].arrived_ms - last.began_ms)
        if is_slack and self._evidence.digests[-1].series.role == PROBE and last.pulses != (again := self._again()):
            return self._pulses(point, again)  # so that two integrations in a row show the meter's cycle
        return None

    def for_phase(self, digest: Digest) -> Dose | None:
        """A functional test finds a step of the billing register where that is cheap, so that less energy will do."""
        plan, point = self._plan, digest.point
        if not (plan.aims.functional and plan.aims.polled and plan.compares_billing(point.use)):
            return None
        most = ceiling(plan.registers.steps[point.use], plan.grain_uj(point)) if self._conditions.pulse_ul else 0
        if len(digest.turns) > _DOSES_FOR_PHASE or not 1 < most <= self._grains_within(point, plan.cycle_ms):
            return None
        return self._pulses(point, self._aimed_at_billing(digest, most) * plan.grain)

    def _again(self) -> int:
        plan = self._plan
        return ceiling(plan.pulses_in(2 * plan.volume_step_ul), plan.grain) * plan.grain

    def closing(self, point: Point) -> Dose | None:
        """A last dose that ends just short of the volume register's next step, and so shows any pulse too many."""
        volume = self._evidence.volume
        if not volume or not self._plan.aligns or not (volume.marks[-1][0] - volume.edge()[0]) % volume.period:
            return None
        return self._reaching(point, volume.edge()[0], volume.period)

    def early(self, point: Point) -> Dose:
        """Brief, so that it shows one moment of the meter's settling."""
        plan = self._plan
        if not self._conditions.pulse_ul:
            fixed = plan.fixed_at(point)
            return Dose(fixed.volume_ul, integrations=1 if plan.aims.most_integrations else fixed.integrations)
        grain_uj = plan.grain_uj(point)
        least = ceiling(_EARLY_STEPS * plan.registers.steps[plan.registers.energy(point.use)], grain_uj)
        if plan.compares_billing(point.use) and not plan.registers.occasional:  # which must move, to show its lag
            least = max(least, ceiling(3 * plan.registers.steps[point.use], grain_uj))
        grains = ceiling(plan.early_uj(), grain_uj)
        is_first = point.number in self._conditions.numbers and len(self._evidence.of_point(point.number, EARLY)) < 2
        if plan.aims.polled and is_first and not plan.unseen_ul():
            grains = min(grains, max(least, self._grains_within(point, self._window_ms * 7 // 8)))
        if len(self._evidence.of_point(point.number, EARLY)) > 1:  # a coarse quantum may have spoilt the first
            round_pulses = lcm(plan.grain, plan.pulses_in(10 * QUANTUM_UL))
            return self._pulses(point, max(1, grains * plan.grain // round_pulses) * round_pulses)
        return self._pulses(point, grains * plan.grain)

    def counted(self, digest: Digest, outlook: Outlook, reserve_uj: int) -> Dose:
        """The next dose of a point's series. Unless its volume is stated, it leaves this much of the allowance.

        If there is too little for all, each point gets its share.
        """
        plan, point = self._plan, digest.point
        if not self._conditions.pulse_ul:
            return Dose(outlook.volume_ul // outlook.doses, integrations=outlook.cycles // outlook.doses)
        left_uj = self.left_uj()
        share_uj = left_uj * outlook.true_uj // (outlook.true_uj + reserve_uj) if outlook.in_one else 0
        affordable = max(1, max(share_uj, left_uj - reserve_uj) // plan.grain_uj(point))
        if outlook.in_one:
            divider = self._evidence.volume.divider if self._evidence.volume else 1
            pulses, fixed = ceiling(outlook.pulses, divider) * divider, plan.aims.fixed.get(point.number)
            again = 3 ** len(self._evidence.of_point(point.number, MEASURE)[1:]) if plan.aims.functional else 1
            pulses = pulses if fixed else min(pulses * again, affordable * plan.grain)
            spread_ms = 0 if outlook.cycles == 1 else (outlook.cycles + 1) * self._slowest_ms()
            return self._pulses(point, pulses, spread_ms, fixed.period_us if fixed else 0)
        made, grains = len(digest.turns), ceiling(outlook.pulses, plan.grain)
        parts = outlook.doses if made < outlook.doses else max(outlook.doses, _DOSES_AT_LENGTH // 2)
        overdue = max(0, made - outlook.doses - _DOSES_AT_LENGTH)  # a series that drags on grows
        most = ceiling(grains * (4 + overdue), 4 * parts)
        cycles = ceiling(outlook.cycles, parts)
        spread_ms = cycles * self._slowest_ms() if cycles > 1 else 0
        most = max(most, ceiling(spread_ms // max(plan.independent_ms, self._slowest_ms()) + 1, plan.grain))
        step_grains = ceiling(outlook.step_uj, plan.grain_uj(point))
        if plan.aims.functional and outlook.is_coarse:  # few doses, which must have room to be aimed
            most = max(most * (made > _DOSES_AT_LENGTH), 2 * step_grains + 1)
        most = min(most, max(1, affordable * 3 // 4))
        if not outlook.is_coarse:
            return self._pulses(point, self._aimed_at_billing(digest, most + most // 4) * plan.grain, spread_ms)
        window_ms = max(spread_ms, self._window_ms, _SHORTEST_WINDOW_MS * (8 * plan.cycle_ms < 3 * _SHORTEST_WINDOW_MS))
        if plan.aims.functional and self._grains_within(point, window_ms) < step_grains:
            window_ms += plan.cycle_ms
        most = min(most, max(self._grains_within(point, window_ms), grains // (8 * _DOSES_AT_LENGTH), 2))
        return self._pulses(point, self._aimed_at_energy(digest, most) * plan.grain, spread_ms)

    def for_billing(self, digest: Digest) -> Dose:
        """More at the point with the greatest ΔΘ, aimed at the billing register's steps."""
        plan, point = self._plan, digest.point
        wanted_uj = plan.registers.steps[point.use] * _BILLING_STEPS_A_DOSE * (2 + len(digest.turns)) // 2
        if not plan.aims.aimed:
            wanted_uj = plan.billing_uj(point.use) // 4
        wraps_uj = [plan.registers.wrap(plan.registers.energy(point.use))]  # which a late billing register cannot tell
        wraps_uj += [point.energy_uj(plan.registers.wrap(plan.registers.volume))] if plan.registers.volume else []
        wanted_uj = min(wanted_uj, self.left_uj() // 2, min(wraps_uj) // 4)
        if not self._conditions.pulse_ul:
            grain_uj = point.energy_uj(QUANTUM_UL)
            return Dose(self._aimed_at_billing(digest, ceiling(wanted_uj, grain_uj), grain_uj) * QUANTUM_UL)
        most = ceiling(wanted_uj, plan.grain_uj(point))
        if plan.aims.polled and point.use not in plan.registers.occasional:
            window_ms = max(self._window_ms, _SHORTEST_WINDOW_MS * (1 + len(digest.turns)))
            most = min(most, max(2, self._grains_within(point, window_ms)))
        return self._pulses(point, self._aimed_at_billing(digest, most) * plan.grain)

    def _first_probe(self, point: Point, fed: int) -> Dose:
        """Growing doses until the meter shows one, each so small that no pulse value could overrun the allowance."""
        plan, conditions = self._plan, self._conditions
        needed = plan.probe_pulses()
        if fed >= max(needed, PROBE_PULSES) * (1 if plan.registers.volume else 3):
            raise Fault("volume" if plan.registers.volume else "no-energy", "silence", 0, conditions.volume_ul(fed))
        affordable = self.left_uj() // point.energy_uj(conditions.volume_ul(1))
        return self._pulses(point, max(1, min(needed if not fed else max(needed, PROBE_PULSES), affordable)))

    def _most_worth_ppb(self) -> int:
        """The most that a pulse can be worth by the probe so far, as a share of what is stated."""
        evidence, registers, conditions = self._evidence, self._plan.registers, self._conditions
        if not conditions.pulse_ul:
            return GIGA
        if not evidence.turns:
            return LARGEST_PULSE_UL * conditions.pulse_parts * GIGA // conditions.pulse_ul
        if registers.volume:
            shown_ul = sum([turn.rise_ul for turn in evidence.turns]) + registers.steps[registers.volume]
            return shown_ul * GIGA // sum([turn.dose.volume_ul for turn in evidence.turns])
        shown_uj = sum([turn.rise_uj for turn in evidence.turns]) + registers.steps[self._plan.opening().use + "_fine"]
        return shown_uj * GIGA // sum([turn.true_uj for turn in evidence.turns])

    def _reaching(self, point: Point, place: int, span: int) -> Dose:
        """The fewest pulses that end at this place within the span, and are sure to move a coarse volume register."""
        volume = self._evidence.volume
        assert volume
        amount = (place - volume.marks[-1][0]) % span or span
        while self._plan.aligns and amount < volume.period + volume.step:
            amount += span
        return self._pulses(point, amount // volume.pulse)

    def _aimed_at_energy(self, digest: Digest, most: int) -> int:
        grain_uj, step_uj = self._plan.grain_uj(digest.point), self._plan.registers.steps[digest.point.use]
        if digest.turns:
            lines = fitted(self._evidence, digest)[0]
        else:
            low_uj, high_uj = carried_phase(self._evidence, digest)
            if not carries_remainder(self._evidence, after_rest=True):  # a dose that is likely to show it
                high_uj = low_uj + (high_uj - low_uj) * 2 // 5
            lines = Lines([(0, low_uj, high_uj), (grain_uj, -step_uj, 2 * (grain_uj + step_uj))])
        off_ppb = digest.point.mpe_ppb if self._plan.aims.functional else _LIKELY_GAIN_PPB
        likely_uj, off_uj = lines.length * self._gain_ppb(digest) // GIGA, lines.length * off_ppb // GIGA
        lines = lines.rising_by(likely_uj - off_uj, likely_uj + off_uj)
        noise_uj = most * grain_uj * self._evidence.noise_nk // abs(digest.point.delta_nk)
        return _aimed(lines, digest.true_uj, grain_uj, step_uj, noise_uj, list(range(most, 0, -1)))

    def _aimed_at_billing(self, digest: Digest, most: int, grain_uj: int = 0) -> int:
        """A fine register needs no aim. But its doses must differ, or a coarse quantum of volume could hide in them."""
        plan, use = self._plan, digest.point.use
        grain_uj = (grain_uj or plan.grain_uj(digest.point)) * self._gain_ppb(digest, True) // GIGA
        before = [turn.dose.pulses // plan.grain for turn in digest.turns[-1:]]
        grains = [count for count in range(most + (most < 3), 0, -1) if count not in before]
        billing = Billing(self._evidence, use) if plan.compares_billing(use) else None
        if not billing or not billing.lines or not grain_uj:
            return grains[0]
        off_uj = billing.fine_uj * _LIKELY_BILLING_PPB // GIGA
        lines = billing.lines.rising_by(billing.fine_uj - off_uj, billing.fine_uj + off_uj)
        return _aimed(lines, billing.fine_uj, grain_uj, plan.registers.steps[use], 0, grains)

    def _gain_ppb(self, digest: Digest, own: bool = False) -> int:
        """What the meter last made of the true energy, in a series before this one unless its `own` will do."""
        for other in self._evidence.digests[::-1]:
            if other.turns and other.series.role in COUNTED and (own or other is not digest):
                return fitted(self._evidence, other)[0].mean_rise()[0] * GIGA // other.true_uj
        return GIGA

    def _slowest_ms(self) -> int:
        return max(self._plan.cycle_ms, self._evidence.slowest_ms)

    def _grains_within(self, point: Point, ms: int) -> int:
        return (ms * 1000 // self._plan.least_period_us(point) + 1) // self._plan.grain

    def _pulses(self, point: Point, pulses: int, spread_ms: int = 0, period_us: int = 0) -> Dose:
        period_us = period_us or pulse_input.period_us(self._plan.aims.pulse_input, pulses, spread_ms)
        return Dose(self._conditions.volume_ul(pulses), pulses, max(period_us, self._plan.least_period_us(point)))


def coarser_grain(plan: Plan, evidence: Evidence, bent: int) -> int:
    """The grain in pulses, once the input's groups are known and `bent` series have lain on no line.

    A meter that works out its energy for each 25 or 100 l bends the line, and is then fed in such multiples.
    """
    quantum_ul = QUANTUM_UL * 10 ** min(2, bent)
    grain = lcm(plan.grain, plan.pulses_in(quantum_ul)) if bent else plan.grain
    return lcm(grain, evidence.volume.divider) if evidence.volume else grain


def _aimed(lines: Lines, fed_uj: int, grain_uj: int, step_uj: int, noise_uj: int, grains: list[int]) -> int:
    """Of these numbers of grains, from the greatest down, the one whose reading is hardest to foresee."""
    span = max(grains[0] * 9 // 20, ceiling(step_uj, grain_uj)) + 1
    candidates = grains[: span + 1 : ceiling(span, _CANDIDATES)]

    def worth(count: int) -> int:
        held_uj = lines.held_at(fed_uj + count * grain_uj)
        middle_uj, width_uj = (max(held_uj) + min(held_uj)) // 2, max(held_uj) - min(held_uj)
        reach_uj = root(width_uj**2 // 6 + noise_uj**2) + 1
        off_uj = min(middle_uj % step_uj, -middle_uj % step_uj)
        doubt_permille = max(0, 1000 - 1000 * off_uj**2 // reach_uj**2) - 100 * off_uj // step_uj
        return doubt_permille + _LIKING_FOR_MORE * count // grains[0]

    return max(candidates, key=worth)
