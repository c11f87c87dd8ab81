"""What a recalibration has found and been told so far, and the calibration that follows from it."""

import datetime
import math
import statistics
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from pydantic import field_validator

from calorig.domain.calibration import Calibration
from calorig.support.errors import InputError
from calorig.support.model import Date, Model, Text, between
from calorig.unit.settings import refuse_future
from calorig_core.calibration import LONGEST_REFERENCE

_Uncertainty = Annotated[float, between(0.01, 900)]
_Bound = Annotated[float, between(0, 900)]


class Resistor(NamedTuple):
    """One resistor of a point. `side` is 1 for t1 and 2 for t2."""

    point: int
    side: int

    def __str__(self) -> str:
        return f"Point {self.point}, t{self.side}"

    @property
    def key(self) -> str:
        return f"points.{self.point}.r{self.side}_ohm"

    def ohm(self, calibration: Calibration) -> float:
        pair = calibration.points[self.point - 1]
        return pair.r1_ohm if self.side == 1 else pair.r2_ohm


def resistors(calibration: Calibration) -> list[Resistor]:
    return [Resistor(point, side) for point in range(1, len(calibration.points) + 1) for side in (1, 2)]


class Quality(Model):
    """How well a point's resistors are known. As in a calibration's point."""

    u1_ppm: _Uncertainty | None = None
    u2_ppm: _Uncertainty | None = None
    correlation: Annotated[float, between(-1, 1)] | None = None
    drift_ppm_year: _Bound | None = None
    tempco_ppm_k: _Bound | None = None


class Stated(Quality):
    """What goes with the values; `describe` asks for the rest. The keys of Quality here hold for every point."""

    reference: Text | None = None
    calibrated: Date | None = None
    due_date: Date | None = None
    board_c: Annotated[float, between(-50, 100)] | None = None

    @field_validator("reference")
    @classmethod
    def _fits(cls, text: str | None) -> str | None:
        if text and (len(text.encode(errors="replace")) > LONGEST_REFERENCE or not text.isprintable()):
            raise ValueError(f"The unit has room for {LONGEST_REFERENCE} bytes of plain text. Shorten it.")
        return text


class Scatter(Model):
    """The relays' standard deviation on two wires, from one closing to the next, and the closings in each value."""

    repeatability_mohm: Annotated[float, between(0.001, 1000)] | None = None
    closings: Annotated[int, between(1, 1000)] = 1


@dataclass
class RecalibrationState:
    """What a recalibration has found and been told so far.

    `readings` has one for a value that was typed, and two from a multimeter. `stated` overrides `of_points`.

    `usual` is what the board's description says of its resistors, and `assumptions` words what was taken from it.
    """

    old: Calibration
    simulated: bool
    stated: Stated
    of_points: dict[int, Quality] = field(default_factory=dict)
    readings: dict[Resistor, tuple[float, ...]] = field(default_factory=dict)
    carried_over: bool = False
    usual: dict[str, float | None] = field(default_factory=dict)
    assumptions: dict[str, str] = field(default_factory=dict)
    wires: int = 4
    scatter: Scatter = field(default_factory=Scatter)

    def missing(self) -> list[Resistor]:
        return [resistor for resistor in resistors(self.old) if resistor not in self.readings]

    def ohm(self, resistor: Resistor) -> float:
        return round(statistics.fmean(self.readings[resistor]), 6)

    def given(self, point: int, key: str) -> float | None:
        values = (getattr(source, key) for source in (self.stated, self.of_points.get(point, Quality())))
        return next((value for value in values if value is not None), None)

    def lacks(self, key: str) -> bool:
        return any(self.given(point, key) is None for point in range(1, len(self.old.points) + 1))

    def fill(self, **values: float | None) -> None:
        """Give these to the points that have none."""
        for point in range(1, len(self.old.points) + 1):
            self.fill_point(point, **values)

    def fill_point(self, point: int, **values: float | None) -> None:
        lacking = {key: value for key, value in values.items() if self.given(point, key) is None}
        # Not checked again: a value that carries over from the unit may lie outside what can be typed.
        self.of_points[point] = self.of_points.get(point, Quality()).model_copy(update=lacking)

    def row(self, point: int) -> dict[str, float | None]:
        """A point's values. The scatter of a multimeter's readings adds to each u, and is shared by neither."""
        row = {key: self.given(point, key) for key in Quality.model_fields}
        shared = 1.0
        for side in (1, 2):
            readings = self.readings.get(Resistor(point, side), ())
            row[f"r{side}_ohm"] = self.ohm(Resistor(point, side)) if readings else None
            if len(readings) > 1 and (u_ppm := row[f"u{side}_ppm"]):
                scatter_ppm = statistics.stdev(readings) / math.sqrt(len(readings)) / readings[0] * 1e6
                whole_ppm = math.hypot(u_ppm, scatter_ppm)
                row[f"u{side}_ppm"], shared = round(whole_ppm, 3), shared * u_ppm / whole_ppm
        if correlation := row["correlation"]:
            row["correlation"] = round(correlation * shared, 6)
        return row

    def check_dates(self, stated: Stated) -> None:
        day, today = stated.calibrated, datetime.date.today()
        if day:
            refuse_future(day)
        if day and day < self.old.calibrated <= today:
            raise InputError(
                f"{day} is before the unit's last calibration, on {self.old.calibrated}.", advice="Check the date."
            )
        if stated.due_date and stated.due_date <= (day or self.old.calibrated):
            raise InputError(f"The due date, {stated.due_date}, is not after the calibration.", advice="Correct it.")

    def calibration(self) -> Calibration:
        if missing := self.missing():
            raise InputError(f"{missing[0]} has no value yet.", advice="Measure it first.")
        if self.stated.calibrated is None or self.stated.due_date is None or self.lacks("correlation"):
            raise InputError("The calibration's date and uncertainty are not stated yet.", advice="Describe it first.")
        self.check_dates(self.stated)
        values: dict[str, Any] = self.old.on_four_wires().model_dump()
        values |= self.stated.model_dump(include={"calibrated", "due_date", "board_c"})
        values["reference"] = self.stated.reference or ""
        values["points"] = [old | self.row(number) for number, old in enumerate(values["points"], 1)]
        return Calibration.from_core(Calibration.parse(values, "Nothing was stored").to_core())  # as the unit rounds
