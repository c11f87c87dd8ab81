"""The simulator's clock, and what is due on it."""

import heapq
import itertools
import time
from collections.abc import Callable


class Timeline:
    """Time moves only when it is told to. In real time `advance_to` also waits for the wall clock."""

    def __init__(self) -> None:
        self.now_us = 0
        self._due: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._wall_zero_us: int | None = None

    def follow_wall_clock(self) -> None:
        self._wall_zero_us = time.monotonic_ns() // 1000 - self.now_us

    def wall_us(self) -> int:
        """Where the wall clock stands; on a virtual clock, now."""
        return self.now_us if self._wall_zero_us is None else time.monotonic_ns() // 1000 - self._wall_zero_us

    def after(self, delay_us: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._due, (self.now_us + delay_us, next(self._order), action))

    def advance(self, us: int) -> None:
        self.advance_to(self.now_us + us)

    def advance_to(self, target_us: int) -> None:
        if self._wall_zero_us is not None and (ahead_us := target_us - self.wall_us()) > 0:
            time.sleep(ahead_us / 1e6)
        self.hurry_to(target_us)

    def hurry_to(self, target_us: int) -> None:
        """Without waiting. The next `advance_to` makes up for it."""
        due = self._due
        while due and due[0][0] <= target_us:
            self.now_us, _, action = heapq.heappop(due)
            action()
        if target_us > self.now_us:
            self.now_us = target_us
