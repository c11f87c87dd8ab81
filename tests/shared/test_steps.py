"""The steps of a point, against a scripted meter that gives only what it is asked for."""

import pytest
from calorig_core.habits import Habits
from calorig_core.task import Feed, Setpoint, Task

from calorig_core import point
from calorig_core.equipment import Equipment, Status
from calorig_core.fault import Fault
from calorig_core.measurement import Measurement
from calorig_core.registers import Value

G = 10**9


class Scripted(Equipment):
    """100 µl and 777 µJ arrive with the last pulse. `change(bench)` gives the registers that are otherwise."""

    def __init__(self, change=lambda bench: {}, pulsing_ms=0, working_ms=0):
        self.ms, self.fed_ms, self.steps, self.reads = 0, None, [], []
        self.change, self.pulsing_ms, self.working_ms = change, pulsing_ms, working_ms

    def now_ms(self):
        return self.ms

    def sleep_ms(self, ms):
        self.ms += ms

    def select(self, number):
        self.steps.append(number)

    def has_command(self):
        return True

    def announce(self, step):
        self.steps.append(step)

    def since_fed(self):
        return -1 if self.fed_ms is None else self.ms - self.fed_ms

    def read(self, names):
        self.ms += 100
        self.reads.append(self.since_fed())
        done = self.since_fed() >= self.pulsing_ms
        shown = {
            "t1": 80 * G,
            "t2": 65 * G,
            "heat_fine": 777 * done,
            "volume_fine": 100 * done,
            "heat": 0,
        } | self.change(self)
        return {name: Value(shown[name], 1) for name in names}

    def start_pulses(self, feed):
        self.fed_ms = self.ms

    def send_command(self, feed):
        self.fed_ms = self.ms
        return True

    def status(self):
        return Status(2, self.since_fed() < self.pulsing_ms, 2, 2)


def task(margin_ms=0, volume=True, frozen=False, integration_ms=2000):
    names = ["t1", "t2", "heat_fine"] + ["volume_fine"] * volume + ["heat"] * frozen
    habits, mode = Habits(7, integration_ms, margin_ms, 0), "non-legal" if frozen else "pulses"
    habits.measured = True
    return Task(Setpoint(2, 80 * G, 65 * G, "inlet"), Feed(100, 1), mode, habits, dict.fromkeys(names, Value(0, 1)))


def outcome(bench, given=None):
    given = given or task()
    if bench.working_ms:
        given.feed.integrations = bench.working_ms // given.integration_ms
    else:
        given.feed.pulses, given.feed.period_us = 2, bench.pulsing_ms * 1000
    bench.measurement = Measurement(bench, given, {})
    try:
        start, stop = point.measure(bench.measurement, given)
        return given.measured_uj(start, stop)
    except Fault as fault:
        return fault.code


def test_a_quick_meter_is_fed_after_one_integration_and_read_at_once():
    bench, given = Scripted(), task()
    assert outcome(bench, given) == 777
    assert (bench.steps, bench.fed_ms, bench.ms) == (["settle", 2, "feed", "count"], 2100, 2300)
    assert list(vars(bench.measurement.offsets.summary()).values()) == [0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("t2_nk", "expected"),
    [
        (66_200_000_000, 777),
        (66_200_000_001, "temperature"),
        (63_799_999_999, "temperature"),
        (185 * G, "open"),
        (0, "shorted"),
    ],
)
def test_the_window_around_a_temperature(t2_nk, expected):
    bench = Scripted(lambda bench: {"t2": t2_nk})
    assert outcome(bench) == expected
    assert (bench.fed_ms is None) == (expected != 777)


@pytest.mark.parametrize("margin_ms", [0, 2000])
def test_a_meter_gets_three_integrations_two_margins_and_five_seconds(margin_ms):
    patience_ms = 11_000 + 2 * margin_ms
    bench = Scripted(lambda bench: {"t1": 0})
    assert (outcome(bench, task(margin_ms)), 0 < bench.ms - patience_ms <= 110) == ("shorted", True)
    for late_ms, expected in ((0, 777), (500, "volume")):
        due_ms = 4000 + patience_ms + late_ms + (margin_ms if late_ms else 0)
        bench = Scripted(
            lambda bench, due_ms=due_ms: {"volume_fine": 0} if bench.since_fed() < due_ms else {}, working_ms=4000
        )
        assert outcome(bench, task(margin_ms)) == expected


def test_temperatures_from_before_the_relays_moved_are_not_trusted():
    bench = Scripted(lambda bench: {"t1": 185 * G} if bench.ms > 1900 else {})
    assert (outcome(bench), bench.fed_ms) == ("open", None)


def test_a_sensor_lost_during_the_margin_is_not_fed():
    bench = Scripted(lambda bench: {"t1": 185 * G} if bench.ms > 3000 else {})
    assert (outcome(bench, task(2000)), bench.fed_ms) == ("open", None)


@pytest.mark.parametrize("fed", [False, True])
def test_a_meter_that_counts_by_itself_is_restless(fed):
    bench = Scripted(lambda bench: {"heat_fine": bench.ms} if (bench.fed_ms is not None) == fed else {})
    assert (outcome(bench), bench.fed_ms is not None) == ("restless", fed)


