"""What the samples show of a meter as a whole, with figures worked out by hand."""

import math

import pytest
from pytest import approx

from calorig_core.billing import Billing
from calorig_core.evidence import NEVER, times_to_fade
from calorig_core.fault import Fault
from calorig_core.samples import Dose
from tests.shared.ledger import PCT, UNIT, G, Ledger, PlainPoint

STEPS = {"heat_fine": 1, "volume": 1}


def fault_of(book):
    try:
        book.evidence()
    except Fault as fault:
        return fault.args
    return None


def test_a_dose_counts_once_it_has_rested_and_earlier_work_changes_nothing():
    book, earlier = Ledger(STEPS), None
    for number in (1, 2, 3):
        earlier = book.series("measure", number).evidence(earlier)
        assert earlier.digests[-1].turns == []
        for litres in (10 * number, 100 * number):
            last = book.feed(litres).run[-1].last
            last.rested = False
            earlier = book.evidence(earlier)
            assert last not in [turn.dose for turn in earlier.turns]
            last.rested = True
            earlier = book.evidence(earlier)
    assert [digest.rise_uj / UNIT for digest in earlier.digests] == [110, 220, 330]


@pytest.mark.parametrize(
    ("pulse_ul", "lasts_ms", "counted"),
    [(UNIT, 3000, [0, 1, 2, 6]), (UNIT, 5001, [0, 1, 2, 3, 4, 5, 6]), (0, 0, [0, 1, 3, 4, 6])],
)
def test_temperatures_count_once_for_each_integration(pulse_ul, lasts_ms, counted):
    """That is each sample while pulses go in, each move of an autointegration but its last, and both ends."""
    book = Ledger(STEPS, temperatures=True, pulse_ul=pulse_ul).series("measure", 1, offset_k=0.01).dose(4, lasts_ms)
    for second in range(1, 7):
        book.look(volume=second in (1, 3, 4, 5), offset_k=0.01 * 2**second)
    offset = book.evidence().digests[0].offset
    assert (offset.count, offset.mean_nk / G) == (
        len(counted),
        approx(sum(0.01 * 2**s for s in counted) / len(counted)),
    )


@pytest.mark.parametrize("looks", [1, 2, 3])
def test_dropping_the_samples_of_ended_series_changes_no_figure(looks):
    book = Ledger(STEPS | {"heat": 100}, temperatures=True).series("probe", 1).feed(10, heat=0)
    book.series("early", 3, t1_c=50).dose(10).look(30_000, t1_c=50).look(heat_fine=10, volume=10).series("measure", 3)
    for rise, without in ((0, ""), (100, ""), (0, "heat"), (100, ""), (0, "")):
        book.dose(45)
        for _ in range(looks - 1):
            book.look(4000)
        book.look(heat_fine=45, heat=rise, volume=45, without=without)
    whole = book.closed().evidence()

    def figures(found):
        billing = Billing(found, "heat")
        return found.cycle_ms, found.independent_ms, found.volume.marks, billing.error_ppb, billing.bound_ppb

    before = figures(whole)
    for digest in whole.digests[:-1]:
        digest.drop_samples()
    assert figures(book.evidence(whole)) == before
    kept = [(len(dose.samples), len(dose.reading)) for dose in book.run[2].doses]
    assert kept == [(min(2, looks), registers) for registers in (2, 2, 0, 2, 5)]


def test_a_new_dose_has_not_rested():
    book = Ledger(STEPS).series("measure", 1)
    book.run[0].doses.append(Dose(UNIT, 1))
    assert book.look().evidence().turns == []


def test_one_temperature_shows_no_offset():
    book = Ledger(STEPS, temperatures=True).series("measure", 1, without="t2").feed(10, without="t1")
    assert book.evidence().digests[0].offset is None


# The volume, and registers that must stand still


@pytest.mark.parametrize(("fed", "shown", "is_sound"), [(1009, 1000, True), (1000, 990, False), (1000, 1010, False)])
def test_an_autointegration_shows_its_volume_to_within_a_step(fed, shown, is_sound):
    book = Ledger({"heat": 1, "volume": 10}, pulse_ul=0).series("measure", 1).feed(fed, volume=shown)
    assert fault_of(book) == (None if is_sound else ("volume", "volume", shown * UNIT, fed * UNIT))


