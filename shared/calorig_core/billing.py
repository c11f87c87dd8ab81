"""How closely a billing register follows the high-resolution register that a run measures with."""

from calorig_core.fixed import GIGA, PPB_PER_PCT, ceiling
from calorig_core.registers import Counter, Reading

BOUND_PPB = 2 * PPB_PER_PCT  # a pass needs a bound below this

# Two readings can be two steps apart, so 100 steps show 2 % whatever the phase. Four more allow for the meter's error.
SURE_STEPS = 104


class Comparison:
    """`marks` has the energy that each of the two registers had counted, in µJ, at each reading of one use."""

    def __init__(self, counter: Counter, present: Reading) -> None:
        self._counter = counter
        self.fine_step_uj = present[counter.name].step
        self.step_uj = present[counter.billing or counter.name].step
        self.marks = [(0, 0)]

    def add(self, start: Reading, stop: Reading) -> None:
        """Nothing may have been fed into these registers since the last stop."""
        fine_uj, billed_uj = self.marks[-1]
        self.marks.append((fine_uj + self._counter.counted(start, stop), billed_uj + self._counter.billed(start, stop)))

    def sure_uj(self) -> int:
        """The energy after which a register that follows exactly is sure to be within the bound."""
        return SURE_STEPS * (self.step_uj + self.fine_step_uj)

    def range_ppb(self) -> tuple[int, int] | None:
        """The least and the most by which the billing register can count more. None if nothing was counted.

        Between any two readings, each register has truly advanced by what it shows, give or take one step.
        """
        lows, highs = [], []
        for place, (first_fine_uj, first_billed_uj) in enumerate(self.marks):
            for last_fine_uj, last_billed_uj in self.marks[place + 1 :]:
                fine_uj, billed_uj = last_fine_uj - first_fine_uj, last_billed_uj - first_billed_uj
                if fine_uj > self.fine_step_uj:
                    lows.append((billed_uj - self.step_uj) * GIGA // (fine_uj + self.fine_step_uj) - GIGA)
                    highs.append(ceiling((billed_uj + self.step_uj) * GIGA, fine_uj - self.fine_step_uj) - GIGA)
        return (max(lows), min(highs)) if lows else None

    def bound_ppb(self) -> int | None:
        found = self.range_ppb()
        return max(abs(found[0]), abs(found[1])) if found else None

    def disagrees(self) -> bool:
        """Whether the readings rule out that the two count alike."""
        found = self.range_ppb()
        return found is not None and (found[0] > 0 or found[1] < 0)

    def is_proven(self) -> bool:
        bound = self.bound_ppb()
        return bound is not None and bound < BOUND_PPB and not self.disagrees()
