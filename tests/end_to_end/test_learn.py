"""`meter learn` on simulated meters, judged against what their scenarios planted."""

import json
import math
import re
from fractions import Fraction

import pytest

from calorig.dialogue import Aborted, Instruction, Progress
from calorig.domain import profile as profiles
from calorig.meters.replay import replay
from calorig.run.job import Job
from calorig.run.learn import learn, prepare, profile_text, save
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit
from calorig.unit.link import Link
from calorig_core.measurement import Measurement
from tests.support import Script, cli_here, make_rig, run_on

RELEASED_WORDS = {"hello", "load", "status", "select", "hold", "pulses", "abort", "line", "send", "receive"}
RELEASED_WORDS |= {"temperature"}
UNKNOWN = {"litres_per_pulse": None, "pulses_per_litre": None, "pulse_input": None, "timing": "assumed"}
MBUS = {"protocol": "mbus", "kind": "heat", "litres_per_pulse": 10}
SLOW = {
    "lag": {"energy_lag": 2},
    "long-lag": {"energy_lag": 8},
    "late-volume": {"volume_lag": 1, "energy_lag": 2},
    "late-billing": {"billing_lag": 3},
    "smoothing": {"smoothing": 0.75},
    "hidden-smoothing": {"smoothing": 0.5, "shows_raw_temperatures": True, "temperature_every_s": 8, "energy_lag": 1},
    "blind": {"protocol": "mbus", "integration_s": 4, "temperature_every_s": 32, "shows_temperatures": False},
    "battery": {"protocol": "iec62056", "integration_s": 8, "smoothing": 0.5, "pause_s": 20},
}


def learn_on(rig, operator=None, yes=True, start=None, **changes):
    unit = Unit(rig.usb)
    start = start or rig.profile().changed(**UNKNOWN | changes)
    return learn(unit, unit.meter_line, start, Job(yes=yes), operator)


def run_with(profile, rig, **job):
    """The operator states what the profile leaves open."""
    own = rig.profile()
    settings = ("litres_per_pulse", "pulses_per_litre", "pulse_input")
    return run_on(rig, profile=profile, **{key: getattr(own, key) for key in settings} | job)


def billed_wh(rig):
    billing = rig.world.calculator.billing
    return billing.heat_wh + billing.cooling_wh


def is_safe(rig):
    status = Unit(rig.usb).status()
    return (status.point, status.running) == (0, False)


@pytest.mark.parametrize("name", SLOW)
def test_a_slow_meter_gets_its_right_verdict_once_it_is_learnt(name):
    meter = SLOW[name] | {"kind": "heat"}
    learnt = learn_on(make_rig(**meter), integration_s=2 if name != "battery" else 8)
    profile, integration_s = learnt.profile, meter.get("integration_s", 2)
    assert (profile.timing, profile.integration_s) == ("assumed" if name == "battery" else "measured", integration_s)
    assert profile.energy_lag_s >= (meter.get("energy_lag", 0) - meter.get("volume_lag", 0)) * integration_s
    if name == "blind":
        assert profile.temperature_every_s == profile.settle_s == 32
    for seed, gain_pct, verdict in ((2, 0, "pass"), (3, 3, "fail")):
        run = run_with(profile, make_rig(seed=seed, gain_error_pct=gain_pct, **meter), points=[3, 2])
        assert run.verdict == verdict
        assert [point.error_pct for point in run.points] == pytest.approx([gain_pct] * 2, abs=0.3)


@pytest.mark.parametrize("meter", [{}, MBUS, {"smoothing": 0.75}, {"adaptive_s": (2, 64)}])
def test_a_learnt_profile_makes_no_run_slower(meter):
    meter = meter | {"noise_k": 0.014}
    start = make_rig(**meter).profile().changed(timing="assumed", settle_s=None)
    learnt = learn_on(make_rig(**meter), start=start).profile
    before, after = (run_on(make_rig(seed=2, **meter), profile=profile) for profile in (start, learnt))
    assert (after.verdict, after.bench_time_s <= before.bench_time_s) == ("pass", True)


