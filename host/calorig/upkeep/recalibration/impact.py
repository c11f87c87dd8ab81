"""Which verdicts a drift beyond the budget would change, from the runs' own readings."""

from collections.abc import Iterator, Sequence

from calorig.archive import Archive
from calorig.domain.calibration import Calibration, CalibrationPoint
from calorig.domain.recompute import with_calibration
from calorig.domain.records import Run, Verdict
from calorig.support.errors import CalorigError
from calorig.support.model import Model
from calorig.upkeep.recalibration import as_found


class PointThen(Model):
    point: int
    error_pct: float | None
    verdict: Verdict
    error_as_found_pct: float | None
    verdict_as_found: Verdict


class Affected(Model):
    """A run whose verdict a drift would change.

    `certificates` are those in force, and `found` is the date of the calibration that showed the drift.
    """

    run: str
    certificates: tuple[int, ...]
    meter: str | None
    order: str
    day: str
    found: str
    verdict: Verdict
    verdict_as_found: Verdict
    points: tuple[PointThen, ...]


class Impact(Model):
    """What a drift means for the stored runs. `unreadable` has the runs that could not be re-evaluated."""

    reevaluated: int = 0
    affected: tuple[Affected, ...] = ()
    unreadable: tuple[str, ...] = ()


def assess(archive: Archive, series: Sequence[Calibration], used: Sequence[Calibration], simulated: bool) -> Impact:
    """`series` is the unit's calibrations by date, and `used` all values that a run may have had.

    Nobody knows when in an interval the drift came, so each run is given the whole of it.
    """
    drifted = {one: beyond for one in set(used) if (beyond := list(_drifted(one, series)))}
    if not drifted:
        return Impact()
    count, affected, unreadable = 0, [], []
    for line in archive.search(unit=series[-1].serial):
        if line["simulated"] != simulated or line["mode"] == "on-site" or line["verdict"] not in ("pass", "fail"):
            continue
        try:
            run = archive.stored(line["run"]).run(samples=False)
            if not (values := run.unit.calibration) or values not in drifted:
                continue
            # A calibration counts if no other lies between the run and it.
            day = run.started.date()
            ends = [one.calibrated for one in series if day <= one.calibrated > values.calibrated]
            later = [one for one in drifted[values] if not ends or one.calibrated <= ends[0]]
            count += bool(later)
            for found in later:
                if changed := _changed(archive, run, values, found):
                    affected.append(changed)
                    break
        except CalorigError:
            unreadable.append(line["run"])
    return Impact(reevaluated=count, affected=tuple(affected), unreadable=tuple(unreadable))


def _drifted(used: Calibration, series: Sequence[Calibration]) -> Iterator[Calibration]:
    """A correction under the same date, and the later calibrations, if they are beyond the budget of `used`."""
    for found in series:
        if found.calibrated >= used.calibrated and any(pair.beyond_budget for pair in as_found.changes(used, found)):
            yield found


def _with_pairs(used: Calibration, pairs: list[CalibrationPoint]) -> Calibration:
    """A resistor's drift shows at the ends of the two-wire leads too."""
    if used.two_wire is None:
        return used.changed(points=tuple(pairs))
    moved = tuple(
        ends.changed(r1_ohm=ends.r1_ohm + now.r1_ohm - then.r1_ohm, r2_ohm=ends.r2_ohm + now.r2_ohm - then.r2_ohm)
        for ends, then, now in zip(used.two_wire.points, used.points, pairs, strict=True)
    )
    return used.changed(points=tuple(pairs), two_wire=used.two_wire.changed(points=moved))


def _changed(archive: Archive, run: Run, used: Calibration, found: Calibration) -> Affected | None:
    pairs = list(used.points)
    for pair in as_found.changes(used, found):
        pairs[pair.point - 1] = pairs[pair.point - 1].changed(r1_ohm=pair.r1_ohm, r2_ohm=pair.r2_ohm)
    again = with_calibration(run, _with_pairs(used, pairs))
    if again.verdict == run.verdict:
        return None
    return Affected(
        run=run.run,
        certificates=tuple(one.number for one in archive.certificates_of(run.run) if one.validity.in_force),
        meter=run.meter.serial,
        order=run.order,
        day=str(run.started.date()),
        found=str(found.calibrated),
        verdict=run.verdict,
        verdict_as_found=again.verdict,
        points=tuple(
            PointThen(
                point=then.point,
                error_pct=then.error_pct,
                verdict=then.verdict,
                error_as_found_pct=now.error_pct,
                verdict_as_found=now.verdict,
            )
            for then, now in zip(run.points, again.points, strict=True)
            if then.verdict != now.verdict
        ),
    )
