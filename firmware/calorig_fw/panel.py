"""The button and the LEDs."""

import time

from machine import Pin

from calorig_fw import pins

PASS, FAIL, FAULT, POINT = 1, 2, 4, 8
BUSY = 16  # the white LED blinks
_BLINK_MS = 500
_BOUNCE_MS = 10


class Panel:
    def __init__(self) -> None:
        self.ask = Pin(pins.ASK_LED, Pin.OUT, value=0)
        self._enable = Pin(pins.LED_ENABLE, Pin.OUT, value=0)
        self._data = Pin(pins.LED_DATA, Pin.OUT, value=0)
        self._clock = Pin(pins.LED_CLOCK, Pin.OUT, value=0)
        self._latch = Pin(pins.LED_LATCH, Pin.OUT, value=0)
        self._button = Pin(pins.BUTTON, Pin.IN, Pin.PULL_UP)
        self._level = 0  # so that a button which is down from the start does nothing
        self._lamps: dict[int, int] = {}
        self._phase = 0

    def pressed(self) -> bool:
        """True once for each press."""
        if self._button.value() == self._level:
            return False
        time.sleep_ms(_BOUNCE_MS)
        before, self._level = self._level, self._button.value()
        return before > self._level

    def show(self, lamps: dict[int, int]) -> None:
        """The LEDs of the points named; all others go dark."""
        self._lamps = lamps
        if lamps:
            data, clock = self._data.value, self._clock.value
            for point in range(pins.POINTS, 0, -1):
                lit = lamps.get(point, 0)
                if lit == BUSY and not self._phase:
                    lit = POINT
                for lamp in (POINT, FAULT, FAIL, PASS):
                    data(lit & lamp)
                    clock(1)
                    clock(0)
            self._latch.value(1)
            self._latch.value(0)
        self._enable.value(bool(lamps))

    def is_down(self) -> bool:
        return not self._button.value()

    def show_one(self, output: int, ask: bool) -> None:
        """One output of the chain, counted from 1. For 0 the chain is driven with all dark, which tests it too."""
        self.show({(output + 3) // 4: 1 << (output - 1) % 4})
        self.ask.value(ask)

    def show_all(self, lamp: int) -> None:
        self.show({point + 1: lamp for point in range(pins.POINTS)})

    def blink(self, now_ms: int) -> None:
        if now_ms // _BLINK_MS % 2 != self._phase:
            self._phase ^= 1
            self.show(self._lamps)


class NoPanel(Panel):
    """For a board without button and LEDs, which never runs a test of its own."""

    def __init__(self) -> None:
        pass

    def pressed(self) -> bool:
        return False

    def show(self, lamps: dict[int, int]) -> None:
        pass
