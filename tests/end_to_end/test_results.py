"""Whole runs on the virtual clock: host, wire, firmware, relays, meter."""

import pytest

import calorig
from calorig.dialogue import Planned, Progress
from calorig.domain.evaluation import recompute
from calorig.upkeep.validation import published
from tests.support import Script, make_rig, run_on


def column(run, key, digits):
    return [round(getattr(point, key), digits) for point in run.points]


def assert_recovered(run, gain_pct, step_wh):
    assert run.points
    for point in run.points:
        assert abs(point.measured_energy_wh - point.true_energy_wh * (1 + gain_pct / 100)) <= step_wh


def test_the_published_test_report():
    run = calorig.verify("sim", mode="non-legal")
    assert column(run, "volume_l", 6) == published.REPORT_VOLUME_L
    assert [round(point.true_energy_wh / 1000, 2) for point in run.points] == published.REPORT_TRUE_KWH
    assert round(run.points[0].true_energy_wh, 4) == published.REPORT_POINT_1_WH
    assert column(run, "k_mj_m3k", 4) == published.TRUE_K["inlet"]
    for point, printed in zip(run.points, published.TRUE_C, strict=True):
        # Half a printed digit, and a twentieth more: 529.540 Ω is 15.15046 °C, printed as 15.151.
        assert (point.t1_c, point.t2_c) == pytest.approx(printed, abs=0.00055)
    errors = [
        kwh * 1e5 / p.true_energy_wh - 100 for kwh, p in zip(published.REPORT_MEASURED_KWH, run.points, strict=True)
    ]
    assert [round(error, 2) for error in errors] == published.REPORT_ERROR_PCT
    assert (run.verdict, run.simulated) == ("pass", True)
    assert run.start == {key: run.stop[key] for key in run.start}


def test_the_published_certificate():
    run = calorig.verify("sim", integrations=15, uncertainty="declared")
    assert column(run, "volume_l", 6) == [published.CERTIFICATE_VOLUME_L] * 5
    assert [round(point.true_energy_wh / 1000, 2) for point in run.points] == published.CERTIFICATE_TRUE_KWH
    # The published 1.41 and 1.16 at point 1 use the nominal difference, not the true one.
    assert column(run, "mpe_pct", 2) == [1.40, 0.70, 0.52, 1.41, 0.71]
    assert column(run, "accept_limit_pct", 2) == [1.15, 0.61, 0.50, 1.17, 0.62]
    assert_recovered(run, 0, 10)


def test_the_published_outlet_coefficients():
    assert column(run_on(make_rig(flow_sensor="outlet")), "k_mj_m3k", 4) == published.TRUE_K["outlet"]


@pytest.mark.parametrize(
    ("energy_unit", "flow_sensor"), [("MWh", "inlet"), ("kWh", "outlet"), ("GJ", "inlet"), ("Gcal", "outlet")]
)
@pytest.mark.parametrize(("sensor", "gain_pct"), [("Pt100", 0.3), ("Pt500", -0.8)])
def test_a_planted_gain_error_is_recovered(sensor, gain_pct, flow_sensor, energy_unit):
    rig = make_rig(unit={"sensor": sensor}, gain_error_pct=gain_pct, flow_sensor=flow_sensor, energy_unit=energy_unit)
    run = run_on(rig)
    assert_recovered(run, gain_pct, 10)
    expected = ["pass"] * 5 if abs(gain_pct) < 0.5 else ["pass", "fail", "fail", "pass", "fail"]
    assert [point.verdict for point in run.points] == expected
    assert run.verdict == expected[2]


@pytest.mark.parametrize(
    ("kind", "points"), [("heat", [1, 2, 3]), ("cooling", [4, 5]), ("heat-cooling", [1, 2, 3, 4, 5])]
)
@pytest.mark.parametrize(("mode", "step_wh"), [("pulses", 10), ("legal", 0.1), ("non-legal", 100)])
def test_every_mode_for_every_kind_of_meter(mode, step_wh, kind, points):
    run = run_on(make_rig(mode, kind=kind, gain_error_pct=0.2), mode=mode, optical=kind == "heat")
    assert (run.verdict, [point.point for point in run.points]) == ("pass", points)
    assert_recovered(run, 0.2, step_wh)
    assert mode != "legal" or column(run, "volume_l", 6) == [100] * len(points)
    assert (run.stop["volume_l"] == run.start["volume_l"]) == (mode == "non-legal")


@pytest.mark.parametrize(
    ("meter", "job", "step_wh"),
    [
        ({"start_energy_wh": 99_999_000}, {}, 10),
        ({"start_energy_wh": 99_999_990_000}, {}, 10),
        ({"resolution_wh": 1, "litres_per_pulse": 500, "energy_unit": "GJ"}, {"volume": 192_000}, 1),
    ],
    ids=["once", "the billing register too", "three times"],
)
def test_registers_that_wrap(meter, job, step_wh):
    run = run_on(make_rig(gain_error_pct=-0.2, **meter), **job)
    assert run.verdict == "pass"
    assert_recovered(run, -0.2, step_wh)


@pytest.mark.parametrize(
    "meter",
    [
        {"litres_per_pulse": 25},
        {"litres_per_pulse": 0.01, "resolution_wh": 0.1},
        {"pulse_input": "slow"},
        {"pulse_input": "24v"},
        {"integration_s": 32},
        {"noise_k": 0.014},
    ],
    ids=str,
)
def test_other_meters(meter):
    assert run_on(make_rig(**meter)).verdict == "pass"


def test_seven_points_of_pt1000_and_a_least_difference_of_ten_kelvin():
    ohms = [[1100 + 90 * n, 1050] for n in range(7)]
    run = run_on(make_rig(unit={"sensor": "Pt1000", "ohms": ohms}, delta_min_k=10))
    assert (run.verdict, len(run.points)) == ("pass", 7)
    assert run.points[0].mpe_pct == pytest.approx(0.5 + 10 / (run.points[0].t1_c - run.points[0].t2_c))
    assert "cooling register was not tested" in run.notes[0]


@pytest.mark.parametrize("offset_k", [0.1, -0.99])
def test_a_temperature_offset_fails_the_meter(offset_k):
    run = run_on(make_rig(t1_offset_k=offset_k))
    assert run.verdict == "fail"
    assert run.points[0].error_pct == pytest.approx(100 * offset_k / 3.33, abs=0.2)


def test_a_record_can_be_recomputed_from_its_json_alone():
    run = calorig.Run.model_validate(run_on(make_rig(gain_error_pct=0.6)).document())
    assert recompute(run) == run


def test_the_time_and_energy_told_beforehand_hold():
    console = Script()
    run = run_on(make_rig(), console)
    (planned,) = console.seen(Planned)
    added_wh = sum(run.stop[key] - run.start[key] for key in ("heat_wh", "cooling_wh"))
    assert (planned.added_wh, added_wh <= planned.most_wh) == (pytest.approx(added_wh, rel=0.2), True)
    assert planned.duration_s == pytest.approx(run.bench_time_s, rel=0.2)
    for progress in console.seen(Progress):
        assert progress.elapsed_s + progress.left_s == pytest.approx(run.bench_time_s, rel=0.2)
    assert (run.stop["t3_c"], run.stop["t4_c"], run.unit.run_count) == (5, 5, 1)
