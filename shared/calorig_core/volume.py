"""What the volume register shows of the pulses: whether it counts them all, and how many could be lost unseen.

A mark is the volume fed and the volume shown since the run began, after a dose. A sound input repeats itself with a
period: one step of the register, or more if the input passes its pulses on in groups. So marks can be shifted by whole
periods, and must then still rise together. Volumes are in parts of a µl here, so that a pulse is a whole number.
"""

from calorig_core.fixed import lcm

_DIVIDERS = (1, 2, 3, 4, 5, 8, 10, 16, 20)
_EDGE_PARTS = 32  # a step's edge is known well enough to one part in this


def can_hide(pulse: int, step: int) -> bool:
    """Whether a lost pulse can hide in the register. It shows for certain if it is whole steps, or over two."""
    return pulse % step != 0 and pulse < 2 * step


class VolumeInput:
    """`divider` is the least number of pulses in a group that explains the marks, or 0 if none does."""

    def __init__(self, pulse: int, step: int, marks: list[tuple[int, int]]) -> None:
        self.pulse = pulse
        self.step = step
        self.marks = marks
        self.divider, self.period = 0, step
        for divider in _DIVIDERS:
            period = lcm(step, divider * pulse) if divider > 1 else step
            if self._rise_together(period) and self._are_whole(divider * pulse):
                self.divider, self.period = divider, period
                break

    def unseen(self, first: int, last: int, closed: bool) -> int:
        """The most volume that can have been lost, or added, between the marks at these two places.

        Added pulses show only by a mark just below an edge, which a run that is not yet `closed` has still to make.
        """
        if not can_hide(self.pulse, self.step):
            return 0
        period = self.period
        lost = added = 2 * period
        for early_fed, early_shown in _shifted(self.marks[: first + 1], period):
            for late_fed, late_shown in _shifted(self.marks[last:], period):
                lost = min(lost, late_fed - early_fed - (late_shown - early_shown - 1) // period * period)
                added = min(added, early_fed - late_fed + ((late_shown - early_shown) // period + 1) * period)
        return max(0, (max(lost, added) if closed else lost) - 1) // self.pulse * self.pulse

    def edge(self) -> tuple[int, int]:
        """The two nearest volumes fed, within a period, between which the register is known to step."""
        marks = _shifted(self.marks, self.period)
        marks.append((marks[0][0] + self.period, marks[0][1] + self.period))
        gaps = [(high[0] - low[0], low[0], high[0]) for low, high in zip(marks, marks[1:]) if low[1] != high[1]]
        return min(gaps)[1:]

    def next_towards_edge(self) -> tuple[int, int] | None:
        """Where the next dose must end, and within what span, to bring the register just past a step. None if it is.

        From there, whole periods keep it at that edge, and the first lost pulse shows.
        """
        (below, above), pulse, period = self.edge(), self.pulse, self.period
        if above - below > max(pulse, self.step // _EDGE_PARTS):
            return below + (above - below) // pulse // 2 * pulse, period
        if above - below == pulse and period % (4 * pulse):  # groups of four would move the next edge
            seen = [fed % (2 * period) for fed, _ in self.marks]
            for place in (below, below + period, above, above + period):
                if place % (2 * period) not in seen:
                    return place, 2 * period
        return (above, period) if (self.marks[-1][0] - above) % period else None

    def _rise_together(self, period: int) -> bool:
        marks = _shifted(self.marks, period)
        marks.append((marks[0][0] + period, marks[0][1] + period))
        return all(low[0] < high[0] and low[1] <= high[1] for low, high in zip(marks, marks[1:]))

    def _are_whole(self, group: int) -> bool:
        """The register shows whole groups, and lags by less than one; each to within a step."""
        lags = [fed - shown for fed, shown in self.marks]
        keeps_up = max(lags) - min(lags) < group - self.pulse + self.step
        return keeps_up and all(min(shown % group, -shown % group) < self.step for _, shown in self.marks)


def _shifted(marks: list[tuple[int, int]], period: int) -> list[tuple[int, int]]:
    """Each different mark, moved into the first period."""
    return sorted({(fed % period, shown - fed // period * period) for fed, shown in marks})
