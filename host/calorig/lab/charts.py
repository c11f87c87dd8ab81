"""Shewhart's chart of single values from a check standard."""

import datetime
import math
import statistics
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Literal

from calorig.lab import chart_table, study, tables
from calorig.lab.chart_table import Value as Value
from calorig.lab.study import Columns, Section, Source, Study, beside, significant
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.support.plot import BLUE, GREEN, GREY, ORANGE, RED, Plot, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Baseline = int | str | datetime.date | None
_SETTLED = 30  # values; with fewer, s is provisional
_RULES = {
    "action": "beyond 3 s",
    "check": "the check was out of control",
    "warning": "beyond 2 s",
    "two-of-three": "two of three beyond 2 s on one side",
    "one-side": "nine in a row on one side",
    "trend": "six in a row rising or falling",
}


class Flag(Value):
    """A value that breaks one of the chart's rules. `number` counts the values from 1."""

    number: int
    rule: Literal["action", "check", "warning", "two-of-three", "one-side", "trend"]


class Chart(Study):
    """The lines come from the first `baseline` values. A violation is beyond 3 s; a signal is only worth a look."""

    unit: str = ""
    mean: float
    s: float
    n: int
    baseline: int
    provisional: bool
    warning_limits: tuple[float, float]
    action_limits: tuple[float, float]
    violations: tuple[Flag, ...]
    signals: tuple[Flag, ...]
    values: tuple[Value, ...]

    @property
    def passed(self) -> bool:
        return not self.violations

    def with_checks_out(self, runs: Collection[str]) -> "Chart":
        """A check has limits of its own. The values of these runs broke them, wherever the chart's lines are."""
        out = [
            Flag.model_validate(dict(value) | {"number": number, "rule": "check"})
            for number, value in enumerate(self.values, 1)
            if value.where in runs
        ]
        violations = [*out, *(flag for flag in self.violations if flag.where not in runs)]
        return self.changed(
            violations=tuple(sorted(violations, key=lambda flag: flag.number)),
            signals=tuple(flag for flag in self.signals if flag.where not in runs),
        )

    def conclusion(self) -> str:
        if self.violations:
            return f"Out of control: {len(self.violations)} of {self.n} values beyond the action limits."
        return f"None of the {self.n} values is beyond the action limits."

    def sections(self) -> list[Section]:
        def span(limits: tuple[float, float]) -> str:
            return f"{beside(limits[0], self.s)} to {beside(limits[1], self.s)} {self.unit}"

        frozen = f"; limits frozen on the first {self.baseline}" if self.baseline < self.n else ""
        facts = [
            ("Values", f"{self.n}{frozen}"),
            ("Mean", f"{beside(self.mean, self.s)} {self.unit}"),
            ("s", f"{significant(self.s)} {self.unit}"),
            ("Warning limits, 2 s", span(self.warning_limits)),
            ("Action limits, 3 s", span(self.action_limits)),
            ("As a budget's input", f"{{ value = 0, u = {significant(self.s, 3)}, dof = {self.baseline - 1} }}"),
        ]
        sections = [Section(facts=facts)]
        for heading, flags in (("Violations", self.violations), ("Signals, which are no violations", self.signals)):
            rows = [
                [str(flag.number), flag.where, flag.when, _RULES[flag.rule], beside(flag.value, self.s)]
                for flag in flags
            ]
            if rows:
                sections.append(Section(heading, ["No.", "From", "Date", "Rule", "Value"], study.shortened(rows), 4))
        return sections

    def plot(self) -> Plot:
        return Plot(lambda figure: self.paint(figure.subplots()), self.title, simulated=self.simulated)

    def paint(self, axes: "Axes") -> None:
        from matplotlib.ticker import MaxNLocator

        values = [item.value for item in self.values]
        lines = [("mean", self.mean, GREEN, "-")]
        for side, sign in enumerate("−+" if self.s else ""):
            lines += [(f"{sign}2 s", self.warning_limits[side], ORANGE, "--")]
            lines += [(f"{sign}3 s", self.action_limits[side], RED, "-")]
        for name, height, colour, dashes in lines:
            axes.axhline(height, color=colour, linestyle=dashes, linewidth=1)
            axes.text(1.01, height, name, color=colour, va="center", transform=axes.get_yaxis_transform())
        if self.baseline < self.n:
            axes.axvspan(0.5, self.baseline + 0.5, color=GREY, alpha=0.08, linewidth=0, label="baseline")
        many = self.n > 2000
        axes.plot(range(1, self.n + 1), values, "," if many else "o-", color=BLUE, linewidth=0.8, rasterized=many)
        for name, flags, colour, shape in (
            ("signal", self.signals, ORANGE, "D"),
            ("violation", self.violations, RED, "X"),
        ):
            if flags:
                marked = [flag.number for flag in flags], [flag.value for flag in flags]
                axes.plot(*marked, shape, color=colour, markersize=7, label=name, rasterized=many)
        if self.values[0].when:
            ticks = range(0, self.n, math.ceil(self.n / 6))
            axes.set_xticks(
                [index + 1 for index in ticks], [self.values[index].when.replace(" ", "\n") for index in ticks]
            )
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_ylabel(label(f"value / {self.unit}" if self.unit else "value"))
        axes.grid(False)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)


