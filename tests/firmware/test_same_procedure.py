"""The PC and the button run one procedure, so the same bench gives the same verdicts and faults both ways."""

import copy

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from calorig.unit import Unit
from calorig.upkeep.onsite.card import Card
from calorig.upkeep.onsite.profile import stored
from tests.firmware.site_support import run_test, site_rig
from tests.support import Script, make_rig, run_on

BENCH_FAULTS = ["open-t1", "shorted-t2", "stuck-relay", "dead-relay", "lost-pulses", "extra-pulses"]
BENCH_FAULTS += ["dead-pulse-output", "silent-meter", "echo", "slow-meter"]


@settings(max_examples=40, phases=[Phase.generate])
@given(
    mode=st.sampled_from(["pulses", "non-legal"]),
    meter_mode=st.sampled_from([None, None, None, "pulses", "legal", "non-legal"]),
    faults=st.lists(st.sampled_from(BENCH_FAULTS), max_size=1) | st.just([]),
    volume=st.sampled_from([100, 2000, 7000, 7000]),
    gain_error_pct=st.floats(-1.2, 1.2).map(lambda pct: round(pct, 2)),
    t1_offset_k=st.sampled_from([0, 0, 0, 0.05, -0.08, 0.9, 2]),
    smoothing=st.sampled_from([0, 0, 0.3]),
    resolution_wh=st.sampled_from([1, 10, 100]),
    flow_sensor=st.sampled_from(["inlet", "outlet"]),
    kind=st.sampled_from(["heat", "cooling", "heat-cooling"]),
)
def test_a_drawn_bench_gives_the_same_both_ways(mode, volume, **scenario):
    rig, twin = (site_rig(mode, job={"volume": volume}, **scenario) for _ in range(2))
    _, entry = run_test(rig)
    run = run_on(twin, mode=mode, volume=volume, uncertainty="declared")

    if run.error and not run.points:  # the PC refuses the whole run; the button goes on with the points that it can
        assert run.fault in [entry["fault"], *(point["fault"] for point in entry["points"])] or not_fed(entry)
        assert entry["verdict"] != "pass"
        return
    assert (entry["verdict"], entry["fault"]) == (run.verdict, run.fault) or not_fed(entry)
    if not run.error:
        assert [point["verdict"] for point in entry["points"]] == [point.verdict for point in run.points]


@pytest.mark.parametrize(
    ("stated", "numbers"),
    [
        ({"delta_min_k": 5}, [2, 3, 5]),
        ({"delta_max_k": 100}, [1, 2, 4, 5]),
        ({"temperature_range_c": (10, 130)}, [1, 2, 4]),
        ({"points": (2, 5)}, [2, 5]),
    ],
)
def test_both_ways_take_only_the_points_that_the_meter_calls_for(stated, numbers):
    rig = site_rig("pulses", unit={}, profile_changes=stated, job={"volume": 3000})
    _, entry = run_test(rig)
    run = run_on(twin := make_rig(), profile=twin.profile().changed(**stated))
    assert (entry["verdict"], [point["point"] for point in entry["points"]]) == ("pass", numbers)
    assert (run.verdict, [point.point for point in run.points]) == ("pass", numbers)
    unit = Unit(rig.usb)
    assert sorted({row.point for row in Card(unit.calibration(), stored(unit), True).types[0].rows}) == numbers


@pytest.mark.parametrize(
    ("meter", "stated"),
    [
        ({"t1_offset_k": 0.06}, {"delta_min_k": 3}),
        ({"gain_error_pct": 0.55}, {"delta_max_k": 178}),
        ({"gain_error_pct": -5}, {"fluid": "water"}),
    ],
)
def test_the_button_fails_no_meter_by_an_unstated_setting(meter, stated):
    def ending(changes):
        changes = {"delta_min_k": None} | changes
        rig = site_rig("non-legal", unit={}, profile_changes=changes, kind="heat", **meter)
        entry = run_test(rig)[1]
        return entry["verdict"], entry["fault"]

    assert (ending({"least_delta_max_k": None}), ending(stated)[0]) == (("error", "unstated"), "fail")


def test_the_card_tells_of_pulses_that_take_hours():
    unit = Unit(site_rig("pulses", unit={}, pulses_per_litre=60, job={"volume": 3000}).usb)
    card = Card(unit.calibration(), stored(unit), True)
    assert card.document()["pulsing_s"] == pytest.approx(5 * 3000 * 60 / 128, rel=0.05)
    assert " h " in card.summary()[0][3]


def not_fed(entry):
    """The button checks the temperatures of a point even if it may not feed it, and then tells of those first."""
    return entry["fault"] in ("open", "shorted", "temperature", "difference")


def test_a_non_legal_test_never_bills_a_meter_in_test_mode():
    rig = make_rig("legal")
    billing = copy.copy(rig.world.calculator.billing)
    run = run_on(rig, mode="non-legal", points=[3], yes=False)
    assert (run.verdict, run.fault) == ("error", "test-mode")
    assert (rig.world.calculator.billing, rig.world.calculator.autointegrations) == (billing, 0)


@pytest.mark.parametrize(("offset_k", "fault"), [(2, "temperature"), (1, None)])
def test_a_coarse_display_gets_the_same_window(offset_k, fault):
    """The true 44.1 °C shows as 46 or as 45."""
    rig = make_rig(protocol="mbus", temperature_step_k=1, t1_offset_k=offset_k)
    assert run_on(rig, points=[1]).fault == fault


@pytest.mark.parametrize("platform", ["rp2", "simulator"])
def test_only_a_simulated_meter_is_without_noise_on_site_too(platform, monkeypatch):
    """Two pulses cannot average the usual noise, so it raises the declared U."""
    rig = site_rig("pulses", job={"volume": 100}, resolution_wh=1, profile_changes={"noise_k": 0})
    monkeypatch.setattr(rig.pico._files.load("onsite_test"), "platform", lambda: platform)
    assert (0 < run_test(rig)[1]["points"][0]["accept_limit_pct"] < 0.61) == (platform == "rp2")


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyError])
def test_an_exception_is_an_error_and_no_choice_of_the_operator(error):
    def crash(script):
        raise error

    rig, script = make_rig(), Script((2, "settle"), crash)
    with pytest.raises(error):
        run_on(rig, script)
    run = script.events[-1].run
    assert (run.verdict, run.fault, run.points[-1].verdict) == ("error", "internal", "error")
    assert error.__name__ in run.error
    assert rig.world.relays.closed == set()
