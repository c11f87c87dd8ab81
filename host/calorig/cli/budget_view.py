"""A run's uncertainty budget as a table."""

from rich.console import Console

from calorig.cli.tables import print_table
from calorig.records import Run
from calorig.run.wording import budget_rows


def print_budget(out: Console, run: Run) -> None:
    points = run.points
    if run.uncertainty == "declared":
        out.print("This run has no budget: its uncertainties are the ones that the unit declares.")
        return
    print_table(
        out, ["Standard uncertainty, %", *(f"Point {point.point}" for point in points)], budget_rows(run), left=1
    )
