"""Meters that are unlike their profile. None may get a wrong verdict."""

import json

import pytest

import calorig
from calorig import InputError
from tests.firmware.site_support import run_test, site_rig
from tests.support import Script, checked, cli_here, codes, doses_of, make_rig, run_on

SLOW = {
    "energy very late": {"energy_lag": 7},
    "smoothed": {"smoothing": 0.5},
    "smoothed, shown raw": {"smoothing": 0.5, "shows_raw_temperatures": True},
    "smoothed seldom, shown raw": {"smoothing": 0.1, "temperature_every_s": 30, "shows_raw_temperatures": True},
    "seldom": {"temperature_every_s": 32},
    "seldom, none sent": {
        "protocol": "mbus",
        "temperature_every_s": 32,
        "integration_s": 4,
        "shows_temperatures": False,
    },
    "smoothed, none sent": {"protocol": "mbus", "smoothing": 0.8, "integration_s": 4, "shows_temperatures": False},
}


@pytest.mark.parametrize(("gain_pct", "verdict"), [(0, "pass"), (3, "fail")])
@pytest.mark.parametrize("habit", SLOW)
def test_a_slow_meter_gets_the_right_verdict(habit, gain_pct, verdict):
    run = checked(make_rig(seed=gain_pct, kind="heat", gain_error_pct=gain_pct, **SLOW[habit]))
    assert run.verdict == verdict, run.error


@pytest.mark.parametrize(("gain_pct", "verdict", "confirmations"), [(0, "pass", 0), (3, "fail", 1)])
def test_a_fail_is_confirmed_once(gain_pct, verdict, confirmations):
    run = checked(make_rig(gain_error_pct=gain_pct))
    assert (run.verdict, len(doses_of(run, "confirm"))) == (verdict, confirmations)


def test_a_fail_that_was_not_confirmed_is_none():
    def abort_later(script):
        rig.timeline.after(30 * 10**6, lambda: setattr(script, "abort", True))

    rig = make_rig(gain_error_pct=3)
    run = checked(rig, Script((3, "settle"), abort_later), profile="multical-803", wires=4, points=[3])
    assert (run.verdict, run.series[-1].role, run.points[0].verdict != "fail") == ("aborted", "confirm", True)


@pytest.mark.parametrize("gain_pct", [0, 2.5])
@pytest.mark.parametrize("seed", range(3))
def test_a_pc_that_stalls_after_the_last_pulse_gives_no_verdict(seed, gain_pct):
    rig = make_rig(seed=seed, protocol="mbus", shows_temperatures=False, gain_error_pct=gain_pct)
    run = run_on(rig, Script((2, "count"), lambda _: rig.run_for(30 * 10**6)), points=[2])
    assert (run.verdict, run.fault) == ("error", "no-point")


@pytest.mark.parametrize("error_pct", [-2, 8])
@pytest.mark.parametrize(
    ("meter", "job"),
    [
        ({}, {}),
        ({"energy_unit": "GJ"}, {}),
        ({"energy_unit": "Gcal", "litres_per_pulse": 10}, {}),
        ({"kind": "cooling"}, {"points": [4]}),
        ({"resolution_wh": 1}, {"volume": 200}),
        ({"mode": "legal"}, {"mode": "legal"}),
    ],
    ids=str,
)
def test_a_billing_register_that_is_off_fails_the_meter(meter, job, error_pct):
    run = checked(make_rig(billing_error_pct=error_pct, **meter), **job)
    assert run.verdict == "fail", run.error


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "meter", [{}, {"energy_unit": "GJ"}, {"litres_per_pulse": 10}, {"litres_per_pulse": 1}], ids=str
)
def test_a_sound_billing_register_is_proven_within_what_was_said(meter, seed):
    rig, script = make_rig(seed=seed, start_energy_wh=51_800_000 + 337 * seed, **meter), Script()
    billing = rig.world.calculator.billing
    before_wh = billing.heat_wh + billing.cooling_wh
    run = checked(rig, script)
    assert (run.verdict, 0 < run.billing_check_pct < 1) == ("pass", True)
    assert billing.heat_wh + billing.cooling_wh - before_wh <= script.events[0].most_wh


