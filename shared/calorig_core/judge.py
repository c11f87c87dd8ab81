"""All that gives or withholds a verdict, as a pure function of a run's samples. docs/verdict.md leads through it.

1. The samples must hold together at all, or `Evidence` raises a Fault.
2. A point's last series must have begun after the meter had settled, have waited for its energy, and lie on a line.
3. Its error is held against its limits.
4. A verdict must stand whether an offset in ΔΘ is the meter's or the bench's.
5. A gross error needs the temperatures and the volume to have been seen, and a fail needs time to have passed.
6. The billing register's error is held against the same limits.
7. A fail must hold for every value of a setting that nobody has stated.
"""

from calorig_core.billing import Billing
from calorig_core.conditions import NON_LEGAL, SLOWEST_CYCLE_MS, WINDOW_NK, Conditions, Point
from calorig_core.decision import FAIL, PASS, UNDECIDED, Limits, expanded_ppb, overall
from calorig_core.estimate import Estimate, fitted, may_have_dropped
from calorig_core.evidence import Digest, Evidence
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, hypot, lcm, rounded
from calorig_core.registers import USES
from calorig_core.samples import CONFIRM, COUNTED, FINAL, MEASURE, REPEAT, Series
from calorig_core.temperatures import Offset, is_offset, observed_noise_nk
from calorig_core.unstated import in_doubt

MEASUREMENTS_OF_A_FAILED_POINT = 3
GROSS_PPB = GIGA // 10

# Why a series cannot be used. Measuring the point again may mend each; the run's fault is then "unsteady".
UNSETTLED, LATE, BENT, SPLIT, DROPPED = "unsettled", "late", "bent", "split", "dropped"

# Why a run that reached its end can be without a verdict, the gravest first.
FAULTS = ("unstated", "unchecked", "unsteady", "contact", "too-coarse", "billing-unproven", "outside-ranges")
_WITH_SLOPE_OF_K_PCT = 105  # an offset changes k too, which adds under 5 % to its effect
_APART = 3  # standard deviations, beyond which two errors differ
_TELLING_STEPS = 4  # from this many steps of energy for a pulse, a lost one bends the line


class Result:
    """One point. Its figures are the mean of `estimates`, with the uncertainty of the least certain one.

    `fault` says why there is no verdict, `flaw` why a series was of no use, and `doubtful_nk` which offset is in doubt.
    """

    def __init__(self, evidence: Evidence, digests: list[Digest], closed: bool) -> None:
        self.point = point = digests[0].point
        self.estimates = [Estimate(evidence, digest, closed) for digest in digests]
        self.least_certain = worst = max(self.estimates, key=Estimate.meter_ppb)
        self.error_ppb = rounded(sum([one.error_ppb for one in self.estimates]), len(digests))
        steps_ppb = hypot(worst.step_ppb, worst.volume_ppb)
        uncertainty_ppb = expanded_ppb(evidence.conditions, point, worst.noise_ppb, steps_ppb)
        self.limits = Limits(evidence.conditions, point, uncertainty_ppb, worst.resolution_ppb, worst.noise_ppb)
        self.each = [self.limits.verdict(one.error_ppb) for one in self.estimates]
        self.verdict = _by_majority(self.limits.verdict(self.error_ppb), self.each)
        self.fault = "too-coarse" if self.verdict == UNDECIDED else ""
        self.doubtful_nk = 0
        self.flaw = max([_flaw(evidence, one) for one in self.estimates])
        if self.flaw:
            self.withhold("unsteady")

    def withhold(self, fault: str, doubtful_nk: int = 0) -> None:
        self.verdict, self.fault, self.doubtful_nk = UNDECIDED, fault, doubtful_nk


