"""When a dose arrived, and when its energy did."""

import pytest

from tests.shared.ledger import UNIT, Ledger


def turn_of(steps, lasts_ms, looks):
    """A look each second; its word names the registers that rose: v, f for the fine energy, and h for the billed."""
    book = Ledger(steps)
    book.ms = 0
    book.series("probe", 1).dose(10 * looks.count("v") or 1, lasts_ms)
    for risen in looks.split():
        book.look(volume=10 * ("v" in risen), heat_fine="f" in risen, heat="h" in risen)
    return book.evidence().turns[0]


@pytest.mark.parametrize(
    ("lasts_s", "looks", "moves_s", "arrived_s", "late_s"),
    [
        (0, "- vf - -", [2], 2, None),
        (0, "vf - vf vf -", [1, 3, 4], 4, None),
        (3, "vf vf - -", [1, 2], 3, None),  # nothing moved after the last pulse
        (0, "- - - -", [], 4, None),
        (0, "v f - -", [1], 1, (0, 1)),
        (0, "- vf - f -", [2], 2, (1, 2)),
        (0, "v f - h", [1], 1, (2, 3)),
        (0, "v f f f", [1], 1, (2, 3)),
    ],
)
def test_a_dose_has_arrived_with_the_last_of_its_volume(lasts_s, looks, moves_s, arrived_s, late_s):
    turn = turn_of({"volume": 10, "heat_fine": 1, "heat": 1}, 1000 * lasts_s, looks)
    assert turn.moves == [(1000 * s - 1000, 1000 * s) for s in moves_s]
    assert (turn.arrived_ms, turn.waited_ms) == (1000 * arrived_s, 1000 * (len(looks.split()) - arrived_s))
    assert turn.late_ms == (tuple(1000 * s for s in late_s) if late_s else (-1, 0))


@pytest.mark.parametrize(("lasts_s", "arrived_s"), [(0, 2), (2, 2), (3, 4)])
def test_test_pulses_have_arrived_with_the_first_after_the_dose_and_are_never_late(lasts_s, arrived_s):
    turn = turn_of({"heat_fine": 1}, 1000 * lasts_s, "- f - f f -")
    assert (turn.moves, turn.arrived_ms, turn.late_ms) == ([(1000, 2000)], 1000 * arrived_s, (-1, 0))
    assert (turn.rise_uj, turn.rise_ul) == (3 * UNIT, 0)
