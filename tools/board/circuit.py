"""The circuit, one method a block. GPIO numbers and I2C addresses come from the firmware's pin map."""

import runpy
from pathlib import Path
from typing import Any

from skidl import Net

from . import bill, parts
from .parts import capacitor, chip, foil, led, resistor, terminals

PIN_MAP = runpy.run_path(str(Path(__file__).resolve().parents[2] / "firmware" / "calorig_fw" / "pins.py"))
REVISION = 2
_POINTS = range(1, bill.PLACES_FOR_POINTS + 1)
_BUFFERED = ("RELAY_DATA", "RELAY_CLOCK", "RELAY_LATCH", "LED_DATA", "LED_CLOCK", "LED_LATCH", "PULSE_OUT")
_UNBUFFERED = ("RELAY_ENABLE", "LED_ENABLE", "PULSE_BACK", "COUNTER_IN", "BUTTON", "ASK_LED")
_BUSES = ("METER_TX", "METER_RX", "I2C_SDA", "I2C_SCL")
_DRAINS = (4, 5, 6, 7, 14, 15, 16, 17)
_COLOURS = {"PASS": "green", "FAIL": "red", "FAULT": "yellow", "POINT": "white"}


class Board:
    def __init__(self, sensor: str) -> None:
        self.ground, self.v3, self.v5 = Net("GND"), Net("+3V3"), Net("+5V")
        self.gpio = {name: Net(name) for name in _BUFFERED + _UNBUFFERED + _BUSES}
        self.buffered = {name: Net(f"{name}_5V") for name in _BUFFERED}
        self.coils_off, self.leds_off = Net("COILS_OFF"), Net("LEDS_OFF")
        self.coils = {
            (point, job, side): Net(f"P{point}_{job}_T{side}")
            for point in _POINTS
            for job in ("SET", "RESET")
            for side in (1, 2)
        }
        self.pulse_switch, self.pulse_plus = Net("PULSE_SWITCH"), Net("PULSE_PLUS")
        self.ohms = bill.sensor_values(sensor)
        # Parts are numbered as they are made, and the layout and `unit accept` know those numbers. So add at the end.
        blocks = {
            "Sensors": self._sensors,
            "Pico and buffer": self._pico,
            "Coil drivers": self._coil_drivers,
            "Pulse output": self._pulses,
            "Memories and thermometer": self._memory,
            "Serial line": self._meter_line,
            "Counter input": self._counter,
            "Panel": self._panel,
            "Protection of the pulse output": self._protection,
        }
        self.blocks: dict[str, list[Any]] = {}
        for title, make in blocks.items():
            first = len(self.ground.circuit.parts)
            make()
            self.blocks[title] = self.ground.circuit.parts[first:]

    def _powered(self, name: str, supply: Any, wiring: dict[int, Any]) -> None:
        chip(name, wiring)
        capacitor("100n", supply, self.ground)

    def _pico(self) -> None:
        """The firmware reads 1 + the binary number of the grounded straps, so a board without any is revision 1."""
        gpio = {PIN_MAP[name]: net for name, net in self.gpio.items()}
        straps = {pin: self.ground for bit, pin in enumerate(PIN_MAP["REVISION_PINS"]) if (REVISION - 1) >> bit & 1}
        parts.pico(gpio | straps, {"GND": self.ground, "3V3": self.v3, "VBUS": self.v5})
        capacitor("4.7u", self.v5, self.ground)
        self._buffer()

    def _buffer(self) -> None:
        """A TPIC6B595 needs 0.85 of its 5 V for a high, which the Pico's 3.3 V is not."""
        ground = self.ground
        wiring = {1: ground, 19: ground, 10: ground, 20: self.v5, 9: ground, 11: None}
        for index, name in enumerate(_BUFFERED):
            wiring |= {2 + index: self.gpio[name], 18 - index: self.buffered[name]}
        self._powered("SN74AHCT541N", self.v5, wiring)
        for name in ("RELAY_ENABLE", "LED_ENABLE", "PULSE_OUT"):  # off before the Pico's 3.3 V is up, or with no Pico
            resistor("10k", self.gpio[name], ground)

    def _coil_drivers(self) -> None:
        """A coil is driven only while RELAY_ENABLE is high, and for at most 0.45 RC = 45 ms after it rose."""
        ground, v5, enable = self.ground, self.v5, self.gpio["RELAY_ENABLE"]
        window, timing = Net("COIL_WINDOW"), Net("COIL_TIMING")
        resistor("100k", v5, timing)
        capacitor("1u", timing, ground)
        one_shot = {1: ground, 2: enable, 3: v5, 4: None, 13: window, 14: ground, 15: timing}
        spare = {9: ground, 10: ground, 11: ground, 5: None, 12: None, 6: None, 7: None}
        self._powered("CD74HCT123E", v5, one_shot | spare | {8: ground, 16: v5})
        gates = {1: enable, 2: window, 3: self.coils_off, 4: self.gpio["LED_ENABLE"], 5: v5, 6: self.leds_off}
        spare = {9: ground, 10: ground, 8: None, 12: ground, 13: ground, 11: None}
        self._powered("SN74HCT00N", v5, gates | spare | {7: ground, 14: v5})
        self._chain("RELAY", self.coils_off, list(self.coils.values()))

    def _chain(self, name: str, off: Any, outputs: list[Any]) -> None:
        """Output 0 is the first drain of the register nearest the Pico."""
        data, clock, latch = (self.buffered[f"{name}_{line}"] for line in ("DATA", "CLOCK", "LATCH"))
        for first in range(0, len(outputs), 8):
            onward = Net(f"{name}_DATA_{first + 8}") if first + 8 < len(outputs) else None
            wiring = {2: self.v5, 3: data, 8: self.v5, 9: off, 12: latch, 13: clock, 18: onward}
            wiring |= dict.fromkeys((1, 10, 11, 19, 20), self.ground)  # 1 and 20 are unused on the 6B595
            wiring |= dict.fromkeys(_DRAINS) | dict(zip(_DRAINS, outputs[first:], strict=False))
            self._powered("TPIC6B595N", self.v5, wiring)
            data = onward

    def _sensors(self) -> None:
        """Each floats, with no capacitor. A relay switches force and sense, which join only at the resistor.

        On the board t2 is the mirror image of t1. So its relays' poles change places, and its terminals run backwards.
        """
        force, sense, low = ({side: Net(f"T{side}_{name}") for side in (1, 2)} for name in ("FORCE", "SENSE", "LOW"))
        for point in _POINTS:
            for side, force_pin, sense_pin in ((1, 4, 9), (2, 9, 4)):
                high = Net(f"P{point}_T{side}")
                foil(self.ohms[bill.foil_reference(point, side)], high, low[side])
                set_coil, reset_coil = self.coils[point, "SET", side], self.coils[point, "RESET", side]
                contacts = {force_pin: force[side], sense_pin: sense[side], 5: high, 8: high, 3: None, 10: None}
                chip("G6SK-2 DC5", contacts | {1: self.v5, 12: set_coil, 6: self.v5, 7: reset_coil})
        terminals("METER_T1", force[1], sense[1], low[1], low[1])
        terminals("METER_T2", low[2], low[2], sense[2], force[2])
        terminals("OHMMETER_T1", low[1], low[1], sense[1], force[1])
        terminals("OHMMETER_T2", force[2], sense[2], low[2], low[2])
        for name, reference in bill.FIXED.items():
            one, other = Net(f"{name}_HIGH"), Net(f"{name}_LOW")
            resistor(self.ohms[reference], one, other)
            terminals(f"METER_{name}", one, one, other, other)

    def _pulses(self) -> None:
        """The two LEDs are in series, so the read-back answers to the very current that closes the meter's side."""
        first, second, minus = (Net(f"PULSE_{name}") for name in ("LED_1", "LED_2", "MINUS"))
        back, switch = self.gpio["PULSE_BACK"], self.pulse_switch
        resistor("330", self.buffered["PULSE_OUT"], first)
        chip("AQW214", {1: first, 2: second, 3: second, 4: self.ground, 8: switch, 7: minus, 6: self.v3, 5: back})
        resistor("10k", back, self.ground)
        terminals("METER_VOLUME", self.pulse_plus, minus)

    def _protection(self) -> None:
        """The fuse takes seconds to trip, so the resistor keeps 24 V within what the PhotoMOS can carry."""
        parts.fused(self.pulse_switch, Net("PULSE_FUSE"), self.pulse_plus)

    def _memory(self) -> None:
        ground, v3, sda, scl = self.ground, self.v3, self.gpio["I2C_SDA"], self.gpio["I2C_SCL"]
        resistor("3.3k", v3, sda)
        resistor("3.3k", v3, scl)
        protect = Net("WRITE_PROTECT")
        resistor("10k", protect, ground)
        parts.header("SEAL", v3, protect, ref="JP1")
        for name, write_protect in (("SEALED_EEPROM", protect), ("OPEN_EEPROM", ground)):
            address = {1 + bit: v3 if PIN_MAP[name] >> bit & 1 else ground for bit in range(3)}
            self._powered("24LC256-I/P", v3, address | {4: ground, 5: sda, 6: scl, 7: write_protect, 8: v3})
        strap = {0x48: ground, 0x49: v3, 0x4A: sda, 0x4B: scl}[PIN_MAP["THERMOMETER"]]
        chip("TMP117AIDRVR", {1: scl, 2: ground, 3: None, 4: strap, 5: v3, 6: sda})
        parts.part("Device", "C", "100n 0603", "Capacitor_SMD:C_0603_1608Metric", {1: v3, 2: ground})

    def _meter_line(self) -> None:
        """The meter supplies its own side of the isolator, which so takes its logic level."""
        supply, ground = parts.supplied_from_outside("LINE_SUPPLY"), parts.supplied_from_outside("LINE_GND")
        outward, inward = Net("LINE_TO_METER"), Net("LINE_FROM_METER")
        near = {1: self.v3, 2: self.gpio["METER_RX"], 3: self.gpio["METER_TX"], 4: self.ground}
        self._powered("ADuM1201ARZ", self.v3, near | {5: ground, 6: outward, 7: inward, 8: supply})
        capacitor("100n", supply, ground)
        resistor("100k", supply, inward)
        resistor("10k", self.v3, self.gpio["METER_TX"])  # or a Pico in reset would send the meter a break
        terminals("METER_DATA", supply, ground, outward, inward)
        terminals("HEAD_SUPPLY", self.v3, self.ground)

    def _counter(self) -> None:
        """A floating 5 V drives about 4 mA through the LED and the meter's output. COUNTER_IN is low meanwhile."""
        supply, anode, plus, minus = (Net(f"COUNTER_{name}") for name in ("SUPPLY", "ANODE", "PLUS", "MINUS"))
        count = self.gpio["COUNTER_IN"]
        self._powered("H11L1M", self.v3, {1: anode, 2: plus, 3: None, 4: count, 5: self.ground, 6: self.v3})
        resistor("1k", self.v3, count)
        chip("MEE1S0505SC", {1: self.ground, 2: self.v5, 3: minus, 4: supply}, ref="U13")
        capacitor("1u", self.v5, self.ground)
        capacitor("1u", supply, minus)
        resistor("220", supply, minus)  # the converter is unregulated, and needs a tenth of its 200 mA as a load
        resistor("1k", supply, anode)
        chip("1N4148", {1: anode, 2: plus}, ref="D22")  # the LED stands only 6 V backwards
        terminals("COUNTER", plus, minus)

    def _panel(self) -> None:
        cathodes = []
        for point in _POINTS:
            for meaning, colour in _COLOURS.items():
                anode, cathode = Net(f"P{point}_{meaning}_ANODE"), Net(f"P{point}_{meaning}")
                resistor("1k", self.v5, anode)
                cathodes.append(cathode)
                led(colour, anode, cathode, ref=f"D{len(cathodes)}")
        self._chain("LED", self.leds_off, cathodes)
        anode = Net("ASK_ANODE")
        resistor("330", self.gpio["ASK_LED"], anode)
        led("orange", anode, self.ground, ref="D21")
        wiring = {1: self.gpio["BUTTON"], 2: self.ground}
        parts.part("Switch", "SW_Push", "START", "Button_Switch_THT:SW_PUSH_6mm", wiring)
        parts.header("LID_BUTTON", self.gpio["BUTTON"], self.ground, ref="J10")
