"""Reports, specimens and certificates, of one run or of an order. The typesetter is loaded when it is first needed."""

import io
import os
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fastapi import APIRouter
from starlette.responses import Response

from calorig.archive import Archive
from calorig.documents import approvers, laboratory
from calorig.documents.document import Particulars
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.web.problems import in_page_words
from calorig.web.requests import Form, TheRoom
from calorig.web.responses import address, download, go

if TYPE_CHECKING:
    from calorig.documents.issuing import Rendered

router = APIRouter()

_KINDS = ("report", "specimen", "certificate")
_PARTICULARS = ("customer", "address", "ambient_c", "place", "language")
_KEY_PASSWORD = "CALORIG_KEY_PASSWORD"


def issuing_form() -> dict[str, Any]:
    """Faulty settings must not keep a record from being read."""
    try:
        settings, problem = laboratory.load(), ""
    except InputError as error:
        settings, problem = laboratory.Laboratory(), in_page_words(error)
    asks_key = bool(settings.key) and _KEY_PASSWORD not in os.environ
    return {"laboratory": settings, "laboratory_problem": problem, "asks_key": asks_key}


@router.post("/run/document")
def of_run(room: TheRoom, form: Form) -> Response:
    kind, run = typed.choice(form["kind"], _KINDS), room.archive.stored(form["run"]).id
    rendered = _renderer(kind, room.archive, form)(run)
    return go(address("/run", id=run)) if rendered.number else download(rendered.pdf, f"{kind}-{run}.pdf")


@router.post("/orders/documents")
def of_order(room: TheRoom, form: Form) -> Response:
    from calorig.documents import orders

    kind, runs = typed.choice(form["kind"], _KINDS), orders.runs_of(room.archive, form["order"])
    if form["amends"] or form["reason"]:
        raise InputError("An amendment is for one run's certificate. Open that run.")
    make, packed = _renderer(kind, room.archive, form), io.BytesIO()
    with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(packed, "w") as files:
        outcomes = list(orders.write_each(runs, kind, make, Path(name), Path(name) if form["dcc"] else None))
        refusals = [f"Meter {each.meter}, run {each.run}: {each.refused}" for each in outcomes if each.refused]
        if len(refusals) == len(outcomes):
            raise InputError(f"No run of this order gets a {kind}. {refusals[0]}")
        for path in sorted(Path(name).iterdir()):
            files.write(path, path.name)
        if refusals:
            files.writestr("LEFT-OUT.txt", "\n\n".join(refusals) + "\n")
    left_out = f"-{len(refusals)}-left-out" if refusals else ""
    return download(packed.getvalue(), f"{kind}s-{form['order'][:60]}{left_out}.zip", "application/zip")


@router.get("/certificates/{number}.pdf")
def certificate(room: TheRoom, number: int) -> Response:
    return download(room.archive.certificate(number).pdf, f"certificate-{number}.pdf")


def _renderer(kind: str, archive: Archive, form: Mapping[str, str]) -> Callable[[str], "Rendered"]:
    """What makes this kind of document for a run. For a certificate, only once the approver is proven."""
    from calorig.documents.issuing import Issuer

    settings = laboratory.load()
    given = {key: form[key].replace("\r\n", "\n") for key in _PARTICULARS if form[key].strip()}
    issuer = Issuer(settings, Particulars.parse(given, "The form"), dcc=bool(form["dcc"]))
    if kind != "certificate":
        return partial(issuer.of_kind, kind, archive)
    approver = approvers.check(settings, form["approver"], form["credential"]).name
    issuer = issuer.signing(lambda: os.environ.get(_KEY_PASSWORD, form["key_password"]))
    if not (form["amends"] or form["reason"].strip()):
        return partial(issuer.certificate_once, archive, approver=approver)
    amends = int(typed.number(form["amends"], 1, 2**31)) if form["amends"] else None
    return partial(issuer.certificate, archive, approver=approver, amends=amends, reason=form["reason"])
