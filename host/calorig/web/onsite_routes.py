"""On-site results: fetching them from a unit, adding who, where and which order, and their reports."""

from fastapi import APIRouter
from starlette.responses import Response

from calorig.archive import visits as stored_visits
from calorig.domain.onsite import Result, Visit
from calorig.orders import visits
from calorig.support.errors import InputError
from calorig.web import issuing_forms
from calorig.web.requests import LONGEST_FIELD, Form, Query, TheBench, TheRoom, Upload
from calorig.web.responses import address, download, go, page
from calorig_core.onsite_log import SLOTS

router = APIRouter()

_KEYS = ("operator", "place", "order", "day")


@router.get("/on-site")
def results(room: TheRoom, query: Query) -> Response:
    """As many as a unit keeps. Older ones are among the records."""
    lines = room.archive.search(on_site=True, limit=SLOTS)
    found = [Result.of(room.archive.stored(line["run"]).document) for line in lines]
    with room.archive.database.reading() as connection:
        rows = [(result, stored_visits.of(connection, result.id)) for result in found]
    return page("onsite", room=room, rows=rows, remarks=query["told"].splitlines())


@router.post("/units/{number}/log")
def fetch(room: TheRoom, bench: TheBench) -> Response:
    from calorig.upkeep.onsite import log

    with bench.borrowed() as unit:
        fetched = log.fetch(unit)
    return _telling(log.keep(fetched, room.archive)[1] or ["The unit has logged no on-site test."])


@router.post("/on-site/list")
def enter_list(room: TheRoom, query: Query, file: Upload) -> Response:
    for_all = Visit.parse({key: query[key].strip() or None for key in _KEYS}, "The form")
    entered = visits.enter_list(room.archive, file, query["file"] or "The list", for_all)
    if not entered.results:
        raise InputError("No meter of the list has an on-site result.", advice="Fetch the unit's results first.")
    return _telling([f"Results that the list holds for: {len(entered.results)}.", *entered.remarks])


@router.post("/on-site/visit")
def enter(room: TheRoom, form: Form) -> Response:
    """Only what was edited, so that a stale form undoes nobody's entry."""
    edited = {key: form[key] if form[key] != form[f"shown.{key}"] else None for key in _KEYS}
    entered = visits.enter(room.archive, [form["id"]], Visit.parse(edited | {"day": edited["day"] or None}, "The form"))
    return go(address("/run", id=entered.results[0]))


@router.post("/on-site/report")
def report(room: TheRoom, form: Form) -> Response:
    from calorig.documents.output import file_stem

    stored = room.archive.stored(form["id"])
    rendered = issuing_forms.issuer_of(form).of_kind("report", room.archive, stored.id)
    return download(rendered.pdf, f"{file_stem('report', stored.id, stored.document.get('meter_serial'))}.pdf")


def _telling(remarks: list[str]) -> Response:
    told = "\n".join(remarks)
    return go(address("/on-site", told=told if len(told) < LONGEST_FIELD else f"{told[: LONGEST_FIELD - 1]}…"))
