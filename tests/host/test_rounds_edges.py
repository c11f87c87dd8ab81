"""The estimate from rounds at its edges, with figures worked out by hand."""

import math

import pytest
from calorig.domain.rounds import START, Estimate, Scale, Seen
from calorig.domain.rounds.lines import Count, Line, Lines
from pytest import approx

from calorig.domain import rounds
from calorig_core.fault import Fault


def scale(energy_steps=1, volume_steps=1, noise=0, correlation=0):
    """The meter measures and integrates every 100 µs."""
    return Scale(energy_steps, volume_steps, noise, correlation, 100, 100)


def readings(*pairs, period_us=1, rested=False):
    """Of pulses and the energy's steps."""
    return [Seen(pulses, period_us, steps, pulses, rested) for pulses, steps in pairs]


def test_one_reading_allows_a_parallelogram():
    lines = Lines.through([Count(10, 5)])
    assert (lines.centre, lines.slope_reach(), lines.range_at(10)) == (approx((0.5, 0.5)), approx(0.1), approx((5, 6)))
    assert lines.spread == approx((1 / 12, -1 / 120, 1 / 600))
    assert [lines.spread.variance_at(pulses) for pulses in (5, 10)] == approx([1 / 24, 1 / 12])
    loose = Lines.through([Count(10, 5)], 0.25)
    assert (loose.range_at(0), loose.range_at(10)) == (approx((-0.25, 1.25)), approx((4.75, 6.25)))
    assert loose.slope_reach() == approx(0.15)


def test_a_second_reading_cuts_it_to_a_triangle():
    lines = Lines.between(0, 1).fitting([Count(1, 0)])
    assert (lines.centre, lines.spread) == (approx((1 / 3, 1 / 3)), approx((1 / 18, -1 / 36, 1 / 18)))
    assert Lines.between(0, 1).fitting([Count(2, 1)]).centre == approx((0.5, 0.5))
    assert Lines.between(0, 0.5).fitting([Count(1, 1)]).centre == approx((5 / 6, 1 / 3))
    assert not lines.fitting([Count(1, 1)]).exist()
    assert Lines((Line(0, 0), Line(4, 1), Line(3, 3), Line(1, 2))).centre == approx((25 / 12, 17 / 12))


def test_the_terms_of_a_single_round():
    found = rounds.estimate(scale(0.5, 0.1, 0.004), [Seen(400, 1, 201, 40)])
    assert (found.gain, found.step_worst, found.volume_doubt) == approx((1.005, 1 / 200, 9 / 400))
    assert (found.step_u, found.noise_u, found.carried) == (approx(1 / 200 / math.sqrt(6)), approx(0.002), False)
    assert Estimate(1, 2, 9, 3, 6, True).meter_u == 5
    with pytest.raises(Fault, match="volume"):
        rounds.estimate(scale(), [Seen(400, 1, 400, 399)])


def test_short_rounds_at_the_ends_count_by_their_share():
    """Early readings at 0 and 10, late ones at 110 and 120: their means are 110 apart. A short round counts half."""
    found = rounds.estimate(scale(2, noise=0.01), readings((10, 20), (110, 220), (120, 240)))
    # The meter's measurements are used for 5, 91 and 9 pulses, and then for the last 5.
    assert found.noise_u == approx(0.01 * math.sqrt(5**2 + 91**2 + 9**2 + 5**2) / 110)


@pytest.mark.parametrize(("noise", "bent", "fits"), [(0, 0, True), (0, 2, False), (0.01, 12, True), (0.01, 13, False)])
def test_noise_may_bend_the_line_by_four_deviations(noise, bent, fits):
    """Eight measurements of 100 pulses stray by 1.414 in the middle. Two readings may each miss by four times that."""
    seen = readings((400, 400 + bent), (800, 800))
    if fits:
        assert rounds.fitted(scale(noise=noise), seen).exist()
    else:
        with pytest.raises(Fault, match="unsteady"):
            rounds.fitted(scale(noise=noise), seen)


