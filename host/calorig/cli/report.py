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
    """Write a run's test report, which has no legal force."""
    from calorig.archive import Archive
    from calorig.documents import laboratory, orders
    from calorig.documents.issuing import Issuer
    from calorig.documents.output import write_rendered
    from calorig.domain.recompute import check_for

    issuing.require_one(run, order)
    issuer = Issuer(laboratory.load(), issuing.particulars(customer, address, ambient, place, language))
    issuing.tell_untranslated(issuer.laboratory, issuer.particulars)
    with Archive(archive, create=False) as store:
        if order is not None:
            runs = orders.runs_of(store, order)
            outcomes = orders.write_each(runs, "report", partial(issuer.of_kind, "report", store), output)
            issuing.follow(outcomes, len(runs), json)
            return
        record = store.get(run or "")
    write_rendered(issuer.report(record), output)
    if json:
        print_json({"run": record.run, "file": str(output), "check": check_for(record.evaluation)})
    else:
        print(typed.printable(f"Wrote the test report {output}"))
