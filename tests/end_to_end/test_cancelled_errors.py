"""A meter that counts too much, with a habit that takes as much away while it settles."""

import pytest

from tests.support import make_rig, run_on


@pytest.mark.parametrize(
    ("smoothing", "litres", "number"), [(0.2, 50, 2), (0.3, 50, 3), (0.5, 50, 5), (0.3, 10, 2), (0.3, 1000, 3)]
)
def test_hidden_smoothing_passes_no_bad_meter(smoothing, litres, number):
    meter = {"smoothing": smoothing, "shows_raw_temperatures": True, "litres_per_pulse": litres}
    point = run_on(make_rig(**meter), points=[number]).points[0]
    cancelling_pct = 100 / (1 + point.error_pct / 100) - 100
    gain_pct = max(cancelling_pct, 1.1 * point.mpe_pct)
    assert point.verdict != "fail"
    assert run_on(make_rig(gain_error_pct=gain_pct, **meter), points=[number]).verdict != "pass"
