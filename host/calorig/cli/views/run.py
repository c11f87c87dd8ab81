"""A run's record as the operator reads it."""

from rich.console import Console
from rich.text import Text

from calorig.cli.views.tables import figure, print_facts, print_table
from calorig.dialogue import Planned
from calorig.domain.checks import Standing
from calorig.domain.records import PointResult, Run
from calorig.run import wording
from calorig.support.typed import printable

STYLES = {"pass": "bold green", "fail": "bold red", "error": "bold yellow", "aborted": "bold yellow"}


def mark_simulated(out: Console, simulated: bool) -> None:
    if simulated:
        out.print("SIMULATED: this is not a real unit, and says nothing of a real meter.", style="bold magenta")


def print_run(out: Console, run: Run, budget: bool, standing: Standing | None) -> None:
    mark_simulated(out, run.simulated)
    print_facts(out, wording.facts(run))
    if run.points:
        out.print()
        _print_measurements(out, run.points)
        out.print()
        _print_results(out, run)
        if budget:
            out.print()
            _print_budget(out, run)
    out.print()
    print_facts(
        out,
        [*wording.limits(run), *wording.repeats(run), *wording.registers(run), *(("Note", note) for note in run.notes)],
    )
    out.print()
    meter = printable(f"  meter {run.meter.serial}") if run.meter.serial else ""
    mark = " (simulated)" if run.simulated else ""
    tone, words = wording.headline(run, standing)
    banner = (f" {words} ", f"{STYLES[tone]} reverse")
    cause = (f" {wording.beside_headline(run)}".rstrip(), "" if run.check_meter else STYLES[tone])
    out.print(Text.assemble(banner, cause, f"{meter}{mark}, in {run.bench_time_s:.0f} s"))


def print_quotation(out: Console, planned: Planned) -> None:
    run = planned.run
    mark_simulated(out, run.simulated)
    print_facts(out, wording.facts(run))
    out.print()
    rows = [
        (f"{one.point} {one.use}", f"{one.volume_l:.10g}", f"{one.true_energy_wh:.0f}", f"{one.uncertainty_pct:.3f}")
        for one in planned.points
    ]
    print_table(out, ("\nPoint", "Volume\nl", "Energy\nWh", "U\n%"), rows, left=1)
    out.print()
    energy = wording.cost(planned) if planned.added_wh else "Nothing is added to the meter's billing registers."
    totals = [
        ("Time", f"about {wording.duration(planned.duration_s)}"),
        ("Energy", energy),
        ("Besides", wording.traces_left(run)),
    ]
    print_facts(out, [*totals, *(("Note", note) for note in run.notes)])
    out.print("\nThis was a dry run: nothing was fed, and nothing was stored.")


def verdict_text(outcome: str) -> Text:
    return Text(wording.VERDICTS[outcome], STYLES[outcome])


def point_verdict_text(point: PointResult, four_way: bool = False) -> Text:
    if point.informative and point.error_pct is not None:
        return Text("INFORMATIVE")
    if four_way and point.statement:
        return Text(point.statement.replace("-", " ").upper(), STYLES[point.verdict])
    return verdict_text(point.verdict)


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


def _print_results(out: Console, run: Run) -> None:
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
            point_verdict_text(point, run.rule == "ilac-g8"),
        )
        for point in run.points
    ]
    rows += [
        (
            f"Billing at {one.point}",
            "",
            "",
            Text(f"{one.error_pct:+.3f}", STYLES[one.verdict]),
            f"{max(0, one.accept_limit_pct):.3f}",
            Text(f"{one.uncertainty_pct:.3f}"),
            f"{one.mpe_pct:.3f}",
            verdict_text(one.verdict),
        )
        for one in run.billing
    ]
    print_table(out, headings, rows, left=1)


def _print_budget(out: Console, run: Run) -> None:
    points = run.points
    if run.uncertainty == "declared":
        out.print("This run has no budget: its uncertainties are the ones that the unit declares.")
        return
    print_table(
        out,
        ["Standard uncertainty, %", *(f"Point {point.point}" for point in points)],
        wording.budget_rows(run),
        left=1,
    )
