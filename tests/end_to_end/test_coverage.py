"""What a verdict covers: rated ranges, partial runs, and meters in service."""

import pytest

from calorig.domain.recompute import recompute
from calorig.domain.required_points import is_complete
from tests.support import cli_here, make_rig, run_on


@pytest.mark.parametrize(
    ("ranges", "points"),
    [
        ({"delta_min_k": 5}, [2, 3, 5]),
        ({"delta_max_k": 100}, [1, 2, 4, 5]),
        ({"temperature_range_c": (10, 130)}, [1, 2, 4]),
        ({"delta_max_k": 140, "temperature_range_c": (2, 160)}, [1, 2, 3, 4, 5]),
    ],
)
@pytest.mark.parametrize("source", ["profile", "plan"])
def test_a_point_outside_the_rated_ranges_is_skipped(source, ranges, points):
    rig = make_rig()
    stated = {"profile": rig.profile().changed(**ranges)} if source == "profile" else {"plan": ranges}
    run = run_on(rig, **stated)
    assert ([point.point for point in run.points], run.verdict) == (points, "pass")
    assert run.complete == (len(points) == 5)


def test_or_informative_if_it_is_asked_for():
    meter = {"kind": "heat", "delta_min_k": 5, "t1_offset_k": 0.07}
    run = run_on(make_rig(**meter), points=[1, 2, 3], volume=20_000)
    assert [(point.verdict, point.informative) for point in run.points] == [("fail", True), *[("pass", False)] * 2]
    assert (run.verdict, run.complete, recompute(run)) == ("pass", False, run)
    alone = run_on(make_rig(**meter), points=[1])
    assert (alone.verdict, alone.fault, recompute(alone)) == ("error", "outside-ranges", alone)


def test_a_type_certificate_may_prescribe_the_points():
    rig = make_rig(kind="heat")
    assert run_on(rig, profile=rig.profile().changed(points=(1, 3))).complete
    assert not run_on(rig, plan={"prescribed_points": [1, 3]}, points=[1, 2]).complete
    assert not run_on(rig, plan={"prescribed_points": [1, 9]}).complete
    assert not run_on(rig, plan={"prescribed_points": [1, 3]}, delta_min=5).complete


def test_a_run_that_leaves_out_a_point_says_so_in_its_verdict():
    run = run_on(make_rig(gain_error_pct=0.8), points=[1])
    assert (run.verdict, run.complete, is_complete(run.changed(complete=None))) == ("pass", False, False)
    assert recompute(run.changed(complete=True)) != run.changed(complete=True)
    done = cli_here("verify", "--unit", "sim", "--points", "3", "--yes")
    assert (done.returncode, "PASS (partial)" in done.stdout, "tighter permissible" in done.stdout) == (0, True, True)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("plan", ["in-service", "dispute"])
def test_a_lawful_meter_in_service_is_not_failed(plan, seed):
    run = run_on(make_rig(seed=seed, gain_error_pct=1, noise_k=0.014, kind="heat"), plan=plan)
    assert run.verdict == "pass"
    assert all(point.uncertainty_pct <= point.mpe_pct / 2 / 5 for point in run.points)


@pytest.mark.parametrize(("gain_pct", "verdict"), [(1.38, "error"), (1.42, "error"), (1.7, "fail")])
def test_nor_by_a_guard_band_or_the_uncertainty(gain_pct, verdict):
    run = run_on(make_rig(gain_error_pct=gain_pct), plan="in-service", rule="guard-band", points=[2], volume=700)
    assert run.verdict == verdict


@pytest.mark.parametrize(("gain_pct", "verdict"), [(1.13, "error"), (1.4, "fail")])
def test_the_units_tighter_limit_fails_no_meter_that_is_lawful_in_service(gain_pct, verdict):
    """At point 3 the unit permits 0.52 %, and with a rated minimum of 10 K the law permits 0.57 %."""
    plan = {"in_service": True, "delta_min_k": 10}
    run = run_on(make_rig(gain_error_pct=gain_pct), plan=plan, points=[3], volume=5000)
    assert run.points[0].mpe_pct + run.points[0].uncertainty_pct < run.points[0].error_pct
    assert run.verdict == verdict
