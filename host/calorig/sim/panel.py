"""The unit's button and LEDs, as the operator has them."""

from typing import Any

from calorig.sim.gpio import Gpio
from calorig.sim.timeline import Timeline

_COLOURS = ("green", "red", "yellow", "white")
_PRESS_US = 150_000
_BOUNCES_US = (0, 700, 1500)


class Panel:
    def __init__(self, timeline: Timeline, points: int, gpio: Gpio, pins: Any) -> None:
        self._timeline = timeline
        self._outputs = len(_COLOURS) * points
        self._gpio = gpio
        self._pins = pins
        self._shifted = self._latched = 0
        gpio.listen(pins.LED_CLOCK, self._clock)
        gpio.listen(pins.LED_LATCH, self._latch)
        gpio.drive(pins.BUTTON, 1)

    @property
    def asking(self) -> bool:
        return bool(self._gpio.levels[self._pins.ASK_LED])

    def lit(self) -> list[tuple[int, str]]:
        """Each LED that is on: its point and its colour."""
        on = self._latched if self._gpio.levels[self._pins.LED_ENABLE] else 0
        return [(output // 4 + 1, _COLOURS[output % 4]) for output in range(self._outputs) if on >> output & 1]

    def press(self) -> None:
        """A short press from now on, which bounces both ways."""
        for begin_us, level in ((0, 0), (_PRESS_US, 1)):
            for count, after_us in enumerate(_BOUNCES_US):
                self._move(begin_us + after_us, level ^ count % 2)

    def _move(self, after_us: int, level: int) -> None:
        self._timeline.after(after_us, lambda: self._gpio.drive(self._pins.BUTTON, level))

    def _clock(self, level: int) -> None:
        if level:
            self._shifted = (self._shifted << 1 | self._gpio.levels[self._pins.LED_DATA]) % (1 << self._outputs)

    def _latch(self, level: int) -> None:
        if level:
            self._latched = self._shifted
