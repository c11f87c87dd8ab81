"""The relays' contacts, which only a two-wire meter sees: what they add, and how well that repeats."""

import math
import statistics
from collections.abc import Mapping
from typing import NamedTuple

from calorig.domain.calibration import LONGEST_PATH_OHM
from calorig.upkeep.acceptance.ohmmeter import OPEN, Ohmmeter
from calorig.upkeep.acceptance.parts import Place
from calorig.upkeep.acceptance.result import Finding, fault, lacking, passed, remark, undone
from calorig.upkeep.acceptance.workplace import Workplace

REPEATABILITY, TWO_WIRES = "repeatability", "two-wires"
CYCLES = 30
_READINGS, _TYPED_READINGS = 10, 3  # spread evenly over the cycles
_GOOD_SD_OHM = 0.002  # with which a two-wire Pt500 meter's U stays within MPE/5
_LEAST_ADDED_OHM = 0.005  # less than any contact with its tracks
_COARSEST_STEP_OHM = 0.01


class _Limits(NamedTuple):
    """The limits of one relay's standard deviation, and of what it may add beyond the best relay of its sensor."""

    sd_ohm: float
    excess_ohm: float


# A relay that repeats within 2 mΩ shows four times that in three readings once in ten million times.
_SIGNAL_CONTACTS = _Limits(4 * _GOOD_SD_OHM, 0.1)  # a contact has at most 75 mΩ, and the tracks differ by less than 25
_POWER_CONTACTS = _Limits(0.05, 0.25)  # a contact has up to 100 mΩ, and the wires differ

Added = Mapping[Place, list[float]]


def cycle(workplace: Workplace, ohmmeter: Ohmmeter, place: Place, four_wire_ohm: float) -> list[float]:
    """What two wires add to the four-wire value, at several of the closings."""
    ohmmeter.move_to_two_wire_ends(place.side)
    relay = workplace.parts.relay(place)
    workplace.report(f"  Switching {relay} {CYCLES} times.")
    readings = _READINGS if ohmmeter.multimeter else _TYPED_READINGS
    likely = (four_wire_ohm, four_wire_ohm + LONGEST_PATH_OHM)
    added_ohm = []
    for reading in range(1, readings + 1):
        for _ in range(CYCLES // readings):
            workplace.connect(place.point)  # the unit breaks before it makes
        key, what = f"closings.{place.point}.t{place.side}.{reading}", f"{relay} ({place}), {reading} of {readings}"
        ohm = ohmmeter.read(key, what, [likely])
        if reading == 1:
            spread_ohm = _limits(workplace).sd_ohm + ohmmeter.step_ohm
            likely = (ohm - spread_ohm, ohm + spread_ohm)
        added_ohm.append(ohm - four_wire_ohm)
    return added_ohm


def sd_ohm(added_ohm: list[float]) -> float:
    return math.inf if OPEN in added_ohm else statistics.stdev(added_ohm)


def examine(workplace: Workplace, added: Added, step_ohm: float) -> list[Finding]:
    if step_ohm > _COARSEST_STEP_OHM:
        why = f"a display with steps of {step_ohm:g} Ω cannot show a contact. It takes {_COARSEST_STEP_OHM:g} Ω."
        if workplace.board.certifiable:
            return [undone(check, "Contacts", why) for check in (REPEATABILITY, TWO_WIRES)]
        return [lacking(check, "Contacts", f"Not tested: {why}") for check in (REPEATABILITY, TWO_WIRES)]
    return _repeatability(workplace, added, step_ohm) + _two_wires(workplace, added, step_ohm)


def _repeatability(workplace: Workplace, added: Added, step_ohm: float) -> list[Finding]:
    limit_ohm, findings = _limits(workplace).sd_ohm + step_ohm / 2, []
    for place, added_ohm in added.items():
        relay, found_ohm = workplace.parts.relay(place), sd_ohm(added_ohm)
        if found_ohm == math.inf:
            words = f"{relay} ({place}) was open at {added_ohm.count(OPEN)} of {len(added_ohm)} readings on two wires."
            findings.append(fault(REPEATABILITY, words, relay, workplace.parts.meter_terminal(place.side)))
        elif found_ohm > limit_ohm:
            words = f"{relay} ({place}) scatters by {found_ohm * 1e3:.1f} mΩ, and the limit is {limit_ohm * 1e3:g} mΩ."
            findings.append(fault(REPEATABILITY, words, relay))
    if findings:
        return findings
    pooled_ohm = math.sqrt(statistics.fmean(sd_ohm(added_ohm) ** 2 for added_ohm in added.values()))
    words = f"Over {CYCLES} cycles each, the pooled scatter of {len(added)} relays is {pooled_ohm * 1e3:.1f} mΩ."
    if max(pooled_ohm, step_ohm / 2) > _GOOD_SD_OHM:
        words += f" That does not prove the {_GOOD_SD_OHM * 1e3:g} mΩ that a two-wire meter needs for U ≤ MPE/5."
        return [remark(REPEATABILITY, "Contacts", words)]
    return [passed(REPEATABILITY, "Contacts", words)]


def _two_wires(workplace: Workplace, added: Added, step_ohm: float) -> list[Finding]:
    parts, findings = workplace.parts, []
    excess_ohm = _limits(workplace).excess_ohm + step_ohm
    means_ohm = {place: statistics.fmean(ohms) for place, ohms in added.items() if OPEN not in ohms}
    if not means_ohm:
        return [undone(TWO_WIRES, "Contacts", "no relay closed every time.")]
    for side in sorted({place.side for place in means_ohm}):
        of_side = {place: ohm for place, ohm in means_ohm.items() if place.side == side}
        best_ohm, terminal = min(of_side.values()), parts.meter_terminal(side)
        adds = f"On two wires t{side} gains {best_ohm * 1e3:.0f} mΩ"
        if best_ohm < _LEAST_ADDED_OHM - step_ohm:
            words = f"{adds}, less than any contact has: the four-wire reading does not have separate sense wires."
            if workplace.board.separate_sense:
                findings.append(fault(TWO_WIRES, words, parts.ohmmeter_terminal(side), terminal))
            continue
        if best_ohm > LONGEST_PATH_OHM or best_ohm - min(means_ohm.values()) > excess_ohm:
            words = f"{adds} or more at every point: a joint is poor, or the leads are too long or unequal."
            findings.append(fault(TWO_WIRES, words, terminal))
        for place, ohm in of_side.items():
            if ohm - best_ohm > excess_ohm:
                words = f"{parts.relay(place)} ({place}) adds {ohm * 1e3:.0f} mΩ, and the best {best_ohm * 1e3:.0f} mΩ."
                findings.append(fault(TWO_WIRES, f"{words} A joint or a contact is poor.", parts.relay(place)))
    span = f"{min(means_ohm.values()) * 1e3:.0f} to {max(means_ohm.values()) * 1e3:.0f} mΩ"
    return findings or [passed(TWO_WIRES, "Contacts", f"Two wires add {span} to the four-wire values.")]


def _limits(workplace: Workplace) -> _Limits:
    return _SIGNAL_CONTACTS if workplace.board.signal_contacts else _POWER_CONTACTS
