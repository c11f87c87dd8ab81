"""How closely a billing register follows the high-resolution register that a run measures with."""

from calorig_core.fixed import GIGA, PPB_PER_PCT, ceiling
from calorig_core.registers import Counter, Reading

BOUND_PPB = 2 * PPB_PER_PCT  # a pass needs a bound below this

# Two readings can be two steps apart, so 100 steps show 2 % whatever the phase. Four more allow for the meter's error.
SURE_STEPS = 104

_MOST_ROUNDS = 12
_NARROW = 8  # a step's place is known well enough to one part in this
_PLACES_TRIED = 200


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


class Search:
    """Aims the rounds that prove a billing register with little energy, by finding where its steps lie.

    A portion is the least that can be fed: a pulse, or a litre of an autointegration.
    """

    def __init__(self, comparison: Comparison, portion_uj: int, most_uj: int) -> None:
        self._comparison = comparison
        self._portion_uj = portion_uj
        self._portions_left = most_uj // portion_uj
        self._rounds = 0
        self._found_at_uj = -1

    def next_portions(self) -> int:
        """What to feed now, and then to add to the comparison. 0 when the check is over."""
        if self._comparison.is_proven() or self._comparison.disagrees():
            return 0
        self._rounds += 1
        portions = min(self._aimed(), self._portions_left) if self._rounds <= _MOST_ROUNDS else self._portions_left
        self._portions_left -= portions
        return portions

    def _aimed(self) -> int:
        """First halve what is unknown of a step's place. Then, some steps on, land just before and just after one."""
        comparison = self._comparison
        step_uj, now_uj = comparison.step_uj, comparison.marks[-1][0]
        # How far the fine register is ahead of the billing one: least just after a step, and most just before one.
        ahead_uj = [fine_uj - billed_uj for fine_uj, billed_uj in comparison.marks]
        after_uj, before_uj = min(ahead_uj), max(ahead_uj)
        unknown_uj = step_uj - (before_uj - after_uj)
        if self._found_at_uj < 0:
            if unknown_uj > step_uj // _NARROW and self._rounds <= _MOST_ROUNDS // 2:
                return self._ending_near(before_uj + unknown_uj // 2, 1)
            self._found_at_uj = now_uj
        slack_uj = unknown_uj + min(self._portion_uj, step_uj // _NARROW) + 2 * comparison.fine_step_uj
        far_uj = max(1, self._found_at_uj + slack_uj * GIGA // BOUND_PPB - now_uj)
        low_ppb, high_ppb = comparison.range_ppb() or (0, 0)
        return self._ending_near(before_uj if high_ppb > -low_ppb else after_uj, far_uj)

    def _ending_near(self, place_uj: int, least_uj: int) -> int:
        """The portions, of at least this energy, that end nearest to a place between the billing register's steps."""
        step_uj, now_uj, portion_uj = self._comparison.step_uj, self._comparison.marks[-1][0], self._portion_uj
        first = ceiling(least_uj, portion_uj)
        if portion_uj * _PLACES_TRIED < step_uj:
            return first + (place_uj - now_uj - first * portion_uj) % step_uj // portion_uj
        misses = []
        for portions in range(first, first + ceiling(2 * step_uj, portion_uj) + 1):
            past_uj = (now_uj + portions * portion_uj - place_uj) % step_uj
            misses.append((min(past_uj, step_uj - past_uj), portions))
        return min(misses)[1]