def test_an_adaptive_meter_is_not_learnt_as_its_shortest_cycle():
    learnt = learn_on(make_rig(adaptive_s=(2, 64)), integration_s=2)
    assert (learnt.profile.integration_s > 4, "integration_s" in learnt.assumed) == (True, True)
    assert run_with(learnt.profile, make_rig(seed=2, adaptive_s=(2, 64))).verdict == "pass"


@pytest.mark.parametrize(
    ("bench", "cause"),
    [
        ({"refresh_every_s": 900}, "refreshes"),
        (MBUS | {"refresh_every_s": 900}, "refreshes"),
        (MBUS | {"refresh_every_s": 3600, "shows_temperatures": False}, "refreshes"),
        ({"faults": ["open-t1"]}, "open sensor"),
        (MBUS | {"faults": ["open-t2"]}, "t2"),
        ({"gain_error_pct": 40}, "140 %"),
    ],
)
def test_a_meter_that_cannot_be_learnt_ends_soon_with_the_cause(bench, cause):
    rig = make_rig(**bench)
    with pytest.raises(BenchError, match=cause):
        learn_on(rig)
    assert (rig.usb.now_ms() < 900_000, is_safe(rig)) == (True, True)


def test_a_trial_without_a_verdict_gives_no_profile(monkeypatch):
    measure = Measurement.measure

    def undecided(measurement):
        findings = measure(measurement)
        findings.verdict, findings.fault = "error", "offset"
        return findings

    monkeypatch.setattr(Measurement, "measure", undecided)
    with pytest.raises(BenchError, match=r"without a verdict \(offset\)"):
        learn_on(make_rig())


def test_the_trial_begins_with_open_sensors_and_its_fault_gives_no_profile():
    rig, rested_ms = make_rig(), []

    class Spoiler(Script):
        def show(self, event):
            if isinstance(event, Instruction) and "trial" in event.text:
                rested_ms.append(rig.usb.now_ms())
                rig.world.calculator.settings.litres_per_pulse = Fraction(10)

        def aborted(self):
            if rested_ms and not rig.pico.firmware.board.relays.point:
                rested_ms.append(rig.usb.now_ms())
            return False

    with pytest.raises(BenchError, match="was to go in"):
        learn_on(rig, Spoiler())
    assert rested_ms[-1] - rested_ms[0] > 64_000


def test_no_setting_of_the_one_meter_is_kept():
    rig, settings = make_rig(**MBUS), {"kind": "heat", "flow_sensor": "inlet", "wires": 4, "pulse_input": "reed"}
    unit, start = Unit(rig.usb), profiles.load("mbus")
    profile = learn(unit, unit.meter_line, start, Job(yes=True, litres_per_pulse=10, **settings)).profile
    assert [getattr(profile, key) for key in (*settings, "litres_per_pulse", "pulses_per_litre")] == [None] * 6
    assert profile.integration_s == 16


@pytest.mark.parametrize(
    ("meter", "litres", "input_class"),
    [
        ({"pulses_per_litre": 60}, Fraction(1, 60), "fast"),
        ({"litres_per_pulse": 2.5, "pulse_input": "slow"}, Fraction(5, 2), "slow"),
        ({"litres_per_pulse": 25, "pulse_input": "24v"}, Fraction(25), "24v"),
        ({"litres_per_pulse": 10, "pulse_input": "fast", "pulse_divider": 4}, Fraction(10), "fast"),
    ],
)
def test_the_pulse_value_is_found_exactly_though_the_start_profile_is_wrong(meter, litres, input_class, tmp_path):
    learnt = learn_on(make_rig(**meter), litres_per_pulse=7, pulse_input="fast", integration_s=64)
    assert (learnt.findings.pulse.litres, learnt.findings.pulse.input_class) == (litres, input_class)
    assert learnt.profile.integration_s == 2
    profile = profiles.load(save(profile_text(learnt), tmp_path / "new.toml"))
    assert profile.litres_per_pulse is None
    assert run_with(profile, make_rig(**meter), points=[3]).verdict == "pass"


def test_a_coarse_volume_register_shows_no_false_rhythm():
    rig = make_rig(seed=2, model="603", pulses_per_litre=60)
    assert learn_on(rig, start=profiles.load("multical-603")).profile.integration_s == 2


