"""Readings of the resistors, from a multimeter or typed."""

import math
from collections.abc import Sequence
from functools import partial

from calorig.dialogue import UnansweredError
from calorig.support.errors import CalorigError
from calorig.upkeep import resistance
from calorig.upkeep.acceptance.workplace import Workplace
from calorig.upkeep.recalibration.multimeter import Multimeter

OPEN = math.inf
_OPEN_ABOVE_OHM = 1e8  # across a Pt1000, this moves the reading by 16 ppm at most
_SETTLE_MS = 200
_TWO_WIRE_PLACES, _FIXED_PLACES = 2, 2  # how far those come after t1 and t2, and t3 and t4, among the leads' places

Range = tuple[float, float]


class NoReadingError(CalorigError):
    """Nobody moved the leads, or typed the value."""


class Ohmmeter:
    def __init__(self, workplace: Workplace, multimeter: Multimeter | None) -> None:
        self.multimeter = multimeter
        self.name = multimeter.name if multimeter else "values typed by the operator"
        self._workplace = workplace
        self._leads_at = 0
        self._step_ohm = 1.0

    @property
    def step_ohm(self) -> float:
        """The last digit of the typed values. People leave out a final zero, so the longest one counts."""
        return 0 if self.multimeter else self._step_ohm

    def move_to(self, side: int) -> None:
        """Four wires, at t1 to t4."""
        words = f"Connect the ohmmeter's four leads to {self._workplace.parts.ohmmeter_terminal(side)}."
        self._move(side if side <= 2 else side + _FIXED_PLACES, words)

    def move_to_two_wire_ends(self, side: int) -> None:
        self._move(
            side + _TWO_WIRE_PLACES,
            f"Wire {self._workplace.parts.meter_terminal(side)} as for a two-wire meter, with force and sense joined "
            "at each end. Connect the ohmmeter's four leads to those two ends.",
        )

    def read(self, key: str, what: str, likely: Sequence[Range]) -> float:
        """In Ω, or OPEN. A typed value outside all `likely` ranges is asked for again: a slip must accuse no part."""
        self._workplace.wait_ms(_SETTLE_MS)
        ohm = self.multimeter.read() if self.multimeter else self._ask(key, what, likely)
        return OPEN if abs(ohm) > _OPEN_ABOVE_OHM else ohm

    def _move(self, place: int, words: str) -> None:
        if place == self._leads_at:
            return
        self._leads_at = 0
        moved_by_itself = self.multimeter is not None and self.multimeter.move_leads(place)
        if not (moved_by_itself or self._workplace.done(f"leads.{place}", words)):
            raise NoReadingError("nobody connected the ohmmeter.")
        self._leads_at = place

    def _ask(self, key: str, what: str, likely: Sequence[Range]) -> float:
        builder = self._workplace.builder
        what += f" (the simulated ohmmeter shows {builder.display()})" if builder else ""
        try:
            reading = resistance.ask(self._workplace.operator, key, what, doubt=partial(_doubt, likely), may_skip=True)
        except UnansweredError:
            raise NoReadingError("nobody typed the readings.", advice="Type them, or use a multimeter.") from None
        except resistance.SkippedError:
            raise NoReadingError("the readings were skipped.") from None
        self._step_ohm = min(self._step_ohm, reading.step_ohm)
        return reading.ohm


def _doubt(likely: Sequence[Range], ohm: float) -> str:
    seen = OPEN if ohm > _OPEN_ABOVE_OHM else ohm
    return "" if any(low <= seen <= high for low, high in likely) else f"{in_words(seen)} is not what is expected."


def in_words(ohm: float) -> str:
    return "an open circuit" if ohm == OPEN else f"{ohm:.3f} Ω"
