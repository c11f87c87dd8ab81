"""A unit's calibration in everyday units, and its passage to and from the EEPROM record."""

import datetime
import functools
import json
import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from calorig.domain import physics
from calorig.domain.calibration.points import (
    CalibrationPoint,
    Ohm,
    TwoWire,
    TwoWirePoint,
    at_ends,
    day_number,
    day_of,
    thousandths,
    wholes,
)
from calorig.domain.setting_values import Sensor
from calorig.support.model import Date, Model, Text, WrongKeysError, between
from calorig_core import calibration as record
from calorig_core.heat import BOILING_NK
from calorig_core.sensor import R0_OHM, temperature_nk

__all__ = [
    "FARTHEST_FROM_NOMINAL_K",
    "HOTTEST_C",
    "LONGEST_PATH_OHM",
    "Calibration",
    "CalibrationFile",
    "CalibrationPoint",
    "Ohm",
    "TwoWire",
    "TwoWirePoint",
]

FARTHEST_FROM_NOMINAL_K = 5
HOTTEST_C = 201  # water at 16 bar boils just above
LONGEST_PATH_OHM = record.LONGEST_PATH_UOHM / 1e6


class Calibration(Model):
    """A unit's calibration, in everyday units.

    `board_c` is the board's temperature at the calibration, and `reference` what it was measured with.
    """

    serial: Annotated[Text, Field(pattern=r"^[A-Za-z0-9._-]{1,20}$")]
    sensor: Sensor
    calibrated: Date
    due_date: Date | None = None
    reference: Text = ""
    board_c: Annotated[float, between(-50, 100)] | None = None
    room_c: Annotated[float, between(-50, 100)] = 23
    room_range_k: Annotated[float, between(0, 100)] = 5
    t3_ohm: Ohm
    points: Annotated[tuple[CalibrationPoint, ...], Field(min_length=1, max_length=record.MOST_POINTS)]
    two_wire: TwoWire | None = None

    @model_serializer(mode="wrap")
    def _as_before_without_two_wire(self, dump: SerializerFunctionWrapHandler) -> Any:
        """So that a calibration in an older record is spelt as it was stored."""
        values = dump(self)
        if self.two_wire is None:
            values.pop("two_wire", None)
        return values

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        lowest, highest = R0_OHM[self.sensor], physics.resistance(BOILING_NK / 1e9, self.sensor)
        for number, point in enumerate(self.points, 1):
            for name, ohm, nominal_c in (
                ("r1_ohm", point.r1_ohm, point.nominal_t1_c),
                ("r2_ohm", point.r2_ohm, point.nominal_t2_c),
            ):
                liquid = lowest <= ohm < highest
                if not liquid or abs(physics.temperature(ohm, self.sensor) - nominal_c) > FARTHEST_FROM_NOMINAL_K:
                    raise WrongKeysError(
                        f"It is {ohm} Ω, but a {self.sensor} has "
                        f"{physics.resistance(nominal_c, self.sensor):.3f} Ω at the nominal {nominal_c:g} °C. "
                        "Check the value, the nominal temperature and the sensor type.",
                        f"points.{number}.{name}",
                    )
            if (point.r1_ohm - point.r2_ohm) * (point.nominal_t1_c - point.nominal_t2_c) <= 0:
                keys = f"points.{number}.r1_ohm", f"points.{number}.r2_ohm"
                raise WrongKeysError("t1 and t2 are equal or exchanged. Check both values.", *keys)
        if not lowest <= self.t3_ohm < highest:
            raise WrongKeysError(f"It is not between 0 and 201 °C on a {self.sensor}. Check the value.", "t3_ohm")
        if self.due_date and self.due_date < self.calibrated:
            raise WrongKeysError(
                f"{self.due_date} is before the calibration on {self.calibrated}. Correct it.", "due_date"
            )
        if len(self.reference.encode()) > record.LONGEST_REFERENCE:
            raise ValueError(f"The unit has room for a reference of {record.LONGEST_REFERENCE} bytes. Shorten it.")
        if self.two_wire:
            self._check_two_wire(self.two_wire)
        record.encode(self.to_core())
        return self

    def _check_two_wire(self, second: TwoWire) -> None:
        if len(second.points) != len(self.points):
            raise WrongKeysError(
                f"It needs one pair for each of the {len(self.points)} points. Correct or remove it.", "two_wire"
            )
        if second.calibrated < self.calibrated:
            raise ValueError(
                "The two-wire calibration is older than the four-wire one. Remove it, and measure it anew."
            )
        for number, (point, ends) in enumerate(zip(self.points, second.points, strict=True), 1):
            for path_ohm in (ends.r1_ohm - point.r1_ohm, ends.r2_ohm - point.r2_ohm):
                if not 0 <= path_ohm <= LONGEST_PATH_OHM:
                    raise WrongKeysError(
                        f"At point {number} the two-wire leads would add {path_ohm:.4f} Ω, and they can add only "
                        f"0 to {LONGEST_PATH_OHM:g} Ω. Check the value, or remove this calibration.",
                        "two_wire",
                    )

    def on_two_wires(self) -> "Calibration | None":
        """The unit as a two-wire meter sees it; None without a second calibration.

        The scatter of the run's own closing is not in it: that is `two_wire.repeatability_ohm` of this one.
        """
        second = self.two_wire
        if second is None:
            return None
        of_mean_ohm = second.repeatability_ohm / math.sqrt(second.closings)
        points = tuple(at_ends(*pair, of_mean_ohm) for pair in zip(self.points, second.points, strict=True))
        particulars = {"calibrated": second.calibrated, "reference": second.reference, "board_c": second.board_c}
        return self.model_copy(update=particulars | {"due_date": self.due, "points": points, "two_wire": None})

    def on_four_wires(self) -> Self:
        """Without the second calibration."""
        return self.model_copy(update={"two_wire": None})

    def replacing(self, old: "Calibration | None") -> Self:
        """As it may be stored over `old`: a two-wire calibration ends with the four-wire one that it went with."""
        if old and self.two_wire == old.two_wire and self.measured() != old.measured():
            return self.on_four_wires()
        return self

    def measured(self) -> tuple[object, ...]:
        """What two calibrations have in common if they are one four-wire measurement."""
        return self.calibrated, self.sensor, tuple((point.r1_ohm, point.r2_ohm) for point in self.points)

    @property
    def due(self) -> datetime.date:
        """The stored due date, or else a year after the calibration."""
        day = self.calibrated
        leap = (day.month, day.day) == (2, 29)
        return self.due_date or datetime.date(min(day.year + 1, datetime.MAXYEAR), day.month, day.day - leap)

    @property
    def has_budget(self) -> bool:
        """Whether a run can compute its uncertainty from what is stored."""
        return all(None not in point.sizes_ppm for point in self.points)

    def to_core(self) -> record.Calibration:
        points = [
            record.StoredPoint(
                round(point.nominal_t1_c * 1e3),
                round(point.nominal_t2_c * 1e3),
                round(point.r1_ohm * 1e6),
                round(point.r2_ohm * 1e6),
                round((point.permissible_error_pct or 0) * 1e7),
                round(point.uncertainty_pct * 1e7),
                point.integrations,
            )
            for point in self.points
        ]
        for core, point in zip(points, self.points, strict=True):
            u1, u2, drift, tempco = map(thousandths, point.sizes_ppm)
            correlations = round(point.correlation * 1e9), round(point.drift_correlation * 1e9)
            core.quality = record.Quality(u1, u2, drift, tempco, *correlations)
        stored = record.Calibration(
            self.serial,
            R0_OHM[self.sensor],
            day_number(self.calibrated),
            round(self.room_c * 1e3),
            round(self.room_range_k * 1e3),
            round(self.t3_ohm * 1e6),
            points,
        )
        stored.due = day_number(self.due_date) if self.due_date else 0
        stored.board_mk, stored.reference = thousandths(self.board_c), self.reference
        stored.two_wire = self.two_wire.to_core() if self.two_wire else None
        return stored

    @classmethod
    def from_core(cls, stored: record.Calibration) -> Self:
        points = tuple(
            CalibrationPoint(
                nominal_t1_c=point.nominal_t1_mk / 1e3,
                nominal_t2_c=point.nominal_t2_mk / 1e3,
                r1_ohm=point.r1_uohm / 1e6,
                r2_ohm=point.r2_uohm / 1e6,
                permissible_error_pct=point.permissible_ppb / 1e7 or None,
                uncertainty_pct=point.uncertainty_ppb / 1e7,
                integrations=point.integrations,
                u1_ppm=wholes(point.quality.u1_ppb),
                u2_ppm=wholes(point.quality.u2_ppb),
                correlation=point.quality.correlation_ppb / 1e9,
                drift_ppm_year=wholes(point.quality.drift_ppb_year),
                tempco_ppm_k=wholes(point.quality.tempco_ppb_k),
                drift_correlation=point.quality.drift_correlation_ppb / 1e9,
            )
            for point in stored.points
        )
        return cls(
            serial=stored.serial,
            sensor=f"Pt{stored.r0_ohm}",  # type: ignore[arg-type]
            calibrated=day_of(stored.date),
            due_date=day_of(stored.due) if stored.due else None,
            reference=stored.reference,
            board_c=wholes(stored.board_mk),
            room_c=stored.room_mk / 1e3,
            room_range_k=stored.room_range_mk / 1e3,
            t3_ohm=stored.t3_uohm / 1e6,
            points=points,
            two_wire=TwoWire.from_core(stored.two_wire) if stored.two_wire else None,
        )

    def true_nk(self, number: int) -> tuple[int, int]:
        point = self.points[number - 1]
        return _true_nk(point.r1_ohm, self.sensor), _true_nk(point.r2_ohm, self.sensor)

    def described(self) -> dict[str, Any]:
        """What is stored, with the true temperatures and k that follow from it."""
        document = self.model_dump(mode="json")
        document["due"] = self.due.isoformat()
        document["t3_c"] = physics.temperature(self.t3_ohm, self.sensor)
        for number, point in enumerate(document["points"], 1):
            t1_c, t2_c = (t_nk / 1e9 for t_nk in self.true_nk(number))
            point.update(point=number, t1_c=t1_c, t2_c=t2_c)
            for place in ("inlet", "outlet"):
                point[f"k_{place}_mj_m3k"] = physics.heat_coefficient(t1_c, t2_c, place)
        return document

    def to_toml(self) -> str:
        def table(values: dict[str, Any]) -> str:
            return "".join(
                f"{key} = {json.dumps(value, ensure_ascii=False) if isinstance(value, str) else value}\n"
                for key, value in values.items()
            )

        values = self.model_dump(exclude_none=True)
        points, second = values.pop("points"), values.pop("two_wire", None)
        text = table({"format": 2 if second else 1} | values)
        text += "".join("\n[[points]]\n" + table(point) for point in points)
        if second:
            pairs = second.pop("points")
            text += "\n[two_wire]\n" + table(second)
            text += "".join("\n[[two_wire.points]]\n" + table(pair) for pair in pairs)
        return text


class CalibrationFile(Calibration):
    """What `to_toml` wrote. Only the file has a version; in a record, the record's counts."""

    format: Literal[1, 2] = Field(1, exclude=True)  # 2 may have `two_wire`


@functools.lru_cache(maxsize=4096)
def _true_nk(ohm: float, sensor: str) -> int:
    return temperature_nk(round(ohm * 1e6), R0_OHM[sensor] * 10**6)
