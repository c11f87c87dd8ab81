"""The netlist that a builder gets, held against the pin map and the running firmware."""

import csv
import re
import subprocess
import sys
from collections import defaultdict
from importlib.util import find_spec

import pytest

from calorig.unit import Unit
from tests.support import ROOT, make_rig, need
from tools.board.__main__ import symbols

PINS = make_rig().pico.pins
# The Pico's pin of GP0, GP1 and so on, from its datasheet.
PICO_PIN = (1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20, 21, 22, 24, 25, 26, 27, 29)
POINTS_C = [(44.3, 41), (80, 65), (160, 20), (15, 18.3), (6, 20)]
# Where each signal must arrive: a part's value and pin, after the buffer if it passes that.
ARRIVES = {
    "METER_TX": ("ADuM1201ARZ", 3),
    "METER_RX": ("ADuM1201ARZ", 2),
    "I2C_SDA": ("24LC256-I/P", 5),
    "I2C_SCL": ("24LC256-I/P", 6),
    "RELAY_DATA": ("TPIC6B595N", 3),
    "RELAY_CLOCK": ("TPIC6B595N", 13),
    "RELAY_LATCH": ("TPIC6B595N", 12),
    "RELAY_ENABLE": ("CD74HCT123E", 2),
    "LED_DATA": ("TPIC6B595N", 3),
    "LED_CLOCK": ("TPIC6B595N", 13),
    "LED_LATCH": ("TPIC6B595N", 12),
    "LED_ENABLE": ("SN74HCT00N", 4),
    "PULSE_OUT": ("330", 1),
    "PULSE_BACK": ("AQW214", 5),
    "BUTTON": ("START", 1),
    "ASK_LED": ("330", 1),
}


def ohm(celsius, r0=500):
    return r0 * (1 + 3.9083e-3 * celsius - 5.775e-7 * celsius**2)


def python(*arguments):
    need(find_spec("skidl") and symbols(), "there is no SKiDL or no KiCad library: see docs/testing.md")
    return subprocess.run([sys.executable, *map(str, arguments)], cwd=ROOT, capture_output=True, text=True)


class Netlist:
    def __init__(self, text):
        self.values = dict(re.findall(r'\(comp\s+\(ref "(.*?)"\)\s+\(value "(.*?)"', text))
        self.nets, self.pins = {}, defaultdict(list)
        for name, nodes in re.findall(r'\(code \d+\)\s+\(name "(.*?)"\)(.*?)(?=\(code|\Z)', text, re.S):
            for part, pin in re.findall(r'\(ref "(.*?)"\)\s+\(pin "(\d+)"', nodes):
                self.nets[part, int(pin)] = name
                self.pins[name].append((part, int(pin)))

    def parts(self, value):
        return [part for part, its in self.values.items() if its == value]

    def at(self, value, pin):
        (part,) = self.parts(value)
        return self.nets.get((part, pin))

    def on(self, net, value, pin):
        return [part for part, its in self.pins.get(net, []) if (self.values[part], its) == (value, pin)]

    def pico(self, pin):
        return self.at("PICO_1-20", pin) if pin <= 20 else self.at("PICO_21-40", pin - 20)

    def signal(self, name):
        net = self.pico(PICO_PIN[getattr(PINS, name)])
        buffered = [self.at("SN74AHCT541N", 20 - pin) for pin in range(2, 10) if self.at("SN74AHCT541N", pin) == net]
        return buffered[0] if buffered else net

    def chain(self, name, off):
        """The nets on the outputs, counted from the Pico."""
        outputs, data = [], self.signal(f"{name}_DATA")
        while found := self.on(data, "TPIC6B595N", 3):
            control = [self.nets[found[0], pin] for pin in (13, 12, 9, 8)]
            assert control == [self.signal(f"{name}_CLOCK"), self.signal(f"{name}_LATCH"), off, self.pico(40)]
            outputs += [self.nets.get((found[0], pin)) for pin in (4, 5, 6, 7, 14, 15, 16, 17)]
            data = self.nets.get((found[0], 18))
        return outputs

    def joined(self, net):
        """Every net that some part ties to this one, taking isolators and relay coils as barriers."""
        sides = {"G6SK-2 DC5": (1, 12, 6, 7), "AQW214": (7, 8), "ADuM1201ARZ": (5, 6, 7, 8)}
        found, waiting = set(), [net]
        while waiting:
            found.add(net := waiting.pop())
            for part, pin in self.pins[net]:
                side = sides.get(self.values[part], ())
                near = {n for (p, other), n in self.nets.items() if p == part and (other in side) == (pin in side)}
                waiting += near - found - set(waiting)
        return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("board")
    done = python("-m", "tools.board", folder)
    assert done.returncode == 0 and "No errors or warnings found while running ERC" in done.stderr, done.stderr
    return folder


@pytest.fixture(scope="module")
def board(folder):
    return Netlist((folder / "calorig-Pt500.net").read_text())


def test_the_rule_check_fails_on_one_open_ground(tmp_path):
    script = f"""
import os, sys
sys.path.insert(0, os.getcwd()); os.chdir({str(tmp_path)!r})
from tools.board.__main__ import build, complaints, symbols
circuit = build("Pt100", symbols())
next(part for part in circuit.parts if part.value == "TMP117AIDRVR")[2].disconnect()
print(complaints(circuit))
"""
    assert python("-c", script).stdout.strip() == "1"


