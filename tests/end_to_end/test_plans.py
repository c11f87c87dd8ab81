"""What a run takes, its budget and test plans, on the simulator's clock."""

import itertools
import math

import pytest

from calorig import InputError
from calorig.dialogue import Planned
from calorig.domain import plans
from calorig.domain.evaluation import recompute
from calorig.meters.kmp import KmpMeter
from calorig.unit import Unit
from calorig_core.registers import Value
from tests.support import SAMPLES, Script, checked, cli_here, doses_of, make_rig, run_on


def noted(run, words):
    return any(words in note for note in run.notes)


@pytest.mark.parametrize(("noise_k", "limit_s"), [(0, 60), (0.014, 125)])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_five_points_are_short_small_and_within_a_fifth_of_the_mpe(noise_k, limit_s, seed):
    run = checked(make_rig(seed=seed, noise_k=noise_k))
    assert (run.verdict, run.uncertainty, run.board_c, run.notes) == ("pass", "computed", 23, ())
    assert run.bench_time_s <= limit_s
    assert sum(run.stop[key] - run.start[key] for key in ("heat_wh", "cooling_wh")) <= 300_000
    assert all(point.uncertainty_pct <= point.mpe_pct / 5 and not point.uncertainty_high for point in run.points)


@pytest.mark.parametrize("job", [{}, {"volume": 10_000}], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_the_pulses_really_fall_into_as_many_integrations_as_the_budget_counts_on(seed, job):
    rig, shares = make_rig(seed=seed, noise_k=0.014), []
    calculator = rig.world.calculator
    real = calculator._energy_wh

    calculator._energy_wh = lambda ul: shares.append(ul) or real(ul)
    run = run_on(rig, points="2", **job)
    (point,), before_ul = run.points, sum(dose.volume_ul for dose in doses_of(run, "probe", "early"))
    totals_ul = itertools.accumulate(shares)
    shares = [
        ul for ul, total in zip(shares, totals_ul, strict=True) if 0 < total - before_ul <= point.raw.feed.volume_ul
    ]
    assert sum(shares) == point.raw.feed.volume_ul
    noise_pct = 1.4 / (point.t1_c - point.t2_c) * math.hypot(*shares) / sum(shares)
    assert (point.budget["noise"] >= noise_pct - 1e-5, point.uncertainty_high) == (True, False)


@pytest.mark.parametrize("noise_k", [0, 0.014])
@pytest.mark.parametrize(("gain_pct", "verdict"), [(0.25, "pass"), (-0.25, "pass"), (2, "fail"), (-2, "fail")])
def test_a_meter_well_inside_passes_and_one_well_outside_fails_at_every_point(gain_pct, verdict, noise_k):
    run = run_on(make_rig(seed=round(8 + 4 * gain_pct), gain_error_pct=gain_pct, noise_k=noise_k))
    assert [point.verdict for point in run.points] == [verdict] * 5


@pytest.mark.parametrize("start_wh", range(10))
def test_the_step_never_passes_a_meter_just_outside_its_mpe(start_wh):
    """This gain leaves 0.87 of a step over, which is cut off one time in eight, and is more than U."""
    rig = make_rig(gain_error_pct=0.521, start_energy_wh=start_wh, litres_per_pulse=47.2)
    assert run_on(rig, points=[3]).verdict != "pass"


def test_a_fixed_volume_is_still_spread_as_the_noise_needs():
    run = checked(make_rig(noise_k=0.014), volume=10_000, points="1,3")
    assert [(point.volume_l, point.uncertainty_high) for point in run.points] == [(10_000, False)] * 2
    wide, narrow = (dose.ended_ms - dose.began_ms for dose in doses_of(run, "measure"))
    assert wide < 2000 < 30_000 < narrow


@pytest.mark.parametrize(
    ("rig", "job", "term"),
    [
        ({"wires": 2}, {}, "two-wire"),
        ({}, {"wires": "2"}, "two-wire"),
        ({"unit": {"age_days": 500}}, {}, "drift"),
        ({"unit": {"board_c": 35}}, {}, "board's distance"),
        ({"noise_k": 0.014}, {"integrations": 2}, "noise"),
        ({"noise_k": 0.014}, {"plan": {"longest_point_s": 10}}, "noise"),
        ({}, {"volume": 500}, "energy register"),
    ],
)
def test_what_keeps_u_above_a_fifth_is_named_beforehand(rig, job, term):
    console = Script()
    run = checked(make_rig(**rig), console, points=[1], **job)
    assert run.points[0].uncertainty_high
    assert any("above MPE/5" in note and term in note for note in console.seen(Planned)[0].run.notes)


@pytest.mark.parametrize("noise_k", [0.12, 0.2, 0.5])
def test_noise_beyond_reach_is_named_and_not_fought_with_billed_pulses(noise_k):
    console = Script(add_energy="no")
    run_on(make_rig(noise_k=noise_k), console, points=[1], yes=False)
    (planned,) = console.seen(Planned)
    assert planned.points[0].raw.feed.integrations <= 1000
    assert planned.added_wh < 500_000
    assert any("above MPE/5" in note and "noise" in note for note in planned.run.notes)


def test_a_register_too_coarse_for_the_volume_gives_no_verdict_and_gets_no_pulse():
    rig = make_rig(resolution_wh=1_000_000, gain_error_pct=3)
    run = run_on(rig, volume=1000)
    assert (run.verdict, run.fault, rig.world.pulses_out) == ("error", "too-coarse", 0)


def test_with_too_large_a_u_only_a_clear_case_gets_a_verdict():
    runs = [checked(make_rig(wires=2, gain_error_pct=gain), points=[1]) for gain in (0.5, 1.4, 2.4)]
    assert [run.verdict for run in runs] == ["pass", "error", "fail"]
    assert "two-wire" in runs[1].error
    rig = make_rig(noise_k=0.1)
    assert (checked(rig, integrations=1).fault, rig.world.pulses_out) == ("too-uncertain", 0)


def test_a_unit_without_the_data_says_that_it_falls_back():
    run = checked(make_rig(unit={"budget_data": False}))
    assert (run.uncertainty, run.points[0].uncertainty_pct, run.points[0].budget) == ("declared", 0.25, {})
    assert noted(run, "falls back")
    assert checked(make_rig(), uncertainty="declared").notes == ()


@pytest.mark.parametrize(("age_days", "words"), [(300, None), (350, "is due on"), (400, "overdue")])
def test_a_run_warns_as_the_due_date_nears(age_days, words):
    run = run_on(make_rig(unit={"age_days": age_days}), points=[3])
    assert noted(run, words) if words else not noted(run, "due")


def test_a_real_meters_noise_is_never_zero(monkeypatch):
    monkeypatch.setattr(Unit, "simulated", False)
    run = checked(make_rig(), points=[2])
    assert run.points[0].budget["noise"] == pytest.approx(
        100 * 0.014 / 14.33 / run.points[0].raw.feed.integrations ** 0.5, rel=0.1
    )
    assert noted(run, "states no noise")


def test_a_resistors_drift_shows_as_the_meters_error():
    run = run_on(make_rig(unit={"drift_ppm": [[100, 0]]}), points=[1], volume=50_000)
    assert run.points[0].error_pct == pytest.approx(100 * 585.58e-4 / (585.580 - 579.154), abs=0.01)


@pytest.mark.parametrize(
    ("gain_pct", "statement", "passes"),
    [
        (1.1, "pass", {"guard-band", "excess-only", "simple", "ilac-g8"}),
        (1.3, "conditional-pass", {"excess-only", "simple"}),
        (1.5, "conditional-fail", set()),
        (1.7, "fail", set()),
    ],
)
def test_the_four_decision_rules(gain_pct, statement, passes):
    for rule in ("guard-band", "excess-only", "simple", "ilac-g8"):
        run = checked(make_rig(gain_error_pct=gain_pct), points=[1], volume=10_000, rule=rule)
        assert (run.rule, run.points[0].statement) == (rule, statement)
        assert run.verdict == ("pass" if rule in passes else "fail")


def test_a_stored_plan():
    run = checked(make_rig(gain_error_pct=0.8), plan=SAMPLES / "plan-1.toml")
    assert (run.verdict, run.rule, run.plan.name) == ("pass", "excess-only", "Heat meters in service")
    assert [round(point.mpe_pct, 2) for point in run.points] == [2.80, 1.40, 1.04]
    assert (noted(run, "cooling register was not tested"), noted(run, "lacks")) == (True, False)


def test_a_plan_is_checked_against_the_required_ranges():
    run = run_on(make_rig(kind="heat"), plan={"points": "2; 3", "delta_min_k": "5", "delta_max_k": 178})
    lacking = [note.split("from ")[1] for note in run.notes if "lacks" in note]
    assert lacking == ["5 to 6 K.", "173 to 178 K."]
    assert noted(run, "rated ranges: point 1")
    assert noted(run, "not the profile's 3 K")


def test_a_plan_as_people_save_it(tmp_path):
    (tmp_path / "mine.toml").write_text("Rule = 'Guard band'\r\nDelta-min-K = 2,5\r\n", "utf-16")
    assert plans.load(tmp_path / "mine.toml") == plans.Plan(name="mine", delta_min_k=2.5)
    (tmp_path / "mine.toml").write_text("")
    with pytest.raises(InputError, match="empty"):
        plans.load(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"plan": "quick"}, "in-service"),
        ({"rule": "shared risk"}, "excess-only"),
        ({"points": "1,1"}, "twice"),
        ({"points": "6"}, "5 points"),
        ({"points": "4"}, "for a heat meter"),
        ({"wires": 3}, "2 or 4"),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused(job, words):
    with pytest.raises(InputError, match=words):
        run_on(make_rig(kind="heat"), **job)


