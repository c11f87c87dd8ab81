"""The test that the button starts, on the simulated bench."""

import copy

import pytest

from calorig.domain import profile as profiles
from calorig.unit import Unit
from calorig.upkeep.onsite.card import Card
from calorig.upkeep.onsite.profile import stored
from calorig_core import calibration
from calorig_core.evidence import Digest
from calorig_core.fault import Fault
from tests.firmware.site_support import billed_wh, entries, finish, press, run_test, site_rig, wait_until
from tests.support import make_rig, run_on


def card_of(rig):
    unit = Unit(rig.usb)
    return Card(unit.calibration(), stored(unit), True).types[0]


def test_a_good_meter_passes_and_its_billing_registers_stand_still():
    rig = site_rig(unit={}, flow_sensor="outlet", noise_k=0.005)
    billing = copy.copy(rig.world.calculator.billing)
    lit, entry = run_test(rig)
    assert lit == ["unseen"] * 5
    assert (entry["verdict"], entry["meter_serial"], entry["unit_serial"]) == ("pass", "10000001", "SIM-0001")
    assert (entry["simulated"], entry["legal_force"], entry["added_wh"]) == (True, False, 0)
    assert (rig.world.calculator.billing, rig.world.pulses_out) == (billing, 0)
    assert not rig.world.relays.made_before_break
    assert calibration.MOST_POINTS == rig.pico.pins.POINTS


@pytest.mark.parametrize("mode", ["non-legal", "pulses"])
@pytest.mark.parametrize("gain_pct", [-0.8, -0.5, 0.4, 0.66, 3])
def test_the_unit_judges_as_the_pc_does(mode, gain_pct):
    rig, twin = (site_rig(mode, gain_error_pct=gain_pct, job={"volume": 7000}) for _ in range(2))
    lit, entry = run_test(rig)
    run = run_on(twin, mode=mode, volume=7000, uncertainty="declared")
    assert entry["verdict"] == run.verdict == ("pass" if abs(gain_pct) < 0.6 else "fail")
    assert lit == [
        {"pass": "green" if mode == "pulses" else "unseen", "fail": "red"}[point.verdict] for point in run.points
    ]
    for ours, theirs in zip(entry["points"], run.points, strict=True):
        step_pct = 100 * (100 if mode == "non-legal" else 10) / theirs.true_energy_wh  # the doses before may differ
        assert ours["error_pct"] == pytest.approx(theirs.error_pct, abs=1.001 * step_pct)
        assert ours["accept_limit_pct"] == pytest.approx(theirs.accept_limit_pct, abs=0.0005)


@pytest.mark.parametrize("meter", [{}, {"gain_error_pct": 5}, {"smoothing": 0.3}], ids=str)
def test_pulses_add_what_the_log_says_and_no_more_than_the_card_allows(meter):
    rig = site_rig("pulses", **meter)
    before_wh = billed_wh(rig)
    lit, entry = run_test(rig)
    added_wh, card = billed_wh(rig) - before_wh, card_of(rig)
    assert lit == ["red" if "gain_error_pct" in meter else "green"] * 2
    assert entry["added_wh"] * (1 + meter.get("gain_error_pct", 0) / 100) == pytest.approx(added_wh, rel=0.01)
    assert card.costs[0].added_wh / 2 < added_wh < card.costs[0].most_wh


def test_a_billing_register_that_is_off_turns_a_point_red():
    lit, entry = run_test(site_rig("pulses", billing_error_pct=5))
    assert (lit[0], entry["verdict"], entry["fault"]) == ("red", "fail", "registers-disagree")
    assert "green" not in lit
    assert entry["points"][0]["error_pct"] == pytest.approx(5, abs=1)


def test_a_wrong_pulse_value_is_stopped_by_the_probe():
    stated = {"litres_per_pulse": 1, "configuration": {}, "kind": "heat-cooling", "flow_sensor": "inlet"}
    rig = site_rig("pulses", litres_per_pulse=100, profile_changes=stated | {"pulse_input": "fast"})
    lit, entry = run_test(rig)
    assert (lit, entry["fault"]) == (["yellow", "yellow"], "volume")
    assert rig.world.pulses_out < 50


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("open-t1", "open"),
        ("shorted-t2", "shorted"),
        ("stuck-relay", "shorted"),
        ("dead-relay", "open"),
        ("lost-pulses", "volume"),
        ("extra-pulses", "volume"),
        ("dead-pulse-output", "pulse-output"),
        ("silent-meter", "silent"),
        ("damaged-eeprom", "damaged"),
    ],
)
def test_a_fault_of_the_bench_is_yellow_and_never_red(fault, reason):
    lit, entry = run_test(site_rig("pulses", faults=[fault]))
    assert (entry["verdict"], entry["fault"], lit[-1]) == ("error", reason, "yellow")
    assert "red" not in lit


