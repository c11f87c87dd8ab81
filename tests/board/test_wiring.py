"""The nets rebuilt from the Gerbers, held against the circuit, the pin map and the running firmware."""

import re
import subprocess
import sys
from collections import defaultdict
from importlib.util import find_spec

import pytest

from calorig.unit import Unit
from tests.board.files import POINTS_C, copper_of, edited, ohm, place_mm, rows, with_track
from tests.support import ROOT, make_rig, need
from tools.board.__main__ import symbols

pytestmark = pytest.mark.xdist_group("board")

PINS = make_rig().pico.pins
# The Pico's pin of GP0, GP1 and so on, from its datasheet.
PICO_PIN = (1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20, 21, 22, 24, 25, 26, 27, 29)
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
    "COUNTER_IN": ("H11L1M", 4),
    "BUTTON": ("START", 1),
    "ASK_LED": ("330", 1),
}


class Wiring:
    """Of the copper. A net has only a number."""

    def __init__(self, copper, values):
        self.values, self.nets, self.pins = values, {}, defaultdict(list)
        for number, net in enumerate(copper.nets(), 1):
            for part, pin in net:
                self.nets[part, int(pin)] = number
                self.pins[number].append((part, int(pin)))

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
        sides |= {"H11L1M": (1, 2), "MEE1S0505SC": (3, 4)}
        found, waiting = set(), [net]
        while waiting:
            found.add(net := waiting.pop())
            for part, pin in self.pins[net]:
                side = sides.get(self.values[part], ())
                near = {n for (p, other), n in self.nets.items() if p == part and (other in side) == (pin in side)}
                waiting += near - found - set(waiting)
        return found