def test_the_button_checks_the_billing_register_too():
    for error_pct, verdict in ((0, "pass"), (2, "fail")):
        rig = site_rig("pulses", job={"volume": 1000}, resolution_wh=1, billing_error_pct=error_pct)
        assert run_test(rig)[1]["verdict"] == verdict


@pytest.mark.parametrize("job", [{}, {"points": [1, 2, 3]}], ids=str)
@pytest.mark.parametrize("protocol", ["kmp", "mbus"])
def test_heat_that_is_counted_as_cooling_too_is_no_pass(protocol, job):
    run = checked(make_rig(protocol=protocol, heat_into_cooling_pct=100), **job)
    assert (run.verdict, run.fault) == ("error", "moved")


def test_readings_that_contradict_the_profiles_noise_are_believed():
    rig = make_rig(noise_k=0.042)
    run = checked(rig, profile=rig.profile().changed(noise_k=0.014), points=[1])
    assert (run.shown.noise_k, "noise-shown" in codes(run)) == (pytest.approx(0.042, rel=0.3), True)
    assert "noise-shown" not in codes(checked(make_rig(noise_k=0.014)))


def test_correlated_noise_is_averaged_for_longer():
    rig = make_rig(noise_k=0.014)
    plain = doses_of(checked(make_rig(noise_k=0.014), points=[1]), "measure")
    slow = doses_of(checked(rig, profile=rig.profile().changed(noise_correlation=0.9), points=[1]), "measure")
    assert slow[-1].ended_ms - slow[0].began_ms > 12 * (plain[-1].ended_ms - plain[0].began_ms)


@pytest.mark.parametrize(
    ("answer", "source", "wires"), [(None, "assumed", 2), ("4", "operator", 4), ("yes", "assumed", 2)]
)
def test_unstated_wires_are_asked_for_or_taken_at_their_worst(answer, source, wires):
    run = checked(
        make_rig(model="603"), Script(wires=answer), "multical-603", points=[1], litres_per_pulse=50, pulse_input="fast"
    )
    assert (run.meter.sources["wires"], run.meter.wires) == (source, wires)
    assert (run.points[0].budget["contacts"] > 0.3, "wires-assumed" in codes(run)) == (wires == 2, source == "assumed")


@pytest.mark.parametrize(("piped", "source"), [("4\nyes\n", "operator"), ("\nyes\n", "assumed"), ("yes\n", None)])
def test_a_piped_line_answers_the_question_that_is_asked_and_no_other(piped, source):
    done = cli_here("verify", "--unit", "sim", "--profile", "multical-803", "--points", "3", "--json", typed=piped)
    found = json.loads(done.stdout)
    if source:
        assert (done.returncode, found["meter"]["sources"]["wires"]) == (0, source)
    else:
        assert (done.returncode, found["points"], "--yes" in found["error"]) == (2, [], True)


@pytest.mark.parametrize(
    ("meter", "job", "code"),
    [
        ({"wires": 2}, {"uncertainty": "declared"}, "declared-raised"),
        ({"noise_k": 0.03}, {"uncertainty": "declared", "integrations": 15}, "declared-raised"),
        ({"wires": 2}, {"plan": {"contact_mohm": 0}}, "plan-lessens-contacts"),
        ({}, {"plan": {"emf_uv": 0}}, "plan-lessens-emf"),
    ],
)
def test_u_is_never_smaller_in_silence(meter, job, code):
    run = checked(make_rig(**meter), points=[1], **job)
    assert code in codes(run)
    assert run.uncertainty == "computed" or run.points[0].uncertainty_pct > 0.4


