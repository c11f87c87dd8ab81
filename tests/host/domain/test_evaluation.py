"""From made-up samples to a record, with no simulator. Point 2 has an MPE of 0.70 % and a declared U of 0.09 %."""

import datetime
import math
from dataclasses import replace

import pytest
from pytest import approx

from calorig.domain import profile, required_points, series, setup, uncertainty
from calorig.domain.calibration import TwoWire, TwoWirePoint
from calorig.domain.evaluation import recompute
from calorig.domain.plans import Plan
from calorig.domain.setup import RunSetup
from calorig.domain.uncertainty import Surroundings
from calorig_core.registers import BILLING
from tests.host.domain.made_up_runs import DAY, METER, SETUP, UNIT, measured, run_of
from tests.made_up import LITRE, Notebook

WH = 3_600_000_000
FREE_UNIT = UNIT.changed(points=tuple(point.changed(permissible_error_pct=None) for point in UNIT.points))


@pytest.mark.parametrize(
    ("error_pct", "verdict", "statement"),
    [
        (-0.61, "pass", "pass"),
        (0.6100001, "fail", "conditional-pass"),
        (-0.7, "fail", "conditional-pass"),
        (0.7000001, "fail", "conditional-fail"),
        (0.79, "fail", "conditional-fail"),
        (-0.7900001, "fail", "fail"),
    ],
)
def test_verdict_and_statement_to_the_last_ppb(error_pct, verdict, statement):
    run = measured(error_pct)
    (point,) = run.points
    assert (point.error_pct, point.verdict, point.statement) == (approx(error_pct, abs=1e-9), verdict, statement)
    assert (point.use, point.mpe_pct, point.uncertainty_pct, point.accept_limit_pct) == ("heat", 0.7, 0.09, 0.61)
    assert point.measured_energy_wh == approx(point.true_energy_wh * (1 + error_pct / 100), rel=1e-12)
    assert (run.verdict, point.volume_l, point.uncertainty_high, point.budget) == (verdict, 10_000, False, {})


def test_the_plan_changes_the_limits():
    def limits(rule="guard-band", **plan):
        (point,) = measured(0, plan=Plan(points=(2,), **plan), rule=rule).points
        return point.mpe_pct, point.accept_limit_pct

    assert (limits("simple", in_service=True), limits(in_service=True)) == ((1.4, 1.4), (1.4, 1.31))
    assert limits("excess-only", excess_factor=1.1) == (0.7, 0.68)
    assert limits(delta_min_k=1)[0] == approx(0.5 + 1 / 14.327, abs=5e-6)
    (simple,) = measured(0.65, rule="simple").points
    assert (simple.verdict, simple.statement) == ("pass", "conditional-pass")


def test_the_limits_in_service_and_the_units_own():
    in_service, free = replace(SETUP, plan=Plan(in_service=True)), replace(SETUP, calibration=FREE_UNIT)
    assert [one.conditions.points[2].lawful_ppb for one in (replace(SETUP), in_service)] == [
        0,
        approx(14_188e3, abs=1e3),
    ]
    assert in_service.fine_ppb(2) == SETUP.fine_ppb(2) == 1_400_000
    assert (SETUP.is_tightened(2), free.is_tightened(2)) == (True, False)
    assert free.conditions.points[2].mpe_ppb == approx(7_094_000, abs=500)
    assert free.conditions.points[1].mpe_ppb == approx(1e7 * (0.5 + 3e9 / free.delta_nk(1)))


def test_a_proven_bench_widens_the_window_and_a_real_meter_has_noise():
    assert [replace(SETUP, bench_proven=one).conditions.window_nk / 1e9 for one in (False, True)] == [1.2, 25]
    silent = replace(SETUP, profile=SETUP.profile.changed(noise_k=0))
    assert [replace(silent, simulated=one).conditions.noise_nk for one in (False, True)] == [14_000_000, 0]