@pytest.fixture(scope="module")
def board(copper, order):
    return Wiring(copper, {row["Ref"]: row["Val"] for row in rows(order / "positions.csv")})


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    """The command, and then a planted fault in the same process, since KiCad's symbols take long to read."""
    need(find_spec("skidl") and symbols(), "there is no SKiDL or no KiCad library: see docs/architecture.md")
    folder = tmp_path_factory.mktemp("circuit")
    script = """
from tools.board.__main__ import complaints, main
main()
next(part for part in default_circuit.parts if part.value == "TMP117AIDRVR")[2].disconnect()
print(complaints(default_circuit))
"""
    done = subprocess.run([sys.executable, "-c", script, folder], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder, done


@pytest.fixture(scope="module")
def netlist(checked):
    folder, _ = checked
    return (folder / "calorig-Pt500.net").read_text()


@pytest.fixture(scope="module")
def circuit(netlist):
    """The pins of each net, by its name."""
    nets = re.findall(r'\(code \d+\)\s+\(name "(.*?)"\)(.*?)(?=\(code|\Z)', netlist, re.S)
    return {name: frozenset(re.findall(r'\(ref "(.*?)"\)\s+\(pin "(\d+)"', nodes)) for name, nodes in nets}


def differing(circuit, copper):
    made = copper.nets()
    return {name for name, pins in circuit.items() if pins not in made}


def astray(board):
    return [name for name, place in ARRIVES.items() if not board.on(board.signal(name), *place)]


def test_the_gerbers_have_the_circuits_nets_and_no_others(circuit, copper):
    assert differing(circuit, copper) == set()
    assert len(copper.nets()) == len(circuit) > 100


def test_the_layout_has_the_circuits_parts(netlist, order):
    parts = re.findall(r'\(comp\s+\(ref "(.*?)"\)\s+\(value "(.*?)".*?\(footprint "(.*?)"', netlist, re.S)
    assert {(row["Ref"], row["Val"], row["Package"]) for row in rows(order / "positions.csv")} == set(parts)


def test_a_bridge_and_a_missing_hole_in_the_files_are_found(circuit, copper, order, tmp_path):
    bridged = with_track(
        order, tmp_path / "bridged", "calorig-B_Cu.gbl", place_mm(copper, "J5", 2), place_mm(copper, "J5", 3)
    )
    hole = "X{:g}Y{:g}\n".format(*place_mm(copper, "J3", 3))  # of a pad that is joined on the back only
    both = edited(bridged, tmp_path / "both", "calorig-PTH.drl", lambda text: text.replace(hole, ""))
    assert differing(circuit, copper_of(both)) == {"T3_HIGH", "T3_LOW", "T1_SENSE"}


def test_a_pin_map_that_the_board_does_not_have_is_found(board, monkeypatch):
    monkeypatch.setattr(PINS, "COUNTER_IN", PINS.LED_ENABLE)
    monkeypatch.setattr(PINS, "RELAY_CLOCK", PINS.RELAY_LATCH)
    assert astray(board) == ["RELAY_CLOCK", "COUNTER_IN"]


def test_the_manuals_drawing_shows_this_circuit(circuit):
    """To draw it anew: `python -m tools.board FOLDER`, and copy calorig-Pt500.svg."""
    drawing = (ROOT / "docs" / "hardware-circuit.svg").read_text(encoding="utf-8")
    shown = set(re.findall(r'<text id="(\w+)\.(\d+)".*?>(.*?)<', drawing))
    assert shown == {(*pin, name) for name, pins in circuit.items() for pin in pins}


def test_the_circuits_rule_check_passes_and_fails_on_one_open_ground(checked):
    _, done = checked
    assert "No errors or warnings found while running ERC" in done.stderr
    assert done.stdout.splitlines()[-1] == "1"


def test_every_gpio_of_the_pin_map_arrives_where_it_should_and_no_other_is_used(board):
    no_pins = {"POINTS", "METER_UART", "I2C_BUS", "REVISION", "COUNTER_FROM_REVISION"}
    small_numbers = {name for name, value in vars(PINS).items() if type(value) is int and value < 30}
    assert small_numbers - no_pins == ARRIVES.keys()
    assert astray(board) == []
    used = {gpio for gpio, pin in enumerate(PICO_PIN) if board.pico(pin)}
    assert used - set(PINS.REVISION_PINS) == {getattr(PINS, name) for name in ARRIVES}


def test_the_straps_tell_the_revision_that_has_the_counter(board):
    straps = [board.pico(PICO_PIN[gpio]) for gpio in PINS.REVISION_PINS]
    assert straps == [board.pico(38), None, None]
    assert PINS.REVISION + 0b001 == PINS.COUNTER_FROM_REVISION == 2


def test_the_counters_led_lies_forwards_in_its_floating_loop(board):
    supply, anode = board.at("MEE1S0505SC", 4), board.at("H11L1M", 1)
    assert set(board.on(supply, "1k", 1)) & set(board.on(anode, "1k", 2))
    assert [board.at("COUNTER", pin) for pin in (1, 2)] == [board.at("H11L1M", 2), board.at("MEE1S0505SC", 3)]
    assert set(board.on(board.pico(36), "1k", 1)) & set(board.on(board.signal("COUNTER_IN"), "1k", 2))


def test_the_counters_converter_has_a_tenth_of_its_load(board):
    supply, minus = (set(board.pins[board.at("MEE1S0505SC", pin)]) for pin in (4, 3))
    (load,) = [part for part, pin in supply if part[0] == "R" and (part, 3 - pin) in minus]
    assert 0.2 / 10 < 5 / float(board.values[load]) < 0.25 / 5  # and the resistor stays within its 0.25 W


def test_the_pulse_output_reaches_its_terminal_only_through_the_resistor_and_the_fuse(board):
    path = [("AQW214", 8), ("220 2W", 1), ("220 2W", 2), ("MF-R005", 1), ("MF-R005", 2), ("METER_VOLUME", 1)]
    for pair in zip(path[::2], path[1::2], strict=True):
        assert {(board.values[part], pin) for part, pin in board.pins[board.at(*pair[0])]} == set(pair)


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
        poles = [board.at(connector, pin) for pin in (1, 2, 3, 4)]
        force, sense, low, low_again = poles[::-1] if poles[0] == poles[1] else poles
        relays = [one for one in closed if {board.nets[one, 4], board.nets[one, 9]} == {force, sense}]
        assert force != sense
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
    islands += [board.joined(board.at("COUNTER", 1)), board.joined(board.pico(38))]
    assert sum(map(len, islands)) == len(set().union(*islands)) == len(board.pins)
    assert {part[0] for island in islands[:4] for net in island for part, _ in board.pins[net]} == {"J", "K", "R"}