def test_a_fraction_of_a_litre_is_exact():
    per_litre = 60
    meter = {"pulses_per_litre": per_litre, "resolution_wh": 1, "kind": "heat"}
    run = checked(make_rig(**meter), points=[3])
    assert (run.verdict, run.meter.pulses_per_litre) == ("pass", per_litre)
    assert run.points[0].volume_l == pytest.approx(run.points[0].raw.feed.pulses / per_litre, abs=1e-6)


def test_and_on_site_too():
    ohms = {"ohms": [[804.687, 539.012]]}
    rig = site_rig("pulses", job={"volume": 200}, pulses_per_litre=60, resolution_wh=1, unit=ohms)
    assert run_test(rig)[1]["verdict"] == "pass"


def test_a_meter_for_glycol_gets_a_hint():
    assert "glycol-likely" in codes(checked(make_rig(fluid_factor=0.95)))
    assert "glycol-likely" not in codes(checked(make_rig(gain_error_pct=-20)))


def test_a_compact_meter_is_named_before_and_after():
    run = checked(make_rig(compact=True))
    assert (run.fault, [code for code in codes(run) if "compact" in code]) == (
        "volume",
        ["compact-meter", "compact-likely"],
    )


def test_a_603_is_waited_for_as_it_is_set():
    meter = {"model": "603", "kind": "heat", "noise_k": 0.014}
    run = checked(make_rig(**meter), profile="multical-603", wires=4, litres_per_pulse=50, pulse_input="fast")
    assert (run.verdict, run.profile.integration_s, run.bench_time_s < 120) == ("pass", 2, True)


@pytest.mark.parametrize("meter", [{"noise_k": 0.014}, {"litres_per_pulse": 10, "kind": "heat"}], ids=str)
def test_a_dry_run_feeds_and_stores_nothing_and_tells_what_the_run_takes(meter, tmp_path):
    scenario = tmp_path / "meter.toml"
    scenario.write_text("[meter]\n" + "".join(f"{key} = {value!r}\n" for key, value in meter.items()))
    quoted = json.loads(cli_here("verify", "--unit", f"sim:{scenario}", "--dry-run", "--json").stdout)
    assert not (tmp_path / "home" / "archive.sqlite").exists()
    run = calorig.verify(f"sim:{scenario}")
    added_wh = sum(run.stop[key] - run.start[key] for key in ("heat_wh", "cooling_wh"))
    assert [point["point"] for point in quoted["points"]] == [point.point for point in run.points]
    assert quoted["bench_time_s"] == pytest.approx(run.bench_time_s, rel=0.25)
    assert (quoted["added_wh"], added_wh <= quoted["most_added_wh"]) == (pytest.approx(added_wh, rel=0.35), True)


def test_a_dry_run_that_is_given_up_ends_as_aborted():
    done = cli_here("verify", "--unit", "sim", "--profile", "manual", "--dry-run", "--json", typed="\n" * 20)
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (130, "aborted")
    assert "No usable entry" in done.stderr


def test_an_autointegration_is_as_long_as_the_noise_needs():
    point = checked(make_rig("legal", noise_k=0.042), mode="legal", points=[1]).points[0]
    assert (point.verdict, point.uncertainty_high, point.raw.feed.integrations > 100) == ("pass", False, True)


def test_an_integration_between_two_telegrams_is_no_unsteadiness():
    rig = make_rig(protocol="mbus", integration_s=3, kind="cooling", litres_per_pulse=1)
    assert checked(rig, points=[5], volume=30_000).verdict == "pass"


def test_both_pulse_options_are_refused():
    with pytest.raises(InputError, match="not both"):
        run_on(make_rig(), litres_per_pulse=1, pulses_per_litre=1)


def test_a_feed_outlasts_the_slowest_cycle_of_a_meter_that_shows_no_temperatures():
    habits = {"shows_temperatures": False, "smoothing": 0.02, "temperature_every_s": 64, "energy_lag": 1}
    rig = make_rig(seed=115, kind="heat", gain_error_pct=1.8, protocol="mbus", integration_s=16, **habits)
    assert run_on(rig, points=[2]).verdict != "pass"