def test_a_coarse_step_leaves_a_point_without_a_statement():
    (point,) = measured(0.55, step_uj=12 * 10**11).points
    assert (point.verdict, point.fault, point.statement) == ("error", "too-coarse", None)


def test_an_offset_that_cost_the_verdict_is_recorded():
    (point,) = measured(0, offset_k=-0.1).points
    assert (point.verdict, point.doubtful_offset_k) == ("error", approx(-0.1, abs=0.01))


def test_a_cooling_point_with_a_computed_u_as_it_is_recorded():
    keys = {"meter": METER.changed(kind="cooling"), "plan": Plan(points=(5,)), "uncertainty": "computed"}
    run = measured(0, 5, step_uj=10**11, noise_k=0.014, **keys)
    (point,) = run.points
    assert (point.use, round(point.t1_c, 3), round(point.t2_c, 3)) == ("cooling", 6.088, 20.023)
    assert (round(point.k_mj_m3k, 4), point.measured_t1_c, point.measured_t2_c) == (4.1895, 6.08, 20.02)
    assert point.budget["energy_step"] == approx(1e13 / 3.6e9 / point.true_energy_wh / math.sqrt(6), rel=1e-3)
    assert point.budget["noise"] == approx(1.4 / 13.935, rel=1e-3)
    assert point.uncertainty_pct == approx(2 * math.hypot(*point.budget.values()), abs=1e-6)
    assert uncertainty.of_unit(UNIT, 5, "inlet", RunSetup.of(run).surroundings).items() < point.budget.items()


def test_a_declared_u_grows_with_noise_and_with_two_wires():
    per_k_pct = 200 / 14.327
    assert measured(0, noise_k=0.014).points[0].uncertainty_pct == approx(per_k_pct * 0.014, rel=1e-4)
    contacts_k = math.sqrt(2 / 3) * 0.025 / 1.835
    found = measured(0, meter=METER.changed(wires=2)).points[0].uncertainty_pct
    assert found == approx(math.hypot(0.09, per_k_pct * contacts_k), rel=1e-4)


def test_a_run_passes_only_with_every_point_of_its_plan_and_keeps_an_early_end():
    good = measured(0)
    runs = [
        (good.changed(series=measured(1).series), "fail"),
        (good.changed(series=()), "error"),
        (good.changed(series=good.series[:-1]), "error"),
        (good.changed(plan=Plan()), "error"),
        (good.changed(verdict="aborted"), "aborted"),
        (good.changed(verdict="error", fault="volume"), "error"),
        (good.changed(verdict="error", fault="too-coarse"), "pass"),
        (measured(1).changed(plan=Plan(points=(2,), repeat_failed=True)), "error"),
    ]
    assert [recompute(run).verdict for run, _ in runs] == [verdict for _, verdict in runs]


def notebook_of(run, **steps):
    return Notebook(RunSetup.of(run).conditions, **{"heat_fine": 1, "volume": 10 * LITRE} | steps)


def recorded(run, samples):
    return recompute(run.changed(series=series.recorded(samples)))


def test_a_run_that_broke_off_keeps_its_points_and_lists_the_one_under_way():
    run = run_of(plan=Plan(points=(2, 1)), verdict="error", fault="volume", error="Pulses were lost.")
    book = notebook_of(run).opened().series("measure", 2, 0.2, after_s=60).series("measure", 1, 0).dose(0, lost_l=500)
    found = recorded(run, book.run)
    assert [(one.point, one.verdict, one.volume_l) for one in found.points] == [(2, "pass", 5000), (1, "error", 10_000)]
    assert [one.error_pct for one in found.points] == [approx(0.2), None]
    assert (found.verdict, found.complete, found.points[1].raw.feed.pulses) == ("error", False, 200)
    assert [one.point for one in recorded(run.changed(error=None), book.run).points] == [2]
    assert [one.point for one in recorded(run, book.run[:3]).points] == [2]


