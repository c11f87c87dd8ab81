"""Verdicts from samples that were written down by hand.

Points 1, 2 and 3 have a ΔΘ of 3, 15 and 140 K, an MPE of 1.5, 0.7 and 0.52 %, and a U of 0.1 %. Point 4 is for cooling.
"""

import math

import pytest
from pytest import approx

from calorig_core.conditions import Conditions, Point
from calorig_core.fault import Fault
from calorig_core.judge import judge
from tests.made_up import LITRE, Notebook

G, PCT, WH = 10**9, 10**7, 3_600_000_000
USUAL = {"heat_fine": WH // 1000, "volume": 10 * LITRE, "t1": 10**7, "t2": 10**7}
POINTS = {1: (43, 40, 1.5), 2: (55, 40, 0.7), 3: (160, 20, 0.52), 4: (6, 21, 0.7)}


def notebook(numbers=(2,), steps=None, **changes):
    points = [Point(number, t1 * G, t2 * G, "inlet") for number, (t1, t2, _) in POINTS.items()]
    for point in points:
        point.mpe_ppb, point.unit_ppb = round(POINTS[point.number][2] * PCT), PCT // 10
    conditions = Conditions("pulses", points, list(numbers))
    vars(conditions).update({"pulse_ul": 50 * LITRE, "noise_nk": 0, "digits": 20, "computed": True} | changes)
    return Notebook(conditions, **{name: step for name, step in (USUAL | (steps or {})).items() if step})


def judged(book):
    return judge(book.conditions, book.closed())


def outcome(book):
    try:
        found = judged(book)
    except Fault as fault:
        return fault.code
    return found.fault or found.verdict


def confirmed(book, error_pct, number=2):
    return book.series("measure", number, error_pct, error_pct).series("confirm", number, error_pct, after_s=90)


@pytest.mark.parametrize(("error_pct", "verdict"), [(0, "pass"), (-0.599, "pass"), (0.601, "fail"), (-3, "fail")])
def test_an_error_is_held_against_the_mpe_less_u(error_pct, verdict):
    found = judged(confirmed(notebook().opened(), error_pct))
    assert (found.verdict, found.results[2].error_ppb / PCT) == (verdict, approx(error_pct, abs=1e-5))


def test_only_a_run_with_all_its_points_and_a_last_look_has_a_verdict():
    book = notebook((2, 1)).opened().series("measure", 2, 0)
    assert (judged(book).finished, judged(book).verdict) == (False, "error")
    assert judge(book.conditions, book.series("measure", 1, 0).run).verdict == "error"
    assert judged(book).verdict == "pass"


def test_a_point_outside_the_rated_ranges_does_not_count():
    book = confirmed(notebook((2, 1)).opened(), 3, 1).series("measure", 2, 0)
    book.conditions.points[1].rated = False
    assert outcome(book) == "pass"
    book.conditions.points[2].rated = False
    assert outcome(book) == "outside-ranges"


def test_two_readings_have_a_step_over_root_six_and_noise_averages_over_the_doses():
    book = notebook(steps={"heat_fine": 10 * WH}, noise_nk=15_000_000).opened()
    true_uj = book.conditions.points[2].energy_uj(5000 * LITRE)
    one = judged(book.series("measure", 2, 0)).results[2]
    step = 10 * WH / true_uj / math.sqrt(6)
    assert one.limits.uncertainty_ppb / G == approx(math.hypot(0.001, 2 * step, 2 * 0.001), rel=1e-4)
    assert judged(book.series("measure", 2, *[0] * 16)).results[2].least_certain.noise_ppb / G == approx(
        0.00025, rel=1e-3
    )


def test_a_coarse_step_leaves_a_point_undecided():
    assert outcome(notebook(steps={"heat_fine": 1000 * WH}).opened().series("measure", 2, 0)) == "too-coarse"


def test_a_volume_that_is_no_multiple_of_ten_litres_may_be_off_by_ten():
    def doubt_pct(litres):
        book = notebook(steps={"volume": LITRE}, pulse_ul=LITRE).opened().series("measure", 2, 0, litres=litres)
        return judged(book).results[2].limits.resolution_ppb / PCT

    assert (doubt_pct(1000), doubt_pct(1001)) == (approx(0, abs=1e-4), approx(0.999, abs=1e-3))


# Settling and late energy


def test_nothing_passes_before_the_meter_has_shown_how_it_settles():
    assert outcome(notebook().series("measure", 2, 0, 0, after_s=3600)) == "unsteady"
    assert outcome(notebook().opened(early_pct=-60).series("measure", 2, 0, 0, after_s=3600)) == "unsteady"


@pytest.mark.parametrize("left", [0.01, 0.05, 0.15])
def test_a_series_counts_only_once_a_decay_has_left_under_a_tenth_of_the_mpe(left):
    """So much of the jump is left after 2 s. From 140 K to 15 K, all of it is an error of 833 %.

    A dose may begin one cycle earlier, as it is integrated only after that.
    """
    needed_s = 2 * math.log(0.07 / 833) / math.log(left) - 2.2
    for share, flaw in ((0.99, "unsettled"), (3, "")):
        book = notebook().opened(-100 * left).series("measure", 2, 0, 0, after_s=share * needed_s)
        assert (judged(book).results[2].flaw, outcome(book)) == (flaw, "unsteady" if flaw else "pass")


def test_energy_that_came_after_the_series_spoils_it():
    book = notebook().opened().series("measure", 2, 0, 0)
    book.count("heat_fine", 1000 * WH)
    assert (judged(book).results[2].flaw, outcome(book)) == ("late", "unsteady")


@pytest.mark.parametrize(("late_s", "flaw"), [(0, "late"), (4, "")])
def test_once_energy_has_come_late_every_dose_must_wait_for_it(late_s, flaw):
    book = notebook().opened().dose(0, late_s=4).series("measure", 2, after_s=60).dose(0, late_s=late_s)
    assert judged(book).results[2].flaw == flaw


@pytest.mark.parametrize(
    ("noise_k", "bend_pct", "expected"), [(0, 0.01, "unsteady"), (0.015, 0.3, "pass"), (0.015, 0.5, "unsteady")]
)
def test_noise_may_bend_the_line_by_five_deviations(noise_k, bend_pct, expected):
    """Two doses with 0.1 % of noise each stray by 0.071 % of one in the middle."""
    book = notebook(noise_nk=round(noise_k * G)).opened().series("measure", 2, bend_pct, -bend_pct, after_s=60)
    assert outcome(book) == expected


def test_the_last_series_of_a_point_stands():
    assert outcome(notebook().opened().series("measure", 2, 2, 1).series("measure", 2, 0, 0)) == "pass"


@pytest.mark.parametrize(
    ("later_pct", "after_s", "expected"),
    [(2, 86, "fail"), (2, 85, "unsteady"), (0, 86, "unsteady"), (3, 86, "unsteady")],
)
def test_a_fail_must_still_be_there_after_64_seconds(later_pct, after_s, expected):
    book = notebook().opened().series("measure", 2, 2, 2)
    assert outcome(book.series("confirm", 2, later_pct, after_s=after_s)) == expected


def test_one_confirmed_fail_bears_out_the_others():
    assert outcome(notebook().opened().series("measure", 2, 2, 2)) == "unsteady"
    found = judged(confirmed(notebook((2, 1)).opened(), 2).series("measure", 1, 2, 2))
    assert [result.verdict for result in found.results.values()] == ["fail", "fail"]


@pytest.mark.parametrize(
    ("errors_pct", "verdict"),
    [((0.7, 0.5, 0.5), "pass"), ((0.9, 0.5, 0.5), "fail"), ((0.7, 0.7, 0), "fail"), ((0.7, 0), "error")],
)
def test_repeats_pass_if_their_mean_and_most_of_them_do(errors_pct, verdict):
    book = notebook(repeat_failed=True).opened().series("measure", 2, errors_pct[0])
    for error_pct in errors_pct[1:]:
        book.series("repeat", 2, error_pct, after_s=90)
    found = judged(book)
    assert (found.verdict, found.results[2].error_ppb / PCT) == (verdict, approx(sum(errors_pct) / len(errors_pct)))


# The bench


@pytest.mark.parametrize(
    ("offset_k", "error_pct", "expected"),
    [
        (-0.1, 0, "contact"),  # 0.67 % of ΔΘ, which may hide as much of a gain
        (-0.1, -0.5, "pass"),  # with it or without it
        (-0.01, 0.59, "pass"),  # one step of the display
        (0.15, 1, "fail"),  # a steady one is the meter's own
    ],
)
def test_a_pass_must_hold_whoever_has_the_offset(offset_k, error_pct, expected):
    book = notebook().opened()
    book.offset_k = offset_k
    assert outcome(confirmed(book, error_pct)) == expected


@pytest.mark.parametrize(("error_pct", "expected"), [(0, "contact"), (1, "contact"), (3, "fail")])
def test_an_offset_that_moves_is_the_benchs(error_pct, expected):
    book = notebook(noise_nk=10**6).opened().series("measure", 2, *[error_pct] * 100, after_s=60)
    book.offset_k = 0.15
    assert outcome(book.dose(error_pct)) == expected


def test_a_resistor_that_hides_the_meters_offset_at_one_point_shows_at_the_others():
    """An offset of 0.06 K is 0.04, 0.4 and 2 %."""

    def found(error_pct, offset_k, steps):
        book = notebook((1, 2, 3), steps).opened().series("measure", 3, 0.043 * bool(offset_k))
        book.offset_k = offset_k
        book.series("measure", 2, offset_k / 0.15).offset_k = 0
        return outcome(book.series("measure", 1, error_pct))

    for steps in ({}, {"t1": 0, "t2": 0}):
        assert (found(0, 0, steps), found(0, 0.08, steps)) == ("pass", "contact")


@pytest.mark.parametrize(
    ("steps", "expected"), [({}, "fail"), ({"t1": 0, "t2": 0}, "unchecked"), ({"volume": 0}, "unchecked")], ids=str
)
def test_a_gross_error_is_a_fail_only_with_the_temperatures_and_the_volume_seen(steps, expected):
    assert outcome(confirmed(notebook(steps=steps).opened(), 30)) == expected


def test_a_wrong_temperature_is_a_fault():
    book = notebook().opened().series("measure", 2, 0)
    book.offset_k = 1.21
    assert outcome(book.dose(0)) == "temperature"


@pytest.mark.parametrize("lost_l", [50, -50])
def test_one_pulse_lost_or_added_gives_no_verdict(lost_l):
    assert outcome(notebook().opened().series("measure", 2, 0).dose(0, lost_l=lost_l)) == "volume"


def test_a_register_moves_only_with_what_is_fed_into_it():
    book = notebook(steps={"cooling_fine": 1}).opened().series("measure", 2, 0)
    book.count("cooling_fine", 1)
    assert outcome(book) == "moved"


# The billing register


def billed(billing_pct, error_pct=0, step_wh=100, **changes):
    """The run has some 2.5 MWh."""
    book = notebook((3,), {"heat": step_wh * WH}, **changes)
    book.billing_pct = billing_pct
    return book.opened(0).series("measure", 3, error_pct)


@pytest.mark.parametrize(
    ("billing_pct", "error_pct", "verdict"),
    [
        (0, 0, "pass"),
        (0.4, 0, "pass"),
        (0.45, 0, "fail"),
        (0.25, 0.25, "fail"),
        (-0.5, 0.25, "pass"),
        (-50, 0, "fail"),
    ],
)
def test_the_billing_registers_own_error_is_held_against_the_same_limit(billing_pct, error_pct, verdict):
    found = judged(billed(billing_pct, error_pct))
    assert (found.results[3].verdict, found.verdict, found.unseen) == ("pass", verdict, [])
    assert found.billing["heat"].error_ppb / PCT == approx(billing_pct + error_pct, abs=0.01)


def test_a_billing_register_too_coarse_to_judge_gives_no_pass_where_the_volume_can_be_chosen():
    assert outcome(billed(0, step_wh=100_000)) == "billing-unproven"
    found = judged(billed(0, step_wh=100_000, mode="legal", pulse_ul=0, chooses_volume=False))
    assert (found.verdict, found.unseen) == ("pass", ["heat"])


def test_one_that_stands_still_gives_no_pass():
    assert outcome(billed(-100)) != "pass"


def test_in_a_non_legal_run_it_must_stand_still_and_is_not_seen():
    assert outcome(billed(0, mode="non-legal", pulse_ul=0)) == "billing-moved"
    book = notebook((3,), {"heat": WH, "volume": 0}, mode="non-legal", pulse_ul=0, chooses_volume=False)
    book.billing_pct = -100
    found = judged(book.opened().series("measure", 3, 0))
    assert (found.verdict, found.unseen) == ("pass", ["heat"])
