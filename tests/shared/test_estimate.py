"""A series' error and the meter's terms of U, with figures worked out by hand."""

import itertools
import math

import pytest
from pytest import approx

from calorig_core.estimate import Estimate, carried_phase, carries_remainder, fitted, may_have_dropped
from tests.shared.ledger import UNIT, G, Ledger

COARSE, FINE = {"heat": 100}, {"heat_fine": 100}


def fed(book, *doses):
    """A dose is its litres and the register's rise. None stands for a rest."""
    for dose in doses:
        book.feed(*dose) if dose else book.look(60_000)
    return book


def measured(*doses, steps=FINE, role="measure", **changes):
    return fed(Ledger(steps, **changes).series(role, 1), *doses)


def estimate_of(book, *closed):
    evidence = book.evidence()
    return Estimate(evidence, evidence.digests[-1], *closed)


def test_a_third_reading_leaves_a_triangle_of_lines():
    """Its corners rise by 2000, 2100 and 2133⅓."""
    found, rises = estimate_of(measured((500, 600), (1500, 1500))), (0, 100, 400 / 3)
    mean = sum(rises) / 3
    deviation = math.sqrt(sum((rise - mean) ** 2 for rise in rises) / 12)
    in_units = [2000 * ppb / G for ppb in (found.error_ppb, found.step_ppb, found.resolution_ppb)]
    assert in_units == approx([mean, deviation, mean], abs=0.2)


@pytest.mark.parametrize(("first", "straight"), [(999_000, True), (998_999, False)])
def test_a_meters_own_arithmetic_may_be_off_by_a_thousandth_of_a_step(first, straight):
    book = measured((first, 2 * 10**6), (2 * 10**6 - first, 0), steps={"heat_fine": 10**6})
    assert estimate_of(book).straight == straight


