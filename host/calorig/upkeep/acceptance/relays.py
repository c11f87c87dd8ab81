"""What a sensor's readings say of its relays.

Latching relays put their resistors in parallel, so conductances add. A resistor's own value is thus what its relay
adds to the sensor at rest, even while another relay is wrongly closed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from calorig.upkeep.acceptance.expected import IN_PLACE, Expected
from calorig.upkeep.acceptance.ohmmeter import OPEN, in_words
from calorig.upkeep.acceptance.parts import Place
from calorig.upkeep.acceptance.result import Finding, fault, passed, undone
from calorig.upkeep.acceptance.survey import Survey, resting_point
from calorig.upkeep.acceptance.workplace import Workplace

CHECK = "relays"
SHORT_OHM = 5  # far above any bridge with its leads, and far below a Pt100
_MOVED = 0.1  # the share of its resistor's conductance by which a reading must change to show that a relay moved
_LEAST_OHM = 1e-6


@dataclass
class Switched:
    """What switching one sensor's relays has shown.

    `own_ohm` has each resistor that could be measured, and `alone` those with nothing else across them.

    On `sides_stuck`, a relay stayed closed during the survey, and now lies across those that were read before it.
    """

    findings: list[Finding] = field(default_factory=list)
    own_ohm: dict[Place, float] = field(default_factory=dict)
    alone: set[Place] = field(default_factory=set)
    never_closed: set[Place] = field(default_factory=set)
    sides_stuck: set[int] = field(default_factory=set)


def examine(workplace: Workplace, expected: Expected, survey: Survey, found: Switched) -> None:
    side, parts = survey.side, workplace.parts
    terminals = parts.meter_terminal(side), parts.ohmmeter_terminal(side)
    before = len(found.findings)
    if not _same(survey.released[0], survey.released[expected.points[-1]]):
        found.sides_stuck.add(side)
    if max(*survey.selected.values(), *survey.released.values()) < SHORT_OHM:
        found.findings.append(fault(CHECK, f"t{side} is a short circuit, whatever the relays do.", *terminals))
        return
    if stuck := _stuck_changeover(workplace, expected, survey):
        words = f"t{side} stays at the resistor of point {stuck.point}: a contact does not fall back."
        found.findings.append(fault(CHECK, words, parts.relay(stuck)))
        return
    for point in expected.points:
        if workplace.board.relay_driver == "latching":
            _latching(workplace, expected, survey, Place(point, side), found)
        else:
            _changeover(workplace, survey, Place(point, side), found)
    if len(found.findings) > before:
        return
    if resting_point(workplace, side) is None and (rest_ohm := min(survey.released.values())) != OPEN:
        words = f"With every relay open, t{side} reads {in_words(rest_ohm)}: flux or a bridge conducts."
        found.findings.append(fault(CHECK, words, *terminals))
        return
    relays = ", ".join(dict.fromkeys(parts.relay(Place(point, side)) for point in expected.points))
    found.findings.append(passed(CHECK, relays, f"Each relay of t{side} closes and opens."))


def common_causes(workplace: Workplace, expected: Expected, never_closed: set[Place]) -> list[Finding]:
    """Many relays that never close are seldom many faults."""
    parts, last = workplace.parts, expected.points[-1]
    for side in (1, 2):
        if last > 1 and never_closed == {Place(point, side) for point in expected.points}:
            words = f"t{side} is open at every point: a lead or a terminal is loose."
            return [fault(CHECK, words, parts.ohmmeter_terminal(side), parts.meter_terminal(side))]
    if workplace.board.relay_driver != "latching":
        return []
    for first in expected.points[::2]:  # a driver has two points
        if all(Place(point, side) in never_closed for point in range(first, last + 1) for side in (1, 2)):
            before = [parts.coil_driver(first - 1)] if first > 1 else map(parts.named, ("buffer", "one-shot", "gates"))
            words = f"No relay closes from point {first} on: the chain of coil drivers ends there."
            return [fault(CHECK, words, parts.coil_driver(first), *before)]
    return []


def _latching(workplace: Workplace, expected: Expected, survey: Survey, place: Place, found: Switched) -> None:
    parts, point = workplace.parts, place.point
    relay, driver = parts.relay(place), parts.coil_driver(point)
    before_ohm = survey.released[point - 1]
    if before_ohm < SHORT_OHM:
        found.findings.append(undone(CHECK, relay, f"t{place.side} was a short circuit before its turn."))
        return
    least_siemens = _MOVED / expected.ohms[place]
    added_siemens = _siemens(survey.selected[point]) - _siemens(before_ohm)
    if added_siemens < -least_siemens:
        words = f"{relay} ({place}) is closed at rest, and opens when it should close: it is reversed."
        found.findings.append(fault(CHECK, words, relay, driver))
    elif added_siemens < least_siemens and _siemens(before_ohm) > least_siemens:
        words = f"{relay} ({place}) changes nothing, and t{place.side} reads {in_words(before_ohm)} at rest:"
        cause = "it is bridged, does not open, or does not move at all."
        found.findings.append(fault(CHECK, f"{words} {cause}", relay, driver))
    elif added_siemens < least_siemens:
        _never_closes(workplace, place, found)
    elif others := _also_closed(expected.ohms, place, 1 / added_siemens):
        names = [parts.relay(other) for other in others]
        words = f"{' or '.join(names)} closes with point {point}: a bridge joins the lines to their coils."
        twin = parts.relay(Place(point, 3 - place.side))  # a point's two relays are driven together
        found.findings.append(fault(CHECK, words, *names, relay, twin, driver))
    else:
        found.own_ohm[place] = 1 / added_siemens
        if before_ohm == OPEN:
            found.alone.add(place)
        if _siemens(survey.released[point]) - _siemens(before_ohm) > least_siemens:
            words = f"{relay} ({place}) closes, and does not open again: it sticks, or its reset coil gets no current."
            found.findings.append(fault(CHECK, words, relay, driver))


def _changeover(workplace: Workplace, survey: Survey, place: Place, found: Switched) -> None:
    """These give a sensor one resistor at a time."""
    relay, point = workplace.parts.relay(place), place.point
    settings = workplace.board.t1_relays if place.side == 1 else workplace.board.t2_relays
    before_ohm, selected_ohm, after_ohm = survey.released[point - 1], survey.selected[point], survey.released[point]
    if selected_ohm == OPEN:
        _never_closes(workplace, place, found)
    elif settings[point - 1] and _same(selected_ohm, before_ohm):
        words = f"t{place.side} reads {in_words(before_ohm)} with and without point {point}: nothing switches."
        found.findings.append(fault(CHECK, words, relay))
    elif not _same(after_ohm, before_ohm):
        words = f"After point {point}, t{place.side} stays at {in_words(after_ohm)}: a contact does not fall back."
        found.findings.append(fault(CHECK, words, relay))
    else:
        found.own_ohm[place] = selected_ohm
        found.alone.add(place)


def _stuck_changeover(workplace: Workplace, expected: Expected, survey: Survey) -> Place | None:
    """It spoils the readings of the other points, which must not be blamed for that."""
    settings = workplace.board.t1_relays if survey.side == 1 else workplace.board.t2_relays
    last_ohm = survey.released[expected.points[-1]]
    for point, pins in zip(expected.points, settings, strict=False):
        place = Place(point, survey.side)
        if pins and _same(last_ohm, expected.ohms[place]) and _same(last_ohm, survey.selected[point]):
            return place
    return None


def _never_closes(workplace: Workplace, place: Place, found: Switched) -> None:
    parts = workplace.parts
    words = f"t{place.side} stays open at point {place.point}: a pin is unsoldered, or the relay does not move."
    suspects = parts.relay(place), parts.resistor(place), parts.coil_driver(place.point)
    found.findings.append(fault(CHECK, words, *suspects))
    found.never_closed.add(place)


def _also_closed(ohms: Mapping[Place, float], place: Place, found_ohm: float) -> list[Place]:
    """The other resistor of this sensor that, in parallel, gives the reading; several if they have one value."""
    others = [other for other in ohms if other.side == place.side and other != place]
    rest_siemens = 1 / found_ohm - 1 / ohms[place]
    nearest = min(others, key=lambda other: abs(rest_siemens * ohms[other] - 1), default=None)
    if nearest is None or not _same(found_ohm, 1 / (1 / ohms[place] + 1 / ohms[nearest])):
        return []
    return [other for other in others if _same(ohms[other], ohms[nearest])]


def _siemens(ohm: float) -> float:
    return 1 / max(ohm, _LEAST_OHM)


def _same(one_ohm: float, other_ohm: float) -> bool:
    return one_ohm == other_ohm or abs(one_ohm - other_ohm) < IN_PLACE * min(one_ohm, other_ohm)
