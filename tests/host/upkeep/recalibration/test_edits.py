"""Values changed by hand, and striking out a mistaken calibration."""

import csv
import datetime

import pytest

from calorig import api
from calorig.archive import Archive
from calorig.dialogue import Aborted
from calorig.support.errors import InputError
from calorig.unit import Unit, settings
from calorig.upkeep import recalibration
from tests.support import Script, cli_here, make_rig

TODAY = datetime.date.today()
DAY = datetime.timedelta(days=1)


def edited(general=None, **point):
    old = make_rig().world.calibration
    return old, settings.edited(old, None, general or {}, {1: point})


@pytest.mark.parametrize(
    ("general", "point", "words"),
    [
        ({}, {"r1_ohm": "585,850"}, "digit may have slipped"),
        ({}, {"r2_ohm": "579.3"}, "implausible"),
        ({"calibrated": "2001-01-01"}, {}, "before the unit's last"),
        ({"due_date": "2082-01-01"}, {}, "years after the calibration"),
        ({"room_c": "42"}, {}, "room's temperature"),
    ],
)
def test_a_likely_slip_is_stored_only_if_one_insists(general, point, words):
    old, new = edited(general, **point)
    with pytest.raises(recalibration.DoubtfulError, match=words):
        recalibration.check_edit(old, new)
    assert len(recalibration.check_edit(old, new, insist=True)) == 1


def test_a_date_in_the_future_is_never_stored_but_can_be_corrected():
    old, new = edited({"calibrated": str(TODAY + DAY)})
    for before in (old, None):
        with pytest.raises(InputError, match="after today"):
            recalibration.check_edit(before, new, insist=True)
    assert recalibration.check_edit(new, old) == recalibration.check_edit(*edited(r1_ohm="585.584")) == []


def test_the_command_refuses_a_slip_unless_a_script_insists():
    command = ("unit", "set", "--unit", "sim", "--point", "1", "--r1", "585,854")
    refused = cli_here(*command, CALORIG_UNIT_PASSWORD="calorig")
    assert (refused.returncode, "--accept-jumps" in refused.stderr) == (2, True)
    assert cli_here(*command, "--accept-jumps", CALORIG_UNIT_PASSWORD="calorig").returncode == 0


def test_a_struck_calibration_leaves_the_history_and_stays_on_the_record():
    unit = Unit(make_rig().usb)
    right, wrong = edited({"calibrated": str(TODAY + 300 * DAY)}, r1_ohm="585.854")
    with Archive() as archive:
        api.change_settings(unit, archive, "calorig", wrong)
        with pytest.raises(InputError, match="still holds"):
            recalibration.strike_out(archive, "SIM-0001", wrong.calibrated, "a slip")
        api.change_settings(unit, archive, "calorig", right)
        assert len(recalibration.history(archive, "SIM-0001").calibrations) == 2
        with pytest.raises(InputError, match="Its dates are"):
            recalibration.strike_out(archive, "SIM-0001", TODAY, "a slip")
    assert cli_here("unit", "strike", wrong.calibrated, "--serial", "SIM-0001", "--reason", "a slip").returncode == 0
    assert "struck out: a slip" in " ".join(cli_here("runs", "audit", "--json").stdout.split())
    with Archive() as archive:
        found = recalibration.history(archive, "SIM-0001")
        assert (found.calibrations, "struck out" in found.warnings[0]) == ((right,), True)
        assert wrong in [entry.new for entry in archive.calibrations("SIM-0001")]
        api.change_settings(unit, archive, "calorig", wrong)
        assert len(recalibration.history(archive, "SIM-0001").calibrations) == 2


def test_a_unit_without_drift_data_gets_a_computed_u_and_is_told_what_is_assumed():
    rig, operator = make_rig(unit={"budget_data": False}), Script()
    with Archive() as archive, recalibration.opened("sim", archive, operator, multimeter="sim", reused_rig=rig) as work:
        work.collect()
        found = work.compare()
    assert {"drift_ppm_year", "tempco_ppm_k"} <= {question.key for question in operator.questions}
    assert found.calibration.has_budget
    assert sum("is assumed" in warning for warning in found.warnings) == 2


def test_an_abort_keeps_what_the_multimeter_has_read_once():
    rig, operator = make_rig(), Script()
    operator.aborted = lambda: (3, 0) in rig.world.relays.closed
    with Archive() as archive, recalibration.opened("sim", archive, operator, multimeter="sim", reused_rig=rig) as work:
        with pytest.raises(Aborted):
            work.collect()
        rows = list(csv.DictReader(work.draft.read_text("utf-8-sig").splitlines()))
    assert [float(row["r1_ohm"] or 0) for row in rows] == pytest.approx([585.58, 653.248, 0, 0, 0], abs=0.002)
