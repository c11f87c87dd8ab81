"""A straight line by ordinary least squares, as in GUM H.3."""

import contextlib
import datetime
import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from pydantic import Field

from calorig.lab import study, tables
from calorig.lab.study import LARGEST, Columns, Section, Source, Study, beside, number, reading, significant
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.support.model import Model
from calorig.support.plot import BLUE, GREY, ORANGE, Plot, label
from calorig.support.table import Row, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Prediction(Model):
    """The line's value at one x. `u` is of the line at x; `u_single` of one more observation there."""

    x: float
    value: float
    u: float
    u_single: float


class Fit(Study):
    """y = intercept + slope · x. `s` is the standard deviation of the points about the line.

    Where the table's x are dates, x counts the days from the start of `first_day`.
    """

    intercept: float
    slope: float
    u_intercept: float
    u_slope: float
    correlation: float
    dof: int
    s: float
    at: Prediction | None = None
    x: tuple[float, ...]
    y: tuple[float, ...]
    residuals: tuple[float, ...]
    x_unit: str = Field(default="", exclude_if=lambda unit: not unit)
    y_unit: str = Field(default="", exclude_if=lambda unit: not unit)
    first_day: datetime.date | None = Field(default=None, exclude_if=lambda day: day is None)
    centre: tuple[float, float] = Field(exclude=True)
    labels: tuple[str, str] = Field(default=("x", "y"), exclude=True)

    def predict(self, x: float) -> Prediction:
        # From the centre, where the line's height and slope are uncorrelated, no digits cancel.
        u = math.hypot(self.s / math.sqrt(len(self.x)), (x - self.centre[0]) * self.u_slope)
        value = self.centre[1] + self.slope * (x - self.centre[0])
        return Prediction(x=x, value=value, u=u, u_single=math.hypot(u, self.s))

    def conclusion(self) -> str:
        slope = beside(abs(self.slope), self.u_slope)
        line = f"y = {beside(self.intercept, self.u_intercept)} {'-' if self.slope < 0 else '+'} {slope} x"
        if at := self.at:
            return f"{line}. At x = {at.x:.12g}, y = {beside(at.value, at.u)} with u = {significant(at.u)}."
        return line

    def sections(self) -> list[Section]:
        found = [("intercept", self.intercept, self.u_intercept), ("slope", self.slope, self.u_slope)]
        if at := self.at:
            found += [(f"line at {at.x:.12g}", at.value, at.u), ("one more observation there", at.value, at.u_single)]
        facts = [
            ("Correlation of intercept and slope", f"{self.correlation:.4f}"),
            ("Scatter about the line, s", significant(self.s)),
            ("Degrees of freedom", f"{self.dof}, from {len(self.x)} points"),
        ]
        if self.labels != ("x", "y"):
            facts = [("x is", self.labels[0]), ("y is", self.labels[1]), *facts]
        rows = [[name, beside(value, u), significant(u)] for name, value, u in found]
        return [Section("", ["Quantity", "Value", "Standard uncertainty"], rows, facts=facts)]

    def plot(self) -> Plot:
        return Plot(self._paint, self.title, height=5, simulated=self.simulated)

    def _paint(self, figure: "Figure") -> None:
        from scipy.special import stdtrit

        k = float(stdtrit(self.dof, 0.975))
        above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])
        reach = (*self.x, self.at.x) if self.at else self.x
        low, high = min(reach), max(reach)
        x = [low + (high - low) * step / 100 for step in range(101)]
        line = [self.predict(place) for place in x]
        edges = [[point.value + side * k * point.u for point in line] for side in (-1, 1)]
        above.fill_between(x, *edges, color=BLUE, alpha=0.15, linewidth=0, label=f"its 95 % band, k = {k:.2f}")
        above.plot(x, [point.value for point in line], color=BLUE, label="fitted line")
        many = len(self.x) > 2000
        above.plot(self.x, self.y, "o", color=GREY, rasterized=many)
        if at := self.at:
            above.errorbar(at.x, at.value, k * at.u, fmt="D", color=ORANGE, capsize=4, label=f"at {at.x:.12g}")
        above.set_ylabel(label(self.labels[1]))
        above.legend(reverse=True)
        below.axhline(0, color=BLUE)
        below.plot(self.x, self.residuals, "o", color=GREY, rasterized=many)
        below.set(xlabel=label(self.labels[0]), ylabel="residual")


