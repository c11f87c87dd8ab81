"""The repeatability study, on the simulator's clock."""

import json

import pytest

from calorig.dialogue import Operator
from calorig.run.job import Job
from calorig.run.repeatability import Design, study_repeatability
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit
from tests.support import cli_here, make_rig


def study(rig, volume=None, **design):
    unit, job = Unit(rig.usb), Job(yes=True, volume=volume)
    return study_repeatability(unit, unit.meter_line, rig.profile(), job, Design(**design), Operator())


def test_the_study_bounds_the_noise():
    result = study(make_rig(noise_k=0.03, gain_error_pct=3), count=100)
    assert (result.point, result.provisional, result.simulated) == (4, False, True)
    assert 0.03 <= result.noise_k < 0.045
    assert result.mean_pct == pytest.approx(3, abs=0.3)  # three standard errors


def test_a_study_never_finds_no_noise_and_gives_nothing_after_a_fault():
    result = study(make_rig(), point=2, count=3)
    assert (0 < result.resolution_k <= result.noise_k < 0.003, result.provisional) == (True, True)
    with pytest.raises(BenchError, match="wiring"):
        study(make_rig(faults=["lost-pulses"]))


def test_a_stated_volume_is_fed_and_a_missing_point_refused():
    assert study(make_rig(), volume=500, count=3).volume_l == 500
    with pytest.raises(InputError, match="no point 8"):
        study(make_rig(), point=8)


def test_the_command():
    done = cli_here("repeatability", "--unit", "sim", "--count", "3", "--yes", "--json")
    assert (done.returncode, len(json.loads(done.stdout)["errors_pct"])) == (0, 3)
    assert cli_here("repeatability", "--unit", "sim", typed="no\n").returncode == 130
