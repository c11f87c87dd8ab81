"""A unit's calibration in everyday units, and its passage to and from the EEPROM record."""

import datetime
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from calorig import physics
from calorig.model import Date, Integrations, Model, Sensor, Text, between
from calorig_core import calibration as record
from calorig_core.heat import BOILING_NK
from calorig_core.sensor import R0_OHM

FARTHEST_FROM_NOMINAL_K = 5

Ohm = Annotated[float, between(100, 1800)]
_Nominal = Annotated[float, between(0, 202)]


class CalibrationPoint(Model):
    nominal_t1_c: _Nominal
    nominal_t2_c: _Nominal
    r1_ohm: Ohm
    r2_ohm: Ohm
    permissible_error_pct: Annotated[float, between(0.001, 100)] | None = None
    uncertainty_pct: Annotated[float, between(0.0001, 100)]
    integrations: Integrations = 6


class Calibration(Model):
    serial: Annotated[Text, Field(pattern=r"^[A-Za-z0-9._-]{1,20}$")]
    sensor: Sensor
    calibrated: Date
    room_c: Annotated[float, between(-50, 100)] = 23
    room_range_k: Annotated[float, between(0, 100)] = 5
    t3_ohm: Ohm
    points: Annotated[tuple[CalibrationPoint, ...], Field(min_length=1, max_length=record.MOST_POINTS)]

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
                    raise ValueError(
                        f"Point {number}'s {name} is {ohm} Ω, but a {self.sensor} has "
                        f"{physics.resistance(nominal_c, self.sensor):.3f} Ω at the nominal {nominal_c:g} °C. "
                        "Check the value, the nominal temperature and the sensor type."
                    )
            if (point.r1_ohm - point.r2_ohm) * (point.nominal_t1_c - point.nominal_t2_c) <= 0:
                raise ValueError(f"Point {number}'s t1 and t2 are equal or exchanged. Check r1_ohm and r2_ohm.")
        if not lowest <= self.t3_ohm < highest:
            raise ValueError(f"t3_ohm is not between 0 and 201 °C on a {self.sensor}. Check the value.")
        record.encode(self.to_core())
        return self

    def to_core(self) -> record.Calibration:
        points = [
            record.Point(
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
        day = self.calibrated
        return record.Calibration(
            self.serial,
            R0_OHM[self.sensor],
            day.year * 10_000 + day.month * 100 + day.day,
            round(self.room_c * 1e3),
            round(self.room_range_k * 1e3),
            round(self.t3_ohm * 1e6),
            points,
        )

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
            )
            for point in stored.points
        )
        return cls(
            serial=stored.serial,
            sensor=f"Pt{stored.r0_ohm}",  # type: ignore[arg-type]
            calibrated=datetime.date(stored.date // 10_000, stored.date // 100 % 100, stored.date % 100),
            room_c=stored.room_mk / 1e3,
            room_range_k=stored.room_range_mk / 1e3,
            t3_ohm=stored.t3_uohm / 1e6,
            points=points,
        )

    def true_nk(self, number: int) -> tuple[int, int]:
        stored = self.to_core()
        return stored.true_nk(stored.points[number - 1])

    def described(self) -> dict[str, Any]:
        """What is stored, with the true temperatures and k that follow from it."""
        document = self.model_dump(mode="json")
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
                f'{key} = "{value}"\n' if isinstance(value, str) else f"{key} = {value}\n"
                for key, value in values.items()
            )

        values = self.model_dump(exclude_none=True)
        points = values.pop("points")
        return table(values) + "".join("\n[[points]]\n" + table(point) for point in points)
