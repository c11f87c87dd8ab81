"""Reports, specimens and certificates, as bytes."""

from collections.abc import Callable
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
class Rendered:
    """A finished document. Only a certificate has a `number`."""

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

    def signing(self, key_password: Callable[[], str]) -> "Issuer":
        """With the laboratory's key open, if it has one. `key_password` is called only if the key needs it."""
        if not self.laboratory.key:
            return self
        from calorig.documents.signature import Key

        return replace(self, key=Key(self.laboratory.key, key_password))

    def of_kind(self, kind: str, archive: Archive, run_id: str, approver: str = "") -> Rendered:
        """A stored run's report, specimen or certificate. A certificate is issued only if the run has none."""
        if kind == "certificate":
            return self.certificate_once(archive, run_id, approver)
        run = archive.get(run_id)
        return self.report(run) if kind == "report" else self.specimen(run)

    def report(self, run: Run) -> Rendered:
        """For any run."""
        return Rendered(pages.render(self._document(run, kind="report")))

    def specimen(self, run: Run) -> Rendered:
        """For any complete run. Raises RefusedError for another."""
        document = self._document(run, kind="specimen")
        if reasons := refusals.of_specimen(document):
            raise RefusedError(run, reasons)
        return self._render(document)

    def certificate(
        self, archive: Archive, run_id: str, approver: str, amends: int | None = None, reason: str = ""
    ) -> Rendered:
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

        rendered: dict[int, Rendered] = {}

        def render(number: int) -> bytes:
            rendered[number] = self._render(replace(document, issue=document.issue.changed(number=number)))
            return rendered[number].pdf

        issued = archive.issue_certificate(
            run.run, document.issue.approver or "", render, amends, document.issue.reason
        )
        return Rendered(issued.pdf, rendered[issued.number].dcc, issued.number)

    def certificate_once(self, archive: Archive, run_id: str, approver: str) -> Rendered:
        """The run's current certificate, or else a new one, so that an interrupted order can be taken up again."""
        earlier = archive.certificates_of(run_id)
        if not earlier:
            return self.certificate(archive, run_id, approver)
        latest = earlier[-1]
        if latest.amended_by:
            raise InputError(f"Its certificate {latest.number} is replaced by {latest.amended_by}, of another run.")
        return archived_copy(latest.number, latest.pdf, self.dcc)

    def _document(self, run: Run, **issue: object) -> Document:
        about = Issue.parse(issue | {"run": run.run, "particulars": self.particulars}, "Options")
        # An older record lacks the results that a later release adds.
        points = [point.model_dump(mode="json", exclude_unset=True) for point in run.points]
        return Document(run, self.laboratory, about, disagreement(run.document() | {"points": points}) is None)

    def _render(self, document: Document) -> Rendered:
        xml = dcc.render(document) if self.dcc else None
        pdf = pages.render(document, xml)
        return Rendered(self.key.sign(pdf) if self.key else pdf, xml)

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


def archived_copy(number: int, pdf: bytes, with_dcc: bool) -> Rendered:
    """An issued certificate, from the archive's copy."""
    xml = embedded.read(pdf, embedded.DCC) if with_dcc else None
    if with_dcc and not xml:
        raise InputError(
            f"Certificate {number} was issued without a DCC. Leave out --dcc, or issue an amendment with it."
        )
    return Rendered(pdf, xml, number)
