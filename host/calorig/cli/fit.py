"""calorig fit."""

from typing import Annotated

from calorig.cli.common import Json, option
from calorig.cli.views import study as view


def fit(
    file: view.File = None,
    at: Annotated[str | None, option("X", "Predict y here, with its uncertainty.")] = None,
    column: view.Column = None,
    plot: view.PlotFile = None,
    pdf: view.PdfFile = None,
    example: view.Example = None,
    json: Json = False,
) -> None:
    """Fit a straight line to a table with the columns x and y."""
    from calorig import lab

    with view.columns(column) as columns:
        view.deliver(lab.fit(view.source("fit", file, example), at=at, columns=columns), plot, pdf, json)
