"""The check's limits, on made-up errors with a known scatter."""

import datetime
import random

from calorig.domain.check_limits import Value
from calorig.domain.checks import Check, Gate, Place

SD_PCT = 0.1


def check(entry, errors_pct, sd_pct=SD_PCT):
    values = tuple(Value(point, 3.3, error, sd_pct, 1.4) for point, error in enumerate(errors_pct, 1))
    return Check(
        str(entry), Place(datetime.datetime(2025, 3, 1, tzinfo=datetime.UTC), entry), "1", "pulses", 4, values, True
    )


def standings(checks):
    return [event.standing for event in Gate(checks).events]


def test_false_alarms_are_rare_from_the_second_check_on():
    draw = random.Random(1)
    units = [
        standings(check(entry, [draw.gauss(0.3, SD_PCT) for _ in range(5)]) for entry in range(30)) for _ in range(200)
    ]
    assert 0 < sum(unit.count("out") for unit in units) < 0.005 * 200 * 29


def test_a_slow_drift_is_not_followed():
    assert "out" in standings(check(entry, [0.005 * entry]) for entry in range(100))


def test_a_meter_that_scatters_more_than_its_profile_says_gets_wider_limits():
    steady = [check(entry, [0]) for entry in range(20)]
    restless = [check(entry, [0.15 * (-1) ** entry]) for entry in range(20)]
    assert [standings([*history, check(20, [0.45])])[-1] for history in (steady, restless)] == ["out", "good"]


def test_a_very_short_check_does_not_reopen_the_gate():
    assert standings([check(0, [0]), check(1, [1]), check(2, [1], sd_pct=1)]) == ["first", "out", "incomplete"]