def with_gains(gains_pct, abort_at=None):
    """Point 1, whose limit is 1.21 %, of a meter whose gain changes from one measurement to the next."""
    rig, gains = make_rig(), list(gains_pct)

    def change(script):
        script.abort = len(gains) == abort_at
        if gains:
            rig.world.calculator.settings.gain_error_pct = gains.pop(0)
            script.at, script.series_left = (1, "feed"), 1

    return checked(rig, Script((1, "feed"), change, series=2), plan="repeat-failed", points=[1], volume=10_000)


@pytest.mark.parametrize(
    ("gains_pct", "verdict"),
    [((1,), "pass"), ((1.4, 1, 1), "pass"), ((1.4, 1.4, 1.4), "fail")],
    ids=["at once", "the mean and two", "never"],
)
def test_a_failed_point_is_repeated_twice(gains_pct, verdict):
    (point,) = with_gains(gains_pct).points
    assert point.verdict == verdict
    assert point.error_pct == pytest.approx(sum(gains_pct) / len(gains_pct), abs=0.03)
    assert [one.error_pct for one in point.repeats] == pytest.approx(gains_pct if gains_pct[1:] else (), abs=0.03)


def test_an_abort_among_the_repeats_keeps_what_was_measured():
    (point,) = with_gains((1.4, 1), abort_at=1).points
    assert (point.verdict != "pass", point.error_pct) == (True, pytest.approx(1.4, abs=0.03))


