"""The guards, the waits and the verdict at their edges, with figures worked out by hand."""

import pytest
from calorig_core.approach import Approach
from calorig_core.habits import Habits
from calorig_core.offsets import Offset
from calorig_core.steadiness import is_steady
from calorig_core.task import Feed, Setpoint, Task, use_of

from calorig_core import billing, guards, limits, offsets, pulse_input, registers, verdict
from calorig_core.fault import Fault
from calorig_core.fixed import UJ_PER_WH
from calorig_core.limits import Limits
from calorig_core.rated import Rated
from calorig_core.registers import Counter, Value

G = 10**9
FINE = Limits(1000, 100, 900, 10, True)


def shown(**steps):
    return {name: Value(0, step) for name, step in steps.items()}


def task_of(feed=None, mode="pulses", measured=False, present=None, **steps):
    """41 °C and 40 °C, and a true energy of 10⁹ µJ: a nanokelvin and a microjoule are each a ppb. The noise is 10."""
    habits = Habits(20, 2000, 500, 10)
    habits.measured = measured
    present = present or shown(**{"heat": 10} | steps)
    task = Task(Setpoint(1, 41 * G, 40 * G, "inlet"), feed or Feed(1000, 5), mode, habits, present)
    task.true_uj = G
    return task


def fault_of(check, *arguments):
    try:
        check(*arguments)
    except Fault as fault:
        return fault.code
    return None


def moving(least, most):
    return Offset(least, 0, most, 10, 1)


@pytest.mark.parametrize(
    ("error", "resolution", "seen", "steady", "expected"),
    [
        (900, 10, [], True, ("pass", "", 0)),
        (901, 10, [], True, ("fail", "", 0)),
        (900, 10, [], False, ("error", "unsteady", 0)),
        (901, 10, [], False, ("error", "unsteady", 0)),
        (900, 101, [moving(0, 90)], True, ("error", "too-coarse", 0)),
        (900, 101, [moving(0, 90), moving(-91, 0)], True, ("error", "contact", -91)),
        (900, 10, [moving(-100, 0), moving(-200, 0), moving(-150, 0)], False, ("error", "contact", -200)),
        (0, 10, [moving(0, 900), moving(-900, 0)], True, ("error", "contact", 900)),
        (901, 10, [moving(-50, 50)], True, ("error", "contact", -50)),
    ],
)
def test_why_a_point_has_no_verdict(error, resolution, seen, steady, expected):
    found = verdict.judge(task_of(), Limits(1000, 100, 900, resolution, True), G + error, seen, steady)
    assert (found.error_ppb, found.verdict, found.fault, found.doubtful_nk) == (error, *expected)


def test_a_point_is_steady_unless_it_is_said_not_to_be():
    assert verdict.judge(task_of(), FINE, G, []).verdict == "pass"


def test_a_fail_is_confirmed_beyond_the_limit_and_within_twice_u_and_the_steps():
    pairs = [(1000, 901), (1000, 900), (-1000, -901), (1000, 1220), (1000, 1221), (1221, 1000)]
    found = [verdict.confirms(task_of(), FINE, G + first, G + second) for first, second in pairs]
    assert found == [True, False, True, True, False, False]


def test_a_meter_in_service_fails_only_beyond_the_law_and_u():
    in_service = Limits(1000, 100, 1000, 0, True)
    in_service.lawful_ppb = 1400
    found = [verdict.by_limits(error, in_service) for error in (1000, 1001, 1500, 1501, -1501)]
    assert found == ["pass", "error", "error", "fail", "fail"]


@pytest.mark.parametrize(
    ("error", "accept", "resolution", "expected"),
    [
        (900, 900, 100, "pass"),
        (900, 900, 101, "error"),
        (1000, 1000, 1, "error"),  # a declared U does not hold the steps, whatever the rule
        (901, 900, 200, "fail"),
        (901, 900, 201, "error"),
        (1101, 900, 201, "error"),
        (1102, 900, 201, "fail"),
        (1, 0, 0, "fail"),
    ],
)
def test_a_declared_verdict_under_an_mpe_of_1000(error, accept, resolution, expected):
    assert verdict.by_limits(error, Limits(1000, 100, accept, resolution, False)) == expected


