"""Certificates for an order: what would be numbered, and then the issuing. Only deciding runs get one.

Of the runs that would be certified or refused alike, a preview drafts only one.

Issuing checks each run by itself.
"""

import datetime
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from calorig.archive import Archive, certificates, foreign_certificates, orders, particulars, runs
from calorig.archive.validity import Validity
from calorig.documents import batch, fitness
from calorig.documents.batch import RunDocument
from calorig.documents.issuing import Issuer, kept
from calorig.domain import list_columns
from calorig.domain.messages import Reader
from calorig.orders.deciding_runs import OrderProgress
from calorig.support.errors import InputError

# Of these, a certificate only asks whether they are stated.
_FREE_TEXTS = ("installed_at", "registers_as_found", "new_seal", "condition")
_LONGEST = 300  # a longer one in a list is of no use


class Likeness:
    """What tells whether two deciding runs would be certified or refused alike.

    Read in a few queries, and without any record.
    """

    def __init__(self, progress: OrderProgress, archive: Archive, issuer: Issuer) -> None:
        self._progress, self._today = progress, datetime.date.today().isoformat()
        of_order, legal = runs.conditions(order=progress.order), issuer.certifies != "calibration"
        with archive.database.reading() as connection:
            self._certificates = foreign_certificates.with_own(connection, runs.of_their_meters(of_order))
            self._followed = runs.followed(connection, of_order)
            self._entered = particulars.by_meter(connection, of_order) if legal else {}
        self._rows = orders.rows(archive.database, progress.order) if legal else {}
        own = (each for found in self._certificates.values() for each in found if not each.foreign)
        self._held = {each.meter: each for each in own if each.in_force and each.kind == issuer.certifies}
        deciding = [progress.runs[line["run"]] for line in progress.meters.values() if line]
        self._unfit = fitness.refusals_of_many(deciding, archive, issuer.laboratory)

    def certificates(self, run: str) -> list[Validity]:
        return [each for each in self._certificates.get(run, ()) if not each.foreign]

    def held(self, meter: str | None) -> int | None:
        """The meter's certificate of this kind that is in force."""
        found = self._held.get(runs.search_key(meter))
        return found.number if found else None

    def of(self, serial: str, run: str) -> Hashable:
        """The run's own id, if it is like no other: an earlier release stored it, or a later run may contradict it."""
        outlined = self._progress.runs[run]
        line, meter = outlined.line, runs.search_key(outlined.line["meter"])
        later = self._followed.get(run, set())
        if not outlined.outline.alike or later - {line["verdict"]} or (later and meter in self._held):
            return run
        others = frozenset(
            self._progress.runs[each.line["run"]].outline.alike for each in self._progress.set_aside[serial]
        )
        stated = [list_columns.texts_of(self._rows.get(meter, {})), *self._entered.get(meter, ())]
        return (
            outlined.outline.alike,
            others,
            repr(self._unfit.get(run)),
            line["started"][:13] if line["started"] >= self._today else "",  # it may be ahead of the clock
            tuple(
                (key, 0 < len(str(value)) <= _LONGEST if key in _FREE_TEXTS else value)
                for one in stated
                for key, value in one.items()
            ),
        )


@dataclass(frozen=True)
class PlannedDocument:
    """A deciding run's document. `number` is the one that it has, or if `new`, gets unless somebody issues first."""

    run: str
    meter: str | None
    verdict: str
    number: int | None
    new: bool
    replaces: int | None = None


@dataclass(frozen=True)
class Preview:
    """What issuing an order's certificates would do.

    `left_out` has the order's other runs, each with its reason. `untested` are the listed meters without a run.
    """

    specimens: bool
    approver: str
    planned: list[PlannedDocument]
    left_out: list[RunDocument]
    untested: list[str]
    unserved: list[str]

    @property
    def new_numbers(self) -> list[int]:
        return [each.number for each in self.planned if each.new and each.number]


