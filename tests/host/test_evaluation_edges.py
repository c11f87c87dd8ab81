"""The PC's side of a verdict at its edges, with figures worked out by hand. The unit is that of test_evaluation."""

import math
from dataclasses import astuple, replace

import pytest
from calorig.domain.profile.habits import for_real_meters, habits_of
from calorig.domain.rounds.stored import scale_of, seen_in
from pytest import approx

from calorig.domain import billing, check_limits, coverage, evaluation, portions, profile, setup, uncertainty
from calorig.domain.calibration import TwoWire, TwoWirePoint
from calorig.domain.evaluation import evaluate
from calorig.domain.plans import Plan
from calorig.domain.records import Course, Feed, Offset, Raw, Round
from calorig_core.fault import Fault
from calorig_core.fixed import UJ_PER_WH
from calorig_core.registers import Value
from tests.host.test_evaluation import COMPUTED, FEED, METER, SETUP, TRUE_UJ, UNIT, raw, run_of

MEASURED = replace(SETUP, profile=SETUP.profile.changed(timing="measured", settle_s=2))
QUIET = replace(COMPUTED, simulated=True, profile=SETUP.profile.changed(noise_k=0))
COURSE = Course(
    **dict.fromkeys(("halvings", "pulses", "most_pulses", "rounds", "most_rounds", "seconds", "late_s"), 1),
    proves_carry=True,
    step_u=0.001,
    step_worst=0.25,
    noise_u=0.002,
    volume_doubt=0.125,
)


def test_which_points_are_measured_again_to_confirm_them():
    good, bad = evaluate(SETUP, raw(0)), evaluate(SETUP, raw(1))
    proven = evaluation.confirmed(SETUP, bad, raw(1))
    unproven = evaluation.confirmed(SETUP, bad, raw(0))
    assert (proven.verdict, unproven.verdict, unproven.fault, unproven.statement) == ("fail", "error", "unsteady", None)
    cases = [(SETUP, bad), (SETUP.after(unproven), bad), (SETUP.after(bad), bad)]
    assert all(evaluation.to_be_confirmed(*case) for case in cases)
    cases = [(SETUP, good), (MEASURED, bad), (SETUP, proven), (SETUP.after(proven), bad)]
    assert not any(evaluation.to_be_confirmed(*case) for case in [*cases, (SETUP, bad.changed(informative=True))])


def test_a_stored_fail_stands_only_with_its_confirmation():
    bad = evaluate(SETUP, raw(1))
    runs = [run_of(bad.changed(confirmation=later)).changed(profile=SETUP.profile) for later in (raw(1), raw(0), None)]
    assert [evaluation.recompute(run).verdict for run in runs] == ["fail", "error", "error"]


