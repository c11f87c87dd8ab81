"""Verdicts from samples that were written down by hand.

Points 1, 2 and 3 have a ΔΘ of 3, 15 and 140 K, an MPE of 1.5, 0.7 and 0.52 %, and a U of 0.1 %. Point 4 is for cooling.
"""

import math
from types import SimpleNamespace

import pytest
from pytest import approx

from calorig_core.conditions import Conditions, Point
from calorig_core.evidence import Evidence
from calorig_core.fault import Fault
from calorig_core.judge import BillingResult, Findings, is_gross, judge
from calorig_core.registers import BILLING
from tests.made_up import LITRE, Notebook
from tests.shared.ledger import Ledger

G, PCT, WH = 10**9, 10**7, 3_600_000_000
USUAL = {"heat_fine": WH // 1000, "volume": 10 * LITRE, "t1": 10**7, "t2": 10**7}
COOLING, BLIND = {"cooling_fine": WH // 1000}, {"t1": 0, "t2": 0}
POINTS = {1: (43, 40, 1.5), 2: (55, 40, 0.7), 3: (160, 20, 0.52), 4: (6, 21, 0.7)}


def notebook(numbers=(2,), steps=None, other_points=None, **changes):
    table = POINTS | (other_points or {})
    points = [Point(number, round(t1 * G), t2 * G, "inlet") for number, (t1, t2, _) in table.items()]
    for point in points:
        point.mpe_ppb, point.unit_ppb = round(table[point.number][2] * PCT), PCT // 10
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


def test_a_series_counts_once_a_later_look_has_confirmed_its_end():
    book = notebook().opened().series("measure", 2, 0)
    evidence = Evidence(book.conditions, book.run)
    assert (list(Findings(evidence).results), list(Findings(evidence, under_way=True).results)) == ([], [2])
    assert judged(book.series("measure", 2)).verdict == "pass"


def test_the_last_look_adds_the_pulses_that_could_have_come_unseen():
    """After the probe a lost litre would show, and nine added ones would not."""
    book = notebook(pulse_ul=LITRE)
    book.count("volume", 9 * LITRE)
    book.series("probe", 2, 0, litres=1).opened().series("measure", 2, 0).series("billing", 2)
    found = [judge(book.conditions, book.run), judged(book)]
    assert [one.results[2].limits.resolution_ppb / PCT for one in found] == approx([0, 9 / 50], abs=1e-4)


def test_a_dose_that_splits_a_group_of_pulses_spoils_its_series():
    book = notebook().series("probe", 2).dose(0, 150, lost_l=50).opened().series("measure", 2, 0)
    assert judged(book).results[2].flaw == ""
    assert judged(book.series("measure", 2, 0).dose(0, 5050, lost_l=-50)).results[2].flaw == "split"


@pytest.mark.parametrize(("rise", "flaw"), [(10_000, "dropped"), (10_150, "dropped"), (10_151, "")])
def test_a_remainder_that_may_be_dropped_matters_unless_the_meter_counts_too_much_even_so(rise, flaw):
    """The MPE is 1 %, and a step is 0.5 %."""
    book = Ledger({"heat": 100, "volume": 1}, [1]).settled().series("measure", 1, 60_000)
    book.feed(10_000, rise).feed(10_000, rise).closed()
    assert judge(book.conditions, book.run).results[1].flaw == flaw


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


@pytest.mark.parametrize(("late_s", "flaw"), [(0, "late"), (3.8, "late"), (3.9, "")])
def test_once_energy_has_come_late_every_dose_must_wait_for_it(late_s, flaw):
    """It was still missing after 4 s. A dose's last sample comes 0.2 s after its `late_s`."""
    book = notebook().opened().dose(0, late_s=4).series("measure", 2, after_s=90).dose(0, late_s=3.9)
    assert judged(book.dose(0, late_s=late_s)).results[2].flaw == flaw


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


@pytest.mark.parametrize(("later_pct", "expected"), [(2.5, "fail"), (2.52, "unsteady")])
def test_the_late_dose_may_differ_by_three_deviations_of_each(later_pct, expected):
    """That is 3 × (0.1 + 0.071) %."""
    book = notebook(noise_nk=15_000_000).opened().series("measure", 2, 2, 2, after_s=60)
    assert outcome(book.series("confirm", 2, later_pct, after_s=200)) == expected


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
    assert (found.verdict, found.results[2].verdict) == (verdict, verdict)
    assert found.results[2].error_ppb / PCT == approx(sum(errors_pct) / len(errors_pct))


def test_repeats_are_as_good_as_the_worst_of_them():
    book = notebook(repeat_failed=True, noise_nk=15_000_000).opened().series("measure", 2, *[2] * 4, after_s=60)
    result = judged(book.series("repeat", 2, 2)).results[2]
    assert (result.least_certain.noise_ppb / PCT, result.flaw) == (approx(0.1, rel=1e-3), "")
    result = judged(book.series("repeat", 2, 0, 4)).results[2]
    assert (result.flaw, result.doubtful_nk) == ("bent", 0)


# The bench


@pytest.mark.parametrize(
    ("offset_k", "error_pct", "expected"),
    [
        (-0.1, 0, "contact"),  # 0.67 % of ΔΘ, which may hide as much of a gain
        (-0.1, -0.099, "contact"),  # and 5 % more, for the slope of k
        (-0.1, -0.101, "pass"),  # with it or without it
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


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("doses", "error_pct", "stands"),
    [
        (100, 1.64, False),  # the accept limit is 0.595 %
        (100, 1.66, True),
        (4, 1.7, False),  # here the move makes U 0.4 %, and an error of 0.65 % is then no fail
        (4, 2.3, True),
    ],
)
def test_a_fail_must_hold_without_an_offset_that_moved(way, doses, error_pct, stands):
    """0.15 K are 1.05 %. The series' own scatter does not excuse the move."""
    book = notebook().opened().series("measure", 2, *[way * error_pct] * doses, after_s=60)
    book.offset_k = way * 0.15
    result = judged(book.dose(way * error_pct).series("confirm", 2, way * error_pct, after_s=400)).results[2]
    assert (result.verdict, result.doubtful_nk / G) == (("fail", 0) if stands else ("error", approx(way * 0.15)))


@pytest.mark.parametrize(("offset_k", "verdict"), [(-0.05, "pass"), (-0.06, "error")])
def test_without_the_offset_a_pass_must_still_hold_whatever_the_steps_hide(offset_k, verdict):
    """The error is 0.3 %, a step 0.4 %, and the accept limit 0.9 %. An offset of 0.06 K is 0.315 %."""
    book = Ledger({"heat_fine": 4, "volume": 1}, [2], temperatures=True).settled()
    book.series("measure", 2, 60_000, offset_k=offset_k).feed(1000, 1003, offset_k=offset_k).closed()
    assert judge(book.conditions, book.run).verdict == verdict


def doubtful_k(number, error_pct, offsets_k, doses=1, **changes):
    """At this point, if each point shows its own offset. The others are without an error."""
    book = notebook(offsets_k, COOLING, **changes).opened()
    for one, book.offset_k in offsets_k.items():
        book.series("measure", one, *[error_pct * (one == number)] * doses, after_s=60)
    return judged(book).results[number].doubtful_nk / G


@pytest.mark.parametrize(
    ("number", "error_pct", "offsets_k", "expected_k"),
    [
        (2, 0, {1: 0.1, 2: 0, 3: 0}, -0.1),
        (2, 0, {1: 0, 2: 0, 3: 0.1}, 0),
        (2, 0, {1: 0, 2: 0, 4: 0.1}, -0.1),
        (4, 0, {1: 0, 2: 0.1, 4: 0}, -0.1),
        (2, -0.35, {1: -0.1, 2: -0.1}, 0),
        (2, 0.59, {1: 0.02, 2: 0}, 0),  # a step at each
        (2, 0.59, {1: 0.03, 2: 0}, -0.03),
    ],
)
def test_a_pass_must_hold_with_the_offset_of_the_nearest_point(number, error_pct, offsets_k, expected_k):
    assert doubtful_k(number, error_pct, offsets_k) == approx(expected_k)


@pytest.mark.parametrize(("doses", "offset_k", "differs"), [(1, 0.08, 0), (1, 0.09, 1), (3, 0.06, 0), (3, 0.07, 1)])
def test_two_offsets_differ_by_more_than_two_steps_and_four_deviations(doses, offset_k, differs):
    """The noise is 0.015 K. Two means of two readings differ by as much, and two of four by 0.0106 K."""
    assert doubtful_k(2, 0.3, {1: offset_k, 2: 0}, doses, noise_nk=15_000_000) == approx(-offset_k * differs)


@pytest.mark.parametrize(("step_k", "errors_pct"), [(0.1, [0]), (0.01, [1, -1])])
def test_an_offset_in_coarse_steps_or_of_a_spoilt_series_casts_no_doubt(step_k, errors_pct):
    book = notebook((2, 1)).opened().series("measure", 2, 0)
    book.offset_k, book.steps["t1"] = 0.2, round(step_k * G)
    assert judged(book.series("measure", 1, *errors_pct)).results[2].verdict == "pass"


def narrow_result(errors_pct, **keys):
    """That of point 1, on a meter that shows no temperatures."""
    book = notebook(errors_pct, BLIND | COOLING, **keys).opened()
    for number, error_pct in errors_pct.items():
        book.series("measure", number, error_pct)
    return judged(book).results[1]


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("beyond_pct", "differs"), [(0.0004, True), (-0.0004, False)])
def test_a_pass_is_withheld_three_deviations_from_what_two_wider_points_foretell(way, beyond_pct, differs):
    """A gain and an offset of 0.5 % at 15 K and 0.1 % at 140 K give 5.48 × 0.5 − 4.48 × 0.1 % at 3 K."""
    apart_pct = 1.5 * math.hypot(5.48 * 0.1, 4.48 * 0.1, 0.1) + beyond_pct
    points = (
        {5: (60, 40, 0.7)} if way > 0 else {1: (40, 43, 1.5), 2: (40, 55, 0.7), 3: (20, 160, 0.52), 5: (20, 40, 0.7)}
    )
    result = narrow_result({3: 0.1, 5: -0.2, 2: 0.5, 1: 2.292 - apart_pct}, other_points=points)
    assert result.verdict == ("error" if differs else "pass")
    assert result.doubtful_nk / G == approx(-way * 3 * apart_pct / 100 * differs, abs=1e-6)


@pytest.mark.parametrize(
    ("errors_pct", "other_points", "verdict"),
    [
        ({3: 0, 2: 0.27}, {}, "pass"),  # 1.48 % are foretold, which is within the MPE
        ({3: 0, 2: 0.28}, {}, "error"),
        ({3: 0, 2: -0.28}, {}, "error"),
        ({3: 0, 4: 0.5}, {}, "pass"),  # cooling tells nothing of heat
        ({3: 0, 2: 0.5}, {3: (70, 40, 0.6)}, "error"),
        ({3: 0, 2: 0.5}, {3: (69.9, 40, 0.6)}, "pass"),  # under twice the ΔΘ is too near
    ],
)
def test_what_is_foretold_matters_only_beyond_the_mpe(errors_pct, other_points, verdict):
    assert narrow_result(errors_pct | {1: 0}, other_points=other_points).verdict == verdict


@pytest.mark.parametrize(("litres", "verdict"), [(200, "pass"), (100_000, "error")])
def test_beside_a_declared_u_the_steps_blur_what_is_foretold(litres, verdict):
    """0.7 % at 20 K foretell 1.58 % at 10 K. A step of 0.5 % there makes that doubtful by 1.1 %."""
    book = Ledger({"heat_fine": 1, "volume": 1}, [1, 2, 3]).settled()
    for number, fed, error_pct in ((3, 100_000, 0), (2, litres, 0.7), (1, 100_000, 0)):
        book.series("measure", number, 60_000).feed(fed, fed * (1 + error_pct / 100))
    assert judge(book.conditions, book.closed().run).results[1].verdict == verdict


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
@pytest.mark.parametrize("error_pct", [30, -30])
@pytest.mark.parametrize("pulse_ul", [50 * LITRE, 0])
def test_a_gross_error_is_a_fail_only_with_the_temperatures_and_the_volume_seen(steps, expected, error_pct, pulse_ul):
    assert outcome(confirmed(notebook(steps=steps, pulse_ul=pulse_ul).opened(), error_pct)) == expected


@pytest.mark.parametrize(("t1", "t2", "most_pct"), [(55, 40, 10), (43, 40, 40), (40, 43, 40)])
def test_gross_is_beyond_ten_percent_and_the_window_of_temperatures(t1, t2, most_pct):
    point, most = Point(1, t1 * G, t2 * G, "inlet"), most_pct * PCT
    assert [is_gross(point, error) for error in (most, -most, most + 1, -most - 1)] == [False, False, True, True]


def test_an_unchecked_gross_error_takes_the_other_fails_with_it():
    book = confirmed(notebook((2, 3, 4), BLIND | COOLING).opened(), 30).series("measure", 3, 2).series("measure", 4, 0)
    assert [result.fault for result in judged(book).results.values()] == ["unchecked", "unchecked", ""]


@pytest.mark.parametrize(
    ("error_pct", "step_wh", "billing_pct", "expected"),
    [
        (9.9, 0, 0, "fail"),
        (10.1, 0, 0, "unchecked"),
        (10.1, 1, 4.9, "fail"),
        (10.1, 1, 5.1, "unchecked"),
        (10.1, 1, -5.1, "unchecked"),
        (10.1, 1, -100, "unchecked"),
        (10.1, 700_000, 0, "unchecked"),  # the run has 2.5 MWh
    ],
)
def test_a_gross_error_of_test_pulses_needs_a_display_that_agrees_within_half_of_it(
    error_pct, step_wh, billing_pct, expected
):
    book = notebook(steps={"heat": step_wh * WH}, occasional=BILLING)
    book.billing_pct = billing_pct
    assert outcome(confirmed(book.opened(), error_pct)) == expected


@pytest.mark.parametrize(("unseen", "expected"), [([], "fail"), ([0], "unchecked"), ([-1], "unchecked")])
def test_a_volume_that_was_not_followed_must_be_seen_at_both_ends(unseen, expected):
    book = confirmed(notebook(steps={"heat": WH}, occasional=BILLING, pulse_ul=0).opened(), 30)
    run = book.closed()
    for place in unseen:
        del run[place].start.reading["volume"]
    found = judge(book.conditions, run)
    assert (found.fault or found.verdict) == expected


@pytest.mark.parametrize(("after_s", "expected"), [(0, "pass"), (20, "unchecked")])
def test_without_a_volume_any_settled_line_that_bent_withholds_the_verdict(after_s, expected):
    book = notebook(steps={"volume": 0}).opened(-1).series("measure", 2, 1, -1, after_s=after_s)
    assert outcome(book.series("measure", 2, 0, 0, after_s=60)) == expected


@pytest.mark.parametrize(("step_l", "expected"), [(290, "fail"), (310, "unchecked")])
def test_a_display_proves_the_volume_of_a_fail_if_its_step_is_under_half_the_error(step_l, expected):
    """2 % of the run's 30,000 l are 600 l."""
    assert outcome(confirmed(notebook(steps={"volume": step_l * LITRE}, occasional=BILLING).opened(), 2)) == expected


@pytest.mark.parametrize(
    ("error_pct", "pulses", "steps_a_pulse", "fault"),
    [
        (2.4, 120, 1000, ""),  # the loss of every 20th pulse would bend no line, but would cost 5 %
        (2.6, 120, 1000, "unchecked"),
        (3, 101, 4.01, ""),
        (3, 101, 3.99, "unchecked"),
    ],
)
def test_otherwise_a_lost_pulse_must_bend_the_line(error_pct, pulses, steps_a_pulse, fault):
    step_uj = round(notebook().conditions.points[3].energy_uj(50 * LITRE) / steps_a_pulse)
    book = notebook((3,), {"volume": 0, "heat_fine": step_uj}).opened().series("measure", 3, error_pct)
    book.dose(error_pct, 50 * pulses).series("confirm", 3, error_pct, after_s=200)
    assert judged(book).results[3].fault == fault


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


@pytest.mark.parametrize(
    ("error_pct", "billing_pct", "bound_pct", "verdict"),
    [(0.55, 0.06, 0.06, "error"), (0.55, 0.06, 0.059, "fail"), (1, 0, 0.05, "fail"), (3, 2, 0.05, "fail")],
)
def test_a_billing_register_that_may_count_as_the_fine_one_fails_only_with_it(
    error_pct, billing_pct, bound_pct, verdict
):
    book = confirmed(notebook().opened(), error_pct)
    billing = SimpleNamespace(error_ppb=round(billing_pct * PCT), bound_ppb=round(bound_pct * PCT))
    found = BillingResult(book.conditions, billing, judged(book).results[2])
    assert (found.verdict, found.error_ppb / PCT) == (
        verdict,
        approx((100 + error_pct) * (1 + billing_pct / 100) - 100, abs=1e-4),
    )
    limits_pct = found.limits.uncertainty_ppb / PCT, found.limits.resolution_ppb / PCT
    assert limits_pct == approx((math.hypot(0.1, bound_pct), bound_pct), abs=1e-4)


@pytest.mark.parametrize(("errors_pct", "worst"), [({2: -0.5, 3: 0.2}, 2), ({2: 0.45, 3: 0.35, 4: 0.59}, 3)])
def test_it_is_recorded_at_the_point_of_its_use_that_is_nearest_to_the_limit(errors_pct, worst):
    book = notebook(errors_pct, {"heat": WH} | COOLING).opened()
    for number, error_pct in errors_pct.items():
        book.series("measure", number, error_pct)
    assert judged(book).billing["heat"].point.number == worst


@pytest.mark.parametrize(
    ("mode", "fine", "billed", "is_sound"),
    [
        *[("pulses", 1000, 1000 + off, abs(off) < 11) for off in (-11, -10.5, 10.5, 11)],
        *[("pulses", None, 1000 + off, off < 10) for off in (9.9, 10)],
        ("pulses", 999, 988.5, True),  # a pulse is still waiting for its group
        ("non-legal", 1000, 0, True),
    ],
)
def test_the_volume_that_is_billed_must_agree_within_a_step_of_each_register(mode, fine, billed, is_sound):
    steps = {"heat_fine": 1, "volume": 10} | ({"volume_fine": 1} if fine else {})
    book = Ledger(steps, mode=mode, occasional=BILLING).series("probe", 1).feed(1000, volume_fine=fine, volume=0)
    run = book.series("probe", 1).series("final", 1, volume=billed).run
    if is_sound:
        assert judge(book.conditions, run).finished
    else:
        with pytest.raises(Fault, match=f"'volume', {round(billed * LITRE)}, {1000 * LITRE}"):
            judge(book.conditions, run)


# What nobody has stated


@pytest.mark.parametrize(
    ("error_pct", "billing_pct", "expected"),
    [
        (0.7, 0, ("unstated", "error", "error")),
        (0.7, -0.3, ("unstated", "error", "pass")),
        (0.5, 0.3, ("unstated", "pass", "error")),
        (1.1, 0, ("fail", "fail", "fail")),
        (0.5, 0.6, ("fail", "pass", "fail")),
        (0.5, 0, ("pass", "pass", "pass")),
    ],
)
def test_a_fail_that_another_least_difference_would_take_away_is_withheld(error_pct, billing_pct, expected):
    """With 10 K, the accept limit would be 1.07 %."""
    book = notebook(steps={"heat": WH}, unstated=["delta_min_k"], delta_min_nk=3 * G)
    book.billing_pct = billing_pct
    found = judged(confirmed(book.opened(), error_pct))
    assert (found.fault or found.verdict, found.results[2].verdict, found.billing["heat"].verdict) == expected
    assert (found.verdict == "error") == bool(found.unstated) == (expected[0] == "unstated")


@pytest.mark.parametrize(("error_pct", "could"), [(1.1, False), (1.3, True), (1.6, False)])
def test_more_doses_can_end_the_doubt_only_within_u_of_the_widest_limit(error_pct, could):
    """That is 1.17 %, and U is 0.3 %."""
    book = notebook((2, 3), unstated=["delta_min_k"], delta_min_nk=3 * G)
    book.conditions.points[2].unit_ppb = 3 * PCT // 10
    found = judged(confirmed(book.opened(), error_pct).series("measure", 3, 0.01))
    found.results[2].verdict = "fail"  # as it is while the run is under way
    assert [found.could_end_doubt(found.results[number]) for number in (2, 3)] == [could, False]
