"""A run's record as the operator reads it."""

from rich.console import Console
from rich.text import Text

from calorig import physics
from calorig.cli.budget_view import print_budget
from calorig.cli.tables import figure, print_facts, print_table
from calorig.records import MeterFacts, Point, Run
from calorig.typed import printable

STYLES = {"pass": "bold green", "fail": "bold red", "error": "bold yellow", "aborted": "bold yellow"}
_WORDS = {"pass": "PASS", "fail": "FAIL", "error": "NO VERDICT", "aborted": "ABORTED"}
_MODES = {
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
SIMULATED = "SIMULATED: this is not a real unit, and says nothing of a real meter."


def print_run(out: Console, run: Run, budget: bool = False) -> None:
    if run.simulated:
        out.print(SIMULATED, style="bold magenta")
    print_facts(out, _facts(run))
    if run.points:
        out.print()
        _print_measurements(out, run.points)
        out.print()
        _print_results(out, run.points, run.rule == "ilac-g8")
        if budget:
            out.print()
            print_budget(out, run)
    out.print()
    print_facts(out, [*_repeats(run), *_registers(run), *(("Note", note) for note in run.notes)])
    out.print()
    meter = printable(f"  meter {run.meter.serial}") if run.meter.serial else ""
    mark = " (simulated)" if run.simulated else ""
    verdict = (f" {_WORDS[run.verdict]} ", f"{STYLES[run.verdict]} reverse")
    out.print(Text.assemble(verdict, f"{meter}{mark}, in {run.bench_time_s:.0f} s"))


def verdict_text(verdict: str) -> Text:
    return Text(_WORDS[verdict], STYLES[verdict])


def _facts(run: Run) -> list[tuple[str, str | None]]:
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
        ("Test", f"{_MODES[run.mode]}, {run.started:%Y-%m-%d %H:%M}"),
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


def _print_measurements(out: Console, points: tuple[Point, ...]) -> None:
    headings = ("\nPoint", "Volume\nl", "True t1\n°C", "True t2\n°C", "Meter t1\n°C", "Meter t2\n°C", "k\nMJ/(m³·K)")
    rows = [
        (
            f"{point.point} {point.use}",
            f"{point.volume_l:.10g}",
            f"{point.t1_c:.3f}",
            f"{point.t2_c:.3f}",
            figure(point.measured_t1_c, ".2f"),
            figure(point.measured_t2_c, ".2f"),
            f"{point.k_mj_m3k:.4f}",
        )
        for point in points
    ]
    print_table(out, headings, rows, left=1)


def _print_results(out: Console, points: tuple[Point, ...], four_way: bool) -> None:
    headings = ("\nPoint", "True energy\nWh", "Measured\nWh", "Error\n%", "Limit\n±%", "U\n%", "MPE\n±%", "\nVerdict")
    rows = [
        (
            f"{point.point} {point.use}",
            f"{point.true_energy_wh:.2f}",
            figure(point.measured_energy_wh, ".1f"),
            Text(figure(point.error_pct, "+.3f"), STYLES[point.verdict]),
            f"{point.accept_limit_pct:.3f}",
            Text(f"{point.uncertainty_pct:.3f}", "yellow" if point.uncertainty_high else ""),
            f"{point.mpe_pct:.3f}",
            Text(point.statement.replace("-", " ").upper(), STYLES[point.verdict])
            if four_way and point.statement
            else verdict_text(point.verdict),
        )
        for point in points
    ]
    print_table(out, headings, rows, left=1)


def _repeats(run: Run) -> list[tuple[str, str | None]]:
    return [
        (f"Point {point.point}", f"is the mean of {', '.join(f'{one.error_pct:+.3f}' for one in point.repeats)} %")
        for point in run.points
        if point.repeats
    ]


def _registers(run: Run) -> list[tuple[str, str | None]]:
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
