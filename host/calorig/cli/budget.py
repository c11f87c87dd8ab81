"""calorig budget."""

import gc
from typing import Annotated

import typer

from calorig.cli.common import Json, option
from calorig.cli.views import study as view


def budget(
    file: view.File = None,
    monte_carlo: Annotated[str | None, option("N", "Check the result with N random draws, such as 1000000.")] = None,
    seed: Annotated[str, option("N", "Start the random draws from this seed. [default: 1]")] = "1",
    log: Annotated[bool, typer.Option("--log", help="Plot a sweep on log axes.")] = False,
    plot: view.PlotFile = None,
    pdf: view.PdfFile = None,
    example: view.Example = None,
    json: Json = False,
) -> None:
    """Work out an uncertainty budget from a TOML file with a model and its inputs."""
    # Most of the time goes to importing GTC and SciPy, and much of that to seeking garbage among their objects.
    gc.disable()
    try:
        import GTC  # noqa: F401

        from calorig import lab
    finally:
        gc.freeze()
        gc.enable()
    source = view.source("budget", file, example)
    view.deliver(lab.budget(source, monte_carlo=monte_carlo, seed=seed, log=log), plot, pdf, json)
