"""Whether a unit was sound on the day of a run."""

import datetime

import pytest

from calorig.domain import unit_state
from tests.host.domain.made_up_runs import UNIT, run_of


@pytest.mark.parametrize(
    ("days", "warmer_k", "unit", "sound"),
    [
        *[(days, 0, {}, 0 <= days <= 365) for days in (-1, 0, 365, 366)],
        *[(0, k, {}, abs(k) == 5) for k in (-5.01, -5, 5, 5.01)],
        (0, None, {}, True),
        (0, 0, {"certifiable": False}, False),
        (0, 0, {"calibration": None}, False),
    ],
)
def test_a_unit_is_sound_for_a_year_and_within_its_room_range(days, warmer_k, unit, sound):
    started = datetime.datetime(2026, 1, 1) + datetime.timedelta(days)
    run = run_of(started=started, board_c=None if warmer_k is None else UNIT.room_c + warmer_k)
    assert unit_state.is_sound(run.changed(unit=run.unit.changed(**unit))) == sound


def test_without_a_calibration_nothing_is_said_of_it():
    run = run_of()
    run = run.changed(unit=run.unit.changed(calibration=None))
    assert not any([unit_state.overdue(run), unit_state.before_calibration(run), unit_state.outside_room(run, 99)])
