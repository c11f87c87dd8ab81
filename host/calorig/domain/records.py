"""The record of a run. Its JSON is what `verify --json` prints, and is enough to recompute it."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import Field, JsonValue

from calorig.domain.calibration import Calibration
from calorig.domain.plans import Plan, Rule
from calorig.domain.profile import Profile
from calorig.domain.series import Reading as Reading
from calorig.domain.series import Series
from calorig.domain.setting_values import FlowSensor, Fluid, Kelvin, Kind, Mode, PulseInput
from calorig.support.message import Message
from calorig.support.model import Model, as_stored
from calorig_core import VERSION
from calorig_core.fixed import UJ_PER_WH, UL_PER_L

Verdict = Literal["pass", "fail", "error", "aborted"]
Statement = Literal["pass", "conditional-pass", "conditional-fail", "fail"]
EXIT_STATUS = {"pass": 0, "fail": 1, "error": 3, "aborted": 130}

_SHOWN = {
    "heat": ("heat_wh", UJ_PER_WH),
    "cooling": ("cooling_wh", UJ_PER_WH),
    "volume": ("volume_l", UL_PER_L),
    "t1": ("t1_c", 10**9),
    "t2": ("t2_c", 10**9),
    "t3": ("t3_c", 10**9),
    "t4": ("t4_c", 10**9),
    "delta": ("delta_k", 10**9),
}
ORDINARY = tuple(_SHOWN)


def shown(reading: Reading) -> dict[str, float]:
    """A reading's ordinary registers in everyday units."""
    return {key: reading[name].amount / size for name, (key, size) in _SHOWN.items() if name in reading}


class UnitFacts(Model):
    serial: str | None = None
    chip_id: str
    platform: str
    firmware: str
    board: str | None = None
    certifiable: bool = True
    run_count: int | None = None
    calibration: Annotated[Calibration, as_stored(Calibration)] | None = None


class RatedRanges(Model):
    """What the meter is approved for. None stands for a limit that nobody stated; ΔΘmin is then the strictest."""

    delta_min_k: float
    delta_max_k: float | None = None
    least_c: float | None = None
    most_c: float | None = None


class Label(Model):
    """What the operator read on the meter."""

    delta_min_k: Kelvin | None = None
    delta_max_k: Kelvin | None = None
    fluid: Fluid | None = None
    flow_sensor: FlowSensor | None = None


class MeterFacts(Model):
    """Who a run's meter is, and how it is set.

    `sources` tells who stated each setting: "meter", "profile" or "operator"; the wires may be "assumed".

    `label` was stated before the run, and `answers` after measuring, because the verdict depended on them.
    """

    manufacturer: str
    model: str
    serial: str | None = None
    customer_no: str | None = None
    type_no: str | None = None
    config_no: str | None = None
    kind: Kind | None = None
    flow_sensor: FlowSensor | None = None
    litres_per_pulse: float | None = None
    pulses_per_litre: float | None = None
    pulse_input: PulseInput | None = None
    wires: Literal[2, 4] = 4
    rated: RatedRanges | None = None
    software: str | None = None
    checksum: str | None = None
    info_bits: int | None = None
    sources: dict[str, str] = {}
    label: Label = Field(default_factory=Label)
    answers: Label = Field(default_factory=Label)

    @property
    def all_stated(self) -> Label:
        return self.label.changed(**self.answers.model_dump(exclude_none=True))


class Feed(Model):
    """The sum of a point's doses. There are no pulses in an autointegration.

    `course` and `portions` are of evaluation 2, and are only kept.
    """

    point: int
    volume_ul: int
    integrations: int
    pulses: int = 0
    period_us: int = 0
    course: JsonValue = None
    portions: tuple[int, ...] = ()


class Offset(Model):
    """The ΔΘ that the meter showed less the true one, over a point's readings, and the step that it was shown in."""

    least_nk: int
    mean_nk: int
    most_nk: int
    step_nk: int
    integrations: int
    deviation_nk: int = 0


class RawReadings(Model):
    """The first and the last reading of a point. `marks` and `rounds` are of evaluation 2, and are only kept."""

    feed: Feed
    start: Reading = {}
    stop: Reading = {}
    offset: Offset | None = None
    marks: tuple[tuple[int, int], ...] = ()
    rounds: tuple[JsonValue, ...] = ()


class Repeat(Model):
    """One of the measurements of a point that was measured more than once."""

    measured_energy_wh: float
    error_pct: float
    verdict: Verdict
    doubtful_offset_k: float | None = None
    raw: RawReadings


