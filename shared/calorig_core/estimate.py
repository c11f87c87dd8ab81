"""A series' error and the meter's share of its uncertainty, and the billing register against the fine one."""

from calorig_core.conditions import QUANTUM_UL
from calorig_core.evidence import Digest, Evidence
from calorig_core.fixed import GIGA, ROOT_3_PERMILLE, ROOT_6_PERMILLE, ceiling, hypot, root
from calorig_core.limits import error_ppb
from calorig_core.lines import Lines
from calorig_core.samples import COUNTED

# By how many standard deviations the noise is let bend the line: the least that a line fits with, and one more.
# Noise alone bends it by five less than once in 10,000 series.
_BENDS = (1, 2, 3, 4, 5)
_CARRIED_PCT = 40  # of a step or a dose: a meter that drops much the same at each step seems to carry less
_CLEARLY = 3  # standard deviations
_ROUNDING = 1000  # a meter's own arithmetic may be off by one part in this of a step


class Estimate:
    """If no line fits the series' readings, it is not `straight`, and the first and the last reading stand alone.

    The standard uncertainties `step_ppb`, `noise_ppb` and `volume_ppb` are shares of the energy. `resolution_ppb` is
    the most that the registers' steps can add to the error, or hide of it.
    """

    def __init__(self, evidence: Evidence, digest: Digest, closed: bool = True) -> None:
        self.digest = digest
        self.step_uj = step_uj = evidence.registers.steps[evidence.registers.energy(digest.point.use)]
        self.lines, self.straight = fitted(evidence, digest)
        self.measured_uj, deviation_uj = self.lines.mean_rise()
        least_uj, most_uj = self.lines.rises()
        farthest_uj = max(most_uj - self.measured_uj, self.measured_uj - least_uj)
        dropped_uj = step_uj * _droppings(evidence, digest)
        deviation_uj += dropped_uj * 1000 // ROOT_6_PERMILLE
        true_uj, volume_ul = digest.true_uj, digest.series.volume_ul
        doubt_ppb = ceiling(_unseen_ul(evidence, digest, closed) * GIGA, volume_ul)
        self.error_ppb = error_ppb(self.measured_uj, true_uj)
        self.step_ppb = deviation_uj * GIGA // true_uj
        self.noise_ppb = evidence.noise_ppb(digest.point, digest.turns)
        self.volume_ppb = doubt_ppb * 1000 // ROOT_3_PERMILLE
        self.resolution_ppb = ceiling((farthest_uj + dropped_uj) * GIGA, true_uj) + doubt_ppb

    def meter_ppb(self) -> int:
        return hypot(hypot(self.step_ppb, self.noise_ppb), self.volume_ppb)


def fitted(evidence: Evidence, digest: Digest, alone: bool = False) -> tuple[Lines, bool]:
    """The lines through a series' readings, and whether there are any.

    Unless it stands `alone`, it begins where the series before it ended, if the meter is shown to keep that at rest.
    """
    if digest not in evidence.variances:
        evidence.variances[digest] = sum([evidence.noise_variance(digest.point, turn) for turn in digest.turns])
    start = (0, evidence.registers.steps[evidence.registers.energy(digest.point.use)])
    if not alone and (carried := carried_phase(evidence, digest)) != start:
        start = carried if carries_remainder(evidence, after_rest=True) else start
    key = (start[0], start[1], evidence.variances[digest])
    if key not in digest.fits:
        digest.fits = {old: digest.fits[old] for old in digest.fits if old[2] == key[2]}
        digest.fits[key] = _fit(evidence, digest, start)
    return digest.fits[key]


