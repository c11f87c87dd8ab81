"""One run's report, specimen and certificates, and the meter's particulars that they state."""

from collections.abc import Mapping
from contextlib import suppress

from fastapi import APIRouter
from starlette.responses import Response

from calorig.documents import approvers, history, intake, laboratory
from calorig.domain.particulars import MeterParticulars
from calorig.orders import deciding_runs
from calorig.support import typed
from calorig.support.errors import CalorigError, InputError
from calorig.web import batches, issuing_forms, labels
from calorig.web.requests import Form, Query, TheRoom
from calorig.web.responses import address, download, go, page

router = APIRouter()

_KINDS = ("report", "specimen", "certificate")
_MOST_NAMED = 20
_NUMBERS = ("year_of_marking", "least_c", "most_c", "delta_min_k", "delta_max_k")
_TEXTS = ("type_approval", "seals", "new_seal", "condition", "registers_as_found", "installed_at")


@router.post("/run/document")
def of_run(room: TheRoom, form: Form) -> Response:
    from calorig.documents.output import file_stem

    kind, run = typed.choice(form["kind"], _KINDS), room.archive.get(form["run"])
    issuer, approver = issuing_forms.issuer_of(form), form["approver"]
    amends = int(typed.number(form["amends"], 1, 2**31)) if form["amends"] else None
    if kind == "certificate":
        issuer = issuing_forms.approved(issuer, approver, form)
        issuer.certificate(room.archive, run.run, approver, amends, form["reason"])
        return go(address("/run", id=run.run))
    rendered = (
        issuer.report(run) if kind == "report" else issuer.specimen(run, room.archive, approver, form["reason"], amends)
    )
    return download(rendered.pdf, f"{file_stem(kind, run.run, run.meter.serial)}.pdf")


@router.get("/certificate")
def amend_or_withdraw(room: TheRoom, query: Query) -> Response:
    """The certificate of this `number`, and its amendment for this `run`."""
    from calorig.documents import embedded
    from calorig.documents.issuing import particulars_of

    original = room.archive.certificate(int(typed.number(query["number"], 1, 2**31)))
    run = room.archive.get(query["run"] or original.run)
    return page(
        "certificate",
        original=original,
        run=run,
        given=particulars_of(original, run),
        dcc=embedded.read(original.pdf, embedded.DCC) is not None,
        stated=None if original.kind == "calibration" else intake.of(room.archive, run).particulars,
        before=embedded.issue(original.pdf),
        history=history.of(room.archive, run),
        **issuing_forms.shown(),
    )


@router.post("/certificate/withdraw")
def withdraw(room: TheRoom, form: Form) -> Response:
    settings, number = laboratory.load(), int(typed.number(form["number"], 1, 2**31))
    approvers.check(settings, form["approver"], form["credential"])
    name = approvers.listed(settings, form["approver"]).name
    withdrawn = room.archive.withdraw_certificate(number, approver=name, reason=form["reason"])
    return go(address("/run", id=withdrawn.run))


@router.post("/orders/certificates/again")
def preview_again(room: TheRoom, form: Form) -> Response:
    return go(address("/orders/certificates", id=batches.again(room, batches.find(form["id"])).id))


@router.get("/certificates/{number}.pdf")
def certificate(room: TheRoom, number: int) -> Response:
    from calorig.documents.output import file_stem

    issued, serial = room.archive.certificate(number), None
    with suppress(CalorigError):  # a damaged record does not withhold its sound certificate
        serial = room.archive.get(issued.run).meter.serial
    return download(issued.pdf, f"{file_stem('certificate', number, serial)}.pdf")


@router.get("/particulars")
def particulars(room: TheRoom, query: Query) -> Response:
    """Of one `run`, or for each deciding run of an `order`."""
    if order := query["order"].strip():
        count = len(deciding_runs.of(order, room.archive).deciding_runs())
        run, found = None, intake.Intake()
    else:
        count, run = 1, room.archive.get(query["run"])
        found = intake.of(room.archive, run)
    return page("particulars", order=order, run=run, count=count, intake=found, who=room.presets.operator)


@router.post("/particulars")
def enter_particulars(room: TheRoom, form: Form) -> Response:
    order = form["order"].strip()
    ids = deciding_runs.of(order, room.archive).deciding_runs() if order else [form["run"]]
    given = MeterParticulars.parse(_edited(form), "Nothing was saved")
    if given != MeterParticulars():
        if not form["who"].strip():
            raise InputError("This goes in the audit trail.", advice="Give your name.")
        if not order:
            intake.enter(room.archive, ids, given, form["who"])
        elif not form["own"] and (clashes := intake.clashes(room.archive, ids, given)):
            more = f"; and {len(clashes) - _MOST_NAMED} more" if len(clashes) > _MOST_NAMED else ""
            raise InputError(
                f"Nothing was saved. These were entered otherwise: {'; '.join(map(str, clashes[:_MOST_NAMED]))}{more}.",
                advice="Choose whether to keep or overwrite them, and save again.",
            )
        else:
            intake.enter_for_order(room.archive, ids, given, form["who"], form["own"] == "overwrite")
    return go(address("/orders", order=order) if order else address("/run", id=form["run"]))


def _edited(form: Mapping[str, str]) -> dict[str, str]:
    """Only what differs from what the form showed, so that a profile's default is not put down to this person."""
    edited = {key: form[key].strip() for key in _NUMBERS + _TEXTS if form[key].strip() != form[f"shown.{key}"]}
    if emptied := [key for key in _NUMBERS if edited.get(key) == ""]:
        raise InputError(f"“{labels.of(emptied[0])}” can be corrected, but not removed.", advice="Fill it in.")
    return edited | {"display_check": form["display_check"]} if form["display_check"] else edited
