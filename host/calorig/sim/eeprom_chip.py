"""A 24LC256 as its data sheet (Microchip DS20001203) has it, with power cuts in its writes and resets in its reads."""

import errno
from collections.abc import Callable

from calorig.sim.gpio import Gpio

SIZE = 32768
PAGE = 64
_WRITE_US = 5000


class PowerCut(BaseException):
    """The chip that runs the firmware stops wherever it is."""


class CutOffRead:
    """A read that a reset ended at the worst moment: the chip holds SDA for its acknowledge and eight zero bits."""

    def __init__(self, gpio: Gpio, sda: int, scl: int) -> None:
        self._gpio = gpio
        self._sda = sda
        self._bits_left = 0
        gpio.listen(scl, self._clock)

    def begin(self) -> None:
        self._bits_left = 9
        self._gpio.held_low.add(self._sda)

    def _clock(self, level: int) -> None:
        if self._bits_left and not level:
            self._bits_left -= 1
            if not self._bits_left:
                self._gpio.held_low.remove(self._sda)


class EepromChip:
    """`write` and `read` are whole I2C transfers; no acknowledgement is an OSError."""

    def __init__(self, now_us: Callable[[], int]) -> None:
        self.memory = bytearray(b"\xff" * SIZE)
        self.protected = False
        self.bytes_until_cut: int | None = None
        self._now_us = now_us
        self._pointer = 0
        self._busy_until_us = 0

    def write(self, transfer: bytes) -> None:
        self._acknowledge()
        self._pointer = int.from_bytes(transfer[:2], "big") % SIZE
        if self.protected or len(transfer) <= 2:
            return
        page = self._pointer - self._pointer % PAGE
        for offset, byte in enumerate(transfer[2:], self._pointer):
            if self.bytes_until_cut == 0:
                self.bytes_until_cut = None
                for at in range(offset % PAGE, PAGE):  # the chip rewrites the whole page, so the rest is lost
                    self.memory[page + at] = (at * 37 + byte) % 256
                raise PowerCut
            if self.bytes_until_cut:
                self.bytes_until_cut -= 1
            self.memory[page + offset % PAGE] = byte
        self._busy_until_us = self._now_us() + _WRITE_US

    def read(self, size: int) -> bytes:
        self._acknowledge()
        data = self.memory[self._pointer : self._pointer + size]
        data += self.memory[: size - len(data)]
        self._pointer = (self._pointer + size) % SIZE
        return bytes(data)

    def _acknowledge(self) -> None:
        if self._now_us() < self._busy_until_us:
            raise OSError(errno.EIO)
