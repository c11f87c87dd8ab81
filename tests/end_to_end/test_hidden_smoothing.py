"""A meter that takes temperatures seldom, and bills with smoothed ones while it shows the raw ones."""

import pytest

from tests.support import make_rig, run_on

HABITS = {"kind": "heat", "smoothing": 0.02, "shows_raw_temperatures": True}


@pytest.mark.parametrize(
    ("mode", "seed", "every_s"), [("pulses", 0, 32), ("non-legal", 1, 32), ("pulses", 2, 16), ("non-legal", 3, 30)]
)
def test_the_smoothing_does_not_cancel_a_gain_error_into_a_pass(mode, seed, every_s):
    """Each jump leaves the energy about 2 % low until the next measurement."""
    rig = make_rig(mode, seed=seed, gain_error_pct=1.8, temperature_every_s=every_s, **HABITS)
    assert run_on(rig, mode=mode).verdict != "pass"
