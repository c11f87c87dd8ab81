"""From made-up readings to verdicts, with no simulator. Point 2 has an MPE of 0.70 % and a declared U of 0.09 %."""

import datetime
import math
from dataclasses import replace

import pytest
from pytest import approx

from calorig.domain import evaluation, profile, uncertainty
from calorig.domain.evaluation import evaluate, recompute
from calorig.domain.plans import Plan
from calorig.domain.records import Feed, MeterFacts, Offset, Raw, Run, UnitFacts
from calorig.domain.setup import Setup
from calorig.domain.uncertainty import Conditions
from calorig.upkeep.validation.heat_cases import example_unit
from calorig_core.fault import Fault
from calorig_core.registers import Value

DAY = datetime.date(2026, 1, 1)
UNIT = example_unit().changed(calibrated=DAY)
METER = MeterFacts(manufacturer="A", model="B", kind="heat", flow_sensor="inlet")
SETUP = Setup("pulses", UNIT, METER, profile.load("multical-803").changed(digits=20))
COMPUTED = replace(SETUP, conditions=Conditions(0, 22, 0, 0))
FEED = Feed(point=2, volume_ul=10**10, integrations=1, pulses=100, period_us=100_000)
TRUE_UJ = SETUP.true_energy_uj(2, FEED.volume_ul)


def raw(error_pct, step_uj=1, **keys):
    stop = {"heat_fine": Value(round(TRUE_UJ * (1 + error_pct / 100)), step_uj)}
    return Raw(feed=FEED, start={"heat_fine": Value(0, step_uj)}, stop=stop, **keys)


def run_of(*points, **keys):
    unit = UnitFacts(chip_id="0", platform="sim", firmware="0", calibration=UNIT)
    usual = {"started": datetime.datetime(2026, 1, 1), "plan": Plan(points=(2,)), "meter": METER, "verdict": "pass"}
    return Run(
        run="1",
        mode="pulses",
        simulated=True,
        unit=unit,
        profile=SETUP.profile.changed(timing="measured"),
        points=points,
        **usual | keys,
    )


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
    point = evaluate(SETUP, raw(error_pct))
    assert (point.error_pct, point.verdict, point.statement) == (approx(error_pct, abs=1e-9), verdict, statement)
    assert (point.use, point.mpe_pct, point.uncertainty_pct, point.accept_limit_pct) == ("heat", 0.7, 0.09, 0.61)
    assert point.measured_energy_wh == approx(point.true_energy_wh * (1 + error_pct / 100), rel=1e-12)
    assert (point.volume_l, point.uncertainty_high, point.budget) == (10_000, False, {})


def test_the_plan_changes_the_limits():
    def limits(**plan):
        found = replace(SETUP, plan=Plan(**plan)).limits(FEED, {})
        return found.mpe_ppb, found.accept_ppb

    assert limits(in_service=True) == (14_000_000, 14_000_000)
    assert limits(in_service=True, rule="guard-band") == (14_000_000, 13_100_000)
    assert limits(rule="excess-only", excess_factor=1.1) == (7_000_000, 6_800_000)
    assert limits(delta_min_k=1)[0] == approx(5e6 + 1e7 / 14.327, abs=50)
    free = UNIT.changed(points=tuple(point.changed(permissible_error_pct=None) for point in UNIT.points))
    assert replace(SETUP, calibration=free).limits(FEED, {}).mpe_ppb == approx(7_094_000, abs=500)
    simple = evaluate(replace(SETUP, plan=Plan(rule="simple")), raw(0.65))
    assert (simple.verdict, simple.statement) == ("pass", "conditional-pass")


@pytest.mark.parametrize(
    ("step_l", "resolution_ppb"), [(100, 0), (50, 0), (49, 0), (51, 10_200_000), (1000, 200_000_000)]
)
def test_a_volume_step_counts_if_a_pulse_of_100_l_could_hide_in_it(step_l, resolution_ppb):
    reading = {"heat_fine": Value(0, 1), "volume": Value(0, step_l * 10**6)}
    assert SETUP.limits(FEED, reading).resolution_ppb == resolution_ppb + 1  # the energy's step, rounded up
    assert SETUP.task(FEED, reading).every_pulse_shows() == (not resolution_ppb)
    assert COMPUTED.budget(FEED, reading)["volume"] == approx(resolution_ppb / 2e7 / 3**0.5, abs=1e-7)


