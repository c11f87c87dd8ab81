"""The command itself, against a simulated unit on a local socket and a folder for its drive."""

import json
import os
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.sim.server import Server
from calorig.unit import Unit
from calorig.upkeep.flash import image
from tests.host.upkeep.flash.desk import Board
from tests.host.upkeep.flash.images import as_uf2, program
from tests.support import CALORIG, cli_here


@pytest.fixture
def official(tmp_path):
    (tmp_path / "official.uf2").write_bytes(as_uf2(program()))
    return tmp_path / "official.uf2"


@contextmanager
def new_unit(drive):
    rig = Rig(Scenario.parse({"faults": ["blank-eeprom"]}, "test"), real_time=True)
    server = Server(rig)
    board, run_for = Board(drive, server.unit.url, rig=rig), rig.run_for
    rig.run_for = lambda us: (run_for(us), board.turn())
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield board
    finally:
        server.stop.set()
        thread.join()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_new_unit_is_flashed_set_up_and_found_sound(official, tmp_path):
    ohms = [
        "585,580",
        "579.154",
        "653.248",
        "625.847",
        "804.686",
        "539.012",
        "529.540",
        "535.840",
        "511.887",
        "539.012",
    ]
    answers = ["", "CR-1", "", *ohms, "0.01 %", "", ""]
    keyboard, terminal = os.openpty()
    os.write(keyboard, "".join(f"{answer}\n" for answer in answers).encode() + b"\x04")  # a further question fails
    with new_unit(tmp_path / "RPI-RP2") as board:
        done = subprocess.run(
            [*CALORIG, "flash", "--micropython", official, "--unit", board.port, "--drive", board.drive],
            stdin=terminal,
            capture_output=True,
            text=True,
            env=os.environ | {"CALORIG_UNIT_PASSWORD": "secret"},
            timeout=240,
        )
        examined = cli_here("doctor", "--unit", board.port, "--json")
    os.close(keyboard)
    os.close(terminal)
    assert done.returncode == 0, done.stderr
    assert "100 %" in done.stderr and "simulated unit" in done.stdout and "CR-1 is set up" in done.stdout
    assert (examined.returncode, json.loads(examined.stdout)["ok"]) == (0, True)
    unit = Unit(board.rig.usb)
    assert unit.has_password() and unit.calibration().points[0].r1_ohm == 585.58


def test_output_only_writes_the_file(official, tmp_path):
    done = cli_here("flash", "--micropython", official, "--output", tmp_path / "unit.uf2", "--json")
    assert json.loads(done.stdout)["firmware_hash"] == image.firmware_hash()
    assert (tmp_path / "unit.uf2").read_bytes() == image.merge(official.read_bytes())


def test_a_truncated_image_writes_nothing(official, tmp_path):
    official.write_bytes(official.read_bytes()[:2048])
    done = cli_here("flash", "--micropython", official, "--output", tmp_path / "unit.uf2")
    assert (done.returncode, (tmp_path / "unit.uf2").exists()) == (2, False)
    assert "official.uf2: The image is cut short" in done.stderr
