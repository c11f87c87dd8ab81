"""Plots as SVG or PNG, in one style. Any thread may draw, and labels stay text.

Plot(lambda figure: figure.subplots().plot(x, y, color=BLUE), title="Drift").svg()
"""

import io
import textwrap
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from calorig.support import files, typed
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#555555",
)
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.offset_threshold": 7,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "date.converter": "concise",
    "font.size": 9,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "svg.fonttype": "path",  # looks the same in any browser and PDF
    "svg.hashsalt": "calorig",  # the same plot gives the same bytes
    "text.parse_math": False,
    "text.usetex": False,
}
_DRAWING = threading.Lock()  # matplotlib's settings and font cache belong to the whole process


@dataclass(frozen=True)
class Plot:
    """A plot that is drawn on demand.

    `paint` fills an empty figure, each time that one is needed. Sizes are in inches.
    """

    paint: Callable[["Figure"], object]
    title: str = ""
    height: float = 4.2
    width: float = 7.5
    simulated: bool = False

    def svg(self) -> str:
        """One <svg> element, which can stand in a page or in a file."""
        text = self._drawn("svg").decode()
        return text[text.index("<svg") :]

    def png(self) -> bytes:
        return self._drawn("png")

    def save(self, path: Path | str) -> None:
        files.write_bytes(Path(path), self.svg().encode() if format_of(path) == "svg" else self.png())

    def _drawn(self, kind: str) -> bytes:
        with _DRAWING:
            import matplotlib
            from matplotlib.figure import Figure

            warnings.filterwarnings("ignore", message="Glyph .* missing from")  # it is drawn as a box
            with matplotlib.rc_context(_STYLE):
                figure = Figure(figsize=(self.width, self.height), layout="constrained")
                self.paint(figure)
                if title := ("SIMULATED  " if self.simulated else "") + label(self.title, 160):
                    figure.suptitle(textwrap.fill(title, 80), x=0.01, ha="left", fontsize=11, fontweight="bold")
                metadata = dict.fromkeys(("Date", "Creator", "Format", "Type")) if kind == "svg" else None
                figure.savefig(drawn := io.BytesIO(), format=kind, dpi=150, metadata=metadata)
        return drawn.getvalue()


def format_of(path: Path | str) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("svg", "png"):
        raise InputError(f"A plot cannot be saved as {path}.", advice="End the name with .svg or .png.")
    return kind


def label(text: str, longest: int = 40) -> str:
    """Users' text on one line, short enough to leave room for the plot."""
    line = " ".join(typed.printable(text).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def logarithmic(axes: "Axes", which: Literal["x", "y"]) -> None:
    """A log axis with plain labels, as matplotlib's own are formulas."""
    from matplotlib.ticker import FuncFormatter

    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    axis = axes.xaxis if which == "x" else axes.yaxis

    def between_decades(value: float, _: object) -> str:
        low, high = axis.get_view_interval()
        return f"{value:g}" if high < 5 * low or (high < 100 * low and f"{value:e}"[0] in "25") else ""

    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(FuncFormatter(between_decades))
