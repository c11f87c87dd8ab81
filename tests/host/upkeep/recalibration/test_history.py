import datetime

import numpy
import pytest

from calorig.domain.recompute import with_calibration
from calorig.support.errors import InputError
from calorig.upkeep.recalibration import history
from tests.support import make_rig, run_on

TODAY = datetime.date.today()


def moved(calibration, day, ppm):
    """Point 1's t1 has drifted."""
    first, *others = calibration.points
    first = first.changed(r1_ohm=round(first.r1_ohm * (1 + ppm / 1e6), 6))
    return calibration.changed(calibrated=day, points=(first, *others))


def years(archive, *ppms):
    base, old = make_rig().world.calibration, None
    for year, ppm in enumerate(ppms):
        archive.add_calibration(old, old := moved(base, datetime.date(2020 + year, 3, 1), ppm), simulated=True)
    return history(archive, "SIM-0001")


def test_the_line_is_numpys_and_a_steady_unit_may_wait_longer(archive):
    found = years(archive, 0, 2, 3, 7)
    trend = found.points[0].r1
    slope = numpy.polyfit([(day - trend.dates[0]).days / 365.25 for day in trend.dates], [0, 2, 3, 7], 1)[0]
    assert trend.slope == pytest.approx(slope, abs=0.002)
    assert found.points[0].pair.slope == pytest.approx(slope * 585.58 / 6.426 / 1e4, rel=0.02)
    assert 12 < found.proposal.months <= 24
    assert found.passed and not found.warnings
    assert found.plot().svg().startswith("<svg")


@pytest.mark.parametrize(("ppms", "months"), [((0,), 12), ((0, 0), 12), ((0, 0, 0, 0, 0, 0), 24), ((0, 60, 120), 2)])
def test_the_proposed_interval(archive, ppms, months):
    found = years(archive, *ppms)
    assert found.proposal.months == months
    assert any("+60 ppm a year" in warning for warning in found.warnings) == (months == 2)


def test_a_correction_replaces_its_date_and_a_real_namesake_stays_apart(archive):
    last = years(archive, 0, 500).calibrations[-1]
    archive.add_calibration(last, moved(last, last.calibrated, -495), simulated=True)
    archive.add_calibration(None, moved(last, TODAY, 0), simulated=False)
    assert history(archive, "SIM-0001", True).points[0].r1.values == pytest.approx((0, 5), abs=0.3)
    assert len(history(archive, "SIM-0001").calibrations) == 1
    with pytest.raises(InputError, match="knows no unit"):
        history(archive, "U9")


def test_only_the_verdicts_that_really_change_are_listed(archive):
    """t1 is 100 ppm high, so every meter reads 0.9 % too much at point 1. Other points would show that in the run."""
    drift = {"drift_ppm": [[100, 0]]}
    rigs = [make_rig(unit=drift, kind="heat", t1_offset_k=k) for k in (-0.055, -0.015, 0.02)]
    runs = [run_on(rig, volume=5000, points="1") for rig in rigs]
    assert [run.verdict for run in runs] == ["pass", "pass", "fail"]
    runs = [run.changed(meter=run.meter.changed(serial=str(n))) for n, run in enumerate(runs, 1)]
    for run in runs:
        archive.save(run)
        archive.issue_certificate(run.run, "Approver A", lambda number: b"%d" % number)
    archive.issue_certificate(runs[0].run, "Approver A", lambda number: b"%d" % number, amends=1, reason="A name")
    old = runs[0].unit.calibration
    archive.add_calibration(old, moved(old, TODAY, 5), simulated=True)
    within = history(archive, "SIM-0001")
    assert (within.passed, within.reevaluated) == (True, 0)

    archive.add_calibration(old, new := moved(old, TODAY, 100), simulated=True)
    archive.save(runs[0].changed(run="afterwards", unit=runs[0].unit.changed(calibration=new)))
    found = history(archive, "SIM-0001")
    assert (found.passed, found.reevaluated, found.certificates) == (False, 3, (3, 4))
    changed = {one.run: one for one in found.affected}
    assert [changed[runs[n].run].verdict_as_found for n in (0, 2)] == ["fail", "pass"]
    assert changed[runs[0].run].points[0].error_as_found_pct == pytest.approx(-0.055 / 3.36 * 100, abs=0.06)
    assert [row[0] for row in found.sections()[-1].rows] == ["3", "4"]
    assert archive.get(runs[0].run) == runs[0]


def test_a_drift_moves_the_billing_registers_error_too():
    """60 ppm are 0.55 % at point 1, which stays within its limit."""
    run = run_on(make_rig(kind="heat", billing_error_pct=0.9), points="1", volume=50_000)
    found = [with_calibration(run, moved(run.unit.calibration, TODAY, ppm)) for ppm in (0, -60)]
    assert [(each.verdict, each.points[0].verdict) for each in found] == [("pass", "pass"), ("fail", "pass")]


def test_a_fail_by_the_billing_register_outlasts_a_drift():
    run = run_on(make_rig(kind="heat", billing_error_pct=2))
    assert with_calibration(run, moved(run.unit.calibration, TODAY, 20)).verdict == run.verdict == "fail"
