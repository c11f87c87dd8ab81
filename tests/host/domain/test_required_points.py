"""What was stated of a meter, and whether a run has enough points for it."""

from dataclasses import replace

import pytest

from calorig import InputError
from calorig.domain import required_points
from calorig.domain.plans import Plan
from calorig.domain.records import BillingResult, Label
from tests.host.domain.made_up_runs import METER, SETUP, measured

SILENT = SETUP.profile.changed(delta_min_k=None, delta_max_k=None, fluid=None)


@pytest.mark.parametrize(
    ("profile", "plan", "label", "stated"),
    [
        ({}, {}, {}, []),
        ({"delta_min_k": 5, "fluid": "water"}, {"delta_max_k": 90}, {}, ["fluid", "delta_min_k", "delta_max_k"]),
        (
            {"delta_max_k": 90},
            {"delta_min_k": 5},
            {"flow_sensor": "inlet"},
            ["flow_sensor", "delta_min_k", "delta_max_k"],
        ),
        ({}, {}, {"delta_min_k": 5, "fluid": "water"}, ["fluid", "delta_min_k"]),
    ],
)
def test_a_setting_is_unstated_if_neither_profile_nor_plan_nor_label_has_it(profile, plan, label, stated):
    sources = SILENT.changed(**profile), Plan(**plan), Label(**label)
    every = ["flow_sensor", "fluid", "delta_min_k", "delta_max_k"]
    assert required_points.unstated(*sources) == [name for name in every if name not in stated]
    assert required_points.rated_ranges(*sources).delta_min_k == (5 if stated else 3)


def test_ranges_must_leave_some_difference():
    def most_k(stated_k):
        return required_points.with_ranges(
            METER.changed(label=Label(delta_max_k=stated_k)), SILENT, Plan(delta_min_k=10)
        )

    assert [most_k(k).rated.delta_max_k for k in (None, 11)] == [None, 11]
    with pytest.raises(InputError, match="10"):
        most_k(10)


@pytest.mark.parametrize(
    ("numbers", "plan", "short"),
    [
        ([1, 2, 3, 4, 5], {}, {}),
        ([1, 2, 4, 5], {}, {"heat": 2}),
        ([1, 2, 3, 5], {}, {"cooling": 1}),
        ([1, 2, 3, 4, 5], {"delta_min_k": 5}, {"heat": 2, "cooling": 1}),
        ([1, 4], {"prescribed_points": (1, 4, 5)}, {"cooling": 1}),
    ],
)
def test_a_use_needs_its_prescribed_points_or_three_for_heat_and_two_for_cooling(numbers, plan, short):
    setup = replace(SETUP, meter=METER.changed(kind="heat-cooling"), plan=Plan(**plan))
    assert setup.coverage.short_uses(numbers) == short


def test_only_todays_rules_ask_for_a_least_number_of_points():
    """Point 2 is the only one that is rated."""
    run = measured(0, plan=Plan(delta_min_k=10, delta_max_k=20)).changed(complete=None)
    assert [required_points.is_complete(run.changed(evaluation=version)) for version in (2, 3)] == [True, False]
    run = run.changed(evaluation=3, plan=Plan(prescribed_points=(2,)))
    unknown = run.changed(unit=run.unit.changed(calibration=None)), run.changed(meter=METER.changed(kind=None))
    rated = required_points.rated_of(run)
    for one in (run, *unknown):
        assert required_points.measured_all(one) == required_points.covers(one, rated) == (one is run)


@pytest.mark.parametrize(
    ("evaluation", "check_pct", "verdicts", "unjudged"),
    [(3, 0.1, ["pass"], False), (3, 0.1, ["pass", "error"], True), (3, None, [], True), (2, None, [], False)],
)
def test_a_billing_register_that_was_left_unjudged(evaluation, check_pct, verdicts, unjudged):
    billing = tuple(BillingResult.model_construct(verdict=verdict) for verdict in verdicts)
    run = measured(0).model_copy(update={"evaluation": evaluation, "billing_check_pct": check_pct, "billing": billing})
    assert required_points.leaves_billing_unjudged(run) == unjudged
