"""The resistances that a board should have: the stored ones, or those of its sensor type and points."""

import math
import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from calorig.domain import physics
from calorig.domain.calibration import HOTTEST_C, Calibration
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.unit import board as boards
from calorig.upkeep.acceptance.parts import Place
from calorig_core.sensor import R0_OHM

# Under half of the 0.61 % between the reference board's two nearest switched values, 535.7 and 539.0 Ω.
IN_PLACE = 0.003
_AS_CALIBRATED = 0.0005  # five times a 6½-digit multimeter's error in a year
FIXED_C = 5.0
_FIXED = (Place(0, 3), Place(0, 4))

Points = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Expected:
    """The resistances that a board should have. Each may differ from its entry by the share `tolerance`."""

    sensor: str
    ohms: Mapping[Place, float]
    tolerance: float
    basis: str

    @property
    def points(self) -> range:
        return range(1, max(place.point for place in self.ohms) + 1)


def stored(calibration: Calibration, board: boards.Board) -> Expected:
    ohms = {}
    for number, point in enumerate(calibration.points, 1):
        ohms[Place(number, 1)], ohms[Place(number, 2)] = point.r1_ohm, point.r2_ohm
    if board.name == boards.DEFAULT:
        ohms |= dict.fromkeys(_FIXED, calibration.t3_ohm)  # t4 is not stored
    tolerance = _AS_CALIBRATED if board.certifiable else IN_PLACE
    return Expected(calibration.sensor, ohms, tolerance, f"the calibration of {calibration.calibrated}")


def nominal(sensor: str, points_c: Points, board: boards.Board) -> Expected:
    ohms = {}
    for number, pair_c in enumerate(points_c, 1):
        for side, t_c in enumerate(pair_c, 1):
            ohms[Place(number, side)] = physics.resistance(t_c, sensor)
    if board.name == boards.DEFAULT:
        ohms |= dict.fromkeys(_FIXED, physics.resistance(FIXED_C, sensor))
    listed = ", ".join(f"{t1_c:g}/{t2_c:g}" for t1_c, t2_c in points_c)
    return Expected(sensor, ohms, IN_PLACE, f"a {sensor} at {listed} °C")


def candidates(
    calibration: Calibration | None, board: boards.Board, sensor: str | None, points: str | None
) -> list[Expected]:
    """What was given comes before what is stored. With neither, each sensor type is possible."""
    sensors = [typed.choice(sensor, R0_OHM)] if sensor else list(R0_OHM)
    if calibration and not sensor:
        sensors = [calibration.sensor]
    if calibration and not points and sensors == [calibration.sensor]:
        return [stored(calibration, board)]
    points_c: Points = board.nominal_c
    if points:
        points_c = typed_points(points)
    elif calibration:
        points_c = [(point.nominal_t1_c, point.nominal_t2_c) for point in calibration.points]
    if not 1 <= len(points_c) <= board.points:
        raise InputError(
            f"Board {board.name} has 1 to {board.points} points.", advice='Name its points, as in "80/65 160/20".'
        )
    return [nominal(one, points_c, board) for one in sensors]


def likeliest(possible: Sequence[Expected], readings: Mapping[Place, float]) -> Expected:
    """The types are a factor of two or more apart, so the median resistor tells them even among wrong ones."""

    def distance(expected: Expected) -> float:
        ratios = [ohm / expected.ohms[place] for place, ohm in readings.items() if 1 < ohm < math.inf]
        return abs(math.log(statistics.median(ratios))) if ratios else float(expected.sensor != "Pt500")

    return min(possible, key=distance)


def typed_points(text: str) -> Points:
    """Pairs such as `44.3/41 80/65`, `44.3/41,80/65` or `44,3/41; 80/65`."""
    bare = re.sub(r"\s*/\s*", "/", text[:1000].replace("°C", " ").strip())
    words = [word.strip(",") for word in re.split(r"[;\s]+", bare) if word.strip(",")]
    pairs = [pair for word in words for pair in (word.split(",") if word.count("/") > 1 else [word])]
    if any(pair.count("/") != 1 for pair in pairs):
        raise InputError(f"{text[:60]!r} are no points.", advice='Give t1/t2 in °C for each, as in "44.3/41 80/65".')
    halves = [pair.split("/") for pair in pairs]
    return [(typed.number(t1, 0, HOTTEST_C), typed.number(t2, 0, HOTTEST_C)) for t1, t2 in halves]
