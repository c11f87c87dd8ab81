"""Faults that leave every reading plausible."""

import copy
import datetime
from pathlib import Path

import pytest

import calorig
from calorig import BenchError
from calorig.archive import Archive
from calorig.archive.importing import import_file
from calorig.domain.evaluation import recompute
from calorig.support import home
from tests.firmware.site_support import run_test, site_rig
from tests.host.archive.helpers import sql
from tests.support import Script, make_rig, run_on


def add_contact(rig, point, ohm, sensor=0):
    rig.world.relays.ohms[point - 1][sensor] += ohm


@pytest.mark.parametrize(("mode", "noise_k"), [("pulses", 0), ("pulses", 0.014), ("legal", 0.014), ("non-legal", 0)])
@pytest.mark.parametrize(("point", "sensor", "gain_pct"), [(1, 0, -3), (1, 1, 3), (4, 0, 3), (4, 1, -3)])
def test_a_contact_that_cancels_a_gain_error_gives_no_pass(point, sensor, gain_pct, mode, noise_k):
    rig = make_rig(mode, gain_error_pct=gain_pct, noise_k=noise_k)
    add_contact(rig, point, 0.193, sensor)
    run = run_on(rig, mode=mode, points=[point])
    assert abs(run.points[0].error_pct) < run.points[0].accept_limit_pct
    assert (run.verdict, run.fault) == ("error", "contact")
    assert run.points[0].doubtful_offset_k == pytest.approx(-0.1 if sensor else 0.1, abs=0.02)
    assert recompute(run) == run


def test_nor_does_it_on_site():
    rig = site_rig(unit={"ohms": [[653.248, 625.847]]}, gain_error_pct=-2)
    add_contact(rig, 1, 0.57)
    _, entry = run_test(rig)
    assert (entry["verdict"], entry["fault"]) == ("error", "contact")


@pytest.mark.parametrize("noise_k", [0, 0.014])
@pytest.mark.parametrize(("offset_k", "verdict"), [(0.025, "pass"), (-0.025, "pass"), (0.1, "fail"), (-0.1, "fail")])
def test_a_meters_own_offset_is_judged_as_its_error(offset_k, verdict, noise_k):
    run = run_on(make_rig(t1_offset_k=offset_k, noise_k=noise_k), points=[1], fluid="water")
    assert run.verdict == verdict
    assert any("check meter" in note for note in run.notes) == (verdict == "fail")


@pytest.mark.parametrize("gain_pct", [0, -2], ids=["good", "bad"])
@pytest.mark.parametrize("after_s", range(2, 20, 4))
def test_a_contact_in_any_one_integration_spoils_that_series(after_s, gain_pct):
    rig = make_rig(seed=after_s, gain_error_pct=gain_pct, noise_k=0.014)

    def loosen(_):
        rig.timeline.after(after_s * 10**6, lambda: add_contact(rig, 1, 2))
        rig.timeline.after((after_s + 2) * 10**6, lambda: add_contact(rig, 1, -2))

    run = run_on(rig, Script((1, "feed"), loosen, series=2), points=[1], fluid="water")
    if run.verdict == "error":
        assert run.fault == "contact"
    else:  # it bent the line, and the point was measured again
        assert [series.role for series in run.series].count("measure") == 2
        assert run.points[0].error_pct == pytest.approx(gain_pct, abs=0.4)
        assert run.verdict == ("fail" if gain_pct else "pass")


@pytest.mark.parametrize("seed", range(4))
def test_nor_does_one_on_a_meter_that_is_read_out(seed):
    rig = make_rig(seed=seed, protocol="mbus", gain_error_pct=-3)

    def loosen(_):
        add_contact(rig, 2, 0.86)
        rig.timeline.after(16 * 10**6, lambda: add_contact(rig, 2, -0.86))

    run = run_on(rig, Script((2, "feed"), loosen), points=[2])
    assert run.verdict != "pass"
    assert run.points[0].raw.offset.most_nk > 0.3e9


@pytest.mark.parametrize("mode", ["pulses", "non-legal"])
@pytest.mark.parametrize("back_at_series", [1, 2], ids=["between points", "before the last reading"])
def test_a_meter_that_is_exchanged_and_put_back(back_at_series, mode):
    """The twin begins with this one's very registers, so only the way back can show."""
    rig = make_rig(mode)
    calculator, kept = rig.world.calculator, []

    def put_back(_):
        calculator.billing, calculator.fine = kept

    def exchange(script):
        kept[:] = copy.deepcopy([calculator.billing, calculator.fine])
        script.at, script.action, script.series_left = (1, "settle"), put_back, back_at_series

    run = run_on(rig, Script((2, "settle"), exchange), mode=mode, points=[1, 2, 3])
    assert (run.verdict, run.fault in ("moved", "backwards")) == ("error", True)


def test_an_autointegration_left_from_a_killed_run_is_waited_out():
    rig = make_rig("legal")
    rig.world.calculator.autointegrate(100 * 10**6, 5)
    assert run_on(rig, mode="legal", points=[2]).verdict == "pass"


@pytest.mark.parametrize(("days", "overdue"), [(100, False), (300, True)])
def test_a_clock_set_back_lessens_no_uncertainty_and_hides_no_due_date(days, overdue):
    first = calorig.verify("sim", points=[1])
    later = first.changed(run="later", started=first.started + datetime.timedelta(days=days))
    with Archive() as archive:
        archive.save(later)
    run = calorig.verify("sim", points=[1])
    assert (first.not_before, run.not_before) == (None, later.started.date())
    assert run.points[0].budget["drift"] > 1.5 * first.points[0].budget["drift"]
    assert "clock is behind" in " ".join(run.notes)
    assert ("overdue" in " ".join(run.notes)) == overdue
    assert recompute(run) == run


@pytest.mark.parametrize("reserve", [True, False])
def test_a_run_outlives_a_disk_with_no_room_for_any_file(reserve, monkeypatch, tmp_path):
    real_open = Path.open

    def opening(path, mode="r", *more, **options):
        if mode[0] != "r":
            raise OSError(28, "No space left on device")
        return real_open(path, mode, *more, **options)

    with Archive() as archive:

        def fill(_):
            sql(archive, "CREATE TRIGGER no_room BEFORE UPDATE ON records BEGIN SELECT RAISE(FAIL, 'full');END")
            patch.setattr(Path, "open", opening)
            if not reserve:
                (home.folder() / "reserve").unlink()

        with monkeypatch.context() as patch, pytest.raises(BenchError) as caught:
            calorig.verify("sim", console=Script((2, "settle"), fill), yes=True, points=[1, 2, 3])
        sql(archive, "DROP TRIGGER no_room")
        file = home.folder() / f"calorig-{caught.value.run.run}.json"
        assert (str(file) in str(caught.value)) == reserve
        if not reserve:
            file.write_text(str(caught.value).partition("\n")[2])
        assert import_file(archive, file).completed == 1
        assert archive.get(caught.value.run.run) == caught.value.run
