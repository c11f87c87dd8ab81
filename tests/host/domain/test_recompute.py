"""A stored run under today's rules, and with other resistances. Point 2 has an accept limit of 0.61 %."""

import pytest
from pytest import approx

from calorig import InputError
from calorig.domain.recompute import LATEST, check_for, recompute, with_calibration
from calorig.domain.records import BillingResult
from tests.host.domain.made_up_runs import UNIT, measured


def test_only_a_run_of_todays_rules_is_recomputed():
    assert [check_for(version) for version in (1, LATEST - 1, LATEST)] == ["consistency", "consistency", "recomputed"]
    run = measured(0, evaluation=LATEST)
    assert recompute(run) == run


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda run: run.changed(evaluation=0), "names no version"),
        (lambda run: run.changed(evaluation=1), "cannot be applied again"),
        (lambda run: run.changed(evaluation=LATEST + 1), "knows them up to"),
        (lambda run: run.changed(profile=run.profile.model_copy(update={"digits": 101})), "as many digits"),
        (lambda run: run.changed(series=(run.series[0].changed(point=9),)), "damaged"),
    ],
)
def test_what_cannot_be_recomputed_says_why(change, words):
    with pytest.raises(InputError, match=words):
        recompute(change(measured(0, evaluation=LATEST)))


def drifted(run, more_pct):
    """Had ΔΘ been so much smaller by t2, to first order. A Pt500 has 1.93 Ω a kelvin there."""
    points = tuple(point.changed(r2_ohm=round(point.r2_ohm + 1.93 * 0.14327 * more_pct, 6)) for point in UNIT.points)
    return with_calibration(run, UNIT.changed(points=points))


@pytest.mark.parametrize(
    ("error_pct", "more_pct", "verdict"),
    [(0.3, 0.3, "pass"), (0.3, 0.32, "fail"), (-0.3, -0.32, "fail"), (0.7, -0.1, "pass"), (0.7, 0.1, "fail")],
)
def test_other_resistances_move_the_error_and_the_verdict(error_pct, more_pct, verdict):
    run = drifted(measured(error_pct), more_pct)
    (point,) = run.points
    assert (run.verdict, point.verdict, point.error_pct) == (verdict, verdict, approx(error_pct + more_pct, abs=0.005))


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"verdict": "error"}, "error"),
        ({"verdict": "fail", "informative": True}, "pass"),
        ({"verdict": "aborted", "error_pct": None}, "error"),
    ],
)
def test_a_point_that_had_no_verdict_or_did_not_count_stays_so(changes, verdict):
    run = measured(0)
    found = drifted(run.changed(points=(run.points[0], run.points[0].changed(**changes))), 0.1)
    assert (found.verdict, found.points[1].verdict) == (verdict, changes["verdict"])


@pytest.mark.parametrize(
    ("use", "deviation_pct", "was", "more_pct", "rule", "verdict"),
    [
        ("heat", 0.3, "pass", 0.24, "guard-band", "pass"),  # the limit is 0.7 − √(0.09² + 0.12²) = 0.55 %
        ("heat", 0.3, "pass", 0.26, "guard-band", "fail"),
        ("heat", -0.3, "pass", -0.26, "guard-band", "fail"),
        ("heat", 0.3, "pass", 0.385, "excess-only", "pass"),  # and here 0.69 %
        ("heat", 0.3, "pass", 0.393, "excess-only", "fail"),
        ("heat", 0.6, "fail", -0.04, "guard-band", "fail"),
        ("heat", 0.6, "fail", -0.06, "guard-band", "pass"),
        ("heat", 0.3, "error", 0, "guard-band", "pass"),
        ("cooling", 0.3, "pass", 0.26, "guard-band", "pass"),
    ],
)
def test_the_billing_register_moves_with_the_points_of_its_use(use, deviation_pct, was, more_pct, rule, verdict):
    unused = dict.fromkeys(("error_pct", "uncertainty_pct", "mpe_pct", "accept_limit_pct"), 0)
    billing = BillingResult(use=use, point=2, deviation_pct=deviation_pct, bound_pct=0.12, verdict=was, **unused)
    assert drifted(measured(0, rule=rule).changed(billing=(billing,)), more_pct).verdict == verdict