class BillingResult:
    """A billing register's error at the point where it comes off worst."""

    def __init__(self, conditions: Conditions, billing: Billing, result: Result) -> None:
        self.billing = billing
        self.point = result.point
        self.error_ppb = result.error_ppb + billing.error_ppb + result.error_ppb * billing.error_ppb // GIGA
        uncertainty_ppb = hypot(result.limits.uncertainty_ppb, billing.bound_ppb)
        resolution_ppb = result.limits.resolution_ppb + billing.bound_ppb
        self.limits = Limits(conditions, self.point, uncertainty_ppb, resolution_ppb, result.least_certain.noise_ppb)
        self.differs = abs(billing.error_ppb) > billing.bound_ppb
        self.verdict = self.limits.verdict(self.error_ppb)
        if self.verdict == FAIL and result.verdict == PASS and not self.differs:  # it may well count as the fine one
            self.verdict = UNDECIDED

    def severity(self) -> tuple[int, int]:
        return (PASS, UNDECIDED, FAIL).index(self.verdict), abs(self.error_ppb) - self.limits.accept_ppb


class Findings:
    """`results` has the points that were measured, by number. A series counts once a later look has confirmed its end.

    Only a `finished` run has a verdict. `billing` has the uses whose billing register was compared with a finer one;
    `unseen` has those whose billing register could not be judged, which leaves the run partial.
    `unstated` has the settings that a withheld fail depends on.
    """

    def __init__(self, evidence: Evidence, under_way: bool = False) -> None:
        self.evidence = evidence
        conditions, last = evidence.conditions, evidence.digests[-1]
        self.results: dict[int, Result] = {}
        for number in conditions.numbers:
            digests = [
                one for one in evidence.of_point(number, *COUNTED) if one.turns and (under_way or one is not last)
            ]
            firsts = [place for place, one in enumerate(digests) if one.series.role == MEASURE]
            if firsts:
                closed = last.series.role == FINAL
                self.results[number] = Result(evidence, digests[firsts[-1] :], closed)
        counted = [result for result in self.results.values() if result.point.rated]
        self.unconfirmed = _fails_to_confirm(evidence, counted)
        for result in self.results.values():
            _weigh_offsets(self, result)
        doubted = [
            result for result in self.results.values() if not result.flaw and _may_be_the_bench(evidence, result)
        ]
        for result in self.results.values():
            if result in doubted or (doubted and result.verdict == FAIL):
                result.withhold("unchecked")
            elif result in self.unconfirmed:
                result.withhold("unsteady")
        self.billing: dict[str, BillingResult] = {}
        self.unseen: list[str] = []
        self.unstated: list[str] = []
        self._counted = counted
        self.finished = last.series.role == FINAL and all(self._is_done(number) for number in conditions.numbers)
        self.verdict, self.fault = UNDECIDED, ""
        if not under_way:
            self._conclude()

    def judge_billing(self, use: str) -> str:
        """The verdict on a billing register. One that is measured with has its points' verdicts, and passes here."""
        evidence, conditions = self.evidence, self.evidence.conditions
        results = [result for result in self._counted if result.point.use == use and result.verdict != UNDECIDED]
        if not results or evidence.registers.energy(use) == use:
            return PASS
        billing = Billing(evidence, use) if conditions.mode != NON_LEGAL and use in evidence.registers.steps else None
        if billing and billing.lines:
            found = max([BillingResult(conditions, billing, result) for result in results], key=BillingResult.severity)
            self.billing[use] = found
            if found.verdict != UNDECIDED or found.differs:
                return found.verdict
        if billing and conditions.chooses_volume and use not in conditions.occasional:
            return UNDECIDED
        self.unseen.append(use)
        return PASS

    def could_end_doubt(self, result: Result) -> bool:
        """Whether a fail depends on an unstated setting, and would not if this point had no uncertainty."""
        conditions = self.evidence.conditions
        judged = [(one.point, one.error_ppb, one.limits, one.verdict) for one in self._counted]
        exact = (result.point, result.error_ppb, Limits(conditions, result.point, 0, 0), FAIL)
        sharper = [exact if one[0] is result.point else one for one in judged]
        return bool(in_doubt(conditions, judged)) and not in_doubt(conditions, sharper)

    def _is_done(self, number: int) -> bool:
        return number in self.results and not wants_repeat(self.evidence.conditions, self.results[number])

    def _conclude(self) -> None:
        of_billing = overall([self.judge_billing(use) for use in USES])
        verdict = overall([overall([result.verdict for result in self._counted]), of_billing])
        if verdict == FAIL:
            self._weigh_settings()
        if not self.finished:
            return
        _check_billed_volume(self.evidence)
        self.verdict = UNDECIDED if self.unstated else verdict
        if self.unstated:
            self.fault = "unstated"
        elif self.verdict == UNDECIDED:
            faults = [fault for fault in FAULTS if any(result.fault == fault for result in self._counted)]
            self.fault = faults[0] if faults else "billing-unproven" if self._counted else "outside-ranges"

    def _weigh_settings(self) -> None:
        conditions = self.evidence.conditions
        results = [result for result in self._counted if result.verdict != UNDECIDED]
        judged: list[Result | BillingResult] = list(results)
        for use, found in self.billing.items():
            judged += [BillingResult(conditions, found.billing, one) for one in results if one.point.use == use]
        self.unstated = in_doubt(conditions, [(one.point, one.error_ppb, one.limits, one.verdict) for one in judged])
        if self.unstated:
            for result in results:
                if result.verdict == FAIL:
                    result.withhold("unstated")
            for found in self.billing.values():
                found.verdict = UNDECIDED if found.verdict == FAIL else found.verdict