@pytest.mark.parametrize("fault", ["echo", "noisy-line", "slow-meter"])
def test_a_poor_line_changes_nothing(fault):
    """A command that went in twice would show as a wrong volume."""
    assert run_test(site_rig(faults=[fault]))[0] == ["unseen", "unseen"]


def test_a_shipped_profile_asks_the_operator_and_sends_no_command():
    rig = site_rig(profile="multical-803")
    panel, calculator = rig.world.panel, rig.world.calculator
    rows, asked = card_of(rig).rows, []
    press(rig)
    while True:
        wait_until(rig, lambda: panel.asking or not rig.pico.firmware.button.busy())
        if not panel.asking:
            break
        assert calculator.autointegrations == len(asked)
        asked.append(min(rig.world.relays.closed)[0])
        calculator.autointegrate(round(rows[asked[-1] - 1].volume_l * 1e6), 5)
        wait_until(rig, lambda: not panel.asking)
    assert (asked[:2], set(asked)) == ([1, 1], {1, 2})
    lit, entry = finish(rig)
    assert (lit, entry["verdict"]) == (["unseen", "unseen"], "pass")


@pytest.mark.parametrize("skipped", [True, False], ids=["skipped", "unattended"])
def test_right_temperatures_alone_are_no_pass(skipped):
    rig = site_rig(profile="multical-803", gain_error_pct=10)
    press(rig)
    wait_until(rig, lambda: rig.world.panel.asking)
    if skipped:
        press(rig)
    lit, entry = finish(rig)
    assert (lit, rig.world.panel.asking) == (["white", "white"], False)
    for outcome in (entry, *entry["points"]):
        assert (outcome["verdict"], outcome["temperatures_only"]) == ("error", True)


def test_the_points_that_were_fed_keep_their_verdicts_when_the_operator_gives_up():
    rig = site_rig(profile="multical-803")
    panel, litres = rig.world.panel, card_of(rig).rows[0].volume_l
    press(rig)
    for _ in range(2):
        wait_until(rig, lambda: panel.asking)
        rig.world.calculator.autointegrate(round(litres * 1e6), 5)
        wait_until(rig, lambda: not panel.asking)
    lit, entry = finish(rig)
    assert (lit, entry["verdict"], entry["temperatures_only"]) == (["unseen", "white"], "error", True)


def test_a_wrong_difference_is_not_taken_for_right_temperatures():
    lit, entry = run_test(site_rig(profile="multical-803", t1_offset_k=0.5))
    assert (lit, entry["fault"], entry["temperatures_only"]) == (["yellow", "yellow"], "difference", False)
    assert entry["points"][0]["t1_offset_k"] == pytest.approx(0.5, abs=0.011)


def test_another_volume_than_the_cards_gives_no_verdict():
    rig = site_rig(profile="multical-803")
    press(rig)
    wait_until(rig, lambda: rig.world.panel.asking)
    rig.world.calculator.press_key()
    lit, entry = finish(rig)
    assert (lit, entry["fault"]) == (["yellow", "yellow"], "volume")


@pytest.mark.parametrize(("mode", "reason"), [("legal", "test-mode"), ("pulses", "no-autointegration")])
def test_a_meter_in_another_mode_is_not_billed(mode, reason):
    rig = site_rig(meter_mode=mode)
    billing = copy.copy(rig.world.calculator.billing)
    lit, entry = run_test(rig)
    assert (lit, entry["fault"], rig.world.calculator.billing) == (["white", "white"], reason, billing)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"job": {"flow_sensor": "outlet"}}, "mismatch"),
        ({"profile": "multical-803", "mode": "pulses", "job": {"litres_per_pulse": 1}}, "mismatch"),
        ({"profile": "multical-603"}, "wrong-meter"),
        ({"job": {"volume": 100}}, "too-coarse"),
    ],
)
def test_nothing_is_fed_that_could_give_no_sound_verdict(settings, reason):
    rig = site_rig(**settings)
    lit, entry = run_test(rig)
    assert (entry["verdict"], entry["fault"]) == ("error", reason)
    assert set(lit) <= {"yellow", "white"}
    assert (rig.world.pulses_out, rig.world.calculator.autointegrations) == (0, 0)


