"""What evaluation 1 reads of a record, with the defaults and ranges of its day. Frozen."""

import datetime
import functools
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from calorig_core import sensor

Reading = dict[str, tuple[int, int]]  # a register's amount and its step, in µJ, µl or nK

_USUAL_NOISE_K = 0.014


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False, defer_build=True)


class Resistors(_Part):
    r1_ohm: Annotated[float, Field(ge=100, le=1800)]
    r2_ohm: Annotated[float, Field(ge=100, le=1800)]
    permissible_error_pct: float | None = None
    uncertainty_pct: Annotated[float, Field(gt=0)]
    u1_ppm: float | None = None
    u2_ppm: float | None = None
    correlation: Annotated[float, Field(ge=-1, le=1)] = 0
    drift_ppm_year: float | None = None
    tempco_ppm_k: float | None = None
    drift_correlation: Annotated[float, Field(ge=-1, le=1)] = 0


class Calibration(_Part):
    sensor: Literal["Pt100", "Pt500", "Pt1000"]
    calibrated: datetime.date
    due_date: datetime.date | None = None
    board_c: float | None = None
    room_c: float = 23
    room_range_k: float = 5
    points: tuple[Resistors, ...]

    @property
    def r0_ohm(self) -> int:
        return int(self.sensor.removeprefix("Pt"))

    @property
    def due(self) -> datetime.date:
        day = self.calibrated
        leap = (day.month, day.day) == (2, 29)
        return self.due_date or datetime.date(min(day.year + 1, datetime.MAXYEAR), day.month, day.day - leap)


class Unit(_Part):
    calibration: Calibration | None = None


class Meter(_Part):
    kind: str | None = None
    flow_sensor: str | None = None
    wires: int = 4


class Autointegration(_Part):
    command: str | None = None


class Profile(_Part):
    delta_min_k: Annotated[float, Field(ge=0.1, le=100)] = 3
    integration_s: Annotated[float, Field(ge=0.1, le=600)]
    noise_k: Annotated[float, Field(ge=0, le=10)] = _USUAL_NOISE_K
    digits: Annotated[int, Field(ge=4, le=20)] = 7
    autointegration: dict[str, Autointegration] = {}


class Plan(_Part):
    points: tuple[int, ...] | None = None
    delta_min_k: Annotated[float, Field(ge=0.1, le=200)] | None = None
    in_service: bool = False
    repeat_failed: bool = False
    contact_mohm: float = 10
    emf_uv: float = 1
    in_service_factor: Annotated[float, Field(ge=1, le=5)] = 2
    excess_factor: Annotated[float, Field(ge=1, le=1.5)] = 1.2


class Feed(_Part):
    point: Annotated[int, Field(ge=1)]
    volume_ul: int
    integrations: int
    pulses: int = 0
    period_us: int = 0


class Offset(_Part):
    least_nk: int
    mean_nk: int
    most_nk: int
    step_nk: int
    integrations: int


class Raw(_Part):
    feed: Feed
    start: Reading = {}
    stop: Reading = {}
    offset: Offset | None = None


class Repeat(_Part):
    raw: Raw


class Point(_Part):
    raw: Raw
    repeats: tuple[Repeat, ...] = ()


class Record(_Part):
    verdict: str = "aborted"
    fault: str | None = None
    mode: Literal["pulses", "legal", "non-legal"]
    simulated: bool
    started: datetime.datetime
    not_before: datetime.date | None = None
    rule: Literal["guard-band", "excess-only", "simple", "ilac-g8"] = "guard-band"
    uncertainty: Literal["computed", "declared"] = "declared"
    board_c: float | None = None
    meter: Meter
    unit: Unit
    profile: Profile
    plan: Plan = Field(default_factory=Plan)
    points: tuple[Point, ...] = ()

    @property
    def calibration(self) -> Calibration:
        if self.unit.calibration is None:
            raise ValueError("the run ended before the unit's calibration was read")
        return self.unit.calibration

    @property
    def flow_sensor(self) -> str:
        return self.meter.flow_sensor or ""

    @property
    def noise_k(self) -> float:
        """Only a simulated meter can be without noise."""
        return self.profile.noise_k or (0 if self.simulated else _USUAL_NOISE_K)

    def true_nk(self, number: int) -> tuple[int, int]:
        pair, r0_ohm = self.calibration.points[number - 1], self.calibration.r0_ohm
        return _true_nk(pair.r1_ohm, r0_ohm), _true_nk(pair.r2_ohm, r0_ohm)

    def delta_nk(self, number: int) -> int:
        t1_nk, t2_nk = self.true_nk(number)
        return t1_nk - t2_nk

    def use(self, number: int) -> str:
        return "heat" if self.delta_nk(number) > 0 else "cooling"

    def planned_points(self) -> list[int]:
        count, kind = len(self.calibration.points), self.meter.kind or ""
        return [n for n in self.plan.points or range(1, count + 1) if n <= count and self.use(n) in kind]


@functools.lru_cache(maxsize=4096)
def _true_nk(ohm: float, r0_ohm: int) -> int:
    return sensor.temperature_nk(round(ohm * 1e6), r0_ohm * 10**6)