def _fit(evidence: Evidence, digest: Digest, start: tuple[int, int]) -> tuple[Lines, bool]:
    variances = [evidence.noise_variance(digest.point, turn) for turn in digest.turns]
    step_uj = evidence.registers.steps[evidence.registers.energy(digest.point.use)]
    marks, fed_uj, shown_uj, variance, total = [], 0, 0, 0, sum(variances)
    for turn, more in zip(digest.turns[:-1], variances):
        fed_uj, shown_uj, variance = fed_uj + turn.true_uj, shown_uj + turn.rise_uj, variance + more
        # Noise moves the middle of the line most, and its ends not at all.
        bend = variance * (digest.true_uj - fed_uj) ** 2 + (total - variance) * fed_uj**2
        marks.append((fed_uj, shown_uj, root(bend // digest.true_uj**2)))
    first, last = (0, start[0], start[1]), (digest.true_uj, digest.rise_uj, digest.rise_uj + step_uj)

    def lines(bends: int) -> Lines:
        slack = [bends * bend_uj + step_uj // _ROUNDING for _, _, bend_uj in marks]
        bands = [(fed, shown - more, shown + step_uj + more) for (fed, shown, _), more in zip(marks, slack)]
        return Lines([first] + bands + [last])

    for bends in _BENDS:
        if (found := lines(bends)).corners:
            return (lines(bends + 1) if bends > _BENDS[0] else found), True
    return Lines([(0, 0, step_uj), last]), False


def carried_phase(evidence: Evidence, digest: Digest) -> tuple[int, int]:
    """The least and the most that the register held beyond what it showed when this series began.

    A coarse register keeps what the series before it has left there.
    """
    registers, use = evidence.registers, digest.point.use
    whole, place = (0, registers.steps[registers.energy(use)]), evidence.digests.index(digest)
    before = evidence.digests[place - 1]
    if registers.energy(use) != use or not place or before.series.role not in COUNTED or before.point.use != use:
        return whole
    if len(before.turns) < 2 or before.series.last.reading[use] != digest.series.start.reading[use]:
        return whole
    lines, straight = fitted(evidence, before)
    if not straight or before.point is digest.point:
        return whole
    ends_uj = [last - before.rise_uj for _, last in lines.corners]
    noise_uj = 2 * root(evidence.noise_variance(before.point, before.turns[-1]))
    return max(0, min(ends_uj) - noise_uj), min(whole[1], max(ends_uj) + noise_uj)


def carries_remainder(evidence: Evidence, after_rest: bool = False) -> bool:
    """Whether the meter is shown to keep the part of a step that it does not show: over a step, or through a rest.

    That shows where the register rose by clearly more than was fed since it last rose, or since the rest.
    """
    if after_rest not in evidence.carries:
        counted = [one for one in evidence.digests if one.series.role in COUNTED and one.turns[1:]]
        evidence.carries[after_rest] = any(_shows_carry(evidence, digest, after_rest) for digest in counted)
    return evidence.carries[after_rest]


def _shows_carry(evidence: Evidence, digest: Digest, after_rest: bool) -> bool:
    lines, straight = fitted(evidence, digest, alone=True)
    step_uj, most_uj = evidence.registers.steps[evidence.registers.energy(digest.point.use)], lines.rises()[1]
    margin_uj = min(step_uj, digest.true_uj // len(digest.turns)) * _CARRIED_PCT // 100
    fed_uj, variance, has_risen = 0, 0, after_rest
    for turn in (evidence.rests(digest) if after_rest else digest.turns) if straight else ():
        fed_uj, variance = fed_uj + turn.true_uj, variance + evidence.noise_variance(digest.point, turn)
        beyond_uj = turn.rise_uj - fed_uj * most_uj // digest.true_uj - (0 if after_rest else margin_uj)
        if has_risen and beyond_uj > 0 and beyond_uj**2 > _CLEARLY**2 * variance:
            return True
        if turn.rise_uj or after_rest:
            fed_uj, variance, has_risen = 0, 0, True
    return False


def may_have_dropped(evidence: Evidence, digest: Digest) -> bool:
    """Whether a series of a billing register rests on a remainder that the meter is not shown to keep."""
    if evidence.registers.energy(digest.point.use) != digest.point.use or not digest.turns[1:] or not digest.rise_uj:
        return False
    return not carries_remainder(evidence) or bool(evidence.rests(digest)[1:] and not carries_remainder(evidence, True))


def _droppings(evidence: Evidence, digest: Digest) -> int:
    """How often the meter may drop the remainder of a step where the run cannot choose its doses to show otherwise."""
    if evidence.conditions.cuts_each_pulse:
        return sum([turn.dose.pulses for turn in digest.turns]) - 1
    return len(digest.turns) - 1 if not evidence.conditions.pulse_ul and may_have_dropped(evidence, digest) else 0


def _unseen_ul(evidence: Evidence, digest: Digest, closed: bool) -> int:
    """By how much the volume behind the energy can differ from the volume fed."""
    unseen_ul = QUANTUM_UL if digest.series.volume_ul % QUANTUM_UL else 0
    if evidence.volume:
        first = evidence.turns.index(digest.turns[0])
        unseen_ul += evidence.volume.unseen(first, first + len(digest.turns), closed) // evidence.conditions.pulse_parts
    return unseen_ul
