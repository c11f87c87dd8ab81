"""The core's decisions at their edges, with figures worked out by hand."""

import math
import random

import pytest

from calorig_core import heat, limits, onsite_profile, pulse_input, wire
from calorig_core.aims import check_registers
from calorig_core.conditions import WINDOW_NK, Conditions, Point
from calorig_core.fault import Fault
from calorig_core.fixed import UJ_PER_WH, ceiling, rounded
from calorig_core.meter_type import is_other_type
from calorig_core.rated import Rated
from calorig_core.registers import Registers, Value, quantity_of
from calorig_core.temperatures import Offset, is_offset, observed_alike_permille, observed_noise_nk, temperature_fault

G = 10**9


def test_rounding():
    pairs = [(5, 2), (-5, 2), (5, -2), (-5, -2), (4, 3), (5, 3), (0, -1), (7, 1)]
    assert [rounded(*pair) for pair in pairs] == [3, -3, -3, 3, 1, 2, 0, 7]
    assert [ceiling(n, 3) for n in (0, 1, 3, 4)] == [0, 1, 1, 2]
    assert [rounded(0, 1), rounded(1, 2), rounded(1, 1), UJ_PER_WH] == [0, 1, 1, 3600 * 10**6]


def test_water_is_taken_from_freezing_to_boiling_and_no_further():
    assert heat.true_energy_uj(10**6, 201_378_000_000, 0, "inlet") > 0
    for t1_nk, t2_nk in ((201_378_000_001, 0), (G, -1), (G, G)):
        with pytest.raises(ValueError, match=r"liquid|differ"):
            heat.true_energy_uj(10**6, t1_nk, t2_nk, "inlet")
    assert [heat.non_legal_volume_ul(nk) // 10**6 for nk in (10 * G, -10 * G - 1)] == [10_000, 9900]


def test_a_permissible_error_only_tightens_the_mpe():
    found = [limits.mpe_ppb(-3 * G, 3 * G, stored) for stored in (0, 1, 14_999_999, 15_000_001)]
    assert found == [15_000_000, 1, 14_999_999, 15_000_000]
    assert limits.mpe_ppb(1, 1) == 15_000_000
    with pytest.raises(ValueError, match="above zero"):
        limits.mpe_ppb(G, 0)


@pytest.mark.parametrize(
    ("rule", "u", "limit"),
    [("guard-band", 300, 700), ("simple", 300, 1000), ("excess-only", 300, 900), ("excess-only", 199, 1000)],
)
def test_accept_limits(rule, u, limit):
    assert limits.accept_limit_ppb(1000, u, rule) == limit


def reading(fine, billing, step=100):
    return {"heat_fine": Value(fine, 1), "heat": Value(billing, step)}


@pytest.mark.parametrize(
    ("start", "stop", "counted"),
    [
        ((990, 900), (10, 1000), 20),
        ((0, 0), (10, 2000), 2010),
        ((990, 99_900), (10, 0), 20),  # the billing register wraps at its three digits
        ((990, 999_900), (10, 1000), 1020),  # or at its four
        ((0, 0), (100, 0), 100),
        ((0, 0), (900, 900), 900),
    ],
)
def test_a_register_of_three_digits_and_its_billing_register(start, stop, counted):
    assert Registers(reading(*start), 3).rise("heat_fine", reading(*start), reading(*stop), 400) == counted


@pytest.mark.parametrize(("stop", "code"), [(Value(100, 10), "step-changed"), (Value(99, 1), "backwards")])
def test_a_register_that_changes_its_step_or_runs_backwards_is_not_counted(stop, code):
    start = {"heat": Value(100, 1)}
    with pytest.raises(Fault, match=code):
        Registers(start, 7).rise("heat", start, {"heat": stop}, 0)


@pytest.mark.parametrize(("stop", "counted"), [(3009, 3010), (3010, None)])
def test_a_wrap_is_believed_up_to_three_times_what_was_expected_and_a_thousandth_of_a_turn(stop, counted):
    start, end = {"heat": Value(9999, 1)}, {"heat": Value(stop, 1)}
    if counted:
        assert Registers(start, 4).rise("heat", start, end, 1000) == counted
    else:
        with pytest.raises(Fault, match="backwards"):
            Registers(start, 4).rise("heat", start, end, 1000)


def test_a_billing_register_is_never_credited_with_a_turn_that_was_only_expected():
    start = {"heat": Value(0, 1)}
    assert Registers(start, 3).rise("heat", start, {"heat": Value(10, 1)}, 1010) == 10


def test_what_registers_are_for():
    names = "heat_fine", "energy", "volume_fine", "t1"
    assert [quantity_of(name) for name in names] == ["energy", "energy", "volume", "temperature"]
    both, fine, coarse = (
        Registers(dict.fromkeys(names.split(), Value(0, 1)), 7)
        for names in ("heat heat_fine", "heat_fine", "heat volume")
    )
    assert [one.has_billing_apart("heat") for one in (both, fine, coarse)] == [True, False, False]
    assert (both.followed("heat"), coarse.followed("heat")) == (["heat_fine"], ["heat", "volume"])


def test_the_widest_and_the_narrowest_point_of_a_use():
    points = [Point(number, (50 + k) * G, 50 * G, "inlet") for number, k in enumerate((3, 20, 10, -30, -5))]
    found = Conditions("pulses", points, [])
    chosen = found.widest(), found.widest("heat"), found.narrowest("heat"), found.narrowest("cooling")
    assert [point.number for point in chosen] == [3, 1, 0, 4]


def test_more_than_half_a_turn_needs_a_billing_step_of_a_quarter_turn():
    alone = Registers({"heat_fine": Value(0, 1)}, 3)
    alone.check_range("heat_fine", 500)
    Registers(reading(0, 0, 250), 3).check_range("heat_fine", 10**6)
    for registers in (alone, Registers(reading(0, 0, 251), 3)):
        with pytest.raises(Fault, match="beyond-register"):
            registers.check_range("heat_fine", 501)


def test_pulses_keep_the_limits_of_each_input():
    least_us = {"fast": (1000, 4000), "24v": (4000, 4000), "slow": (30_000, 100_000), "reed": (300_000, 100_000)}
    least_us |= {"ib": (100_000, 100_000), "ic": (4000, 4000)}
    for name, timing in pulse_input.CLASSES.items():
        on_us, period_us, hertz = timing.on_us, timing.shortest_period_us, timing.rated_hz
        assert (on_us > least_us[name][0], period_us - on_us > least_us[name][1]) == (True, True)
        assert period_us * hertz >= 10**6
    found = [pulse_input.period_us("fast", count, ms) for count, ms in ((3, 1000), (1000, 1000), (1, 10**7))]
    assert found == [333_300, 8000, 10**9]


def offset_of(offsets_nk, step_nk=0):
    readings = [{"t1": Value(41 * G + nk, step_nk), "t2": Value(40 * G, 0)} for nk in offsets_nk]
    return Offset(Point(1, 41 * G, 40 * G, "inlet"), readings)


def test_offsets_are_summed_up():
    seen = offset_of([7, 3, 11, 7], 3)
    assert (seen.least_nk, seen.mean_nk, seen.most_nk, seen.step_nk, seen.squares, seen.jumps) == (3, 7, 11, 3, 32, 96)
    assert [offset_of([0, -nk], 10).moved(10) for nk in (90, 91)] == [False, True]  # a step and eight deviations


@pytest.mark.parametrize(
    ("deviation", "step", "noise"),
    [
        (19_416, 0, 10_000),  # four degrees of freedom allow 1 + 1.82 + 0.95 times the variance
        (19_417, 0, 23_780),  # and then add a half
        (24_020, 20_000, 10_000),  # half the step's square is the display's
        (24_021, 20_000, 23_780),
    ],
)
def test_the_noise_that_the_readings_show(deviation, step, noise):
    assert observed_noise_nk(10_000, [offset_of([-deviation, deviation] * 2 + [0], step)]) == noise


def test_one_reading_shows_no_noise():
    assert observed_noise_nk(10_000, []) == observed_noise_nk(10_000, [offset_of([90_000])]) == 10_000


@pytest.mark.parametrize(("correlation", "alike"), [(0, 1), (0.5, 3), (0.8, 9)])
def test_the_correlation_that_the_readings_show(correlation, alike):
    chance, offsets_nk = random.Random(1), [0]
    for _ in range(3000):
        offsets_nk.append(round(correlation * offsets_nk[-1] + chance.gauss(0, 10**6)))
    noise_nk = round(10**6 / (1 - correlation**2) ** 0.5)
    assert observed_alike_permille(noise_nk, [offset_of(offsets_nk)]) / 1000 == pytest.approx(alike, rel=0.15)


@pytest.mark.parametrize(
    ("offsets_nk", "last_nk", "moved"),
    [
        ([0, 30] * 4, 170, False),  # the usual jump less a step is 20
        ([0, 30] * 4, 171, True),
        ([0, 30] * 3 + [0], 170, True),  # too few jumps to tell
        ([0, 0, 0, 0, 0, 30, 0, 30], 170, False),
        ([0, 0, 0, 0, 0, 0, 30, 30], 170, True),
    ],
)
def test_the_median_jump_of_eight_or_more_counts_as_noise(offsets_nk, last_nk, moved):
    assert offset_of([*offsets_nk, last_nk], 10).moved(0) == moved


def test_an_offset_has_its_farthest_end_and_the_coarsest_step():
    assert [offset_of(ends).farthest_nk() for ends in ([-5, 4], [-4, 5], [1, 2])] == [-5, 5, 2]
    readings = [{"t1": Value(41 * G, step), "t2": Value(40 * G, 1)} for step in (10, 100)]
    assert Offset(Point(1, 41 * G, 40 * G, "inlet"), readings).step_nk == 100


@pytest.mark.parametrize(
    ("freedom", "ratio", "variance", "step", "alike"),
    [
        (100, 1.4, 1, 0, 1),  # three deviations of von Neumann's ratio are 0.6
        (100, 1.399, 1, 0, 2.601 / 1.399),
        (100, 1.5, 0.41, 0, 1),
        (16, 0.6, 1, 0, 1),  # here they are 1.5
        (16, 0.6, 0.99, 0, 3.4 / 0.6),  # but one is enough, with squared jumps under 0.3 of what the noise gives
        (16, 1.49, 0.4, 0, 0.8 * 2.51 / 1.49),  # scatter under half the noise's square counts for less
        (16, 1.5, 0.39, 0, 1),
        (16, 1.49, 0.1, 0, 1),
        (12, 0, 1, 0, 20),
        (11, 0, 1, 0, 1),
        (12, 0, 1, 2.44, 20),
        (12, 0, 1, 2.45, 1),  # the display's rounding explains that
    ],
)
def test_when_readings_are_clearly_alike(freedom, ratio, variance, step, alike):
    """`variance` and `step` are in units of the noise."""
    seen = offset_of([0] * (freedom + 1), round(step * 1000))
    seen.squares = round(freedom * variance * 1000**2)
    seen.jumps = math.ceil(ratio * seen.squares)
    assert observed_alike_permille(1000, [seen]) / 1000 == pytest.approx(alike, abs=0.002)


def test_an_offset_is_more_than_a_step_and_four_deviations_of_the_mean():
    assert [is_offset(mean, 10, 4, 50) for mean in (110, 111, -111, 0)] == [False, True, True, False]
    assert [is_offset(mean, 10, 1, 0) for mean in (9, 10, 11)] == [False, False, True]


def test_the_wire_refuses_what_it_cannot_carry():
    assert len(wire.encode(wire.REQUEST, 1, "word", {"text": "!~" * 186})) == 400
    for text in ("two words", "\x7f", "x" * 373):
        with pytest.raises(ValueError, match="does not fit"):
            wire.encode(wire.REQUEST, 1, "word", {"text": text})
    message = wire.Message(1, "word", {"odd": "1x", "low": "-1", "high": str(2**32 + 1)})
    for read, name in [(message.data, "odd"), *((message.number, name) for name in ("odd", "low", "high", "none"))]:
        with pytest.raises(Fault, match="bad-field"):
            read(name)


def test_an_on_site_profile_of_a_later_format_is_not_guessed_at():
    with pytest.raises(Fault, match="newer-format"):
        onsite_profile.OnsiteProfile(bytes([onsite_profile.FORMAT + 1]))


def test_a_point_is_rated_if_its_true_or_its_nominal_temperatures_are():
    rated, outside = Rated(3, 10, 20, 50), (0, 0)
    within, beyond = [(23, 20), (40, 50)], [(22, 20), (39, 50), (19, 25), (51, 45)]
    assert all(rated.has_point(pair, outside) and rated.has_point(outside, pair) for pair in within)
    assert not any(rated.has_point(pair, pair) for pair in beyond)
    assert Rated(3, None, None, None).has_point((-99, 999), outside)


def test_a_type_number():
    found = [is_other_type(number, "803") for number in ("", "603", "803-A", "603-A")]
    assert found == [False, False, False, True]


@pytest.mark.parametrize(
    ("mode", "named", "present", "missing"),
    [
        ("pulses", "", "heat", None),
        ("pulses", "", "heat_fine", None),
        ("pulses", "", "cooling volume", "heat"),
        ("pulses", "heat", "heat", None),
        ("pulses", "t2 volume", "heat", "t2 or volume"),
        ("pulses", "volume", "heat volume_fine", None),
        ("legal", "", "heat", None),
        ("legal", "heat", "heat", "t1 or t2 or volume"),
        ("non-legal", "", "heat volume", "heat_fine or volume_fine"),
    ],
)
def test_the_registers_that_a_test_needs(mode, named, present, missing):
    arguments = "heat", mode, named.split(), present.split()
    if missing:
        with pytest.raises(Fault, match=f"'no-register', '{missing}'"):
            check_registers(*arguments)
    else:
        check_registers(*arguments)


@pytest.mark.parametrize(
    ("t2", "step", "window", "code"),
    [
        (41_200_000_000, 1, None, None),
        (38_799_999_999, 1, None, "temperature"),
        (42 * G, 2 * G, None, None),
        (42 * G + 1, 2 * G, None, "temperature"),
        (1, 1, 200 * G, None),
        (0, 1, 200 * G, "shorted"),
        (185 * G, 1, 200 * G, "open"),
    ],
)
def test_the_window_around_40_degrees(t2, step, window, code):
    fault = temperature_fault(Point(1, 41 * G, 40 * G, "inlet"), {"t2": Value(t2, step)}, window or WINDOW_NK)
    assert (fault and fault.code) == code
