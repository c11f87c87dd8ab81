"""How far a check meter may move, with figures worked out by hand."""

import datetime
import math

import pytest
from pytest import approx

from calorig.domain import check_limits
from calorig.domain.plans import Plan
from tests.host.domain.made_up_runs import METER, measured


def check_value(error_pct, sd_pct=0.1, mpe_pct=1):
    return check_limits.Value(1, 3, error_pct, sd_pct, mpe_pct)


def test_a_check_against_a_short_baseline():
    baseline = check_limits.Baseline(check_value(0))
    baseline.add(check_value(0.5, 0.2))
    found = baseline.compare(check_value(0.4), 3)  # the normal quantile of 1 − 0.0005 is 3.2905
    assert found[:4] == (1, approx(0.3), approx(3.2905 * math.sqrt(0.01 + 0.008), rel=1e-4), False)
    assert baseline.compare(check_value(0, 0.31, 20), 3)[2:4] == (2, False)
    assert [baseline.compare(check_value(0, sd), 3).too_coarse for sd in (0.3, 0.301)] == [False, True]
    assert [check_limits.BaselineShift(1, shift, 1, False, check_limits.Drift()).out for shift in (1, -1.01)] == [
        False,
        True,
    ]


@pytest.mark.parametrize(("swing_pct", "scatter"), [(0.15, 1.5 * math.sqrt(20 / 19)), (0.3, 2)])
def test_a_whole_baseline_stands_still_and_widens_the_limit_by_its_scatter(swing_pct, scatter):
    baseline = check_limits.Baseline(check_value(1 + swing_pct))
    for error_pct in [1 + swing_pct * (-1) ** number for number in range(1, 20)] + [9]:
        baseline.add(check_value(error_pct))
    found = baseline.compare(check_value(1), 3)  # Student's t is 3.883 in the tables, and 3.875 by three terms
    assert found[1:3] == (approx(0), approx(3.875 * scatter * 0.1 * math.sqrt(1.05), rel=1e-4))


@pytest.mark.parametrize("keys", [{"uncertainty": "computed"}, {"plan": Plan(points=(2,), in_service=True)}])
def test_a_checks_values_have_the_meters_terms_and_a_new_meters_mpe(keys):
    run = measured(0, step_uj=10**12, noise_k=0.014, **keys)
    sd_pct = math.hypot(1e14 / 3.6e9 / run.points[0].true_energy_wh / math.sqrt(6), 1.4 / 14.327)
    assert check_limits.values_of(run) == (approx((2, 14.327, run.points[0].error_pct, sd_pct, 0.7), rel=1e-3),)


@pytest.mark.parametrize(("sd_pct", "too_coarse"), [(0.099, False), (0.101, True)])
def test_a_check_is_not_too_coarse_while_its_u_is_within_a_fifteenth_of_the_mpe(sd_pct, too_coarse):
    baseline = check_limits.Baseline(check_value(0, 0.01, 3))
    assert baseline.compare(check_value(0, sd_pct, 3), 3).too_coarse == too_coarse


@pytest.mark.parametrize(("error_pct", "could"), [(0.89, False), (0.91, True), (-0.69, False), (-0.71, True)])
def test_a_pass_must_hold_without_the_drift_and_with_its_uncertainty(error_pct, could):
    """That widens U from 0.3 to 0.5 %, and so takes 0.2 % off the accept limit."""
    assert check_limits.Drift(0.1, 0.2).could_hide_a_fail(error_pct, 0.3, 1) == could
    assert not check_limits.Drift().could_hide_a_fail(0.99, 0.3, 1)


@pytest.mark.parametrize("uncertainty", ["declared", "computed"])
def test_a_record_without_a_repeatability_has_it_from_its_budget_or_its_step_and_noise(uncertainty):
    keys = {"meter": METER.changed(kind="cooling"), "plan": Plan(points=(5,)), "uncertainty": uncertainty}
    run = measured(0, 5, step_uj=10**12, noise_k=0.014, **keys)
    (point,) = run.points
    raw = point.raw.changed(feed=point.raw.feed.changed(integrations=4))
    (value,) = check_limits.values_of(run.changed(points=(point.changed(repeatability_pct=None, raw=raw),)))
    noise_pct = 1.4 / 13.935 / (2 if uncertainty == "declared" else 1)
    assert value.sd_pct == approx(math.hypot(1e14 / 3.6e9 / point.true_energy_wh / math.sqrt(6), noise_pct), rel=1e-3)


def test_checks_are_demanded_for_a_certificate_and_of_any_age_unless_the_laboratory_says_otherwise():
    usual, daily = check_limits.Demands(), check_limits.Demands(check_within_h=24)
    assert (usual.demand_checks, usual.check_after, usual.of_orders().demand_checks) == (True, False, False)
    ages = None, datetime.timedelta(1), datetime.timedelta(1, 1)
    assert [(usual.is_too_old(age), daily.is_too_old(age)) for age in ages] == [
        (False, old) for old in (True, False, True)
    ]
