"""The drivers together, and their safe state: no pulses, no coil driven, both sensors open."""

from machine import I2C, Pin

from calorig_fw import pins
from calorig_fw.clock import Clock
from calorig_fw.meter_port import MeterPort
from calorig_fw.pulses import Pulses
from calorig_fw.relays import Relays
from calorig_fw.storage import Storage


class Board:
    def __init__(self) -> None:
        self.pulses = Pulses()
        self.relays = Relays()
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
