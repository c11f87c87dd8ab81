"""A billing register against the fine register that a run measures with: a line without noise."""

from calorig_core.evidence import Evidence
from calorig_core.fixed import GIGA, ceiling
from calorig_core.limits import error_ppb
from calorig_core.lines import Lines
from calorig_core.samples import EARLY

_ROUNDING = 1000  # a meter's own arithmetic may be off by one part in this of a step


class Billing:
    """By how much the billing register of one use counts more than the fine one: `error_ppb`, ± `bound_ppb` at most.

    A register that drops its remainder at rest seems to count too little. So a loss stands only if the register is
    shown to keep its remainder; otherwise only the readings since the last rest count. They must then explain the
    whole run, but for a step that may be lost at each rest. `lines` is None without any.
    """

    def __init__(self, evidence: Evidence, use: str) -> None:
        registers, fine = evidence.registers, use + "_fine"
        self._step_uj = registers.steps[use]
        self._fine_step_uj = registers.steps[fine]
        self.lines: Lines | None = None
        self.error_ppb = self.bound_ppb = self.fine_uj = 0
        marks, rested, last, true_uj = [(0, 0)], [0], None, 0
        for digest in evidence.digests:
            rests = [turn.dose for turn in evidence.rests(digest)]
            doses = [] if last and digest.series.role == EARLY else [(digest.series.start, 0, True)]
            doses += [(turn.dose, turn.true_uj, turn.waited_ms > evidence.too_soon_ms) for turn in digest.turns]
            for dose, more_uj, in_time in doses:
                true_uj += more_uj if last and digest.point.use == use else 0  # tells how often a register has wrapped
                if in_time and use in dose.reading and fine in dose.reading:
                    fine_uj = registers.rise(fine, last or dose.reading, dose.reading, true_uj)
                    billed_uj = registers.rise(use, last or dose.reading, dose.reading, true_uj)
                    rested += [len(marks) - 1] if fine_uj and dose in rests else []
                    mark = (marks[-1][0] + fine_uj, marks[-1][1] + billed_uj)
                    marks[len(marks) - (not fine_uj) :] = [mark]  # of two at the same energy, the later holds
                    last, true_uj = dose.reading, 0
        self.counted_uj, self.has_moved = marks[-1][0], marks[-1][1] > marks[0][1]
        if not self._fit(marks) or (self.error_ppb + self.bound_ppb < 0 and not self._keeps_remainder(marks, rested)):
            self._fit(marks[rested[-1] :])
            beyond_uj = marks[-1][1] - marks[0][1] - self.counted_uj * (GIGA + self.error_ppb) // GIGA
            doubt_uj = self.counted_uj * self.bound_ppb // GIGA + 2 * self._step_uj
            if not -doubt_uj - len(rested) * self._step_uj <= beyond_uj <= doubt_uj:
                self.lines = None

    def _fit(self, marks: list[tuple[int, int]]) -> bool:
        (first_fine_uj, first_billed_uj), slack_uj = marks[0], self._fine_step_uj + self._step_uj // _ROUNDING
        bands = [(fine - first_fine_uj, billed - slack_uj, billed + self._step_uj + slack_uj) for fine, billed in marks]
        lines = Lines(bands) if bands[-1][0] and marks[-1][1] > first_billed_uj else None
        self.lines = lines if lines and lines.corners else None
        if self.lines:
            least_uj, most_uj = self.lines.rises()
            self.fine_uj = bands[-1][0]
            self.error_ppb = error_ppb((least_uj + most_uj) // 2, self.fine_uj)
            self.bound_ppb = ceiling((most_uj - least_uj) * GIGA, 2 * self.fine_uj)
        return self.lines is not None

    def _keeps_remainder(self, marks: list[tuple[int, int]], rested: list[int]) -> bool:
        """Whether some dose after a rest was billed with more than the fine register counted."""
        pairs = [(marks[place], marks[place + 1]) for place in rested]
        return any(new[1] - old[1] > new[0] - old[0] + 2 * self._fine_step_uj for old, new in pairs)
