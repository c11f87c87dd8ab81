"""The pages of records: search, a run, a meter's history, export, and runs that are only in a file."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastapi import APIRouter
from starlette.background import BackgroundTask
from starlette.responses import FileResponse, Response

from calorig.archive import Archive, check_state, foreign_certificates, keeper, validity
from calorig.archive.export import export
from calorig.archive.importing import import_file
from calorig.archive.journal import SITE
from calorig.archive.outlines import is_running, with_completeness
from calorig.documents import history, intake
from calorig.documents.onsite import Account
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.web import issuing_forms, labels
from calorig.web.requests import Query, TheRoom
from calorig.web.responses import address, attachment, go, page

router = APIRouter()

PAGE = 50
_FILTERS = ("meter", "order", "unit", "since", "until", "verdict")
_AFTER_A_REFUSAL = "Move that file to a folder of your own, and verify its meter again. Any other runs were added."


@router.get("/records")
def records(room: TheRoom, query: Query) -> Response:
    filters, lines, problem = _filters(query), [], ""
    whole = "on" if query["whole"] else ""
    skip = int(typed.number(query["skip"] or "0", 0, 10**9))
    try:
        lines = _lines(room.archive, offset=skip, partly=not whole, **filters)
    except InputError as error:
        problem = labels.in_words(error)
    return page(
        "records",
        400 if problem else 200,
        filters=filters,
        whole=whole,
        lines=lines[:PAGE],
        newer=address("/records", **filters, whole=whole, skip=max(0, skip - PAGE)) if skip else None,
        older=address("/records", **filters, whole=whole, skip=skip + PAGE) if len(lines) > PAGE else None,
        problem=problem,
        unsaved=keeper.unsaved_files(room.archive),
    )


@router.post("/records/unsaved")
def add_unsaved(room: TheRoom) -> Response:
    """A damaged file does not keep the others out."""
    refusals = []
    for path in keeper.unsaved_files(room.archive):
        try:
            refusals += [f"{path}: {reason}" for reason in import_file(room.archive, path).reasons]
        except InputError as error:
            refusals.append(error.on_page)
    if refusals:
        raise InputError(" ".join([*refusals, _AFTER_A_REFUSAL]))
    return go("/records")


@router.get("/records/export")
def export_records(room: TheRoom, query: Query) -> Response:
    choice = typed.choice(query["format"] or "csv", ("csv", "csv-comma", "json"))
    form = choice.removesuffix("-comma")
    folder = tempfile.TemporaryDirectory()  # which also goes when it is dropped
    path = Path(folder.name, f"calorig-runs.{form}")
    export(room.archive, path, form, choice != form, partly=bool(query["partly"]), **_filters(query))
    return FileResponse(path, headers=attachment(path.name), background=BackgroundTask(folder.cleanup))


@router.get("/run")
def run(room: TheRoom, query: Query) -> Response:
    stored = room.archive.stored(query["id"])
    if stored.kind == SITE:
        return page("site", account=Account.of(room.archive, stored.id))
    record, archive = stored.run(), room.archive
    with archive.database.reading() as connection:
        of_meter = validity.of_its_meter(connection, stored.id)
        imported = foreign_certificates.of_runs(connection, [stored.id])
    return page(
        "run",
        stored=stored,
        run=record,
        standing=check_state.standing_of(archive, record),
        running=is_running(archive.database, stored.id),
        certificates=archive.certificates_of(stored.id),
        of_other_runs=[each for each in of_meter if each.in_force and each.run != stored.id],
        imported=imported,
        history=history.of(archive, record),
        intake=intake.of(archive, record),
        **issuing_forms.shown(),
    )


@router.get("/meter")
def meter(room: TheRoom, query: Query) -> Response:
    serial = query["serial"].strip()
    lines = _lines(room.archive, meter=serial)
    runs = {
        line["run"]: room.archive.stored(line["run"]).run(samples=False)
        for line in lines[:PAGE]
        if line["mode"] != "on-site"
    }
    errors = {name: {point.point: point for point in run.points} for name, run in runs.items()}
    numbers = sorted({number for points in errors.values() for number in points})
    return page("meter", serial=serial, lines=lines[:PAGE], more=len(lines) > PAGE, errors=errors, numbers=numbers)


def _lines(archive: Archive, **filters: Any) -> list[dict[str, Any]]:
    """One more than a page shows, to know whether there are more."""
    return list(with_completeness(archive.database, archive.search(limit=PAGE + 1, **filters)))


def _filters(query: Mapping[str, str]) -> dict[str, Any]:
    return {name: query[name].strip() for name in _FILTERS if query[name].strip()}
