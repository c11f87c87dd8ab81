"""Reading each sensor on four wires, with each relay open and closed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from calorig.upkeep.acceptance.expected import Expected
from calorig.upkeep.acceptance.ohmmeter import OPEN, Ohmmeter, Range
from calorig.upkeep.acceptance.parts import Place
from calorig.upkeep.acceptance.workplace import Workplace

_LARGEST_OHM = 1800  # a Pt1000 at 200 °C


@dataclass
class Survey:
    """One sensor's readings. `released[n]` is with every relay reset, after point n; 0 is before the first."""

    side: int
    selected: dict[int, float] = field(default_factory=dict)
    released: dict[int, float] = field(default_factory=dict)


def resting_point(workplace: Workplace, side: int) -> int | None:
    """The point whose resistor a board of changeover relays connects with no coil driven."""
    settings = workplace.board.t1_relays if side == 1 else workplace.board.t2_relays
    return settings.index(()) + 1 if () in settings else None


def choose_range(workplace: Workplace, ohmmeter: Ohmmeter, possible: Sequence[Expected]) -> None:
    """One fixed range for all readings. If the sensor type is not known, a first look on a wide range tells it."""
    multimeter = ohmmeter.multimeter
    if multimeter is None:
        return
    largest_ohm = max(possible[-1].ohms.values())
    multimeter.prepare(largest_ohm)
    if len(possible) == 1:
        return
    ohmmeter.move_to(1)
    for point in possible[0].points:
        workplace.connect(point)
        found_ohm = ohmmeter.read("range", "", ())
        for expected in possible:
            if abs(found_ohm / expected.ohms[Place(point, 1)] - 1) < expected.tolerance:
                multimeter.prepare(min(_LARGEST_OHM, max(expected.ohms.values())))
                return


def of_sensor(workplace: Workplace, ohmmeter: Ohmmeter, possible: Sequence[Expected], side: int) -> Survey:
    ohmmeter.move_to(side)
    resting = resting_point(workplace, side)
    at_rest = [(OPEN, OPEN)]
    if resting and resting in possible[0].points:
        at_rest = _likely(possible, Place(resting, side))
    survey = Survey(side)
    workplace.release_all()
    survey.released[0] = ohmmeter.read(f"released.0.t{side}", f"t{side}, with no point connected", at_rest)
    for point in possible[0].points:
        place = Place(point, side)
        workplace.connect(point)
        what = f"{workplace.parts.resistor(place)} ({place}) is connected"
        survey.selected[point] = ohmmeter.read(f"selected.{point}.t{side}", what, _likely(possible, place))
        workplace.release_all()
        what = f"Point {point} is released again"
        survey.released[point] = ohmmeter.read(f"released.{point}.t{side}", what, at_rest)
    return survey


def of_fixed(workplace: Workplace, ohmmeter: Ohmmeter, possible: Sequence[Expected], place: Place) -> float:
    ohmmeter.move_to(place.side)
    return ohmmeter.read(
        f"fixed.t{place.side}", f"{workplace.parts.resistor(place)} ({place})", _likely(possible, place)
    )


def _likely(possible: Sequence[Expected], place: Place) -> list[Range]:
    return [(one.ohms[place] * (1 - one.tolerance), one.ohms[place] * (1 + one.tolerance)) for one in possible]
