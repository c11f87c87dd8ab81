"""Quality assurance: the laboratory's calculations on runs in the archive, and as PDFs."""

import datetime
import json
from collections.abc import Container
from pathlib import Path
from typing import Any

from calorig import lab
from calorig.archive import Archive
from calorig.documents import sheet
from calorig.domain.checks import Judged
from calorig.domain.messages import input_error
from calorig.domain.records import PointResult, Run
from calorig.lab.charts import Baseline, Charts, Value, chart_of
from calorig.lab.comparisons import Comparison
from calorig.lab.study import counted
from calorig.support import typed
from calorig.support.errors import InputError

__all__ = ["chart_meter", "compare_units", "pdf"]

Where = Archive | str | Path | None
Day = datetime.date | str | None


def chart_meter(
    meter: str,
    *,
    archive: Where = None,
    baseline: Baseline = None,
    unit: str | None = None,
    mode: str | None = None,
    since: Day = None,
    until: Day = None,
) -> Charts:
    """A control chart of a check meter's error at each test point."""
    if not isinstance(archive, Archive):
        with Archive(archive, create=False) as opened:
            return chart_meter(meter, archive=opened, baseline=baseline, unit=unit, mode=mode, since=since, until=until)
    out = _checks_out(archive, meter)
    runs, notes = _runs(archive, meter, mode, out, unit=unit, since=since, until=until)
    if len(units := sorted({_unit(run) for run in runs})) > 1:
        notes.append(f"The runs are from several units: {', '.join(units)}. Choose one to watch it alone.")
    values: dict[str, list[Value]] = {}
    for run in runs:
        for name, error, _ in _errors(run):
            values.setdefault(name, []).append(Value(value=error, date=run.started.astimezone().date(), where=run.run))
    charts = {}
    for name, series in values.items():
        if len(series) > 1:
            chart = chart_of(series, baseline).with_checks_out([run for run in out if name in out[run]])
            charts[name] = chart.changed(title=f"Point {name}", unit="%", simulated=runs[0].simulated)
        else:
            notes.append(f"Point {name} was measured only once, and has no chart.")
    if not charts:
        raise InputError(
            f"A chart needs two finished runs of meter {meter} at the same points.", advice="Verify it again."
        )
    notes += [note for chart in charts.values() for note in chart.warnings]
    return Charts(
        title=f"Control chart of the error of meter {meter}",
        source=f"{counted(len(runs), 'run')} in the archive, {runs[0].run} to {runs[-1].run}",
        simulated=runs[0].simulated,
        points=charts,
        checks_out=tuple(run.run for run in runs if run.run in out),
        warnings=tuple(dict.fromkeys(notes)),
    )


def compare_units(
    meter: str, *, archive: Where = None, mode: str | None = None, since: Day = None, until: Day = None
) -> Comparison:
    """Compare the units that have verified a travelling meter, each by its latest run."""
    runs, notes = _runs(archive, meter, mode, since=since, until=until)
    latest = {_unit(run): run for run in runs}
    if len(latest) < 2:
        raise InputError(
            f"Only one unit has verified meter {meter}.", advice="Verify it on another, or import that one's runs."
        )
    if len(latest) < len(runs):
        notes.append("Where a unit has several runs, its latest counts.")
    made = lab.compare(
        {"participant": unit, "point": name, "value": error, "U": uncertainty}
        for unit, run in latest.items()
        for name, error, uncertainty in _errors(run)
    )
    return made.changed(
        title=f"Comparison of units by the error of meter {meter}",
        source="runs in the archive: " + ", ".join(f"{run.run} on {unit}" for unit, run in latest.items()),
        unit="%",
        simulated=runs[0].simulated,
        warnings=(*notes, *made.warnings),
    )


