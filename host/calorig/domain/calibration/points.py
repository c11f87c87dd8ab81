"""A unit's test points: each pair of resistors and how well it is known, also at the ends of the two-wire leads.

The EEPROM record holds their dates and small figures in integers.
"""

import datetime
import math
from typing import Annotated, Self

from pydantic import Field

from calorig.domain.setting_values import Integrations
from calorig.support.model import Date, Model, Text, between
from calorig_core import calibration as record


def day_number(day: datetime.date) -> int:
    return day.year * 10_000 + day.month * 100 + day.day


def day_of(number: int) -> datetime.date:
    return datetime.date(number // 10_000, number // 100 % 100, number % 100)


def thousandths(value: float | None) -> int | None:
    return None if value is None else round(value * 1e3)


def wholes(thousandths: int | None) -> float | None:
    return None if thousandths is None else thousandths / 1e3


Ohm = Annotated[float, between(100, 1800)]
_Nominal = Annotated[float, between(0, 202)]
Ppm = Annotated[float, between(0, 10_000)]
Correlation = Annotated[float, between(-1, 1)]


class CalibrationPoint(Model):
    """One test point: its pair of resistors, and how well they are known.

    `uncertainty_pct` is the declared U. A run computes its own from the keys after `integrations`.

    `u1_ppm` and `u2_ppm` are standard uncertainties, and `correlation` is theirs. Drift and temperature
    coefficient are bounds (±) for each resistor, and `drift_correlation` says how alike the two move.
    """

    nominal_t1_c: _Nominal
    nominal_t2_c: _Nominal
    r1_ohm: Ohm
    r2_ohm: Ohm
    permissible_error_pct: Annotated[float, between(0.001, 100)] | None = None
    uncertainty_pct: Annotated[float, between(0.0001, 100)]
    integrations: Integrations = 6
    u1_ppm: Ppm | None = None
    u2_ppm: Ppm | None = None
    correlation: Correlation = 0
    drift_ppm_year: Ppm | None = None
    tempco_ppm_k: Ppm | None = None
    drift_correlation: Correlation = 0

    @property
    def sizes_ppm(self) -> tuple[float | None, ...]:
        return self.u1_ppm, self.u2_ppm, self.drift_ppm_year, self.tempco_ppm_k


_COPPER_PPM_K = 3930  # the leads' own temperature coefficient


class TwoWirePoint(Model):
    """A pair at the ends of the two-wire leads. The uncertainties are the ohmmeter's, without the relays' scatter."""

    r1_ohm: Ohm
    r2_ohm: Ohm
    u1_ppm: Ppm | None = None
    u2_ppm: Ppm | None = None
    correlation: Correlation = 0


class TwoWire(Model):
    """The second calibration. Each value is the mean of `closings` closings of its relay.

    `repeatability_ohm` is the standard deviation of one sensor's resistance from one closing to the next.
    """

    calibrated: Date
    reference: Text = ""
    board_c: Annotated[float, between(-50, 100)] | None = None
    repeatability_ohm: Annotated[float, between(0.000001, 1)]
    closings: Annotated[int, between(1, 1000)] = 1
    points: Annotated[tuple[TwoWirePoint, ...], Field(min_length=1, max_length=record.MOST_POINTS)]

    def to_core(self) -> record.TwoWire:
        points = [
            record.TwoWirePoint(
                round(point.r1_ohm * 1e6),
                round(point.r2_ohm * 1e6),
                thousandths(point.u1_ppm),
                thousandths(point.u2_ppm),
                round(point.correlation * 1e9),
            )
            for point in self.points
        ]
        stored = record.TwoWire(day_number(self.calibrated), round(self.repeatability_ohm * 1e6), self.closings, points)
        stored.board_mk, stored.reference = thousandths(self.board_c), self.reference
        return stored

    @classmethod
    def from_core(cls, stored: record.TwoWire) -> Self:
        points = tuple(
            TwoWirePoint(
                r1_ohm=point.r1_uohm / 1e6,
                r2_ohm=point.r2_uohm / 1e6,
                u1_ppm=wholes(point.u1_ppb),
                u2_ppm=wholes(point.u2_ppb),
                correlation=point.correlation_ppb / 1e9,
            )
            for point in stored.points
        )
        return cls(
            calibrated=day_of(stored.date),
            reference=stored.reference,
            board_c=wholes(stored.board_mk),
            repeatability_ohm=stored.repeatability_uohm / 1e6,
            closings=stored.closings,
            points=points,
        )


def at_ends(point: CalibrationPoint, ends: TwoWirePoint, of_mean_ohm: float) -> CalibrationPoint:
    """The relays' scatter in the calibration's own mean adds to each u, and is shared by neither."""
    values: dict[str, float | None] = {"r1_ohm": ends.r1_ohm, "r2_ohm": ends.r2_ohm, "u1_ppm": None, "u2_ppm": None}
    if ends.u1_ppm is not None and ends.u2_ppm is not None:
        u1_ppm = math.hypot(ends.u1_ppm, of_mean_ohm / ends.r1_ohm * 1e6)
        u2_ppm = math.hypot(ends.u2_ppm, of_mean_ohm / ends.r2_ohm * 1e6)
        correlation = ends.correlation * ends.u1_ppm / u1_ppm * ends.u2_ppm / u2_ppm
        values |= {"u1_ppm": round(u1_ppm, 3), "u2_ppm": round(u2_ppm, 3), "correlation": round(correlation, 6)}
    if point.tempco_ppm_k is not None:
        copper_share = max(1 - point.r1_ohm / ends.r1_ohm, 1 - point.r2_ohm / ends.r2_ohm)
        values["tempco_ppm_k"] = round(point.tempco_ppm_k + copper_share * _COPPER_PPM_K, 3)
    return point.model_copy(update=values)
