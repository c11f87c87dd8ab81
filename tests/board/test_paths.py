"""What the board's own copper adds to a sensor, by ngspice from the Gerbers' tracks."""

import math
import re

import pytest

from calorig.domain.plans import TWO_WIRE_MOHM
from calorig.domain.uncertainty import COVERAGE_FACTOR
from tests.board.files import copper_of, place_mm, with_track
from tests.support import ROOT

pytestmark = [pytest.mark.xdist_group("board"), pytest.mark.usefixtures("ngspice")]

POINTS = (1, 2, 3, 4, 5)
MOST_DIFFERENCE_OHM = 3e-3
MOST_ON_FOUR_WIRES_OHM = 0.5e-3  # 1 mm of a track that force and sense share


@pytest.fixture(scope="module")
def paths(copper):
    from tools.board import paths

    return paths


@pytest.fixture(scope="module")
def added(paths, copper):
    return {(point, side): paths.added(copper, point, side) for point in POINTS for side in (1, 2)}


def unequal(added):
    differences_ohm = {point: added[point, 1].two_wires_ohm - added[point, 2].two_wires_ohm for point, _ in added}
    return [point for point, ohm in differences_ohm.items() if abs(ohm) > MOST_DIFFERENCE_OHM]


def not_kelvin(added):
    return [place for place, its in added.items() if abs(its.four_wires_ohm) > MOST_ON_FOUR_WIRES_OHM]


def test_on_two_wires_the_copper_of_t1_and_t2_is_equal(added):
    assert unequal(added) == []


def test_force_and_sense_meet_only_at_the_resistor(added):
    assert not_kelvin(added) == []


def test_the_ohmmeter_sees_what_a_four_wire_meter_sees(paths, copper, added):
    for side in (1, 2):
        seen = paths.added(copper, 1, side, paths.MOST_CONTACT_OHM, "OHMMETER")
        assert seen.four_wires_ohm == pytest.approx(added[1, side].four_wires_ohm, abs=1e-5)


def test_the_model_agrees_with_a_sum_by_hand(added):
    """Point 1. Lengths in mm as KiCad shows them; 35 µm of copper have 0.4926 mΩ for a square."""
    from_relay = 2.46 + 1.27 + 3.04 + 5.80 + 6.04 + 2.55
    force = 73.7 / 2 + 11.7 + from_relay
    sense = 86.0 / 2 + 16.1 + from_relay
    low_force, low_sense = 78.7 / 2, 92.7 / 2
    squares = force * sense / (force + sense) + low_force * low_sense / (low_force + low_sense)
    assert added[1, 1].two_wires_ohm == pytest.approx(squares * 0.4926e-3, rel=0.03)


def test_a_track_across_the_kelvin_joint_and_a_short_cut_are_found(paths, copper, order, tmp_path):
    """Neither changes a net, so no other check can see them."""
    across = with_track(
        order, tmp_path / "across", "calorig-F_Cu.gtl", place_mm(copper, "K4", 5), place_mm(copper, "K4", 8)
    )
    x_mm, y_mm = place_mm(copper, "R1", 2)
    shorter = with_track(across, tmp_path / "shorter", "calorig-B_Cu.gbl", (x_mm, y_mm), (x_mm, y_mm - 15.24))
    planted = copper_of(shorter)
    assert planted.nets() == copper.nets()
    found = {(point, side): paths.added(planted, point, side) for point in (2, 5) for side in (1, 2)}
    assert not_kelvin(found) == [(2, 2)]
    assert unequal(found) == [2]


def test_the_budgets_bound_covers_the_layout_with_its_worst_contacts(paths, copper, added):
    """Two rectangular bounds of TWO_WIRE_MOHM give the expanded uncertainty of t1 less t2."""
    covered_ohm = COVERAGE_FACTOR * math.sqrt(2 / 3) * TWO_WIRE_MOHM / 1000
    for point in POINTS:
        worst = paths.added(copper, point, 1, paths.MOST_CONTACT_OHM)
        assert 0.03 < worst.two_wires_ohm - added[point, 2].two_wires_ohm + MOST_DIFFERENCE_OHM <= covered_ohm


def test_the_manuals_figures(added):
    manual = (ROOT / "docs" / "hardware-design.md").read_text(encoding="utf-8")
    stated = re.search(r"^\| Copper on two wires, mΩ \| (.*) \|$", manual, re.M)[1].split(" | ")
    assert stated == [f"{added[point, 1].two_wires_ohm * 1e3:.1f}" for point in POINTS]
