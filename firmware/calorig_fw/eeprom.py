"""A 24LC256 on I2C (Microchip DS20001203)."""

import time

from machine import I2C

from calorig_core.fault import Fault
from calorig_core.slots import Memory

_PAGE = 64
_WRITE_MS = 20  # four times the data sheet's longest write cycle


class Eeprom(Memory):
    def __init__(self, bus: I2C, device: int) -> None:
        self._bus = bus
        self._device = device

    def read(self, address: int, size: int) -> bytes:
        try:
            return self._bus.readfrom_mem(self._device, address, size, addrsize=16)
        except OSError:
            raise Fault("no-eeprom")

    def write(self, address: int, data: bytes) -> None:
        at = 0
        while at < len(data):
            size = _PAGE - (address + at) % _PAGE  # a write wraps within its page
            try:
                self._bus.writeto_mem(self._device, address + at, data[at : at + size], addrsize=16)
            except OSError:
                raise Fault("no-eeprom")
            self._wait()
            at += size

    def _wait(self) -> None:
        """The chip does not acknowledge while it writes. An empty write would bypass the I2C block."""
        for _ in range(_WRITE_MS):
            time.sleep_ms(1)
            try:
                self._bus.readfrom(self._device, 1)
                return
            except OSError:
                pass
        raise Fault("no-eeprom")