@pytest.mark.parametrize(("bent", "deviations"), [(1, 0.25), (2, 0.5), (3, 1), (5, 1.5), (6, 2), (9, 3), (10, 4)])
def test_the_line_is_allowed_no_more_bend_than_it_needs(bent, deviations):
    bend_steps = 0.01 * math.sqrt(7 * 100**2 + 99**2 + 1) / 2  # the second round begins 1 µs before a measurement
    lines = rounds.fitted(scale(noise=0.01), readings((400, 400 + bent), (800, 800)))
    assert 400 + bent - lines.range_at(400)[0] == approx(deviations * bend_steps)


def test_a_lopsided_polygon_counts_by_its_far_corner():
    """A trapezoid with slopes from 0 to 2/3. Its centre is at 19/54, and its standard deviation only 0.140."""
    seen = readings((2, 1), (3, 1))
    assert rounds.fitted(scale(), seen).centre == approx((5 / 9, 19 / 54))
    assert rounds.estimate(scale(), seen).step_u == approx(19 / 54 / math.sqrt(6))


def test_a_round_that_ends_within_a_measurement_shares_its_noise_with_no_later_one():
    """Pulses at 0, 40 and 80 µs; an integration later, at 180, 220, 260 and 300. The first three count half."""
    found = rounds.estimate(scale(noise=0.01), readings((3, 3), (7, 7), period_us=40))
    assert found.noise_u == approx(0.01 * math.sqrt(1.5**2 + 1 + 2**2 + 1) / 5.5)


def test_a_volume_that_ran_ahead_and_fell_back_shows_a_miscount():
    assert not rounds.counts_every_pulse(scale(1, 0.25), [Seen(1, 1, 0, 1), Seen(7, 1, 0, 1)])
    assert rounds.counts_every_pulse(scale(1, 0.25), [Seen(2, 1, 0, 1), Seen(5, 1, 0, 1)])


def test_the_volumes_phase():
    seen = [START, Seen(3, 1, 0, 1), Seen(4, 1, 0, None), Seen(6, 1, 0, 1)]
    assert rounds.volume_phases(scale(1, 0.25), seen) == (0.25, 0.5)
    assert rounds.volume_phases(scale(1, 0.25), [Seen(4, 1, 0, None)]) == (0, 1)
    assert rounds.hidden_pulses(scale(1, 0.25), seen, [Seen(100, 1, 0, 25)]) == 2
    assert rounds.hidden_pulses(scale(1, 0.25), [START], [Seen(99, 1, 0, 25), Seen(102, 1, 0, 25)]) == 2


def test_a_carry_is_an_advance_beyond_what_was_fed_since_the_last_one_and_after_a_rest():
    seen = (10, 1), (12, 1), (14, 2)
    assert [rounds.shows_carry(scale(), readings(*seen, rested=True), slope) for slope in (0.249, 0.25)] == [
        True,
        False,
    ]
    assert not rounds.shows_carry(scale(), readings(*seen), 0.1)
    lines = Lines.through([Count(10, 5)])
    assert [rounds.carry_slope(scale(true), lines) for true in (0.4, 0.6)] == approx([0.55, 0.66])


def test_the_advance_before_a_carry_must_have_come_in_a_brief_round():
    assert [rounds.is_brief(scale(), 4, period_us) for period_us in (33, 34)] == [True, False]
    assert not rounds.is_brief(scale(), 2, 100)
    assert [rounds.is_brief(scale(steps), 2, 100) for steps in (0.2, 0.201)] == [True, False]
    for first, carried in ((8, True), (7, False)):
        seen = readings((first, 0), (10, 1), (11, 2), period_us=50, rested=True)
        assert rounds.shows_carry(scale(), seen, 0.5) == carried


def test_only_a_positive_correlation_counts():
    assert [rounds.correlated_square((1, 2, 3), r) for r in (0, -0.5, 0.5)] == [14, 14, 14 + 8 + 1.5]