def test_pulses_of_a_third_of_ten_litres_and_volume_that_comes_late():
    book = Ledger({"heat": 1, "volume": 10}, pulse_ul=10 * UNIT, pulse_parts=3).series("measure", 1)
    book.feed(100).feed(200).feed(300, volume=280).series("measure", 1, volume=20)
    volume = book.evidence().volume
    assert volume.marks == [(3 * litres * UNIT, 3 * litres * UNIT) for litres in (0, 100, 300, 600)]
    assert (volume.divider, volume.step / volume.pulse) == (1, 3)
    assert fault_of(book.feed(1000, volume=500)) == ("volume", "volume", 1100 * UNIT, 1600 * UNIT)


def test_a_register_that_is_seldom_read_may_have_moved_only_if_it_was_fed_since():
    book = Ledger({"heat": 1, "heat_fine": 1, "cooling_fine": 1}).series("measure", 1).feed(10, without="heat")
    book.series("measure", 4, without="heat").feed(10)
    assert fault_of(book) is None
    assert fault_of(book.feed(10, heat=1)) == ("moved", "heat", 0, 0)


# Timing


def polled(doses):
    """A meter that integrates 10 s after each dose, and is read every second."""
    book = Ledger(STEPS).series("measure", 1)
    for _ in range(doses):
        book.dose(10).look(9000).look(heat_fine=10, volume=10)
    return book


