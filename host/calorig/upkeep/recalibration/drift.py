"""A unit's calibrations over the years: its drift, the next interval, and the verdicts in doubt.

A mistaken calibration is struck out. It stays in the archive; a later entry of the audit trail disowns it.
"""

import datetime
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from calorig.archive import Archive
from calorig.archive.calibrations import SEEN
from calorig.archive.journal import CALIBRATION, SETTINGS, expecting_whole
from calorig.domain.calibration import Calibration
from calorig.lab.study import Section, Study, counted, shortened
from calorig.support.errors import InputError
from calorig.support.plot import BLUE, GREEN, ORANGE, RED, Plot
from calorig.support.typed import printable
from calorig.upkeep.recalibration import impact, trends
from calorig.upkeep.recalibration.impact import Affected
from calorig.upkeep.recalibration.trends import PairTrend, Proposal, Trend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LONGEST_REASON = 500


class DriftHistory(Study):
    """A unit's calibrations over the years, and what follows from their drift.

    `certificates` has the numbers of those in `affected`, which also lists runs that have none.
    """

    format: Literal[1] = 1
    serial: str
    calibrations: tuple[Calibration, ...]
    points: tuple[PairTrend, ...]
    proposal: Proposal
    reevaluated: int
    certificates: tuple[int, ...]
    affected: tuple[Affected, ...]
    unreadable: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not (self.affected or self.unreadable)

    def conclusion(self) -> str:
        if self.affected:
            changed = f"{counted(len(self.affected), 'run')}, with {counted(len(self.certificates), 'certificate')}"
            return f"The drift would change the verdict of {changed}. Verify those meters again."
        if self.unreadable:
            return f"{counted(len(self.unreadable), 'run')} could not be re-evaluated. Have the archive checked."
        if self.reevaluated or any(any(pair.beyond_budget) for pair in self.points):
            return f"A drift beyond the budget changes no verdict: {counted(self.reevaluated, 'run')} re-evaluated."
        return (
            "No drift was beyond the budget." if len(self.calibrations) > 1 else "One calibration shows no drift yet."
        )

    def sections(self) -> list[Section]:
        dates = [
            [str(one.calibrated), one.reference or "-", "-" if one.board_c is None else f"{one.board_c:.1f}"]
            for one in self.calibrations
        ]
        rows = [
            [
                str(pair.point),
                _slope(pair.r1, 1),
                _slope(pair.r2, 1),
                _slope(pair.pair, 4),
                ", ".join(str(day) for day, flag in zip(pair.pair.dates, pair.beyond_budget, strict=True) if flag)
                or "-",
            ]
            for pair in self.points
        ]
        proposal = self.proposal
        facts = [
            ("Due, as stored", str(self.calibrations[-1].due)),
            ("Proposed", f"{proposal.due}, after {counted(proposal.months, 'month')}: {proposal.reason}"),
        ]
        headings = ["Point", "t1 ppm", "t2 ppm", "Pair, % of energy", "Beyond the budget"]
        sections = [
            Section("Calibrations", ["Date", "Reference", "Board °C"], dates, left=2),
            Section("Drift in a year, ± its standard uncertainty", headings, rows, facts=facts),
        ]
        if self.affected:
            headings = ["Certificate", "Run", "Meter", "Verdict", "As found", "Errors %"]
            sections.append(Section("Verdicts that would change", headings, shortened(list(self._affected())), left=6))
        return sections

    def plot(self) -> Plot:
        return Plot(self._paint, self.title, height=0.9 + 1.5 * len(self.points), simulated=self.simulated)

    def _affected(self) -> Iterator[list[str]]:
        for one in sorted(self.affected, key=lambda one: (not one.certificates, one.certificates)):
            errors = "; ".join(
                f"point {point.point}: {point.error_pct:+.2f} to {point.error_as_found_pct:+.2f}"
                for point in one.points
                if None not in (point.error_pct, point.error_as_found_pct)
            )
            numbers = ", ".join(map(str, one.certificates)) or "none"
            yield [numbers, one.run, one.meter or "-", one.verdict, one.verdict_as_found, errors or "billing register"]

    def _paint(self, figure: "Figure") -> None:
        grid = figure.subplots(len(self.points), 2, sharex=True, squeeze=False)
        for pair, (left, right) in zip(self.points, grid, strict=True):
            self._draw(left, pair.r1, BLUE, "o", "t1")
            self._draw(left, pair.r2, ORANGE, "s", "t2")
            self._draw(right, pair.pair, GREEN, "D", "pair")
            for day, value, beyond in zip(pair.pair.dates, pair.pair.values, pair.beyond_budget, strict=True):
                if beyond:
                    right.plot(day, value, "o", color=RED, markersize=11, fillstyle="none", label="beyond the budget")
            left.set_ylabel(f"Point {pair.point}")
        grid[0][0].set_title("Each resistor, ppm")
        grid[0][1].set_title("The pair, % of the energy")
        named = {name: mark for axes in grid.flat for mark, name in zip(*axes.get_legend_handles_labels(), strict=True)}
        title = "Bars are U (k = 2). Dashed lines go on to the proposed date."
        figure.legend(named.values(), named.keys(), loc="outside lower center", ncols=4, title=title)

    def _draw(self, axes: "Axes", trend: Trend, colour: str, marker: str, name: str) -> None:
        from matplotlib.dates import date2num

        days = date2num([*trend.dates, self.proposal.due])  # type: ignore[no-untyped-call]
        axes.xaxis_date()
        axes.errorbar(
            days[:-1], trend.values, [2 * u for u in trend.u], fmt=marker, color=colour, capsize=2, label=name
        )
        if trend.slope is not None and trend.intercept is not None:
            line = trend.intercept + trend.slope * (days - days[0]) / trends.YEAR_DAYS
            axes.plot(days[:-1], line[:-1], color=colour, linewidth=1)
            axes.plot(days[-2:], line[-2:], "--", color=colour, linewidth=1)


