"""What comes next in a run: a new series, a dose, or the end. It follows from the samples so far, and only costs time.

A prompt meter gets a probe at the least ΔΘ, an early dose at the greatest, one series at each point, and a last look.
"""

from calorig_core.aims import Aims, Plan
from calorig_core.billing import Billing
from calorig_core.conditions import SLOWEST_CYCLE_MS, Point
from calorig_core.decision import FAIL, PASS, UNDECIDED
from calorig_core.doses import Doser, coarser_grain
from calorig_core.estimate import carries_remainder, fitted, may_have_dropped
from calorig_core.evidence import MOST_LEFT_PPB, NEVER, Digest, Evidence, left_after, times_to_fade
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.judge import DROPPED, Findings, Result, is_gross, wants_repeat
from calorig_core.outlook import Outlook
from calorig_core.registers import USES
from calorig_core.samples import BILL, CONFIRM, COUNTED, EARLY, FINAL, MEASURE, PROBE, REPEAT, Dose, Series

_MOST_SERIES = 6  # at one point
_MOST_FUNCTIONAL_SERIES = 3  # that end undecided
_MOST_DOSES = 80  # in one series
_MOST_BILLING_DOSES = 24
_DOSES_TO_SHOW_CARRY = 16
_NOISE_READINGS = 12
_NOISE_MATTERS_NK = 50_000_000_000  # of ΔΘ
_MOST_RESTS = 7
_LONGEST_FOR_SHOWN_NOISE_MS = 3_600_000
_LONGEST_SETTLING_MS = 3_600_000
_MOST_OF_OUTLOOK_PCT = 400
_MPE_PER_LEAST_TERMS = 40  # a functional test gives up once the meter's own terms are so small


def next_step(evidence: Evidence, aims: Aims, window_ms: int) -> Series | Dose | None:
    """`window_ms` is the time that is likely to be left until the meter next integrates."""
    return Course(evidence, aims, window_ms).next_step()