@pytest.mark.parametrize(
    ("doses", "cycle_ms"), [(0, 0), (1, 0), (2, 11_000), (4, 11_000), (5, 41_000 // 4), (17, 161_000 // 16)]
)
def test_the_cycle_is_the_longest_that_the_moves_allow(doses, cycle_ms):
    book = polled(doses)
    found = book.evidence()
    assert (found.cycle_ms, found.independent_ms, found.too_soon_ms, found.lag_ms) == (cycle_ms, cycle_ms, -1, 0)
    assert (found.slowest_ms, found.moved_after_ms) == ((9000, book.ms - 1000) if doses else (0, 0))


def test_a_meter_that_is_read_once_a_dose_integrates_within_the_longest_wait():
    book = Ledger(STEPS).series("measure", 1).feed(10).feed(10, after_ms=3000)
    assert (book.evidence().cycle_ms, book.look().evidence().cycle_ms) == (3000, 4000)


@pytest.mark.parametrize(("gap_ms", "rests"), [(1500, [0]), (1501, [0, 1])])
def test_a_dose_comes_after_a_rest_if_over_a_cycle_and_a_half_lie_between_two_moves(gap_ms, rests):
    book = Ledger({"heat": 1, "volume": 100}).series("measure", 1)
    for _ in range(2):
        book.dose(200).look(volume=100).look(volume=100).look(gap_ms - 1000)
    found = book.dose(10).look().evidence()
    found.cycle_ms = 1000
    assert [found.turns.index(turn) for turn in found.rests(found.digests[0])] == rests


@pytest.mark.parametrize(("name", "spoils"), [("heat_fine", True), ("heat", False), ("volume", True)])
def test_what_has_come_by_the_next_series_shows_how_long_to_wait(name, spoils):
    book = Ledger(STEPS | {"heat": 1}).series("measure", 1).feed(10).feed(10).feed(10, **{name: 9}).look(2000)
    found = book.series("final", 1, 5000, **{name: 1}).evidence()
    assert (found.too_soon_ms, found.lag_ms) == (2000, 7000)
    assert [found.came_late(digest) for digest in found.digests] == [spoils, False]


# Noise


@pytest.mark.parametrize(
    ("independent_s", "slowest_s", "integrations", "pulses", "lasts_s", "measurements"),
    [
        (0, 0, 16, 0, 0, 16),
        (4, 0, 16, 0, 0, 4),
        (1, 0, 1, 100, 9, 9),
        (1, 3, 1, 100, 9, 3),
        (3, 1, 1, 100, 9, 3),
        (1, 0, 1, 4, 9, 4),
        (4, 0, 1, 100, 0, 1 / 4),  # four such doses share one measurement
    ],
)
def test_noise_averages_over_the_independent_measurements_of_a_dose(
    independent_s, slowest_s, integrations, pulses, lasts_s, measurements
):
    """One measurement has 1 % of noise, and the cycle is 1 s."""
    book = Ledger({"cooling": 1}, noise_nk=G // 10, pulse_ul=pulses and 1000 * UNIT // pulses).series("measure", 4)
    found = book.dose(1000, 1000 * lasts_s, integrations).look(10_000).evidence()
    found.cycle_ms, found.independent_ms, found.slowest_ms = 1000, 1000 * independent_s, 1000 * slowest_s
    point = found.digests[0].point
    assert found.noise_variance(point, found.turns[0]) == approx((10 * UNIT) ** 2 / measurements)
    assert found.noise_ppb(point, found.turns) == approx(PCT / math.sqrt(max(1, measurements)))


def test_the_plain_error_is_doubtful_by_a_step_and_three_deviations():
    found = Ledger(STEPS, noise_nk=G // 10).series("measure", 1).feed(1000, 1020).evidence()
    assert found.plain_error(found.digests[0].point, found.turns) == (2 * PCT, approx(3.1 * PCT))


@pytest.mark.parametrize(("measuring_ms", "independent_ms"), [(0, 3000), (5000, 15_000)])
def test_a_profile_can_say_that_the_noise_is_new_less_often(measuring_ms, independent_ms):
    book = Ledger(STEPS, measuring_ms=measuring_ms, alike_permille=3000).series("measure", 1).feed(10).feed(10)
    assert book.evidence().independent_ms == independent_ms


def test_temperatures_that_creep_count_as_one_in_twenty():
    book = Ledger(STEPS, temperatures=True).settled().series("measure", 1, 60_000)
    for dose in range(1, 21):
        book.feed(10, offset_k=0.05 * dose)
    assert book.evidence().independent_ms == 20 * 1000


@pytest.mark.parametrize(("after_ms", "noise_k"), [(999, 0), (1000, math.sqrt(1.5 * (0.1**2 - 0.01**2 / 2)))])
def test_scatter_is_noise_only_in_a_series_that_may_yet_prove_settled(after_ms, noise_k):
    book = Ledger(STEPS, temperatures=True).series("early", 3).feed(1000, 973).series("measure", 3, after_ms)
    for offset_k in (0.1, -0.1, 0.1, -0.1):
        book.feed(250, offset_k=offset_k)
    assert book.evidence().noise_nk / G == approx(noise_k)


def after_a_change(number=3):
    """From point 1, where t1 is 50 °C. The cycle is 1 s."""
    return Ledger(STEPS, temperatures=True).series("probe", 1).feed(10).feed(10).series("probe", number, t1_c=50)


@pytest.mark.parametrize(
    ("after_ms", "t1_c", "independent_ms"),
    [(1500, 50, 1000), (1501, 50, 1501), (5000, 50.11, 5000), (5000, 50.111, 1000), (5000, 49.889, 1000)],
)
def test_the_noise_is_new_no_sooner_than_an_old_temperature_went(after_ms, t1_c, independent_ms):
    """It stands if it is within a step and 0.1 K. A cycle and a half is no more than usual."""
    assert after_a_change().look(after_ms, t1_c=t1_c).look().evidence().independent_ms == independent_ms


def test_an_old_temperature_counts_in_a_later_series_and_an_early_dose_but_not_if_it_is_right():
    def independent_ms(book):
        return book.evidence().independent_ms

    assert independent_ms(after_a_change().look().series("probe", 3, 4000, t1_c=50)) == 5000
    assert independent_ms(after_a_change().series("early", 3, 4000).feed(10, t1_c=50)) == 5000
    assert independent_ms(after_a_change().series("probe", 3, 4000).feed(10, t1_c=50)) == 1000
    assert independent_ms(after_a_change(4).look(5000)) == 1000


@pytest.mark.parametrize(("rise", "independent_ms"), [(190, 1000), (189, 64_000), (1811, 64_000)])
def test_a_meter_without_temperatures_that_counted_with_the_old_ones_measures_every_64_seconds(rise, independent_ms):
    """From 10 K to 100 K, the old ones give −90 %. Nine tenths of that are taken for it."""
    book = Ledger(STEPS).series("probe", 1).feed(1000).series("early", 3).feed(1000, rise)
    assert book.evidence().independent_ms == independent_ms


# Settling


def left_ppb(faded_pct):
    """With what the later doses still had: twice the square."""
    return approx((faded_pct + 2 * faded_pct**2 / 100) * PCT, abs=2)


@pytest.mark.parametrize(
    ("early", "later", "faded_pct"),
    [
        (950, [1000], 5.2),
        (1050, [1010], 4.2),
        (1000, [1000], 0.2),
        (1010, [1050, 990], 4),  # one that stands out is not lost in the mean
        (820, [1000], 18.2),
        (818, [1000], None),  # over a quarter was left
    ],
)
def test_an_early_dose_shows_the_most_that_was_left_of_the_jump(early, later, faded_pct):
    """Each dose is of 1000, and doubtful by a step of 0.1 %. All of the jump would be 100 %."""
    book = Ledger(STEPS).series("early", 3, 2000).feed(1000, early).series("probe", 3, 10_000)
    for rise in later:
        book.series("measure", 3).feed(1000, rise)
    assert book.evidence().decay == ([(3000, left_ppb(faded_pct))] if faded_pct else [])


def test_each_dose_of_a_visit_that_has_later_ones_shows_the_decay():
    book = Ledger(STEPS).series("early", 3).feed(1000, 900).series("early", 3, 500).feed(1000, 980)
    found = book.series("measure", 3, 10_000).feed(1000).evidence()
    assert found.decay == [(1000, left_ppb(10.2)), (2500, left_ppb(2.2))]


def test_the_jump_is_from_the_point_before():
    book = Ledger(STEPS).series("probe", 1).feed(10).series("probe", 4).look().series("probe", 3).feed(10)
    found = book.series("early", 2).feed(1000, 1050).series("measure", 2, 5000).feed(1000).evidence()
    assert [found.previous_nk(digest) for digest in found.digests] == [0, 10 * G, -10 * G, 100 * G, 100 * G]
    assert found.decay == [(1000, left_ppb(5.2 / 4))]


@pytest.mark.parametrize(
    ("began_ms", "settle_ms", "hoped_ms"),
    [(1999, NEVER, NEVER), (2000, 3000, 2000), (2999, 3000, 2000), (3000, 3000, 2000)],
)
def test_only_doses_that_began_twice_as_late_show_the_decay(began_ms, settle_ms, hoped_ms):
    """After 1 s, 3.07 % may be left, or 2.85 % if the later doses get sharper. The second power needs 3.02 %."""
    found = Ledger(STEPS).series("early", 3).feed(1000, 973).series("measure", 3, began_ms - 1000).feed(1000).evidence()
    last = found.digests[-1]
    assert (found.settle_ms(last.point, 0), found.settle_ms(last.point, 0, hopeful=True)) == (settle_ms, hoped_ms)
    assert (found.began_early(last), found.began_early(last, True)) == (began_ms < settle_ms, began_ms < hoped_ms)


@pytest.mark.parametrize(
    ("number", "previous_k", "left_pct", "power"),
    [
        *[(1, 20, 3.01, 2), (1, 20, 3.02, 3)],  # the jump is 100 %, and 10 % for k: √(0.1 / 110) = 3.015 %
        *[(1, 10, 10, 2), (1, 10, 10.01, 3)],
        *[(4, 10, 2.18, 2), (4, 10, 2.19, 3)],  # √(0.1 / 210) = 2.182 %
        (1, 100, 25, 7),
    ],
)
def test_what_is_left_must_fade_to_a_tenth_of_the_mpe(number, previous_k, left_pct, power):
    assert times_to_fade(PlainPoint(number), previous_k * G, round(left_pct * PCT)) == power


@pytest.mark.parametrize(
    ("slowest_ms", "cycle_ms", "is_regular"),
    [(8000, 6999, False), (8000, 7000, True), (8000, 18_000, True), (8000, 18_001, False), (0, 1000, False)],
)
def test_a_dose_may_begin_a_cycle_sooner_only_if_doses_wait_for_a_regular_one(slowest_ms, cycle_ms, is_regular):
    found = polled(0).evidence()
    found.slowest_ms, found.cycle_ms = slowest_ms, cycle_ms
    assert found.begin_ms(20_000, 3) == 60_000 - cycle_ms * is_regular
