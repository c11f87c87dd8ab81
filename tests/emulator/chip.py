"""The UF2 that `calorig flash` makes, running on an emulated RP2040 on the simulator's bench."""

import ast
import math
import tempfile
from contextlib import contextmanager
from pathlib import Path

from rp2040py.boards import BoardSpec
from rp2040py.device.base_device import BaseDevice, ResetCause
from rp2040py.memory_map import FLASH_START_ADDRESS

from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.sim.surroundings import Surroundings
from calorig.sim.timeline import Timeline
from calorig.support.ports import Port
from calorig.unit import Unit
from calorig.unit import board as boards
from calorig.upkeep.flash.image import merge
from tests.emulator import wiring
from tests.flashed import as_flashed


class Chip(Port):
    """As a Port, its USB. It runs only while it is read or slept on, and all times are by its own clock."""

    name = "emulator"

    def __init__(self, micropython_uf2, board="reference"):
        self._board = board
        described = boards.load(board)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "calorig.uf2")
            path.write_bytes(merge(micropython_uf2, described))
            self._device = BaseDevice(board=BoardSpec(image=path))
        self.mcu = mcu = self._device.mcu
        self.watchdog_resets_us = []
        self.longest_unfed_ms = self._fed_ms = 0
        self._clock, self._simulator = mcu.clock, self._device.simulator
        self._timeline = Timeline()
        self._heard, self._listening = bytearray(), False
        self._pause = self._clock.create_alarm(self._simulator.stop)
        self._next_event = self._clock.create_alarm(self._follow_events)
        self._pins = wiring.Pins(mcu, self._catch_up)
        self._bus = wiring.I2cBus(mcu.i2c[described.i2c_bus], self._clock, self._catch_up)
        self._uart = wiring.Uart(mcu.uart[described.meter_uart], self._clock, self._catch_up)
        self._usb = wiring.UsbOut(mcu.usb_ctrl)
        wiring.PioPacer(mcu.pio[0], self._clock)
        self._device.cdc.on_serial_data = self._hear
        mcu.watchdog.on_watchdog_trigger = self._bite
        self._write_watchdog, mcu.watchdog.write_uint32 = mcu.watchdog.write_uint32, self._feed
        mcu.core.pc = FLASH_START_ADDRESS
        self.put_on_bench()

    def put_on_bench(self, mode="pulses", **scenario):
        """Exchange all that is around the chip. `twin` is the same bench in the simulator, whose EEPROM is copied."""
        parsed = Scenario.parse(scenario | {"unit": {"board": self._board} | scenario.get("unit", {})}, "test")
        self._catch_up()
        self._timeline = Timeline()
        self._timeline.now_us = self.now_us()
        self.world = world = Surroundings(parsed, self._timeline, mode)
        self.twin = Rig(parsed, mode)
        world.sealed_eeprom.memory[:] = self.twin.world.sealed_eeprom.memory
        self.gpio = self._pins.rewire()
        pins = self.twin.pico.pins
        world.attach(self.gpio, pins)
        self._bus.devices, self._uart.wire = world.i2c_devices(pins), world.unit_wire
        if output := world.calculator.pulse_output:
            output.terminals = world.counter_input.burst
        self._follow_events()

    def _follow_events(self):
        """Each edge of a meter's test pulses must reach the pin at its own time, and not with the next catching up."""
        self._catch_up()
        if self.world.calculator.pulse_output and self._timeline._due:
            self._next_event.schedule(1000 * max(1, self._timeline._due[0][0] - self.now_us()))

    def now_us(self):
        return int(self._clock.nanos) // 1000

    def now_ms(self):
        return self.now_us() // 1000

    def write(self, data):
        self._heard.clear()
        self._usb.send(data)

    def read(self, timeout_ms):
        if not self._heard:
            self._run(timeout_ms, listening=True)
        data = bytes(self._heard)
        self._heard.clear()
        return data

    def sleep_ms(self, ms):
        self._run(ms, listening=False)

    def play_at_counter(self, times_us):
        """The counter's terminals conduct and do not, in turn, for these times. An alarm each µs keeps PIO going."""
        levels = [1 - index % 2 for index, time_us in enumerate(times_us) for _ in range(time_us)]
        left = iter(levels)

        def tick():
            if (level := next(left, None)) is not None:
                self.world.counter_input.conduct(level)
                alarm.schedule(1000)

        alarm = self._clock.create_alarm(tick)
        alarm.schedule(1000)
        self.sleep_ms(len(levels) // 1000 + 2)

    def wait_until(self, condition, within_ms):
        deadline_ms = self.now_ms() + within_ms
        while not condition():
            assert self.now_ms() < deadline_ms, "it did not come about in time"
            self.sleep_ms(5)

    def wait_for_boot(self):
        """The firmware starts the watchdog last."""
        self.wait_until(lambda: self.mcu.watchdog.timer.enable, 2500)

    @contextmanager
    def at_repl(self):
        """Leave the firmware, and start it again afterwards with whatever was changed meanwhile."""
        Unit(self).leave("repl")
        self.sleep_ms(150)
        try:
            yield
        finally:
            self._start("from calorig_fw.main import run; run()")
            self.wait_for_boot()

    def _start(self, source):
        self._exchange(b"\x01", b"to exit\r\n>")
        self._exchange(source.encode() + b"\x04", b"OK")

    def evaluate(self, source):
        """What the source prints at the REPL, as a value; None if nothing."""
        self._start(as_flashed(source))
        printed, error, _ = self._exchange(b"", b"\x04>").split(b"\x04")
        assert not error, error.decode()
        return ast.literal_eval(printed.decode() or "None")

    def _exchange(self, data, until):
        if data:
            self.write(data)
        deadline_ms = self.now_ms() + 2000
        while until not in self._heard:
            assert self.now_ms() < deadline_ms, bytes(self._heard)
            self._run(100, listening=True)
        end = self._heard.index(until) + len(until)
        heard, self._heard[:end] = bytes(self._heard[:end]), b""
        return heard

    def _run(self, ms, listening):
        self._listening, self._simulator.stopped = listening, False
        self._pause.schedule(ms * 1_000_000)
        while not self._simulator.stopped:
            self._simulator._execute_batch()
        self._catch_up()

    def _hear(self, data):
        self._heard += data
        if self._listening and data:
            self._simulator.stop()

    def take_heap(self, share):
        """Fill so much of the heap until the next reset, in a unit to which no PC has spoken. Gives the heap's size."""
        with self.at_repl():
            self.evaluate("import sys; del sys.modules['calorig_fw.session'], sys.modules['calorig_fw'].session")
            heap = self.evaluate("import gc; gc.collect(); print(gc.mem_free() + gc.mem_alloc())")
            self.evaluate(f"ballast = bytearray({math.ceil(heap * share)})")
        return heap

    def _feed(self, offset, value):
        if self.mcu.watchdog.timer.enable:
            self.longest_unfed_ms = max(self.longest_unfed_ms, self.now_ms() - self._fed_ms)
        self._fed_ms = self.now_ms()
        self._write_watchdog(offset, value)

    def _bite(self):
        self.watchdog_resets_us.append(self.now_us())
        self.cut_power()

    def cut_power(self):
        """And bring it back."""
        self._device.hard_reset(cause=ResetCause.WATCHDOG)
        self.mcu.watchdog.write_uint32(0, 0)  # the reset stops it
        self._pins.let_go()

    def _catch_up(self):
        self._timeline.advance_to(self.now_us())
