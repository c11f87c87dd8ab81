"""The terminals of the unit's counter input, and the optocoupler that pulls the Pico's pin low while they conduct."""

from collections import deque
from collections.abc import Iterator

from calorig.sim.gpio import Gpio
from calorig.sim.timeline import Timeline

_STRIDE_US = 20_000  # the most by which a count lags in the middle of a burst
_RUN_IN = 2  # pulses that go through the pin before each stride; the last shows what each further one counts


class CounterInput:
    """On a board without the input it has no pin. `pulses` counts what it was given."""

    def __init__(self, timeline: Timeline) -> None:
        self.pulses = 0
        self._timeline = timeline
        self._gpio = Gpio()
        self._pin: int | None = None
        self._bursts: deque[Iterator[int]] = deque()

    def attach(self, gpio: Gpio, pin: int | None) -> None:
        self._gpio, self._pin = gpio, pin
        self.conduct(0)

    def conduct(self, level: int) -> None:
        """One edge at the terminals, now."""
        if self._pin is not None:
            self._gpio.drive(self._pin, 1 - level)

    def burst(self, count: int, period_us: int, on_us: int) -> None:
        """So many equal pulses, from now or after the bursts that are under way."""
        self._bursts.append(self._waits_us(count, period_us, on_us))
        if len(self._bursts) == 1:
            self._go_on()

    def _go_on(self) -> None:
        while self._bursts:
            wait_us = next(self._bursts[0], None)
            if wait_us is not None:
                self._timeline.after(wait_us, self._go_on)
                return
            self._bursts.popleft()

    def _waits_us(self, count: int, period_us: int, on_us: int) -> Iterator[int]:
        tallies = [] if self._pin is None else self._gpio.tallies[self._pin]
        while count:
            for _ in range(min(count, _RUN_IN)):
                for tally in tallies:
                    tally.mark()
                self.pulses, count = self.pulses + 1, count - 1
                self.conduct(1)
                yield on_us
                self.conduct(0)
                yield period_us - on_us
            if tallies and (stride := min(count, _STRIDE_US // period_us)):
                yield stride * period_us
                for tally in tallies:
                    tally.repeat(stride)
                self.pulses, count = self.pulses + stride, count - stride