def judge(conditions: Conditions, run: list[Series]) -> Findings:
    """Raises a Fault if the samples do not hold together."""
    return Findings(Evidence(conditions, run))


def wants_repeat(conditions: Conditions, result: Result) -> bool:
    """Where the plan says so, a point that fails is measured twice more."""
    failed = conditions.repeat_failed and result.point.rated and result.each[0] == FAIL and not result.flaw
    return failed and len(result.estimates) < MEASUREMENTS_OF_A_FAILED_POINT


def is_gross(point: Point, error_ppb: int) -> bool:
    """Whether an energy is so far off that a lead or a relay could be the cause."""
    return abs(error_ppb) > max(GROSS_PPB, WINDOW_NK * GIGA // abs(point.delta_nk))


def _by_majority(of_mean: str, each: list[str]) -> str:
    """A repeated point passes only if its mean and most of its measurements do."""
    if of_mean != PASS or 2 * each.count(PASS) > len(each):
        return of_mean
    return FAIL if 2 * each.count(FAIL) > len(each) else UNDECIDED


def _flaw(evidence: Evidence, estimate: Estimate) -> str:
    digest, series = estimate.digest, estimate.digest.series
    if evidence.began_early(digest):
        return UNSETTLED
    if evidence.came_late(digest) or any(turn.waited_ms <= evidence.too_soon_ms for turn in digest.turns):
        return LATE
    if evidence.volume and any(turn.dose.pulses % evidence.volume.divider for turn in digest.turns):
        return SPLIT
    if not estimate.straight:
        return BENT
    counts_too_much = estimate.error_ppb - estimate.resolution_ppb > digest.point.mpe_ppb  # whatever it has dropped
    if evidence.conditions.pulse_ul and not counts_too_much and may_have_dropped(evidence, digest):
        return DROPPED
    for later in evidence.visit(digest):
        is_later = later.turns and later.turns[0].dose.began_ms > series.last.began_ms
        if later.series.role == CONFIRM and is_later and not _agrees(evidence, estimate, later):
            return UNSETTLED
    return ""


def _agrees(evidence: Evidence, estimate: Estimate, later: Digest) -> bool:
    error_ppb, doubt_ppb = evidence.plain_error(later.point, later.turns)
    doubt_ppb += estimate.resolution_ppb + _APART * estimate.noise_ppb
    return abs(error_ppb - estimate.error_ppb) <= doubt_ppb


def _fails_to_confirm(evidence: Evidence, results: list[Result]) -> list[Result]:
    """The failed points, unless one of them has kept its error for as long as any meter keeps its temperatures."""
    failed = [result for result in results if result.verdict == FAIL]
    for result in failed:
        first = result.estimates[0].digest
        later = [one for one in evidence.visit(first) if one is first or one.series.role in (REPEAT, CONFIRM)]
        last_ms = max([turn.dose.began_ms for one in later for turn in one.turns])
        if last_ms - first.turns[0].arrived_ms >= SLOWEST_CYCLE_MS:
            return []
    return failed


def _may_be_the_bench(evidence: Evidence, result: Result) -> bool:
    """Whether a lead, a relay, lost pulses or a wrong energy of a test pulse could be the cause of a verdict."""
    registers, conditions, digest = evidence.registers, evidence.conditions, result.estimates[0].digest
    use, size_ppb = result.point.use, abs(result.error_ppb)
    if is_gross(result.point, size_ppb) and not digest.offset:
        return True
    if conditions.occasional and size_ppb > GROSS_PPB:  # only the display can vouch for the energy of a test pulse
        billing = Billing(evidence, use) if use in registers.steps else None
        if not billing or not billing.lines or 2 * (abs(billing.error_ppb) + billing.bound_ppb) > GROSS_PPB:
            return True
    if registers.volume:
        return False
    saw_volume = "volume" in registers.steps and "volume" in evidence.digests[-1].series.start.reading
    if not conditions.pulse_ul:
        return size_ppb > GROSS_PPB and not saw_volume
    # Without a volume register, lost pulses of either kind show only by bending a line.
    if any(one.turns and not fitted(evidence, one)[1] and not evidence.began_early(one) for one in evidence.digests):
        return True
    if result.verdict != FAIL or (saw_volume and 2 * registers.steps["volume"] * GIGA < size_ppb * _fed_ul(evidence)):
        return False
    widest, every = conditions.widest(), 0
    for turn in digest.turns:  # a loss of every n-th pulse bends no line if all doses are multiples of n
        every = every * turn.dose.pulses // lcm(every, turn.dose.pulses) if every else turn.dose.pulses
    step_uj = registers.steps[registers.energy(widest.use)]
    shows_each_pulse = widest.energy_uj(conditions.volume_ul(1)) >= _TELLING_STEPS * step_uj
    return not shows_each_pulse or 2 * size_ppb * every > GIGA


def _fed_ul(evidence: Evidence) -> int:
    return sum([turn.dose.volume_ul for turn in evidence.turns])


def _check_billed_volume(evidence: Evidence) -> None:
    """The volume that is billed must be the volume fed, where another register was followed, or none."""
    registers, first, last = evidence.registers, evidence.digests[0].series.start, evidence.digests[-1].series.start
    billed = evidence.conditions.mode != NON_LEGAL and registers.volume != "volume"
    if billed and "volume" in first.reading and "volume" in last.reading:
        fed_ul = sum([turn.rise_ul if registers.volume else turn.dose.volume_ul for turn in evidence.turns])
        shown_ul = registers.rise("volume", first.reading, last.reading, fed_ul)
        if abs(shown_ul - fed_ul) >= registers.steps["volume"] + registers.steps.get("volume_fine", 0):
            raise Fault("volume", "volume", shown_ul, fed_ul)


def _weigh_offsets(findings: Findings, result: Result) -> None:
    """A bad contact and an offset in the meter look alike, so a pass must hold whichever it is.

    A steady offset may be the meter's own, and so can fail it. One that moves is the bench's.
    """
    evidence, point, limits = findings.evidence, result.point, result.limits
    for offset in [one.digest.offset for one in result.estimates if one.digest.offset]:
        others = [other for other in evidence.offsets if other is not offset]
        moved = offset.moved(observed_noise_nk(evidence.conditions.noise_nk, others))
        ends_ppb = [result.error_ppb - _effect_ppb(point, nk) for nk in (offset.least_nk, offset.most_nk)]
        still_fails = limits.verdict(max(0, min(ends_ppb), -max(ends_ppb))) == FAIL
        if moved and (result.verdict == UNDECIDED or (result.verdict == FAIL and not still_fails)):
            result.withhold("contact", offset.farthest_nk())
        suspects_nk = [offset.least_nk, offset.most_nk] if moved else _steady_suspects_nk(findings, point, offset)
        for suspect_nk in suspects_nk:
            if result.verdict == PASS and limits.verdict(result.error_ppb - _effect_ppb(point, suspect_nk)) != PASS:
                result.withhold("contact", suspect_nk)
    if result.verdict == PASS and (apart_ppb := _apart_from_the_others_ppb(findings, result)):
        result.withhold("contact", apart_ppb * point.delta_nk // GIGA)


def _steady_suspects_nk(findings: Findings, point: Point, offset: Offset) -> list[int]:
    """What the bench may have added to ΔΘ: all of the offset, or what the nearest other point does not show."""
    suspects = [(offset.mean_nk, offset.step_nk, offset.count)]
    evidence, digests = (
        findings.evidence,
        [one.estimates[0].digest for one in findings.results.values() if not one.flaw],
    )
    others = [one for one in digests if one.offset and one.point is not point]
    if others:
        other = min(others, key=lambda one: abs(abs(one.point.delta_nk) - abs(point.delta_nk))).offset
        if other:
            step_nk, count = (
                max(offset.step_nk, other.step_nk),
                offset.count * other.count // (offset.count + other.count),
            )
            suspects.append((offset.mean_nk - other.mean_nk, 2 * step_nk, max(1, count)))
    return [mean_nk for mean_nk, step_nk, count in suspects if is_offset(mean_nk, step_nk, count, evidence.noise_nk)]


def _apart_from_the_others_ppb(findings: Findings, result: Result) -> int:
    """A meter's error is a gain, and an offset over ΔΘ. So two wider points foretell it at a third.

    This is how far a pass lies from that, if it clearly differs and what is foretold would not pass; otherwise 0.
    """
    point = result.point
    others = [one for one in findings.results.values() if one.point.use == point.use and not one.flaw]
    wider = sorted([one for one in others if abs(one.point.delta_nk) > abs(point.delta_nk)], key=_difference_nk)
    if len(wider) < 2 or _difference_nk(wider[-1]) < 2 * _difference_nk(wider[0]):
        return 0
    near, far = wider[0], wider[-1]
    here_nk, near_nk, far_nk = abs(point.delta_nk), _difference_nk(near), _difference_nk(far)
    lever = 1000 * (far_nk - here_nk) * near_nk // ((far_nk - near_nk) * here_nk)
    foretold_ppb = (near.error_ppb * lever - far.error_ppb * (lever - 1000)) // 1000
    doubt_ppb = hypot(_doubt_ppb(near) * lever // 1000, _doubt_ppb(far) * (lever - 1000) // 1000)
    apart_ppb = result.error_ppb - foretold_ppb
    differs = 2 * abs(apart_ppb) > _APART * hypot(doubt_ppb, _doubt_ppb(result))
    return apart_ppb if differs and abs(foretold_ppb) > point.mpe_ppb else 0


def _doubt_ppb(result: Result) -> int:
    """U, or what the steps can hide if that is more, as it may be beside a declared U."""
    return max(result.limits.uncertainty_ppb, result.limits.resolution_ppb)


def _difference_nk(result: Result) -> int:
    return abs(result.point.delta_nk)


def _effect_ppb(point: Point, offset_nk: int) -> int:
    return rounded(offset_nk * GIGA * _WITH_SLOPE_OF_K_PCT, point.delta_nk * 100)
