"""The pages of orders: the list and its plan, how far an order has come, and its documents."""

import io
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fastapi import APIRouter
from starlette.responses import Response

from calorig.archive import Archive
from calorig.documents import approvers
from calorig.domain import plans
from calorig.domain.orders import Sampling
from calorig.orders import book, certified, deciding_runs, lists, lots, marks
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.support.model import ModelError
from calorig.web import batches, issuing_forms
from calorig.web.benches.room import Room
from calorig.web.requests import Form, Query, TheRoom, Upload
from calorig.web.responses import METERS_A_PAGE, address, download, go, page

if TYPE_CHECKING:
    from calorig.documents.batch import RunDocument
    from calorig.documents.issuing import Issuer

router = APIRouter()

PAGE = 50
_SAMPLING = {
    "sample": "Sample",
    "accept": "Acceptance number",
    "reserves": "Reserves",
    "second_sample": "Second sample",
    "second_accept": "Second acceptance number",
    "reject": "First rejection number",
}
_KINDS = ("report", "specimen", "preview", "summary")


@router.get("/orders")
def orders(room: TheRoom, query: Query) -> Response:
    """One `order`, or those that have `find` in their number. If only one has, it is opened."""
    order, part = query["order"].strip(), query["find"].strip()
    if not order:
        found = book.known(room.archive, part, PAGE + 1)
        if len(found) != 1 or not part:
            return page("orders", part=part, orders=found[:PAGE], more=len(found) > PAGE, plans=room.plans)
        order = found[0].order
    listed, form = book.load(room.archive, order), issuing_forms.shown()
    has_runs = bool(room.archive.search(order=order, limit=1))
    found_now = deciding_runs.of(order, room.archive, form["laboratory"]) if listed or has_runs else None
    decided = found_now.decided[_first(query) :][:METERS_A_PAGE] if found_now else []
    return page(
        "order",
        decided=decided,
        order=order,
        listed=listed,
        has_runs=has_runs,
        progress=found_now,
        certified=found_now and certified.of(found_now, room.archive, decided),
        plans=room.plans,
        warnings=lots.warnings(listed.lot) if listed and listed.lot else [],
        rows=listed.rows() if listed and listed.lot else {},
        first=_first(query),
        **form,
    )


@router.post("/orders")
def load_list(room: TheRoom, query: Query, data: Upload) -> Response:
    listed = lists.parse(query["order"], data, query["file"][:200] or "The file")
    book.keep(room.archive, listed.changed(plan=_plan(room, query["plan"])), query["who"], _ticked(query))
    return go(address("/orders", order=listed.order))


@router.post("/orders/draw")
def draw(room: TheRoom, query: Query, data: Upload) -> Response:
    try:
        sampling = Sampling.parse({key: query[key] for key in _SAMPLING if query[key].strip()}, "The sampling plan")
    except ModelError as error:
        raise InputError(error.naming(_SAMPLING.__getitem__)) from None
    name, plan = query["file"][:200] or "The file", _plan(room, query["plan"])
    drawn = lots.draw(query["order"], data, name, sampling, query["seed"], plan, query["limit"].strip())
    return go(address("/orders", order=book.keep(room.archive, drawn, query["who"], _ticked(query)).order))


@router.post("/orders/meter")
def mark(room: TheRoom, form: Form) -> Response:
    act = typed.choice(form["act"], ("defective", "not-defective", "replaced"))
    stated = room.archive, form["order"], form["serial"], form["reason"], form["who"]
    if act == "replaced":
        marks.replace(*stated)
    else:
        marks.defect(*stated, undo=act == "not-defective")
    return go(address("/orders", order=form["order"]))


@router.post("/orders/plan")
def set_plan(room: TheRoom, form: Form) -> Response:
    listed = book.set_plan(room.archive, form["order"], _plan(room, form["plan"]), form["who"], _ticked(form))
    return go(address("/orders", order=listed.order))