def test_a_declared_u_is_raised_by_noise_and_contacts():
    assert limits.declared_ppb(300_000, -G, 299_999, 4, 0) == 300_000
    assert limits.declared_ppb(300_000, -G, 400_000, 4, 0) == 400_000
    assert limits.declared_ppb(300_000, -2 * G, 0, 1, 400_000) == 500_000
    assert limits.contact_nk(1835, 500) == 1_414_213  # a millikelvin in each of two sensors


def test_the_resolution_has_one_step_of_energy_and_two_of_volume():
    assert limits.resolution_ppb(1, 3 * G, 1, 7 * G) == 2
    assert limits.resolution_ppb(7, G, 5, G) == 17
    assert [limits.doubtful_ul(pulse, 10) for pulse in (1, 10, 19, 20, 21)] == [10, 0, 10, 0, 0]


@pytest.mark.parametrize(
    ("seen", "noise"),
    [
        ([], 10_000),
        ([(1, 0, 90_000)], 10_000),
        ([(5, 0, 19_416)], 10_000),  # four degrees of freedom allow 1 + 1.82 + 0.95 times the variance
        ([(5, 0, 19_417)], 23_780),  # and then add a half
        ([(5, 20_000, 24_020)], 10_000),  # half the step's square is the display's
        ([(5, 20_000, 24_021)], 23_780),
        ([(3, 0, 40_000), (3, 90_000, 0)], 34_641),
    ],
)
def test_the_noise_that_the_readings_show(seen, noise):
    found = [Offset(0, 0, 0, step, count, deviation) for count, step, deviation in seen]
    assert offsets.observed_noise_nk(10_000, found) == noise


def test_the_deviation_of_the_offsets():
    seen = offsets.Offsets(0, 1)
    for offset in (1000, 3000):
        seen.add({"t1": Value(offset, 1), "t2": Value(0, 1)}, offset)
    assert seen.summary().deviation_nk == 1414


