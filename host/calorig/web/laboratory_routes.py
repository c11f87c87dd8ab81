"""The pages of the laboratory: its settings, its approvers, and the audit trail."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import JSONResponse, Response

from calorig.archive import journal
from calorig.archive.journal import expecting_whole
from calorig.documents import approvers, lab_settings, laboratory, logo
from calorig.documents.lab_settings import Person
from calorig.support import files, typed
from calorig.support.errors import InputError
from calorig.web import labels
from calorig.web.benches.room import Room
from calorig.web.requests import Form, Query, TheRoom, Upload
from calorig.web.responses import address, go, page

router = APIRouter()

PAGE = 50
_TEXTS = ("name", "address", "contact", "country", "language", "verification.valid_years")
_TICKS = ("second_person", "demand_checks", "check_after", "verification.to_year_end")
_STATEMENTS = ("traceability", "verification.legal_basis", "dispute.legal_basis")
_NEEDS = ("verification.needs", "dispute.needs")
_DONE = {
    "settings": "The settings are saved.",
    "added": "The approver is added.",
    "removed": "The approver is removed.",
    "credential": "The new credential is set.",
}


@router.get("/laboratory")
def settings(query: Query) -> Response:
    seen, written, problem = lab_settings.fingerprint(), laboratory.as_written(), ""
    try:
        laboratory.load()
    except InputError as error:  # a logo that is gone can be replaced here
        problem = labels.in_words(error)
    return page(
        "laboratory",
        laboratory=written,
        seen=seen,
        problem=problem,
        guardians=approvers.with_credential(written),
        particulars=laboratory.PARTICULARS,
        shortest=approvers.SHORTEST,
        done=_DONE.get(query["done"]),
    )


@router.post("/laboratory")
def change_settings(request: Request, room: TheRoom, form: Form) -> Response:
    chosen: logo.Logo | None = getattr(request.app.state, "logo", None) if form["logo"] else None
    if form["logo"] and not (chosen and chosen.name == form["logo"]):
        raise InputError(
            "The server no longer has the logo that you chose, and nothing was saved.", advice="Choose it again."
        )
    lab_settings.change(room.archive, _wanted(form), form["seen"], _person(form), chosen)
    _read_checks(room)
    return go(address("/laboratory", done="settings"))


@router.post("/laboratory/logo")
def choose_logo(request: Request, data: Upload) -> Response:
    """It waits in memory until the settings are saved, so that no credential has to go into an address."""
    chosen = request.app.state.logo = logo.examined(data)
    return JSONResponse({"logo": chosen.name})


@router.get("/laboratory/logo")
def show_logo(request: Request, query: Query) -> Response:
    chosen: logo.Logo | None = getattr(request.app.state, "logo", None)
    if not (chosen and chosen.name == query["chosen"]):
        path = laboratory.load().logo
        if not path or path.suffix.lower() not in logo.MEDIA_TYPES:
            raise InputError("The laboratory has no logo.", advice="Choose one under Laboratory.")
        chosen = logo.Logo(files.read_bytes(path, laboratory.LARGEST_LOGO), path.name.lower())
    media_type = logo.MEDIA_TYPES[chosen.name[chosen.name.rindex(".") :]]
    return Response(chosen.data, media_type=media_type, headers={"Content-Disposition": "attachment"})


@router.post("/laboratory/approvers")
def add_approver(room: TheRoom, form: Form) -> Response:
    lab_settings.add_approver(room.archive, form["approver"], form["role"], _new_credential(form), _person(form))
    return go(address("/laboratory", done="added"))


@router.post("/laboratory/approvers/remove")
def remove_approver(room: TheRoom, form: Form) -> Response:
    lab_settings.remove_approver(room.archive, form["approver"], _person(form))
    return go(address("/laboratory", done="removed"))


@router.post("/laboratory/credential")
def set_credential(room: TheRoom, form: Form) -> Response:
    lab_settings.set_credential(room.archive, form["approver"], _new_credential(form), _person(form))
    return go(address("/laboratory", done="credential"))


@router.get("/audit")
def audit_trail(room: TheRoom, query: Query) -> Response:
    subject, skip = query["subject"].strip(), int(typed.number(query["skip"] or "0", 0, 10**9))
    entries = journal.newest(room.archive.database, subject, PAGE + 1, skip)
    with expecting_whole("An entry of the audit trail"):
        rows = [(entry, journal.deed(entry)) for entry in entries[:PAGE]]
    return page(
        "audit",
        subject=subject,
        rows=rows,
        newer=address("/audit", subject=subject, skip=max(0, skip - PAGE)) if skip else None,
        older=address("/audit", subject=subject, skip=skip + PAGE) if len(entries) > PAGE else None,
    )


@router.post("/audit/clock")
def confirm_clock(room: TheRoom, form: Form) -> Response:
    room.archive.confirm_clock(who=form["who"], reason=form["reason"])
    return go("/audit")


def _wanted(form: Mapping[str, str]) -> dict[str, Any]:
    wanted: dict[str, Any] = {key: _text(form[key]) for key in _TEXTS}
    wanted |= {key: bool(form[key]) for key in _TICKS}
    for key in _STATEMENTS:
        wanted[key] = {language: _text(form[f"{key}.{language}"]) for language in labels.LANGUAGES}
    for key in _NEEDS:
        wanted[key] = [name for name in laboratory.PARTICULARS if form[f"{key}.{name}"]]
    wanted["check_within_h"] = _hours(form["check_within_h"])
    return wanted | {"logo": None} if form["no_logo"] else wanted


def _hours(text: str) -> float | None:
    try:
        return typed.number(text, 0, 100_000) if text.strip() else None
    except InputError as error:
        raise error.within(f"Nothing was saved: “{labels.of('check_within_h')}”") from None


def _text(typed_in: str) -> str:
    return typed_in.replace("\r\n", "\n").strip()


def _person(form: Mapping[str, str]) -> Person:
    return Person(form["by"], form["credential"])


def _new_credential(form: Mapping[str, str]) -> str:
    if form["new_credential"] != form["new_credential_again"]:
        raise InputError("The two new credentials differ, and nothing was changed.", advice="Type them again.")
    return form["new_credential"]


def _read_checks(room: Room) -> None:
    for bench in room.benches:
        bench.read_checks()
