"""A run in words, for the terminal and the page alike."""

from calorig.domain import physics
from calorig.domain.records import MeterFacts, Run
from calorig.domain.uncertainty import COVERAGE_FACTOR

VERDICTS = {"pass": "PASS", "fail": "FAIL", "error": "NO VERDICT", "aborted": "ABORTED"}
MODES = {
    "pulses": "pulses on the volume input",
    "legal": "legal autointegration",
    "non-legal": "non-legal autointegration",
}
_RULES = {
    "guard-band": "guard band, MPE − U",
    "excess-only": "guard band for the excess of U only",
    "simple": "simple acceptance, the MPE",
    "ilac-g8": "ILAC-G8's four statements, of which only the plain pass passes",
}
STEPS = {"settle": "waiting for the temperatures", "feed": "feeding the volume", "count": "waiting for the count"}
_TERMS = {
    "calibration": "Resistors' calibration",
    "drift": "Drift since",
    "temperature": "Board's temperature",
    "contacts": "Two-wire contacts",
    "thermal_emf": "Thermal EMF",
    "energy_step": "Energy register's step",
    "noise": "Meter's noise",
    "volume": "Volume",
}


def facts(run: Run) -> list[tuple[str, str | None]]:
    meter, unit = run.meter, run.unit
    numbers = (("type", meter.type_no), ("configuration", meter.config_no), ("customer", meter.customer_no))
    about_unit = f"firmware {unit.firmware}"
    if calibration := unit.calibration:
        about_unit += "" if run.board_c is None else f", board at {run.board_c:.1f} °C"
        about_unit = f"{calibration.serial}, {calibration.sensor}, calibrated {calibration.calibrated}, {about_unit}"
    return [
        ("Meter", f"{meter.manufacturer} {meter.model}, serial {meter.serial or 'unknown'}"),
        ("Numbers", ", ".join(f"{name} {number}" for name, number in numbers if number)),
        ("Set to", _settings(meter)),
        ("Unit", about_unit),
        ("Test", f"{MODES[run.mode]}, {run.started:%Y-%m-%d %H:%M}"),
        ("Plan", run.plan.name if run.plan.name != "default" else None),
        ("Rule", f"{_RULES[run.rule]}; U {run.uncertainty}, at k = 2" if run.points else None),
        ("Operator", run.operator),
        ("Order", run.order),
        ("Procedure", run.procedure),
        ("Comment", run.comment),
    ]


def _settings(meter: MeterFacts) -> str:
    words = {
        "kind": (meter.kind or "").replace("-", " and "),
        "flow_sensor": f"flow sensor in {meter.flow_sensor}",
        "litres_per_pulse": f"{meter.litres_per_pulse or 0:g} l a pulse",
        "pulse_input": f"{meter.pulse_input} input",
    }
    return ", ".join(
        words[key] + (" (stated by the operator)" if source == "operator" else "")
        for key, source in meter.sources.items()
    )


def repeats(run: Run) -> list[tuple[str, str | None]]:
    return [
        (f"Point {point.point}", f"is the mean of {', '.join(f'{one.error_pct:+.3f}' for one in point.repeats)} %")
        for point in run.points
        if point.repeats
    ]


def registers(run: Run) -> list[tuple[str, str | None]]:
    rows: list[tuple[str, str | None]] = []
    for name, key, unit in (
        ("E1 heat", "heat_wh", "kWh"),
        ("E3 cooling", "cooling_wh", "kWh"),
        ("V1", "volume_l", "m³"),
    ):
        if key in run.start:
            stop = f", {run.stop[key] / 1000:.10g} {unit} at the stop" if key in run.stop else ""
            rows.append((name, f"{run.start[key] / 1000:.10g} {unit} at the start{stop}"))
    extra = [f"{name} {run.stop[f'{name}_c']:.2f} °C" for name in ("t3", "t4") if f"{name}_c" in run.stop]
    if extra and (calibration := run.unit.calibration):
        expected_c = physics.temperature(calibration.t3_ohm, calibration.sensor)
        rows.append(("Also shows", f"{', '.join(extra)}, for {expected_c:.2f} °C"))
    return rows


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 100:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{seconds:.0f} s" if seconds < 100 else f"{minutes} min {rest:02} s"


def energy_text(wh: float) -> str:
    return f"{wh / 1e6:.2f} MWh" if wh >= 1e6 else f"{wh / 1e3:.1f} kWh"


def budget_rows(run: Run) -> list[list[str]]:
    """A row for each term, and a column for each point."""
    points = run.points
    rows = [[words, *(f"{point.budget.get(term, 0):.4f}" for point in points)] for term, words in _TERMS.items()]
    rows += [
        ["Combined", *(f"{point.uncertainty_pct / COVERAGE_FACTOR:.4f}" for point in points)],
        [f"U, at k = {COVERAGE_FACTOR}", *(f"{point.uncertainty_pct:.4f}" for point in points)],
        ["MPE/5", *(f"{point.mpe_pct / 5:.4f}" for point in points)],
        ["U within MPE/5", *("NO" if point.uncertainty_high else "yes" for point in points)],
    ]
    return rows
