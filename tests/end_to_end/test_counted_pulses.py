"""Whole runs on meters that give test pulses, and on compact meters with their own simulated volume."""

import json

import pytest

import calorig
from calorig import InputError
from calorig.dialogue import Instruction
from calorig_core import heat, sensor
from calorig_core.fixed import UJ_PER_WH
from tests.end_to_end.typist import Typist, run_on
from tests.support import Script, cli_here, doses_of, make_rig

ORDINARY = {"protocol": "test-pulses", "kind": "heat", "litres_per_pulse": 1, "pulse_input": "fast", "noise_k": 0.014}


def ordinary(mode="pulses", **meter):
    return make_rig(mode, **ORDINARY | meter)


def covers(result, gain):
    return all(abs(point.error_pct - gain) < 1.5 * point.uncertainty_pct for point in result.points)


@pytest.mark.parametrize(("gain", "verdict"), [(0.2, "pass"), (-2, "fail")])
def test_a_planted_error_is_recovered(gain, verdict):
    result = run_on(ordinary(gain_error_pct=gain, kind="heat-cooling"))
    assert result.verdict == verdict, result.error
    assert covers(result, gain)
    assert not any(point.uncertainty_high for point in result.points)
    assert result.billing_check_pct is None
    assert (result.complete, any("so the run is partial" in note for note in result.notes)) == (False, True)


def test_the_shipped_profile_runs_unattended_and_leaves_a_trace(tmp_path):
    trace = tmp_path / "trace"
    done = cli_here(
        "verify", "--unit", "sim", "--profile", "test-pulses", "--points", 2, "--yes", "--json", "--trace", trace
    )
    record = json.loads(done.stdout)
    assert (done.returncode, record["timing"], record["meter"]["serial"]) == (0, "assumed", "10000001")
    counted = sum(json.loads(line).get("test_pulses", 0) for line in trace.read_text().splitlines())
    assert counted * UJ_PER_WH == record["series"][-1]["start"]["samples"][-1]["reading"]["heat_fine"][0] > 0


def test_an_f2_gives_the_count_of_its_manual():
    """It has 3423 pulses for 138.50 and 127.07 Ω, with k = 1.141, which is the k of a flow sensor in the outlet."""
    result = calorig.verify("sim", profile="svm-f2", points=[2], wires=4)
    step_uj = result.points[0].raw.stop["heat_fine"].step
    t1_nk, t2_nk = (sensor.temperature_nk(uohm, 100_000_000) for uohm in (138_500_000, 127_070_000))
    pulse_ul = round(result.meter.litres_per_pulse * 1e6)
    assert heat.true_energy_uj(pulse_ul, t1_nk, t2_nk, "outlet") / step_uj == pytest.approx(3423, rel=0.003)


def test_the_shipped_f2_gets_each_pulse_once_it_has_answered_the_last():
    result = calorig.verify("sim", profile="svm-f2", points=[1, 3], wires=4)
    assert result.verdict == "pass", result.error
    assert covers(result, 0)
    hz, last = result.profile.test_pulse_hz, result.points[-1]
    answer = last.measured_energy_wh * UJ_PER_WH / last.raw.stop["heat_fine"].step / last.raw.feed.pulses
    assert last.raw.feed.period_us > 1e6 * answer / hz


@pytest.mark.parametrize(
    "trouble",
    [
        *({"faults": [name]} for name in ("lost-pulses", "extra-pulses", "dead-pulse-output")),
        *({"faults": [name]} for name in ("open-t1", "shorted-t2", "stuck-relay", "dead-relay")),
        {"faults": ["lost-pulses"], "litres_per_pulse": 50},
        {"faults": ["lost-pulses"], "litres_per_pulse": 0.01},
        {"test_pulses_lost_pct": 1},
        {"test_pulses_lost_pct": 1, "gain_error_pct": 1},
        {"test_pulse_glitches_pct": 1},
        {"test_pulse_hz": 100_000},
        {"compact": True},
        {"gain_error_pct": 50},
    ],
    ids=str,
)
def test_what_may_be_the_bench_is_neither_pass_nor_fail(trouble):
    assert run_on(ordinary(**trouble)).verdict == "error"


def test_a_gross_error_is_a_fail_only_if_the_display_bears_it_out():
    job = {"points": [3], "volume": 300}  # enough steps of the display to vouch for the test pulses
    assert run_on(ordinary(gain_error_pct=50, test_pulse_hz=2000), Typist(), **job).verdict == "fail"
    assert run_on(ordinary(test_pulse_hz=2000), Typist(), test_pulse_wh=10, **job).verdict == "error"