@router.post("/orders/documents")
def documents(room: TheRoom, form: Form) -> Response:
    kind, order = typed.choice(form["kind"], _KINDS), form["order"]
    issuer = issuing_forms.issuer_of(form)
    if kind == "summary":
        from calorig.orders import summary

        found = deciding_runs.of(order, room.archive, issuer.laboratory)
        pdf = summary.render(found, room.archive, issuer.laboratory, issuer.particulars)
        return download(pdf, f"{'lot-report' if found.lot else 'summary'}-{order[:60]}.pdf")
    if kind == "preview":
        approver = approvers.listed(issuer.laboratory, form["approver"]).name
        batch = batches.begin(room, deciding_runs.of(order, room.archive, issuer.laboratory), issuer, approver)
        return go(address("/orders/certificates", id=batch.id))
    with tempfile.TemporaryDirectory() as folder:
        outcomes = _write(kind, room.archive, issuer, form, Path(folder))
        written = ((path.name, path.read_bytes()) for path in sorted(Path(folder).iterdir()))
        return _packed(kind, order, written, outcomes)


@router.get("/orders/certificates")
def preview_or_report(query: Query) -> Response:
    from calorig.orders.issuing import numbers_text

    batch = batches.find(query["id"])
    return page(
        "batch",
        batch=batch,
        busy=batch.busy,
        verdicts={line["run"]: line["verdict"] for line in batch.progress.meters.values() if line},
        numbers_text=numbers_text,
        first=_first(query),
        **issuing_forms.shown(),
    )


@router.post("/orders/certificates")
def issue(form: Form) -> Response:
    batch = batches.find(form["id"])
    batch.issue(issuing_forms.approved(batch.issuer, batch.approver, form))
    return go(address("/orders/certificates", id=batch.id))


@router.get("/orders/certificates.zip")
def issued(room: TheRoom, query: Query) -> Response:
    from calorig.documents.issuing import archived_copy
    from calorig.documents.output import file_stem

    batch = batches.find(query["id"])
    if batch.busy or batch.preview is None or batch.outcomes is None:
        raise InputError("These certificates are not issued yet.", advice="Go back to the preview.")
    written = []
    for each in batch.outcomes:
        if each.number:
            copy = archived_copy(each.number, room.archive.certificate(each.number).pdf, batch.issuer.dcc)
            stem = file_stem("certificate", each.number, each.meter)
            written += [(f"{stem}.pdf", copy.pdf), (f"{stem}.xml", copy.dcc or b"")]
    return _packed("certificate", batch.progress.order, written, batch.outcomes + batch.preview.left_out)


def _first(query: Mapping[str, str]) -> int:
    """How many meters of each list are on earlier pages."""
    return int(typed.number(query["first"] or "0", 0, 10**6))


def _ticked(form: Mapping[str, str]) -> book.Consent:
    return lambda _change: bool(form["replace"])


def _plan(room: Room, name: str) -> plans.Plan | None:
    return plans.load(room.plans[typed.choice(name, room.plans)]) if name else None


def _write(kind: str, archive: Archive, issuer: "Issuer", form: Mapping[str, str], folder: Path) -> list["RunDocument"]:
    """A report for every run, or a specimen for each deciding one."""
    from calorig.documents import batch
    from calorig.orders import issuing

    if kind == "report":
        make = partial(issuer.of_kind, kind, archive)
        return list(batch.write_each(batch.runs_of(archive, form["order"]), kind, make, folder, reader="page"))
    found = deciding_runs.of(form["order"], archive, issuer.laboratory)
    shown = issuing.preview(found, archive, issuer, form["approver"], specimens=True, reader="page")
    return [*issuing.issue(shown, archive, issuer, folder, folder if issuer.dcc else None, "page"), *shown.left_out]


def _packed(kind: str, order: str, written: Iterable[tuple[str, bytes]], outcomes: list["RunDocument"]) -> Response:
    refusals = [f"Meter {each.meter}, run {each.run}: {each.refused}" for each in outcomes if each.refused]
    if len(refusals) == len(outcomes):
        raise InputError(" ".join([f"No run of this order gets a {kind}.", *refusals[-1:]]))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as files:
        for name, data in written:
            if data:
                files.writestr(name, data)
        if refusals:
            files.writestr("LEFT-OUT.txt", "\n\n".join(refusals) + "\n")
    left_out = f"-{len(refusals)}-left-out" if refusals else ""
    return download(packed.getvalue(), f"{kind}s-{order[:60]}{left_out}.zip", "application/zip")