def test_every_gpio_of_the_pin_map_arrives_where_it_should_and_no_other_is_used(board):
    others = {"POINTS", "METER_UART", "I2C_BUS", "SEALED_EEPROM", "OPEN_EEPROM", "THERMOMETER"}
    assert {name for name in vars(PINS) if name.isupper()} == ARRIVES.keys() | others
    assert [name for name, place in ARRIVES.items() if not board.on(board.signal(name), *place)] == []
    used = [gpio for gpio, pin in enumerate(PICO_PIN) if board.pico(pin)]
    assert used == sorted(getattr(PINS, name) for name in ARRIVES)


def test_i2c_addresses_and_the_seal(board):
    high, low = board.pico(36), board.pico(38)
    protect = {}
    for part in board.parts("24LC256-I/P"):
        address = 0x50 + sum({high: 1, low: 0}[board.nets[part, 1 + bit]] << bit for bit in range(3))
        protect[address] = board.nets[part, 7]
    assert protect == {PINS.SEALED_EEPROM: board.at("SEAL", 2), PINS.OPEN_EEPROM: low}
    assert board.at("SEAL", 1) == high and board.on(board.at("SEAL", 2), "10k", 1)
    assert [board.at("TMP117AIDRVR", pin) for pin in (1, 6)] == [board.signal("I2C_SCL"), board.signal("I2C_SDA")]
    assert {low: 0x48, high: 0x49}[board.at("TMP117AIDRVR", 4)] == PINS.THERMOMETER


def test_the_firmware_connects_each_points_resistors_through_this_wiring(board):
    assert {board.at("SN74HCT00N", pin) for pin in (1, 2)} == {
        board.signal("RELAY_ENABLE"),
        board.at("CD74HCT123E", 13),
    }
    outputs, rig = board.chain("RELAY", board.at("SN74HCT00N", 3)), make_rig()
    gpio, shifted, closed = rig.pico.gpio, [], set(board.parts("G6SK-2 DC5"))

    def drive(level):
        for net in [net for net, bit in zip(outputs, shifted, strict=False) if bit and level]:
            closed.update(board.on(net, "G6SK-2 DC5", 12))
            closed.difference_update(board.on(net, "G6SK-2 DC5", 7))

    def seen_at(connector):
        force, sense, low, low_again = (board.at(connector, pin) for pin in (1, 2, 3, 4))
        relays = [one for one in closed if (board.nets[one, 4], board.nets[one, 9]) == (force, sense)]
        assert low == low_again and all(board.nets[one, 5] == board.nets[one, 8] for one in relays)
        ends = [part for one in relays for part, _ in board.pins[board.nets[one, 5]] if part[0] == "R"]
        return [float(board.values[part][:-1]) for part in ends if board.nets[part, 2] == low]

    gpio.listen(PINS.RELAY_CLOCK, lambda level: level and shifted.insert(0, gpio.levels[PINS.RELAY_DATA]))
    gpio.listen(PINS.RELAY_ENABLE, drive)
    unit = Unit(rig.usb)
    unit.abort()
    assert not closed
    for point, celsius in enumerate(POINTS_C, 1):
        unit.select(point, 10)
        for connector in ("METER", "OHMMETER"):
            found = seen_at(f"{connector}_T1") + seen_at(f"{connector}_T2")
            assert found == pytest.approx([ohm(one) for one in celsius], abs=6e-4)


def test_the_leds_are_in_the_pin_maps_order(board):
    outputs = board.chain("LED", board.at("SN74HCT00N", 6))[:20]
    assert all(
        board.on(net, colour, 1) for net, colour in zip(outputs, ["green", "red", "yellow", "white"] * 5, strict=True)
    )


def test_all_that_meets_the_meter_floats_and_the_sensors_have_no_capacitor(board):
    islands = [board.joined(board.at(f"METER_{name}", 1)) for name in ("T1", "T2", "T3", "T4", "VOLUME", "DATA")]
    islands.append(board.joined(board.pico(38)))
    assert sum(map(len, islands)) == len(set().union(*islands)) == len(board.pins)
    assert {part[0] for island in islands[:4] for net in island for part, _ in board.pins[net]} == {"J", "K", "R"}


def test_the_bill_has_every_part_once(board, folder):
    with (folder / "calorig-Pt500.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))[1:]
    assert sorted(part for row in rows for part in row["References"].split()) == sorted(board.values)
    assert all(int(row["Quantity"]) == len(row["References"].split()) and row["Footprint"] for row in rows)


def test_the_manuals_resistor_values():
    manual = (ROOT / "docs" / "hardware.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| \d \| (.*) \|$", manual, re.M)
    found = [float(cell) for row in rows for cell in re.split(r" [|/] ", row)]
    expected = [value for t1, t2 in POINTS_C for value in (t1, t2, ohm(t1), ohm(t2), ohm(t1, 100), ohm(t2, 100))]
    assert found == pytest.approx(expected, abs=6e-4)