def preview(
    progress: OrderProgress,
    archive: Archive,
    issuer: Issuer,
    approver: str,
    specimens: bool = False,
    reader: Reader = "command",
    on_done: Callable[[int], None] | None = None,
) -> Preview:
    """Changes nothing. `unserved` are the meters of the order that were run, and would get no document.

    `on_done` is told how many meters are done.
    """
    with archive.database.reading() as connection:
        number = certificates.next_number(connection)
    likeness = Likeness(progress, archive, issuer)
    drafted: dict[Hashable, tuple[str, str]] = {}

    def refusal(alike: Hashable, run: str) -> str:
        """Empty if there is none."""
        if alike not in drafted:
            drafted[alike] = run, _refusal(archive, issuer, run, approver, specimens, reader)
        first, words = drafted[alike]
        return words.replace(first, run)

    planned, left_out = [], []
    untested: list[str] = []
    unserved: list[str] = []
    for done, (serial, line) in enumerate(progress.meters.items()):
        if on_done:
            on_done(done)
        others = progress.set_aside[serial]
        for each in others:
            why = f"It does not decide the meter: {each.words}."
            left_out.append(RunDocument(each.line["run"], each.line["meter"], refused=why))
        if line is None and serial in progress.defects:
            continue
        if line is None:
            (unserved if others else untested).append(serial)
            continue
        run, meter, verdict = line["run"], line["meter"], line["verdict"]
        try:
            current = None if specimens else kept(likeness.certificates(run), issuer.certifies)
            refused = None if current else refusal(likeness.of(serial, run), run)
        except InputError as error:
            refused = _worded(error, reader)
        if refused:
            left_out.append(RunDocument(run, meter, refused=refused))
            unserved.append(serial)
        elif specimens or current:
            planned.append(PlannedDocument(run, meter, verdict, current, new=specimens))
        else:
            planned.append(PlannedDocument(run, meter, verdict, number, new=True, replaces=likeness.held(meter)))
            number += 1
    for stray in progress.strays:
        left_out.append(RunDocument(stray["run"], stray["meter"], refused="The meter is not on the order's list."))
    return Preview(specimens, approver, planned, left_out, untested, unserved)


def _refusal(archive: Archive, issuer: Issuer, run: str, approver: str, specimen: bool, reader: Reader) -> str:
    try:
        if specimen:
            issuer.draft_specimen(archive.get(run), archive, approver)
        else:
            issuer.draft(archive, run, approver)
    except InputError as error:
        return _worded(error, reader)
    return ""


def _worded(error: InputError, reader: Reader) -> str:
    return error.on_page if reader == "page" else str(error)


def require_unchanged(shown: Preview, now: OrderProgress) -> None:
    """A preview may stand on a screen for hours, while the benches go on."""
    deciding = {line["run"] for line in now.meters.values() if line}
    if stale := [each.meter or each.run for each in shown.planned if each.run not in deciding]:
        raise InputError(
            f"Since this preview, meter {stale[0]} has lost its deciding run.", advice="Preview the order again."
        )


def issue(
    shown: Preview,
    archive: Archive,
    issuer: Issuer,
    folder: Path,
    dcc_folder: Path | None = None,
    reader: Reader = "command",
) -> Iterator[RunDocument]:
    """Make and write what the preview planned, and nothing else. A run that has its certificate keeps it."""
    kind = "specimen" if shown.specimens else "certificate"
    make = partial(issuer.of_kind, kind, archive, approver=shown.approver)
    runs = [(each.run, each.meter) for each in shown.planned]
    return batch.write_each(runs, kind, make, folder, dcc_folder, reader)


def numbers_text(numbers: list[int]) -> str:
    if not numbers:
        return "no new certificate"
    if len(numbers) == 1:
        return f"certificate {numbers[0]}"
    unbroken = numbers[-1] - numbers[0] == len(numbers) - 1
    listed = f"{numbers[0]} to {numbers[-1]}" if unbroken else ", ".join(map(str, numbers))
    return f"{len(numbers)} certificates, {listed}"