@pytest.mark.parametrize(("billing_pct", "verdict"), [(0, "pass"), (2, "fail"), (-2, "fail")])
def test_with_the_display_the_billing_register_is_judged(billing_pct, verdict):
    typist = Typist()
    result = run_on(ordinary(test_pulse_wh=10, test_pulse_hz=2000, billing_error_pct=billing_pct), typist)
    (billing,) = result.billing
    assert (result.verdict, billing.verdict, result.complete) == (verdict, verdict, True)
    assert abs(billing.deviation_pct - billing_pct) <= billing.bound_pct
    asked = [question for question in typist.questions if question.key == "stop_heat"]
    assert len(asked) <= 2 * (len(doses_of(result, "billing")) + 1)


def test_a_slip_beside_test_pulses_is_caught_or_corrected():
    rig = ordinary(test_pulse_wh=10, test_pulse_hz=2000)
    result = run_on(rig, Typist(first_heat=["51.700", "51.790", "51.790"], final_heat=["correct 1 51.8"]), points=[3])
    assert (result.verdict, result.start["heat_wh"], result.billing[0].verdict) == ("pass", 51_800_000, "pass")


@pytest.mark.parametrize("habit", [{"energy_lag": 3}, {"smoothing": 0.95}, {"temperature_every_s": 32}], ids=str)
def test_a_slow_good_meter_is_not_failed(habit):
    assert run_on(ordinary(**habit), points=[1, 3]).verdict in ("pass", "error")


def test_a_stall_gives_no_verdict():
    rig = ordinary()
    stall = Script((3, "feed"), lambda _: rig.usb.sleep_ms(30_000))
    assert run_on(rig, stall, points=[3]).fault == "no-point"


def test_a_board_without_the_counter_feeds_nothing():
    rig = ordinary(unit={"revision": 1})
    assert (run_on(rig).fault, rig.world.pulses_out) == ("no-counter", 0)


def test_the_energy_of_a_pulse_is_asked_for():
    unknown = {"test_pulse_wh": None}
    with pytest.raises(InputError, match="--test-pulse-wh"):
        run_on(ordinary(), changes=unknown)
    result = run_on(ordinary(test_pulse_wh=0.5), Script(test_pulse_wh="0,5"), unknown, points=[2], serial="77")
    assert (result.verdict, result.profile.test_pulse_wh, result.meter.serial) == ("pass", 0.5, "77")


@pytest.mark.parametrize("protocol", ["manual", "test-pulses"])
@pytest.mark.parametrize(("gain", "verdict"), [(0.2, "pass"), (2, "fail")])
def test_a_compact_meter_is_tested_with_its_own_volume(protocol, gain, verdict):
    rig, typist = ordinary("legal", protocol=protocol, compact=True, gain_error_pct=gain, integration_s=2), Typist()
    result = run_on(rig, typist, mode="legal", points=[1, 2])
    assert result.verdict == verdict, result.error
    assert covers(result, gain)
    assert result.points[0].volume_l in (200, 300, 400, 500)
    assert rig.world.pulses_out == 0
    assert "100 l" in typist.seen(Instruction)[0].text


@pytest.mark.parametrize("protocol", ["manual", "test-pulses"])
def test_a_wrongly_stated_volume_is_not_the_meters_error(protocol):
    rig = ordinary("legal", protocol=protocol, compact=True, key_volume_l=90)
    assert run_on(rig, Typist(), mode="legal", points=[2], volume=100).fault in ("volume", "unchecked")


@pytest.mark.parametrize("profile", ["manual", "test-pulses"])
def test_the_shipped_profiles_work_with_the_simulated_key(profile):
    result = calorig.verify("sim", profile=profile, mode="legal", console=Typist(), yes=True, points=[2])
    assert result.verdict == "pass", result.error


@pytest.mark.parametrize(("gain", "verdict"), [(0, "pass"), (0.8, "fail")])
@pytest.mark.parametrize("mode", ["pulses", "legal"])
@pytest.mark.parametrize("habit", [{"energy_lag": 3}, {"smoothing": 0.55, "shows_raw_temperatures": True}], ids=str)
def test_typed_readings_of_a_meter_that_is_slower_than_its_profile(habit, mode, gain, verdict):
    meter = {"protocol": "manual", "kind": "heat", "noise_k": 0.014, "integration_s": 4, "compact": mode == "legal"}
    prompt = {"settle_s": None, "energy_lag_s": 0}
    result = run_on(make_rig(mode, gain_error_pct=gain, **meter | habit), Typist(), prompt, mode=mode)
    assert result.verdict == verdict, result.error
