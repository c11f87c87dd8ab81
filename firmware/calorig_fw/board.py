"""The drivers together, and their safe state: no pulses, no coil driven, both sensors open."""

import sys

import machine
from machine import I2C, Pin

from calorig_fw import pins
from calorig_fw.clock import Clock
from calorig_fw.meter_port import MeterPort
from calorig_fw.panel import Panel
from calorig_fw.pulses import Pulses
from calorig_fw.relays import Relays
from calorig_fw.storage import Storage

_ROSC_CTRL = 0x40060000


def platform() -> str:
    """Only a real chip is "rp2". An emulator gives all ones for the ring oscillator, whose top byte is really 0."""
    emulated = sys.platform == "rp2" and machine.mem32[_ROSC_CTRL] & 0xFFFFFFFF == 0xFFFFFFFF
    return "rp2-emulated" if emulated else sys.platform


class Board:
    def __init__(self) -> None:
        self.pulses = Pulses()
        self.relays = Relays()
        self.panel = Panel()
        self.make_safe()
        self.clock = Clock()
        self.meter = MeterPort(self.clock)
        self.bus = I2C(pins.I2C_BUS, sda=Pin(pins.I2C_SDA), scl=Pin(pins.I2C_SCL), freq=400_000)
        self.storage = Storage(self.bus)
        self.storage.mend()

    def make_safe(self) -> None:
        try:
            self.pulses.stop()
        finally:
            self.relays.open_all()
