"""The starter rig's image on the emulated RP2040. It needs a boot of its own, so it is one test."""

import pytest

from calorig.dialogue import Operator
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.unit import Unit
from calorig.unit import board as boards
from tests.emulator.chip import Chip
from tests.support import need
from tools import image

pytestmark = pytest.mark.xdist_group("emulated-starter-rig")


def test_it_names_itself_and_verifies_a_meter():
    found = need(image.find(), "there is no MicroPython image: `python3 tools/run.py image` builds one")
    chip = Chip(found.read_bytes(), "starter")
    chip.put_on_bench(unit={"ohms": [[804.686, 539.012]]}, meter={"integration_s": 0.1, "kind": "heat"})
    chip.wait_for_boot()
    unit = Unit(chip)
    assert (unit.board, unit.certifiable, unit.description()) == ("starter rev. 1", False, boards.load("starter"))
    job = Job.parse({"yes": True, "uncertainty": "declared", "volume": 7000}, "test")
    run = Runner(unit, unit.meter_line, chip.twin.profile(), job, Operator()).verify()
    assert (run.verdict, run.error, run.unit.run_count, run.points[0].raw.feed.pulses) == ("pass", None, 1, 140)
    assert chip.world.calculator.pulses_counted == sum(dose.pulses for series in run.series for dose in series.doses)
    assert chip.world.relays.resistance(0) == float("inf")
