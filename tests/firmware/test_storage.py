import datetime
import itertools

import pytest

from calorig.sim.eeprom_chip import PowerCut
from calorig.sim.example_unit import calibration_of
from calorig.sim.unit_scenario import UnitScenario
from calorig.unit import Unit
from calorig_core import calibration as record
from calorig_core.fault import Fault
from tests.support import SAMPLES, make_rig

NEW = calibration_of(UnitScenario(serial="NEW", sensor="Pt100"))


def outcome(action):
    try:
        return action()
    except Fault as fault:
        return fault.code


def after_every_cut(rig, chip, write, read):
    """What a restarted unit reads after a cut at each byte of the write, and last after none."""
    before, found = bytes(chip.memory), []
    for cut in itertools.count():
        chip.memory[:], chip.bytes_until_cut = before, cut
        try:
            write(rig.pico.firmware.board.storage)
            finished = True
        except PowerCut:
            finished = False
        chip.bytes_until_cut = None
        rig.pico.reset()
        rig.pico.step(0)
        found.append(outcome(lambda: read(rig.pico.firmware.board.storage)))
        if finished:
            return found


@pytest.mark.parametrize("faults", [[], ["blank-eeprom"]])
def test_a_cut_at_every_byte_leaves_the_old_calibration_or_the_new(faults):
    rig, new = make_rig(faults=faults), record.encode(NEW.to_core())
    old = outcome(rig.pico.firmware.board.storage.calibration.load)
    found = after_every_cut(
        rig, rig.world.sealed_eeprom, lambda storage: storage.calibration.save(new), lambda s: s.calibration.load()
    )
    assert len(found) > 2 * len(new)
    assert [value for value, _ in itertools.groupby(found)] == [old, new]


def test_a_cut_at_every_byte_leaves_the_old_run_count_or_the_new():
    rig = make_rig()
    sealed = bytes(rig.world.sealed_eeprom.memory)
    rig.pico.firmware.board.storage.count_run()
    found = after_every_cut(rig, rig.world.open_eeprom, lambda s: s.count_run(), lambda s: s.runs())
    assert [value for value, _ in itertools.groupby(found)] == [1, 2]
    assert rig.world.sealed_eeprom.memory == sealed


def test_a_save_that_was_cut_is_finished_at_the_next_boot():
    rig, new = make_rig(), record.encode(NEW.to_core())
    rig.world.sealed_eeprom.bytes_until_cut = len(new) + 14
    assert outcome(lambda: Unit(rig.usb).store_calibration(NEW, "calorig")) == "reset"
    assert rig.world.sealed_eeprom.memory.count(new) == 2


@pytest.mark.parametrize(("fault", "code"), [("blank-eeprom", "blank"), ("damaged-eeprom", "damaged")])
def test_blank_and_damaged_differ_and_can_be_written(fault, code):
    unit = Unit(make_rig(faults=[fault]).usb)
    assert outcome(unit.calibration) == code
    unit.set_password("calorig", "søren")
    unit.store_calibration(NEW, "søren")
    assert unit.calibration() == NEW


def test_every_change_needs_the_password():
    rig = make_rig()
    unit = Unit(rig.usb)
    unit.count_run()
    before = bytes(rig.world.sealed_eeprom.memory)
    assert outcome(lambda: unit.store_calibration(NEW, "guess")) == "wrong-password"
    assert outcome(lambda: unit.clear_run_count("")) == "wrong-password"
    assert outcome(lambda: unit.set_password("guess", "mine")) == "wrong-password"
    assert (rig.world.sealed_eeprom.memory, unit.run_count()) == (before, 1)
    unit.clear_run_count("calorig")
    assert unit.run_count() == 0


def test_the_password_is_kept_as_a_salted_hash():
    first, second = (make_rig().world.sealed_eeprom.memory for _ in range(2))
    assert b"calorig" not in first
    assert first[11:27] != second[11:27]
    assert first[27:59] != second[27:59]


def test_a_sealed_eeprom_is_noticed_and_runs_are_still_counted():
    unit = Unit(make_rig(faults=["write-protected"]).usb)
    assert outcome(lambda: unit.store_calibration(NEW, "calorig")) == "not-written"
    assert unit.count_run() == 1


def test_a_record_from_a_later_version_is_not_taken_for_damage():
    assert outcome(lambda: record.decode(bytes([record.FORMAT + 1]))) == "newer-format"


def test_the_sample_of_format_1_opens():
    rig = make_rig(faults=["blank-eeprom"])
    for line in (SAMPLES / "eeprom-1.txt").read_text().splitlines():
        chip, address, data = line.split()
        rig.pico.i2c[int(chip, 16)].memory[int(address, 16) : int(address, 16) + 64] = bytes.fromhex(data)
    unit = Unit(rig.usb)
    stored = unit.calibration()
    assert (stored.serial, str(stored.calibrated), stored.room_c, unit.run_count()) == ("SAMPLE-1", "2026-01-31", 23, 3)
    assert [point.r1_ohm for point in stored.points] == [585.580, 653.248, 804.686, 529.540, 511.887]
    unit.clear_run_count("calorig")


def test_the_day_in_the_sample_of_format_2_outlasts_a_count_without_one_and_a_clearing():
    rig = make_rig()
    rig.world.open_eeprom.memory[:128] = bytes.fromhex((SAMPLES / "run-count-2.txt").read_text())
    unit = Unit(rig.usb)
    assert unit.count_run() == 3
    unit.clear_run_count("calorig")
    assert (unit.run_count(), unit.latest_day()) == (0, datetime.date(2027, 1, 2))


def test_a_bus_that_an_eeprom_holds_after_a_reset_is_freed_at_boot():
    rig = make_rig(faults=["held-sda"])
    stored = Unit(rig.usb).calibration()
    rig.pico.before_boot()
    with pytest.raises(Fault, match="no-eeprom"):
        Unit(rig.usb).store_calibration(stored, "calorig")
    rig.pico.reset()
    assert Unit(rig.usb).calibration() == stored


def test_a_free_bus_gets_a_start_and_a_stop_but_no_clock_that_could_write_a_byte():
    rig, edges = make_rig(), []
    rig.pico.reset()
    for name in ("I2C_SDA", "I2C_SCL"):
        rig.pico.gpio.listen(getattr(rig.pico.pins, name), lambda level, name=name: edges.append((name, level)))
    rig.pico.step(0)
    assert edges == [("I2C_SCL", 1), ("I2C_SDA", 1), ("I2C_SDA", 0), ("I2C_SDA", 1)]
