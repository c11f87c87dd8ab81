"""What the first release stored must open whole in every later one. Never make these samples anew."""

import tomllib

import pytest

import calorig
from calorig.sim import scenario
from calorig.unit import settings
from tests.support import SAMPLES


def read_settings(path):
    return settings.edited(None, path, {}, {})


def test_a_units_settings_of_format_1():
    sample = SAMPLES / "unit-1.toml"
    assert tomllib.loads(read_settings(sample).to_toml()) == tomllib.loads(sample.read_text())


def test_a_scenario_of_format_1():
    run = calorig.verify(f"sim:{SAMPLES / 'scenario-1.toml'}")
    assert (run.unit.serial, run.unit.calibration.sensor, run.meter.serial) == ("SAMPLE-1", "Pt100", "71234567")
    assert (run.verdict, run.meter.flow_sensor, len(run.points)) == ("pass", "outlet", 3)
    assert run.points[2].error_pct == pytest.approx(0.1, abs=run.points[2].uncertainty_pct / 2)


@pytest.mark.parametrize(("name", "read"), [("unit-1.toml", read_settings), ("scenario-1.toml", scenario.load)])
def test_a_newer_format_is_refused(tmp_path, name, read):
    (tmp_path / name).write_text((SAMPLES / name).read_text().replace("format = 1", "format = 99"))
    with pytest.raises(calorig.InputError, match="newer format"):
        read(tmp_path / name)
