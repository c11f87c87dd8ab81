"""MicroPython's `machine` classes, over simulated pins and buses."""

import errno
from typing import Any, Protocol

from calorig.sim.gpio import Gpio
from calorig.sim.serial_wire import SerialWire
from calorig.sim.timeline import Timeline


class I2cDevice(Protocol):
    def write(self, transfer: bytes) -> None: ...
    def read(self, size: int) -> bytes: ...


class Pin:
    """Each chip makes its own subclass, with its `gpio` and its set of `outputs`."""

    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    gpio: Gpio
    outputs: set[int]

    def __init__(self, number: int, mode: int | None = None, pull: int | None = None, value: int | None = None) -> None:
        self.number = number
        self.init(mode, pull, value)

    def init(self, mode: int | None = None, pull: int | None = None, value: int | None = None) -> None:
        if mode in (self.OUT, self.OPEN_DRAIN):
            self.outputs.add(self.number)
        if value is not None:
            self.value(value)

    def value(self, level: int | None = None) -> int:
        if level is not None and self.number in self.outputs:
            self.gpio.drive(self.number, 1 if level else 0)
        return 0 if self.number in self.gpio.held_low else self.gpio.levels[self.number]


class I2c:
    def __init__(self, devices: dict[int, I2cDevice], bus: int, sda: Pin, **rest: Any) -> None:
        self._devices = devices
        self._sda = sda

    def readfrom(self, device: int, size: int) -> bytes:
        return self._device(device).read(size)

    def readfrom_mem(self, device: int, address: int, size: int, addrsize: int = 8) -> bytes:
        self.writeto_mem(device, address, b"", addrsize)
        return self.readfrom(device, size)

    def writeto_mem(self, device: int, address: int, data: bytes, addrsize: int = 8) -> None:
        self._device(device).write(address.to_bytes(addrsize // 8, "big") + data)

    def _device(self, device: int) -> I2cDevice:
        if self._sda.number in self._sda.gpio.held_low:
            raise OSError(errno.ETIMEDOUT)
        if device not in self._devices:
            raise OSError(errno.EIO)
        return self._devices[device]


class Uart:
    def __init__(
        self,
        wire: SerialWire,
        timeline: Timeline,
        bus: int,
        baudrate: int,
        bits: int,
        parity: int | None,
        stop: int,
        **rest: Any,
    ) -> None:
        wire.configure(baudrate, f"{bits}{'N' if parity is None else 'EO'[parity]}{stop}")
        wire.take()
        self._wire = wire
        self._timeline = timeline
        self._done_us = 0
        self.any = wire.waiting

    def read(self, size: int) -> bytes | None:
        return self._wire.take(size) or None

    def write(self, data: bytes) -> int:
        self._wire.send(bytes(data))
        self._done_us = max(self._done_us, self._timeline.now_us) + len(data) * self._wire.byte_us
        return len(data)

    def txdone(self) -> bool:
        return self._timeline.now_us >= self._done_us