def pdf(study: lab.Study) -> bytes:
    """The tables, warnings and plot as PDF/A, with the JSON attached."""
    now = datetime.datetime.now(datetime.UTC)
    blocks: list[sheet.Block] = []
    if study.simulated:
        blocks.append(
            sheet.Notice("SIMULATED", "These results are from simulated runs, not from a real meter.", "warning")
        )
    blocks.append(sheet.Facts([("From", study.source), ("Calculated", f"{now:%Y-%m-%d %H:%M} UTC")]))
    blocks.append(sheet.Notice("Result", study.conclusion(), "plain" if study.passed else "bad"))
    blocks += [sheet.Paragraph(f"Warning: {warning}") for warning in study.warnings]
    for section in study.sections():
        if section.heading:
            blocks.append(sheet.Heading(section.heading))
        if section.rows:
            blocks.append(sheet.Table(section.headings, section.rows, section.left))
        if section.facts:
            blocks.append(sheet.Facts(section.facts))
    blocks.append(sheet.Figure(study.plot().svg()))
    mark = "SIMULATED" if study.simulated else ""
    frame = sheet.Frame(mark=mark, watermark=mark, attachments={"result.json": json.dumps(study.document())}, made=now)
    return sheet.render(study.title, blocks, frame)


def _checks_out(archive: Archive, meter: str) -> dict[str, list[str]]:
    """The checks that were out of control on the units that this meter has been on, each with the points at fault."""
    units = {(entry["unit"] or "", entry["simulated"]) for entry in archive.search(meter=meter)}
    return {
        event.check.run: [str(each.point) for each in event.comparisons if each.out]
        for unit in units
        for event in archive.gate(*unit).events
        if isinstance(event, Judged) and event.standing == "out"
    }


def _runs(
    archive: Where, meter: str, mode: str | None, also: Container[str] = (), **filters: Any
) -> tuple[list[Run], list[str]]:
    """A meter's finished runs and those in `also`, oldest first, and warnings. Simulated and real ones never mix."""
    if not isinstance(archive, Archive):
        with Archive(archive, create=False) as opened:
            return _runs(opened, meter, mode, also, **filters)
    modes = ["pulses", "legal", "non-legal"]
    modes = [typed.choice(mode, modes)] if mode else modes
    found = archive.search(meter=meter, **{key: value for key, value in filters.items() if value})
    found = [entry for entry in found if entry["verdict"] in ("pass", "fail") or entry["run"] in also]
    found = [entry for entry in found if entry["mode"] in modes]
    if not found:
        raise input_error("meter-without-runs", meter=meter)
    kept = [entry for entry in found if not entry["simulated"]] or found
    notes = [f"Left out beside the real ones: {counted(len(found) - len(kept), 'simulated run')}."] * (kept != found)
    if len(used := sorted({entry["mode"] for entry in kept})) > 1:
        notes.append(f"The runs are in several modes, which scatter differently: {', '.join(used)}. Choose one.")
    runs = sorted((archive.get(entry["run"]) for entry in reversed(kept)), key=lambda run: run.started)
    _check_alike(runs)
    return runs, notes


def _check_alike(runs: list[Run]) -> None:
    """Points go by their numbers, which each unit gives in its own way."""
    seen: dict[int, PointResult] = {}
    for run in runs:
        for point in run.points:
            first = seen.setdefault(point.point, point)
            if (
                abs(point.t1_c - first.t1_c) > 5
                or not 0.7 < (point.t1_c - point.t2_c) / (first.t1_c - first.t2_c) < 1.4
            ):
                raise InputError(
                    f"Point {point.point} is {point.t1_c:.1f}/{point.t2_c:.1f} °C in run {run.run}, but "
                    f"{first.t1_c:.1f}/{first.t2_c:.1f} °C earlier.",
                    advice="Choose runs with like points, or use a table.",
                )


def _unit(run: Run) -> str:
    return run.unit.serial or run.unit.chip_id


def _errors(run: Run) -> list[tuple[str, float, float]]:
    """Each measured point's name, error and U."""
    return [
        (str(point.point), point.error_pct, point.uncertainty_pct)
        for point in run.points
        if point.error_pct is not None
    ]
