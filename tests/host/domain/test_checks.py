"""What follows from a unit's checks. They have the entries 10, 20 and so on, and a shift of 1 % is out of control."""

import datetime

import pytest
from pytest import approx

from calorig.domain.check_limits import BaselineShift, Drift, Value
from calorig.domain.checks import Check, Gate, Judged, Place, Reach, Restart, last_point
from tests.host.domain.made_up_runs import METER, measured

RESTART = Restart(None, "Operator A", "Another check meter")


def at(entry, hour=0, imported=False):
    return Place(datetime.datetime(2026, 1, 1, hour), entry, imported)


def check(*errors_pct, delta_k=3, **keys):
    """An error for each point, or None."""
    values = [Value(point, delta_k, error, 0.1, 1.4) for point, error in enumerate(errors_pct, 1) if error is not None]
    return Check("", None, "A", "pulses", 4, tuple(values), True)._replace(**keys)


def gate_of(*events):
    placed = [event._replace(place=at(10 * count)) for count, event in enumerate(events, 1)]
    return Gate(one._replace(run=str(one.place.entry)) if isinstance(one, Check) else one for one in placed)


def entries(checks):
    return [one and one.place.entry for one in checks]


GOOD, BAD, OTHER, ON_TWO = check(0, 0), check(0, 1), check(0, 0, meter="B"), check(0, 0, wires=2)
FIRST_POINT = check(0, meter="B")


@pytest.mark.parametrize(
    ("events", "standing", "is_closed"),
    [
        ([GOOD], "first", False),
        ([GOOD, GOOD], "good", False),
        ([GOOD, BAD], "out", True),
        ([GOOD, BAD, GOOD], "good", False),
        ([GOOD, BAD, GOOD, BAD], "out", True),
        ([GOOD, check(0, 0, found_out=True)], "out", True),
        ([GOOD, check(1, whole=False)], "out", True),
        ([GOOD, check(0, 0, whole=False)], "incomplete", False),
        ([GOOD, check(0)], "incomplete", False),
        ([GOOD, check(whole=False, wrong_points=(2,))], "out", True),
        ([GOOD, check(whole=False, wrong_points=(3,))], "incomplete", False),
        ([GOOD, check(0, 1, delta_k=3.99)], "out", True),
        ([GOOD, check(0, 1, delta_k=4)], "incomplete", False),  # other resistors
        ([check(0), GOOD, BAD], "out", True),
        ([GOOD, BAD, OTHER], "no-baseline", True),
        ([GOOD, BAD, RESTART, FIRST_POINT], "first", True),
        ([GOOD, BAD, RESTART, FIRST_POINT, FIRST_POINT], "good", False),
        ([GOOD, RESTART, GOOD, BAD, OTHER], "no-baseline", True),
        ([FIRST_POINT, GOOD, BAD, FIRST_POINT], "incomplete", True),
        ([FIRST_POINT, GOOD, check(1, 0), FIRST_POINT], "good", False),
        ([FIRST_POINT, GOOD, BAD, check(1, 0), FIRST_POINT], "incomplete", True),
        ([FIRST_POINT, GOOD, BAD, OTHER], "incomplete", True),  # it has nothing to compare the second point with
        ([GOOD, ON_TWO, BAD._replace(wires=2), GOOD], "incomplete", True),
        ([GOOD, ON_TWO, GOOD, BAD._replace(wires=2), BAD, GOOD], "incomplete", True),
        ([ON_TWO, GOOD, BAD, ON_TWO], "good", False),
        ([GOOD, OTHER, BAD, OTHER], "no-baseline", True),  # its baseline may hold the fault
        ([GOOD, OTHER, GOOD, BAD, OTHER], "good", False),
    ],
)
def test_the_standing_of_the_last_check(events, standing, is_closed):
    gate = gate_of(*events)
    assert (gate.events[-1].standing, bool(gate.closed_by)) == (standing, is_closed)
    assert gate.copy().events == gate.events


def test_good_checks_join_the_baseline_and_the_drift_counts_from_the_first():
    gate = gate_of(check(0.1, 0), check(0.3, 0), check(0.4, -0.1))
    worst = gate.events[-1].worst
    assert (worst.point, worst.shift_pct) == (1, approx(0.2))
    assert gate.drifts(gate.good[-1])[1] == approx((0.3, 0.02**0.5))


def test_the_worst_point_is_the_one_nearest_to_its_limit():
    shifts = BaselineShift(1, 0.3, 2, False, Drift()), BaselineShift(2, -0.2, 0.4, False, Drift())
    assert Judged(GOOD, "good", shifts).worst.point == 2


