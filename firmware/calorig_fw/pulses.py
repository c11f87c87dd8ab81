"""An exact number of volume pulses from one state machine, read back and counted by another."""

import time

import rp2
from machine import Pin

from calorig_core import pulse_input
from calorig_core.fault import Fault
from calorig_fw import pins, pio_count, pio_programs

_CYCLE_US = 100  # a whole divider of the 125 MHz clock
_SWITCH_OFF_MS = 3  # a PhotoMOS opens well within this


class Pulses:
    """`sent` is the generator's count, final once `running` is false. `seen()` is the read-back's."""

    def __init__(self) -> None:
        self._out = Pin(pins.PULSE_OUT, Pin.OUT, value=0)
        # Without a read-back, the output pin itself is counted. That proves the generator, but not the switch.
        self._back = self._out if pins.PULSE_BACK is None else Pin(pins.PULSE_BACK, Pin.IN, Pin.PULL_DOWN)
        self._emitter = rp2.StateMachine(0)
        self._emitter.active(0)
        self._counter = rp2.StateMachine(1)
        self._restart_counter()
        self.running = False
        self.wanted = 0
        self.sent = 0

    def start(self, count: int, input_class: str, period_us: int) -> None:
        self.poll()
        if self.running:
            raise Fault("busy")
        if input_class not in pulse_input.CLASSES:
            raise Fault("bad-field", "input")
        timing = pulse_input.CLASSES[input_class]
        on_us = timing.on_us
        if period_us < timing.shortest_period_us:
            raise Fault("bad-field", "period_us")
        self._restart_counter()
        # init() also empties the FIFOs, which stopping does not.
        self._emitter.init(pio_programs.emit, freq=1_000_000 // _CYCLE_US, sideset_base=self._out)
        self._emitter.put(count)
        self._emitter.put(on_us // _CYCLE_US - pio_programs.ON_CYCLES)
        self._emitter.put((period_us - on_us) // _CYCLE_US - pio_programs.OFF_CYCLES)
        self.running, self.wanted, self.sent = True, count, 0
        self._emitter.active(1)
        time.sleep_ms(2)  # until the count is in X, where stop() looks; a sleep may be up to 1 ms short

    def poll(self) -> None:
        if self.running and self._emitter.rx_fifo():
            self.stop()

    def stop(self) -> None:
        """Stop between two pulses: a meter might or might not count one that was cut short."""
        if not self.running:
            return
        for _ in range(500):  # longer than any on time
            if not self._out.value():
                self._emitter.active(0)
                if not self._out.value():  # or the next pulse has just begun
                    break
                self._emitter.active(1)
            time.sleep_ms(1)
        self._emitter.active(0)
        self.sent = self.wanted - pio_count.read_x(self._emitter)
        self._out.init(Pin.OUT, value=0)
        self.running = False
        time.sleep_ms(_SWITCH_OFF_MS)

    def seen(self) -> int:
        return pio_count.counted(self._counter)

    def _restart_counter(self) -> None:
        self._counter.init(pio_programs.count, freq=1_000_000 // _CYCLE_US, in_base=self._back)
        pio_count.start_from_zero(self._counter)