def test_a_coarse_step_leaves_a_point_undecided():
    point = evaluate(SETUP, raw(0.55, TRUE_UJ // 500))
    assert (point.verdict, point.statement) == ("error", None)
    assert not SETUP.task(FEED, point.raw.start).every_pulse_shows()


def test_the_meters_terms_of_the_budget():
    budget = COMPUTED.budget(FEED, {"heat_fine": Value(0, TRUE_UJ // 1000)})
    assert budget["energy_step"] == approx(0.1 / 6**0.5, rel=1e-4)
    assert budget["noise"] == approx(1.4 / 14.327 / 5**0.5, rel=1e-3)  # 10 s are five integrations
    silent = replace(SETUP, profile=SETUP.profile.changed(noise_k=0))
    assert (silent.noise_k, replace(silent, simulated=True).noise_k) == (0.014, 0)


def test_the_billing_register_checks_the_fine_one_except_where_it_must_stand_still():
    def billed(uj):
        return raw(0).changed(
            start=raw(0).start | {"heat": Value(0, 1000)}, stop=raw(0).stop | {"heat": Value(uj, 1000)}
        )

    on_site = replace(SETUP, mode="non-legal")
    assert evaluate(SETUP, billed(TRUE_UJ)).verdict == evaluate(on_site, billed(0)).verdict == "pass"
    for setup, uj, code in ((SETUP, 0, "registers-disagree"), (on_site, TRUE_UJ, "billing-moved")):
        with pytest.raises(Fault, match=code):
            evaluate(setup, billed(uj))


@pytest.mark.parametrize(
    ("errors_pct", "verdict"),
    [
        ((0.7, 0.5, 0.5), "pass"),
        ((0.9, 0.5, 0.5), "fail"),
        ((0.7, 0.7, 0), "fail"),
        ((0.7, 0), "error"),
        ((0.9, 0.55, 0), "error"),
    ],
)
def test_repeats_pass_if_their_mean_and_most_of_them_do(errors_pct, verdict):
    step_uj = TRUE_UJ // 600 if 0.55 in errors_pct else 1  # which leaves 0.55 % undecided
    point = evaluate(SETUP, *(raw(error, step_uj) for error in errors_pct))
    assert (point.verdict, point.error_pct) == (verdict, approx(sum(errors_pct) / len(errors_pct), abs=1e-6))
    assert point.statement != "pass" or verdict == "pass"


def test_a_failed_point_is_measured_three_times_if_the_plan_says_so():
    again = replace(SETUP, plan=Plan(repeat_failed=True))
    wanted = [evaluation.to_be_repeated(again, evaluate(again, *[raw(1)] * count)) for count in (1, 2, 3)]
    assert wanted == [True, True, False]
    assert not evaluation.to_be_repeated(again, evaluate(again, raw(0)))
    assert not evaluation.to_be_repeated(SETUP, evaluate(SETUP, raw(1)))


def test_a_pass_that_an_offset_could_have_bought_is_no_pass():
    offset = Offset(
        least_nk=-(10**8), mean_nk=-(10**8), most_nk=-(10**8), step_nk=10**7, integrations=5
    )  # -0.7 % of ΔΘ
    point = evaluate(SETUP, raw(0, offset=offset))
    assert (point.verdict, point.doubtful_offset_k) == ("error", -0.1)
    assert evaluate(SETUP, raw(-0.5, offset=offset)).verdict == "pass"
    assert evaluate(SETUP, raw(0), raw(0), raw(0, offset=offset)).verdict == "error"


def test_a_run_passes_only_with_every_point_of_its_plan():
    good, bad, coarse = (evaluate(SETUP, one) for one in (raw(0), raw(1), raw(0, TRUE_UJ)))
    found = [evaluation.overall(points) for points in ([good], [good, coarse], [coarse, bad], [])]
    assert found == ["pass", "error", "fail", "error"]
    runs = [
        (run_of(good), "pass"),
        (run_of(good.changed(raw=raw(1))), "fail"),
        (run_of(), "error"),
        (run_of(good, plan=Plan()), "error"),
        (run_of(good, verdict="aborted"), "aborted"),
        (run_of(good, verdict="error", fault="volume"), "error"),
        (run_of(good, verdict="error", fault="too-coarse"), "pass"),
        (run_of(good.changed(raw=raw(0).changed(stop={}))), "error"),
        (run_of(bad, plan=Plan(points=(2,), repeat_failed=True)), "error"),
        (run_of(good.changed(raw=raw(0.65)), rule="simple"), "pass"),
    ]
    assert [recompute(run).verdict for run, _ in runs] == [verdict for _, verdict in runs]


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
    assert Setup.of(run).conditions == Conditions(age_days / 365.25, None, 0, 1)
    assert Setup.of(run.changed(meter=METER.changed(wires=2))).conditions.contact_ohm == 0.025


def test_a_cooling_point_as_it_is_recorded():
    feed, shown = (
        FEED.changed(point=5),
        {"cooling_fine": Value(7, 10), "t1": Value(6_090_000_000, 1), "t2": Value(20 * 10**9, 1)},
    )
    point = evaluate(COMPUTED, Raw(feed=feed, start=shown, stop=shown))
    assert (point.use, round(point.t1_c, 3), round(point.t2_c, 3), round(point.k_mj_m3k, 4)) == (
        "cooling",
        6.088,
        20.023,
        4.1895,
    )
    assert (point.measured_t1_c, point.measured_t2_c, point.doubtful_offset_k) == (6.09, 20, None)
    assert point.budget["noise"] > 0
    assert point.uncertainty_pct == approx(2 * math.hypot(*point.budget.values()), abs=1e-7)
    assert evaluation.expected(SETUP, feed, shown).raw.start == {
        "cooling_fine": Value(0, 10),
        "t1": Value(0, 1),
        "t2": Value(0, 1),
    }


def test_the_volume_that_the_meter_counted_is_checked():
    start, stop = (
        raw(0).start | {"volume": Value(0, 1000)},
        raw(0).stop | {"volume": Value(FEED.volume_ul - 10**8, 1000)},
    )
    with pytest.raises(Fault, match="volume"):
        evaluate(SETUP, Raw(feed=FEED, start=start, stop=stop))
    assert SETUP.task(FEED, start | {"t2": Value(0, 1)}).temperatures == ["t2"]


def test_noise_averages_only_over_integrations_that_are_certain():
    feed, commanded = Feed(point=2, volume_ul=10**8, integrations=6), {"legal": profile.Autointegration(command="00")}
    legal = replace(SETUP, mode="legal")
    assert legal.averaged(feed) == 1
    assert replace(legal, profile=SETUP.profile.changed(autointegration=commanded)).averaged(feed) == 6
    assert legal.limits(feed, {"heat_fine": Value(0, 1), "volume": Value(0, 10**7)}).resolution_ppb == 1
    assert SETUP.averaged(FEED.changed(pulses=101, period_us=20_000)) == approx(101**2 / (100**2 + 1))


def test_an_offset_within_the_meters_noise_casts_no_doubt():
    offset = Offset(least_nk=-(2 * 10**7), mean_nk=-(2 * 10**7), most_nk=-(2 * 10**7), step_nk=10**7, integrations=5)
    assert evaluate(SETUP, raw(0.6, offset=offset)).verdict == "pass"


def test_repeats_are_recomputed_and_a_run_without_a_calibration_has_no_points():
    point = evaluate(SETUP, raw(0.7), raw(0.5), raw(0.3))
    run = run_of(point, plan=Plan(points=(2,), repeat_failed=True))
    assert recompute(run) == evaluation.summed_up(run)
    bare = recompute(run.changed(unit=run.unit.changed(calibration=None)))
    assert (bare.verdict, bare.points) == ("error", ())


def test_a_colder_board_counts_as_much_as_a_warmer_one():
    colder, warmer = (uncertainty.of_unit(UNIT, 1, "inlet", Conditions(0, celsius, 0, 0)) for celsius in (12, 32))
    assert colder == warmer
    assert max(colder, key=colder.get) == "temperature"
