"""The drivers together, and their safe state: no pulses, no coil driven, both sensors open."""

import sys
import time

import machine
from machine import I2C, Pin

from calorig_fw import pins
from calorig_fw.clock import Clock
from calorig_fw.meter_port import MeterPort
from calorig_fw.panel import NoPanel, Panel
from calorig_fw.plain_relays import PlainRelays
from calorig_fw.pulses import Pulses
from calorig_fw.relays import Relays
from calorig_fw.storage import Storage

_ROSC_CTRL = 0x40060000
_I2C_TIMEOUT_US = 500_000  # it covers a whole transfer, and the longest record takes 50 ms to read


def platform() -> str:
    """Only a real chip is "rp2". An emulator gives all ones for the ring oscillator, whose top byte is really 0."""
    emulated = sys.platform == "rp2" and machine.mem32[_ROSC_CTRL] & 0xFFFFFFFF == 0xFFFFFFFF
    return "rp2-emulated" if emulated else sys.platform


def _revision() -> int:
    straps = [Pin(number, Pin.IN, Pin.PULL_UP) for number in pins.REVISION_PINS]
    time.sleep_ms(2)  # for the pull-ups to charge an open pin
    return pins.REVISION + sum((1 - strap.value()) << bit for bit, strap in enumerate(straps))


def _free_bus(sda: Pin, scl: Pin) -> None:
    """An EEPROM that a reset caught in a transfer holds SDA for up to nine clocks. A call outlasts half a clock."""
    for pin in (scl, sda):
        pin.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
    for _ in range(9):
        if not sda.value():  # more clocks would be a byte to write
            scl.value(0)
            scl.value(1)
    sda.value(0)  # a start, which drops a half-sent page, and a stop
    sda.value(1)


class Board:
    def __init__(self) -> None:
        self.pulses = Pulses()
        self.relays = Relays() if pins.RELAY_DRIVER == "latching" else PlainRelays()
        self.panel = NoPanel() if pins.BUTTON is None else Panel()
        self.make_safe()
        self.revision = _revision()
        self.clock = Clock()
        self.meter = MeterPort(self.clock)
        sda, scl = Pin(pins.I2C_SDA), Pin(pins.I2C_SCL)
        _free_bus(sda, scl)
        self.bus = I2C(pins.I2C_BUS, sda=sda, scl=scl, freq=400_000, timeout=_I2C_TIMEOUT_US)
        self.storage = Storage(self.bus)
        self.storage.mend()

    def parts(self) -> list[str]:
        """Those of the optional parts that this board has."""
        fitted = (
            ("counter", pins.COUNTER_IN is not None and self.revision >= pins.COUNTER_FROM_REVISION),
            ("read-back", pins.PULSE_BACK is not None),
            ("thermometer", pins.THERMOMETER is not None),
            ("second-eeprom", pins.OPEN_EEPROM is not None),
            ("panel", pins.BUTTON is not None),
        )
        return [name for name, there in fitted if there]

    def make_safe(self) -> None:
        try:
            self.pulses.stop()
        finally:
            self.relays.open_all()
