"""The references that findings name, held against the board's circuit."""

import json
import subprocess
import sys
from importlib.util import find_spec

import pytest

from calorig.unit import board as boards
from calorig.upkeep.acceptance.parts import NAMES, Parts, Place
from tests.support import ROOT, need
from tools.board.__main__ import symbols

# SKiDL writes log files and changes the logging, so it runs in a process of its own.
DUMP = f"""
import json, sys
sys.path.insert(0, {str(ROOT)!r})
from tools.board.__main__ import build, symbols
parts = build("Pt500", symbols()).parts
print(json.dumps({{p.ref: [str(p.value), [n.name for pin in p.pins for n in pin.nets]] for p in parts}}))
"""
# Each job's part: its value, and a net that it is on.
WIRED = {
    "buffer": ("SN74AHCT541N", "PULSE_OUT"),
    "one-shot": ("CD74HCT123E", "RELAY_ENABLE"),
    "gates": ("SN74HCT00N", "COILS_OFF"),
    "photomos": ("AQW214", "PULSE_BACK"),
    "limiter": ("220 2W", "PULSE_SWITCH"),
    "fuse": ("MF-R005", "PULSE_PLUS"),
    "sealed": ("24LC256-I/P", "WRITE_PROTECT"),
    "open": ("24LC256-I/P", "I2C_SDA"),
    "thermometer": ("TMP117AIDRVR", "I2C_SDA"),
    "isolator": ("ADuM1201ARZ", "METER_TX"),
    "optocoupler": ("H11L1M", "COUNTER_IN"),
    "counter-supply": ("MEE1S0505SC", "COUNTER_SUPPLY"),
    "counter-diode": ("1N4148", "COUNTER_PLUS"),
    "seal": ("SEAL", "WRITE_PROTECT"),
    "button": ("START", "BUTTON"),
    "volume": ("METER_VOLUME", "PULSE_PLUS"),
    "counter": ("COUNTER", "COUNTER_PLUS"),
    "data": ("METER_DATA", "LINE_TO_METER"),
    "head-supply": ("HEAD_SUPPLY", "+3V3"),
}


@pytest.fixture(scope="module")
def circuit(tmp_path_factory):
    """By reference; a connector also by the name that the silkscreen gives it."""
    need(find_spec("skidl") and symbols(), "there is no SKiDL with KiCad's symbols: see docs/architecture.md")
    folder = tmp_path_factory.mktemp("circuit")
    done = subprocess.run([sys.executable, "-c", DUMP], cwd=folder, capture_output=True, text=True, check=True)
    parts = json.loads(done.stdout.splitlines()[-1])
    return parts | {part[0]: part for reference, part in parts.items() if reference.startswith("J")}


def test_every_reference_is_the_part_that_does_that_job(circuit):
    parts = Parts(boards.load())

    def on(reference, net):
        return net in circuit[reference][1]

    assert WIRED.keys() == NAMES.keys()
    for job, (value, net) in WIRED.items():
        assert (circuit[parts.named(job)][0], on(parts.named(job), net)) == (value, True), job
    assert not on(parts.named("open"), "WRITE_PROTECT")
    for point in range(1, 6):
        for side in (1, 2):
            place, coil = Place(point, side), f"P{point}_SET_T{side}"
            assert on(parts.resistor(place), f"P{point}_T{side}")
            assert (on(parts.relay(place), coil), on(parts.coil_driver(point), coil)) == (True, True)
        for output, meaning in enumerate(("PASS", "FAIL", "FAULT", "POINT"), 4 * point - 3):
            cathode = f"P{point}_{meaning}"
            assert (on(parts.led(output), cathode), on(parts.led_driver(output), cathode)) == (True, True)
    assert on(parts.ask_led(), "ASK_ANODE")
    for side in (1, 2):
        assert on(parts.meter_terminal(side), f"T{side}_SENSE")
        assert on(parts.ohmmeter_terminal(side), f"T{side}_SENSE")
    for side in (3, 4):
        assert on(parts.resistor(Place(0, side)), f"T{side}_HIGH")
        assert on(parts.ohmmeter_terminal(side), f"T{side}_HIGH")
