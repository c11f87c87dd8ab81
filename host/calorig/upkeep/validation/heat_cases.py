"""Water, the sensors, and Kamstrup's example from its tables to whole simulated runs."""

import math
from collections.abc import Iterable
from typing import Any

from calorig.dialogue import Operator
from calorig.domain import physics, series, uncertainty
from calorig.domain.calibration import Calibration
from calorig.domain.recompute import recompute
from calorig.domain.records import Run
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.example_unit import calibration_of
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.sim.unit_scenario import UnitScenario
from calorig.support.errors import BenchError
from calorig.unit import Unit
from calorig.upkeep.validation import published
from calorig.upkeep.validation.result import CaseBuilder
from calorig_core import water
from calorig_core.fixed import GIGA
from calorig_core.registers import USES, Value
from calorig_core.samples import Sample

_MISROUNDED = "Erratum: 15.151 °C is printed, but EN 60751 gives 15.15046 °C for 529.540 Ω."
_NOMINAL_LIMITS = (
    "Erratum: 1.41 and 1.16 % are printed, from the nominal ΔΘ of 3.3 K. "
    "At the true 3.330 K the MPE is 1.4009 %, and a stored permissible error can only tighten it."
)
_CORRELATED = "Erratum: 0.013 K is printed. Independent resistors give 0.023 K; 0.013 K needs a correlation of 0.67."
_ONE_STEP = "One step of the meter's register, 10 Wh, as a part of this point's energy."


def example_unit() -> Calibration:
    return calibration_of(UnitScenario())


def true_temperatures(checks: CaseBuilder, found: Iterable[tuple[float, float]]) -> None:
    for number, pairs in enumerate(zip(published.TRUE_C, found, strict=True), 1):
        for name, printed, celsius in zip(("t1", "t2"), *pairs, strict=True):
            expected, note = (15.150, _MISROUNDED) if (number, name) == (4, "t1") else (printed, "")
            checks.figure(f"Point {number}: true {name}, °C", expected, celsius, 3, note=note)


def by_point(
    checks: CaseBuilder, what: str, printed: Iterable[float], found: Iterable[float | None], digits: int
) -> None:
    for number, (expected, value) in enumerate(zip(printed, found, strict=True), 1):
        checks.figure(f"Point {number}: {what}", expected, value, digits)


def if97(checks: CaseBuilder) -> None:
    for kelvin, mpa, m3_per_kg, kj_per_kg in published.WATER:
        isobar, t_nk, state = water.Isobar(mpa * 10**6), kelvin * GIGA - 273_150_000_000, f"{kelvin} K, {mpa} MPa"
        litres = isobar.volume(t_nk) * 1000 / 2**water.BITS
        checks.figure(f"v at {state}, l/kg", m3_per_kg * 1000, litres, 8 if m3_per_kg > 1e-3 else 9)
        checks.figure(f"h at {state}, kJ/kg", kj_per_kg, isobar.enthalpy(t_nk) / 1000 / 2**water.BITS, 6)


def en_60751(checks: CaseBuilder) -> None:
    for celsius, ohm in published.PT100_OHM.items():
        found = physics.resistance(celsius, "Pt100")
        checks.figure(f"R at {celsius} °C, Ω", ohm, found, 2)
        checks.figure("and back, °C", celsius, physics.temperature(found, "Pt100"), 6)


def nominal_points(checks: CaseBuilder) -> None:
    points = published.NOMINAL_C
    for sensor, ohms in published.NOMINAL_OHM.items():
        for side in (0, 1):
            found = [physics.resistance(pair[side], sensor) for pair in points]
            by_point(checks, f"{sensor} at t{side + 1}, Ω", [pair[side] for pair in ohms], found, 3)
    for place, printed in published.NOMINAL_K.items():
        by_point(
            checks, f"k, {place}, MJ/(m³·K)", printed, [physics.heat_coefficient(*pair, place) for pair in points], 4
        )
    by_point(checks, "MPE, %", published.MPE_PCT, [physics.mpe(t1 - t2) for t1, t2 in points], 2)


def report(checks: CaseBuilder) -> None:
    run = _simulated({}, mode="non-legal", uncertainty="declared")
    true_temperatures(checks, [(point.t1_c, point.t2_c) for point in run.points])
    by_point(checks, "k, inlet, MJ/(m³·K)", published.TRUE_K["inlet"], [point.k_mj_m3k for point in run.points], 4)
    by_point(checks, "volume, l", published.REPORT_VOLUME_L, [point.volume_l for point in run.points], 0)
    checks.figure("Point 1: true energy, Wh", published.REPORT_POINT_1_WH, run.points[0].true_energy_wh, 4)
    _energies(checks, run, published.REPORT_TRUE_KWH, published.REPORT_MEASURED_KWH, published.REPORT_ERROR_PCT)


