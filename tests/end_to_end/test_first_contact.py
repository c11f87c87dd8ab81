"""Meters whose profile is wrong about them. The profile only aims the run."""

import pytest

from calorig.dialogue import Planned
from calorig.domain import profile as profiles
from tests.support import Script, checked, make_rig, run_on

NOISY = {"noise_k": 0.014, "kind": "heat"}
MBUS = NOISY | {"protocol": "mbus", "litres_per_pulse": 1, "pulse_input": "fast", "integration_s": 4}


def as_learnt_on_a_prompt_one(**meter):
    return make_rig(**meter).profile().changed(timing="measured", settle_s=2)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("gain_pct", "verdict"), [(0, "pass"), (1, "fail")])
def test_a_profile_from_a_prompt_meter_on_one_that_smooths_unseen(gain_pct, verdict, seed):
    rig = make_rig(seed=seed, smoothing=0.55, shows_raw_temperatures=True, gain_error_pct=gain_pct, **NOISY)
    run = checked(rig, profile=as_learnt_on_a_prompt_one(**NOISY))
    assert run.verdict == verdict, run.error


@pytest.mark.parametrize("seed", range(4))
def test_the_shipped_profile_passes_no_bad_meter_that_smooths_a_little(seed):
    rig = make_rig(seed=seed, smoothing=0.15, shows_raw_temperatures=True, gain_error_pct=0.6, **NOISY)
    assert run_on(rig, profile="multical-803", wires=4, delta_max=178).verdict == "fail"


@pytest.mark.parametrize(("seed", "gain_pct", "verdict"), [(1, 0, "pass"), (0, 0.7, "fail")])
@pytest.mark.parametrize(
    "habit", [{"energy_quantum_l": 10}, {"pulse_divider": 4}, {"pulse_divider": 10}, {"adaptive_s": (2, 64)}], ids=str
)
@pytest.mark.parametrize("meter", [NOISY | {"litres_per_pulse": 1}, MBUS], ids=["kmp", "mbus"])
def test_a_habit_that_the_profile_lacks_gives_the_right_verdict(meter, habit, gain_pct, verdict, seed):
    rig = make_rig(seed=seed, gain_error_pct=gain_pct, **meter | habit)
    run = checked(rig, profile=as_learnt_on_a_prompt_one(**meter), points=[3])
    assert run.verdict == verdict, run.error


@pytest.mark.parametrize("seed", range(4))
def test_a_billing_register_just_outside_the_mpe_does_not_pass(seed):
    run = checked(make_rig(seed=seed, start_energy_wh=51_800_000 + 270 * seed, billing_error_pct=0.7, **NOISY))
    assert ({point.verdict for point in run.points}, run.verdict != "pass") == ({"pass"}, True)


@pytest.mark.parametrize("error_pct", [1.5, -1.5, 5])
def test_in_a_dispute_a_billing_register_fails(error_pct):
    run = checked(make_rig(billing_error_pct=error_pct, **NOISY), plan="in-service")
    assert (run.verdict, run.billing[0].verdict) == ("fail", "fail")
    assert abs(run.billing[0].error_pct - error_pct) <= run.billing[0].uncertainty_pct


@pytest.mark.parametrize("litres", [10, 100, 1000])
@pytest.mark.parametrize("protocol", ["kmp", "mbus", "test-pulses"])
def test_a_wrong_pulse_value_bills_no_more_than_was_allowed(protocol, litres):
    meter = NOISY | {"protocol": protocol, "pulse_input": "fast", "test_pulse_hz": 2000}
    rig, script = make_rig(litres_per_pulse=litres, **meter), Script()
    stated = make_rig(litres_per_pulse=1, **meter).profile()
    if protocol == "kmp":
        stated = profiles.derived("multical-803", {"name": "mute", "registers": {"configuration": [9]}})
    before_wh = rig.world.calculator.billing.heat_wh
    facts = {"kind": "heat", "flow_sensor": "inlet", "litres_per_pulse": 1, "pulse_input": "fast", "wires": 4}
    run = run_on(rig, script, stated, serial="10000001", **facts)
    assert run.verdict == "error"
    assert rig.world.calculator.billing.heat_wh - before_wh <= script.seen(Planned)[0].most_wh
    assert protocol == "test-pulses" or (run.fault, [one.role for one in run.series]) == ("volume", ["probe"])


@pytest.mark.parametrize("every_s", [900, 3600])
def test_registers_that_are_seldom_refreshed_end_the_run_soon(every_s):
    run = checked(make_rig(refresh_every_s=every_s, **MBUS), profile=make_rig(**MBUS).profile())
    assert (run.verdict, run.bench_time_s < 900, "refresh" in " ".join((run.error, *run.notes))) == (
        "error",
        True,
        True,
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_resistor_that_has_moved_by_the_meters_own_offset_buys_no_pass(seed):
    rig = make_rig(seed=seed, t1_offset_k=0.078, **NOISY)
    rig.world.relays.ohms[0][0] -= 0.078 * 1.929
    run = checked(rig)
    assert abs(run.points[0].error_pct) < 0.5
    assert (run.points[0].verdict, run.verdict != "pass") == ("error", True)


def test_a_prompt_meter_whose_early_dose_was_rounded_badly_is_measured_once():
    meter = NOISY | {"protocol": "mbus", "litres_per_pulse": 10, "pulse_input": "reed"}
    rig = make_rig(seed=7, start_energy_wh=19_429_965.89, gain_error_pct=-0.1816, **meter)
    run = run_on(rig, profile=rig.world.bay.labelled(profiles.load("mbus")), wires=4)
    assert [series.point for series in run.series if series.role == "measure"] == [3, 2, 1]


@pytest.mark.parametrize(
    "meter",
    [
        {"litres_per_pulse": 10, "pulse_input": "reed", "pulse_divider": 4},
        {"litres_per_pulse": 10, "pulse_input": "reed", "pulse_divider": 10},
        {"litres_per_pulse": 10, "pulse_input": "reed", "energy_quantum_l": 100},
        {"energy_quantum_l": 25},
    ],
    ids=str,
)
def test_a_good_meter_whose_least_dose_is_many_steps_passes(meter):
    rig = make_rig(seed=2, **MBUS | {"integration_s": 16} | meter)
    run = run_on(rig, profile=rig.world.bay.labelled(profiles.load("mbus")), wires=4)
    assert run.verdict == "pass", run.error
    assert run.bench_time_s < 6000


def test_a_meter_that_hides_its_slow_temperatures_gets_no_credit_for_many_integrations():
    rig = make_rig(seed=4, shows_temperatures=False, temperature_every_s=32, **MBUS | {"resolution_wh": 10})
    run = checked(rig, profile=rig.profile().changed(temperature_every_s=None), points=[2])
    assert run.shown.independent_s >= 32
