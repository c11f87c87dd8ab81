import errno
import os
import subprocess
import sys
from contextlib import closing

import pytest

from calorig.support import ports
from calorig.unit import Unit
from calorig.upkeep.flash import doctor
from tests.host.upkeep.flash.desk import Board, Desk
from tests.support import make_rig

linux = pytest.mark.skipif(sys.platform != "linux", reason="is about Linux")


def problems(findings):
    return {one.check: one.text for one in findings if one.status == "problem"}


@pytest.fixture
def terminal():
    ends = os.openpty()
    yield os.ttyname(ends[1]), ends[1]
    for end in ends:
        os.close(end)


def test_a_sound_unit_has_no_problem():
    found = doctor.examine_unit(Unit(make_rig().usb))
    assert {one.status for one in found} == {"ok"} and "simulated" in found[0].text


@pytest.mark.parametrize(("fault", "words"), [("blank-eeprom", "calorig unit setup"), ("damaged-eeprom", "damaged")])
def test_an_eeprom_without_a_calibration(fault, words):
    assert words in problems(doctor.examine_unit(Unit(make_rig(faults=[fault]).usb)))["calibration"]


def test_one_changed_byte_of_firmware_is_a_mismatch():
    rig = make_rig()
    rig.pico.flash.files["calorig_core/heat.mpy"] += b"\n"
    found = problems(doctor.examine_unit(Unit(rig.usb)))
    assert list(found) == ["firmware"] and "mismatch" in found["firmware"]


def test_a_bare_pico_with_the_firmware_has_no_eeprom():
    rig = make_rig()
    rig.pico.i2c.clear()
    assert "does not answer" in problems(doctor.examine_unit(Unit(rig.usb)))["calibration"]


def test_boards_without_firmware_and_no_board(tmp_path):
    silent, bare = Board(tmp_path / "a", "/ports/a"), Board(tmp_path / "b", "/ports/b", bare=True)
    silent.rig.pico.left = "repl"
    found = problems(doctor.examine_all(Desk(silent, bare)))
    assert "BOOTSEL" in found["firmware"] and "calorig flash" in found["bootloader"]
    assert "carries data" in problems(doctor.examine_all(Desk()))["attached"]


@linux
def test_missing_permission_names_the_rule(tmp_path):
    class Locked(Desk):
        def open(self, name):
            raise ports.OpenError(name, PermissionError(errno.EACCES, "Permission denied"))

    words = problems(doctor.examine_port(str(tmp_path / "ttyACM0"), Locked()))["permission"]
    assert "--udev-rule" in words and "usermod -aG dialout" in words


@linux
def test_a_locked_port_is_busy(terminal):
    with closing(ports.SerialPort(terminal[0])):
        assert "busy" in problems(doctor.examine_port(terminal[0]))


@linux
def test_a_program_that_takes_no_lock_is_named(terminal):
    with subprocess.Popen(["sleep", "60"], stdin=terminal[1]) as holder:
        try:
            assert f"sleep (process {holder.pid})" in problems(doctor.examine_port(terminal[0]))["busy"]
        finally:
            holder.kill()


def test_the_udev_rule_is_for_the_ports_that_are_looked_for():
    rules = [line for line in doctor.udev_rule().splitlines() if not line.startswith("#")]
    vendor, product = ports.MICROPYTHON_USB_ID
    assert rules and all(f'{{idVendor}}=="{vendor:04x}"' in rule and f'=="{product:04x}"' in rule for rule in rules)
