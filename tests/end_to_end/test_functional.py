"""The plan `functional`, on simulated meters. tools/benchmarks/at_the_limit.py counts its wrong verdicts."""

import pytest

from calorig.domain.plans import Plan
from calorig.support.errors import InputError
from calorig_core.conditions import Conditions, Point
from calorig_core.decision import Limits
from tests.firmware.site_support import run_test, site_rig
from tests.support import checked, codes, make_rig

REED = {"protocol": "mbus", "litres_per_pulse": 10}


def try_out(unit=None, wires=4, **meter):
    """The run, and the kWh that it added."""
    rig = make_rig(unit=unit, kind="heat", noise_k=0.014, **meter)
    before_wh = rig.world.calculator.billing.heat_wh
    run = checked(rig, plan="functional", wires=wires, serial="10000001")
    return run, (rig.world.calculator.billing.heat_wh - before_wh) / 1000


@pytest.mark.parametrize(("meter", "most_s"), [({}, 45), (REED, 750)])
def test_a_sound_meter_takes_little_time_and_energy(meter, most_s):
    run, added_kwh = try_out(**meter)
    assert (run.verdict, run.complete, "functional-test" in codes(run)) == ("pass", True, True)
    assert run.bench_time_s <= most_s and added_kwh <= 100


@pytest.mark.parametrize(
    ("meter", "verdict"),
    [
        ({"gain_error_pct": 0.8}, "pass"),
        (REED | {"gain_error_pct": -0.8}, "pass"),
        ({"gain_error_pct": 1.04}, "error"),
        ({"gain_error_pct": 1.3}, "fail"),
        ({"billing_error_pct": 25}, "fail"),
        ({"protocol": "test-pulses", "litres_per_pulse": 1}, "pass"),
    ],
)
def test_the_limits_are_those_in_service(meter, verdict):
    assert try_out(**meter)[0].verdict == verdict


def test_a_cellar_widens_u_and_leaves_a_verdict():
    (room, _), (cellar, _) = (try_out({"board_c": celsius}, wires=2) for celsius in (23, 3))
    assert cellar.verdict == "pass" and cellar.points[0].uncertainty_pct > room.points[0].uncertainty_pct


def test_a_cellar_widens_the_buttons_u_too():
    rigs = (
        site_rig("pulses", job={"plan": "functional"}, unit={"board_c": celsius}, kind="heat") for celsius in (23, 3)
    )
    room, cellar = (run_test(rig)[1] for rig in rigs)
    assert cellar["verdict"] == "pass"
    assert cellar["points"][0]["uncertainty_pct"] > 1.05 * room["points"][0]["uncertainty_pct"]


@pytest.mark.parametrize(("error", "verdict"), [(700, "pass"), (-701, "error"), (1300, "error"), (-1301, "fail")])
def test_the_margin_is_u_and_one_more_deviation_of_the_noise(error, verdict):
    point = Point(1, 60 * 10**9, 40 * 10**9, "inlet")
    point.mpe_ppb = point.lawful_ppb = 1000
    conditions = Conditions("pulses", [point], [1])
    conditions.functional = True
    assert Limits(conditions, point, 200, 50, 100).verdict(error) == verdict
    assert Limits(conditions, point, 50, 200, 100).verdict(error) == verdict


@pytest.mark.parametrize("more", [{"rule": "simple"}, {"dispute": True}])
def test_it_has_its_own_rule_and_settles_no_dispute(more):
    with pytest.raises(InputError, match="rule of its own"):
        Plan.parse({"functional": True} | more, "Plan")


def test_no_other_rule_can_be_given_for_it():
    with pytest.raises(InputError, match="rule of its own"):
        checked(make_rig(), plan="functional", rule="simple")
