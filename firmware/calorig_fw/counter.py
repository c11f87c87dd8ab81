"""The input for a meter's test pulses. One state machine counts them through a filter, and another without."""

import time

import rp2
from machine import Pin

from calorig_fw import pins, pio_count, pio_programs

_CYCLES_US = (1, 2, 5, 10, 20, 50, 100, 200, 500)  # whole dividers of the 125 MHz clock
_LOOKS = 5  # at the pin within the filter's time, if the fastest cycle allows so many


class Counter:
    def __init__(self, filter_us: int) -> None:
        """Counts from zero. A low or a high level that is shorter than `filter_us` is a glitch."""
        pin = Pin(pins.COUNTER_IN, Pin.IN, Pin.PULL_UP)
        cycle_us = _CYCLES_US[0]
        for slower_us in _CYCLES_US:
            if slower_us * pio_programs.LOOK_CYCLES * _LOOKS <= filter_us:
                cycle_us = slower_us
        look_us = cycle_us * pio_programs.LOOK_CYCLES
        looks = (filter_us + look_us - 1) // look_us
        self._filtered, self._unfiltered = rp2.StateMachine(2), rp2.StateMachine(3)
        self._filtered.init(pio_programs.count_filtered, freq=1_000_000 // cycle_us, in_base=pin, jmp_pin=pin)
        self._filtered.put(looks - 1)
        self._unfiltered.init(pio_programs.count, freq=1_000_000, in_base=pin)
        pio_count.start_from_zero(self._filtered)
        pio_count.start_from_zero(self._unfiltered)
        self._pin = pin
        time.sleep_ms(
            2 * filter_us // 1000 + 2
        )  # until the filter has seen the line at rest, so that no pulse is missed

    def read(self) -> dict[str, int | str | bytes]:
        return {
            "pulses": pio_count.counted(self._filtered),
            "edges": pio_count.counted(self._unfiltered),
            "active": 1 - self._pin.value(),
        }