@pytest.mark.parametrize("fault", ["lost-pulses", "dead-relay", "silent-meter", "blank-eeprom"])
def test_a_run_that_ended_in_a_fault_recomputes(fault):
    assert checked(make_rig(faults=[fault])).verdict == "error"


def test_a_changed_record_does_not_recompute():
    run = run_on(make_rig(gain_error_pct=0.8))
    good = tuple(point for point in run.points if point.verdict == "pass")
    for changed in (
        run.changed(verdict="pass"),
        run.changed(verdict="pass", points=good),
        run.changed(board_c=22),
        run.changed(rule="simple"),
        run.changed(points=(run.points[0].changed(error_pct=0), *run.points[1:])),
    ):
        assert recompute(changed) != changed


def without(rig, *names):
    profile = rig.profile()
    return profile.changed(registers={name: ids for name, ids in profile.registers.items() if name not in names})


def test_a_meter_may_show_no_temperatures():
    rig = make_rig(integration_s=16, gain_error_pct=0.2)
    run = checked(rig, profile=without(rig, "t1", "t2", "heat_fine", "cooling_fine"))
    assert (run.verdict, noted(run, "temperatures were not read")) == ("pass", True)
    assert all(abs(point.measured_energy_wh - 1.002 * point.true_energy_wh) < 1000 for point in run.points)


def test_a_meter_that_shows_no_volume_gets_no_pulses():
    rig = make_rig()
    assert (checked(rig, profile=without(rig, "volume", "volume_fine")).fault, rig.world.pulses_out) == (
        "no-register",
        0,
    )


def test_an_open_lead_is_no_failed_meter_even_if_no_temperature_shows():
    rig = make_rig(faults=["open-t1"])
    assert checked(rig, profile=without(rig, "t1", "t2")).fault == "unchecked"


@pytest.mark.parametrize("seed", range(4))
def test_pulses_finer_than_the_volume_register_are_all_waited_for(seed):
    rig = make_rig(seed=seed, litres_per_pulse=1, resolution_wh=0.1)
    run = checked(rig, profile=without(rig, "volume_fine"), points=[3])
    assert run.points[0].error_pct == pytest.approx(0, abs=0.001)


@pytest.mark.parametrize("nth", range(2, 32, 3))
def test_one_wrong_energy_reading_is_never_used(monkeypatch, nth):
    """As from a meter that is read while it updates its registers."""
    calls, real = [], KmpMeter.read

    def read(self, names):
        reading = real(self, names)
        if "heat_fine" in reading:
            calls.append(names)
            if len(calls) == nth:
                amount, step = reading["heat_fine"]
                reading["heat_fine"] = Value(amount + 5 * step, step)
        return reading

    monkeypatch.setattr(KmpMeter, "read", read)
    run = run_on(make_rig(), points="1,2,3")
    assert len(calls) >= nth
    assert run.verdict == "pass", run.error
    for point in run.points:
        assert abs(point.measured_energy_wh - point.true_energy_wh) <= 10


def test_the_budget_is_printed():
    done = cli_here("verify", "--unit", "sim", "-y", "--budget", "--rule", "ILAC G8", "--points", "1,2", "--wires", "2")
    assert "two-wire" in done.stderr
    rows = {line.split("  ")[0]: line.split() for line in done.stdout.splitlines()}
    assert (rows["Two-wire contacts"][-2], rows["U within MPE/5"][-2:]) == ("0.3174", ["NO", "NO"])


def test_a_check_keeps_the_meters_own_terms_within_a_fifteenth_of_the_mpe():
    point = run_on(make_rig(noise_k=0.014), points=[2], check_meter=True).points[0]
    own_pct = 2 * sum(point.budget[term] ** 2 for term in ("energy_step", "noise", "volume")) ** 0.5
    assert point.mpe_pct / 20 < own_pct <= point.mpe_pct / 15 + 1e-6


def test_leads_that_no_volume_makes_up_for_are_named_as_the_cause():
    run = run_on(make_rig(unit={"sensor": "Pt100"}, wires=2))
    assert run.fault == "too-uncertain"
    assert "two-wire" in run.error
