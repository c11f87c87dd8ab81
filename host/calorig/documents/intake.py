"""A meter's particulars: entered once for a run, and found again for each of its documents."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field

from calorig.archive import Archive, particulars
from calorig.archive.runs import search_key
from calorig.documents import history
from calorig.domain.coverage import rated_of
from calorig.domain.messages import input_error
from calorig.domain.particulars import MeterParticulars
from calorig.domain.records import Run

# The particulars that make up what a laboratory's rules call the rated ranges.
_RANGES = ("least_c", "most_c", "delta_max_k")


@dataclass(frozen=True)
class Intake:
    """`first_registers` were read at the start of the meter's first run in the order, before a test added to them."""

    particulars: MeterParticulars = field(default_factory=MeterParticulars)
    first_registers: dict[str, float] = field(default_factory=dict)
    display_checked_by: str = ""
    display_checked_on: datetime.date | None = None

    def lacks(self, needed: Sequence[str], run: Run) -> list[str]:
        stated = {key for key, value in self.particulars.model_dump().items() if value not in (None, "")}
        if stated.issuperset(_RANGES):
            stated.add("rated_ranges")
        if self.first_registers:
            stated.add("registers_as_found")
        if run.readings == "typed":  # the display itself was tested
            stated.add("display_check")
        return [key for key in needed if key not in stated]


def enter(archive: Archive, run_ids: Sequence[str], given: MeterParticulars, who: str = "") -> None:
    """Record these particulars for each run. What `given` leaves at None stays as it was."""
    runs = [archive.get(run_id) for run_id in run_ids]
    for run in runs:
        for key, judged_by in _rated(run).model_dump(include=set(_RANGES), exclude_none=True).items():
            if getattr(given, key) not in (None, judged_by):
                raise input_error("rated-range-differs", run=run.run, given=getattr(given, key), judged=judged_by)
        MeterParticulars.parse(of(archive, run).particulars.updated(given).model_dump(), f"Run {run.run}")
    particulars.add(archive.database, [run.run for run in runs], given, who)


def of(archive: Archive | None, run: Run) -> Intake:
    """The profile's defaults, and over them what was entered for any run of this meter in this order."""
    stated = MeterParticulars.of_profile(run.profile.certificate)
    if archive is None:
        return Intake(stated.updated(_rated(run)), run.start)
    visit = _runs_of_visit(archive, run)
    checked_by, checked_on = "", None
    for entry in particulars.entries(archive.database, visit):
        stated = stated.updated(entry.particulars)
        if entry.particulars.display_check:
            checked_by, checked_on = entry.who, entry.at.date()
    starts = (run.start if run_id == run.run else archive.get(run_id).start for run_id in visit)
    return Intake(stated.updated(_rated(run)), next(filter(None, starts), {}), checked_by, checked_on)


def _runs_of_visit(archive: Archive, run: Run) -> list[str]:
    """Without an order, nothing shows that two runs belong to one stay in the laboratory."""
    order = search_key(run.order)
    lines = [each.line for each in history.runs_of_meter(archive, run)] if order else []
    return [line["run"] for line in lines if search_key(line["order"]) == order] or [run.run]


def _rated(run: Run) -> MeterParticulars:
    """The ranges that the run was judged by, which no later entry changes."""
    rated = run.meter.rated or rated_of(run)
    return MeterParticulars.model_construct(least_c=rated.least_c, most_c=rated.most_c, delta_max_k=rated.delta_max_k)