@pytest.mark.parametrize(
    ("noise", "steps", "marks", "steady"),
    [
        (0, {}, [(500, 500_010)], True),
        (0, {}, [(500, 499_989)], False),
        (0, {"volume": 2}, [(500, 502_010)], True),
        (0, {"volume": 2}, [(500, 502_011)], False),
        (G // 100, {}, [(500, 512_510)], True),  # five times 1 % of 250 µl, over four independent integrations
        (G // 100, {}, [(500, 512_511)], False),
        (G // 100, {}, [(1000, 1_000_011)], False),
        (0, {}, [(200, 0), (500, 200_000)], True),  # shown late
        (0, {}, [(200, 500_000), (500, 500_000)], False),
    ],
)
def test_a_mark_lies_on_the_line(noise, steps, marks, steady):
    assert is_steady(task_of(**steps), noise, 10**6, marks) == steady
    cooling = task_of(**steps)
    cooling.point.delta_nk = -G
    assert is_steady(cooling, noise, 10**6, marks) == steady


def comparison_of(*marks, step=100):
    found = billing.Comparison(Counter("heat_fine", 20, "heat"), shown(heat_fine=1, heat=step))
    found.marks += marks
    return found


@pytest.mark.parametrize(
    ("marks", "proven", "disagrees"),
    [
        ([], False, False),
        ([(1, 0)], False, False),
        ([(10_001, 10_100)], False, False),  # it may count 10,200 for 10,000
        ([(10_002, 10_100)], True, False),
        ([(9999, 9900)], False, False),  # or 9800
        ([(9998, 9900)], True, False),
        ([(99_999, 100_100)], True, False),
        ([(99_998, 100_100)], False, True),
        ([(100_001, 99_900)], True, False),
        ([(100_002, 99_900)], False, True),
        ([(60, 0), (99_950, 100_000)], False, True),  # only the last two readings tell
    ],
)
def test_a_billing_register_is_proven_within_two_per_cent(marks, proven, disagrees):
    found = comparison_of(*marks)
    assert (found.is_proven(), found.disagrees()) == (proven, disagrees)


def test_the_range_of_a_billing_register():
    assert [comparison_of((fine, 0)).range_ppb() for fine in (1, 2)] == [None, (-34_333_333_334, 99 * G)]
    assert comparison_of((4, 0)).range_ppb() == (-21 * G, 32_333_333_334)
    assert comparison_of((10_001, 10_100), (10_051, 10_200)).range_ppb()[1] == 20_000_000  # by the first two
    assert comparison_of().sure_uj() == 104 * 101


@pytest.mark.parametrize("portion", [3, 70, 1300])
def test_the_search_proves_a_sound_register_with_a_part_of_the_sure_energy(portion):
    def reading(fed):
        return {"heat_fine": Value(fed, 1), "heat": Value(fed // 1000 * 1000, 1000)}

    for phase in range(0, 1000, 125):
        comparison, fed = comparison_of(step=1000), phase
        search = billing.Search(comparison, portion, comparison.sure_uj())
        while portions := search.next_portions():
            comparison.add(reading(fed), reading(fed + portions * portion))
            fed += portions * portion
        assert comparison.is_proven()
        assert fed - phase < comparison.sure_uj() / 2


def test_the_search_feeds_no_more_than_it_may_and_nothing_once_the_registers_disagree():
    search = billing.Search(comparison_of(), 10, 35)
    assert sum(search.next_portions() for _ in range(20)) == 3
    assert billing.Search(comparison_of((1000, 0)), 10, 10**6).next_portions() == 0


def test_a_point_is_rated_if_its_true_or_its_nominal_temperatures_are():
    rated, outside = Rated(3, 10, 20, 50), (0, 0)
    within, beyond = [(23, 20), (40, 50)], [(22, 20), (39, 50), (19, 25), (51, 45)]
    assert all(rated.has_point(pair, outside) and rated.has_point(outside, pair) for pair in within)
    assert not any(rated.has_point(pair, pair) for pair in beyond)
    assert Rated(3, None, None, None).has_point((-99, 999), outside)


def test_a_type_number():
    found = [guards.is_other_type(number, "803") for number in ("", "603", "803-A", "603-A")]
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
    arguments = "heat", mode, named.split(), shown(**dict.fromkeys(present.split(), 1))
    if missing:
        with pytest.raises(Fault, match=f"'no-register', '{missing}'"):
            guards.check_registers(*arguments)
    else:
        guards.check_registers(*arguments)


def test_nothing_is_fed_that_could_give_no_verdict_or_be_billed():
    most = pulse_input.MOST_PULSES
    tasks = [
        (task_of(mode="non-legal", heat_fine=UJ_PER_WH), None),
        (task_of(mode="non-legal", heat_fine=UJ_PER_WH - 1), "test-mode"),
        (task_of(Feed(most, 1, most, 1)), None),
        (task_of(Feed(most, 1, most + 1, 1)), "beyond-command"),
        (task_of(volume=500), None),
        (task_of(volume=501), "too-coarse"),
        (task_of(Feed(10**20, 1), volume=1), "beyond-register"),
    ]
    assert [fault_of(guards.check_feed, task, FINE) for task, _ in tasks] == [code for _, code in tasks]
    short = task_of()
    short.energy.digits = 8
    assert fault_of(guards.check_feed, short, FINE) == "beyond-register"
    pairs = (999, 999), (1000, 0), (0, 1000)
    found = [fault_of(guards.check_feed, task_of(), Limits(1000, u, 0, step, True)) for u, step in pairs]
    assert found == [None, "too-uncertain", "too-coarse"]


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
    task = task_of()
    task.window_nk = window or task.window_nk
    fault = guards.temperature_fault(task, {"t2": Value(t2, step)})
    assert (fault and fault.code) == code


def test_no_energy_is_the_meters_error_only_if_it_showed_that_it_was_fed():
    def found(start, **stop):
        present = shown(**dict.fromkeys(start.split(), 1))
        later = {name: Value(amount, 1) for name, amount in stop.items()}
        return fault_of(guards.check_counted, task_of(present=present), present, later)

    assert found("heat volume t1", heat=0, volume=1000, t2=0) is None
    assert found("heat volume t1", heat=0, volume=1000) == found("heat t1 t2", heat=0) == "no-energy"
    assert found("heat", heat=1) is None
    assert found("heat volume", heat=1, volume=999) == found("heat volume", heat=1, volume=1001) == "volume"


def test_the_registers_of_a_task():
    steps = {"heat_fine": 1, "volume": 10, "volume_fine": 1, "t1": 1}
    billed, unbilled = task_of(**steps), task_of(mode="non-legal", **steps)
    assert billed.counters == unbilled.counters == ["heat_fine", "volume_fine", "heat", "volume"]
    assert (billed.frozen, unbilled.frozen, task_of().counters) == ([], ["heat", "volume"], ["heat"])
    assert [use_of(delta) for delta in (1, 0, -1)] == ["heat", "cooling", "cooling"]
    assert list(registers.of_other_use(shown(cooling=1, cooling_fine=1, **steps), "heat")) == [
        "cooling",
        "cooling_fine",
    ]
    assert [registers.quantity_of(name) for name in ("volume_fine", "t1")] == ["volume", "temperature"]


def test_a_meter_that_cuts_each_pulse_may_drop_a_step_at_each():
    tasks = task_of(Feed(1000, 1, 7, 1)), task_of()
    assert tasks[0].energy_step_uj() == 10
    for task in tasks:
        task.cuts_each_pulse = True
    assert [task.energy_step_uj() for task in tasks] == [70, 10]


def test_the_integrations_that_a_feed_is_spread_over():
    feeds = Feed(1, 9), Feed(1, 9, 1, 1), Feed(1, 9, 3, 10**7), Feed(1, 9, 10**4, 10**6), Feed(1, 9, 3, 1)
    feeds[-1].portions = (1, 2)
    assert [task_of(feed).integrations() for feed in feeds] == [9, 1, 3, 5000, 9]


def test_the_waits_of_a_meter():
    habits = Habits(7, 2000, 500, 0)
    assert (habits.settling_ms(True), habits.settling_ms(False)) == (2000, 66_000)
    assert (habits.trailing_ms(), habits.confirming_ms(), habits.independent(3)) == (500, 66_000, 3)
    habits.measured = True
    assert habits.settling_ms(False) == 2000
    habits.measured, habits.settle_ms, habits.lag_ms, habits.independent_ms = False, 70_000, 501, 5000
    assert (habits.settling_ms(False), habits.trailing_ms(), habits.confirming_ms()) == (70_000, 501, 72_000)
    assert [habits.independent(count) for count in (0, 4, 5)] == [1, 1, 2]


def approach_of(*moves, task=None):
    """It begins at 1000 ms, with t2 1000 nK too low. A move is what it lacks then, and when."""
    approach = Approach(task or task_of(t2=5), {"t2": Value(40 * G - 1000, 5)}, 1000)
    for lacking, now_ms in moves:
        approach.add({"t2": Value(40 * G - lacking, 5)}, now_ms)
    return approach


def test_temperatures_that_crept_must_stand_for_as_long_again():
    crept = (900, 2000), (834, 5000)  # a move is more than a step and six deviations
    assert [bool(approach_of(*crept).creeping(now_ms)) for now_ms in (8999, 9000)] == [True, False]
    for second in (835, 2000, -900):
        assert not approach_of((900, 2000), (second, 5000)).creeping(5000)
    assert not approach_of((0, 5000)).creeping(5000)
    assert not approach_of(*crept, task=task_of(measured=True, t2=5)).creeping(5000)


def test_temperatures_are_slow_after_an_integration_and_two_seconds():
    assert [approach_of((0, now_ms)).was_slow() for now_ms in (5000, 5001)] == [False, True]
    assert not approach_of((0, 9000), task=task_of(measured=True, t2=5)).was_slow()


def test_how_long_the_temperatures_are_waited_for():
    measured, slow = task_of(measured=True, t2=5), task_of(t2=5)
    slow.integration_ms = 5000
    assert [approach_of((0, 9000), task=measured).deadline_ms(ms, 100) for ms in (0, 5000)] == [1100, 3100]
    assert (approach_of().deadline_ms(0, 100), approach_of(task=slow).deadline_ms(0, 100)) == (33_100, 65_100)
    assert [approach_of((0, ms)).deadline_ms(0, 100) for ms in (9000, 10**7)] == [49_100, 1_833_100]
    assert approach_of((0, 9000)).deadline_ms(100_000, 100) == 130_100