def test_the_conclusion_names_the_fault_to_mend_first():
    def found(*points):
        conclusion = evaluation.conclusion(SETUP, points)
        return conclusion.verdict, conclusion.fault

    good, bad = evaluate(SETUP, raw(0)), evaluate(SETUP, raw(1))
    coarse, unsteady = (
        evaluate(SETUP, raw(0, TRUE_UJ)),
        evaluate(SETUP, raw(0, marks=((FEED.volume_ul // 2, TRUE_UJ),))),
    )
    assert found(good, bad.changed(informative=True)) == ("pass", None)
    assert found(good.changed(informative=True)) == ("error", "outside-ranges")
    assert (found(good, coarse), found(coarse, unsteady)) == (("error", "too-coarse"), ("error", "unsteady"))
    assert evaluate(SETUP, raw(0), raw(0), unsteady.raw).fault == "unsteady"


def test_half_of_the_measurements_are_no_majority():
    assert evaluate(SETUP, raw(0), raw(0), raw(0.7), raw(0.7)).verdict == "error"
    steady = Offset(least_nk=-(10**8), mean_nk=-(10**8), most_nk=-(10**8), step_nk=1, integrations=5)
    assert [one.doubtful_offset_k for one in evaluate(SETUP, raw(0), raw(0, offset=steady)).repeats] == [None, -0.1]
    repeats = evaluate(SETUP, raw(0), raw(1)).repeats
    assert [(one.error_pct, one.measured_energy_wh) for one in repeats] == [
        (0, TRUE_UJ / UJ_PER_WH),
        (1, approx(1.01 * TRUE_UJ / UJ_PER_WH)),
    ]


def billed(steps, error_pct=0):
    """With a billing register that makes so many steps."""
    plain, step_uj = raw(error_pct), TRUE_UJ // steps
    start, stop = {"heat": Value(0, step_uj)}, {"heat": Value(steps * step_uj, step_uj)}
    return evaluate(SETUP, plain.changed(start=plain.start | start, stop=plain.stop | stop))


def test_a_pass_needs_its_billing_register_proven_where_the_volume_can_be_chosen():
    points = billed(51), billed(49), billed(49, 1)
    assert [evaluation.conclusion(SETUP, [point]).verdict for point in points] == ["pass", "error", "fail"]
    for point in (billed(49), evaluate(SETUP, raw(0))):
        assert (point.fault, evaluation.conclusion(replace(SETUP, mode="legal"), [point]).verdict) == (None, "pass")
    topped_up = billed(49).changed(billing_rounds=(billed(49).raw,))
    assert evaluation.conclusion(SETUP, [topped_up]).verdict == "pass"
    drifting = [billed(49, 1.5)] * 2
    assert billing.stands_against_a_pass(replace(SETUP, mode="legal"), drifting)


def test_the_bound_on_the_billing_register():
    plain = raw(0).changed(start={"heat": Value(0, 1)}, stop={"heat": Value(TRUE_UJ, 1)})
    direct, unmeasured = evaluate(SETUP, plain), evaluation.expected(SETUP, FEED, billed(40).raw.start)
    runs = [billed(40)], [direct], [direct, billed(40), unmeasured], [evaluate(SETUP, raw(0))], [unmeasured]
    assert [billing.bound_pct(SETUP, points) for points in runs] == [approx(2.5), 0, approx(2.5), None, None]
    assert evaluation.summed_up(run_of(billed(40))).billing_check_pct == approx(2.5)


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
    assert replace(SETUP, mode=mode, profile=SETUP.profile.changed(autointegration=modes)).chooses_volume == chooses


def test_the_limits_in_service_and_the_u_to_aim_at():
    in_service = replace(SETUP, plan=Plan(in_service=True))
    assert (SETUP.limits(FEED, {}).lawful_ppb, in_service.limits(FEED, {}).lawful_ppb) == (0, approx(14_188e3, abs=1e3))
    assert in_service.fine_ppb(2) == COMPUTED.aim_ppb(2) == replace(SETUP, check_meter=True).aim_ppb(2) == 1_400_000
    free = UNIT.changed(points=tuple(point.changed(permissible_error_pct=None) for point in UNIT.points))
    assert (SETUP.is_tightened(2), replace(SETUP, calibration=free).is_tightened(2)) == (True, False)
    assert replace(SETUP, calibration=free).mpe_ppb(1) == approx(5e6 + 3e16 / SETUP.delta_nk(1), abs=1)
    unit_ppb = uncertainty.expanded(COMPUTED.unit_budget(2)) * 1e7
    assert replace(COMPUTED, check_meter=True).aim_ppb(2) == math.floor(math.hypot(unit_ppb, 7e6 / 15))
    assert replace(SETUP, bench_proven=True).task(FEED, {}).window_nk == 25 * 10**9
    assert replace(SETUP, meter=METER.changed(pulse_input="reed")).task(FEED, {}).feed.pulse_input == "reed"
    assert SETUP.task(FEED, {}).window_nk == 1_200_000_000


def test_a_declared_u_grows_with_noise_seen_earlier_and_with_two_wires():
    restless = Offset(least_nk=0, mean_nk=0, most_nk=0, step_nk=0, integrations=3, deviation_nk=10**8)
    noisy = SETUP.after(evaluate(SETUP, raw(0, offset=restless)))
    per_k_ppb = 2e9 / (SETUP.delta_nk(2) / 1e9)
    assert noisy.limits(FEED, {}).uncertainty_ppb == approx(per_k_ppb * 0.1 * math.sqrt(2 / 5), rel=1e-4)
    by_key = replace(SETUP, mode="legal").limits(Feed(point=2, volume_ul=10**8, integrations=6), {})
    assert by_key.uncertainty_ppb == approx(per_k_ppb * 0.014, rel=1e-4)
    contacts_k = math.sqrt(2 / 3) * 0.025 / 1.835
    found = replace(SETUP, contact_ohm=0.025).limits(FEED, {}).uncertainty_ppb
    assert found == approx(math.hypot(900_000, per_k_ppb * contacts_k), rel=1e-4)


def test_a_computed_u_has_the_units_own_terms():
    budget, of_unit = COMPUTED.budget(FEED, {}), uncertainty.of_unit(UNIT, 2, "inlet", COMPUTED.conditions)
    assert of_unit.items() < budget.items()
    assert budget["calibration"] > 0
    assert SETUP.unit_budget(2) == {}


@pytest.mark.parametrize(("unit_ppb", "aim_ppb"), [(1_390_000, 1_400_000), (2_000_000, 2_053_722)])
def test_a_check_aims_beyond_a_fifth_of_the_mpe_only_if_the_unit_alone_is_beyond_it(monkeypatch, unit_ppb, aim_ppb):
    monkeypatch.setattr(setup.Setup, "unit_budget", lambda *_: {"calibration": unit_ppb / 2e7})
    assert replace(COMPUTED, check_meter=True).aim_ppb(2) == approx(aim_ppb, abs=1)


def test_a_two_wire_calibration_leaves_only_the_relays_scatter():
    ends = tuple(TwoWirePoint(r1_ohm=point.r1_ohm + 0.1, r2_ohm=point.r2_ohm + 0.1) for point in UNIT.points)
    unit = UNIT.changed(two_wire=TwoWire(calibrated=UNIT.calibrated, repeatability_ohm=0.001, points=ends))
    run = run_of(meter=METER.changed(wires=2))
    found = setup.Setup.of(run.changed(unit=run.unit.changed(calibration=unit)))
    assert (found.two_wire_calibrated, found.contact_ohm) == (True, approx(0.001 * math.sqrt(3)))
    assert found.calibration.points[0].r1_ohm == ends[0].r1_ohm
    assert setup.for_wires(unit, 4, 25) == (unit, 0)


def test_a_profiles_habits():
    keys = {"integration_s": 2, "energy_lag_s": 3, "temperature_every_s": 8, "noise_correlation": 0.5}
    slow = SETUP.profile.changed(**keys)
    found = habits_of(slow, False)
    assert (found.lag_ms, found.settle_ms, found.independent_ms, found.measured) == (3000, 8000, 24_000, False)
    assert habits_of(slow.changed(settle_s=9), False).settle_ms == 9000
    assert habits_of(SETUP.profile.changed(integration_s=0.5), False).settle_ms == 500
    feed = FEED.changed(pulses=120, period_us=2_000_000)
    assert (replace(SETUP, profile=slow).averaged(feed), replace(SETUP, profile=slow).averaged(FEED)) == (approx(10), 1)
    assert SETUP.averaged(FEED.changed(portions=(1, 3), integrations=10)) == 8


def test_what_a_simulator_taught_is_not_believed_of_a_real_meter():
    assert for_real_meters(MEASURED.profile) == MEASURED.profile
    for noise_k, believed_k in ((0.001, 0.014), (0.02, 0.02)):
        found = for_real_meters(MEASURED.profile.changed(learnt_from_simulator=True, noise_k=noise_k))
        assert (found.timing, found.noise_k) == ("assumed", believed_k)


def in_rounds(*steps, rested=True, settling=False):
    """Rounds that end after 1, 2, 999 and 1000 pulses. A pulse is one step of volume, and half a step of energy."""
    step_uj = TRUE_UJ // 500
    feed = FEED.changed(pulses=1000, course=COURSE.changed(proves_settling=settling))

    def reading(pulses, steps):
        return {"heat_fine": Value(steps * step_uj, step_uj), "volume": Value(pulses * 10**7, 10**7)}

    ends = zip((1, 1, 997, 1), (1, 2, 999, 1000), steps, strict=True)
    rounds = [Round(pulses=size, period_us=1000, rested=rested, reading=reading(*end)) for size, *end in ends]
    return Raw(feed=feed, start=reading(0, 0), stop=rounds[-1].reading, rounds=tuple(rounds))


def test_rounds_give_a_verdict_only_once_the_meter_has_carried_its_remainder():
    carried, unshown = in_rounds(0, 1, 499, 500), in_rounds(0, 1, 499, 500, rested=False)
    assert (evaluate(QUIET, carried).verdict, evaluate(QUIET, unshown).fault) == ("pass", "unsteady")
    assert evaluate(QUIET.after(evaluate(QUIET, carried)), unshown).verdict == "pass"
    assert not evaluation.lacks_carry(QUIET, in_rounds(0, 0, 0, 0))
    high = [in_rounds(0, 1, top - 1, top, rested=False) for top in (503, 504)]  # the MPE is 3.5 steps
    assert [evaluation.lacks_carry(QUIET, one) for one in high] == [True, False]
    for torn in (carried.changed(stop=carried.start), carried.changed(feed=carried.feed.changed(pulses=999))):
        with pytest.raises(Fault, match="unsteady"):
            QUIET.estimate(torn)


def test_a_point_in_rounds_has_the_lines_error_and_its_least_certain_measurements_terms():
    """The register held up to a half at the start, and over 500.5 at the end."""
    assert evaluate(COMPUTED, in_rounds(0, 1, 500, 500)).error_pct == approx(0.1, abs=0.002)
    sharp = in_rounds(0, 1, 499, 500)
    blunt = sharp.changed(rounds=(sharp.rounds[-1].changed(pulses=1000),))
    assert COMPUTED.limits(sharp.feed, sharp.start, [sharp, blunt]).resolution_ppb == approx(1e9 / 500, rel=1e-4)
    restless = sharp.changed(
        offset=Offset(least_nk=0, mean_nk=0, most_nk=0, step_nk=0, integrations=3, deviation_nk=99_000_000)
    )
    usual_u = COMPUTED.estimate(sharp).noise_u  # for 14 mK; 99 mK from so short a series count as 140
    found = COMPUTED.estimate(restless), COMPUTED.estimate(sharp, [restless])
    assert [one.noise_u for one in found] == approx([10 * usual_u] * 2, rel=1e-3)


def test_stored_rounds_in_steps_of_the_registers():
    made = in_rounds(0, 1, 499, 500)
    task = COMPUTED.task(made.feed, made.start)
    energy_only = made.rounds[1].changed(reading={"heat_fine": made.rounds[1].reading["heat_fine"]})
    assert seen_in(task, made.start, [made.rounds[0], energy_only]) == [
        (1, 1000, 0, 1, True),
        (2, 1000, 1, None, True),
    ]
    slow = scale_of(task, SETUP.profile.changed(temperature_every_s=8), 14_327_000)
    assert astuple(slow) == approx((0.5, 1, 0.001, 0, 8_000_000, 2_000_000), rel=1e-4)
    cooling = COMPUTED.task(made.feed.changed(point=5), {"cooling": Value(0, 1), "volume": Value(0, 10**7)})
    assert astuple(scale_of(cooling, SETUP.profile, 13_935_000))[2:5] == approx((0.001, 0, 2_000_000), rel=1e-4)


def test_a_point_in_rounds_is_planned_with_its_courses_terms():
    feed = FEED.changed(course=COURSE)
    budget = COMPUTED.budget(feed, {})
    assert [budget[term] for term in uncertainty.METER_TERMS] == approx([0.1, 0.2, 12.5 / math.sqrt(3)])
    assert COMPUTED.limits(feed, {}).resolution_ppb == 375_000_000


def test_a_pass_in_rounds_is_confirmed_by_a_measurement_that_is_alike():
    first = in_rounds(0, 1, 499, 500, settling=True)
    point = evaluate(QUIET, first)
    assert evaluation.to_be_confirmed(QUIET, point)
    assert not evaluation.to_be_confirmed(QUIET, point.changed(confirmation=first))
    assert not evaluation.to_be_confirmed(QUIET, point.changed(raw=in_rounds(0, 1, 499, 500)))
    # Each has a standard uncertainty of about 0.2 steps, so they may differ by 0.9.
    later = [evaluation.confirmed(QUIET, point, in_rounds(0, 1, *late)) for late in ((500, 500), (500, 501))]
    assert [one.verdict for one in later] == ["pass", "error"]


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
        assert coverage.is_within(rated, high, low) == (not inward)


def test_a_run_is_complete_with_every_required_point_and_each_use():
    def met(numbers, kind="heat", **plan):
        return replace(SETUP, meter=METER.changed(kind=kind), plan=Plan(**plan)).coverage.is_met_by(numbers)

    assert (met([1, 2, 3]), met([1, 2]), met([1], prescribed_points=(1, 5))) == (True, False, True)
    assert not met([1], prescribed_points=(1, 6))
    assert not met([1], "heat-cooling", prescribed_points=(1,))
    run = run_of(evaluate(SETUP, raw(0)), plan=Plan(prescribed_points=(2,)))
    others = run.changed(points=(evaluation.expected(SETUP, FEED),)), run.changed(meter=METER.changed(kind=None))
    assert [coverage.is_complete(one) for one in (run, run.changed(complete=False), *others)] == [True] + [False] * 3


def test_portions_are_even_within_a_test_pulse_and_five_deviations():
    assert [portions.are_even((2, 2), (100, count), 0) for count in (101, 102, 98)] == [True, False, False]
    assert [portions.are_even((1, 1, 1, 1), counts, 0) for counts in ((1, 0, 1, 0), (1, 1, 0, 0))] == [True, False]
    # Each of the two may be off by 1 + 5 % of the mean of 1000.
    assert [portions.are_even((2, 2), (1000 - off, 1000 + off), 0.01) for off in (50, 51, 52)] == [True, False, False]
    assert portions.odd_one((1, 2, 1), (11, 22, 7)) == (2, 10)
    assert [portions.unseen_loss(counts, 0.01) for counts in ((0,), (10, 100))] == [1, approx(0.36)]


def test_the_display_against_the_test_pulses():
    def bound(pulses=1001, **readings):
        counted = raw(0).changed(
            start={"heat_fine": Value(5 * UJ_PER_WH, UJ_PER_WH)},
            stop={"heat_fine": Value((5 + pulses) * UJ_PER_WH, UJ_PER_WH)},
        )
        run = run_of(evaluate(SETUP, raw(0)).changed(raw=counted), **readings)
        return portions.billing_bound_pct(run.changed(profile=run.profile.changed(energy_step="0.01 kWh")))

    start = {"heat_wh": 20}
    assert bound(11, start=start, stop={"heat_wh": 31}) == approx(110)
    assert [bound(start=start, stop={"heat_wh": wh}) for wh in (1010, 1030.05)] == approx([2.2, 2.01])
    assert (bound(start=start), bound(stop=start), bound(1, start=start, stop=start)) == (None, None, None)


def test_the_worse_of_two_uses_bounds_the_display():
    def point(use):
        start, stop = ({f"{use}_fine": Value(pulses * UJ_PER_WH, UJ_PER_WH)} for pulses in (0, 101))
        return evaluate(SETUP, raw(0)).changed(use=use, raw=raw(0).changed(start=start, stop=stop))

    start, stop = {"heat_wh": 0, "cooling_wh": 0}, {"heat_wh": 101, "cooling_wh": 115}
    run = run_of(point("heat"), point("cooling"), start=start, stop=stop)
    assert portions.billing_bound_pct(run.changed(profile=run.profile.changed(energy_step="0.01 kWh"))) == 25
    assert portions.billing_bound_pct(run) is None


def check_value(error_pct, sd_pct=0.1, mpe_pct=1):
    return check_limits.Value(1, 3, error_pct, sd_pct, mpe_pct)


def test_a_check_against_a_short_baseline():
    baseline = check_limits.Baseline(check_value(0))
    baseline.add(check_value(0.5, 0.2))
    found = baseline.compare(check_value(0.4), 3)  # the normal quantile of 1 − 0.0005 is 3.2905
    assert found == (1, approx(0.3), approx(3.2905 * math.sqrt(0.01 + 0.008), rel=1e-4), False)
    assert baseline.compare(check_value(0, 0.31, 20), 3)[2:] == (2, False)
    assert [baseline.compare(check_value(0, sd), 3).too_coarse for sd in (0.3, 0.301)] == [False, True]
    assert [check_limits.Comparison(1, shift, 1, False).out for shift in (1, -1.01)] == [False, True]


@pytest.mark.parametrize(("swing_pct", "scatter"), [(0.15, 1.5 * math.sqrt(20 / 19)), (0.3, 2)])
def test_a_whole_baseline_stands_still_and_widens_the_limit_by_its_scatter(swing_pct, scatter):
    baseline = check_limits.Baseline(check_value(1 + swing_pct))
    for error_pct in [1 + swing_pct * (-1) ** number for number in range(1, 20)] + [9]:
        baseline.add(check_value(error_pct))
    found = baseline.compare(check_value(1), 3)  # Student's t is 3.883 in the tables, and 3.875 by three terms
    assert found[1:3] == (approx(0), approx(3.875 * scatter * 0.1 * math.sqrt(1.05), rel=1e-4))


def test_a_checks_values_have_the_meters_terms_and_a_new_meters_mpe():
    feed, start = FEED.changed(point=5), {"cooling_fine": Value(0, 1), "volume": Value(0, 10**9)}
    cooling = evaluation.expected(SETUP, feed, start).changed(error_pct=0)
    cooling_sd_pct = math.hypot(10 / math.sqrt(3), 1.4 / 13.935 / math.sqrt(5))
    assert check_limits.values_of(run_of(cooling))[0].sd_pct == approx(cooling_sd_pct)
    sd_pct = math.hypot(0.1 / math.sqrt(6), 1.4 / 14.327 / math.sqrt(5))
    for made_by in (COMPUTED, replace(SETUP, plan=Plan(in_service=True))):
        point = evaluate(made_by, raw(0, TRUE_UJ // 1000))
        run = run_of(point, evaluation.expected(SETUP, FEED), plan=made_by.plan)
        assert check_limits.values_of(run) == (approx((2, 14.327, 0, sd_pct, 0.7), rel=1e-3),)
