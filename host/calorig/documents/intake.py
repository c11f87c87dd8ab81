"""A meter's particulars: entered once for a run, and found again for each of its documents."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from calorig.archive import Archive, orders, particulars
from calorig.archive.journal import appending
from calorig.archive.runs import search_key
from calorig.documents import history
from calorig.domain import list_columns
from calorig.domain.messages import input_error, term
from calorig.domain.particulars import MeterParticulars
from calorig.domain.records import Run
from calorig.domain.required_points import rated_of

# The particulars that make up what a laboratory's rules call the rated ranges.
_RANGES = ("least_c", "most_c", "delta_max_k")


@dataclass(frozen=True)
class Intake:
    """A meter's particulars, as found for one of its runs.

    `first_registers` were read at the start of the meter's first run in the order, before a test added to them.

    `own` names the particulars that were stated for this meter alone.
    """

    particulars: MeterParticulars = field(default_factory=MeterParticulars)
    first_registers: dict[str, float] = field(default_factory=dict)
    display_checked_by: str = ""
    display_checked_on: datetime.date | None = None
    own: frozenset[str] = frozenset()

    def lacks(self, needed: Sequence[str], run: Run) -> list[str]:
        stated = {key for key, value in self.particulars.model_dump().items() if value not in (None, "")}
        if stated.issuperset(_RANGES):
            stated.add("rated_ranges")
        if self.first_registers:
            stated.add("registers_as_found")
        if run.readings == "typed":  # the display itself was tested
            stated.add("display_check")
        return [key for key in needed if key not in stated]


@dataclass(frozen=True)
class Clash:
    """A meter's own particular, which differs from what is given for its whole order."""

    run: str
    meter: str | None
    key: str
    own: object

    def __str__(self) -> str:
        return f"meter {self.meter}, {term(self.key)}: {self.own}"


def enter(archive: Archive, run_ids: Sequence[str], given: MeterParticulars, who: str = "") -> None:
    """Record these particulars as each meter's own. What `given` leaves at None stays as it was."""
    _record(archive, dict.fromkeys(run_ids, given), who, for_order=False)


def clashes(archive: Archive, run_ids: Sequence[str], given: MeterParticulars) -> list[Clash]:
    return [clash for run_id in run_ids for clash in _clashes(archive, run_id, given)[1]]


def enter_for_order(
    archive: Archive, run_ids: Sequence[str], given: MeterParticulars, who: str = "", overwrite: bool = False
) -> list[Clash]:
    """Each meter keeps its own particulars, unless told to `overwrite`. Returns those that differed."""
    entries, found = {}, []
    for run_id in run_ids:
        own, differing = _clashes(archive, run_id, given)
        found += differing
        spared = own - {each.key for each in differing} if overwrite else own
        entries[run_id] = given.model_copy(update=dict.fromkeys(spared))
    _record(archive, entries, who, for_order=True)
    return found


def _clashes(archive: Archive, run_id: str, given: MeterParticulars) -> tuple[frozenset[str], list[Clash]]:
    """After the names of all the meter's own particulars."""
    run = archive.stored(run_id).run(samples=False)
    found = of(archive, run)
    own = ((key, value) for key, value in found.particulars if key in found.own)
    return found.own, [
        Clash(run.run, run.meter.serial, key, value) for key, value in own if getattr(given, key) not in (None, value)
    ]


def _record(archive: Archive, entries: Mapping[str, MeterParticulars], who: str, for_order: bool) -> None:
    """All of them, or none."""
    sound = {}
    for run_id, given in entries.items():
        run = archive.stored(run_id).run(samples=False)
        for key, judged_by in _rated(run).model_dump(include={*_RANGES, "delta_min_k"}, exclude_none=True).items():
            if getattr(given, key) not in (None, judged_by):
                raise input_error("rated-range-differs", run=run.run, given=getattr(given, key), judged=judged_by)
        MeterParticulars.parse(of(archive, run).particulars.updated(given).model_dump(), f"Run {run.run}")
        if given != MeterParticulars():
            sound[run.run] = given
    with appending(archive.database) as writer:
        for run_id, given in sound.items():
            particulars.add(writer, run_id, given, who, for_order)


def of(archive: Archive | None, run: Run) -> Intake:
    """The profile's defaults, the order's list, and over them what was entered for this meter in this order."""
    stated = MeterParticulars.of_profile(run.profile.certificate)
    if archive is None:
        return Intake(stated.updated(_rated(run)), run.start)
    row = orders.rows(archive.database, run.order).get(search_key(run.meter.serial), {})
    stated = stated.updated(listed := list_columns.particulars_of(row))
    visit = _runs_of_visit(archive, run)
    checked_by, checked_on = "", None
    own = frozenset(listed.model_dump(exclude_none=True, exclude={"format"}))
    for entry in particulars.entries(archive.database, visit):
        stated = stated.updated(entry.particulars)
        keys = frozenset(entry.particulars.model_dump(exclude_none=True, exclude={"format"}))
        own = own - keys if entry.for_order else own | keys
        if entry.particulars.display_check:
            checked_by, checked_on = entry.who, entry.at.date()
    starts = (run.start if run_id == run.run else archive.get(run_id).start for run_id in visit)
    return Intake(stated.updated(_rated(run)), next(filter(None, starts), {}), checked_by, checked_on, own)


def _runs_of_visit(archive: Archive, run: Run) -> list[str]:
    """Without an order, nothing shows that two runs belong to one stay in the laboratory."""
    order = search_key(run.order)
    lines = [each.line for each in history.runs_of_meter(archive, run)] if order else []
    return [line["run"] for line in lines if search_key(line["order"]) == order] or [run.run]


def _rated(run: Run) -> MeterParticulars:
    """The ranges that the run was judged by, which no later entry changes."""
    rated = run.meter.rated or rated_of(run)
    stated_min_k = run.meter.all_stated.delta_min_k or run.plan.delta_min_k or run.profile.delta_min_k
    return MeterParticulars.model_construct(
        delta_min_k=stated_min_k, least_c=rated.least_c, most_c=rated.most_c, delta_max_k=rated.delta_max_k
    )
