"""A run's uncertainty budget as a table."""

from rich.console import Console

from calorig.cli.tables import print_table
from calorig.records import Run
from calorig.uncertainty import COVERAGE_FACTOR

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


def print_budget(out: Console, run: Run) -> None:
    points = run.points
    if run.uncertainty == "declared":
        out.print("This run has no budget: its uncertainties are the ones that the unit declares.")
        return
    rows = [[words, *(f"{point.budget.get(term, 0):.4f}" for point in points)] for term, words in _TERMS.items()]
    rows += [
        ["Combined", *(f"{point.uncertainty_pct / COVERAGE_FACTOR:.4f}" for point in points)],
        [f"U, at k = {COVERAGE_FACTOR}", *(f"{point.uncertainty_pct:.4f}" for point in points)],
        ["MPE/5", *(f"{point.mpe_pct / 5:.4f}" for point in points)],
        ["U within MPE/5", *("NO" if point.uncertainty_high else "yes" for point in points)],
    ]
    print_table(out, ["Standard uncertainty, %", *(f"Point {point.point}" for point in points)], rows, left=1)