@pytest.mark.parametrize(
    ("events", "good", "doubted"),
    [
        ([GOOD, GOOD, BAD, GOOD], [10, 20, 40], [25, 35]),
        ([GOOD, BAD, GOOD, BAD], [10, 30], [15, 25, 35, 45, 55]),
        ([check(found_out=True)], [], [5, 15, 25, 35, 45, 55]),
        ([GOOD, OTHER, OTHER, BAD], [10], [15, 25, 35, 45, 55]),
        ([OTHER, RESTART, GOOD, OTHER, BAD], [10], [15, 25, 35, 45, 55]),
        ([FIRST_POINT, GOOD, GOOD, FIRST_POINT, check(1, 0)], [10, 30, 40], [45, 55]),
        ([FIRST_POINT, GOOD, GOOD, FIRST_POINT, check(1, 0), BAD], [10, 30, 40], [35, 45, 55]),
        ([GOOD, BAD, GOOD._replace(wires=2, found_out=True), BAD], [10], [5, 15, 25, 35, 45, 55]),
        (
            [FIRST_POINT, GOOD, GOOD, FIRST_POINT, BAD, RESTART, FIRST_POINT, check(1, meter="B")],
            [10, 30, 40],
            [35, 45, 55],
        ),
        ([FIRST_POINT, GOOD, check(1, 0), BAD], [10], [5, 15, 25, 35, 45, 55]),
    ],
)
def test_runs_are_in_doubt_since_the_last_good_check_of_the_points_that_are_out(events, good, doubted):
    gate = gate_of(*events)
    assert (entries(gate.good), [entry for entry in range(5, 60, 10) if gate.lapse_at(at(entry))]) == (good, doubted)


@pytest.mark.parametrize(
    ("entry", "points", "wires", "around"),
    [
        (5, [1], 4, [None, 20]),
        (15, [1], 4, [10, 20]),
        (25, [1], 4, [20, 30]),
        (15, [1, 2], 4, [None, 30]),  # the second check has nothing to compare point 2 with
        (25, [1], 2, [None, None]),
        (35, [1], 4, [30, None]),
    ],
)
def test_the_good_checks_around_a_run_cover_its_points_and_wires(entry, points, wires, around):
    gate, reach = gate_of(check(0), GOOD, GOOD), Reach(frozenset(points), wires)
    assert (entries(gate.good_around(at(entry), reach)), gate.proves(at(entry), reach)) == (around, all(around))


def test_a_bench_is_proven_only_after_its_last_lapse():
    gate = gate_of(GOOD, GOOD, BAD, GOOD)
    assert not gate.proves(at(45), Reach())
    gate.take(GOOD._replace(run="50", place=at(50)))
    assert [gate.proves(at(entry), Reach()) for entry in (15, 35, 45)] == [False, False, True]
    assert not gate_of(GOOD, GOOD, BAD).proves(at(15), Reach())


def test_checks_are_taken_as_they_were_stored_and_imported_ones_by_their_time():
    places = [at(1, 1), at(2, 5), at(3, 4), at(4, 2, True), at(5, 0, True), at(6, 9, True)]
    gate = Gate(GOOD._replace(place=place) for place in reversed(places))
    assert entries(event.check for event in gate.events) == [5, 1, 4, 2, 3, 6]
    gate = Gate(GOOD._replace(place=place) for place in (at(1, 1), at(2, 5), at(3, 3, True)))
    assert entries(event.check for event in gate.events) == [1, 3, 2]
    assert not any(place.is_before(place) for place in places)


@pytest.mark.parametrize(
    ("keys", "whole", "found_out", "wrong_points"),
    [
        ({}, True, False, ()),
        ({"verdict": "fail"}, True, False, ()),
        ({"points": ()}, False, False, ()),
        ({"verdict": "error", "fault": "check-meter"}, False, True, ()),
        ({"verdict": "error", "fault": "temperature"}, False, False, (2,)),
    ],
)
def test_a_check_from_its_record(keys, whole, found_out, wrong_points):
    found = Check.of(measured(0, meter=METER.changed(serial=" 007a")).changed(**keys), at(1))
    assert (found.meter, found.whole, found.found_out, found.wrong_points) == ("7A", whole, found_out, wrong_points)


def test_a_wrong_temperature_counts_only_after_another_point_has_proved_the_leads():
    run = measured(0).changed(verdict="error", fault="temperature", points=())
    unfed = tuple(one.changed(doses=()) for one in run.series[:2])
    series = run.series, run.series[2:], unfed + run.series[2:], run.series[:3]
    assert [Check.of(run.changed(series=one), at(1)).wrong_points for one in series] == [(2,), (), (), (2,)]


def test_a_run_without_samples_ended_at_the_last_of_its_points():
    run = measured(0)
    points = tuple(run.points[0].changed(point=number) for number in (3, 1, 2))
    assert last_point(run.changed(series=(), points=points)) == [2]
