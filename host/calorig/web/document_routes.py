"""Reports, specimens and certificates, of one run or of an order. The typesetter is loaded when it is first needed."""

import io
import os
import tempfile
import zipfile
from collections.abc import Mapping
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
    from calorig.documents.issuing import Issuer
    from calorig.documents.orders import Outcome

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
    from calorig.documents.output import file_stem

    kind, run = typed.choice(form["kind"], _KINDS), room.archive.get(form["run"])
    issuer, approver = _issuer(kind, form)
    if kind == "certificate":
        amends = int(typed.number(form["amends"], 1, 2**31)) if form["amends"] else None
        issuer.certificate(room.archive, run.run, approver, amends, form["reason"])
        return go(address("/run", id=run.run))
    rendered = issuer.of_kind(kind, room.archive, run.run, approver)
    return download(rendered.pdf, f"{file_stem(kind, run.run, run.meter.serial)}.pdf")


@router.post("/orders/documents")
def of_order(room: TheRoom, form: Form) -> Response:
    kind, packed = typed.choice(form["kind"], _KINDS), io.BytesIO()
    if form["amends"] or form["reason"]:
        raise InputError("An amendment is for one run's certificate. Open that run.")
    with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(packed, "w") as files:
        outcomes = _write_order(kind, room.archive, form, Path(name))
        refusals = [f"Meter {each.meter}, run {each.run}: {each.refused}" for each in outcomes if each.refused]
        if len(refusals) == len(outcomes):
            raise InputError(" ".join([f"No run of this order gets a {kind}.", *refusals[-1:]]))
        for path in sorted(Path(name).iterdir()):
            files.write(path, path.name)
        if refusals:
            files.writestr("LEFT-OUT.txt", "\n\n".join(refusals) + "\n")
    left_out = f"-{len(refusals)}-left-out" if refusals else ""
    return download(packed.getvalue(), f"{kind}s-{form['order'][:60]}{left_out}.zip", "application/zip")


@router.get("/certificates/{number}.pdf")
def certificate(room: TheRoom, number: int) -> Response:
    return download(room.archive.certificate(number).pdf, f"certificate-{number}.pdf")


def _write_order(kind: str, archive: Archive, form: Mapping[str, str], folder: Path) -> list["Outcome"]:
    """A report for every run; a specimen or a certificate for each deciding one."""
    from calorig.documents import orders
    from calorig.orders import issuing, standing

    issuer, approver = _issuer(kind, form)
    if kind == "report":
        make = partial(issuer.of_kind, kind, archive)
        return list(orders.write_each(orders.runs_of(archive, form["order"]), kind, make, folder, reader="page"))
    found = standing.of(form["order"], archive, issuer.laboratory)
    shown = issuing.preview(found, archive, issuer, approver, kind == "specimen", "page")
    return [*issuing.issue(shown, archive, issuer, folder, folder if issuer.dcc else None, "page"), *shown.left_out]


def _issuer(kind: str, form: Mapping[str, str]) -> tuple["Issuer", str]:
    """With the approver's name. For a certificate, only once the approver is proven."""
    from calorig.documents.issuing import Issuer

    settings = laboratory.load()
    given = {key: form[key].replace("\r\n", "\n") for key in _PARTICULARS if form[key].strip()}
    issuer = Issuer(settings, Particulars.parse(given, "The form"), dcc=bool(form["dcc"]))
    if kind != "certificate":
        return issuer, form["approver"]
    approver = approvers.check(settings, form["approver"], form["credential"]).name
    return issuer.signing(lambda: os.environ.get(_KEY_PASSWORD, form["key_password"])), approver