def history(
    archive: Archive, serial: str, simulated: bool | None = None, held: Calibration | None = None
) -> DriftHistory:
    """`held` is what the unit holds now, if it is at hand. Without `simulated`, a real unit comes before a namesake."""
    if simulated is None:
        simulated = not archive.calibrations(serial, False)
    entries = archive.calibrations(serial, simulated)
    seen = [entry.new for entry in entries if entry.source == SEEN] + ([held] if held else [])
    stored = [one for entry in entries if entry.source != SEEN for one in (entry.old, entry.new) if one]
    stored = [one for one in stored if one.serial == serial.strip()]
    struck = _struck_entries(archive, serial, simulated)
    counting = [one for one in [*reversed(seen), *stored] if one.measured() not in struck]
    # Under one date, the last that was stored counts, as a correction; failing that, the first seen.
    by_date: dict[datetime.date, Calibration] = {one.calibrated: one for one in counting}
    if not by_date:
        raise InputError(f"The archive knows no unit {serial[:40]!r}.", advice="Check the serial, or attach the unit.")
    series = [by_date[day] for day in sorted(by_date)]
    pairs = [trends.of_pair(series, number) for number in range(1, len(series[-1].points) + 1)]
    found = impact.assess(archive, series, seen + stored, simulated)
    warnings = [f"Run {run} cannot be read, and was not re-evaluated." for run in found.unreadable[:20]]
    warnings += _too_fast(pairs)
    for day in sorted({one.calibrated for one in seen + stored if one.measured() in struck}):
        warnings.append(f"A calibration of {day} is struck out, and left out here. The audit trail says why.")
    if held and archive.calibration_copy(serial, simulated) not in (None, held):
        warnings.append("The unit's EEPROM differs from the archive's copy. The audit trail shows what was stored.")
    return DriftHistory(
        title=f"Drift of unit {series[-1].serial}",
        simulated=simulated,
        warnings=tuple(warnings),
        serial=series[-1].serial,
        calibrations=tuple(series),
        points=tuple(pairs),
        proposal=trends.propose(series, pairs),
        certificates=tuple(sorted(number for one in found.affected for number in one.certificates)),
        **dict(found),
    )


def strike_out(
    archive: Archive, serial: str, day: datetime.date, reason: str, who: str = "", simulated: bool | None = None
) -> Calibration:
    """Have the history ignore the calibration that counts for this day, and return that."""
    if not reason.strip():
        raise InputError("A calibration is struck out only with a reason.", advice="Say what was wrong with it.")
    archive.require_writable()
    found = history(archive, serial, simulated)
    mistaken = next((one for one in found.calibrations if one.calibrated == day), None)
    if mistaken is None:
        days = ", ".join(str(one.calibrated) for one in found.calibrations)
        raise InputError(f"Unit {found.serial} has no calibration of {day}.", advice=f"Its dates are {days}.")
    held = archive.calibration_copy(serial, found.simulated)
    if held and held.measured() == mistaken.measured():
        raise InputError(
            f"Unit {found.serial} still holds the calibration of {day}, and its runs would go on using it.",
            advice="Store the right values first, then strike this one out.",
        )
    _note_struck(archive, mistaken, printable(reason.strip()[:_LONGEST_REASON]), who, found.simulated)
    return mistaken


def _too_fast(pairs: list[PairTrend]) -> Iterator[str]:
    for pair in pairs:
        for name, trend in (("t1", pair.r1), ("t2", pair.r2)):
            least = abs(trend.slope or 0) - 2 * (trend.u_slope or 0)
            if pair.drift_ppm_year is not None and least > pair.drift_ppm_year:
                yield (
                    f"Point {pair.point}, {name} drifts by {trend.slope:+.0f} ppm a year, but each run's U allows for "
                    f"{pair.drift_ppm_year:g}. Replace it, or raise the drift in the unit's settings."
                )


def _slope(trend: Trend, places: int) -> str:
    return "-" if trend.slope is None else f"{trend.slope:+z.{places}f} ± {trend.u_slope:.{places}f}"


_KEY = "calibration struck out"


def _note_struck(archive: Archive, mistaken: Calibration, reason: str, who: str, simulated: bool) -> None:
    change = (_KEY, mistaken.on_four_wires().model_dump(mode="json"), None)
    outcome = f"the calibration of {mistaken.calibrated} is struck out: {reason}"
    archive.add_settings(mistaken.serial, [change], who=who, simulated=simulated, outcome=outcome)


def _struck_entries(archive: Archive, serial: str, simulated: bool) -> set[tuple[object, ...]]:
    """The `measured` of each that is struck out. Storing the same values anew takes that back."""
    found: set[tuple[object, ...]] = set()
    for entry in archive.audit_trail(serial):
        where = f"The archive's entry {entry['entry']}"
        if entry.get("simulated") != simulated:
            continue
        with expecting_whole(where):
            if entry["kind"] == CALIBRATION and entry["source"] != SEEN:
                found.discard(Calibration.parse_copy(entry["new"], where).measured())
            elif entry["kind"] == SETTINGS:
                mistaken = [change["old"] for change in entry.get("changes", ()) if change["key"] == _KEY]
                found.update(Calibration.parse_copy(values, where).measured() for values in mistaken)
    return found
