"""The acceptance's own words on the emulated RP2040."""

import pytest

from calorig.unit import Unit, probes
from tests.emulator.chip import Chip
from tests.support import need
from tools import image

pytestmark = pytest.mark.xdist_group("emulated-probes")


def test_bus_spare_bytes_and_panel():
    found = need(image.find(), "there is no MicroPython image: `python3 tools/run.py image` builds one")
    chip = Chip(found.read_bytes())
    chip.put_on_bench()
    chip.wait_for_boot()
    unit, world = Unit(chip), chip.world
    before = bytes(world.open_eeprom.memory)
    world.sealed_eeprom.protected = True
    assert probes.answering(unit) == {0x48, 0x50, 0x51}
    assert (probes.takes_a_write(unit, "open"), probes.takes_a_write(unit, "sealed")) == (True, False)
    assert world.open_eeprom.memory == before
    unit.select(1, 60)
    assert probes.panel(unit, 7) == (0, False)
    assert world.panel.shining() == {7: "yellow"}
