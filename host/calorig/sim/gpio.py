"""The levels on the Pico's pins."""

from collections.abc import Callable
from typing import Protocol

PINS = 30


class Tally(Protocol):
    """A counter on a pin that can take many equal pulses in one stride."""

    def mark(self) -> None: ...

    def repeat(self, times: int) -> None:
        """Count again what was counted since the mark, so many times."""


class Gpio:
    """`held_low` are the open-drain lines that another chip pulls down, whatever the Pico does."""

    def __init__(self) -> None:
        self.levels = [0] * PINS
        self.held_low: set[int] = set()
        self.tallies: list[list[Tally]] = [[] for _ in range(PINS)]
        self._listeners: list[list[Callable[[int], None]]] = [[] for _ in range(PINS)]

    def listen(self, pin: int, listener: Callable[[int], None]) -> None:
        self._listeners[pin].append(listener)

    def drive(self, pin: int, level: int) -> None:
        if self.levels[pin] != level:
            self.levels[pin] = level
            for listener in self._listeners[pin]:
                listener(level)
