"""What a meter's other runs say about the one that is to be certified."""

import datetime
from dataclasses import dataclass

from calorig.archive import Archive, outlines
from calorig.archive.outlines import Outlined
from calorig.archive.runs import conditions
from calorig.domain.records import Run


@dataclass(frozen=True)
class Attempt:
    run: str
    day: datetime.date
    verdict: str


@dataclass(frozen=True)
class MeterHistory:
    """A meter's other runs, beside the one that is to be certified.

    Each is oldest first. The first two came before the run, and the others after it.
    """

    failed: tuple[Attempt, ...] = ()
    unjudged: tuple[Attempt, ...] = ()
    contradicting: tuple[Attempt, ...] = ()
    later: tuple[str, ...] = ()


def of(archive: Archive, run: Run) -> MeterHistory:
    runs = runs_of_meter(archive, run)
    this = next((each for each in runs if each.line["run"] == run.run), None)
    if this is None:
        return MeterHistory()
    place = runs.index(this)
    # A run on a clock that was set back is dated too early, so it goes by when it was stored.
    misdated = [each for each in runs[:place] if each.outline.clock_behind and each.seq > this.seq]
    earlier = [each for each in runs[:place] if each not in misdated]
    later = runs[place + 1 :] + misdated
    return MeterHistory(
        failed=tuple(_attempt(each) for each in earlier if each.line["verdict"] == "fail"),
        unjudged=tuple(_attempt(each) for each in earlier if each.line["verdict"] in ("error", "aborted")),
        contradicting=tuple(_attempt(each) for each in later if _contradicts(each, run)),
        later=tuple(each.line["run"] for each in later),
    )


def runs_of_meter(archive: Archive, run: Run) -> list[Outlined]:
    """Oldest first. On-site results have no legal force, and a simulated meter is not its real namesake."""
    if not run.meter.serial:
        return []
    found = outlines.matching(archive.database, conditions(meter=run.meter.serial))
    return [each for each in found if each.line["mode"] != "on-site" and each.line["simulated"] == run.simulated]


def _contradicts(later: Outlined, run: Run) -> bool:
    """Any fail speaks against a pass. A pass on fewer points, or by wider limits, does not speak against a fail."""
    if run.verdict == "pass":
        return later.line["verdict"] == "fail"
    leaves_out_more = later.line["mode"] == "non-legal" and run.mode != "non-legal"
    wider = leaves_out_more or not outlines.is_no_wider(later.outline.terms, outlines.terms_of(run.plan, run.rule))
    return run.verdict == "fail" and later.line["verdict"] == "pass" and later.outline.complete and not wider


def _attempt(each: Outlined) -> Attempt:
    return Attempt(each.line["run"], datetime.date.fromisoformat(each.line["started"][:10]), each.line["verdict"])