def test_a_run_without_a_sample_that_counts_shows_nothing():
    run = run_of(verdict="aborted", error="Stopped.")
    samples = notebook_of(run).series("probe", 2).run
    samples[0].start.rested = False
    found = recorded(run, samples)
    assert ([one.verdict for one in found.points], found.complete, found.shown) == (["aborted"], False, None)


def test_samples_after_the_last_look_that_do_not_hold_together_leave_no_verdict():
    run = run_of()
    book = notebook_of(run).opened().series("measure", 2, 0, after_s=60).series("final", 2)
    assert recorded(run, book.run).verdict == "pass"
    book.steps["heat_fine"] = book.steps["volume"] = 7
    assert recorded(run, book.series("final", 2).run).verdict == "error"


@pytest.mark.parametrize("errors_pct", [[0.2], [0.7, 0.4], [0.7, 0.4, 0.1]])
def test_repeats_are_recorded_for_the_volume_of_the_first(errors_pct):
    run = run_of(plan=Plan(points=(2,), repeat_failed=True))
    book = notebook_of(run).opened().series("measure", 2, errors_pct[0], after_s=60)
    for error_pct in errors_pct[1:]:
        book.series("repeat", 2, error_pct, litres=1000)
    (point,) = recorded(run, book.closed()).points
    listed = errors_pct if errors_pct[1:] else []
    assert [one.error_pct for one in point.repeats] == approx(listed)
    assert [100 * one.measured_energy_wh / point.true_energy_wh - 100 for one in point.repeats] == approx(listed)
    assert (point.measured_t1_c, point.informative) == (None, False)


@pytest.mark.parametrize(("offsets_k", "deviation_k"), [([0.04], 0.04 / math.sqrt(2)), ([0.02, 0.04], 0.02)])
def test_the_scatter_of_the_offset_and_the_slowest_pulses_are_recorded(offsets_k, deviation_k):
    run = run_of()
    book = notebook_of(run, t1=1, t2=1).opened().series("measure", 2, after_s=60)
    for book.offset_k in offsets_k:
        book.dose(0)
    book.run[-1].last.period_us = 8000
    (point,) = recorded(run, book.closed()).points
    assert (point.raw.offset.deviation_nk / 1e9, point.raw.feed.period_us) == (approx(deviation_k), 8000)


def test_each_billing_register_is_recorded_with_its_figures():
    run = run_of(meter=METER.changed(kind="heat-cooling"), plan=Plan(points=(2, 5)))
    book = notebook_of(run, heat=200 * WH, cooling_fine=1, cooling=WH)
    book.opened().series("measure", 2, 0.3, after_s=60).billing_pct = -0.2
    found = recorded(run, book.series("measure", 5, 0.1, after_s=60).closed())
    heat, cooling = found.billing
    assert (heat.use, heat.point, cooling.use, cooling.point) == ("heat", 2, "cooling", 5)
    assert (cooling.deviation_pct, cooling.error_pct) == approx((-0.2, -0.1), abs=0.002)
    assert cooling.bound_pct == approx(100 / found.points[1].true_energy_wh, rel=0.01)  # one step
    u_pct = math.hypot(0.09, heat.bound_pct)
    assert (heat.mpe_pct, heat.uncertainty_pct, heat.accept_limit_pct) == approx((0.7, u_pct, 0.7 - u_pct), abs=1e-6)
    assert found.billing_check_pct == approx(cooling.bound_pct - cooling.deviation_pct)


def test_a_billing_register_that_was_measured_with_is_off_by_nothing_and_one_not_seen_by_anything():
    run = run_of()
    book = notebook_of(run).opened()
    assert (measured(0).billing_check_pct, recorded(run, book.run).billing_check_pct) == (0, None)
    assert recorded(run, book.series("measure", 2, 0).closed()).billing_check_pct is None