def test_energy_left_over_from_the_point_before_is_not_counted():
    def change(bench):
        return {"heat_fine": (5 if bench.ms > 1000 else 0) + 777 * (bench.since_fed() >= 0)}

    assert outcome(Scripted(change)) == 777


@pytest.mark.parametrize(("old_ul", "volume", "expected"), [(50, True, "volume"), (0, False, 777)])
def test_an_old_pulse_that_is_counted_between_two_telegrams_is_never_measured(old_ul, volume, expected):
    """The answer at 2100 ms has its registers from before the integration, and its temperatures from after it."""

    def change(bench):
        old, fed = bench.ms > 2100, bench.fed_ms is not None
        return {"heat_fine": 5 * old + 777 * fed, "volume_fine": old_ul * old + 100 * fed}

    assert outcome(Scripted(change), task(volume=volume)) == expected


@pytest.mark.parametrize(("margin_ms", "volume"), [(2000, True), (0, False)])
def test_energy_that_shows_late_is_waited_for(margin_ms, volume):
    bench = Scripted(lambda bench: {"heat_fine": 0} if bench.since_fed() < 1900 else {})
    assert outcome(bench, task(margin_ms, volume)) == 777


def test_a_contact_lost_for_one_integration_is_seen_whenever_that_is():
    for lost_ms in range(0, 8500, 250):
        bench = Scripted(
            lambda bench, at=lost_ms: {"t1": 185 * G} if 0 <= bench.since_fed() - at < 2000 else {}, 10_000
        )
        assert outcome(bench) == "open", lost_ms


def test_a_long_feed_is_watched_about_twice_a_minute():
    bench = Scripted(pulsing_ms=6_000_000)
    assert outcome(bench) == 777
    assert 195 <= sum(0 < ms < 6_000_000 for ms in bench.reads) <= 200


@pytest.mark.parametrize(("counted", "agrees"), [(90, False), (91, True), (109, True), (110, False)])
def test_the_volume_must_be_right_to_less_than_a_step(counted, agrees):
    start, stop = (
        {"heat_fine": Value(0, 1), "volume_fine": Value(0, 10)},
        {"heat_fine": Value(777, 1), "volume_fine": Value(counted, 10)},
    )
    if agrees:
        assert task().measured_uj(start, stop) == 777
    else:
        with pytest.raises(Fault, match="volume"):
            task().measured_uj(start, stop)


def test_a_billing_register_that_must_stand_still():
    bench = Scripted(lambda bench: {"heat": int(bench.fed_ms is not None)})
    assert outcome(bench, task(frozen=True)) == "billing-moved"


def test_a_meter_that_settles_late_is_fed_soon_after_and_not_pestered():
    bench = Scripted(lambda bench: {"t1": 185 * G} if bench.ms < 5000 else {})
    slow = task(integration_ms=34_000)
    assert outcome(bench, slow) == 777
    assert (bench.fed_ms, len(bench.reads)) == (6400, 6)  # it is asked every 2 s


def test_the_billing_register_is_read_anew_after_a_restless_start():
    bench = Scripted(
        lambda bench: {"heat": 1, "heat_fine": 5 + 777 * (bench.since_fed() >= 0)} if bench.ms > 1000 else {}
    )
    assert outcome(bench, task(frozen=True)) == 777


def test_a_meter_that_counts_once_an_integration_is_restless_too():
    bench = Scripted(lambda bench: {"heat_fine": bench.ms // 2000})
    assert (outcome(bench), bench.fed_ms) == ("restless", None)


@pytest.mark.parametrize(("margin_ms", "working_ms"), [(2000, 0), (0, 6000)])
def test_a_contact_lost_while_the_meter_works_off_the_volume_is_seen(margin_ms, working_ms):
    def change(bench):
        return ({"volume_fine": 0} if bench.since_fed() < 6000 else {}) | (
            {"t1": 0} if 1000 < bench.since_fed() < 3000 else {}
        )

    assert outcome(Scripted(change, working_ms=working_ms), task(margin_ms)) == "shorted"


def test_offsets_are_gathered_from_the_first_reading_to_the_last():
    bench = Scripted(lambda bench: {"t1": 80 * G + (-7 if bench.fed_ms is None else 9)})
    assert outcome(bench) == 777
    offset = bench.measurement.offsets.summary()
    assert (offset.least_nk, offset.most_nk) == (-7, 9)


def test_a_meter_without_a_volume_register_is_read_after_one_integration():
    bench = Scripted(lambda bench: {"t1": 0} if 0 <= bench.since_fed() < 1000 else {})
    assert outcome(bench, task(volume=False)) == "shorted"
    bench = Scripted()
    assert (outcome(bench, task(volume=False)), bench.since_fed()) == (777, 2200)


def test_a_volume_one_step_short_is_waited_for():
    assert outcome(Scripted(lambda bench: {"volume_fine": 99} if 0 <= bench.since_fed() < 1000 else {})) == 777