class Charts(Study):
    """A chart for each test point of a check meter. `checks_out` has the runs that were out of control as checks."""

    points: dict[str, Chart]
    checks_out: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.checks_out and all(chart.passed for chart in self.points.values())

    def document(self) -> dict[str, object]:
        points = [{"point": point} | chart.document() for point, chart in self.points.items()]
        return self.model_dump(mode="json", exclude={"points"}) | {"points": points}

    def conclusion(self) -> str:
        bad = ", ".join(str(point) for point, chart in self.points.items() if not chart.passed)
        if self.checks_out:
            where = f" at point {bad}" if bad else ""
            checks = study.counted(len(self.checks_out), "check")
            return f"Out of control{where}, in {checks}. The last is run {self.checks_out[-1]}."
        return f"Out of control at point {bad}." if bad else "No value is beyond the action limits, at any point."

    def sections(self) -> list[Section]:
        sections = []
        for chart in self.points.values():
            first, *others = chart.sections()
            sections += [Section(chart.title, facts=first.facts), *others]
        return sections

    def plot(self) -> Plot:
        def paint(figure: "Figure") -> None:
            for (axes,), chart in zip(
                figure.subplots(len(self.points), squeeze=False), self.points.values(), strict=True
            ):
                chart.paint(axes)
                axes.set_title(chart.title)

        return Plot(paint, self.title, height=0.8 + 1.8 * len(self.points), simulated=self.simulated)


def chart(source: Source | Iterable[float], *, baseline: Baseline = None, columns: Columns = None) -> Chart:
    """The chart of a table's column `value`, or of a list. `baseline` is a count of values, or the last date.

    `columns` names the headings of value, date and time, where the file has others: {"value": "CH1"}.
    """
    if isinstance(source, Iterable) and not isinstance(source, str | bytes):
        return chart_of([Value(value=study.reading(value)) for value in source], baseline)
    series = chart_table.read(source, columns, order_matters=baseline is not None)
    made = chart_of(series.values, baseline)
    return made.changed(source=study.name_of(source), unit=series.unit, warnings=(*series.notes, *made.warnings))


def chart_of(values: Sequence[Value], baseline: Baseline) -> Chart:
    count = _baseline_count(values, baseline)
    if count < 2:
        raise InputError(f"A chart's limits need two values or more, and there are {count}.", advice="Add some.")
    base = [item.value for item in values[:count]]
    mean, s = statistics.mean(base), statistics.stdev(base)
    flags = [
        Flag.model_validate(dict(values[index]) | {"number": index + 1, "rule": rule})
        for index, rule in _broken_rules([item.value - mean for item in values], s)
    ]
    notes = []
    if count < _SETTLED:
        notes.append(f"s and the limits are provisional, as they rest on fewer than {_SETTLED} values.")
    if count == len(values) and (count - 1) / math.sqrt(count) <= 3:
        notes.append("Of ten values or fewer, none can be beyond 3 s of them all. Freeze the limits on a baseline.")
    if s == 0:
        notes.append("The values behind the limits are all equal, so s is 0. Read them with more digits.")
    return Chart(
        title="Control chart",
        mean=mean,
        s=s,
        n=len(values),
        baseline=count,
        provisional=count < _SETTLED,
        warning_limits=(mean - 2 * s, mean + 2 * s),
        action_limits=(mean - 3 * s, mean + 3 * s),
        violations=tuple(flag for flag in flags if flag.rule == "action"),
        signals=tuple(flag for flag in flags if flag.rule != "action"),
        values=tuple(values),
        warnings=tuple(notes),
    )


def _baseline_count(values: Sequence[Value], baseline: Baseline) -> int:
    if baseline is None:
        return len(values)
    text = str(baseline).strip()
    if text.isdecimal() and len(text) < 8:
        if int(text) > len(values):
            raise InputError(
                f"The baseline has {text} values, but there are only {len(values)}.", advice="Give a shorter one."
            )
        return int(text)
    try:
        last, time = typed.date(text), typed.time_of_day(text)
    except InputError as error:
        raise InputError(
            f"The baseline is a count of values or a last date. {error.cause}", advice=error.advice
        ) from None
    if not all(item.date for item in values):
        raise InputError(
            "The values have no dates.", advice="Give the baseline as a count, or add a column named date."
        )
    if time is None or not any(item.time for item in values):
        return sum(1 for item in values if item.date and item.date <= last)
    count = 0
    for item in values:
        zone = time.tzinfo or (item.time.tzinfo if item.time else None)  # without its own, it is on the file's clock
        if item.date and tables.in_days(item.date, item.time) <= tables.in_days(last, time.replace(tzinfo=zone)):
            count += 1
    return count


def _broken_rules(offsets: list[float], s: float) -> Iterator[tuple[int, str]]:
    """The gravest rule that each value breaks. Those on runs are Nelson's tests 5, 2 and 3."""
    for index, offset in enumerate(offsets):
        last = [math.copysign(1, offset) * other for other in offsets[max(0, index - 8) : index + 1]]
        six = last[-6:]
        if abs(offset) > 3 * s:
            yield index, "action"
        elif abs(offset) > 2 * s:
            yield index, "two-of-three" if sum(other > 2 * s for other in last[-3:]) > 1 else "warning"
        elif len(last) == 9 and min(last) > 0:
            yield index, "one-side"
        elif len(set(six)) == 6 and sorted(six) in (six, six[::-1]):
            yield index, "trend"