def test_what_the_samples_showed_is_recorded_in_seconds():
    """The first dose was counted rightly within a cycle. A series may begin after two, less the one that it waits."""
    run = run_of(noise_k=0.014)
    book = notebook_of(run).series("early", 3, after_s=0).dose(0, late_s=4)
    shown = recorded(run, book.series("early", 3, 0, 0).run).shown
    assert (shown.lag_s, shown.noise_k, shown.pulse_divider) == (4.1, 0.014, 1)
    assert shown.cycle_s == shown.independent_s == 2.2
    assert shown.settle_s == approx(2 * 2.2 - 2.2)
    book = Notebook(book.conditions, heat=1).series("probe", 3, 0)
    shown = recorded(run, book.run).shown
    assert (shown.cycle_s, shown.settle_s, shown.pulse_divider) == (None, None, None)


@pytest.mark.parametrize("functional", [False, True])
def test_a_high_u_is_flagged_but_for_a_functional_test(functional):
    (point,) = measured(0, noise_k=0.014, plan=Plan(points=(2,), functional=functional)).points
    assert point.uncertainty_high == (not functional)


def test_a_run_is_judged_by_3_k_until_a_least_difference_is_stated():
    run = measured(0.65)
    unit = run.unit.changed(calibration=FREE_UNIT)
    run = recompute(run.changed(profile=run.profile.changed(delta_min_k=None), unit=unit))
    assert (run.points[0].mpe_pct, run.points[0].fault) == (approx(0.5 + 3 / 14.327, abs=1e-4), "unstated")


def test_a_run_without_a_calibration_has_no_conditions():
    with pytest.raises(ValueError, match="calibration"):
        RunSetup.of(run_of(unit=run_of().unit.changed(calibration=None)))


def test_the_conditions_of_a_run():
    some = replace(SETUP, meter=METER.changed(kind="heat-cooling"), plan=Plan(points=(2,), delta_min_k=5)).conditions
    assert (list(some.points), some.delta_min_nk, some.window_nk) == ([2, 3], 5 * 10**9, 1_200_000_000)
    assert (some.pulse_ul, some.pulse_parts, some.occasional, some.contact_nk) == (50 * LITRE, 1, (), 0)
    assert replace(SETUP, mode="legal").conditions.pulse_ul == 0
    counted = replace(SETUP, profile=profile.load("svm-f2").changed(least_delta_max_k=110, fluid=None))
    assert (counted.conditions.occasional, counted.conditions.least_delta_max_nk) == (BILLING, 110 * 10**9)
    assert ("fluid" in counted.conditions.unstated, replace(counted, check_meter=True).conditions.unstated) == (
        True,
        [],
    )


def test_a_run_is_complete_with_every_required_point_and_each_use():
    def met(numbers, kind="heat", **plan):
        return replace(SETUP, meter=METER.changed(kind=kind), plan=Plan(**plan)).coverage.is_met_by(numbers)

    assert (met([1, 2, 3]), met([1, 2]), met([1], prescribed_points=(1, 5))) == (True, False, True)
    assert not met([1], prescribed_points=(1, 6))
    assert not met([1], "heat-cooling", prescribed_points=(1,))
    run = measured(0, plan=Plan(prescribed_points=(2,)))
    assert [required_points.is_complete(one) for one in (run, run.changed(complete=False), measured(0))] == [
        True,
        False,
        False,
    ]


def test_what_a_simulator_taught_is_not_believed_of_a_real_meter():
    assert SETUP.profile.for_real_meters() == SETUP.profile
    for noise_k, believed_k in ((0.001, 0.014), (0.02, 0.02)):
        assert (
            SETUP.profile.changed(learnt_from_simulator=True, noise_k=noise_k).for_real_meters().noise_k == believed_k
        )


