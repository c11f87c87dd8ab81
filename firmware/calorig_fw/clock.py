"""Milliseconds since boot. MicroPython's own ticks wrap after twelve days."""

import time


class Clock:
    """Exact as long as it is asked at least every six days, which the command loop does."""

    def __init__(self) -> None:
        self._ticks = time.ticks_ms()
        self._ms = 0

    def now_ms(self) -> int:
        ticks = time.ticks_ms()
        self._ms += time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._ms