def plan_by(evidence: Evidence, aims: Aims) -> Plan:
    """With the meter's own cycle, noise and grain in place of the profile's."""
    plan = Plan(evidence.conditions, aims, evidence.registers)
    stated_ms = max(evidence.cycle_ms, plan.conditions.measuring_ms) * plan.conditions.alike_permille // 1000
    if evidence.noise_nk > plan.noise_nk or evidence.independent_ms > stated_ms:  # which a loose contact also causes
        plan.longest_ms = min(plan.longest_ms, _LONGEST_FOR_SHOWN_NOISE_MS)
    if evidence.cycle_ms:
        plan.cycle_ms, plan.independent_ms = evidence.cycle_ms, evidence.independent_ms
    plan.noise_nk = evidence.noise_nk
    counted = [digest for digest in evidence.digests if digest.series.role in COUNTED and digest.turns]
    tried = counted[1:] if counted and evidence.began_early(counted[0]) else counted  # the first begins on hope
    bent = len([digest for digest in tried if not fitted(evidence, digest)[1]])
    is_coarse = evidence.registers.energy(plan.opening().use) == plan.opening().use
    plan.grain = coarser_grain(plan, evidence, max((bent + (not is_coarse)) // 2, _has_strayed(evidence)))
    plan.in_one = not aims.aimed or (is_coarse and _gives_up_aiming(evidence, counted, bent))
    return plan


def _gives_up_aiming(evidence: Evidence, counted: list[Digest], bent: int) -> bool:
    """Whether the meter has had two series in which to show that it keeps the remainder of a step, and has not."""
    ended = [one for one in counted if one is not evidence.digests[-1] and one.turns[1:] and fitted(evidence, one)[1]]
    chances = len([one for one in ended if not evidence.began_early(one)])
    tried_long = any(one.turns[_DOSES_TO_SHOW_CARRY - 1 :] and may_have_dropped(evidence, one) for one in ended[1:])
    return tried_long or ((bent > 2 or chances > 1) and not carries_remainder(evidence))


def _has_strayed(evidence: Evidence) -> bool:
    """Whether the error fell far after the jump to the greatest ΔΘ. Settling raises it, but a quantum can lower it."""
    early = evidence.of_point(evidence.conditions.widest().number, EARLY)
    visit = evidence.visit(early[0]) if early[1:] else []
    errors = [evidence.plain_error(one.point, one.turns) for one in visit if one.turns]
    return any(one[0] - one[1] > later[0] + later[1] for one, later in zip(errors, errors[1:]))


class Course:
    def __init__(self, evidence: Evidence, aims: Aims, window_ms: int) -> None:
        self._evidence = evidence
        self._conditions = evidence.conditions
        self._plan = plan_by(evidence, aims)
        self._doser = Doser(self._plan, evidence, window_ms)
        self._now = evidence.digests[-1]

    def next_step(self) -> Series | Dose | None:
        now = self._now
        if dose := self._next_dose():
            if now.point.energy_uj(dose.volume_ul) <= self._doser.left_uj():
                return dose
            if not now.turns or now.series.role == PROBE:
                raise Fault("energy-spent")
        series = self._next_series()
        if series and self._doser.probe(now.point):
            return Series(PROBE, now.point.number)
        if series or now.series.role == FINAL:
            return series
        return Series(PROBE if self._doser.closing(now.point) else FINAL, now.point.number)

    def _next_dose(self) -> Dose | None:
        """In the series under way."""
        now, doser, role = self._now, self._doser, self._now.series.role
        if role == PROBE:
            if now is not self._evidence.digests[0] and not self._next_series():
                return doser.closing(now.point)
            return doser.probe(now.point) or (doser.for_phase(now) if now is self._evidence.digests[0] else None)
        if now.turns and doser.probe(now.point):  # the volume did not come as it should
            return None
        if role in (EARLY, CONFIRM) and not now.turns:
            return doser.early(now.point) if role == EARLY or self._conditions.pulse_ul else self._like_the_point()
        if role == BILL and self._wants_billing(now.point.use):
            return doser.for_billing(now)
        if role in COUNTED and self._wants_more():
            dose = doser.counted(now, Outlook(self._plan, now.point), self._reserve_uj())
            dose.after_rest = self._rests_unproven() > 0  # so that this dose may show that the remainder was kept
            return dose
        return None

    def _rests_unproven(self) -> int:
        """The rests within series so far, if this one has any and the meter is not shown to keep its remainder."""
        evidence = self._evidence
        if not evidence.rests(self._now)[1:] or not may_have_dropped(evidence, self._now):
            return 0
        if carries_remainder(evidence, after_rest=True):
            return 0
        return sum([len(evidence.rests(one)[1:]) for one in evidence.digests if one.series.role in COUNTED])

    def _like_the_point(self) -> Dose:
        return self._doser.counted(self._now, Outlook(self._plan, self._now.point), 0)

    def _wants_more(self) -> bool:
        evidence, now, outlook = self._evidence, self._now, Outlook(self._plan, self._now.point)
        functional = self._plan.aims.functional
        if not now.turns:
            return True
        if outlook.in_one:
            return len(now.turns) < outlook.doses and not (functional and self._is_decided())
        if not fitted(evidence, now)[1] or evidence.began_early(now, True) or self._rests_unproven() > _MOST_RESTS:
            return False
        result = Result(evidence, [now], closed=False)
        if now.turns[1:] and is_gross(now.point, max(0, abs(result.error_ppb) - result.limits.resolution_ppb)):
            return result.flaw == DROPPED and now.rise_uj > 0 and len(now.turns) < _DOSES_TO_SHOW_CARRY
        if result.flaw == DROPPED and len(now.turns) < _DOSES_TO_SHOW_CARRY and not self._leaves_carry(result):
            return True
        lasted_ms = now.series.last.ended_ms - now.turns[0].dose.began_ms
        too_much = 100 * now.true_uj >= _MOST_OF_OUTLOOK_PCT * outlook.true_uj and len(now.turns) > outlook.cycles
        if len(now.turns) >= _MOST_DOSES or lasted_ms >= self._plan.longest_ms or (too_much and not functional):
            return False
        if self._doser.left_uj() < self._reserve_uj():
            return False
        if functional:
            return (not self._is_decided() and _can_gain(result)) or self._helps_billing(result)
        if self._lacks_readings_for_noise():
            return True
        tries = len(evidence.of_point(now.point.number, MEASURE))
        if len(now.turns) < (2 if tries == 1 else 4) or not outlook.is_enough(
            result.limits, result.least_certain.noise_ppb
        ):
            return True
        return result.each[0] == UNDECIDED and abs(result.error_ppb) <= result.limits.accept_ppb  # for its steps

    def _is_decided(self) -> bool:
        """The point under way. A pass leaves some of its room to a billing register that is held against it."""
        point = self._now.point
        findings = Findings(self._evidence, under_way=True)
        result = findings.results[point.number]
        size_ppb = abs(result.error_ppb)
        if self._plan.compares_billing(point.use):
            size_ppb += min((point.mpe_ppb - size_ppb) // 2, self._conditions.widest().mpe_ppb // 3)
        is_inside = (result.verdict == PASS or self._leaves_carry(result)) and size_ppb <= result.limits.accept_ppb
        return is_inside or (result.each[-1] == FAIL and not result.flaw and not findings.could_end_doubt(result))

    def _helps_billing(self, result: Result) -> bool:
        """A billing register needs the energy of the greatest ΔΘ, and then the least ΔΘ to find its last step."""
        now, use = self._now, result.point.use
        if not self._plan.compares_billing(use):
            return False
        if now.point is self._conditions.widest(use) and now.true_uj < self._plan.billing_uj(use) * 5 // 4:
            room_uj = now.true_uj * (now.point.mpe_ppb - abs(result.error_ppb)) // GIGA
            return 5 * room_uj < self._plan.registers.steps[use] and self._wants_billing(use)
        return now.point is self._conditions.narrowest(use) and not now.turns[4:] and self._wants_billing(use)

    def _leaves_carry(self, result: Result) -> bool:
        """Whether it is left to the next point's finer and cheaper doses to show that the remainder is kept."""
        order = self._plan.order()
        is_first = result.point is order[0] and result.flaw == DROPPED
        return is_first and any(not self._evidence.of_point(one.number, MEASURE) for one in order[1:2])

    def _lacks_readings_for_noise(self) -> bool:
        """Whether the run is about to end before temperatures that could show more noise than stated have done so."""
        offset, evidence = self._now.offset, self._evidence
        if not offset or offset.step_nk > evidence.noise_nk or self._now.point is not self._plan.order()[-1]:
            return False
        return (
            abs(self._now.point.delta_nk) < _NOISE_MATTERS_NK
            and sum([one.count - 1 for one in evidence.offsets]) < _NOISE_READINGS
        )

    def _next_series(self) -> Series | None:
        """The first thing that is still to be shown."""
        findings = Findings(self._evidence, under_way=True)
        if series := self._to_show_settling():
            return series
        for point in self._plan.order():
            if series := self._for_point(point, findings):
                return series
        for use in USES:
            if self._wants_billing(use, findings):
                return self._series(BILL, self._conditions.widest(use))
        return None

    def _to_show_settling(self) -> Series | None:
        """Doses at the greatest ΔΘ, each twice as late as the last or more, until two of them show the decay."""
        evidence, now, point = self._evidence, self._now, self._conditions.widest()
        if evidence.decay:
            return None
        visit = [digest for digest in evidence.visit(now) if digest.turns]
        if now.point is not point or not any(digest.series.role == EARLY for digest in visit):
            return Series(EARLY, point.number)
        turn = visit[-1].turns[-1]
        after_ms = max(turn.arrived_ms - now.series.selected_ms, evidence.cycle_ms)
        if after_ms > _LONGEST_SETTLING_MS or len(visit) > 2 * _MOST_SERIES:
            raise Fault("unsteady")
        if len(visit) > 1 or point.number not in self._conditions.numbers:
            return Series(EARLY, point.number, 2 * after_ms)
        doubt_ppb = evidence.plain_error(point, [turn])[1]
        hoped_ppb = min(MOST_LEFT_PPB, max(left_after(2 * doubt_ppb), doubt_ppb * 12 // 5))  # from a prompt meter
        wait_ms = evidence.begin_ms(after_ms, times_to_fade(point, evidence.previous_nk(now), hoped_ppb))
        return Series(MEASURE, point.number, self._with_margin(wait_ms))

    def _for_point(self, point: Point, findings: Findings) -> Series | None:
        result, tries = findings.results.get(point.number), self._evidence.of_point(point.number, *COUNTED)
        if not result:
            return self._series(MEASURE, point)
        first = result.estimates[0].digest
        if len(tries) >= _MOST_SERIES + 2 * self._conditions.repeat_failed:
            return None
        outlook = Outlook(self._plan, point)
        affordable = self._doser.left_uj() >= outlook.true_uj // 2 + self._reserve_uj() // (1 + outlook.in_one)
        if self._leaves_carry(result):
            return None
        if result.flaw:
            began_ms = first.series.began_after_ms
            return self._series(MEASURE, point, began_ms + min(began_ms, 2 * SLOWEST_CYCLE_MS)) if affordable else None
        is_noisier = 4 * result.least_certain.noise_ppb > 5 * outlook.terms_ppb()[1]  # than the run then knew
        again = is_noisier and len(tries) == 1 and not outlook.is_enough(result.limits, result.least_certain.noise_ppb)
        if self._plan.aims.functional:
            is_open = result.each[0] == UNDECIDED and point.number not in self._plan.aims.fixed
            again = is_open and len(tries) < _MOST_FUNCTIONAL_SERIES and _can_gain(result)
        if again and affordable:
            return self._series(MEASURE, point)
        if wants_repeat(self._conditions, result):
            return self._series(REPEAT, point)
        is_here = self._now.series.selected_ms == first.series.selected_ms
        if result in findings.unconfirmed and is_here:
            return self._series(CONFIRM, point, first.turns[0].arrived_ms - first.series.selected_ms + SLOWEST_CYCLE_MS)
        if findings.unconfirmed[:1] == [result] and affordable:
            return self._series(MEASURE, point)
        if is_gross(point, result.error_ppb) and not first.offset:  # a lead may be off, and more energy shows no more
            raise Fault("unchecked")
        return None

    def _series(self, role: str, point: Point, again_ms: int = 0) -> Series:
        """`again_ms` is the least wait if the point is still selected."""
        evidence, is_here = self._evidence, self._now.point is point
        previous_nk = evidence.previous_nk(self._now) if is_here else self._now.point.delta_nk
        settle_ms = evidence.settle_ms(point, previous_nk)
        if settle_ms == NEVER or settle_ms > 8 * _LONGEST_SETTLING_MS:
            raise Fault("unsteady")
        return Series(role, point.number, max(self._with_margin(settle_ms), again_ms * is_here))

    def _with_margin(self, settle_ms: int) -> int:
        """The time that is shown moves a little as the cycle becomes known more closely."""
        return max(settle_ms + self._evidence.cycle_ms // 8, self._plan.aims.settle_ms)

    def _wants_billing(self, use: str, findings: Findings | None = None) -> bool:
        """Until it is decided. A meter that cannot pass any more is spared the energy."""
        findings = findings or Findings(self._evidence, under_way=True)
        rated = [result for result in findings.results.values() if result.point.rated]
        if not self._plan.compares_billing(use) or not any(result.point.use == use for result in rated):
            return False
        if any(result.verdict != PASS for result in rated) or FAIL in [findings.judge_billing(each) for each in USES]:
            return False
        found, earlier = findings.billing.get(use), self._evidence.of_point(self._conditions.widest(use).number, BILL)
        at_the_limit = (
            found and found.differs and found.limits.is_fine() and abs(found.error_ppb) > found.limits.accept_ppb
        )
        if (at_the_limit and not self._plan.aims.functional) or (found and found.verdict == PASS):
            return False
        if any(use not in digest.series.last.reading for digest in earlier):  # the operator types it no longer
            return False
        billing = Billing(self._evidence, use)
        if not billing.has_moved and billing.counted_uj > 4 * self._plan.registers.steps[use]:
            return False
        doses = sum([len(digest.turns) for digest in earlier])
        return doses < _MOST_BILLING_DOSES and self._doser.left_uj() > self._plan.billing_uj(use) // 2

    def _reserve_uj(self) -> int:
        """For the points that have no series yet, a dose that confirms a fail, and the last probe."""
        points = [point for point in self._plan.order() if not self._evidence.of_point(point.number, MEASURE)]
        return sum([Outlook(self._plan, point).true_uj for point in points]) + 2 * self._plan.early_uj()


def _can_gain(result: Result) -> bool:
    """Whether more doses could still decide a functional test's point."""
    return bool(result.flaw) or _MPE_PER_LEAST_TERMS * result.least_certain.meter_ppb() > result.point.mpe_ppb