@pytest.mark.parametrize(
    ("mode", "how", "chooses"),
    [
        ("pulses", {}, True),
        ("legal", {"command": "00 {volume_l:3}"}, True),
        ("legal", {"command": "00 {volume_l:2} {integrations:3}"}, False),
        ("legal", {"command": "00 {volume_l:3}", "volume_l": 100}, False),
        ("non-legal", {"command": "00 {volume_l:3}"}, False),
    ],
)
def test_who_chooses_the_volume(mode, how, chooses):
    modes = dict.fromkeys(("legal", "non-legal"), profile.Autointegration(**how))
    assert (
        replace(SETUP, mode=mode, profile=SETUP.profile.changed(autointegration=modes)).conditions.chooses_volume
        == chooses
    )


def test_a_two_wire_calibration_leaves_only_the_relays_scatter():
    ends = tuple(TwoWirePoint(r1_ohm=point.r1_ohm + 0.1, r2_ohm=point.r2_ohm + 0.1) for point in UNIT.points)
    unit = UNIT.changed(two_wire=TwoWire(calibrated=UNIT.calibrated, repeatability_ohm=0.001, points=ends))
    run = run_of(meter=METER.changed(wires=2))
    found = setup.RunSetup.of(run.changed(unit=run.unit.changed(calibration=unit)))
    assert (found.two_wire_calibrated, found.contact_ohm) == (True, approx(0.001 * math.sqrt(3)))
    assert found.calibration.points[0].r1_ohm == ends[0].r1_ohm
    assert setup.for_wires(unit, 4, 25) == (unit, 0)


@pytest.mark.parametrize(
    ("plan", "required"),
    [
        ({}, [1, 2, 3]),
        ({"delta_min_k": 15}, [2, 3]),  # the nominal ΔΘ of point 2; the true one is 14.33 K
        ({"delta_min_k": 15.1}, [3]),
        ({"delta_max_k": 14.4}, [1, 2]),
        ({"delta_max_k": 4}, [1]),
        ({"temperature_range_c": (30, 100)}, [1, 2]),
        ({"prescribed_points": (3, 1, 5), "delta_min_k": 10}, [3]),
    ],
)
def test_the_points_that_a_heat_meter_calls_for(plan, required):
    assert replace(SETUP, plan=Plan(**plan)).numbers() == required


def test_a_point_at_the_very_ends_of_the_ranges_is_rated():
    point = UNIT.points[1]
    high, low = point.nominal_t1_c, point.nominal_t2_c
    ends = {"delta_min_k": high - low, "delta_max_k": high - low, "least_c": low, "most_c": high}
    for key, inward in [("least_c", 0), ("delta_min_k", 0.4), ("delta_max_k", -0.4), ("least_c", 1), ("most_c", -1)]:
        rated = SETUP.coverage.rated.changed(**ends | {key: ends[key] + inward})
        assert replace(SETUP.coverage, rated=rated).is_rated(2) == (not inward)
        assert required_points.is_within(rated, high, low) == (not inward)


def test_the_points_follow_the_kind_of_meter():
    def numbers(kind, points=None):
        return replace(SETUP, meter=METER.changed(kind=kind), plan=Plan(points=points)).numbers()

    assert (numbers("heat"), numbers("cooling"), numbers("heat-cooling", (5, 1, 6))) == ([1, 2, 3], [4, 5], [5, 1])


@pytest.mark.parametrize(
    ("days", "not_before", "age_days"), [(0, None, 0), (100, None, 100), (-1, None, 365.25), (0, 50, 50), (0, 900, 365)]
)
def test_the_age_of_the_calibration(days, not_before, age_days):
    started = datetime.datetime(2026, 1, 1) + datetime.timedelta(days)
    run = run_of(
        started=started, not_before=not_before and DAY + datetime.timedelta(not_before), uncertainty="computed"
    )
    assert RunSetup.of(run).surroundings == Surroundings(age_days / 365.25, None, 0, 1)
    assert RunSetup.of(run.changed(meter=METER.changed(wires=2))).surroundings.contact_ohm == 0.025
