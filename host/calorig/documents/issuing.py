"""Reports, specimens and certificates, as bytes."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from calorig.archive import Archive
from calorig.archive.check import disagreement
from calorig.documents import dcc, embedded, pages, refusals
from calorig.documents.document import Document, Issue, Particulars
from calorig.documents.laboratory import Laboratory
from calorig.domain.records import Run
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.documents.signature import Key


class RefusedError(InputError):
    def __init__(self, run: Run, reasons: list[str]) -> None:
        super().__init__("\n- ".join([f"Run {run.run} gets no certificate:", *reasons]))
        self.reasons = reasons


@dataclass(frozen=True)
class Made:
    pdf: bytes
    dcc: bytes | None = None
    number: int | None = None


@dataclass(frozen=True)
class Issuer:
    """`key` signs certificates and specimens. With `dcc`, each has a Digital Calibration Certificate, also embedded."""

    laboratory: Laboratory = field(default_factory=Laboratory)
    particulars: Particulars = field(default_factory=Particulars)
    key: "Key | None" = None
    dcc: bool = False

    def report(self, run: Run) -> Made:
        """For any run."""
        return Made(pages.render(self._document(run, kind="report")))

    def specimen(self, run: Run) -> Made:
        """For any complete run. Raises RefusedError for another."""
        document = self._document(run, kind="specimen")
        if reasons := refusals.of_specimen(document):
            raise RefusedError(run, reasons)
        return self._made(document)

    def certificate(
        self, archive: Archive, run_id: str, approver: str, amends: int | None = None, reason: str = ""
    ) -> Made:
        """Issue one, and keep it in the archive. If this raises, no number is used."""
        if self.laboratory.key and not self.key:
            raise InputError(
                f"The laboratory signs its certificates, and {self.laboratory.key} is not open. Open it first."
            )
        run = archive.get(run_id)
        listed = self.laboratory.approver(approver)
        issuer = self if amends is None else self._amending(archive, run, amends)
        document = issuer._document(
            run,
            kind="certificate",
            approver=listed.name if listed else approver,
            role=listed.role if listed else "",
            amends=amends,
            reason=reason,
        )
        if reasons := refusals.of_run(document) or refusals.of_issue(document):
            raise RefusedError(run, reasons)

        made: dict[int, Made] = {}

        def render(number: int) -> bytes:
            made[number] = self._made(replace(document, issue=document.issue.changed(number=number)))
            return made[number].pdf

        issued = archive.issue_certificate(
            run.run, document.issue.approver or "", render, amends, document.issue.reason
        )
        return Made(issued.pdf, made[issued.number].dcc, issued.number)

    def _document(self, run: Run, **issue: object) -> Document:
        about = Issue.parse(issue | {"run": run.run, "particulars": self.particulars}, "Options")
        # An older record lacks the results that a later release adds.
        points = [point.model_dump(mode="json", exclude_unset=True) for point in run.points]
        return Document(run, self.laboratory, about, disagreement(run.document() | {"points": points}) is None)

    def _made(self, document: Document) -> Made:
        xml = dcc.render(document) if self.dcc else None
        pdf = pages.render(document, xml)
        return Made(self.key.sign(pdf) if self.key else pdf, xml)

    def _amending(self, archive: Archive, run: Run, number: int) -> "Issuer":
        """What is not given anew stays as it was."""
        original = archive.certificate(number)
        serial = archive.get(original.run).meter.serial
        if serial != run.meter.serial:
            raise InputError(f"Certificate {number} is for meter {serial}, not {run.meter.serial}. Check the number.")
        before = embedded.issue(original.pdf)
        old = before.particulars if before else Particulars()
        if original.run != run.run:
            old = old.changed(ambient_c=None, place="")
        return replace(self, particulars=old.changed(**self.particulars.model_dump(exclude_defaults=True)))


def kept(number: int, pdf: bytes, with_dcc: bool) -> Made:
    """An issued certificate, from the archive's copy."""
    xml = embedded.read(pdf, embedded.DCC) if with_dcc else None
    if with_dcc and not xml:
        raise InputError(
            f"Certificate {number} was issued without a DCC. Leave out --dcc, or issue an amendment with it."
        )
    return Made(pdf, xml, number)
