"""calorig report."""

from functools import partial

from calorig.cli import issuing
from calorig.cli.common import ArchiveName, Json, print_json
from calorig.support import typed


def report(
    output: issuing.Output,
    run: issuing.RunId = None,
    order: issuing.Order = None,
    customer: issuing.Customer = None,
    address: issuing.Address = None,
    ambient: issuing.Ambient = None,
    place: issuing.Place = None,
    language: issuing.Language = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Write the test report of a run or of an on-site result, which has no legal force."""
    from calorig.archive import Archive
    from calorig.archive.integrity import kind_of_check
    from calorig.archive.journal import SITE
    from calorig.documents import batch, laboratory
    from calorig.documents.issuing import Issuer
    from calorig.documents.output import write_rendered

    issuing.require_one(run, order)
    issuer = Issuer(laboratory.load(), issuing.particulars(customer, address, ambient, place, language))
    issuing.tell_untranslated(issuer.laboratory, issuer.particulars)
    with Archive(archive, create=False) as store:
        if order is not None:
            runs = batch.runs_of(store, order)
            outcomes = batch.write_each(runs, "report", partial(issuer.of_kind, "report", store), output)
            issuing.follow(outcomes, len(runs), json)
            return
        stored = store.stored(run or "")
        write_rendered(issuer.of_kind("report", store, stored.id), output)
    if json:
        check = None if stored.kind == SITE else kind_of_check(stored.document)
        print_json({"run": stored.id, "file": str(output), "check": check})
    else:
        print(typed.printable(f"Wrote the test report {output}"))
