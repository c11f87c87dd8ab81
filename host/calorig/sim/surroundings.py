"""Everything around the Pico: relays and resistors, EEPROMs, and the meter with its two ports."""

import math
import random
from collections.abc import Callable
from typing import Any

from calorig.sim.counter_input import CounterInput
from calorig.sim.eeprom_chip import EepromChip
from calorig.sim.example_unit import calibration_of, paths_ohm, real_ohms
from calorig.sim.gpio import Gpio
from calorig.sim.meter_bay import MeterBay
from calorig.sim.misbuilt import MisbuiltPanel, PhotoMos, counter_level
from calorig.sim.misbuilt_relays import MisbuiltBank
from calorig.sim.mistakes import Mistakes
from calorig.sim.peripherals import I2cDevice
from calorig.sim.plain_relays import PlainRelays
from calorig.sim.scenario import Scenario
from calorig.sim.serial_wire import SerialWire, noisy
from calorig.sim.timeline import Timeline
from calorig.sim.tmp117 import Tmp117
from calorig.support.errors import InputError
from calorig.unit import board as boards

_LEADS = {"open-t1": (0, math.inf), "open-t2": (1, math.inf), "shorted-t1": (0, 0.0), "shorted-t2": (1, 0.0)}


class Surroundings:
    def __init__(self, scenario: Scenario, timeline: Timeline, mode: str = "pulses") -> None:
        self.scenario = scenario
        self.board = boards.load(scenario.unit.board)
        self.replaced_files = boards.replaced_files(self.board)
        self.calibration = calibration_of(scenario.unit, scenario.seed)
        now_us: Callable[[], int] = lambda: timeline.now_us  # noqa: E731
        self.mistakes = Mistakes(scenario.faults, self.board.name)
        ohms = real_ohms(scenario.unit, self.calibration, scenario.seed)
        self.relays = MisbuiltBank(ohms, now_us, self.calibration.t3_ohm, self.mistakes)
        self.photomos = PhotoMos(self.mistakes, "dead-pulse-output" in scenario.faults, self._pulse_edge)
        self.relays.paths_ohm = paths_ohm(scenario.unit, len(self.relays.ohms))
        self.relays.repeatability_ohm = scenario.unit.repeatability_mohm / 1e3
        self.relays.chance = random.Random(f"contacts {scenario.seed}")
        self.counter_input = CounterInput(timeline)
        self.sealed_eeprom, self.open_eeprom = EepromChip(now_us), EepromChip(now_us)
        self.bay = MeterBay(scenario, timeline, self._ohms, mode)
        self.calculator, self.meter = self.bay.calculator, self.bay.meter
        self.thermometer = Tmp117(scenario.unit.board_c)
        self.unit_wire = SerialWire(timeline, self.meter.hear)
        self.optical_wire = SerialWire(timeline, self.meter.hear)
        self.pulses_out = 0
        self._timeline = timeline
        self._break_what_is_asked()

    def attach(self, gpio: Gpio, pins: Any) -> None:
        """`pins` is the firmware's pin map."""
        board = self.board
        revision = self._strap(gpio)
        counter_pin = board.counter_in if revision >= board.counter_from_revision else None
        if counter_pin is not None and (stuck_level := counter_level(self.mistakes)) is not None:
            gpio.drive(counter_pin, stuck_level)
            counter_pin = None
        self.counter_input.attach(gpio, counter_pin)
        if pins.BUTTON is not None:
            self.panel = MisbuiltPanel(self._timeline, len(self.relays.ohms), gpio, pins, self.mistakes)
        if board.relay_driver == "plain":
            PlainRelays(self.relays, board, gpio, self._timeline)
        else:
            gpio.listen(pins.RELAY_DATA, self.relays.data)
            gpio.listen(pins.RELAY_CLOCK, self.relays.clock)
            gpio.listen(pins.RELAY_LATCH, self.relays.latch)
            gpio.listen(pins.RELAY_ENABLE, self.relays.enable)
        self.photomos.attach(gpio, pins)

    def i2c_devices(self, pins: Any) -> dict[int, I2cDevice]:
        devices: tuple[tuple[int | None, I2cDevice], ...] = (
            (pins.SEALED_EEPROM, self.sealed_eeprom),
            (pins.OPEN_EEPROM, self.open_eeprom),
            (pins.THERMOMETER, self.thermometer),
        )
        return {address: device for address, device in devices if address is not None}

    def _strap(self, gpio: Gpio) -> int:
        """Close the straps that tell the board's revision, and return that."""
        board = self.board
        last = board.revision + 2 ** len(board.revision_pins) - 1
        revision = self.scenario.unit.revision or min(last, max(board.revision, board.counter_from_revision))
        if not board.revision <= revision <= last:
            raise InputError(
                f"Board {board.name} has revisions {board.revision} to {last}.", advice="Correct unit.revision."
            )
        for bit, pin in enumerate(board.revision_pins):
            gpio.drive(pin, 1)
            if (revision - board.revision) >> bit & 1:
                gpio.drive(pin, 0)
        return revision

    def _ohms(self, sensor: int) -> float:
        if sensor >= 2:
            return self.relays.fixed_ohms[min(sensor - 2, 1)]
        two_wires = self.scenario.meter.wires == 2
        return self.relays.two_wire_resistance(sensor) if two_wires else self.relays.resistance(sensor)

    def _pulse_edge(self, level: int) -> None:
        self.pulses_out += level
        faults, struck = self.scenario.faults, self.pulses_out % 10 == 1
        if not (struck and "lost-pulses" in faults):
            self.calculator.edge(level)
        if struck and level and "extra-pulses" in faults:
            self.calculator.count_pulse()

    def _break_what_is_asked(self) -> None:
        faults = self.scenario.faults
        for name, wire in (("unit", self.unit_wire), ("optical", self.optical_wire)):
            wire.echo = "echo" in faults
            if "noisy-line" in faults:
                wire.spoil = noisy(f"{name} {self.scenario.seed}")
        if self.mistakes.has("dead", "U11"):
            self.unit_wire.spoil = lambda frame: b""
        self.meter.awake = "silent-meter" not in faults
        if "slow-meter" in faults:
            self.meter.delay_us = 1_500_000
        self.relays.leads.update(lead for name, lead in _LEADS.items() if name in faults)
        # A weld shows at the next point, so it is put on the first relay that this meter's run closes.
        kind = self.scenario.meter.kind
        used = [n for n, (r1, r2) in enumerate(self.relays.ohms, 1) if ("heat" if r1 > r2 else "cooling") in kind]
        if "stuck-relay" in faults:
            self.relays.welded.update((number, 0) for number in used[:1])
        if "dead-relay" in faults:
            self.relays.dead.update((number, 1) for number in used[-1:])