def certificate(checks: CaseBuilder) -> None:
    run = _simulated({}, integrations=15, uncertainty="declared")
    by_point(checks, "volume, l", [published.CERTIFICATE_VOLUME_L] * 5, [point.volume_l for point in run.points], 0)
    for point, mpe, limit in zip(run.points, published.MPE_PCT, published.ACCEPT_LIMIT_PCT, strict=True):
        mpe, limit, note = (1.40, 1.15, _NOMINAL_LIMITS) if point.point == 1 else (mpe, limit, "")
        checks.figure(f"Point {point.point}: MPE, %", mpe, point.mpe_pct, 2, note=note)
        checks.figure(f"Point {point.point}: accept limit, %", limit, point.accept_limit_pct, 2, note=note)
    true_kwh, measured_kwh = published.CERTIFICATE_TRUE_KWH, published.CERTIFICATE_MEASURED_KWH
    _energies(checks, run, true_kwh, measured_kwh, published.CERTIFICATE_ERROR_PCT)


def bad_meter(checks: CaseBuilder) -> None:
    """0.8 % is within the MPE of points 1 and 4 alone."""
    run = _simulated({"flow_sensor": "outlet", "gain_error_pct": 0.8}, integrations=15)
    by_point(checks, "k, outlet, MJ/(m³·K)", published.TRUE_K["outlet"], [point.k_mj_m3k for point in run.points], 4)
    for point, verdict in zip(run.points, ("pass", "fail", "fail", "pass", "fail"), strict=True):
        step_pct = math.ceil(100 * 10 / point.true_energy_wh * 1e5) / 1e5
        checks.figure(f"Point {point.point}: error, %", 0.8, point.error_pct, 4, step_pct, _ONE_STEP)
        checks.same(f"Point {point.point}: verdict", verdict, point.verdict)
    checks.same("The meter's verdict", "fail", run.verdict)


def uncertainties(checks: CaseBuilder) -> None:
    for number, (delta_pct, s_pct, printed) in published.UNCERTAINTY_PCT.items():
        budget = {"calibration": delta_pct / 2, "noise": s_pct}
        checks.figure(f"Point {number}: U, %", printed, uncertainty.expanded(budget), 2 if printed > 0.1 else 3)
    unit = example_unit()
    stated = {"u1_ppm": 0, "u2_ppm": 0, "drift_ppm_year": 50, "tempco_ppm_k": 2}
    unit = unit.changed(board_c=23, points=tuple(point.changed(**stated) for point in unit.points))
    relative = uncertainty.expanded(uncertainty.of_unit(unit, 4, "inlet", uncertainty.Surroundings(1, 28, 0, 0))) / 100
    t1_c, t2_c = published.TRUE_C[3]
    checks.figure(
        "Point 4: U(ΔΘ) of ±50 ppm and ±2 ppm/K over 5 K, K", 0.023, relative * (t2_c - t1_c), 3, note=_CORRELATED
    )


def _simulated(meter: dict[str, Any], **options: Any) -> Run:
    """A whole run on a simulator of its own, which reaches no archive."""
    job = Job.parse(options | {"yes": True}, "The case")
    rig = Rig(Scenario.parse({"meter": meter}, "The case"), job.mode)
    unit = Unit(rig.usb)
    run = Runner(unit, unit.meter_line, rig.profile(), job, Operator()).verify()
    if run.error:
        raise BenchError(run.error)
    return run


def _energies(
    checks: CaseBuilder, run: Run, true_kwh: list[float], measured_kwh: list[float], errors: list[float]
) -> None:
    by_point(checks, "true energy, kWh", true_kwh, [point.true_energy_wh / 1000 for point in run.points], 2)
    printed = as_counted(run, measured_kwh)
    by_point(checks, "error of the printed energy, %", errors, [point.error_pct for point in printed.points], 2)
    checks.same("The printed meter's verdict", "pass", printed.verdict)
    checks.same("The simulated meter's verdict", "pass", run.verdict)


def as_counted(run: Run, measured_kwh: list[float]) -> Run:
    """The run judged again, with its samples scaled to these energies. Its billing registers are left out."""
    pairs = zip(run.points, measured_kwh, strict=True)
    gains = {point.point: kwh * 1000 / (point.measured_energy_wh or math.nan) for point, kwh in pairs}
    taken, last, counted = series.to_core(run.series), dict[str, Value](), dict[str, float]()
    for one in taken:
        for dose in (one.start, *one.doses):
            for place, (ms, reading) in enumerate(dose.samples):
                scaled = {name: value for name, value in reading.items() if name not in USES}
                for name in {f"{use}_fine" for use in USES} & reading.keys():
                    amount, step = reading[name]
                    rise = amount - last.get(name, reading[name]).amount
                    counted[name] = counted.get(name, 0) + rise * gains[one.point]
                    scaled[name] = Value(round(counted[name] / step) * step, step)
                last |= reading
                dose.samples[place] = Sample(ms, scaled)
    return recompute(run.changed(series=series.recorded(taken)))
