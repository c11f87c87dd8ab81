"""From an error to a verdict, at the edges, with figures worked out by hand."""

import pytest

from calorig_core import limits
from calorig_core.conditions import Conditions, Point
from calorig_core.decision import Limits, expanded_ppb, overall

G = 10**9
POINT = (1, 40 * G, 42 * G, "inlet")


def verdict(error, u, resolution, rule="guard-band", computed=True, lawful=0, functional=False, noise=0):
    """Under an MPE of 1000."""
    point = Point(*POINT)
    point.mpe_ppb, point.lawful_ppb = 1000, lawful
    conditions = Conditions("pulses", [point], [1])
    conditions.rule, conditions.computed, conditions.functional = rule, computed, functional
    return Limits(conditions, point, u, resolution, noise).verdict(error)


@pytest.mark.parametrize(
    ("error", "u", "resolution", "rule", "expected"),
    [
        (800, 200, 200, "guard-band", "pass"),
        (-801, 200, 0, "guard-band", "fail"),
        (800, 200, 201, "guard-band", "error"),
        (1000, 200, 201, "simple", "pass"),  # it shares the risk
        (800, 201, 0, "guard-band", "error"),  # from here on U is above MPE/5
        (-799, 201, 201, "guard-band", "pass"),
        (799, 201, 202, "guard-band", "error"),
        (900, 300, 0, "excess-only", "pass"),
        (901, 300, 0, "excess-only", "error"),
        (0, 999, 0, "simple", "pass"),
        (0, 1000, 0, "simple", "error"),
        (1201, 201, 0, "guard-band", "error"),
        (1202, 201, 0, "guard-band", "fail"),
        (1300, 201, 300, "guard-band", "error"),
        (-1301, 201, 300, "guard-band", "fail"),
    ],
)
def test_with_a_computed_u(error, u, resolution, rule, expected):
    assert verdict(error, u, resolution, rule) == expected


@pytest.mark.parametrize(
    ("error", "resolution", "rule", "expected"),
    [
        (900, 100, "guard-band", "pass"),
        (900, 101, "guard-band", "error"),
        (1000, 1, "simple", "error"),  # a declared U does not hold the steps, whatever the rule
        (901, 200, "guard-band", "fail"),
        (901, 201, "guard-band", "error"),
        (1101, 201, "guard-band", "error"),
        (-1102, 201, "guard-band", "fail"),
    ],
)
def test_with_a_declared_u_of_100(error, resolution, rule, expected):
    assert verdict(error, 100, resolution, rule, computed=False) == expected


def test_a_large_declared_u_fails_no_meter_that_may_be_good():
    assert [verdict(0, u, 0, computed=False) for u in (1000, 999)] == ["error", "pass"]
    found = [verdict(error, 600, 0, computed=False) for error in (400, 401, 1600, 1601)]
    assert found == ["pass", "error", "error", "fail"]


def test_a_meter_in_service_fails_only_beyond_the_law_and_u():
    found = [verdict(error, 100, 0, "simple", lawful=1400) for error in (1000, 1001, 1500, 1501, -1501)]
    assert found == ["pass", "error", "error", "fail", "fail"]


@pytest.mark.parametrize(("u", "resolution"), [(300, 100), (100, 300)])
@pytest.mark.parametrize(("lawful", "most"), [(0, 1350), (1400, 1750)])
def test_a_functional_test_has_a_margin_of_u_or_the_steps_and_one_deviation(u, resolution, lawful, most):
    errors = 650, -651, most, -most - 1
    found = [verdict(error, u, resolution, "simple", lawful=lawful, functional=True, noise=50) for error in errors]
    assert found == ["pass", "error", "error", "fail"]


def test_a_functional_test_adds_the_meters_terms_to_a_declared_u():
    point = Point(*POINT)
    point.unit_ppb = 300_000
    conditions = Conditions("pulses", [point], [1])
    conditions.functional, conditions.contact_nk = True, 1_200_000
    assert expanded_ppb(conditions, point, 120_000, 160_000) == 1_300_000


def test_a_declared_u_is_raised_by_noise_and_contacts_and_a_computed_one_by_the_steps_too():
    point = Point(*POINT)
    point.unit_ppb = 300_000
    conditions = Conditions("pulses", [point], [1])
    assert [expanded_ppb(conditions, point, noise, G) for noise in (149_999, 200_000)] == [300_000, 400_000]
    conditions.contact_nk = 400_000
    assert expanded_ppb(conditions, point, 0, 0) == 500_000
    conditions.computed = True
    assert expanded_ppb(conditions, point, 120_000, 160_000) == 500_000
    assert limits.contact_nk(1835, 500) == 1_414_213  # a millikelvin in each of two sensors


def test_one_fail_fails_and_only_passes_pass():
    found = [overall(each.split()) for each in ("pass", "pass error", "error fail pass", "")]
    assert found == ["pass", "error", "fail", "error"]
