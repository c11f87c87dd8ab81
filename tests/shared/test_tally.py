"""Test pulses as a meter's fine registers."""

import pytest

from calorig_core.fault import Fault
from calorig_core.tally import Tally


def test_pulses_go_to_the_use_of_the_point_at_which_they_came():
    tally = Tally(7, "heat-cooling")
    for pulses, use in ((10, "heat"), (13, "cooling"), (113, "heat")):
        tally.add(pulses, pulses, use, True)
    assert tally.reading(["heat_fine", "cooling_fine", "volume"]) == {"heat_fine": (770, 7), "cooling_fine": (21, 7)}


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("pulses", "harmless"), [(9999, 1), (10_000, 2), (20_000, 3)])
def test_one_glitch_is_harmless_and_one_more_in_ten_thousand_pulses(pulses, harmless, way):
    tally = Tally(1, "heat")
    tally.add(pulses, pulses + way * harmless, "heat", True)
    tally.add(pulses, 2 * pulses, "heat", False)
    with pytest.raises(Fault) as caught:
        tally.add(pulses, pulses + way * (harmless + 1), "heat", True)
    assert caught.value.args == ("disturbed", "", harmless + 1, pulses)
