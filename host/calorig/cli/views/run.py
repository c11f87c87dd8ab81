"""A run's record as the operator reads it."""

from rich.console import Console
from rich.text import Text

from calorig.cli.views.tables import figure, print_facts, print_table
from calorig.domain.records import PointResult, Run
from calorig.run.wording import VERDICTS, budget_rows, facts, registers, repeats
from calorig.support.typed import printable

STYLES = {"pass": "bold green", "fail": "bold red", "error": "bold yellow", "aborted": "bold yellow"}
SIMULATED = "SIMULATED: this is not a real unit, and says nothing of a real meter."


def print_run(out: Console, run: Run, budget: bool = False) -> None:
    if run.simulated:
        out.print(SIMULATED, style="bold magenta")
    print_facts(out, facts(run))
    if run.points:
        out.print()
        _print_measurements(out, run.points)
        out.print()
        _print_results(out, run.points, run.rule == "ilac-g8")
        if budget:
            out.print()
            _print_budget(out, run)
    out.print()
    print_facts(out, [*repeats(run), *registers(run), *(("Note", note) for note in run.notes)])
    out.print()
    meter = printable(f"  meter {run.meter.serial}") if run.meter.serial else ""
    mark = " (simulated)" if run.simulated else ""
    verdict = (f" {VERDICTS[run.verdict]} ", f"{STYLES[run.verdict]} reverse")
    out.print(Text.assemble(verdict, f"{meter}{mark}, in {run.bench_time_s:.0f} s"))


def verdict_text(verdict: str) -> Text:
    return Text(VERDICTS[verdict], STYLES[verdict])


def _print_measurements(out: Console, points: tuple[PointResult, ...]) -> None:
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


def _print_results(out: Console, points: tuple[PointResult, ...], four_way: bool) -> None:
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


def _print_budget(out: Console, run: Run) -> None:
    points = run.points
    if run.uncertainty == "declared":
        out.print("This run has no budget: its uncertainties are the ones that the unit declares.")
        return
    print_table(
        out, ["Standard uncertainty, %", *(f"Point {point.point}" for point in points)], budget_rows(run), left=1
    )