@pytest.mark.parametrize(("bent", "allowed"), [(0.5, 1), (1.5, 3), (2.5, 4), (3.5, 5), (4.5, 6)])
def test_a_line_that_noise_has_bent_is_allowed_one_deviation_more_than_it_needs(bent, allowed):
    """Two doses with a noise of 10 each stray by √50 in the middle. Room there lets the rise vary by twice as much."""
    middle = 1100 + bent * math.sqrt(50)
    found = estimate_of(measured((1000, middle), (1000, 2000 - middle), noise_nk=G // 10))
    room = (allowed - bent) * math.sqrt(50) + 0.1
    assert (found.straight, 2000 * found.resolution_ppb / G) == (True, approx(2 * room, abs=1e-3))


def test_without_a_line_the_first_and_the_last_reading_stand_alone():
    found = estimate_of(measured((1000, 1000), (1000, 1200), (1000, 800)))
    assert (found.straight, found.lines.rises()) == (False, (2900 * UNIT, 3100 * UNIT))


@pytest.mark.parametrize(
    ("steps", "changes", "doubtful_steps"),
    [(COARSE, {}, 1), (COARSE, {"pulse_ul": 0}, 3), (FINE, {"pulse_ul": 0}, 1), (FINE, {"cuts_each_pulse": True}, 30)],
)
def test_each_remainder_that_may_have_been_dropped_adds_a_step(steps, changes, doubtful_steps):
    found = estimate_of(measured(*[(1000, 1000)] * 3, steps=steps, **{"pulse_ul": 100 * UNIT} | changes))
    share_ppb = doubtful_steps * 100 / 3000 * G
    assert (found.resolution_ppb, found.step_ppb) == (approx(share_ppb), approx(share_ppb / math.sqrt(6), rel=1e-3))


def test_pulses_that_could_be_added_unseen_count_once_the_run_is_closed():
    """The probe leaves the register just past a step, so a lost pulse shows. But 9 l could be added."""
    book = Ledger({"heat_fine": 1e-6, "volume": 10}, pulse_ul=2 * UNIT, pulse_parts=2)
    book.series("probe", 1).feed(1, volume=10).series("measure", 1).feed(400).feed(600)
    assert estimate_of(book, False).volume_ppb == 0
    found = estimate_of(book)
    assert (found.resolution_ppb / G, found.volume_ppb / G) == approx((0.009, 0.009 / math.sqrt(3)), rel=1e-4)


def test_a_loss_is_bounded_by_the_marks_after_the_series_and_not_by_those_before():
    book = Ledger({"heat_fine": 1, "volume": 10}).series("probe", 1).feed(1, volume=10).feed(9, volume=0)
    found = estimate_of(book.series("measure", 1).feed(1000), False)
    assert found.volume_ppb / G == approx(0.009 / math.sqrt(3), rel=1e-4)


# The remainder of a step


def after_a_step(*doses, first=(100, 100), **keys):
    """The last dose brings the sums to 100,000, and so holds the slope within 0.1 % of the true one."""
    given = [dose for dose in (first, *doses) if dose]
    return measured(first, *doses, tuple(100_000 - sum(column) for column in zip(*given, strict=True)), **keys)


@pytest.mark.parametrize(
    ("doses", "noise_pct", "shown"),
    [
        ([(59, 100)], 0, True),
        ([(60, 100)], 0, False),
        ([(30, 0), (29, 100)], 0, True),
        ([(30, 0), (30, 100)], 0, False),
        ([(30, 0), (20, 100)], 9, True),  # 10 beyond, and three deviations are 9.7
        ([(30, 0), (20, 100)], 9.5, False),
        ([(59, 100), (50, 500)], 0, False),  # no line fits
    ],
)
def test_a_step_for_under_60_percent_of_its_energy_shows_a_remainder(doses, noise_pct, shown):
    assert carries_remainder(after_a_step(*doses, noise_nk=round(noise_pct * G / 10)).evidence()) == shown


def test_only_a_series_that_counts_shows_a_remainder():
    assert not carries_remainder(after_a_step((59, 100), role="probe").evidence())


@pytest.mark.parametrize(("litres", "counted", "shown"), [(40, 40, True), (30, 30, False), (40, 100 / 3, False)])
def test_with_small_doses_the_remainder_must_be_40_percent_of_one(litres, counted, shown):
    """Two doses of 40 can make a step, which is 20 beyond; three of 30 are only 10. The last meter drops 20."""
    shows = [round(count * counted) // 100 * 100 for count in range(41)]
    book = measured(*[(litres, new - old) for old, new in itertools.pairwise(shows)])
    assert carries_remainder(book.evidence()) == shown


@pytest.mark.parametrize(
    ("first", "doses", "over_a_step", "through_a_rest"),
    [
        ((10, 100), [], False, True),
        ((100, 100), [(59, 100)], True, False),
        ((100, 100), [None, (99, 100)], False, True),
        ((100, 100), [None, (100, 100)], False, False),
        ((30, 0), [None, (90, 100)], False, True),
    ],
)
def test_any_excess_after_a_rest_shows_that_the_remainder_lasts(first, doses, over_a_step, through_a_rest):
    evidence = after_a_step(*doses, first=first, steps=FINE | {"volume": 1}).evidence()
    assert (carries_remainder(evidence), carries_remainder(evidence, True)) == (over_a_step, through_a_rest)


@pytest.mark.parametrize(
    ("book", "expected"),
    [
        (measured((100, 100), (100, 100), steps=COARSE), True),
        (measured((100, 100), (100, 100)), False),
        (measured((100, 100), steps=COARSE), False),
        (measured((10, 0), (10, 0), steps=COARSE), False),
        (after_a_step((59, 100), steps=COARSE), False),
        (after_a_step((59, 100), None, steps=COARSE), True),
        (after_a_step(None, (59, 100), steps=COARSE), False),
    ],
)
def test_doses_on_a_billing_register_need_a_remainder_that_is_shown(book, expected):
    evidence = book.evidence()
    assert may_have_dropped(evidence, evidence.digests[0]) == expected


NEARLY_FULL, NEARLY_EMPTY = [(800, 800), (700, 700), (500, 400)], [(800, 800), (700, 700), (500, 600)]


def phase_of(book):
    evidence = book.evidence()
    return [uj / UNIT for uj in carried_phase(evidence, evidence.digests[-1])]


@pytest.mark.parametrize("noise", [0, 0.001])
def test_a_series_leaves_a_phase_to_the_next_point(noise):
    """The last dose got 100 more or less than its share, so a quarter of a step is left for three quarters of the line.

    The noise adds one deviation of the line there, and two of the last dose.
    """
    bend = noise * math.hypot(math.hypot(800, 700) / 4, 500 * 3 / 4)
    reach = (25 + 0.1 + bend) * 4 / 3 + 2 * 500 * noise
    for doses, phase in ((NEARLY_EMPTY, [0, reach]), (NEARLY_FULL, [100 - reach, 100])):
        book = measured(*doses, steps=COARSE, noise_nk=round(noise * 10 * G)).series("measure", 2)
        assert phase_of(book) == approx(phase, abs=1e-3)


@pytest.mark.parametrize(
    ("before", "number", "seen", "most"),
    [
        ({}, 2, {}, 33.5),
        ({"steps": FINE}, 2, {}, 100),
        ({"role": "early"}, 2, {}, 100),
        ({}, 1, {}, 100),
        ({"steps": COARSE | {"cooling": 100}}, 4, {}, 100),
        ({}, 2, {"heat": 100}, 100),
    ],
)
def test_a_phase_is_carried_only_in_one_billing_register_to_another_point(before, number, seen, most):
    book = measured((1500, 1500), (500, 600), **{"steps": COARSE} | before).series("measure", number, **seen)
    assert phase_of(book) == approx([0, most], abs=0.1)


@pytest.mark.parametrize(("rest", "most"), [([None], 1033.5), ([], 1100)])
def test_the_phase_is_used_once_the_meter_is_shown_to_keep_it_at_rest(rest, most):
    book = after_a_step(*rest, (59, 100), steps=COARSE)
    evidence = fed(book.series("measure", 1), *NEARLY_FULL).series("measure", 2).feed(500).feed(500).evidence()
    alone, carried = (fitted(evidence, evidence.digests[-1], *how)[0].rises() for how in ([True], []))
    assert [uj / UNIT for uj in alone + carried] == approx([900, 1100, 900, most], abs=0.1)
