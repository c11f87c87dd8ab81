"""A calculator's output of test pulses for energy."""

import math
import random
from collections.abc import Callable

_GLITCH_US = 2

# Takes a count of equal pulses, their period and their on time in µs, and sends them after those under way.
Terminals = Callable[[int, int, int], None]


class PulseOutput:
    """One pulse for each `pulse_wh`, with the remainder carried. `sent` counts the lost ones too.

    A lost pulse never reaches the terminals. A glitch is a spike between two pulses, far shorter than they are.
    """

    def __init__(self, pulse_wh: float, hz: float, lost_pct: float, glitches_pct: float, seed: str) -> None:
        self.terminals: Terminals | None = None
        self.sent = 0
        self._pulse_wh = pulse_wh
        self._period_us = math.ceil(1e6 / hz)
        self._lost_share = lost_pct / 100
        self._glitch_share = glitches_pct / 100
        self._chance = random.Random(seed)
        self._owed = self._chance.random()  # the part of a pulse that it had counted before the test

    def add(self, energy_wh: float) -> None:
        self._owed += energy_wh / self._pulse_wh
        count = math.floor(self._owed)
        self._owed -= count
        self.sent += count
        if self._lost_share or self._glitch_share:
            self._send_spoilt(count)
        else:
            self._send(count, self._period_us // 2)

    def _send_spoilt(self, count: int) -> None:
        in_a_row = 0
        for _ in range(count):
            in_a_row += self._chance.random() >= self._lost_share
            if self._chance.random() < self._glitch_share:
                self._send(in_a_row, self._period_us // 2)
                self._send(1, _GLITCH_US)
                in_a_row = 0
        self._send(in_a_row, self._period_us // 2)

    def _send(self, count: int, on_us: int) -> None:
        if count and self.terminals:
            self.terminals(count, self._period_us, on_us)
