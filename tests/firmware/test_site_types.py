"""A unit that holds several types of meter, and finds out which one is connected."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from calorig.cli import app
from calorig.domain import profile as profiles
from calorig.domain.profile.amounts import Step
from calorig.unit import Unit
from calorig.upkeep.onsite.card import Card
from calorig.upkeep.onsite.profile import decode, stored
from tests.firmware.site_support import billed_wh, run_test, store
from tests.support import make_rig

SAMPLES = Path(__file__).parents[1] / "samples"
LABEL = {"kind": "heat", "flow_sensor": "inlet", "litres_per_pulse": 50, "pulse_input": "fast", "wires": 4}
EIGHT = ["mbus", "iec62056", "uc50", "multical-403", "multical-603", "multical-803", "test-pulses", "manual"]
METERS = {
    "multical-803": {},
    "multical-603": {"model": "603", "litres_per_pulse": 100},
    "mbus": {"protocol": "mbus", "integration_s": 2, "optical": True},
    "uc50": {"protocol": "iec62056", "integration_s": 2},
    "test-pulses": {"protocol": "test-pulses", "test_pulse_hz": 5000},
}


def prepared(names=EIGHT, **meter):
    rig = make_rig(**{"kind": "heat"} | meter)
    types = [profiles.load(name).changed(delta_min_k=3, delta_max_k=180, fluid="water") for name in names]
    pulsing = {"test_pulse_wh": 1, "test_pulse_hz": 5000, "integration_s": 2}
    types = [one.changed(**pulsing) if one.gives_test_pulses else one for one in types]
    store(rig, types, plan="functional", **LABEL)
    return rig


@pytest.mark.parametrize("name", METERS)
def test_the_button_finds_the_type_and_logs_what_the_utility_needs(name):
    rig = prepared(gain_error_pct=0.5, **METERS[name])
    before_wh = billed_wh(rig)
    lit, entry = run_test(rig)
    added_wh, is_read = billed_wh(rig) - before_wh, name != "test-pulses"
    assert (entry["meter_type"], entry["plan"], entry["verdict"]) == (name, "functional", "pass")
    assert (lit, entry["billing_seen"]) == (["green" if is_read else "unseen"] * 3, is_read)
    assert entry["added_wh"] == pytest.approx(added_wh, rel=0.01)
    if is_read:
        heat = entry["registers"]["heat_wh"]
        assert heat["after"] - heat["before"] == pytest.approx(added_wh, abs=heat["step"])
        assert (entry["meter_serial"], entry["meter_time"]) == ("10000001", "2026-09-14T08:30")


@pytest.mark.parametrize("name", ["multical-803", "mbus", "uc50"])
def test_a_meter_that_bills_too_much_is_never_green(name):
    lit, entry = run_test(prepared([name], billing_error_pct=25, **METERS[name]))
    assert ("green" in lit, entry["verdict"] == "pass") == (False, False)


@pytest.mark.parametrize("name", ["multical-803", "mbus", "uc50"])
def test_a_meter_beyond_the_limits_in_service_is_red(name):
    lit, entry = run_test(prepared([name], gain_error_pct=2.5, **METERS[name]))
    assert ("red" in lit, entry["verdict"]) == (True, "fail")


@pytest.mark.parametrize(
    ("names", "meter", "fault"),
    [
        (["multical-403", "multical-603", "test-pulses"], {}, "wrong-meter"),
        (["mbus", "uc50"], {}, "silent"),
        (["multical-803", "mbus"], {"protocol": "mbus", "flow_sensor": "outlet"}, "mismatch"),
    ],
)
def test_a_meter_of_no_stored_type_is_fed_nothing(names, meter, fault):
    rig = prepared(names, **meter)
    lit, entry = run_test(rig)
    assert (set(lit), entry["fault"], rig.world.pulses_out) == ({"yellow"}, fault, 0)


@pytest.mark.parametrize(("place", "name"), [("inlet", "A"), ("outlet", "B")])
def test_the_medium_tells_two_m_bus_types_apart(place, name):
    rig = make_rig(protocol="mbus", kind="heat", flow_sensor=place, integration_s=2)
    types = [rig.profile().changed(name=one, flow_sensor=its) for one, its in (("A", "inlet"), ("B", "outlet"))]
    store(rig, types, plan="functional")
    assert not Card(rig.world.calibration, stored(Unit(rig.usb)), True).warnings()
    assert run_test(rig)[1]["meter_type"] == name


def test_the_card_tells_each_types_cost_and_ranges_that_its_display_can_show():
    rig = make_rig(protocol="mbus", kind="heat", litres_per_pulse=10, noise_k=0.014)
    displays = {"A": "0.01 MWh", "B": "0.001 GJ", "C": "1 kWh"}
    store(
        rig, [rig.profile().changed(name=name, energy_step=step) for name, step in displays.items()], plan="functional"
    )
    card = Card(rig.world.calibration, stored(Unit(rig.usb)), True)
    assert card.warnings() == [f"The button cannot tell {name} from A, and takes A." for name in "BC"]
    for one in card.types:
        step = Step.parse(displays[one.profile.name], "energy")
        step_wh = step.amount / 3.6e9
        for row in one.rows:
            assert row.least_wh <= row.energy_wh - step_wh < row.energy_wh + step_wh <= row.most_wh
            assert [wh / step_wh for wh in (row.least_wh, row.most_wh)] == pytest.approx(
                [round(wh / step_wh) for wh in (row.least_wh, row.most_wh)]
            )
            assert row.cells()[-1].endswith(step.unit)
    store(rig, [rig.profile()], plan="functional")
    began_us, (cost,) = rig.timeline.now_us, card.types[2].costs
    entry = run_test(rig)[1]
    took = (rig.timeline.now_us - began_us) / 1e6, entry["added_wh"]
    assert (cost.time_s, cost.added_wh) == pytest.approx(took, rel=0.5)


@pytest.mark.parametrize(
    ("options", "typed", "method"),
    [([], "", "autointegration"), ([], "no\n", "autointegration"), ([], "yes\n", "pulses"), (["--yes"], "", "pulses")],
)
def test_nothing_is_billed_unasked(options, typed, method, monkeypatch):
    monkeypatch.setenv("CALORIG_UNIT_PASSWORD", "calorig")
    arguments = ["unit", "site", "--unit", "sim", "--profile", "multical-803", "--json", *options]
    card = json.loads(CliRunner().invoke(app, arguments, typed, catch_exceptions=False).stdout.lstrip("yesno\n"))
    assert (card["method"], card["plan"], card["added_wh"] > 0) == (method, "functional", method == "pulses")


def test_the_sample_of_format_3_opens_and_tests():
    data, rig = bytes.fromhex((SAMPLES / "on-site-profile-3.txt").read_text()), make_rig(kind="heat", **METERS["uc50"])
    assert sorted(one.name for one in decode(data)) == sorted(EIGHT)
    Unit(rig.usb).store_site_profile(data, "calorig")
    assert run_test(rig)[0] == ["green"] * 3
