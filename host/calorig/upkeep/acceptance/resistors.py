"""Whether each resistor is in its place."""

from collections.abc import Mapping

from calorig.upkeep.acceptance.expected import IN_PLACE, Expected
from calorig.upkeep.acceptance.ohmmeter import OPEN, in_words
from calorig.upkeep.acceptance.parts import Parts, Place
from calorig.upkeep.acceptance.relays import SHORT_OHM, Switched
from calorig.upkeep.acceptance.result import Finding, fault, passed, undone

CHECK = "resistors"


def examine(parts: Parts, expected: Expected, switched: Switched, step_ohm: float) -> list[Finding]:
    """`step_ohm` is the last digit of the ohmmeter's display."""
    findings, sound, explained = [], [], set()
    own_ohm = switched.own_ohm
    for place, found_ohm in own_ohm.items():
        # Beside a relay that is wrongly closed, or without a calibration of its own, a value is less well known.
        tolerance = expected.tolerance if place in switched.alone and place.point else IN_PLACE
        if abs(found_ohm - expected.ohms[place]) <= tolerance * expected.ohms[place] + step_ohm / 2:
            sound.append(place)
        elif place not in explained:
            partner = _exchanged_with(expected.ohms, own_ohm, place)
            findings.append(_wrong(parts, expected, place, found_ohm, partner))
            explained.add(partner)
    if sound:
        words = f"Each is within {expected.tolerance * 100:g} % of {expected.basis}."
        if expected.tolerance < IN_PLACE and parts.has_references:
            words += f" For t3 and t4 the limit is {IN_PLACE * 100:g} %."
        findings.append(passed(CHECK, _listed(parts, expected, sound), words))
    if unknown := [place for place in expected.ohms if place not in own_ohm]:
        findings.append(undone(CHECK, _listed(parts, expected, unknown), "there is no reading of the resistor alone."))
    return findings


def _wrong(parts: Parts, expected: Expected, place: Place, found_ohm: float, partner: Place | None) -> Finding:
    name, wanted_ohm = parts.resistor(place), expected.ohms[place]
    reads = f"{name} ({place}) reads {in_words(found_ohm)}, not {in_words(wanted_ohm)}"
    if found_ohm == OPEN:
        return fault(CHECK, f"{reads}: it is missing or unsoldered.", name, parts.meter_terminal(place.side))
    if found_ohm < SHORT_OHM:
        return fault(CHECK, f"{reads}: a bridge shorts it.", name)
    if partner:
        other = parts.resistor(partner)
        return fault(CHECK, f"{reads}: it is exchanged with {other} ({partner}).", name, other)
    if abs(found_ohm / wanted_ohm - 1) < IN_PLACE:
        return fault(CHECK, f"{reads}: it has changed since {expected.basis}. If it is new, calibrate first.", name)
    return fault(CHECK, f"{reads}: it has the wrong value for {expected.basis}.", name)


def _exchanged_with(ohms: Mapping[Place, float], own_ohm: Mapping[Place, float], place: Place) -> Place | None:
    """The place that has this one's value, while this one has its value."""
    for other, other_ohm in own_ohm.items():
        differ = abs(ohms[other] / ohms[place] - 1) > IN_PLACE
        if differ and max(abs(own_ohm[place] / ohms[other] - 1), abs(other_ohm / ohms[place] - 1)) < IN_PLACE:
            return other
    return None


def _listed(parts: Parts, expected: Expected, places: list[Place]) -> str:
    if len(places) == len(expected.ohms):
        return "All resistors"
    return ", ".join(parts.resistor(place) for place in expected.ohms if place in places)
