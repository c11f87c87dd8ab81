"""Making the board's files, and planting faults in them."""

import csv
import shutil
from importlib.util import find_spec

from tests.support import need
from tools.board import fabricate

POINTS_C = [(44.3, 41), (80, 65), (160, 20), (15, 18.3), (6, 20)]


def ohm(celsius, r0=500):
    return r0 * (1 + 3.9083e-3 * celsius - 5.775e-7 * celsius**2)


def fabricated(project, folder):
    fabricate.fabricate(project, folder, "Pt500", POINTS_C)
    return folder


def copper_of(folder):
    need(
        find_spec("gerbonara") and find_spec("shapely"), "there is no gerbonara or no shapely: see docs/architecture.md"
    )
    from tools.board.gerbers import Copper

    return Copper(folder)


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def edited(source, target, name, edit):
    """A copy of a folder, with one file changed."""
    path = shutil.copytree(source, target) / name
    before = path.read_text(encoding="utf-8")
    path.write_text(edit(before), encoding="utf-8")
    assert path.read_text(encoding="utf-8") != before
    return target


def with_track(order, target, layer, start_mm, end_mm):
    """A copy of the order, with one more track of 1 mm in a Gerber file."""
    start, end = (f"X{round(x * 1e6)}Y{round(y * 1e6)}" for x, y in (start_mm, end_mm))
    track = f"%ADD999C,1.0*%\nD999*\nG01*\n{start}D02*\n{end}D01*\nM02*"
    return edited(order, target, layer, lambda text: text.replace("M02*", track))


def place_mm(copper, reference, pin):
    centre = copper.pieces[copper.pads[reference, str(pin)][0]].shape.centroid
    return centre.x, centre.y
