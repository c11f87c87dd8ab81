"""The counter input, with its PIO programs run by the simulator."""

import pytest

from calorig.support.errors import BenchError
from calorig.unit import Counted, Unit
from calorig_core.fault import Fault
from tests.support import make_rig


def counting(filter_us=10, **unit):
    rig = make_rig(unit=unit)
    opened = Unit(rig.usb)
    opened.start_counter(filter_us)
    return rig, opened


def play(rig, *times_us):
    """Conducting and not, in turn, for these times."""
    for index, time_us in enumerate(times_us):
        rig.world.counter_input.conduct(1 - index % 2)
        rig.timeline.advance(time_us)


@pytest.mark.parametrize("board", ["reference", "starter"])
@pytest.mark.parametrize(("count", "on_us"), [(1, 25), (3, 14), (3423, 36), (100_003, 25)])
def test_bursts_at_20_khz_are_counted_exactly(board, count, on_us):
    rig, unit = counting(board=board)
    for _ in range(2):
        rig.world.counter_input.burst(count, 50, on_us)
    rig.run_for(2 * count * 50 + 100)
    assert unit.counted() == Counted(2 * count, 2 * count, False)


@pytest.mark.parametrize(("on_us", "pulses"), [(8, 0), (25, 1000)])
def test_a_burst_counts_as_its_single_edges_do(on_us, pulses):
    rig, unit = counting()
    play(rig, *[on_us, 50 - on_us] * 1000)
    assert unit.counted() == Counted(pulses, 1000, False)
    unit.start_counter()
    rig.world.counter_input.burst(1000, 50, on_us)
    rig.run_for(60_000)
    assert unit.counted() == Counted(pulses, 1000, False)


def test_a_bouncing_contact_counts_once():
    rig, unit = counting(2000)
    play(rig, *[300, 200, 500, 300, 30_000, 400, 200, 30_000] * 3)
    assert unit.counted() == Counted(3, 12, False)


def test_a_pulse_under_way_at_the_start_is_not_counted_and_an_abort_loses_none():
    rig = make_rig()
    unit = Unit(rig.usb)
    rig.world.counter_input.conduct(1)
    unit.start_counter()
    assert unit.counted() == Counted(0, 0, True)
    play(rig, 100, 100, 100, 100)
    unit.abort()
    play(rig, 100, 100)
    assert unit.counted().pulses == 2


def test_a_counter_that_was_not_started_gives_no_zero():
    with pytest.raises(Fault, match="not-counting"):
        Unit(make_rig().usb).counted()


def test_the_first_board_says_that_it_has_none():
    unit = Unit(make_rig(unit={"revision": 1}).usb)
    with pytest.raises(BenchError, match="board has no counter"):
        unit.start_counter()
    with pytest.raises(Fault, match="no-counter"):
        unit.link.ask("count", filter_us=10)
