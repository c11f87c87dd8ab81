"""Changeover relays that hold only while their pin is high. A reset or a power cut lets them all drop."""

import time

from machine import Pin

from calorig_fw import pins

_MOVE_MS = 30  # a power relay takes 10 ms to move, and then bounces


class PlainRelays:
    def __init__(self) -> None:
        self._coils: dict[int, Pin] = {}
        for numbers in pins.T1_RELAYS + pins.T2_RELAYS:
            for number in numbers:
                self._coils[number] = Pin(number, Pin.OUT, value=0)
        self.point = 0

    def open_all(self) -> None:
        """With no coil driven, at least one sensor is open, so that a meter counts no energy."""
        for coil in self._coils.values():
            coil.value(0)
        self.point = 0
        time.sleep_ms(_MOVE_MS)

    def select(self, point: int) -> None:
        """Break, then make."""
        self.open_all()
        self.point = point
        if point:
            for number in pins.T1_RELAYS[point - 1] + pins.T2_RELAYS[point - 1]:
                self._coils[number].value(1)
            time.sleep_ms(_MOVE_MS)
