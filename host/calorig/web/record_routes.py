"""The pages of records: search, a run, a meter's history, an order's list, export."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastapi import APIRouter
from starlette.background import BackgroundTask
from starlette.responses import FileResponse, Response

from calorig.archive import Archive
from calorig.archive.export import export
from calorig.archive.journal import SITE
from calorig.archive.outlines import with_completeness
from calorig.orders import lists, standing
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.web.document_routes import issuing_form
from calorig.web.requests import Query, TheRoom, Upload
from calorig.web.responses import address, attachment, go, page

router = APIRouter()

PAGE = 50
_FILTERS = ("meter", "order", "unit", "since", "until", "verdict")


@router.get("/records")
def records(room: TheRoom, query: Query) -> Response:
    filters, lines, problem = _filters(query), [], ""
    skip = int(typed.number(query["skip"] or "0", 0, 10**9))
    try:
        lines = _lines(room.archive, offset=skip, **filters)
    except InputError as error:
        problem = str(error)
    return page(
        "records",
        400 if problem else 200,
        filters=filters,
        lines=lines[:PAGE],
        newer=address("/records", **filters, skip=max(0, skip - PAGE)) if skip else None,
        older=address("/records", **filters, skip=skip + PAGE) if len(lines) > PAGE else None,
        problem=problem,
    )


@router.get("/records/export")
def export_records(room: TheRoom, query: Query) -> Response:
    choice = typed.choice(query["format"] or "csv", ("csv", "csv-comma", "json"))
    form = choice.removesuffix("-comma")
    folder = tempfile.TemporaryDirectory()  # which also goes when it is dropped
    path = Path(folder.name, f"calorig-runs.{form}")
    export(room.archive, path, form, choice != form, **_filters(query))
    return FileResponse(path, headers=attachment(path.name), background=BackgroundTask(folder.cleanup))


@router.get("/run")
def run(room: TheRoom, query: Query) -> Response:
    stored = room.archive.stored(query["id"])
    if stored.kind == SITE:
        return page("site", stored=stored, document=stored.document)
    certificates = room.archive.certificates_of(stored.id)
    return page("run", stored=stored, run=stored.run(), certificates=certificates, **issuing_form())


@router.get("/meter")
def meter(room: TheRoom, query: Query) -> Response:
    serial = query["serial"].strip()
    lines = _lines(room.archive, meter=serial)
    runs = {line["run"]: room.archive.get(line["run"]) for line in lines[:PAGE] if line["mode"] != "on-site"}
    errors = {name: {point.point: point for point in run.points} for name, run in runs.items()}
    numbers = sorted({number for points in errors.values() for number in points})
    return page("meter", serial=serial, lines=lines[:PAGE], more=len(lines) > PAGE, errors=errors, numbers=numbers)


@router.get("/orders")
def orders(room: TheRoom, query: Query) -> Response:
    order = query["order"].strip()
    listed, form = lists.load(order) if order else None, issuing_form()
    return page(
        "orders",
        order=order,
        orders=lists.recent(),
        standing=listed and standing.of(order, room.archive, form["laboratory"]),
        skipped=listed.skipped if listed else (),
        has_runs=bool(order and room.archive.search(order=order, limit=1)),
        **form,
    )


@router.post("/orders")
def load_list(query: Query, data: Upload) -> Response:
    listed = lists.store(query["order"], data, query["file"][:200] or "The file")
    return go(address("/orders", order=listed.order))


def _lines(archive: Archive, **filters: Any) -> list[dict[str, Any]]:
    """One more than a page shows, to know whether there are more."""
    return list(with_completeness(archive.database, archive.search(limit=PAGE + 1, **filters)))


def _filters(query: Mapping[str, str]) -> dict[str, Any]:
    return {name: query[name].strip() for name in _FILTERS if query[name].strip()}