def test_an_exchanged_meter_loses_every_pass():
    rig = site_rig()
    press(rig)
    wait_until(rig, lambda: (2, 0) in rig.world.relays.closed)
    rig.world.meter.serial += 1
    lit, entry = finish(rig)
    assert (lit, entry["fault"]) == (["yellow", "yellow"], "swapped")


@pytest.mark.parametrize("how", ["button", "abort"])
def test_a_test_answers_usb_and_can_be_stopped(how):
    rig = site_rig("pulses")
    press(rig)
    wait_until(rig, lambda: rig.world.pulses_out > 50)
    assert entries(rig) == []
    unit = Unit(rig.usb)
    assert (unit.status().running, unit.site_state()) == (True, "testing")
    with pytest.raises(Fault, match="on-site"):
        unit.select(2, 60)
    press(rig) if how == "button" else unit.abort()
    lit, entry = finish(rig)
    assert (lit, entry["verdict"], Unit(rig.usb).status().running) == (["yellow", "yellow"], "aborted", False)
    assert run_on(rig).verdict == "pass"
    assert rig.world.panel.lit() == []


def test_the_button_does_not_disturb_the_pc():
    rig = site_rig()
    unit = Unit(rig.usb)
    unit.select(2, 60)
    press(rig)
    assert (unit.site_state(), unit.status().point) == ("idle", 2)


@pytest.mark.parametrize("why", ["no profile", "another protocol", "silent"])
def test_the_button_steps_through_the_points_for_a_meter_that_cannot_be_read(why):
    rig = {
        "no profile": lambda: make_rig("non-legal", unit={"ohms": [[653.248, 625.847], [511.887, 539.012]]}),
        "another protocol": lambda: site_rig(profile="mbus"),
        "silent": lambda: site_rig(faults=["silent-meter"]),
    }[why]()
    calculator = rig.world.calculator
    if why == "silent":
        assert run_test(rig)[0] == ["yellow", "yellow"]
    for row in card_of(rig).rows[:2]:
        press(rig)
        assert rig.world.panel.lit() == [(row.point, "white")]
        before_wh = getattr(calculator.fine, f"{row.use}_wh")
        calculator.autointegrate(round(row.volume_l * 1e6), 1)
        rig.run_for(2_500_000)
        assert calculator.celsius[:2] == pytest.approx([row.t1_c, row.t2_c], abs=1e-3)
        assert getattr(calculator.fine, f"{row.use}_wh") - before_wh == pytest.approx(row.energy_wh, rel=1e-4)
    press(rig)
    assert (rig.world.panel.lit(), rig.world.relays.closed) == ([], set())


def test_a_forgotten_point_is_let_go(monkeypatch):
    rig = make_rig()
    monkeypatch.setattr(rig.pico._files.load("button"), "_HOLD_MS", 10_000)
    press(rig)
    rig.run_for(9_000_000)
    assert rig.world.relays.closed
    rig.run_for(2_000_000)
    assert (rig.world.panel.lit(), rig.world.relays.closed) == ([], set())


@pytest.mark.parametrize("config_no", ["34205310", "42010210", "33999510", "34299", "5", ""])
def test_the_unit_reads_a_configuration_number_as_the_pc_does(config_no):
    rig = site_rig("pulses", "multical-803")
    site, tables = stored(Unit(rig.usb))[0], profiles.load("multical-803").configuration
    for key in ("kind", "flow_sensor", "pulse_input"):
        if told := profiles.look_up(getattr(tables, key), config_no):
            assert site.setting(key, config_no) == told
        else:
            with pytest.raises(Fault, match="unstated"):
                site.setting(key, config_no)


@pytest.mark.parametrize(
    ("mode", "meter"),
    [
        ("pulses", {"billing_error_pct": 1.5}),
        ("pulses", {"t1_offset_k": 0.03, "smoothing": 0.3}),
        ("non-legal", {"gain_error_pct": 3}),
        ("pulses", {"protocol": "mbus", "kind": "heat", "integration_s": 4, "unit": {}, "pulse_input": "fast"}),
    ],
)
def test_the_samples_that_are_dropped_for_the_heaps_sake_change_no_result(monkeypatch, mode, meter):
    def entry():
        return run_test(site_rig(mode, job={"plan": "functional"}, noise_k=0.014, **meter))[1] | {"id": ""}

    with_fewer, dropped = entry(), []
    monkeypatch.setattr(Digest, "drop_samples", lambda digest: dropped.append(digest))
    assert entry() == with_fewer
    assert dropped
