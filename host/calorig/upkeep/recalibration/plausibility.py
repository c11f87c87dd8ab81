"""Whether a measured resistance is plausible: telling a resistor's drift from a slip at the bench."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

from calorig.domain import physics
from calorig.domain.calibration import FARTHEST_FROM_NOMINAL_K, LONGEST_PATH_OHM, Calibration
from calorig.upkeep.recalibration.state import Resistor, resistors
from calorig.upkeep.resistance import OVERLOAD

_LEAST_JUMP_PPM = 30
_JUMP_WITHOUT_BUDGET_PPM = 100
_ANOTHER_RESISTOR_PPM = 300
_LEAST_PATH_OHM = 0.005  # less than any contact with its tracks
_USUAL_PATH_OHM = 0.3  # a contact's 0.075, and 3 m of 0.5 mm² there and back
_PATHS_APART_OHM = 0.05  # two contacts of one type differ by less
_LONGEST_INTERVAL_YEARS = 5  # longer than any laboratory's, and shorter than a slip in the year's tens
_INDOORS_C = (10, 40)


class Doubt(NamedTuple):
    """A doubt about a measured value. Only a value that `may_be_true` can be kept, on the operator's word."""

    code: str
    text: str
    may_be_true: bool = False


def jump_ppm(old: Calibration, resistor: Resistor, day: datetime.date) -> float:
    """Twice what the last calibration, the drift since and a kelvin can explain."""
    point = old.points[resistor.point - 1]
    if not old.has_budget:
        return _JUMP_WITHOUT_BUDGET_PPM
    u_ppm = max(point.u1_ppm or 0, point.u2_ppm or 0)
    years = max(0, (day - old.calibrated).days) / 365.25
    return max(_LEAST_JUMP_PPM, 2 * (2 * u_ppm + (point.drift_ppm_year or 0) * years + (point.tempco_ppm_k or 0)))


def doubt(old: Calibration, resistor: Resistor, ohm: float, day: datetime.date, written: bool) -> Doubt | None:
    """What is wrong with a value, if anything. Only one that a person has `written` can have a slipped digit."""
    last, limit_ppm = resistor.ohm(old), jump_ppm(old, resistor, day)
    found = f"{resistor}: {ohm:.10g} Ω"
    if abs(ohm) >= OVERLOAD / 10:
        words = "the ohmmeter shows an overload. Check its four leads, its range and the point's relay."
        return Doubt("overload", f"{resistor}: {words}")
    if ohm < -last / 2:
        return Doubt("swapped", f"{found} is negative: the two sense leads are swapped. Exchange them.")
    other = min(resistors(old), key=lambda one: (abs(ohm - one.ohm(old)), one.side != resistor.side))
    if _ppm(ohm, other.ohm(old)) < _ANOTHER_RESISTOR_PPM < _ppm(last, other.ohm(old)):
        if other.point == resistor.point:
            return Doubt(
                "swapped", f"{found} is t{other.side}'s value: the leads or the values are swapped. Check them."
            )
        words = f"is the value of {str(other).lower()}, so this is the wrong point. Check the point and its relays."
        return Doubt("wrong-point", f"{found} {words}")
    if _ppm(ohm, last) <= limit_ppm:
        return None
    possible = _near_nominal(old, resistor, ohm)
    meant = min(_slips(ohm), key=lambda value: abs(value - last), default=0) if written else 0
    change = f"is {(ohm / last - 1) * 1e6:+.0f} ppm from" if possible else "is far from"
    found += f" {change} the last value, {last:.10g} Ω"
    if _ppm(meant, last) <= limit_ppm / 2:
        return Doubt("slipped-digit", f"{found}. A digit may have slipped: read it again.", possible)
    if abs(ohm) < last / 100:
        return Doubt("jump", f"{found}. Look for a short, and check that the value is in Ω.")
    words = f"a jump above {limit_ppm:.0f} ppm is implausible. Check for four wires, and that no meter is connected."
    return Doubt("jump", f"{found}, and {words}", possible)


def doubt_on_two_wires(held: Calibration, resistor: Resistor, ohm: float, other_path_ohm: float | None) -> Doubt | None:
    """What is wrong with a value from the leads' ends. `other_path_ohm` is what they add to the other resistors."""
    path_ohm = ohm - resistor.ohm(held)
    found = f"{resistor}: {ohm:.10g} Ω is {path_ohm * 1e3:+.1f} mΩ from the four-wire value"
    if abs(path_ohm) > LONGEST_PATH_OHM:
        gross = doubt(held, resistor, ohm, held.calibrated, written=False)
        if gross and gross.code != "jump":
            return gross
        return Doubt("jump", f"{found}, which no lead explains. Check the value, the point and the leads.")
    if path_ohm < _LEAST_PATH_OHM:
        return Doubt("no-path", f"{found}, so the leads are not in it. Measure at their far ends.", path_ohm >= 0)
    if path_ohm > _USUAL_PATH_OHM:
        return Doubt("jump", f"{found}, which is much for leads and a contact. Check the digits and the screws.", True)
    if other_path_ohm is not None and abs(path_ohm - other_path_ohm) > _PATHS_APART_OHM:
        return Doubt("jump", f"{found}, and the others {other_path_ohm * 1e3:+.1f} mΩ. Read it again.", True)
    return None


def doubt_of_due(calibrated: datetime.date | None, due: datetime.date | None) -> str:
    if not (calibrated and due) or (due - calibrated).days <= _LONGEST_INTERVAL_YEARS * 366:
        return ""
    return f"The due date, {due}, is {(due - calibrated).days / 365.25:.0f} years after the calibration."


def doubt_of_temperature(of: str, celsius: float | None) -> str:
    low, high = _INDOORS_C
    if celsius is None or low <= celsius <= high:
        return ""
    return f"The {of}'s temperature, {celsius:g} °C, is outside a laboratory's {low} to {high} °C."


def _ppm(ohm: float, of_ohm: float) -> float:
    return abs(ohm / of_ohm - 1) * 1e6


def _near_nominal(old: Calibration, resistor: Resistor, ohm: float) -> bool:
    point = old.points[resistor.point - 1]
    nominal_c = point.nominal_t1_c if resistor.side == 1 else point.nominal_t2_c
    try:
        return abs(physics.temperature(ohm, old.sensor) - nominal_c) <= FARTHEST_FROM_NOMINAL_K
    except ValueError:
        return False


def _slips(ohm: float) -> Iterator[float]:
    """What was meant, if the decimal sign moved, or one digit was mistyped, left out, added or exchanged."""
    yield from (ohm * 10**power for power in range(-6, 4))
    text = f"{abs(ohm):.6f}".rstrip("0")[:20]
    for at, char in enumerate(text):
        before, after = text[:at], text[at + 1 :]
        yield float(before + after[:1] + char + after[1:])
        for digit in "0123456789":
            yield float(before + digit + char + after)
        if char != ".":
            yield from (float("0" + before + digit + after) for digit in ("", *"0123456789"))
