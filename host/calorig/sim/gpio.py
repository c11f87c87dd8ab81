"""The levels on the Pico's pins."""

from collections.abc import Callable

PINS = 30


class Gpio:
    def __init__(self) -> None:
        self.levels = [0] * PINS
        self._listeners: list[list[Callable[[int], None]]] = [[] for _ in range(PINS)]

    def listen(self, pin: int, listener: Callable[[int], None]) -> None:
        self._listeners[pin].append(listener)

    def drive(self, pin: int, level: int) -> None:
        if self.levels[pin] != level:
            self.levels[pin] = level
            for listener in self._listeners[pin]:
                listener(level)