class PointResult(Model):
    """A point's result. What was measured is None where a fault or an abort came first.

    `budget` maps each term to its standard uncertainty in % of the energy, and is empty for a declared U.
    `uncertainty_high` flags a U above MPE/5. `statement` is ILAC-G8's, whatever the rule.
    If a point was repeated, `repeats` has all its measurements, `raw` is the first, and the result is their mean.
    `doubtful_offset_k` is there if an offset in the meter's ΔΘ, which may be a bad contact, cost the point its verdict.
    An `informative` point lies outside the meter's rated ranges, and its verdict does not count for the run.
    `limit_tightened` says that `mpe_pct` is the unit's own permissible error, which is tighter than the standard's.
    `fault` says why a measured point has no verdict. `repeatability_pct` is the standard uncertainty from the meter's
    own terms. `confirmation` and `billing_rounds` are of evaluation 2, and are only kept.
    """

    point: int
    use: Literal["heat", "cooling"]
    t1_c: float
    t2_c: float
    k_mj_m3k: float
    volume_l: float
    true_energy_wh: float
    measured_t1_c: float | None = None
    measured_t2_c: float | None = None
    measured_energy_wh: float | None = None
    error_pct: float | None = None
    mpe_pct: float
    uncertainty_pct: float
    accept_limit_pct: float
    verdict: Verdict = "aborted"
    statement: Statement | None = None
    uncertainty_high: bool = False
    informative: bool = False
    limit_tightened: bool = False
    doubtful_offset_k: float | None = None
    budget: dict[str, float] = {}
    repeatability_pct: float | None = None
    fault: str | None = None
    repeats: tuple[Repeat, ...] = ()
    confirmation: RawReadings | None = None
    billing_rounds: tuple[RawReadings, ...] = ()
    raw: RawReadings


class BillingResult(Model):
    """A billing register's error at the point where it comes off worst.

    It counts `deviation_pct` more than the fine register that was measured with, give or take `bound_pct` at most.
    """

    use: Literal["heat", "cooling"]
    point: int
    deviation_pct: float
    bound_pct: float
    error_pct: float
    uncertainty_pct: float
    mpe_pct: float
    accept_limit_pct: float
    verdict: Verdict


class Shown(Model):
    """What the samples showed of the meter. None stands for what they did not show.

    It integrates at most `cycle_s` apart, its energy follows its volume within `lag_s`, and it has settled `settle_s`
    after a jump to the greatest ΔΘ. U counts with `noise_k`, which is new every `independent_s`.
    """

    cycle_s: float | None
    lag_s: float
    settle_s: float | None
    noise_k: float
    independent_s: float | None
    pulse_divider: int | None


class Run(Model):
    """A run's record. It counts as aborted until it ends otherwise. `error` says why there is no verdict.

    `not_before` is the day of an earlier run with this unit, if the PC's clock was behind that.
    `evaluation` is the version of the rules that gave the results. `notes` and `error` are English sentences;
    `coded_notes` and `coded_error` say the same as data, from evaluation 2 on.
    `series` has every sample, from evaluation 3 on; all results follow from them.
    `complete` says whether every point that the meter calls for was measured, and its billing registers were judged.
    `billing_check_pct` is the most by which a billing register can differ from the one measured with.
    `check_meter` marks the unit's own check. With `bench_proven`, good checks have shown that a wrong temperature
    is this meter's own, so that it can be failed for it.
    """

    format: Literal[1] = 1
    evaluation: int = 1
    run: str
    verdict: Verdict = "aborted"
    mode: Mode
    simulated: bool
    started: datetime.datetime
    not_before: datetime.date | None = None
    bench_time_s: float = 0
    error: str | None = None
    fault: str | None = None
    operator: str = ""
    order: str = ""
    procedure: str = ""
    comment: str = ""
    notes: tuple[str, ...] = ()
    coded_notes: tuple[Message, ...] = ()
    coded_error: Message | None = None
    meter: MeterFacts
    readings: Literal["read", "typed"] = "read"
    start: dict[str, float] = {}
    stop: dict[str, float] = {}
    points: tuple[PointResult, ...] = ()
    complete: bool | None = None
    timing: Literal["assumed", "measured"] = "assumed"
    billing_check_pct: float | None = None
    billing: tuple[BillingResult, ...] = ()
    shown: Shown | None = None
    check_meter: bool = False
    bench_proven: bool = False
    rule: Rule = "guard-band"
    uncertainty: Literal["computed", "declared"] = "declared"
    board_c: float | None = None
    plan: Annotated[Plan, as_stored(Plan)] = Field(default_factory=Plan)
    unit: UnitFacts
    profile: Annotated[Profile, as_stored(Profile)]
    host: str = VERSION
    series: tuple[Series, ...] = ()

    def document(self) -> dict[str, Any]:
        return self.model_dump(mode="json")
