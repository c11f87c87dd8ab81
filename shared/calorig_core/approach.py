"""Watching a meter's temperatures come to a point's, to tell when they have arrived."""

from calorig_core.fault import Fault
from calorig_core.habits import SLOWEST_CYCLE_MS
from calorig_core.registers import Reading
from calorig_core.task import Task

_SLOW_MEASURING = 16  # integrations: how seldom a meter of assumed timing may take new temperatures
_READING_MS = 2000  # two readings at 1200 baud, and the pause between them
_LONGEST_CREEP_MS = 1_800_000
_NOISE_BETWEEN_TWO = 6  # standard deviations of one reading, by which two may differ


class Approach:
    """How the shown temperatures come to the point's. A prompt meter jumps there, and one that smooths them creeps."""

    def __init__(self, task: Task, first: Reading, began_ms: int) -> None:
        self._task = task
        self._began_ms = self._moved_ms = began_ms
        self._last = {name: first[name] for name in task.temperatures}
        self._moves = 0

    def add(self, reading: Reading, now_ms: int) -> None:
        """Only a move toward the true temperatures counts, since noise and bad contacts go both ways."""
        task = self._task
        for name, true_nk in (("t1", task.t1_nk), ("t2", task.t2_nk)):
            if name not in self._last:
                continue
            closer_nk = abs(self._last[name].amount - true_nk) - abs(reading[name].amount - true_nk)
            if closer_nk > reading[name].step + _NOISE_BETWEEN_TWO * task.habits.noise_nk:
                self._last = {name: reading[name] for name in task.temperatures}
                self._moves, self._moved_ms = self._moves + 1, now_ms
                return

    def creeping(self, now_ms: int) -> Fault | None:
        """Temperatures that came in several moves must then stand for as long again."""
        if self._creeps() and now_ms - self._moved_ms < self._moved_ms - self._began_ms:
            return Fault("unsteady")
        return None

    def was_slow(self) -> bool:
        """Whether the temperatures took longer than the one integration that a profile assumes."""
        task = self._task
        return not task.habits.measured and self._moved_ms - self._began_ms > task.integration_ms + _READING_MS

    def deadline_ms(self, settled_ms: int, patience_ms: int) -> int:
        task = self._task
        if not task.habits.measured:
            patience_ms += min(SLOWEST_CYCLE_MS, _SLOW_MEASURING * task.integration_ms)
        deadline_ms = max(settled_ms - task.integration_ms, self._began_ms) + patience_ms
        if self._moves and not task.habits.measured:
            creep_ms = min(2 * (self._moved_ms - self._began_ms), _LONGEST_CREEP_MS)
            deadline_ms = max(deadline_ms, self._began_ms + creep_ms + patience_ms)
        return deadline_ms

    def _creeps(self) -> bool:
        return self._moves > 1 and not self._task.habits.measured
