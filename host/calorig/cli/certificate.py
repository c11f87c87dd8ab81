"""calorig certificate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast, get_args

import typer

from calorig.cli import issuing, particulars
from calorig.cli.common import ArchiveName, Json, group, option, password, print_json, tell
from calorig.support import typed
from calorig.support.errors import CalorigError, InputError

if TYPE_CHECKING:
    from calorig.documents.issuing import Rendered

app = group("Issue, check and withdraw the certificate of a calibration, a verification or a dispute.")
Dcc = Annotated[Path | None, option("FILE.xml", "Also write the Digital Calibration Certificate.", "--dcc")]


@app.command()
def setup(json: Json = False) -> None:
    """Write the laboratory's settings file to fill in, or say what it still lacks."""
    from calorig.documents import laboratory

    created = laboratory.create()
    lacking = laboratory.load().lacks()
    if json:
        print_json({"file": str(laboratory.path()), "created": created, "lacks": lacking})
        return
    print(laboratory.path())
    tell(f"Open this file, and fill in {', '.join(lacking)}." if lacking else "It has all that a certificate needs.")


@app.command()
def issue(
    output: issuing.Output,
    run: issuing.RunId = None,
    order: issuing.Order = None,
    kind: Annotated[
        str | None, option("calibration|verification|dispute", "Choose what is certified. [default: calibration]")
    ] = None,
    approver: Annotated[str, option("NAME", "Name one of the laboratory's approvers.")] = "",
    customer: issuing.Customer = None,
    address: issuing.Address = None,
    ambient: issuing.Ambient = None,
    place: issuing.Place = None,
    language: issuing.Language = None,
    amends: Annotated[int | None, option("NUMBER", "Replace the certificate that has this number.")] = None,
    reason: Annotated[str, option("TEXT", "Say what an amendment changes, or why a contradicted run is right.")] = "",
    dcc: Dcc = None,
    specimen: Annotated[
        bool, typer.Option("--specimen", help="Write only a sample, with a watermark and no number.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="With --order, only show what would be numbered.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="With --order, do not ask before numbering.")] = False,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Issue a run's certificate, signed if the laboratory has a key."""
    from calorig.archive import Archive
    from calorig.documents import laboratory
    from calorig.documents.document import Certifies
    from calorig.documents.issuing import Issuer
    from calorig.domain.recompute import check_for
    from calorig.orders import deciding_runs
    from calorig.orders import issuing as for_order

    issuing.require_one(run, order)
    if order is not None and (amends is not None or reason):
        raise InputError(
            "An amendment or a reason is for one run's certificate.", command="Name a run in place of --order."
        )
    if dry_run and order is None:
        raise InputError("A dry run is for an order.", command="For one run, --specimen shows what would be issued.")
    settings = laboratory.load()
    given = issuing.particulars(customer, address, ambient, place, language)
    certifies = cast("Certifies", typed.choice(kind or "calibration", get_args(Certifies)))
    issuing.tell_untranslated(settings, given)
    if order is None:
        _require_free(output, dcc)
    issuer = Issuer(settings, given, dcc=dcc is not None, certifies=certifies)
    if not dry_run:
        issuer = issuer.signing(_key_password)
    with Archive(archive, create=False) as store:
        if order is not None:
            if kind is None and (others := {each.kind for each in store.validities(order=order)} - {certifies}):
                tell(f"These are calibration certificates. For those that the order has, give --kind {min(others)}.")
            shown = for_order.preview(deciding_runs.of(order, store, settings), store, issuer, approver, specimen)
            issuing.for_order(shown, for_order.issue(shown, store, issuer, output, dcc), dry_run, yes, json)
            return
        record = store.get(run or "")
        if specimen:
            rendered = issuer.specimen(record, store, approver, reason, amends)
        else:
            rendered = issuer.certificate(store, record.run, approver, amends, reason)
    _write(rendered, record.run, output, dcc, json, check=check_for(record.evaluation))


app.command()(particulars.particulars)


@app.command()
def copy(
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="Give the certificate's number.")],
    output: Annotated[Path, option("FILE.pdf", "Write the document to this file.", "--output", "-o")],
    dcc: Dcc = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Write an issued certificate again, byte for byte, from the archive."""
    from calorig.archive import Archive
    from calorig.documents.issuing import archived_copy

    with Archive(archive, create=False) as store:
        issued = store.certificate(number)
    rendered = archived_copy(number, issued.pdf, dcc is not None)
    _require_free(output, dcc, rendered)
    if not issued.validity.in_force:
        tell(f"Certificate {number} is {issued.validity.words}.")
    _write(rendered, issued.run, output, dcc, json)


@app.command()
def withdraw(
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="Give the certificate's number.")],
    reason: Annotated[str, option("TEXT", "Say why it no longer holds.")],
    approver: Annotated[str, option("NAME", "Name one of the laboratory's approvers.")],
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Withdraw a certificate for good. It stays in the archive, and is no longer in force."""
    from calorig.archive import Archive
    from calorig.documents import approvers, laboratory

    name = approvers.listed(laboratory.load(), approver).name
    with Archive(archive, create=False) as store:
        state = store.withdraw_certificate(number, approver=name, reason=reason).validity
    if json:
        print_json(state.document())
    else:
        print(typed.printable(f"Certificate {number} is {state.words}. Tell the customer, who still has the file."))


