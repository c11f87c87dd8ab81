"""The relay bank with a builder's mistakes in its coils, contacts and resistors."""

import math
from collections.abc import Callable, Sequence

from calorig.sim.mistakes import Mistakes
from calorig.sim.relay_bank import RelayBank
from calorig.support.errors import InputError

_SOLDER_OHM = 0.002
_NEXT_E96_VALUE = 1.024
_COLD_JOINT_OHM = 0.4
_WORN_CONTACT_OHM = 0.08  # the scale of what a worn contact adds at a closing
_LEAK_OHM = 1000  # a whisker, or wet flux
_FIRST_FIXED = 11  # R11 and R12 are t3 and t4
_SET, _RESET = 0, 2  # a coil's place among its point's four outputs, for t1

_Relay = tuple[int, int]


def _relay(number: int) -> _Relay:
    """Kn switches Rn."""
    return (number + 1) // 2, (number - 1) % 2


def _output(number: int, coil: int) -> int:
    point, side = _relay(number)
    return 4 * (point - 1) + coil + side


class MisbuiltBank(RelayBank):
    """Without mistakes it is a RelayBank. `fixed_ohms` are t3 and t4."""

    def __init__(
        self, ohms: Sequence[Sequence[float]], now_us: Callable[[], int], fixed_ohm: float, mistakes: Mistakes
    ) -> None:
        super().__init__(ohms, now_us)
        self.fixed_ohms = [fixed_ohm, fixed_ohm]
        self._mistakes = mistakes
        self._refuse_empty_places()
        self._fit_resistors()
        self.dead |= self._relays("unsoldered")
        self.welded |= self._relays("bridged")
        self.closed |= self._relays("bridged")
        self._without_sense = self._relays("unsoldered-sense")
        self._cold, self._worn = self._relays("cold-joint"), self._relays("worn")
        self._shorted = {side for side in (0, 1) if mistakes.has("bridged", f"METER_T{side + 1}")}

    def resistance(self, sensor: int) -> float:
        """With no closed sense contact, the ohmmeter's input floats, and it shows an overload."""
        sensed = any(side == sensor for _, side in self.closed - self._without_sense)
        if self._without_sense and not sensed and sensor not in self._shorted and sensor not in self.leads:
            return math.inf
        return self._between_force_poles(sensor)

    def two_wire_resistance(self, sensor: int) -> float:
        paths_ohm = [self._path_ohm(relay) for relay in self.closed if relay[1] == sensor]
        return self._between_force_poles(sensor) + min(paths_ohm, default=0)

    def between_leads(self, place: int) -> float:
        """For an ohmmeter at t1 or t2 (1, 2), at the ends of their two-wire leads (3, 4), or at t3 or t4 (5, 6)."""
        if place >= 5:
            return self.fixed_ohms[place - 5]
        return self.two_wire_resistance(place - 3) if place >= 3 else self.resistance(place - 1)

    def _between_force_poles(self, sensor: int) -> float:
        ohm = _SOLDER_OHM if sensor in self._shorted else super().resistance(sensor)
        if ohm and self._mistakes.has("leaky", f"METER_T{sensor + 1}"):
            return 1 / (1 / ohm + 1 / _LEAK_OHM)
        return ohm

    def _path_ohm(self, relay: _Relay) -> float:
        path_ohm = max(0, self.paths_ohm[relay[0] - 1][relay[1]] + self._contacts_ohm.get(relay, 0))
        if relay in self._without_sense:  # on two wires, force and sense share the current
            path_ohm *= 2
        if self._mistakes.has("cold-joint", f"METER_T{relay[1] + 1}"):
            path_ohm += _COLD_JOINT_OHM
        return path_ohm + (_COLD_JOINT_OHM if relay in self._cold else 0)

    def _close(self, relay: _Relay) -> None:
        was_open = relay not in self.closed
        super()._close(relay)
        if was_open and relay in self._worn:
            self._contacts_ohm[relay] += abs(self.chance.gauss(0, _WORN_CONTACT_OHM))

    def _move(self) -> None:
        latched = self._latched
        if self._mistakes.all:
            self._latched = self._coils_with_current(latched)
        super()._move()
        self._latched = latched

    def _coils_with_current(self, outputs: int) -> int:
        mistakes = self._mistakes
        if mistakes.has("dead", "U2"):  # the one-shot never opens its window
            return 0
        outputs %= 1 << mistakes.live_outputs(("U4", "U5", "U6"))
        for one, other in mistakes.pairs("bridged", "K"):  # open drains: either pulls both set coils
            both = 1 << _output(one, _SET) | 1 << _output(other, _SET)
            if outputs & both:
                outputs |= both
        for number in mistakes.numbers("reversed", "K"):  # each coil does the other's work
            both = 1 << _output(number, _SET) | 1 << _output(number, _RESET)
            if outputs & both not in (0, both):
                outputs ^= both
        for number in mistakes.numbers("unsoldered-reset", "K"):
            outputs &= ~(1 << _output(number, _RESET))
        return outputs

    def _relays(self, kind: str) -> set[_Relay]:
        return set(map(_relay, self._mistakes.numbers(kind, "K")))

    def _fit_resistors(self) -> None:
        mistakes = self._mistakes
        for one, other in mistakes.pairs("exchanged", "R"):
            (row, at), (other_row, other_at) = self._place(one), self._place(other)
            row[at], other_row[other_at] = other_row[other_at], row[at]
        for row, at in map(self._place, mistakes.numbers("wrong-value", "R")):
            row[at] *= _NEXT_E96_VALUE
        for row, at in map(self._place, mistakes.numbers("unsoldered", "R")):
            row[at] = math.inf
        for row, at in map(self._place, mistakes.numbers("bridged", "R")):
            row[at] = _SOLDER_OHM

    def _place(self, number: int) -> tuple[list[float], int]:
        point, side = _relay(number)
        return (self.fixed_ohms if number >= _FIRST_FIXED else self.ohms[point - 1]), side

    def _refuse_empty_places(self) -> None:
        for _, *parts in self._mistakes.all:
            for part in parts:
                if part[0] in "KR" and 2 * len(self.ohms) < int(part[1:]) < _FIRST_FIXED:
                    raise InputError(
                        f"The scenario's unit has {len(self.ohms)} points, and no {part}.", advice="Name another."
                    )
