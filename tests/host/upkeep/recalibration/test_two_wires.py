"""The second calibration: measuring it, storing it, and its end."""

import datetime
import json
import statistics

import pytest

from calorig import api
from calorig.archive import Archive
from calorig.domain.calibration import Calibration
from calorig.support.errors import InputError
from calorig.unit import Unit, settings
from calorig.upkeep import recalibration
from calorig_core import calibration as record
from calorig_core.fault import Fault
from tests.support import SAMPLES, Script, cli_here, make_rig, run_on


class Technician(Script):
    """Types what an ohmmeter at the ends of the leads shows."""

    def __init__(self, rig, **answers):
        super().__init__(**answers)
        self.rig = rig

    def ask(self, question):
        if question.key.endswith("_ohm") and question.key not in self.answers:
            return f"{self.rig.world.relays.two_wire_resistance(int(question.key[-5]) - 1):.4f}".replace(".", ",")
        return super().ask(question)


def calibrate(rig, operator=None, sheet=None, wires=2, **options):
    with (
        Archive() as archive,
        recalibration.opened("sim", archive, operator or Script(), reused_rig=rig, wires=wires, **options) as work,
    ):
        work.collect(sheet)
        return work.store("calorig"), work.draft


def paths_mohm(calibration):
    pairs = zip(calibration.on_two_wires().points, calibration.points, strict=True)
    return [1e3 * ohm for ends, at in pairs for ohm in (ends.r1_ohm - at.r1_ohm, ends.r2_ohm - at.r2_ohm)]


def planted_mohm(rig):
    return [1e3 * ohm for pair in rig.world.relays.paths_ohm for ohm in pair]


def test_a_multimeter_finds_the_paths_and_the_scatter():
    rig = make_rig(unit={"repeatability_mohm": 2, "two_wire_mohm": [55, 78]})
    calibrate(rig, multimeter="sim")
    held = Unit(rig.usb).calibration()
    assert held.on_four_wires() == rig.world.calibration
    assert paths_mohm(held) == pytest.approx(planted_mohm(rig), abs=2)  # three times the sd of a mean of ten
    assert (held.two_wire.closings, held.two_wire.repeatability_ohm) == (10, pytest.approx(0.0027, abs=0.0008))
    assert not rig.world.relays.closed
    with Archive() as archive:
        assert archive.calibration_copy("SIM-0001", True) == held
        assert len(recalibration.history(archive, "SIM-0001").calibrations) == 1


def test_typed_values_and_their_sheet():
    rig = make_rig(unit={"repeatability_mohm": 2})
    found, sheet = calibrate(rig, Technician(rig, repeatability_mohm=""))
    second = found.calibration.two_wire
    assert (second.closings, second.repeatability_ohm) == (1, pytest.approx(0.002, abs=0.0012))
    assert statistics.fmean(paths_mohm(found.calibration)) == pytest.approx(65, abs=2)
    # One closing's scatter is in each value: 2 mΩ of 586 Ω is 3.4 ppm, beside the ohmmeter's 3.
    u_ppm = (3**2 + (second.repeatability_ohm / 585.64e-6) ** 2) ** 0.5
    assert found.calibration.on_two_wires().points[0].u1_ppm == pytest.approx(u_ppm, abs=0.01)
    assert calibrate(make_rig(), sheet=sheet)[0].calibration == found.calibration
    with pytest.raises(InputError, match="for 2 wires"):
        calibrate(make_rig(), sheet=sheet, wires=4)


def test_the_sample_sheet():
    second = calibrate(make_rig(unit={"age_days": 3000}), sheet=SAMPLES / "calibration-sheet-2.csv")[
        0
    ].calibration.two_wire
    assert (second.points[0].r1_ohm, second.repeatability_ohm, second.closings) == (585.64, 0.0015, 10)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("579,154", "far ends"),
        ("579,522", "much for leads"),
        ("579,292", "the others"),
        ("585,64", "swapped"),
        ("597,22", "no lead"),
    ],
)
def test_a_slip_is_not_stored(typed, words):
    rig = make_rig()
    with pytest.raises(InputError, match=words):
        calibrate(rig, Technician(rig, **{"points.1.r2_ohm": typed}))
    assert Unit(rig.usb).calibration().two_wire is None


def test_no_repeatability_is_made_up():
    rig = make_rig()
    with pytest.raises(InputError, match="repeatability is needed"):
        calibrate(rig, Technician(rig))


def test_it_ends_with_the_four_wire_calibration():
    rig = make_rig(unit={"two_wire_calibration": True})
    unit = Unit(rig.usb)
    old = unit.calibration()
    assert settings.edited(old, None, {"room_c": "22"}, {}).two_wire == old.two_wire
    assert settings.edited(old, None, {}, {1: {"r1_ohm": "585.582"}}).two_wire is None
    assert settings.edited(old, None, {"calibrated": str(datetime.date.today())}, {}).two_wire is None
    with Archive() as archive:
        api.change_settings(unit, archive, "calorig", old.changed(calibrated=datetime.date.today()))
    assert unit.calibration().two_wire is None
    found, _ = calibrate(make_rig(unit={"two_wire_calibration": True}), wires=4, multimeter="sim")
    assert found.calibration.two_wire is None
    assert any("two-wire calibration ends" in warning for warning in found.warnings)


def test_the_samples_of_the_record_and_the_settings_file(micropython):
    data = bytes.fromhex((SAMPLES / "calibration-3.txt").read_text())
    stored = record.decode(data)
    assert (stored.on_two_wires().points[0].r1_uohm, stored.two_wire.repeatability_uohm) == (585_640_000, 1000)
    assert record.encode(stored) == data == micropython.call("record_again", data)
    from_file = settings.edited(None, SAMPLES / "unit-2.toml", {}, {})
    assert from_file.model_dump() == Calibration.from_core(stored).model_dump()
    assert record.encode(from_file.on_four_wires().to_core())[0] == 2
    for cut in range(len(data)):
        with pytest.raises(Fault, match="damaged"):
            record.decode(data[:cut])


def test_the_command():
    done = cli_here(
        "unit",
        "calibrate",
        "--unit",
        "sim",
        "--multimeter",
        "sim",
        "--wires",
        "2",
        "--yes",
        "--json",
        CALORIG_UNIT_PASSWORD="calorig",
    )
    assert json.loads(done.stdout)["calibration"]["two_wire"]["closings"] == 10


def two_wire_run(sensor):
    """A perfect meter, on a unit whose relays repeat within 2 mΩ and whose two paths are 23 mΩ apart."""
    rig = make_rig(unit={"sensor": sensor, "repeatability_mohm": 2, "two_wire_mohm": [55, 78]}, wires=2)
    calibrate(rig, multimeter="sim")
    return run_on(rig)


def test_a_two_wire_pt500_meter_reaches_a_fifth_of_the_mpe():
    run = two_wire_run("Pt500")
    assert (run.verdict, len(run.points)) == ("pass", 5)
    assert [point.point for point in run.points if point.uncertainty_pct > point.mpe_pct / 5] == []


def test_a_two_wire_pt100_meter_gets_a_verdict():
    run = two_wire_run("Pt100")
    assert run.verdict == "pass"
    assert abs(run.points[0].error_pct) < 0.9  # half of the 1.8 % that the paths would give without the calibration
