"""The two steps with the ohmmeter, and the figures that they leave."""

import math
import statistics
from collections.abc import Iterator, Sequence

from calorig.support.errors import BenchError
from calorig.upkeep.acceptance import contacts, relays, resistors, survey
from calorig.upkeep.acceptance.expected import Expected, likeliest
from calorig.upkeep.acceptance.ohmmeter import OPEN, NoReadingError, Ohmmeter
from calorig.upkeep.acceptance.parts import Place
from calorig.upkeep.acceptance.result import Finding, Measured, remark, undone
from calorig.upkeep.acceptance.workplace import Workplace


class Sensors:
    """The examination of the resistors and relays that stand in for a meter's sensors.

    `expected` is the likeliest of the `possible` ones, once there are readings.
    """

    def __init__(self, workplace: Workplace, ohmmeter: Ohmmeter, possible: Sequence[Expected]) -> None:
        self.expected = likeliest(possible, {})
        self._workplace = workplace
        self._ohmmeter = ohmmeter
        self._possible = possible
        self._switched = relays.Switched()
        self._added_ohm: dict[Place, list[float]] = {}

    def on_four_wires(self) -> Iterator[Finding]:
        workplace, ohmmeter, switched = self._workplace, self._ohmmeter, self._switched
        surveys: list[survey.Survey] = []
        try:
            survey.choose_range(workplace, ohmmeter, self._possible)
            for side in (1, 2):
                workplace.report(f"  Reading t{side}.")
                surveys.append(survey.of_sensor(workplace, ohmmeter, self._possible, side))
        except NoReadingError as error:
            yield undone(relays.CHECK, "Relays of t2" if surveys else "Relays", error.for_anyone)
        readings = {Place(point, one.side): ohm for one in surveys for point, ohm in one.selected.items()}
        self.expected = likeliest(self._possible, readings)
        for one in surveys:
            relays.examine(workplace, self.expected, one, switched)
        yield from relays.common_causes(workplace, self.expected, switched.never_closed)
        yield from switched.findings
        if len(surveys) == 2:
            yield from self._read_fixed()
        if len(self._possible) > 1 and readings:
            words = f"The readings are nearest to a {self.expected.sensor}. Check that this is what was ordered."
            yield remark(resistors.CHECK, "Sensor type", words)
        yield from resistors.examine(workplace.parts, self.expected, switched, ohmmeter.step_ohm)

    def on_two_wires(self) -> Iterator[Finding]:
        """Only a relay that switched its resistor alone has a four-wire value to compare with."""
        own_ohm = self._switched.own_ohm
        places = sorted((place for place in self.expected.ohms if place.point), key=lambda place: place.side)
        why = "the four-wire step must be passed first."
        try:
            for place in places:
                if place in self._switched.alone and place.side not in self._switched.sides_stuck:
                    self._workplace.release_all()
                    self._added_ohm[place] = contacts.cycle(self._workplace, self._ohmmeter, place, own_ohm[place])
        except NoReadingError as error:
            why = error.for_anyone
        if self._added_ohm:
            yield from contacts.examine(self._workplace, self._added_ohm, self._ohmmeter.step_ohm)
        if left := [self._workplace.parts.relay(place) for place in places if place not in self._added_ohm]:
            subject = ", ".join(dict.fromkeys(left)) if self._added_ohm else "Contacts"
            yield undone(contacts.REPEATABILITY, subject, why)
            yield undone(contacts.TWO_WIRES, subject, why)

    def figures(self) -> Iterator[Measured]:
        for place, expected_ohm in self.expected.ohms.items():
            measured = Measured(self._workplace.parts.resistor(place), str(place), round(expected_ohm, 6))
            if math.isfinite(found_ohm := self._switched.own_ohm.get(place, OPEN)):
                measured.four_wire_ohm = round(found_ohm, 6)
            if OPEN not in (added_ohm := self._added_ohm.get(place, [OPEN])):
                measured.added_mohm = round(statistics.fmean(added_ohm) * 1e3, 2)
                measured.repeatability_mohm = round(contacts.sd_ohm(added_ohm) * 1e3, 2)
            yield measured

    def _read_fixed(self) -> Iterator[Finding]:
        for place in self.expected.ohms:
            if not place.point:
                try:
                    self._switched.own_ohm[place] = survey.of_fixed(
                        self._workplace, self._ohmmeter, self._possible, place
                    )
                except (NoReadingError, BenchError) as error:  # the switched resistors are judged all the same
                    yield undone(resistors.CHECK, "t3 and t4", error.for_anyone)
                    return
