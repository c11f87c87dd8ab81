"""Board descriptions: their checks, the pin map made of them, and the starter rig."""

import runpy
from pathlib import Path

import pytest

from calorig.support.errors import InputError
from calorig.unit import Unit
from calorig.unit import board as boards
from calorig.upkeep.flash import doctor, image, install
from calorig_core.fault import Fault
from tests.host.upkeep.flash import desk, images
from tests.support import ROOT, SAMPLES, make_rig, run_on

OWN = SAMPLES / "board-1.toml"


def starter(**changes):
    return make_rig(unit={"board": "starter"}, kind="heat", **changes)


def statuses(unit):
    return {one.check: one.status for one in doctor.examine_unit(unit)}


def test_the_firmwares_own_pin_map_is_the_reference_boards():
    constants = runpy.run_path(str(ROOT / "firmware" / "calorig_fw" / "pins.py"))
    assert {key: value for key, value in constants.items() if key.isupper()} == boards.pin_map(boards.load())


@pytest.mark.parametrize(
    ("unit", "named", "certifiable"),
    [
        ({}, "reference rev. 2", True),
        ({"revision": 1}, "reference rev. 1", True),
        ({"revision": 7}, "reference rev. 7", True),
        ({"board": "Starter"}, "starter rev. 1", False),
        ({"board": str(OWN)}, "own-rig rev. 3", False),
    ],
)
def test_a_unit_names_its_board_and_its_hash_covers_it(unit, named, certifiable):
    rig = make_rig(unit=unit)
    opened = Unit(rig.usb)
    assert (opened.board, opened.certifiable, opened.description()) == (named, certifiable, rig.world.board)
    assert (opened.firmware_hash() == image.firmware_hash()) == certifiable
    found = statuses(opened)
    assert found.pop("board") == ("ok" if certifiable else "note")
    assert set(found.values()) == {"ok"}


def test_a_pin_map_that_was_edited_on_the_unit_is_a_problem():
    rig = starter()
    rig.pico.pins.CERTIFIABLE = True
    found = statuses(Unit(rig.usb))
    assert (found["board"], found["firmware"]) == ("problem", "problem")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1", "format = 2", "newer format"),
        ("format = 1", "certifiable = true", "needs latching relays.*pulse_back; a thermometer"),
        ("own-rig", "reference", "name of its own"),
        ("own-rig", "my rig", "letters"),
        ("pulse_out = 2", "pulse_out = 21", "GP21 is given to both pulse_out and t1_relays"),
        ("pulse_out = 2", "pulse_out = 25", "uses GP25 itself"),
        ("pulse_out = 2", "pulse_uot = 2", "Did you mean pulse_out"),
        ("meter_rx = 1", "meter_rx = 9", "one UART"),
        ("i2c_scl = 5", "i2c_scl = 7", "one I2C bus"),
        ("[[21, 20],", "[[],", "while the unit is off"),
        ("[19, 18]", "[20, 21]", "same relays"),
        ("points = 3", "points = 4", "each of the 4 points"),
        ('"plain"', '"latching"', "Latching relays need"),
        ("format = 1", "thermometer = 0x50", "same I2C address"),
        ("format = 1", "button = 9", "also needs ask_led"),
    ],
)
def test_a_description_that_cannot_work_is_refused(tmp_path, old, new, words):
    path = tmp_path / "board.toml"
    path.write_text(OWN.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        boards.load(path)


def test_a_description_as_people_type_it(tmp_path):
    text = (
        OWN.read_text()
        .replace("pulse_out = 2", 'Pulse-Out = "GP2"')
        .replace("0x50", '"0x50"')
        .replace("plain", "Plain")
    )
    Path(path := tmp_path / "board.toml").write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert boards.load(path) == boards.load(OWN)
    with pytest.raises(InputError, match="reference or starter"):
        boards.load("startre")


@pytest.mark.parametrize(("gain_error_pct", "verdict"), [(0, "pass"), (5, "fail")])
def test_the_starter_rig_tries_a_meter(gain_error_pct, verdict):
    rig = starter(gain_error_pct=gain_error_pct)
    run = run_on(rig, plan="functional")
    assert (run.verdict, len(run.points), run.unit.run_count) == (verdict, 3, 1)
    assert rig.world.relays.resistance(0) == float("inf")


@pytest.mark.parametrize("fault", ["dead-pulse-output", "stuck-relay", "dead-relay"])
def test_a_broken_starter_rig_gives_no_verdict(fault):
    assert run_on(starter(faults=[fault]), plan="functional").fault not in (None, "too-uncertain")


def test_the_starter_rig_opens_t1_at_a_reset_and_has_no_test_on_site():
    rig = starter()
    unit = Unit(rig.usb)
    for refused in (unit.press, unit.site_profile):
        with pytest.raises(Fault, match="no-site-parts"):
            refused()
    unit.select(3, 60)
    assert rig.world.relays.closed == {(3, 0), (3, 1)}
    rig.pico.reset()
    rig.timeline.advance(20_000)
    assert rig.world.relays.closed == {(1, 1)}


def test_another_board_is_flashed_only_if_it_is_named(tmp_path):
    pico = desk.Board(tmp_path / "drive", "/dev/ttyACM0", rig=starter())
    computer, described = desk.Desk(pico), boards.load("starter")
    with pytest.raises(InputError, match="named starter, and was left alone"):
        install.install(image.merge(images.as_uf2(images.program())), computer=computer)
    flashed = install.install(
        image.merge(images.as_uf2(images.program()), described), computer=computer, board=described
    )
    assert (flashed.unit_board, flashed.certifiable, flashed.calibration) == ("starter rev. 1", False, "stored")