def test_settle_s_is_no_longer_than_the_meter_needs():
    for litres in (1, 1000):
        profile = learn_on(make_rig(seed=21, integration_s=2.013, smoothing=0.3, litres_per_pulse=litres)).profile
        assert 2 <= profile.settle_s <= 10 * 2.013


@pytest.mark.parametrize(("noise_k", "correlation"), [(0.042, 0), (0.014, 0.9)])
def test_the_noise_is_bounded_from_above_and_not_by_far(noise_k, correlation):
    profile = learn_on(make_rig(noise_k=noise_k, noise_correlation=correlation), noise_k=0.014).profile

    def long_run_k(sd_k, alike):
        return sd_k * math.sqrt((1 + alike) / (1 - alike))

    assert 1 <= long_run_k(profile.noise_k, profile.noise_correlation) / long_run_k(noise_k, correlation) < 1.8


def test_a_quiet_meter_is_learnt_with_only_the_words_of_the_released_firmware(monkeypatch):
    rig, operator = make_rig(), Script()
    words, ask = set(), Link.ask

    def noted(link, word, *arguments, **fields):
        words.add(word)
        return ask(link, word, *arguments, **fields)

    monkeypatch.setattr(Link, "ask", noted)
    learnt = learn_on(rig, operator, noise_k=0.014)
    assert {"select", "pulses"} <= words <= RELEASED_WORDS
    assert learnt.profile.noise_k == 0.014  # one quiet meter does not lessen the U of the others
    assert not learnt.assumed
    assert isinstance(operator.events[0], Progress)
    assert is_safe(rig)
    assert learnt.profile.learnt_from_simulator
    assert not learnt.profile.autointegration  # the simulator's command must never reach a real meter


@pytest.mark.parametrize(("answer", "error"), [(None, InputError), ("no", Aborted)])
def test_nothing_is_fed_without_consent(answer, error):
    rig = make_rig()
    with pytest.raises(error):
        learn_on(rig, Script(add_energy=answer), yes=False)
    assert rig.world.calculator.pulses_counted == 0


def test_unexpectedly_large_pulses_are_asked_about_again_and_a_no_keeps_the_first_limit():
    class Once(Script):
        def ask(self, question):
            super().ask(question)
            return "yes" if len(self.questions) == 1 else "no"

    rig, operator = make_rig(litres_per_pulse=1000), Once()
    before_wh = billed_wh(rig)
    with pytest.raises(Aborted):
        learn_on(rig, operator, yes=False, litres_per_pulse=1)
    assert len(operator.questions) == 2
    assert billed_wh(rig) - before_wh <= 1e6 * float(re.search(r"([\d.]+) MWh", operator.questions[0].text)[1])
    assert any("A pulse is 1000 l" in event.text for event in operator.events if isinstance(event, Instruction))


def test_with_yes_the_energy_is_said_before_the_first_pulse_and_kept_to():
    rig = make_rig(smoothing=0.9)
    before_wh, said = billed_wh(rig), []

    class Listener(Script):
        def show(self, event):
            if isinstance(event, Instruction) and "at most" in event.text:
                said.append(rig.world.calculator.pulses_counted)

    learnt = learn_on(rig, Listener())
    assert said == [0]
    assert billed_wh(rig) - before_wh == pytest.approx(learnt.cost.added_wh, abs=10)
    assert learnt.cost.added_wh <= learnt.cost.allowed_wh


def test_an_abort_during_a_feed_leaves_the_unit_safe():
    rig = make_rig()
    with pytest.raises(Aborted):
        learn_on(rig, Script((1, "feed"), lambda script: setattr(script, "abort", True)))
    assert rig.pico.firmware.board.relays.point == 0
    assert not rig.pico.firmware.board.pulses.running


def test_a_stall_of_the_pc_gives_no_profile():
    rig = make_rig()
    with pytest.raises(BenchError) as caught:
        learn_on(rig, Script((3, "count"), lambda _: rig.run_for(30_000_000)))
    assert caught.value.code == "no-point"


