"""What the forms for a run's and an order's documents share."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from calorig.documents import approvers, laboratory
from calorig.documents.document import Certifies, Particulars
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.web import labels

if TYPE_CHECKING:
    from calorig.documents.issuing import Issuer

_PARTICULARS = ("customer", "address", "ambient_c", "place", "language")


def shown() -> dict[str, Any]:
    """For the template. Faulty settings must not keep a record from being read."""
    try:
        settings, problem = laboratory.load(), ""
    except InputError as error:
        settings, problem = laboratory.Laboratory(), labels.in_words(error)
    asks_key = bool(settings.key) and laboratory.KEY_PASSWORD not in os.environ
    return {"laboratory": settings, "laboratory_problem": problem, "asks_key": asks_key}


def issuer_of(form: Mapping[str, str]) -> "Issuer":
    """Enough for a report, a specimen or a preview. The typesetter is loaded when it is first needed."""
    from calorig.documents.issuing import Issuer

    given = {key: form[key].replace("\r\n", "\n") for key in _PARTICULARS if form[key].strip()}
    certifies = cast("Certifies", typed.choice(form["certifies"] or "calibration", labels.KINDS))
    particulars = Particulars.parse(given, "The form")
    return Issuer(laboratory.load(), particulars, None, bool(form["dcc"]), certifies, in_full=bool(form["in_full"]))


def approved(issuer: "Issuer", approver: str, form: Mapping[str, str]) -> "Issuer":
    """Ready for certificates, if the form has this approver's credential."""
    settings = laboratory.load()
    approvers.check(settings, approver, form["credential"])
    return replace(issuer, laboratory=settings).signing(
        lambda: os.environ.get(laboratory.KEY_PASSWORD, form["key_password"])
    )