@app.command()
def check(
    file: Annotated[Path, typer.Argument(metavar="FILE.pdf", help="Name the certificate's file.")],
    trust: Annotated[list[Path] | None, option("FILE", "Also trust this signer's or issuer's certificate.")] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Show whether one certificate's PDF is genuine and still in force. The exit status is 1 if that is not proven.

    For the whole archive, use `calorig runs check`. For the check meter, use `calorig runs checks`.
    """
    import os

    from calorig.cli.views.certificate import print_finding
    from calorig.documents import authenticity, embedded, laboratory
    from calorig.support import files

    pdf = files.read_bytes(file, embedded.LARGEST_PDF)
    trusted = authenticity.trusted_by(laboratory.load(), trust or [], os.environ.get(laboratory.KEY_PASSWORD, ""))
    with authenticity.archive_if_any(archive) as store:
        finding = authenticity.check(pdf, store, trusted)
    if json:
        print_json(vars(finding))
    else:
        print_finding(finding)
    raise typer.Exit(0 if finding.verdict == "good" else 1)


@app.command()
def credential(
    approver: Annotated[str, typer.Argument(metavar="NAME", help="Name one of the laboratory's approvers.")],
    json: Json = False,
    archive: ArchiveName = None,
) -> None:
    """Set the credential with which an approver issues certificates on the bench page."""
    from calorig.archive import Archive
    from calorig.documents import approvers, laboratory

    settings = laboratory.load()
    name = approvers.listed(settings, approver).name
    approvers.set_credential(settings, name, password("The new credential", "CALORIG_CREDENTIAL", twice=True))
    try:
        with Archive(archive) as trail, trail.changing_laboratory("", f"the credential of {name} set by the command"):
            pass
    except CalorigError as error:  # this is the way back in, so it must work without the archive
        tell(f"The audit trail does not have this change: {error}")
    if json:
        print_json({"approver": name, "file": str(approvers.path())})
    else:
        print(typed.printable(f"{name}'s credential is set."))


def _key_password() -> str:
    from calorig.documents.laboratory import KEY_PASSWORD

    return password("The signing key's password", KEY_PASSWORD)


def _require_free(pdf: Path, xml: Path | None, rendered: "Rendered | None" = None) -> None:
    from calorig.documents.output import require_free

    require_free(pdf, rendered.pdf if rendered else None)
    if xml:
        require_free(xml, rendered.dcc if rendered else None)
        if xml.resolve() == pdf.resolve():
            raise InputError("The PDF and the DCC are the same file.", command="Give --output and --dcc two names.")


def _write(rendered: "Rendered", run: str, pdf: Path, xml: Path | None, json: bool, **more: str) -> None:
    from calorig.documents.output import write_rendered

    write_rendered(rendered, pdf, xml)
    if json:
        written = {"run": run, "number": rendered.number, "file": str(pdf), "dcc": xml and str(xml)}
        print_json(written | {"replaces": rendered.replaces} | more)
    else:
        what = f"certificate {rendered.number}" if rendered.number else "a specimen"
        print(typed.printable(f"Wrote {what} to {pdf}{f' and {xml}' if xml else ''}"))
        if rendered.replaces:
            print(f"It replaces certificate {rendered.replaces}, which is no longer in force.")