def test_rationed_readouts_are_kept_to_and_what_they_cannot_show_stays_assumed():
    learnt = learn_on(make_rig(protocol="mbus", most_readouts=30))  # it falls silent after that
    assert learnt.profile.timing == "assumed"
    assert learnt.profile.integration_s >= 16
    assert {"settle_s", "noise_k"} <= set(learnt.assumed)
    assert "30 readouts" in learnt.notes[0]
    assert re.search("noise_k = .* # ASSUMED", profile_text(learnt))


def test_a_meter_that_counts_no_pulses_is_a_fault_of_the_bench():
    with pytest.raises(BenchError, match="did not count"):
        learn_on(make_rig(compact=True), compact=False)


def test_a_typed_display_is_refused():
    with pytest.raises(InputError, match="typed"):
        learn_on(make_rig(protocol="manual"))


def test_the_file_holds_the_whole_profile_and_pins_nothing_that_the_meter_tells(tmp_path):
    learnt = learn_on(make_rig(), start=profiles.load("multical-803"))
    loaded = profiles.load(save(profile_text(learnt), tmp_path / "new.toml"))
    assert loaded.model_dump() == learnt.profile.changed(name="new").model_dump()
    other = make_rig(litres_per_pulse=10, flow_sensor="outlet", kind="heat")
    assert run_on(other, profile=loaded, points=[3]).verdict == "pass"


def test_a_name_is_checked_first_and_a_file_is_replaced_only_with_consent(tmp_path):
    path = tmp_path / "old.toml"
    path.write_text("mine")
    (tmp_path / "old.trace.jsonl").write_text("earlier")
    for bad in (path, tmp_path, tmp_path / "missing" / "new.toml"):
        with pytest.raises(InputError):
            prepare(bad, False, Script())
    with pytest.raises(Aborted):
        prepare(path, False, Script(overwrite="no"))
    assert prepare(path, False, Script(overwrite="yes")).trace.name == "old-2.trace.jsonl"
    assert path.read_text() == "mine"


def test_a_folder_that_has_gone_loses_no_result(tmp_path, monkeypatch):
    monkeypatch.setenv("CALORIG_HOME", str(tmp_path / "home"))
    assert save("kept", tmp_path / "gone" / "new.toml").read_text() == "kept"


def test_the_command_writes_a_profile_and_a_trace_that_replays(tmp_path):
    done = cli_here("meter", "learn", "--unit", "sim", "-o", tmp_path / "new.toml", "--json", typed="yes\n")
    found = json.loads(done.stdout)
    assert (done.returncode, found["simulated"], found["timing"]) == (0, True, "measured")
    assert "SIMULATED" in (tmp_path / "new.toml").read_text("utf-8")
    assert profiles.load(found["profile"]).settle_s == found["settle_s"]
    calls, _ = replay(tmp_path / "new.trace.jsonl")
    assert len(calls) >= found["readouts"]
    assert all(call.agrees for call in calls)


def test_a_no_at_the_terminal_ends_the_command_without_a_profile(tmp_path):
    done = cli_here("meter", "learn", "--unit", "sim", "--profile", "mbus", "-o", tmp_path / "new.toml", typed="no\n")
    assert (done.returncode, "nothing was added" in done.stderr) == (130, True)
    assert not (tmp_path / "new.toml").exists()


@pytest.mark.parametrize("drops", ["never", "at-rest"])
def test_a_meter_that_carries_its_remainder_from_dose_to_dose_gets_its_verdict(drops):
    meter = {"protocol": "mbus", "kind": "heat", "integration_s": 4, "litres_per_pulse": 50, "drops_remainder": drops}
    learnt = learn_on(make_rig(**meter))
    assert "carries_remainder" in learnt.measured
    assert run_with(learnt.profile, make_rig(seed=2, **meter), points=[2]).verdict == "pass"


@pytest.mark.parametrize("input_class", ["ib", "ic"])
def test_another_makers_input_is_learnt_as_the_standards_class(input_class):
    learnt = learn_on(make_rig(**MBUS | {"pulse_input": input_class}), **UNKNOWN)
    assert learnt.findings.pulse.input_class == input_class
