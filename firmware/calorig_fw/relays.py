"""Latching relays, one for each resistor, behind a chain of shift registers.

Point n has outputs 4(n-1) to 4(n-1)+3, counted from the Pico: set t1, set t2, reset t1, reset t2.
Bits for points that a board does not have fall off the end of its chain.
"""

import time

from machine import Pin

from calorig_fw import pins

_SET = 0b0011
_RESET = 0b1100
_COIL_MS = 15  # the relay's data sheet asks for at least 10 ms
_BOUNCE_MS = 5


class Relays:
    def __init__(self) -> None:
        self._enable = Pin(pins.RELAY_ENABLE, Pin.OUT, value=0)
        self._data = Pin(pins.RELAY_DATA, Pin.OUT, value=0)
        self._clock = Pin(pins.RELAY_CLOCK, Pin.OUT, value=0)
        self._latch = Pin(pins.RELAY_LATCH, Pin.OUT, value=0)
        self.point = 0

    def open_all(self) -> None:
        """Latching relays outlast a reset, so none is trusted to be open."""
        for first in range(1, pins.POINTS + 1, 2):  # four coils at a time, for the USB supply
            self._drive(first, _RESET | _RESET << 4)
        self.point = 0

    def select(self, point: int) -> None:
        """Break, then make. Point 0 leaves both sensors open."""
        if self.point:
            self._drive(self.point, _RESET)
        self.point = point
        if point:
            self._drive(point, _SET)

    def _drive(self, point: int, coils: int) -> None:
        data, clock = self._data.value, self._clock.value
        first = 4 * (point - 1)
        for output in range(4 * pins.POINTS - 1, -1, -1):
            data(coils >> (output - first) & 1 if first <= output < first + 8 else 0)
            clock(1)
            clock(0)
        self._latch.value(1)
        self._latch.value(0)
        try:
            self._enable.value(1)
            time.sleep_ms(_COIL_MS)
        finally:
            self._enable.value(0)
        time.sleep_ms(_BOUNCE_MS)
