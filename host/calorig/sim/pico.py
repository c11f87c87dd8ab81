"""A Pico with MicroPython, as far as the firmware can tell: its modules, USB, watchdog and reset."""

import io
import os
import zlib
from collections import deque
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any, NoReturn

from calorig.sim import peripherals, pio
from calorig.sim.eeprom_chip import PowerCut
from calorig.sim.firmware_files import FirmwareFiles, Flash
from calorig.sim.gpio import Gpio
from calorig.sim.long_turn import LongTurn
from calorig.sim.serial_wire import SerialWire
from calorig.sim.timeline import Timeline

_TICKS = 1 << 30
_TICKS_AT_START = _TICKS - 20_000  # so that every run meets the wrap
_LONGEST_WATCHDOG_MS = 8388
_BOOT_US = 300_000
_BYTES = [bytes([byte]) for byte in range(256)]


class _Reset(BaseException):
    pass


class _Bootloader(BaseException):
    pass


class _Registers:
    """`machine.mem32`, for the few addresses that the firmware uses."""

    def __init__(self, stop_watchdog: Callable[[], None]) -> None:
        self._stop_watchdog = stop_watchdog

    def __setitem__(self, address: int, value: int) -> None:
        if (address, value) != (0x4005B000, 1 << 30):
            raise NotImplementedError("only stopping the watchdog is simulated")
        self._stop_watchdog()


class Pico:
    """`left` is "repl" or "bootloader" from when the firmware has left for it, until a reset.

    A `least_idle_ms` above the firmware's own spares idle turns, and makes it that much slower to notice anything.
    """

    def __init__(
        self, timeline: Timeline, uart: SerialWire, chip_id: bytes, replaced_files: dict[str, bytes] | None = None
    ) -> None:
        self.gpio = Gpio()
        self.i2c: dict[int, peripherals.I2cDevice] = {}
        self.usb_in: deque[int] = deque()
        self.usb_out = bytearray()
        self.resets = self.least_idle_ms = 0
        self.firmware: Any = None
        self.left = ""
        self.before_boot: Callable[[], None] = lambda: None
        self.flash = Flash(replaced_files or {})
        self._timeline = timeline
        self._outputs: set[int] = set()
        self._machines = [pio.StateMachine(timeline, self.gpio) for _ in range(8)]
        self._idle_until_us = 0
        self._long_turn: LongTurn | None = None
        self._wrote = False
        self._watchdog_us = self._fed_us = 0
        self._files = FirmwareFiles(self._modules(uart, chip_id), self.flash)
        self.pins = self._files.load("pins")

    def step(self, until_us: int) -> None:
        """One turn of the firmware's loop, which idles no longer than `until_us`."""
        self._idle_until_us = until_us
        try:
            if self.firmware is None:
                self.before_boot()
                self._timeline.advance(_BOOT_US)
                self.firmware = self._files.load("main").Firmware()
            elif self.left:
                self.usb_in.clear()
                self._pass_until(until_us)
            elif not self._turn():
                self.left = "repl"
        except _Bootloader:
            self.left = "bootloader"
        except (_Reset, PowerCut):
            self.reset()
        # One wait for the whole turn: many short ones would keep the threads of a page's other benches waiting.
        self._timeline.advance(0)

    def reset(self) -> None:
        """A hard reset: the state machines stop, and every pin is pulled down."""
        self.resets += 1
        self.firmware = self._long_turn = None
        self.left = ""
        self._watchdog_us = 0
        self.usb_in.clear()
        for machine in self._machines:
            machine.active(0)
        for pin in self._outputs:
            self.gpio.drive(pin, 0)
        self._outputs.clear()

    def sleep_ms(self, ms: int) -> None:
        self._pass_until(self._timeline.now_us + ms * 1000)

    def _turn(self) -> bool:
        """An on-site test is one long turn, which pauses wherever a short one would have ended."""
        if not (self._long_turn or self.firmware.button.due):
            return bool(self.firmware.step())
        self._long_turn, self._wrote = self._long_turn or LongTurn(self.firmware.step), False
        going = self._long_turn.resume()
        if going is not None:
            self._long_turn = None
        return going is not False

    def _write(self, data: bytes) -> None:
        self.usb_out += data
        self._wrote = True

    def _pass_until(self, target_us: int) -> None:
        if self._watchdog_us and target_us > self._fed_us + self._watchdog_us:
            self._timeline.hurry_to(self._fed_us + self._watchdog_us)
            raise _Reset
        self._timeline.hurry_to(target_us)

    def _poll(self, timeout_ms: int) -> bool:
        if not timeout_ms:
            return bool(self.usb_in)
        if self._long_turn and (self._wrote or self._timeline.now_us >= self._idle_until_us):
            self._long_turn.pause()
        if not self.usb_in:
            idle_us = max(timeout_ms, self.least_idle_ms) * 1000
            self._pass_until(min(self._timeline.now_us + idle_us, self._idle_until_us))
        return bool(self.usb_in)

    def _start_watchdog(self, timeout: int) -> SimpleNamespace:
        if timeout > _LONGEST_WATCHDOG_MS:
            raise ValueError("timeout exceeds 8388")
        self._watchdog_us = timeout * 1000
        self._feed()
        return SimpleNamespace(feed=self._feed)

    def _stop_watchdog(self) -> None:
        self._watchdog_us = 0

    def _feed(self) -> None:
        self._fed_us = self._timeline.now_us

    def _modules(self, uart: SerialWire, chip_id: bytes) -> dict[str, Any]:
        def reset() -> NoReturn:
            raise _Reset

        def bootloader() -> NoReturn:
            raise _Bootloader

        module = SimpleNamespace
        usb = module(read=lambda size: _BYTES[self.usb_in.popleft()], write=self._write)
        return {
            "machine": module(
                Pin=type("Pin", (peripherals.Pin,), {"gpio": self.gpio, "outputs": self._outputs}),
                I2C=partial(peripherals.I2c, self.i2c),
                UART=partial(peripherals.Uart, uart, self._timeline),
                WDT=self._start_watchdog,
                reset=reset,
                bootloader=bootloader,
                mem32=_Registers(self._stop_watchdog),
                unique_id=lambda: chip_id,
            ),
            "rp2": module(asm_pio=pio.asm_pio, PIO=module(OUT_LOW=2), StateMachine=self._machines.__getitem__),
            "time": module(
                sleep_ms=self.sleep_ms,
                ticks_ms=lambda: (_TICKS_AT_START + self._timeline.now_us // 1000) % _TICKS,
                ticks_diff=lambda new, old: (new - old + _TICKS // 2) % _TICKS - _TICKS // 2,
            ),
            "select": module(POLLIN=1, poll=lambda: module(register=lambda *what: None, poll=self._poll)),
            "sys": module(platform="sim", modules={}, stdin=module(buffer=usb), stdout=module(buffer=usb)),
            "os": module(urandom=os.urandom, listdir=self.flash.listdir),
            "gc": module(collect=lambda: None, mem_free=lambda: 0, threshold=lambda amount: None),
            "deflate": module(ZLIB=1, DeflateIO=lambda stream, kind: io.BytesIO(zlib.decompress(stream.read()))),
            "micropython": module(kbd_intr=lambda character: None),
        }
