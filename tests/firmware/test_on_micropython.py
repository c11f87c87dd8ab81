"""The flashed command loop on the real interpreter, driven by the host library."""

import os
import select
import time

import pytest

from calorig.sim.example_unit import calibration_of
from calorig.sim.unit_scenario import UnitScenario
from calorig.support.ports import Port
from calorig.unit import Unit
from calorig_core.fault import Fault
from tests.support import start_micropython


class Pipes(Port):
    def __init__(self, process):
        self.process = process

    def write(self, data):
        os.write(self.process.stdin.fileno(), data)

    def read(self, timeout_ms):
        ready = select.select([self.process.stdout], [], [], timeout_ms / 1000)[0]
        return os.read(self.process.stdout.fileno(), 4096) if ready else b""

    def now_ms(self):
        return time.monotonic_ns() // 10**6


@pytest.fixture
def unit(micropython_path, flashed_folder):
    with start_micropython(micropython_path, "command_loop.py", flashed_folder) as process:
        try:
            yield Unit(Pipes(process))
        finally:
            process.kill()


def test_a_new_unit_is_set_up(unit):
    assert unit.simulated
    with pytest.raises(Fault, match="blank"):
        unit.calibration()
    calibration = calibration_of(UnitScenario())
    unit.set_password("", "æøå")
    with pytest.raises(Fault, match="wrong-password"):
        unit.store_calibration(calibration, "other")
    unit.store_calibration(calibration, "æøå")
    assert unit.calibration() == calibration
    assert [unit.count_run(), unit.count_run()] == [1, 2]


def test_points_pulses_and_the_meters_line(unit):
    unit.port.write(bytes(range(256)) * 3)
    unit.select(3, 60)
    unit.start_pulses(5, "fast", 8000)
    assert (unit.status().point, unit.status().running) == (3, True)
    unit.meter_line.configure(2400, "7E2")
    unit.meter_line.write(b"\x03\r\n\xff")
    assert unit.meter_line.read(100) == b"\x03\r\n\xff"
    status = unit.abort()
    assert (status.point, status.running, status.wanted) == (0, False, 5)
