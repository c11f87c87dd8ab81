"""Reports, specimens and certificates, as bytes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, cast

from calorig.archive import Archive, Certificate
from calorig.archive.check import disagreement
from calorig.documents import dcc, embedded, fitness, history, intake, pages, refusals
from calorig.documents.document import Certifies, Document, Issue, Particulars
from calorig.documents.laboratory import Laboratory
from calorig.documents.refusals import RefusedError
from calorig.domain.messages import input_error, message
from calorig.domain.records import Run
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.documents.signature import Key

__all__ = ["Issuer", "RefusedError", "Rendered", "archived_copy"]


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
    certifies: Certifies = "calibration"

    def signing(self, key_password: Callable[[], str]) -> "Issuer":
        """With the laboratory's key open, if it has one. `key_password` is called only if the key needs it."""
        if not self.laboratory.key:
            return self
        from calorig.documents.signature import Key

        return replace(self, key=Key(self.laboratory.key, key_password))

    def without_key(self) -> "Issuer":
        return replace(self, key=None)

    def of_kind(self, kind: str, archive: Archive, run_id: str, approver: str = "") -> Rendered:
        """A stored run's report, specimen or certificate. A certificate is issued only if the run has none."""
        if kind == "certificate":
            return self.certificate_once(archive, run_id, approver)
        run = archive.get(run_id)
        return self.report(run) if kind == "report" else self.specimen(run, archive, approver)

    def report(self, run: Run) -> Rendered:
        """For any run."""
        issue = Issue(kind="report", run=run.run, particulars=self.particulars)
        return Rendered(pages.render(Document(run, self.laboratory, issue, _is_sound(run))))

    def specimen(self, run: Run, archive: Archive | None = None, approver: str = "", reason: str = "") -> Rendered:
        """Raises RefusedError for a run that cannot have this kind. The archive gives its history and particulars."""
        return self._render(self.draft_specimen(run, archive, approver, reason))

    def draft_specimen(self, run: Run, archive: Archive | None, approver: str = "", reason: str = "") -> Document:
        document = self._document("specimen", run, archive, approver, None, reason)
        if reasons := refusals.of_specimen(document):
            raise RefusedError(run, reasons)
        return document

    def certificate(
        self, archive: Archive, run_id: str, approver: str, amends: int | None = None, reason: str = ""
    ) -> Rendered:
        """Issue one, and keep it in the archive. If this raises, no number is used.

        `reason` says what an amendment changes, or why a run stands that a later one contradicts.
        """
        if self.laboratory.key and not self.key:
            raise InputError(
                f"The laboratory signs its certificates, and {self.laboratory.key} is not open.",
                advice="Open it first.",
            )
        draft = self.draft(archive, run_id, approver, amends, reason)
        run, issue = draft.run, draft.issue
        rendered: list[Rendered] = []

        def render(number: int) -> bytes:
            # Other writers wait now, but one may have added a run or a certificate since the draft.
            document = replace(draft, issue=issue.changed(number=number), history=history.of(archive, run))
            _require_issuable(archive, document)
            rendered.append(self._render(document))
            return rendered[-1].pdf

        issued = archive.issue_certificate(run.run, issue.approver or "", render, amends, issue.reason, issue.certifies)
        return Rendered(issued.pdf, rendered[-1].dcc, issued.number)

    def draft(
        self, archive: Archive, run_id: str, approver: str, amends: int | None = None, reason: str = ""
    ) -> Document:
        """What `certificate` would issue, without a number. Raises what that would raise for this run."""
        run = archive.get(run_id)
        issuer = self if amends is None else self._amending(archive, run, amends)
        document = issuer._document("certificate", run, archive, approver, amends, reason)
        if reasons := refusals.of_run(document):
            raise RefusedError(run, reasons)
        _require_issuable(archive, document)
        return document

    def certificate_once(self, archive: Archive, run_id: str, approver: str) -> Rendered:
        """The run's current certificate, or else a new one, so that an interrupted order can be taken up again."""
        if current := self.current(archive, run_id):
            return archived_copy(current.number, current.pdf, self.dcc)
        return self.certificate(archive, run_id, approver)

    def current(self, archive: Archive, run_id: str) -> Certificate | None:
        """The run's latest certificate of this kind. Raises InputError if another run's has replaced it."""
        earlier = [each for each in archive.certificates_of(run_id) if each.kind == self.certifies]
        if earlier and earlier[-1].amended_by:
            latest = earlier[-1]
            raise InputError(f"Its certificate {latest.number} is replaced by {latest.amended_by}, of another run.")
        return earlier[-1] if earlier else None

    def _document(
        self, kind: str, run: Run, archive: Archive | None, approver: str, amends: int | None, reason: str
    ) -> Document:
        if self.dcc and self.certifies != "calibration":
            raise input_error("refusal-dcc-kind")
        listed = self.laboratory.approver(approver)
        found = intake.Intake() if self.certifies == "calibration" else intake.of(archive, run)
        about = {
            "kind": kind,
            "certifies": self.certifies,
            "run": run.run,
            # The language is written down, so that an amendment keeps it when the laboratory's changes.
            "particulars": self.particulars.changed(language=self.particulars.language or self.laboratory.language),
            "approver": listed.name if listed else approver.strip() or None,
            "role": listed.role if listed else "",
            "amends": amends,
            "reason": reason,
            "meter": found.particulars,
        }
        if self.certifies == "verification":
            about["valid_until"] = self.laboratory.verification.valid_until(run.started.date(), self.laboratory.country)
        earlier = history.of(archive, run) if archive else history.History()
        return Document(run, self.laboratory, Issue.parse(about, "Options"), _is_sound(run), earlier, found)

    def _render(self, document: Document) -> Rendered:
        xml = dcc.render(document) if self.dcc else None
        pdf = pages.render(document, xml)
        return Rendered(self.key.sign(pdf) if self.key else pdf, xml)

    def _amending(self, archive: Archive, run: Run, number: int) -> "Issuer":
        """What is not given anew stays as it was."""
        original = archive.certificate(number)
        serial = archive.get(original.run).meter.serial
        if serial != run.meter.serial:
            raise input_error("refusal-other-meter", number=number, serial=str(serial), other=str(run.meter.serial))
        if self.certifies not in ("calibration", original.kind):
            raise input_error("refusal-other-kind", number=number, kind=original.kind)
        before = embedded.issue(original.pdf)
        old = before.particulars if before else Particulars()
        old = old.changed(language=old.language or embedded.language(original.pdf))
        if original.run != run.run:
            old = old.changed(ambient_c=None, place="")
        particulars = old.changed(**self.particulars.model_dump(exclude_defaults=True))
        return replace(self, particulars=particulars, certifies=cast("Certifies", original.kind))


def _require_issuable(archive: Archive, document: Document) -> None:
    run, issue = document.run, document.issue
    in_force = [each for each in archive.certificates_of(run.run) if not each.amended_by]
    numbers = [each.number for each in in_force if each.kind == issue.certifies]
    if numbers and issue.amends not in numbers:
        raise RefusedError(run, [message("refusal-issued", kind=issue.certifies, number=numbers[-1])])
    if reasons := fitness.refusals(run, archive, document.laboratory) + refusals.of_issue(document):
        raise RefusedError(run, reasons)


def _is_sound(run: Run) -> bool:
    # An older record lacks the results that a later release adds.
    points = [point.model_dump(mode="json", exclude_unset=True) for point in run.points]
    return disagreement(run.document() | {"points": points}) is None


def archived_copy(number: int, pdf: bytes, with_dcc: bool) -> Rendered:
    """An issued certificate, from the archive's copy."""
    xml = embedded.read(pdf, embedded.DCC) if with_dcc else None
    if with_dcc and not xml:
        raise input_error("refusal-no-dcc", number=number)
    return Rendered(pdf, xml, number)
