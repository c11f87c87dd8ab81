"""calorig certificate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli import issuing
from calorig.cli.common import ArchiveName, Json, group, option, password, print_json, tell
from calorig.support import typed
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.documents.issuing import Made

KEY_PASSWORD = "CALORIG_KEY_PASSWORD"

app = group("Issue and check calibration certificates.")
Dcc = Annotated[Path | None, option("FILE.xml", "Also write the Digital Calibration Certificate.", "--dcc")]


@app.command()
def setup(json: Json = False) -> None:
    """Write the laboratory's settings file to fill in, or check the one that is there."""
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
    approver: Annotated[str, option("NAME", "One of the laboratory's approvers.")] = "",
    customer: issuing.Customer = None,
    address: issuing.Address = None,
    ambient: issuing.Ambient = None,
    place: issuing.Place = None,
    language: issuing.Language = None,
    amends: Annotated[int | None, option("NUMBER", "The certificate that this one replaces.")] = None,
    reason: Annotated[str, option("TEXT", "What the amendment changes, and why.")] = "",
    dcc: Dcc = None,
    specimen: Annotated[bool, typer.Option("--specimen", help="A watermarked sample, with no number.")] = False,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Issue a run's calibration certificate, signed if the laboratory has a key."""
    from calorig.archive import Archive
    from calorig.documents import laboratory, orders
    from calorig.documents.issuing import Issuer

    issuing.require_one(run, order)
    if (amends is not None or reason) and (specimen or order is not None):
        raise InputError("An amendment is for one run's certificate. Leave out --specimen and --order.")
    settings, key = laboratory.load(), None
    given = issuing.particulars(customer, address, ambient, place, language)
    if order is None:
        _require_free(output, dcc)
    if settings.key:
        from calorig.documents.signature import Key

        key = Key(settings.key, lambda: password("The signing key's password", KEY_PASSWORD))
    issuer = Issuer(settings, given, key, dcc is not None)
    with Archive(archive, create=False) as store:
        if order is not None:

            def make(each: str) -> "Made":
                return (
                    issuer.specimen(store.get(each))
                    if specimen
                    else orders.certificate_once(issuer, store, each, approver)
                )

            runs = orders.runs_of(store, order)
            outcomes = orders.write_each(runs, "specimen" if specimen else "certificate", make, output, dcc)
            issuing.follow(outcomes, len(runs), json)
            return
        record = store.get(run or "")
        earlier = [
            each.number for each in store.certificates_of(record.run) if not each.amended_by and each.number != amends
        ]
        made = issuer.specimen(record) if specimen else issuer.certificate(store, record.run, approver, amends, reason)
    if earlier and not specimen:
        tell(f"This run also has certificate {', '.join(map(str, earlier))}, which stays in force.")
    _write(made, record.run, output, dcc, json)


@app.command()
def copy(
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="The certificate's number.")],
    output: Annotated[Path, option("FILE.pdf", "Where to write it.", "--output", "-o")],
    dcc: Dcc = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Write an issued certificate again, byte for byte, from the archive."""
    from calorig.archive import Archive
    from calorig.documents.issuing import kept

    with Archive(archive, create=False) as store:
        issued = store.certificate(number)
    made = kept(number, issued.pdf, dcc is not None)
    _require_free(output, dcc, made)
    if issued.amended_by:
        tell(f"Certificate {number} is replaced by certificate {issued.amended_by}.")
    _write(made, issued.run, output, dcc, json)


@app.command()
def check(
    file: Annotated[Path, typer.Argument(metavar="FILE.pdf", help="The certificate.")],
    trust: Annotated[list[Path] | None, option("FILE", "Also trust this signer's or issuer's certificate.")] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Show whether a certificate is as it was issued. Exit 1 if it is not, or if nothing shows it."""
    import os

    from calorig.cli.views.certificate import print_finding
    from calorig.documents import checking, embedded, laboratory
    from calorig.support import files

    pdf = files.read_bytes(file, embedded.LARGEST_PDF)
    trusted = checking.trusted_by(laboratory.load(), trust or [], os.environ.get(KEY_PASSWORD, ""))
    with checking.archive_if_any(archive) as store:
        finding = checking.check(pdf, store, trusted)
    if json:
        print_json(vars(finding))
    else:
        print_finding(finding)
    raise typer.Exit(0 if finding.verdict == "good" else 1)


def _require_free(pdf: Path, xml: Path | None, made: "Made | None" = None) -> None:
    from calorig.documents.output import require_free

    require_free(pdf, made.pdf if made else None)
    if xml:
        require_free(xml, made.dcc if made else None)
        if xml.resolve() == pdf.resolve():
            raise InputError("--output and --dcc name the same file. Give two names.")


def _write(made: "Made", run: str, pdf: Path, xml: Path | None, json: bool) -> None:
    from calorig.documents.output import write_made

    write_made(made, pdf, xml)
    if json:
        print_json({"run": run, "number": made.number, "file": str(pdf), "dcc": xml and str(xml)})
    else:
        what = f"certificate {made.number}" if made.number else "a specimen"
        print(typed.printable(f"Wrote {what} to {pdf}{f' and {xml}' if xml else ''}"))
