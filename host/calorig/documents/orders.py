"""The documents of every run of an order."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from calorig.archive import Archive
from calorig.documents import output
from calorig.documents.issuing import Issuer, Made, kept
from calorig.support.errors import InputError


@dataclass(frozen=True)
class Outcome:
    """One run's document, or why it has none."""

    run: str
    meter: str | None
    number: int | None = None
    file: str | None = None
    refused: str | None = None


def runs_of(archive: Archive, order: str) -> list[tuple[str, str | None]]:
    """Each run's id and meter, oldest first."""
    found = [(each["run"], each["meter"]) for each in archive.each(order=order)] if order.strip() else []
    if not found:
        raise InputError(f"The archive has no run of order {order!r}. `calorig runs list` shows the orders.")
    return found[::-1]


def certificate_once(issuer: Issuer, archive: Archive, run_id: str, approver: str) -> Made:
    """The run's current certificate, or else a new one, so that an interrupted order can be taken up again."""
    earlier = archive.certificates_of(run_id)
    if not earlier:
        return issuer.certificate(archive, run_id, approver)
    if earlier[-1].amended_by:
        raise InputError(
            f"Its certificate {earlier[-1].number} is replaced by {earlier[-1].amended_by}, of another run."
        )
    return kept(earlier[-1].number, earlier[-1].pdf, issuer.dcc)


def write_each(
    runs: list[tuple[str, str | None]],
    kind: str,
    make: Callable[[str], Made],
    folder: Path,
    dcc_folder: Path | None = None,
) -> Iterator[Outcome]:
    """A run that is refused does not stop the others. A file that cannot be written does."""
    for place in filter(None, (folder, dcc_folder)):
        output.make_folder(place)
        output.require_free(place / ".calorig")
    for run_id, meter in runs:
        try:
            made = make(run_id)
        except InputError as error:
            yield Outcome(run_id, meter, refused=str(error))
            continue
        name = re.sub(r"[^A-Za-z0-9-]", "_", f"{kind}-{made.number or run_id}-{meter or 'unknown'}")[:120]
        output.write_made(made, folder / f"{name}.pdf", dcc_folder and dcc_folder / f"{name}.xml")
        yield Outcome(run_id, meter, made.number, str(folder / f"{name}.pdf"))
