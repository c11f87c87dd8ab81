"""The core's decisions at their edges, with figures worked out by hand."""

import pytest
from calorig_core.offsets import Offset
from calorig_core.verdict import by_limits, doubtful_offset_nk

from calorig_core import heat, limits, offsets, onsite_profile, pulse_input, registers, wire
from calorig_core.fault import Fault
from calorig_core.fixed import UJ_PER_WH, ceiling, rounded
from calorig_core.limits import Limits
from calorig_core.registers import Counter, Value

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


@pytest.mark.parametrize(
    ("error", "limit", "resolution", "u", "verdict"),
    [
        (800, 800, 200, 200, "pass"),
        (-801, 800, 0, 200, "fail"),
        (800, 800, 201, 200, "error"),
        (1000, 1000, 201, 200, "pass"),  # simple acceptance shares the risk
        (800, 799, 0, 201, "error"),  # from here on U is above MPE/5
        (-799, 799, 201, 201, "pass"),
        (799, 799, 202, 201, "error"),
        (0, 1000, 0, 999, "pass"),
        (0, 1000, 0, 1000, "error"),
        (1201, 799, 0, 201, "error"),
        (1202, 799, 0, 201, "fail"),
        (1300, 799, 300, 201, "error"),
        (-1301, 799, 300, 201, "fail"),
    ],
)
def test_a_computed_verdict_under_an_mpe_of_1000(error, limit, resolution, u, verdict):
    assert by_limits(error, Limits(1000, u, limit, resolution, True)) == verdict


def test_a_large_declared_uncertainty_fails_no_meter_that_may_be_good():
    assert [by_limits(0, Limits(1000, 1000 - limit, limit, 0, False)) for limit in (0, 1)] == ["error", "pass"]
    found = [by_limits(error, Limits(1000, 600, 400, 0, False)) for error in (400, 401, 1600, 1601)]
    assert found == ["pass", "error", "error", "fail"]


def reading(fine, billing, step=100):
    return {"fine": Value(fine, 1), "billing": Value(billing, step)}


@pytest.mark.parametrize(
    ("start", "stop", "counted"),
    [
        ((990, 900), (10, 1000), 20),
        ((0, 0), (10, 2000), 2010),
        ((990, 99_900), (10, 0), 20),  # the billing register wraps at its three digits
        ((990, 999_900), (10, 1000), 1020),  # or at its four
        ((0, 0), (100, 0), 100),
        ((0, 0), (900, 900), 900),
        ((0, 0), (101, 0), None),
        ((0, 0), (99, 200), None),
        ((0, 0), (950, 0), None),  # it ran backwards
    ],
)
def test_a_register_of_three_digits_and_its_billing_register(start, stop, counted):
    counter = Counter("fine", 3, "billing")
    if counted is None:
        with pytest.raises(Fault, match="registers-disagree"):
            counter.counted(reading(*start), reading(*stop))
    else:
        assert counter.counted(reading(*start), reading(*stop)) == counted


def test_a_register_whose_step_changes_is_not_counted():
    with pytest.raises(Fault, match="step-changed"):
        Counter("fine", 7).counted({"fine": Value(0, 1)}, {"fine": Value(0, 10)})


def test_more_than_half_a_turn_needs_a_billing_step_of_a_quarter_turn():
    alone, billed = Counter("fine", 3), Counter("fine", 3, "billing")
    alone.check_range(reading(0, 0), 500)
    billed.check_range(reading(0, 0, 250), 10**6)
    for counter, step in ((alone, 1), (billed, 251)):
        with pytest.raises(Fault, match="beyond-register"):
            counter.check_range(reading(0, 0, step), 501)


def test_only_a_counting_register_that_was_read_twice_has_moved():
    earlier = {"t1": (1, 1), "heat": (1, 1), "volume": (1, 1)}
    registers.check_unmoved(earlier, {"t1": (2, 1), "volume": (1, 1), "cooling": (2, 1)})
    with pytest.raises(Fault, match="'moved', 'heat'"):
        registers.check_unmoved(earlier, {"volume": (1, 1), "heat": (2, 1)})


def test_pulses_keep_the_limits_of_kamstrups_inputs():
    least_us = {"fast": (1000, 4000), "24v": (3000, 4000), "slow": (30_000, 100_000), "reed": (300_000, 100_000)}
    for name, timing in pulse_input.CLASSES.items():
        on_us, period_us, hertz = timing.on_us, timing.shortest_period_us, timing.rated_hz
        assert (on_us > least_us[name][0], period_us - on_us > least_us[name][1]) == (True, True)
        assert period_us * hertz >= 10**6
    found = [pulse_input.period_us("fast", count, ms) for count, ms in ((3, 1000), (1000, 1000), (1, 10**7))]
    assert found == [333_300, 8000, 10**9]


def test_offsets_are_summed_up():
    seen = offsets.Offsets(100, 2000)
    seen.add({"t1": Value(0, 1)}, 0)
    assert seen.summary() is None
    integrations = []
    for t1, steps, ms in ((157, (1, 2), 5000), (153, (1, 1), 6999), (161, (3, 1), 7000), (157, (1, 1), 60_000)):
        seen.add({"t1": Value(t1, steps[0]), "t2": Value(50, steps[1])}, ms)
        integrations.append((seen.summary().integrations, seen.summary().step_nk))
    assert integrations == [(1, 2), (1, 2), (2, 3), (4, 3)]
    assert vars(seen.summary()) == vars(Offset(3, 7, 11, 3, 4, 3))


def test_a_steady_offset_counts_by_its_mean():
    assert doubtful_offset_nk("pass", 900, 1000, G, 10, Offset(-100, -60, -20, 10, 1)) == 0


def test_an_offset_is_more_than_a_step_and_four_deviations_of_the_mean():
    assert [offsets.is_offset(mean, 10, 4, 50) for mean in (110, 111, -111, 0)] == [False, True, True, False]
    assert [offsets.is_offset(mean, 10, 1, 0) for mean in (9, 10, 11)] == [False, False, True]


@pytest.mark.parametrize(
    ("verdict", "error", "seen", "doubt"),
    [
        ("pass", 580, (-400, -400, -400), 0),  # 580 + 1.05 * 400 is the limit itself
        ("pass", 581, (-400, -400, -400), -400),
        ("pass", -581, (400, 400, 400), 400),
        ("pass", 1000, (-50, -50, -50), 0),  # within a step and the noise
        ("pass", 1000, (-51, -51, -51), -51),
        ("pass", 1000, (-80, 0, 10), 0),  # steady: a step and eight deviations
        ("pass", 1000, (-81, 0, 10), -81),
        ("pass", -1000, (0, 0, 91), 91),
        ("fail", 1100, (100, 100, 100), 0),
        ("fail", 1100, (0, 0, 100), 100),
        ("fail", 1101, (0, 0, 100), 0),
        ("fail", -1100, (-100, 0, 50), -100),
        ("fail", -1101, (-100, 0, 50), 0),
        ("error", 1100, (-900, 0, 900), 0),
    ],
)
def test_the_offset_that_could_explain_a_verdict(verdict, error, seen, doubt):
    """At a ΔΘ of 1 K, a nanokelvin is a ppb. The accept limit is 1000, and the noise and the step are 10."""
    assert doubtful_offset_nk(verdict, error, 1000, G, 10, Offset(*seen, 10, 1)) == doubt
    assert doubtful_offset_nk(verdict, -error, 1000, -G, 10, Offset(*seen, 10, 1)) == doubt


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