def fit(
    source: Source | Iterable[float],
    y: Iterable[float] | None = None,
    *,
    at: float | str | None = None,
    columns: Columns = None,
) -> Fit:
    """The line through a table's columns x and y, or through two lists: `fit(x, y)`. `at` asks for a prediction.

    `columns` names the headings of x and y, where the file has others: {"x": "Date", "y": "CH1"}.
    """
    if y is not None:
        line = _line([reading(value) for value in source], [reading(value) for value in y])  # type: ignore[union-attr]
    elif isinstance(source, Iterable) and not isinstance(source, str | bytes):
        raise InputError("The y values are missing.", advice="Give a file, or two lists.")
    else:
        line = _from_table(source, columns)
    if at is None:
        return line
    if line.first_day and isinstance(at, str):
        with contextlib.suppress(InputError):  # or else it is a count of days
            at = tables.in_days(typed.date(at), typed.time_of_day(at)) - tables.in_days(line.first_day, None)
    low, high = min(line.x), max(line.x)
    with contextlib.suppress(InputError):  # the data settle what 1.500 means
        at = number(at, low - 10 * (high - low), high + 10 * (high - low))
    x = number(at)
    outside = f"{x:.12g} is outside the data, {low:.12g} to {high:.12g}: its u holds only if the line goes on straight."
    return line.changed(at=line.predict(x), warnings=line.warnings if low <= x <= high else (*line.warnings, outside))


def _from_table(source: Source, columns: Columns) -> Fit:
    table = study.read_table(source, ["x", "y"], ["time"], {"time": tables.TIME}, ["x", "y"], columns)
    rows = table.readings("x", "y")
    x_heading, y_heading = table.columns["x"], table.columns["y"]
    first_day, x_label, x_unit = None, x_heading.text, x_heading.unit
    if rows and _x_is_a_date(table, rows[0]):
        moments = tables.dates_and_times(table, rows, "x")
        first_day = min(day for day, _ in moments)
        x = [tables.in_days(day, time) - tables.in_days(first_day, None) for day, time in moments]
        x_label, x_unit = f"days since {first_day}", "d"
    else:
        table.pass_over("time")
        x = [row.number("x", -LARGEST, LARGEST) for row in rows]
    y = [row.number("y", -LARGEST, LARGEST) for row in rows]
    line = _line(x, y)
    tables.remark_on_a_bare_sum(table, rows, x, y)
    return line.changed(
        source=study.name_of(source),
        labels=(x_label, y_heading.text),
        x_unit=x_unit,
        y_unit=y_heading.unit,
        first_day=first_day,
        warnings=tuple(table.notes),
    )


def _x_is_a_date(table: Table, first: Row) -> bool:
    """A number is a spreadsheet's date only below a heading that says so."""
    named = table.columns["x"].name.casefold() in ("date", *tables.DATE)
    if not named and not re.search(r"\d[-/. ]\w+[-/. ]+\d", first.text("x")):
        return False
    try:
        first.number("x")
    except InputError:
        return True
    try:
        return named and bool(first.date("x"))
    except InputError:
        return False


def _line(x: list[float], y: list[float]) -> Fit:
    count = len(x)
    if count != len(y):
        raise InputError(f"There are {count} x values and {len(y)} y values.", advice="Give them in pairs.")
    if count < 3:
        raise InputError(f"A line's uncertainty needs three points or more, and there are {count}.", advice="Add some.")
    mean_x, mean_y = math.fsum(x) / count, math.fsum(y) / count
    centred = [(a - mean_x, b - mean_y) for a, b in zip(x, y, strict=True)]
    spread = math.fsum(a * a for a, _ in centred)
    if min(x) == max(x) or spread < 1 / LARGEST:
        raise InputError("All points have the same x, so there is no slope.", advice="Add points at another x.")
    slope = math.fsum(a * b for a, b in centred) / spread
    residuals = tuple(b - slope * a for a, b in centred)
    s = math.hypot(*residuals) / math.sqrt(count - 2)
    u_slope, rms_x = s / math.sqrt(spread), math.sqrt(spread / count + mean_x**2)
    return Fit(
        title="Least-squares line",
        intercept=mean_y - slope * mean_x,
        slope=slope,
        u_intercept=u_slope * rms_x,
        u_slope=u_slope,
        correlation=-mean_x / rms_x,
        dof=count - 2,
        s=s,
        x=tuple(x),
        y=tuple(y),
        residuals=residuals,
        centre=(mean_x, mean_y),
    )
